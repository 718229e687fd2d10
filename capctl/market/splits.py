"""Tell a stock split that nobody mentioned from an ordinary move."""

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.notices import Notices

# Few days in three years see any of the 500 move by this factor.
FAR = 1.4


def nearest_ratio(factors: Floats) -> Floats:
    """The nearest of 3/2, 2, 3, 4 and so on, or of their inverses."""
    with np.errstate(all="ignore"):
        size = np.maximum(factors, 1 / factors)
        ratio = np.where(size < 1.75, 1.5, size.round())
        return np.where(factors > 1, ratio, 1 / ratio)


def look_like_splits(factors: Floats, tolerance: float) -> Mask:
    with np.errstate(all="ignore"):
        return np.abs(np.log(factors / nearest_ratio(factors))) < tolerance


def describe(factor: float) -> str:
    ratio = float(nearest_ratio(np.array([max(factor, 1 / factor)]))[0])
    new, old = (3, 2) if ratio == 1.5 else (int(ratio), 1)
    return f"a {new}-for-{old} split" if factor > 1 else f"a {old}-for-{new} reverse split"


def _against_the_rest(factors: Floats) -> Floats:
    known = factors[np.isfinite(factors) & (factors > 0)]
    return factors / float(np.median(known)) if len(known) else factors * np.nan


def warn_of_share_jumps(old: Holdings, new: Lines, file: str, notices: Notices) -> None:
    """Warn where a share count moved by a split's ratio, against the scale common to the rest.

    A fund's counts are held against the index shares of `new`, since both have the AWFs in them.
    """
    lines, own = old.lines, old.has_factors
    with np.errstate(all="ignore"):
        counts = new.lookup(new.shares if own else new.index_shares, lines.key)
        factors = _against_the_rest(counts / (lines.shares if own else lines.index_shares))
        prices = np.where(np.isnan(lines.price), old.weights / lines.index_shares, lines.price)
        # A merger or a cap can double a count too. After a split the price moves the other way.
        splits = 1 / _against_the_rest(new.lookup(new.price, lines.key) / prices)
        agree = np.abs(np.log(splits / factors)) < np.abs(np.log(factors)) * 0.4
        small = new.lookup(new.fmc * new.awf / np.nansum(new.fmc * new.awf), lines.key) < 0.04
        plain = look_like_splits(factors, 0.04) & np.where(np.isnan(splits), own | small, agree)
        # Under a rule that resets every weight, the counts drift as the prices do.
        large = ~own & agree & (np.abs(np.log(splits)) > np.log(2.5))
    for row in np.flatnonzero(plain | large):
        notices.warn(
            "share-count",
            f"{lines.ticker[row]}'s share count moved by a factor of "
            f"{max(factors[row], 1 / factors[row]):.3g} between {old.file} and {file}, which looks "
            "like a split. Unless it is in --actions, that line's weight in the first is wrong.",
        )
