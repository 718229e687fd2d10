"""Each line's median daily value traded."""

from dataclasses import replace
from datetime import date

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.index.on_market import IndexOnMarket
from capctl.market.data import MarketData
from capctl.market.lines import Lines
from capctl.market.moments import close_of, taken_in
from capctl.market.timeline import Timeline
from capctl.notices import Doubt
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.schedule import first_day, month_of, shift_month
from capctl.words import count

# A median of fewer sessions than this says little about the three months.
_FEWEST_SESSIONS = 21


def review_sessions(index: Index, dates: Dates) -> list[date]:
    """Return the sessions of the three months over which a rebalance measures value traded."""
    start = first_day(shift_month(month_of(dates.review_date), -2))
    return index.calendar.between(start, dates.review_date)


def volume_days(data: MarketData, index: Index, dates: Dates) -> int:
    """Return how many days' volumes the lines' `adv` rests on, or 0 where files state it."""
    traded, prices = data.traded, data.prices
    if not traded and prices.volumes is None:
        return 0
    if (traded and traded.stated) or not np.isnan(data.snapshots[-1].lines.adv).all():
        return 0
    sessions, days = review_sessions(index, dates), 0
    if prices.volumes is not None:
        within = np.isin(prices.ordinals, [day.toordinal() for day in sessions])
        days = int((prices.volumes[:-1][within] > 0).any(axis=1).sum())
    if traded and "adv" in index.needs(dates.month):
        days = max(days, len(traded.daily.keys() & set(sessions)))
    return days or (len(traded.recent_days) if traded else 0)


def with_liquidity(on_market: IndexOnMarket, lines: Lines, dates: Dates) -> Lines:
    """Return the lines with their MDVT, and warn of any that rests on too few sessions."""
    lines, doubts = measured_liquidity(on_market, lines, dates)
    on_market.notices.doubt(doubts)
    return lines


def measured_liquidity(
    on_market: IndexOnMarket, lines: Lines, dates: Dates
) -> tuple[Lines, list[Doubt]]:
    """Return the lines with MDVT from other inputs, where the snapshot lacks this quarter's."""
    index, timeline = on_market.index, on_market.timeline
    needed = "adv" in index.needs(dates.month)
    has_volumes = timeline.prices.volumes is not None
    if not needed and not has_volumes:
        return lines, []
    doubts = []
    moment = taken_in(dates.first_open)
    known = [each for each in timeline.snapshots if each.holds_from <= moment]
    stale = needed and bool(known) and known[-1].day < dates.review_date
    unstated = np.isnan(timeline.facts["adv"].at(lines.security, moment))
    wanted = np.zeros(len(lines), dtype=bool)
    if (unstated.any() or stale) and (has_volumes or timeline.data.traded):
        sessions = _sessions_so_far(timeline, review_sessions(index, dates))
        adv, days = _measured(timeline, lines.security, sessions)
        # A few days' volumes are a worse guide than an older figure for three whole months.
        wanted = (days > 0) & (unstated | (stale & (has_volumes | (days * 2 > len(sessions)))))
        if needed and (thin := (wanted | unstated) & (days < len(sessions))).any():
            doubts = _of_few_days(lines.take(thin), days[thin], sessions)
        lines = replace(lines, adv=np.where(wanted, adv, lines.adv))
    if stale and index.upcoming(known[-1].day).month < dates.month:
        lines = replace(lines, review_fmc=np.full(len(lines), np.nan))
        if not (has_volumes or (wanted | unstated).all()):
            lack = "too few" if timeline.data.traded else "no"
            timeline.notices.warn(
                "missing-volume",
                f"There are {lack} volumes, so later rebalances reuse the adv of {known[-1].file}.",
            )
    return lines, doubts


def _sessions_so_far(timeline: Timeline, sessions: list[date]) -> list[date]:
    """Return a review's sessions up to the newest input, or earlier ones while those are few."""
    traded = timeline.data.traded
    newest = max([timeline.data.counted_on, *(traded.daily if traded else ())])
    if timeline.prices:
        newest = max(newest, timeline.prices.last_day)
    past = [day for day in sessions if day <= newest]
    if len(past) >= min(_FEWEST_SESSIONS, len(sessions)):
        return past
    calendar = timeline.calendar
    last = calendar.on_or_before(newest)
    return calendar.between(calendar.shift(last, 1 - _FEWEST_SESSIONS), last)


def _measured(timeline: Timeline, securities: Ints, sessions: list[date]) -> tuple[Floats, Ints]:
    """Return each one's MDVT from the source that has most of the sessions, and how many it has."""
    adv, days = np.full(len(securities), np.nan), np.zeros(len(securities), np.intp)
    sources = []
    if traded := timeline.data.traded:
        names = [timeline.keys_at(securities, close_of(sessions[at])) for at in (-1, 0)]
        stated = traded.average(names, sessions[-1])
        # A stated average stands for every session, unless it is of an earlier quarter.
        worth = len(sessions) if max(traded.stated, default=date.min) >= sessions[0] else 1
        sources += [(stated, np.where(np.isnan(stated), 0, worth)), traded.median(names, sessions)]
    if timeline.prices.volumes is not None:
        sources.append(timeline.closes.median_traded(securities, sessions))
    for values, counts in sources:
        adv, days = np.where(counts > days, values, adv), np.maximum(counts, days)
    return adv, days


def _of_few_days(lines: Lines, days: Ints, sessions: list[date]) -> list[Doubt]:
    opening = (
        f"Some volumes from {sessions[0]} to {sessions[-1]} are missing, so the MDVT of these "
        f"rests on fewer than {len(sessions)} sessions"
    )
    remedy = "Give their daily closes and volumes in --prices."
    return [
        Doubt(
            "missing-volume", opening, ticker, ticker, remedy, -size, cause=count(size, "session")
        )
        for ticker, size, adv in zip(lines.ticker, days.tolist(), lines.adv, strict=True)
        # A line with no value traded at all is an error, which the weighting raises.
        if size or adv > 0
    ]
