"""What the files about the wider market tell of a stock that joins: its size, label and closes."""

import math
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from capctl.files.announcements import ParentChange
from capctl.forecast.estimates import common_scale
from capctl.market.actions import SPLITS
from capctl.market.data import MarketData, SizeSource
from capctl.market.moments import close_of
from capctl.market.prices import Prices
from capctl.market.quotes import packed
from capctl.market.splits import FAR
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.market.wider import Quote, WiderMarket, same_count
from capctl.words import listing

# A joiner is weighted at closes of up to this long before it joins.
_BEFORE_JOINING = timedelta(31)


class JoinerSize(NamedTuple):
    # On the scale of the timeline's counts.
    shares: float
    iwf: float
    evidence: str
    # None if the user's own table gives its float.
    source: SizeSource | None = None


def label_of(wider: WiderMarket, key: str, day: date) -> tuple[str, str]:
    """Return a stock's name and GICS sector, either of which may be empty."""
    found = (wider.nearest(figure, key, day) for figure in ("held", "outstanding", "price"))
    labels = [each.quotes.label(key) for each in found if each]
    return next((name for name, _ in labels if name), ""), labels[0][1] if labels else ""


def size_of(
    timeline: Timeline, wider: WiderMarket, change: ParentChange, day: date
) -> JoinerSize | None:
    """Return a joiner's size, to be valued at its close of `day`. A fund's float comes first."""
    key, joins = change.key, change.first_open
    held, outstanding = (wider.nearest(figure, key, day) for figure in ("held", "outstanding"))
    if held and not math.isnan(scale := _scale_of(timeline, held)):
        count = held.value * scale * split_ratio(timeline, key, held.day, joins)
        if not _has_split_since(timeline, wider, key, held, day):
            return JoinerSize(count, 1.0, f"its float is as in {held.quotes.file}", "fund")
    iwf = wider.nearest("iwf", key, day)
    if iwf:
        # A table that gives an IWF is a better guide to the count than a screener is.
        outstanding = wider.only(iwf.quotes).nearest("outstanding", key, day) or outstanding
    if not outstanding or timeline.snapshots[-1].has_own_scale:
        return None
    count = outstanding.value * split_ratio(timeline, key, outstanding.day, joins)
    file = outstanding.quotes.file
    if iwf:
        files = listing(dict.fromkeys([file, iwf.quotes.file]))
        return JoinerSize(count, iwf.value, f"its shares and IWF are as in {files}")
    classes = (wider.nearest("outstanding", key_of(each), day) for each in change.classes)
    # A screener gives each class the whole company's count.
    count /= sum(1 for each in classes if each and same_count(each.value, outstanding.value)) or 1
    return JoinerSize(count, 1.0, f"its size is its whole market cap in {file}", "market-cap")


def split_ratio(timeline: Timeline, key: str, since: date, until: date) -> float:
    """Return what one share of `since` has become, by the splits that the user has given."""
    splits = timeline.actions.between(close_of(since), close_of(until)).only(*SPLITS)
    return float(splits.value[splits.key == key].prod())


def _scale_of(timeline: Timeline, held: Quote) -> float:
    """Return the factor that puts a total-market fund's counts on the timeline's scale."""
    at = close_of(held.day)
    lines = timeline.market(at)
    row = int(held.quotes.days.searchsorted(held.day.toordinal(), "right")) - 1
    theirs = held.quotes.values("held", row, packed(timeline.keys_at(lines.security, at)))
    return common_scale(lines.shares * lines.iwf / theirs)


def _has_split_since(
    timeline: Timeline, wider: WiderMarket, key: str, held: Quote, day: date
) -> bool:
    """Whether a split that no action lists may lie between a fund's count and the close."""
    then, now = wider.nearest("price", key, held.day), wider.nearest("price", key, day)
    if not (then and now):
        return False
    move = now.value * split_ratio(timeline, key, then.day, now.day) / then.value
    # A stock often rises this far in the months before it joins, but seldom falls.
    return move < 1 / FAR


def with_joiners_closes(data: MarketData, wider: WiderMarket) -> MarketData:
    """Return the data with the closes that its additions had before the fund held them."""
    prices, additions = data.prices, data.actions.only("add")
    quoted = np.isin(prices.ordinals, [day.toordinal() for day in wider.days("price")])
    if not len(additions) or not quoted.any():
        return data
    keys = list(dict.fromkeys(additions.key))
    closes = np.full((len(quoted), len(keys)), np.nan)
    for row in np.flatnonzero(quoted):
        closes[row] = wider.values("price", date.fromordinal(prices.ordinals[row]), packed(keys))
    wanted = np.zeros(closes.shape, dtype=bool)
    for action in additions:
        column, own = keys.index(action.key), prices.closes[:, prices.column_of.get(action.key, -1)]
        ends = (action.date - _BEFORE_JOINING).toordinal(), action.date.toordinal()
        start, end = prices.ordinals.searchsorted(ends)
        # A close that is far from its first as a member may be from before a split.
        first = next((close for close in own[max(end - 1, 0) :] if close > 0), math.nan)
        moves = closes[start:end, column] / first
        wanted[start:end, column] |= ~((moves > FAR) | (moves < 1 / FAR))
    closes[~wanted] = np.nan
    return replace(data, prices=prices.filled(Prices.observed(prices.ordinals, keys, closes)))
