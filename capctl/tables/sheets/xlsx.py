"""Measure an xlsx workbook's sheets, and rewrite the cells that Calamine would read as empty."""

import re

from capctl.tables.cells import UNCOMPUTED
from capctl.tables.sheets.sizes import Extent

# No pattern looks past the next "<", so that unclosed tags cannot make a search slow.
_CELL = rb"<(?:\w+:)?c"
_ROW = rb"<(?:\w+:)?row"
_PLACE = rb"""(?>\s[^<>]*?\br\s*=\s*["'])"""
_PLACED_CELL = re.compile(_CELL + _PLACE + rb"""([A-Za-z]{1,9})(\d{1,12})["'][^<>]*+(?<!/)>""")
_UNPLACED_CELL = re.compile(_CELL + rb"(?=[\s>/])(?!" + _PLACE + rb")")
_PLACED_ROW = re.compile(_ROW + _PLACE + rb"(\d{1,12})")
_UNPLACED_ROW = re.compile(_ROW + rb"(?=[\s>/])(?!" + _PLACE + rb")")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>(\d{1,9})<""")
_ERROR = re.compile(rb"(" + _CELL + rb"""\s[^<>]*?\bt=)["']e["']""")
_FORMULA = re.compile(
    rb"<(?P<x>(?:\w+:)?)c(?P<attributes>(?:\s[^<>]*+)?)(?<!/)>\s*+"
    rb"<(?P=x)f\b(?:[^<>]*/>|[^<>]*>[^<]*</(?P=x)f>)\s*+"
    rb"(?P<value><(?P=x)v\s*/>|<(?P=x)v>(?P<zero>0?)</(?P=x)v>)?\s*+</(?P=x)c>"
)
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")


def prepare(parts: dict[str, bytes]) -> list[Extent]:
    """Rewrite the faulty cells of each sheet in `parts`, and return the sheets' extents."""
    # A program that cannot compute a formula writes 0, and asks Excel to compute it on opening.
    asks = re.search(rb'fullCalcOnLoad="(?:1|true)"', parts.get("xl/workbook.xml", b""))
    shared = next(
        (parts[name] for name in parts if name.lower().endswith("sharedstrings.xml")), b""
    )
    lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si[\s>/]", shared)[1:]]
    extents = []
    for name, part in parts.items():
        if b"sheetData" in part:
            extents.append(_extent(part, lengths))
            parts[name] = _with_faults_as_text(part, zero_is_placeholder=bool(asks))
    return extents


def _extent(sheet: bytes, lengths: list[int]) -> Extent:
    """Return a sheet's extent or a little more. `lengths` are those of the shared strings."""
    rows, letters, cells = 0, set(), 0
    for cell in _PLACED_CELL.finditer(sheet):
        rows, cells = max(rows, int(cell[2])), cells + 1
        letters.add(cell[1].upper())
    last = max(letters, key=lambda each: (len(each), each), default=b"")
    columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
    if _UNPLACED_CELL.search(sheet):
        # A cell or a row that does not say where it is follows the one before.
        sizes = [len(_UNPLACED_CELL.findall(row)) for row in sheet.split(b"row>")]
        rows = max([rows, *map(int, _PLACED_ROW.findall(sheet))])
        rows += len(_UNPLACED_ROW.findall(sheet))
        columns, cells = columns + max(sizes), cells + sum(sizes)
    used = (int(cell[1]) for cell in _SHARED_TEXT.finditer(sheet))
    return Extent(rows, columns, cells, sum(lengths[at] for at in used if at < len(lengths)))


def _with_faults_as_text(sheet: bytes, *, zero_is_placeholder: bool) -> bytes:
    """Return the sheet with its errors, and its formulas that have no result, as text."""

    def uncomputed(cell: re.Match[bytes]) -> bytes:
        kind = _TYPE.search(cell["attributes"])
        is_text = kind is not None and kind[1] in (b"str", b"s", b"b")
        if cell["value"] and (is_text or (cell["zero"] and not zero_is_placeholder)):
            return cell[0]
        prefix, attributes = cell["x"], _TYPE.sub(b"", cell["attributes"])
        value = b"<%bv>%b</%bv>" % (prefix, UNCOMPUTED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)

    return _FORMULA.sub(uncomputed, _ERROR.sub(rb'\1"str"', sheet))
