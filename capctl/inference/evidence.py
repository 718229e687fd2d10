"""Score the explanations of a change from one file to the next, and choose among them.

An explanation predicts a stock's count and its price, and what it leaves over must be an ordinary
change. Its score is how often such a thing happens, times how usual the leftovers are. The rates
are per stock and session. They and the spreads are rounded from three years of an S&P 500 fund.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.inference.fitted import fitted
from capctl.inference.panel import names_alike
from capctl.market.fund_day import Label
from capctl.words import fold

# An event is doubtful unless its score is this many times those of all other explanations.
CLEAR = 20
# The density of a logarithm of which little is known, such as that of a new stock's price.
VAGUE = 0.25
# Every split but a stock dividend changes the logarithm of a count by more than this.
LEAST_SPLIT = 0.15
# A fund's counts stray this far from the index's between rebalances.
DRIFT = 0.002

_FITTED = fitted("evidence")
# A smaller index takes in about as many stocks as one of this size.
_MEMBERS = 500

# Each ratio's part of all splits. Stock dividends are whole percents.
_SPLITS = {round(1 + part / 100, 2): 0.0005 for part in range(3, 20)}
_SPLITS |= {ratio: 0.001 for whole in range(2, 101) for ratio in (whole, 1 / whole)}
_SPLITS |= {ratio: 0.005 for each in (1.2, 1.25, 4 / 3, 1.5, 2.5) for ratio in (each, 1 / each)}
_SPLITS |= {ratio: 0.01 for each in (6, 7, 8, 15, 20, 25, 30, 50) for ratio in (each, 1 / each)}
_SPLITS |= {1 / each: 0.02 for each in (2, 3, 4, 5, 10)}
_SPLITS |= {1.5: 0.06, 2: 0.2, 3: 0.06, 4: 0.08, 5: 0.04, 10: 0.08}
_SPLIT_RATIOS, _SPLIT_PARTS = np.array(list(_SPLITS.items())).T


class Rival(NamedTuple):
    """Another explanation that comes close to the one that is booked."""

    # These follow "it may instead be".
    words: str
    # Whether it leads to the same members, counts and closes, and differs only in their cause.
    same_holdings: bool = False
    # The columns of the members that a new line may have come from.
    origins: tuple[int, ...] = ()
    # The day of a file that would tell the two apart, if that is not the next one or in a gap.
    settled_on: date | None = None


SHARE_CHANGE = Rival("a change in the number of shares", same_holdings=True)


def either(first: Rival | None, second: Rival | None) -> Rival | None:
    """Return one rival that stands for both."""
    if not (first and second):
        return first or second
    return Rival(
        f"{first.words}, or {second.words}",
        first.same_holdings and second.same_holdings,
        first.origins + second.origins,
    )


OTHER_RATIO = Rival("a spin-off at another ratio", same_holdings=True)


class Verdict(NamedTuple):
    ratio: float
    evidence: str
    rival: Rival | None = None


class Explanation(NamedTuple):
    score: float
    kind: str
    # Its name as a rival.
    words: str
    ratio: float = math.nan
    # The other stock, if it takes two.
    column: int = -1


def weigh(explanations: Iterable[Explanation]) -> tuple[Explanation, Rival | None]:
    """Return the best explanation of what a file shows, and a rival if the others come close."""
    best, *others = sorted(explanations, key=lambda each: each.score, reverse=True)
    if not sum(each.score for each in others) * CLEAR > best.score:
        return best, None
    close = [each for each in others if each is others[0] or each.score * CLEAR > best.score]
    origins = tuple(each.column for each in close if each.column >= 0)
    return best, Rival(others[0].words, same_holdings=True, origins=origins)


def move_density(leftover: Floats, spread: Floats | float) -> Floats:
    """Return how usual a log return is. Student's t with three degrees fits real stocks' tails."""
    return np.asarray(0.3676 / spread / (1 + (leftover / spread) ** 2 / 3) ** 2)


def _count_density(leftover: Floats, spread: Floats | float) -> Floats:
    """Counts have fatter tails than prices: Student's t with two degrees."""
    return np.asarray((2 + (leftover / spread) ** 2) ** -1.5 / spread)


@dataclass(frozen=True)
class FileChange:
    """Two files side by side, a column for each stock. Counts are in the fund's own shares."""

    # The members' counts in the earlier file, and every count in the later one.
    before: Floats
    counts: Floats
    # What flows did to all the counts.
    flow: float
    # What a share would cost had it moved with the market, and what it does cost.
    expected: Floats
    prices: Floats
    # The size of each stock's ordinary move over these sessions.
    spreads: Floats
    sessions: int
    rebalanced: bool
    # The counts whose standing still through a flow would say nothing.
    stuck: Mask

    @property
    def growth(self) -> Floats:
        return self.counts / self.before / self.flow

    @property
    def moves(self) -> Floats:
        return self.prices / self.expected

    @cached_property
    def _updated(self) -> float:
        """The part of all counts that a rebalance updated."""
        if not self.rebalanced:
            return 0.0
        return float(((np.abs(self.growth - 1) > DRIFT).sum() + 1) / ((self.growth > 0).sum() + 2))

    def usual_count(self, growth: Floats, count: Floats | float) -> Floats:
        """Return how usual it is for a count to be `growth` times what was predicted."""
        leftover, updated = np.log(growth), self._updated
        drifts = min(_FITTED["drift_rate"] * self.sessions, 0.5)
        kept = (1 - drifts) * _count_density(leftover, _FITTED["exact"] + 1 / count)
        kept += drifts * _count_density(leftover, DRIFT)
        changed = updated * _count_density(leftover, _FITTED["update"])
        changed += _FITTED["deal_rate"] * self.sessions * _count_density(leftover, _FITTED["deal"])
        return np.asarray((1 - updated) * kept + changed)

    def split_by_count(self, column: int) -> tuple[float, float]:
        """Return the split that the count alone suggests, and its score if there was a split.

        The count may have missed the day's flow.
        """
        growth = self.growth[column] * np.array([[1], [self.flow]]) / _SPLIT_RATIOS
        scores = _SPLIT_PARTS * self.usual_count(growth, self.counts[column]).mean(axis=0)
        return float(_SPLIT_RATIOS[scores.argmax()]), float(scores.max())

    def of_count(self, column: int) -> list[Explanation]:
        """Explain a member's new count: by a share change, or by a split at one ratio or other."""
        growth, move, spread = self.growth[column], self.moves[column], self.spreads[column]
        count, rate = self.counts[column], _FITTED["split_rate"] * self.sessions
        plain = self.usual_count(growth, count) * move_density(np.log(move), spread)
        odd = rate * _FITTED["odd_splits"] * VAGUE * move_density(np.log(move * growth), spread)
        # The count of a stock that splits may have missed the day's flow.
        with_flow, without = self.usual_count(
            growth * np.array([[1], [self.flow]]) / _SPLIT_RATIOS, count
        )
        scores = rate * _SPLIT_PARTS * np.maximum(with_flow, _FITTED["missed_flow"] * without)
        scores *= move_density(np.log(move * _SPLIT_RATIOS), spread)
        return [
            Explanation(float(plain), "shares", SHARE_CHANGE.words),
            Explanation(float(odd), "odd split", "a split at an unusual ratio", growth),
            *(
                Explanation(scores[at], "split", f"a split of {ratio:.4g} for 1", ratio)
                for at in scores.argsort()[-2:]
                for ratio in [float(_SPLIT_RATIOS[at])]
            ),
        ]

    def as_joiner(self, column: int) -> float:
        """Return the score of a new line as a stock that the index added."""
        sizes = np.log(self.before * self.expected * self.flow)
        sizes = sizes[np.isfinite(sizes)]
        size = np.log(self.counts[column] * self.prices[column])
        usual = move_density(size - np.median(sizes), max(float(sizes.std()), 1.0))
        return float(max(len(sizes), _MEMBERS) * self._turnover * usual * VAGUE)

    @property
    def _turnover(self) -> float:
        return _FITTED["turnover_rate"] * self.sessions + (
            _FITTED["rebalance_turnover"] if self.rebalanced else 0
        )

    def as_rename(self, old: int, new: int, was: Label, now: Label) -> tuple[float, str]:
        """Return how many times likelier two lines are to be one stock than two, and why."""
        if was.identifier and was.identifier == now.identifier:
            return math.inf, "the CUSIP or ISIN is the same"
        count = self.counts[new] / self.before[old] / self.flow
        move = self.prices[new] / self.expected[old]
        said = f"the new line has {count:.4g} times the count, and {move:.3g} times the price"
        # The day of a rename is often that of a deal, so the price may move more than usual.
        by_price, by_worth = move_density(np.log([move, move * count]), 2 * self.spreads[old])
        score = self.usual_count(count, self.counts[new]) * by_price
        recounted = _FITTED["recounted"] * VAGUE * (by_price + by_worth) / 2
        # Otherwise one stock left, and another of any size and price took its place.
        odds = _FITTED["rename_rate"] * self.sessions / (self._turnover * VAGUE**2)
        if was.sector and now.sector:
            odds *= _FITTED["same_sector"] if was.sector == now.sector else _FITTED["new_sector"]
        if fold(was.name) == fold(now.name) != "":
            odds = odds * (score + recounted) * _FITTED["same_name"]
            said = f"the name is the same; {said}"
        elif names_alike(was, now):
            odds = odds * (score + recounted) * _FITTED["like_name"]
            said = f"the names begin alike; {said}"
        else:
            odds *= score * _FITTED["new_name"]
            # With nothing else to go by, only a count that is kept puts it beyond doubt.
            odds = odds if abs(count - 1) < DRIFT else min(odds, CLEAR / 2)
        return float(np.nan_to_num(odds)), said
