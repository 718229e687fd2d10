"""Hold the prices in each file about the wider market against the known closes.

That tells the day of a screener's export, which states none, and the rate of another currency.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capctl.market.lines import Snapshot
from capctl.market.prices import Prices
from capctl.market.quotes import UNDATED, Quotes, packed
from capctl.market.wider import QuotedDay, WiderMarket
from capctl.notices import Notices
from capctl.rulebook.schedule import Calendar
from capctl.tables.dating import Clue, Dating, FileDay
from capctl.words import count

# Two quotes of one close differ by no more than their rounding to a cent.
_HALF_A_CENT = 0.00501
# This many stocks tell one day from another as well as all of them do.
_SAMPLE = 60
# Prices in another currency are this near to one ratio with the closes, and it takes this many.
_ONE_RATE, _FEWEST_FOR_A_RATE = 0.001, 3


class KnownCloses:
    """Closes from the other inputs, against which a file's prices are held."""

    def __init__(self, prices: Prices) -> None:
        self._prices, self._keys = prices, packed(list(prices.column_of))
        self._columns = prices.columns(prices.column_of)
        self._days = [date.fromordinal(day) for day in prices.ordinals]

    @classmethod
    def of_snapshot(cls, snapshot: Snapshot, calendar: Calendar) -> "KnownCloses":
        day, lines = np.array([calendar.on_or_before(snapshot.day).toordinal()]), snapshot.lines
        return cls(Prices.observed(day, lines.key, lines.price[np.newaxis]))

    def agreement(self, quotes: Quotes) -> dict[date, float]:
        """Return for each day the part of a file's prices that are its closes, if it has any."""
        prices = quotes.values("price", 0, self._keys)
        if quotes.currency and not np.isnan(prices).all():
            return {day: float(bool(self.rate(quotes, 0, day))) for day in self._days}
        shared = np.flatnonzero(~np.isnan(prices))
        shared = shared[:: max(1, len(shared) // _SAMPLE)]
        same, tested = self._prices.matches(self._columns[shared], prices[shared], _HALF_A_CENT)
        counts = zip(self._days, same.tolist(), tested.tolist(), strict=True)
        return {day: part / whole for day, part, whole in counts if whole}

    def rate(self, quotes: Quotes, row: int, day: date) -> float | None:
        """Return the one factor that turns most of a file's prices into a day's closes, if any."""
        if day not in self._days:
            return None
        closes = self._prices.closes[self._days.index(day), self._columns]
        ratios = closes / quotes.values("price", row, self._keys)
        if len(ratios := ratios[ratios > 0]) < _FEWEST_FOR_A_RATE:
            return None
        middle = float(np.median(ratios))
        return middle if np.mean(np.abs(ratios / middle - 1) < _ONE_RATE) > 0.5 else None


class _Match(NamedTuple):
    # The days whose closes most of a file's prices are, best first, and all that could be tried.
    days: list[date]
    compared: set[date]


@dataclass
class MarketDays:
    """Gives each file its day. A name is often the day of the download, so closes come first."""

    at_hand: Sequence[KnownCloses]
    # Returns closes that take time to read, given the day in a file's name if it has one.
    further: Callable[[date | None], Iterable[KnownCloses]]
    calendar: Calendar
    as_of: date | None
    date_order: int | None
    notices: Notices

    def dated(self, files: Sequence[Quotes]) -> WiderMarket:
        """Return the files by day, in dollars, and say which of them have no day."""
        dating = Dating.among([(each.file, each.stated) for each in files], self.date_order)
        days: dict[Quotes, list[date]] = {}
        timeless, unmatched, strangers = list[Quotes](), list[Quotes](), list[Quotes]()
        off_close: set[Quotes] = set()
        for quotes in files:
            if len(quotes.days) > 1:
                days[quotes] = [date.fromordinal(day) for day in quotes.days]
                continue
            told = dating.day_of(quotes.file, quotes.stated)
            match = self._match(quotes, told)
            found = dating.day_of(quotes.file, quotes.stated, match.days)
            if day := self._day(quotes, found, match):
                days[quotes] = [day]
                if day in match.compared and not match.days:
                    off_close.add(quotes)
            elif found.readings:
                found.warn_if_ambiguous(quotes.file, self.notices)
                self.notices.account.pass_over(quotes.file, "its date can be read in two ways")
            elif "price" not in quotes.figures:
                timeless.append(quotes)
            elif not (found.day and self.as_of and found.day > self.as_of):
                (unmatched if match.compared else strangers).append(quotes)
        self._report(unmatched, [each for each in strangers if not _dated_by_folder(each, days)])

        by_day: dict[date, list[QuotedDay]] = defaultdict(list)
        for quotes in filter(days.__contains__, files):
            priced = self._in_dollars(quotes, days[quotes])
            if quotes in off_close:
                priced = replace(priced, is_off_close=True)
            for row, day in enumerate(days[quotes]):
                by_day[day].append(QuotedDay(priced, row))
        if known := [day for day in by_day if day <= (self.as_of or day)]:
            span = f"{count(len(known), 'day')} from {min(known)} to {max(known)}"
            self.notices.record(f"The files about the wider market give {span}.")
        unused = [each.file for each in files if each not in days and each not in timeless]
        return WiderMarket(dict(by_day), timeless, unused)

    def _match(self, quotes: Quotes, told: FileDay) -> _Match:
        """Return the days whose closes a file has, by the first source of closes that shows any."""
        compared: set[date] = set()
        if "price" not in quotes.figures:
            return _Match([], compared)
        # A date that a file states is only checked against the closes at hand.
        is_stated = told.day and told.clue is Clue.STATED
        for sources in (self.at_hand, () if is_stated else self.further(told.day)):
            for known in sources:
                agreement = known.agreement(quotes)
                compared.update(agreement)
                if (best := max(agreement.values(), default=0)) > 0.5:
                    days = [day for day, part in agreement.items() if part == best]
                    return _Match(sorted(days, reverse=True), compared)
        return _Match([], compared)

    def _day(self, quotes: Quotes, found: FileDay, match: _Match) -> date | None:
        """Return the day to use a file for. A name that the closes contradict gives none."""
        if found.overruled:
            self.notices.note(
                f"says that it is of {found.overruled}, but has the closes of {found.day}, and is "
                "taken as of that day.",
                file=quotes.file,
            )
        if found.day is None or found.clue is not Clue.PATH or "price" not in quotes.figures:
            return found.day
        session = self.calendar.on_or_before(found.day)
        return None if session in match.compared else session

    def _in_dollars(self, quotes: Quotes, days: Sequence[date]) -> Quotes:
        """Return a file with its prices in the currency of the known closes, or without them."""
        if not quotes.currency or "price" not in quotes.figures:
            return quotes
        rates = np.array([self._rate(quotes, row, day) for row, day in enumerate(days)], float)
        unit = f"has prices in {quotes.currency}"
        if not np.isnan(rates).all():
            if np.nanmax(np.abs(rates - 1)) > _ONE_RATE:
                said = f"{unit}, which are converted at the rate that the known closes show."
                self.notices.note(said, file=quotes.file)
            return quotes.with_figure("price", quotes.figures["price"] * rates[:, np.newaxis])
        self.notices.warn(
            "currency",
            f"{unit}, and no other input has that day's closes to convert them by, so they are "
            "not used.",
            file=quotes.file,
            remedy="Give a file that is priced in dollars.",
        )
        return quotes.with_figure("price", None)

    def _rate(self, quotes: Quotes, row: int, day: date) -> float | None:
        return next(filter(None, (each.rate(quotes, row, day) for each in self.at_hand)), None)

    def _report(self, unmatched: Sequence[Quotes], strangers: Sequence[Quotes]) -> None:
        for each in (*unmatched, *strangers):
            self.notices.account.pass_over(each.file, "its day cannot be found")
        if unmatched:
            self.notices.warn(
                "market-file",
                "These files are not used, since their prices match no day's closes in the other "
                "inputs",
                [each.file for each in unmatched],
                remedy="A file that was saved during the day never matches. For a day that the "
                "other inputs lack, put the date in the file's name, as in "
                "screener_2025-05-21.csv.",
            )
        if strangers:
            self.notices.note(
                "These files are not used, since they have no date, and no stock by whose closes "
                "to find one",
                [each.file for each in strangers],
            )


def _dated_by_folder(quotes: Quotes, days: dict[Quotes, list[date]]) -> bool:
    """Give a small exchange's file the day of the undated files beside it, if they have but one."""
    folder = Path(quotes.file).parent
    beside = {
        own[0]
        for each, own in days.items()
        if Path(each.file).parent == folder and each.days[0] == UNDATED
    }
    if len(beside) == 1:
        days[quotes] = [beside.pop()]
    return quotes in days
