"""Share a total in given proportions, under given caps."""

import numpy as np

from capctl.arrays import Floats
from capctl.weighting.stacks import Figure, on_every_path, reordered


def fill(total: Figure, proportions: Floats, caps: float | Floats) -> Floats:
    """Return min(cap, level x proportion), at the one level where that sums to `total`.

    This is where "cap, hand out the excess, repeat" ends. Entries reach their caps in order of
    cap / proportion. Supposing that just the first k are capped gives a level that is never too
    high, and is exact for the right k, so the answer is the highest of those levels.

    Proportions must be positive, and the total at most 1. If the caps cannot hold the total, all
    come back at their caps.
    """
    if not len(proportions):
        return proportions.copy()
    if isinstance(caps, np.ndarray):
        last_first = (proportions / np.maximum(caps, 1e-200)).argsort(axis=0, kind="stable")
        free = reordered(proportions, last_first).cumsum(axis=0)
        spent = np.zeros_like(free)
        spent[:-1] = reordered(caps, last_first)[:0:-1].cumsum(axis=0)[::-1]
    else:
        # Only 1 / cap entries can reach a common cap, so the rest need no sorting.
        reach = min(len(proportions), int(1 / caps) + 1)
        rest = len(proportions) - reach
        parted = proportions.copy()
        parted.partition(rest, axis=0)
        largest = parted[rest:]
        largest.sort(axis=0)
        largest[0] += parted[:rest].sum(axis=0)
        free = largest.cumsum(axis=0)
        spent = on_every_path(np.arange(reach - 1.0, -1.0, -1.0) * caps, free)
    weights: Floats = proportions * ((total - spent) / free).max(axis=0)
    return np.minimum(weights, caps, out=weights)
