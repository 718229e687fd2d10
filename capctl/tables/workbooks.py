"""The rows of each sheet of an xlsx, xlsb, xls or ods workbook.

A cell with an error such as #REF! is read as that text, as it would be from a CSV file. If it were
read as empty, a row of errors would vanish without a word.
"""

import io
import zipfile
from typing import Any

from capctl.errors import InputError
from capctl.tables import content
from capctl.tables.layout import Row
from capctl.tables.sheets import xlsb, xlsx, xml_formats
from capctl.tables.sheets.sizes import Extent, Tally, characters_in, chosen, trimmed

# Even an empty row costs xlrd about as much as this many cells.
_XLS_ROW_COST = 10
# A larger number that is formatted as a date lies past the year 9999.
_XLS_LAST_DAY = 2_957_000


def sheets_of(data: bytes, file: str, sheet: str | None, *, old: bool) -> dict[str, list[Row]]:
    """Return every sheet by name, or only `sheet` if the workbook has it. `old` means xls."""
    with content.undamaged(f"{file} is cut off, damaged or locked, or is not a workbook."):
        if old:
            return _xls_sheets(data, file, sheet)
        parts = _parts(data, file)
        if "content.xml" in parts:
            return xml_formats.ods_sheets(parts["content.xml"], file, sheet)
        return _excel_sheets(parts, file, sheet)


def refuse_large(size: int, file: str) -> None:
    """Raise an error if a workbook of this many unpacked bytes is over the limit."""
    if size > content.MOST_WORKBOOK_BYTES:
        raise InputError(
            f"{file} unpacks to over {content.MOST_WORKBOOK_BYTES / 1e6:.0f} MB, the limit "
            "for a workbook. Save the table as CSV or Parquet."
        )


def _parts(data: bytes, file: str) -> dict[str, bytes]:
    """Return the files inside a zipped workbook, by name."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        refuse_large(size, file)
        content.refuse_swollen(size, len(data), file)
        # Without a size, zipfile would unpack a damaged part to its end before checking it.
        return {
            part.filename: archive.open(part).read(part.file_size) for part in archive.infolist()
        }


def _excel_sheets(parts: dict[str, bytes], file: str, sheet: str | None) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    prepare = xlsb.prepare if "xl/workbook.bin" in parts else xlsx.prepare
    extents = prepare(parts)
    # Calamine aborts the process if a sheet does not fit in memory, so each is checked first.
    for extent in extents:
        Tally(file).add(extent)
    tally = Tally(file, cells=sum(extent.cells for extent in extents))
    tally.add(Extent(0, 0, 0, sum(extent.characters for extent in extents)))
    book = CalamineWorkbook.from_filelike(_zipped(parts))
    sheets = {}
    for name in chosen(book.sheet_names, sheet):
        cells = book.get_sheet_by_name(name)
        last_row, last_column = cells.end or (0, 0)
        tally.add(Extent(last_row + 1, last_column + 1, 0))
        first_row, _ = cells.start or (0, 0)
        sheets[name] = trimmed(enumerate(cells.to_python(), first_row + 1))
        # Free it before the next is loaded.
        del cells
    return sheets


def _zipped(parts: dict[str, bytes]) -> io.BytesIO:
    """Move the parts into a zip archive. `parts` is left empty, to free its memory."""
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        for name in list(parts):
            archive.writestr(name, parts.pop(name))
    sink.seek(0)
    return sink


def _xls_sheets(data: bytes, file: str, sheet: str | None) -> dict[str, list[Row]]:
    """Read with xlrd, since Calamine builds every sheet of an xls file before it can be checked."""
    import xlrd

    def value_of(kind: int, value: Any) -> Any:
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#")
        if kind == xlrd.XL_CELL_DATE and 1 <= value < _XLS_LAST_DAY:
            moment = xlrd.xldate_as_datetime(value, book.datemode)
            return moment if value % 1 else moment.date()
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True, on_demand=True
    )
    tally, sheets = Tally(file), {}
    for name in chosen(book.sheet_names(), sheet):
        cells, rows = book.sheet_by_name(name), []
        filled = sum(
            len(kinds) - kinds.count(0) for kinds in map(cells.row_types, range(cells.nrows))
        )
        tally.area += cells.nrows * max(_XLS_ROW_COST - cells.ncols, 0)
        tally.add(Extent(cells.nrows, cells.ncols, filled))
        for row in filter(cells.row_len, range(cells.nrows)):
            values = list(map(value_of, cells.row_types(row), cells.row_values(row)))
            rows.append((row + 1, values + [""] * (cells.ncols - len(values))))
        tally.add(Extent(0, 0, 0, characters_in(values for _, values in rows)))
        sheets[name] = trimmed(rows)
        book.unload_sheet(name)
    return sheets
