"""What a result shows, before it is drawn for a terminal or a page."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Literal

from msgspec import Struct

Tone = Literal["", "strong", "lead", "faint", "good", "bad", "notice"]


class Text(Struct, frozen=True):
    """A paragraph, or a table cell with a tone."""

    text: str
    tone: Tone = ""
    indent: int = 0
    # A command stays on one line, so that it can be pasted.
    is_unbroken: bool = False


class Remainder(Text, frozen=True):
    """How many rows a table leaves out, and the flag that shows them. A note has no use for it."""


class Heading(Struct, frozen=True):
    text: str


class Link(Struct, frozen=True):
    """A link on a page. A terminal shows its address under its text, on one unbroken line."""

    text: str
    address: str


class Gap(Struct, frozen=True):
    """An empty line."""


class PageBreak(Struct, frozen=True):
    """What follows starts a new sheet of paper."""


class Bar(Struct, frozen=True):
    """A table cell that draws a signed share, from -1 to 1. Plain text leaves its column out."""

    share: float
    # The two ends of its likely range, on the same scale. Only a page draws them.
    span: tuple[float, float] | None = None
    # Whether it is longer than the scale allows.
    is_broken: bool = False


Cell = str | Text | Bar


class TextTable(Struct, frozen=True):
    """`layout` has a letter per column: l(eft), r(ight), c(ropped) or w(rapped) to fit, or b(ar).

    A capital B is a bar that a page draws large, as a chart.
    """

    headers: Sequence[str]
    layout: str
    rows: Sequence[Sequence[Cell]]
    indent: int = 0


class Bars(Struct, frozen=True):
    """Weights side by side, against limits. Only a page draws charts."""

    series: Sequence[str]
    rows: Sequence[tuple[str, Sequence[float]]]
    marks: Sequence[tuple[str, float]]


class Series(Struct, frozen=True):
    name: str
    values: Sequence[float]
    limits: Sequence[float] = ()


class Plot(Struct, frozen=True):
    days: Sequence[date]
    series: Sequence[Series]
    # (day, kind, description)
    events: Sequence[tuple[date, str, str]]
    in_percent: bool = False


Block = Text | Heading | Link | Gap | PageBreak | TextTable | Bars | Plot


def joined(sections: Iterable[list[Block]]) -> list[Block]:
    """Return the sections that have anything in them, with a gap between each two."""
    return [block for section in sections if section for block in (Gap(), *section)][1:]
