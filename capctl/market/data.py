"""Market data: snapshots, closes and actions, in one form wherever they come from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from capctl import gics
from capctl.market.actions import Action, Actions, Description
from capctl.market.basis import Basis
from capctl.market.lines import Snapshot
from capctl.market.overruling import overruled, overruled_closes
from capctl.market.prices import Prices
from capctl.market.tickers import key_of
from capctl.market.traded import ValueTraded


class Coverage(NamedTuple):
    """The days on which a fund's own files show the whole market."""

    name: str
    # The first and last days of all its files, and the days that this market data was made from.
    first_day: date
    last_day: date
    days: Sequence[date]


@dataclass(frozen=True, eq=False)
class MarketData:
    """Each close and each action has its `Basis`. Counts come from snapshots and from actions."""

    snapshots: Sequence[Snapshot] = ()
    prices: Prices = field(default_factory=Prices)
    actions: Actions = field(default_factory=Actions.of)
    coverage: Coverage | None = None
    # False if the closes came with no date, and were taken to be of the day that was wanted.
    closes_are_dated: bool = True
    # Value traded, from other files than those of the closes.
    traded: ValueTraded | None = None

    @property
    def counted_on(self) -> date:
        """The day of the newest members and share counts."""
        return self.coverage.days[-1] if self.coverage else self.snapshots[-1].day

    def overruled_by(self, given: "MarketData") -> "MarketData":
        """Return this data with the user's own closes and actions, which win where they differ."""
        prices = overruled_closes(self.prices, given.prices) if self.prices else given.prices
        ours, theirs = self.actions, given.actions
        if len(theirs) and (derived := ours.basis != Basis.GIVEN).any():
            standing, completed = overruled(list(ours.take(derived)), list(theirs))
            ours = Actions.joined([ours.take(~derived), Actions.of(standing)])
            theirs = Actions.of(completed)
        return replace(self, prices=prices, actions=Actions.joined([theirs, ours]))

    def shows(self, action: Action) -> bool:
        """Whether the event that the user gives is among those found in a fund's files."""
        found = list(self.actions.take(self.actions.basis != Basis.GIVEN))
        return len(overruled(found, [action])[0]) < len(found)

    def with_sectors(self, sectors: Mapping[str, str]) -> "MarketData":
        """Return this data with sectors from a list, by key.

        A list is of one day, so among files of several days it only fills the gaps.
        """
        kept = gics.LABELS if self.coverage or self.snapshots[1:] else frozenset()
        snapshots = []
        for each in self.snapshots:
            pairs = zip(each.lines.key, each.lines.sector, strict=True)
            labels = [own if own in kept else sectors.get(key, own) for key, own in pairs]
            lines = replace(each.lines, sector=np.array(labels, dtype=object))
            snapshots.append(replace(each, lines=lines))
        newcomers = self.actions.are("add", "spinoff")
        placed = []
        for action in self.actions.take(newcomers):
            listed = Description(sector=sectors.get(key_of(action.resulting_ticker), ""))
            placed.append(replace(action, line=action.line.filled_from(listed)))
        actions = Actions.joined([self.actions.take(~newcomers), Actions.of(placed)])
        return replace(self, snapshots=snapshots, actions=actions)
