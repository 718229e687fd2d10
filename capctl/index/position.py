"""What the index holds, and the divisor that keeps its level steady through each change."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from capctl.errors import InfeasibleError
from capctl.index.market import Market
from capctl.index.proforma import Portfolio
from capctl.market.actions import INDEX_CHANGES, Action, moment, taken_in
from capctl.market.holdings import Holdings, Stamp
from capctl.market.lines import Lines


@dataclass(frozen=True)
class Pending:
    """New AWFs that are fixed, and wait for their effective date."""

    holdings: Holdings
    cause: str

    @property
    def stamp(self) -> Stamp:
        assert self.holdings.stamp is not None
        return self.holdings.stamp


@dataclass(frozen=True)
class Event:
    """A change made after the close of `day`."""

    day: date
    event: str
    ticker: str
    cause: str
    reference_date: date | None
    turnover: float
    old_divisor: float
    new_divisor: float


def _cause(action: Action) -> str:
    value = f"{action.value:,.10g}"
    stated = "" if np.isnan(_exit_price(action)) else f" at {_exit_price(action):g}"
    return {
        "split": f"{value} new shares for each old",
        "delete": f"leaves the index{stated}",
        "add": f"enters with {action.value:,.0f} shares",
        "shares": f"shares become {action.value:,.0f}",
        "iwf": f"IWF becomes {value}",
        "special_dividend": f"pays {value} a share",
        "rights": f"{value} new shares for each old, at {action.price:g}",
        "spinoff": f"spins off {value} {action.child} for each share",
    }[action.kind]


def _exit_price(action: Action) -> float:
    return action.price if np.isnan(action.value) else action.value


@dataclass
class Position:
    market: Market
    lines: Lines
    # The moment up to which the lines reflect actions.
    known: int
    divisor: float = 1.0
    events: list[Event] = field(default_factory=list)
    # One-way, netted within each close.
    turnover: float = 0.0

    @property
    def value(self) -> float:
        return float(self.lines.price @ self.lines.index_shares)

    def at_close(self, held: Holdings, day: date) -> Lines:
        """A pro-forma's lines at the index's latest prices, restated to match its share counts."""
        assert held.stamp is not None
        lines = self.market.prices.mark(held.lines, day)
        rows = self.lines.rows(lines.key)
        live = rows >= 0
        lines = replace(lines, stated_fmc=np.where(live, self.lines.fmc[rows], lines.stated_fmc))
        lines.price[live], lines.priced[live] = (
            self.lines.price[rows[live]],
            self.lines.priced[rows[live]],
        )
        until = held.stamp.last_moment(self.market.index.calendar)
        return self.market.advance(lines, until, day, until)

    def close(self, day: date, due: list[Pending]) -> None:
        """Make every change that takes effect between this close and the next open."""
        opening = self.market.index.calendar.shift(day, 1)
        actions = self.market.actions.between(moment(day), moment(opening))
        trades = due or any(action.kind in INDEX_CHANGES for action in actions)
        before = Portfolio.of(self.lines) if trades else None
        self._apply(day, [action for action in actions if action.moment <= taken_in(opening)])
        for pending in sorted(due, key=lambda pending: pending.stamp.precedence):
            self._swap(day, pending)
            self.known = max(self.known, taken_in(opening))
        if before:
            self.turnover += before.turnover_to(Portfolio.of(self.lines))
        self._apply(day, [action for action in actions if action.moment > taken_in(opening)])
        self.known = max(self.known, moment(opening))

    def _apply(self, day: date, actions: list[Action]) -> None:
        if not actions:
            return
        ledger = self.market.ledger(self.lines, self.known, day)
        self.lines = ledger.lines
        for action in actions:
            old_value, old_line = self.value, self._holding(action.key)
            if action.kind == "delete" and old_line and not np.isnan(price := _exit_price(action)):
                # What is lost by leaving at a stated price is a real loss, which the level shows.
                row = self.lines.row_of[action.key]
                loss = (self.lines.price[row] - price) * self.lines.index_shares[row]
            else:
                loss = 0.0
            was_member = action.key in self.lines.row_of
            ledger.apply(action)
            self.lines = ledger.lines
            if not was_member and action.key not in self.lines.row_of:
                continue
            new_value = self.value
            if new_value <= 0 or old_value - loss <= 0:
                raise InfeasibleError(f"{action.place}: the index has nothing left in it.")
            moved = abs(self._holding(action.key) / new_value - old_line / old_value)
            old_divisor = self._rescale(old_value - loss)
            if action.moment > self.known:
                traded = moved if action.kind in INDEX_CHANGES and moved > 1e-15 else 0.0
                cause = _cause(action)
                self.events.append(
                    Event(
                        day,
                        action.kind,
                        action.ticker,
                        cause,
                        None,
                        traded,
                        old_divisor,
                        self.divisor,
                    )
                )

    def _holding(self, key: str) -> float:
        lines, row = self.lines, self.lines.row_of.get(key)
        if row is None:
            return 0.0
        return float(lines.price[row] * lines.shares[row] * lines.iwf[row] * lines.awf[row])

    def _rescale(self, old_value: float) -> float:
        old_divisor, factor = self.divisor, self.value / old_value
        if abs(factor - 1) > 1e-15:
            self.divisor *= factor
        return old_divisor

    def _swap(self, day: date, pending: Pending) -> None:
        old_value, before = self.value, Portfolio.of(self.lines)
        self.lines = self.at_close(pending.holdings, day)
        traded = before.turnover_to(Portfolio.of(self.lines))
        old_divisor, stamp = self._rescale(old_value), pending.stamp
        self.events.append(
            Event(
                day,
                stamp.event,
                "",
                pending.cause,
                stamp.reference_date,
                traded,
                old_divisor,
                self.divisor,
            )
        )
