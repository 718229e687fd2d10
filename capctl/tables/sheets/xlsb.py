"""Measure an xlsb workbook's sheets, and rewrite the cells that Calamine would read as empty.

Each part of the workbook is a series of records: a type, a length, and that many bytes.
"""

from collections.abc import Iterator

from capctl.tables.sheets.sizes import Extent

_SHEET_START = b"\x81\x01"
# The types of record. Those from 2 to 11 are cells, which begin with a column and a style.
_ROW, _TEXT, _SHARED_TEXT, _SHARED_STRING = 0, 6, 7, 19
_CELLS, _ERRORS = range(2, 12), (3, 11)
_VALUE_AT = 8


def prepare(parts: dict[str, bytes]) -> list[Extent]:
    """Rewrite the faulty cells of each sheet in `parts`, and return the sheets' extents."""
    shared = _records(parts.get("xl/sharedStrings.bin", b""))
    lengths = [len(body) // 2 for kind, body, _ in shared if kind == _SHARED_STRING]
    extents = []
    for name, part in parts.items():
        if part.startswith(_SHEET_START) or name.startswith("xl/worksheets/sheet"):
            parts[name], extent = _prepared(part, lengths)
            extents.append(extent)
    return extents


def _prepared(sheet: bytes, lengths: list[int]) -> tuple[bytes, Extent]:
    """Return the sheet with its errors as text, and its extent."""
    rewritten = bytearray()
    row = rows = columns = cells = characters = 0
    for kind, body, record in _records(sheet):
        if kind == _ROW:
            row = _integer(body, 0)
        elif kind in _CELLS:
            rows, columns = max(rows, row + 1), max(columns, _integer(body, 0) + 1)
            cells += 1
        if kind == _SHARED_TEXT:
            characters += lengths[_integer(body, _VALUE_AT)]
        rewritten += _error_as_text(body) if kind in _ERRORS else record
    return bytes(rewritten), Extent(rows, columns, cells, characters)


def _error_as_text(cell: bytes) -> bytes:
    from xlrd import error_text_from_code

    text: str = error_text_from_code.get(cell[_VALUE_AT], "#")
    body = cell[:_VALUE_AT] + len(text).to_bytes(4, "little") + text.encode("utf-16-le")
    return bytes([_TEXT, len(body)]) + body


def _integer(body: bytes, at: int) -> int:
    return int.from_bytes(body[at : at + 4], "little")


def _records(part: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Yield each record's type, its body, and the whole of it."""
    start = 0
    while start < len(part):
        kind, at = _varint(part, start, 2)
        length, at = _varint(part, at, 4)
        if at + length > len(part):
            raise ValueError("a record runs past the end of its part")
        yield kind, part[at : at + length], part[start : at + length]
        start = at + length


def _varint(part: bytes, start: int, most_bytes: int) -> tuple[int, int]:
    """Return a number that is stored as seven bits to a byte, and the offset after it."""
    number = 0
    for size in range(most_bytes):
        byte = part[start + size]
        number |= (byte & 0x7F) << 7 * size
        if byte < 0x80:
            break
    return number, start + size + 1
