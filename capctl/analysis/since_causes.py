"""Why a trade is not what it was in an earlier result: prices, an announcement, or new counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from capctl.analysis.since import Earlier
from capctl.arrays import Floats
from capctl.index.result import Rebalance
from capctl.market.actions import SPLITS
from capctl.market.basis import Basis
from capctl.market.moments import close_of

NEWS = ("prices", "new counts", "an announcement")


def parts_by_cause(earlier: Earlier, now: Rebalance) -> dict[str, Floats]:
    """Return by ticker how much of the move in its trade each of `NEWS` accounts for.

    Stocks that come or go, and new counts, move every other line too. What is left is prices'.
    """
    lines = now.lines
    tickers = list(dict.fromkeys([*lines.ticker, *earlier.weights.index]))

    def column(values: Mapping[Any, float], missing: float = 0.0) -> Floats:
        return np.array([values.get(ticker, missing) for ticker in tickers])

    def of_now(values: Floats, missing: float = 0.0) -> Floats:
        return column(dict(zip(lines.ticker[::-1], values[::-1], strict=True)), missing)

    was, weights = column(earlier.weights.to_dict()), of_now(now.after.of_keys(lines.key))
    moved = weights - was
    if earlier.changes is not None and now.current:
        trades = weights - of_now(now.current.of_keys(lines.key))
        moved = np.subtract(trades, column(earlier.changes.to_dict()))
    is_news = (was > 0) != (weights > 0)
    by_members = np.where(is_news, moved, -weights * moved[is_news].sum())

    floats = column({} if earlier.floats is None else earlier.floats.to_dict(), np.nan)
    with np.errstate(all="ignore"):
        growth = of_now(lines.shares * lines.iwf, np.nan) / floats
    growth /= column(_splits_since(earlier, now), 1.0)
    known = np.isfinite(growth) & ~is_news
    growth = np.where(known, growth / np.median(growth[known]) - 1, 0) if known.any() else was * 0
    by_counts = np.where(is_news, 0, weights * (growth - growth @ weights))
    parts = np.array([moved - by_counts - by_members, by_counts, by_members])
    return dict(zip(tickers, parts.T, strict=True))


def _splits_since(earlier: Earlier, now: Rebalance) -> dict[str, float]:
    """Return by ticker the splits that have come to light since the earlier result."""
    day = earlier.as_of or now.as_of
    splits = now.timeline.actions.between(close_of(day), now.holdings.moment).only(*SPLITS)
    return {each.ticker: each.value for each in splits if each.basis is not Basis.GIVEN}
