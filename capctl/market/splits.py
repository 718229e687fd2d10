"""Recognise a stock split that is missing from the actions, by a move in a price or a count."""

from datetime import date, timedelta

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.notices import Notices
from capctl.words import with_article

# Few days in three years see any of the 500 move by this factor.
FAR = 1.4
# Over months, a move of a third is too common to be taken for a 3-for-2 split.
FAR_OVER_TIME = 1.75
# Halfway between a 3-for-2 split and a 2-for-1.
_NEARER_TWO = 1.75
# A split's count is this close to its ratio, since little else changes a count between two files.
_COUNT_TOLERANCE = 0.04
# The price may miss the count's move by this part of it, since the market moves prices too.
_PRICE_TOLERANCE = 0.4
# Below this weight a line is under the usual caps, so no capping has changed its count.
_UNCAPPED_WEIGHT = 0.04
# Few prices move by this factor against the market between two rebalances.
_FAR_IN_A_QUARTER = 2.5
# Files this close are held against each other by `FAR`, if the count moved this much the other way.
FEW_DAYS, _COUNT_MOVED = timedelta(21), 0.1
# Most splits have one of these ratios, which shows to within `_LOOSE` even between counts that are
# a year apart.
_COMMON, _LOOSE = np.array([1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50]), 0.13


def _nearest_ratio(factors: Floats) -> Floats:
    """Return the nearest of 3/2, 2, 3, 4 and so on, or of their inverses."""
    with np.errstate(all="ignore"):
        size = np.maximum(factors, 1 / factors)
        ratio = np.where(size < _NEARER_TWO, 1.5, size.round())
        return np.where(factors > 1, ratio, 1 / ratio)


def look_like_splits(factors: Floats, tolerance: float) -> Mask:
    """Return which factors are within `tolerance` of a usual split's ratio."""
    with np.errstate(all="ignore"):
        return np.abs(np.log(factors / _nearest_ratio(factors))) < tolerance


def likeliest_ratio(factors: Floats) -> Floats:
    """Return the split that each factor shows, if it is only roughly known. A common one wins."""
    gaps = np.abs(np.nan_to_num(np.abs(np.log(factors)))[:, np.newaxis] - np.log(_COMMON))
    common = _COMMON[gaps.argmin(axis=1)] ** np.where(factors < 1, -1, 1)
    return np.where(gaps.min(axis=1) < _LOOSE, common, _nearest_ratio(factors))


def are_splits(factors: Floats) -> Mask:
    """Return which of these rough factors are too far from 1 for anything but a split."""
    is_far = np.abs(np.log(factors)) > np.log(FAR)
    return np.asarray(is_far & (np.abs(np.log(factors / likeliest_ratio(factors))) < _LOOSE))


def describe(factor: float) -> str:
    """Name the split that divides a price by about this factor, such as "a 2-for-1 split"."""
    ratio = float(_nearest_ratio(np.array([max(factor, 1 / factor)]))[0])
    new, old = (3, 2) if ratio == 1.5 else (int(ratio), 1)
    return with_article(
        f"{new}-for-{old} split" if factor > 1 else f"{old}-for-{new} reverse split"
    )


def _relative_to_median(factors: Floats) -> Floats:
    known = factors[np.isfinite(factors) & (factors > 0)]
    return factors / float(np.median(known)) if len(known) else factors * np.nan


def warn_of_share_jumps(
    old: Holdings, new: Lines, file: str, notices: Notices, day: date | None = None
) -> None:
    """Warn of each share count that moved by a split's ratio, relative to the other lines' counts.

    A fund's counts are compared with the index shares of `new`, since both include the AWFs.
    `day` is that of the prices in `new`.
    """
    lines, has_awfs = old.lines, old.has_factors
    with np.errstate(all="ignore"):
        counts = new.lookup(new.shares if has_awfs else new.index_shares, lines.key)
        factors = _relative_to_median(counts / (lines.shares if has_awfs else lines.index_shares))
        prices = np.where(np.isnan(lines.price), old.weights / lines.index_shares, lines.price)
        # A merger or a cap can double a count too. After a split the price moves the other way.
        falls = 1 / _relative_to_median(new.lookup(new.price, lines.key) / prices)
        price_agrees = np.abs(np.log(falls / factors)) < np.abs(np.log(factors)) * _PRICE_TOLERANCE
        weights = new.lookup(new.fmc * new.awf / np.nansum(new.fmc * new.awf), lines.key)
        confirmed = np.where(np.isnan(falls), has_awfs | (weights < _UNCAPPED_WEIGHT), price_agrees)
        exact = look_like_splits(factors, _COUNT_TOLERANCE) & confirmed
        # Under a rule that resets every weight, a fund's counts drift as the prices do. There a
        # split shows only by its size.
        far = np.abs(np.log(falls)) > np.log(_FAR_IN_A_QUARTER)
        large = price_agrees & far & (not has_awfs)
        if day and old.as_of and abs(day - old.as_of) <= FEW_DAYS and not has_awfs:
            moved = np.log(factors) * np.sign(np.log(falls)) > _COUNT_MOVED
            sudden = moved & (np.abs(np.log(falls)) > np.log(FAR)) & ~(exact | large)
            factors, large = np.where(sudden, falls, factors), large | sudden
    for row in np.flatnonzero(exact | large):
        notices.warn(
            "share-count",
            f"{lines.ticker[row]}'s share count moved by a factor of "
            f"{max(factors[row], 1 / factors[row]):.3g} between {old.file} and {file}, which looks "
            "like a split.",
            remedy="If it is one, give it in --actions, or the stock's current weight will be "
            "wrong.",
        )
