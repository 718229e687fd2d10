"""Set a result against an earlier one: how good a forecast was, and which chances shifted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from capctl.analysis.tipping import LEAST_JUMP

LARGEST = 20
# A smaller shift in a chance is within the noise of the draws.
_LEAST_SHIFT = 0.05

# Each outcome's chance, and its weights by ticker.
Chances = Sequence[tuple[float, Mapping[str, float]]]


@dataclass(frozen=True)
class Earlier:
    """An index's earlier result, by ticker. `changes` is None if it had no current weights."""

    # Such as "the forecast of 2025-06-03".
    label: str
    is_forecast: bool
    weights: "pd.Series[float]"
    changes: "pd.Series[float] | None"
    chances: Chances = ()

    @classmethod
    def of(cls, label: str, table: pd.DataFrame, chances: Chances) -> "Earlier":
        """Build from a pro-forma's `ticker`, `weight`, `current_weight` and `status`."""
        lines = table.groupby("ticker")[["weight", "current_weight"]].sum(min_count=1)
        changes = lines.weight - lines.current_weight
        is_forecast = "forecast" in table.status.iloc[0]
        return cls(
            label, is_forecast, lines.weight, changes if changes.notna().all() else None, chances
        )


class Score(NamedTuple):
    """How much of the final trades a forecast had."""

    # One less the sum of its errors over the sum of the final trades.
    share: float
    right_side: int
    largest: int


def score(forecast: "pd.Series[float]", final: "pd.Series[float]") -> Score | None:
    """Score a forecast's trades against the final ones, which have the same index."""
    if not (total := final.abs().sum()):
        return None
    largest = final[final != 0].abs().nlargest(LARGEST).index
    right = np.sign(forecast[largest]) == np.sign(final[largest])
    return Score(float(1 - (forecast - final).abs().sum() / total), int(right.sum()), len(largest))


class Shift(NamedTuple):
    """The chance that a stock gets about this weight, then and now."""

    ticker: str
    weight: float
    earlier: float
    now: float


def _forks(chances: Chances) -> Iterator[tuple[str, float, float]]:
    """Yield the stock that best tells each outcome from the likeliest, and its two weights."""
    for _, weights in chances[1:]:
        usual = chances[0][1]
        gaps = {name: weights.get(name, 0) - usual.get(name, 0) for name in {**usual, **weights}}
        ticker = max(gaps, key=lambda name: abs(gaps[name]))
        yield ticker, usual.get(ticker, 0), weights.get(ticker, 0)


def shifts(earlier: Chances, now: Chances) -> list[Shift]:
    """Return the chances that have shifted, the largest shift first."""
    found: dict[frozenset[float], Shift] = {}
    for ticker, usual, other in (*_forks(now), *_forks(earlier)) if earlier and now else ():
        low, high = sorted((usual, other))
        then, today = (
            sum(chance for chance, weights in each if weights.get(ticker, 0) > (low + high) / 2)
            for each in (earlier, now)
        )
        if abs(today - then) >= _LEAST_SHIFT and high - low >= LEAST_JUMP:
            # Two stocks that change places are one shift, seen from both sides.
            key = frozenset(round(each, 6) for each in (then, today, 1 - then, 1 - today))
            found.setdefault(key, Shift(ticker, high, then, today))
    return sorted(found.values(), key=lambda each: -abs(each.now - each.earlier))
