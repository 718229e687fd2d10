"""How sure a forecast is: the rulebook, run on many paths of prices to the reference date."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capctl.analysis.outcomes import Change, changes, in_words
from capctl.arrays import Floats
from capctl.errors import InfeasibleError, InputError
from capctl.index.result import Rebalance
from capctl.market.lines import Lines
from capctl.market.splits import FAR, look_like_splits
from capctl.notices import Doubt
from capctl.words import count

PATHS, SEED = 500, 1
MOST_DAYS, FEWEST_DAYS = 252, 20
# A traded stock closes unchanged on far fewer of its days than this.
_STILL = 0.5


class Flip(NamedTuple):
    changes: str
    chance: float
    # The line that moves most on those paths, its mean weight on them, and how far that is.
    ticker: str
    weight: float
    move: float

    @property
    def stake(self) -> float:
        return self.chance * self.move


@dataclass(frozen=True)
class Odds:
    """`low` and `high` are the 10th and 90th percentiles of each candidate's weight."""

    sessions: int
    days: int
    low: Floats
    high: Floats
    # By chance times the weight that moves, the largest first.
    flips: Sequence[Flip] = ()


def odds(result: Rebalance) -> Odds:
    """Run the rules on many paths. Each is a draw of whole past days, so stocks move together."""
    candidates, index, base = result.candidates, result.index, result.new.weighting
    assert base is not None
    assert candidates is not None
    lines = candidates.lines
    forecast = result.after.of_keys(lines.key)
    sessions = len(index.calendar.between(result.price_date, result.stamp.reference_date)) - 1
    if sessions < 1:
        return Odds(0, 0, forecast, forecast)
    returns = _returns(result, lines)
    draws = np.random.default_rng(SEED).integers(len(returns), size=(PATHS, sessions))
    weights = np.tile(forecast, (PATHS, 1))
    seen: dict[Change, list[int]] = defaultdict(list)
    growth = np.array([np.exp(returns[days].sum(axis=0)) for days in draws])
    for number, factors in enumerate(growth):
        outcome = None
        with suppress(InfeasibleError):
            trial = candidates.trial(factors)
            weights[number], outcome = trial.weights, trial.weighting
        for change in changes(base, outcome):
            seen[change].append(number)
    # Changes that always come together are one flip.
    together: dict[tuple[int, ...], list[Change]] = defaultdict(list)
    for change, paths in seen.items():
        together[tuple(paths)].append(change)
    flips, growth = [], growth / (growth @ forecast)[:, None]
    for numbers, found in together.items():
        # Against the other paths, and less what the uncapped weights did, is the rules' doing.
        on = np.isin(np.arange(PATHS), numbers)
        mean, usual = (
            weights[on].mean(axis=0),
            weights[~on].mean(axis=0) if not on.all() else forecast,
        )
        drift = growth[on].mean(axis=0) / (growth[~on].mean(axis=0) if not on.all() else 1)
        moves = np.minimum(np.abs(mean - usual), np.abs(mean - usual * drift))
        at = int(moves.argmax())
        flips.append(
            Flip(
                in_words(found),
                len(numbers) / PATHS,
                lines.ticker[at],
                float(mean[at]),
                float(moves[at]),
            )
        )
    flips.sort(key=lambda flip: (-flip.stake, flip.changes))
    low, high = np.percentile(weights, [10, 90], axis=0)
    return Odds(sessions, len(returns), low, high, flips)


def _returns(result: Rebalance, lines: Lines) -> Floats:
    """Return a row of log returns per day, less their means: a past rise foretells nothing."""
    past = result.setting.timeline
    file, returns = past.prices.file, past.returns(lines.security, result.price_date)
    if not past.data.coverage:
        # An unlisted split is no return.
        odd = (np.abs(returns) > np.log(FAR)) & look_like_splits(np.exp(returns), 0.08)
        if (split := odd[-MOST_DAYS:].any(axis=0)).any():
            past.notices.note(
                "--odds leaves out the days on which these seem to split", lines.ticker[split]
            )
        returns[odd] = np.nan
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
        past.notices.record(
            f"These have fewer than {count(FEWEST_DAYS, 'past return')}, so their ranges are too "
            f"narrow",
            lines.ticker[thin],
        )
    opening = f"These closes in {file} hardly ever move, so their ranges are far too narrow"
    still = lines.ticker[~thin & ((returns == 0).sum(axis=0) > _STILL * known.sum(axis=0))]
    remedy = "Check that the file has each day's own closes."
    past.notices.doubt(Doubt("still-prices", opening, each, each, remedy) for each in still)
    returns = np.where(known, returns, usual)
    return np.asarray(returns - returns.mean(axis=0))
