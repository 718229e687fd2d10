"""history and check: the jobs that follow an index between rebalances."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.index.engine import Engine
from capctl.index.levels import History
from capctl.index.opening import open_index
from capctl.index.proforma import Rebalance
from capctl.index.run import Plan, Run
from capctl.index.triggers import Test, hold_against, secondary_due
from capctl.inputs.holdings import HOLDINGS, read_holdings
from capctl.jobs.job import Job
from capctl.jobs.markets import Markets
from capctl.jobs.price_files import prices_named
from capctl.market.actions import moment
from capctl.market.holdings import Holdings
from capctl.rulebook import catalogue
from capctl.rulebook.index import Index
from capctl.rulebook.policy import legal_limits
from capctl.rulebook.schedule import month_of
from capctl.tables.reader import Source
from capctl.words import listing, percent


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
    if month_of(day) < index.first_month:
        raise InputError(f"{index.id} has no rules for {day}. They begin in {index.first_month}.")


def _run(markets: Markets, index: Index, plan: Plan) -> Run:
    market = markets.for_day(index, plan.start)
    given, outright = markets.holdings(index)
    opening = open_index(market, given, plan.start, plan.end, fallback=outright)
    snapshot, prices = market.snapshot, market.prices
    as_of = snapshot.as_of or plan.start
    own_closes = len(snapshot.lines) and (
        as_of >= plan.start if snapshot.date_inferred else as_of == plan.start
    )
    if not (prices.covers(plan.start) or own_closes):
        has = (
            f" {prices.file} ends on {prices.last_day}."
            if prices and prices.last_day < plan.start
            else ""
        )
        raise InputError(f"There are no closes of {plan.start}.{has} Give them with --prices.")
    market.refuse_strangers(given, opening.day, plan.end)
    return Engine(market, opening, replace(plan, refresh=partial(markets.for_quarter, index))).go()


def history(
    job: Job,
    indices: Sequence[Index],
    start: date | None,
    end: date | None,
    *,
    base_level: float,
    withholding: float,
    requests: Collection[date] = (),
    watch: bool = False,
    progress: Callable[[str, float], None] = lambda index, done: None,
) -> list[History]:
    markets = Markets(job, indices)
    prices = markets.prices
    if not prices or prices.undated:
        raise InputError("history needs daily closes with their dates: give --prices or --data.")
    if not 0 < base_level < 1e15 or not 0 <= withholding <= 1:
        raise InputError("--base-level must be above zero, and --withholding from 0% to 100%.")
    results = []
    for index in indices:
        first = index.calendar.on_or_after(start or markets.first_day(index))
        last = index.calendar.on_or_before(end or prices.last_day)
        _require_running(index, first)
        if last < first:
            raise InputError(f"There are no sessions from {start or first} to {end or last}.")
        if last > prices.last_day:
            raise InputError(f"{prices.file} ends on {prices.last_day}, before --end {end}.")
        for day in requests:
            rule = index.secondary(month_of(day))
            if not (rule and rule.on_request and first <= day <= last and day in index.calendar):
                raise InputError(f"--request {day}: {index.id} has no check on request that day.")

        def report(day: date, name: str = index.id, first: date = first, last: date = last) -> None:
            progress(name, max((day - first).days, 0) / max((last - first).days, 1))

        run = _run(
            markets, index, Plan(first, last, requests=requests, watch=watch, progress=report)
        )
        if np.isnan(run.levels).any():
            raise InputError(
                f"{index.id} needs a price and a share count for each line on {first}."
            )
        results.append(History(run, base_level, withholding))
    return results


def check(job: Job, indices: Sequence[Index], day: date) -> list[Check]:
    markets = Markets(job, indices)
    return [
        Check(index.id, f"{index.id}  {index.name}", day, _tests(markets, index, day))
        for index in indices
    ]


def _tests(markets: Markets, index: Index, day: date) -> Sequence[Test]:
    _require_running(index, day)
    if day not in index.calendar:
        return [Test(f"{day} is not a session, so there is no close to test.")]
    secondary = secondary_due(index, day, requested=True)
    if isinstance(secondary, list) and not index.method(index.month_in_force(day)).daily_trigger:
        return secondary or [Test(f"This session is not tested: {index.id} has no trigger then.")]
    return _run(markets, index, Plan(day, day, requests=[day], only_test=True)).last_tests


def check_law(
    job: Job, names: Sequence[str], day: date | None, law: str, file: Source | None
) -> list[Check]:
    """Test a holdings file, or an index at one close, against a legal limit."""
    options, laws = job.options, legal_limits()
    if law not in laws:
        raise InputError(f"--limits must be {listing(laws, last='or')}, not {law}.")
    test = partial(hold_against, f"Limits of {law}", laws[law])
    sources = [each for each in (file, *options.current, options.snapshot) if each is not None]
    indices = job.indices(names) if names else []
    markets = Markets(job, indices)
    as_it_stands = file is not None or (
        options.current and not prices_named(job) and options.snapshot is None
    )
    if indices and day and not as_it_stands:
        if day not in indices[0].calendar:
            raise InputError(f"{day} is not a session, so there is no close to test.")
        runs = [_run(markets, index, Plan(day, day, only_test=True)) for index in indices]
        return [
            Check(
                run.index.id,
                f"{run.index.id}  {run.index.name}",
                day,
                [test(run.last_lines, run.last_lines.fmc * run.last_lines.awf)],
            )
            for run in runs
        ]
    if not sources:
        raise InputError("--limits needs a holdings file, or else --index and --on.")
    everything = job.read(sources[0], HOLDINGS, read_holdings)
    wanted = {name for index in indices for name in index.names}
    checks = []
    for held in [each for each in everything if each.index.upper() in wanted] or everything:
        weights, as_of = _weights(markets, held, day)
        if abs(held.invested - 1) > 5e-5:
            job.notices.note(
                f"Equities are {percent(held.invested)} of {held.file}, and count as that."
            )
        subject = f"{held.index} in {held.file}" if held.index else held.file
        checks.append(Check(held.index, subject, as_of, [test(held.lines, weights, held.invested)]))
    return checks


def _weights(markets: Markets, held: Holdings, day: date | None) -> tuple[Floats, date | None]:
    """The file's own weights, or with --prices those of a later close."""
    lines, as_of = held.lines, held.stamp.reference_date if held.stamp else held.as_of
    if not prices_named(markets.job):
        if day and as_of and day != as_of:
            markets.job.notices.warn(
                f"{held.file} is valued as of {as_of}. For {day}, give --prices."
            )
        return (
            held.weights_at(lines) if np.isnan(held.weights).any() else held.weights
        ), as_of or day
    prices = markets.prices.dated(day or date.today())
    day = day or prices.last_day
    closes = prices.on(day, lines.key)
    if (unvalued := np.isnan(closes * lines.index_shares)).any():
        raise InputError(
            f"There is no close of {day}, or no share count, for {listing(lines.ticker[unvalued])}."
        )
    values = closes * lines.index_shares
    known = moment(held.as_of or day)
    if held.stamp:
        known = held.stamp.last_moment(catalogue.calendar_of(held.index))
    for action in markets.actions.between(known, moment(day)):
        if action.kind == "split" and action.key in lines.row_of:
            values[lines.row_of[action.key]] *= action.value
    return values, day
