"""Give each file of an archive its day, and notice when the days seem to be wrong."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from capctl.files.archive.comparing import changed_counts, traded_between
from capctl.inputs.fund_days import DayHeading
from capctl.market.fund_day import FundDay
from capctl.rulebook.index import Index
from capctl.rulebook.schedule import Calendar
from capctl.tables.cells import Day, day_within
from capctl.tables.dating import DOWNLOAD_DAYS, order_shown, settled
from capctl.tables.paths import day_in_path
from capctl.tables.readings import is_ambiguous
from capctl.tables.vocabulary import pattern

# A quarter's share updates change the counts of more than this part of the stocks: in IVV, a third
# or more. They are on the wrong day if that day has this many times the effective date's changes.
_UPDATED, _TIMES_MORE = 0.1, 5
_ORDERS = {"mdy": 0, "dmy": 1}


class Dating:
    """Tells a file's day from its title or its date column, and failing those from its path."""

    def __init__(
        self, headings: Mapping[str, Sequence[DayHeading]], lone_name: str, date_order: str | None
    ) -> None:
        """`lone_name` is the archive's own name, which dates an archive that is a single file."""
        self._lone_name, self._given = lone_name, _ORDERS.get(date_order or "")
        every = [(file, each) for file, some in headings.items() for each in some]
        self._in_titles = _one_order(each.day for _, each in every if each.mdy != each.dmy)
        undated = (file + each.member for file, each in every if not (each.mdy or each.dmy))
        self._in_names = _one_order(filter(None, map(day_in_path, undated)))

    def named(self, file: str) -> date | None:
        """Return the day in a file's path."""
        day = day_in_path(file or self._lone_name)
        return day and settled(day, self._in_names if self._given is None else self._given, None)

    def day_of(self, file: str, stated: Day | None) -> date | None:
        """Return the day of a file that states this date, or None if it cannot be told."""
        if not stated or not any(stated):
            return self.named(file)
        if not is_ambiguous(stated):
            return stated.mdy or stated.dmy
        by_itself = settled(stated, self._given, self.named(file))
        return by_itself or settled(stated, self._in_titles, None)

    def readings(self, file: str, stated: Day) -> list[date]:
        """Return the days that a file may be of, when `day_of` cannot tell."""
        return [each for each in (stated if any(stated) else day_in_path(file) or ()) if each]


def _one_order(days: Iterable[Day]) -> int | None:
    """Return the order of month and day that these dates show, if they show just one."""
    orders = set(map(order_shown, days)) - {None}
    return orders.pop() if len(orders) == 1 else None


def is_downloaded_after(file: str, other: str) -> bool:
    """Return whether two names differ only in their numbers, and the first has the higher.

    That is how a browser names one download after another: h.csv, h (1).csv, h (2).csv.
    """
    words = [re.sub(r"[\W\d_]", "", name) for name in (file, other)]
    numbers = [list(map(int, re.findall(r"\d{1,18}", name))) for name in (file, other)]
    return words[0] == words[1] and numbers[0] > numbers[1]


def unread_title(day: FundDay) -> str | None:
    """Return a line of a file's title that may give another day than its name, which was used."""
    for text in day.remarks.titles:
        if stated := day_within(text):
            near = any(each and abs((each - day.day).days) <= DOWNLOAD_DAYS for each in stated)
            if near and day.day not in stated:
                return text
        elif pattern("as_of").search(text) and str(day.day.year) in text:
            return text
    return None


def new_closes_off_session(
    closed: Iterable[FundDay], days: Sequence[FundDay], calendar: Calendar
) -> Iterator[FundDay]:
    """Yield the files of weekends and holidays that do not repeat the last session's closes."""
    by_day = {each.day: each for each in days}
    for each in closed:
        before = by_day.get(calendar.on_or_before(each.day))
        if before and traded_between(each, before):
            yield each


def shifted_updates(days: Sequence[FundDay], parent: Index) -> Iterator[tuple[date, date]]:
    """Yield each effective date whose share updates show a session late or early, and that day."""
    by_day, calendar = {each.day: each for each in days}, parent.calendar

    def changed_on(day: date) -> float:
        file, before = by_day.get(day), by_day.get(calendar.shift(day, -1))
        return changed_counts(file, before) if file and before else 0.0

    dates = parent.upcoming(days[0].day)
    while (effective := dates.effective_date) <= days[-1].day:
        least = max(_UPDATED, _TIMES_MORE * changed_on(effective))
        for day in (calendar.shift(effective, step) for step in (1, -1)):
            if changed_on(day) > least:
                yield effective, day
        dates = parent.dates(parent.month_after(dates.month))
