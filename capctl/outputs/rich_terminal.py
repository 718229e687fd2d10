"""Let rich draw blocks for a terminal, in the widths that `terminal` has fitted."""

import io
from collections.abc import Iterable

import rich.bar
import rich.box
import rich.table
import rich.text
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.segment import Segment, Segments
from rich.style import Style

from capctl.outputs import terminal
from capctl.outputs.document import Bar, Block, Text, TextTable

_STYLES = {"": "none", "strong": "bold", "faint": "dim", "good": "green", "bad": "red"}
_STYLES |= {"notice": "yellow", "lead": "bold"}
# rich measures every cell of a table, so a longer one is given to it ready laid out.
_MOST_ROWS = 150


def drawn(blocks: Iterable[Block], width: int, *, color: bool, unicode: bool) -> str:
    sink = io.StringIO()
    console = Console(
        file=sink,
        width=width,
        height=25,
        force_terminal=True,
        legacy_windows=False,
        color_system="standard" if color else None,
    )
    for block in blocks:
        table = _table(block, width) if isinstance(block, TextTable) and unicode else None
        console.print(table or _laid_out(block, width), crop=False)
    return "".join(f"{line.rstrip()}\n" for line in sink.getvalue().splitlines())


def _laid_out(block: Block, width: int) -> Segments:
    segments = []
    for line in terminal.lines_of(block, width):
        while line and not line[-1].text.strip():
            line.pop()
        segments += [Segment(part.text, Style.parse(_STYLES[part.tone])) for part in line]
        segments.append(Segment.line())
    return Segments(segments)


def _table(block: TextTable, width: int) -> RenderableType | None:
    """None if it is too long, or so wide that rich would cut digits."""
    if len(block.rows) > _MOST_ROWS:
        return None
    rows, widths, gap = terminal.fitted(block, width, bars=True)
    shown = [at for at, size in enumerate(widths) if size]
    if not rows or sum(widths) + gap * (len(shown) - 1) + block.indent > width:
        return None
    table = rich.table.Table(
        box=rich.box.SIMPLE_HEAD,
        show_edge=False,
        show_header=bool(block.headers),
        padding=(0, gap - 1, 0, 0),
        pad_edge=False,
        border_style="dim",
    )
    header = rows.pop(0) if block.headers else [Text("")] * len(widths)
    for at in shown:
        kind = block.layout[at]
        justify: rich.console.JustifyMethod = "right" if kind == "r" else "left"
        overflow: rich.console.OverflowMethod = "fold" if kind == "w" else "ellipsis"
        table.add_column(
            _cell(header[at]),
            width=widths[at],
            justify=justify,
            no_wrap=kind != "w",
            overflow=overflow,
        )
    for row in rows:
        table.add_row(*(_cell(row[at]) for at in shown))
    return Padding(table, (0, 0, 0, block.indent), expand=False)


def _cell(cell: Text | Bar) -> RenderableType:
    if isinstance(cell, Text):
        return rich.text.Text(cell.text, _STYLES[cell.tone])
    begin, end = sorted((1, 1 + cell.share * (abs(cell.share) > 0.04)))
    return rich.bar.Bar(2, begin, end, color="green" if cell.share > 0 else "red")


def labelled(label: str, text: str) -> str:
    """A notice whose first word stands out."""
    color = {"Error": "red", "Warning": "yellow"}.get(label)
    return text.replace(label, Style(color=color, bold=True).render(label), 1) if color else text
