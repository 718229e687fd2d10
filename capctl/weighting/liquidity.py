"""The step that limits each company to what a fund of a given size could trade and own."""

import bisect
import math
from collections.abc import Callable
from typing import Annotated, ClassVar, NamedTuple

import msgspec
import numpy as np

from capctl.arrays import Floats
from capctl.errors import InfeasibleError
from capctl.weighting.book import Book, Step
from capctl.weighting.companies import Companies
from capctl.weighting.limits import SLACK, CompanyLimit, Fraction, Strict, below, exceeds
from capctl.weighting.stacks import agreed, first
from capctl.words import count, money, percent, rate

Positive = Annotated[float, msgspec.Meta(gt=0, le=1e18)]

# The ladder is searched by bisection, so its height costs nothing.
_RUNGS = 2**52


class Relax(Strict, frozen=True):
    """How far each term gives way at a step. The three take turns, in this order."""

    multiplier_by: Positive
    cap_by: Fraction
    cap_to: Fraction
    tpv_by: Positive


class _Terms(NamedTuple):
    multiplier: float
    cap: float
    tpv: float


class TradingCaps(Step, frozen=True, tag="trading-caps"):
    multiplier: Positive
    cap: Fraction = 1.0
    ownership: Fraction | None = None
    relax: Relax | None = None
    soft: bool = False

    needs: ClassVar = frozenset({"adv", "tpv"})

    def describe(self) -> str:
        caps = [f"{self.multiplier:g} x MDVT / TPV"]
        caps += [f"{rate(self.ownership)} x FMC / TPV"] if self.ownership else []
        caps += [rate(self.cap)] if self.cap < 1 else []
        text = f"Hold each company to {' and '.join(caps)}, sharing the excess pro rata."
        if self.relax:
            text += (
                f" While the caps total less than 100%, relax in turn the multiplier by "
                f"{self.relax.multiplier_by:g}, the single cap by {rate(self.relax.cap_by)} (to "
                f"{rate(self.relax.cap_to)} at most) and the TPV by {money(self.relax.tpv_by)}."
            )
        return text + (" A later step may lift a company past its cap." if self.soft else "")

    def apply(self, book: Book) -> None:
        companies = book.companies
        assert companies.tpv is not None
        stated = _Terms(self.multiplier, self.cap, companies.tpv)

        def suffices(rung: int) -> bool:
            caps = self._caps(companies, self._relaxed(stated, rung))
            return not exceeds(1, caps.min(axis=0).sum(axis=0))

        if not suffices(_RUNGS):
            raise InfeasibleError(self._reason(companies, self._relaxed(stated, _RUNGS)))
        rung = 0 if suffices(0) else bisect.bisect_left(range(_RUNGS), True, key=suffices)
        terms = self._relaxed(stated, rung)
        self._report(book, stated, terms)
        kinds = self._caps(companies, terms)
        caps = kinds.min(axis=0)
        book.share(book.everyone, book.weights, caps)
        held = ~below(book.weights, caps)
        for kind, rule in enumerate(("company-cap", "liquidity-cap", "ownership-cap")):
            if (bound := held & agreed(kinds.argmin(axis=0) == kind)).any():
                book.rules[bound] = rule
                book.decide(f"at its {rule.replace('-', ' ')}", bound)
                book.say(f"At the {rule.replace('-', ' ')}: {book.name(bound)}.")
        if not held.all():
            most = percent(first(book.weights[~held].max(axis=0)), 4)
            book.say(f"The largest of the {(~held).sum():,} left free is at {most}.")
        if terms.cap < 1:
            book.limits.append(CompanyLimit(max=terms.cap))
        if not self.soft:
            book.own_caps = caps

    def _caps(self, companies: Companies, terms: _Terms) -> Floats:
        """A row each for the single, the liquidity and the ownership cap."""
        caps = np.full((3, *companies.fmc.shape), terms.cap)
        caps[1] = terms.multiplier * companies.adv / terms.tpv
        if self.ownership:
            caps[2] = self.ownership * companies.review_fmc / terms.tpv
        return caps

    def _relaxed(self, terms: _Terms, rung: int) -> _Terms:
        if self.relax is None:
            return terms
        relax = self.relax
        cap = round(terms.cap + (rung + 1) // 3 * relax.cap_by, 12)
        tpv_steps = min(rung // 3, math.ceil(terms.tpv / relax.tpv_by - 1e-9) - 1)
        return _Terms(
            round(terms.multiplier + (rung + 2) // 3 * relax.multiplier_by, 12),
            max(terms.cap, min(cap, relax.cap_to)),
            terms.tpv - max(tpv_steps, 0) * relax.tpv_by,
        )

    def _report(self, book: Book, stated: _Terms, terms: _Terms) -> None:
        book.record.figures.update(terms._asdict())
        book.say(f"The TPV is {money(stated.tpv)}.")
        names = ("liquidity multiplier", "single-stock cap", "TPV")
        formats: list[Callable[[float], str]] = ["{:g}".format, rate, money]
        for name, show, old, new in zip(names, formats, stated, terms, strict=True):
            if new != old:
                book.record.remarks.append(f"Relaxed the {name} from {show(old)} to {show(new)}.")
                book.record.facts.append((name, f"relaxed to {show(new)}"))

    def _reason(self, companies: Companies, terms: _Terms) -> str:
        size = len(companies.fmc)
        if size * terms.cap < 1 - SLACK:
            return (
                f"{count(size, 'company')} at {rate(terms.cap)} each make only "
                f"{percent(size * terms.cap)}. It takes at least {math.ceil(1 / terms.cap)}."
            )
        total = first(self._caps(companies, terms).min(axis=0).sum(axis=0))
        return (
            f"at a TPV of {money(terms.tpv)} the caps total only {percent(total)}. It would take "
            f"a TPV of {money(terms.tpv * total)} or less. Check that adv and FMC are in dollars."
        )
