"""What one file of an archive says that the fund held on one day."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from capctl.arrays import Floats
from capctl.market.tickers import key_of


class Label(NamedTuple):
    ticker: str
    name: str
    sector: str
    identifier: str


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
    file: str = ""

    @property
    def labels(self) -> list[Label]:
        return _parsed(self.text)[0]

    @property
    def keys(self) -> list[str]:
        return _parsed(self.text)[1]


@lru_cache(maxsize=1024)
def _parsed(text: str) -> tuple[list[Label], list[str]]:
    labels = [Label(*line.split("\t")) for line in text.split("\n")]
    return labels, [key_of(label.ticker) for label in labels]
