"""Forecast the coming share updates of a market, as actions."""

from datetime import date

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.forecast import estimates as policy
from capctl.forecast import sizes
from capctl.forecast.estimates import Ground, IndexCounts, UpdateForecast
from capctl.forecast.expected import Expected
from capctl.market.actions import Action, Actions
from capctl.market.basis import Basis
from capctl.market.data import MarketData
from capctl.market.moments import close_of, moment, taken_in
from capctl.market.quotes import packed
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket
from capctl.notices import Notices
from capctl.rulebook.index import Dates
from capctl.rulebook.parents import Parent
from capctl.words import listing


def share_updates(
    timeline: Timeline, wider: WiderMarket, parent: Parent, dates: Dates, notices: Notices
) -> Expected:
    """Return a forecast of a rebalance's share updates, if the timeline lacks them."""
    data, schedule = timeline.data, parent.schedule
    if not (wider.is_given and _lacks_updates(data, dates)):
        return Expected()
    if not len(members := _members(timeline, dates)):
        return Expected()
    last = schedule.dates(schedule.month_before(dates.month) or dates.month)
    best = policy.best_day(dates.month), policy.best_day(last.month)
    keys = packed(timeline.keys_at(members, close_of(data.counted_on)))
    days = policy.well_covered(wider.coverage("outstanding", keys))
    current_days = policy.best_days(days, best[0])
    earlier_days = policy.best_days(set(days) - set(current_days), best[1], last_quarter=True)
    _name_best_days(best, (current_days, earlier_days), notices)
    if not current_days:
        return Expected()
    notices.account.use(wider.names("outstanding", [*current_days, *earlier_days]))
    current, earlier = (
        _outstanding(timeline, wider, members, each, notices)
        for each in (current_days, earlier_days)
    )
    counts = _index_counts(timeline, members, last, dates)
    if np.isnan(earlier).all() and np.isnan(policy.common_scale(current / counts.now)):
        notices.warn(
            "market-file",
            f"Too few of the share counts of {current_days[0]} are in one proportion to those in "
            f"{data.snapshots[-1].file}, so share updates are not forecast.",
        )
        return Expected()
    if policy.reviews_floats(dates.month):
        notices.note(
            "S&P also reviews floats at this rebalance, and those changes are not forecast."
        )
    forecast = policy.forecast_updates(counts, current, earlier)
    used = [each[0] for each in (current_days, earlier_days) if each]
    file = listing(wider.names("outstanding", used[:1]))
    actions = _as_actions(timeline, members, forecast, dates.first_open, used, file)
    keys_then = timeline.keys_at(members, taken_in(dates.first_open))
    pairs = zip(keys_then, forecast.changes.tolist(), strict=True)
    updated = set(actions.key)
    return Expected(actions, len(used), {key: change for key, change in pairs if key in updated})


def _lacks_updates(data: MarketData, dates: Dates) -> bool:
    """Whether the counts are from before the rebalance's share updates.

    A fund takes the new counts on the effective date. S&P's own files have them earlier.
    """
    is_fund = data.snapshots[-1].is_fund
    return data.counted_on < (dates.effective_date if is_fund else dates.reference_date)


def _members(timeline: Timeline, dates: Dates) -> Ints:
    """Return the securities that have a count now, and stay through the rebalance."""
    now = timeline.market(taken_in(timeline.calendar.shift(timeline.data.counted_on, 1)))
    stays = timeline.facts["listed"].at(now.security, taken_in(dates.first_open))
    return np.asarray(now.security[stays & (now.shares > 0)])


def _name_best_days(
    best: tuple[date, date], chosen: tuple[list[date], list[date]], notices: Notices
) -> None:
    now, before = (
        not days or not policy.is_near(days[0], cut) for cut, days in zip(best, chosen, strict=True)
    )
    wanted = [f"{best[0]}, this quarter's best day"] if now else []
    wanted += [f"{best[1]}, last quarter's best day"] if before else []
    if wanted:
        effect = "would be forecast better" if chosen[0] else "are not forecast. They would be"
        notices.note(
            f"Share updates {effect} with a screener's file of {', and of '.join(wanted)}."
        )


def _outstanding(
    timeline: Timeline, wider: WiderMarket, members: Ints, days: list[date], notices: Notices
) -> Floats:
    """Return the shares outstanding on those days, as the timeline counts them: net of splits."""
    if not days:
        return np.full(len(members), np.nan)
    rows = [
        sizes.outstanding_on(timeline, wider, members, day, notices)
        / timeline.closes.shares.at(members, close_of(day))
        for day in days
    ]
    return policy.median_count(np.array(rows))


def _index_counts(timeline: Timeline, members: Ints, last: Dates, dates: Dates) -> IndexCounts:
    counts, eve = timeline.facts["shares"], close_of(dates.effective_date)
    lines = timeline.lines(eve, timeline.data.counted_on, members)
    sizes = np.nan_to_num(lines.fmc)
    return IndexCounts(
        now=counts.at(members, eve),
        after_last_rebalance=counts.at(members, taken_in(last.first_open)),
        before_last_rebalance=counts.at(members, close_of(last.effective_date)),
        weights=sizes / (sizes.sum() or 1),
        companies=lines.company_codes()[1],
    )


def _as_actions(
    timeline: Timeline,
    members: Ints,
    forecast: UpdateForecast,
    first_open: date,
    days: list[date],
    file: str,
) -> Actions:
    """Return the updates as actions. A stock whose coming count the user has given gets none."""
    coming = timeline.actions.between(close_of(timeline.data.counted_on), taken_in(first_open))
    given = coming.take(coming.basis == Basis.GIVEN).only("shares", "iwf").security
    lines = timeline.described(members, moment(first_open, "add"))
    evidence = {
        Ground.GAP: f"by the gap between its shares outstanding on {days[0]} and the index's count",
        Ground.CHANGE: f"as its shares outstanding changed from {days[-1]} to {days[0]}",
        Ground.LAST_UPDATE: "as part of its last buyback recurs, where the files tell nothing",
    }
    return Actions.of(
        Action(
            first_open,
            lines.ticker[row],
            "shares",
            lines.shares[row] * (1 + forecast.changes[row]),
            file=file,
            basis=Basis.FORECAST,
            evidence=f"forecast to move {forecast.changes[row]:+.2%}, "
            + evidence[forecast.grounds[row]],
        )
        for row in np.flatnonzero((forecast.changes != 0) & ~np.isin(members, given))
    )
