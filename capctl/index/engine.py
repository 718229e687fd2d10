"""Run an index through time. `history` runs a period; `check` runs up to one close.

Between two stops nothing changes but prices, so each such stretch is one array operation. A stop
is any session after whose close something is decided or takes effect.
"""

import bisect
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from capctl.errors import InputError
from capctl.index.market import Market
from capctl.index.opening import Opening
from capctl.index.position import Pending, Position
from capctl.index.proforma import Rebalance
from capctl.index.run import Plan, Run
from capctl.index.scheduled import scheduled_rebalance
from capctl.index.tape import Tape
from capctl.index.triggers import Close
from capctl.index.weights import weigh_lines
from capctl.market.actions import moment
from capctl.market.holdings import EVE, Holdings
from capctl.market.lines import Lines
from capctl.weighting.limits import above
from capctl.words import listing


class Engine:
    def __init__(self, market: Market, opening: Opening, plan: Plan) -> None:
        self.market, self.index, self.plan = market, market.index, plan
        self.sessions = self.index.calendar.between(opening.day, plan.end)
        self.first = self.sessions.index(plan.start)
        self.tape = Tape(market, self.sessions, plan.start)
        self.pending = list(opening.pending)
        self.awfs_known = not np.isnan(opening.lines.awf).all()
        self.position = Position(market, self._opening_lines(opening), opening.known)
        self.quarter = opening.quarter or Holdings("", self.position.lines, np.zeros(0))
        self.upcoming = self.index.upcoming(opening.settled + timedelta(1))
        size = len(self.sessions) - self.first
        self.run = Run(
            self.index, self.sessions[self.first :], np.zeros(size), np.zeros(size), np.zeros(size)
        )

    def _opening_lines(self, opening: Opening) -> Lines:
        market, day = self.market, opening.day
        # A pro-forma's counts may already be those of a later session, so prices are put to match.
        lines = market.advance(
            market.prices.mark(opening.lines, day), opening.known, day, opening.known
        )
        market.vet_scale(lines, opening.known, moment(self.plan.end))
        unpriced = np.isnan(lines.price * lines.shares)
        if unpriced.any() and (day < self.plan.end or np.isnan(lines.fmc).any()):
            names = listing(lines.ticker[unpriced])
            raise InputError(f"There is no close of {day}, or no share count, for {names}.")
        own = opening.lines.lookup(opening.lines.price, lines.key)
        self.tape.inspect(replace(lines, price=own), slice(0, 1), lines.price[None, :])
        entry = 0.0 if self.index.treatment.additions == "wait" else lines.shared_awf()
        return replace(lines, awf=np.nan_to_num(lines.awf, nan=entry if self.awfs_known else 1.0))

    def go(self) -> Run:
        stops, at = self._stops(), 0
        if not self.awfs_known:
            self._weigh_at_opening()
        self._stop(at)
        while at < len(self.sessions) - 1:
            due = any(each.stamp.effective_date <= self.sessions[at + 1] for each in self.pending)
            at = self._drift(at, at + 1 if due else stops[bisect.bisect_right(stops, at)])
            self._stop(at)
            self.plan.progress(self.sessions[at])
        self.tape.report()
        self.run.events, self.run.turnover = self.position.events, self.position.turnover
        return self.run

    def _stops(self) -> list[int]:
        first, last = self.sessions[0], self.sessions[-1]
        actions = self.market.actions.between(moment(first), moment(last))
        days = {self.plan.start, last, *self.plan.requests}
        days |= {action.date - timedelta(1) for action in actions}
        days |= {each.stamp.effective_date for each in self.pending}
        month = self.index.month_in_force(first)
        while (dates := self.index.dates(month)).reference_date <= last:
            optional = filter(None, (dates.eve_check_date, dates.secondary_check_date))
            days |= {dates.reference_date, dates.effective_date, *optional}
            month = self.index.month_after(month)
        return sorted({bisect.bisect_right(self.sessions, day) - 1 for day in days})

    def _stop(self, at: int) -> None:
        day = self.sessions[at]
        if at == self.first:
            self._begin()
        if day >= self.upcoming.reference_date:
            self._decide(day)
        if at >= self.first:
            self._test(day)
        if self.plan.only_test and day == self.plan.end:
            return
        due = [each for each in self.pending if each.stamp.effective_date <= day]
        self.pending = [each for each in self.pending if each.stamp.effective_date > day]
        self.position.close(day, due)
        self.awfs_known |= bool(due)
        self.quarter = next((each.holdings for each in due if each.stamp.scheduled), self.quarter)
        if day >= self.upcoming.effective_date:
            self.upcoming = self.index.dates(self.index.month_after(self.upcoming.month))

    def _weigh_at_opening(self) -> None:
        """With no AWFs given, the best guess is the rules' own. A lone close is left as is."""
        day, position = self.sessions[0], self.position
        month = self.index.month_in_force(day + timedelta(1))
        if not self.index.steps(month) or (self.plan.only_test and day == self.plan.start):
            return
        lines = replace(position.lines, awf=np.full(len(position.lines), np.nan))
        lines = self.market.with_liquidity(lines, self.index.dates(month))
        position.lines = weigh_lines(self.index, month, lines, self.market.tpv_for(month)).lines
        self.awfs_known = True
        if self.upcoming.effective_date >= self.plan.start:
            notices = self.market.notices
            (notices.warn if self.plan.only_test else notices.note)(
                f"No AWFs were given, so {self.index.id} opens weighted by "
                f"{self.index.method(month).name} at the close of {day}."
            )

    def _begin(self) -> None:
        position = self.position
        position.divisor, position.events, position.turnover = position.value, [], 0.0
        self.run.record(
            0, position, position.lines.price[None, :], np.zeros(1), watch=self.plan.watch
        )

    def _decide(self, day: date) -> None:
        """Fix the AWFs of the upcoming rebalance, unless they are fixed or will not be needed."""
        dates, plan = self.upcoming, self.plan
        if any(each.stamp.scheduled for each in self.pending):
            return
        if plan.only_test and plan.end < (dates.eve_check_date or dates.effective_date):
            return
        fresh = plan.refresh(dates.month)
        on_the_day = day == dates.reference_date and (day >= plan.start or day == self.sessions[0])
        if not (fresh or on_the_day or self.market.prices.covers(dates.reference_date)):
            if dates.effective_date < plan.start:
                self.market.notices.warn(
                    f"The AWFs predate the {dates.month} rebalance, which cannot be worked out "
                    f"without the closes of {dates.reference_date}. Give its pro-forma in "
                    "--current."
                )
            if plan.only_test or day < plan.start:
                return
            self.market.notices.warn(
                f"The prices start after {dates.reference_date}, the reference date of the "
                f"{dates.month} rebalance, so that uses the closes of {day}."
            )
            dates = replace(dates, reference_date=day)
        result = scheduled_rebalance(self.position, dates, day, fresh, awfs_known=self.awfs_known)
        self._queue(result, f"{dates.month} rebalance under {result.stamp.method}")

    def _test(self, day: date) -> None:
        requested = day in self.plan.requests
        tests = Close(
            day, self.position, self.pending, self.upcoming, self.quarter, requested
        ).tests()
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
        self.pending.append(Pending(result.holdings, cause))
        if result.stamp.effective_date >= self.plan.start:
            self.run.rebalances.append(result)

    def _drift(self, at: int, stop: int) -> int:
        """Move from the close `at` to `stop`, or to the first close that breaches a trigger."""
        lines = self.position.lines
        closes = self.tape.closes(lines, slice(at + 1, stop + 1))
        trigger = self.index.method(self.index.month_in_force(self.sessions[stop])).daily_trigger
        if trigger and at >= self.first and len(closes) > 1:
            weights = lines.company_weights(closes * lines.index_shares)
            breaches = np.flatnonzero(
                sum(above(each.measure(weights), each.max) for each in trigger)
            )
            closes = closes[: breaches[0] + 1] if len(breaches) else closes
        stop = at + len(closes)
        span = slice(at + 1, stop + 1)
        self.tape.inspect(lines, span, closes)
        if at >= self.first:
            cash = self.tape.dividends(lines, span)
            self.run.record(at + 1 - self.first, self.position, closes, cash, watch=self.plan.watch)
        self.position.lines = lines.at(closes[-1], moment(self.sessions[stop]))
        return stop
