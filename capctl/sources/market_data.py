"""The one way in for market data, from whichever sources a request names."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from capctl.errors import InputError
from capctl.inputs.actions import ACTIONS, read_actions
from capctl.market.actions import Actions
from capctl.market.data import MarketData
from capctl.market.lines import Snapshot
from capctl.market.repeats import once_each
from capctl.rulebook.index import Dates, Index
from capctl.sources.announcements import announced
from capctl.sources.inputs import Inputs
from capctl.sources.price_files import read_closes
from capctl.sources.scale import scaled, stated_scale
from capctl.sources.snapshot_files import SnapshotFiles
from capctl.tables.reader import Source
from capctl.words import listing

if TYPE_CHECKING:
    from capctl.archive.source import Archive

# --odds draws on a year of closes, and this many days hold one.
_YEAR_OF_CLOSES = timedelta(378)


class MarketSources:
    """Indices that need the same market data get the same object, so they can share a timeline."""

    def __init__(self, inputs: Inputs, indices: Sequence[Index] = ()) -> None:
        self.inputs, self.request, self.indices = inputs, inputs.request, indices
        self._made: dict[object, MarketData] = {}

    @cached_property
    def given(self) -> MarketData:
        """The user's own closes and actions."""
        inputs, as_of = self.inputs, self.request.as_of
        prices = read_closes(inputs)
        files = self.request.actions or list(filter(None, [inputs.from_folder("actions")]))
        actions = Actions.joined(inputs.read(each, ACTIONS, read_actions) for each in files)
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
        from capctl.archive.source import Archive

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
        return self._once(self._with_announcements, data, dates.first_open)

    def for_period(self, index: Index, start: date, end: date) -> MarketData:
        """Return the market on which an index can be run from `start` to `end`."""
        if self.archive:
            return self._of_archive(self.archive, self.archive.lead_in(index, start), end)
        return self._of_snapshots(self.snapshots.for_period(index, start, end), start)

    def whole_archive(self) -> MarketData:
        """Return all that the archive shows, even a data folder's that lies beside snapshots."""
        source, folder = self.request.archive, self.inputs.folder
        if source is None and not (folder and (source := folder.archive)):
            raise InputError(
                "Give a fund's daily holdings with --archive, or as archive/ in --data."
            )
        archive = self._opened(source)
        given = replace(self.given, actions=once_each(self.given.actions, self.inputs.notices))
        days = archive.first_day, archive.last_day
        return archive.market_data(*days, given, self._scale, first_scale=True)

    def _once(self, make: Callable[..., MarketData], *arguments: object) -> MarketData:
        if (key := (make, *arguments)) not in self._made:
            self._made[key] = make(*arguments)
        return self._made[key]

    def _of_archive(self, archive: "Archive", start: date, end: date) -> MarketData:
        # --scale is as of the last file.
        days = archive.stretch(start, archive.last_day if self._scale else end, self.given)
        return self._once(archive.market_data, *days, self.given, self._scale)

    def _of_snapshots(self, snapshots: Sequence[Snapshot], day: date) -> MarketData:
        """Closes that came without a date are taken as those of `day`."""
        named = ((each.file, each.index, each.as_of, each.first_open) for each in snapshots)
        if (key := (*named, self.given.prices.undated and day)) not in self._made:
            if self._scale:
                snapshots = [scaled(each, self._scale(each)) for each in snapshots]
            prices = self.given.prices.dated(day)
            self._made[key] = replace(self.given, snapshots=snapshots, prices=prices)
        return self._made[key]

    def _with_announcements(self, data: MarketData, first_open: date) -> MarketData:
        news = announced(self.request, self.indices, data.snapshots[-1], first_open)
        if not len(news.actions):
            return data
        due = [each for each in news.actions if data.coverage and each.date <= data.counted_on]
        if imagined := [each.ticker for each in due if not data.shows(each)]:
            self.inputs.notices.warn(
                "scenario",
                f"{data.snapshots[-1].file} does not show that change of {listing(imagined)} at "
                "this rebalance, so the result is a scenario.",
            )
        return replace(data.overruled_by(news), imagined=imagined)
