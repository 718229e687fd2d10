"""The day that a whole file is of. Every kind of input is dated here.

What a file states comes first, then the day whose closes it has, and last the day in its path.
"""

import contextlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from pathlib import PurePath
from typing import NamedTuple

from capctl.errors import InputError
from capctl.notices import Notices
from capctl.tables.cells import Day, day_within
from capctl.tables.readings import is_ambiguous
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import listing

# A longer line is a disclaimer, whose dates are not the file's.
LONGEST_TITLE = 120
# A file is often named for the day of its download, which may be this many days after its own.
DOWNLOAD_DAYS = 7
NO_DAY = Day(None, None)

_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:(\d\d)(\d\d)|[-_./](\d\d)[-_./](\d\d))(?!\d)")
_YEAR_LAST = re.compile(
    r"(?:(?<!\d)\d\d?[-_. ](?:\d\d?|[A-Za-z]{3,9})|[A-Za-z]{3,9}[-_ ]\d\d?,?)"
    r"[-_. ](?:19|20)\d\d(?!\d)"
)


class Clue(Enum):
    """What tells a file's day."""

    STATED = auto()
    CLOSES = auto()
    PATH = auto()


class FileDay(NamedTuple):
    """A file's day, if that can be told, and how."""

    day: date | None = None
    clue: Clue | None = None
    # The day that the file states, if its closes show that to be only the day of its download.
    overruled: date | None = None
    # The days that it may be of, if nothing shows whether its month or its day comes first.
    readings: tuple[date, ...] = ()

    def warn_if_ambiguous(self, file: str, notices: Notices) -> None:
        if self.readings:
            where = "has a date in its name" if self.clue is Clue.PATH else "states a date"
            notices.warn(
                "ambiguous-date",
                f"{where} which is {listing(self.readings, last='or')}, so it is taken as undated.",
                file=file,
                remedy="Give --date-order mdy or dmy.",
            )


@dataclass(frozen=True)
class Dating:
    """Dates files. An order is 0 if the month comes before the day, and 1 if the day is first."""

    # By --date-order, and as the dates that other files state, or have in their paths, show it.
    order: int | None = None
    stated_order: int | None = None
    path_order: int | None = None

    @classmethod
    def among(cls, files: Iterable[tuple[str, Day]], order: int | None) -> "Dating":
        """Return the dating for some neighbours, given each one's path and the date it states."""
        every = list(files)
        in_paths = (day_in_path(path) for path, stated in every if not any(stated))
        return cls(order, _one_order(stated for _, stated in every), _one_order(in_paths))

    def named(self, path: str) -> date | None:
        """Return the day in a path."""
        order = self.path_order if self.order is None else self.order
        return _settled(day_in_path(path), order)

    def day_of(self, path: str, stated: Day = NO_DAY, closes: Sequence[date] = ()) -> FileDay:
        """Return a file's day. `closes` has the days whose closes its prices are, best first."""
        if day := self._stated(path, stated):
            earlier = [each for each in closes if 0 < (day - each).days <= DOWNLOAD_DAYS]
            if earlier and day not in closes:
                return FileDay(max(earlier), Clue.CLOSES, overruled=day)
            return FileDay(day, Clue.STATED)
        clue, hinted = (Clue.STATED, stated) if any(stated) else (Clue.PATH, day_in_path(path))
        if closes:
            return FileDay(
                next((each for each in closes if each in hinted), closes[0]), Clue.CLOSES
            )
        if clue is Clue.PATH and (day := self.named(path)):
            return FileDay(day, clue)
        readings = tuple(filter(None, hinted))
        return FileDay(None, clue if readings else None, readings=readings)

    def _stated(self, path: str, stated: Day) -> date | None:
        """Choose a date's reading: by the option, the day of the download or the neighbours."""
        if not any(stated):
            return None
        if day := _settled(stated, self.order):
            return day
        if named := self.named(path):
            for each in filter(None, stated):
                if 0 <= (named - each).days <= DOWNLOAD_DAYS:
                    return each
        return _settled(stated, self.stated_order)


def _settled(day: Day, order: int | None) -> date | None:
    if not is_ambiguous(day):
        return day.mdy or day.dmy
    return None if order is None else day[order]


def order_shown(day: Day) -> int | None:
    """Return 0 if a date can be read only with the month first, and 1 if only with the day."""
    if (day.mdy is None) == (day.dmy is None):
        return None
    return 0 if day.mdy else 1


def _one_order(days: Iterable[Day]) -> int | None:
    """Return the order of month and day that these dates show, if they show just one."""
    orders = set(map(order_shown, days)) - {None}
    return orders.pop() if len(orders) == 1 else None


def stated_in(table: Table, column: str = "date") -> Day:
    """Return the one date that a table states: in a column, or else in a title or a footer."""
    if days := sorted(set(table.dates(column).tolist()) - {0}):
        if len(days) > 1:
            shown = listing(map(date.fromordinal, days), 3)
            raise InputError(f"{table.file} must be as of one date, but has {shown}.")
        return Day(date.fromordinal(days[0]), date.fromordinal(days[0]))
    return in_title(table.grid.margin)


def as_of(table: Table, column: str = "date") -> date | None:
    """Return the day that a table states. If that can be read in two ways, warn of it."""
    if not any(stated := stated_in(table, column)):
        return None
    found = Dating(table.date_order).day_of(PurePath(table.file).name, stated)
    found.warn_if_ambiguous(table.file, table.notices)
    return found.day


def in_title(lines: Iterable[str]) -> Day:
    """Return the first date that follows words such as "as of"."""
    for text in lines:
        marker = pattern("as_of").search(text) if len(text) < LONGEST_TITLE else None
        if marker and (day := day_within(text[marker.end() :])):
            return day
    return NO_DAY


def day_in_path(path: str) -> Day:
    """Return the date in a file's name, or else in the nearest folders that have one.

    It may be spread over folders, as in 2025/07/14/holdings.csv, or have its year last.
    """
    parts = PurePath(path).parts
    for start in reversed(range(len(parts))):
        text = "/".join(parts[start:])
        for found in _YEAR_FIRST.finditer(text):
            with contextlib.suppress(ValueError):
                day = date(*(int(part) for part in found.groups() if part))
                return Day(day, day)
        for found in _YEAR_LAST.finditer(text):
            if days := day_within(found[0].replace("_", "-")):
                return days
    return NO_DAY
