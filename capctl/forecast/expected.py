"""What is expected at a rebalance, beyond what the market's own files show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from capctl.errors import InputError
from capctl.market.actions import Action, Actions
from capctl.market.data import MarketData
from capctl.notices import Doubt

# Where a joiner's size was looked up: in a total-market fund, or in a screener with no float.
SizeSource = Literal["fund", "market-cap"]


class UnsizedError(InputError):
    """A joiner has no size. That stops only the indices that it joins."""


class UnsizedJoiner(NamedTuple):
    """An addition that cannot be made. It is an error for the indices that it would join."""

    sector: str
    error: str


class MarketCap(NamedTuple):
    """A company's total market cap, under its largest line's ticker."""

    ticker: str
    name: str
    dollars: float


class Standing(NamedTuple):
    """A company that joins or leaves by rank, or is near to it."""

    ticker: str
    name: str
    rank: int
    is_member: bool
    # The tier that takes it, in words, or nothing if none does.
    tier: str
    # If it is among the nearest to the line, the move in its price that takes it across.
    move: float | None


class Selected(NamedTuple):
    """The outcome of a review by rank: who joins, who leaves and who is left out."""

    day: date
    standings: Sequence[Standing]
    # The keys of the lines that leave, and the tickers that are large enough, but were left out.
    leaving: Sequence[str]
    receipts: Sequence[str]
    unseasoned: Sequence[str]


@dataclass(frozen=True, eq=False)
class Expected:
    """The forecast for one parent index. Every index that is drawn from it shares this."""

    # The forecast share updates, and how many quarters' files they rest on.
    updates: Actions = field(default_factory=Actions.of)
    update_files: int = 0
    # By key, each of those updates as a part of its count.
    changes: Mapping[str, float] = field(default_factory=dict)
    # The announced changes and the options that were news.
    entered: Sequence[Action] = ()
    # Whether S&P has announced this rebalance's changes.
    is_announced: bool = False
    # The tickers of those that the fund's files show not to have happened.
    imagined: Sequence[str] = ()
    # By key: what is in doubt of each joiner, and the source of a size that is only an estimate.
    joiner_doubts: Mapping[str, Sequence[Doubt]] = field(default_factory=dict)
    size_sources: Mapping[str, SizeSource] = field(default_factory=dict)
    unsized: Sequence[UnsizedJoiner] = ()
    # The parent's companies, with the smallest first.
    market_caps: Sequence[MarketCap] = ()
    selected: Selected | None = None
    # Sentences on what was assumed, for the first lines of the result.
    assumed: Sequence[str] = ()

    def added_to(self, data: MarketData) -> MarketData:
        """Return the data with the forecast share updates and the entered changes."""
        if len(self.updates):
            leavers = [each.key for each in self.entered if each.kind == "delete"]
            updates = self.updates.take(~np.isin(self.updates.key, leavers))
            data = replace(data, actions=Actions.joined([data.actions, updates]))
        if self.entered:
            data = data.overruled_by(MarketData(actions=Actions.of(self.entered)))
        return data

    def require_sizes(self, sectors: Sequence[str]) -> None:
        """Refuse a joiner that nothing sizes, if it would join an index of these sectors."""
        for sector, error in self.unsized:
            if not sector or not sectors or any(each.startswith(sector) for each in sectors):
                raise UnsizedError(error)
