"""Read Parquet, Feather, JSON and DataFrames into a grid."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from capctl.errors import InputError
from capctl.tables import across, stacked
from capctl.tables.cells import text_of
from capctl.tables.columns import cell
from capctl.tables.content import too_many_rows, undamaged
from capctl.tables.layout import Grid, is_day, most_area
from capctl.tables.vocabulary import Shape

# A web service may wrap its rows in this many objects.
_MOST_DEPTH = 4
# How pandas writes a column name of two levels as text: ('Close', 'AAPL').
_PAIR = re.compile(r"""\(['"](.*)['"], ['"](.*)['"]\)""")


def _levels(name: object) -> tuple[object, ...]:
    if isinstance(name, tuple):
        return name
    pair = _PAIR.fullmatch(str(name))
    return pair.groups() if pair else (name,)


def _from_columns(
    names: Sequence[object], columns: list[Any], shape: Shape, renames: Mapping[str, str], file: str
) -> Grid:
    levels = [[text_of(level) for level in _levels(name)] for name in names]
    size, depth = len(columns[0]) if columns else 0, max(map(len, levels), default=0)
    header = [" ".join(filter(None, each)) for each in levels]
    grid = Grid(header, columns, np.arange(1, size + 1, dtype=np.intp))
    first = [cell(column, 0) for column in columns] if size and shape.wide else []
    if layout := across.of(header, first, shape, renames):
        return layout.unstacked(grid, file)
    rows = [[each[at] if at < len(each) else "" for each in levels] for at in range(depth)]
    stack = stacked.of(rows, [], shape, renames) if rows else None
    return stack.unstacked(grid, file) if stack else grid


def _from_arrow(table: Any, shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    names = [name.replace("__index_level_0__", "") for name in table.column_names]
    flat = [at for at, each in enumerate(table.schema) if not pa.types.is_nested(each.type)]
    order = sorted(flat, key=lambda at: names[at] != "")
    columns = [table.column(at) for at in order]
    return _from_columns([names[at] for at in order], columns, shape, renames, file)


def from_parquet(data: bytes, shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    import pyarrow.parquet

    with undamaged(f"{file} is a Parquet file that is cut off or damaged."):
        outline = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        if outline.metadata.num_rows > shape.most_rows:
            raise too_many_rows(file, shape.kind, shape.most_rows)
        flat = [each for each in outline.schema_arrow if not pa.types.is_nested(each.type)]
        texts = [each.name for each in flat if "string" in str(each.type)]
        wanted = None if len(flat) == len(outline.schema_arrow) else [each.name for each in flat]
        source = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=texts)
        # Arrow aborts the process if it lacks the memory to start a thread.
        table = source.read(wanted, use_threads=False)
        table.validate(full=True)
        return _from_arrow(table, shape, renames, file)


def from_feather(data: bytes, shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    if data.startswith(b"FEA1"):
        raise InputError(f"{file} is Feather of version 1. Save it again, or as Parquet.")
    with undamaged(f"{file} is a Feather file that is cut off or damaged."):
        options = pa.ipc.IpcReadOptions(use_threads=False)
        source, batches, rows = pa.ipc.open_file(pa.py_buffer(data), options=options), [], 0
        for at in range(source.num_record_batches):
            batches.append(source.get_batch(at))
            if (rows := rows + batches[-1].num_rows) > shape.most_rows:
                raise too_many_rows(file, shape.kind, shape.most_rows)
        table = pa.Table.from_batches(batches, source.schema)
        table.validate(full=True)
        return _from_arrow(table, shape, renames, file)


def from_json(data: bytes, shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    """Read records, listed alone or under a key; the output of --json; or pandas' columns."""
    try:
        document = json.loads(data.decode())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is cut off or is not valid JSON: {error}.") from None
    if isinstance(document, dict) and "lines" not in document and (rows := _rows_inside(document)):
        inside, margin = rows
        return replace(_from_records(inside, shape, renames, file), margin=margin)
    if isinstance(document, dict) and {type(each) for each in document.values()} == {dict}:
        labels = list({label: None for column in document.values() for label in column})
        _refuse_sparse(len(labels), len(document), document.values(), file)
        columns = [[column.get(label) for label in labels] for column in document.values()]
        return _from_columns(["", *document], [labels, *columns], shape, renames, file)
    records: list[Any] = []
    for item in document if isinstance(document, list) else [document]:
        nested = isinstance(item, dict) and isinstance(item.get("lines"), list)
        records += item["lines"] if nested else [item]
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"{file} is JSON, but not a list of records.")
    return _from_records(records, shape, renames, file)


def _rows_inside(document: dict[str, Any]) -> tuple[list[dict[str, Any]], list[str]] | None:
    """Return the longest list of records under any key, and the texts beside it as a title."""
    lists, margin, level = [], [], [document]
    for _ in range(_MOST_DEPTH):
        items = [item for each in level for item in each.items()]
        for key, value in items:
            if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
                lists.append(value)
            elif isinstance(value, str):
                margin.append(f"{key} {value}")
        level = [value for _, value in items if isinstance(value, dict)]
    return (max(lists, key=len), margin) if lists else None


def _from_records(
    records: Sequence[dict[str, Any]], shape: Shape, renames: Mapping[str, str], file: str
) -> Grid:
    names = list({name: None for record in records for name in record})
    _refuse_sparse(len(records), len(names), records, file)
    columns = [[record.get(name) for record in records] for name in names]
    return _from_columns(names, columns, shape, renames, file)


def _refuse_sparse(rows: int, columns: int, objects: Iterable[Sized], file: str) -> None:
    if rows * columns > most_area(sum(map(len, objects))):
        raise InputError(f"{file} is JSON, but not a table: its objects have few keys in common.")


def _column(values: Any) -> Any:
    try:
        array = pa.array(values, from_pandas=True)
    except MemoryError:
        raise
    except (pa.ArrowException, TypeError, OverflowError):
        return values.astype(object).where(values.notna(), None).tolist()
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def from_frame(frame: pd.DataFrame, shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    dated = frame.index.inferred_type in ("datetime64", "datetime", "date")
    has_days_across = shape.wide and len(frame.columns) and all(map(is_day, frame.columns))
    if any(frame.index.names) or dated or has_days_across:
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_column(series) for _, series in frame.items()]
    return _from_columns(list(frame.columns), columns, shape, renames, file)
