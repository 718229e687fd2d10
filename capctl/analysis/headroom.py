"""The smallest price moves that change a rebalance's outcome, found by running its rulebook."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from capctl.analysis.outcomes import changes, in_words
from capctl.errors import InfeasibleError
from capctl.index.proforma import Rebalance
from capctl.index.weights import rank_order
from capctl.weighting.book import Companies, Weighting, weigh

# An outcome can change and change back, so moves are scanned before they are bisected. One that
# holds only within a single step of the scan is missed.
SCAN_STEP = 0.002
_PRECISION = 1e-9


@dataclass(frozen=True)
class Flip:
    """`move` is just past the edge, and is NaN if nothing lies within reach."""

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
    flips: Sequence[Flip]

    @property
    def table(self) -> pd.DataFrame:
        rows = [
            {
                "index": self.rebalance.index.id,
                "ticker": flip.tickers[0],
                "company": flip.company,
                "direction": flip.direction,
                "move": flip.move,
                "weight": flip.weight,
                "weight_after": flip.weights[0][2] if flip.weights else np.nan,
                "changes": flip.changes or "nothing within reach",
                "weights_after": "; ".join(f"{name} {new:.6f}" for name, _, new in flip.weights),
            }
            for flip in self.flips
        ]
        return pd.DataFrame(rows)


class _Search:
    def __init__(self, result: Rebalance) -> None:
        assert result.new.weighting is not None
        self.steps, self.base = result.index.steps(result.month), result.new.weighting
        lines = result.new.lines
        # A review FMC that the snapshot states is of an earlier day, and does not move.
        self.fixed = set(lines.company[~np.isnan(lines.review_fmc)])

    def run(self, rank: int, move: float) -> Weighting | None:
        given = self.base.companies
        factors = np.ones(len(given.fmc))
        factors[rank] += move
        fmc = given.fmc * factors
        review = given.review_fmc * (1 if given.names[rank] in self.fixed else factors)
        order = rank_order(fmc, given.names)
        moved = replace(
            given,
            names=given.names[order],
            fmc=fmc[order],
            industry=given.industry[order],
            adv=given.adv[order],
            review_fmc=review[order],
            current=None if given.current is None else (given.current * factors)[order],
        )
        try:
            return weigh(self.steps, moved)
        except InfeasibleError:
            return None

    def flips(self, rank: int, move: float) -> bool:
        return bool(changes(self.base, self.run(rank, move)))

    def edge(self, rank: int, reach: float) -> float | None:
        moves = np.linspace(0, reach, int(np.ceil(abs(reach) / SCAN_STEP)) + 1).tolist()
        at = next((at for at in range(1, len(moves)) if self.flips(rank, moves[at])), None)
        if at is None:
            return None
        inside, past = moves[at - 1], moves[at]
        while abs(past - inside) > _PRECISION:
            middle = (inside + past) / 2
            inside, past = (inside, middle) if self.flips(rank, middle) else (middle, past)
        return float(past + np.sign(reach) * _PRECISION)

    def flip(self, blank: Flip, rank: int, reach: float) -> Flip:
        move = self.edge(rank, reach)
        if move is None:
            return blank
        after = self.run(rank, move)
        blank = replace(blank, move=move, changes=in_words(changes(self.base, after)))
        if after is None:
            return blank
        new = dict(zip(after.companies.names, after.weights.tolist(), strict=True))
        pairs = zip(self.base.companies.names, self.base.weights.tolist(), strict=True)
        rows = [(name, old, new[name]) for name, old in pairs]
        own = rows.pop(rank)
        others = sorted(rows, key=lambda row: -abs(row[2] - row[1]))[:3]
        shown = [own, *(row for row in others if abs(row[2] - row[1]) >= 5e-5)]
        return replace(blank, weights=shown)


def headroom(result: Rebalance, top: int | None, reach: float) -> Headroom:
    """For each of the `top` largest companies, the nearest rise and fall up to `reach`."""
    search, lines = _Search(result), result.new.lines
    companies: Companies = search.base.companies
    flips = []
    for rank, name in enumerate(companies.names[:top]):
        own = lines.take(lines.company == name)
        tickers = own.ticker[np.argsort(-own.fmc, kind="stable")].tolist()
        for direction, limit in (("rise", reach), ("fall", -min(reach, 0.99))):
            blank = Flip(name, tickers, float(search.base.weights[rank]), direction)
            flips.append(search.flip(blank, rank, limit))
    flips.sort(key=lambda flip: np.inf if np.isnan(flip.move) else abs(flip.move))
    return Headroom(result, reach, flips)
