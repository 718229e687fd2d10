"""Set each index of a run on the market's timeline, with its members, holdings and TPV."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from capctl import gics
from capctl.commands.freshness import refuse_if_stale
from capctl.commands.markets import MarketSources
from capctl.errors import InputError
from capctl.files.holdings import HoldingsFiles, read_held
from capctl.files.run_inputs import Inputs
from capctl.forecast.expected import Expected
from capctl.index.matching import matched
from capctl.index.members import Members
from capctl.index.on_market import IndexOnMarket
from capctl.index.opening import newest
from capctl.inputs.fund_assets import ASSETS, read_assets
from capctl.inputs.members import MEMBERS, read_members
from capctl.market.data import MarketData
from capctl.market.holdings import GivenHoldings, Holdings
from capctl.market.lines import Lines, MemberList
from capctl.market.moments import close_of
from capctl.market.prices import Prices
from capctl.market.restating import identified
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.policy.portfolio_value import portfolio_value
from capctl.rulebook import catalogue, policy
from capctl.rulebook.index import Dates, Index
from capctl.words import listing

if TYPE_CHECKING:
    from capctl.files.downloads import Download


class IndexBuilder:
    """Sets each index on the market. Those with the same market data share one timeline."""

    def __init__(
        self,
        inputs: Inputs,
        indices: Sequence[Index] = (),
        fund_sizes: Mapping[str, float | None] | None = None,
        own_files: Mapping[str, "Download"] | None = None,
        positions: Holdings | None = None,
    ) -> None:
        """`own_files` has by index the file of its own fund among the downloads.

        With a fund's `positions` to value, the market reaches to the newest close.
        """
        self.inputs = inputs
        self.indices = indices
        self._positions = [positions] if positions else []
        self._fund_sizes, self._own_files = fund_sizes or {}, own_files or {}
        self.market = MarketSources(inputs, indices)
        self._files = HoldingsFiles(inputs, indices, self._own_files)
        self._timelines: dict[object, Timeline] = {}
        # For each file of holdings that names no index, the indices whose members it holds.
        self._tracked: dict[str, list[str]] = {}

    def today(self, index: Index) -> date | None:
        """Return the day from which `--date next` looks ahead, if that is not the calendar's."""
        own = self.own_fund(index)
        return own.day + timedelta(1) if own and own.day else self.market.today

    def for_rebalance(self, index: Index, dates: Dates) -> IndexOnMarket:
        # A fund's holdings are brought forward through the splits since their day.
        days = [held.day for held in self._held[index.id].holdings if held.day and not held.stamp]
        positions = [each.day for each in self._positions if each.day]
        since = min([max(days, default=date.max), *positions])
        end = date.max if self._positions else dates.first_open
        if own := self.own_fund(index):
            data, expected = self.market.of_own_fund(
                index, dates, own, self._given_members(index), end
            )
        else:
            data, expected = self.market.for_rebalance(
                index, dates, since, end, has_list=bool(self.lists(index))
            )
            is_changed = expected.entered or self.inputs.request.add
            if (file := self._own_list(index)) and not is_changed:
                said = f"{index.id}'s members are taken as unchanged from {file.name}."
                expected = replace(expected, assumed=[*expected.assumed, said])
        on_market = self._on_market(index, data, expected, dates.reference_date)
        return self._with_inferred_tpv(on_market, dates)

    def own_fund(self, index: Index) -> Holdings | None:
        """Return the holdings of the index's own fund, if nothing else gives its constituents."""
        if self.market.has_constituents or not index.definition.own_members:
            return None
        return newest([each for each in self._held[index.id].holdings if not each.stamp])

    def timeline_of_own_fund(self, index: Index, own: Holdings) -> Timeline:
        """Return the market of an index's own fund's stocks, with no forecast in it."""
        data = self.market.own_fund_as_it_stands(index, own)
        return self._on_market(index, data, Expected(), data.counted_on).timeline

    def _given_members(self, index: Index) -> Lines | None:
        lists = self.lists(index)
        return lists[-1].lines if lists else None

    def _with_inferred_tpv(self, on_market: IndexOnMarket, dates: Dates) -> IndexOnMarket:
        """Return the index with the TPV that its fund's holdings show, if none is given."""
        index, funds = on_market.index, self._held[on_market.index.id].holdings
        held = newest([each for each in funds if not (each.stamp or each.has_factors)])
        if not held or "tpv" not in index.needs(dates.month) or on_market.tpv(dates.month):
            return on_market
        from capctl.index.tpv import inferred_tpv

        if (found := inferred_tpv(on_market, held, dates.month)) is None:
            return on_market
        return replace(on_market, tpv=lambda _: found.dollars, inferred_tpv=found.basis)

    def for_period(self, index: Index, start: date, end: date) -> IndexOnMarket:
        return self._on_market(index, self.market.for_period(index, start, end), Expected(), start)

    def timeline_of(self, holdings: Sequence[Holdings], prices: Prices) -> Timeline:
        """Return a timeline for a command that has holdings and no snapshot."""
        data = MarketData(prices=prices)
        if self.inputs.request.actions or prices:
            data = replace(data, actions=self.market.given.actions)
            self.inputs.notices.account.use(data.actions.file)
        calendar = catalogue.calendar_of(holdings[0].index)
        return Timeline(calendar, data, holdings, self.inputs.notices)

    @cached_property
    def _held(self) -> dict[str, GivenHoldings]:
        return {index.id: self._files.of(index) for index in self.indices}

    def holdings(self, on_market: IndexOnMarket, day: date) -> GivenHoldings:
        """Return an index's given holdings. A file that names no index goes by what it holds."""
        (holdings, named), name = self._held[on_market.index.id], on_market.index.id
        loose = [each for each in holdings if each.file in self._files.unlabelled]
        if not loose or len(loose) == len(self.indices) == 1:
            return GivenHoldings(holdings, named)
        if not self._tracked:
            members = [
                Members(each, on_market.timeline, self.lists(each), day) for each in self.indices
            ]
            self._tracked = matched(loose, members, day)
        own = [each for each in holdings if name in self._tracked.get(each.file, [name])]
        return GivenHoldings(own, any(each.file in self._files.named for each in own))

    def _on_market(
        self, index: Index, data: MarketData, expected: Expected, day: date
    ) -> IndexOnMarket:
        """Return the index on its timeline.

        An undated list of members is taken to be of `day`, or of the first snapshot if earlier.
        """
        refuse_if_stale(self.inputs.request, data, index.calendar)
        is_own_fund = any(each.is_own_fund for each in data.snapshots)
        lists = [] if is_own_fund else self.lists(index)
        joiners = [each.ticker for each in expected.entered if each.kind != "delete"]
        if len(added := Lines.of(list(dict.fromkeys([*self.inputs.request.add, *joiners])))):
            lists = [replace(each, lines=each.lines.plus(added)) for each in lists]
        sectors = _sectors_in(lists) if index.definition.members else {}
        key = index.calendar.name, data, bool(sectors) and lists[0].file
        if key not in self._timelines:
            data = data.with_sectors(sectors) if sectors else data
            holdings = [held for given in self._held.values() for held in given.holdings]
            holdings += self._positions
            self._timelines[key] = Timeline(index.calendar, data, holdings, self.inputs.notices)
        first = min([day, *(each.day for each in data.snapshots)])
        if lists and (file := self._own_list(index)):
            held = read_held(self.inputs, file, self._own_files[index.id].day)[0]
            lists = [_with_markets_tickers(each, held, self._timelines[key]) for each in lists]
        members = Members(index, self._timelines[key], lists, first)
        self._refuse_one_file_for_many(members, day)
        tpv, size = partial(self._tpv, index), self._fund_sizes.get(index.id) or 0.0
        return IndexOnMarket(members, tpv, self.inputs.sample, expected, fund_size=size)

    def _refuse_one_file_for_many(self, members: Members, day: date) -> None:
        parts = [
            each for each in self.indices if each.definition.members or each.definition.own_members
        ]
        one_list = members.lacks_sectors and self.inputs.request.members is not None
        kinds = {tuple(each.sectors_on(day)) or each.id for each in parts}
        if (members.takes_all or one_list) and len(kinds) > 1:
            raise InputError(
                f"{members.timeline.snapshots[0].file} does not tell the members of "
                f"{listing(each.id for each in parts)} apart. Take one index at a time, or give "
                "--members a list that has GICS sectors."
            )

    def _tpv(self, index: Index, month: str) -> float | None:
        """Return --tpv, or else the TPV by the data folder's fund assets, if any."""
        inputs = self.inputs
        if inputs.request.tpv or (path := inputs.from_folder("fund-assets")) is None:
            return inputs.request.tpv
        assets = inputs.read(path, ASSETS, read_assets)
        own = assets[assets["index"].isin([key_of(name) for name in index.names])]
        if own.empty:
            return None
        # The sample stands in for any date, and its assets are of one year.
        when = None if inputs.sample else month
        return portfolio_value(own, index.id, when, policy.tpv_policy(), inputs.notices).tpv

    def _own_list(self, index: Index) -> Path | None:
        """Return its own fund's download, if that says which of a parent's stocks it holds."""
        is_wanted = index.definition.own_members and self.inputs.request.members is None
        file = self._own_files.get(index.id)
        return file.path if file and is_wanted and self.market.has_constituents else None

    def lists(self, index: Index) -> list[MemberList]:
        """Return the lists of members, from --members, the data folder or the rulebook."""
        source = self.inputs.request.members
        if source is None:
            source = self.inputs.from_folder(index.id, "members") or self._own_list(index)
        own = Lines.of(index.definition.tickers)
        if source is None:
            return [MemberList("the rulebook", own)] if len(own) else []
        lists = self.inputs.read(source, MEMBERS, read_members)
        if not len(own):
            return lists
        return [
            replace(each, lines=each.lines.take(own.rows(each.lines.key) >= 0)) for each in lists
        ]


def _with_markets_tickers(listed: MemberList, held: Holdings, timeline: Timeline) -> MemberList:
    """Return a fund's list of members, under the tickers that the market has for them."""
    found = identified(timeline, held, close_of(timeline.data.counted_on))
    keys = dict(
        zip(held.lines.key, timeline.keys_at(found.lines.security, found.moment), strict=True)
    )
    renamed = np.array([keys.get(key, key) for key in listed.lines.key], dtype=object)
    return replace(listed, lines=replace(listed.lines, key=renamed))


def _sectors_in(lists: Sequence[MemberList]) -> dict[str, str]:
    pairs = (pair for each in lists for pair in zip(each.lines.key, each.lines.sector, strict=True))
    return {key: sector for key, sector in pairs if sector in gics.LABELS}
