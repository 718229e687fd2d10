"""The scheduled rebalance: bring a snapshot and the current holdings to its dates, and weight."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from capctl.index.carry import carried, caught_up
from capctl.index.market import Market
from capctl.index.proforma import Portfolio, Rebalance
from capctl.index.projection import project
from capctl.index.weights import weigh_lines
from capctl.market import splits
from capctl.market.actions import moment, taken_in
from capctl.market.holdings import QUARTERLY, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.rulebook.index import Dates
from capctl.words import listing


def _own_awfs(market: Market, universe: Lines, month: str) -> Holdings | None:
    """The index today by the snapshot's `awf` column. A line with none is not in it yet."""
    if np.isnan(universe.awf).all():
        return None
    lines = market.membership.select(universe, month)
    if not len(lines := lines.take(lines.awf > 0)):
        return None
    return Holdings(market.snapshot.file, lines, np.full(len(lines), np.nan), has_factors=True)


def _check_counts(market: Market, held: Holdings, lines: Lines, dates: Dates) -> None:
    since = moment(held.as_of or dates.reference_date)
    explained = market.actions.keys_between(since, taken_in(dates.first_open))
    splits.warn_of_share_jumps(held, lines, market.snapshot.file, explained, market.notices)


def _current(market: Market, held: Holdings, lines: Lines) -> Portfolio:
    weights = held.weights_at(lines)
    if (unknown := np.isnan(weights)).any():
        market.notices.warn(
            f"{held.file} holds {listing(held.lines.ticker[unknown], 30)}, which no input prices. "
            "They leave the index, but the current weights and the turnover do not count them."
        )
    counted = np.flatnonzero(~unknown & (held.lines.awf != 0))
    counted = counted[np.argsort(held.lines.key[counted])]
    return Portfolio(held.lines.take(counted), weights[counted])


def rebalance(
    market: Market,
    month: str,
    held: Holdings | None = None,
    shocks: Mapping[str, float] | None = None,
) -> Rebalance:
    """`held` is the index today. `shocks` moves prices, as factors by company."""
    dates = market.index.dates(month)
    lines, universe = project(market, dates)
    if shocks:
        lines = lines.scaled(np.array([shocks.get(name, 1.0) for name in lines.company]))
    current, awf = None, np.full(len(lines), np.nan)
    if held:
        held = caught_up(market, held)
        _check_age(market, held, dates)
        _check_counts(market, held, lines, dates)
    if held := held or _own_awfs(market, universe, month):
        today = carried(market, held, universe, dates.reference_date, taken_in(dates.first_open))
        current, awf = _current(market, today, lines), today.awfs_for(lines)
    lines = replace(lines, awf=awf)
    stamp = Stamp(
        QUARTERLY, market.index.method(month).name, dates.reference_date, dates.effective_date
    )
    return conclude(market, month, stamp, lines, current)


def conclude(
    market: Market,
    month: str,
    stamp: Stamp,
    lines: Lines,
    current: Portfolio | None,
    *,
    from_current: bool = False,
) -> Rebalance:
    """Weight lines that are already on the right dates. Those with no AWF take the shared one."""
    index = market.index
    if current is not None:
        lines = replace(lines, awf=np.where(lines.awf > 0, lines.awf, lines.shared_awf()))
    elif "current" in index.needs(month) and stamp.scheduled:
        market.notices.warn(
            f"{stamp.method} keeps the current AWFs unless they breach a limit, and none were "
            "given, so they are taken as 1. Give --current or an `awf` column."
        )
    tpv = market.tpv_for(month)
    new = weigh_lines(index, month, lines, tpv, from_current=from_current)
    for warning in new.weighting.warnings if new.weighting else ():
        market.notices.warn(warning)
    return Rebalance(index, month, stamp, new, current, tpv)


def _check_age(market: Market, held: Holdings, dates: Dates) -> None:
    before = market.index.month_before(dates.month)
    as_of = held.as_of
    if as_of and before and as_of < market.index.dates(before).effective_date:
        market.notices.warn(
            f"{held.file} is as of {as_of}, before the {before} rebalance, so the current weights "
            "and the turnover are not those of today's index."
        )
