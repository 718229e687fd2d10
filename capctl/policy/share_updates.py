"""When a change of shares or of IWF is announced, and when it takes effect."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd

from capctl.market.tickers import key_of
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.policy import SharePolicy
from capctl.weighting.limits import SLACK
from capctl.words import percent, rate


class When(NamedTuple):
    """The change is made after the close of `effective`."""

    timing: str
    announced: date
    effective: date
    why: str


@dataclass(frozen=True)
class Update:
    ticker: str
    action: str
    value: float
    price: float
    known: date
    when: When
    # The first session on which it holds, as an actions file dates it.
    date: date
    superseded: bool = False


@dataclass(frozen=True)
class _Clock:
    index: Index
    policy: SharePolicy

    def freeze(self, day: date) -> Dates | None:
        """The rebalance whose freeze week holds this day."""
        dates = self.index.upcoming(day)
        monday = dates.effective_date - timedelta(dates.effective_date.weekday())
        return dates if day >= monday else None

    def at_once(self, day: date, why: str) -> When:
        session = self.index.calendar.on_or_after(day)
        return When("at once", session, session, why)

    def weekly(self, day: date, why: str) -> When:
        friday = day + timedelta((self.policy.weekly_on - day.weekday()) % 7)
        session = self.index.calendar.on_or_before
        if session(friday) < day:
            friday += timedelta(7)
        return When("weekly", session(friday), session(friday + timedelta(7)), why)

    def unless_frozen(self, day: date, why: str) -> When:
        when = self.at_once(day, why)
        if self.freeze(when.effective):
            return self.weekly(when.effective, f"{why}, held over by the freeze week")
        return when

    def quarterly(self, day: date, why: str, only_month: int | None = None) -> When:
        dates = self.index.upcoming(day)
        frozen = self.freeze(day)
        if frozen and only_month in (None, int(dates.month[5:])):
            why += ", and known only in the freeze week"
        while dates == frozen or only_month not in (None, int(dates.month[5:])):
            dates = self.index.dates(self.index.month_after(dates.month))
        timing = "annual review" if only_month else "quarterly"
        return When(timing, dates.proforma_date, dates.effective_date, why)

    def offering(self, row: Any, why: str) -> When:
        if row.parent in ("", *self.policy.composite):
            return self.unless_frozen(row.date, why)
        return self.weekly(row.date, f"{why}, outside the Composite 1500")

    def of_shares(self, row: Any) -> When:
        change, threshold = row.new_shares / row.old_shares - 1, self.policy.share_threshold
        why = f"shares {'+' * (change > 0)}{percent(change)} by {row.reason.replace('_', ' ')}"
        if row.timing == "merger":
            return self.at_once(row.date, f"{why} of a public company")
        if abs(change) < threshold - SLACK:
            return self.quarterly(row.date, f"{why}: under {rate(threshold)}")
        why += f": {rate(threshold)} or more"
        return self.offering(row, why) if row.timing == "offering" else self.weekly(row.date, why)

    def of_iwf(self, row: Any, shares: When | None) -> When:
        move, threshold = abs(row.new_iwf - row.old_iwf), self.policy.iwf_threshold
        why = f"IWF {row.old_iwf:g} to {row.new_iwf:g}"
        enough, points = move >= threshold - SLACK, f"{threshold * 100:g} points"
        urgent = move > threshold + SLACK and row.timing != "review"
        if enough and shares and not (urgent and shares.timing == "quarterly"):
            return shares._replace(why=f"{why}: {points} or more, so with its share change")
        if enough and row.timing == "offering":
            return self.offering(row, f"{why}: {points} or more, by an offering")
        if urgent:
            return self.at_once(row.date, f"{why}: more than {points}, by a corporate action")
        cause = "no corporate action" if row.timing == "review" else f"not over {points}"
        return self.quarterly(row.date, f"{why}: {cause}", self.policy.iwf_review_month)

    def updates(self, row: Any) -> Iterator[Update]:
        calendar = self.index.calendar

        def update(action: str, value: float, when: When, price: float = math.nan) -> Update:
            first = calendar.shift(when.effective, 1)
            return Update(row.ticker, action, value, price, row.date, when, first)

        shares, ratio = None, row.new_shares / row.old_shares
        if row.timing in ("split", "rights"):
            eve = calendar.on_or_before(row.date - timedelta(1))
            shares = When("ex-date", eve, eve, f"a {row.timing} is applied on its ex-date")
            if row.timing == "split":
                yield update("split", ratio, shares)
            else:
                yield update("rights", ratio - 1, shares._replace(why="rights go ex"), row.price)
        elif not math.isnan(ratio) and (ratio != 1 or math.isnan(row.new_iwf)):
            shares = self.of_shares(row)
            yield update("shares", row.new_shares, shares)
        if not math.isnan(row.new_iwf) and (row.new_iwf != row.old_iwf or shares is None):
            yield update("iwf", row.new_iwf, self.of_iwf(row, shares))


def _reconciled(update: Update, later: list[Update]) -> Update:
    """An action states a count outright, so one that is overtaken would put an old count back."""
    if update.action not in ("shares", "iwf"):
        return update
    for other in later:
        if other.date <= update.date and other.action == update.action:
            why = f"{update.when.why}; overtaken by the change of {other.known}"
            return replace(update, superseded=True, when=update.when._replace(why=why))
        if update.action == "shares" and other.action == "split" and other.date <= update.date:
            update = replace(update, value=update.value * other.value)
        if update.action == "shares" and other.action == "rights" and other.date < update.date:
            update = replace(update, value=update.value * (1 + other.value))
    return update


def share_updates(changes: pd.DataFrame, index: Index, policy: SharePolicy) -> list[Update]:
    clock = _Clock(index, policy)
    by_ticker: dict[str, list[Update]] = {}
    for row in sorted(changes.itertuples(), key=lambda row: str(row.date)):
        by_ticker.setdefault(key_of(str(row.ticker)), []).extend(clock.updates(row))
    updates = [
        _reconciled(update, each[at + 1 :])
        for each in by_ticker.values()
        for at, update in enumerate(each)
    ]
    return sorted(updates, key=lambda update: (update.date, update.ticker, update.action))
