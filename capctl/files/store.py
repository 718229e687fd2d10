"""Read each file of an archive once, and keep what it holds in the cache, by its content."""

import contextlib
import hashlib
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec
import pandas as pd

from capctl import cache
from capctl.errors import InputError
from capctl.inputs.fund_days import ARCHIVE, DayHeading, StoredDay, read_file, read_together
from capctl.notices import Notices
from capctl.tables import dating
from capctl.tables.alike import FileLayout
from capctl.tables.cells import Day, day_of
from capctl.tables.paths import files_within
from capctl.tables.reader import Progress, Reader, Source
from capctl.tables.table import Table
from capctl.version import __version__

# It is part of every key. Raise it whenever a file would be read differently.
_READING = 2
# A file that is changed twice within one tick of its clock keeps its signature. So a signature is
# trusted only once the file has been left alone for this long.
_SETTLED_NS = 2_000_000_000
# Larger batches are no faster, and a larger file gains nothing from being read with others.
_BATCH_FILES, _BATCHED_BYTES = 64, 1_000_000
_TITLE_BYTES = 2000
# What a cached warning has in place of its file's name.
ANY_FILE = "\0"


class Entry(msgspec.Struct, array_like=True):
    """What is known of a file without opening it, for as long as its signature stands."""

    signature: tuple[int, ...]
    digest: str
    headings: list[DayHeading] = []
    # The --column options that it needed.
    renamed: list[str] = []


class Unreadable(NamedTuple):
    """Why a file cannot be read, and the day that it seems to be of."""

    reason: str
    day: Day | None


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()


class Store:
    """An archive's files, each known by its path within the archive. A lone table's is empty."""

    def __init__(self, source: Source, name: str, reader: Reader, progress: Progress) -> None:
        self.name, self._reader, self._progress = name, reader, progress
        self.entries: dict[str, Entry] = {}
        self.unreadable: dict[str, Unreadable] = {}
        self._loaded: dict[str, list[StoredDay]] = {}
        self._paths: dict[str, Path] = {}
        if isinstance(source, pd.DataFrame):
            self._loaded[""] = read_file(reader.table(source, ARCHIVE, name))
            self.entries[""] = Entry((), "", [each.heading for each in self._loaded[""]])
        else:
            self._scan(Path(source))

    def _scan(self, source: Path) -> None:
        """Find the files, and read those that are new or changed since the last run."""
        self._paths = {"": source}
        if source.is_dir():
            depth = len(source.parts)
            self._paths = {"/".join(path.parts[depth:]): path for path in files_within(source)}
        key = self._key(f"the files of {source.resolve()}")
        stored = cache.load(key)
        known = msgspec.msgpack.decode(stored, type=dict[bytes, Entry]) if stored else {}
        for file, path in self._paths.items():
            try:
                self.entries[file] = _entry(path, known.get(os.fsencode(file)))
            except OSError as error:
                self._refuse(file, f"{self.label(file)} cannot be read: {error.strerror}.")
        self.load([file for file, entry in self.entries.items() if not entry.headings])
        renamed = {name for each in self.entries.values() for name in each.renamed}
        self._reader.count_as_read(ARCHIVE, renamed)
        entries = {os.fsencode(file): each for file, each in self.entries.items()}
        if entries != known:
            cache.store(key, msgspec.msgpack.encode(entries))
            current = {each.digest for each in entries.values()}
            for digest in {each.digest for each in known.values()} - current:
                cache.remove(self._key(digest))

    def label(self, file: str) -> str:
        """Return what to call a file in messages."""
        return f"{self.name.rstrip('/')}/{file}" if file else self.name

    def days(self, file: str) -> list[StoredDay]:
        """Return what a file that was loaded holds, or nothing if it could not be read."""
        return self._loaded.get(file, [])

    def load(self, files: Sequence[str]) -> None:
        """Get these files from the cache, or else read them."""
        wanted = [file for file in files if file not in self._loaded and file in self.entries]
        unread = [file for file in wanted if not self._recall(file)]
        layout = None
        for start in range(0, len(unread), _BATCH_FILES):
            batch = unread[start : start + _BATCH_FILES]
            while batch:
                if layout:
                    batch = self._read_alike(layout, batch)
                if batch:
                    layout = self._read_one(batch.pop(0))
                done = min(start + _BATCH_FILES, len(unread)) - len(batch)
                self._progress(f"Reading {self.name}", done / len(unread))

    def _key(self, digest: str) -> str:
        options = sorted(self._reader.options.items())
        return f"archive/{digest_of(__version__, _READING, options, digest)}"

    def _refuse(self, file: str, reason: str, table: Table | None = None) -> None:
        if not file:
            raise InputError(reason) from None
        day = _apparent_day(self._paths[file], table)
        # The first bad row is enough to say why a file is passed over.
        head, *bad_rows = reason.split("\n")
        if bad_rows:
            head = f"{head.removesuffix(', so nothing was written.')} ({bad_rows[0].strip()})."
        self.unreadable[file] = Unreadable(head, day)
        self.entries.pop(file, None)

    def _recall(self, file: str) -> bool:
        digest = self.entries[file].digest
        if stored := cache.load(self._key(digest)):
            kind = tuple[list[StoredDay], list[str]]
            self._take(file, digest, *msgspec.msgpack.decode(stored, type=kind))
        return bool(stored)

    def _take(self, file: str, digest: str, days: list[StoredDay], renamed: list[str]) -> None:
        self._loaded[file], before = days, self.entries[file]
        # If the file was rewritten after it was hashed, the next run must look at it again.
        signature = before.signature if digest == before.digest else ()
        self.entries[file] = Entry(signature, digest, [each.heading for each in days], renamed)

    def _keep(self, file: str, digest: str, days: list[StoredDay], renamed: list[str]) -> None:
        """Cache a file's days under the `digest` of the very bytes that they were read from."""
        cache.store(self._key(digest), msgspec.msgpack.encode((days, renamed)))
        self._take(file, digest, days, renamed)

    def _read_one(self, file: str) -> FileLayout | None:
        """Read a file in full, and return its layout if others may share that."""
        label, path, notices = self.label(file), self._paths[file], Notices()
        reader, days, table = self._reader.twin(notices), list[StoredDay](), None
        try:
            for table in reader.tables(path, ARCHIVE, label):
                for each in read_file(table):
                    each.heading.member = table.file.removeprefix(label)
                    each.remarks.warnings = _warnings_about(table.file, notices)
                    days.append(each)
        except InputError as error:
            self._refuse(file, str(error), table)
            return None
        self._keep(file, reader.hashes[ARCHIVE.kind, label], days, reader.renames_used)
        if table is None or len(days) > 1 or notices.warnings:
            return None
        return FileLayout.of(_small_file(path), table, reader.encoding)

    def _read_alike(self, layout: FileLayout, files: list[str]) -> list[str]:
        """Read the files that have this layout, and return the others."""
        contents = {file: _small_file(self._paths[file]) for file in files}
        bodies = {file: body for file, data in contents.items() if (body := layout.body_of(data))}
        if bodies:
            reader, parts = self._reader.twin(Notices()), list(bodies.values())
            try:
                found = read_together(layout.read(reader, parts), parts)
            except InputError:
                for file in bodies:
                    self._read_one(file)
            else:
                for file, days in zip(bodies, found, strict=True):
                    digest = hashlib.sha256(contents[file]).hexdigest()
                    self._keep(file, digest, days, reader.renames_used)
        return [file for file in files if file not in bodies]


def _entry(path: Path, known: Entry | None) -> Entry:
    """Return a file's entry: the known one if the file is unchanged, or else one to fill in."""
    stat = path.stat()
    signature = stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino
    if known and known.signature == signature:
        return known
    settled = signature if time.time_ns() - stat.st_ctime_ns > _SETTLED_NS else ()
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    if known and known.digest == digest:
        return Entry(settled, digest, known.headings, known.renamed)
    return Entry(settled, digest)


def _small_file(path: Path) -> bytes:
    """Return a file's bytes, or nothing if it is better read alone."""
    try:
        return path.read_bytes() if path.stat().st_size < _BATCHED_BYTES else b""
    except OSError:
        return b""


def _warnings_about(file: str, notices: Notices) -> list[tuple[str, str]]:
    """Return the code and the text of each warning about a file, without the file's name."""
    parts = (each.rpartition(" [") for each in notices.warnings if each.startswith(f"{file} "))
    return [(code.rstrip("]"), ANY_FILE + text.removeprefix(file)) for text, _, code in parts]


def _apparent_day(path: Path, table: Table | None) -> Day | None:
    """Return the date that a file which cannot be read still shows, if any."""
    if table is not None:
        dates = (day for day in map(day_of, table.coded("date")[0]) if day and any(day))
        return next(dates, None) or dating.in_title(table.grid.margin)[0]
    with contextlib.suppress(OSError), path.open("rb") as stream:
        return dating.in_title(stream.read(_TITLE_BYTES).decode(errors="replace").splitlines())[0]
    return None
