"""Investable weight factors, from a table of shareholders."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from capctl.errors import InputError
from capctl.notices import Notices
from capctl.rulebook.policy import FloatPolicy
from capctl.weighting.limits import SLACK
from capctl.words import fold, listing, percent, rate


@dataclass(frozen=True)
class Shareholding:
    """One holder's stake, and whether it is counted as control."""

    holder: str
    kind: str
    stake: float
    counted: bool
    reason: str


@dataclass(frozen=True)
class FloatFactor:
    """One line's IWF, with the holdings that explain it."""

    ticker: str
    company: str
    iwf: float
    control: float
    reason: str
    blocks: Sequence[Shareholding]
    market_cap: float
    shares: float
    # The other classes that this line carries, whose shares are in `shares`.
    carries: Sequence[str] = ()


def _nearest(value: float, policy: FloatPolicy) -> float:
    return round(math.floor(value / policy.precision + 0.5 + 1e-9) * policy.precision, 10)


def _blocks(rows: pd.DataFrame, threshold: float, policy: FloatPolicy) -> list[Shareholding]:
    stakes: dict[tuple[object, str], tuple[str, float]] = {}
    for at, (holder, kind, stake) in enumerate(
        zip(rows.holder, rows.kind, rows.stake, strict=True)
    ):
        key = (fold(holder) or at, kind)
        stakes[key] = (holder, stakes.get(key, ("", 0.0))[1] + stake)
    held = [(holder, kind, stake) for (_, kind), (holder, stake) in stakes.items()]
    counts = {name: kind.counts for name, kind in policy.kinds.items()}
    group = sum(stake for _, kind, stake in held if counts[kind] == "group")
    any_block = any(
        (counts[kind] == "always" and stake > 0)
        or (counts[kind] == "block" and stake >= threshold - SLACK)
        for _, kind, stake in held
    )

    def judge(kind: str, stake: float) -> tuple[bool, str]:
        if counts[kind] == "never":
            return False, "float at any size"
        if counts[kind] == "block":
            if stake >= threshold - SLACK:
                return True, f"{rate(threshold)} or more"
            return False, f"under {rate(threshold)}"
        if counts[kind] != "group":
            return True, "counts at any size"
        if group >= policy.threshold - SLACK:
            return True, f"{rate(policy.threshold)} or more together"
        if any_block:
            return True, "counts with another block"
        return False, f"under {rate(policy.threshold)} together, and no other block counts"

    return [Shareholding(holder, kind, stake, *judge(kind, stake)) for holder, kind, stake in held]


def _factor(
    rows: pd.DataFrame, policy: FloatPolicy, foreign: bool, notices: Notices
) -> FloatFactor:
    first: Any = next(rows.itertuples())
    fallbacks = {fold(name): value for name, value in policy.fallback_thresholds.items()}
    fallback = None if first.five_percent_data == 1 else fallbacks.get(fold(first.country))
    blocks = _blocks(rows, fallback or policy.threshold, policy)
    control = sum(block.stake for block in blocks if block.counted)
    if fallback and math.isnan(first.five_percent_data):
        usual = sum(
            block.stake for block in _blocks(rows, policy.threshold, policy) if block.counted
        )
        if usual != control:
            notices.warn(
                "holder-threshold",
                f"{first.ticker}'s control holders are counted only from {rate(fallback)}, because "
                f"filings in {first.country} may not show holdings of {rate(policy.threshold)}.",
                remedy="Say whether they do, with yes or no in a `five_percent_data` column.",
            )
    free, reason = max(1 - control, 0.0), f"control holders have {percent(control)}"
    reason += f", counted from {rate(fallback)} in {first.country}" if fallback else ""
    if first.foreign_limit < free:
        limit = f"foreigners may own {rate(first.foreign_limit)}"
        reason += f"; {limit}" if foreign else f"; {limit}, which applies only with --foreign"
        free = first.foreign_limit if foreign else free
    company, cap = first.company or first.ticker, first.price * first.outstanding
    return FloatFactor(
        first.ticker,
        company,
        _nearest(free, policy),
        control,
        reason,
        blocks,
        cap,
        first.outstanding,
    )


def _as_one_line(classes: Sequence[FloatFactor], policy: FloatPolicy) -> FloatFactor:
    """Merge a company's classes into the one with the most float, weighting IWFs by market cap."""
    if len(classes) == 1:
        return classes[0]
    total = sum(each.market_cap for each in classes)
    if math.isnan(total):
        raise InputError(
            f"To carry {classes[0].company} as one line, each of its classes needs a `price` and "
            "its shares `outstanding`."
        )
    iwf = sum(each.iwf * each.market_cap for each in classes) / total
    parts = (
        f"{each.ticker} {each.iwf:.2f} x {percent(each.market_cap / total, 1)}" for each in classes
    )
    carrier = max(classes, key=lambda each: each.iwf * each.market_cap)
    return FloatFactor(
        carrier.ticker,
        classes[0].company,
        _nearest(iwf, policy),
        sum(each.control * each.market_cap for each in classes) / total,
        f"weighted by market cap: {' + '.join(parts)}",
        [
            replace(block, holder=f"{each.ticker}: {block.holder}")
            for each in classes
            for block in each.blocks
        ],
        total,
        sum(each.shares for each in classes),
        [each.ticker for each in classes if each is not carrier],
    )


def float_factors(
    holders: pd.DataFrame, policy: FloatPolicy, notices: Notices, *, foreign: bool, one_line: bool
) -> list[FloatFactor]:
    """Return each ticker's IWF.

    `foreign` applies foreign-ownership limits, and `one_line` merges a company's classes.
    """
    factors = [_factor(rows, policy, foreign, notices) for _, rows in holders.groupby("key")]
    if not one_line:
        return factors
    companies: dict[str, list[FloatFactor]] = {}
    for factor in factors:
        companies.setdefault(fold(factor.company), []).append(factor)
    lines = [_as_one_line(classes, policy) for classes in companies.values()]
    if carried := [ticker for line in lines for ticker in line.carries]:
        notices.note(
            f"The shares of {listing(carried, 30)} are counted in another class's line. A snapshot "
            "that also lists them would count them twice."
        )
    return lines
