"""What one file of an archive says that the fund held on one day."""

from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import msgspec

from capctl.arrays import Floats
from capctl.market.tickers import key_of


class Label(NamedTuple):
    ticker: str
    name: str
    sector: str
    identifier: str


class Remarks(msgspec.Struct, array_like=True):
    """What is odd about a day's file. It is told only to a run that uses that day."""

    # The most that its weights can total, given their rounding.
    weight_total: float = 1.0
    # The currency of its prices, unless that is US dollars.
    currency: str = ""
    # The tickers that have a repeated row, and those that also have a scrap under them.
    repeated: list[str] = []
    scraps: list[str] = []
    # The lines of its title that have a year in them, if none was read as its date.
    titles: list[str] = []


@dataclass(frozen=True)
class FundDay:
    """The equities of one file, as published: a price may be zero and a count negative."""

    day: date
    # A line of text for each stock, with tabs between the parts of a `Label`. Most days have the
    # same text, so that it is taken apart once.
    text: str
    prices: Floats
    counts: Floats
    # Whether the file shows its own end, as by a footer.
    ends: bool = True
    # Its path within the archive. It is empty if the archive is one table.
    file: str = ""
    remarks: Remarks = field(default_factory=Remarks)

    @property
    def labels(self) -> list[Label]:
        return labels_and_keys(self.text)[0]

    @property
    def keys(self) -> list[str]:
        return labels_and_keys(self.text)[1]


@lru_cache(maxsize=1024)
def labels_and_keys(text: str) -> tuple[list[Label], list[str]]:
    """Return the labels in a `FundDay.text`, and the key of each one's ticker."""
    lines = list(map(_parsed_line, text.split("\n")))
    return [label for label, _ in lines], [key for _, key in lines]


@lru_cache(maxsize=50_000)
def _parsed_line(line: str) -> tuple[Label, str]:
    label = Label(*line.split("\t"))
    return label, key_of(label.ticker)
