"""Daily closes and volumes."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.market.actions import moment
from capctl.market.lines import Lines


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

    def rows(self, days: Iterable[date]) -> Ints:
        wanted = np.array([day.toordinal() for day in days], dtype=np.intp)
        rows = self.ordinals.searchsorted(wanted)
        return np.where(np.append(self.ordinals, 0)[rows] == wanted, rows, -1)

    def columns(self, keys: Iterable[str]) -> Ints:
        return np.array([self.column_of.get(key, -1) for key in keys], dtype=np.intp)

    def covers(self, day: date) -> bool:
        return bool(self.rows([day])[0] >= 0)

    def last_day_by(self, day: date) -> date | None:
        row = self.ordinals.searchsorted(day.toordinal(), "right")
        return date.fromordinal(self.ordinals[row - 1]) if row else None

    def on(self, day: date, keys: Iterable[str]) -> Floats:
        closes: Floats = self.closes[self.rows([day])[0], self.columns(keys)]
        return closes

    def latest(self, key: str, day: date) -> tuple[float, date] | None:
        """A ticker's last close on or before `day`."""
        end = self.ordinals.searchsorted(day.toordinal(), "right")
        closes = self.closes[:end, self.column_of.get(key, -1)]
        if not len(rows := np.flatnonzero(~np.isnan(closes))):
            return None
        return float(closes[rows[-1]]), date.fromordinal(self.ordinals[rows[-1]])

    def mark(self, lines: Lines, day: date) -> Lines:
        """Give lines the closes of `day`, or else the last before it, if newer than their own."""
        closes = self.on(day, lines.key)
        found = ~np.isnan(closes)
        price = np.where(found, closes, lines.price)
        priced = np.where(found, moment(day), lines.priced)
        for row in np.flatnonzero(~found) if self else ():
            last = self.latest(lines.key[row], day)
            if last and (np.isnan(price[row]) or moment(last[1]) >= priced[row]):
                price[row], priced[row] = last[0], moment(last[1])
        return replace(lines, price=price, priced=priced)

    def days_matching(self, lines: Lines) -> list[date]:
        """The days whose closes are these lines' prices."""
        sample = slice(None, None, max(1, len(lines) // 200))
        closes = self.closes[:-1, self.columns(lines.key[sample])]
        gaps = np.abs(closes / lines.price[sample] - 1)
        enough = (~np.isnan(gaps)).sum(axis=1) * 2 > gaps.shape[1]
        same = enough & ~(gaps > 1e-6).any(axis=1)
        return [date.fromordinal(day) for day in self.ordinals[same]]

    def median_traded(self, keys: Iterable[str], days: Iterable[date]) -> tuple[Floats, Ints]:
        """Each ticker's median daily value traded, and the number of days it rests on."""
        assert self.volumes is not None
        cells = np.ix_(self.rows(days), self.columns(keys))
        traded = self.closes[cells] * self.volumes[cells]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanmedian(traded, axis=0), (~np.isnan(traded)).sum(axis=0)
