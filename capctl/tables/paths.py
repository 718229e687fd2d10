"""Find the files in a folder, and read the day in a file's name."""

import os
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from capctl.errors import InputError
from capctl.tables.content import is_hidden, is_table_name

MANIFEST = ".manifest.json"


def entries_of(folder: Path) -> list[Path]:
    """Return what is in a folder and not hidden, in order of name."""
    try:
        return [path for path in sorted(folder.iterdir()) if not is_hidden(Path(path.name))]
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None


def _walk(folder: Path, seen: set[str]) -> Iterator[Path]:
    # A link may lead back to a folder that has been seen.
    if (real := os.path.realpath(folder)) not in seen:
        seen.add(real)
        for path in entries_of(folder):
            yield from _walk(path, seen) if path.is_dir() else [path]


def files_within(folder: Path) -> list[Path]:
    """Return the files at any depth and of any name, less manifests and Markdown."""
    return [path for path in _walk(folder, set()) if not path.name.endswith((MANIFEST, ".md"))]


def tables_in(folder: Path) -> list[Path]:
    """Return the files directly in a folder that are named as tables."""
    paths = entries_of(folder) if folder.is_dir() else []
    tables = (path for path in paths if is_table_name(path) and not path.is_dir())
    return [path for path in tables if not path.name.endswith(MANIFEST)]


def day_in_name(path: Path) -> date | None:
    found = re.search(r"(?<!\d)(?:19|20)\d\d(-?)\d\d\1\d\d(?!\d)", path.name)
    try:
        return date.fromisoformat(found[0]) if found else None
    except ValueError:
        return None
