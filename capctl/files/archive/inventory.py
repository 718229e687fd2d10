"""Which files an archive has for each day, and which of its files cannot be used."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from capctl.files.archive.dates import Dating
from capctl.files.archive.unpriced import priced
from capctl.files.store import Store, digest_of
from capctl.inputs.fund_days import DayHeading
from capctl.market.fund_day import FundDay
from capctl.market.prices import Prices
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

    def __init__(self, store: Store, reader: Reader, closes: Prices) -> None:
        self.store, self._reader, self._closes = store, reader, closes
        headings = {file: entry.headings for file, entry in store.entries.items()}
        self.dating = Dating(headings, PurePath(store.name).name, reader.date_order)
        self.files: dict[date, list[str]] = defaultdict(list)
        self.unusable: set[Unusable] = set()
        # The days that a file may be of, if nothing shows whether its month or its day is first.
        self.ambiguous: dict[str, list[date]] = {}
        for file, each in headings.items():
            for heading in each:
                self._place(file, heading)
        self._add_unreadable()

    def reject(self, file: str, day: date | None, fault: str) -> None:
        """Mark a file as unusable. `fault` goes on from the file's name to make a sentence."""
        subject = self.store.label(file) if file or not day else f"{self.store.name}, on {day},"
        self.unusable.add(Unusable(file, day, f"{subject} {fault}"))

    def _add_unreadable(self) -> None:
        for file, (reason, stated) in self.store.unreadable.items():
            self.unusable.add(Unusable(file, self.dating.day_of(file, stated), reason))

    def _place(self, file: str, heading: DayHeading) -> None:
        """Enter a file under its day, or else say why it has none."""
        path, stated = file + heading.member, heading.day
        if day := self.dating.day_of(path, stated):
            if heading.priced or self._closes.covers(day):
                self.files[day].append(file)
            else:
                self.reject(path, day, _UNPRICED)
        elif readings := self.dating.readings(path, stated):
            self.ambiguous[path] = readings
            either = listing(readings, last="or")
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
            for each in store.days(file):
                path = file + each.heading.member
                day = self.dating.day_of(path, each.heading.day)
                if day is None or day not in found:
                    continue
                figures = np.frombuffer(each.prices), np.frombuffer(each.counts)
                held = FundDay(day, each.text, *figures, each.ends, path, each.remarks)
                if usable := held if each.heading.priced else priced(held, self._closes):
                    found[day].append(usable)
                else:
                    self.reject(path, day, _UNPRICED)
        digests = sorted({store.entries[file].digest for file in files if store.days(file)} - {""})
        if digests:
            digest = digests[0] if len(digests) == 1 else digest_of(digests)
            self._reader.hashes["archive", store.name] = digest
        return {day: copies for day, copies in found.items() if copies}
