"""The tests of one close, and the reweighting that a breach brings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.index import doubts
from capctl.index.liquidity import with_liquidity
from capctl.index.opening import stamp_of
from capctl.index.position import Position
from capctl.index.rebalance import conclude, require_prices
from capctl.index.result import Portfolio, Rebalance
from capctl.index.stakes import Scales
from capctl.index.weights import Candidates, Weighted
from capctl.market.holdings import DAILY, EVE, SECONDARY, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.market.moments import taken_in
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.model import Secondary
from capctl.rulebook.schedule import month_of
from capctl.weighting.limits import Limit, Reading, above
from capctl.words import listing

# A verdict is tried with each of this many companies moved by these steps, which double.
_LARGE_COMPANIES, _STEPS = 30, 2.0 ** np.arange(-20, 0)


@dataclass(frozen=True)
class Test:
    """One trigger against one close. Without readings, `title` says why it was not run."""

    title: str
    readings: Sequence[Reading] = ()
    largest: Sequence[tuple[str, float]] = ()
    result: Rebalance | None = None
    # What was tested: the limits, and the companies' weights.
    limits: Sequence[Limit] = ()
    weights: Floats | None = None

    @property
    def leeway(self) -> float:
        """About the least that one company's weight must move to change the verdict."""
        if self.weights is None:
            return math.inf
        weights = np.sort(self.weights)[::-1]
        moved = np.eye(len(weights), min(len(weights), _LARGE_COMPANIES))
        for step in _STEPS:
            stack = np.maximum(weights[:, None] + np.hstack([moved, -moved]) * step, 0)
            stack /= stack.sum(axis=0)
            breaches = sum(above(each.measure(stack), each.max) for each in self.limits)
            if (np.asarray(breaches, dtype=bool) != self.breached).any():
                return float(step / 2)
        return float(_STEPS[-1])

    @property
    def breached(self) -> bool:
        return any(reading.breached for reading in self.readings)

    @property
    def cause(self) -> str:
        return listing(reading for reading in self.readings if reading.breached)


@dataclass(frozen=True)
class Check:
    """All the tests of one index, or one fund, at one close."""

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


def hold_against(
    title: str, limits: Sequence[Limit], lines: Lines, values: Floats, invested: float = 1.0
) -> Test:
    if np.isnan(values).any() or not values.sum() > 0:
        unknown = listing(lines.ticker[~(values > 0)])
        raise InputError(f"{title}: there is no weight for {unknown}, so nothing can be tested.")
    weights, names = lines.company_weights(values) * invested, lines.company_codes()[0]
    largest = [(names[at], weights[at]) for at in np.argsort(-weights, kind="stable")[:5]]
    return Test(title, [limit.read(weights) for limit in limits], largest, None, limits, weights)


def secondary_due(index: Index, day: date, *, requested: bool) -> Secondary | list[Test]:
    """Return the secondary check that falls on this session, or else why there is none."""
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
    pending: Sequence[Holdings]
    upcoming: Dates
    # The last scheduled rebalance, or failing that the lines that the run opened with.
    quarter: Holdings
    requested: bool

    @property
    def index(self) -> Index:
        return self.position.on_market.index

    def tests(self) -> list[Test]:
        eve = self._eve()
        tests = [*eve, *self._daily(superseded=any(test.breached for test in eve))]
        return tests + self._secondary()

    def _test(self, title: str, limits: Sequence[Limit], position: Position) -> Test:
        lines = position.lines(self.day)
        if np.isnan(lines.fmc).any():
            require_prices(position.on_market, lines, self.day, self.day)
        return hold_against(title, limits, lines, lines.fmc * lines.awf)

    def _daily(self, *, superseded: bool) -> list[Test]:
        trigger = self.index.method(self.index.month_in_force(self.day)).daily_trigger
        if not trigger:
            return []
        for stamp in map(stamp_of, self.pending):
            if stamp.effective_date == self.day and stamp.event in (DAILY, EVE):
                reason = f"the capping of {stamp.reference_date} takes effect at this close"
                return [Test(f"The daily trigger is not tested: {reason}.")]
        test = self._test("Daily trigger", trigger, self.position)
        if test.breached and not superseded:
            return [replace(test, result=self._reweigh(DAILY, self._next_open))]
        return [test]

    def _eve(self) -> list[Test]:
        dates = self.upcoming
        if self.day != dates.eve_check_date:
            return []
        incoming = next((each for each in self.pending if stamp_of(each).scheduled), None)
        if incoming is None:
            self.position.on_market.notices.warn(
                "no-awfs",
                f"The new AWFs of the {dates.month} rebalance are due to be tested, but are not "
                "known.",
                remedy=f"Give their pro-forma in --current, or prices from {dates.reference_date}.",
            )
            return []
        title = f"New AWFs of the {dates.month} rebalance"
        trigger = self.index.method(dates.month).daily_trigger
        test = self._test(title, trigger, self._under(incoming))
        return [replace(test, result=self._reweigh(EVE, self.position)) if test.breached else test]

    def _secondary(self) -> list[Test]:
        rule = secondary_due(self.index, self.day, requested=self.requested)
        if not isinstance(rule, Secondary):
            return rule
        title = "Secondary check" + (", on request" if rule.on_request else "")
        test = self._test(title, rule.trigger, self._next_open)
        if test.breached:
            return [
                replace(test, result=self._reweigh(SECONDARY, self._next_open, rule.starts_from))
            ]
        return [test]

    def _under(self, proforma: Holdings) -> Position:
        position = self.position.ahead(proforma.moment)
        position.hold(proforma, self.day)
        return position

    @cached_property
    def _next_open(self) -> Position:
        """The index once any pro-forma that is due at this close is in."""
        due = [each for each in self.pending if each.day == self.day]
        if not due:
            return self.position
        return self._under(max(due, key=lambda each: stamp_of(each).precedence))

    def _reweigh(self, event: str, held: Position, starts_from: str = "fmc") -> Rebalance:
        """Weight again at this close, with the members and counts that follow the next one."""
        index, on_market = self.index, held.on_market
        effective, first_open = (index.calendar.shift(self.day, sessions) for sessions in (1, 2))
        month = self.upcoming.month if event == EVE else index.month_in_force(effective)
        stamp = Stamp(event, index.method(month).name, self.day, effective)
        current = Portfolio.of(held.lines(self.day))
        lines = held.ahead(taken_in(first_open)).lines(self.day)
        require_prices(on_market, lines, self.day, effective)
        if starts_from == "rebalance":
            new = self._restore(lines, month)
            found = doubts.of_closes(
                Scales(on_market, Portfolio(new.lines, new.weights)), new.lines, self.day
            )
            return Rebalance(on_market, month, stamp, new, current, self.day, doubts=found)
        lines = with_liquidity(on_market, lines, index.dates(month))
        tpv, from_current = on_market.tpv_for(month), starts_from == "current"
        candidates = Candidates(index, month, lines, tpv, from_current=from_current)
        return conclude(on_market, stamp, candidates, current, self.day)

    def _restore(self, lines: Lines, month: str) -> Weighted:
        """Go back to the quarter's weights, worked out again if members have left since."""
        on_market, quarter = self.position.on_market, self.quarter
        basis, weights, weighting = quarter.lines, quarter.weights, None
        staying = lines.lookup(lines.awf, basis.key) > 0
        if quarter.stamp is None or not staying[weights > 0].all():
            known = on_market.timeline.described(basis.security, quarter.moment)
            basis = replace(
                basis, adv=known.adv, review_fmc=known.review_fmc, industry=known.industry
            )
            basis = with_liquidity(on_market, basis.take(staying), self.index.dates(month))
            again = Candidates(self.index, month, basis, on_market.tpv_for(month)).weighted()
            basis, weights, weighting = again.lines, again.weights, again.weighting
        targets = np.nan_to_num(basis.lookup(weights, lines.key))
        with np.errstate(all="ignore"):
            awf = np.nan_to_num(targets / lines.fmc * lines.fmc.sum(), posinf=0.0)
        rules = np.where(targets > 0, "", "waiting").astype(object)
        return Weighted(replace(lines, awf=awf), targets, rules, weighting)
