"""The one way in for market data, from whichever sources a request names."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from capctl.errors import InputError
from capctl.files.prices import read_closes, read_stated_adv
from capctl.files.run_inputs import Inputs
from capctl.files.snapshots import SnapshotFiles
from capctl.forecast.scale import scaled, stated_scale
from capctl.index.liquidity import volume_days
from capctl.inputs.actions import ACTIONS, read_actions
from capctl.market.actions import Actions
from capctl.market.basis import Basis
from capctl.market.data import MarketData
from capctl.market.lines import Snapshot
from capctl.market.prices import Prices
from capctl.market.repeats import once_each
from capctl.notices import Notices
from capctl.rulebook.index import Dates, Index
from capctl.tables.reader import Source
from capctl.tables.table import Table

if TYPE_CHECKING:
    from capctl.forecast.expected import WiderSources
    from capctl.inference.market_data import Archive

# --odds draws on a year of closes, and this many days hold one.
_YEAR_OF_CLOSES = timedelta(378)
_ACTIONS = replace(ACTIONS, texts=(*ACTIONS.texts, "basis"))


def _read_facts(table: Table) -> Actions:
    """Return a file's actions, less the forecasts that `capctl events` wrote among them."""
    forecast = table.text("basis") == Basis.FORECAST.name.lower()
    if forecast.any():
        table.notices.record(f"{table.file}: the rows whose basis is forecast are not used.")
    return read_actions(table.take(~forecast) if forecast.any() else table)


class MarketSources:
    """Makes a run's market data. Indices that need the same data get one object to share."""

    def __init__(self, inputs: Inputs, indices: Sequence[Index] = ()) -> None:
        self.inputs, self.request, self.indices = inputs, inputs.request, indices
        self._made: dict[object, MarketData] = {}
        self._wider_sources: WiderSources | None = None
        self._archive_source: Source | None = None

    @cached_property
    def given(self) -> MarketData:
        """The user's own closes and actions."""
        inputs, as_of = self.inputs, self.request.as_of
        prices = read_closes(inputs)
        files = self.request.actions or list(filter(None, [inputs.from_folder("actions")]))
        actions = Actions.joined(inputs.read(each, _ACTIONS, _read_facts) for each in files)
        return MarketData(prices=prices.through(as_of) if as_of else prices, actions=actions)

    @cached_property
    def snapshots(self) -> SnapshotFiles:
        return SnapshotFiles(self.inputs, self.given.prices, self.given.actions)

    @cached_property
    def archive(self) -> "Archive | None":
        """The archive that gives the constituents. In a data folder, snapshots come first."""
        request, folder = self.request, self.inputs.folder
        if request.archive is not None:
            return self._opened(request.archive)
        if request.snapshot is not None or not folder or not folder.archive:
            return None
        if not (folder.snapshot_dates or folder.snapshot("")):
            return self._opened(folder.archive)
        if not self.inputs.sample:
            self.inputs.notices.note(
                f"{folder.archive} is not used beside snapshots, unless it is given as --archive."
            )
        return None

    def _opened(self, source: Source) -> "Archive":
        # Most runs have no archive, and need not wait for its modules.
        from capctl.inference.market_data import Archive

        self._archive_source = source
        inputs, name = self.inputs, "the archive DataFrame"
        if not isinstance(source, pd.DataFrame):
            name = inputs.label(Path(source))
            inputs.paths_read.append(Path(source))
        # A run that names its last day needs no newer file, and legal limits hold in any currency.
        request = self.request
        irrelevant = {"newest-file"} if request.end or request.on else set()
        if request.limits:
            irrelevant.add("currency")
        closes = self.given.prices
        return Archive(
            source, name, inputs.reader, request.as_of, inputs.progress, closes, irrelevant
        )

    @property
    def today(self) -> date | None:
        """The day from which `--date next` looks ahead, if that is not the calendar's today."""
        # An archive's file of an effective date has that rebalance in it already.
        return self.archive.last_day + timedelta(1) if self.archive else self.request.as_of

    @cached_property
    def _scale(self) -> Callable[[Snapshot], float] | None:
        for ticker, fmc in self.request.scale.items():
            return partial(stated_scale, ticker, fmc, self.given.prices)
        return None

    def for_rebalance(self, index: Index, dates: Dates, held_since: date) -> MarketData:
        """Return the market for one rebalance. Given holdings are of `held_since`, or later."""
        reference, archive = dates.reference_date, self.archive
        if archive is None:
            is_next = str(self.request.date).strip().lower() == "next"
            snapshots = self.snapshots.for_rebalance(index, dates, is_next=is_next)
            data = self._of_snapshots(snapshots, reference)
        elif archive.first_day > reference:
            raise InputError(
                f"{archive.name} begins on {archive.first_day}. For the {dates.month} rebalance it "
                f"must go back to the reference date, {reference}. `capctl archive` lists the days "
                "to fetch."
            )
        else:
            day = min(reference, archive.last_day)
            start = min(archive.lead_in(index, day), held_since)
            data = self._of_archive(archive, start, dates.first_open)
            if self.request.odds:
                data = self._once(archive.with_past_closes, data, day - _YEAR_OF_CLOSES)
        return self._with_expected(data, index, dates)

    def for_period(self, index: Index, start: date, end: date) -> MarketData:
        """Return the market on which an index can be run from `start` to `end`."""
        if self.archive:
            return self._of_archive(self.archive, self.archive.lead_in(index, start), end)
        return self._of_snapshots(self.snapshots.for_period(index, start, end), start)

    def whole_archive(self) -> MarketData:
        """Return all that the archive shows, and the next share updates if they can be forecast.

        A data folder's archive serves here even beside snapshots.
        """
        source, folder = self.request.archive, self.inputs.folder
        if source is None and not (folder and (source := folder.archive)):
            raise InputError(
                "Give a fund's daily holdings with --archive, or as archive/ in --data."
            )
        archive = self._opened(source)
        given = replace(self.given, actions=once_each(self.given.actions, self.inputs.notices))
        days = archive.first_day, archive.last_day
        data = archive.market_data(*days, given, self._scale, first_scale=True)
        return self._wider(data).with_next_updates(data) if self._has_wider_market else data

    def _once(self, make: Callable[..., MarketData], *arguments: object) -> MarketData:
        if (key := (make, *arguments)) not in self._made:
            self._made[key] = make(*arguments)
        return self._made[key]

    def _of_archive(self, archive: "Archive", start: date, end: date) -> MarketData:
        # --scale is as of the last file.
        days = archive.stretch(start, archive.last_day if self._scale else end, self.given)
        return self._widened(self._once(archive.market_data, *days, self.given, self._scale))

    def _of_snapshots(self, snapshots: Sequence[Snapshot], day: date) -> MarketData:
        """Return the market of some snapshots. Undated closes are taken as those of `day`."""
        named = ((each.file, each.index, each.as_of, each.first_open) for each in snapshots)
        if (key := (*named, self.given.prices.undated and day)) not in self._made:
            if self._scale:
                snapshots = [scaled(each, self._scale(each)) for each in snapshots]
            prices = self.given.prices.dated(day)
            self._made[key] = replace(self.given, snapshots=snapshots, prices=prices)
        return self._widened(self._made[key])

    def _wider(self, data: MarketData) -> "WiderSources":
        """Return the wider market, whose files are dated by the first data that is made."""
        # Most runs have no such files, and need not wait for their modules.
        from capctl.forecast.expected import WiderSources

        if self._wider_sources is None:
            self._wider_sources = WiderSources(self.inputs, self.indices, data, self._every_close)
        return self._wider_sources

    @cached_property
    def _has_wider_market(self) -> bool:
        folder = self.inputs.folder
        return bool(
            self.request.market or (folder and folder.market) or read_stated_adv(self.inputs)
        )

    def _widened(self, data: MarketData) -> MarketData:
        if self._has_wider_market:
            return self._once(self._wider(data).widened, data, self.given)
        return data

    def _with_expected(self, data: MarketData, index: Index, dates: Dates) -> MarketData:
        """Return the data with the announced changes and the forecast share updates."""
        request, definition = self.request, index.definition
        if self._wider_sources or request.announcements or request.add or request.delete:
            parent = definition.parents, definition.except_parents, definition.own_members
            if (key := (data, dates.reference_date, dates.first_open, parent)) not in self._made:
                self._made[key] = self._wider(data).for_rebalance(data, index, dates)
            data = self._made[key]
        sectors = index.sectors_on(dates.first_open)
        for sector, error in data.unsized:
            if not sector or not sectors or any(each.startswith(sector) for each in sectors):
                raise InputError(error)
        if days := volume_days(data, index, dates):
            data = self._made.setdefault((data, days), replace(data, volume_days=days))
        return data

    def _every_close(self) -> Prices:
        """Return all the archive's closes, even those after --as-of, to date other files by."""
        from capctl.inference.market_data import Archive
        from capctl.inference.panel import Panel

        if self._archive_source is None:
            return Prices()
        inputs, closes = self.inputs, read_closes(self.inputs)
        reader = inputs.reader.twin(Notices())
        files = Archive(self._archive_source, "", reader, None, inputs.progress, closes, ()).files
        panel = Panel(files.between(files.days[0], files.days[-1]))
        days = np.array([each.day.toordinal() for each in panel.days])
        return Prices.observed(days, panel.keys, panel.prices)
