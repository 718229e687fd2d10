"""The price moves at which the rules make the weights jump, and how to say them."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from capctl.analysis.decisions import changes
from capctl.analysis.names import company_name, spoken_name
from capctl.analysis.paths import sessions_left
from capctl.arrays import Floats
from capctl.errors import InfeasibleError
from capctl.index.result import Rebalance
from capctl.index.weights import Trial
from capctl.words import percent

# A jump of less than this part of an index moves too little money to plan for.
LEAST_JUMP = 0.005
_PRECISION, _SCAN_STEP = 1e-5, 0.01
# Up to this many sessions ahead, the name of a weekday tells which day is meant.
_WITHIN_A_WEEK = 4


class TippingPoint(NamedTuple):
    """One company's price move, with the weights just before and just after it."""

    company: str
    move: float
    before: Trial
    # None if the rules can then not be met.
    after: Trial | None

    @property
    def jump(self) -> Floats | None:
        """Each line's change of weight across the point."""
        return self.after.weights - self.before.weights if self.after else None


def trial_at(result: Rebalance, moves: Floats | None) -> Trial | None:
    """Return what the rules make of other prices, or None if they cannot be met."""
    assert result.candidates is not None
    try:
        return result.candidates.trial(moves)
    except InfeasibleError:
        return None


def tipping_points(
    result: Rebalance, company: str, reach: float, differ: Callable[[Trial, Trial | None], bool]
) -> Iterator[TippingPoint]:
    """Yield each move of one company, from zero to `reach`, across which two trials `differ`."""
    assert result.candidates is not None
    own = result.candidates.lines.company == company
    moves = np.linspace(0, reach, round(abs(reach) / _SCAN_STEP) + 1).tolist()
    last = trial_at(result, None)
    for inside, past in itertools.pairwise(moves):
        before, after = last, (last := trial_at(result, 1 + past * own))
        if before is None or not differ(before, after):
            continue
        while abs(past - inside) > _PRECISION:
            middle = (inside + past) / 2
            trial = trial_at(result, 1 + middle * own)
            if trial is None or differ(before, trial):
                past, after = middle, trial
            else:
                inside, before = middle, trial
        yield TippingPoint(company, past, before, after)


def nearest_jumps(
    result: Rebalance, companies: int, reach: float
) -> list[tuple[TippingPoint, float]]:
    """Return the nearest move of each large company that makes a weight jump, and the jump."""
    assert result.new.weighting is not None

    def decided_otherwise(before: Trial, after: Trial | None) -> bool:
        return bool(changes(before.weighting, after and after.weighting))

    found = []
    for company in result.new.weighting.companies.names[:companies]:
        for limit in (reach, -reach):
            for point in tipping_points(result, company, limit, decided_otherwise):
                jump = 1 if point.jump is None else np.abs(point.jump).max()
                if jump >= LEAST_JUMP:
                    found.append((point, float(jump)))
                    break
    return found


def condition(result: Rebalance, point: TippingPoint) -> str:
    """Return a clause such as "If Nvidia gains 2.4% on Apple by Friday"."""
    assert result.candidates is not None
    lines, move = result.candidates.lines, point.move
    who, whom = company_name(lines, point.company), "the rest of the index"
    if rival := _passed(point):
        whom = company_name(lines, rival)
        if move < 0:
            who, whom, move = whom, who, 1 / (1 + move) - 1
    size = percent(abs(move), 1 if abs(move) >= 0.00095 else 2)
    if not (sessions := sessions_left(result)):
        return f"If share updates {'lift' if move > 0 else 'lower'} {who} by {size} against {whom}"
    day = result.stamp.reference_date
    when = f"{day:%A}" if sessions <= _WITHIN_A_WEEK else f"{day.day} {day:%B}"
    return f"If {who} {'gains' if move > 0 else 'loses'} {size} on {whom} by {when}"


def _passed(point: TippingPoint) -> str:
    """Return the company with which the one that moves changes places, if there is one."""
    if point.after is None:
        return ""
    old, new = (each.weighting.companies.names.tolist() for each in (point.before, point.after))
    for pair in zip(old, new, strict=False):
        if point.company in pair and pair[0] != pair[1]:
            return str(pair[1] if pair[0] == point.company else pair[0])
    return ""


def most_moved(gaps: Floats) -> list[int]:
    """Return the row of the largest gap, and of the next if it is half as large, gains first."""
    first, *rest = np.argsort(-np.abs(gaps).round(9), kind="stable")[:2].tolist()
    rows = [first, *(row for row in rest if abs(gaps[row]) > abs(gaps[first]) / 2)]
    return sorted(rows, key=lambda row: gaps[row] < 0)


def consequence(result: Rebalance, usual: Floats, other: Floats | None, rows: Sequence[int]) -> str:
    """Return a clause that sets the weights of these rows against the usual ones."""
    assert result.candidates is not None
    if other is None:
        return "the rules cannot be met"
    lines, clauses = result.candidates.lines, []
    for row in rows:
        name = spoken_name(lines.name[row], lines.ticker[row])
        if not other[row]:
            clauses.append(f"{name} is left out")
        elif not usual[row]:
            clauses.append(f"{name} is taken in at {percent(other[row], 1)}")
        elif percent(other[row], 1) == percent(usual[row], 1):
            clauses.append(f"{name} is set back to {percent(other[row], 1)}")
        else:
            clauses.append(
                f"{name} gets {percent(other[row], 1)} instead of {percent(usual[row], 1)}"
            )
    return ", and ".join(clauses)
