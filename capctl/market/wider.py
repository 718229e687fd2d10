"""The wider market day by day, from all the files that tell of it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.market.quotes import Keys, Quotes, packed

# Two counts that are this close are one count, as two sources or two share classes give it.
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
    row: int


@dataclass(frozen=True, eq=False)
class WiderMarket:
    """A day may have several files, as when there is one for each exchange."""

    by_day: Mapping[date, Sequence[QuotedDay]] = field(default_factory=dict)
    # The tables that have neither a date nor prices. They are of whatever the newest day is.
    timeless: Sequence[Quotes] = ()
    # The names of the files that have no day, or are of one after --as-of.
    unused: Sequence[str] = ()
    # Whether --market gave any file, even one that is of no use.
    is_given: bool = False

    def __bool__(self) -> bool:
        return bool(self.by_day)

    def known_on(self, newest: date, as_of: date | None) -> "WiderMarket":
        """Return the files up to `as_of`, with the timeless ones as those of the `newest` day."""
        by_day = {day: [*files] for day, files in self.by_day.items() if day <= (as_of or day)}
        for quotes in self.timeless:
            by_day.setdefault(newest, []).append(QuotedDay(quotes, 0))
        kept = {each.quotes for files in by_day.values() for each in files}
        later = [each.file for each in self.every_file if each not in kept]
        return replace(self, by_day=by_day, timeless=(), unused=[*self.unused, *later])

    @property
    def every_file(self) -> list[Quotes]:
        dated = (each.quotes for files in self.by_day.values() for each in files)
        return list(dict.fromkeys([*dated, *self.timeless]))

    def mended(self, mend: Callable[[Quotes], Quotes]) -> "WiderMarket":
        """Return the same days with each file as `mend` gives it."""
        new = {each: mend(each) for each in self.every_file}
        by_day = {
            day: [QuotedDay(new[quotes], row) for quotes, row in files]
            for day, files in self.by_day.items()
        }
        return replace(self, by_day=by_day, timeless=[new[each] for each in self.timeless])

    def split(self, keys: Keys, factors_on: Callable[[date], Floats]) -> "WiderMarket":
        """Return each day's files as if these stocks had split by that day's factors."""
        by_day = dict(self.by_day)
        for day, files in self.by_day.items():
            if ((factors := factors_on(day)) != 1).any():
                by_day[day] = [QuotedDay(each.split(keys, factors), row) for each, row in files]
        return replace(self, by_day=by_day)

    def covering(self, keys: Keys) -> "WiderMarket":
        """Return only the days that price most of these stocks, or that give no prices."""
        priced = self.coverage("price", keys)
        days = (day for day in self.by_day if priced.get(day, len(keys)) * 2 >= len(keys))
        return replace(self, by_day={day: self.by_day[day] for day in days})

    def days(self, figure: str) -> list[date]:
        """Return the days on which some file gives a figure, in order."""
        return sorted(
            day
            for day, files in self.by_day.items()
            if any(figure in each.quotes.figures for each in files)
        )

    def files(self, figure: str, day: date) -> list[QuotedDay]:
        return [each for each in self.by_day.get(day, ()) if figure in each.quotes.figures]

    def names(self, figure: str, days: Sequence[date]) -> list[str]:
        """Return the names of the files that give a figure on those days."""
        files = (each for day in days for each in self.files(figure, day))
        return list(dict.fromkeys(each.quotes.file for each in files))

    def values(self, figure: str, day: date, keys: Keys) -> Floats:
        """Return a day's figure for each key, from the first file that has it, or NaN."""
        found = np.full(len(keys), np.nan)
        for quotes, row in self.files(figure, day):
            found = np.where(np.isnan(found), quotes.values(figure, row, keys), found)
        return found

    def disputed(self, figure: str, day: date, keys: Keys) -> Mask:
        """Return the keys for which two files of one day give plainly different counts."""
        first, found = self.values(figure, day, keys), np.zeros(len(keys), dtype=bool)
        for quotes, row in self.files(figure, day)[1:]:
            found |= np.abs(quotes.values(figure, row, keys) / first - 1) > _SAME_COUNT
        return found

    def coverage(self, figure: str, keys: Keys) -> dict[date, int]:
        """Return how many of these stocks have a figure on each day, in order of time."""
        return {
            day: int(np.isfinite(self.values(figure, day, keys)).sum()) for day in self.days(figure)
        }

    def quotes(
        self, figure: str, keys_on: Callable[[date], Sequence[str]], day: date
    ) -> Iterator[Quote]:
        """Yield a stock's figure from each file: back from a day, and then on from it.

        `keys_on` gives the keys under which a day's file may have the stock, likeliest first.
        """
        for each in by_nearness(self.days(figure), day):
            wanted = packed(keys_on(each))
            for quotes, row in self.files(figure, each):
                values = quotes.values(figure, row, wanted)
                if len(known := values[~np.isnan(values)]):
                    yield Quote(float(known[0]), each, quotes, row)

    def label(self, key: str, part: str) -> str:
        """Return one part of a stock's label, from the newest file that gives it."""
        return next(
            filter(None, (getattr(each.label(key), part) for each in self._newest_first)), ""
        )

    @cached_property
    def _newest_first(self) -> list[Quotes]:
        days = sorted(self.by_day, reverse=True)
        return list(dict.fromkeys(each.quotes for day in days for each in self.by_day[day]))

    def nearest(self, figure: str, key: str, day: date) -> Quote | None:
        """Return a stock's last figure up to a day, or else its first after."""
        return next(self.quotes(figure, lambda _: [key], day), None)


def same_count(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME_COUNT)


def by_nearness(days: Sequence[date], day: date) -> list[date]:
    """Return the days up to `day` from the last back, and then the later ones."""
    return sorted(days, key=lambda each: (each > day, abs(each - day)))
