"""Steps that set the large members' total outright, and then shape all the others' weights."""

import math
from abc import abstractmethod

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.errors import InfeasibleError
from capctl.weighting.book import Book, Step, UnitStep
from capctl.weighting.groups import group_breached, mark_held
from capctl.weighting.kernel import fill
from capctl.weighting.limits import SLACK, Count, Fraction, GroupLimit, LeadLimit, below, exceeds
from capctl.weighting.stacks import Figure, first, holds
from capctl.words import count, percent, rate


class _Squeeze(UnitStep, frozen=True):
    max: Fraction
    scale_to: Fraction
    rest_cap: Fraction

    def __post_init__(self) -> None:
        if self.scale_to > self.max:
            raise ValueError("`scale_to` must not exceed `max`")

    @property
    @abstractmethod
    def _condition(self) -> str: ...

    @abstractmethod
    def _too_heavy(self, book: Book) -> Mask | None:
        """Those to scale, if their limit is breached."""

    def describe(self) -> str:
        return (
            f"If {self._condition}, scale them to {rate(self.scale_to)}. The others share the "
            f"rest pro rata, none passing {rate(self.rest_cap)} nor the smallest of those scaled."
        )

    def apply(self, book: Book) -> None:
        if (group := self._too_heavy(book)) is None:
            return
        factor = self.scale_to / book.total(group)
        book.weights[group] *= factor
        book.rules[group] = "group-scale"
        book.say(f"Each is multiplied by {first(factor):.6f}, to total {rate(self.scale_to)}.")
        cap = np.minimum(self.rest_cap, book.weights[group].min(axis=0))
        book.share(~group, book.weights, cap)
        book.say(f"The other {(~group).sum():,} share {rate(1 - self.scale_to)} pro rata.")
        book.rules[~group] = ""
        mark_held(book, ~group & ~below(book.weights, cap), round(first(cap), 6))


class GroupSqueeze(_Squeeze, frozen=True, tag="group-squeeze"):
    above: Fraction

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rest_cap > self.above:
            raise ValueError("`rest_cap` must not be higher than `above`")

    @property
    def _condition(self) -> str:
        return f"the {self.units} above {rate(self.above)} total more than {rate(self.max)}"

    def _too_heavy(self, book: Book) -> Mask | None:
        limit = GroupLimit(max=self.max, above=self.above)
        return limit.members(book.weights) if group_breached(book, limit) else None


class TopSqueeze(_Squeeze, frozen=True, tag="top-squeeze"):
    count: Count

    @property
    def _condition(self) -> str:
        return f"the {self.count} largest {self.units} total {rate(self.max)} or more"

    def _too_heavy(self, book: Book) -> Mask | None:
        limit = LeadLimit(max=self.max, count=self.count)
        book.limits.append(limit)
        top, total = np.arange(len(book.weights)) < self.count, limit.measure(book.weights)
        book.say(f"The {self.count} largest ({book.name(top)}) total {percent(first(total))}.")
        if exceeds(self.max, total):
            return None
        book.decide(f"scaled with the {self.count} largest", top)
        return top


class GroupBlend(Step, frozen=True, tag="group-blend"):
    """Each weight lies between its uncapped value and its value under a flat cap at `above`."""

    above: Fraction
    max: Fraction
    cap: Fraction

    def __post_init__(self) -> None:
        if not self.above <= self.cap <= self.max < 1:
            raise ValueError("`above`, `cap` and `max` must rise in that order, and stay below 1")

    def describe(self) -> str:
        flat, total = rate(self.above), rate(self.max)
        return (
            f"If the companies above {flat} total more than {total}, start from a flat cap of "
            f"{flat}. The largest, down to the one that takes their running total to {total}, are "
            f"raised to {total} together in proportion to what the flat cap took from each, none "
            f"passing {rate(self.cap)}. The others share the rest by the blend of their uncapped "
            f"and flat weights that puts their largest at {flat}."
        )

    def apply(self, book: Book) -> None:
        if not group_breached(book, GroupLimit(max=self.max, above=self.above)):
            return
        size, fewest = len(book.weights), math.ceil(1 / self.above - 1e-9)
        if size < fewest:
            raise InfeasibleError(
                f"{count(size, 'company')} cannot all be held to {rate(self.above)}, which is "
                f"where the capping starts. It takes at least {fewest}."
            )
        top = np.arange(size) <= (~below(book.weights.cumsum(axis=0), self.max)).argmax()
        uncapped = book.companies.fmc / book.companies.fmc.sum(axis=0)
        flat = fill(1.0, uncapped, self.above)
        book.weights[~top] = self._blend(book, uncapped[~top], flat[~top])
        taken = uncapped - flat
        # The last of the group may be one that the flat cap raised; it then gains nothing.
        taken -= np.minimum(taken[top][-1], 0.0)
        book.share(top, taken.clip(min=SLACK), self.cap, floors=flat)
        book.rules[:] = np.where(top, "group-scale", "")
        book.rules[top & ~below(book.weights, self.cap)] = "company-cap"
        book.decide("in the top group", top)
        book.say(f"The top group ({book.name(top)}) is set to {rate(self.max)}.")
        mark_held(book, ~top & ~below(book.weights, self.above), self.above)

    def _blend(self, book: Book, uncapped: Floats, flat: Floats) -> Floats:
        rest = 1 - self.max
        start = uncapped / uncapped.sum(axis=0) * rest
        towards = flat / flat.sum(axis=0) * rest - start
        # Where the flat cap binds none of them, every blend is the same.
        blend: Figure = (self.above - start[0]) / towards[0] if exceeds(0, towards[0]) else 0.0
        if holds((start + blend * towards).min(axis=0) <= 0):
            blend = 0.0
        book.record.figures["blend"] = shown = first(blend)
        book.say(f"The other {len(start):,} share {rate(rest)}, at a blend of {shown:z.4f}.")
        weights: Floats = start + blend * towards
        return weights
