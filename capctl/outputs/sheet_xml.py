"""Put rows of cells into a finished workbook.

XlsxWriter takes ten times as long over each cell, which would be a fifth of a morning's run.
"""

import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from html import escape

_LONGEST_TEXT = 32_767
_DAY_ZERO = date(1899, 12, 30).toordinal()
# XML cannot hold these, so a workbook spells them as _x001B_. Such a spelling must be spelled too.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
_BETWEEN_ROWS = re.compile("(?=<row |</sheetData>)")


@lru_cache(maxsize=20_000)
def _text(text: str) -> str:
    spelled = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT])
    return f'<is><t xml:space="preserve">{escape(spelled, quote=False)}</t></is>'


def cell(place: str, style: int, value: str | float | date | None) -> str:
    """Return a cell, or nothing for a missing value. Text stays text, whatever it starts with."""
    if isinstance(value, str):
        return f'<c r="{place}" s="{style}" t="inlineStr">{_text(value)}</c>' if value else ""
    if isinstance(value, date):
        value = value.toordinal() - _DAY_ZERO
    if value is None or not math.isfinite(value):
        return ""
    return f'<c r="{place}" s="{style}"><v>{value:.16G}</v></c>'


def formula(place: str, style: int, text: str, value: float) -> str:
    """Return a cell with a formula, and with its value for programs that do not recalculate."""
    text = escape(text.removeprefix("="), quote=False)
    return f'<c r="{place}" s="{style}"><f>{text}</f><v>{value}</v></c>'


def with_rows(workbook: bytes, sheets: Sequence[Mapping[int, str]]) -> bytes:
    """Return a workbook with these cells in place of its own. Each sheet has them by row number."""
    by_path = {f"xl/worksheets/sheet{at}.xml": rows for at, rows in enumerate(sheets, 1)}
    sink = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(sink, "w") as new:
        for entry in old.infolist():
            content = old.read(entry)
            if rows := by_path.get(entry.filename):
                content = _merged(content.decode(), rows).encode()
            new.writestr(entry, content, compresslevel=2)
    return sink.getvalue()


def _merged(sheet: str, rows: Mapping[int, str]) -> str:
    head, *own, tail = _BETWEEN_ROWS.split(sheet)
    # Each begins <row r="12".
    every = {int(row.split('"', 2)[1]): row for row in own}
    every |= {number: f'<row r="{number}">{cells}</row>' for number, cells in rows.items()}
    return "".join([head, *(every[number] for number in sorted(every)), tail])
