"""history and check: the commands that follow an index between rebalances."""

from collections.abc import Sequence
from datetime import date
from functools import cache
from pathlib import Path

import pandas as pd

from capctl.analysis.backtest import Backtest
from capctl.commands.builders import Builders
from capctl.commands.every_index import each_that_runs, indices_asked
from capctl.commands.index_builder import IndexBuilder
from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.index.close_warnings import warn_of_closes
from capctl.index.levels import IndexHistory
from capctl.index.period import run_period
from capctl.index.run import Plan, Run
from capctl.index.triggers import Check, Test, secondary_due
from capctl.rulebook import catalogue
from capctl.rulebook.index import Index
from capctl.rulebook.schedule import month_of


def run_index(builder: IndexBuilder, index: Index, plan: Plan) -> Run:
    on_market, archive = builder.for_period(index, plan.start, plan.end), builder.market.archive
    if archive and (plan.only_test or plan.start < archive.first_day):
        archive.require(plan.start, on_market.timeline.data)
    return run_period(on_market, builder.holdings(on_market, plan.start), plan)


def _require_running(index: Index, day: date) -> None:
    if day < index.first_day:
        raise InputError(f"{index.id} has no rules for {day}. They begin on {index.first_day}.")


def _refuse_idle_requests(index: Index, days: Sequence[date], first: date, last: date) -> None:
    for day in days:
        rule = index.secondary(month_of(day))
        if not (rule and rule.on_request and first <= day <= last and day in index.calendar):
            raise InputError(f"--request {day}: {index.id} has no check on request that day.")


def _period(builder: IndexBuilder, index: Index) -> tuple[date, date]:
    """Return the first and last session of an index's history."""
    request, market = builder.inputs.request, builder.market
    prices, archive, start = market.given.prices, market.archive, request.start
    if not archive and (not prices or prices.undated):
        raise InputError(
            "history needs daily closes with their dates: give --archive, --prices or --data."
        )
    file, ends = (archive.name, archive.last_day) if archive else (prices.file, prices.last_day)
    start = start or (archive.first_day if archive else market.snapshots.first_day(index))
    first = index.calendar.on_or_after(start)
    last = index.calendar.on_or_before(request.end or ends)
    if index.via_family and first < index.first_day <= last:
        first = index.calendar.on_or_after(index.first_day)
        builder.inputs.notices.note(
            f"{index.id}'s rules begin later than its family's, so it starts on {first}."
        )
    _require_running(index, first)
    if last < first:
        raise InputError(f"There are no sessions from {start} to {request.end or last}.")
    if last > ends:
        raise InputError(f"{file} ends on {ends}, before --end {request.end}.")
    _refuse_idle_requests(index, request.request, first, last)
    return first, last


def _history_of(builder: IndexBuilder, index: Index, proformas: bool) -> IndexHistory:
    inputs, request = builder.inputs, builder.inputs.request
    first, last = _period(builder, index)

    def report(day: date) -> None:
        inputs.progress(index.id, max((day - first).days, 0) / max((last - first).days, 1))

    plan = Plan(first, last, request.request, proformas=proformas, progress=report)
    result = IndexHistory(run_index(builder, index, plan), request.base_level, request.withholding)
    warn_of_closes(result)
    if not len(result.run.timeline.dividends):
        inputs.notices.record(
            "No dividends are given in --actions, so the total return is only the price return."
        )
    return result


def histories_of(
    inputs: Inputs, indices: Sequence[Index], *, proformas: bool = False
) -> list[IndexHistory]:
    """Run each index over the period. With `proformas`, each rebalance gets its current weights."""
    builders = Builders(inputs, indices)

    def work(index: Index, proformas: bool) -> IndexHistory:
        return _history_of(builders.of(index), index, proformas)

    return list(each_that_runs(inputs, work, ((index, proformas) for index in indices)))


def history(inputs: Inputs, *, proformas: bool = False) -> list[Backtest]:
    """Return each index's history, with that of --benchmark over the same sessions."""
    benchmark = inputs.request.benchmark and _benchmark(inputs.request.benchmark)
    indices = indices_asked(
        inputs, lambda each, index: each.for_period(index, *_period(each, index))
    )
    histories = histories_of(inputs, indices, proformas=proformas)
    if not benchmark:
        return [Backtest(each, label=each.index.label) for each in histories]

    # What was given of the index itself is not the benchmark's.
    named = (each for each in inputs.request.current if not isinstance(each, pd.DataFrame))
    current = [each for each in named if Path(each).is_dir()]
    if any(each.id == benchmark.id and each.label != each.id for each in indices):
        current = []

    @cache
    def over(start: date, end: date) -> IndexHistory:
        own = inputs.given(start=start, end=end, members=None, request=(), current=current)
        return _history_of(Builders(own, [benchmark]).of(benchmark), benchmark, proformas=False)

    if any(each.calendar.name != benchmark.calendar.name for each in indices):
        raise InputError(f"--benchmark {benchmark.id} has another calendar than the index.")
    return [
        Backtest(each, over(each.sessions[0], each.sessions[-1]), each.index.label, benchmark.id)
        for each in histories
    ]


def _benchmark(name: str) -> Index:
    index, *others = catalogue.find([name])
    if others:
        raise InputError(f"--benchmark takes one index, and not {name}.")
    return index


def check(inputs: Inputs) -> list[Check]:
    """Test one close of each index against its triggers."""
    if inputs.request.subjects or inputs.request.on is None:
        raise InputError("Give --index and --on to test a close, or a file and --limits.")

    def day_of(index: Index) -> date:
        return inputs.request.close_to_test(index.calendar) or date.today()

    def checked(index: Index, day: date) -> Check:
        found = Check(index.id, index.title, day, _tests(builders.of(index), index, day))
        inputs.notices.doubt(doubt for each in found.rebalances for doubt in each.doubts)
        return found

    indices = indices_asked(
        inputs, lambda each, index: each.for_period(index, day_of(index), day_of(index))
    )
    builders = Builders(inputs, indices)
    return list(each_that_runs(inputs, checked, ((index, day_of(index)) for index in indices)))


def _tests(builder: IndexBuilder, index: Index, day: date) -> Sequence[Test]:
    _require_running(index, day)
    if day not in index.calendar:
        return [Test(f"{day} is not a session, so there is no close to test.")]
    secondary = secondary_due(index, day, requested=True)
    if isinstance(secondary, list) and not index.method(index.month_in_force(day)).daily_trigger:
        return secondary or [Test(f"This session is not tested: {index.id} has no trigger then.")]
    _refuse_idle_requests(index, earlier := builder.inputs.request.request, date.min, day)
    return run_index(builder, index, Plan(day, day, [*earlier, day], only_test=True)).last_tests
