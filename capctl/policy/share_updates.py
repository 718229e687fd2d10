"""Decide when each change of shares or of IWF reaches the index."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from capctl.market.tickers import key_of
from capctl.notices import Notices
from capctl.policy.share_clock import Clock, When
from capctl.rulebook.index import Index
from capctl.rulebook.policy import SharePolicy
from capctl.weighting.limits import SLACK
from capctl.words import listing, money, percent, rate


@dataclass(frozen=True)
class Update:
    ticker: str
    action: str
    value: float
    price: float
    known: date
    when: When
    # The first session with the new value, which is its date in an actions file.
    date: date
    old_shares: float
    superseded: bool = False


@dataclass
class _Change:
    """One row of the file of share changes."""

    row: Any
    clock: Clock
    policy: SharePolicy
    # Whether a rule needed the offering's value in dollars, and the row has none.
    unvalued: bool = False

    @property
    def growth(self) -> float:
        return float(self.row.new_shares / self.row.old_shares - 1)

    def _large(self, part: float) -> bool:
        return abs(part) >= self.policy.share_threshold - SLACK

    def _offering(self, part: float, why: str) -> When | None:
        """Return when an offering of `part` of the shares is made, or None if it is too small."""
        row, rules = self.row, self.clock.rules
        if sizes := rules.terms.deal_sizes:
            floor = sizes.with_threshold if self._large(part) else sizes.alone
            dollars = row.deal_size
            if math.isnan(dollars):
                dollars = abs(part) * row.old_shares * (row.price or math.nan)
            self.unvalued |= math.isnan(dollars)
            if math.isnan(dollars) and self._large(part):
                why += f", and taken to be of {money(floor)} or more"
            elif round(dollars, 2) >= floor:
                why += f", and its {money(dollars)} is at least {money(floor)}"
            else:
                return None
            return self.clock.unless_frozen(why + rules.cite("deal_sizes"))
        if not self._large(part):
            return None
        outside = row.parent not in ("", *self.policy.composite)
        if outside and self.policy.reasons[row.reason].weekly_outside:
            return self.clock.weekly(f"{why}, outside the Composite 1500")
        return self.clock.unless_frozen(why)

    def _of_shares(self) -> When:
        row, clock, growth = self.row, self.clock, self.growth
        sign = "+" if growth > 0 else ""
        why = f"shares {sign}{percent(growth)} by {row.reason.replace('_', ' ')}"
        if row.timing == "merger":
            return clock.at_once(f"{why} of a public company")
        if row.timing == "exchange":
            return clock.on_ex_date(f"{why}, which is applied on its ex-date")
        large, threshold = self._large(growth), rate(self.policy.share_threshold)
        why += f": {threshold} or more" if large else f": under {threshold}"
        if row.timing == "offering":
            if when := self._offering(growth, why):
                return when
            if sizes := clock.rules.terms.deal_sizes:
                floor = money(sizes.with_threshold if large else sizes.alone)
                known = "taken to be under" if self.unvalued else "under"
                why += f", and {known} {floor}"
                why += clock.rules.cite("deal_sizes")
        elif large and clock.rules.terms.weekly:
            return clock.weekly(why)
        elif large:
            why += f", but weekly updates have ended{clock.rules.cite('weekly')}"
        return clock.quarterly(why)

    def _of_iwf(self, shares: When | None) -> When:
        row, clock, threshold = self.row, self.clock, self.policy.iwf_threshold
        move, why = abs(row.new_iwf - row.old_iwf), f"IWF {row.old_iwf:g} to {row.new_iwf:g}"
        enough, points = move >= threshold - SLACK, f"{threshold * 100:g} points"
        if enough and shares and self._large(self.growth):
            return shares._replace(why=f"{why}: {points} or more, so it goes with the share change")
        if self.policy.reasons[row.reason].resale and move:
            if when := self._offering(move, f"{why} by an offering"):
                return when
            if enough:
                cited = clock.rules.cite("deal_sizes")
                return clock.quarterly(f"{why} by an offering too small to be made at once{cited}")
        if move > threshold + SLACK and row.timing != "review":
            why += f": more than {points}, by a corporate action"
            dated = row.timing in ("exchange", "split", "rights")
            return clock.on_ex_date(why) if dated else clock.at_once(why)
        cause = "no corporate action" if row.timing == "review" else f"not over {points}"
        return clock.quarterly(f"{why}: {cause}", self.policy.iwf_review_month)

    def updates(self) -> Iterator[Update]:
        row = self.row

        def update(action: str, value: float, when: When, price: float = math.nan) -> Update:
            first = self.clock.index.calendar.shift(when.effective, 1)
            return Update(row.ticker, action, value, price, row.date, when, first, row.old_shares)

        shares, ratio = None, row.new_shares / row.old_shares
        if row.timing == "split":
            shares = self.clock.on_ex_date("a split is applied on its ex-date")
            yield update("split", ratio, shares)
        elif row.timing == "rights":
            shares = self.clock.on_ex_date("a rights issue is applied on its ex-date")
            yield update("rights", ratio - 1, shares, row.price)
        elif not math.isnan(ratio) and (ratio != 1 or math.isnan(row.new_iwf)):
            shares = self._of_shares()
            yield update("shares", row.new_shares, shares)
        if not math.isnan(row.new_iwf) and (row.new_iwf != row.old_iwf or shares is None):
            yield update("iwf", row.new_iwf, self._of_iwf(shares))


def _reconciled(update: Update, later: list[Update]) -> Update:
    """Adjust an update for changes that became known later but are made no later than it.

    An action states the whole count, so an overtaken update would put an old count back.
    """

    def because(text: str) -> When:
        return update.when._replace(why=f"{update.when.why}; {text}")

    if update.action not in ("shares", "iwf"):
        return update
    counts, start = update.action == "shares", update.old_shares
    for other in later:
        if other.date <= update.date:
            if other.action == update.action:
                # A later change from the same old count leaves this one out, so both are made.
                if not (counts and other.old_shares == start and other.date < update.date):
                    overtaken = because(f"overtaken by the change of {other.known}")
                    return replace(update, superseded=True, when=overtaken)
                when = because(f"on top of the change of {other.known}")
                update = replace(update, value=update.value + other.value - start, when=when)
                start = other.value
            elif counts and other.action == "split":
                update = replace(update, value=update.value * other.value)
                start = start * other.value
            elif counts and other.action == "rights" and other.date < update.date:
                factor = 1 + other.value
                update, start = replace(update, value=update.value * factor), start * factor
    return update


def share_updates(
    changes: pd.DataFrame, index: Index, policy: SharePolicy, notices: Notices
) -> list[Update]:
    """Return the updates that the changes lead to, in the order in which they take effect."""
    by_ticker: dict[str, list[Update]] = {}
    rows: list[Any] = sorted(changes.itertuples(), key=lambda row: str(row.date))
    unvalued = []
    for row in rows:
        change = _Change(row, Clock(index, policy, row.date, policy.on(row.date)), policy)
        by_ticker.setdefault(key_of(row.ticker), []).extend(change.updates())
        if change.unvalued:
            unvalued.append(row.ticker)
    if unvalued:
        notices.warn(
            "offering-size",
            "An offering is timed by its value in dollars, and there is none for "
            f"{listing(dict.fromkeys(unvalued), 30)}. Those of {rate(policy.share_threshold)} or "
            "more are taken to be large enough, and the others to wait.",
            remedy="Give `deal_size`, or `price` and the share counts.",
        )
    updates = [
        _reconciled(update, each[at + 1 :])
        for each in by_ticker.values()
        for at, update in enumerate(each)
    ]
    return sorted(updates, key=lambda update: (update.date, update.ticker, update.action))
