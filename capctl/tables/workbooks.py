"""The rows of each sheet of an xlsx, xls or ods workbook.

Calamine gives an error, or a formula that was never computed, as an empty cell, and a row of those
would vanish. Here they become the text that a CSV file would have.
"""

import io
import re
import zipfile
from typing import Any

from capctl.errors import InputError
from capctl.tables import content
from capctl.tables.cells import UNCOMPUTED
from capctl.tables.layout import Row

_CELL = rb"<(?:\w+:)?c"
_REFERENCE = re.compile(_CELL + rb"""\s[^>]*?\br=["']([A-Za-z]{1,9})(\d{1,12})["'][^>]*(?<!/)>""")
_ROW_NUMBER = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d{1,12})""")
_ERROR = re.compile(rb"(" + _CELL + rb"""\s[^>]*?\bt=)["']e["']""")
_FORMULA = re.compile(
    rb"<(?P<x>(?:\w+:)?)c(?P<attributes>(?:\s[^>]*)?)(?<!/)>\s*"
    rb"<(?P=x)f\b(?:[^>]*/>|[^>]*>[^<]*</(?P=x)f>)\s*"
    rb"(?P<value><(?P=x)v\s*/>|<(?P=x)v>(?P<zero>0?)</(?P=x)v>)?\s*</(?P=x)c>"
)
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_ODS_ERROR = re.compile(rb'office:string-value=""(?=[^>]*value-type="error")')
_SMALL_AREA = 5_000_000


def refuse_far_cells(rows: int, columns: int, cells: int, file: str) -> None:
    """A sheet is held as a full rectangle, which one far-off cell makes enormous."""
    if rows * columns > max(_SMALL_AREA, 10 * cells):
        raise InputError(
            f"{file} has cells far outside any table, as far as row {rows:,} and column "
            f"{columns:,}. Clear them, or save the table as CSV."
        )


def _extent(sheet: bytes) -> tuple[int, int, int]:
    rows, letters, cells = 0, set(), 0
    for reference in _REFERENCE.finditer(sheet):
        rows, cells = max(rows, int(reference[2])), cells + 1
        letters.add(reference[1].upper())
    last = max(letters, key=lambda each: (len(each), each), default=b"")
    columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
    if not cells:
        # Cells need not say where they are.
        sizes = [len(re.findall(_CELL + rb"[\s>/]", row)) for row in sheet.split(b"row>")]
        rows = max(map(int, _ROW_NUMBER.findall(sheet)), default=0)
        columns, cells = max(sizes), sum(sizes)
    return rows, columns, cells


def _spelled_out(sheet: bytes, *, zero_is_placeholder: bool) -> bytes:
    def uncomputed(cell: re.Match[bytes]) -> bytes:
        kind = _TYPE.search(cell["attributes"])
        is_text = kind is not None and kind[1] in (b"str", b"s", b"b")
        if cell["value"] and (is_text or (cell["zero"] and not zero_is_placeholder)):
            return cell[0]
        x, attributes = cell["x"], _TYPE.sub(b"", cell["attributes"])
        value = b"<%bv>%b</%bv>" % (x, UNCOMPUTED.encode(), x)
        return b'<%bc%b t="str">%b</%bc>' % (x, attributes, value, x)

    return _FORMULA.sub(uncomputed, _ERROR.sub(rb'\1"str"', sheet))


def _prepared(data: bytes, file: str) -> bytes:
    """The same workbook, once vetted, with its faulty cells as text."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > content.MOST_WORKBOOK_BYTES:
            raise InputError(
                f"{file} unpacks to over {content.MOST_WORKBOOK_BYTES / 1e6:.0f} MB, the limit "
                "for a workbook. Save the table as CSV or Parquet."
            )
        parts = {name: archive.read(name) for name in archive.namelist()}
    # A program that cannot compute writes 0, and asks Excel to compute on opening.
    asks = re.search(rb'fullCalcOnLoad="(?:1|true)"', parts.get("xl/workbook.xml", b""))
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, part in parts.items():
            if name == "content.xml":
                part = _ODS_ERROR.sub(b"", part)
            elif b"sheetData" in part:
                refuse_far_cells(*_extent(part), file)
                part = _spelled_out(part, zero_is_placeholder=bool(asks))
            archive.writestr(name, part)
    return sink.getvalue()


def _restore_errors(data: bytes, sheets: dict[str, list[list[Any]]]) -> None:
    """Old Excel's cells cannot be rewritten, so a second reader finds the errors."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        rows = sheets.get(sheet.name)
        for row in range(sheet.nrows if rows is not None else 0):
            for at, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR and rows is not None:
                    rows[row][at] = xlrd.error_text_from_code.get(sheet.cell_value(row, at), "#")


def sheets_of(data: bytes, file: str, sheet: str | None, *, old: bool) -> dict[str, list[Row]]:
    """Every sheet, or only the one named if the workbook has it."""
    from python_calamine import CalamineWorkbook

    with content.undamaged(f"{file} is cut off, damaged or locked, or is not a workbook."):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data if old else _prepared(data, file)))
        names = [sheet] if sheet in book.sheet_names and sheet else book.sheet_names
        cells = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
        if old:
            _restore_errors(data, cells)
    return {name: list(enumerate(rows, 1)) for name, rows in cells.items()}
