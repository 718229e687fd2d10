"""The wider market day by day, from all the files that tell of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats
from capctl.market.quotes import Keys, Quotes, packed

# Share classes whose counts are this close each carry the whole company's.
_SAME_COUNT = 0.02


class QuotedDay(NamedTuple):
    """One day of one file."""

    quotes: Quotes
    row: int


class Quote(NamedTuple):
    """One figure of one stock, and where it is from."""

    value: float
    day: date
    quotes: Quotes


@dataclass(frozen=True, eq=False)
class WiderMarket:
    """A day may have several files, as when there is one for each exchange."""

    by_day: Mapping[date, Sequence[QuotedDay]] = field(default_factory=dict)
    # The names of the files that have no day, or are of one after --as-of.
    unused: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.by_day)

    def days(self, figure: str) -> list[date]:
        """Return the days on which some file gives a figure, in order."""
        return sorted(
            day
            for day, files in self.by_day.items()
            if any(figure in each.quotes.figures for each in files)
        )

    def files(self, figure: str, day: date) -> list[QuotedDay]:
        return [each for each in self.by_day.get(day, ()) if figure in each.quotes.figures]

    def only(self, quotes: Quotes) -> "WiderMarket":
        """Return what one of the files tells."""
        days = self.by_day.items()
        return WiderMarket({day: [f for f in files if f.quotes is quotes] for day, files in days})

    def values(self, figure: str, day: date, keys: Keys) -> Floats:
        """Return a day's figure for each key, from the first file that has it, or NaN."""
        found = np.full(len(keys), np.nan)
        for quotes, row in self.files(figure, day):
            found = np.where(np.isnan(found), quotes.values(figure, row, keys), found)
        return found

    def coverage(self, figure: str, keys: Keys) -> dict[date, int]:
        """Return how many of these stocks have a figure on each day, in order of time."""
        return {
            day: int(np.isfinite(self.values(figure, day, keys)).sum()) for day in self.days(figure)
        }

    def nearest(self, figure: str, key: str, day: date) -> Quote | None:
        """Return a stock's last figure up to a day, or else its first after."""
        keys = packed([key])
        for each in by_nearness(self.days(figure), day):
            for quotes, row in self.files(figure, each):
                if not np.isnan(value := quotes.values(figure, row, keys)[0]):
                    return Quote(float(value), each, quotes)
        return None


def same_count(one: float, other: float) -> bool:
    """Whether two share classes are each given their whole company's count."""
    return math.isclose(one, other, rel_tol=_SAME_COUNT)


def by_nearness(days: Sequence[date], day: date) -> list[date]:
    """Return the days up to `day` from the last back, and then the later ones."""
    return sorted(days, key=lambda each: (each > day, abs(each - day)))
