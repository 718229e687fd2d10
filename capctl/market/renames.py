"""Compare two files, to find the stocks that changed ticker and the tickers that changed stock."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats
from capctl.market.lines import Lines
from capctl.words import fold

# A quarter's share update is seldom larger.
_SAME_COUNT = 0.05
# No share update is this large, so a fund with such a change in a count has been capped.
_CAPPED_COUNT = 4 * _SAME_COUNT
# Two prices whose logarithms differ by more than this are unlikely to be one stock's.
_SAME_PRICE = 0.4
# The first six characters of a CUSIP name the issuer.
_ISSUER = slice(6)
# Files shorten names in different ways, but agree on how they start.
_NAME_START = slice(4)


class Rename(NamedTuple):
    """One security's row in the old file and in the new, and the evidence that they are one."""

    old: int
    new: int
    evidence: str


def _alike(old: dict[int, str], new: dict[int, str]) -> Iterator[tuple[int, int]]:
    """Yield the pairs of an old and a new row that share a label which no other row has."""
    sides: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, labels in enumerate((old, new)):
        for row, label in labels.items():
            sides[label][side].append(row)
    for label, (before, after) in sides.items():
        if label and len(before) == len(after) == 1:
            yield before[0], after[0]


def _sizes(old: Lines, new: Lines) -> tuple[Floats, Floats]:
    """Return both files' float shares, or their FMCs if either has no share counts."""
    counts = old.shares * old.iwf, new.shares * new.iwf
    return (old.fmc, new.fmc) if any(np.isnan(each).all() for each in counts) else counts


def renames(old: Lines, new: Lines) -> list[Rename]:
    """Return the lines that changed ticker, matched by identifier or else by name and count."""
    pairs = _alike(dict(enumerate(old.identifier)), dict(enumerate(new.identifier)))
    found = [Rename(a, b, "its CUSIP or ISIN") for a, b in pairs if old.key[a] != new.key[b]]
    rows = new.rows(old.key)
    gone = set(np.flatnonzero(rows < 0).tolist()) - {each.old for each in found}
    come = set(np.flatnonzero(old.rows(new.key) < 0).tolist()) - {each.new for each in found}
    if not (gone and come):
        return found
    before, after = _sizes(old, new)
    with np.errstate(all="ignore"):
        ratios = np.log(after[rows[rows >= 0]] / before[rows >= 0])
        ratios = ratios[np.isfinite(ratios)]
        scale = np.median(ratios) if len(ratios) else np.nan
        # A capped fund's counts have no common scale, so there the price confirms the name.
        capped = not len(ratios) or (np.abs(ratios - scale) > _CAPPED_COUNT).any()
        for a, b in _alike(
            {row: fold(old.name[row]) for row in gone}, {row: fold(new.name[row]) for row in come}
        ):
            if abs(np.log(after[b] / before[a]) - scale) < _SAME_COUNT:
                found.append(Rename(a, b, "its name and share count"))
            elif capped and not abs(np.log(new.price[b] / old.price[a])) > _SAME_PRICE:
                found.append(Rename(a, b, "its name"))
    return sorted(found)


def reused(old: Lines, new: Lines) -> list[int]:
    """Return the rows of `new` whose ticker `old` has for another issuer with another name."""
    rows = old.rows(new.key)
    both = np.flatnonzero((rows >= 0) & (new.identifier != "")).tolist()
    return [
        row
        for row in both
        if _differ(old.identifier[rows[row]][_ISSUER], new.identifier[row][_ISSUER])
        and _differ(fold(old.name[rows[row]])[_NAME_START], fold(new.name[row])[_NAME_START])
    ]


def _differ(one: str, other: str) -> bool:
    """Return whether two texts are both known, and are not the same."""
    return bool(one and other) and one != other
