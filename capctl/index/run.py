"""What a run is asked to do, and what it records."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from capctl.arrays import Floats
from capctl.index.market import Market
from capctl.index.position import Event, Position
from capctl.index.proforma import Rebalance
from capctl.index.triggers import Test
from capctl.market.lines import Lines
from capctl.rulebook.index import Index


@dataclass(frozen=True)
class Plan:
    start: date
    end: date
    # The inputs of a quarter that has a snapshot of its own.
    refresh: Callable[[str], Market | None] = lambda month: None
    # The sessions on which a secondary check is asked for.
    requests: Collection[date] = ()
    # Test the closes as they are given: change nothing after the last.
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

    def record(
        self, at: int, position: Position, closes: Floats, cash: Floats, *, watch: bool
    ) -> None:
        """Enter consecutive sessions, from the run's session number `at`."""
        span, values = slice(at, at + len(closes)), closes * position.lines.index_shares
        self.levels[span] = values.sum(axis=1) / position.divisor
        self.divisors[span], self.dividend_points[span] = position.divisor, cash / position.divisor
        if watch:
            self._watch(span, position.lines.company_weights(values))

    def _watch(self, span: slice, weights: Floats) -> None:
        month = self.index.month_in_force(self.sessions[span.start])
        secondary = self.index.secondary(month)
        limits = (
            *self.index.method(month).daily_trigger,
            *(secondary.trigger if secondary else ()),
        )
        readings = {"largest company": (weights.max(axis=1), np.nan)}
        readings |= {limit.label: (limit.measure(weights), limit.max) for limit in limits}
        for label, (values, limit) in readings.items():
            series = self.watched.setdefault(label, np.full((2, len(self.levels)), np.nan))
            series[0, span], series[1, span] = values, limit
