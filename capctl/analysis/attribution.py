"""Why each weight changes: membership, then share updates, then capping. The three add up."""

from datetime import timedelta

import numpy as np
import pandas as pd

from capctl.arrays import Floats
from capctl.index.on_market import IndexOnMarket
from capctl.index.result import Rebalance, tidy
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.restating import restated

CAUSES = ("membership", "share_updates", "capping")


def attribution(result: Rebalance) -> pd.DataFrame:
    """Return each line's change of weight, split by cause.

    Joiners enter at their new weights, and the lines that stay make room pro rata. Those lines'
    share updates then move weight among them. What is left is the rules' doing.
    """
    assert result.current is not None
    assert result.held is not None
    lines, on_market, held = result.lines, result.on_market, result.held
    new, current = result.after.of_keys(lines.key), result.current.of_keys(lines.key)
    stays = (new > 0) & (current > 0)

    def among_stayers(sizes: Floats) -> Floats:
        total = sizes[stays].sum()
        return np.where(stays, sizes * new[stays].sum() / (total or 1), new)

    joined = among_stayers(current)
    growth = share_growth(result)
    updated = among_stayers(current * growth)
    columns = {
        "current_weight": current,
        "weight": new,
        "change": new - current,
        **dict(zip(CAUSES, (joined - current, updated - joined, new - updated), strict=True)),
        "drift": _drift(on_market, result, result.held_as_given or held, lines, current),
    }
    return pd.DataFrame(
        {"index": result.index.id, "ticker": lines.ticker, "name": lines.name}
        | {name: tidy(values.round(15) + 0.0) for name, values in columns.items()}
        | {"share_updates_known": _updates_are_known(result, growth[stays])}
    )


def _updates_are_known(result: Rebalance, growth: Floats) -> bool:
    """Whether the inputs show the share updates. One set of counts does not."""
    if result.market.coverage or result.index.treatment.share_changes == "awf":
        return not result.lacks_share_updates
    return bool(len(growth) and np.ptp(growth) > 1e-9)


def share_growth(result: Rebalance) -> Floats:
    """Return each line's new float over its old, less splits. It is 1 if the AWF offsets it."""
    assert result.held is not None
    on_market, held, lines = result.on_market, result.held, result.lines
    timeline, moment = on_market.timeline, result.holdings.moment
    if on_market.index.treatment.share_changes == "awf":
        return np.ones(len(lines))
    old = held.lines
    if not (held.has_factors and (old.shares > 0).all()):
        old = timeline.described(old.security, held.moment)
    old = restated(timeline, Holdings("", old, held.weights, moment=held.moment), moment).lines
    with np.errstate(all="ignore"):
        growth = lines.shares * lines.iwf / old.lookup(old.shares * old.iwf, lines.key)
    known = np.isfinite(growth) & (growth > 0)
    # Two files may be on different scales, which is no line's update.
    return np.where(known, growth, np.median(growth[known]) if known.any() else 1.0)


def _drift(
    on_market: IndexOnMarket, result: Rebalance, before: Holdings, lines: Lines, current: Floats
) -> Floats:
    """Return how far prices have moved each weight since the last reference date."""
    index, timeline, moment = on_market.index, on_market.timeline, result.holdings.moment
    last = index.dates(index.month_in_force(result.price_date + timedelta(1))).reference_date
    if timeline.has_closes(last) and last <= result.price_date:
        then = timeline.lines(moment, last, lines.security).price
    elif before.stamp and before.moment < moment and before.moment > close_of(last):
        own = restated(timeline, before, moment).lines
        then = own.lookup(own.price, lines.key)
    else:
        return np.full(len(lines), np.nan)
    with np.errstate(all="ignore"):
        earlier = current * then / lines.price
    known = np.isfinite(earlier) & (current > 0)
    earlier *= current[known].sum() / (earlier[known].sum() or 1)
    return np.where(known, current - earlier, np.nan)
