"""Hold a pro-forma against another account of the same index."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from capctl.errors import InputError
from capctl.market import splits
from capctl.market.holdings import Holdings
from capctl.notices import Notices


@dataclass(frozen=True)
class Verification:
    """`table` has a row per line of either file; `gap` is in percentage points."""

    title: str
    basis: str
    table: pd.DataFrame
    tolerance: float
    common: bool

    @property
    def shared(self) -> pd.DataFrame:
        return self.table[self.table.only_in == ""]

    @property
    def one_sided(self) -> pd.DataFrame:
        return self.table[self.table.only_in != ""]

    @property
    def largest_gap(self) -> float:
        return float(np.abs(self.shared.gap.to_numpy()).max(initial=0))

    @property
    def passed(self) -> bool:
        return self.largest_gap <= self.tolerance + 1e-10 and (self.common or self.one_sided.empty)


@dataclass
class Verifications:
    """Every comparison of two files, or of two folders."""

    pairs: list[Verification]
    # Whole files or indices that one side lacks.
    unpaired: list[str]
    common: bool

    @property
    def passed(self) -> bool:
        return all(pair.passed for pair in self.pairs) and (self.common or not self.unpaired)


def verify(
    ours: Holdings, other: Holdings, tolerance: float, notices: Notices, *, common: bool
) -> Verification:
    """Compare line by line: another pro-forma by weight, and anything else at our prices."""
    if np.isnan(ours.weights).any():
        raise InputError(f"{ours.file} has no weights. The pro-forma goes first.")
    lines, theirs, basis = ours.lines, other.weights, "its weights as they stand"
    shared = lines.rows(other.lines.key) >= 0
    if other.stamp is None and shared.any():
        theirs = other.weights_at(lines)
        if not np.isnan(
            (other.lines.index_shares * lines.lookup(lines.price, other.lines.key))[shared]
        ).any():
            basis = "its holdings, valued at the pro-forma's prices"
            splits.warn_of_share_jumps(replace(other, has_factors=False), lines, ours.file, notices)
    if ours.stamp and other.stamp and ours.stamp != other.stamp:
        notices.warn(
            "other-rebalance",
            f"{ours.file} is {ours.stamp.method} effective {ours.stamp.effective_date}, and "
            f"{other.file} is {other.stamp.method} effective {other.stamp.effective_date}.",
        )
    if other.rounding * 100 > tolerance * (1 + 1e-3) and other.rounding > 1e-9:
        notices.note(
            f"{other.file} rounds its weights to {other.rounding * 100:.2g} points, which is "
            f"coarser than the tolerance of {tolerance:g}. Gaps of that size may be rounding."
        )
    everyone = lines.plus(other.lines.take(~shared))
    mine = lines.lookup(ours.weights, everyone.key)
    yours = other.lines.lookup(theirs, everyone.key)
    missing = other.lines.rows(everyone.key) < 0
    only_in = np.select([np.isnan(mine), missing & (mine > 0)], ["other", "proforma"], "")
    yours[missing & (mine == 0)] = 0.0
    both = only_in == ""
    if common and not (mine[both].sum() > 0 and yours[both].sum() > 0):
        raise InputError(f"{ours.file} and {other.file} have no ticker in common.")
    if common:
        mine[both], yours[both] = mine[both] / mine[both].sum(), yours[both] / yours[both].sum()
    gap = (np.nan_to_num(mine) - np.nan_to_num(yours)) * 100
    table = pd.DataFrame(
        {
            "index": ours.index,
            "ticker": everyone.ticker,
            "weight": mine,
            "other_weight": yours,
            "gap": gap,
            "only_in": only_in,
        }
    ).iloc[np.lexsort((everyone.ticker.astype(str), -np.abs(gap)))]
    title = f"{ours.index + ' in ' if ours.index else ''}{ours.file} against {other.file}"
    return Verification(title, basis, table.reset_index(drop=True), tolerance, common)
