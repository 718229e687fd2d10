"""A data folder's conventions, and the sample that ships as one."""

import contextlib
import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from capctl.errors import InputError
from capctl.tables.content import stem_of
from capctl.tables.dating import NO_DAY, Dating
from capctl.tables.paths import MANIFEST, entries_of, tables_in
from capctl.words import listing

SAMPLE_MARKER = "SAMPLE.md"


def sample_folder() -> Path:
    """Return the sample's folder: inside the package once installed, or beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "sample_data"
    return inside if inside.is_dir() else package.parent / "sample_data"


def marks_of(path: Path) -> set[str]:
    """Return which of "sample" and "scenario" a file is, by its name, folder or manifest."""
    path = path.resolve()
    words = path.stem.split("_")
    marks = {"sample", "scenario"} & set(words[:2]) if words[-1] == "proforma" else set()
    if any((folder / SAMPLE_MARKER).is_file() for folder in (path, *path.parents[:2])):
        marks.add("sample")
    with contextlib.suppress(OSError, ValueError, AttributeError):
        manifest = json.loads(Path(f"{path}{MANIFEST}").read_bytes())
        marks |= {mark for mark in ("sample", "scenario") if manifest.get(mark)}
    return marks


def is_sample(path: Path) -> bool:
    """Whether a path is sample data, or is a folder of results that all came from the sample."""
    made = (
        [each.with_name(each.name.removesuffix(MANIFEST)) for each in path.glob(f"*{MANIFEST}")]
        if path.is_dir()
        else []
    )
    return "sample" in marks_of(path) or (
        bool(made) and all("sample" in marks_of(each) for each in made)
    )


def _only(paths: list[Path]) -> Path | None:
    if len(paths) > 1:
        raise InputError(f"{listing(paths)} stand for the same input. Keep one, or name it.")
    return paths[0] if paths else None


@dataclass(frozen=True)
class Folder:
    path: Path
    # What --date-order says, for the dates in files' names.
    date_order: int | None = None

    def file(self, stem: str, within: str = "") -> Path | None:
        paths = tables_in(self.path / within)
        return _only([path for path in paths if stem_of(path.name).lower() == stem.lower()])

    @property
    def archive(self) -> Path | None:
        """The folder named archive, or else the one table of that name."""
        return self.path / "archive" if (self.path / "archive").is_dir() else self.file("archive")

    @property
    def market(self) -> Path | None:
        """The folder named market, unless it is empty, or else the one table of that name."""
        folder = self.path / "market"
        return folder if folder.is_dir() and entries_of(folder) else self.file("market")

    @property
    def prices(self) -> list[Path]:
        """The table named prices, and the folder of that name unless it is empty."""
        named = (path for path in entries_of(self.path) if stem_of(path.name).lower() == "prices")
        filled = [path for path in named if path.is_dir() and entries_of(path)]
        return [*filter(None, [self.file("prices")]), *filled]

    @cached_property
    def _snapshots(self) -> dict[str, list[Path]]:
        """The snapshots by the day or month in their names. Those with neither are under ""."""
        loose = [path for path in tables_in(self.path) if path.name.lower().startswith("snapshot")]
        found: dict[str, list[Path]] = {}
        paths = [*tables_in(self.path / "snapshots"), *loose]
        dating = Dating.among([(path.name, NO_DAY) for path in paths], self.date_order)
        for path in paths:
            month = re.search(r"(?<!\d)(?:19|20)\d\d-[01]\d(?!\d)", path.name)
            label = dating.named(path.name) or (month[0] if month else "")
            found.setdefault(str(label), []).append(path)
        return dict(sorted(found.items()))

    @property
    def snapshot_dates(self) -> list[str]:
        return [label for label in self._snapshots if label]

    def snapshot(self, label: str) -> Path | None:
        return _only(self._snapshots.get(label, []))
