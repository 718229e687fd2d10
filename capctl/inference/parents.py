"""Score each member of a fund as the parent of a spin-off."""

import numpy as np

from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.inference.evidence import LEAST_SPLIT, VAGUE, FileChange, move_density
from capctl.inference.fitted import fitted

_FITTED = fitted("parents")
# A stub is this part of the shares due. It is as often off by about this spread as it is exact.
STUB, _STUB_SPREAD = 0.01, 0.0015
# A parent keeps at least this part of its worth.
_LEAST_LEFT = 0.02
# The density of the logarithm of a scrap's count, which may be anything.
ANY_COUNT = 1 / 12
# The usual ratios of child shares to parent shares. The smaller its terms, the commoner a ratio.
_PLAIN = {p / q: 1 / (p * p * q) for p in (5, 4, 3, 2) for q in range(5, 0, -1) if p * q < 16}
_PLAIN |= {1 / q: 1 / q for q in (*range(1, 21), 25, 30, 40, 50)}
_RATIOS = np.array(sorted(_PLAIN))
_PARTS = np.array([_PLAIN[ratio] for ratio in _RATIOS]) / sum(_PLAIN.values())


def stood_still(before: Floats, counts: Floats, flow: float) -> Mask:
    """Return which counts are unchanged, though the flow should have moved them by some shares."""
    return (np.abs(counts - before) < 1.5) & (abs(flow - 1) * before > 5)


def _bell(ratio: Floats, spread: float) -> Floats:
    """Return the normal density of a ratio's logarithm."""
    return np.asarray(np.exp(-((np.log(ratio) / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi)))


def _nearest(ratios: Floats) -> Ints:
    """Return the place of the nearest plain ratio."""
    return np.searchsorted(np.sqrt(_RATIOS[1:] * _RATIOS[:-1]), ratios)


def _usual_worth(worth: Floats) -> Floats:
    return np.where(worth < 1, _bell(worth / _FITTED["worth"], _FITTED["worth_spread"]), 0)


class Parents:
    """The members of a fund, as possible parents of a spin-off between two files.

    The methods return a score and a ratio for each column. Each score is relative to the best
    account of that stock without a spin-off.
    """

    def __init__(self, change: FileChange, sectors: Texts) -> None:
        self.change, self._sectors = change, sectors
        growth, moves = change.growth, change.moves
        # Each one's split of the same day, which a spin-off would hide from the price.
        self.splits = np.ones(len(growth))
        odds = 1 / move_density(np.log(moves), change.spreads)
        for column in np.flatnonzero((np.abs(np.log(growth)) > LEAST_SPLIT) & (odds > 0)).tolist():
            ratio, with_split = change.split_by_count(column)
            without = float(change.usual_count(growth[column], change.counts[column]))
            if with_split * _FITTED["with_split"] > without:
                self.splits[column] = ratio
            usual = sum(each.score for each in change.of_count(column))
            odds[column] = max(with_split * _FITTED["with_split"], without) / usual
        self.expected, self._before = change.expected / self.splits, change.before * self.splits
        self.falls = 1 - change.prices / self.expected
        # What is left of a stock that was taken over has lost its worth, but to no spin-off.
        self._members = (growth > 0) & (moves * np.fmax(growth, 1) > _LEAST_LEFT)
        # A count that stands still says something only from one session to the next.
        telling = (abs(change.flow - 1) * self._before > 5) & ~change.stuck & (change.sessions == 1)
        self.still = telling & stood_still(self._before, change.counts, change.flow)
        others = max(_FITTED["others_still"], (self.still.sum() - 2) / len(growth))
        odds[telling] *= np.where(
            self.still, _FITTED["parents_still"] / others, 1 - _FITTED["parents_still"]
        )[telling]
        self._odds = np.where(self._members, odds * change.sessions, 0)

    def _fit(
        self, ratios: Floats, price: float, sector: str, akin: float = _FITTED["same_sector"]
    ) -> Floats:
        """Score each member for handing out so many shares of a child of that price and sector."""
        worth = ratios * price / self.expected
        repricing = np.hypot(
            _FITTED["repricing"], _FITTED["child_repricing"] * np.minimum(worth, 1 - worth)
        )
        spreads = np.hypot(self.change.spreads, repricing)
        fit = self._odds * _usual_worth(worth) * move_density(np.log1p(worth - self.falls), spreads)
        same = self._sectors == sector
        if sector and 0 < (part := same[self._members].mean()) < 1:
            fit *= np.where(same, akin / part, (1 - akin) / (1 - part))
        return np.nan_to_num(fit)

    def of_line(self, count: float, price: float, sector: str) -> dict[str, tuple[Floats, Floats]]:
        """Score a new line as all the shares due, or as a stub of them, by its count."""
        # A flow may have come between the parent's count and the child's.
        shown = count / np.array(
            [self.change.counts, self._before, self._before * self.change.flow]
        )
        whole, stub = _nearest(shown[0]), _nearest(shown[0] / STUB)
        as_whole = self.change.usual_count(shown / _RATIOS[whole], count)
        off = shown / STUB / _RATIOS[stub]
        as_stub = (
            _bell(off, _FITTED["rounding"] / count)
            + _bell(off, _STUB_SPREAD + _FITTED["rounding"] / count)
        ) / 2
        by_count = {
            "whole": (_FITTED["whole"] * _PARTS[whole] * as_whole.mean(axis=0), _RATIOS[whole]),
            "stub": (_FITTED["stubs"] * _PARTS[stub] * as_stub.mean(axis=0), _RATIOS[stub]),
            "odd": (_FITTED["whole"] * _FITTED["odd_ratios"] * VAGUE, shown[0]),
        }
        return {
            kind: (
                np.nan_to_num(_FITTED["line_rate"] * usual * self._fit(ratios, price, sector)),
                ratios,
            )
            for kind, (usual, ratios) in by_count.items()
        }

    def of_scrap(self, price: float, sector: str) -> tuple[Floats, Floats]:
        """Score a new line whose count says nothing, so that the fall must give the ratio."""
        fit = self._fit(_RATIOS[:, None], price / _FITTED["sale_discount"], sector)
        scores = _FITTED["line_rate"] * _FITTED["scraps"] * ANY_COUNT * _PARTS[:, None] * fit
        return scores.max(axis=0), _RATIOS[scores.argmax(axis=0)]

    def of_member(self, column: int) -> tuple[Floats, Floats]:
        """Score a member's new shares as what another member handed out."""
        change = self.change
        gain = change.counts[column] - change.before[column] * change.flow
        ratios = gain / (self._before * change.flow)
        scores = self._fit(
            ratios, change.prices[column], self._sectors[column], _FITTED["merger_sector"]
        )
        scores[column] = 0
        # This restates a density of the gain as one of the whole count.
        scores *= change.counts[column] / gain
        return _FITTED["merger_rate"] * scores / self._members.sum(), ratios

    def of_nothing(self) -> Floats:
        """Return the odds that each one's fall is a child that the fund never listed."""
        return np.nan_to_num(
            _FITTED["unlisted_rate"] * self._odds * _usual_worth(self.falls) / self.falls
        )
