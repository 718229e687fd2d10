"""Bring what --market and the announcements tell into a run's market data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, cached_property

from capctl.files.announcements import changes_for, read_announcement_files
from capctl.files.market import read_market_files
from capctl.files.market_days import KnownCloses, dated
from capctl.files.prices import read_closes, read_stated_adv
from capctl.files.run_inputs import Inputs
from capctl.forecast.additions import Additions
from capctl.forecast.changes import with_changes, with_options
from capctl.forecast.joiners import with_joiners_closes
from capctl.forecast.scale import on_market_scale
from capctl.forecast.share_updates import with_forecast_updates
from capctl.forecast.watch_list import deletion_watch
from capctl.inputs.announcements import Announcement
from capctl.market.data import MarketData
from capctl.market.moments import close_of
from capctl.market.prices import Prices
from capctl.market.quotes import Quotes
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.market.traded import ValueTraded
from capctl.market.wider import WiderMarket
from capctl.notices import Notices
from capctl.rulebook import catalogue
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.parents import Parent


class WiderSources:
    """Each method takes market data, and returns it with more in it."""

    def __init__(
        self,
        inputs: Inputs,
        indices: Sequence[Index],
        first: MarketData,
        every_close: Callable[[], Prices],
    ) -> None:
        """Read the files, and date them by the closes in `first`, or else by `every_close()`."""
        self.inputs, self.indices, self.notices = inputs, indices, inputs.notices
        # The index whose share updates are forecast.
        self.parent = catalogue.broad_index()
        self._timeline = cache(lambda data: Timeline(self.parent.calendar, data, [], Notices()))
        self._forecast = cache(self._with_updates)
        self._files: list[Quotes] = read_market_files(inputs)
        self.wider = self._dated([*read_stated_adv(inputs), *self._files], first, every_close)

    def _dated(
        self, files: Sequence[Quotes], data: MarketData, every_close: Callable[[], Prices]
    ) -> WiderMarket:
        calendar, as_of = self.parent.calendar, self.inputs.request.as_of
        # The last two reach past --as-of, so that a later file is passed over without a warning.
        closes = [
            lambda: KnownCloses(data.prices),
            *(lambda each=each: KnownCloses.of_snapshot(each, calendar) for each in data.snapshots),
            lambda: KnownCloses(every_close()),
            lambda: KnownCloses(read_closes(self.inputs)),
        ]
        newest = data.counted_on if data.snapshots else as_of or date.today()
        return dated(files, list(map(cache, closes)), calendar, newest, as_of, self.notices)

    @cached_property
    def _announced(self) -> list[Announcement]:
        return read_announcement_files(self.inputs)

    def widened(self, data: MarketData, given: MarketData) -> MarketData:
        """Return the data on the companies' own scale, with joiners' closes and value traded."""
        if self.wider.days("outstanding") and data.snapshots and not data.snapshots[-1].scaled:
            data = on_market_scale(self._timeline(data), self.wider, given.actions, self.notices)
        data = with_joiners_closes(data, self.wider)
        return replace(data, traded=self._traded(data, date.max))

    def with_next_updates(self, data: MarketData) -> MarketData:
        """Return an archive's data with the share updates of the rebalance after its last day."""
        after = self.parent.calendar.shift(data.counted_on, 1)
        return self._forecast(data, self.parent.upcoming(after).month)

    def for_rebalance(self, data: MarketData, index: Index, dates: Dates) -> MarketData:
        """Return the data with all that is expected at a rebalance of this index's parent."""
        changes = changes_for(index, self._announced)
        if (request := self.inputs.request).add or request.delete:
            joiners = self._joiners(min(data.counted_on, dates.reference_date), dates.first_open)
            changes = with_options(changes, request, dates.first_open, joiners)
        if not (changes or self.wider or self._files):
            return data
        timeline, parent = self._timeline(data), self.parent
        if (
            parent.rebalances_in(dates.month)
            and parent.dates(dates.month).first_open == dates.first_open
        ):
            data = self._forecast(data, dates.month)
        if changes:
            additions = Additions(timeline, self.wider, self.indices, index, dates, self.notices)
            data = with_changes(data, changes, additions, self.notices)
        lines = timeline.market(close_of(min(data.counted_on, dates.effective_date)))
        members = lines.take([Parent.of(index).takes(each) for each in lines.parent])
        watch = deletion_watch(timeline, members, self.wider, dates.effective_date)
        return replace(data, deletion_watch=watch, traded=self._traded(data, dates.effective_date))

    def _joiners(self, after: date, through: date) -> set[str]:
        """Return the keys that are announced as joining the parent of any index of the run."""
        changes = (each for index in self.indices for each in changes_for(index, self._announced))
        return {each.key for each in changes if each.joins and after < each.first_open <= through}

    def _with_updates(self, data: MarketData, month: str) -> MarketData:
        if not self._files:
            return data
        timeline, dates = self._timeline(data), self.parent.dates(month)
        return with_forecast_updates(timeline, self.wider, self.parent, dates, self.notices)

    def _traded(self, data: MarketData, last: date) -> ValueTraded | None:
        keys = [key for each in data.snapshots for key in each.lines.key]
        for action in data.actions.only("add", "rename", "spinoff"):
            keys.append(key_of(action.resulting_ticker))
        return ValueTraded.of(self.wider, keys, last) or None
