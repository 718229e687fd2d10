"""Build the market's timeline from a run's inputs, once for all the indices that can share it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, partial

import numpy as np

from capctl import gics
from capctl.errors import InputError
from capctl.index.members import Members
from capctl.index.setting import Setting
from capctl.inputs.actions import ACTIONS, read_actions
from capctl.inputs.members import MEMBERS, read_members
from capctl.jobs.holdings_files import Given, HoldingsFiles
from capctl.jobs.job import Job
from capctl.jobs.price_files import read_closes
from capctl.jobs.snapshot_files import SnapshotFiles
from capctl.jobs.tpv import tpv_from_folder
from capctl.market.actions import Actions
from capctl.market.holdings import SAMPLE, SCENARIO, Holdings
from capctl.market.lines import Lines, MemberList, Snapshot
from capctl.market.prices import Prices
from capctl.market.timeline import Timeline
from capctl.rulebook import catalogue
from capctl.rulebook.index import Index
from capctl.words import listing


class Timelines:
    def __init__(self, job: Job, indices: Sequence[Index]) -> None:
        self.job, self.indices = job, indices
        self.current = HoldingsFiles(job, indices)
        self._built: dict[object, Timeline] = {}

    @cached_property
    def prices(self) -> Prices:
        return read_closes(self.job)

    @cached_property
    def actions(self) -> Actions:
        job = self.job
        sources = job.options.actions or list(filter(None, [job.from_folder("actions")]))
        return Actions.joined(job.read(source, ACTIONS, read_actions) for source in sources)

    @cached_property
    def snapshots(self) -> SnapshotFiles:
        return SnapshotFiles(self.job, self.prices, self.actions)

    @cached_property
    def given(self) -> dict[str, Given]:
        return {index.id: self.current.of(index) for index in self.indices}

    def of_files(self, holdings: Sequence[Holdings], prices: Prices) -> Timeline:
        """For a command that has holdings and no snapshot."""
        actions = self.actions if self.job.options.actions or prices else Actions.of()
        calendar = catalogue.calendar_of(holdings[0].index)
        return Timeline(calendar, [], prices, actions, holdings, self.job.notices)

    def setting(self, index: Index, snapshots: Sequence[Snapshot], day: date) -> Setting:
        """`day` is the close that undated prices and lists are taken to be of."""
        job, prices = self.job, self.prices.dated(day)
        lists = self._lists(index)
        sectors = _sectors_in(lists) if index.definition.members else {}
        snapshots = [_with_sectors(each, sectors, alone=len(snapshots) == 1) for each in snapshots]
        files = tuple((each.file, each.index, each.as_of, each.first_open) for each in snapshots)
        key = (
            index.calendar.name,
            files,
            self.prices.undated and day,
            bool(sectors) and lists[0].file,
        )
        if key not in self._built:
            holdings = [held for given in self.given.values() for held in given.holdings]
            self._built[key] = Timeline(
                index.calendar, snapshots, prices, self.actions, holdings, job.notices
            )
        today = min([day, *(each.day for each in snapshots)])
        members = Members(index, self._built[key], lists, today)
        self._refuse_one_file_for_many(members, day)
        status = {mark for mark, so in ((SAMPLE, job.sample), (SCENARIO, job.scenario)) if so}
        return Setting(members, partial(self._tpv, index), frozenset(status))

    def _refuse_one_file_for_many(self, members: Members, day: date) -> None:
        parts = [
            each for each in self.indices if each.definition.members or each.definition.own_members
        ]
        if (
            members.takes_all
            and len({tuple(each.sectors_on(day)) or each.id for each in parts}) > 1
        ):
            raise InputError(
                f"{members.timeline.snapshots[0].file} does not tell the members of "
                f"{listing(each.id for each in parts)} apart. Take one index at a time."
            )

    def _tpv(self, index: Index, month: str) -> float | None:
        return self.job.options.tpv or tpv_from_folder(self.job, index, month)

    def _lists(self, index: Index) -> list[MemberList]:
        source = self.job.options.members
        source = source if source is not None else self.job.from_folder(index.id, "members")
        own = Lines.of(index.definition.tickers)
        if source is None:
            return [MemberList("the rulebook", own)] if len(own) else []
        lists = self.job.read(source, MEMBERS, read_members)
        if not len(own):
            return lists
        return [
            replace(each, lines=each.lines.take(own.rows(each.lines.key) >= 0)) for each in lists
        ]


def _sectors_in(lists: Sequence[MemberList]) -> dict[str, str]:
    known = {*gics.NAMES, gics.EITHER}
    pairs = (pair for each in lists for pair in zip(each.lines.key, each.lines.sector, strict=True))
    return {key: sector for key, sector in pairs if sector in known}


def _with_sectors(snapshot: Snapshot, sectors: Mapping[str, str], *, alone: bool) -> Snapshot:
    """A list's sectors are of one day, so among snapshots of several they only fill the gaps."""
    if not sectors:
        return snapshot
    lines, kept = snapshot.lines, set() if alone else {*gics.NAMES, gics.EITHER}
    labels = [
        own if own in kept else sectors.get(key, own)
        for key, own in zip(lines.key, lines.sector, strict=True)
    ]
    return replace(snapshot, lines=replace(lines, sector=np.array(labels, dtype=object)))
