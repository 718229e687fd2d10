"""Daily closes and volumes by ticker, as files give them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.market.basis import Basis
from capctl.market.lines import Lines

# A snapshot's price is a close if it is this near to it, relatively.
_SAME = 1e-6
# This many stocks tell one day from another as well as all of them do.
_SAMPLE = 200
# A close and a weight agree if they are this near, which allows for the weight's rounding.
_AGREEING = 0.01


@dataclass(frozen=True)
class Prices:
    """A row per day and a column per ticker, NaN where there is no close.

    Each matrix has a spare last row and column of NaN, so that -1 can stand for "not here".
    """

    file: str = ""
    ordinals: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    column_of: dict[str, int] = field(default_factory=dict)
    closes: Floats = field(default_factory=lambda: np.full((1, 1), np.nan))
    volumes: Floats | None = None
    undated: bool = False
    # The `Basis` of each close. With none, the user gave them all.
    bases: Floats | None = None

    @classmethod
    def observed(cls, ordinals: Ints, keys: Iterable[str], closes: Floats) -> "Prices":
        """Return published closes, from a matrix that has no spare row or column."""
        closes = np.pad(closes, (0, 1), constant_values=np.nan)
        column_of = {key: at for at, key in enumerate(keys)}
        bases = np.full(closes.shape, float(Basis.OBSERVED))
        return cls("", ordinals, column_of, closes, bases=bases)

    def __bool__(self) -> bool:
        return bool(len(self.ordinals))

    @property
    def last_day(self) -> date:
        return date.fromordinal(self.ordinals[-1])

    def dated(self, day: date) -> "Prices":
        """Take closes that came without a date as those of `day`."""
        if not self.undated:
            return self
        return replace(self, ordinals=np.array([day.toordinal()]), undated=False)

    def through(self, day: date) -> "Prices":
        """Return the closes up to that day."""
        return self if self.undated else self._of_days(self.ordinals <= day.toordinal())

    def covering(self, keys: Texts) -> "Prices":
        """Return only the days that have closes for most of these stocks."""
        return self._of_days(
            (self.closes[:-1, self.columns(keys)] > 0).sum(axis=1) * 2 >= len(keys)
        )

    def on(self, day: date, keys: Texts | Sequence[str]) -> Floats:
        """Return some stocks' closes of one day, or NaN."""
        row = self.ordinals.searchsorted(day.toordinal()) if self.covers(day) else -1
        return np.asarray(self.closes[row, self.columns(keys)])

    def _of_days(self, kept: Mask) -> "Prices":
        rows = np.append(np.flatnonzero(kept), -1)
        return replace(
            self,
            ordinals=self.ordinals[rows[:-1]],
            closes=self.closes[rows],
            volumes=None if self.volumes is None else self.volumes[rows],
            bases=None if self.bases is None else self.bases[rows],
        )

    def filled(self, other: "Prices") -> "Prices":
        """Return these closes with their gaps filled from the other's, each with its own basis."""
        ours, theirs = self.aligned(other)
        assert ours.bases is not None and theirs.bases is not None
        gaps = np.isnan(ours.closes) & ~np.isnan(theirs.closes)
        closes = np.where(gaps, theirs.closes, ours.closes)
        return replace(ours, closes=closes, bases=np.where(gaps, theirs.bases, ours.bases))

    def aligned(self, other: "Prices") -> tuple["Prices", "Prices"]:
        """Return both sets of prices with the same rows and columns."""
        days, keys = np.union1d(self.ordinals, other.ordinals), self.column_of | other.column_of
        return self._on_grid(days, keys), other._on_grid(days, keys)

    def _on_grid(self, ordinals: Ints, keys: Iterable[str]) -> "Prices":
        """Return these prices laid out on more days and keys, with each close's basis stated."""
        column_of = {key: at for at, key in enumerate(keys)}
        columns = np.array([column_of[key] for key in self.column_of], dtype=np.intp)
        cells = np.ix_(ordinals.searchsorted(self.ordinals), columns)

        def spread(values: Floats) -> Floats:
            matrix = np.full((len(ordinals) + 1, len(column_of) + 1), np.nan)
            matrix[cells] = values[:-1, list(self.column_of.values())]
            return matrix

        bases = np.full(self.closes.shape, float(Basis.GIVEN)) if self.bases is None else self.bases
        return replace(
            self,
            ordinals=ordinals,
            column_of=column_of,
            closes=spread(self.closes),
            volumes=None if self.volumes is None else spread(self.volumes),
            bases=spread(bases),
        )

    def columns(self, keys: Iterable[str]) -> Ints:
        return np.array([self.column_of.get(key, -1) for key in keys], dtype=np.intp)

    def covers(self, day: date) -> bool:
        return self.last_day_by(day) == day

    def last_day_by(self, day: date) -> date | None:
        row = self.ordinals.searchsorted(day.toordinal(), "right")
        return date.fromordinal(self.ordinals[row - 1]) if row else None

    def matches(self, columns: Ints, prices: Floats, within: Floats | float) -> tuple[Ints, Ints]:
        """Return for each day how many of the prices are its closes, and how many it could test."""
        gaps = np.abs(self.closes[:-1, columns] - prices)
        return (gaps <= within).sum(axis=1), (~np.isnan(gaps)).sum(axis=1)

    def implied(self, day: date, keys: Sequence[str] | Texts, per_share: Floats) -> Floats | None:
        """Return the prices of a fund's file that has none, or None if most of it lacks a close.

        Its weights per share give every price but for one factor, which the closes supply. So they
        price a stock that the closes lack. They also stand where a close disagrees, as one that is
        adjusted for a later split does, so that the check of the closes catches it.
        """
        own = self.on(day, keys)
        if np.isnan(own).sum() * 2 > len(own):
            return None
        if np.isnan(factors := own / per_share).all():
            return np.asarray(own)
        implied = per_share * np.nanmedian(factors)
        contradicted = np.abs(own / implied - 1) > _AGREEING
        return np.asarray(np.where(np.isnan(own) | contradicted, implied, own))

    def days_matching(self, lines: Lines) -> list[date]:
        """Return the days that have closes for most of these lines, all equal to their prices."""
        sample = slice(None, None, max(1, len(lines) // _SAMPLE))
        prices = lines.price[sample]
        same, tested = self.matches(self.columns(lines.key[sample]), prices, prices * _SAME)
        matching = (same == tested) & (tested * 2 > len(prices))
        return [date.fromordinal(day) for day in self.ordinals[matching]]
