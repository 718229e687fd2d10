"""What a result shows, before it is drawn for a terminal or a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

Tone = Literal["", "strong", "lead", "faint", "good", "bad", "notice"]


@dataclass(frozen=True)
class Text:
    """A paragraph, or a table cell with a tone."""

    text: str
    tone: Tone = ""
    indent: int = 0


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Gap:
    """An empty line."""


@dataclass(frozen=True)
class PageBreak:
    """What follows starts a new sheet of paper."""


@dataclass(frozen=True)
class Bar:
    """A table cell that draws a signed share, from -1 to 1. Plain text leaves its column out."""

    share: float


Cell = str | Text | Bar


@dataclass(frozen=True)
class Table:
    """`layout` has a letter per column: l(eft), r(ight), c(ropped) or w(rapped) to fit, or b(ar).

    A capital B is a bar that a page draws large, as a chart.
    """

    headers: Sequence[str]
    layout: str
    rows: Sequence[Sequence[Cell]]
    indent: int = 0


@dataclass(frozen=True)
class Bars:
    """Weights side by side, against limits. Only a page draws charts."""

    series: Sequence[str]
    rows: Sequence[tuple[str, Sequence[float]]]
    marks: Sequence[tuple[str, float]]


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float]
    limits: Sequence[float] = ()


@dataclass(frozen=True)
class Plot:
    days: Sequence[date]
    series: Sequence[Series]
    # (day, kind, description)
    events: Sequence[tuple[date, str, str]]
    in_percent: bool = False


Block = Text | Heading | Gap | PageBreak | Table | Bars | Plot
