"""Group the paths of `--odds` into the few outcomes that trade differently."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capctl.analysis.decisions import UNMET, Switch, changes
from capctl.analysis.paths import PATHS, likely_range
from capctl.analysis.tipping import (
    LEAST_JUMP,
    TippingPoint,
    condition,
    consequence,
    most_moved,
    tipping_points,
)
from capctl.arrays import Floats, Mask
from capctl.index.result import Rebalance
from capctl.index.weights import Trial

# A chance below this is within the noise of the draws.
SLIGHT = 0.02
_MOST_OUTCOMES = 4
# Jumps are sought among this many lines, and causes among this many companies, within this move.
_LINES, _SUSPECTS, _REACH = 20, 4, 0.5
_FURTHER = 1.5


@dataclass(frozen=True)
class Outcome:
    """One way that a rebalance may go, shown by one run of the rules.

    `weights` and `trades` are parts of the index, by the rows of `Odds.lines`.
    """

    chance: float
    text: str
    weights: Floats
    trades: Floats
    # The one or two lines that tell it from the forecast, gains first.
    rows: Sequence[int] = ()
    is_forecast: bool = False
    # If the rules cannot be met there are no weights, and the forecast's stand in for them.
    is_met: bool = True


class Paths(NamedTuple):
    """A row for each path and a column for each line. The last row is the forecast itself."""

    moves: Floats
    weights: Floats
    trades: Floats
    # The paths on which each of the rules' decisions differs from the forecast's.
    decisions: Mapping[Switch, Mask]


class _Group(NamedTuple):
    rows: Mask
    # The decisions that mark it out, and whether each differs from the forecast's.
    marks: dict[Switch, bool]


def outcomes(result: Rebalance, paths: Paths, *, worded: bool) -> list[Outcome]:
    """Return the outcomes, the likeliest first. Their chances add up to one."""
    groups = [_Group(np.ones(PATHS + 1, dtype=bool), {})]
    while len(groups) < _MOST_OUTCOMES:
        splits = [
            (_jump(paths, group.rows, change), at, change)
            for at, group in enumerate(groups)
            for change in paths.decisions
        ]
        jump, at, change = max(splits, default=(0.0, 0, None))
        if change is None or jump < LEAST_JUMP:
            break
        rows, marks = groups.pop(at)
        sides = ((on, paths.decisions[change] == on) for on in (False, True))
        groups += [_Group(rows & side, marks | {change: on}) for on, side in sides]
    found = [
        _outcome(result, paths, group, alone=not groups[1:], worded=worded) for group in groups
    ]
    return sorted((each for each in found if each.chance), key=lambda each: -each.chance)


def _jump(paths: Paths, rows: Mask, change: Switch) -> float:
    """Return the widest gap in any weight or trade between the paths with a decision and without.

    A decision that only bends the weights, such as reaching a floor, leaves no gap.
    """
    on, off = rows & paths.decisions[change], rows & ~paths.decisions[change]
    # The forecast's own side may be rare, and is still told apart.
    if on.sum() < SLIGHT * PATHS or (off.sum() < SLIGHT * PATHS and not off[-1]):
        return 0.0
    if change == UNMET:
        return 1.0
    gaps = []
    for values in (paths.weights, paths.trades):
        apart = values[on].mean(axis=0) - values[off].mean(axis=0)
        columns = np.argsort(-np.abs(apart))[:_LINES]
        turned = values[:, columns] * np.sign(apart[columns])
        # A few paths may belong to an outcome too rare to be told.
        gaps.append(
            (likely_range(turned[on], SLIGHT)[0] - likely_range(turned[off], SLIGHT)[1]).max()
        )
    return float(max(gaps))


def _outcome(
    result: Rebalance, paths: Paths, group: _Group, *, alone: bool, worded: bool
) -> Outcome:
    rows = np.flatnonzero(group.rows[:-1])
    chance = len(rows) / PATHS
    if group.rows[-1]:
        text = "No likely move makes a weight jump." if alone else "Otherwise, the forecast holds."
        return Outcome(chance, text, paths.weights[-1], paths.trades[-1], is_forecast=True)
    distances = np.abs(paths.trades[rows] - np.median(paths.trades[rows], axis=0)).sum(axis=1)
    typical = rows[distances.argmin()]
    weights = paths.weights[typical]
    point = _cause(result, paths, group) if worded else None
    cause = condition(result, point) if point else "If several large stocks move at once"
    assert result.candidates is not None
    own = slice(len(result.candidates.lines))
    met = not group.marks.get(UNMET)
    gaps = (paths.trades[typical] - paths.trades[-1])[own]
    # Over a long path, prices alone can move another line's trade further than the jump does.
    if point and point.jump is not None and np.abs(point.jump).max() >= LEAST_JUMP:
        gaps = point.jump
    moved = most_moved(gaps)
    effect = consequence(result, paths.weights[-1], weights if met else None, moved)
    return Outcome(chance, f"{cause}, {effect}.", weights, paths.trades[typical], moved, is_met=met)


def _cause(result: Rebalance, paths: Paths, group: _Group) -> TippingPoint | None:
    """Return the smallest move of one company that leads from the forecast to this outcome."""
    assert result.candidates is not None
    lines, base = result.candidates.lines, result.new.weighting
    assert base is not None

    def leads_there(before: Trial, after: Trial | None) -> bool:
        found = changes(base, after and after.weighting)
        return all((each in found) == on for each, on in group.marks.items())

    # The suspects are the stocks that move most unusually on this outcome's paths.
    own = np.log(paths.moves[:, : len(lines)])
    own -= (own @ paths.weights[-1, : len(lines)])[:, None]
    leaning = (own[group.rows].mean(axis=0) - own.mean(axis=0)) / (own.std(axis=0) + 1e-12)
    named = np.isin(lines.company, [each.subject for each in group.marks])
    # A move much further than any path takes a stock would be no cause.
    reaches = np.minimum(_FURTHER * np.abs(own).max(axis=0) + 0.01, _REACH)
    nearest: TippingPoint | None = None
    for row in np.lexsort((-np.abs(leaning), ~named))[: _SUSPECTS + named.sum()]:
        reach = min(reaches[row], abs(nearest.move) + 0.01 if nearest else _REACH)
        points = tipping_points(
            result, lines.company[row], np.sign(leaning[row]) * reach, leads_there
        )
        if (point := next(points, None)) and (not nearest or abs(point.move) < abs(nearest.move)):
            nearest = point
    return nearest
