"""Tell that a line of one file is a line of another under a new ticker."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats
from capctl.market.lines import Lines
from capctl.words import fold

# A quarter's share update is seldom larger.
_SAME_COUNT = 0.05


class Rename(NamedTuple):
    """Rows of the two files, and what shows them to be one security."""

    old: int
    new: int
    evidence: str


def _alike(old: dict[int, str], new: dict[int, str]) -> Iterator[tuple[int, int]]:
    """The pairs of rows that alone share a label."""
    sides: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, labels in enumerate((old, new)):
        for row, label in labels.items():
            sides[label][side].append(row)
    for label, (before, after) in sides.items():
        if label and len(before) == len(after) == 1:
            yield before[0], after[0]


def _sizes(old: Lines, new: Lines) -> tuple[Floats, Floats]:
    counts = old.shares * old.iwf, new.shares * new.iwf
    return (old.fmc, new.fmc) if any(np.isnan(each).all() for each in counts) else counts


def renames(old: Lines, new: Lines) -> list[Rename]:
    """Lines whose keys differ, but whose identifiers agree, or whose names and counts do."""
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
        # A capped fund's counts have no common scale, and there the price must vouch for the name.
        capped = not len(ratios) or (np.abs(ratios - scale) > 4 * _SAME_COUNT).any()
        for a, b in _alike(
            {row: fold(old.name[row]) for row in gone}, {row: fold(new.name[row]) for row in come}
        ):
            if abs(np.log(after[b] / before[a]) - scale) < _SAME_COUNT:
                found.append(Rename(a, b, "its name and share count"))
            elif capped and not abs(np.log(new.price[b] / old.price[a])) > 0.4:
                found.append(Rename(a, b, "its name"))
    return sorted(found)


def reused(old: Lines, new: Lines) -> list[int]:
    """The rows of `new` whose ticker is in `old` too, but for another issuer of another name."""
    rows = old.rows(new.key)
    both = np.flatnonzero((rows >= 0) & (new.identifier != "")).tolist()
    return [
        row
        for row in both
        if old.identifier[rows[row]][:6] not in ("", new.identifier[row][:6])
        and len({fold(name)[:4] for name in (old.name[rows[row]], new.name[row])} - {""}) == 2
    ]
