"""A list of tickers that has no header: in one column, in one row, or with names beside them."""

from collections.abc import Sequence

from capctl.tables.cells import text_of
from capctl.tables.layout import SEARCHED_ROWS, Row, is_day, is_number
from capctl.tables.vocabulary import pattern, stands_for

# Longer words in capitals are names, where another column could be the tickers.
_LONGEST_TICKER = 6


def with_header(rows: Sequence[Row]) -> tuple[list[Row], int] | None:
    """Return the rows with a header added, and its position; or None if they are no such list."""
    if len(rows) == 1:
        rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
    if not any(text_of(cell) for _, cells in rows for cell in cells[1:]):
        return [(0, ["ticker"]), *((place, cells[:1]) for place, cells in rows)], 0
    return with_names(rows)


def with_names(rows: Sequence[Row]) -> tuple[list[Row], int] | None:
    """Return a list of tickers and names as `with_header` does, or None if it is unclear."""
    texts = [[text_of(cell) for cell in cells] for _, cells in rows[:SEARCHED_ROWS]]
    # Titles and footers have one cell.
    full = [row for row in texts if sum(map(bool, row)) > 1 and not row[0].startswith("#")]
    columns = list(zip(*full, strict=False))
    tickers = [at for at, column in enumerate(columns) if _are_tickers(column)]
    if len(tickers) > 1:
        tickers = [at for at in tickers if max(map(len, columns[at])) <= _LONGEST_TICKER]
    names = [at for at, column in enumerate(columns) if at not in tickers and _are_words(column)]
    # Dates would say when each ticker is a member, and nothing shows how.
    if len(tickers) != 1 or not names or any(all(map(is_day, column)) for column in columns):
        return None
    ticker, name = tickers[0], names[0]
    if _starts_with_header(columns[ticker], columns[name]):
        return None
    pairs = [(place, [_cell(cells, ticker), _cell(cells, name)]) for place, cells in rows]
    first = next(at for at, (_, cells) in enumerate(pairs) if _is_ticker(text_of(cells[0])))
    return [*rows[:first], (0, ["ticker", "name"]), *pairs[first:]], first


def _starts_with_header(tickers: Sequence[str], names: Sequence[str]) -> bool:
    """Return whether the first row is a header after all, such as "RIC,Name" or "code,firm"."""
    is_other_case = tickers[0].islower() and not tickers[-1].islower()
    return is_other_case or stands_for(names[0], "name") or stands_for(names[0], "company")


def is_amid_tickers(rows: Sequence[Row], position: int, column: int) -> bool:
    """Return whether a supposed header is one of a list of tickers, such as TIC or SYMBOL."""
    above = [text_of(_cell(cells, column)) for _, cells in rows[: position + 1]]
    return position > 1 and all(text.isupper() for text in above) and _are_tickers(above)


def _cell(cells: Sequence[object], at: int) -> object:
    return cells[at] if at < len(cells) else ""


def _is_ticker(text: str) -> bool:
    """An error such as #REF! counts as one here, so that its row is reported and not dropped."""
    return bool(pattern("ticker").fullmatch(text) or pattern("excel_error").fullmatch(text))


def _are_tickers(texts: Sequence[str]) -> bool:
    return _are_words(texts) and all(map(_is_ticker, texts))


def _are_words(texts: Sequence[str]) -> bool:
    """Return whether most of the texts are neither numbers nor empty."""
    return sum(bool(text) and not is_number(text) for text in texts) * 2 > len(texts)
