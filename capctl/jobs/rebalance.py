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
from capctl.index.proforma import Rebalance
from capctl.index.rebalance import rebalance as weigh_quarter
from capctl.index.setting import Setting
from capctl.jobs import announcements
from capctl.jobs.current import current
from capctl.jobs.job import Job
from capctl.jobs.price_files import prices_named
from capctl.jobs.timelines import Timelines
from capctl.market import checks, splits
from capctl.market.holdings import FORECAST, Holdings
from capctl.market.moments import close_of, taken_in
from capctl.market.restating import restated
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
            f"{archive.name} begins on {archive.first_day}. For the {dates.month} rebalance it "
            f"must go back to the reference date, {reference}."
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
    held, given = current(timelines, setting, dates, day)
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
