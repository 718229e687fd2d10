"""An index's return, risk and turnover by calendar year, alone or against a benchmark."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.arrays import Floats, Ints, Mask
from capctl.index.levels import IndexHistory
from capctl.index.result import tidy

_SESSIONS_A_YEAR = 252


def _annualised(returns: Floats) -> float:
    return (
        float(returns.std(ddof=1)) * math.sqrt(_SESSIONS_A_YEAR) if returns[1:].size else math.nan
    )


def _price_return(history: IndexHistory, sessions: Mask) -> float:
    """Return the change from the close before these sessions, or from the first, to their last."""
    rows, levels = np.flatnonzero(sessions), history.levels.level.to_numpy()
    return float(levels[rows[-1]] / levels[max(rows[0] - 1, 0)] - 1)


def largest_weight(history: IndexHistory) -> float:
    return float(history.watched()["largest company"][0].max())


def cappings(history: IndexHistory) -> int:
    """Return how many of its reweightings had a rule that bound."""
    made = (
        each for each in history.run.rebalances if each.stamp.effective_date <= history.sessions[-1]
    )
    return sum(any(each.new.rules) for each in made)


@dataclass(frozen=True)
class Backtest:
    """An index's figures by year, against any benchmark, which must have the same sessions."""

    history: IndexHistory
    benchmark: IndexHistory | None = None
    # What each is called where they stand side by side.
    label: str = ""
    benchmark_label: str = ""

    @property
    def sides(self) -> list[tuple[str, IndexHistory]]:
        both = (self.label, self.history), (self.benchmark_label, self.benchmark)
        return [(label, history) for label, history in both if history]

    @cached_property
    def priced(self) -> Ints:
        """The places among its sessions of those that have closes."""
        history = self.history
        return np.flatnonzero(history.run.timeline.closes.columns(history.sessions) >= 0)

    def _returns(self, history: IndexHistory, sessions: Mask) -> Floats:
        """Return these sessions' returns. One across missing closes is scaled to a day's."""
        levels = history.levels.level.to_numpy()[self.priced]
        returns = (levels[1:] / levels[:-1] - 1) / np.sqrt(np.diff(self.priced))
        return np.asarray(returns[sessions[self.priced[1:]]])

    def _over(self, sessions: Mask) -> dict[str, float]:
        own = self._returns(self.history, sessions)
        figures = {
            "return": _price_return(self.history, sessions),
            "volatility": _annualised(own),
            "turnover": float(self.history.nightly_turnover[sessions].sum()),
        }
        if self.benchmark:
            figures["benchmark_return"] = _price_return(self.benchmark, sessions)
            figures["benchmark_turnover"] = float(self.benchmark.nightly_turnover[sessions].sum())
            figures["tracking_error"] = _annualised(own - self._returns(self.benchmark, sessions))
        return figures

    @cached_property
    def whole_period(self) -> dict[str, float]:
        return self._over(np.ones(len(self.history.sessions), dtype=bool))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each calendar year."""
        years = np.array([day.year for day in self.history.sessions])
        rows = pd.DataFrame([self._over(years == year) for year in np.unique(years)])
        figures = {name: tidy(rows[name].to_numpy()) for name in rows}
        return pd.DataFrame({"index": self.history.index.id, "year": np.unique(years), **figures})
