"""Run an index through time, deciding its AWFs. `history` runs a period, and `check` to one close.

A run stops only at the closes where something is decided or takes effect. `levels.py` then works
out the levels and the divisor from what it decided, all at once.
"""

import bisect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from capctl.errors import InputError
from capctl.index.doubts import JOINER_CLOSE, NO_AWFS, of_inherited_awfs
from capctl.index.liquidity import with_liquidity
from capctl.index.opening import Opening, stamp_of
from capctl.index.position import Position
from capctl.index.ranking import ranking_for
from capctl.index.rebalance import rebalance, require_prices
from capctl.index.result import Rebalance
from capctl.index.triggers import Close, Test
from capctl.index.weights import Candidates
from capctl.market.dated import unpair
from capctl.market.holdings import EVE, Holdings, Stamp
from capctl.market.moments import close_of, day_of, moment, taken_in
from capctl.market.timeline import Timeline
from capctl.notices import Doubt
from capctl.rulebook.index import Index
from capctl.weighting.limits import above


@dataclass(frozen=True)
class Plan:
    start: date
    end: date
    # The sessions on which a secondary check is asked for.
    requests: Collection[date] = ()
    # Test the closes as they are given: change nothing after the last.
    only_test: bool = False
    # Give each rebalance its current weights, which the levels do not need.
    proformas: bool = False
    progress: Callable[[date], None] = lambda day: None


class Reweighting(NamedTuple):
    """New AWFs that took effect."""

    moment: int
    stamp: Stamp
    cause: str


@dataclass(frozen=True)
class Run:
    """What was decided for an index over the days of a plan."""

    plan: Plan
    # The index after the last close, with the log of every change to it.
    position: Position
    # Every reweighting that was worked out, even before the plan's start.
    decided: Sequence[Rebalance]
    reweightings: Sequence[Reweighting]
    last_tests: Sequence[Test]
    # Whether the last AWFs go back to an opening at which they had to be guessed.
    awfs_guessed: bool

    @property
    def index(self) -> Index:
        return self.position.on_market.index

    @property
    def timeline(self) -> Timeline:
        return self.position.timeline

    @property
    def rebalances(self) -> list[Rebalance]:
        """The reweightings that take effect from the plan's start on."""
        return [each for each in self.decided if each.stamp.effective_date >= self.plan.start]

    def doubts_of_awfs(self, day: date) -> list[Doubt]:
        """Return the doubts behind the AWFs that are in force on a day.

        A joiner's borrowed close is left out: it moves the AWFs by far less than a day's prices
        move the weights.
        """
        made = [each for each in self.decided if each.stamp.effective_date < day]
        if not made:
            return []
        if (made[-1].new.lines.awf == 1).all():
            return [each for each in made[-1].doubts if each.code == NO_AWFS]
        return [_lasting(each) for each in made[-1].doubts if each.code != JOINER_CLOSE]


def _lasting(doubt: Doubt) -> Doubt:
    """Return a past reweighting's doubt with only the stake that its AWFs still carry."""
    stake = doubt.stake
    return doubt._replace(stake=stake._replace(size=stake.lasting)) if stake else doubt


def run(opening: Opening, plan: Plan) -> Run:
    """Run an index from its opening to the end of a plan."""
    runner = _Runner(opening, plan)
    runner.go()
    return Run(
        plan,
        runner.position,
        runner.decided,
        runner.reweightings,
        runner.last_tests,
        runner.awfs_guessed,
    )


class _Runner:
    def __init__(self, opening: Opening, plan: Plan) -> None:
        self.on_market, self.index, self.plan = opening.on_market, opening.on_market.index, plan
        self.opening, self.timeline = opening, opening.on_market.timeline
        self.tested_from = min(plan.start, opening.tested_from)
        self.upcoming = self.index.upcoming(opening.settled + timedelta(1))
        horizon = max(
            self.index.upcoming(plan.end).first_open, self.index.calendar.shift(plan.end, 2)
        )
        self.position = Position(self.on_market, opening.moment, close_of(horizon))
        self.pending = [
            (each, f"{stamp_of(each).method}, from the pro-forma given") for each in opening.pending
        ]
        self.decided: list[Rebalance] = []
        self.reweightings: list[Reweighting] = []
        self.last_tests: list[Test] = []
        # The rebalance that the AWFs should reflect by now, but that could not be worked out.
        self.missed = ""
        self.awfs_known = opening.held is not None
        # Whether the AWFs in force go back to an opening at which they had to be guessed.
        self.awfs_guessed = False

    def _open(self) -> None:
        """Take the opening AWFs. With none, weight by the rules, unless one close is tested."""
        held, day, plan = self.opening.held, self.opening.day, self.plan
        if held:
            self.position.hold(held, day)
            return
        month = self.index.month_in_force(day + timedelta(1))
        lone_close = plan.only_test and day == plan.start
        if not self.index.selection and (lone_close or not self.index.steps(month)):
            return
        lines = self.position.lines(day)
        require_prices(self.on_market, lines, day, day)
        lines = replace(lines, awf=np.full(len(lines), np.nan))
        lines = with_liquidity(self.on_market, lines, self.index.dates(month))
        candidates = Candidates(
            self.index,
            month,
            lines,
            self.on_market.tpv_for(month),
            ranking=ranking_for(self.on_market, month, day),
        )
        self.position.reweigh(candidates.weighted().lines)
        self.awfs_known = self.awfs_guessed = True
        if self.upcoming.effective_date >= plan.start:
            said = (
                f"No AWFs were given, so the run opens weighted by the rules at the close of {day}"
            )
            if plan.only_test:
                self.on_market.notices.warn("no-awfs", f"{said}: {self.index.id}.")
            else:
                self.on_market.notices.note(said, [self.index.id])

    def go(self) -> None:
        self._open()
        self.quarter = self.opening.quarter or self.position.holdings(self.opening.day)
        day, plan, stops = self.opening.day, self.plan, self._stops()
        while True:
            self.position.advance(close_of(day))
            if day == plan.start and self.missed:
                self._refuse_old_awfs()
            if day >= self.upcoming.reference_date:
                self._decide(day)
            if day >= self.tested_from and self.position.moment == close_of(day):
                self._test(day)
            if not (plan.only_test and day == plan.end):
                self._night(day)
            plan.progress(day)
            if day == plan.end:
                return
            due = (stamp_of(each).effective_date for each, _ in self.pending)
            day = self._first_breach(day, min([stops[bisect.bisect_right(stops, day)], *due]))

    def _stops(self) -> list[date]:
        first, last, calendar = self.opening.day, self.plan.end, self.index.calendar
        days = {self.plan.start, self.tested_from, last, *self.plan.requests}
        month = self.index.month_in_force(first)
        while (dates := self.index.dates(month)).reference_date <= last:
            optional = filter(None, (dates.eve_check_date, dates.secondary_check_date))
            days |= {dates.reference_date, dates.effective_date, *optional}
            month = self.index.month_after(month)
        regrouped = unpair(self.timeline.moves(close_of(first), close_of(last), "company"))[1]
        days |= {calendar.on_or_before(day_of(at) - timedelta(1)) for at in set(regrouped.tolist())}
        return sorted(day for day in days if day <= last)

    def _first_breach(self, day: date, stop: date) -> date:
        """Return the first close after `day` that breaches a daily trigger, or else `stop`."""
        calendar, position = self.index.calendar, self.position
        trigger = self.index.method(self.index.month_in_force(stop)).daily_trigger
        if not trigger or day < self.tested_from:
            return stop
        start = calendar.shift(day, 1)
        position.advance(close_of(start))
        if change := position.next_change:
            stop = min(stop, calendar.on_or_before(day_of(change) - timedelta(1)))
        if stop <= start:
            return start
        sessions, members = calendar.between(start, stop), position.members
        skipped = len(calendar.between(self.tested_from, day))
        closes = self.timeline.daily(self.tested_from, self.plan.end)[
            members, skipped : skipped + len(sessions)
        ]
        basis = position.basis(members[:, None], np.array([close_of(each) for each in sessions]))
        values = closes * basis * position.factors[members, None]
        weights = self.timeline.described(members, position.moment).company_weights(values.T)
        breaches = np.flatnonzero(sum(above(each.measure(weights.T), each.max) for each in trigger))
        return sessions[breaches[0]] if len(breaches) else stop

    def _decide(self, day: date) -> None:
        """Fix the AWFs of the upcoming rebalance, unless they are fixed or will not be needed."""
        dates, plan = self.upcoming, self.plan
        if any(stamp_of(each).scheduled for each, _ in self.pending):
            return
        if plan.only_test and plan.end < (dates.eve_check_date or dates.effective_date):
            return
        priced = dates.reference_date
        if not (self.timeline.has_closes(priced) or day == priced >= self.tested_from):
            if plan.only_test or day < plan.start:
                return
            priced = day
            self.on_market.notices.warn(
                "not-reference-date",
                f"The prices start after {dates.reference_date}, the reference date of the "
                f"{dates.month} rebalance, so that uses the closes of {day}.",
            )
        wanted = (
            plan.proformas or self.index.selection or "current" in self.index.needs(dates.month)
        )
        held = self.position.holdings(day) if self.awfs_known and wanted else None
        result = rebalance(self.on_market, dates, held, priced)
        self.awfs_guessed &= "current" in self.index.needs(dates.month)
        if self.awfs_guessed:
            result = replace(
                result, doubts=[*result.doubts, of_inherited_awfs(self.index, dates.month)]
            )
        self._queue(result, f"{dates.month} rebalance under {result.stamp.method}")

    def _refuse_old_awfs(self) -> None:
        held, dates = self.opening.held, self.index.dates(self.missed)
        text = (
            f"The AWFs of {self.index.id}{f' in {held.file}' if held else ''} predate the "
            f"{dates.month} rebalance, which cannot be worked out without the closes of "
            f"{dates.reference_date}. Give those in --prices, or its pro-forma in --current."
        )
        if self.plan.only_test:
            raise InputError(text)
        self.on_market.notices.warn("no-awfs", text)

    def _test(self, day: date) -> None:
        pending, requested = [each for each, _ in self.pending], day in self.plan.requests
        tests = Close(day, self.position, pending, self.upcoming, self.quarter, requested).tests()
        self.last_tests = tests
        if not self.awfs_known and any(test.readings for test in tests):
            self.on_market.notices.warn(
                "no-awfs",
                f"No AWFs were given for {self.index.id}, so its uncapped weights are tested.",
                remedy="Give the last pro-forma in --current.",
            )
        for test in tests:
            if test.result is None:
                continue
            stamp = test.result.stamp
            if stamp.event == EVE:
                self.pending = [each for each in self.pending if not stamp_of(each[0]).scheduled]
            elif stamp.effective_date == self.upcoming.effective_date:
                self.on_market.notices.note(
                    f"The {self.upcoming.month} rebalance takes effect at the same close as the "
                    f"{stamp.event} of {day}, and its AWFs are the ones that stand."
                )
            rebalance = f"{self.upcoming.month} rebalance, recapped: " if stamp.event == EVE else ""
            self._queue(test.result, rebalance + test.cause)

    def _queue(self, result: Rebalance, cause: str) -> None:
        self.pending.append((result.holdings, cause))
        self.decided.append(result)

    def _night(self, day: date) -> None:
        """Put in the AWFs that take effect between this close and the next open."""
        first_open = self.index.calendar.shift(day, 1)
        due = [each for each in self.pending if stamp_of(each[0]).effective_date <= day]
        self.pending = [each for each in self.pending if stamp_of(each[0]).effective_date > day]
        if day >= self.upcoming.effective_date:
            matters = self.index.steps(self.upcoming.month) or self.index.selection
            self.missed = self.upcoming.month if matters else ""
            self.upcoming = self.index.dates(self.index.month_after(self.upcoming.month))
        due.sort(key=lambda each: stamp_of(each[0]).precedence)
        for held, cause in due:
            at = taken_in(first_open) if held is due[-1][0] else moment(first_open, "overtaken")
            self.position.advance(at, quiet=True)
            self._swap(held, day, stands=held is due[-1][0])
            self.reweightings.append(Reweighting(at, stamp_of(held), cause))
            self.awfs_known = True
            if stamp_of(held).scheduled:
                self.quarter, self.missed = held, ""
        if day == self.plan.end:
            self.position.advance(close_of(first_open))

    def _swap(self, held: Holdings, day: date, *, stands: bool) -> None:
        """Put in new AWFs. Those of a stored pro-forma are first fitted to today's members."""
        if not stands:
            self.position.reweigh(
                held.lines.take(np.isin(held.lines.security, self.position.members))
            )
        elif any(held is each for each in self.opening.pending):
            self.position.hold(held, day)
        else:
            self.position.reweigh(held.lines)
