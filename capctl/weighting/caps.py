"""Steps that limit single companies or a set of industries."""

import difflib
from typing import Annotated, ClassVar, Literal

import msgspec
import numpy as np

from capctl.errors import InfeasibleError
from capctl.weighting.book import Book, Ceiling, Step, UnitStep
from capctl.weighting.limits import CompanyLimit, Count, Fraction, Limits, above, below, exceeds
from capctl.weighting.stacks import agreed, first
from capctl.words import fold, listing, percent, rate

SHARING = {"pro-rata": "pro rata", "equal": "in equal amounts"}


class CompanyCap(UnitStep, frozen=True, tag="company-cap"):
    cap: Fraction
    trigger: Fraction | None = None
    largest_cap: Fraction | None = None
    pin_largest: bool = False
    excess: Literal["pro-rata", "equal", "hold"] = "pro-rata"

    def __post_init__(self) -> None:
        for key in ("trigger", "largest_cap"):
            if (getattr(self, key) or 1) < self.cap:
                raise ValueError(f"`{key}` must not be below `cap`")
        if self.trigger and self.largest_cap:
            raise ValueError("`trigger` and `largest_cap` cannot be used together")
        if self.by_line and self.excess == "hold":
            raise ValueError("a cap by line cannot hold its excess back")

    def describe(self) -> str:
        rule = f"every {self.by} to {rate(self.cap)}"
        if self.largest_cap:
            rule = f"the largest {self.by} to {rate(self.largest_cap)} and all others to "
            rule += rate(self.cap)
        opening = f"If a {self.by} is above {rate(self.trigger)}, hold" if self.trigger else "Hold"
        pinned = " The largest receives none." if self.pin_largest else ""
        return f"{opening} {rule}. The excess is {self._fate}.{pinned}"

    @property
    def _fate(self) -> str:
        return "held back" if self.excess == "hold" else f"shared {SHARING[self.excess]}"

    def apply(self, book: Book) -> None:
        start = book.weights.copy()
        caps = np.full_like(start, self.cap)
        caps[0] = largest_cap = self.largest_cap or self.cap
        limits = [CompanyLimit(max=self.trigger or largest_cap)]
        limits += [CompanyLimit(max=self.cap, rank=2)] if self.largest_cap else []
        book.limits += limits
        book.record.tests += map(book.read, limits)
        if not above(start, self.trigger or caps).any():
            bound = rate(self.trigger) if self.trigger else "its cap"
            largest = percent(first(start.max(axis=0)))
            book.say(f"No {self.by} is above {bound}: the largest is {largest}.")
            return
        receivers = book.everyone
        receivers[0] = not self.pin_largest
        book.weights = np.minimum(start, caps)
        excess = first(start.sum(axis=0) - book.total())
        if self.excess == "pro-rata":
            book.share(receivers, start, caps)
        elif self.excess == "equal":
            book.share(receivers, np.ones_like(start), caps, floors=start)
        capped = ~below(book.weights, caps)
        book.rules[agreed(book.weights > start)] = ""
        book.rules[capped] = f"{self.by}-cap"
        for cap in sorted({largest_cap, self.cap}, reverse=True):
            if (held := capped & agreed(caps == cap)).any():
                book.decide(f"capped at {rate(cap)}", held)
                book.say(f"Held to {rate(cap)}: {book.name(held)}.")
        book.say(f"The excess of {percent(excess)} is {self._fate}.")


class IndustryCap(Step, frozen=True, tag="industry-cap"):
    industries: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    cap: Fraction

    needs: ClassVar = frozenset({"industry"})
    repeatable: ClassVar = False

    def describe(self) -> str:
        return (
            f"Hold {listing(self.industries)} to {rate(self.cap)} together, pro rata. "
            "No later step lifts them past it."
        )

    def apply(self, book: Book) -> None:
        wanted = {fold(name) for name in self.industries}
        industry = agreed(book.companies.industry)
        folded = {name: fold(name) for name in set(industry)}
        members = np.array([folded[name] in wanted for name in industry])
        doubtful = sorted(
            name
            for name, form in folded.items()
            if form not in wanted and difflib.get_close_matches(form, wanted, cutoff=0.75)
        )
        if doubtful or not members.any():
            book.warnings.append(
                f"The {rate(self.cap)} limit covers {listing(self.industries)}, so lines in "
                f"{listing(doubtful or sorted(folded))} are outside it. Check the industry names."
            )
        total = book.total(members)
        label = self.industries[0] + (" and related" if len(self.industries) > 1 else "")
        book.ceilings.append(Ceiling(label, members, self.cap))
        book.say(f"{listing(self.industries)} total {percent(first(total))}.")
        if exceeds(total, self.cap):
            book.share(book.everyone, book.weights)
            book.record.facts.append((label, f"over {rate(self.cap)}"))
            book.say(f"They are scaled to {rate(self.cap)}, and the rest to {rate(1 - self.cap)}.")


class Power(Step, frozen=True, tag="power"):
    limits: Limits
    rungs: Annotated[Count, msgspec.Meta(le=10_000)] = 100

    repeatable: ClassVar = False

    def describe(self) -> str:
        return (
            f"Weight by FMC to a power, lowered from 1 by {1 / self.rungs:g} at a time "
            f"until these hold: {listing(self.limits)}."
        )

    def apply(self, book: Book) -> None:
        book.limits.extend(self.limits)
        sizes = book.companies.fmc / book.companies.fmc[0]
        for rung in range(self.rungs + 1):
            exponent = (self.rungs - rung) / self.rungs
            book.share(book.everyone, sizes**exponent)
            readings = [limit.read(book.weights) for limit in self.limits]
            if not (broken := [reading for reading in readings if reading.breached]):
                break
        else:
            raise InfeasibleError(
                f"even equal weights leave {listing(broken)}. The index needs more companies."
            )
        if rung:
            book.rules[below(book.weights, book.record.before)] = "power"
        book.record.figures["exponent"] = exponent
        book.record.facts.append(("exponent", f"{exponent:g}"))
        book.record.remarks.append(f"The exponent is {exponent:.4g}, after {rung} reductions.")
        book.say(f"With that power of FMC: {'; '.join(map(str, readings))}.")
