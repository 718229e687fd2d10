"""The date that a whole file is as of."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from capctl.errors import InputError
from capctl.tables.cells import Day, day_within
from capctl.tables.paths import day_in_name
from capctl.tables.readings import is_ambiguous
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import listing

# A longer line is a disclaimer, whose dates are not the file's.
LONGEST_TITLE = 120
# A file is often named for the day of its download, which may be this many days after its own.
DOWNLOAD_DAYS = 7


def as_of(table: Table, column: str = "date") -> date | None:
    """Return the file's one date: from a column, or from a title or a footer."""
    if days := sorted(set(table.dates(column).tolist()) - {0}):
        if len(days) > 1:
            shown = listing(map(date.fromordinal, days), 3)
            raise InputError(f"{table.file} must be as of one date, but has {shown}.")
        return date.fromordinal(days[0])
    day, text = in_title(table.grid.margin)
    if day is None:
        return None
    if found := settled(day, table.date_order, day_in_name(Path(table.file))):
        return found
    table.notices.warn(
        "ambiguous-date",
        f'{table.file} says "{text}", which is {day.mdy} or {day.dmy}, so it is taken as '
        "undated. Give --date-order mdy or dmy.",
    )
    return None


def in_title(lines: Iterable[str]) -> tuple[Day | None, str]:
    """Return the first date that follows words such as "as of", and the line that has it."""
    for text in lines:
        marker = pattern("as_of").search(text) if len(text) < LONGEST_TITLE else None
        if marker and (day := day_within(text[marker.end() :])):
            return day, text
    return None, ""


def order_shown(day: Day) -> int | None:
    """Return 0 if a date can be read only with the month first, and 1 if only with the day."""
    if (day.mdy is None) == (day.dmy is None):
        return None
    return 0 if day.mdy else 1


def settled(day: Day, order: int | None, named: date | None) -> date | None:
    """Choose a date's reading: by the order if that is known, or else by the file's name."""
    if not is_ambiguous(day):
        return day.mdy or day.dmy
    if order is not None:
        return day[order]
    near = [each for each in day if each and named and 0 <= (named - each).days <= DOWNLOAD_DAYS]
    return near[0] if near else None
