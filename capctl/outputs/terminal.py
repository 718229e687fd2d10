"""Draw blocks as lines of text. A number is never cut: text gives way, or the line runs over."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from rich.cells import cell_len, set_cell_size

from capctl.outputs.document import Block, Gap, Heading, Table, Text

_CODES = {"strong": "1", "faint": "2", "good": "32", "bad": "31", "notice": "33"}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_WIDEST_LABEL = 28
_NARROWEST = 6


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


def render(blocks: Iterable[Block], width: int, *, color: bool) -> Iterator[str]:
    def paint(text: str, tone: str) -> str:
        return f"\x1b[{_CODES[tone]}m{text}\x1b[0m" if color and tone and text.strip() else text

    for block in blocks:
        if isinstance(block, Heading):
            block = Text(block.text, "strong")
        if isinstance(block, Text):
            margin = " " * block.indent
            number = re.match(r"\d+\. |- ", block.text)
            lines = wrap(block.text, width, margin, margin + " " * (number.end() if number else 0))
            yield from (paint(line, block.tone) for line in lines)
        elif isinstance(block, Gap):
            yield ""
        elif isinstance(block, Table):
            for cells in _table(block, width - block.indent):
                yield (" " * block.indent + "".join(paint(c.text, c.tone) for c in cells)).rstrip()


def _fit(table: Table, rows: list[list[Text]], width: int) -> tuple[list[int], int]:
    """Each column's width, 0 for one that is dropped; and the gap between columns."""
    natural = [max(cell_len(row[at].text) for row in rows) for at in range(len(table.layout))]
    widths = [
        min(size, _WIDEST_LABEL) if kind == "l" else size
        for size, kind in zip(natural, table.layout, strict=True)
    ]
    for at, kind in enumerate(table.layout):
        if kind in "cw":
            others = [size for place, size in enumerate(widths) if size and place != at]
            room = width - sum(others) - 2 * len(others)
            widths[at] = min(widths[at], max(room, 20) if kind == "w" else room)
            if kind == "c" and (room < _NARROWEST or not any(row[at].text for row in rows[1:])):
                widths[at] = 0
    shown = [size for size in widths if size]
    return widths, 2 if sum(shown) + 2 * (len(shown) - 1) <= width else 1


def _table(table: Table, width: int) -> Iterator[list[Text]]:
    rows = [[Text(header, "strong") for header in table.headers]] if table.headers else []
    for row in table.rows:
        cells = (cell if isinstance(cell, Text) else Text(cell) for cell in row)
        rows.append([Text(printable(cell.text), cell.tone) for cell in cells])
    if not rows:
        return
    widths, gap = _fit(table, rows, width)
    columns = [at for at, size in enumerate(widths) if size]
    for number, cells_ in enumerate(rows):
        stacks = [
            wrap(cells_[at].text, widths[at]) if table.layout[at] == "w" else [cells_[at].text]
            for at in columns
        ]
        for texts in zip_longest(*stacks, fillvalue=""):
            line = []
            for at, text in zip(columns, texts, strict=True):
                line += _cell(text, cells_[at], table.layout[at], widths[at], gap)
            yield line
        if number == 0 and table.headers:
            yield [Text("-" * (sum(widths) + gap * (len(columns) - 1)), "faint")]


def _cell(text: str, cell: Text, kind: str, width: int, gap: int) -> list[Text]:
    if kind in "lc" and cell_len(text) > width:
        text = set_cell_size(text, width - 1) + "~"
    padding = " " * max(width - cell_len(text), 0)
    before, after = (padding, "") if kind == "r" else ("", padding)
    return [Text(before), Text(text, cell.tone), Text(after + " " * gap)]
