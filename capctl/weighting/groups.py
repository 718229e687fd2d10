"""Steps that limit the total of the large companies, which the rules call the group."""

from typing import Literal

import numpy as np

from capctl.arrays import Mask
from capctl.weighting.book import UNITS, Book, Step
from capctl.weighting.caps import SHARING
from capctl.weighting.limits import Fraction, GroupLimit, above, below, exceeds
from capctl.weighting.stacks import Figure, agreed, first, holds
from capctl.words import percent, rate


def group_breached(book: Book, limit: GroupLimit) -> bool:
    book.limits.append(limit)
    reading = book.test(limit)
    members = book.name(limit.members(book.weights)) or "none"
    side = "above" if reading.breached else "within"
    book.say(
        f"The {UNITS[book.unit]} {limit.bound} ({members}) total {percent(reading.value)}, "
        f"{side} {rate(limit.max)}."
    )
    return reading.breached


def mark_held(book: Book, held: Mask, cap: float) -> None:
    book.rules[held] = "outside-cap"
    if held.any():
        book.decide("held at the cap for smaller companies", held)
        book.say(f"Held to {rate(cap)}: {book.name(held)}.")


class GroupCut(Step, frozen=True, tag="group-cut"):
    above: Fraction
    max: Fraction
    cut_to: Fraction
    pick: Literal["smallest", "running-total"] = "smallest"
    partial: bool = False
    excess: Literal["pro-rata", "equal"] = "pro-rata"
    receivers: Literal["stop", "fall-back", "unlimited"] = "stop"

    def __post_init__(self) -> None:
        if self.cut_to > self.above:
            raise ValueError("`cut_to` must not be higher than `above`")

    def describe(self) -> str:
        to = rate(self.cut_to)
        who = {
            "smallest": "the smallest by FMC",
            "running-total": f"the one at which their running total passes {rate(self.max)}",
        }[self.pick]
        depth = f"by the overshoot, but not below {to}" if self.partial else f"to {to}"
        stop = {
            "stop": f", who stop at {to}",
            "fall-back": f"; one that would pass {rate(self.above)} is set to {to}",
            "unlimited": "",
        }[self.receivers]
        return (
            f"While the companies above {rate(self.above)} total more than {rate(self.max)}, "
            f"cut {who} {depth}. The excess goes {SHARING[self.excess]} to those below {to}{stop}."
        )

    def apply(self, book: Book) -> None:
        limit = GroupLimit(max=self.max, above=self.above)
        if not group_breached(book, limit):
            return
        # This ends: a cut either meets the limit or leaves one more company at `cut_to` for good.
        while exceeds(over := limit.measure(book.weights) - self.max, 0):
            self._cut(book, limit.members(book.weights), over)
            if self.receivers == "unlimited":
                self._hand_out(book)
        if self.receivers != "unlimited":
            self._hand_out(book)

    def _victim(self, book: Book, group: Mask) -> int:
        """Return the rank of the company to cut."""
        ranks = np.flatnonzero(group)
        if self.pick == "smallest":
            return int(ranks[-1])
        passes = above(book.weights[ranks].cumsum(axis=0), self.max)
        passes[-1] = True
        return int(ranks[passes.argmax()])

    def _cut(self, book: Book, group: Mask, over: Figure) -> None:
        victim = np.arange(len(group)) == self._victim(book, group)
        old = book.total(victim)
        part_way = self.partial and holds(old - over > self.cut_to)
        new = old - over if part_way else self.cut_to
        book.weights[victim], book.rules[victim] = new, "group-cut"
        book.decide("cut part way" if part_way else f"cut to {rate(self.cut_to)}", victim)
        book.say(f"{book.name(victim)} is cut from {percent(first(old))} to {percent(first(new))}.")

    def _hand_out(self, book: Book) -> None:
        start = book.weights.copy()
        receivers = below(start, self.cut_to)
        book.say(
            f"The excess of {percent(1 - first(book.total()))} goes {SHARING[self.excess]} "
            f"to the {receivers.sum():,} below {rate(self.cut_to)}."
        )
        cap = self.cut_to if self.receivers == "stop" else 1.0
        free = receivers.copy()
        while True:
            if self.excess == "equal":
                book.share(free, np.ones_like(start), cap, floors=start)
            else:
                book.share(free, start, cap)
            passed = free & above(book.weights, self.above)
            if self.receivers != "fall-back" or not passed.any():
                break
            book.weights[passed] = self.cut_to
            book.decide(f"set back to {rate(self.cut_to)}", passed)
            free &= ~passed
        book.rules[receivers] = ""
        mark_held(book, receivers & agreed(book.weights == self.cut_to), self.cut_to)


class GroupScale(Step, frozen=True, tag="group-scale"):
    above: Fraction
    max: Fraction
    scale_to: Fraction
    floor: Fraction

    def __post_init__(self) -> None:
        if self.scale_to > self.max or self.floor > self.above:
            raise ValueError("`scale_to` must not exceed `max`, nor `floor` exceed `above`")

    def describe(self) -> str:
        return (
            f"If the companies above {rate(self.above)} total more than {rate(self.max)}, scale "
            f"them to {rate(self.scale_to)}, but none below {rate(self.floor)}."
        )

    def apply(self, book: Book) -> None:
        limit = GroupLimit(max=self.max, above=self.above)
        if not group_breached(book, limit):
            return
        group = limit.members(book.weights)
        factor = self.scale_to / book.total(group)
        floored = group & below(book.weights * factor, self.floor)
        book.weights[group] *= factor
        book.weights[floored] = self.floor
        book.rules[group], book.rules[floored] = "group-scale", "group-floor"
        book.say(f"Each is multiplied by {first(factor):.6f}, to total {rate(self.scale_to)}.")
        if floored.any():
            book.decide(f"at the floor of {rate(self.floor)}", floored)
            book.say(f"Raised back to the floor of {rate(self.floor)}: {book.name(floored)}.")


class ShareRest(Step, frozen=True, tag="share-rest"):
    above: Fraction
    cap: Fraction

    def describe(self) -> str:
        return (
            f"The companies that were neither capped nor above {rate(self.above)} share all "
            f"that is left pro rata, none ending above {rate(self.cap)}."
        )

    def apply(self, book: Book) -> None:
        outside = (book.rules == "") & ~above(book.weights, self.above)
        had = first(book.total(outside))
        book.share(outside, book.weights, self.cap)
        book.say(
            f"The {outside.sum():,} outside the group had {percent(had)}, and share "
            f"{percent(first(book.total(outside)))} pro rata."
        )
        mark_held(book, outside & ~below(book.weights, self.cap), self.cap)
