"""One run's inputs: what the user named, what the data folder adds, and what was read."""

import copy
import hashlib
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from capctl.errors import InputError
from capctl.files.data_folder import Folder, is_sample, sample_folder
from capctl.files.provenance import FileRead, Provenance
from capctl.inputs.rules import name_of, read_rulebook
from capctl.notices import Notices
from capctl.options.request import Request, Rules
from capctl.rulebook import catalogue
from capctl.rulebook.index import Index
from capctl.tables.content import Limits, enough_memory, read_bytes
from capctl.tables.paths import Selection
from capctl.tables.reader import Progress, Reader, Source
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import for_the_shell

if TYPE_CHECKING:
    from capctl.files.store import Kind, Part, Store

T = TypeVar("T")
P = TypeVar("P", bound="Part")


def _require(path: str | os.PathLike[str], advice: str = "") -> None:
    if not os.fspath(path):
        raise InputError("A file name is empty.")
    try:
        Path(path).stat()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{path} does not exist.{advice}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _require_folder(path: str | os.PathLike[str], command: str) -> None:
    typed = for_the_shell("capctl", command, os.fspath(path))
    _require(path, f" `{typed}` lists the files to put in it.")


def _paths(*sources: Source | None) -> list[Path]:
    """Return those of the sources that are files or folders, which must exist."""
    named = [each for each in sources if each is not None and not isinstance(each, pd.DataFrame)]
    for each in named:
        _require(each)
    return [Path(each) for each in named]


def identity(source: Source) -> object:
    """Return what tells one source from another."""
    if isinstance(source, pd.DataFrame):
        return id(source)
    return source if isinstance(source, Selection) else os.fspath(source)


class Inputs:
    """Reads the files of one request, each once, and remembers what was read and said."""

    def __init__(self, request: Request, progress: Progress = lambda what, done: None) -> None:
        self.request, self.progress, self.notices = request, progress, Notices()
        dialect = request.decimal, request.date_order, request.encoding, request.sheet
        self.reader = Reader(self.notices, request.column, *dialect)
        self.paths_read: list[Path] = []
        # Earlier pro-formas, which alone among the inputs an output may replace.
        self.replaceable: set[Path] = set()
        # If known, the keys of all the stocks whose closes are of use.
        self.stocks_wanted: frozenset[str] = frozenset()
        # The indices that were asked for, and have no result though the others do.
        self.stopped: list[str] = []
        self._cache: dict[object, Any] = {}
        self._frames: Counter[str] = Counter()
        data = request.data if request.data is not None else os.environ.get("CAPCTL_DATA") or None
        main = request.snapshot, request.archive, data, request.downloads, *request.subjects
        others = *request.prices, *request.actions, *request.market, *request.announcements
        everything = [
            each for each in (*main, *others, request.members, *request.current) if each is not None
        ]
        if isinstance(archive := request.archive, str | os.PathLike):
            _require_folder(archive, "archive")
        if (downloads := request.downloads) is not None:
            _require_folder(downloads, "downloads")
            if not Path(downloads).is_dir():
                raise InputError(f"--downloads {downloads} is not a folder.")
        self._named = _paths(*everything)
        # By name, what each file of --downloads served as.
        self.served: dict[str, set[str]] = defaultdict(set)
        if data is not None and not Path(data).is_dir():
            raise InputError(f"--data {data} is not a folder.")
        samples, held = [path for path in self._named if is_sample(path)], _paths(*request.current)
        # The built-in sample serves only if nothing real was named, so it never fills in for that.
        self.built_in = all(each is None for each in main) and len(samples) == len(everything)
        # Whether the market is invented, and whether that or a file of holdings is. A folder of
        # holdings may have a stray sample in it, which is passed over.
        self.invented = self.built_in or any(path not in held for path in samples)
        self.sample = self.invented or any(not path.is_dir() for path in samples)
        if request.config is not None:
            digest = hashlib.sha256(Path(request.config).read_bytes()).hexdigest()
            self.reader.hashes["settings", os.fspath(request.config)] = digest
            self.paths_read.append(Path(request.config))
            self.notices.note(f"Read the settings in {request.config}.")
        self.folder = Folder(Path(data), self.reader.order) if data else None
        if self.built_in:
            self.folder = Folder(sample_folder())

    def quietly(self, **changes: Any) -> "Inputs":
        """Return the inputs for a side run with other options, whose notices go nowhere."""
        other = copy.copy(self)
        other.request, other.notices = replace(self.request, **changes), Notices()
        other.reader, other._cache = self.reader.twin(other.notices), dict(self._cache)
        other._frames, other.stopped = self._frames.copy(), []
        other.served = defaultdict(set)
        return other

    def given(self, **options: Any) -> "Inputs":
        """Return the inputs with more options, for some of the indices of this same run."""
        other = copy.copy(self)
        other.request = replace(self.request, **options)
        return other

    def read(self, source: Source, shape: Shape, convert: Callable[[Table], T]) -> T:
        """Read a source, once however many indices need it."""
        return self._once(
            source, shape, lambda label: convert(self.reader.table(source, shape, label))
        )

    def read_each(self, source: Source, shape: Shape, convert: Callable[[Table], T]) -> list[T]:
        """Like `read`, for a source that may be a zip file of many tables."""
        return self._once(
            source, shape, lambda label: [*map(convert, self.reader.tables(source, shape, label))]
        )

    def once(self, key: object, make: Callable[[], T]) -> T:
        """Return what `make` gives, which this run and its side runs then share."""
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]  # type: ignore[no-any-return]

    def store(self, kind: "Kind[P]", source: Source) -> "Store[P]":
        """Return the files of a source that is read through the cache."""
        # Most runs have no such source, and need not wait for the cache's modules.
        from capctl.files.store import Store

        def opened() -> "Store[P]":
            return Store(kind, source, self.enter(source, kind.shape), self.reader, self.progress)

        return self.once((kind, identity(source)), opened)

    def read_bytes(self, path: Path, limits: Limits) -> tuple[bytes, str]:
        """Return a file's content and its SHA-256, which goes in the manifest."""
        data = read_bytes(path, self.label(path), limits)
        digest = hashlib.sha256(data).hexdigest()
        self.reader.hashes[limits.kind, self.label(path)] = digest
        return data, digest

    def forget(self, path: Path, shape: Shape) -> None:
        """Strike out a file that has just proved not to be of this shape, and so is no input."""
        self.paths_read.remove(path)
        self.reader.hashes.pop((shape.kind, self.label(path)), None)

    def _once(self, source: Source, shape: Shape, read: Callable[[str], T]) -> T:
        def make() -> T:
            label = self.enter(source, shape)
            with enough_memory(label):
                return read(label)

        return self.once((shape.kind, identity(source)), make)

    def enter(self, source: Source, shape: Shape) -> str:
        """Count a source among those that are read, and return what to call it."""
        if not isinstance(source, pd.DataFrame):
            # The rest of a folder of downloads is no input, and may be written to.
            self.paths_read += source.files if isinstance(source, Selection) else [Path(source)]
            return self.label(Path(source))
        self._frames[shape.kind] += 1
        number = self._frames[shape.kind]
        return f"{shape.kind} DataFrame {number}" if number > 1 else f"the {shape.kind} DataFrame"

    def label(self, path: Path) -> str:
        """Return a path as messages name it. The built-in sample goes by its folder's name."""
        if self.built_in and path.is_relative_to(sample_folder()):
            return path.relative_to(sample_folder().parent).as_posix()
        return str(path)

    def from_folder(self, stem: str, within: str = "") -> Path | None:
        return self.folder.file(stem, within) if self.folder else None

    def subject(self, stem: str) -> Source:
        """Return a command's own input: as named, or else from the data folder."""
        found = self.request.subjects[0] if self.request.subjects else self.from_folder(stem)
        if found is None:
            raise InputError(f"Name a file, or put {stem}.csv in the data folder.")
        return found

    @property
    def wants_every_index(self) -> bool:
        names = (name for each in self.request.index for name in each.split(","))
        return catalogue.EVERY in (name.strip().lower() for name in names)

    def indices(self) -> list[Index]:
        """Return the indices that the request names, under the rules that it asks for."""
        return self.indices_under(self.request.index, self.request.rules, self.request.method)

    def indices_under(
        self, names: Sequence[str], rules: Rules | None, method: str | None
    ) -> list[Index]:
        if rules is None:
            return catalogue.find(names, None, method)
        own, digest = read_rulebook(rules, self.notices)
        self.reader.hashes["rulebook", name_of(rules)] = digest
        self.paths_read += [] if isinstance(rules, Mapping) else [Path(rules)]
        found = catalogue.find(names, own, method)
        return [replace(each, rules_file=Path(name_of(rules)).name) for each in found]

    def finish(self) -> Provenance:
        """Make the last checks, and return the record of where the result came from."""
        self.reader.refuse_idle_renames()
        if self.folder and not self.built_in:
            root = self.folder.path
            for path in self.paths_read:
                if path.is_relative_to(root) and path not in self._named:
                    self.notices.note(f"Read from {root}", [path.relative_to(root).as_posix()])
        self._note_idle_inputs()
        if self.request.strict:
            self.notices.refuse_warnings(self.request.allow)
        return Provenance(
            request=self.request,
            sample=self.sample,
            files=[FileRead(*name, digest) for name, digest in sorted(self.reader.hashes.items())],
            reading=self.reader.options,
            protected=frozenset(self.paths_read) - self.replaceable,
            labels=frozenset(map(self.label, (*self.paths_read, *self._named))),
            notices=self.notices.said,
            account=self.notices.account.passed_over(),
            downloads={name: sorted(roles) for name, roles in sorted(self.served.items())},
        )

    def _note_idle_inputs(self) -> None:
        """Say so of each file or folder that was named, and changed nothing."""
        downloads = _paths(self.request.downloads)
        for name in (self.label(each) for each in self._named if each not in downloads):
            fate = self.notices.account.fate(name)
            if not fate.used:
                self.notices.note("changed nothing", fate.passed_over, file=name)
