"""Read each file of an archive once, and keep what it holds in the cache, by its content."""

import hashlib
import os
import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import msgspec
import numpy as np

from capctl import cache
from capctl.archive.fund_day import FundDay
from capctl.archive.reading import ARCHIVE, read_days, read_files
from capctl.errors import InputError
from capctl.notices import Notices
from capctl.tables.alike import Mould
from capctl.tables.paths import day_in_name, files_within
from capctl.tables.reader import Progress, Reader
from capctl.version import __version__

# Raise it when a file would be read otherwise.
_READING = 1
# A file changed twice within its clock's tick would keep one signature.
_SETTLED_NS = 2_000_000_000
_BATCH_FILES, _BATCHED_BYTES = 64, 1_000_000

_Stored = tuple[list[tuple[int, str, bytes, bytes, bool]], list[str]]


class Entry(msgspec.Struct, array_like=True):
    """What is known of a file without opening it, for as long as its signature stands."""

    signature: tuple[int, ...]
    digest: str
    days: list[int] = []
    # The --column options that it needed.
    renamed: list[str] = []


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()


class Store:
    def __init__(self, source: Path, name: str, reader: Reader, progress: Progress) -> None:
        self.name, self.reader, self.progress = name, reader, progress
        self.entries: dict[Path, Entry] = {}
        # Why each file that cannot be read cannot, by its name.
        self.faults: dict[str, str] = {}
        self._source, self._loaded = source, dict[Path, list[FundDay]]()
        key = self._key(Path(), f"the files of {source.resolve()}")
        stored = cache.load(key)
        known = msgspec.msgpack.decode(stored, type=dict[bytes, Entry]) if stored else {}
        for path in files_within(source) if source.is_dir() else [source]:
            try:
                self.entries[path] = _entry(path, known.get(os.fsencode(path)))
            except OSError as error:
                self._refuse(
                    path, InputError(f"{self._label(path)} cannot be read: {error.strerror}.")
                )
        self.load([path for path, entry in self.entries.items() if not entry.days])
        reader.count_as_read(
            ARCHIVE, {name for each in self.entries.values() for name in each.renamed}
        )
        if (entries := {os.fsencode(path): each for path, each in self.entries.items()}) != known:
            cache.store(key, msgspec.msgpack.encode(entries))

    def days(self, path: Path) -> list[FundDay]:
        return self._loaded.get(path, [])

    def load(self, paths: Sequence[Path]) -> None:
        unread = [path for path in paths if path not in self._loaded and not self._recall(path)]
        mould = None
        for start in range(0, len(unread), _BATCH_FILES):
            batch = unread[start : start + _BATCH_FILES]
            while batch:
                mould = self._read_one(batch.pop(0)) or mould
                batch = self._read_alike(mould, batch) if mould else batch
                done = min(start + _BATCH_FILES, len(unread)) - len(batch)
                self.progress(f"Reading {self.name}", done / len(unread))

    def _label(self, path: Path) -> str:
        return str(Path(self.name) / path.relative_to(self._source))

    def _key(self, path: Path, digest: str) -> str:
        options = sorted(self.reader.options.items())
        return f"archive/{digest_of(__version__, _READING, options, digest, day_in_name(path))}"

    def _refuse(self, path: Path, error: InputError) -> None:
        if path == self._source:
            raise error
        self.faults[path.name] = str(error).replace("\n ", "")
        self.entries.pop(path, None)

    def _recall(self, path: Path) -> bool:
        if stored := cache.load(self._key(path, self.entries[path].digest)):
            self._take(path, *msgspec.msgpack.decode(stored, type=_Stored))
        return bool(stored)

    def _take(
        self, path: Path, rows: list[tuple[int, str, bytes, bytes, bool]], renamed: list[str]
    ) -> None:
        self._loaded[path] = [
            FundDay(
                date.fromordinal(day),
                text,
                np.frombuffer(prices),
                np.frombuffer(counts),
                ends,
                path.name,
            )
            for day, text, prices, counts, ends in rows
        ]
        entry = self.entries[path]
        self.entries[path] = Entry(entry.signature, entry.digest, [row[0] for row in rows], renamed)

    def _keep(self, path: Path, days: Sequence[FundDay], renamed: list[str]) -> None:
        rows = [
            (
                each.day.toordinal(),
                each.text,
                each.prices.tobytes(),
                each.counts.tobytes(),
                each.ends,
            )
            for each in days
        ]
        cache.store(
            self._key(path, self.entries[path].digest), msgspec.msgpack.encode((rows, renamed))
        )
        self._take(path, rows, renamed)

    def _read_one(self, path: Path) -> Mould | None:
        reader = self.reader.twin(Notices())
        try:
            tables = list(reader.tables(path, ARCHIVE, self._label(path)))
            days = [day for each in tables for day in read_days(each, day_in_name(Path(each.file)))]
        except InputError as error:
            self._refuse(path, error)
            return None
        self._keep(path, days, reader.renames_used)
        return Mould.of(_bytes_of(path), tables[0]) if len(days) == 1 else None

    def _read_alike(self, mould: Mould, paths: list[Path]) -> list[Path]:
        """Read those that fit the mould, and return the others."""
        cuts = {path: cut for path in paths if (cut := mould.cut(_bytes_of(path)))}
        if cuts:
            reader = self.reader.twin(Notices())
            try:
                table, sizes = mould.read(reader, [rows for _, rows in cuts.values()])
                by_name = mould.undated
                dates = [
                    day or (day_in_name(path) if by_name else None)
                    for path, (day, _) in cuts.items()
                ]
                for path, days in zip(cuts, read_files(table, dates, sizes), strict=True):
                    self._keep(path, days, reader.renames_used)
            except InputError:
                for path in cuts:
                    self._read_one(path)
        return [path for path in paths if path not in cuts]


def _entry(path: Path, known: Entry | None) -> Entry:
    stat = path.stat()
    signature = stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino
    if known and known.signature == signature:
        return known
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    settled = signature if time.time_ns() - stat.st_ctime_ns > _SETTLED_NS else ()
    if known and known.digest == digest:
        return Entry(settled, digest, known.days, known.renamed)
    return Entry(settled, digest)


def _bytes_of(path: Path) -> bytes:
    """Nothing, for a file that is better read alone."""
    try:
        return path.read_bytes() if path.stat().st_size < _BATCHED_BYTES else b""
    except OSError:
        return b""
