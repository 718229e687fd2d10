"""Set a result against an earlier one: how good a forecast was, and which chances shifted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from capctl.analysis.tipping import most_moved
from capctl.index.result import Rebalance
from capctl.market.holdings import FORECAST
from capctl.market.lines import Lines
from capctl.market.renames import renames
from capctl.market.tickers import key_of

LARGEST = 20
# A smaller shift in a chance is within the noise of the draws.
_LEAST_SHIFT = 0.05


class Chance(NamedTuple):
    """An outcome's chance, with its new weights and its changes of weight by ticker."""

    chance: float
    weights: Mapping[str, float]
    changes: Mapping[str, float]


Chances = Sequence[Chance]


@dataclass(frozen=True)
class Earlier:
    """An index's earlier result, by ticker. `changes` is None if it had no current weights."""

    # Such as "the forecast of 2025-06-03".
    label: str
    is_forecast: bool
    # A file of the first release does not tell the day that it was made from.
    as_of: date | None
    # An ISO date.
    effective_date: str
    weights: "pd.Series[float]"
    changes: "pd.Series[float] | None"
    chances: Chances = ()
    # Each line's float shares in the new weights. A stored file may not have them.
    floats: "pd.Series[float] | None" = None

    @classmethod
    def of(
        cls,
        day: date | None,
        table: pd.DataFrame,
        chances: Chances,
        now: Rebalance,
        *,
        stored: bool = False,
    ) -> "Earlier":
        """Build from a pro-forma of the files up to `day`, and give it the tickers of `now`."""
        tickers, first = _tickers_now(table, day or now.as_of, now), table.iloc[0]
        chances = [
            Chance(chance, _renamed(weights, tickers), _renamed(changes, tickers))
            for chance, weights, changes in chances
        ]
        figures = {name: table[name].to_numpy() for name in ("weight", "current_weight")}
        figures["floats"] = (table.shares * table.iwf).to_numpy()
        lines = pd.DataFrame(figures, [tickers[each] for each in table.ticker.tolist()])
        if not lines.index.is_unique:
            # One stock may leave as another joins under its ticker.
            lines = lines.groupby(level=0).sum(min_count=1)
        lines = lines.sort_index().rename_axis("ticker")
        changes, is_forecast = lines.weight - lines.current_weight, FORECAST in first.status
        kind = ("stored " if stored else "") + ("forecast" if is_forecast else "result")
        label = f"the {kind} of {day}" if day else f"the {kind}"
        known = changes if changes.notna().all() else None
        return cls(
            label,
            is_forecast,
            day,
            first.effective_date,
            lines.weight,
            known,
            chances,
            lines.floats,
        )


def _tickers_now(table: pd.DataFrame, day: date, now: Rebalance) -> dict[str, str]:
    """Return the ticker that each of an earlier pro-forma's stocks has in a later one."""
    figures = {name: table[name].to_numpy() for name in ("name", "price", "shares", "iwf")}
    then, later = Lines.of(table.ticker.to_numpy(object), **figures), now.lines
    securities = now.timeline.securities.find(then.key, day.toordinal())
    by_security = dict(zip(later.security.tolist(), later.ticker, strict=True))
    by_key = {key_of(ticker): ticker for ticker in later.ticker}
    tickers = [
        by_security.get(security) or by_key.get(key, ticker)
        for security, key, ticker in zip(securities.tolist(), then.key, then.ticker, strict=True)
    ]
    # A snapshot of a single day shows no rename, so the two results are compared for those.
    if not set(tickers) <= set(later.ticker):
        then = replace(then, key=np.array(tickers, dtype=object))
        for old, new, _ in renames(then, replace(later, key=later.ticker)):
            tickers[old] = later.ticker[new]
    return dict(zip(then.ticker, tickers, strict=True))


def _renamed(values: Mapping[str, float], tickers: Mapping[str, str]) -> dict[str, float]:
    return {tickers.get(ticker, ticker): value for ticker, value in values.items()}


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


def _forks(chances: Chances) -> Iterator[tuple[list[str], Chance, Chance]]:
    """Yield the stocks that tell each outcome from the likeliest, and the two outcomes."""
    chances = [each for each in chances if each.weights]
    for other in chances[1:]:
        usual, tickers = chances[0], list({**chances[0].changes, **other.changes})
        gaps = np.array(
            [other.changes.get(each, 0) - usual.changes.get(each, 0) for each in tickers]
        )
        yield [tickers[row] for row in most_moved(gaps)], usual, other


def _chance_of(other: Chance, usual: Chance, ticker: str, chances: Chances, figure: str) -> float:
    """Return the chance that a stock's figure is nearer to that in `other` than in `usual`."""

    def gap(one: Chance, another: Chance) -> float:
        ours, theirs = (getattr(each, figure).get(ticker, 0.0) for each in (one, another))
        return abs(float(ours - theirs))

    return sum(each.chance for each in chances if gap(each, other) < gap(each, usual))


def shifts(earlier: Chances, now: Chances) -> list[Shift]:
    """Return the chances of a weight that have shifted, the largest shift first.

    Prices move a stock's weight from one day to the next, and other holdings move its trade. So a
    shift counts only if the outcomes show it when they are matched by either.
    """
    found, told = [], set[str]()
    for tickers, usual, other in (*_forks(now), *_forks(earlier)) if earlier and now else ():
        if told.intersection(tickers):
            continue
        told.update(tickers)
        ticker = tickers[0]
        (then, today), (traded_then, traded_today) = (
            [_chance_of(other, usual, ticker, day, figure) for day in (earlier, now)]
            for figure in ("weights", "changes")
        )
        way = np.sign(today - then)
        if min(way * (today - then), way * (traded_today - traded_then)) >= _LEAST_SHIFT:
            found.append(Shift(ticker, other.weights.get(ticker, 0), then, today))
    return sorted(found, key=lambda each: -abs(each.now - each.earlier))
