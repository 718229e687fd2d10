"""Limits on the size of a workbook's sheets, which hold for all its sheets together.

A sheet is held in memory as a full rectangle, and one stored value may fill many cells. So a file
of a few hundred bytes can describe gigabytes, and each reader measures a sheet before building it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from capctl.errors import InputError
from capctl.tables.layout import Row, most_area

# A row's number, and its filled cells by column, counted from 0.
SparseRow = tuple[int, Mapping[int, Any]]

# A real table's cells hold a few words each. Any workbook may also have this much text.
_CHARACTERS_PER_CELL, _FREE_CHARACTERS = 100, 20_000_000
# Narrower gaps between columns are kept, since they may separate one ticker from the next.
_WIDEST_GAP = 3


class Extent(NamedTuple):
    """How far a sheet reaches, and how much it holds."""

    rows: int
    columns: int
    cells: int
    characters: int = 0


@dataclass
class Tally:
    """The running total of a workbook's sheets. It raises an error once that passes a limit."""

    file: str
    area: int = 0
    cells: int = 0
    characters: int = 0

    def add(self, extent: Extent) -> None:
        self.area += extent.rows * extent.columns
        self.cells += extent.cells
        self.characters += extent.characters
        if self.area > most_area(self.cells):
            raise InputError(
                f"{self.file} has cells far outside any table, as far as row {extent.rows:,} and "
                f"column {extent.columns:,}. Clear them, or save the table as CSV."
            )
        if self.characters > max(_FREE_CHARACTERS, _CHARACTERS_PER_CELL * self.cells):
            raise InputError(
                f"{self.file} has {self.characters:,} characters in {self.cells:,} cells, which "
                "is too much text for a table. Clear the long cells, or save the table as CSV."
            )

    def filled_out(self, rows: Sequence[SparseRow]) -> list[Row]:
        """Count a sheet, and return its rows with the gaps between their cells filled in."""
        rows = [row for row in rows if row[1]]
        width = max((max(cells) + 1 for _, cells in rows), default=0)
        filled = sum(len(cells) for _, cells in rows)
        text = characters_in(cells.values() for _, cells in rows)
        self.add(Extent(len(rows), width, filled, text))
        return trimmed((place, [cells.get(at, "") for at in range(width)]) for place, cells in rows)


def characters_in(rows: Iterable[Iterable[Any]]) -> int:
    return sum(len(cell) for cells in rows for cell in cells if isinstance(cell, str))


def trimmed(rows: Iterable[Row]) -> list[Row]:
    """Return a sheet without its empty rows, and without the empty columns around its tables."""
    kept = [(place, cells) for place, cells in rows if cells.count("") < len(cells)]
    columns = zip(*(cells for _, cells in kept), strict=True)
    used = [column.count("") < len(kept) for column in columns]
    wanted = [at for at in range(len(used)) if any(used[max(0, at - _WIDEST_GAP) : at + 1])]
    if len(wanted) == len(used):
        return kept
    return [(place, [cells[at] for at in wanted]) for place, cells in kept]


def chosen(names: Iterable[str], sheet: str | None) -> list[str]:
    """Return the sheet that --sheet names if the workbook has it, or else all of them."""
    every = list(dict.fromkeys(names))
    return [name for name in every if name == sheet] or every
