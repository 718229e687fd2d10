"""Choose an index's members by rank."""

import numpy as np

from capctl.arrays import Mask
from capctl.market.lines import Lines
from capctl.rulebook.model import Selection
from capctl.weighting.companies import rank_order


def select_by_rank(rule: Selection, candidates: Lines, current: Mask) -> Mask:
    """Every line of the companies that the rule takes. `current` marks today's members.

    Those ranked within `enter` come first, then members within `stay`, then the largest left.
    """
    sizes = candidates.fmc
    priced = sizes > 0
    if not priced.any():
        return priced
    if rule.size == "market-cap":
        sizes = sizes / np.where(priced, candidates.iwf, 1.0)
    names, codes = candidates.company_codes()
    totals = np.bincount(codes, np.where(priced, sizes, 0.0)).astype(float)
    ranked = np.flatnonzero(totals > 0)
    ranked = ranked[rank_order(totals[ranked], names[ranked])]
    ranks = np.arange(1, len(ranked) + 1)
    kept = np.isin(ranked, codes[current]) & (ranks <= (rule.stay or rule.count))
    turn = np.select([ranks <= (rule.enter or 0), kept], [0, 1], 2)
    chosen = np.isin(codes, ranked[np.argsort(turn, kind="stable")[: rule.count]])
    # A spin-off that has not traded has no rank: its value is still in its parent's price.
    follows = candidates.lookup(chosen.astype(float), candidates.spun_from) == 1
    selected: Mask = chosen | (follows & ~priced)
    return selected
