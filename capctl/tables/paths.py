"""Find the files in a folder."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from capctl.errors import InputError
from capctl.tables.content import is_hidden, is_table_name

MANIFEST = ".manifest.json"


def _listing(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            shown = [each for each in entries if not is_hidden(PurePath(each.name))]
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    return sorted(shown, key=lambda each: each.name)


def entries_of(folder: Path) -> list[Path]:
    """Return what is in a folder and not hidden, in order of name."""
    return [folder / each.name for each in _listing(folder)]


def _walk(folder: Path, seen: set[str]) -> Iterator[Path]:
    # A link may lead back to a folder that has been seen.
    if (real := os.path.realpath(folder)) not in seen:
        seen.add(real)
        for each in _listing(folder):
            path = folder / each.name
            is_folder = path.is_dir() if each.is_symlink() else each.is_dir()
            yield from _walk(path, seen) if is_folder else [path]


@dataclass(frozen=True)
class Selection:
    """Some of a folder's files. It can be given wherever a folder can."""

    folder: Path
    # What the files have in common, which tells one selection of a folder from another.
    what: str
    files: tuple[Path, ...] = field(compare=False)

    def __fspath__(self) -> str:
        return os.fspath(self.folder)


def files_within(source: str | os.PathLike[str]) -> list[Path]:
    """Return a folder's files at any depth and of any name, less manifests and Markdown."""
    if isinstance(source, Selection):
        return list(source.files)
    folder = Path(source)
    return [path for path in _walk(folder, set()) if not path.name.endswith((MANIFEST, ".md"))]


def tables_in(folder: Path) -> list[Path]:
    """Return the files directly in a folder that are named as tables."""
    paths = entries_of(folder) if folder.is_dir() else []
    tables = (path for path in paths if is_table_name(path) and not path.is_dir())
    return [path for path in tables if not path.name.endswith(MANIFEST)]
