"""Lay blocks out as lines of text. A number is never cut: text gives way, or the line runs over."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

from capctl.outputs.document import Bar, Block, Cell, Gap, Heading, Link, Text, TextTable

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_WIDEST_LABEL, _NARROWEST, _BAR = 28, 6, 6


class Fitted(NamedTuple):
    """A table's printable cells, with each column's width, which is 0 for one that is dropped."""

    rows: list[list[Text | Bar]]
    widths: list[int]
    gap: int


def printable(text: str) -> str:
    """A user's text, without anything that a terminal would obey."""
    return _CONTROL.sub("?", text)


def wrap(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    ) or [""]


def plain(blocks: Iterable[Block], width: int) -> str:
    lines = (
        "".join(part.text for part in line) for block in blocks for line in lines_of(block, width)
    )
    return "".join(f"{line.rstrip()}\n" for line in lines)


def lines_of(block: Block, width: int) -> Iterator[list[Text]]:
    if isinstance(block, Heading):
        block = Text(block.text, "strong")
    if isinstance(block, Text) and block.is_unbroken:
        yield [Text(" " * block.indent + printable(block.text), block.tone)]
    elif isinstance(block, Text):
        margin, number = " " * block.indent, re.match(r"\d+\. |- ", block.text)
        lines = wrap(block.text, width, margin, margin + " " * (number.end() if number else 0))
        yield from ([Text(line, block.tone)] for line in lines)
    elif isinstance(block, Link):
        yield from lines_of(Text(block.text), width)
        yield [Text(printable(block.address), "faint")]
    elif isinstance(block, Gap):
        yield []
    elif isinstance(block, TextTable):
        yield from ([Text(" " * block.indent), *line] for line in _table(block, width))


def _printable(cell: Cell) -> Text | Bar:
    if isinstance(cell, Bar):
        return cell
    return Text(printable(cell)) if isinstance(cell, str) else Text(printable(cell.text), cell.tone)


def fitted(table: TextTable, width: int, *, bars: bool) -> Fitted:
    """The headers are the first row, if there are any."""
    head = [[Text(header, "strong") for header in table.headers]] if table.headers else []
    rows = [[_printable(cell) for cell in row] for row in (*head, *table.rows)]
    texts = [[getattr(row[at], "text", "") for row in rows] for at in range(len(table.layout))]
    most = {"l": _WIDEST_LABEL, "b": 0, "B": 0}
    widths = [
        min(max(map(cell_len, column), default=0), most.get(kind, 10_000))
        for column, kind in zip(texts, table.layout, strict=True)
    ]
    width -= table.indent
    bars = bars and "b" in table.layout.lower()
    # Bars close the columns up, and are the first thing to go on a narrow screen.
    fixed = [size for size, kind in zip(widths, table.layout, strict=True) if kind not in "cw"]
    if bars and (bars := sum(fixed) + len(widths) + _BAR + _NARROWEST <= width):
        widths[table.layout.lower().index("b")] = _BAR
    gap = 1 if bars and sum(fixed) + _BAR + 2 * len(widths) + 2 * _NARROWEST > width else 2
    for at, kind in enumerate(table.layout):
        if kind in "cw":
            others = [size for place, size in enumerate(widths) if size and place != at]
            room = width - sum(others) - gap * len(others)
            widths[at] = min(widths[at], max(room, 20) if kind == "w" else room)
            if kind == "c" and (room < _NARROWEST or not any(texts[at][1:])):
                widths[at] = 0
    shown = [size for size in widths if size]
    return Fitted(rows, widths, gap if sum(shown) + gap * (len(shown) - 1) <= width else 1)


def _table(table: TextTable, width: int) -> Iterator[list[Text]]:
    rows, widths, gap = fitted(table, width, bars=False)
    columns = [at for at, size in enumerate(widths) if size]
    for number, row in enumerate(rows):
        cells = {at: cell for at in columns if isinstance(cell := row[at], Text)}
        stacks = [
            wrap(cell.text, widths[at]) if table.layout[at] == "w" else [cell.text]
            for at, cell in cells.items()
        ]
        for texts in zip_longest(*stacks, fillvalue=""):
            line = []
            for at, text in zip(cells, texts, strict=True):
                line += _cell(text, cells[at], table.layout[at], widths[at], gap)
            yield line
        if number == 0 and table.headers:
            yield [Text("-" * (sum(widths) + gap * (len(columns) - 1)), "faint")]


def _cell(text: str, cell: Text, kind: str, width: int, gap: int) -> list[Text]:
    if kind in "lc" and cell_len(text) > width:
        text = set_cell_size(text, width - 1) + "~"
    padding = " " * max(width - cell_len(text), 0)
    before, after = (padding, "") if kind == "r" else ("", padding)
    return [Text(before), Text(text, cell.tone), Text(after + " " * gap)]
