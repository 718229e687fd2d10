"""The inputs behind a snapshot: shareholders, share changes, candidates and fund assets."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.market.tickers import key_of
from capctl.rulebook.policy import (
    EligibilityPolicy,
    FloatPolicy,
    SharePolicy,
    parent_codes,
    spellings,
)
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import fold

HOLDERS = Shape(
    "holders",
    ("ticker", "company", "holder", "kind", "country", "five_percent_data"),
    ("outstanding", "held", "percent", "fraction", "price", "foreign_limit"),
    (),
    tuple(
        (who, "kind", *size)
        for who in ("ticker", "company")
        for size in (("held", "outstanding"), ("percent",), ("fraction",))
    ),
)
CHANGES = Shape(
    "share changes",
    ("ticker", "reason", "parent"),
    ("old_shares", "new_shares", "old_iwf", "new_iwf", "price"),
    ("date",),
    tuple(("date", "ticker", "reason", f"old_{each}", f"new_{each}") for each in ("shares", "iwf")),
)
_MONTHS = tuple(f"volume_{month}" for month in range(1, 7))
_RESULTS = ("earnings_quarter", "earnings_year", "ffo_quarter", "ffo_year")
_PLACES = ("domicile", "headquarters", "exchange")
CANDIDATES = Shape(
    "candidates",
    ("ticker", "name", *_PLACES, "security_type", "files_10k", "us_plurality"),
    (
        "market_cap",
        "price",
        "shares",
        "iwf",
        "fmc",
        "value_traded",
        "min_monthly_volume",
        *_MONTHS,
        *_RESULTS,
    ),
    ("ipo_date",),
    (("ticker",),),
)
ASSETS = Shape("fund assets", ("index", "fund"), ("assets",), ("date",), (("date", "assets"),))


def _frame(table: Table, columns: dict[str, Any]) -> pd.DataFrame:
    table.check()
    if not len(table) and table.shape is not ASSETS:
        raise InputError(f"{table.file} has a header, but no rows under it.")
    places = [f"{table.file}, {table.place(row)}" for row in range(len(table))]
    return pd.DataFrame(columns | {"place": places})


def _days(table: Table, name: str, *, need: bool) -> list[date | None]:
    return [date.fromordinal(day) if day else None for day in table.dates(name, need=need).tolist()]


def read_holders(table: Table, policy: FloatPolicy) -> pd.DataFrame:
    """A row per holder, with its `stake` as a fraction of the shares outstanding."""
    tickers = table.text("ticker" if "ticker" in table else "company", need=True)
    keys = np.array([key_of(ticker) for ticker in tickers], dtype=object)
    columns: dict[str, Any] = {
        "company": table.text("company"),
        "country": table.text("country"),
        "five_percent_data": table.truths("five_percent_data"),
        "outstanding": table.positive("outstanding", units="kmbt"),
        "price": table.positive("price"),
        "foreign_limit": table.fractions("foreign_limit", zero=True),
    }
    # What is said of the company need only stand on one of its rows.
    for name, column in columns.items():
        series = pd.Series(column).mask(pd.Series(column) == "")
        first = series.groupby(keys).transform("first")
        table.flag((series.notna() & (series != first)).to_numpy(), f"{name} differs from above")
        columns[name] = first.fillna("") if column.dtype == object else first
    held = table.amounts("held")
    stakes = np.array(
        [held / columns["outstanding"], _percents(table), table.fractions("fraction", zero=True)]
    )
    stake = stakes[np.isnan(stakes).argmin(axis=0), np.arange(len(table))]
    table.flag(np.isnan(stake), "has no size: give held and outstanding, percent, or fraction")
    totals = pd.Series(stake).groupby(keys).transform("sum").to_numpy()
    last = ~pd.Series(keys).duplicated(keep="last").to_numpy()
    table.flag(
        last & (totals > 1 + 1e-9), lambda row: f"holdings total {totals[row]:.2%}, above 100%"
    )
    kinds = table.choice("kind", spellings(policy.kinds))
    holders = table.text("holder")
    named = zip(keys, map(fold, holders), kinds, stake.tolist(), strict=True)
    table.flag_repeats([row if row[1] else None for row in named], "holding")
    own = {"ticker": tickers, "key": keys, "holder": holders, "kind": kinds, "stake": stake}
    return _frame(table, own | columns)


def _percents(table: Table) -> Floats:
    values = table.numbers("percent", units="%")
    table.require("percent", ~(values < 0), "not be negative")
    bare = np.array([bool(text) and "%" not in text for text in table.text("percent")], dtype=bool)
    if bare.any() and 0 < np.nanmax(values[bare], initial=0) <= 1:
        header = table.grid.header[table.found["percent"]]
        raise InputError(
            f"{table.file}: no holder's percent is above 1, so they may be fractions. "
            "A spreadsheet stores 7% as 0.07. If so, give "
            f'--column "fraction={header}"; if not, add % signs.'
        )
    return np.where(bare, values / 100, values)


def read_changes(table: Table, policy: SharePolicy) -> pd.DataFrame:
    reasons = table.choice("reason", spellings(policy.reasons))
    timings = np.array([policy.reasons[each].timing if each else "" for each in reasons])
    columns: dict[str, Any] = {
        "date": _days(table, "date", need=True),
        "ticker": table.text("ticker", need=True),
        "reason": reasons,
        "timing": timings,
        "parent": table.choice("parent", parent_codes(), need="parent" in table),
        "price": table.amounts("price", need=timings == "rights"),
    }
    has_iwf = ~np.isnan(table.scratch().numbers("new_iwf", units="%"))
    counted = ~has_iwf | np.isin(timings, ("split", "rights"))
    new_shares = table.positive("new_shares", need=counted, units="kmbt")
    columns |= {
        "old_shares": table.positive("old_shares", need=~np.isnan(new_shares), units="kmbt"),
        "new_shares": new_shares,
        "old_iwf": table.fractions("old_iwf", need=has_iwf),
        "new_iwf": table.fractions("new_iwf"),
    }
    table.flag(
        (timings == "rights") & (new_shares <= columns["old_shares"]), "rights must add shares"
    )
    rows = zip(columns["date"], map(key_of, columns["ticker"]), reasons, strict=True)
    table.flag_repeats(list(rows), "change")
    return _frame(table, columns)


def read_candidates(table: Table, policy: EligibilityPolicy) -> pd.DataFrame:
    """Every column but the ticker may be empty; the tests that need it are then not known."""
    tickers, types = table.text("ticker", need=True), policy.securities
    table.flag_repeats([key_of(ticker) for ticker in tickers], "ticker")
    known = (*types.eligible, *types.equity_reits, *types.ineligible)
    market_cap = table.positive("market_cap", units="kmbt")
    product = table.positive("price") * table.positive("shares", units="kmbt")
    market_cap = np.where(np.isnan(market_cap), product, market_cap)
    table.flag(market_cap < 1e5, "market_cap is under $100,000; write it in dollars, or as 22.7bn")
    iwf, fmc = table.fractions("iwf", zero=True), table.positive("fmc", units="kmbt")
    lowest = table.amounts("min_monthly_volume")
    months = np.array([table.amounts(name) for name in _MONTHS])
    columns: dict[str, Any] = {
        "ticker": tickers,
        "market_cap": market_cap,
        "iwf": np.where(np.isnan(iwf), fmc / market_cap, iwf),
        "fmc": np.where(np.isnan(fmc), market_cap * iwf, fmc),
        "value_traded": table.amounts("value_traded"),
        "lowest_volume": np.fmin(lowest, np.fmin.reduce(months)),
        "all_volumes": ~np.isnan(lowest) | ~np.isnan(months).any(axis=0),
        "security_type": table.choice("security_type", {fold(t): t for t in known}, need=False),
        "ipo_date": _days(table, "ipo_date", need=False),
    }
    columns |= {name: table.text(name) for name in _PLACES}
    columns |= {name: table.truths(name) for name in ("files_10k", "us_plurality")}
    columns |= {name: table.numbers(name, units="kmbt") for name in _RESULTS}
    return _frame(table, columns)


def read_assets(table: Table) -> pd.DataFrame:
    """A row per fund and month end."""
    assets, months = table.amounts("assets", need=True), table.text("date").tolist()
    if not all(re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])", month) for month in months):
        months = [str(day)[:7] for day in _days(table, "date", need=True)]
    if len(table) and 0 < np.nanmax(assets, initial=0) < 1e5:
        table.require("assets", ~(assets > 0), "be in dollars, or have a unit as in 8.3bn")
    index, fund = [key_of(name) for name in table.text("index")], table.text("fund")
    table.flag_repeats(list(zip(index, fund, months, strict=True)), "fund and month")
    return _frame(table, {"index": index, "fund": fund, "month": months, "assets": assets})
