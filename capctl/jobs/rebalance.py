"""rebalance, compare and headroom: the jobs that weight one quarter."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from capctl.analysis.compare import Comparison
from capctl.errors import InputError
from capctl.index import caveats
from capctl.index.opening import newest, snapshot_awfs
from capctl.index.position import Position
from capctl.index.proforma import Rebalance
from capctl.index.rebalance import rebalance as weigh_quarter
from capctl.index.setting import Setting
from capctl.jobs.job import Job
from capctl.jobs.price_files import prices_named
from capctl.jobs.timelines import Timelines
from capctl.market import checks, splits
from capctl.market.holdings import FORECAST, Holdings
from capctl.market.moments import close_of, taken_in
from capctl.market.restating import identified, restated
from capctl.market.tickers import key_of
from capctl.rulebook.index import Dates, Index, rebalances
from capctl.words import listing, suggestion


def rebalance(
    job: Job, indices: Sequence[Index], when: str, shocks: Mapping[str, float] | None = None
) -> list[Rebalance]:
    """`shocks` are price moves by ticker, as fractions."""
    timelines, job.scenario = Timelines(job, indices), dict(shocks or {})
    results = [
        _rebalance(timelines, index, dates, is_next=when.strip().lower() == "next")
        for index, dates in rebalances(indices, when, notices=job.notices)
    ]
    members = {
        key_of(ticker): None for each in results if shocks for ticker in each.new.lines.ticker
    }
    for ticker in job.scenario:
        if key_of(ticker) not in members:
            raise InputError(
                f"--shock {ticker}: it is not in {listing(each.id for each in indices)}."
                + suggestion(ticker, members)
            )
    return sorted(results, key=lambda result: result.index.id)


def _rebalance(timelines: Timelines, index: Index, dates: Dates, *, is_next: bool) -> Rebalance:
    job, moment = timelines.job, taken_in(dates.first_open)
    snapshots = timelines.snapshots.for_rebalance(index, dates, is_next=is_next)
    setting = timelines.setting(index, snapshots, dates.reference_date)
    timeline, first = setting.timeline, min(snapshots[0].day, dates.reference_date)
    day = caveats.price_date(setting, dates.reference_date, prices_named=prices_named(job))
    checks.refuse_strangers(timeline, snapshots[0].day, dates.first_open)
    setting.members.comment(close_of(first), moment)
    members = setting.members.at(moment)
    caveats.vet_ownership(setting, dates.month)
    caveats.vet_actions(setting, members, close_of(first), moment)
    caveats.note_near_misses(setting, dates, members)
    checks.vet_prices(timeline, members, first, max(dates.first_open, snapshots[-1].day), first)
    given = _given(timelines, setting, dates)
    held = _brought_to(setting, given, day) if given else snapshot_awfs(setting, date.max)
    result = weigh_quarter(setting, dates, held, day, _by_company(setting, moment, job.scenario))
    if given:
        then = restated(timeline, given, moment)
        splits.warn_of_share_jumps(then, result.new.lines, snapshots[-1].file, job.notices)
    if caveats.is_forecast(setting, result, dates):
        return replace(result, status=result.status | {FORECAST})
    return result


def _given(timelines: Timelines, setting: Setting, dates: Dates) -> Holdings | None:
    """The newest holdings from before the rebalance."""
    index, warn = setting.index, setting.notices.warn
    every, named = timelines.given[index.id]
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
    return identified(setting.timeline, held, close_of(setting.timeline.snapshots[0].day))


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
    return replace(position.holdings(day), file=held.file)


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
