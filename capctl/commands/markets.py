"""The one way in for market data, from whichever sources a request names.

It is made in passes: the constituents' own files, then the wider market, then the forecast.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from capctl.arrays import Floats, Texts
from capctl.errors import InputError
from capctl.files.actions import read_given_actions
from capctl.files.prices import read_closes, read_stated_adv, warn_unless_named_for
from capctl.files.run_inputs import Inputs
from capctl.files.snapshots import SnapshotFiles
from capctl.forecast.expected import Expected
from capctl.forecast.scale import scaled, stated_scale
from capctl.market.data import MarketData
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines, Snapshot
from capctl.market.quotes import packed
from capctl.market.repeats import once_each
from capctl.market.timeline import Timeline
from capctl.rulebook.funds import fund_policy
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.parents import Parent
from capctl.tables.reader import Source

if TYPE_CHECKING:
    from capctl.commands.forecaster import Forecaster
    from capctl.inference.market_data import Archive

# --odds draws on a year of closes, and this many days hold one.
_YEAR_OF_CLOSES = timedelta(378)


class MarketSources:
    """Makes a run's market data. Indices that need the same data get one object to share."""

    def __init__(self, inputs: Inputs, indices: Sequence[Index] = ()) -> None:
        self.inputs, self.request, self.indices = inputs, inputs.request, indices
        self._of_stretch = cache(self._derived)
        self._of_files: dict[object, MarketData] = {}

    @cached_property
    def given(self) -> MarketData:
        """The market data that the user gives outright: closes and actions, with no snapshot."""
        prices, as_of = read_closes(self.inputs), self.request.as_of
        actions = read_given_actions(self.inputs)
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
                f"{folder.archive} is not used beside snapshots.",
                remedy="To use it, give it as --archive.",
            )
        return None

    def _opened(self, source: Source) -> "Archive":
        # Most runs have no archive, and need not wait for its modules.
        from capctl.files.archive.choice import open_archive
        from capctl.inference.market_data import Archive

        # A run that names its last day needs no newer file, and legal limits hold in any currency.
        request, parent = self.request, Parent.usual()
        irrelevant = {"newest-file"} if request.end or request.on else set()
        if request.limits:
            irrelevant.add("currency")
        calendar, closes = parent.schedule.calendar, self.given.prices
        files = open_archive(self.inputs, source, calendar, closes, irrelevant)
        joiners = bool(request.announcements or request.add)
        return Archive(files, parent, self.inputs.notices, expects_joiners=joiners)

    @property
    def has_constituents(self) -> bool:
        """Whether an archive, a snapshot or a data folder is there to give them."""
        return self.request.gives_constituents or self.inputs.folder is not None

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

    @cached_property
    def _forecaster(self) -> "Forecaster | None":
        return self._forecaster_for(self.archive)

    def _forecaster_for(self, archive: "Archive | None") -> "Forecaster | None":
        """Return what adds the wider market and the announcements, if the run has either."""
        request, folder = self.request, self.inputs.folder
        has_market = request.market or (folder and folder.market) or read_stated_adv(self.inputs)
        if not (has_market or request.announcements or request.add or request.delete):
            return None
        return self._new_forecaster(archive)

    def _new_forecaster(self, archive: "Archive | None") -> "Forecaster":
        # Most runs have none, and need not wait for its modules.
        from capctl.commands.forecaster import Forecaster

        return Forecaster(
            self.inputs, self.indices, self.given.actions, archive.files if archive else None
        )

    def for_rebalance(
        self, index: Index, dates: Dates, held_since: date, end: date, *, has_list: bool
    ) -> tuple[MarketData, Expected]:
        """Return the market for one rebalance, up to `end`. No holdings predate `held_since`."""
        reference, archive = dates.reference_date, self.archive
        if archive is None:
            snapshots = self.snapshots.for_rebalance(index, dates, is_next=self.request.wants_next)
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
            closes_from = day - _YEAR_OF_CLOSES if self.request.odds else None
            data = self._of_archive(archive, start, end, closes_from)
        if self._forecaster is None:
            return data, Expected()
        review = index.review(dates.month)
        if review and review.universe and not has_list:
            return self._forecaster.with_selection(data, index, dates)
        data, expected = self._forecaster.for_rebalance(data, Parent.of(index), dates)
        expected.require_sizes(index.sectors_on(dates.first_open))
        return data, expected

    def of_own_fund(
        self, index: Index, dates: Dates, held: Holdings, members: Lines | None, end: date
    ) -> tuple[MarketData, Expected]:
        """Return the market that an index's own fund gives, with the wider market's sizes."""
        if not index.weighs_by_own_fund(dates.month):
            funds = fund_policy().total_market[0].ticker
            raise InputError(
                f"{held.file} hides the sizes of the companies that {index.id} caps. Give "
                f"{funds}'s holdings too, in --archive or in the folder of --downloads."
            )
        data = self._of_holdings(index, held)
        return self._new_forecaster(None).of_own_fund(data, index, dates, members, end)

    def own_fund_as_it_stands(self, index: Index, held: Holdings) -> MarketData:
        data = self._of_holdings(index, held)
        return self._new_forecaster(None).around_own_fund(data, index, [date.max])[0]

    def _of_holdings(self, index: Index, held: Holdings) -> MarketData:
        """Return a fund's market, without the days on which a stray file prices a stock or two."""
        snapshot = self.snapshots.of_holdings(held, index)
        data = self._of_snapshots([snapshot], snapshot.day)
        return replace(data, prices=data.prices.covering(snapshot.lines.key))

    def newest_day(self, index: Index) -> date:
        """Return the last session that has closes."""
        if self.archive:
            return self.archive.last_day
        today, prices = self.request.as_of or date.today(), self.given.prices
        days = [prices.last_day] if prices and not prices.undated else []
        days += self.snapshots.stated_days(index)
        return index.calendar.on_or_before(min(max(days, default=today), today))

    def wider_closes(self, timeline: Timeline, keys: Texts, day: date) -> Floats:
        """Return some stocks' closes of a day by the wider market's files, or NaN."""
        if self._forecaster is None:
            return np.full(len(keys), np.nan)
        return self._forecaster.wider(timeline).values("price", day, packed(keys))

    def for_period(self, index: Index, start: date, end: date) -> MarketData:
        """Return the market on which an index can be run from `start` to `end`."""
        if self.archive:
            data = self._of_archive(self.archive, self.archive.lead_in(index, start), end)
        else:
            data = self._of_snapshots(self.snapshots.for_period(index, start, end), start)
        return self._forecaster.for_period(data) if self._forecaster else data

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
        self.inputs.notices.account.use(given.actions.file)
        forecaster = self._forecaster_for(archive)
        return forecaster.with_next_updates(data) if forecaster else data

    def _of_archive(
        self, archive: "Archive", start: date, end: date, closes_from: date | None = None
    ) -> MarketData:
        # --scale is as of the last file.
        days = archive.stretch(start, archive.last_day if self._scale else end, self.given)
        return self._of_stretch(archive, *days, closes_from)

    def _derived(
        self, archive: "Archive", start: date, end: date, closes_from: date | None
    ) -> MarketData:
        if closes_from is None:
            return archive.market_data(start, end, self.given, self._scale)
        return archive.with_past_closes(self._of_stretch(archive, start, end, None), closes_from)

    def _of_snapshots(self, snapshots: Sequence[Snapshot], day: date) -> MarketData:
        """Return the market of some snapshots. Undated closes are taken as those of `day`."""
        named = ((each.file, each.index, each.as_of, each.first_open) for each in snapshots)
        if (key := (*named, self.given.prices.undated and day)) not in self._of_files:
            if self._scale:
                snapshots = [scaled(each, self._scale(each)) for each in snapshots]
            warn_unless_named_for(self.inputs, day)
            own = self.given.prices
            self._of_files[key] = replace(
                self.given,
                snapshots=snapshots,
                prices=own.dated(day),
                closes_are_dated=not own.undated,
            )
        return self._of_files[key]
