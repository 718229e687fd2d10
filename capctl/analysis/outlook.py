"""A rebalance with what a desk asks of it: the causes, the odds, the trades and the flows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from capctl.analysis.attribution import attribution
from capctl.analysis.odds import Odds
from capctl.analysis.paths import likely_range
from capctl.analysis.since import Chance, Chances, Earlier
from capctl.analysis.trades import flows, trades, with_ranges, with_stocks
from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.index.result import Rebalance, tidy
from capctl.market.lines import Lines
from capctl.words import listing


@dataclass(frozen=True)
class Outlook:
    """The analyses of one index's result."""

    result: Rebalance
    fund_size: float | None
    odds: Odds | None = None
    earlier: Earlier | None = None

    @property
    def shocked(self) -> bool:
        """Whether a shock is to one of this index's own stocks."""
        base = self.result.unshocked
        return bool(
            base and not np.array_equal(base.lines.fmc, self.result.lines.fmc, equal_nan=True)
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """The pro-forma, with the columns that --odds, --shock and --since add."""
        result, lines, more = self.result, self.result.lines, dict[str, Any]()
        if self.odds:
            low, high = (
                self.odds.lines.lookup(each, lines.key) for each in likely_range(self.odds.weights)
            )
            more |= {"weight_low": low, "weight_high": high}
        if result.unshocked:
            more["base_weight"] = result.unshocked.after.of_keys(lines.key)
        if self.earlier:
            more["earlier_weight"] = self.earlier.weights.reindex(
                lines.ticker, fill_value=0
            ).to_numpy(float)
        columns = {name: tidy(each) for name, each in more.items()}
        return result.table.assign(**columns) if more else result.table

    @cached_property
    def causes(self) -> pd.DataFrame | None:
        return attribution(self.result) if self.result.held else None

    @cached_property
    def trades(self) -> pd.DataFrame | None:
        if not (self.fund_size and self.result.current):
            return None
        table = trades(self.result, self.fund_size)
        return table if self.paths is None else with_ranges(table, self.paths, "value")

    @cached_property
    def paths(self) -> pd.DataFrame | None:
        """The fund's trades in dollars, with a row for each ticker and a column for each path."""
        if not (self.odds and self.fund_size):
            return None
        paths = pd.DataFrame(self.odds.trades.T * self.fund_size, index=self.odds.lines.ticker)
        # One stock may leave as another joins under its ticker.
        return paths if paths.index.is_unique else paths.groupby(level=0).sum()

    @cached_property
    def bought(self) -> float:
        """The dollars that its fund buys, which equal those that it sells."""
        return 0.0 if self.trades is None else float(self.trades.value.to_numpy().clip(0).sum())

    @cached_property
    def chances(self) -> Chances:
        """The outcomes by ticker. Without --odds, a result that is no forecast has only itself."""

        def by_ticker(lines: Lines, values: Floats) -> dict[str, float]:
            return dict(zip(lines.ticker, (tidy(values) + 0.0).tolist(), strict=True))

        if self.odds:
            lines = self.odds.lines
            return [
                Chance(each.chance, by_ticker(lines, each.weights), by_ticker(lines, each.trades))
                if each.is_met
                else Chance(each.chance, {}, {})
                for each in self.odds.outcomes
            ]
        lines = self.result.lines
        new, old = self.result.after.of_keys(lines.key), self.result.before.of_keys(lines.key)
        return (
            []
            if self.result.is_forecast
            else [Chance(1.0, by_ticker(lines, new), by_ticker(lines, new - old))]
        )


@dataclass(frozen=True, eq=False)
class Forecast:
    outlooks: Sequence[Outlook]
    # What --add and --delete said, in words.
    announced: str
    # The stocks that --ticker follows.
    followed: Sequence[str] = ()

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

    @property
    def by_money(self) -> list[Outlook]:
        """The indices in order of the dollars that move, and then of turnover."""
        return sorted(
            self.outlooks,
            key=lambda each: (-each.bought, -each.result.turnover if each.result.current else 0),
        )

    @cached_property
    def flows(self) -> pd.DataFrame | None:
        """All the funds' trades by stock, with the columns that --odds and --since add."""
        if not (funds := self.traded):
            return None
        table = flows([(each.result, each.trades) for each in funds if each.trades is not None])
        every = (each.result.lines for each in funds)
        names = dict(pair for lines in every for pair in zip(lines.ticker, lines.name, strict=True))
        if drawn := [each.paths for each in funds if each.paths is not None]:
            paths = pd.concat(drawn).groupby(level=0).sum()
            may_trade = paths.index[np.abs(likely_range(paths.to_numpy().T)).max(axis=0) >= 1]
            table = with_ranges(with_stocks(table, may_trade, names), paths, "dollars")
        earlier = [
            each.earlier.changes * each.fund_size
            for each in funds
            if each.fund_size and each.earlier and each.earlier.changes is not None
        ]
        if earlier:
            dollars = pd.concat(earlier).groupby(level=0).sum().round(2) + 0.0
            table = with_stocks(table, dollars.index[dollars.abs() >= 1], names)
            table["earlier_dollars"] = dollars.reindex(table.ticker, fill_value=0.0).to_numpy()
            for each in funds:
                if not each.earlier or each.earlier.changes is None:
                    table.loc[table.ticker.isin(each.table.ticker), "earlier_dollars"] = np.nan
        return table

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
