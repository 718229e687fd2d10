"""Tell a stock split that nobody mentioned from an ordinary move."""

from collections.abc import Collection

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.notices import Notices


def _nearest(factors: Floats) -> tuple[Floats, Floats]:
    size = np.maximum(factors, 1 / factors)
    return size, np.where(size < 1.75, 1.5, size.round())


def look_like_splits(factors: Floats, tolerance: float) -> Mask:
    """Which factors are near 3/2, 2, 3, 4 and so on, or near the reverse."""
    with np.errstate(all="ignore"):
        size, ratio = _nearest(factors)
        return np.abs(size / ratio - 1) < tolerance


def describe(factor: float) -> str:
    ratio = float(_nearest(np.array([factor]))[1][0])
    new, old = (3, 2) if ratio == 1.5 else (int(ratio), 1)
    return f"a {new}-for-{old} split" if factor > 1 else f"a {old}-for-{new} reverse split"


def warn_of_share_jumps(
    old: Holdings, new: Lines, file: str, explained: Collection[str], notices: Notices
) -> None:
    """Warn where a share count moved by a split's ratio, against the scale common to the rest."""
    with np.errstate(all="ignore"):
        counts = new.shares * (1.0 if old.has_factors else new.iwf)
        factors = new.lookup(counts, old.lines.key) / old.lines.shares
        price_moves = new.lookup(new.price, old.lines.key) / old.lines.price
        factors[[key in explained for key in old.lines.key]] = np.nan
        if not (known := np.isfinite(factors)).any():
            return
        factors /= np.median(factors[known])
        # A fund's counts also reflect capping, and a merger can double a count. After a split the
        # price moves the other way.
        corroborated = np.abs(np.log(price_moves * factors)) < np.abs(np.log(factors)) * 0.6
        small = new.lookup(new.fmc / np.nansum(new.fmc), old.lines.key) < 0.04
    plausible = old.has_factors | np.where(np.isnan(price_moves), small, corroborated)
    for row in np.flatnonzero(look_like_splits(factors, 0.04) & plausible):
        notices.warn(
            f"{old.lines.ticker[row]}'s share count moved by a factor of "
            f"{max(factors[row], 1 / factors[row]):.3g} between {old.file} and {file}, which looks "
            "like a split. Unless it is in --actions, that line's weight in the first is wrong."
        )
