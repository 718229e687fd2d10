"""Run an index over a period, from whatever gives its opening, and check the inputs on the way."""

from dataclasses import replace
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.index import caveats, doubts
from capctl.index.opening import Opening, open_index, shortfall
from capctl.index.run import Plan, Run, run
from capctl.index.setting import Setting
from capctl.market import checks
from capctl.market.holdings import GivenHoldings
from capctl.market.moments import close_of


def run_period(setting: Setting, given: GivenHoldings, plan: Plan) -> Run:
    """Run the index as a plan asks, and warn of the doubts that its weights rest on."""
    index = setting.index
    for held in (each for each in given.holdings if each.status_label):
        raise InputError(
            f"{held.file} is a {held.status_label}, so it cannot stand for what {index.id} holds."
        )
    if setting.timeline.data.coverage:
        opening = _open_on_archive(setting, given, plan)
    else:
        opening = _open_on_snapshots(setting, given, plan.start)
    _vet(opening, plan)
    done = run(opening, plan)
    since = index.dates(index.month_in_force(plan.start)).reference_date
    setting.notices.doubt(doubts.of_events(opening.setting, close_of(since), done.position.moment))
    setting.notices.doubt(done.doubts_of_awfs(plan.start))
    return done


def _open_on_snapshots(setting: Setting, given: GivenHoldings, start: date) -> Opening:
    prices, snapshots = setting.timeline.prices, setting.timeline.snapshots
    if not (prices.covers(start) or any(each.day == start for each in snapshots)):
        too_short = prices and prices.last_day < start
        ends = f" {prices.file} ends on {prices.last_day}." if too_short else ""
        raise InputError(f"There are no closes of {start}.{ends} Give them with --prices.")
    return open_index(setting, given, start)


def _open_on_archive(setting: Setting, given: GivenHoldings, plan: Plan) -> Opening:
    """Open at the archive's start, and test every close since, so that nothing need be stored.

    Given holdings serve only if they are a fund's own, or if the archive is too short without them.
    """
    index, start, coverage = setting.index, plan.start, setting.timeline.data.coverage
    assert coverage is not None
    if not (short := shortfall(setting, start)):
        since = index.dates(index.month_in_force(start)).effective_date
        funds = [each for each in given.holdings if not each.stamp]
        given = given._replace(
            holdings=[each for each in funds if since <= (each.day or start) <= start]
        )
    opening = open_index(setting, given, start)
    if short and not opening.held:
        if plan.only_test:
            raise InputError(
                f"{short} Until it does, {index.id}'s weights on {start} are not known. "
                "`capctl archive` lists the days to fetch. Or give its holdings in --current."
            )
        setting.notices.note(f"{short} Until the next one, capped weights are estimates.")
    return replace(opening, tested_from=max(opening.day, coverage.first_day))


def _vet(opening: Opening, plan: Plan) -> None:
    setting, timeline, index = opening.setting, opening.setting.timeline, opening.setting.index
    first = min([opening.day, *(each.day for each in timeline.snapshots)])
    span = close_of(first), close_of(index.calendar.shift(plan.end, 1))
    checks.refuse_strangers(timeline, first, plan.end)
    setting.members.comment(*span)
    joiners = [security for _, security, joins in setting.members.changes(*span) if joins]
    members = np.union1d(setting.members.at(span[0]), joiners).astype(np.intp)
    caveats.vet_parent(setting)
    caveats.vet_actions(setting, members, *span)
    # A nightly job has warned of earlier closes already.
    checks.vet_prices(timeline, members, first, plan.end, plan.start if plan.only_test else first)
    upcoming, held = index.upcoming(opening.day), opening.held
    if not held or held.stamp or opening.pending or not held.has_factors:
        return
    if held.as_of == upcoming.effective_date < plan.end:
        setting.notices.warn(
            "current-date",
            f"{held.file} is of the {upcoming.month} rebalance's effective date, and its AWFs are "
            "taken as the new ones. If they are the old, start a session earlier.",
        )
