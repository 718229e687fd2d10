"""Undo what Excel does to a CSV file whose delimiter is not the one that it expects.

Excel then opens each line as one cell. Saved again, the line may be quoted as a whole, followed by
Excel's own delimiter, or in the first column of a workbook. A line that had Excel's delimiter in
it is split there, over the next cells.
"""

import itertools
import re
from collections.abc import Iterable, Sequence

from capctl.errors import InputError
from capctl.tables.layout import SEARCHED_ROWS, Row
from capctl.tables.records import SEARCHED_BYTES, Records

_QUOTED = rb'"(?:[^"\n]++|"")*+"'
_QUOTED_LINE = re.compile(rb"\n(" + _QUOTED + rb")[;,]*\r?$", re.MULTILINE)
_WRAPPED_LINE = re.compile(_QUOTED + rb"[;,]*|[^;,]*+,[^;]*+;+")


def unwrapped_text(records: Records, header: Sequence[str] | None) -> bytes | None:
    """Return the CSV file that was saved into one column of this one, or None if none was.

    `header` is the header that the file has as it stands, if one was found.
    """
    head = records.data[:SEARCHED_BYTES]
    lines = [line.rstrip() for line in head.split(b"\n", SEARCHED_ROWS)[:SEARCHED_ROWS]]
    wrapped = list(filter(_WRAPPED_LINE.fullmatch, lines))
    is_mostly_wrapped = len(wrapped) * 2 > sum(bool(line.strip(b" ;,")) for line in lines)
    if header is None:
        if not is_mostly_wrapped:
            return None
        outer = "," if any(line.endswith(b",") for line in wrapped) else ";"
    else:
        outer = "," if records.delimiter == ";" else ";"
        mark = records.delimiter.encode()
        # A row whose other cells are empty, such as "A, Inc",,, is not wrapped.
        is_wrapped = is_mostly_wrapped and not any(line.endswith(mark) for line in wrapped)
        is_wrapped = is_wrapped or header[-1].endswith(outer)
        if len(header) < 2 or not (is_wrapped or _has_quoted_row(records, head, len(header))):
            return None
    rows = Records(records.data, outer, records.file, trim=False).rows()
    return _lines(rows, outer, records.file)


def _has_quoted_row(records: Records, head: bytes, width: int) -> bool:
    """Return whether a whole row is one quoted cell. Excel quotes the lines that have a quote."""
    for line in itertools.islice(_QUOTED_LINE.finditer(head), SEARCHED_ROWS):
        inner = line[1][1:-1].replace(b'""', b'"')
        if b'"' in inner or b";" in inner:
            rows = Records(inner, records.delimiter, records.file).head(1)
            if rows and len(rows[0][1]) == width and not _is_sentence(inner, records.delimiter):
                return True
    return False


def _is_sentence(text: bytes, delimiter: str) -> bool:
    """Return whether each delimiter has a space after it, as in a footer's prose."""
    return text.count(delimiter.encode()) == text.count(f"{delimiter} ".encode())


def unwrapped_sheet(rows: Sequence[Row], file: str) -> bytes | None:
    """Return the CSV file whose lines are in a sheet's first column, or None if they are not."""
    head = [cells for _, cells in rows[:SEARCHED_ROWS]]
    lines = [cells for cells in head if re.search("[,;\t|]", str(cells[0]))]
    if len(lines) * 2 <= len(head) or all(any(cells[1:]) for cells in lines):
        return None
    commas, semicolons = (sum(str(cells[0]).count(mark) for cells in lines) for mark in ",;")
    return _lines(rows, ";" if commas > semicolons else ",", file)


def _lines(rows: Iterable[Row], outer: str, file: str) -> bytes:
    """Join each row's cells with Excel's delimiter. Each line keeps the number of its row."""
    text, last = [], 1
    for place, cells in rows:
        # Of "A;1,05", Excel makes the cells "A;1" and 5.
        if any(isinstance(cell, int | float) or str(cell).isdigit() for cell in cells[1:]):
            raise InputError(
                f"{file} was opened in Excel with the wrong delimiter, which split a number on "
                f"row {place} and may have changed it. Use the file as it was before."
            )
        line = outer.join(map(str, cells)).rstrip(outer)
        # A far row in a small file must not become a vast run of empty lines.
        text.append("\n" * min(place - last, SEARCHED_ROWS) + line)
        last = place + line.count("\n")
    return "".join(text).encode()
