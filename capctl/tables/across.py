"""Prices with a row per ticker and a column per day, turned into a row per date and ticker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from capctl.tables import columns
from capctl.tables.cells import text_of
from capctl.tables.layout import Grid, Row, find_header, is_day, is_number
from capctl.tables.vocabulary import Shape, pattern

# The most title rows above the header, and the most columns before the first day.
_SEARCHED = 20


@dataclass(frozen=True)
class Across:
    """The layout of such a table. It is used as a `stacked.Stack` is."""

    header: list[str]
    ticker: int
    days: list[int]
    # What a cell under a day holds.
    field: str
    # The number of rows above the data.
    depth: int = 0

    @property
    def shape(self) -> Shape:
        """The shape of the table as it stands, by which its rows are told from its footers."""
        return Shape("series", ("ticker",), (self.field,), (), (("ticker",),))

    def top(self, rows: Sequence[Row]) -> list[Row]:
        """Return the rows above the data, with a plain header in place of the last."""
        names = {self.ticker: "ticker", self.days[-1]: self.field}
        header = [names.get(at, f"column {at + 1}") for at in range(len(self.header))]
        return [*rows[: self.depth - 1], (rows[self.depth - 1][0], header)]

    def unstacked(self, grid: Grid, file: str) -> Grid:
        """Return the grid with a row per date and ticker."""
        sizes = [len(grid.places)] * len(self.days)
        tickers = columns.joined([grid.columns[self.ticker]] * len(self.days), sizes)
        dates = columns.repeated([self.header[at] for at in self.days], sizes)
        values = columns.joined([grid.columns[at] for at in self.days], sizes)
        return replace(
            grid,
            header=["ticker", "date", self.field],
            columns=[tickers, dates, values],
            places=np.tile(grid.places, len(self.days)),
        )


def among(rows: Sequence[Row], shape: Shape, renames: Mapping[str, str]) -> Across | None:
    """Return the layout if a sheet's first rows show a column per day, or else None."""
    head = rows[: _SEARCHED if shape.wide else 0]
    for at, (_, header) in enumerate(head):
        below = (cells for _, cells in head[at + 1 :] if text_of(cells[0]) or any(cells[1:]))
        if layout := of(header, next(below, ()), shape, renames):
            # "As of,2025-03-12" over "NAV,51.2" is only the title of a table with its own header.
            score, position = find_header(rows, shape, renames)
            has_other_header = score.is_complete and position != at
            if not has_other_header or (score.known_fields == 1 and len(layout.days) > 1):
                return replace(layout, depth=at + 1)
    return None


def of(
    header: Sequence[Any], first: Sequence[Any], shape: Shape, renames: Mapping[str, str]
) -> Across | None:
    """Return the layout if a header and the first row of data show a column per day."""
    labels = [text_of(cell) for cell in header[:_SEARCHED]]
    start = next((at for at, text in enumerate(labels) if is_day(text)), 0)
    if not shape.wide or not start or len(first) <= start:
        return None
    texts = [text_of(cell) for cell in header]
    # A day that is mistyped is kept, so that it is reported. A column such as "Change" is not read.
    days = [at for at in range(start, len(texts)) if texts[at][:1].isdigit() or is_day(texts[at])]
    if sum(is_day(texts[at]) for at in days) * 2 <= sum(map(bool, texts[start:])):
        return None
    found = shape.match(labels[:start], renames)
    ticker = found.get("ticker", 0)
    if shape.series[0] in found or any(is_number(text) for text in labels[:start]):
        return None
    name, under = text_of(first[ticker]), text_of(first[start])
    if not pattern("ticker").fullmatch(name) or ("ticker" not in found and is_day(name)):
        return None
    if under and not is_number(under):
        return None
    return Across(texts, ticker, days, shape.series[0])
