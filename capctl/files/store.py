"""Read each file once, and keep what it holds in the cache, by its content.

What is kept depends on the file's bytes and the options alone. Its name is never a part of it.
"""

import contextlib
import hashlib
import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, Protocol, TypeVar

import msgspec
import pandas as pd

from capctl import cache
from capctl.errors import InputError
from capctl.inputs.fund_days import DayHeading
from capctl.notices import Notice, Notices
from capctl.tables import dating
from capctl.tables.alike import Body, FileLayout
from capctl.tables.cells import Day, day_of
from capctl.tables.content import enough_memory
from capctl.tables.paths import files_within
from capctl.tables.reader import Progress, Reader, Source
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.version import __version__

# It is part of every key. Raise it whenever a file would be read differently.
_READING = 8
# A file that is changed twice within one tick of its clock keeps its signature. So a signature is
# trusted only once the file has been left alone for this long.
_SETTLED_NS = 2_000_000_000
# On Windows it is the time of creation, so a file can change and keep its signature. There, each
# file whose figures are used is hashed in every run.
_CTIME_IS_OF_CHANGE = sys.platform != "win32"
# Larger batches are no faster, and a larger file gains nothing from being read with others.
_BATCH_FILES, _BATCHED_BYTES = 64, 1_000_000
_TITLE_BYTES = 2000


class Part(Protocol):
    """What the cache keeps of one table, or of one day in it. It must be a `msgspec.Struct`."""

    heading: DayHeading


T = TypeVar("T", bound=Part)


@dataclass(frozen=True)
class Kind(Generic[T]):
    """How one kind of file is read, and what it is kept as."""

    shape: Shape
    part: type[T]
    read: Callable[[Table], list[T]]
    # Reads many files of one layout from their joined rows, where that is much faster.
    read_together: Callable[[Table, Sequence[Body]], list[list[T]]] | None = None
    # Gives a file's heading from a glance at it. Such files are neither hashed nor read in full.
    glance: Callable[[Path, Reader], DayHeading] | None = None


class _Content(msgspec.Struct, Generic[T], array_like=True):
    parts: list[T]
    # The --column options that it needed.
    renamed: list[str]
    # What its reading had to say. Each one's `file` is what follows the name, in a zip archive.
    notices: list[Notice] = []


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
    day: Day


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()


class Store(Generic[T]):
    """A folder's files, each known by its path within the folder. A lone table's is empty."""

    def __init__(
        self, kind: Kind[T], source: Source, name: str, reader: Reader, progress: Progress
    ) -> None:
        self.kind, self.name, self._reader, self._progress = kind, name, reader, progress
        self.entries: dict[str, Entry] = {}
        self.unreadable: dict[str, Unreadable] = {}
        self._loaded: dict[str, list[T]] = {}
        self._notices: dict[str, list[Notice]] = {}
        self._paths: dict[str, Path] = {}
        if isinstance(source, pd.DataFrame):
            self._loaded[""] = kind.read(reader.table(source, kind.shape, name))
            self.entries[""] = Entry((), "", [each.heading for each in self._loaded[""]])
        else:
            self._scan(source)

    def _scan(self, source: str | os.PathLike[str]) -> None:
        """Find the files, and read those that are new or changed since the last run."""
        self._paths = {"": (root := Path(source))}
        if root.is_dir():
            depth = len(root.parts)
            self._paths = {"/".join(path.parts[depth:]): path for path in files_within(source)}
        key = self._key(f"the files of {root.resolve()} {getattr(source, 'what', '')}")
        stored = cache.load(key)
        known = msgspec.msgpack.decode(stored, type=dict[bytes, Entry]) if stored else {}
        for file, path in self._paths.items():
            try:
                self.entries[file] = self._entry(path, known.get(os.fsencode(file)))
            except OSError as error:
                cause = f"{self.label(file)} cannot be read: {error.strerror}."
                self._refuse(file, InputError(cause))
        self.load([file for file, entry in self.entries.items() if not entry.headings])
        renamed = {name for each in self.entries.values() for name in each.renamed}
        if not self.kind.glance:
            self._reader.count_as_read(self.kind.shape, renamed)
        entries = {os.fsencode(file): each for file, each in self.entries.items()}
        if entries != known:
            cache.store(key, msgspec.msgpack.encode(entries))
            current = {each.digest for each in entries.values()}
            for digest in {each.digest for each in known.values()} - current - {""}:
                cache.remove(self._key(digest))

    def _entry(self, path: Path, known: Entry | None) -> Entry:
        """Return a file's entry: the known one if the file is unchanged, or else one to fill in."""
        stat = path.stat()
        # A file's id may have 128 bits, which is more than the cache can hold.
        signature = stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino % 2**64
        if known and known.signature == signature and (_CTIME_IS_OF_CHANGE or self.kind.glance):
            return known
        age = time.time_ns() - max(stat.st_ctime_ns, stat.st_mtime_ns)
        settled = signature if age > _SETTLED_NS else ()
        if self.kind.glance:
            return Entry(settled, "", [self.kind.glance(path, self._reader)])
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        if known and known.digest == digest:
            return Entry(settled, digest, known.headings, known.renamed)
        return Entry(settled, digest)

    def path(self, file: str) -> Path:
        return self._paths[file]

    def label(self, file: str) -> str:
        """Return what to call a file in messages."""
        return f"{self.name.rstrip('/')}/{file.removeprefix('/')}" if file else self.name

    def notices(self, path: str) -> list[Notice]:
        """Return what reading a file had to say. A table in a zip archive has a path within it."""
        return self._notices.get(path, [])

    def parts(self, file: str) -> list[T]:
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
        return f"{self.kind.shape.kind}/{digest_of(__version__, _READING, options, digest)}"

    def _refuse(self, file: str, error: InputError, table: Table | None = None) -> None:
        if not file:
            raise error from None
        self.unreadable[file] = Unreadable(error.brief, _apparent_day(self._paths[file], table))
        self.entries.pop(file, None)

    def _recall(self, file: str) -> bool:
        digest = self.entries[file].digest
        if stored := cache.load(self._key(digest)):
            kind = _Content[self.kind.part]  # type: ignore[name-defined]
            self._take(file, digest, msgspec.msgpack.decode(stored, type=kind))
        return bool(stored)

    def _take(self, file: str, digest: str, content: _Content[T]) -> None:
        self._loaded[file], before = content.parts, self.entries[file]
        for notice in content.notices:
            path = file + notice.file
            self._notices.setdefault(path, []).append(notice._replace(file=self.label(path)))
        # If the file was rewritten after it was hashed, the next run must look at it again.
        signature = before.signature if digest == before.digest else ()
        headings = [each.heading for each in content.parts]
        self.entries[file] = Entry(signature, digest, headings, content.renamed)

    def _keep(self, file: str, digest: str, content: _Content[T]) -> None:
        """Cache what a file holds under the `digest` of the very bytes that were read."""
        cache.store(self._key(digest), msgspec.msgpack.encode(content))
        self._take(file, digest, content)

    def _read_one(self, file: str) -> FileLayout | None:
        """Read and cache one file. Return its layout, if others can be read in a batch by it."""
        label = self.label(file)
        path = self._paths[file]
        notices = Notices()
        shape = self.kind.shape
        reader, parts, table = self._reader.twin(notices), list[T](), None
        try:
            with enough_memory(label):
                for table in reader.tables(path, shape, label):
                    for each in self.kind.read(table):
                        each.heading.member = table.file.removeprefix(label)
                        parts.append(each)
        except InputError as error:
            self._refuse(file, error, table)
            return None
        said = [each._replace(file=each.file.removeprefix(label)) for each in notices.said]
        content = _Content(parts, reader.renames_used, said)
        self._keep(file, reader.hashes[shape.kind, label], content)
        if table is None or not self.kind.read_together or len(parts) > 1 or notices.warnings:
            return None
        return FileLayout.of(_small_file(path), table, reader.encoding)

    def _read_alike(self, layout: FileLayout, files: list[str]) -> list[str]:
        """Read the files that have this layout, and return the others."""
        contents = {file: _small_file(self._paths[file]) for file in files}
        bodies = {file: body for file, data in contents.items() if (body := layout.body_of(data))}
        if bodies and self.kind.read_together:
            reader, parts = self._reader.twin(Notices()), list(bodies.values())
            try:
                found = self.kind.read_together(layout.read(reader, parts), parts)
            except InputError:
                for file in bodies:
                    self._read_one(file)
            else:
                for file, days in zip(bodies, found, strict=True):
                    digest = hashlib.sha256(contents[file]).hexdigest()
                    self._keep(file, digest, _Content(days, reader.renames_used))
        return [file for file in files if file not in bodies]


def _small_file(path: Path) -> bytes:
    """Return a file's bytes, or nothing if it is better read alone."""
    try:
        return path.read_bytes() if path.stat().st_size < _BATCHED_BYTES else b""
    except OSError:
        return b""


def _apparent_day(path: Path, table: Table | None) -> Day:
    """Return the date that a file which cannot be read still shows, if any."""
    if table is not None:
        dates = (day for day in map(day_of, table.coded("date")[0]) if day and any(day))
        return next(dates, None) or dating.in_title(table.grid.margin)
    with contextlib.suppress(OSError), path.open("rb") as stream:
        return dating.in_title(stream.read(_TITLE_BYTES).decode(errors="replace").splitlines())
    return dating.NO_DAY
