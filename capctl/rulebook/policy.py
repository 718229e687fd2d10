"""The rules that belong to no one family: float, share updates, eligibility, TPV and the law."""

from collections.abc import Mapping
from datetime import date
from functools import cache
from pathlib import Path
from typing import Literal, TypeVar

import msgspec

from capctl.rulebook.loader import parse
from capctl.rulebook.model import Cited
from capctl.weighting.limits import Fraction, Limits, Strict
from capctl.words import fold

T = TypeVar("T")


class Named(Strict, frozen=True, kw_only=True):
    aliases: tuple[str, ...] = ()


def spellings(entries: Mapping[str, Named]) -> dict[str, str]:
    """Each entry's name, by every folded form in which it may be written."""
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
    timing: Literal["merger", "offering", "other", "split", "rights", "review"]


class SharePolicy(Cited, frozen=True):
    index: str
    composite: tuple[str, ...]
    share_threshold: Fraction
    iwf_threshold: Fraction
    iwf_review_month: int
    weekly_on: int
    reasons: dict[str, Reason]


class Names(Strict, frozen=True):
    eligible: tuple[str, ...]
    equity_reits: tuple[str, ...] = ()
    ineligible: tuple[str, ...] = ()


class Hurdles(Strict, frozen=True):
    liquidity: float
    iwf: Fraction = msgspec.field(name="float")
    months_listed: int
    monthly_volume: float | None = None
    earnings: bool = False
    committee: tuple[str, ...] = ()


class SizeBands(Cited, frozen=True):
    start: date = msgspec.field(name="from")
    bands: dict[str, tuple[float, float]]


class EligibilityPolicy(Cited, frozen=True):
    home: tuple[str, ...]
    domiciles_of_convenience: tuple[str, ...]
    exchanges: Names
    securities: Names
    indices: dict[str, Hurdles]
    size: tuple[SizeBands, ...]


class TpvPolicy(Cited, frozen=True):
    reset_month: int
    quarter_ends: int
    round_up_to: int
    buffer: Fraction
    without_funds: int


class Confirmation(Strict, frozen=True):
    confirmed: bool
    detail: str


def _load(name: str, kind: type[T]) -> T:
    path = Path(__file__).parent / "policies" / f"{name}.toml"
    return parse(path.read_text(encoding="utf-8"), kind, path.name)


def float_policy() -> FloatPolicy:
    return _load("float", FloatPolicy)


def share_policy() -> SharePolicy:
    return _load("shares", SharePolicy)


def eligibility_policy() -> EligibilityPolicy:
    return _load("eligibility", EligibilityPolicy)


def tpv_policy() -> TpvPolicy:
    return _load("tpv", TpvPolicy)


@cache
def confirmations() -> dict[str, Confirmation]:
    """What real holdings say of each built-in family."""
    return _load("confirmation", dict[str, Confirmation])


def legal_limits() -> dict[str, Limits]:
    return _load("law", dict[str, Limits])


@cache
def parent_codes() -> dict[str, str]:
    """The code of each parent index, by every folded form in which it may be written."""
    table = _load("parents", dict[str, list[str]])
    return {fold(form): code for code, forms in table.items() for form in (code, *forms)}
