"""Choose one good file for each day of an archive, and say what is wrong with the rest."""

import bisect
from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.files.archive.comparing import Misfit, best_first, misfits
from capctl.files.archive.inventory import Inventory, Unusable
from capctl.files.archive.warnings import FileDoubts
from capctl.files.run_inputs import Inputs
from capctl.files.store import Kind, Store
from capctl.inputs.fund_days import ARCHIVE, StoredDay, read_file, read_together
from capctl.market.fund_day import FundDay, labels_and_keys
from capctl.market.prices import Prices
from capctl.rulebook.schedule import Calendar
from capctl.tables.reader import Reader, Source
from capctl.words import count, listing

# This many earlier files are read too, to show whether the first that is wanted is a good one.
_EARLIER_FILES = 3
# This many files at the end are tested at once, so that the last of `days` has a good one.
_NEWEST_FILES = 10


FUND_FILES = Kind(ARCHIVE, StoredDay, read_file, read_together)


def open_archive(
    inputs: Inputs,
    source: Source,
    calendar: Calendar,
    closes: Prices,
    irrelevant: Collection[str] = (),
    *,
    may_be_empty: bool = False,
) -> "ArchiveFiles":
    """Return an archive's files up to --as-of. Its folder is scanned only once in a run."""
    store, as_of = inputs.store(FUND_FILES, source), inputs.request.as_of
    return ArchiveFiles(
        store, inputs.reader, calendar, as_of, closes, irrelevant, may_be_empty=may_be_empty
    )


class ArchiveFiles:
    """An archive's files up to `as_of`. `days` has the sessions that have a file."""

    def __init__(
        self,
        store: Store[StoredDay],
        reader: Reader,
        calendar: Calendar,
        as_of: date | None,
        closes: Prices | None = None,
        irrelevant: Collection[str] = (),
        *,
        may_be_empty: bool = False,
    ) -> None:
        """`closes` are the user's own, which price the files that have no prices.

        `irrelevant` has the codes of the warnings that cannot bear on this run.
        """
        self.name, self._notices, self._calendar = store.name, reader.notices, calendar
        self._as_of = as_of or date.max
        self._inventory = Inventory(store, reader, closes or Prices())
        self._doubts = FileDoubts(
            self._inventory, calendar, self._as_of, reader.notices, irrelevant
        )
        days = sorted(day for day in self._inventory.files if day <= self._as_of)
        self.days = [day for day in days if day in calendar]
        self._closed = sorted(set(days) - set(self.days))
        newest, _ = self._fitting(_best_of_each(self._inventory.copies(self.days[-_NEWEST_FILES:])))
        self.days = [day for day in self.days if not newest or day <= newest[-1].day]
        if not self.days and not may_be_empty:
            raise self._nothing_usable()

    @property
    def unusable(self) -> list[Unusable]:
        """The files that have so far been found to be of no use, with the newest last."""
        known = (each for each in self._inventory.unusable if (each.day or date.min) <= self._as_of)
        return sorted(known, key=lambda each: (each.day or date.min, each.file, each.reason))

    @property
    def faults(self) -> dict[str, str]:
        """Why each of the `unusable` files is so, by its name."""
        return {each.file or str(each.day): each.reason for each in self.unusable}

    def _nothing_usable(self) -> InputError:
        until = f" up to {self._as_of}" if self._as_of < date.max else ""
        advice = "`capctl archive` lists the days to fetch."
        if unusable := self.unusable:
            advice = unusable[-1].reason
        return InputError(f"{self.name} has no usable holdings of a session{until}. {advice}")

    def between(self, start: date, end: date, through: date | None = None) -> list[FundDay]:
        """Return a good file for each day, from the last one on or before `start` to `end`.

        Warn of what is doubtful in them. If the files after some day serve only as hindsight, give
        that day as `through`, and nothing is said of those.
        """
        first = max(bisect.bisect_right(self.days, start) - 1, 0)
        stop = max(bisect.bisect_right(self.days, end), first + 1)
        days, reaches_end = self.days[max(first - _EARLIER_FILES, 0) : stop], stop == len(self.days)
        closed = [day for day in self._closed if day > days[0] and (day <= end or reaches_end)]
        copies = self._inventory.copies(sorted([*days, *closed]))
        off_session = [each for day in closed for each in copies.pop(day, [])]
        good, stale = self._fitting(_best_of_each(copies))
        if not good:
            raise self._nothing_usable()
        good = good[max(sum(each.day <= start for each in good) - 1, 0) :]
        self._record(good, copies, off_session)

        through = max(through or end, good[0].day)
        used = [each for each in good if each.day <= through]
        self._doubts.of_copies([copies[each.day] for each in used])
        self._doubts.of_contents(used)
        self._doubts.of_dates(used, off_session, stale)
        if reaches_end and through >= good[-1].day:
            through = self._as_of
            self._doubts.of_newest(good, copies[good[-1].day], self.unusable)
        self._doubts.of_ambiguous(used[0].day, through)
        return good

    def closes(self, start: date, end: date) -> Prices:
        """Return the prices in the files of some days, even after `as_of`, as they stand.

        They serve to date other files by, and do not count as having been read.
        """
        inventory = self._inventory.aside()
        copies = inventory.copies(sorted(day for day in inventory.files if start <= day <= end))
        sessions = {day: files for day, files in copies.items() if day in self._calendar}
        days = _best_of_each(sessions)
        odd = misfits(days)
        days = [each for at, each in enumerate(days) if at not in odd]
        column_of: dict[str, int] = {}
        columns = {
            text: [column_of.setdefault(key, len(column_of)) for key in labels_and_keys(text)[1]]
            for text in dict.fromkeys(each.text for each in days)
        }
        matrix = np.full((len(days), len(column_of)), np.nan)
        for row, each in enumerate(days):
            matrix[row, columns[each.text]] = each.prices
        ordinals = np.array([each.day.toordinal() for each in days], np.intp)
        return Prices.observed(ordinals, column_of, matrix)

    def _fitting(self, days: list[FundDay]) -> tuple[list[FundDay], list[FundDay]]:
        """Return the files that fit their neighbours, and those of the others that are stale."""
        odd = misfits(days)
        for at, misfit in odd.items():
            self._inventory.reject(days[at].file, days[at].day, f"{misfit.value}.")
        good = [each for at, each in enumerate(days) if at not in odd]
        return good, [days[at] for at, misfit in odd.items() if misfit is Misfit.STALE]

    def _record(
        self, good: Sequence[FundDay], copies: dict[date, list[FundDay]], closed: Sequence[FundDay]
    ) -> None:
        """Put in the manifest which days were used, and what was missing or passed over."""
        first, last = good[0].day, good[-1].day
        parts = [f"{self.name}: used {count(len(good), 'day')} of holdings from {first} to {last}"]
        if missing := set(self._calendar.between(first, last)) - {each.day for each in good}:
            parts.append(f"no file for {listing(sorted(missing), 5)}")
        repeats = sum(len(copies[each.day]) - 1 for each in good)
        repeats += sum(first <= each.day <= last for each in closed)
        if repeats:
            parts.append(f"{count(repeats, 'repeat')} passed over")
        if faults := self.faults:
            parts.append(f"{listing(faults, 3)} cannot be used")
        self._notices.record(" ".join(["; ".join(parts) + ".", *list(faults.values())[-1:]]))
        for each in self.unusable:
            self._notices.account.pass_over(self.name, each.reason)


def _best_of_each(copies: dict[date, list[FundDay]]) -> list[FundDay]:
    """Sort each day's files so that the best comes first, and return those."""
    days = list(copies.values())
    for at, files in enumerate(days):
        if len(files) > 1:
            before = [days[at - 1][:1]] if at else []
            files[:] = best_first(files, [*before, *days[at + 1 : at + 2]])
    return [files[0] for files in days]
