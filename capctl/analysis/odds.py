"""How sure a forecast is: the rulebook, run on many paths of prices to the reference date."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from capctl.analysis.outcomes import Change, changes, in_words
from capctl.arrays import Floats
from capctl.errors import InfeasibleError, InputError
from capctl.index.proforma import Rebalance
from capctl.index.weights import weigh_lines
from capctl.market.moments import day_of
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.words import count

PATHS, SEED = 500, 1
MOST_DAYS, FEWEST_DAYS = 252, 20


class Flip(NamedTuple):
    changes: str
    chance: float
    # Of the lines that it names, the one that moves most, and its mean weight on those paths.
    ticker: str
    weight: float


@dataclass(frozen=True)
class Odds:
    """`low` and `high` are the 10th and 90th percentiles of each new line's weight."""

    sessions: int
    days: int
    low: Floats
    high: Floats
    # The likeliest first.
    flips: Sequence[Flip] = ()


def odds(result: Rebalance, past: Timeline) -> Odds:
    """A path is a draw of whole past days, so that stocks move together as they did."""
    new, index, base = result.new, result.index, result.new.weighting
    assert base is not None
    assert new.old_awf is not None
    sessions = len(index.calendar.between(result.price_date, result.stamp.reference_date)) - 1
    if sessions < 1:
        return Odds(0, 0, new.weights, new.weights)
    returns = _returns(result, past)
    draws = np.random.default_rng(SEED).integers(len(returns), size=(PATHS, sessions))
    lines, weights = replace(new.lines, awf=new.old_awf), np.tile(new.weights, (PATHS, 1))
    seen: dict[Change, list[int]] = defaultdict(list)
    for number, days in enumerate(draws):
        outcome = None
        with suppress(InfeasibleError):
            path = lines.scaled(np.exp(returns[days].sum(axis=0)))
            moved = weigh_lines(index, result.month, path, result.tpv)
            weights[number], outcome = moved.weights, moved.weighting
        for change in changes(base, outcome):
            seen[change].append(number)
    # Changes that always come together are one flip.
    together: dict[tuple[int, ...], list[Change]] = defaultdict(list)
    for change, paths in seen.items():
        together[tuple(paths)].append(change)
    flips = []
    for numbers, found in together.items():
        mean = weights[list(numbers)].mean(axis=0)
        subjects = [each.subject for each in found]
        named = np.isin(lines.company, subjects) | np.isin(lines.ticker, subjects)
        at = (np.abs(mean - new.weights) + named).argmax()
        flips.append(Flip(in_words(found), len(numbers) / PATHS, lines.ticker[at], float(mean[at])))
    flips.sort(key=lambda flip: (-flip.chance, flip.changes))
    low, high = np.percentile(weights, [10, 90], axis=0)
    return Odds(sessions, len(returns), low, high, flips)


def _returns(result: Rebalance, past: Timeline) -> Floats:
    """A row of log returns per day, less their means: a past rise foretells nothing."""
    lines, file = result.new.lines, past.prices.file
    keys = np.array([*map(key_of, lines.ticker)], dtype=object)
    securities = past.securities.find(keys, day_of(result.holdings.moment).toordinal())
    returns = past.returns(securities, result.price_date)
    returns[:, securities < 0] = np.nan
    returns = returns[np.isfinite(returns).mean(axis=1) > 0.5][-MOST_DAYS:]
    if len(returns) < FEWEST_DAYS:
        raise InputError(
            f"--odds needs the returns of at least {FEWEST_DAYS} sessions up to "
            f"{result.price_date}, "
            f"and has {len(returns)}{f' in {file}' * bool(file)}. Give a longer --archive, "
            f"or --prices."
        )
    known, usual = np.isfinite(returns), np.nanmedian(returns, axis=1, keepdims=True)
    if (thin := known.sum(axis=0) < FEWEST_DAYS).any():
        past.notices.gather(
            f"These have fewer than {count(FEWEST_DAYS, 'past return')}, so their ranges are too "
            f"narrow: {{}}.",
            lines.ticker[thin],
        )
    returns = np.where(known, returns, usual)
    return np.asarray(returns - returns.mean(axis=0))
