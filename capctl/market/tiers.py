"""Fill an index's places tier by tier, from companies in order of rank."""

from collections.abc import Sequence

import numpy as np

from capctl.arrays import Floats, Ints, Mask
from capctl.rulebook.model import Tier

LEFT_OUT = -1


def tiers_taking(
    tiers: Sequence[Tier],
    is_member: Mask,
    last_ranks: Floats,
    placed: int = 0,
    is_free: Mask | bool = True,
) -> Ints:
    """Return the number of the tier that takes each company, counted from zero, or `LEFT_OUT`.

    The rows are the companies from the largest down, and there may be a column for each path.
    `last_ranks` is NaN where a company had none. `placed` places are filled already, and
    a company that is not `is_free` keeps its rank but is taken by no tier.
    """
    ranks = np.ones(is_member.shape, np.intp).cumsum(axis=0)
    taken = np.full(is_member.shape, LEFT_OUT)
    for number, tier in enumerate(tiers):
        admitted = (taken == LEFT_OUT) & is_free & (ranks <= (tier.rank or len(ranks)))
        if tier.who == "members":
            admitted &= is_member
        if tier.last_rank:
            admitted &= ~(last_ranks > tier.last_rank)
        if tier.up_to:
            free = tier.up_to - placed - (taken != LEFT_OUT).sum(axis=0)
            admitted &= admitted.cumsum(axis=0) <= free
        taken[admitted] = number
    return taken
