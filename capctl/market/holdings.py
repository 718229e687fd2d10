"""What an index or a fund holds, and its worth at other prices."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.market.lines import Lines

# Why a pro-forma was made. Of those that take effect at one close, the later here stands.
EVENTS = DAILY, SECONDARY, QUARTERLY, EVE = (
    "daily-capping",
    "secondary-reweighting",
    "rebalance",
    "eve-recapping",
)
DELETED = "deleted"
# What a pro-forma may be, other than the index as it will stand.
FORECAST, PROVISIONAL, SCENARIO, SAMPLE = "forecast", "provisional", "scenario", "sample"


@dataclass(frozen=True)
class Stamp:
    """What a pro-forma says of itself."""

    event: str
    method: str
    reference_date: date
    effective_date: date

    @property
    def scheduled(self) -> bool:
        return self.event in (QUARTERLY, EVE)

    @property
    def precedence(self) -> tuple[date, int]:
        return self.effective_date, EVENTS.index(self.event)


@dataclass(frozen=True)
class Holdings:
    """A pro-forma, an official file or a fund's holdings.

    `lines.index_shares` is what is held. `has_factors` says that the shares, IWFs and AWFs behind
    it are the index's own; a fund's file gives only the product, on its own scale.
    """

    file: str
    lines: Lines
    weights: Floats
    has_factors: bool = False
    index: str = ""
    as_of: date | None = None
    stamp: Stamp | None = None
    # The step to which the file rounds, as a weight.
    rounding: float = 0.0
    # The equities' share of the whole fund, which also holds cash.
    invested: float = 1.0
    # The words of a pro-forma's status.
    status: frozenset[str] = frozenset()
    # The currency of its prices, unless that may be US dollars.
    currency: str = ""
    # Whether it serves only where an archive cannot tell what the index holds.
    is_spare: bool = False
    # On a timeline: the moment whose shares it counts in.
    moment: int = 0

    @property
    def day(self) -> date | None:
        """The close after which this is what is held."""
        return self.stamp.effective_date if self.stamp else self.as_of

    @property
    def status_label(self) -> str:
        """Say whether these are a scenario or a sample, and so not what the index holds."""
        return " and ".join(sorted(self.status & {SCENARIO, SAMPLE}))

    def weights_at(self, market: Lines) -> Floats:
        """Weights at the market's prices. A line that nothing in either can value is NaN."""
        lines = self.lines
        common = market.rows(lines.key) >= 0
        if not common.any():
            raise InputError(f"{self.file} has no ticker in common with the index.")
        prices = market.lookup(market.price, lines.key)
        ways = [lines.index_shares * np.where(common, prices, lines.price)]
        ways += [lines.awf * market.lookup(market.fmc, lines.key)] if self.has_factors else []
        ways += [self.weights, lines.index_shares * lines.price]
        values = next((way for way in ways if not np.isnan(way[common]).any()), None)
        if values is None:
            raise InputError(
                f"{self.file} gives share counts alone, and there are no prices to value them at."
            )
        both = ~np.isnan(values + self.weights)
        if self.weights[both].sum() > 0:
            scale = values[both].sum() / self.weights[both].sum()
            values = np.where(np.isnan(values), self.weights * scale, values)
        if self.has_factors:
            # A line that leaves is not in the market, and has only its own price.
            values = np.where(np.isnan(values), lines.index_shares * lines.price, values)
        weights: Floats = values / np.nansum(values)
        return weights

    def awfs_for(self, lines: Lines) -> Floats:
        """The AWFs that these holdings imply for `lines`; NaN for a line that is not held."""
        if self.has_factors:
            return self.lines.lookup(self.lines.awf, lines.key)
        weights = self.lines.lookup(self.weights_at(lines), lines.key)
        held = ~np.isnan(weights) & (lines.fmc > 0)
        implied = np.full(len(lines), np.nan)
        implied[held] = weights[held] / lines.fmc[held] * lines.fmc[held].sum()
        return implied


class GivenHoldings(NamedTuple):
    """All that the user's files say of what one index has held."""

    holdings: list[Holdings]
    # Whether a file was named outright, and not just found in a folder.
    named: bool
