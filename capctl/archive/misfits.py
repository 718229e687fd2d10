"""Find the files of an archive that do not fit among their neighbours."""

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from capctl.archive.fund_day import FundDay, _parsed

# A change that lasts for this many more files is real.
_SLIP = 3


@lru_cache(maxsize=16)
def _key_set(text: str) -> set[str]:
    return set(_parsed(text)[1])


def misfits(days: Sequence[FundDay]) -> Iterator[int]:
    """The files that are cut off, stale or of another fund, which their neighbours show."""

    def fits(day: FundDay, other: FundDay) -> bool:
        if day.text == other.text:
            return True
        ours, theirs = _key_set(day.text), _key_set(other.text)
        allowed = 0 if other.ends and not day.ends else max(5, len(theirs) / 50)
        short = len(theirs) - len(ours) > allowed
        return not short and len(ours & theirs) * 2 > len(ours)

    # Where prices move from day to day, a file with none that moved is an old one.
    still = sum(np.array_equal(a.prices, b.prices) for a, b in itertools.pairwise(days))
    last, moving = None, still * 10 < len(days)
    for at, day in enumerate(days):
        later = days[at + 1 : at + 1 + _SLIP]
        lasting = bool(later) and sum(
            fits(day, each) and fits(each, day) for each in later
        ) * 2 > len(later)
        if last and moving and np.array_equal(day.prices, last.prices):
            yield at
            continue
        follows = (
            fits(day, last) if last else len(later) < 2 or any(fits(day, each) for each in later)
        )
        if follows or (lasting and len(later) == _SLIP):
            last = day
        else:
            yield at
