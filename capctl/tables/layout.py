"""Find the table among a sheet's titles, footers and empty rows."""

import re
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from capctl.arrays import Ints
from capctl.errors import InputError
from capctl.tables.cells import day_of, number_of, text_of
from capctl.tables.vocabulary import Shape, pattern

# A row's place in the file, and its cells.
Row = tuple[int, Sequence[Any]]

# How far into a file the header is looked for.
SEARCHED_ROWS, SEARCHED_CELLS = 200, 200_000
# How many rows further a better header is looked for, once one will do.
_FURTHER_ROWS = 20
# A table is held as a full rectangle. Past this many cells, a tenth of them must be in the file.
_FREE_AREA, _AREA_PER_CELL = 5_000_000, 10
# In a table of more rows than this, one short row does not set their length.
_FEW_ROWS = 3
_LINE_COUNT = re.compile(r"LINE COUNT:?\s*(\d{1,12})", re.IGNORECASE)


@dataclass
class Grid:
    """A header and its columns. A column is a list of cells, or an Arrow array."""

    header: list[str]
    columns: list[Any]
    # Each row's number in the file, and what messages call a row.
    places: Ints
    unit: str = "row"
    delimiter: str = ""
    # The text above and below the table.
    margin: list[str] = field(default_factory=list)
    has_footer: bool = False
    # Whether the file states how many lines it has.
    counted: bool = False
    # The tables that follow under other headers: each one's title, and its rows from the header on.
    later: list[tuple[str, list[Row]]] = field(default_factory=list)
    # The next three are by row number. Rows with the wrong number of cells, which are errors:
    faults: dict[int, str] = field(default_factory=dict)
    # Rows amid the table that are not data, which draw a warning:
    strays: dict[int, str] = field(default_factory=dict)
    # Totals, and tables of cash or bonds, which are only recorded:
    left_out: dict[int, str] = field(default_factory=dict)


class HeaderScore(NamedTuple):
    """How well a row serves as the header. A greater score is a better one."""

    is_complete: bool = False
    known_fields: int = 0
    filled_cells: int = 0


def most_area(cells: int) -> int:
    """Return the most rows times columns that a table with this many cells may cover."""
    return max(_FREE_AREA, _AREA_PER_CELL * cells)


def is_number(cell: object) -> bool:
    return (number_of(cell) or (None, None))[:2] != (None, None)


def is_day(cell: object) -> bool:
    return any(day_of(cell) or ())


def find_header(
    rows: Sequence[Row], shape: Shape, renames: Mapping[str, str]
) -> tuple[HeaderScore, int]:
    """Return the score of the likeliest header, and its position among the rows."""
    best, position, searched = HeaderScore(), 0, 0
    for at, (_, cells) in enumerate(rows[:SEARCHED_ROWS]):
        texts = [text_of(cell) for cell in cells]
        found = shape.match(texts, renames)
        score = HeaderScore(not shape.lacks(found), len(found), sum(map(bool, texts)))
        # Of rows with the same fields, the first wins, unless it is as short as a title.
        if score[:2] > best[:2] or (score > best and best.filled_cells < 3):
            best, position = score, at
        elif best.is_complete:
            data_began = best.known_fields > 1 and _has_number(cells)
            if data_began or at > position + _FURTHER_ROWS:
                break
        if (searched := searched + len(cells)) > SEARCHED_CELLS:
            break
    return best, position


def _has_number(cells: Sequence[Any]) -> bool:
    return any(map(is_number, cells))


def _texts(cells: Sequence[Any]) -> Iterator[str]:
    """Yield the text of each cell that has any."""
    return filter(None, (text_of(cell) for cell in cells if cell != ""))


def _words(cells: Sequence[Any]) -> str:
    return " ".join(_texts(cells))


class _Body:
    """Sorts the rows under a header into data and everything else."""

    def __init__(self, header: list[str], shape: Shape, renames: Mapping[str, str]) -> None:
        self.header, self.shape, self.renames = header, shape, renames
        self.header_cells = sum(map(bool, header))
        self.found = found = shape.match(header, renames)
        self.ticker, self.date = found.get("ticker"), found.get("date")
        self.numeric = [found[name] for name in shape.numbers if name in found]
        if shape.wide and self.ticker is None:
            self.numeric = list(range(1, len(header)))

    def is_data(self, cells: Sequence[Any]) -> bool:
        """Return whether a row has a ticker, a number or a date in the column for one."""
        first = text_of(cells[0])
        if first.startswith("#") and not pattern("excel_error").fullmatch(first):
            return False
        if self.ticker is not None and pattern("ticker").fullmatch(text_of(cells[self.ticker])):
            return True
        if self.has_figures(cells) or self.is_broken(cells):
            return True
        return self.date is not None and is_day(cells[self.date])

    def is_broken(self, cells: Sequence[Any]) -> bool:
        """Return whether the ticker's cell holds an error such as #REF!."""
        ticker = "" if self.ticker is None else str(cells[self.ticker]).strip()
        return bool(pattern("excel_error").fullmatch(ticker))

    def has_figures(self, cells: Sequence[Any]) -> bool:
        return _has_number([cells[at] for at in self.numeric])

    def is_total(self, cells: Sequence[Any]) -> bool:
        ticker = "" if self.ticker is None else text_of(cells[self.ticker])
        labels = [ticker] if ticker else _texts(cells)
        return any(map(pattern("total_row").fullmatch, labels))

    def is_header(self, cells: Sequence[Any]) -> bool:
        """Return whether a row repeats the header, or starts another table."""
        filled = [cell for cell in cells if cell != ""]
        if any(isinstance(cell, float) or str(cell)[:1].isdigit() for cell in filled):
            return False
        if len(filled) < min(2, self.header_cells):
            return False
        texts = [text_of(cell) for cell in cells]
        return texts == self.header or len(self.shape.match(texts, self.renames)) > 2


def lay_out(
    rows: Sequence[Row],
    position: int,
    shape: Shape,
    renames: Mapping[str, str],
    file: str,
    unseen: int = 0,
) -> Grid:
    """Return the table whose header is at `position`, without its titles, totals and footers.

    `unseen` is the number of further rows of data that the caller holds back.
    """
    header = [text_of(cell) for cell in rows[position][1]]
    body, width = _Body(header, shape, renames), len(header)
    if len(rows) * width > most_area(sum(len(cells) for _, cells in rows)):
        raise InputError(f"{file} has {width:,} headers, but its rows have far fewer cells.")
    grid = Grid(
        header, [], np.zeros(0, np.intp), margin=[_words(row) for _, row in rows[:position]]
    )
    data: list[Row] = []
    prose: dict[int, str] = {}
    other_table, stated_count = "", None
    # The title of each part of the table, by the number of rows before it.
    titles = {0: next(filter(None, reversed(grid.margin)), "")}
    for place, given in rows[position + 1 :]:
        cells = [*given, *[""] * (width - len(given))]
        if not any(_texts(cells)) and not body.is_broken(cells):
            continue
        if str(cells[0]).upper().startswith("LINE COUNT"):
            stated_count = _LINE_COUNT.match(_words(cells))
        elif body.is_header(cells):
            same = shape.match([text_of(cell) for cell in cells], renames) == body.found
            title = next(reversed(prose.values()), "a later table")
            other_table = "" if same and not pattern("other_section").match(title) else title
            grid.later += [(title, [(place, given)])] if other_table else []
            titles[len(data)] = title
            prose.clear()
        elif other_table:
            filled = len(list(_texts(cells)))
            if filled > 2 or (filled == 2 and _has_number(cells)):
                grid.later[-1][1].append((place, given))
                expected = pattern("other_class").search(other_table)
                skipped = grid.left_out if expected else grid.strays
                skipped[place] = f"{_words(cells)[:40]} (under {other_table[:40]})"
            else:
                prose[place] = _words(cells)
        elif body.is_total(cells):
            grid.left_out[place] = "a total"
        elif body.is_data(cells):
            grid.strays |= prose
            prose.clear()
            data.append((place, given))
        else:
            # A row that is commented out is not a footer, even if it comes last.
            (grid.strays if body.has_figures(cells) else prose)[place] = _words(cells)
    last, cells = rows[-1][0], list(rows[-1][1])
    if data and last == data[-1][0] + 1 and last in prose and 1 < len(cells) < width:
        # A row that is cut off before its ticker looks like a footer, but for its delimiters.
        grid.strays[last] = f"{prose.pop(last)} (is the file cut off?)"
    grid.has_footer = bool(prose or other_table or stated_count)
    grid.margin += [*prose.values(), *grid.strays.values()]
    grid.counted = bool(stated_count)
    _check_count(stated_count, len(data) + unseen, file)
    grid.places = np.array([place for place, _ in data], dtype=np.intp)
    grid.columns = [[row[at] if at < len(row) else "" for _, row in data] for at in range(width)]
    grid.faults = _misshapen(data, width, is_last=not grid.has_footer)
    if len(titles) > 1 and all(map(pattern("account_title").search, titles.values())):
        # A broker lists each account under a header of its own.
        starts, names = list(titles), list(titles.values())
        grid.header = [*header, "account"]
        grid.columns.append([names[bisect(starts, row) - 1] for row in range(len(data))])
    return grid


def _check_count(stated: re.Match[str] | None, rows: int, file: str) -> None:
    """Check S&P's LINE COUNT, which may include the header and its own line."""
    if stated and not 0 <= int(stated[1]) - rows <= 2:
        raise InputError(
            f"{file} says {stated[0]}, but has {rows:,} rows: it is cut off or edited."
        )


def _misshapen(data: Sequence[Row], width: int, *, is_last: bool) -> dict[int, str]:
    """Return what is wrong with each row whose cells may not be under the right headers."""
    lengths = [len(cells) for _, cells in data]
    # Every row may end in a delimiter, but for a broker's row of pending cash.
    usual = max(width, sorted(lengths)[1] if len(lengths) > _FEW_ROWS else min(lengths, default=0))
    faults = {}
    for place, cells in data:
        if len(cells) > usual or any(map(text_of, cells[width:])):
            faults[place] = f"has {len(cells)} cells under {width} headers; is a comma unquoted?"
        elif any(isinstance(cell, str) and _swallows_rows(cell, width) for cell in cells):
            faults[place] = "has a quotation mark that runs on into the next rows"
    if is_last and len(lengths) > 1 and lengths[-1] < width <= min(lengths[:-1]):
        faults[data[-1][0]] = f"has {lengths[-1]} of {width} cells: the file looks cut off"
    return faults


def _swallows_rows(cell: str, width: int) -> bool:
    """Return whether a cell seems to hold whole rows, because a quote was left open."""
    return "\n" in cell and max(map(cell.count, ",;\t|")) >= max(1, width - 1)
