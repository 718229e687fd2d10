"""Corporate actions and index changes, in the order in which they apply."""

import bisect
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from capctl.arrays import Floats, Ints, Texts
from capctl.errors import InputError
from capctl.market.tickers import key_of
from capctl.words import count

# The order within one date. A rebalance takes in the kinds up to "iwf" of its first open.
ORDER = ("split", "delete", "add", "shares", "iwf", "special_dividend", "rights", "spinoff")
KINDS = (*ORDER, "dividend")
# These change what the index holds. The other kinds only restate a holding in new shares.
INDEX_CHANGES = ("add", "delete", "shares", "iwf")
_ENTRIES = ("add", "spinoff")
_PER_DAY = len(ORDER)


def moment(day: date, kind: str = ORDER[-1]) -> int:
    """A point in the order of actions: on `day`, just after those of `kind`, or after them all."""
    return day.toordinal() * _PER_DAY + ORDER.index(kind)


def day_of(point: int) -> date:
    return date.fromordinal(point // _PER_DAY)


def taken_in(first_open: date) -> int:
    """The last moment that a pro-forma reflects."""
    return moment(first_open, "iwf")


@dataclass(frozen=True)
class Action:
    """`date` is the first session on which the action holds."""

    date: date
    ticker: str
    kind: str
    value: float = math.nan
    price: float = math.nan
    child: str = ""
    replaces: str = ""
    # What is known of a line that enters, by the names of `Lines`' columns.
    newcomer: dict[str, Any] = field(default_factory=dict)
    place: str = ""

    @property
    def key(self) -> str:
        return key_of(self.ticker)

    @property
    def moment(self) -> int:
        return moment(self.date, self.kind)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}, {self.ticker}: {cause}")


@dataclass(frozen=True)
class Dividends:
    """Ordinary dividends are many and change no line, so they stay in columns."""

    ordinals: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    keys: Texts = field(default_factory=lambda: np.zeros(0, object))
    amounts: Floats = field(default_factory=lambda: np.zeros(0))

    def between(self, after: date, through: date) -> "Dividends":
        span = slice(*self.ordinals.searchsorted([after.toordinal(), through.toordinal()], "right"))
        return Dividends(self.ordinals[span], self.keys[span], self.amounts[span])


class Actions:
    def __init__(self, changes: Iterable[Action] = (), dividends: Iterable[Dividends] = ()) -> None:
        self.changes = sorted(changes, key=lambda action: (action.moment, action.key))
        self._moments = [action.moment for action in self.changes]
        born = {(each.date, key_of(each.child)) for each in self.changes if each.child}
        for each in self.changes:
            if (each.date, each.key) in born and each.kind != "add":
                raise each.error(
                    "it is spun off on that date, so this must be dated a session later."
                )
        parts = [Dividends(), *dividends]
        ordinals = np.concatenate([part.ordinals for part in parts])
        keys = np.concatenate([part.keys for part in parts])
        amounts = np.concatenate([part.amounts for part in parts])
        order = np.lexsort((keys.astype(str), ordinals))
        self.dividends = Dividends(ordinals[order], keys[order], amounts[order])

    def between(self, after: int, through: int) -> list[Action]:
        low, high = (bisect.bisect_right(self._moments, point) for point in (after, through))
        return self.changes[low:high]

    def keys_between(self, after: int, through: int) -> set[str]:
        return {action.key for action in self.between(after, through)}

    def refuse_strangers(self, known: Collection[str], after: date, through: date) -> None:
        """An action for a ticker that no input has is a typing error, or the wrong file."""
        entering = (each.child or each.ticker for each in self.changes if each.kind in _ENTRIES)
        keys = {*known, *map(key_of, entering)}
        changes = self.between(moment(after), moment(through))
        strangers = [f"{each.place}: {each.ticker}" for each in changes if each.key not in keys]
        paid = sorted(set(self.dividends.between(after, through).keys) - keys)
        strangers += [f"dividend: {key}" for key in paid]
        if strangers:
            head = f"Found {count(len(strangers), 'action')} for a ticker that no other input has:"
            raise InputError("\n  ".join([head, *strangers[:50]]))
