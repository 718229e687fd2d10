"""Companies to test for addition to an index."""

from typing import Any

import numpy as np
import pandas as pd

from capctl.arrays import Floats
from capctl.inputs.frames import days, frame
from capctl.market.tickers import key_of
from capctl.rulebook.policy import EligibilityPolicy, parent_codes
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import fold, money

# Smaller figures are in millions or billions, with the unit left out. The reference company is
# one of the market's largest, so its floor can be higher.
_LEAST_MARKET_CAP, _LEAST_REFERENCE_CAP = 1e5, 1e9

_MONTHS = tuple(f"volume_{month}" for month in range(1, 7))
_RESULTS = ("earnings_quarter", "earnings_year", "ffo_quarter", "ffo_year")
_PLACES = ("domicile", "headquarters", "exchange")
_ANSWERS = ("files_10k", "us_plurality", "us_governance", "multiple_classes")
CANDIDATES = Shape(
    "candidates",
    ("ticker", "name", *_PLACES, "security_type", "parent", *_ANSWERS),
    (
        "market_cap",
        "reference_market_cap",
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


def read_candidates(table: Table, policy: EligibilityPolicy) -> pd.DataFrame:
    """Return a row per candidate. Only the ticker is required: other cells may be empty."""
    tickers, types = table.text("ticker", need=True), policy.securities
    table.flag_repeats([key_of(ticker) for ticker in tickers], "ticker")
    known = (*types.eligible, *types.equity_reits, *types.ineligible)
    market_cap = table.positive("market_cap", units="kmbt")
    product = table.positive("price") * table.positive("shares", units="kmbt")
    market_cap = np.where(np.isnan(market_cap), product, market_cap)
    _require_dollars(table, "market_cap", market_cap, _LEAST_MARKET_CAP)
    iwf, fmc = table.fractions("iwf", zero=True), table.positive("fmc", units="kmbt")
    lowest = table.amounts("min_monthly_volume")
    months = np.array([table.amounts(name) for name in _MONTHS])
    columns: dict[str, Any] = {
        "ticker": tickers,
        "market_cap": market_cap,
        "reference_market_cap": _reference_market_cap(table),
        "iwf": np.where(np.isnan(iwf), fmc / market_cap, iwf),
        "fmc": np.where(np.isnan(fmc), market_cap * iwf, fmc),
        "value_traded": table.amounts("value_traded"),
        "lowest_volume": np.fmin(lowest, np.fmin.reduce(months)),
        "all_volumes": ~np.isnan(lowest) | ~np.isnan(months).any(axis=0),
        "security_type": table.choice("security_type", {fold(t): t for t in known}, need=False),
        "parent": table.choice("parent", parent_codes(), need=False),
        "ipo_date": days(table, "ipo_date", need=False),
    }
    columns |= {name: table.text(name) for name in _PLACES}
    columns |= {name: table.truths(name) for name in _ANSWERS}
    columns |= {name: table.numbers(name, units="kmbt") for name in _RESULTS}
    return frame(table, columns)


def _reference_market_cap(table: Table) -> Floats:
    """Return the figure on every row. It describes the index, so one row may give it for all."""
    name = "reference_market_cap"
    values = table.positive(name, units="kmbt")
    _require_dollars(table, name, values, _LEAST_REFERENCE_CAP)
    given = ~np.isnan(values)
    first = values[given][0] if given.any() else np.nan
    table.flag(given & (values != first), f"{name} differs from above; a file takes one value")
    return np.full(len(values), first)


def _require_dollars(table: Table, name: str, values: Floats, least: float) -> None:
    table.flag(values < least, f"{name} is under {money(least)}; write it in dollars, or as 22.7bn")
