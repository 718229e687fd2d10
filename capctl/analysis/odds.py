"""How sure a forecast is: the rules, run on many paths of prices and share counts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from capctl.analysis.decisions import Switch, changes_by_path, in_words
from capctl.analysis.outcomes import SLIGHT, Outcome, Paths, outcomes
from capctl.analysis.paths import PATHS, count_moves, price_moves, sessions_left
from capctl.analysis.tipping import trial_at
from capctl.arrays import Floats, Mask
from capctl.index.result import Rebalance
from capctl.market.lines import Lines
from capctl.weighting.stacks import in_stacks


class Flip(NamedTuple):
    """Decisions of the rules that always change together, and the chance that they do."""

    changes: str
    chance: float


@dataclass(frozen=True)
class Odds:
    sessions: int
    # How many past days the paths are drawn from.
    days: int
    # The candidates, and then the lines that leave whatever happens.
    lines: Lines
    # A row for each path and a column for each line, as parts of the index.
    weights: Floats
    trades: Floats
    forecast_trades: Floats
    outcomes: Sequence[Outcome]
    flips: Sequence[Flip]


def odds(result: Rebalance, progress: Callable[[float], None], *, worded: bool = True) -> Odds:
    """Return a result's odds. Unless `worded`, the outcomes have only their figures."""
    assert result.candidates is not None
    candidates, leaving = result.candidates.lines, result.leaving
    lines = candidates.plus(leaving.take(candidates.rows(leaving.key) < 0))
    prices, days = price_moves(result, lines)
    # The forecast itself goes last, as the path on which nothing moves.
    still = np.ones((1, len(lines)))
    prices, counts = np.vstack([prices, still]), np.vstack([count_moves(result, lines), still])
    moves = prices * counts
    weights, decisions = _weigh(result, lines, moves, progress)
    # What is held moves with prices alone.
    held = result.before.of_keys(lines.key) * prices
    paths = Paths(moves, weights, weights - held / held.sum(axis=1, keepdims=True), decisions)
    found = (
        paths.trades[-1],
        outcomes(result, paths, worded=worded),
        _flips(paths) if worded else [],
    )
    return Odds(sessions_left(result), days, lines, weights[:-1], paths.trades[:-1], *found)


def _weigh(
    result: Rebalance, lines: Lines, moves: Floats, progress: Callable[[float], None]
) -> tuple[Floats, dict[Switch, Mask]]:
    """Return each path's weights, and the paths on which each decision is not the forecast's.

    A path on which the rules cannot be met keeps the forecast's weights.
    """
    assert result.candidates is not None
    assert result.new.weighting is not None
    weights = np.tile(result.after.of_keys(lines.key), (len(moves), 1))
    decisions: dict[Switch, Mask] = defaultdict(lambda: np.zeros(len(moves), dtype=bool))
    moving, own = np.flatnonzero((moves != 1).any(axis=1)), slice(len(result.candidates.lines))
    if not (result.index.steps(result.month) or result.index.selection):
        # With no rule to apply, the weights follow the sizes, and nothing needs ranking.
        moved = weights[moving] * moves[moving]
        weights[moving] = moved / moved.sum(axis=1, keepdims=True)
        return weights, decisions
    done = 0
    for columns, trial in in_stacks(partial(trial_at, result), moves[moving, own].T):
        rows = moving[columns]
        if trial:
            weights[rows, own] = trial.weights.T
        for alike, found in changes_by_path(result.new.weighting, trial and trial.weighting, rows):
            for change in found:
                decisions[change][alike] = True
        done += len(rows)
        progress(done / len(moving))
    return weights, decisions


def _flips(paths: Paths) -> list[Flip]:
    """Return the flips that have more than a slight chance, with the most at stake first."""
    together: dict[bytes, list[Switch]] = defaultdict(list)
    for change, rows in paths.decisions.items():
        if rows.sum() >= SLIGHT * PATHS:
            together[rows.tobytes()].append(change)
    ranked = []
    for found in together.values():
        rows = paths.decisions[found[0]]
        moved = np.abs(paths.trades[rows].mean(axis=0) - paths.trades[~rows].mean(axis=0)).max()
        ranked.append((-rows.sum() * moved, Flip(in_words(found), int(rows.sum()) / PATHS)))
    return [flip for _, flip in sorted(ranked)]
