"""What one file says of the wider market, on one day or on many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from capctl.arrays import Floats, Ints

Keys = NDArray[np.bytes_]
UNDATED = 0


def packed(keys: Sequence[str] | NDArray[np.object_]) -> Keys:
    """Return tickers' keys in the form in which `Quotes` looks them up."""
    return np.array([key.encode() for key in keys], dtype=np.bytes_)


@dataclass(frozen=True, eq=False)
class Quotes:
    """Each figure is a matrix with a row for each day and a column for each key, NaN if unknown.

    The figures are any of `price`, `volume`, `adv`, `iwf`, `outstanding` (a company's shares) and
    `held` (a fund's shares, which are float shares on the fund's own scale).
    """

    file: str
    # In ascending order.
    keys: Keys
    # As ordinals, in ascending order. A file that gives no date has one day, `UNDATED`.
    days: Ints
    figures: Mapping[str, Floats]
    # A line for each key, with its name and its GICS sector on either side of a tab.
    labels: bytes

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

    def label(self, key: str) -> tuple[str, str]:
        """Return a stock's name and sector, either of which may be empty."""
        column = self.columns(packed([key]))[0]
        name, _, sector = (self._labels[column].decode() if column >= 0 else "").partition("\t")
        return name, sector

    @cached_property
    def _labels(self) -> list[bytes]:
        return self.labels.split(b"\n")
