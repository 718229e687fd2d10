"""Notice when the days of an archive's files seem to be wrong."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from capctl.files.archive.comparing import changed_counts, traded_between
from capctl.market.fund_day import FundDay
from capctl.rulebook.index import Index
from capctl.rulebook.schedule import Calendar
from capctl.tables.cells import day_within
from capctl.tables.dating import DOWNLOAD_DAYS
from capctl.tables.vocabulary import pattern

# A quarter's share updates change the counts of more than this part of the stocks: in IVV, a third
# or more. They are on the wrong day if that day has this many times the effective date's changes.
_UPDATED, _TIMES_MORE = 0.1, 5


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
