"""Read CSV and other delimited text into a grid.

Nearly all rows are plainly data, and stay in Arrow. Only the odd rows and their neighbours go
through `lay_out`, which is slow. So one odd row does not slow the reading of a large file.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from capctl.arrays import Mask
from capctl.errors import InputError
from capctl.tables import across, columns, headless, one_column
from capctl.tables.cells import text_of
from capctl.tables.layout import SEARCHED_ROWS, Grid, HeaderScore, Row, find_header, lay_out
from capctl.tables.records import SEARCHED_BYTES, Block, Records, table_of
from capctl.tables.rows import from_rows, lacks_header, repeating_layout
from capctl.tables.vocabulary import Shape, pattern

_DELIMITERS = ",\t;|"
_DATE = r"^(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}(?:[ T]\d.*)?|\d{8,19})$"


def from_text(data: bytes, shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    """Return the table in delimited text, given as UTF-8."""
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    split = _best_split(data, shape, renames, file)
    header = split.header if split.score.is_complete else None
    if inner := one_column.unwrapped_text(split.records, header):
        split = _best_split(inner, shape, renames, file)
    records, head, score, position = split
    if layout := repeating_layout(head, shape, renames):
        grid = layout.unstacked(_in_bulk(records, layout.top(head), layout.shape, {}), file)
    elif score.is_complete and not lacks_header(head, shape, renames):
        grid = _in_bulk(records, head[: position + 1], shape, renames)
    else:
        grid = from_rows(records.rows(), shape, renames, file)
    grid.unit, grid.delimiter = "line", records.delimiter
    _require_count(grid, file)
    return grid


class _Split(NamedTuple):
    """The text as split at one delimiter: its first rows, and the likeliest header among them."""

    records: Records
    head: list[Row]
    score: HeaderScore
    position: int

    @property
    def header(self) -> Sequence[str]:
        return self.head[self.position][1] if self.head else ()

    def merit(self) -> tuple[HeaderScore, int]:
        # A header such as "Date;;" has one word whichever way it is split.
        return self.score, len(self.header) if self.score.is_complete else 0


def _best_split(data: bytes, shape: Shape, renames: Mapping[str, str], file: str) -> _Split:
    """Split the text at the delimiter that it declares, or else at the one that fits it best."""
    declared = re.match(rb'"?sep=([,\t;|])"?\s', data)
    marks = declared[1].decode() if declared else _DELIMITERS
    present = [mark for mark in marks if data.find(mark.encode(), 0, SEARCHED_BYTES) >= 0]
    splits = []
    for mark in present or ",":
        records = Records(data, mark, file)
        head = records.head(SEARCHED_ROWS)
        splits.append(_Split(records, head, *find_header(head, shape, renames)))
    best = max(splits, key=_Split.merit)
    if best.score.is_complete:
        return best
    # No header names the fields, so the delimiter is one that gives a layout which needs none.
    for split in splits:
        if across.among(split.head, shape, renames):
            return split
        if shape.headless and headless.with_names(split.head):
            return split
    return best


def _require_count(grid: Grid, file: str) -> None:
    """Raise an error if a file has S&P's header but not its closing LINE COUNT."""
    header = {name.upper() for name in grid.header}
    as_sent = grid.delimiter == "\t" and {"EFFECTIVE DATE", "LOCAL PRICE"} <= header
    if "INDEX CODE" in header and (as_sent or file.upper().endswith(".SDC")) and not grid.counted:
        raise InputError(f"{file} lacks its last line, LINE COUNT, so it may be cut off.")


def _in_bulk(records: Records, top: list[Row], shape: Shape, renames: Mapping[str, str]) -> Grid:
    """Return the table whose header is the last row of `top`."""
    place, header = top[-1]
    blocks, others = records.under(place, len(header))
    if not blocks:
        return lay_out([*top, *others], len(top) - 1, shape, renames, records.file)
    found = shape.match([text_of(cell) for cell in header], renames)
    places = np.concatenate([block.places for block in blocks])
    odd = ~np.concatenate([_plainly_data(block, header, found) for block in blocks])
    shown = odd.copy()
    shown[1:] |= odd[:-1]
    shown[:-1] |= odd[1:]
    after = places.searchsorted([at for at, _ in others])
    shown[np.clip([0, *after, *(after - 1), len(places)], 0, len(places) - 1)] = True
    bounds = np.cumsum([len(block.places) for block in blocks])[:-1]
    while True:
        parts = list(zip(blocks, np.split(shown, bounds), strict=True))
        rows = sorted([*others, *(row for part in parts for row in _rows(*part))])
        unseen = len(places) - int(shown.sum())
        grid = lay_out([*top, *rows], len(top) - 1, shape, renames, records.file, unseen)
        if len(grid.header) > len(header):
            # A column has been made from the titles between the rows, so every row is needed.
            if not unseen:
                return grid
            shown[:] = True
            continue
        # Rows that were held back are data only if the row before them is. If it is not, as in a
        # later table, show them to `lay_out` too.
        seen = np.flatnonzero(shown)
        astray = (np.diff(seen) > 1) & ~np.isin(places[seen[:-1]], grid.places)
        if not astray.any():
            return _spliced(grid, parts)
        for start, end in zip(seen[:-1][astray], seen[1:][astray], strict=True):
            shown[start:end] = True


def _plainly_data(block: Block, header: Sequence[str], found: Mapping[str, int]) -> Mask:
    """Return the rows that `lay_out` would be sure to take as data."""
    cells = block.table.columns

    def matching(at: int, regex: str) -> Mask:
        return np.array(pc.match_substring_regex(cells[at], regex), dtype=bool)

    plain = np.zeros(len(block.places), dtype=bool)
    if "date" in found:
        plain = matching(found["date"], _DATE)
    if (at := found.get("ticker")) is not None:
        total, ticker = pattern("total_row").fullmatch, pattern("ticker").fullmatch
        values, codes = columns.distinct(cells[at])
        texts, unfit, dated = list(map(text_of, values)), ("", text_of(header[at])), plain.copy()
        if not plain.all():
            plain |= np.array([bool(ticker(text)) for text in texts])[codes]
        plain &= np.array([text not in unfit and not total(text) for text in texts])[codes]
        # A later header has no figures.
        for other in range(len(cells)) if len(cells) > 2 else ():
            if not dated.all():
                dated |= matching(other, r"^\d")
        plain &= dated | (len(cells) <= 2)
    return plain & ~matching(0, r"(?i)^\W*#|^LINE COUNT")


def _rows(block: Block, shown: Mask) -> list[Row]:
    if not shown.any():
        return []
    cells = (column.to_pylist() for column in block.table.filter(pa.array(shown)).columns)
    return list(zip(block.places[shown].tolist(), zip(*cells, strict=True), strict=True))


def _spliced(grid: Grid, parts: Sequence[tuple[Block, Mask]]) -> Grid:
    """Merge the rows that `lay_out` kept with those that it was not shown, in the file's order."""
    kept = table_of(grid.columns)
    ends = grid.places.searchsorted([block.places[0] for block, _ in parts[1:]]).tolist()
    tables, places = [], []
    for (block, shown), start, end in zip(parts, [0, *ends], [*ends, len(kept)], strict=True):
        table, at = block.table, block.places
        if not np.array_equal(at[shown], grid.places[start:end]):
            both = np.concatenate([at, grid.places[start:end]])
            rows = np.flatnonzero(np.append(~shown, np.ones(end - start, dtype=bool)))
            rows = rows[np.argsort(both[rows], kind="stable")]
            table, at = pa.concat_tables([table, kept[start:end]]).take(rows), both[rows]
        tables.append(table)
        places.append(at)
    grid.columns, grid.places = pa.concat_tables(tables).columns, np.concatenate(places)
    return grid
