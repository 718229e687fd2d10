"""The record of where a result came from, which is all that the writers know of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from capctl.account import Fate
from capctl.notices import Level, Notice, worded
from capctl.options.request import Request


class FileRead(NamedTuple):
    kind: str
    file: str
    sha256: str


@dataclass(frozen=True)
class Provenance:
    request: Request
    sample: bool
    files: Sequence[FileRead]
    # The options that decided how the files' bytes were understood.
    reading: Mapping[str, object]
    # The inputs that no output may replace.
    protected: frozenset[Path]
    # Every path that a warning or a note may name.
    labels: frozenset[str]
    notices: Sequence[Notice]
    # By name, the files that were passed over, or had rows that were.
    account: Mapping[str, Fate]
    # By name, the options that each file of --downloads served as.
    downloads: Mapping[str, Sequence[str]]

    @property
    def warnings(self) -> list[str]:
        return worded(self.notices, Level.WARNING)

    @property
    def notes(self) -> list[str]:
        return worded(self.notices, Level.NOTE, Level.RECORD)

    @property
    def marks(self) -> dict[str, Any]:
        """What a program must know before it trusts a result. Options not given are left out."""
        request = self.request
        options = {
            "sample": self.sample,
            "scenario": dict(request.shock),
            "scale": dict(request.scale),
            "add": {ticker: each.fmc for ticker, each in request.add.items()},
            "delete": list(request.delete),
            "config": request.config and str(request.config),
            "downloads": dict(self.downloads),
            "as_of": request.as_of and str(request.as_of),
        }
        said = {"warnings": self.warnings, "notes": self.notes}
        return {name: value for name, value in options.items() if value} | said
