"""A table as the bytes of each file format. The same table always gives the same bytes."""

import io
import json
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

import msgspec
import pandas as pd

from capctl.errors import InputError

# A spreadsheet would run these as formulas. An apostrophe shields them, and the reader drops it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile('[,"\n\r]')
_SPECIAL = re.compile(f"{_NEEDS_QUOTES.pattern}|^{_FORMULA.pattern}")
_SHEET_ROWS = 1_048_575
_NUMBER_FORMATS = (
    (r"weight|turnover|move|change", "0.0000%"),
    (r"awf", "0.000000"),
    (r"shares|fmc", "#,##0"),
    (r"price|value|level|return|divisor|days|iwf", "#,##0.00##"),
)


def rows_of(table: pd.DataFrame, names: Sequence[str] = ()) -> list[tuple[Any, ...]]:
    """Plain Python values, with None for what is missing. With `names`, only those columns."""
    chosen = [table[name] for name in names] or [column for _, column in table.items()]
    columns = ([cell if cell == cell else None for cell in each.tolist()] for each in chosen)
    return list(zip(*columns, strict=True))


def records(table: pd.DataFrame, names: Sequence[str] = ()) -> list[dict[str, Any]]:
    keys = names or [str(name) for name in table.columns]
    return [dict(zip(keys, row, strict=True)) for row in rows_of(table, names)]


def _field(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    text = f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else str(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _fields(column: "pd.Series[Any]") -> list[str]:
    """Each cell as it is written. Long tables are mostly floats, and texts that need no quotes."""
    cells = column.tolist()
    if column.dtype.kind == "f" and cells:
        # msgspec gives repr's digits many times faster, but not its exponents.
        texts = msgspec.json.encode(cells)[1:-1].decode().split(",")
        return [
            text if 1e-4 <= cell < 1e15 else "" if cell != cell else repr(cell)
            for text, cell in zip(texts, cells, strict=True)
        ]
    distinct = set(cells)
    if all(type(cell) is str for cell in distinct):
        special = {cell: _field(cell) for cell in filter(_SPECIAL.search, distinct)}
        return list(map(special.get, cells, cells)) if special else cells
    return list(map(_field, cells))


def _csv(table: pd.DataFrame) -> bytes:
    rows = zip(*(_fields(column) for _, column in table.items()), strict=True)
    lines = [",".join(map(_field, table.columns)), *map(",".join, rows), ""]
    return "\n".join(lines).encode(errors="replace")


def _json(table: pd.DataFrame) -> bytes:
    lines = ",\n".join(json.dumps(record, allow_nan=False) for record in records(table))
    return f"[\n{lines}\n]\n".encode()


def _parquet(table: pd.DataFrame) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet

    sink, arrow = io.BytesIO(), pa.Table.from_pandas(table, preserve_index=False)
    # Text has one type, however pandas holds it, and even in a table with no rows.
    texts = pa.string(), pa.null()
    kinds = [
        (each.name, pa.large_string() if each.type in texts else each.type) for each in arrow.schema
    ]
    pyarrow.parquet.write_table(arrow.cast(pa.schema(kinds)), sink)
    return sink.getvalue()


def _xlsx(table: pd.DataFrame) -> bytes:
    import xlsxwriter

    if len(table) > _SHEET_ROWS:
        raise InputError(f"{len(table):,} rows do not fit in a sheet. Write CSV or Parquet.")
    sink, rows = io.BytesIO(), rows_of(table)
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        sheet = book.add_worksheet("capctl")
        header = book.add_format({"bold": True, "bg_color": "#1f3a5f", "font_color": "white"})
        for at, name in enumerate(map(str, table.columns)):
            cells = [row[at] for row in rows]
            shown = "@"
            if table[name].dtype.kind in "fiu":
                shown = next(
                    (f for words, f in _NUMBER_FORMATS if re.search(words, name)), "General"
                )
            style = book.add_format({"num_format": shown})
            widths = (
                len(cell) if isinstance(cell, str) else len(f"{cell or 0:,.0f}") + 5
                for cell in cells
            )
            sheet.set_column(at, at, min(max(len(name) + 2, 9, *widths) + 2, 50), style)
            sheet.write_string(0, at, name, header)
            for row, cell in enumerate(cells, 1):
                if isinstance(cell, str | bool) and cell != "":
                    sheet.write_string(row, at, str(cell), style)
                elif cell not in (None, ""):
                    sheet.write_number(row, at, cell, style)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(table.columns) - 1)
    return sink.getvalue()


ENCODERS: dict[str, Callable[[pd.DataFrame], bytes]] = {
    ".csv": _csv,
    ".json": _json,
    ".parquet": _parquet,
    ".xlsx": _xlsx,
}
