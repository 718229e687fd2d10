"""Build the market's timeline from a run's inputs, once for all the indices that can share it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from capctl import gics
from capctl.errors import InputError
from capctl.index.members import Members
from capctl.index.setting import Setting
from capctl.inputs.actions import ACTIONS, read_actions
from capctl.inputs.members import MEMBERS, read_members
from capctl.jobs import announcements
from capctl.jobs.archive_source import archive_of
from capctl.jobs.holdings_files import Given, HoldingsFiles
from capctl.jobs.job import Job
from capctl.jobs.matching import matched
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

if TYPE_CHECKING:
    from capctl.jobs.archive import Archive, Derived


class Timelines:
    def __init__(self, job: Job, indices: Sequence[Index]) -> None:
        self.job, self.indices = job, indices
        self.current = HoldingsFiles(job, indices)
        self._built: dict[object, Timeline] = {}
        # Whether --add or --delete tells of what did not happen.
        self._imagined = False
        self._tracked: dict[str, list[str]] = {}

    @cached_property
    def prices(self) -> Prices:
        prices, as_of = read_closes(self.job), self.job.options.as_of
        return prices.through(as_of) if as_of else prices

    @cached_property
    def actions(self) -> Actions:
        job = self.job
        sources = job.options.actions or list(filter(None, [job.from_folder("actions")]))
        return Actions.joined(job.read(source, ACTIONS, read_actions) for source in sources)

    @cached_property
    def archive(self) -> "Archive | None":
        if (source := archive_of(self.job)) is None:
            return None
        # Most runs have none, and need not wait for its modules.
        from capctl.jobs.archive import Archive

        return Archive(self.job, source, self.prices, self.actions)

    @cached_property
    def snapshots(self) -> SnapshotFiles:
        return SnapshotFiles(self.job, self.prices, self.actions)

    @cached_property
    def given(self) -> dict[str, Given]:
        return {index.id: self.current.of(index) for index in self.indices}

    def given_to(self, setting: Setting, day: date) -> Given:
        """Among several files or indices, a file that names no index goes by what it holds."""
        (holdings, named), name = self.given[setting.index.id], setting.index.id
        loose = [each for each in holdings if each.file in self.current.unlabelled]
        if not loose or len(loose) == len(self.indices) == 1:
            return Given(holdings, named)
        if not self._tracked:
            members = [
                Members(each, setting.timeline, self._lists(each), day) for each in self.indices
            ]
            self._tracked = matched(loose, members, day)
        own = [each for each in holdings if name in self._tracked.get(each.file, [name])]
        return Given(own, any(each.file in self.current.named for each in own))

    def of_files(self, holdings: Sequence[Holdings], prices: Prices) -> Timeline:
        """For a command that has holdings and no snapshot."""
        actions = self.actions if self.job.options.actions or prices else Actions.of()
        calendar = catalogue.calendar_of(holdings[0].index)
        return Timeline(calendar, [], prices, actions, holdings, self.job.notices)

    def setting(
        self,
        index: Index,
        source: "Sequence[Snapshot] | Derived",
        day: date,
        first_open: date | None = None,
    ) -> Setting:
        """Undated prices and lists are taken as of `day`, and announcements as of `first_open`."""
        job, lists = self.job, announcements.with_additions(self.job, self._lists(index))
        snapshots = source if isinstance(source, Sequence) else [source.snapshot]
        sectors = _sectors_in(lists) if index.definition.members else {}
        key = (
            index.calendar.name,
            *((each.file, each.index, each.as_of, each.first_open) for each in snapshots),
            self.prices.undated and day,
            bool(sectors) and lists[0].file,
            bool(job.options.add or job.options.delete) and first_open,
            not isinstance(source, Sequence) and source.last_day,
        )
        if key not in self._built:
            alone = len(snapshots) == 1 and isinstance(source, Sequence)
            snapshots = [_with_sectors(each, sectors, alone=alone) for each in snapshots]
            self._built[key] = self._build(index, source, snapshots, day, first_open)
        members = Members(
            index, self._built[key], lists, min([day, *(each.day for each in snapshots)])
        )
        self._refuse_one_file_for_many(members, day)
        status = {
            mark
            for mark, so in ((SAMPLE, job.sample), (SCENARIO, job.scenario or self._imagined))
            if so
        }
        return Setting(members, partial(self._tpv, index), frozenset(status))

    def _build(
        self,
        index: Index,
        source: "Sequence[Snapshot] | Derived",
        snapshots: Sequence[Snapshot],
        day: date,
        first_open: date | None,
    ) -> Timeline:
        job, prices, actions = self.job, self.prices.dated(day), self.actions
        if isinstance(source, Sequence):
            snapshots = [announcements.on_market_scale(job, each, prices) for each in snapshots]
        news = (
            announcements.announced(job, self.indices, snapshots[-1], first_open)
            if first_open
            else []
        )
        if not isinstance(source, Sequence):
            if unmade := source.lacks(news):
                self._imagined = True
                job.notices.warn(
                    "scenario",
                    f"{source.snapshot.file} does not show that change of {listing(unmade)} at "
                    f"this rebalance, so the result is a scenario.",
                )
            prices, (actions, news) = source.prices, source.actions_with(news)
        holdings = [held for given in self.given.values() for held in given.holdings]
        actions = Actions.joined([actions, Actions.of(news)])
        return Timeline(index.calendar, snapshots, prices, actions, holdings, job.notices)

    def _refuse_one_file_for_many(self, members: Members, day: date) -> None:
        parts = [
            each for each in self.indices if each.definition.members or each.definition.own_members
        ]
        one_list = members.lacks_sectors and self.job.options.members is not None
        if (members.takes_all or one_list) and len(
            {tuple(each.sectors_on(day)) or each.id for each in parts}
        ) > 1:
            raise InputError(
                f"{members.timeline.snapshots[0].file} does not tell the members of "
                f"{listing(each.id for each in parts)} apart. Take one index at a time, or give "
                "--members a list that has GICS sectors."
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
    pairs = (pair for each in lists for pair in zip(each.lines.key, each.lines.sector, strict=True))
    return {key: sector for key, sector in pairs if sector in gics.LABELS}


def _with_sectors(snapshot: Snapshot, sectors: Mapping[str, str], *, alone: bool) -> Snapshot:
    """A list's sectors are of one day, so among files of several days they only fill the gaps."""
    if not sectors:
        return snapshot
    lines, kept = snapshot.lines, set() if alone else gics.LABELS
    pairs = zip(lines.key, lines.sector, strict=True)
    labels = [own if own in kept else sectors.get(key, own) for key, own in pairs]
    return replace(snapshot, lines=replace(lines, sector=np.array(labels, dtype=object)))
