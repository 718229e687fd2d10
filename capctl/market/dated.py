"""One fact, such as the share count, of every security through time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from capctl.arrays import Ints
from capctl.market.moments import END

Values = NDArray[Any]

_BITS = END.bit_length()


def pair(securities: Ints | int, moments: Ints | int) -> Ints:
    """Pack a security and a moment into one number, which sorts by security and then by moment."""
    return np.asarray((securities << _BITS) | moments)


def unpair(pairs: Ints) -> tuple[Ints, Ints]:
    """Return the securities and the moments that `pair` packed."""
    return pairs >> _BITS, pairs & ((1 << _BITS) - 1)


class Dated:
    """Each security's values through time. A value holds from its moment until the next one's."""

    def __init__(self, first: Values) -> None:
        """`first` is each security's value before anything is stated."""
        self._size = len(first)
        self._pairs, self._values = pair(np.arange(len(first)), 0), first

    def state(self, securities: Ints | int, moments: Ints | int, values: Any) -> None:
        """Set values from these moments on. They replace any already set at the same moments."""
        pairs = np.atleast_1d(pair(securities, moments))
        if not len(pairs):
            return
        values = np.broadcast_to(np.asarray(values, self._values.dtype), pairs.shape)
        pairs = np.concatenate([self._pairs, pairs])
        order = np.argsort(pairs, kind="stable")
        self._pairs, self._values = pairs[order], np.concatenate([self._values, values])[order]

    def at(self, securities: Ints | int, moments: Ints | int) -> Any:
        """Return each security's value at its moment."""
        if len(self._pairs) == self._size and isinstance(moments, int):
            return self._values[securities]
        return self._values[self._pairs.searchsorted(pair(securities, moments), "right") - 1]

    def changes(self, after: int, through: int) -> Ints:
        """Return the pairs of a security and a moment at which a value changes, unless to NaN."""
        moments, values = unpair(self._pairs[1:])[1], self._values
        differs = (values[1:] != values[:-1]) & (values[1:] == values[1:])
        changed: Ints = self._pairs[1:][differs & (moments > after) & (moments <= through)]
        return changed

    def daily(self, closes: Ints, rows: slice = slice(None)) -> Values:
        """Return a row for each security in `rows`, and a column for each ascending moment."""
        first, end, _ = rows.indices(self._size)
        stated = slice(*self._pairs.searchsorted(pair(np.array([first, end]), 0)))
        securities, moments = unpair(self._pairs[stated])
        starts = (securities - first) * len(closes) + closes.searchsorted(moments)
        lengths = np.diff(starts, append=(end - first) * len(closes))
        return np.repeat(self._values[stated], lengths).reshape(end - first, len(closes))
