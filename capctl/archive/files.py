"""Choose one good file for each day of an archive, and say what is amiss with the rest."""

from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from capctl.archive.fund_day import FundDay
from capctl.archive.misfits import misfits
from capctl.archive.reading import ARCHIVE, read_days
from capctl.archive.store import Store, digest_of
from capctl.errors import InputError
from capctl.rulebook.schedule import Calendar
from capctl.tables.reader import Progress, Reader, Source
from capctl.words import count, listing


class ArchiveFiles:
    def __init__(
        self,
        source: Source,
        name: str,
        reader: Reader,
        calendar: Calendar,
        as_of: date | None,
        progress: Progress,
    ) -> None:
        self.name, self.reader, self.calendar = name, reader, calendar
        self._files: dict[date, list[Path]] = defaultdict(list)
        self._store, self._given = None, list[FundDay]()
        if isinstance(source, pd.DataFrame):
            self._given = read_days(reader.table(source, ARCHIVE, name), None)
            self._files = {each.day: [] for each in self._given}
        else:
            self._store = Store(Path(source), name, reader, progress)
            for path, entry in self._store.entries.items():
                for day in entry.days:
                    self._files[date.fromordinal(day)].append(path)
        # Why each file that cannot be used cannot, by its name.
        self.faults = self._store.faults if self._store else {}
        days = sorted(day for day in self._files if day <= (as_of or date.max))
        self.days = [day for day in days if day in calendar]
        self._closed = set(days) - set(self.days)
        if not self.days:
            cause = "".join(f" {text}" for text in list(self.faults.values())[:1])
            until = f" up to {as_of}" if as_of else ""
            raise InputError(f"{self.name} has no dated holdings of a session{until}.{cause}")

    def _versions(self, days: list[date]) -> list[list[FundDay]]:
        """Every file's account of each day."""
        found: dict[date, list[FundDay]] = {day: [] for day in days}
        every = self._given
        if store := self._store:
            paths = list(dict.fromkeys(path for day in days for path in self._files[day]))
            store.load(paths)
            every = [each for path in paths for each in store.days(path)]
            digests = sorted({store.entries[path].digest for path in paths if store.days(path)})
            digest = digests[0] if len(digests) == 1 else digest_of(digests)
            self.reader.hashes["archive", self.name] = digest
        for each in every:
            found.get(each.day, []).append(each)
        return list(filter(None, found.values()))

    def between(self, start: date, end: date) -> list[FundDay]:
        """The good files from the last one up to `start`. What is amiss is said in a line."""
        first = max((day for day in self.days if day <= start), default=self.days[0])
        versions = self._versions([day for day in self.days if first <= day <= max(end, first)])
        usual = set(max(versions[len(versions) // 2], key=lambda each: len(each.prices)).keys)
        days, differing = [], []
        for copies in versions:
            copies.sort(
                key=lambda each: (
                    len(usual.symmetric_difference(each.keys)) if copies[1:] else 0,
                    each.prices.tobytes(),
                )
            )
            days.append(best := copies[0])
            if any(
                each.text == best.text
                and not np.array_equal(each.prices, best.prices, equal_nan=True)
                for each in copies
            ):
                differing.append(f"{best.day} ({listing(each.file for each in copies)})")
        odd = set(misfits(days))
        self.faults |= {
            days[at].file
            or str(days[at].day): f"{days[at].file} is cut off, stale, or another fund's."
            for at in sorted(odd)
        }
        good = [each for at, each in enumerate(days) if at not in odd]
        self._report(good, sum(map(len, versions)) - len(versions), differing)
        return good

    def _report(self, days: list[FundDay], repeats: int, differing: list[str]) -> None:
        first, last = days[0].day, days[-1].day
        missing = sorted(set(self.calendar.between(first, last)) - {each.day for each in days})
        repeats += sum(first <= day <= last for day in self._closed)
        amiss = [f"no file for {listing(missing, 5)}"] * bool(missing)
        amiss += [f"{count(repeats, 'repeat')} passed over"] * bool(repeats)
        for cause in list(self.faults.values())[-1:]:
            amiss.append(f"{listing(self.faults, 3)} cannot be used ({cause[:200].rstrip('.')})")
        self.reader.notices.record(
            f"{self.name}: used {count(len(days), 'day')} of holdings from {first} to {last}"
            + "".join(f"; {text}" for text in amiss)
            + "."
        )
        if differing:
            self.reader.notices.warn(
                "archive-copies",
                f"{self.name} has files with different prices for {listing(differing, 3)}. The "
                "first named is used. Delete the one that is wrong.",
            )
