"""Choose an index's members by rank."""

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.market.lines import Lines
from capctl.rulebook.model import Selection
from capctl.weighting.companies import rank_order
from capctl.weighting.stacks import add_up, agreed, on_every_path, reordered


def select_by_rank(rule: Selection, candidates: Lines, fmc: Floats, current: Mask) -> Mask:
    """Every line of the companies that the rule takes at this FMC. `current` marks today's members.

    Those ranked within `enter` come first, then members within `stay`, then the largest left.
    """
    priced = agreed(fmc > 0)
    if not priced.any():
        return priced
    sizes = fmc[priced]
    if rule.size == "market-cap":
        sizes = sizes / on_every_path(candidates.iwf[priced], sizes)
    _, codes = candidates.company_codes()
    companies, owners = np.unique(codes[priced], return_inverse=True)
    ranked = companies[rank_order(add_up(sizes, owners))]
    ranks = on_every_path(np.arange(1, len(ranked) + 1), ranked)
    kept = np.isin(ranked, codes[current]) & (ranks <= (rule.stay or rule.count))
    turn = np.select([ranks <= (rule.enter or 0), kept], [0, 1], 2)
    taken = reordered(ranked, turn.argsort(axis=0, kind="stable")[: rule.count])
    chosen = np.isin(codes, agreed(np.sort(taken, axis=0)))
    # A spin-off that has not traded has no rank: its value is still in its parent's price.
    follows = candidates.lookup(chosen.astype(float), candidates.spun_from) == 1
    selected: Mask = chosen | (follows & ~priced)
    return selected
