"""Make the action by which a stock joins: its sector, parent, size and close."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capctl.errors import InputError
from capctl.forecast.announced import ParentChange
from capctl.forecast.expected import SizeSource, UnsizedJoiner
from capctl.forecast.joiners import Joiner, JoinerSize
from capctl.market.actions import Action, Description
from capctl.market.moments import close_of, taken_in
from capctl.market.timeline import Timeline
from capctl.market.wider import Quote, WiderMarket
from capctl.notices import Doubt, Notices
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.share_forecast import forecast_policy
from capctl.words import listing, money, round_money

_ASSUMED = "The weights of these joiners rest on assumptions"
_CONTRADICTED = "The sizes of these joiners are in doubt"
# By the code of a joiner's gravest doubt.
_REMEDIES = {
    "joiner-size": "For S&P's own floats and sectors, give a total-market fund's holdings in "
    "--market. Or state them, as in --add TICKER=24bn,Energy.",
    "joiner-count": "Remove the file that is wrong, give a split in --actions, or state the size, "
    "as in --add TICKER=24bn.",
    "joiner-sector": "Give S&P's table in --announcements, or a sector as in --add TICKER=Energy.",
    "joiner-close": "Give that day's file in --market, or its closes in --prices.",
}


class _Close(NamedTuple):
    # In the shares that it has when it joins.
    price: float
    # Set if it is from the wider market.
    quote: Quote | None = None


@dataclass
class Additions:
    """Makes the additions to one parent. `indices` are all those of the run."""

    timeline: Timeline
    wider: WiderMarket
    indices: Sequence[Index]
    dates: Dates
    notices: Notices
    doubts: dict[str, list[Doubt]] = field(default_factory=dict)
    unsized: list[UnsizedJoiner] = field(default_factory=list)
    size_sources: dict[str, SizeSource] = field(default_factory=dict)

    @cached_property
    def _day(self) -> date:
        """The day whose closes the rebalance is weighted at."""
        timeline, reference = self.timeline, self.dates.reference_date
        own = timeline.calendar.on_or_before(timeline.snapshots[-1].day)
        known = timeline.prices.last_day_by(reference) or own
        return max(known, own) if own <= reference else known

    def action(self, change: ParentChange) -> Action | None:
        """Return a joiner's action. One that nothing sizes has none, and goes in `unsized`."""
        day, line = change.first_open, Description(parent=self._parent(change))
        known = self.timeline.line_of(change.key, taken_in(day))
        if len(known) and not change.given.fmc:
            # It is in the market already, under another parent.
            return Action(day, change.ticker, "move", line=line, file=change.place)
        joiner = Joiner(self.timeline, self.wider, change, self._day)
        name, funds_sector = joiner.label
        line = line._replace(
            name=next(iter(known.name), change.name or name),
            sector=self._sector(change, next(iter(known.sector), funds_sector)),
            company=change.classes[0] if change.classes[1:] else "",
        )
        close = self._close(joiner)
        # Where the other inputs have its close, the timeline takes it from them.
        price = close.price if close and close.quote else math.nan
        action = Action(day, change.ticker, "add", price=price, line=line, file=change.place)
        if change.given.fmc:
            self._warn_if_far_from_market_cap(joiner, change.given.fmc)
            return self._with_given_size(action, change, change.given.fmc)
        return self._with_found_size(action, joiner, close)

    def _warn_if_far_from_market_cap(self, joiner: Joiner, fmc: float) -> None:
        count, test = next(joiner.quotes("outstanding"), None), forecast_policy().joiners
        cap = count.value * joiner.price_in(count) if count else math.nan
        if count and (fmc < cap * test.afloat[0] / test.glitch or fmc > cap * test.most_risen):
            self.notices.warn(
                "addition-size",
                f"--add {joiner.change.ticker}={money(fmc)} is far from its market cap of "
                f"{round_money(cap)} in {count.quotes.file}.",
                remedy="Check the unit.",
            )

    def _with_given_size(self, action: Action, change: ParentChange, fmc: float) -> Action:
        self._refuse_dollars_beside_a_fund(change.ticker, fmc)
        line = action.line._replace(stated_fmc=fmc)
        if not line.sector and (assumed := self._only_sector(change)):
            line = line._replace(sector=assumed)
            self.notices.note(f"Taken to be in {assumed}, as the index is", [change.ticker])
        return replace(action, line=line)

    def _with_found_size(
        self, action: Action, joiner: Joiner, close: _Close | None
    ) -> Action | None:
        change, line = joiner.change, action.line
        size = joiner.size(close.price if close else math.nan)
        if size is None or close is None:
            self.unsized.append(UnsizedJoiner(line.sector, self._why_unsized(joiner, size)))
            return None
        self.notices.account.use(joiner.files)
        is_resized = self._is_resized(change)
        source = None if is_resized else size.source
        # An earlier joiner is already held, so an error in its size changes no trade.
        if source and action.date == self.dates.first_open:
            self.size_sources[change.key] = source
        assumed = {}
        if source == "market-cap":
            worth = f" of {round_money(size.shares * action.price)}" if action.price > 0 else ""
            assumed["joiner-size"] = (
                f"its whole market cap{worth} is only an upper bound on its float"
            )
        if not line.sector and (sector := self._only_sector(change)):
            line = line._replace(sector=sector)
            assumed["joiner-sector"] = f"its sector is assumed to be the index's, {sector}"
        if close.quote and close.quote.day != self._day:
            said = f"its close of {close.quote.day} stands in for that of {self._day}"
            assumed["joiner-close"] = said
        elif close.quote and close.quote.quotes.is_off_close:
            said = f"the prices in {close.quote.quotes.file} are not the closes of {self._day}"
            assumed["joiner-close"] = said
        self._doubt(change, next(iter(assumed), ""), _ASSUMED, list(assumed.values()))
        self._doubt(change, "joiner-count", _CONTRADICTED, [] if is_resized else joiner.doubts)
        line = line._replace(iwf=size.iwf)
        return replace(action, value=size.shares, line=line, evidence=size.evidence)

    def _doubt(self, change: ParentChange, code: str, opening: str, causes: list[str]) -> None:
        if causes:
            ticker, cause = change.ticker, "; ".join(causes)
            doubt = Doubt(code, opening, ticker, ticker, _REMEDIES[code], cause=cause)
            self.doubts.setdefault(change.key, []).append(doubt)

    def _is_resized(self, change: ParentChange) -> bool:
        """Whether the user's actions give a joiner's count or IWF by the rebalance."""
        span = close_of(change.first_open - timedelta(1)), taken_in(self.dates.first_open)
        return change.key in self.timeline.actions.between(*span).only("shares", "iwf").key

    def _close(self, joiner: Joiner) -> _Close | None:
        """Return a joiner's close: that day's in the other inputs, or else the wider market's."""
        if joiner.known_close > 0:
            return _Close(joiner.known_close)
        if quote := joiner.close:
            self.notices.account.use([quote.quotes.file])
            return _Close(quote.value, quote)
        # The result says for itself which other day's close it takes from --prices.
        prices = self.timeline.prices
        closes = prices.closes[:-1, prices.column_of.get(joiner.key, -1)]
        return _Close(math.nan) if (closes > 0).any() else None

    def _sector(self, change: ParentChange, held_as: str) -> str:
        """Return a joiner's sector. S&P's tables have had wrong ones, so a fund's comes first."""
        if change.given.sector:
            return change.given.sector
        if held_as and change.sector and not change.sector.startswith(held_as):
            self.notices.warn(
                "announcement-row",
                f"{change.place} puts {change.ticker} in {change.sector}, but the other inputs put "
                f"it in {held_as}, which is used.",
            )
        return held_as or change.sector

    def _only_sector(self, change: ParentChange) -> str:
        """Return the one sector that the run's indices take, if they take any."""
        sectors = {name for index in self.indices for name in index.sectors_on(change.first_open)}
        if len(sectors) > 1:
            amount = f"{money(change.given.fmc).lstrip('$')}," if change.given.fmc else ""
            raise InputError(
                f"{change.label}: give its sector too, as in --add {change.ticker}={amount}"
                f"{min(sectors)}. S&P's table in --announcements gives it as well, and so does a "
                "total-market fund's file in --market."
            )
        return next(iter(sectors), "")

    def _parent(self, change: ParentChange) -> str:
        """Return the joiner's parent, if the snapshot tells parents apart."""
        has_column = any(self.timeline.snapshots[-1].lines.parent)
        if not change.is_option:
            return change.parent if has_column else ""
        parents = {each.definition.parents[0] for each in self.indices if each.definition.parents}
        own = [index.id for index in self.indices if index.definition.own_members]
        if len(own) > 1 or (len(parents) > 1 and has_column):
            raise InputError(
                f"--add {change.ticker} does not tell which of "
                f"{listing(own or sorted(parents), last='or')} it joins. Take one at a time, or "
                "give it in --announcements or --actions."
            )
        return min(parents) if parents and has_column else ""

    def _refuse_dollars_beside_a_fund(self, ticker: str, fmc: float) -> None:
        snapshot = self.timeline.snapshots[-1]
        if snapshot.has_own_scale and (snapshot.is_fund or fmc > np.nansum(snapshot.lines.fmc)):
            largest = snapshot.lines.ticker[np.nanargmax(snapshot.lines.fmc)]
            raise InputError(
                f"--add {ticker}={money(fmc)} is in dollars, but the sizes in {snapshot.file} are "
                "not the companies' own, as a fund holds only a small part of each. Give one "
                f"member's true FMC too, as in --scale {largest}=AMOUNT, or give a screener's "
                "file in --market."
            )

    def _why_unsized(self, joiner: Joiner, size: JoinerSize | None) -> str:
        change = joiner.change
        amount = f"give its FMC, as in --add {change.ticker}=24bn"
        if size:
            return f"{change.label}: nothing gives its close. Give it in --prices, or {amount}."
        if joiner.has_count:
            return (
                f"{change.label}: its shares outstanding cannot be put on the scale of "
                f"{self.timeline.snapshots[-1].file}. Give one member's true FMC with --scale."
            )
        lacking = "no usable row in --market gives" if self.wider else "nothing gives"
        error = (
            f"{change.label}: it joins on {change.first_open}, but {lacking} its size. Give a "
            f"screener's file or a total-market fund's in --market, or {amount}."
        )
        if self.wider.unused:
            error += (
                " These files are not used, since they are of a day after --as-of, or neither a "
                f"date nor their closes tell their day: {listing(self.wider.unused)}."
            )
        return error
