"""Hold each file of an archive against its neighbours, to find those that do not belong."""

import itertools
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.market.fund_day import FundDay, labels_and_keys

# A change that lasts for this many more files is real.
_LASTING_FILES = 3
# A fund loses no more stocks than this from one file to the next, by number or by part.
_MOST_LOST, _MOST_LOST_PART = 5, 0.02
# A file is an old one if this part of its prices stood still. On a real day about 1% do.
_STILL = 0.95
# On a real day stocks move by different amounts. It takes this many to show that.
_FEWEST_MOVES = 10
# If fewer than this part of the files repeat the prices before them, those are the odd ones.
_FEW_STILL_FILES = 0.1
# A count that moves this much more than the others has changed, and not just been rounded.
_COUNT_CHANGE = 0.002


class Misfit(Enum):
    """Why a file is not used, in words that follow its name."""

    STALE = "has the same prices as the file before it, so the download may be stuck"
    SHORT = "lacks stocks that the files round it have, so it may be cut off or be another fund's"
    FOREIGN = "has other stocks than the files round it, so it may be another fund's"


@lru_cache(maxsize=64)
def _rows_by_key(text: str) -> dict[str, int]:
    keys = labels_and_keys(text)[1]
    return dict(zip(keys, range(len(keys)), strict=True))


def _shared_rows(day: FundDay, other: FundDay) -> tuple[Ints | slice, Ints | slice]:
    """Return the rows in each file of the stocks that both have."""
    if day.text == other.text:
        return slice(None), slice(None)
    theirs = _rows_by_key(other.text)
    rows = np.array([theirs.get(key, -1) for key in day.keys])
    return np.flatnonzero(rows >= 0), rows[rows >= 0]


def _ratios(day: FundDay, other: FundDay, figure: str) -> Floats:
    """Return the ratios of two files' prices or counts, for the stocks that have them in both."""
    ours, theirs = _shared_rows(day, other)
    one, two = getattr(day, figure)[ours], getattr(other, figure)[theirs]
    known = (one > 0) & (two > 0)
    ratios: Floats = one[known] / two[known]
    return ratios


def same_prices(day: FundDay, other: FundDay) -> bool:
    """Return whether two files have the closes of one session."""
    ratios = _ratios(day, other, "prices")
    return bool(np.count_nonzero(ratios == 1) > _STILL * len(ratios))


def traded_between(day: FundDay, other: FundDay) -> bool:
    """Return whether prices moved each in their own way, and not only with an exchange rate."""
    moves = np.round(_ratios(day, other, "prices"), 3)
    if len(np.unique(moves)) < _FEWEST_MOVES:
        return False
    return bool(np.median(np.abs(moves - np.median(moves))) > 0)


def changed_counts(day: FundDay, other: FundDay) -> float:
    """Return the part of the stocks whose counts changed by more than the fund's flows."""
    ratios = _ratios(day, other, "counts")
    if not len(ratios):
        return 1.0
    return float(np.mean(np.abs(ratios / np.median(ratios) - 1) > _COUNT_CHANGE))


def best_first(copies: Sequence[FundDay], neighbours: Sequence[Sequence[FundDay]]) -> list[FundDay]:
    """Sort one day's files by how well they fit the files of the days before and after."""

    def distance(day: FundDay, other: FundDay) -> tuple[float, ...]:
        unshared = _rows_by_key(day.text).keys() ^ _rows_by_key(other.text).keys()
        # Another fund on the same index differs only in its size.
        sizes = _ratios(day, other, "counts")
        scale = abs(np.log(np.median(sizes))) if len(sizes) else 0.0
        return len(unshared), same_prices(day, other), changed_counts(day, other), round(scale, 1)

    def rank(day: FundDay) -> tuple[object, ...]:
        nearest = [min(distance(day, other) for other in side) for side in neighbours]
        # The figures come before the name, so that renaming a file changes nothing.
        figures = day.prices.tobytes(), day.counts.tobytes(), day.text
        return *map(sum, zip(*nearest, strict=True)), -len(day.prices), *figures

    return sorted(copies, key=rank)


def differences(day: FundDay, other: FundDay) -> list[str]:
    """Return the tickers whose lines are not the same in two files."""
    lines = (
        {
            (label, f"{price:.9g}", f"{count:.9g}")
            for label, price, count in zip(each.labels, each.prices, each.counts, strict=True)
        }
        for each in (day, other)
    )
    return sorted({label.ticker or label.name for label, *_ in next(lines) ^ next(lines)})


def _misfit(day: FundDay, other: FundDay) -> Misfit | None:
    """Return why `day` does not have the stocks of `other`, if it does not."""
    if day.text == other.text:
        return None
    ours, theirs = _rows_by_key(day.text).keys(), _rows_by_key(other.text).keys()
    if len(ours & theirs) * 2 <= len(ours):
        return Misfit.FOREIGN
    lost_its_end = other.ends and not day.ends
    allowed = 0 if lost_its_end else max(_MOST_LOST, _MOST_LOST_PART * len(theirs))
    return Misfit.SHORT if len(theirs) - len(ours) > allowed else None


def _prices_move(days: Sequence[FundDay], still: int) -> bool:
    """Return whether this is a market in which prices move each day. A made-up one may not be."""
    traded = (pair for pair in itertools.pairwise(days) if traded_between(*pair))
    return still < _FEW_STILL_FILES * len(days) or len(list(itertools.islice(traded, 2))) == 2


def misfits(days: Sequence[FundDay]) -> dict[int, Misfit]:
    """Return the position of each file that is stale, cut off or another fund's, and which."""
    still = [False, *(same_prices(*pair) for pair in itertools.pairwise(days))]
    moving, found, last = _prices_move(days, sum(still)), dict[int, Misfit](), None
    for at, day in enumerate(days):
        later = days[at + 1 : at + 1 + _LASTING_FILES]
        if last is None:
            faults = [_misfit(day, each) for each in later]
            fault = faults[0] if len(faults) > 1 and all(faults) else None
        elif moving and (still[at] if last is days[at - 1] else same_prices(day, last)):
            fault = Misfit.STALE
        else:
            fault = _misfit(day, last)
        if fault and fault is not Misfit.STALE and len(later) == _LASTING_FILES:
            agreeing = sum(not (_misfit(day, each) or _misfit(each, day)) for each in later)
            fault = None if agreeing * 2 > len(later) else fault
        if fault:
            found[at] = fault
        else:
            last = day
    return found
