"""history and check: the jobs that follow an index between rebalances."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.index import caveats
from capctl.index.levels import History
from capctl.index.opening import Opening, open_index
from capctl.index.proforma import Rebalance
from capctl.index.run import Plan, Run
from capctl.index.setting import Setting
from capctl.index.triggers import Test, secondary_due
from capctl.jobs.holdings_files import Given
from capctl.jobs.job import Job
from capctl.jobs.timelines import Timelines
from capctl.market import checks
from capctl.market.moments import close_of
from capctl.rulebook.index import Index
from capctl.rulebook.schedule import month_of
from capctl.words import listing


@dataclass(frozen=True)
class Check:
    index: str
    title: str
    day: date | None
    tests: Sequence[Test]

    @property
    def breached(self) -> bool:
        return any(test.breached for test in self.tests)

    @property
    def rebalances(self) -> list[Rebalance]:
        return [test.result for test in self.tests if test.result]


def _require_running(index: Index, day: date) -> None:
    if day < index.first_day:
        raise InputError(f"{index.id} has no rules for {day}. They begin on {index.first_day}.")


def _holdings(timelines: Timelines, setting: Setting, day: date) -> Given:
    given, index = timelines.given_to(setting, day), setting.index
    for held in given.holdings:
        if what := timelines.current.pretence(held):
            raise InputError(
                f"{held.file} is a {what}, so it cannot stand for what {index.id} holds."
            )
    return given


def _open_on_snapshots(timelines: Timelines, index: Index, plan: Plan) -> Opening:
    snapshots = timelines.snapshots.for_period(index, plan.start, plan.end)
    setting = timelines.setting(index, snapshots, plan.start)
    prices, given = setting.timeline.prices, _holdings(timelines, setting, plan.start)
    if not (prices.covers(plan.start) or any(each.day == plan.start for each in snapshots)):
        ends = (
            f" {prices.file} ends on {prices.last_day}."
            if prices and prices.last_day < plan.start
            else ""
        )
        raise InputError(f"There are no closes of {plan.start}.{ends} Give them with --prices.")
    return open_index(setting, given.holdings, plan.start, named=given.named)


def _open_on_archive(timelines: Timelines, setting: Setting, start: date) -> Opening:
    """Every close since the opening is tested, so nothing need be stored.

    What is stored serves only if it is a fund's own file, or the archive is too short without it.
    """
    index, archive = setting.index, timelines.archive
    assert archive is not None
    given, named = _holdings(timelines, setting, start)
    if not archive.shortfall(index, start):
        since = index.dates(index.month_in_force(start)).effective_date
        given = [held for held in given if not held.stamp and since <= (held.day or start) <= start]
    opening = open_index(setting, given, start, named=named)
    first = archive.first_day if given else opening.day
    return replace(opening, tested_from=max(opening.day, first))


def run(timelines: Timelines, index: Index, plan: Plan) -> Run:
    if archive := timelines.archive:
        derived = archive.between(archive.lead_in(index, plan.start), plan.end)
        if plan.only_test or plan.start < archive.first_day:
            archive.require(plan.start, derived)
        setting = timelines.setting(index, derived, plan.start)
        opening = _open_on_archive(timelines, setting, plan.start)
        if not opening.held and (short := archive.shortfall(index, plan.start)):
            if plan.only_test:
                raise InputError(f"{short} Add those files, or give its holdings in --current.")
            setting.notices.note(short)
    else:
        opening = _open_on_snapshots(timelines, index, plan)
    snapshots = opening.setting.timeline.snapshots
    setting, timeline = opening.setting, opening.setting.timeline
    first = min([opening.day, *(each.day for each in snapshots)])
    span = close_of(first), close_of(index.calendar.shift(plan.end, 1))
    checks.refuse_strangers(timeline, first, plan.end)
    setting.members.comment(*span)
    joiners = [security for _, security, joins in setting.members.changes(*span) if joins]
    members = np.union1d(setting.members.at(span[0]), joiners).astype(np.intp)
    caveats.vet_actions(setting, members, *span)
    # A nightly job has said its piece about earlier closes already.
    checks.vet_prices(timeline, members, first, plan.end, plan.start if plan.only_test else first)
    upcoming, held = index.upcoming(opening.day), opening.held
    if (
        held
        and held.has_factors
        and held.as_of == upcoming.effective_date < plan.end
        and not (held.stamp or opening.pending)
    ):
        setting.notices.warn(
            "current-date",
            f"{held.file} is of the {upcoming.month} rebalance's effective date, and its AWFs are "
            "taken as the new ones. If they are the old, start a session earlier.",
        )
    return Run(opening, plan)


def history(
    job: Job,
    indices: Sequence[Index],
    start: date | None,
    end: date | None,
    *,
    base_level: float,
    withholding: float,
    requests: Collection[date] = (),
    proformas: bool = False,
) -> list[History]:
    timelines = Timelines(job, indices)
    prices, archive = timelines.prices, timelines.archive
    if not archive and (not prices or prices.undated):
        raise InputError(
            "history needs daily closes with their dates: give --archive, --prices or --data."
        )
    file, ends = (archive.name, archive.last_day) if archive else (prices.file, prices.last_day)
    if not 0 < base_level < 1e15 or not 0 <= withholding <= 1:
        raise InputError("--base-level must be above zero, and --withholding from 0% to 100%.")
    results = []
    for index in indices:
        first = index.calendar.on_or_after(
            start or (archive.first_day if archive else timelines.snapshots.first_day(index))
        )
        last = index.calendar.on_or_before(end or ends)
        if index.via_family and first < index.first_day <= last:
            first = index.calendar.on_or_after(index.first_day)
            job.notices.note(
                f"{index.id}'s rules begin later than its family's, so it starts on {first}."
            )
        _require_running(index, first)
        if last < first:
            raise InputError(f"There are no sessions from {start or first} to {end or last}.")
        if last > ends:
            raise InputError(f"{file} ends on {ends}, before --end {end}.")
        for day in requests:
            rule = index.secondary(month_of(day))
            if not (rule and rule.on_request and first <= day <= last and day in index.calendar):
                raise InputError(f"--request {day}: {index.id} has no check on request that day.")

        def report(day: date, name: str = index.id, first: date = first, last: date = last) -> None:
            job.progress(name, max((day - first).days, 0) / max((last - first).days, 1))

        plan = Plan(first, last, requests, proformas=proformas, progress=report)
        results.append(History(run(timelines, index, plan), base_level, withholding))
        results[-1].report_gaps()
        if not len(results[-1].run.timeline.dividends):
            job.notices.note(
                "No dividends are given in --actions, so the total return is only the price return."
            )
    return results


def check(job: Job, indices: Sequence[Index], day: date) -> list[Check]:
    timelines = Timelines(job, indices)
    return [
        Check(index.id, f"{index.id}  {index.name}", day, _tests(timelines, index, day))
        for index in indices
    ]


def _tests(timelines: Timelines, index: Index, day: date) -> Sequence[Test]:
    _require_running(index, day)
    if day not in index.calendar:
        return [Test(f"{day} is not a session, so there is no close to test.")]
    secondary = secondary_due(index, day, requested=True)
    if isinstance(secondary, list) and not index.method(index.month_in_force(day)).daily_trigger:
        return secondary or [Test(f"This session is not tested: {index.id} has no trigger then.")]
    done = run(timelines, index, Plan(day, day, requests=[day], only_test=True))
    lines = done.position.lines(day)
    if len(stale := lines.ticker[(lines.quoted < day.toordinal()) & (lines.price >= 0)]):
        timelines.job.notices.warn(
            "carried-close",
            f"{done.timeline.prices.file} is missing closes of {day}, which carry forward: "
            f"{listing(stale, 30)}.",
        )
    return done.last_tests
