"""Make the action by which a stock joins: its sector, parent, size and close."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from capctl.errors import InputError
from capctl.files.announcements import ParentChange
from capctl.forecast import joiners
from capctl.market.actions import Action, Description
from capctl.market.data import SizeSource, UnsizedJoiner
from capctl.market.moments import close_of, taken_in
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket
from capctl.notices import Doubt, Notices
from capctl.rulebook.index import Dates, Index
from capctl.words import listing, money, round_money

_OPENING = "The weights of these joiners rest on assumptions"
# By the code of a joiner's gravest doubt.
_REMEDIES = {
    "joiner-size": "For S&P's own floats and sectors, give a total-market fund's holdings in "
    "--market. Or state them, as in --add TICKER=24bn,Energy.",
    "joiner-sector": "Give S&P's table in --announcements, or a sector as in --add TICKER=Energy.",
    "joiner-close": "Give that day's file in --market, or its closes in --prices.",
}


@dataclass
class Additions:
    """Makes the additions to the parent of `index`. `indices` are all those of the run."""

    timeline: Timeline
    wider: WiderMarket
    indices: Sequence[Index]
    index: Index
    dates: Dates
    notices: Notices
    doubts: dict[str, Doubt] = field(default_factory=dict)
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
        key, day = change.key, change.first_open
        known, parent = self.timeline.line_of(key, taken_in(day)), self._parent(change)
        if len(known) and not change.given.fmc:
            # It is in the market already, under another parent.
            return Action(
                day,
                change.ticker,
                "move",
                line=Description(parent=parent.get("parent", "")),
                file=change.place,
            )
        name, funds_sector = joiners.label_of(self.wider, key, self._day)
        sector = self._sector(change, next(iter(known.sector), funds_sector))
        close, quoted = self._close(change)
        action = Action(day, change.ticker, "add", price=close, file=change.place)
        told: dict[str, Any] = {
            "name": next(iter(known.name), change.name or name),
            "sector": sector,
            **parent,
        }
        if change.classes[1:]:
            told["company"] = change.classes[0]
        if change.given.fmc:
            self._refuse_dollars_beside_a_fund(change.ticker, change.given.fmc)
            if not sector and (assumed := self._only_sector(change)):
                told["sector"] = assumed
                self.notices.note(f"Taken to be in {assumed}, as the index is", [change.ticker])
            return replace(action, line=Description(**told, stated_fmc=change.given.fmc))
        size = joiners.size_of(self.timeline, self.wider, change, self._day)
        if size is None or quoted is None:
            self.unsized.append(UnsizedJoiner(sector, self._why_unsized(change, size)))
            return None
        source = None if self._is_resized(change) else size.source
        # An earlier joiner is already held, so an error in its size changes no trade.
        if source and day == self.dates.first_open:
            self.size_sources[key] = source
        doubts = {}
        if source == "market-cap":
            worth = f" of {round_money(size.shares * close)}" if close > 0 else ""
            doubts["joiner-size"] = (
                f"its whole market cap{worth} is only an upper bound on its float"
            )
        if not sector and (assumed := self._only_sector(change)):
            told["sector"] = assumed
            doubts["joiner-sector"] = f"its sector is assumed to be the index's, {assumed}"
        if quoted != self._day:
            doubts["joiner-close"] = f"its close of {quoted} stands in for that of {self._day}"
        if code := next(iter(doubts), ""):
            detail = f"{change.ticker} ({'; '.join(doubts.values())})"
            self.doubts[key] = Doubt(code, _OPENING, change.ticker, detail, _REMEDIES[code])
        return replace(
            action,
            value=size.shares,
            line=Description(**told, iwf=size.iwf),
            evidence=size.evidence,
        )

    def _is_resized(self, change: ParentChange) -> bool:
        """Whether the user's actions give a joiner's count or IWF by the rebalance."""
        span = close_of(change.first_open - timedelta(1)), taken_in(self.dates.first_open)
        return change.key in self.timeline.actions.between(*span).only("shares", "iwf").key

    def _close(self, change: ParentChange) -> tuple[float, date | None]:
        """Return a joiner's price and its day. The price is NaN where the other inputs give it."""
        prices = self.timeline.prices
        own = prices.closes[:-1, prices.column_of.get(change.key, -1)]
        if (own[prices.ordinals == self._day.toordinal()] > 0).any():
            return math.nan, self._day
        if quote := self.wider.nearest("price", change.key, self._day):
            ratio = joiners.split_ratio(self.timeline, change.key, quote.day, change.first_open)
            return quote.value / ratio, quote.day
        # The result says for itself which other day's close it takes from --prices.
        return math.nan, self._day if (own > 0).any() else None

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

    def _parent(self, change: ParentChange) -> dict[str, str]:
        """Return the joiner's parent as a detail, if the snapshot tells parents apart."""
        has_column = any(self.timeline.snapshots[-1].lines.parent)
        if not change.is_option:
            return {"parent": change.parent} if has_column else {}
        parents = {each.definition.parents[0] for each in self.indices if each.definition.parents}
        own = [index.id for index in self.indices if index.definition.own_members]
        if len(own) > 1 or (len(parents) > 1 and has_column):
            raise InputError(
                f"--add {change.ticker} does not tell which of "
                f"{listing(own or sorted(parents), last='or')} it joins. Take one at a time, or "
                "give it in --announcements or --actions."
            )
        return {"parent": min(parents)} if parents and has_column else {}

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

    def _why_unsized(self, change: ParentChange, size: joiners.JoinerSize | None) -> str:
        amount = f"give its FMC, as in --add {change.ticker}=24bn"
        if size:
            return f"{change.label}: nothing gives its close. Give it in --prices, or {amount}."
        if self.wider.nearest("outstanding", change.key, self._day):
            return (
                f"{change.label}: its shares outstanding cannot be put on the scale of "
                f"{self.timeline.snapshots[-1].file}. Give one member's true FMC with --scale."
            )
        lacking = "no file in --market gives" if self.wider else "nothing gives"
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
