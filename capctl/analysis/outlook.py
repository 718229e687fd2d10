"""A rebalance with what a desk asks of it: the causes, the odds, the trades and the flows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.analysis.attribution import attribution
from capctl.analysis.odds import Odds
from capctl.analysis.trades import flows, trades
from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.index.result import Rebalance, tidy
from capctl.words import listing


@dataclass(frozen=True)
class Outlook:
    """The analyses of one index's result."""

    result: Rebalance
    fund_size: float | None
    odds: Odds | None

    @property
    def shocked(self) -> bool:
        """Whether a shock is to one of this index's own stocks."""
        base = self.result.unshocked
        return bool(
            base and not np.array_equal(base.lines.fmc, self.result.lines.fmc, equal_nan=True)
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """The pro-forma, with the columns that --odds and --shock add."""
        result, more = self.result, dict[str, Floats]()
        keys = result.lines.key
        if self.odds and result.candidates:
            new = result.candidates.lines
            ranges = {"weight_low": self.odds.low, "weight_high": self.odds.high}
            more |= {name: np.nan_to_num(new.lookup(each, keys)) for name, each in ranges.items()}
        if result.unshocked:
            more["base_weight"] = result.unshocked.after.of_keys(keys)
        columns = {name: tidy(each) for name, each in more.items()}
        return result.table.assign(**columns) if more else result.table

    @cached_property
    def causes(self) -> pd.DataFrame | None:
        return attribution(self.result) if self.result.held else None

    @cached_property
    def trades(self) -> pd.DataFrame | None:
        return (
            trades(self.result, self.fund_size) if self.fund_size and self.result.current else None
        )


@dataclass(frozen=True)
class Forecast:
    outlooks: Sequence[Outlook]
    # What --add and --delete said, in words.
    announced: str

    @property
    def results(self) -> list[Rebalance]:
        return [each.result for each in self.outlooks]

    @property
    def traded(self) -> list[Outlook]:
        return [each for each in self.outlooks if each.trades is not None]

    @property
    def assets(self) -> float:
        """The size of the funds that trade, together."""
        return sum(each.fund_size or 0 for each in self.traded)

    @cached_property
    def flows(self) -> pd.DataFrame | None:
        funds = [(each.result, each.trades) for each in self.outlooks if each.trades is not None]
        return flows(funds) if funds else None

    def require_current(self, what: str, *, sized: bool = True) -> None:
        """Refuse `what` if an index lacks current weights. With `sized`, only funds count."""
        wanted = [each.result for each in self.outlooks if each.fund_size or not sized]
        if not wanted:
            raise InputError(f"{what} needs --fund-size, such as --fund-size 70bn.")
        if lacking := [each.index.id for each in wanted if not each.current]:
            raise InputError(
                f"{what} needs current weights, and there are none for {listing(lacking)}. Give "
                "the fund's holdings in --current, or an --archive that reaches the last rebalance."
            )
