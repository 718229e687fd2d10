"""The rows of a table that may come as a web page, as pasted text or as a spreadsheet."""

import contextlib
import csv
import email
import io
import re
from collections.abc import Callable

import pandas as pd

from capctl.tables import content, markup, workbooks
from capctl.tables.cells import text_of
from capctl.tables.encoding import as_utf8
from capctl.tables.reader import Reader

# A row's line or number in the file, and its cells.
TextRow = tuple[int, list[str]]
_DELIMITERS = "\t|;,"
# After this many lines, an open quotation mark is a stray one.
_MOST_LINES_IN_A_ROW = 8
_PAGE_IN_ONE_FILE = re.compile(rb"^Content-Type: multipart/related", re.IGNORECASE | re.MULTILINE)


def rows_of(
    data: bytes | pd.DataFrame, file: str, reader: Reader, is_cell: Callable[[str], bool]
) -> list[TextRow]:
    """Return the rows of all the file's tables, as text.

    A line of plain text is split by the first delimiter that yields a cell which `is_cell` knows.
    """
    if isinstance(data, pd.DataFrame):
        return _frame_rows(data)
    kind = content.format_of(data, file)
    if kind in ("parquet", "feather"):
        with content.undamaged(f"{file} is cut off or damaged."):
            return _frame_rows(getattr(pd, f"read_{kind}")(io.BytesIO(data)))
    if kind != "text":
        sheets = workbooks.sheets_of(data, file, reader.sheet, old=kind == "xls")
    else:
        data = as_utf8(_unwrapped(data), file, reader.encoding, reader.notices)
        if not markup.is_markup(data):
            return [(place, _split(line, is_cell)) for place, line in _lines(data.decode())]
        sheets = markup.sheets_of(data, file, reader.sheet)
    return [(at, list(map(text_of, row))) for rows in sheets.values() for at, row in rows]


def _frame_rows(frame: pd.DataFrame) -> list[TextRow]:
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [(at, list(map(text_of, row))) for at, row in enumerate([frame.columns, *cells])]


def _unwrapped(data: bytes) -> bytes:
    """Return the page within a file that a browser saved as MHTML, or else the file itself."""
    if _PAGE_IN_ONE_FILE.search(data[:4000]):
        for part in email.message_from_bytes(data).walk():
            page = part.get_payload(decode=True)
            if part.get_content_type() == "text/html" and isinstance(page, bytes):
                return page
    return data


def _lines(text: str) -> list[tuple[int, str]]:
    """Return each line with its number. A line break inside a quoted cell ends no line."""
    lines: list[tuple[int, list[str]]] = []
    quote_is_open = False
    for place, line in enumerate(text.splitlines(), 1):
        if quote_is_open and '"' in line and len(lines[-1][1]) < _MOST_LINES_IN_A_ROW:
            lines[-1][1].append(line)
        else:
            lines.append((place, [line]))
            quote_is_open = False
        quote_is_open ^= bool(line.count('"') % 2)
    return [(place, " ".join(parts)) for place, parts in lines]


def _split(line: str, is_cell: Callable[[str], bool]) -> list[str]:
    for delimiter in _DELIMITERS:
        with contextlib.suppress(csv.Error):
            split = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            cells = list(map(text_of, split))
            if sum(map(bool, cells)) > 1 and any(map(is_cell, cells)):
                return cells
    return [text_of(line)]
