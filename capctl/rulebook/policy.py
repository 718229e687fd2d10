"""The rules that belong to no one family: float, share updates, eligibility, TPV and the law."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

import msgspec

from capctl.rulebook.loader import parse
from capctl.rulebook.model import Cited, Month
from capctl.weighting.limits import Count, Evidence, Fraction, Limits, Strict
from capctl.words import fold

T = TypeVar("T")
S = TypeVar("S", bound=Strict)


class Amendment(Cited, frozen=True, kw_only=True):
    """New values for some of a policy's terms, from a day on."""

    start: date = msgspec.field(name="from")
    terms: dict[str, Any]


@dataclass(frozen=True)
class InForce(Generic[S]):
    """A policy's terms on one day, with the evidence for each that has been amended."""

    terms: S
    evidence: Mapping[str, Evidence | None]

    def cite(self, term: str) -> str:
        """Return an amended term's evidence, such as " [reported]", to end a reason with."""
        return f" [{word}]" if (word := self.evidence.get(term)) else ""


def amended(terms: S, amendments: Iterable[Amendment], day: date) -> InForce[S]:
    """Return the terms with every amendment up to `day` applied."""
    values = msgspec.to_builtins(terms)
    evidence: dict[str, Evidence | None] = {}
    for each in sorted(amendments, key=lambda each: each.start):
        if each.start <= day:
            values |= each.terms
            evidence |= dict.fromkeys(each.terms, each.evidence)
    return InForce(msgspec.convert(values, type(terms)), evidence)


class Named(Strict, frozen=True, kw_only=True):
    aliases: tuple[str, ...] = ()


def spellings(entries: Mapping[str, Named]) -> dict[str, str]:
    """Map each accepted spelling of an entry, folded and with its plural, to the entry's name."""
    forms = {fold(form): name for name, each in entries.items() for form in (name, *each.aliases)}
    return {f"{form}s": name for form, name in forms.items()} | forms


class HolderKind(Named, frozen=True):
    counts: Literal["block", "group", "always", "apart", "never"]


class FloatPolicy(Cited, frozen=True):
    threshold: Fraction
    precision: Fraction
    fallback_thresholds: dict[str, Fraction]
    kinds: dict[str, HolderKind]


class Reason(Named, frozen=True):
    timing: Literal["merger", "offering", "exchange", "other", "split", "rights", "review"]
    weekly_outside: bool = False
    resale: bool = False


class DealSizes(Strict, frozen=True):
    """The dollar sizes from which an offering is made at once: alone, or with a large change."""

    alone: float
    with_threshold: float


class ShareTerms(Strict, frozen=True):
    freeze_after: str
    weekly: bool
    notice: int = 0
    sessions_after_freeze: int | None = None
    deal_sizes: DealSizes | None = None


class SharePolicy(Cited, frozen=True):
    index: str
    composite: tuple[str, ...]
    share_threshold: Fraction
    iwf_threshold: Fraction
    iwf_review_month: int
    weekly_on: int
    reasons: dict[str, Reason]
    terms: ShareTerms
    amendment: tuple[Amendment, ...]

    def on(self, day: date) -> InForce[ShareTerms]:
        return amended(self.terms, self.amendment, day)


class Names(Strict, frozen=True):
    eligible: tuple[str, ...]
    equity_reits: tuple[str, ...] = ()
    ineligible: tuple[str, ...] = ()


class FloatException(Strict, frozen=True):
    """A low IWF passes if the FMC is this fraction of the market cap of the company at `rank`."""

    fraction: Fraction
    rank: Count


class Hurdles(Strict, frozen=True):
    """What a company must meet to be added to an index."""

    liquidity: float
    iwf: Fraction
    months_listed: int
    listed_by_month_end: bool = False
    monthly_volume: float | None = None
    earnings: bool = False
    fmc_of_minimum: Fraction | None = None
    float_exception: FloatException | None = None
    one_class: bool = False
    waived_for_moves: tuple[str, ...] = ()
    more_exchanges: tuple[str, ...] = ()
    committee: tuple[str, ...] = ()


class HurdleAmendment(Amendment, frozen=True):
    hurdles: tuple[str, ...]


class SizeBands(Cited, frozen=True):
    start: date = msgspec.field(name="from")
    bands: dict[str, tuple[float, float]]


class EligibilityPolicy(Cited, frozen=True):
    composite: tuple[str, ...]
    home: tuple[str, ...]
    domiciles_of_convenience: tuple[str, ...]
    exchanges: Names
    securities: Names
    indices: dict[str, str]
    hurdles: dict[str, Hurdles]
    amendment: tuple[HurdleAmendment, ...]
    size: tuple[SizeBands, ...]

    def on(self, index: str, day: date) -> InForce[Hurdles]:
        name = self.indices[index]
        own = (each for each in self.amendment if name in each.hurdles)
        return amended(self.hurdles[name], own, day)


class TpvPolicy(Cited, frozen=True, kw_only=True):
    start: Month = msgspec.field(name="from")
    reset_month: int
    quarter_ends: int
    round_up_to: int
    buffer: Fraction
    without_funds: int
    most_steps: int
    tried_before: tuple[float, ...]
    usual_before: float


class Confirmation(Strict, frozen=True):
    confirmed: bool
    detail: str


def _load(name: str, kind: type[T]) -> T:
    path = Path(__file__).parent / "policies" / f"{name}.toml"
    return parse(path.read_text(encoding="utf-8"), kind, path.name)


@cache
def float_policy() -> FloatPolicy:
    return _load("float", FloatPolicy)


@cache
def share_policy() -> SharePolicy:
    return _load("shares", SharePolicy)


@cache
def eligibility_policy() -> EligibilityPolicy:
    return _load("eligibility", EligibilityPolicy)


@cache
def tpv_policy() -> TpvPolicy:
    return _load("tpv", TpvPolicy)


@cache
def confirmations() -> dict[str, Confirmation]:
    """Return, for each built-in family, how far real funds' holdings confirm its rules."""
    return _load("confirmation", dict[str, Confirmation])


def legal_limits() -> dict[str, Limits]:
    return _load("law", dict[str, Limits])


@cache
def parent_codes() -> dict[str, str]:
    """Map each accepted spelling of a parent index, folded, to its code."""
    table = _load("parents", dict[str, list[str]])
    return {fold(form): code for code, forms in table.items() for form in (code, *forms)}


class LeastStake(Strict, frozen=True):
    lines: int
    least: float


class StakePolicy(Strict, frozen=True):
    """When a doubt is worth a warning. policies/stakes.toml explains each figure."""

    level: float
    unknown_move: float
    unknown_ratio: float
    unseen_move: float
    weights: tuple[LeastStake, ...]

    def least_weight(self, lines: int) -> float:
        return [each.least for each in self.weights if each.lines <= lines][-1]


@cache
def stake_policy() -> StakePolicy:
    return _load("stakes", StakePolicy)


@cache
def irregular_months() -> dict[str, str]:
    return _load("irregular", dict[str, str])
