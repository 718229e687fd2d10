"""The tests of one close, and the reweighting that a breach brings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from capctl.arrays import Floats
from capctl.index.position import Pending, Position
from capctl.index.proforma import Portfolio, Rebalance
from capctl.index.quarterly import conclude
from capctl.index.weights import Weighted, weigh_lines
from capctl.market.holdings import DAILY, EVE, SECONDARY, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.model import Secondary
from capctl.rulebook.schedule import month_of
from capctl.weighting.limits import Limit, Reading
from capctl.words import listing


@dataclass(frozen=True)
class Test:
    """One trigger against one close. Without readings, `title` says why it was not run."""

    title: str
    readings: Sequence[Reading] = ()
    largest: Sequence[tuple[str, float]] = ()
    result: Rebalance | None = None

    @property
    def breached(self) -> bool:
        return any(reading.breached for reading in self.readings)

    @property
    def cause(self) -> str:
        return listing(reading for reading in self.readings if reading.breached)


def hold_against(
    title: str, limits: Sequence[Limit], lines: Lines, values: Floats, invested: float = 1.0
) -> Test:
    weights, names = lines.company_weights(values) * invested, lines.company_codes()[0]
    largest = [(names[at], weights[at]) for at in np.argsort(-weights, kind="stable")[:5]]
    return Test(title, [limit.read(weights) for limit in limits], largest)


def secondary_due(index: Index, day: date, *, requested: bool) -> Secondary | list[Test]:
    """The secondary check that falls on this session, or else what there is to say of it."""
    month = month_of(day)
    rule = index.secondary(month)
    if rule is None or (rule.on_request and not requested):
        return []
    if rule.on_request:
        if index.rebalances_in(month) and month_of(index.calendar.shift(day, 1)) != month:
            return [Test("The quarter's last session is not tested: it is too late to reweight.")]
        return rule
    this = month if index.rebalances_in(month) else index.month_after(month)
    tested = index.dates(this).secondary_check_date
    if tested and tested < day:
        tested = index.dates(index.month_after(month)).secondary_check_date
    if tested == day:
        return rule
    return [Test(f"This session is not tested. The next secondary check is on {tested}.")]


@dataclass(frozen=True)
class Close:
    """The index at one close, with all that the triggers need to know."""

    day: date
    position: Position
    pending: Sequence[Pending]
    upcoming: Dates
    # The last scheduled rebalance, or failing that the lines that the run opened with.
    quarter: Holdings
    requested: bool

    def tests(self) -> list[Test]:
        eve = self._eve()
        tests = [*eve, *self._daily(superseded=any(test.breached for test in eve))]
        return tests + self._secondary()

    def _test(self, title: str, limits: Sequence[Limit], lines: Lines) -> Test:
        return hold_against(title, limits, lines, lines.fmc * lines.awf)

    def _daily(self, *, superseded: bool) -> list[Test]:
        index = self.position.market.index
        trigger = index.method(index.month_in_force(self.day)).daily_trigger
        if not trigger:
            return []
        for stamp in (pending.stamp for pending in self.pending):
            if stamp.effective_date == self.day and stamp.event in (DAILY, EVE):
                reason = f"the capping of {stamp.reference_date} takes effect at this close"
                return [Test(f"The daily trigger is not tested: {reason}.")]
        test = self._test("Daily trigger", trigger, self.position.lines)
        if test.breached and not superseded:
            return [replace(test, result=self._reweigh(DAILY))]
        return [test]

    def _eve(self) -> list[Test]:
        position, dates = self.position, self.upcoming
        if self.day != dates.eve_check_date:
            return []
        incoming = next((each for each in self.pending if each.stamp.scheduled), None)
        if incoming is None:
            position.market.notices.warn(
                f"The new AWFs of the {dates.month} rebalance are due to be tested, but are not "
                f"known. Give their pro-forma in --current, or prices from {dates.reference_date}."
            )
            return []
        lines = position.at_close(incoming.holdings, self.day)
        trigger = position.market.index.method(dates.month).daily_trigger
        test = self._test(f"New AWFs of the {dates.month} rebalance", trigger, lines)
        if test.breached:
            stamp = self._stamp(EVE, dates.month)
            current = Portfolio.of(position.lines)
            return [
                replace(test, result=conclude(position.market, dates.month, stamp, lines, current))
            ]
        return [test]

    def _secondary(self) -> list[Test]:
        rule = secondary_due(self.position.market.index, self.day, requested=self.requested)
        if not isinstance(rule, Secondary):
            return rule
        title = "Secondary check" + (", on request" if rule.on_request else "")
        test = self._test(title, rule.trigger, self._from_next_open()[0])
        if test.breached:
            return [replace(test, result=self._reweigh(SECONDARY, rule.starts_from))]
        return [test]

    def _from_next_open(self) -> tuple[Lines, int]:
        """The lines once any pro-forma due at this close is in, and the moment they reflect."""
        position = self.position
        due = [each for each in self.pending if each.stamp.effective_date == self.day]
        if not due:
            return position.lines, position.known
        last = max(due, key=lambda each: each.stamp.precedence)
        known = last.stamp.last_moment(position.market.index.calendar)
        return position.at_close(last.holdings, self.day), known

    def _stamp(self, event: str, month: str) -> Stamp:
        index = self.position.market.index
        return Stamp(event, index.method(month).name, self.day, index.calendar.shift(self.day, 1))

    def _reweigh(self, event: str, starts_from: str = "fmc") -> Rebalance:
        market, (held, known) = self.position.market, self._from_next_open()
        calendar = market.index.calendar
        month = market.index.month_in_force(calendar.shift(self.day, 1))
        stamp, current = self._stamp(event, month), Portfolio.of(held)
        lines = market.advance(held, known, self.day, stamp.last_moment(calendar))
        if starts_from == "rebalance":
            return Rebalance(market.index, month, stamp, self._restore(lines, month), current)
        return conclude(market, month, stamp, lines, current, from_current=starts_from == "current")

    def _restore(self, lines: Lines, month: str) -> Weighted:
        """Go back to the quarter's weights, worked out again if members have left since."""
        market, quarter = self.position.market, self.quarter
        basis, weights, weighting = quarter.lines, quarter.weights, None
        staying = lines.lookup(lines.awf, basis.key) > 0
        if quarter.stamp is None or not staying[weights > 0].all():
            again = weigh_lines(market.index, month, basis.take(staying), market.tpv_for(month))
            basis, weights, weighting = again.lines, again.weights, again.weighting
        targets = np.nan_to_num(basis.lookup(weights, lines.key))
        with np.errstate(all="ignore"):
            awf = np.nan_to_num(targets / lines.fmc * lines.fmc.sum(), posinf=0.0)
        rules = np.where(targets > 0, "", "waiting").astype(object)
        return Weighted(replace(lines, awf=awf), targets, rules, weighting)
