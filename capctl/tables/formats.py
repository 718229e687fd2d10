"""Each format's bytes, as a grid."""

import csv
import io
import itertools
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from capctl.errors import InputError
from capctl.tables.cells import text_of
from capctl.tables.content import too_many_rows
from capctl.tables.layout import SEARCHED_ROWS, Grid, Row, find_header, lay_out
from capctl.tables.vocabulary import Shape
from capctl.words import listing

_DELIMITERS = ",\t;|"
_END = "\ue000end"
_SEARCHED_TEXT = 2_000_000
# Past this, a regular file is worth handing to Arrow.
_LARGE_TEXT = 200_000


def _rows(text: str, delimiter: str, file: str, most: int | None = None) -> list[Row]:
    lines = itertools.chain(io.StringIO(text, newline=""), ["\n", _END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    place = 1
    try:
        for cells in itertools.islice(reader, most):
            rows.append((place, cells))
            place = reader.line_num + 1
    except csv.Error:
        if most is None:
            raise InputError(f"{file}, line {place}: a cell runs on without end.") from None
    if most is None and rows[-1][1] != [_END]:
        raise InputError(f"{file} is cut off: a quotation mark on line {rows[-1][0]} never closes.")
    return [row for row in rows if row[1] and row[1] != [_END]]


def from_text(text: str, shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    declared = re.match(r'"?sep=(.)"?\s', text)
    candidates = declared[1] if declared and declared[1] in _DELIMITERS else _DELIMITERS
    head = text[:_SEARCHED_TEXT]
    candidates = "".join(each for each in candidates if each in head) or ","
    heads = {each: _rows(head, each, file, SEARCHED_ROWS) for each in candidates}
    found = {each: find_header(rows, shape, renames) for each, rows in heads.items()}
    delimiter = max(found, key=lambda each: found[each][0])
    score, position = found[delimiter]
    grid = None
    if score[0] and len(text) > _LARGE_TEXT:
        grid = _regular(text, delimiter, heads[delimiter][: position + 1], shape, renames, file)
    grid = grid or _from_rows(_rows(text, delimiter, file), shape, renames, file)
    grid.unit, grid.delimiter = "line", delimiter
    return grid


def _from_rows(rows: Sequence[Row], shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    if not rows:
        raise InputError(f"{file} is empty.")
    score, position = find_header(rows, shape, renames)
    if shape.headless and not score[0]:
        if len(rows) == 1:
            rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
        if not any(text_of(cell) for _, cells in rows for cell in cells[1:]):
            rows, position = [(0, ["ticker"]), *((at, cells[:1]) for at, cells in rows)], 0
    return lay_out(rows, position, shape, renames, file)


def _regular(
    text: str, delimiter: str, top: list[Row], shape: Shape, renames: Mapping[str, str], file: str
) -> Grid | None:
    """Read a large file of nothing but full rows under its header, or return None."""
    import pyarrow.compute as pc
    import pyarrow.csv

    header_place, header = top[-1]
    names = [str(at) for at in range(len(header))]
    body = text.rstrip("\r\n")
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(body.encode()),
            pyarrow.csv.ReadOptions(skip_rows=header_place, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != body.count("\n") + 1 - header_place or not table.num_rows:
        return None
    last = list(table.slice(table.num_rows - 1).to_pylist()[0].values())
    grid = lay_out([*top, (0, last)], len(top) - 1, shape, renames, "")
    found = shape.match(grid.header, renames)
    key = table.column(found.get("ticker", found.get("date", 0)))
    odd = pc.match_substring_regex(key, r"^\W*$|^#|^ticker$|^date$|total|\S \S* ", ignore_case=True)
    if not len(grid.places) or pc.any(odd).as_py() or file.upper().endswith(".SDC"):
        return None
    grid.columns, grid.places = table.columns, np.arange(table.num_rows) + header_place + 1
    return grid


def from_workbook(
    data: bytes, shape: Shape, renames: Mapping[str, str], file: str, sheet: str | None
) -> Grid:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [sheet] if sheet in book.sheet_names and sheet else book.sheet_names
        cells = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # The library's panics are not Exceptions.
        raise InputError(f"{file} is cut off, damaged or locked: {error}.") from None
    sheets: dict[str, list[Row]] = {name: list(enumerate(rows, 1)) for name, rows in cells.items()}
    scores = {name: find_header(rows, shape, renames)[0] for name, rows in sheets.items()}
    if not scores:
        raise InputError(f"{file} is empty.")
    best = max(scores, key=scores.__getitem__)
    alike = [name for name, score in scores.items() if score[0] and score[1] * 2 > scores[best][1]]
    if len(alike) > 1:
        raise InputError(f"{file} has a table on each of {listing(alike)}. Choose with --sheet.")
    return _from_rows(sheets[best], shape, renames, file)


def _from_columns(names: Sequence[object], columns: list[Any]) -> Grid:
    size = len(columns[0]) if columns else 0
    return Grid([text_of(name) for name in names], columns, np.arange(1, size + 1, dtype=np.intp))


def from_parquet(data: bytes, shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    import pyarrow.parquet

    try:
        outline = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        if outline.metadata.num_rows > shape.most_rows:
            raise too_many_rows(file, shape.kind, shape.most_rows)
        texts = [each.name for each in outline.schema_arrow if "string" in str(each.type)]
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
        table.validate(full=True)
        names = [name.replace("__index_level_0__", "") for name in table.column_names]
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise InputError(f"{file} is a Parquet file that is cut off or damaged.") from None
    order = sorted(range(len(names)), key=lambda at: names[at] != "")
    return _from_columns([names[at] for at in order], [table.column(at) for at in order])


def from_json(text: str, file: str) -> Grid:
    """A list of records, or what --json prints."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is cut off or is not valid JSON: {error}.") from None
    records: list[Any] = []
    for item in document if isinstance(document, list) else [document]:
        nested = isinstance(item, dict) and isinstance(item.get("lines"), list)
        records += item["lines"] if nested else [item]
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"{file} is JSON, but not a list of records.")
    names = list({name: None for record in records for name in record})
    return _from_columns(names, [[record.get(name) for record in records] for name in names])


def from_frame(frame: pd.DataFrame) -> Grid:
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        try:
            columns.append(pa.chunked_array([pa.array(series, from_pandas=True)]))
        except (pa.ArrowException, TypeError, OverflowError):
            columns.append(series.astype(object).where(series.notna(), None).tolist())
    return _from_columns(list(frame.columns), columns)
