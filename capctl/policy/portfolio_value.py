"""The theoretical portfolio value, from the assets of the funds that track an index."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from capctl.errors import InputError
from capctl.notices import Notices
from capctl.rulebook.policy import TpvPolicy
from capctl.rulebook.schedule import shift_month
from capctl.words import listing, money, rate


@dataclass(frozen=True)
class PortfolioValue:
    index: str
    # The linked funds' total assets at each month end that counts.
    totals: Mapping[str, float]
    steps: list[str]
    tpv: float


def _round_up(dollars: float, policy: TpvPolicy) -> float:
    return float(math.ceil(dollars / policy.round_up_to - 1e-12) * policy.round_up_to)


def from_assets(dollars: float, policy: TpvPolicy) -> float:
    """Return the TPV that the linked funds' highest assets set."""
    return _round_up(_round_up(dollars, policy) * (1 + policy.buffer), policy)


def portfolio_value(
    assets: pd.DataFrame, index: str, month: str | None, policy: TpvPolicy, notices: Notices
) -> PortfolioValue:
    """Return the TPV in force in `month`. With no month, return what the latest data would set."""
    whose = f"{index}'s" if index else "the"
    if (month or max(assets.month, default=policy.start)) < policy.start:
        notices.warn(
            "fund-assets",
            f"Before {policy.start} the index committee chose the TPV without this formula, so "
            f"{whose} real TPV may have been quite different.",
            remedy="Give it with --tpv.",
        )
    if assets.empty:
        notices.warn(
            "fund-assets",
            f"No fund is listed, so {whose} TPV is the one for an index with no linked fund.",
        )
        step = f"With no linked fund, the TPV is {money(policy.without_funds)}."
        return PortfolioValue(index, {}, [step], policy.without_funds)
    by_month = {
        str(key): float(total) for key, total in assets.groupby("month").assets.sum().items()
    }
    last = max(by_month)
    if month:
        last = shift_month(month, -((int(month[5:]) - policy.reset_month) % 12) - 1)
    latest_quarter = shift_month(last, -(int(last[5:]) % 3))
    wanted = {shift_month(latest_quarter, -3 * back) for back in range(policy.quarter_ends)}
    within = [each for each in by_month if min(wanted) <= each <= last]
    if not within:
        raise InputError(f"There are no fund assets from {min(wanted)} to {last} for {whose} TPV.")
    if missing := sorted(wanted - by_month.keys()):
        notices.warn(
            "fund-assets",
            f"There are no fund assets for {listing(missing)}, so {whose} TPV may be low.",
        )
    totals = {each: by_month[each] for each in sorted(wanted | {max(within)}) if each in by_month}
    peak = max(totals, key=totals.__getitem__)
    rounded, tpv = _round_up(totals[peak], policy), from_assets(totals[peak], policy)
    buffered = rounded * (1 + policy.buffer)
    if not rounded:
        raise InputError(f"All of {whose} fund assets from {min(wanted)} to {last} are zero.")
    steps = [
        f"The highest total is {money(totals[peak])}, in {peak}.",
        f"Rounded up, that is {money(rounded)}.",
        f"With {rate(policy.buffer)} added, it is {money(buffered)}.",
        f"Rounded up again, the TPV is {money(tpv)}.",
    ]
    return PortfolioValue(index, totals, steps, tpv)
