"""The smallest price moves that change a rebalance's outcome, found by running its rulebook."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from capctl.analysis.decisions import changes, changes_by_path, in_words
from capctl.analysis.tipping import trial_at
from capctl.arrays import Floats
from capctl.index.result import Rebalance
from capctl.weighting.method import Weighting
from capctl.weighting.stacks import in_stacks

# An outcome can change and change back, so moves are scanned before they are bisected. One that
# holds only within a single step of the scan is missed.
SCAN_STEP = 0.002
_PRECISION = 1e-9


@dataclass(frozen=True)
class Edge:
    """The nearest move of one company that changes the outcome. It is NaN if none is in reach."""

    company: str
    tickers: Sequence[str]
    weight: float
    direction: str
    move: float = np.nan
    changes: str = ""
    # (company, weight now, weight after), the company itself first, then the largest changes.
    weights: Sequence[tuple[str, float, float]] = ()


@dataclass(frozen=True)
class Headroom:
    rebalance: Rebalance
    reach: float
    edges: Sequence[Edge]

    @property
    def table(self) -> pd.DataFrame:
        rows = [
            {
                "index": self.rebalance.index.id,
                "ticker": edge.tickers[0],
                "company": edge.company,
                "direction": edge.direction,
                "move": edge.move,
                "weight": edge.weight,
                "weight_after": edge.weights[0][2] if edge.weights else np.nan,
                "changes": edge.changes or "nothing within reach",
                "weights_after": "; ".join(f"{name} {new:.6f}" for name, _, new in edge.weights),
            }
            for edge in self.edges
        ]
        return pd.DataFrame(rows)


class _Search:
    """Moves one company's price, with all others fixed."""

    def __init__(self, result: Rebalance, company: str) -> None:
        assert result.candidates is not None
        assert result.new.weighting is not None
        self.lines, self.base, self.company = result.candidates.lines, result.new.weighting, company
        self.own, self.trial = self.lines.company == company, partial(trial_at, result)

    def weighting(self, move: float) -> Weighting | None:
        trial = self.trial(1 + move * self.own)
        return trial and trial.weighting

    def changes_outcome(self, move: float) -> bool:
        return bool(changes(self.base, self.weighting(move)))

    def first_change(self, moves: Floats) -> int | None:
        """Return the place of the first of these moves that changes the outcome."""
        changed: list[int] = []
        for paths, trial in in_stacks(self.trial, 1 + np.outer(self.own, moves)):
            if changed and min(changed) < paths[0]:
                break
            outcomes = changes_by_path(self.base, trial and trial.weighting, paths)
            changed += [alike[0] for alike, found in outcomes if found]
        return min(changed, default=None)

    def nearest_move(self, reach: float) -> float | None:
        """Return the smallest move, up to `reach`, that is just past a change of outcome."""
        moves = np.linspace(0, reach, int(np.ceil(abs(reach) / SCAN_STEP)) + 1)
        if (at := self.first_change(moves[1:])) is None:
            return None
        inside, past = moves[at : at + 2].tolist()
        while abs(past - inside) > _PRECISION:
            middle = (inside + past) / 2
            inside, past = (inside, middle) if self.changes_outcome(middle) else (middle, past)
        return float(past + np.sign(reach) * _PRECISION)

    def edge(self, reach: float) -> Edge:
        lines, old = self.lines.take(self.own), _by_name(self.base)
        tickers = lines.ticker[np.argsort(-lines.fmc, kind="stable")].tolist()
        edge = Edge(self.company, tickers, old[self.company], "fall" if reach < 0 else "rise")
        if (move := self.nearest_move(reach)) is None:
            return edge
        after = self.weighting(move)
        edge = replace(edge, move=move, changes=in_words(changes(self.base, after)))
        if after is None:
            return edge
        new = _by_name(after)
        rows = {name: (name, old.get(name, 0.0), new.get(name, 0.0)) for name in old | new}
        own = rows.pop(self.company)
        others = sorted(rows.values(), key=lambda row: -abs(row[2] - row[1]))[:3]
        return replace(
            edge, weights=[own, *(row for row in others if abs(row[2] - row[1]) >= 5e-5)]
        )


def _by_name(weighting: Weighting) -> dict[str, float]:
    return dict(zip(weighting.companies.names, weighting.weights.tolist(), strict=True))


def headroom(result: Rebalance, top: int | None, reach: float) -> Headroom:
    """Return the nearest rise and fall, up to `reach`, of each of the `top` largest companies.

    In a ranked index the smallest is searched too, since it is the first to drop out.
    """
    assert result.new.weighting is not None
    names = result.new.weighting.companies.names.tolist()
    searched = dict.fromkeys(names[:top] + (names[-1:] if result.index.selection else []))
    searches = [_Search(result, name) for name in searched]
    edges = [each.edge(limit) for each in searches for limit in (reach, -min(reach, 0.99))]
    edges.sort(key=lambda edge: np.inf if np.isnan(edge.move) else abs(edge.move))
    return Headroom(result, reach, edges)
