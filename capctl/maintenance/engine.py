"""Run an index through time. `history` runs a period; `check` runs up to one close.

Between two stops nothing changes but prices, so each such stretch is one array operation. A stop
is any session after whose close something is decided or takes effect.
"""

import bisect
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.maintenance.opening import Opening
from capctl.maintenance.position import Event, Pending, Position
from capctl.maintenance.scheduled import scheduled_rebalance
from capctl.maintenance.tape import Tape
from capctl.maintenance.triggers import Close, Test
from capctl.market.actions import moment
from capctl.market.holdings import EVE, Holdings
from capctl.market.lines import Lines
from capctl.rebalancing.market import Market
from capctl.rebalancing.result import Rebalance
from capctl.rebalancing.weights import weigh_lines
from capctl.rulebook.index import Dates, Index
from capctl.weighting.limits import Limit, above
from capctl.words import listing


@dataclass(frozen=True)
class Plan:
    start: date
    end: date
    # The inputs of a quarter that has a snapshot of its own.
    refresh: Callable[[str], Market | None] = lambda month: None
    # The sessions on which a secondary check is asked for.
    requests: Collection[date] = ()
    # Test the closes as they are given: assume no weighting, and change nothing after the last.
    only_test: bool = False
    # Also keep each session's readings of the limits that the index is tested on.
    watch: bool = False
    progress: Callable[[date], None] = lambda day: None


@dataclass
class Run:
    """What happened from `Plan.start` on. Levels are relative to the first."""

    index: Index
    sessions: list[date]
    levels: Floats
    divisors: Floats
    dividend_points: Floats
    events: list[Event] = field(default_factory=list)
    rebalances: list[Rebalance] = field(default_factory=list)
    turnover: float = 0.0
    last_tests: list[Test] = field(default_factory=list)
    last_lines: Lines = field(default_factory=lambda: Lines.of([]))
    # By label: the value reached and the limit, for each session.
    watched: dict[str, Floats] = field(default_factory=dict)


class Engine:
    def __init__(self, market: Market, opening: Opening, plan: Plan) -> None:
        self.market, self.index, self.plan = market, market.index, plan
        self.sessions = self.index.calendar.between(opening.day, plan.end)
        self.first = self.sessions.index(plan.start)
        self.tape = Tape(market, self.sessions)
        self.pending = list(opening.pending)
        self.awfs_known = not np.isnan(opening.lines.awf).all()
        self.position = Position(market, self._opening_lines(opening), opening.known)
        self.quarter = opening.quarter or Holdings("", self.position.lines, np.zeros(0))
        self.upcoming: Dates = self.index.upcoming(opening.settled + timedelta(1))
        self.decided = False
        size = len(self.sessions) - self.first
        self.run = Run(self.index, self.sessions[self.first :], *np.zeros((3, size)))

    def _opening_lines(self, opening: Opening) -> Lines:
        market, given = self.market, opening.lines
        lines = market.prices.mark(given, opening.day)
        lines = market.advance(lines, opening.known, opening.day, moment(opening.day))
        entry = 0.0 if self.index.treatment.additions == "wait" else lines.shared_awf()
        awf = np.nan_to_num(lines.awf, nan=entry if self.awfs_known else 1.0)
        shares = np.where(np.isnan(lines.shares), lines.stated_fmc / lines.price / lines.iwf, lines.shares)
        unpriced = np.isnan(lines.price)
        if unpriced.any() and (market.prices or np.isnan(lines.fmc).any()):
            raise InputError(f"There is no close of {opening.day} for {listing(lines.ticker[unpriced])}.")
        stale = np.isnan(market.prices.closes[self.tape.rows[0], market.prices.columns(lines.key)])
        if opening.day == self.plan.start and self.tape.rows[0] >= 0 and stale.any():
            market.notices.warn(
                f"{market.prices.file} is missing the close of {opening.day} for "
                f"{listing(lines.ticker[stale], 30)}. The last known price carries forward."
            )
        return replace(lines, awf=awf, shares=shares)

    def go(self) -> Run:
        stops, at = self._stops(), 0
        while True:
            self._stop(at)
            if at == len(self.sessions) - 1:
                break
            due = any(each.stamp.effective_date <= self.sessions[at + 1] for each in self.pending)
            at = self._drift(at, at + 1 if due else stops[bisect.bisect_right(stops, at)])
            self.plan.progress(self.sessions[at])
        self.tape.report(self.plan.start)
        self.run.events, self.run.turnover = self.position.events, self.position.turnover
        return self.run

    def _stops(self) -> list[int]:
        first, last = self.sessions[0], self.sessions[-1]
        days = {self.plan.start, last, *self.plan.requests}
        days |= {each.date - timedelta(1) for each in self.market.actions.between(moment(first), moment(last))}
        days |= {each.stamp.effective_date for each in self.pending}
        month: str | None = self.index.month_in_force(first)
        while month and (dates := self.index.dates(month)).reference_date <= last:
            optional = filter(None, (dates.eve_check_date, dates.secondary_check_date))
            days |= {dates.reference_date, dates.effective_date, *optional}
            month = self.index.month_after(month)
        return sorted({bisect.bisect_right(self.sessions, day) - 1 for day in days})

    def _stop(self, at: int) -> None:
        day, position = self.sessions[at], self.position
        if at == self.first:
            self._begin(day)
        if not self.decided and day >= self.upcoming.reference_date:
            self._decide(day)
        if at >= self.first:
            self._test(day)
        if self.plan.only_test and day == self.plan.end:
            return
        due = [each for each in self.pending if each.stamp.effective_date <= day]
        self.pending = [each for each in self.pending if each.stamp.effective_date > day]
        position.close(day, due)
        self.awfs_known |= bool(due)
        self.quarter = next((each.holdings for each in due if each.stamp.scheduled), self.quarter)
        if day >= self.upcoming.effective_date:
            self.upcoming = self.index.dates(self.index.month_after(self.upcoming.month))
            self.decided = False

    def _begin(self, day: date) -> None:
        position, month = self.position, self.index.month_in_force(day + timedelta(1))
        if not self.awfs_known and self.index.steps(month) and not self.plan.only_test:
            lines = replace(position.lines, awf=np.full(len(position.lines), np.nan))
            lines = self.market.with_liquidity(lines, self.index.dates(month))
            tpv = self.market.tpv(month) if "tpv" in self.index.needs(month) else None
            position.lines = weigh_lines(self.index, month, lines, tpv).lines
            self.awfs_known = True
            self.market.notices.note(
                f"No AWFs were given, so {self.index.id} opens weighted by "
                f"{self.index.method(month).name} at the close of {day}."
            )
        position.divisor, position.events, position.turnover = position.value, [], 0.0
        self._record(self.first, position.lines.price[None, :], np.zeros(1))

    def _decide(self, day: date) -> None:
        self.decided, dates = True, self.upcoming
        if any(p.stamp.scheduled and p.stamp.effective_date == dates.effective_date for p in self.pending):
            return
        if self.plan.only_test and dates.effective_date > self.plan.end != dates.eve_check_date:
            return
        late = day > dates.reference_date
        if late and not self.market.prices.covers(dates.reference_date) and not self.plan.only_test:
            if dates.effective_date >= self.plan.start:
                self.market.notices.warn(
                    f"The run starts after {dates.reference_date}, the reference date of the "
                    f"{dates.month} rebalance, so that uses the closes of {day}."
                )
                dates = replace(dates, reference_date=day)
        priced = day == dates.reference_date == self.sessions[0]
        if not (priced or self.market.prices.covers(dates.reference_date) or day > self.plan.start):
            if dates.effective_date < self.plan.start:
                self.market.notices.warn(
                    f"The AWFs predate the {dates.month} rebalance, which cannot be worked out "
                    f"without the closes of {dates.reference_date}. Give its pro-forma in --current."
                )
            return
        result = scheduled_rebalance(
            self.position, dates, day, self.plan.refresh(dates.month), awfs_known=self.awfs_known
        )
        self._queue(result, f"{dates.month} rebalance under {result.stamp.method}")

    def _test(self, day: date) -> None:
        requested = day in self.plan.requests
        tests = Close(day, self.position, self.pending, self.upcoming, self.quarter, requested).tests()
        self.run.last_tests, self.run.last_lines = tests, self.position.lines
        if not self.awfs_known and any(test.readings for test in tests):
            self.market.notices.warn(
                f"No AWFs were given for {self.index.id}, so its uncapped weights are tested. "
                "Give the last pro-forma in --current."
            )
        for test in tests:
            if test.result is None:
                continue
            stamp = test.result.stamp
            if stamp.event == EVE:
                self.pending = [each for each in self.pending if not each.stamp.scheduled]
            elif stamp.effective_date == self.upcoming.effective_date:
                self.market.notices.note(
                    f"The {self.upcoming.month} rebalance takes effect at the same close as the "
                    f"{stamp.event} of {day}, and its AWFs are the ones that stand."
                )
            rebalance = f"{self.upcoming.month} rebalance, recapped: " if stamp.event == EVE else ""
            self._queue(test.result, rebalance + test.cause)

    def _queue(self, result: Rebalance, cause: str) -> None:
        self.pending.append(Pending(result.holdings, cause, result))
        if result.stamp.effective_date >= self.plan.start:
            self.run.rebalances.append(result)

    def _drift(self, at: int, stop: int) -> int:
        """Move from the close `at` to `stop`, or to the first close that breaches a daily trigger."""
        lines, span = self.position.lines, slice(at + 1, stop + 1)
        closes = self.tape.closes(lines, span)
        trigger = self.index.method(self.index.month_in_force(self.sessions[stop])).daily_trigger
        if trigger and at >= self.first and len(closes) > 1:
            weights = lines.company_weights(closes * lines.index_shares)
            breached = np.any([above(limit.measure(weights), limit.max) for limit in trigger], axis=0)
            if breached.any():
                stop = at + 1 + int(breached.argmax())
                span, closes = slice(at + 1, stop + 1), closes[: stop - at]
        self.tape.inspect(lines, span, closes, gaps=at >= self.first)
        if at < self.first == stop:
            self.tape.inspect(replace(lines, price=closes[-1]), slice(stop, stop + 1), closes[-1:], gaps=True)
        if at >= self.first:
            self._record(at + 1, closes, self.tape.dividends(lines, span))
        self.position.lines = lines.at(closes[-1], moment(self.sessions[stop]))
        return stop

    def _record(self, at: int, closes: Floats, cash: Floats) -> None:
        run, lines, divisor = self.run, self.position.lines, self.position.divisor
        span = slice(at - self.first, at - self.first + len(closes))
        values = closes * lines.index_shares
        run.levels[span] = values.sum(axis=1) / divisor
        run.divisors[span], run.dividend_points[span] = divisor, cash / divisor
        if self.plan.watch:
            weights = lines.company_weights(values)
            for label, (value, limit) in _watch(self.index, self.sessions[at], weights).items():
                series = run.watched.setdefault(label, np.full((2, len(run.levels)), np.nan))
                series[0, span], series[1, span] = value, limit


def _watch(index: Index, day: date, weights: Floats) -> dict[str, tuple[Floats, float]]:
    month = index.month_in_force(day)
    secondary = index.secondary(month)
    limits: tuple[Limit, ...] = index.method(month).daily_trigger
    limits += secondary.trigger if secondary else ()
    largest = {"largest company": (weights.max(axis=1), np.nan)}
    return largest | {limit.label: (limit.measure(weights), limit.max) for limit in limits}
