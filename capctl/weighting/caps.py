"""Steps that limit single companies or a set of industries."""

import difflib
from typing import Annotated, ClassVar, Literal

import msgspec
import numpy as np

from capctl.arrays import Mask
from capctl.errors import InfeasibleError
from capctl.weighting.book import Book, Ceiling, Step, UnitStep
from capctl.weighting.limits import CompanyLimit, Count, Fraction, Limits, above, below, exceeds
from capctl.weighting.stacks import add_up, agreed, first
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
    # If given, the limit covers every industry but these, and `industries` are the names expected.
    all_but: tuple[str, ...] = ()
    # The most that any one of the covered companies may have.
    each: Fraction | None = None

    needs: ClassVar = frozenset({"industry"})
    repeatable: ClassVar = False

    @property
    def _covered(self) -> str:
        if self.all_but:
            return f"the companies outside {listing(self.all_but, last='or')}"
        return listing(self.industries)

    def describe(self) -> str:
        each = f", none above {rate(self.each)}" if self.each else ""
        return (
            f"Hold {self._covered} to {rate(self.cap)} together, pro rata{each}. "
            "No later step lifts them past it."
        )

    def apply(self, book: Book) -> None:
        members = self._members(book)
        total = book.total(members)
        label = self.industries[0] + (" and related" if len(self.industries) > 1 else "")
        book.ceilings.append(Ceiling(label, members, self.cap, self.each or 1.0))
        book.say(f"{self._covered[0].upper()}{self._covered[1:]} total {percent(first(total))}.")
        if is_over := exceeds(total, self.cap):
            book.record.facts.append((label, f"over {rate(self.cap)}"))
        if is_over or above(book.weights[members], self.each or 1.0).any():
            book.share(book.everyone, book.weights)
            now = first(book.total(members))
            book.say(
                f"They are scaled to {rate(round(now, 6))}, and the rest to "
                f"{rate(round(1 - now, 6))}."
            )
        if self.each and (held := members & ~below(book.weights, self.each)).any():
            book.rules[held] = "company-cap"
            book.decide(f"capped at {rate(self.each)}", held)
            book.say(f"Held to {rate(self.each)}: {book.name(held)}.")

    def _members(self, book: Book) -> Mask:
        """Return the companies that the limit covers, and warn of the names that may be misread."""
        wanted, spared = ({fold(name) for name in each} for each in (self.industries, self.all_but))
        industry = agreed(book.companies.industry)
        folded = {name: fold(name) for name in set(industry)}
        others = sorted(name for name, form in folded.items() if form not in wanted | spared)
        if spared & set(folded.values()):
            members = np.array([folded[name] not in spared for name in industry])
            doubtful, side = others, "inside"
        else:
            members = np.array([folded[name] in wanted for name in industry])
            near = [
                each
                for each in others
                if difflib.get_close_matches(folded[each], wanted, cutoff=0.75)
            ]
            doubtful, side = others if spared or not members.any() else near, "outside"
        if doubtful or not members.any():
            book.warnings.append(
                f"The {rate(self.cap)} limit covers {self._covered}, so lines in "
                f"{listing(doubtful or sorted(folded))} are {side if doubtful else 'outside'} it."
            )
        return members


class Power(Step, frozen=True, tag="power"):
    limits: Limits
    rungs: Annotated[Count, msgspec.Meta(le=10_000)] = 100
    # What is raised to the power. The limits count companies either way.
    of: Literal["company", "line"] = "company"

    repeatable: ClassVar = False

    @property
    def reads_lines(self) -> bool:
        return self.of == "line"

    def describe(self) -> str:
        return (
            f"Weight by each {self.of}'s FMC to a power, lowered from 1 by {1 / self.rungs:g} at a "
            f"time until these hold: {listing(self.limits)}."
        )

    def apply(self, book: Book) -> None:
        book.limits.extend(self.limits)
        companies, rows = book.companies, None
        sizes, owners = companies.fmc, np.arange(len(companies.fmc))
        if self.reads_lines and len(companies.lines.part) > len(sizes):
            lines, rows, owners = companies.by_line()
            sizes = lines.fmc
        sizes = sizes / sizes[0]
        for rung in range(self.rungs + 1):
            exponent = (self.rungs - rung) / self.rungs
            book.share(book.everyone, totals := add_up(sizes**exponent, owners))
            readings = [limit.read(book.weights) for limit in self.limits]
            if not (broken := [reading for reading in readings if reading.breached]):
                break
        else:
            raise InfeasibleError(
                f"even equal weights leave {listing(broken)}. The index needs more companies."
            )
        if rows is not None:
            book.parts = (sizes**exponent / totals[owners])[np.argsort(rows)]
        if rung:
            book.rules[below(book.weights, book.record.before)] = "power"
        book.record.figures["exponent"] = exponent
        book.record.facts.append(("exponent", f"{exponent:g}"))
        book.record.remarks.append(f"The exponent is {exponent:.4g}, after {rung} reductions.")
        book.say(f"With that power of FMC: {'; '.join(map(str, readings))}.")
