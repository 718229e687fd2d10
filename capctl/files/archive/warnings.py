"""Warn of what is doubtful in the files that a run uses."""

import bisect
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import median, median_low

from capctl.files.archive import dates
from capctl.files.archive.comparing import differences
from capctl.files.archive.inventory import Inventory, Unusable
from capctl.inputs.currencies import not_dollars
from capctl.inputs.equities import MOST_MISSING
from capctl.market.fund_day import FundDay
from capctl.market.tickers import key_of
from capctl.notices import Doubt, Notices
from capctl.rulebook.parents import Parent
from capctl.rulebook.schedule import Calendar
from capctl.words import count, listing, percent

# A file whose weights total this much less than the other files' has lost rows.
_MOST_BELOW_USUAL = 0.01
# A warning names this many files or stocks, and counts the rest.
_NAMED = 3
# This many files show how a folder's files are usually named.
_RECENT_FILES = 5
_REDATE = "Date each file by the closes that it holds, and not by the day of its download."


@dataclass
class FileDoubts:
    """Each method warns of one kind of doubt, among the days that it is given."""

    inventory: Inventory
    calendar: Calendar
    as_of: date
    notices: Notices
    irrelevant: Collection[str]

    @property
    def _name(self) -> str:
        return self.inventory.store.name

    def _warn(self, code: str, text: str) -> None:
        if code not in self.irrelevant:
            self.notices.warn(code, text)

    def of_copies(self, days: Sequence[Sequence[FundDay]]) -> None:
        """Name the files that differ from the first of their day, which is the one used."""
        opening = f"{self._name} has files of one day that differ"
        for used, *others in days:
            for other in others:
                if tickers := differences(used, other):
                    detail = (
                        f"{_called(used)} is used and not {other.file}, which differs in "
                        f"{listing(tickers, _NAMED)}"
                    )
                    remedy = "Delete the file that is wrong."
                    self.notices.doubt(
                        [Doubt("archive-copies", opening, other.file, detail, remedy)]
                    )

    def of_contents(self, days: Sequence[FundDay]) -> None:
        """Warn of what was found when these files were read: their currency, totals and rows."""
        name, label = self._name, self.inventory.store.label
        if foreign := [each for each in days if each.remarks.currency]:
            where = name if len(foreign) == len(days) else label(foreign[-1].file)
            self._warn("currency", not_dollars(where, foreign[-1].remarks.currency))
        if short := self._incomplete(days)[::-1]:
            totals = (
                f"{percent(each.remarks.weight_total, 0)} in {_called(each)}" for each in short
            )
            self._warn(
                "incomplete-file",
                f"{name} has weights that total only {listing(totals, _NAMED)}. Such a file may be "
                "cut off, or list only a part of the fund. Download it again.",
            )
        self.notices.doubt(
            Doubt(
                "repeated-row",
                f"{name} has more than one row for a stock, and only the largest is counted",
                ticker,
                f"{ticker} in {_called(each)}",
                "Delete the row that is wrong.",
                rank=each.day.toordinal(),
                about=(key_of(ticker),),
            )
            for each in days
            for ticker in each.remarks.repeated
        )
        if scraps := sorted({ticker for each in days for ticker in each.remarks.scraps}):
            self.notices.record(f"{name}: left out a scrap under the ticker of", scraps)
        # Files of one layout draw the same warning, so only the newest is quoted.
        said = (notice for each in days for notice in self.inventory.store.notices(each.file))
        for notice in {each.code: each for each in said if each.code}.values():
            self.notices.add(notice)

    def _incomplete(self, days: Sequence[FundDay]) -> list[FundDay]:
        """Return the files whose weights fall short, unless whole files on both sides fill in."""
        usual = median(min(each.remarks.weight_total, 1) for each in days)
        least = max(1 - MOST_MISSING, usual - _MOST_BELOW_USUAL)
        whole = {each.day for each in days if each.remarks.weight_total >= least}
        short = (each for each in days if each.day not in whole)
        shift = self.calendar.shift
        return [each for each in short if not {shift(each.day, -1), shift(each.day, 1)} <= whole]

    def of_dates(
        self, days: Sequence[FundDay], closed: Sequence[FundDay], stale: Sequence[FundDay]
    ) -> None:
        """Warn if the files seem to be of other days than they were given.

        `closed` has the files that are dated on a weekend or a holiday, and `stale` those that
        were passed over for repeating the prices before them.
        """
        name, parent = self._name, Parent.usual().schedule
        if traded := list(dates.new_closes_off_session(closed, days, self.calendar)):
            self._warn(
                "archive-dates",
                f"The files in {name} may be dated a session late: {_called(traded[-1])} has new "
                f"closes, though the market was shut that day. {_REDATE}",
            )
        elif shifted := list(dates.shifted_updates(days, parent)):
            effective, shown = shifted[-1]
            way = "late" if shown > effective else "early"
            self._warn(
                "archive-dates",
                f"The files in {name} may be dated a session {way}: the share updates made at the "
                f"close of {effective} first show on {shown}. {_REDATE}",
            )
        if titled := [(each, text) for each in days if (text := dates.unread_title(each))]:
            each, text = titled[-1]
            self._warn(
                "archive-dates",
                f"{name} has {count(len(titled), 'file')} whose title may give another day than "
                f'the name, which is used: {_called(each)} says "{text}". {_REDATE}',
            )
        if stuck := [_called(each) for each in stale if days[0].day < each.day < days[-1].day]:
            said = f"{name} has stale files, with the same prices as an earlier one, so it skips"
            self.notices.note(said, stuck)

    def of_ambiguous(self, start: date, end: date) -> None:
        """Name the files that may be of these days, and are not used as their date is open."""
        found = [
            f"{file} ({listing(readings, last='or')})"
            for file, readings in self.inventory.ambiguous.items()
            if any(start <= day <= end for day in readings)
        ]
        if found:
            self.notices.warn(
                "ambiguous-date",
                f"{self._name} has files whose date can be read in two ways, so they are not used: "
                f"{listing(found, _NAMED)}.",
                remedy="Give --date-order mdy or dmy.",
            )

    def of_newest(
        self, good: Sequence[FundDay], copies: Sequence[FundDay], unusable: Sequence[Unusable]
    ) -> None:
        """Warn if a file seems newer than the last `good` one, of whose day there are `copies`."""
        newest = good[-1]
        next_session = self.calendar.shift(newest.day, 1)
        if next_session > self.as_of:
            return
        reasons = [
            each.reason
            for each in unusable
            if (each.day >= next_session if each.day else self._came_after(each.file, newest))
        ]
        if reasons := reasons or self._stuck(good, copies):
            self._warn(
                "newest-file",
                f"The newest file in {self._name} cannot be used, so the holdings end on "
                f"{newest.day}. {reasons[-1]}",
            )

    def _came_after(self, file: str, newest: FundDay) -> bool:
        """Return whether an undated file was downloaded after all the dated ones, by its name."""
        if file in self.inventory.ambiguous or self.as_of < max(self.inventory.files):
            return False
        return dates.is_downloaded_after(file, newest.file)

    def _stuck(self, good: Sequence[FundDay], copies: Sequence[FundDay]) -> list[str]:
        """Describe the repeats of the newest file whose names promise a later day."""
        recent = map(self._sessions_late, good[-1 - _RECENT_FILES : -1])
        # With nothing to go by, a file may be named for the morning after.
        usual = median_low([late for late in recent if late is not None] or [1])
        label = self.inventory.store.label
        return sorted(
            f"{label(each.file)} says that it is of {each.day}, so the download may be stuck."
            for each in copies
            if len(copies) > 1 and (self._sessions_late(each) or 0) > usual
        )

    def _sessions_late(self, day: FundDay) -> int | None:
        """Return how many sessions ended between a file's own day and the day in its name."""
        named, sessions = self.inventory.dating.named(day.file), self.calendar.ordinals
        if named is None or named > self.as_of:
            return None
        own, later = (bisect.bisect_left(sessions, each.toordinal()) for each in (day.day, named))
        return later - own


def _called(day: FundDay) -> str:
    return f"{day.file} ({day.day})" if day.file else f"the table of {day.day}"
