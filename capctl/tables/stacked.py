"""Tables with a column for each field of each ticker, turned into a row per date and ticker.

The field and the ticker may be in two header rows, either way up, or in one name such as Close_A.
Each column goes by the nearest column of dates to its left, so there may be one for each ticker.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from capctl.errors import InputError
from capctl.tables import columns
from capctl.tables.cells import number_of, text_of
from capctl.tables.layout import Grid, Row, is_day, is_number
from capctl.tables.vocabulary import Shape, pattern, stands_for

_SEARCHED_ROWS = 20
_DATED = Shape("series", (), (), ("date",), (("date",),), wide=True)


@dataclass(frozen=True)
class Stack:
    """The layout of such a table."""

    # By ticker and column of dates, the column of each field.
    series: dict[tuple[str, int], list[tuple[str, int]]]
    width: int
    # How many rows there are above the data.
    depth: int = 0
    shape: Shape = _DATED

    def top(self, rows: Sequence[Row]) -> list[Row]:
        """Return the rows above the data, with a plain header in place of the last."""
        first = min(dates for _, dates in self.series)
        header = ["date" if at == first else f"column {at + 1}" for at in range(self.width)]
        return [*rows[: self.depth - 1], (rows[self.depth - 1][0], header)]

    def unstacked(self, grid: Grid, file: str) -> Grid:
        """Return the grid with a row per date and ticker."""
        names = list({name: None for fields in self.series.values() for name, _ in fields})
        ragged = len({dates for _, dates in self.series}) > 1
        parts, places = [], []
        for (ticker, dates), fields in self.series.items():
            if len(found := dict(fields)) < len(fields):
                raise InputError(f"{file} has two columns for {ticker}.")
            part = [grid.columns[dates], *(grid.columns[at] for at in found.values())]
            places.append(grid.places)
            if ragged and not (keep := columns.where(part[0], bool)).all():
                for column in part[1:]:
                    keep[~keep] = columns.where(columns.select(column, ~keep), bool)
                part, places[-1] = [columns.select(each, keep) for each in part], grid.places[keep]
            given = dict(zip(found, part[1:], strict=True))
            parts.append([part[0], *(given.get(name) for name in names)])
        sizes = [len(each) for each in places]
        joined = [columns.joined(each, sizes) for each in zip(*parts, strict=True)]
        tickers = columns.repeated([ticker for ticker, _ in self.series], sizes)
        return replace(
            grid,
            header=["Ticker", "Date", *names],
            columns=[tickers, *joined],
            places=np.concatenate(places),
        )


def _is_written_day(cell: object) -> bool:
    """Return whether a cell is a date, and not a number such as 45730 that could be one."""
    return not is_number(cell) and is_day(cell)


def _is_data(cells: Sequence[Any], least: int) -> bool:
    """Return whether a row has a date, at least `least` dates and numbers, and few words."""
    texts = [text for text in map(text_of, cells) if text and not text.startswith("#")]
    if not (any(map(is_day, texts[:2])) or any(map(_is_written_day, texts[:50]))):
        return False
    words = sum(not (is_number(t) or is_day(t) or number_of(t) is None) for t in texts[:12])
    return len(texts) - words >= least and words * 3 <= len(texts[:12])


def among(rows: Sequence[Row], shape: Shape, renames: Mapping[str, str]) -> Stack | None:
    """Return the layout if a sheet's first rows show columns for each ticker, or else None."""
    head = [cells for _, cells in rows[: _SEARCHED_ROWS if shape.series else 0]]
    first = next((at for at, cells in enumerate(head) if _is_data(cells, 2)), None)
    if first is None:
        first = next((at for at, cells in enumerate(head) if _is_data(cells, 1)), 0)
    depth = first
    while depth and _is_data(head[depth - 1], 1):
        depth -= 1
    stack = of(head[:depth], head[first], shape, renames) if depth else None
    return stack and replace(stack, depth=depth)


def of(
    header: Sequence[Sequence[Any]], first: Sequence[Any], shape: Shape, renames: Mapping[str, str]
) -> Stack | None:
    """Return the layout if header rows and the first row of data show columns for each ticker."""
    if not shape.series:
        return None
    width = max(map(len, [*header, first]))
    levels = [[*map(text_of, cells), *[""] * (width - len(cells))] for cells in header]
    if len(levels) == 1 and "ticker" in shape.match(levels[0], renames):
        return None
    labelled = {at for row in levels for at, text in enumerate(row) if _heads_dates(text)}
    written = {at for at, cell in enumerate(first) if _is_written_day(cell)}
    dates = sorted(labelled | written) or [0]
    gaps = set(np.diff(dates).tolist())
    if len(gaps) > 1 or 1 in gaps or dates[-1] == width - 1:
        # These are not one column of dates before each ticker's columns, so only some count.
        dates = sorted(labelled) or dates[:1]

    def is_wanted(text: str) -> bool:
        return any(text == renames.get(name) or stands_for(text, name) for name in shape.series)

    def is_field_row(row: list[str]) -> bool:
        texts = {text for at, text in enumerate(row) if text and at not in dates}
        known = [text for text in texts if is_wanted(text) or pattern("series").fullmatch(text)]
        return len(known) * 2 > len(texts) and any(map(is_wanted, known))

    fields = next(filter(is_field_row, reversed(levels)), None)
    rest = [row for row in levels if not is_field_row(row)]
    tickers = next(filter(None, map(_tickers, reversed(rest))), None)
    if fields is None and (halves := _halves(levels[-1], dates)) and is_field_row(halves[0]):
        fields, tickers = halves
    elif fields is None and shape.wide and tickers and (dates[1:] or _is_only_dates(levels[-1])):
        headed = [*first, *[""] * width]
        held = (at - 1 in dates or tickers[at] or is_number(headed[at]) for at in range(width))
        fields = [shape.series[0] if each else "" for each in held]
    if not fields or not tickers or "ticker" in shape.match(fields, renames):
        return None
    if dates[1:] and any(map(is_wanted, fields[: dates[0]])):
        # Dates that follow their figures would be taken for the next ticker's.
        return None
    series = _series(fields, tickers, dates)
    return Stack(series, width) if series else None


def _heads_dates(text: str) -> bool:
    return bool(re.fullmatch(r"(?:dates?|datetime|datum|timestamp)(?:\.\d+)?", text, re.IGNORECASE))


def _is_only_dates(row: list[str]) -> bool:
    return any(row) and all(map(_heads_dates, filter(None, row)))


def _tickers(row: list[str]) -> list[str] | None:
    """Return a row of tickers without labels such as Date, or None if it is another kind of row."""
    row = ["" if _heads_dates(text) or pattern("level").fullmatch(text) else text for text in row]
    texts = set(row) - {""}
    tickers = [text for text in texts if pattern("ticker").fullmatch(text) and not is_day(text)]
    return row if len(tickers) * 2 > len(texts) else None


def _halves(row: list[str], dates: list[int]) -> tuple[list[str], list[str]] | None:
    """Split headers such as Close_A or A.Close into a row of fields and a row of tickers."""
    word = f"(?P<field>(?>{pattern('series').pattern}))"
    named = [bool(text) and at not in dates for at, text in enumerate(row)]
    for form in (rf"{word}[_. |](?P<ticker>.+)", rf"(?P<ticker>.+?)[_. |]{word}"):
        parts = [re.fullmatch(form, text, re.IGNORECASE) for text in row]
        if all(part for part, is_named in zip(parts, named, strict=True) if is_named):
            fields, tickers = (
                [p[half] if p else "" for p in parts] for half in ("field", "ticker")
            )
            if _tickers(tickers):
                return fields, tickers
    return None


def _series(
    fields: list[str], tickers: list[str], dates: list[int]
) -> dict[tuple[str, int], list[tuple[str, int]]]:
    series: dict[tuple[str, int], list[tuple[str, int]]] = {}
    field, ticker, dated_by = "", "", dates[0]
    for at, labels in enumerate(zip(fields, tickers, strict=True)):
        # A label that spans several columns is written only in the first.
        field, ticker = labels[0] or field, labels[1] or ticker
        if at in dates:
            field, dated_by = "", at
        elif any(labels) and field and ticker:
            series.setdefault((ticker, dated_by), []).append((field, at))
    return series
