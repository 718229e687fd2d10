"""Share a total in given proportions, under given caps."""

import numpy as np

from capctl.arrays import Floats


def fill(total: float, proportions: Floats, caps: float | Floats) -> Floats:
    """Return min(cap, level x proportion), at the one level where that sums to `total`.

    This is where "cap, hand out the excess, repeat" ends. Entries reach their caps in order of
    cap / proportion. Supposing that just the first k are capped gives a level that is never too
    high, and is exact for the right k, so the answer is the highest of those levels.

    Proportions must be positive. If the caps cannot hold the total, all come back at their caps.
    """
    if not len(proportions):
        return np.zeros(0)
    if isinstance(caps, np.ndarray):
        last_first = (proportions / np.maximum(caps, 1e-200)).argsort(kind="stable")
        free = proportions[last_first].cumsum()
        spent = np.concatenate((caps[last_first][:0:-1].cumsum()[::-1], [0.0]))
    else:
        # Only total / cap entries can reach a common cap, so the rest need no sorting.
        reach = min(len(proportions), int(total / caps) + 1)
        rest = len(proportions) - reach
        parted = proportions.copy()
        parted.partition(rest)
        largest = parted[rest:]
        largest.sort()
        largest[0] += parted[:rest].sum()
        free = largest.cumsum()
        spent = np.arange(reach - 1.0, -1.0, -1.0) * caps
    weights: Floats = proportions * ((total - spent) / free).max()
    return np.minimum(weights, caps, out=weights)
