"""How far a result would move if one stock's size were otherwise."""

import math
from dataclasses import dataclass

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InfeasibleError
from capctl.index.on_market import IndexOnMarket
from capctl.index.result import Portfolio
from capctl.index.weights import Candidates
from capctl.market.moments import day_of
from capctl.notices import Stake
from capctl.rulebook.policy import stake_policy

# The factor for a stock that may not be there at all. The rules cannot rank a size of zero.
GONE = 1e-9


@dataclass(frozen=True)
class Scales:
    """The weights that a doubt is weighed against: the current ones, the new ones, or both."""

    on_market: IndexOnMarket
    current: Portfolio | None = None
    # What the new weights are made from.
    candidates: Candidates | None = None
    # In place of the usual threshold.
    least: float | None = None

    def stake(
        self, security: int, factor: float, moment: int, *, new: bool = True, held: bool = True
    ) -> Stake:
        """Return the stake of a stock at `factor` times its size: in `new` weights, or as `held`.

        A stock that is in neither may belong there, as it did or would at `moment`.
        """
        sizes, lasting = [], 0.0
        if new and self.candidates and (own := self.candidates.lines.security == security).any():
            size, lasting = _reweighted(self.candidates, np.where(own, factor, 1.0))
            sizes.append(size)
        if held and self.current and (own := self.current.lines.security == security).any():
            moved = self.current.weights * np.where(own, factor, 1.0)
            sizes.append(float(np.abs(moved / moved.sum() - self.current.weights).max()))
        if not sizes:
            sizes.append(weight_in(self.on_market, security, moment) * abs(factor - 1))
        # Another member would change the AWFs too, by no more than its own weight.
        return self.of(max(sizes), max(sizes) if factor == GONE and lasting else lasting)

    def of(self, size: float, lasting: float = 0.0) -> Stake:
        lines = self.candidates.lines if self.candidates else self.current and self.current.lines
        least = stake_policy().least_weight(len(lines or ())) if self.least is None else self.least
        return Stake(
            size, least, self.on_market.index.id, self.on_market.fund_size, lasting=lasting
        )


def _reweighted(candidates: Candidates, moves: Floats) -> tuple[float, float]:
    """Return the largest change in a new weight, and the largest that is due to a new AWF."""
    before = candidates.unmoved
    try:
        after = candidates.trial(moves).weights
    except InfeasibleError:
        return 1.0, 1.0
    same_awfs = before * moves / (before @ moves)
    with np.errstate(all="ignore"):
        other_awfs = np.nan_to_num(after / moves)
    lasting = (
        np.abs(other_awfs / other_awfs.sum() - before) if moves.min() > GONE else after - same_awfs
    )
    return float(np.abs(after - before).max()), float(np.abs(lasting).max())


def weight_in(on_market: IndexOnMarket, security: int, moment: int) -> float:
    """Return about what a stock weighs in the index at a moment, or would if it were a member."""
    securities = np.union1d(on_market.members.present(moment), security)
    sizes = np.nan_to_num(on_market.timeline.lines(moment, day_of(moment), securities).fmc)
    uncapped = float(sizes[securities == security][0] / (sizes.sum() or 1))
    is_equal = on_market.index.treatment.share_changes == "awf"
    return max(uncapped, 1 / len(securities)) if is_equal else uncapped


def on_level(on_market: IndexOnMarket, size: float) -> Stake:
    return Stake(size, stake_policy().level, f"{on_market.index.id}'s level", is_level=True)


def unknown_move(sessions: int) -> float:
    """Return the factor by which a price may have moved unseen."""
    return 1 + stake_policy().unknown_move * math.sqrt(max(sessions, 1))
