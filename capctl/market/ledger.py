"""Apply actions to lines. A pro-forma and the running index both go through here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from capctl.market.actions import Action, day_of, moment
from capctl.market.lines import Lines
from capctl.market.prices import Prices
from capctl.market.tickers import key_of, one_root
from capctl.notices import Notices
from capctl.rulebook.model import Treatment


@dataclass
class Ledger:
    """Lines, changed in place one action at a time.

    Shares and prices may date from different days. So an action changes counts only if it comes
    after `known`, and a price only if it comes after that price's own moment.
    """

    lines: Lines
    known: int
    # The day at whose close newcomers are priced.
    day: date
    prices: Prices
    treatment: Treatment
    notices: Notices
    admits: Callable[[Lines, Action], bool]
    # Where what an action leaves unsaid of a newcomer is looked up.
    directory: Lines
    _vacated: dict[date, dict[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.lines = self.lines.copy()

    @property
    def earliest(self) -> int:
        """The moment after which an action may still change something."""
        return int(self.lines.priced.min(initial=self.known))

    def run(self, actions: Iterable[Action]) -> Lines:
        for action in actions:
            self.apply(action)
        return self.lines

    def apply(self, action: Action) -> None:
        row = self.lines.row_of.get(action.key)
        counts = action.moment > self.known
        if action.kind == "add":
            if counts:
                self._add(action, row)
        elif row is None:
            return
        elif action.kind == "split":
            self._adjust(action, row, self.lines.price[row] / action.value, action.value)
        elif action.kind == "delete":
            if counts:
                self._delete(action, row)
        elif action.kind in ("shares", "iwf"):
            if counts:
                self._restate(action, row)
        else:
            self._need_counts(action, row)
            {"special_dividend": self._pay, "rights": self._rights, "spinoff": self._spin_off}[
                action.kind
            ](action, row)

    def _adjust(self, action: Action, row: int, price: float, share_factor: float = 1.0) -> None:
        if action.moment > self.lines.priced[row]:
            self.lines.price[row], self.lines.priced[row] = price, action.moment
        if action.moment > self.known:
            self.lines.shares[row] *= share_factor

    def _need_counts(self, action: Action, row: int) -> None:
        if np.isnan(self.lines.price[row] * self.lines.shares[row]):
            raise action.error(f"`{action.kind}` needs a price and a share count, not FMC alone.")

    def _restate(self, action: Action, row: int) -> None:
        self._need_counts(action, row)
        column = self.lines.shares if action.kind == "shares" else self.lines.iwf
        factor, column[row] = action.value / column[row], action.value
        if self.treatment.share_changes == "awf":
            self.lines.awf[row] /= factor
        if action.kind == "shares" and not 0.2 < factor < 5:
            self.notices.warn(
                f"{action.place}: {action.ticker}'s share count changes by a factor of "
                f"{factor:.3g}. The value must be the new count, on the snapshot's scale."
            )

    def _pay(self, action: Action, row: int) -> None:
        price = self.lines.price[row]
        if action.moment > self.lines.priced[row] and action.value >= price:
            raise action.error(f"a dividend of {action.value:g} leaves nothing of {price:g}.")
        self._adjust(action, row, price - action.value)

    def _rights(self, action: Action, row: int) -> None:
        last = self.prices.latest(action.key, action.date - timedelta(1))
        fresh = last and (action.date - last[1]).days < 7
        close = last[0] if last and fresh else self.lines.price[row]
        if action.price >= close:
            self.notices.note(f"{action.place}: {action.ticker}'s rights are not in the money.")
            return
        # The money that comes in makes the position this much larger.
        growth = 1 + action.value * action.price / close
        self._adjust(
            action, row, self.lines.price[row] * growth / (1 + action.value), 1 + action.value
        )
        if action.moment > self.known and self.treatment.share_changes == "awf":
            self.lines.awf[row] /= growth

    def _spin_off(self, action: Action, row: int) -> None:
        lines, key = self.lines, key_of(action.child)
        if key not in lines.row_of:
            if action.moment <= self.known:
                return
            inherited = ("sector", "industry", "parent", "iwf", "awf")
            columns = {name: getattr(lines, name)[row] for name in inherited}
            shares = lines.shares[row] * action.value
            columns["price"] = self.directory.lookup(self.directory.price, [key])
            child = Lines.of([action.child], **columns | action.newcomer, shares=shares)
            lines = self.lines = lines.plus(self.prices.mark(child, day_of(lines.priced[row])))
        elif action.moment > self.known:
            raise action.error(f"the spin-off {action.child} is already among the lines.")
        child_row = lines.row_of[key]
        lines.spun_from[child_row] = action.key
        if action.moment > lines.priced[row]:
            # The parent's price still includes the child.
            lines.price[child_row], lines.priced[child_row] = 0.0, action.moment
        elif np.isnan(lines.price[child_row]):
            raise action.error(f"the spin-off {action.child} has no price. Give it in --prices.")

    def _remove(self, row: int) -> None:
        self.lines = self.lines.take(np.arange(len(self.lines)) != row)

    def _delete(self, action: Action, row: int) -> None:
        parent = self.lines.row_of.get(self.lines.spun_from[row])
        if parent is not None and self.lines.price[row] == 0:
            self._take_out(action, row, parent)
        value = self.lines.fmc[row] * self.lines.awf[row]
        self._vacated.setdefault(action.date, {})[action.key] = value
        self._remove(row)

    def _take_out(self, action: Action, child: int, parent: int) -> None:
        """A spin-off that leaves while still at zero takes its worth out of its parent's price."""
        lines, close = self.lines, self.prices.latest(action.key, action.date - timedelta(1))
        worth = (close[0] if close else np.nan) * lines.shares[child] / lines.shares[parent]
        if worth < lines.price[parent]:
            lines.price[parent] -= worth
        else:
            self.notices.warn(
                f"{action.place}: {action.ticker} leaves with no close to value it by, so "
                f"{lines.ticker[parent]}'s price is not adjusted for spinning it off."
            )

    def _add(self, action: Action, row: int | None) -> None:
        source = self.directory if row is None else self.lines
        found = source.row_of.get(action.key)
        line = Lines.of([action.ticker]) if found is None else source.take([found])
        for name, value in ({"shares": action.value} | action.newcomer).items():
            getattr(line, name)[0] = value
        if row is not None:
            self._remove(row)
        if not self.admits(line, action):
            return
        self._join(line, action)
        if row is None:
            line = self._priced(line, action)
            line.awf[0] = self._entry_awf(line, action)
        self.lines = self.lines.plus(line)

    def _join(self, line: Lines, action: Action) -> None:
        """A new share class may name its company by the ticker of any of the others."""
        lines = self.lines
        if (sibling := lines.row_of.get(key_of(line.company[0]))) is not None:
            line.company[0] = lines.company[sibling]
        elif "company" not in action.newcomer and (word := line.name[0].lower().split()[:1]):
            for ticker, name in zip(lines.ticker, lines.name, strict=True):
                if name.lower().split()[:1] == word and one_root(ticker, action.ticker):
                    self.notices.warn(
                        f"{action.place}: {action.ticker} may be a share class of {ticker}. "
                        "Give its `company`, whether it is or not."
                    )

    def _priced(self, line: Lines, action: Action) -> Lines:
        close = self.prices.latest(action.key, self.day)
        stated = line.price[0] if np.isnan(action.price) and not close else action.price
        if not (close and close[1] == self.day) and not np.isnan(stated):
            return replace(line, price=np.array([stated]), priced=np.array([action.moment]))
        later = (self.prices.latest(action.key, day) for day in (action.date, date.max))
        if not (close := close or next(filter(None, later), None)):
            raise action.error("an addition needs a price: a `price` column here, or --prices.")
        if close[1] != self.day:
            self.notices.warn(f"{action.ticker} has no close of {self.day}; it has {close[1]}'s.")
        return replace(line, price=np.array([close[0]]), priced=np.array([moment(close[1])]))

    def _entry_awf(self, line: Lines, action: Action) -> float:
        lines = self.lines
        if self.treatment.additions == "wait":
            return 0.0
        if self.treatment.additions in ("shared-awf", "awf-1"):
            siblings = lines.awf[lines.company == line.company[0]]
            return (
                float(siblings[0])
                if len(siblings)
                else 1.0
                if self.treatment.additions == "awf-1"
                else lines.shared_awf()
            )
        vacated = self._vacated.get(action.date, {})
        replaced = key_of(action.replaces) or next(iter(vacated), "")
        if action.replaces and replaced not in vacated:
            raise action.error(f"it replaces {action.replaces}, which is not deleted on that date.")
        if not action.replaces and len(vacated) > 1:
            self.notices.warn(
                f"{action.place}: several stocks leave on {action.date}, and {action.ticker} takes "
                f"the weight of {replaced}. Say which it replaces in a `replaces` column."
            )
        average = np.sum(lines.fmc * lines.awf) / max(1, len(set(lines.company)))
        return float(vacated.pop(replaced, average) / line.fmc[0])
