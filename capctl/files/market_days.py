"""Find the day of each file about the wider market. A screener's export does not state one."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from capctl.market.lines import Snapshot
from capctl.market.prices import Prices
from capctl.market.quotes import UNDATED, Quotes, packed
from capctl.market.wider import QuotedDay, WiderMarket
from capctl.notices import Notices
from capctl.rulebook.schedule import Calendar
from capctl.tables.paths import day_in_name
from capctl.words import count, listing

# Two quotes of one close differ by no more than their rounding to a cent.
_HALF_A_CENT = 0.00501
# This many stocks tell one day from another as well as all of them do.
_SAMPLE = 60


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
        shared = np.flatnonzero(~np.isnan(prices))
        shared = shared[:: max(1, len(shared) // _SAMPLE)]
        same, tested = self._prices.matches(self._columns[shared], prices[shared], _HALF_A_CENT)
        counts = zip(self._days, same.tolist(), tested.tolist(), strict=True)
        return {day: part / whole for day, part, whole in counts if whole}


def dated(
    files: Sequence[Quotes],
    closes: Sequence[Callable[[], KnownCloses]],
    calendar: Calendar,
    newest: date,
    as_of: date | None,
    notices: Notices,
) -> WiderMarket:
    """Return the files by day, less those after `as_of`, and name those that have no day.

    Each of `closes` is asked for only if the ones before it do not date a file. A table that has
    neither a date nor prices is taken to be of the `newest` day.
    """
    days: dict[Quotes, date] = {}
    unmatched, strangers = list[Quotes](), list[Quotes]()
    for quotes in (each for each in files if each.days[0] == UNDATED):
        # A mirror's files have the same names each day, so each day needs a folder.
        named = day_in_name(Path(quotes.file)) or day_in_name(Path(quotes.file).parent)
        if "price" not in quotes.figures:
            days[quotes] = named or newest
            continue
        matched, compared = _matching_day(quotes, closes, named)
        if matched:
            days[quotes] = matched
        elif named and (session := calendar.on_or_before(named)) not in compared:
            days[quotes] = session
        elif not (named and as_of and named > as_of):
            (unmatched if compared else strangers).append(quotes)
    strangers = [each for each in strangers if not _dated_by_its_folder(each, days)]
    _report(unmatched, strangers, notices)

    by_day: dict[date, list[QuotedDay]] = defaultdict(list)
    for quotes in files:
        stated = [date.fromordinal(day) for day in quotes.days if day != UNDATED]
        for row, day in enumerate([days[quotes]] if quotes in days else stated):
            if day <= (as_of or date.max):
                by_day[day].append(QuotedDay(quotes, row))
    if by_day:
        span = f"{count(len(by_day), 'day')} from {min(by_day)} to {max(by_day)}"
        notices.record(f"The files about the wider market give {span}.")
    used = {each.quotes for day in by_day.values() for each in day}
    return WiderMarket(dict(by_day), [each.file for each in files if each not in used])


def _matching_day(
    quotes: Quotes, closes: Sequence[Callable[[], KnownCloses]], named: date | None
) -> tuple[date | None, set[date]]:
    """Return the day whose closes most of a file's prices are, and the days that were tried."""
    compared: set[date] = set()
    for known in closes:
        agreement = known().agreement(quotes)
        compared.update(agreement)
        best = max(agreement, key=lambda day: (agreement[day], day == named, day), default=None)
        if best and agreement[best] > 0.5:
            return best, compared
    return None, compared


def _dated_by_its_folder(quotes: Quotes, days: dict[Quotes, date]) -> bool:
    """Give a small exchange's file the day of the files beside it, if they have but one."""
    folder = Path(quotes.file).parent
    beside = {day for each, day in days.items() if Path(each.file).parent == folder}
    if len(beside) == 1:
        days[quotes] = beside.pop()
    return quotes in days


def _report(unmatched: Sequence[Quotes], strangers: Sequence[Quotes], notices: Notices) -> None:
    if unmatched:
        notices.warn(
            "market-file",
            "These files are not used, since their prices match no day's closes in the other "
            f"inputs: {listing((each.file for each in unmatched), 30)}. A file that was saved "
            "during the day never matches. For a day that the other inputs lack, put the date in "
            "the file's name, as in screener_2025-05-21.csv.",
        )
    if strangers:
        notices.note(
            "These files are not used, since they have no date, and no stock by whose closes to "
            "find one",
            [each.file for each in strangers],
        )
