"""A finished rebalance, and its pro-forma table."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.arrays import Floats, Ints, Texts
from capctl.index.weights import Weighted
from capctl.market.holdings import DELETED, STATUSES, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.market.moments import taken_in
from capctl.rulebook.index import Index
from capctl.rulebook.model import Method

PROFORMA_COLUMNS = (
    *("index", "method", "reference_date", "effective_date", "ticker", "name", "company"),
    *("price", "shares", "iwf", "fmc", "uncapped_weight", "current_weight", "weight", "awf"),
    *("index_shares", "rule", "event", "price_date", "status"),
)


def tidy(values: Floats) -> Floats:
    """Round to the 15 digits that a spreadsheet keeps, so that every format holds one number."""
    with np.errstate(all="ignore"):
        digits = 14 - np.floor(np.log10(np.abs(values)))
        # Up to this power of ten is exact, and so is the quotient.
        plain = (digits >= 0) & (digits <= 22)
        scale = 10.0 ** np.where(plain, digits, 0)
        rounded = np.where(plain, (values * scale).round() / scale, values)
    rest = np.flatnonzero(~plain & np.isfinite(digits))
    rounded[rest] = [float(f"{value:.15g}") for value in values[rest].tolist()]
    return rounded


@dataclass(frozen=True)
class Portfolio:
    """Lines and their weights, at one set of prices."""

    lines: Lines
    weights: Floats

    @classmethod
    def of(cls, lines: Lines) -> "Portfolio":
        held = lines if (lines.awf > 0).all() else lines.take(lines.awf > 0)
        values = held.fmc * held.awf
        return cls(held, values / values.sum())

    def of_keys(self, keys: Texts) -> Floats:
        """These keys' weights, with zero for those that are not held."""
        return np.append(self.weights, 0.0)[self.lines.rows(keys)]

    def turnover_to(self, after: "Portfolio") -> float:
        """One-way: half of all the changes, additions and deletions included."""
        before = self.of_keys(after.lines.key)
        sold_out = self.weights[after.lines.rows(self.lines.key) < 0].sum()
        return float(np.abs(after.weights - before).sum() + sold_out) / 2


@dataclass(frozen=True)
class Rebalance:
    index: Index
    month: str
    stamp: Stamp
    new: Weighted
    current: Portfolio | None
    tpv: float | None
    # The day whose closes were used.
    price_date: date
    status: frozenset[str]
    # Whether the share counts and FMCs are a fund's, and not the companies' own.
    own_scale: bool = False

    @property
    def method(self) -> Method:
        return self.index.method(self.month)

    @property
    def holdings(self) -> Holdings:
        name = f"the pro-forma of {self.stamp.reference_date}"
        moment = taken_in(self.index.calendar.shift(self.stamp.effective_date, 1))
        return Holdings(
            name, self.new.lines, self.new.weights, True, stamp=self.stamp, moment=moment
        )

    @property
    def before(self) -> Portfolio:
        """What changes are measured from: the current weights, or failing those the uncapped."""
        return self.current or Portfolio(self.new.lines, self.new.uncapped)

    @property
    def after(self) -> Portfolio:
        return Portfolio(self.new.lines, self.new.weights)

    @cached_property
    def turnover(self) -> float:
        return self.before.turnover_to(self.after)

    @cached_property
    def leaving(self) -> Lines:
        lines = self.before.lines
        return lines.take(self.new.lines.rows(lines.key) < 0)

    @cached_property
    def entering(self) -> Lines:
        lines = self.new.lines
        return lines.take((self.before.lines.rows(lines.key) < 0) & (lines.awf > 0))

    @cached_property
    def _order(self) -> Ints:
        tickers = np.append(self.new.lines.ticker, self.leaving.ticker).astype(str)
        return np.lexsort((tickers, -np.pad(tidy(self.new.weights), (0, len(self.leaving)))))

    @cached_property
    def lines(self) -> Lines:
        """The lines of the pro-forma, in its order: the largest first."""
        return self.new.lines.plus(self.leaving).take(self._order)

    @property
    def labels(self) -> dict[str, str]:
        """The columns by which a file says what it is."""
        status = " ".join(each for each in STATUSES if each in self.status)
        return {"price_date": self.price_date.isoformat(), "status": status}

    @cached_property
    def table(self) -> pd.DataFrame:
        """The pro-forma. A line that leaves stays in it, at weight zero, so that it gets sold."""
        new, lines, gone = self.new, self.lines, len(self.leaving)

        def staying(values: Floats) -> Floats:
            return np.pad(values, (0, gone))[self._order]

        current = self.current.of_keys(lines.key) if self.current else np.full(len(lines), np.nan)
        numbers = {
            "price": lines.price,
            "shares": staying(new.lines.shares),
            "iwf": lines.iwf,
            "fmc": staying(new.lines.fmc),
            "uncapped_weight": staying(new.uncapped),
            "current_weight": current,
            "weight": staying(new.weights),
            "awf": staying(new.lines.awf),
            "index_shares": staying(new.lines.index_shares),
        }
        return pd.DataFrame(
            {
                "index": self.index.id,
                "method": self.stamp.method,
                "reference_date": self.stamp.reference_date.isoformat(),
                "effective_date": self.stamp.effective_date.isoformat(),
                **{"ticker": lines.ticker, "name": lines.name, "company": lines.company},
                **{name: tidy(values) for name, values in numbers.items()},
                "rule": np.append(new.rules, np.full(gone, DELETED, dtype=object))[self._order],
                "event": self.stamp.event,
                **self.labels,
            }
        )
