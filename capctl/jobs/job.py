"""One run's inputs: what the user named, what the data folder adds, and what was read."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypeVar

import pandas as pd

from capctl.errors import InputError
from capctl.inputs.rules import read_rulebook
from capctl.jobs.folder import Folder, is_sample, sample_folder
from capctl.notices import Notices
from capctl.rulebook import catalogue
from capctl.rulebook.index import Index
from capctl.tables.content import enough_memory
from capctl.tables.reader import Reader, Source
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import listing

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    """The options that commands share, under their names on the command line."""

    snapshot: Source | None = None
    archive: Source | None = None
    as_of: date | None = None
    # By ticker: an addition's FMC and its sector if given, and one member's true FMC.
    add: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    delete: Sequence[str] = ()
    scale: Mapping[str, float] = field(default_factory=dict)
    prices: Sequence[Source] = ()
    actions: Sequence[Source] = ()
    current: Sequence[Source] = ()
    members: Source | None = None
    data: str | os.PathLike[str] | None = None
    method: str | None = None
    rules: str | os.PathLike[str] | None = None
    tpv: float | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["mdy", "dmy"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    strict: bool = False


def _require(path: str | os.PathLike[str]) -> None:
    if not os.fspath(path):
        raise InputError("A file name is empty.")
    try:
        Path(path).stat()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


class Job:
    def __init__(self, options: Options, *subjects: Source | None) -> None:
        """`subjects` are a command's own arguments, which stand where a snapshot would."""
        self.options, self.notices = options, Notices()
        self.reader = Reader(
            self.notices,
            options.column,
            options.decimal,
            options.date_order,
            options.encoding,
            options.sheet,
        )
        self.progress: Callable[[str, float], None] = lambda what, done: None
        self.scenario: dict[str, float] = {}
        self.paths_read: list[Path] = []
        # Earlier pro-formas, which alone among the inputs an output may replace.
        self.replaceable: set[Path] = set()
        self._cache: dict[tuple[str, object], Any] = {}
        self._frames: Counter[str] = Counter()
        data = options.data if options.data is not None else os.environ.get("CAPCTL_DATA") or None
        main = [
            each
            for each in (options.snapshot, options.archive, data, *subjects)
            if each is not None
        ]
        others = (*options.prices, options.members, *options.actions, *options.current)
        named = [*main, *(each for each in others if each is not None)]
        paths = [Path(each) for each in named if not isinstance(each, pd.DataFrame)]
        for each in named:
            if not isinstance(each, pd.DataFrame):
                _require(each)
        if data is not None and not Path(data).is_dir():
            raise InputError(f"--data {data} is not a folder.")
        samples = sum(map(is_sample, paths))
        # The sample serves only if nothing real was named, so that it never fills in for it.
        self.built_in = not main and samples == len(named)
        # A folder of holdings may have a stray sample in it, which is passed over.
        stores = {Path(each) for each in options.current if not isinstance(each, pd.DataFrame)}
        telling = [path for path in paths if not (path in stores and path.is_dir())]
        self.sample = self.built_in or any(map(is_sample, telling))
        self.is_real = not self.built_in and not any(
            is_sample(path) for path in paths if path not in stores
        )
        self.folder = (
            Folder(Path(data)) if data else Folder(sample_folder()) if self.built_in else None
        )
        self._named = paths

    def read(self, source: Source, shape: Shape, convert: Callable[[Table], T]) -> T:
        """Read a source, once however many indices need it."""
        return self._once(
            source, shape, lambda label: convert(self.reader.table(source, shape, label))
        )

    def read_each(self, source: Source, shape: Shape, convert: Callable[[Table], T]) -> list[T]:
        """Like `read`, for a source that may be an archive of many tables."""
        return self._once(
            source, shape, lambda label: [*map(convert, self.reader.tables(source, shape, label))]
        )

    def _once(self, source: Source, shape: Shape, read: Callable[[str], T]) -> T:
        key = shape.kind, id(source) if isinstance(source, pd.DataFrame) else os.fspath(source)
        if key not in self._cache:
            if isinstance(source, pd.DataFrame):
                self._frames[shape.kind] += 1
                number = self._frames[shape.kind]
                label = f"{shape.kind} DataFrame {number}" if number > 1 else ""
                label = label or f"the {shape.kind} DataFrame"
            else:
                label = self.label(Path(source))
                self.paths_read.append(Path(source))
            with enough_memory(label):
                self._cache[key] = read(label)
        return self._cache[key]  # type: ignore[no-any-return]

    def label(self, path: Path) -> str:
        """A path as the user knows it, which for the sample is not where it is installed."""
        if self.built_in and path.is_relative_to(sample_folder()):
            return path.relative_to(sample_folder().parent).as_posix()
        return str(path)

    def from_folder(self, stem: str, within: str = "") -> Path | None:
        return self.folder.file(stem, within) if self.folder else None

    def subject(self, source: Source | None, stem: str) -> Source:
        """A command's own input: as named, or else from the data folder."""
        found = source if source is not None else self.from_folder(stem)
        if found is None:
            raise InputError(f"Name a file, or put {stem}.csv in the data folder.")
        return found

    def indices(self, names: Sequence[str]) -> list[Index]:
        return self.indices_under(names, self.options.rules, self.options.method)

    def indices_under(
        self, names: Sequence[str], rules: str | os.PathLike[str] | None, method: str | None
    ) -> list[Index]:
        own = None
        if rules is not None:
            own, digest = read_rulebook(Path(rules), self.notices)
            self.reader.hashes["rulebook", os.fspath(rules)] = digest
            self.paths_read.append(Path(rules))
        return catalogue.find(names, own, method)

    def finish(self) -> None:
        """The last checks, before anything is written or returned."""
        self.reader.refuse_idle_renames()
        if self.folder and not self.built_in:
            root = self.folder.path
            taken = [p for p in self.paths_read if p.is_relative_to(root) and p not in self._named]
            if taken:
                names = listing(
                    (path.relative_to(root).as_posix() for path in dict.fromkeys(taken)), 12
                )
                self.notices.note(f"Read from {root}: {names}.")
        if self.options.strict:
            self.notices.refuse_warnings(())
