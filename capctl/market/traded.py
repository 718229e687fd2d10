"""Each ticker's value traded: day by day, or as an average that a file states."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from capctl.arrays import Floats, Ints, Texts
from capctl.market.quotes import packed
from capctl.market.wider import WiderMarket, by_nearness

# Days of volume rest on the last three months, as S&P's MDVT does.
_RECENT = timedelta(91)


@dataclass(frozen=True, eq=False)
class ValueTraded:
    """Each day's figures have a place for each ticker's key, and a spare last one of NaN."""

    column_of: dict[str, int]
    daily: dict[date, Floats]
    stated: dict[date, Floats]
    # The last day that matters.
    last: date

    @classmethod
    def of(cls, wider: WiderMarket, keys: Iterable[str], last: date) -> "ValueTraded":
        """Take these tickers' figures, up to the last day that matters."""
        column_of = {key: at for at, key in enumerate(dict.fromkeys(keys))}
        wanted = packed([*column_of, ""])
        daily = {
            day: wider.values("price", day, wanted) * wider.values("volume", day, wanted)
            for day in wider.days("volume")
            if day <= last
        }
        stated = {day: wider.values("adv", day, wanted) for day in wider.days("adv")}
        daily = {day: row for day, row in daily.items() if (row > 0).any()}
        return cls(column_of, daily, stated, last)

    def __bool__(self) -> bool:
        return bool(self.daily or self.stated)

    @property
    def recent_days(self) -> list[date]:
        newest = max(self.daily, default=date.max)
        return [day for day in self.daily if day > newest - _RECENT]

    def median(self, names: Sequence[Texts], days: Sequence[date]) -> tuple[Floats, Ints]:
        """Return each stock's median over those days, and how many days that rests on.

        `names` has an array of keys for each time at which the stocks may have had other tickers.
        """
        rows = self._rows(self.daily, names, [day for day in days if day in self.daily])
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanmedian(rows, axis=0), (~np.isnan(rows)).sum(axis=0)

    def average(self, names: Sequence[Texts], day: date) -> Floats:
        """Return each stock's stated average: the last up to a day, or else the first after."""
        rows = self._rows(self.stated, names, by_nearness(list(self.stated), day))
        return np.asarray(rows[np.isnan(rows).argmin(axis=0), np.arange(rows.shape[1])])

    def _rows(
        self, figures: dict[date, Floats], names: Sequence[Texts], days: Sequence[date]
    ) -> Floats:
        """Return a row for each day and a column for each stock, and a last row of NaN."""
        rows = np.full((len(days) + 1, len(names[0])), np.nan)
        matrix = np.array([figures[day] for day in days]).reshape(
            len(days), len(self.column_of) + 1
        )
        for keys in names:
            columns = [self.column_of.get(key, -1) for key in keys]
            rows[:-1] = np.where(np.isnan(rows[:-1]), matrix[:, columns], rows[:-1])
        return rows
