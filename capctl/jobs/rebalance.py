"""rebalance, compare and headroom: the jobs that weight one quarter."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capctl.analysis.compare import Comparison
from capctl.errors import InputError
from capctl.index import caveats
from capctl.index.opening import newest, open_index, snapshot_awfs
from capctl.index.position import Position
from capctl.index.proforma import Rebalance
from capctl.index.rebalance import rebalance as weigh_quarter
from capctl.index.run import Plan, Run
from capctl.index.setting import Setting
from capctl.jobs import announcements
from capctl.jobs.job import Job
from capctl.jobs.price_files import prices_named
from capctl.jobs.timelines import Timelines
from capctl.market import checks, splits
from capctl.market.holdings import FORECAST, Holdings
from capctl.market.moments import close_of, taken_in
from capctl.market.restating import identified, restated
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.rulebook.index import Dates, Index, rebalances
from capctl.words import listing


class Quarter(NamedTuple):
    setting: Setting
    result: Rebalance
    # The result without the shocks, if there are any.
    base: Rebalance | None
    # The index at the prices' day, and the file from which that was brought forward.
    held: Holdings | None
    given: Holdings | None
    # The same market, with all the past closes that were asked for.
    past: Timeline


def rebalance(
    job: Job, indices: Sequence[Index], when: str, shocks: Mapping[str, float] | None = None
) -> list[Rebalance]:
    return [each.result for each in quarters(job, indices, when, shocks)]


def quarters(
    job: Job,
    indices: Sequence[Index],
    when: str,
    shocks: Mapping[str, float] | None = None,
    history: int = 0,
) -> list[Quarter]:
    """`shocks` are price moves by ticker, as fractions. `history` is sessions of closes to read."""
    timelines, job.scenario = Timelines(job, indices), dict(shocks or {})
    is_next, before = when.strip().lower() == "next", set[str]()
    # An archive's file of an effective date has that rebalance in it already.
    today = timelines.archive.last_day + timedelta(1) if timelines.archive else job.options.as_of
    results = []
    for index, dates in rebalances(indices, when, notices=job.notices, today=today):
        setting, counted = _setting(timelines, index, dates, 0, is_next=is_next)
        if job.options.add or job.options.delete:
            eve = close_of(dates.effective_date)
            before |= set(
                map(key_of, setting.timeline.described(setting.members.at(eve), eve).ticker)
            )
            announcements.refuse_strangers(job, setting.timeline.market(eve))
        results.append(_rebalance(timelines, setting, dates, counted))
        if history and timelines.archive:
            with job.notices.unsaid():
                past = _setting(timelines, index, dates, history, is_next=is_next)[0].timeline
            results[-1] = results[-1]._replace(past=past)
    if shocks or job.options.add or job.options.delete:
        announcements.refuse_idle(job, [each.result for each in results], before)
    return sorted(results, key=lambda each: each.result.index.id)


def _setting(
    timelines: Timelines, index: Index, dates: Dates, history: int, *, is_next: bool
) -> tuple[Setting, date]:
    """Also the day of the newest members and share counts."""
    reference, archive = dates.reference_date, timelines.archive
    if archive is None:
        snapshots = timelines.snapshots.for_rebalance(index, dates, is_next=is_next)
        return timelines.setting(index, snapshots, reference, dates.first_open), snapshots[-1].day
    if archive.first_day > reference:
        raise InputError(
            f"{archive.name} begins on {archive.first_day}. For the {dates.month} "
            f"rebalance it must "
            f"go back to the reference date, {reference}."
        )
    day = min(reference, archive.last_day)
    # Given holdings are brought forward through the splits since their day.
    dated = [held.day for held in timelines.given[index.id].holdings if held.day and not held.stamp]
    start = min(
        archive.lead_in(index, day), day - timedelta(history * 3 // 2), max(dated, default=day)
    )
    derived = archive.between(start, dates.first_open)
    return timelines.setting(index, derived, reference, dates.first_open), derived.last_day


def _rebalance(timelines: Timelines, setting: Setting, dates: Dates, counted: date) -> Quarter:
    job, moment, timeline = timelines.job, taken_in(dates.first_open), setting.timeline
    first, last = timeline.snapshots[0], timeline.snapshots[-1]
    day = caveats.price_date(setting, dates.reference_date, prices_named=prices_named(job))
    since = min(first.day, dates.reference_date)
    checks.refuse_strangers(timeline, first.day, dates.first_open)
    setting.members.comment(close_of(since), moment)
    members = setting.members.at(moment)
    caveats.vet_ownership(setting, dates.month)
    caveats.vet_actions(setting, members, close_of(since), moment)
    caveats.note_near_misses(setting, dates, members)
    checks.vet_prices(timeline, members, since, max(dates.first_open, last.day), since)
    given = _given(timelines, setting, dates, day)
    held = _brought_to(setting, given, day) if given else snapshot_awfs(setting, date.max)
    if timelines.archive and not held:
        held = _run_up_to(timelines, setting, dates, day)
    result = weigh_quarter(setting, dates, held, day, _by_company(setting, moment, job.scenario))
    if given:
        splits.warn_of_share_jumps(
            restated(timeline, given, moment), result.new.lines, last.file, job.notices
        )
    forecast = {FORECAST} if caveats.is_forecast(setting, result, dates, counted) else set()
    base = weigh_quarter(setting, dates, held, day) if job.scenario else None
    return Quarter(
        setting, replace(result, status=result.status | forecast), base, held, given, timeline
    )


def _run_up_to(timelines: Timelines, setting: Setting, dates: Dates, day: date) -> Holdings | None:
    """The index just before the rebalance, at that day's closes, by running it from the last."""
    assert timelines.archive is not None
    if setting.index.month_before(dates.month) is None:
        return None
    if short := timelines.archive.shortfall(setting.index, day):
        setting.notices.warn(
            f"{short} Without those files or --current, there are no current weights."
        )
        return None
    opening = open_index(setting, [], day, named=False)
    plan = Plan(day, day, only_test=day == dates.reference_date)
    run = Run(replace(opening, tested_from=opening.day), plan)
    # Members that come and go before the effective date are not this rebalance's trades.
    run.position.advance(close_of(setting.index.upcoming(day).effective_date))
    return run.position.holdings(day)


def _given(timelines: Timelines, setting: Setting, dates: Dates, day: date) -> Holdings | None:
    """The newest holdings from before the rebalance."""
    index, warn = setting.index, setting.notices.warn
    every, named = timelines.given_to(setting, day)
    if (
        timelines.archive
        and not named
        and not timelines.archive.shortfall(index, dates.reference_date)
    ):
        every = [held for held in every if not held.stamp]
    earlier = [held for held in every if (held.day or date.min) < dates.effective_date]
    if (held := newest(earlier or [each for each in every if named or not each.stamp])) is None:
        return None
    before = index.month_before(dates.month)
    if what := timelines.current.pretence(held):
        warn(f"{held.file} is a {what}, so the current weights are not {index.id}'s own.")
    # A fund has traded by the effective date's close. A pro-forma of that date is this one again.
    if held.day and held.day + timedelta(not held.stamp) > dates.effective_date:
        warn(
            f"{held.file} is as of {held.day}, when the {dates.month} rebalance had been made, so "
            "the changes and trades are not those of that rebalance."
        )
    elif held.day and before and held.day < index.dates(before).effective_date:
        warn(
            f"{held.file} is as of {held.day}, before the {before} rebalance, so the current "
            "weights and the turnover are not those of today's index."
        )
    timeline, archive = setting.timeline, timelines.archive
    held = identified(
        timeline, held, close_of(archive.last_day if archive else timeline.snapshots[0].day)
    )
    if archive and not held.day:
        # Only members and counts can show that an undated file is of another quarter.
        ours = set(held.lines.security.tolist())
        now = close_of(min(archive.last_day, dates.effective_date))
        if odd := ours.symmetric_difference(setting.members.at(now).tolist()):
            names = listing(sorted(timeline.facts.ticker.at(np.array(list(odd)), now)))
            warn(
                f"{held.file} has no date, and differs from {index.id}'s members in {archive.name} "
                f"by {names}, so it may be of another quarter. Put its date in its name."
            )
    return held


def _brought_to(setting: Setting, held: Holdings, day: date) -> Holdings:
    """An index's own counts take in the changes since. A fund's are what they are."""
    through = close_of(day)
    changes = setting.timeline.actions.between(held.moment, through).only(
        "add", "delete", "move", "shares", "iwf"
    )
    if not (held.has_factors and len(changes) and (held.lines.shares > 0).all()):
        return held
    position = Position(setting.holding([held]), held.moment, through)
    position.hold(held, day)
    position.advance(through)
    return replace(position.holdings(day), file=held.file, stamp=held.stamp)


def _by_company(setting: Setting, moment: int, shocks: Mapping[str, float]) -> dict[str, float]:
    """A company's share classes move together."""
    lines = setting.timeline.market(moment)
    factors: dict[str, float] = {}
    for ticker, move in shocks.items():
        for company in lines.company[
            np.array([key_of(each) == key_of(ticker) for each in lines.ticker])
        ]:
            if factors.setdefault(company, 1 + move) != 1 + move:
                raise InputError(
                    f"--shock moves a whole company, and {company} is given two moves."
                )
            if len(classes := lines.ticker[lines.company == company]) > 1:
                setting.notices.note(f"The shock to {ticker} moves {listing(classes)} alike.")
    return factors


def compare(
    job: Job,
    names: Sequence[str],
    when: str,
    methods: Sequence[str],
    rulebooks: Sequence[str | os.PathLike[str]],
    shocks: Mapping[str, float] | None = None,
) -> list[Comparison]:
    """Methods come before rulebooks. One alone is compared with the rules in force."""
    sides: list[tuple[str | os.PathLike[str] | None, str | None]]
    if len(methods) == 2 and len(rulebooks) == 1:
        sides = [(rulebooks[0], method) for method in methods]
    else:
        sides = [*((None, method) for method in methods), *((rules, None) for rules in rulebooks)]
    if not 1 <= len(sides) <= 2:
        raise InputError(
            "compare takes two of --method and --rules, or one to set against the rules in force."
        )
    first, (rules, method) = sides[0] if sides[1:] else (None, None), sides[-1]
    second = job.indices_under(names, rules, method)
    # An index that only the user's rulebook defines is taken from there on both sides.
    own = (
        rules
        if first[0] is None and rules and not all(each.overruled for each in second)
        else first[0]
    )
    one = job.indices_under(names or [index.id for index in second], own, first[1])
    a, b = rebalance(job, one, when, shocks), rebalance(job, second, when, shocks)
    if len(a) != len(b):
        raise InputError("The two sides have different indices. Name them with --index.")
    return [
        Comparison(x, y, _label(x, y, first[0]), _label(y, x, rules))
        for x, y in zip(a, b, strict=True)
    ]


def _label(side: Rebalance, other: Rebalance, rules: str | os.PathLike[str] | None) -> str:
    name = side.stamp.method
    return f"{name} ({Path(rules).name})" if rules and name == other.stamp.method else name
