"""The quarterly rebalance, for every command, and the last step of any other reweighting."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.index import doubts
from capctl.index.liquidity import measured_liquidity
from capctl.index.on_market import IndexOnMarket
from capctl.index.ranking import ranking_for
from capctl.index.result import Portfolio, Rebalance
from capctl.index.stakes import Scales
from capctl.index.weights import Candidates
from capctl.market.holdings import QUARTERLY, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.market.moments import close_of, taken_in
from capctl.market.restating import restated
from capctl.rulebook.index import Dates
from capctl.words import listing


def rebalance(
    on_market: IndexOnMarket,
    dates: Dates,
    held: Holdings | None = None,
    price_date: date | None = None,
    shocks: Mapping[str, float] | None = None,
) -> Rebalance:
    """Weight the first open's members at the reference date's closes, or at an earlier day's.

    `held` is the index before it. `shocks` moves prices, as factors by company.
    """
    index, timeline, moment = on_market.index, on_market.timeline, taken_in(dates.first_open)
    day = price_date or dates.reference_date
    lines = timeline.lines(moment, day, on_market.members.at(moment))
    require_prices(on_market, lines, day, dates.effective_date)
    if np.isnan(lines.shares).any() and timeline.closes.entries:
        lines = replace(
            lines,
            shares=np.where(
                np.isnan(lines.shares), lines.fmc / lines.price / lines.iwf, lines.shares
            ),
        )
    lines, thin = measured_liquidity(on_market, lines, dates)
    if shocks:
        lines = lines.scaled(np.array([shocks.get(name, 1.0) for name in lines.company]))
    current, held_at = None, 0
    if held:
        held_at = 0 if held.has_factors else held.moment
        offsets = index.treatment.share_changes == "awf"
        held = restated(timeline, held, moment, takes_up_rights=not offsets)
        current = _current(on_market, held, lines, day)
        lines = replace(lines, awf=held.awfs_for(lines))
    stamp = Stamp(
        QUARTERLY, index.method(dates.month).name, dates.reference_date, dates.effective_date
    )
    tpv, ranking = on_market.tpv_for(dates.month), ranking_for(on_market, dates.month, day)
    candidates = Candidates(index, dates.month, lines, tpv, ranking=ranking)
    result = conclude(on_market, stamp, candidates, current, day, held_at)
    return replace(result, doubts=[*result.doubts, *thin, *doubts.of_schedule(index, dates.month)])


def _current(on_market: IndexOnMarket, held: Holdings, lines: Lines, day: date) -> Portfolio:
    """Return the weights of what is held, at the same prices as the new ones."""
    own = held.lines
    if (leaving := lines.rows(own.key) < 0).any():
        price = own.price.copy()
        quoted = on_market.timeline.lines(held.moment, day, own.security[leaving]).price
        price[leaving] = np.where(np.isnan(quoted), price[leaving], quoted)
        held = replace(held, lines=replace(own, price=price))
    weights = held.weights_at(lines)
    if (unknown := np.isnan(weights)).any():
        on_market.notices.warn(
            "current-members",
            f"{held.file} holds {listing(own.ticker[unknown], 30)}, which has no price. It leaves "
            "the index, but the current weights and the turnover do not count it.",
        )
    counted = np.flatnonzero(~unknown & (own.awf != 0))
    counted = counted[np.argsort(own.key[counted])]
    return Portfolio(held.lines.take(counted), weights[counted])


def require_prices(on_market: IndexOnMarket, lines: Lines, day: date, effective: date) -> None:
    """Refuse a line that nothing values."""
    timeline = on_market.timeline
    counted = ~np.isnan(lines.price * lines.shares)
    if (lines.quoted == day.toordinal()).all() and counted.all():
        return
    # An announced addition's FMC is as of the rebalance.
    announced = np.isin(lines.security, list(timeline.closes.entries)) & (lines.stated_fmc > 0)
    # A stated size is of its own day, so it cannot stand beside prices of another.
    moved = counted.any() and all(each.day != day for each in timeline.snapshots)
    if (unsized := ~(counted | announced) if moved else np.isnan(lines.fmc)).any():
        for security in lines.security[unsized].tolist():
            if entry := timeline.closes.entries.get(security):
                raise entry.error(
                    f"an addition needs a price: a `price` column here, or a close by {effective} "
                    "in --prices."
                )
        files = [each.file for each in timeline.snapshots[-1:]] + [timeline.prices.file]
        raise InputError(
            f"There is no price, or no share count, for {listing(lines.ticker[unsized], 30)} in "
            f"{listing(filter(None, files), last='or')}."
        )
    for ticker in lines.ticker[(lines.spun_from != "") & (lines.rows(lines.spun_from) < 0)]:
        timeline.notices.warn(
            "spinoff-close", f"The spin-off {ticker} has no close to weight it by, and gets AWF 1."
        )


def conclude(
    on_market: IndexOnMarket,
    stamp: Stamp,
    candidates: Candidates,
    current: Portfolio | None,
    price_date: date,
    held_at: int = 0,
) -> Rebalance:
    """Weight candidates that are already on the right dates, and find what is in doubt."""
    index, month, new = on_market.index, candidates.month, candidates.weighted()
    last = index.dates(index.month_in_force(stamp.effective_date)).reference_date
    first_open = index.calendar.shift(stamp.effective_date, 1)
    scales = Scales(on_market, current, candidates)
    since, weighing = close_of(min(last, price_date)), doubts.Weighing(scales, price_date, held_at)
    found = doubts.of_closes(scales, new.lines, price_date)
    found += doubts.of_events(on_market, since, taken_in(first_open), weighing)
    found += doubts.of_industries(index, new.weighting.warnings if new.weighting else ())
    found += doubts.of_joiners(scales, new.lines, taken_in(first_open))
    if current is None and "current" in index.needs(month) and stamp.scheduled:
        found.append(doubts.of_inherited_awfs(index, month))
    return Rebalance(on_market, month, stamp, new, current, price_date, candidates, found)
