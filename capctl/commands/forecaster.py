"""Bring the wider market and the announcements into a run's market data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from capctl.errors import InputError
from capctl.files.market import read_market_files
from capctl.files.market_days import KnownCloses, MarketDays
from capctl.files.prices import read_closes, read_stated_adv
from capctl.files.run_inputs import Inputs, identity
from capctl.forecast import listed_sizes, own_events, own_fund, sizes
from capctl.forecast.announced import ParentChange, changes_to, report_other_indices, with_options
from capctl.forecast.expected import Expected
from capctl.forecast.joiners import with_joiners_closes
from capctl.forecast.own_members import forecast_own
from capctl.forecast.scale import on_market_scale
from capctl.forecast.share_updates import share_updates
from capctl.forecast.step import forecast
from capctl.market.actions import Actions
from capctl.market.data import MarketData
from capctl.market.lines import Lines
from capctl.market.quotes import packed
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.market.traded import ValueTraded
from capctl.market.wider import WiderMarket
from capctl.notices import Notices
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.parents import Parent
from capctl.tables.dating import DOWNLOAD_DAYS

if TYPE_CHECKING:
    from capctl.files.announcements import Announcements
    from capctl.files.archive.choice import ArchiveFiles


class Forecaster:
    """Adds the forecast to market data. Indices with one parent get one object to share."""

    def __init__(
        self,
        inputs: Inputs,
        indices: Sequence[Index],
        given: Actions,
        archive: "ArchiveFiles | None",
    ) -> None:
        self.inputs, self.indices, self.notices = inputs, indices, inputs.notices
        self._given, self._archive = given, archive
        self._calendar = Parent.usual().schedule.calendar
        self._widened, self.for_period = cache(self._with_wider_market), cache(self._for_period)
        self._forecasts: dict[object, tuple[MarketData, Expected]] = {}

    def for_rebalance(
        self, data: MarketData, parent: Parent, dates: Dates
    ) -> tuple[MarketData, Expected]:
        """Return what is expected of a parent at a rebalance, and the data with that in it."""
        # Dates that differ only in ways that the forecast does not see share one.
        key = data, parent, dates.reference_date, dates.first_open
        if key not in self._forecasts:
            timeline, wider = self._widened(data)
            changes = self._changes(data, parent, dates)
            expected = forecast(timeline, wider, changes, parent, dates, self.indices, self.notices)
            data = self._with_traded(expected.added_to(timeline.data), wider, dates.effective_date)
            self._forecasts[key] = data, expected
        return self._forecasts[key]

    def around_own_fund(
        self, data: MarketData, index: Index, until: Sequence[date]
    ) -> tuple[MarketData, WiderMarket]:
        """Return an own fund's data with the other files' closes and splits, and those files.

        The files come back in the fund's own tickers and shares.
        """
        lines, by_size = data.snapshots[-1].lines, bool(index.rulebook.size)
        wider = self.wider(self._timeline(data))
        if by_size:
            wider = own_events.with_members_tickers(wider, lines, self.notices)
            wider = wider.covering(packed(lines.key))
        with np.errstate(all="ignore"):
            data = own_events.in_shares_of_closes(data, self.notices)
            data = own_events.with_splits(data, wider, self.notices, by_size=by_size)
            restated = own_events.in_the_funds_shares(wider, data)
        data = own_fund.with_wider_closes(data, wider, until)
        if not data.prices and np.isnan(lines.price).all():
            raise InputError(
                f"{data.snapshots[-1].file} has no prices, and no other file has its stocks' "
                "closes. Add their daily closes and volumes."
            )
        return data, restated

    def of_own_fund(
        self, data: MarketData, index: Index, dates: Dates, members: Lines | None, end: date
    ) -> tuple[MarketData, Expected]:
        """Return the data of an index's own fund with the companies' sizes, and its forecast."""
        # Orders are priced at the newest closes, and a rebalance at its reference date's.
        until = [dates.reference_date, *([end] if end > dates.first_open else [])]
        data, wider = self.around_own_fund(data, index, until)
        lines, day = data.snapshots[-1].lines, data.snapshots[-1].day
        if index.sizing(dates.month):
            counts = listed_sizes.of_members(wider, lines, index, dates, self.notices)
        else:
            counts = sizes.nearest_counts(wider, lines, day, self.notices)
        timeline = self._timeline(own_fund.sized(data, counts))
        data, expected = self._with_own_forecast(timeline, wider, index, dates, members)
        said = own_fund.basis_of_sizes(index, dates.month, lines.ticker[~(counts > 0)], len(lines))
        return data, replace(expected, assumed=[*expected.assumed, *said])

    def with_selection(
        self, data: MarketData, index: Index, dates: Dates
    ) -> tuple[MarketData, Expected]:
        """Return a snapshot of an index's members with the changes that its review would make."""
        timeline, wider = self._widened(data)
        return self._with_own_forecast(timeline, wider, index, dates, None)

    def _with_own_forecast(
        self,
        timeline: Timeline,
        wider: WiderMarket,
        index: Index,
        dates: Dates,
        members: Lines | None,
    ) -> tuple[MarketData, Expected]:
        options = with_options([], self.inputs.request, dates.first_open, ())
        expected = forecast_own(timeline, wider, index, dates, options, members, self.notices)
        data = expected.added_to(timeline.data)
        return self._with_traded(data, wider, dates.effective_date), expected

    def _for_period(self, data: MarketData) -> MarketData:
        if not data.snapshots:
            return data
        timeline, wider = self._widened(data)
        return self._with_traded(timeline.data, wider, date.max)

    def with_next_updates(self, data: MarketData) -> MarketData:
        """Return an archive's data with the share updates of the rebalance after its last day."""
        timeline, parent = self._timeline(data), Parent.usual()
        dates = parent.schedule.upcoming(self._calendar.shift(data.counted_on, 1))
        updates = share_updates(timeline, self.wider(timeline), parent, dates, self.notices)
        return updates.added_to(data)

    def _timeline(self, data: MarketData) -> Timeline:
        # The timeline that the indices run on says again whatever this one would.
        return Timeline(self._calendar, data, [], Notices())

    def _with_wider_market(self, data: MarketData) -> tuple[Timeline, WiderMarket]:
        """Return the data's timeline on the companies' own scale, with the joiners' closes."""
        timeline = self._timeline(data)
        wider = self.wider(timeline)
        if not data.snapshots[-1].scaled:
            data = on_market_scale(timeline, wider, self._given, self.notices)
        data = with_joiners_closes(data, wider, self.notices)
        if any(
            "industry" in each.needs(each.month_in_force(data.counted_on)) for each in self.indices
        ):
            data = own_fund.with_industries(data, wider, self.notices)
        if data is not timeline.data:
            timeline = self._timeline(data)
        sizes.warn_of_floats_too_large(timeline, wider, self.notices)
        return timeline, wider

    def wider(self, timeline: Timeline) -> WiderMarket:
        """Return the wider market up to --as-of. The first timeline dates and checks its files."""
        request = self.inputs.request
        sources = (request.archive, *request.market, *request.prices)
        key = (
            WiderMarket,
            timeline.snapshots[-1].file,
            *(identity(each) for each in sources if each is not None),
        )
        whole = self.inputs.once(key, lambda: self._read_wider(timeline))
        known = whole.known_on(timeline.data.counted_on, self.inputs.request.as_of)
        for file in known.unused[len(whole.unused) :]:
            self.notices.account.pass_over(file, "it is of a day after --as-of")
        return known

    def _read_wider(self, timeline: Timeline) -> WiderMarket:
        inputs, data = self.inputs, timeline.data
        files = read_market_files(inputs)
        at_hand = [KnownCloses(data.prices)]
        at_hand += [KnownCloses.of_snapshot(each, self._calendar) for each in data.snapshots]
        days = MarketDays(
            at_hand,
            self._further_closes,
            self._calendar,
            inputs.request.as_of,
            inputs.reader.order,
            self.notices,
        )
        wider = replace(days.dated([*read_stated_adv(inputs), *files]), is_given=bool(files))
        return sizes.in_dollars(wider, timeline, self.notices)

    def _further_closes(self, named: date | None) -> Iterator[KnownCloses]:
        """Yield closes from outside the run's own days, with those near a file's `named` day first.

        They reach past --as-of, so that a later file is passed over without a warning.
        """
        if self._archive and named:
            yield KnownCloses(self._archive.closes(named - timedelta(DOWNLOAD_DAYS), named))
        yield from self._every_close

    @cached_property
    def _every_close(self) -> list[KnownCloses]:
        archived = [self._archive.closes(date.min, date.max)] if self._archive else []
        return [KnownCloses(each) for each in (*archived, read_closes(self.inputs))]

    @cached_property
    def _announced(self) -> "Announcements | None":
        if not self.inputs.request.announcements:
            return None
        from capctl.files.announcements import read_announcement_files

        return read_announcement_files(self.inputs)

    def _changes(self, data: MarketData, parent: Parent, dates: Dates) -> list[ParentChange]:
        """Return the changes to a parent, as announced and as --add and --delete give them."""
        since = min(data.counted_on, dates.reference_date)
        rows = self._announced.rows if self._announced else []
        if self._announced:
            self._announced.warn_of_unread(since, self.notices)
        report_other_indices(rows, since, self.notices)
        joiners = {
            change.key
            for other in {Parent.of(index) for index in self.indices}
            for change in changes_to(other, rows)
            if change.joins and since < change.first_open <= dates.first_open
        }
        changes = changes_to(parent, rows)
        return with_options(changes, self.inputs.request, dates.first_open, joiners)

    def _with_traded(self, data: MarketData, wider: WiderMarket, last: date) -> MarketData:
        """Return the data with its stocks' value traded, up to the last day that matters."""
        keys = [key for each in data.snapshots for key in each.lines.key]
        for action in data.actions.only("add", "rename", "spinoff"):
            keys.append(key_of(action.resulting_ticker))
        if not (traded := ValueTraded.of(wider, keys, last)):
            return data
        self.notices.account.use(wider.names("volume", traded.recent_days))
        self.notices.account.use(wider.names("adv", list(traded.stated)))
        return replace(data, traded=traded)
