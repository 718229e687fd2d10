"""Constituents, a line per share class."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np

from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.market.moments import close_of, taken_in
from capctl.market.tickers import key_of

_DESCRIPTIONS = ("name", "identifier", "sector", "industry", "parent", "spun_from")
_UNKNOWNS = ("price", "shares", "awf", "stated_fmc", "adv", "review_fmc")


@dataclass(frozen=True)
class Lines:
    """Columns of equal length. An unknown number is NaN and an unknown text is empty."""

    key: Texts
    ticker: Texts
    name: Texts
    # What names the security under any ticker: its CUSIP less the check digit, or else its ISIN.
    identifier: Texts
    company: Texts
    sector: Texts
    industry: Texts
    parent: Texts
    spun_from: Texts
    price: Floats
    shares: Floats
    iwf: Floats
    awf: Floats
    stated_fmc: Floats
    adv: Floats
    review_fmc: Floats
    # On a timeline: each line's security, and the ordinal of the day whose close it has, if any.
    security: Ints
    quoted: Ints

    @classmethod
    def of(cls, ticker: Sequence[str] | Texts, **given: Any) -> Self:
        """Build from any of the columns. A single value stands for the whole column."""
        values: dict[str, Any] = dict.fromkeys(_DESCRIPTIONS, "") | dict.fromkeys(_UNKNOWNS, np.nan)
        values |= {"ticker": ticker, "company": ticker, "iwf": 1.0, "security": -1, "quoted": 0}
        values |= given
        values["key"] = [key_of(each) for each in ticker]
        kinds: dict[str, type] = dict.fromkeys((*_UNKNOWNS, "iwf"), float)
        kinds |= {"security": np.intp, "quoted": np.intp}
        columns: dict[str, Any] = {
            name: np.empty(len(ticker), kinds.get(name, object)) for name in values
        }
        for name, column in columns.items():
            column[:] = values[name]
        return cls(**columns)

    def __len__(self) -> int:
        return len(self.key)

    @property
    def fmc(self) -> Floats:
        product = self.price * self.shares * self.iwf
        return np.where(np.isnan(product), self.stated_fmc, product)

    @property
    def index_shares(self) -> Floats:
        return self.shares * self.iwf * self.awf

    @cached_property
    def row_of(self) -> dict[str, int]:
        return dict(zip(self.key.tolist(), range(len(self)), strict=True))

    def rows(self, keys: Iterable[str]) -> Ints:
        """Where each key is, or -1."""
        if keys is self.key:
            return np.arange(len(self))
        return np.fromiter(map(self.row_of.get, keys, itertools.repeat(-1)), np.intp)

    def lookup(self, column: Floats, keys: Iterable[str]) -> Floats:
        """A column's values for the given keys, NaN for those that are not here."""
        return np.append(column, np.nan)[self.rows(keys)]

    def take(self, rows: Mask | Ints | Sequence[int]) -> Self:
        return type(self)(*[getattr(self, name)[rows] for name in _COLUMNS])

    def plus(self, other: Self) -> Self:
        pairs = {name: (getattr(self, name), getattr(other, name)) for name in _COLUMNS}
        return type(self)(**{name: np.concatenate(pair) for name, pair in pairs.items()})

    def scaled(self, factors: Floats) -> Self:
        """The same lines after a price move."""
        return replace(self, price=self.price * factors, stated_fmc=self.stated_fmc * factors)

    def company_codes(self) -> tuple[Texts, Ints]:
        """The companies in alphabetical order, and each line's place among them."""
        names = sorted(set(self.company))
        place = {name: code for code, name in enumerate(names)}
        codes = np.array([place[name] for name in self.company], dtype=np.intp)
        return np.array(names, dtype=object), codes

    def company_weights(self, values: Floats) -> Floats:
        """Sum line values by company and scale to 1. Lines run along the last axis."""
        _, codes = self.company_codes()
        order = np.argsort(codes, kind="stable")
        starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
        totals: Floats = np.add.reduceat(values[..., order], starts, axis=-1)
        totals /= totals.sum(axis=-1, keepdims=True)
        return totals

    def shared_awf(self) -> float:
        """The AWF that the uncapped members share: the commonest, or failing that the median."""
        known = self.awf > 0
        by_company = dict(zip(self.company[known], self.awf[known], strict=True))
        awfs = np.sort(np.array(list(by_company.values()) or [1.0]))[::-1]
        _, first, counts = np.unique(-awfs.round(9), return_index=True, return_counts=True)
        return float(awfs[first[counts.argmax()]] if counts.max() > 1 else np.median(awfs))


_COLUMNS = [column.name for column in fields(Lines)]


@dataclass(frozen=True)
class Snapshot:
    """Constituents as of one close. A fund's share counts are on the fund's own scale."""

    file: str
    lines: Lines
    as_of: date | None = None
    # Whether the file does not state its date, and whether nothing else tells it either.
    date_inferred: bool = False
    date_assumed: bool = False
    is_fund: bool = False
    # The index that these lines are of, where the file says.
    index: str = ""
    # By key, what is wrong with each line whose figures could not be read, and are NaN.
    faults: dict[str, str] = field(default_factory=dict)
    # Set if it was taken for a rebalance, whose members and share counts it has ahead of time.
    first_open: date | None = None

    # Whether its sizes are whole market caps, with no float.
    has_market_caps: bool = False
    # Whether it is made from the holdings of the index's own fund, and has its AWFs.
    is_own_fund: bool = False

    # Whether --scale has put it in dollars.
    scaled: bool = False

    @property
    def has_own_scale(self) -> bool:
        return not self.scaled and (self.is_fund or bool(np.isnan(self.lines.shares).all()))

    @property
    def day(self) -> date:
        """Its date, which it must have been given by the time that it is on a timeline."""
        assert self.as_of is not None
        return self.as_of

    @property
    def holds_from(self) -> int:
        return taken_in(self.first_open) if self.first_open else close_of(self.day)


@dataclass(frozen=True)
class MemberList:
    """An index's members from one session on. The first list also holds for the time before."""

    file: str
    lines: Lines
    start: date | None = None
    # The day whose tickers it has, if it is the only list and its file tells that.
    as_of: date | None = None
    is_fund: bool = False
