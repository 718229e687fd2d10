"""A table of shareholders."""

from typing import Any

import numpy as np
import pandas as pd

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.inputs.frames import frame
from capctl.market.tickers import key_of
from capctl.rulebook.policy import (
    FloatPolicy,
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
    return frame(table, own | columns)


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
