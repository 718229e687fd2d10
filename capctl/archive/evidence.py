"""The tests by which a change from one file to the next is taken for an event."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from capctl.archive.fund_day import Label
from capctl.arrays import Floats, Mask
from capctl.words import fold, percent

_SPLITS = np.array([1.2, 1.25, 4 / 3, 1.5, 2.5, *range(2, 13), 15, 16, *range(20, 55, 5), 100])
_SPLITS = np.concatenate([_SPLITS, 1 / _SPLITS])
_COMMON = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50])
_COMMON = np.concatenate([_COMMON, 1 / _COMMON])
_SIMPLE = np.array(sorted({p / q for p in range(1, 7) for q in range(1, 7) if p * q <= 6}))
_PLAIN = np.array(
    sorted({*(p / q for p in range(1, 6) for q in range(1, 11)), *(1 / np.arange(1, 51))})
)


class Verdict(NamedTuple):
    ratio: float
    evidence: str
    doubtful: bool = False


def _nearest(values: Floats, among: Floats) -> tuple[Floats, Floats]:
    """The nearest ratio to each value, and how far off it is, as a logarithm."""
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(np.abs(np.log(np.asarray(values)[..., None] / among)), nan=np.inf)
    return among[gaps.argmin(axis=-1)], gaps.min(axis=-1)


def _fraction(ratio: float) -> str:
    exact = Fraction(ratio).limit_denominator(100)
    close = math.isclose(exact, ratio, rel_tol=1e-9)
    return f"{exact.numerator} for {exact.denominator}" if close else f"{ratio:.4g} for 1"


def exact_splits(counts: Floats) -> Floats:
    """The split that each change of count is to within the fund's rounding, or else 1."""
    ratios, gaps = _nearest(counts, _SPLITS)
    return np.where(gaps < 0.003, ratios, 1.0)


def split(count: float, move: float) -> Verdict | None:
    """A count and a price that move inversely. Both are against the rest of the fund."""
    if not (count > 0 and move > 0):
        return None
    size, left = abs(math.log(count)), abs(math.log(count * move))
    said = f"the count is {count:.4g} times what it was, and the price {move:.3g} times"
    ratio, gap = map(float, _nearest(np.array(count), _SPLITS))
    whole = round(count) if count > 1 else 1 / round(1 / count)
    if whole != 1 and abs(math.log(count / whole)) < 0.002:
        ratio, gap = whole, 0.0
    if gap < 0.003 and left < min(size / 2, 0.35):
        return Verdict(ratio, said, doubtful=left > 0.15)
    # A share update may come on the same day, where the ratio is large enough to stand out.
    gaps = np.abs(np.log(np.array([[count], [1 / move]]) / _COMMON))
    by_count, by_price = gaps[:, best := (gaps**2).sum(axis=0).argmin()]
    if by_count < min(size / 8, 0.1) and by_price < min(size / 3, 0.35):
        return Verdict(float(_COMMON[best]), said, doubtful=by_price > 0.15 or by_count > 0.03)
    if size > 0.15 and left < min(size / 5, 0.2):
        return Verdict(
            float(f"{count:.4g}"), f"{said}, though that is no usual ratio", doubtful=True
        )
    # An offering also adds shares and lowers the price, but not by a whole percent.
    if 1.025 < count < 1.2 and abs(count - round(count, 2)) < 1e-4 and left < size / 2:
        return Verdict(round(count, 2), f"{said}, as after a stock dividend", doubtful=True)
    return None


def rename(old: Label, new: Label, count: float, move: float) -> Verdict | None:
    """`count` and `move` compare the new line with the old. The ratio returned ranks the claims."""
    if not (count > 0 and move > 0):
        return None
    size, price, value = (abs(math.log(each)) for each in (count, move, count * move))
    said = f"the count is {count:.4g} times what it was, and the price {move:.3g} times"
    if old.identifier and old.identifier == new.identifier:
        return Verdict(0, "the CUSIP or ISIN is the same")
    if fold(old.name) == fold(new.name) != "" and min(size, value) < 0.3:
        return Verdict(1 + price, f"the name is the same; {said}")
    if fold(old.name) == fold(new.name) != "" and count < 0.1 and price < 1.2:
        return Verdict(2, f"the name is the same, though {said}", doubtful=True)
    akin = fold(old.name)[:5] == fold(new.name)[:5] != ""
    if akin and min(size * 5, value) < 0.15:
        return Verdict(2 + price, f"the names begin alike; {said}")
    same_sector = old.sector == new.sector or not (old.sector and new.sector)
    if size < 0.003 and same_sector and price < 0.2:
        return Verdict(3 + price, said, doubtful=price > 0.08)
    if size < 0.02 and same_sector and price < 0.04:
        return Verdict(4 + price, said, doubtful=True)
    return None


@dataclass(frozen=True)
class Parents:
    """The members that may have spun something off today, in today's shares."""

    # What a share would be worth had it moved with the market, and the part of that which it lost.
    expected: Floats
    falls: Floats
    # Today's counts, and the last file's with and without the day's flow.
    counts: Floats
    same_sector: Mask
    # Whether the count stood still through a flow, as a parent's does on the day of its spin-off.
    frozen: Mask

    def _found(
        self, at: int, ratio: float, price: float, how: str, *, doubtful: bool
    ) -> tuple[int, Verdict]:
        worth = percent(ratio * price / self.expected[at], 1)
        said = (
            f"it fell {percent(self.falls[at], 1)} against the market, and the child is "
            f"worth {worth}"
        )
        return at, Verdict(ratio, f"{said}; {how}", doubtful)

    def of_line(self, count: float, price: float) -> tuple[int, Verdict] | None:
        """The looser the ratio of the counts, the larger and more exact the fall must be."""
        with np.errstate(all="ignore"):
            both = count / self.counts
            ratios = np.choose(_nearest(both, _PLAIN)[1].argmin(axis=0), both)
            misfit = np.abs(np.log(self.falls / (ratios * price / self.expected)))
        (plain, to_plain), (simple, to_simple) = _nearest(ratios, _PLAIN), _nearest(ratios, _SIMPLE)
        # A fund is given whole shares for each of its lots.
        rounding = 5 / count
        for ratio, fits, doubtful in (
            (plain, self.frozen & (to_plain < 0.003) & (misfit < 1.3), False),
            (simple, (to_simple < rounding) & (self.falls > 0.01) & (misfit < 1.3), False),
            (plain, (to_plain < rounding) & (self.falls > 0.02) & (misfit < 0.8), False),
            (simple, (to_simple < 0.003) & (self.falls > 0.06) & (misfit < 0.35), False),
            (
                plain,
                self.same_sector & (to_plain < 3e-4) & (self.falls > 0.04) & (misfit < 0.35),
                True,
            ),
            (ratios, self.frozen & (self.falls > 0.04) & (misfit < 0.5), True),
            (ratios, self.same_sector & (self.falls > 0.1) & (misfit < 0.15), True),
        ):
            if fits.any():
                at = int(np.where(fits, misfit / self.falls, np.inf).argmin())
                how = f"the counts are {_fraction(ratio[at])}"
                return self._found(at, float(ratio[at]), price, how, doubtful=doubtful)
        return None

    def of_scrap(self, price: float) -> tuple[int, Verdict] | None:
        """A child sold on its first day leaves a scrap, so the fall must give the ratio."""
        least = np.where(
            self.frozen,
            np.where(self.same_sector, 0.02, 0.05),
            np.where(self.same_sector, 0.12, 0.25),
        )
        falls = np.nan_to_num(self.falls) / least
        if falls[at := int(falls.argmax())] < 1:
            return None
        # Index funds' sales leave a child's first close below what its parent lost.
        ratio = float(self.falls[at] * self.expected[at] / price) * 0.95
        for among in (_SIMPLE, _PLAIN):
            nearest, gap = _nearest(np.array(ratio), among)
            if gap < 0.25:
                how = "the fund kept only a scrap of it, so the ratio is a guess"
                return self._found(at, float(nearest), price, how, doubtful=True)
        return None

    def of_member(self, gain: float, growth: float, price: float) -> tuple[int, Verdict] | None:
        """A member's new shares may be worth just what another member lost."""
        with np.errstate(all="ignore"):
            ratios = gain / self.counts[1]
            misfit = np.abs(np.log(self.falls / (ratios * price / self.expected)))
        fits = self.same_sector & (self.falls > 0.1) & (misfit < 0.3)
        fits |= (self.falls > 0.1) & (misfit < 0.15) & (growth > 1.1)
        if not (fits := fits | (self.frozen & (self.falls > 0.05) & (misfit < 0.5))).any():
            return None
        at = int(np.where(fits, misfit, np.inf).argmin())
        how = "the child's count rose by that much"
        return self._found(at, float(ratios[at]), price, how, doubtful=True)
