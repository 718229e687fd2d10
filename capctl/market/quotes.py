"""What one file says of the wider market, on one day or on many."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capctl.arrays import Floats, Ints
from capctl.tables.cells import Day
from capctl.tables.dating import NO_DAY

Keys = NDArray[np.bytes_]
UNDATED = 0
# Every key in an array takes the room of the longest.
_KEY_BYTES = 100


def packed(keys: Sequence[str] | NDArray[np.object_]) -> Keys:
    """Return tickers' keys in the form in which `Quotes` looks them up."""
    return np.array([key.encode()[:_KEY_BYTES] for key in keys], dtype=np.bytes_)


def packed_labels(lines: bytes) -> bytes:
    """Return labels compressed. They are most of a file, and a run reads few of them."""
    return zlib.compress(lines, 1)


class Label(NamedTuple):
    """What a file says of a stock in words. Any of it may be empty."""

    name: str = ""
    # A GICS sector, and a GICS sub-industry.
    sector: str = ""
    sub_industry: str = ""
    ticker: str = ""
    exchange: str = ""
    # A screener's own sector and industry, which are not GICS.
    other_sector: str = ""
    other_industry: str = ""


@dataclass(frozen=True, eq=False)
class Quotes:
    """Each figure is a matrix with a row for each day and a column for each key, NaN if unknown.

    The figures are any of `price`, `volume`, `adv`, `iwf`, `outstanding` (a company's shares),
    `held` (a fund's shares, which are float shares on the fund's own scale) and `cap_ratio` (a
    stated market cap over price x stated shares, against the file's usual one).
    """

    file: str
    # In ascending order.
    keys: Keys
    # As ordinals, in ascending order. A file that gives no date has one day, `UNDATED`.
    days: Ints
    figures: Mapping[str, Floats]
    # A line for each key, with tabs between the parts of its `Label`, by `packed_labels`.
    labels: bytes
    # The date that it states, if it is of one day. Whether the month comes first may be open.
    stated: Day = NO_DAY
    # The currency of its prices, unless that is US dollars.
    currency: str = ""
    # Whether `outstanding` is its market caps over its prices, and not counts that it states.
    from_caps: bool = False
    # Whether its prices differ from the closes that the other inputs have for its day.
    is_off_close: bool = False

    def with_figure(self, figure: str, values: Floats | None) -> "Quotes":
        """Return the same file with other values of one figure, or with none."""
        figures = {name: each for name, each in self.figures.items() if name != figure}
        return replace(self, figures=figures if values is None else figures | {figure: values})

    def with_keys(self, by_column: Mapping[int, bytes]) -> "Quotes":
        """Return the same file with other keys for some stocks."""
        keys = np.array([by_column.get(at, key) for at, key in enumerate(self.keys)], np.bytes_)
        order = np.argsort(keys)
        figures = {name: each[:, order] for name, each in self.figures.items()}
        labels = packed_labels(b"\n".join(self._labels[at] for at in order))
        return replace(self, keys=keys[order], figures=figures, labels=labels)

    def split(self, keys: Keys, factors: Floats) -> "Quotes":
        """Return the same file as if these stocks had split by these factors."""
        by_column = np.ones(len(self.keys) + 1)
        by_column[self.columns(keys)] = factors
        powers = {"price": -1, "outstanding": 1, "held": 1, "volume": 1}
        figures = self.figures.items()
        split = {name: each * by_column[:-1] ** powers.get(name, 0) for name, each in figures}
        return replace(self, figures=split)

    def columns(self, keys: Keys) -> Ints:
        """Return where each key is, or -1."""
        found = self.keys.searchsorted(keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[found] == keys, found, -1)

    def values(self, figure: str, row: int, keys: Keys) -> Floats:
        """Return one figure of one day for each key."""
        if figure not in self.figures:
            return np.full(len(keys), np.nan)
        columns = self.columns(keys)
        return np.where(columns >= 0, self.figures[figure][row, columns], np.nan)

    def label(self, key: str) -> Label:
        column = self.columns(packed([key]))[0]
        return self.label_at(column) if column >= 0 else Label()

    def columns_named(self, word: str) -> list[int]:
        """Return the columns whose labels have this word, which is in lower case."""
        wanted = word.encode()
        return [at for at, line in enumerate(self._labels) if wanted in line.lower()]

    def label_at(self, column: int) -> Label:
        return Label(*self._labels[column].decode().split("\t"))

    @cached_property
    def _labels(self) -> list[bytes]:
        return zlib.decompress(self.labels).split(b"\n")
