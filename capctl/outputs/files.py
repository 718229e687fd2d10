"""Where a run's tables go, and the manifest that goes beside each."""

import hashlib
import json
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd
import pyarrow as pa

from capctl.errors import InputError
from capctl.files.provenance import Provenance
from capctl.market.holdings import SCENARIO
from capctl.outputs.atomic import write_all
from capctl.outputs.encoders import ENCODERS
from capctl.rulebook.calendars import library_version
from capctl.tables.paths import MANIFEST
from capctl.version import __version__
from capctl.words import listing

MANIFEST_FORMAT = 1


@dataclass(frozen=True)
class Part:
    """One index's table, its own file's name, and what the manifest says of it."""

    stem: str
    table: pd.DataFrame
    about: dict[str, Any] = field(default_factory=dict)
    # The status of the results that it is made from.
    status: Collection[str] = ()

    @property
    def scenario(self) -> bool:
        return SCENARIO in self.status


def _versions() -> dict[str, str]:
    libraries = {each.__name__: each.__version__ for each in (np, pd, pa)}
    return {"capctl": __version__, "exchange_calendars": library_version(), **libraries}


def is_file(out: str) -> bool:
    """Whether --out names one file, and not a folder."""
    path = Path(out)
    if os.path.isdir(out) or out.endswith(("/", os.sep)):  # noqa: PTH112
        return False
    if path.suffix.lower() in ENCODERS:
        return True
    if re.fullmatch(r"\.[a-zA-Z]+", path.suffix) or out in ("", "-"):
        raise InputError(
            f'"{out}" must end in {listing(ENCODERS, last="or")}, or in / for a folder.'
        )
    return False


def _identity(path: Path) -> tuple[int, int] | None:
    """Return what tells a file from any other. Only the system knows if a name's case matters."""
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_dev, stat.st_ino


class Files:
    """All that a run will write. Nothing touches the disk before `commit`."""

    def __init__(self, origin: Provenance) -> None:
        self.origin = origin
        self._tables: dict[Path, Sequence[Part]] = {}
        self._pages: dict[Path, bytes] = {}

    def add(self, out: str | None, parts: Sequence[Part], format_: str = "csv") -> None:
        """Plan one file for all the parts, or a file for each in a folder (by default, here)."""
        if out is not None and is_file(out):
            self._claim(Path(out))
            self._tables[Path(out)] = parts
            return
        for part in parts:
            prefix = ("sample_" if self.origin.sample else "") + (
                "scenario_" if part.scenario else ""
            )
            # An index's name may be the user's own, and must not steer the path.
            stem = re.sub(r"[^\w-]+", "-", part.stem, flags=re.ASCII).strip("-_")[:120]
            path = Path(out or "") / f"{prefix}{stem}.{format_}"
            self._claim(path)
            self._tables[path] = [part]

    def add_report(self, out: str, content: bytes) -> None:
        self._claim(Path(out))
        self._pages[Path(out)] = content

    @cached_property
    def _inputs(self) -> set[tuple[int, int]]:
        return set(filter(None, map(_identity, self.origin.protected)))

    def _claim(self, path: Path) -> None:
        if os.path.realpath(path) in map(os.path.realpath, (*self._tables, *self._pages)):
            raise InputError(f"Two outputs would both be written to {path}.")
        real = Path(os.path.realpath(path))
        if path.exists() and not self._inputs.isdisjoint(map(_identity, (real, *real.parents))):
            raise InputError(f"{path} is an input of this run, and would be lost. Write elsewhere.")

    def commit(self) -> list[Path]:
        contents: dict[Path, bytes] = {}
        for path, parts in self._tables.items():
            if parts:
                tables = [part.table for part in parts]
                table = pd.concat(tables, ignore_index=True) if tables[1:] else tables[0]
                contents[path] = ENCODERS[path.suffix.lower()](table)
                contents[Path(f"{path}{MANIFEST}")] = self._manifest(contents[path], parts)
        write_all(contents | self._pages)
        return [path for path in (*self._tables, *self._pages) if path in contents | self._pages]

    def _manifest(self, content: bytes, parts: Sequence[Part]) -> bytes:
        manifest = {
            "format": MANIFEST_FORMAT,
            "sha256": hashlib.sha256(content).hexdigest(),
            **self.origin.marks,
            "results": [part.about for part in parts if part.about],
            "inputs": [each._asdict() for each in self.origin.files],
            "account": {file: each._asdict() for file, each in self.origin.account.items()},
            "reading": self.origin.reading,
            "versions": _versions(),
        }
        # The standard library indents in Python, which takes ten times as long.
        return msgspec.json.format(json.dumps(manifest, allow_nan=False).encode()) + b"\n"
