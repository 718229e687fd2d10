"""What a result shows, before it is drawn for a terminal or a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

Tone = Literal["", "strong", "faint", "good", "bad", "notice"]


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
class Table:
    """`layout` has a letter per column: l(eft), r(ight), c(ropped to fit) or w(rapped to fit)."""

    headers: Sequence[str]
    layout: str
    rows: Sequence[Sequence[str | Text]]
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


Block = Text | Heading | Gap | Table | Bars | Plot
