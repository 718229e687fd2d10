"""Text that opens with a tag: Excel's XML spreadsheet is read, and the rest is named."""

import io
import re
from typing import TYPE_CHECKING, Any

from capctl.errors import InputError
from capctl.tables.cells import UNCOMPUTED
from capctl.tables.content import undamaged, unread_format
from capctl.tables.layout import Row
from capctl.tables.workbooks import refuse_far_cells

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_SPREADSHEET = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_SPREADSHEET}}}"
_HTML = rb"<(?:!doctype html|html|head|body|table|meta|script|div|title)\b"
_BARE_AMPERSAND = re.compile(
    rb"(<!\[CDATA\[.*?\]\]>)|&(?!(?:amp|lt|gt|quot|apos|#\w+);)", re.DOTALL
)


def is_markup(data: bytes) -> bool:
    """A header such as <DATE>,<CLOSE> is not."""
    head = data[:4000].lstrip()
    if re.match(rb"<\w+>[,;\t|]", head):
        return False
    return bool(re.match(rb"<[!?]|<[\w:]+\s+[\w:]+=|<[\w:]+>\s*<|(?i:" + _HTML + b")", head))


def sheets_of(data: bytes, file: str, sheet: str | None) -> dict[str, list[Row]]:
    head = data[:4000]
    if _SPREADSHEET.encode() in head and re.search(rb"<(?:\w+:)?Workbook\b", head):
        sheets = _spreadsheet(data, file)
        return {sheet: sheets[sheet]} if sheet in sheets else sheets
    tags = re.sub(rb"<\?.*?\?>|<!--.*?-->", b"", head, flags=re.DOTALL).lstrip()
    if not re.match(_HTML + rb"|<!--|$", tags, re.IGNORECASE):
        raise unread_format(file, "an XML document")
    if re.search(rb"<table\b", data, re.IGNORECASE):
        raise InputError(
            f"{file} is a web page (HTML), which capctl does not read. If its table is the one "
            "that you want, open it in a spreadsheet and save it as CSV."
        )
    raise InputError(
        f"{file} is a web page (HTML), not a table. The site may have sent a consent or "
        "error page in place of the download: fetch the file again."
    )


def _spreadsheet(data: bytes, file: str) -> dict[str, list[Row]]:
    from xml.etree.ElementTree import iterparse

    # With no document type there are no entities to expand, and nothing to fetch.
    if b"<!DOCTYPE" in data:
        raise InputError(f"{file} declares a document type, which an XML spreadsheet never does.")
    # The text is UTF-8 by now, whatever it declares.
    data = re.sub(rb"^\s*<\?xml\s[^>]*>", b"", data, count=1)
    data = _BARE_AMPERSAND.sub(lambda found: found[1] or b"&amp;", data)
    sheets: dict[str, list[Row]] = {}
    rows: list[tuple[int, dict[int, Any]]] = []
    with undamaged(f"{file} is an XML spreadsheet that is cut off or damaged."):
        for _, element in iterparse(io.BytesIO(data)):
            if element.tag == f"{_SS}Row":
                place = int(element.get(f"{_SS}Index", rows[-1][0] + 1 if rows else 1))
                rows.append((place, _cells(element)))
                element.clear()
            elif element.tag == f"{_SS}Worksheet":
                width = max((at for _, cells in rows for at in cells), default=1)
                refuse_far_cells(len(rows), width, sum(len(cells) for _, cells in rows), file)
                sheets[element.get(f"{_SS}Name", "")] = [
                    (place, [cells.get(at + 1, "") for at in range(width)]) for place, cells in rows
                ]
                rows = []
    return sheets


def _cells(row: "Element") -> dict[int, Any]:
    """By column, counted from 1."""
    cells: dict[int, Any] = {}
    at = 0
    for cell in row.iterfind(f"{_SS}Cell"):
        at = int(cell.get(f"{_SS}Index", at + 1))
        if (value := cell.find(f"{_SS}Data")) is not None:
            cells[at] = text = "".join(value.itertext())
            if value.get(f"{_SS}Type") == "Number" and re.fullmatch(r"-?\d+\.\d+", text):
                cells[at] = float(text)
        elif cell.get(f"{_SS}Formula"):
            cells[at] = UNCOMPUTED
        at += int(cell.get(f"{_SS}MergeAcross", 0))
    return cells
