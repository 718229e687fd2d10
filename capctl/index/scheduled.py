"""The quarterly rebalance of an index that is already running."""

from dataclasses import replace
from datetime import date

import numpy as np

from capctl.index import quarterly
from capctl.index.market import Market
from capctl.index.position import Position
from capctl.index.proforma import Portfolio, Rebalance
from capctl.index.projection import project
from capctl.market import splits
from capctl.market.actions import taken_in
from capctl.market.holdings import QUARTERLY, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.rulebook.index import Dates


def scheduled_rebalance(
    position: Position, dates: Dates, day: date, fresh: Market | None, *, awfs_known: bool
) -> Rebalance:
    """Weight the lines held on `day`, or those of the quarter's own snapshot, if it has one."""
    market, reference = position.market, dates.reference_date
    held = position.lines if day == reference else market.prices.mark(position.lines, reference)
    lines = market.advance(held, position.known, reference, taken_in(dates.first_open))
    if fresh:
        rolled = Holdings("the running index", lines, np.zeros(0), has_factors=True)
        lines, _ = project(fresh, dates)
        lines = market.counted(lines, reference)
        splits.warn_of_share_jumps(rolled, lines, fresh.snapshot.file, (), market.notices)
        lines = replace(lines, awf=rolled.awfs_for(lines))
    else:
        lines = _liquidity(market, _less_outgrown(market, lines, dates.month), dates)
    if not awfs_known:
        lines = replace(lines, awf=np.full(len(lines), np.nan))
    stamp = Stamp(QUARTERLY, market.index.method(dates.month).name, reference, dates.effective_date)
    current = Portfolio.of(position.lines) if awfs_known else None
    return quarterly.conclude(market, dates.month, stamp, lines, current)


def _less_outgrown(market: Market, lines: Lines, month: str) -> Lines:
    """Drop the sectors that the index gives up in this month."""
    index = market.index
    before, after = (
        set(index.sectors(each)) for each in (index.month_before(month) or month, month)
    )
    if before == after or not market.membership.by_sector:
        return lines
    if gained := after - before - set(lines.sector):
        market.notices.warn(
            f"{index.id} takes in {', '.join(sorted(gained))} in {month}, which needs a snapshot "
            "for that quarter in the data folder."
        )
    return lines.take((lines.sector == "") | market.membership.in_sectors(lines, month))


def _liquidity(market: Market, lines: Lines, dates: Dates) -> Lines:
    """The snapshot's MDVT and review FMC are good for its own quarter only."""
    if "adv" not in market.index.needs(dates.month):
        return lines
    as_of = market.snapshot.as_of
    if as_of is None or as_of >= dates.review_date:
        return market.with_liquidity(lines, dates)
    if market.prices.volumes is None:
        market.notices.warn(
            f"There are no volumes, so later rebalances reuse the adv of {market.snapshot.file}."
        )
    lines = replace(lines, review_fmc=np.full(len(lines), np.nan))
    return market.with_liquidity(lines, dates, afresh=True)
