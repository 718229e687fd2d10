"""Find each index's holdings among the files and folders in --current."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from capctl.errors import InputError
from capctl.files.data_folder import marks_of
from capctl.files.run_inputs import Inputs
from capctl.inputs.holdings import HOLDINGS, read_holdings
from capctl.market.holdings import SAMPLE, SCENARIO, GivenHoldings, Holdings
from capctl.rulebook import catalogue
from capctl.rulebook.index import Index
from capctl.tables.dating import Dating
from capctl.tables.paths import tables_in
from capctl.tables.reader import Source, WrongShapeError
from capctl.words import listing

if TYPE_CHECKING:
    from capctl.files.downloads import Download

_DEFAULT_NAME = re.compile(r"(?:sample_)?(?:scenario_)?([^_]+)_\d{4}-\d\d.*_(\w+)")


def day_in_name(inputs: Inputs, source: Source, *, warn: bool) -> date | None:
    """Return the day in a file's name. With `warn`, say if it can be read in two ways."""
    if isinstance(source, pd.DataFrame):
        return None
    named = Dating(inputs.reader.order).day_of(Path(source).name)
    if warn:
        named.warn_if_ambiguous(inputs.label(Path(source)), inputs.notices)
    return named.day


def read_held(inputs: Inputs, source: Source, day: date | None = None) -> list[Holdings]:
    """Read a file of holdings, whose manifest may add a status.

    If it states no date, it is of `day`, or else of the day in its name.
    """
    everything = inputs.read(source, HOLDINGS, read_holdings)
    day = day or day_in_name(inputs, source, warn=not everything[0].day)
    if isinstance(source, pd.DataFrame):
        marks = {mark for mark in (SAMPLE, SCENARIO) if source.attrs.get(mark)}
    else:
        marks = marks_of(Path(source))
        inputs.replaceable.update([Path(source)] if everything[0].stamp else [])
    # On an invented market, the sample's holdings are as real as the rest.
    ignored = {SAMPLE} if inputs.invented else set()
    return [
        replace(held, status=(held.status | marks) - ignored, as_of=held.as_of or day)
        for held in everything
    ]


class HoldingsFiles:
    def __init__(
        self, inputs: Inputs, indices: Sequence[Index], own: Mapping[str, "Download"]
    ) -> None:
        """`own` has by index the file of its own fund among the downloads."""
        self.inputs, self.indices, self._own = inputs, indices, own
        self.sources = list(inputs.request.current)
        # The files that were named outright, and those of them that name no index.
        self.named, self.unlabelled = set[str](), set[str]()
        if not self.sources and inputs.folder and (inputs.folder.path / "current").is_dir():
            self.sources = [inputs.folder.path / "current"]

    def of(self, index: Index) -> GivenHoldings:
        filed, named = [], []
        if not self.sources and index.id in self._own:
            is_spare = not index.definition.own_members
            found = read_held(self.inputs, self._own[index.id].path, self._own[index.id].day)
            return GivenHoldings([replace(each, is_spare=is_spare) for each in found], not is_spare)
        for source in self.sources:
            if not isinstance(source, pd.DataFrame) and Path(source).is_dir():
                filed += [
                    held for path in tables_in(Path(source)) for held in self._filed(index, path)
                ]
            else:
                named += self._named(index, source)
        if any(held.day for held in filed) and (undated := [h.file for h in filed if not h.day]):
            self.inputs.notices.warn(
                "current-date",
                f"{listing(undated)} has no date, so the dated files beside it are used.",
                remedy="If it is the newest, put its date in its name.",
            )
            filed = [held for held in filed if held.day]
        self.named.update(held.file for held in named)
        self.unlabelled.update(held.file for held in named if not held.index)
        as_of = self.inputs.request.as_of or date.max
        known = [
            held
            for held in (*filed, *named)
            if (held.stamp.reference_date if held.stamp else held.as_of or as_of) <= as_of
        ]
        self.inputs.notices.account.use(held.file for held in known)
        for held in named:
            if all(held.file != each.file for each in known):
                self.inputs.notices.account.pass_over(held.file, "it is of a day after --as-of")
        return GivenHoldings(known, bool(named))

    def _filed(self, index: Index, path: Path) -> list[Holdings]:
        """Return the index's holdings in one file of a folder, which may be of anything."""
        default = _DEFAULT_NAME.fullmatch(path.stem)
        owner = (default[1] if default else re.split(r"[_ ]", path.stem)[0]).upper()
        ours = owner in index.names
        if not ours and (default or catalogue.built_in(owner)):
            return []
        try:
            everything = read_held(self.inputs, path)
        except WrongShapeError:
            if ours and not (default and default[2] != "proforma") and path.stem.upper() == owner:
                raise
            return []
        except InputError:
            if ours or _mentions(path, index):
                raise
            self.inputs.notices.warn(
                "current-index", f"{path} cannot be read, and is passed over as not {index.id}'s."
            )
            return []
        found = []
        for held in everything:
            if (held.stamp and held.index.upper() in index.names) or (ours and not held.index):
                if what := held.status_label:
                    self.inputs.notices.note(f"{held.file} is a {what}, and is passed over.")
                else:
                    found.append(held)
        return found

    def _named(self, index: Index, source: Source) -> list[Holdings]:
        everything = read_held(self.inputs, source)
        self.inputs.notices.account.offer(everything[0].file, "it is of no index of this run")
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
            self.inputs.notices.warn(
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
