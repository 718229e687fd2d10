"""Find the files in a folder, and read the day in a file's name."""

import contextlib
import os
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path, PurePath

from capctl.errors import InputError
from capctl.tables.cells import Day, day_within
from capctl.tables.content import is_hidden, is_table_name

MANIFEST = ".manifest.json"
_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:(\d\d)(\d\d)|[-_./](\d\d)[-_./](\d\d))(?!\d)")
_YEAR_LAST = re.compile(
    r"(?:(?<!\d)\d\d?[-_. ](?:\d\d?|[A-Za-z]{3,9})|[A-Za-z]{3,9}[-_ ]\d\d?,?)"
    r"[-_. ](?:19|20)\d\d(?!\d)"
)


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


def files_within(folder: Path) -> list[Path]:
    """Return the files at any depth and of any name, less manifests and Markdown."""
    return [path for path in _walk(folder, set()) if not path.name.endswith((MANIFEST, ".md"))]


def tables_in(folder: Path) -> list[Path]:
    """Return the files directly in a folder that are named as tables."""
    paths = entries_of(folder) if folder.is_dir() else []
    tables = (path for path in paths if is_table_name(path) and not path.is_dir())
    return [path for path in tables if not path.name.endswith(MANIFEST)]


def day_in_name(path: Path) -> date | None:
    """Return the date in a file's name, if it is written with the year first."""
    return _year_first(path.name)


def day_in_path(path: str) -> Day | None:
    """Return the date in a file's name, or else in the nearest folders that have one.

    It may be spread over folders, as in 2025/07/14/holdings.csv, or have its year last.
    """
    parts = PurePath(path).parts
    for start in reversed(range(len(parts))):
        text = "/".join(parts[start:])
        if day := _year_first(text):
            return Day(day, day)
        if (found := _YEAR_LAST.search(text)) and (days := day_within(found[0].replace("_", "-"))):
            return days
    return None


def _year_first(text: str) -> date | None:
    for found in _YEAR_FIRST.finditer(text):
        with contextlib.suppress(ValueError):
            return date(*(int(part) for part in found.groups() if part))
    return None
