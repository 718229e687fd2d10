"""Infer a Select Industry index's TPV, which nobody publishes, from its fund's holdings."""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats
from capctl.errors import CapctlError
from capctl.index.liquidity import measured_liquidity
from capctl.index.on_market import IndexOnMarket
from capctl.index.weights import Candidates
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.restating import identified
from capctl.market.splits import FAR_OVER_TIME
from capctl.policy.portfolio_value import from_assets
from capctl.rulebook.policy import tpv_policy
from capctl.rulebook.schedule import shift_month
from capctl.words import money, round_money

# Two fits are equal if their errors are this near, as where no cap binds under either.
_SAME_FIT = 0.002
# It takes the closes of this part of the fund's stocks to fit a TPV.
_LEAST_PRICED = 0.8
# Real funds fit to within 0.04, so a fit that is worse than this comes from a bad file.
_POOR_FIT = 0.2
# The liquidity cap keeps a position to a few days' trading. No fund's usual one is this many.
_MOST_DAYS = 20


class InferredTpv(NamedTuple):
    dollars: float
    # A sentence on how it was found, and how sure it is.
    basis: str


def inferred_tpv(on_market: IndexOnMarket, held: Holdings, month: str) -> InferredTpv | None:
    """Return a rebalance's TPV: as the fund's last one shows it, or as its assets reset it."""
    index, timeline, policy = on_market.index, on_market.timeline, tpv_policy()
    held = identified(timeline, held, close_of(timeline.data.counted_on))
    day = held.day or timeline.data.counted_on
    last = index.month_in_force(index.calendar.shift(day, 1))
    prices = timeline.lines(held.moment, day, held.lines.security).price
    assets = float(
        np.nansum(held.lines.index_shares * np.where(prices > 0, prices, held.lines.price))
    )
    by_assets = from_assets(assets, policy) if assets > 0 else policy.without_funds
    reset = shift_month(month, -((int(month[5:]) - policy.reset_month) % 12))
    if policy.start <= reset and last < reset and assets > 0:
        return InferredTpv(
            by_assets,
            f"The TPV is reset in {reset}, so it is inferred from the fund's assets of "
            f"{round_money(assets)}. It is higher if other funds track the index, or if assets "
            "were higher in the past year.",
        )
    usual = by_assets if last >= policy.start else policy.usual_before
    if not (errors := _errors(on_market, held, last)):
        return None
    least = min(errors.values())
    fitting = [tpv for tpv, error in errors.items() if error < least + _SAME_FIT]
    said = f"The TPV is inferred from the fund's weights at the {last} rebalance"
    if least > _POOR_FIT:
        on_market.notices.warn(
            "fund-assets",
            f"{index.id}'s TPV is in doubt. The best fit to {held.file} is {money(max(fitting))}, "
            f"which misses by {least * 100:.1f} points.",
            remedy="Check the closes and volumes, or give --tpv.",
        )
    if fitting[1:] and min(fitting) == min(errors):
        return InferredTpv(
            min(max(fitting), usual),
            f"{said}. No cap bound then, so they show only that it is at most "
            f"{money(max(fitting))}, and it is a guess.",
        )
    best = min(errors, key=errors.__getitem__)
    rival = min((tpv for tpv in errors if tpv != best), key=errors.__getitem__)
    return InferredTpv(
        best,
        f"{said}, which it fits to {least * 100:.1f} points in all. The next best, {money(rival)}, "
        f"fits to {errors[rival] * 100:.1f}.",
    )


def _errors(on_market: IndexOnMarket, held: Holdings, month: str) -> dict[float, float]:
    """Return how far each possible TPV's weights are from the fund's, at a past rebalance."""
    index, timeline, policy = on_market.index, on_market.timeline, tpv_policy()
    dates = index.dates(month)
    if not timeline.has_closes(dates.reference_date):
        return {}
    lines = timeline.lines(held.moment, dates.reference_date, held.lines.security)
    lines = replace(lines, awf=np.full(len(lines), np.nan), adv=np.full(len(lines), np.nan))
    lines = measured_liquidity(on_market, lines, dates)[0]
    values = held.lines.lookup(held.lines.index_shares, lines.key) * lines.price
    known = (lines.quoted == dates.reference_date.toordinal()) & (lines.adv > 0) & (values > 0)
    if known.mean() < _LEAST_PRICED:
        return {}
    lines, errors = lines.take(known), {}
    if (days := np.median(values[known] / lines.adv)) > _MOST_DAYS:
        on_market.notices.warn(
            "fund-assets",
            f"{index.id}'s TPV is in doubt. The usual position in {held.file} would be "
            f"{days:,.0f} days of its stock's trading.",
            remedy="Check that the volumes are in shares, and not in thousands of them.",
        )
    steps = np.arange(1, policy.most_steps + 1) * policy.round_up_to
    for tpv in map(float, steps if month >= policy.start else policy.tried_before):
        with contextlib.suppress(CapctlError):
            errors[tpv] = _gap(Candidates(index, month, lines, tpv), lines, values[known])
    return errors


def _gap(candidates: Candidates, lines: Lines, values: Floats) -> float:
    """Return how far the fund's weights are from the rules'. A split spoils only its own line."""
    weights = candidates.lines.lookup(candidates.unmoved, lines.key)
    ratios = values / weights / np.median(values / weights)
    is_split = np.abs(np.log(ratios)) > np.log(FAR_OVER_TIME)
    # A wrong TPV must not gain by leaving lines out, so each counts as wholly missed.
    fitted = values / values[~is_split].sum() * weights[~is_split].sum()
    return float(np.where(is_split, weights, np.abs(weights - fitted)).sum())
