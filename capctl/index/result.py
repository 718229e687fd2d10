"""A finished rebalance, and its pro-forma table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.arrays import Floats, Ints, Texts
from capctl.forecast.expected import Expected, MarketCap
from capctl.index.liquidity import volume_days
from capctl.index.on_market import IndexOnMarket
from capctl.index.weights import Candidates, Weighted
from capctl.market.data import MarketData
from capctl.market.holdings import DELETED, FORECAST, PROVISIONAL, SAMPLE, SCENARIO, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.market.moments import close_of, taken_in
from capctl.market.timeline import Timeline
from capctl.notices import Doubt
from capctl.rulebook.index import Index
from capctl.rulebook.model import Method
from capctl.rulebook.share_forecast import forecast_policy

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
        """Return these keys' weights, with zero for those that are not held."""
        return np.append(self.weights, 0.0)[self.lines.rows(keys)]

    def turnover_to(self, after: "Portfolio") -> float:
        """Return half the sum of all changes of weight, additions and deletions included."""
        before = self.of_keys(after.lines.key)
        sold_out = self.weights[after.lines.rows(self.lines.key) < 0].sum()
        return float(np.abs(after.weights - before).sum() + sold_out) / 2


@dataclass(frozen=True)
class Rebalance:
    """One index's rebalance. Its status follows from the facts that it rests on."""

    on_market: IndexOnMarket
    month: str
    stamp: Stamp
    new: Weighted
    current: Portfolio | None
    # The day whose closes were used.
    price_date: date
    # What the new weights were made from, unless they only restore earlier ones.
    candidates: Candidates | None = None
    doubts: Sequence[Doubt] = ()
    # Whether the members and share counts are those of the effective date.
    counts_are_final: bool = True
    # The price moves that were supposed, by ticker, and the result without them.
    shocks: Mapping[str, float] = field(default_factory=dict)
    unshocked: "Rebalance | None" = None
    # The index before it, on the prices' day, and the file from which that was brought forward.
    held: Holdings | None = None
    held_as_given: Holdings | None = None

    @property
    def index(self) -> Index:
        return self.on_market.index

    @property
    def timeline(self) -> Timeline:
        return self.on_market.timeline

    @property
    def market(self) -> MarketData:
        return self.timeline.data

    @property
    def expected(self) -> Expected:
        return self.on_market.expected

    @cached_property
    def volume_days(self) -> int:
        return volume_days(self.market, self.index, self.index.dates(self.month))

    @property
    def is_cut_from_parent(self) -> bool:
        """Whether its members follow from its parent's, and are not a list of its own."""
        definition = self.index.definition
        listed = self.on_market.members.lists and not definition.members
        return not (definition.own_members or listed)

    @cached_property
    def deletion_watch(self) -> list[MarketCap]:
        """The smallest companies of the index whose committee drops them: its parent, or itself."""
        caps = self.expected.market_caps
        if not self.is_cut_from_parent:
            members = set(self.lines.ticker)
            caps = [each for each in caps if each.ticker in members]
        return list(caps[: forecast_policy().watch.size]) if caps else []

    @property
    def has_decisions(self) -> bool:
        """Whether other prices could make its rules cap or select other stocks."""
        return bool(self.index.selection or (self.new.weighting and self.new.weighting.limits))

    @property
    def tpv(self) -> float | None:
        return self.candidates.tpv if self.candidates else None

    @property
    def is_forecast(self) -> bool:
        return self.price_date != self.stamp.reference_date or not self.counts_are_final

    @property
    def as_of(self) -> date:
        """The last day whose files could have changed this result."""
        return max(self.price_date, min(self.market.counted_on, self.stamp.effective_date))

    @property
    def status(self) -> list[str]:
        """The words that say how it differs from the index as it will stand. None means final."""
        words = {
            FORECAST: self.is_forecast,
            PROVISIONAL: any(each.matters for each in self.doubts) and not self.is_forecast,
            SCENARIO: self.shocks or self.expected.imagined,
            SAMPLE: self.on_market.sample,
        }
        return [word for word, holds in words.items() if holds]

    @property
    def first_open(self) -> date:
        return self.index.calendar.shift(self.stamp.effective_date, 1)

    @property
    def lacks_share_updates(self) -> bool:
        """Whether the quarter's share updates would move its weights, and nothing gives them."""
        if self.counts_are_final or self.index.treatment.share_changes == "awf":
            return False
        eve, actions = close_of(self.stamp.effective_date), self.timeline.actions
        updates = actions.between(eve, taken_in(self.first_open)).only("shares", "iwf")
        return not (self.expected.update_files or len(updates))

    @property
    def own_scale(self) -> bool:
        """Whether the share counts and FMCs are a fund's, and not the companies' own."""
        return any(each.is_fund and not each.scaled for each in self.market.snapshots[-1:])

    @property
    def date_assumed(self) -> bool:
        """Whether nothing told the day of the snapshot."""
        return any(each.date_assumed for each in self.market.snapshots[-1:])

    @property
    def method(self) -> Method:
        return self.index.method(self.month)

    @property
    def holdings(self) -> Holdings:
        name = f"the pro-forma of {self.stamp.reference_date}"
        moment = taken_in(self.first_open)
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
        return {"price_date": self.price_date.isoformat(), "status": " ".join(self.status)}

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
