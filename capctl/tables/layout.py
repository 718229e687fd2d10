"""Find the table among a sheet's titles, footers and empty rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from capctl.arrays import Ints
from capctl.errors import InputError
from capctl.tables.cells import day_of, number_of, text_of
from capctl.tables.vocabulary import Shape, pattern

# A row's place in the file, and its cells.
Row = tuple[int, Sequence[Any]]

SEARCHED_ROWS = 200
_LINE_COUNT = re.compile(r"LINE COUNT:?\s*(\d{1,12})", re.IGNORECASE)


@dataclass
class Grid:
    """A header and its columns. A column is a list of cells, or an Arrow array."""

    header: list[str]
    columns: list[Any]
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
    # By place: rows that are malformed, text amid the rows, and rows that are no part of it.
    faults: dict[int, str] = field(default_factory=dict)
    strays: dict[int, str] = field(default_factory=dict)
    left_out: dict[int, str] = field(default_factory=dict)


def find_header(
    rows: Sequence[Row], shape: Shape, renames: Mapping[str, str]
) -> tuple[tuple[bool, int, int], int]:
    """How good the likeliest header is, and its position among the rows."""
    best, position = (False, 0, 0), 0
    for at, (_, cells) in enumerate(rows[:SEARCHED_ROWS]):
        texts = [text_of(cell) for cell in cells]
        found = shape.match(texts, renames)
        score = (not shape.lacks(found), len(found), sum(map(bool, texts)))
        if score[:2] > best[:2] or (score > best and best[2] < 3):
            best, position = score, at
        elif best[0] and (at > position + 20 or (best[1] > 1 and _has_number(cells))):
            break
    return best, position


def _has_number(cells: Sequence[Any]) -> bool:
    return any(number[:2] != (None, None) for number in filter(None, map(number_of, cells)))


def _words(cells: Sequence[Any]) -> str:
    return " ".join(filter(None, map(text_of, cells)))


class _Body:
    """Sorts the rows under a header into data and everything else."""

    def __init__(self, header: list[str], shape: Shape, renames: Mapping[str, str]) -> None:
        self.header, self.shape, self.renames = header, shape, renames
        self.found = found = shape.match(header, renames)
        self.ticker, self.date = found.get("ticker"), found.get("date")
        self.numeric = [found[name] for name in shape.numbers if name in found]
        if shape.wide and self.ticker is None:
            self.numeric = list(range(1, len(header)))

    def is_data(self, cells: Sequence[Any]) -> bool:
        """A row with a ticker, a number or a date where one belongs is never taken for prose."""
        first = text_of(cells[0])
        if first.startswith("#") and not pattern("excel_error").fullmatch(first):
            return False
        if self.ticker is not None and pattern("ticker").fullmatch(text_of(cells[self.ticker])):
            return True
        if self.has_figures(cells) or self.is_broken(cells):
            return True
        return self.date is not None and any(day_of(cells[self.date]) or ())

    def is_broken(self, cells: Sequence[Any]) -> bool:
        """Whether a spreadsheet's error stands where the ticker should."""
        ticker = "" if self.ticker is None else str(cells[self.ticker]).strip()
        return bool(pattern("excel_error").fullmatch(ticker))

    def has_figures(self, cells: Sequence[Any]) -> bool:
        return _has_number([cells[at] for at in self.numeric])

    def is_total(self, cells: Sequence[Any]) -> bool:
        ticker = "" if self.ticker is None else text_of(cells[self.ticker])
        labels = [ticker] if ticker else map(text_of, cells)
        return any(map(pattern("total_row").fullmatch, labels))

    def is_header(self, cells: Sequence[Any]) -> bool:
        if any(isinstance(cell, float) or str(cell)[:1].isdigit() for cell in cells):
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
    """The table whose header is at `position`. It has `unseen` more rows of data than are given."""
    header = [text_of(cell) for cell in rows[position][1]]
    body, width = _Body(header, shape, renames), len(header)
    grid = Grid(
        header, [], np.zeros(0, np.intp), margin=[_words(row) for _, row in rows[:position]]
    )
    data: list[Row] = []
    prose: dict[int, str] = {}
    other_table, stated_count = "", None
    for place, given in rows[position + 1 :]:
        cells = [*given, *[""] * (width - len(given))]
        if not any(map(text_of, cells)) and not body.is_broken(cells):
            continue
        if str(cells[0]).upper().startswith("LINE COUNT"):
            stated_count = _LINE_COUNT.match(_words(cells))
        elif body.is_header(cells):
            same = shape.match([text_of(cell) for cell in cells], renames) == body.found
            title = next(reversed(prose.values()), "a later table")
            other_table = "" if same and not pattern("other_section").match(title) else title
            grid.later += [(title, [(place, given)])] if other_table else []
            prose.clear()
        elif other_table:
            filled = sum(bool(text_of(cell)) for cell in cells)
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
    grid.faults = _misshapen(data, width)
    return grid


def _check_count(stated: re.Match[str] | None, rows: int, file: str) -> None:
    """S&P's files end with a count, which may take in the header and the count's own line."""
    if stated and not 0 <= int(stated[1]) - rows <= 2:
        raise InputError(
            f"{file} says {stated[0]}, but has {rows:,} rows: it is cut off or edited."
        )


def _misshapen(data: Sequence[Row], width: int) -> dict[int, str]:
    """Rows whose cells cannot be trusted to sit under the right headers."""
    lengths = [len(cells) for _, cells in data]
    usual = max(width, min(lengths, default=0))
    faults = {}
    for place, cells in data:
        if len(cells) > usual or any(map(text_of, cells[width:])):
            faults[place] = f"has {len(cells)} cells under {width} headers; is a comma unquoted?"
        elif any(isinstance(cell, str) and _swallows_rows(cell, width) for cell in cells):
            faults[place] = "has a quotation mark that runs on into the next rows"
    if len(lengths) > 1 and lengths[-1] < width <= min(lengths[:-1]):
        faults[data[-1][0]] = f"has {lengths[-1]} of {width} cells: the file looks cut off"
    return faults


def _swallows_rows(cell: str, width: int) -> bool:
    return "\n" in cell and max(map(cell.count, ",;\t|")) >= max(1, width - 1)
