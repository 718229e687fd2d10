"""Gather an index's snapshot, prices, actions, members and current holdings."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from capctl.errors import InputError
from capctl.index.market import Market
from capctl.inputs.actions import ACTIONS, read_actions
from capctl.inputs.holdings import HOLDINGS, read_holdings
from capctl.inputs.members import MEMBERS, read_members
from capctl.inputs.snapshot import SNAPSHOT, UNPRICED_SNAPSHOT, read_snapshot
from capctl.jobs.folder import day_in_name, tables_in
from capctl.jobs.job import Job
from capctl.jobs.price_files import prices_named, read_closes
from capctl.jobs.tpv import tpv_from_folder
from capctl.market.actions import Actions
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines, Snapshot
from capctl.market.prices import Prices
from capctl.market.tickers import key_of
from capctl.rulebook.index import Dates, Index
from capctl.tables.reader import Source, WrongShapeError
from capctl.words import listing

_DEFAULT_NAME = re.compile(r"(?:sample_)?(?:scenario_)?([^_]+)_\d{4}-\d\d.*_proforma")


class Markets:
    def __init__(self, job: Job, indices: Sequence[Index]) -> None:
        self.job, self.options, self.indices = job, job.options, indices

    @cached_property
    def prices(self) -> Prices:
        return read_closes(self.job)

    @cached_property
    def actions(self) -> Actions:
        sources = self.options.actions or list(filter(None, [self.job.from_folder("actions")]))
        parts = [self.job.read(source, ACTIONS, read_actions) for source in sources]
        return Actions((each for changes, _ in parts for each in changes), (p for _, p in parts))

    def for_rebalance(self, index: Index, dates: Dates, *, is_next: bool = False) -> Market:
        folder, reference = self.job.folder, dates.reference_date
        if self.options.snapshot is not None or folder is None:
            return self._market(index, self.options.snapshot, reference)
        label = self._own_snapshot(dates) or ("" if folder.snapshot("") else None)
        if label is None:
            earlier = [each for each in folder.snapshot_dates if each < dates.month]
            if earlier and (self.job.sample or is_next or self.prices.covers(reference)):
                label = earlier[-1]
            elif self.job.sample:
                label = next(iter(folder.snapshot_dates), None)
        return self._from_folder(index, label, reference)

    def for_quarter(self, index: Index, month: str) -> Market | None:
        """A running index's inputs for one rebalance, if the folder has a snapshot for it."""
        dates = index.dates(month)
        label = self._own_snapshot(dates)
        return self._from_folder(index, label, dates.reference_date) if label else None

    def _own_snapshot(self, dates: Dates) -> str | None:
        folder, repriced = self.job.folder, self.prices.covers(dates.reference_date)
        return folder.own_snapshot(dates, repriced=repriced) if folder else None

    def for_day(self, index: Index, day: date) -> Market:
        """The inputs from which the index can be brought to the close of `day`."""
        folder = self.job.folder
        if self.options.snapshot is not None or folder is None:
            return self._market(index, self.options.snapshot, day, optional=True)
        spans = {label: self._span(index, label) for label in folder.snapshot_dates}
        usable = [label for label, (as_of, _) in spans.items() if as_of <= day]
        # A quarter's share counts hold only from its effective date, so until then the snapshot
        # before it is the better start, if the prices reach back to it.
        if usable[1:] and spans[usable[-1]][1] > day and self.prices.covers(spans[usable[-2]][0]):
            usable.pop()
        if not usable and not folder.snapshot("") and self.options.current:
            return self._market(index, None, day, optional=True)
        return self._from_folder(index, usable[-1] if usable else "", day)

    def first_day(self, index: Index) -> date:
        """The earliest close at which both a snapshot and prices are at hand."""
        first, folder = date.fromordinal(self.prices.ordinals[0]), self.job.folder
        if self.options.snapshot is None and folder and folder.snapshot_dates:
            days = [self._span(index, label)[0] for label in folder.snapshot_dates]
            return next((day for day in days if day >= first), first)
        return max(first, self.for_day(index, first).snapshot.as_of or first)

    @staticmethod
    def _span(index: Index, label: str) -> tuple[date, date]:
        """The day of a folder's snapshot, and the day from which its share counts hold."""
        if len(label) > len("2025-03"):
            return date.fromisoformat(label), date.fromisoformat(label)
        dates = index.dates(label if index.rebalances_in(label) else index.month_after(label))
        return dates.reference_date, dates.effective_date

    def _from_folder(self, index: Index, label: str | None, day: date) -> Market:
        folder = self.job.folder
        assert folder is not None
        path = None if label is None else folder.snapshot(label)
        if path is None:
            has = f" It has {listing(folder.snapshot_dates)}." if folder.snapshot_dates else ""
            raise InputError(
                f"{self.job.label(folder.path)} has no snapshot for {day}, such as "
                f"snapshots/{str(day)[:7]}.csv.{has}"
            )
        return self._market(index, path, day, self._span(index, label)[0] if label else None)

    def _market(
        self,
        index: Index,
        source: Source | None,
        day: date,
        as_of: date | None = None,
        *,
        optional: bool = False,
    ) -> Market:
        prices = self.prices.dated(day)
        if source is not None:
            shape = UNPRICED_SNAPSHOT if prices else SNAPSHOT
            read = partial(read_snapshot, repriced=bool(prices))
            snapshot = self.job.read(source, shape, read)
            if snapshot.as_of is None:
                inferred = None if as_of else self._infer_date(source, snapshot, day)
                snapshot = replace(snapshot, as_of=as_of or inferred, date_inferred=bool(inferred))
        elif optional and self.options.current:
            snapshot = Snapshot("", Lines.of([]))
        else:
            raise InputError(
                "Give the constituents with --snapshot or --data. The sample data is used only "
                "when no other input is named."
            )
        tpv = partial(self._tpv, index)
        named = prices_named(self.job)
        market = Market(
            index, snapshot, prices, self.actions, self._listed(index), tpv, self.job.notices, named
        )
        parts = [
            each for each in self.indices if each.definition.members or each.definition.own_members
        ]
        memberships = {(tuple(each.sectors(str(day)[:7])) or each.id) for each in parts}
        if len(memberships) > 1 and len(snapshot.lines) and market.membership.takes_all:
            raise InputError(
                f"{snapshot.file} does not tell the members of "
                f"{listing(each.id for each in parts)} apart. Take one index at a time."
            )
        return market

    def _infer_date(self, source: Source, snapshot: Snapshot, day: date) -> date | None:
        """An undated snapshot is of the day whose closes it has, or else of the day in its name."""
        days = [] if self.prices.undated else self.prices.days_matching(snapshot.lines)
        if days:
            return day if day in days else days[0]
        return None if isinstance(source, pd.DataFrame) else day_in_name(Path(source))

    def _tpv(self, index: Index, month: str) -> float | None:
        return self.options.tpv or tpv_from_folder(self.job, index, month)

    def _listed(self, index: Index) -> dict[str, str] | None:
        source = self.options.members
        source = source if source is not None else self.job.from_folder(index.id, "members")
        own = {key_of(ticker): ticker for ticker in index.definition.tickers}
        if source is None:
            return own or None
        listed = self.job.read(source, MEMBERS, read_members)
        return {key: ticker for key, ticker in listed.items() if key in own or not own}

    def holdings(self, index: Index) -> tuple[list[Holdings], bool]:
        """All that is given of what the index holds, and whether a file was named outright."""
        sources = list(self.options.current)
        if not sources and self.job.folder and (self.job.folder.path / "current").is_dir():
            sources = [self.job.folder.path / "current"]
        found, outright = [], False
        for source in sources:
            if not isinstance(source, pd.DataFrame) and Path(source).is_dir():
                found += [
                    held for path in tables_in(Path(source)) for held in self._filed(index, path)
                ]
            else:
                found += self._named(index, source)
                outright = True
        return found, outright

    def _read_holdings(self, source: Source) -> list[Holdings]:
        everything = self.job.read(source, HOLDINGS, read_holdings)
        if everything[0].stamp and not isinstance(source, pd.DataFrame):
            self.job.replaceable.add(Path(source))
        return everything

    def _filed(self, index: Index, path: Path) -> list[Holdings]:
        """A folder may hold other indices' files, and files of other kinds."""
        default = _DEFAULT_NAME.fullmatch(path.stem)
        if (default and default[1].upper() not in index.names) or "scenario_" in path.name:
            return []
        try:
            everything = self._read_holdings(path)
        except WrongShapeError:
            return []
        named = path.stem.partition("_")[0].upper() in index.names
        return [
            held
            for held in everything
            if (held.stamp and held.index.upper() in index.names) or (named and not held.index)
        ]

    def _named(self, index: Index, source: Source) -> list[Holdings]:
        everything = self._read_holdings(source)
        if own := [held for held in everything if held.index.upper() in index.names]:
            return own
        first, labels = everything[0], sorted({held.index for held in everything})
        if len(self.indices) > 1 and first.index:
            return []
        if len(self.indices) > 1 or len(labels) > 1:
            raise InputError(
                f"{first.file} holds {listing(labels) or 'one fund'}, so it cannot be the current "
                f"holdings of {listing(each.id for each in self.indices)}."
            )
        if first.stamp:
            self.job.notices.warn(f"{first.file} is {first.index}'s, but stands for {index.id}.")
        return everything
