"""The sheets of an ods workbook, and of Excel's XML spreadsheet, which iShares names .xls."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from capctl.errors import InputError
from capctl.tables.cells import UNCOMPUTED
from capctl.tables.content import undamaged
from capctl.tables.layout import Row
from capctl.tables.sheets.sizes import SparseRow, Tally, chosen

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

EXCEL_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{EXCEL_NAMESPACE}}}"
_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_BARE_AMPERSAND = re.compile(
    rb"(<!\[CDATA\[.*?(?:\]\]>|\Z))|&(?!(?:amp|lt|gt|quot|apos|#\w+);)", re.DOTALL
)
# The parser starts an unfinished tag again with each piece, so the pieces are large.
_PIECE_BYTES = 1 << 20
# A spreadsheet's elements nest about ten deep.
_MOST_DEPTH = 1000
# An ods file stores equal neighbours once, with a count. In a real table they are a minority.
_COPIES_PER_CELL, _FREE_COPIES = 10, 300_000


def _elements(data: bytes, file: str) -> Iterator["Element"]:
    """Yield each element of an XML document once it is complete."""
    from xml.etree.ElementTree import XMLPullParser

    # With no document type there are no entities to expand, and nothing to fetch.
    if b"<!DOCTYPE" in data:
        raise InputError(f"{file} declares a document type, which a spreadsheet never does.")
    parser: Any = XMLPullParser(("start", "end"))
    depth = 0
    for start in range(0, len(data) + _PIECE_BYTES, _PIECE_BYTES):
        if piece := data[start : start + _PIECE_BYTES]:
            parser.feed(piece)
        else:
            parser.close()
        for event, element in parser.read_events():
            depth += 1 if event == "start" else -1
            if depth > _MOST_DEPTH:
                raise ValueError("too many elements are left open")
            if event == "end":
                yield element


def _filled_out(
    sheets: dict[str, list[SparseRow]], file: str, sheet: str | None
) -> dict[str, list[Row]]:
    tally = Tally(file)
    return {name: tally.filled_out(sheets[name]) for name in chosen(sheets, sheet)}


def _count(element: "Element", attribute: str, default: int) -> int:
    """Return an attribute that is a position or a count."""
    if (number := int(element.get(attribute, default))) < 0:
        raise ValueError(f"{attribute} is negative")
    return number


def excel_sheets(data: bytes, file: str, sheet: str | None) -> dict[str, list[Row]]:
    """Return the sheets of an XML spreadsheet, given as UTF-8."""
    # Its declaration may name the encoding that it had before.
    data = re.sub(rb"^\s*<\?xml\s[^>]*>", b"", data, count=1)
    data = _BARE_AMPERSAND.sub(lambda found: found[1] or b"&amp;", data)
    sheets: dict[str, list[SparseRow]] = {}
    rows: list[SparseRow] = []
    place = 0
    with undamaged(f"{file} is an XML spreadsheet that is cut off or damaged."):
        for element in _elements(data, file):
            if element.tag == f"{_SS}Row":
                place = _count(element, f"{_SS}Index", place + 1)
                if cells := _excel_cells(element):
                    rows.append((place, cells))
                element.clear()
            elif element.tag == f"{_SS}Worksheet":
                sheets[element.get(f"{_SS}Name", "")] = rows
                rows, place = [], 0
    return _filled_out(sheets, file, sheet)


def _excel_cells(row: "Element") -> dict[int, Any]:
    cells: dict[int, Any] = {}
    column = 0
    for cell in row.findall(f"{_SS}Cell"):
        column = _count(cell, f"{_SS}Index", column + 1)
        if (value := cell.find(f"{_SS}Data")) is not None:
            text = "".join(value.itertext())
            is_decimal = value.get(f"{_SS}Type") == "Number" and re.fullmatch(r"-?\d+\.\d+", text)
            cells[column - 1] = float(text) if is_decimal else text
        elif cell.get(f"{_SS}Formula"):
            cells[column - 1] = UNCOMPUTED
        column += _count(cell, f"{_SS}MergeAcross", 0)
    return cells


def ods_sheets(data: bytes, file: str, sheet: str | None) -> dict[str, list[Row]]:
    """Return the sheets in an ods workbook's content.xml."""
    sheets: dict[str, list[SparseRow]] = {}
    rows: list[SparseRow] = []
    place, stored, copies = 1, 0, 0
    for element in _elements(data, file):
        if element.tag == f"{_TABLE}table-row":
            runs, height = _ods_runs(element), _count(element, f"{_TABLE}number-rows-repeated", 1)
            stored += len(runs)
            copies += max(height, 1) * sum(len(columns) for columns, _ in runs)
            if copies > max(_FREE_COPIES, _COPIES_PER_CELL * stored):
                raise InputError(
                    f"{file} repeats a few values over {copies:,} cells, from row {place:,}. "
                    "Clear them, or save the table as CSV."
                )
            if cells := {at: value for columns, value in runs for at in columns}:
                rows += [(at, cells) for at in range(place, place + height)]
            place += height
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")] = rows
            rows, place = [], 1
    return _filled_out(sheets, file, sheet)


def _ods_runs(row: "Element") -> list[tuple[range, Any]]:
    """Return each value in a row, with the columns that it fills."""
    runs, end = [], 0
    for cell in row:
        start, end = end, end + _count(cell, f"{_TABLE}number-columns-repeated", 1)
        if (value := _ods_value(cell)) != "":
            runs.append((range(start, end), value))
    return runs


def _ods_value(cell: "Element") -> Any:
    if cell.get(f"{_CALC}value-type") == "error":
        # LibreOffice's own errors, such as Err:502, would not be known for errors.
        shown = _ods_text(cell)
        return shown if shown.startswith("#") else "#VALUE!"
    if (number := cell.get(f"{_OFFICE}value")) is not None:
        return float(number)
    if (truth := cell.get(f"{_OFFICE}boolean-value")) is not None:
        return truth.lower() == "true"
    if (text := cell.get(f"{_OFFICE}date-value", cell.get(f"{_OFFICE}string-value"))) is not None:
        return text
    if not len(cell):
        return UNCOMPUTED if cell.get(f"{_TABLE}formula") else ""
    return _ods_text(cell)


def _ods_text(cell: "Element") -> str:
    """Return the text that a cell shows, without any comment on it."""
    for space in cell.iter():
        if space.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
            space.text = " "
    return "\n".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
