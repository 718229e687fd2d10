"""Run an index over a period, from whatever gives its opening, and check the inputs on the way."""

import itertools
import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from capctl.errors import InputError
from capctl.index import doubts
from capctl.index.checks import Scope, check_inputs
from capctl.index.on_market import IndexOnMarket
from capctl.index.opening import Opening, open_index, shortfall
from capctl.index.result import Portfolio
from capctl.index.run import Plan, Run, run
from capctl.index.stakes import Scales
from capctl.market.holdings import GivenHoldings
from capctl.market.moments import close_of
from capctl.notices import Doubt
from capctl.rulebook.policy import stake_policy
from capctl.words import count, for_the_shell, listing


def run_period(on_market: IndexOnMarket, given: GivenHoldings, plan: Plan) -> Run:
    """Run the index as a plan asks, and warn of the doubts that its weights rest on."""
    index = on_market.index
    for held in given.holdings:
        if held.status_label:
            raise InputError(
                f"{held.file} is a {held.status_label}, so it cannot stand for what {index.id} "
                "holds."
            )
    if on_market.timeline.data.coverage:
        opening = _open_on_archive(on_market, given, plan)
    else:
        opening = _open_on_snapshots(on_market, given, plan.start)
    check_inputs(_scope(opening, plan))
    _warn_of_awfs_on_effective_date(opening, plan)
    done = run(opening, plan)
    since = close_of(index.dates(index.month_in_force(plan.start)).reference_date)
    if plan.only_test:
        on_market.notices.doubt(_doubts_of_verdict(done, since))
        _report_untested_sessions(done, opening)
    else:
        on_market.notices.doubt(doubts.of_events(opening.on_market, since, done.position.moment))
        on_market.notices.doubt(done.doubts_of_awfs(plan.start))
    return done


def _doubts_of_verdict(done: Run, since: int) -> list[Doubt]:
    """Return the doubts behind a tested close. One matters if it could change the verdict."""
    position, day = done.position, done.plan.end
    held = Portfolio.of(position.lines(day))
    leeway = min((each.leeway for each in done.last_tests), default=math.inf)
    scales = Scales(position.on_market, held, least=leeway)
    earlier = [
        each._replace(stake=scales.of(each.stake.size)) if each.stake else each
        for each in done.doubts_of_awfs(day)
    ]
    weighing = doubts.Weighing(scales, day)
    events = doubts.of_events(position.on_market, since, position.moment, weighing)
    return [*events, *earlier, *doubts.of_closes(scales, held.lines, day)]


def _report_untested_sessions(done: Run, opening: Opening) -> None:
    """Say if a daily trigger may have been breached on a session that was not tested."""
    index, day, timeline = done.index, done.plan.end, done.timeline
    month, coverage = index.month_in_force(day), timeline.data.coverage
    if not index.method(month).daily_trigger:
        return
    if not coverage:
        if opening.day < index.calendar.shift(day, -1) < opening.tested_from:
            said = f"Only this close is tested, so a breach since {opening.day} would not be seen."
            remedy = "Run check on every session, or give --archive."
            timeline.notices.note(said, remedy=remedy)
        return
    sessions = index.calendar.between(index.dates(month).effective_date, day)[1:]
    runs = itertools.groupby(sessions, timeline.has_closes)
    gaps = [list(days) for is_there, days in runs if not is_there]
    if not gaps:
        return
    missing = [each for gap in gaps for each in gap]
    said = (
        f"{coverage.name} lacks {count(len(missing), 'session')} since the {month} rebalance "
        f"({listing(missing, 3)}), so a breach on those would not be seen"
    )
    typed = for_the_shell("capctl", "archive", coverage.name, "--index", index.id)
    remedy = f"`{typed}` lists the days to fetch."
    reach = stake_policy().unseen_move * math.sqrt(max(map(len, gaps)))
    readings = [each for test in done.last_tests for each in test.readings]
    # After a long gap, or near a limit, a capping that was missed may have moved the weights.
    is_near = any(each.value > each.limit * (1 - reach) for each in readings)
    if is_near or len(missing) * 2 > len(sessions):
        timeline.notices.warn("untested-sessions", f"{said}.", remedy=remedy)
    else:
        timeline.notices.note(f"{said}. The weights are far from their limits.", remedy=remedy)


def _open_on_snapshots(on_market: IndexOnMarket, given: GivenHoldings, start: date) -> Opening:
    prices, snapshots = on_market.timeline.prices, on_market.timeline.snapshots
    if not (prices.covers(start) or any(each.day == start for each in snapshots)):
        too_short = prices and prices.last_day < start
        ends = f" {prices.file} ends on {prices.last_day}." if too_short else ""
        raise InputError(f"There are no closes of {start}.{ends} Give them with --prices.")
    return open_index(on_market, given, start)


def _open_on_archive(on_market: IndexOnMarket, given: GivenHoldings, plan: Plan) -> Opening:
    """Open at the archive's start, and test every close since, so that nothing need be stored.

    Given holdings serve only if they are a fund's own, or if the archive is too short without them.
    """
    index, start, coverage = on_market.index, plan.start, on_market.timeline.data.coverage
    assert coverage is not None
    if not (short := shortfall(on_market, start)):
        since = index.dates(index.month_in_force(start)).effective_date
        funds = [each for each in given.holdings if not (each.stamp or each.is_spare)]
        given = given._replace(
            holdings=[each for each in funds if since <= (each.day or start) <= start]
        )
    opening = open_index(on_market, given, start)
    if short and not opening.held:
        if plan.only_test:
            raise InputError(
                f"{short} Until it does, {index.id}'s weights on {start} are not known. "
                "`capctl archive` lists the days to fetch. Or give its holdings in --current."
            )
        on_market.notices.note(f"{short} Until the next one, capped weights are estimates.")
    return replace(opening, tested_from=max(opening.day, coverage.first_day))


def _scope(opening: Opening, plan: Plan) -> Scope:
    on_market, index = opening.on_market, opening.on_market.index
    first = min([opening.day, *(each.day for each in on_market.timeline.snapshots)])
    through = close_of(index.calendar.shift(plan.end, 1))
    changes = on_market.members.changes(close_of(first), through)
    joiners = [security for _, security, joins in changes if joins]
    return Scope(
        on_market,
        first,
        through=through,
        members=np.union1d(on_market.members.at(close_of(first)), joiners).astype(np.intp),
        last=plan.end,
        # A nightly job has warned of earlier closes already.
        watched=plan.start if plan.only_test else first,
        months=_months_weighted(opening, plan),
    )


def _months_weighted(opening: Opening, plan: Plan) -> list[str]:
    """Return the months of the rebalances that the run must work out for itself."""
    index = opening.on_market.index
    lone_close = plan.only_test and opening.day == plan.start
    months = [] if opening.held or lone_close else [index.month_in_force(opening.day)]
    stored = {each.day for each in opening.pending}
    dates = index.upcoming(opening.settled + timedelta(1))
    while dates.reference_date <= plan.end:
        if dates.effective_date not in stored:
            months.append(dates.month)
        dates = index.dates(index.month_after(dates.month))
    return months


def _warn_of_awfs_on_effective_date(opening: Opening, plan: Plan) -> None:
    on_market, index = opening.on_market, opening.on_market.index
    upcoming, held = index.upcoming(opening.day), opening.held
    if not held or held.stamp or opening.pending or not held.has_factors:
        return
    if held.as_of == upcoming.effective_date < plan.end:
        on_market.notices.warn(
            "current-date",
            f"{held.file} is of the {upcoming.month} rebalance's effective date, and its AWFs are "
            "taken as the new ones.",
            remedy="If they are the old, start a session earlier.",
        )
