"""Find what is given of an index's holdings, among files that may be of anything."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from capctl.errors import InputError
from capctl.inputs.holdings import HOLDINGS, read_holdings
from capctl.jobs.folder import marks_of
from capctl.jobs.job import Job
from capctl.market.holdings import SAMPLE, SCENARIO, Holdings
from capctl.rulebook import catalogue
from capctl.rulebook.index import Index
from capctl.tables.paths import day_in_name, tables_in
from capctl.tables.reader import Source, WrongShapeError
from capctl.words import listing

_DEFAULT_NAME = re.compile(r"(?:sample_)?(?:scenario_)?([^_]+)_\d{4}-\d\d.*_(\w+)")


class Given(NamedTuple):
    holdings: list[Holdings]
    # Whether a file was named outright, and not just found in a folder.
    named: bool


def read_held(job: Job, source: Source) -> list[Holdings]:
    """A file's name and manifest tell what it does not say of itself."""
    everything = job.read(source, HOLDINGS, read_holdings)
    if isinstance(source, pd.DataFrame):
        marks, day = {mark for mark in (SAMPLE, SCENARIO) if source.attrs.get(mark)}, None
    else:
        marks, day = marks_of(Path(source)), day_in_name(Path(source))
        job.replaceable.update([Path(source)] if everything[0].stamp else [])
    return [
        replace(held, status=held.status | marks, as_of=held.as_of or day) for held in everything
    ]


class HoldingsFiles:
    def __init__(self, job: Job, indices: Sequence[Index]) -> None:
        self.job, self.indices = job, indices
        self.sources = list(job.options.current)
        # The files that were named outright, and those of them that name no index.
        self.named, self.unlabelled = set[str](), set[str]()
        if not self.sources and job.folder and (job.folder.path / "current").is_dir():
            self.sources = [job.folder.path / "current"]

    def of(self, index: Index) -> Given:
        filed, named = [], []
        for source in self.sources:
            if not isinstance(source, pd.DataFrame) and Path(source).is_dir():
                filed += [
                    held for path in tables_in(Path(source)) for held in self._filed(index, path)
                ]
            else:
                named += self._named(index, source)
        if any(held.day for held in filed) and (undated := [h.file for h in filed if not h.day]):
            self.job.notices.warn(
                "current-date",
                f"{listing(undated)} has no date, so the dated files beside it are used. If it is "
                "the newest, put its date in its name.",
            )
            filed = [held for held in filed if held.day]
        self.named.update(held.file for held in named)
        self.unlabelled.update(held.file for held in named if not held.index)
        as_of = self.job.options.as_of or date.max
        known = [
            held
            for held in (*filed, *named)
            if (held.stamp.reference_date if held.stamp else held.as_of or as_of) <= as_of
        ]
        return Given(known, bool(named))

    def pretence(self, held: Holdings) -> str:
        """What the holdings are, if not the index's own."""
        return listing(
            sorted(held.status & ({SCENARIO, SAMPLE} if self.job.is_real else {SCENARIO}))
        )

    def _filed(self, index: Index, path: Path) -> list[Holdings]:
        """A folder may hold other indices' files, and files of other kinds."""
        default = _DEFAULT_NAME.fullmatch(path.stem)
        owner = (default[1] if default else re.split(r"[_ ]", path.stem)[0]).upper()
        ours = owner in index.names
        if not ours and (default or catalogue.built_in(owner)):
            return []
        try:
            everything = read_held(self.job, path)
        except WrongShapeError:
            if ours and not (default and default[2] != "proforma") and path.stem.upper() == owner:
                raise
            return []
        except InputError:
            if ours or _mentions(path, index):
                raise
            self.job.notices.warn(
                "current-index", f"{path} cannot be read, and is passed over as not {index.id}'s."
            )
            return []
        found = []
        for held in everything:
            if (held.stamp and held.index.upper() in index.names) or (ours and not held.index):
                if what := self.pretence(held):
                    self.job.notices.note(f"{held.file} is a {what}, and is passed over.")
                else:
                    found.append(held)
        return found

    def _named(self, index: Index, source: Source) -> list[Holdings]:
        everything = read_held(self.job, source)
        if own := [held for held in everything if held.index.upper() in index.names]:
            return own
        first, labels = everything[0], sorted({held.index for held in everything})
        if len(self.indices) > 1 and first.index:
            return []
        if len(labels) > 1:
            raise InputError(
                f"{first.file} holds {listing(labels)}, so it cannot be the current holdings of "
                f"{index.id}."
            )
        if first.stamp:
            self.job.notices.warn(
                "current-index", f"{first.file} is {first.index}'s, but stands for {index.id}."
            )
        return everything


def _mentions(path: Path, index: Index) -> bool:
    """Whether a file that cannot be read may be the index's all the same."""
    if path.suffix.lower() in (".parquet", ".xlsx"):
        path = Path(f"{path}.manifest.json")
    try:
        return (
            re.search(rb"(?m)(^|\")%b[,\"]" % re.escape(index.id.encode()), path.read_bytes())
            is not None
        )
    except OSError:
        return False
