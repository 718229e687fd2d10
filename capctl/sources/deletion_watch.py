"""The smallest members by total market cap, which are the likeliest to be deleted."""

from datetime import date

import numpy as np
import pandas as pd

from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.quotes import packed
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket
from capctl.rulebook.share_forecast import forecast_policy

# Share classes whose counts are this close each carry the whole company's.
_SAME_COUNT = 1.02


def deletion_watch(
    timeline: Timeline, members: Lines, wider: WiderMarket, last: date
) -> list[tuple[str, str, float]]:
    """Return the smallest companies as (ticker, name, market cap), by the newest file to `last`."""
    for day in reversed([day for day in wider.days("outstanding") if day <= last]):
        keys = packed(timeline.keys_at(members.security, close_of(day)))
        counts = wider.values("outstanding", day, keys)
        # A file of one exchange, or of a few joiners, cannot tell which members are the smallest.
        if np.isnan(counts).mean() < forecast_policy().watch.most_missing:
            break
    else:
        return []
    lines = timeline.lines(close_of(day), day, members.security)
    quoted = wider.values("price", day, keys)
    prices = np.where(np.isnan(quoted), lines.price, quoted)
    # A count below the index's own float is a glitch, or has missed a split.
    if not timeline.snapshots[-1].has_own_scale:
        counts = np.where(counts < lines.shares * lines.iwf, lines.shares * lines.iwf, counts)
    table = pd.DataFrame({"count": counts, "cap": counts * prices}, members.company).dropna()
    classes = table.groupby(level=0)
    whole = classes["count"].max() <= classes["count"].min() * _SAME_COUNT
    caps = classes.cap.max().where(whole, classes.cap.sum()).nsmallest(forecast_policy().watch.size)
    rows = (np.flatnonzero(members.company == company) for company in caps.index)
    largest = (each[np.nan_to_num(lines.fmc[each]).argmax()] for each in rows)
    return [
        (members.ticker[row], members.name[row], float(round(cap)))
        for row, cap in zip(largest, caps, strict=True)
    ]
