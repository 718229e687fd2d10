"""The members by total market cap, since the smallest are the likeliest to be deleted."""

from collections import defaultdict
from datetime import date

import numpy as np

from capctl.forecast.expected import MarketCap
from capctl.market.moments import close_of
from capctl.market.quotes import packed
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket, same_count
from capctl.notices import Notices
from capctl.rulebook.parents import Parent
from capctl.rulebook.share_forecast import forecast_policy


def market_caps(
    timeline: Timeline, wider: WiderMarket, parent: Parent, last: date, notices: Notices
) -> list[MarketCap]:
    """Return the parent's companies from the smallest up, by the newest file up to `last`."""
    market = timeline.market(close_of(min(timeline.data.counted_on, last)))
    members = market.take([parent.takes(each) for each in market.parent])
    for day in reversed([day for day in wider.days("outstanding") if day <= last]):
        keys = packed(timeline.keys_at(members.security, close_of(day)))
        counts = wider.values("outstanding", day, keys)
        # A file of one exchange, or of a few joiners, cannot tell which members are the smallest.
        if np.isnan(counts).sum() < forecast_policy().watch.most_missing * len(counts):
            break
    else:
        return []
    notices.account.use(wider.names("outstanding", [day]))
    lines = timeline.lines(close_of(day), day, members.security)
    quoted = wider.values("price", day, keys)
    prices = np.where(np.isnan(quoted), lines.price, quoted)
    # A count below the index's own float is a glitch, or has missed a split.
    if not timeline.snapshots[-1].has_own_scale:
        counts = np.where(counts < lines.shares * lines.iwf, lines.shares * lines.iwf, counts)
    classes: dict[str, list[int]] = defaultdict(list)
    for row in np.argsort(-np.nan_to_num(lines.fmc), kind="stable"):
        if counts[row] * prices[row] > 0:
            classes[members.company[row]].append(row)
    companies = []
    for first, *others in classes.values():
        rows = [first, *(row for row in others if not same_count(counts[row], counts[first]))]
        cap = float((counts[rows] @ prices[rows]).round())
        companies.append(MarketCap(members.ticker[first], members.name[first], cap))
    return sorted(companies, key=lambda each: each.dollars)
