"""Which files an archive has for each day, and which of its files cannot be used."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from capctl.files.store import Store, digest_of
from capctl.inputs.fund_days import DayHeading, StoredDay
from capctl.market.fund_day import FundDay
from capctl.market.prices import Prices
from capctl.notices import Notices
from capctl.tables.cells import Day
from capctl.tables.dating import Dating, FileDay
from capctl.tables.reader import Reader
from capctl.words import listing

_UNPRICED = (
    "has share counts but no prices. Give that day's closes in --prices, or save the files of a "
    "fund that has prices, such as iShares' IVV."
)


class Unusable(NamedTuple):
    """A file that is not used: its day if that is known, and a sentence that says why."""

    file: str
    day: date | None
    reason: str


class Inventory:
    """Every file of an archive under its day. A file is opened only when its day is asked for."""

    def __init__(self, store: Store[StoredDay], reader: Reader, closes: Prices) -> None:
        self.store, self._reader, self._closes = store, reader, closes
        headings = {file: entry.headings for file, entry in store.entries.items()}
        stated = [(file + one.member, one.day) for file, some in headings.items() for one in some]
        self.dating = Dating.among(stated, reader.order)
        self.files: dict[date, list[str]] = defaultdict(list)
        self.unusable: set[Unusable] = set()
        # The days that a file may be of, if nothing shows whether its month or its day is first.
        self.ambiguous: dict[str, Sequence[date]] = {}
        for file, each in headings.items():
            for heading in each:
                self._place(file, heading)
        self._add_unreadable()

    def aside(self) -> "Inventory":
        """Return a copy whose reading leaves no trace in this one, or in the manifest."""
        other = copy.copy(self)
        other._reader, other.unusable = self._reader.twin(Notices()), set()
        return other

    def reject(self, file: str, day: date | None, fault: str) -> None:
        """Mark a file as unusable. `fault` goes on from the file's name to make a sentence."""
        subject = self.store.label(file) if file or not day else f"{self.store.name}, on {day},"
        self.unusable.add(Unusable(file, day, f"{subject} {fault}"))

    def _day_of(self, path: str, stated: Day) -> FileDay:
        # An archive that is a single file is dated by its own name.
        return self.dating.day_of(path or PurePath(self.store.name).name, stated)

    def _add_unreadable(self) -> None:
        for file, (reason, stated) in self.store.unreadable.items():
            self.unusable.add(Unusable(file, self._day_of(file, stated).day, reason))

    def _place(self, file: str, heading: DayHeading) -> None:
        """Enter a file under its day, or else say why it has none."""
        path = file + heading.member
        found = self._day_of(path, heading.day)
        if day := found.day:
            if heading.priced or self._closes.covers(day):
                self.files[day].append(file)
            else:
                self.reject(path, day, _UNPRICED)
        elif found.readings:
            self.ambiguous[path] = found.readings
            either = listing(found.readings, last="or")
            self.reject(path, None, f"is of {either}. Give --date-order mdy or dmy.")
        else:
            self.reject(path, None, "does not say which day it is of, and nor does its name.")

    def copies(self, days: Sequence[date]) -> dict[date, list[FundDay]]:
        """Return what every file of these days holds, and note their hash for the manifest."""
        store, found = self.store, {day: list[FundDay]() for day in days}
        files = list(dict.fromkeys(file for day in days for file in self.files[day]))
        store.load(files)
        self._add_unreadable()
        for file in files:
            for each in store.parts(file):
                path = file + each.heading.member
                day = self._day_of(path, each.heading.day).day
                if day is None or day not in found:
                    continue
                figures = np.frombuffer(each.prices), np.frombuffer(each.counts)
                held = FundDay(day, each.text, *figures, each.ends, path, each.remarks)
                if each.heading.priced:
                    found[day].append(held)
                elif (prices := self._closes.implied(day, held.keys, held.prices)) is not None:
                    found[day].append(replace(held, prices=prices))
                else:
                    self.reject(path, day, _UNPRICED)
        digests = sorted({store.entries[file].digest for file in files if store.parts(file)} - {""})
        if digests:
            digest = digests[0] if len(digests) == 1 else digest_of(digests)
            self._reader.hashes["archive", store.name] = digest
        return {day: copies for day, copies in found.items() if copies}
