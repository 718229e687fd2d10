"""A file about the wider market: a screener's export, a total-market fund's, or a plain table."""

import re

import numpy as np

from capctl import gics
from capctl.arrays import Floats, Ints, Mask
from capctl.errors import InputError
from capctl.inputs.constituents import sectors_of
from capctl.inputs.equities import DESCRIBING, is_fund, non_equities
from capctl.inputs.prices import empty_matrix
from capctl.market.quotes import UNDATED, Quotes, packed
from capctl.market.tickers import key_of
from capctl.tables import dating
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

_FIGURES = ("price", "volume", "adv", "shares")
MARKET = Shape(
    "market",
    DESCRIBING,
    (*_FIGURES, "iwf", "market_cap", "market_value", "weight"),
    ("date",),
    tuple(("ticker", figure) for figure in _FIGURES),
    most_rows=50_000_000,
)
# A screener ends each name with the kind of security.
_KIND_OF_STOCK = re.compile(r"\s+(?:common stock|common shares|ordinary shares)\b.*", re.IGNORECASE)


def read_quotes(table: Table) -> Quotes:
    """Return a file's figures. A screener's zero stands for a figure that it lacks."""
    fund = is_fund(table) and "shares" in table
    if fund:
        table = table.take(~non_equities(table) & (table.text("ticker") != ""))
    if not len(table):
        table.check()
        raise InputError(f"{table.file} has a header, but no stocks under it.")
    figures = _fund_figures(table) if fund else _company_figures(table)
    days, rows = np.unique(_days(table), return_inverse=True)
    tickers, codes = table.coded("ticker")
    table.flag(np.array([not ticker for ticker in tickers])[codes], "ticker is empty")
    used, codes = np.unique(codes, return_inverse=True)
    keys, columns = np.unique(packed([key_of(tickers[at]) for at in used]), return_inverse=True)
    columns = columns[codes]
    cells = rows * len(keys) + columns
    if fund:
        kept = _largest_positions(cells, figures["held"] * figures["price"])
    else:
        kept = _without_repeats(table, cells, figures)
    table.check()
    matrices = {}
    for name, values in figures.items():
        if not np.isnan(values).all():
            matrices[name] = empty_matrix(table.file, len(days), len(keys))[:-1, :-1].copy()
            matrices[name][rows[kept], columns[kept]] = values[kept]
    if not matrices:
        raise InputError(f"{table.file} has no figures in it.")
    newest = np.zeros(len(keys), np.intp)
    by_day = kept[np.argsort(rows[kept], kind="stable")]
    newest[columns[by_day]] = by_day
    return Quotes(table.file, keys, days, matrices, _labels(table, newest, fund=fund))


def _days(table: Table) -> Ints:
    if "date" in table:
        return table.dates("date", need=True)
    day = dating.as_of(table)
    return np.full(len(table), day.toordinal() if day else UNDATED)


def _above_zero(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _fund_figures(table: Table) -> dict[str, Floats]:
    held = _above_zero(table.numbers("shares", units="kmbt"))
    price = table.numbers("price") if "price" in table else table.numbers("market_value") / held
    return {"price": _above_zero(price), "held": held}


def _company_figures(table: Table) -> dict[str, Floats]:
    price, stated = _above_zero(table.amounts("price")), _above_zero(table.amounts("shares"))
    implied = _above_zero(table.amounts("market_cap")) / price
    return {
        "price": price,
        "volume": table.amounts("volume"),
        "adv": table.amounts("adv"),
        "outstanding": np.where(np.isnan(stated), implied, stated),
        "iwf": table.fractions("iwf"),
    }


def _largest_positions(cells: Ints, values: Floats) -> Ints:
    """Return a row for each stock and day. A fund may list a scrap under the ticker of a stock."""
    order = np.argsort(-np.nan_to_num(values), kind="stable")
    return order[np.unique(cells[order], return_index=True)[1]]


def _without_repeats(table: Table, cells: Ints, figures: dict[str, Floats]) -> Ints:
    """Return a row for each stock and day, and flag a repeat that has other figures.

    Two tickers may have one key, as AB/C and ABC do. Nothing tells which is meant, so both go.
    """
    _, firsts, group = np.unique(cells, return_index=True, return_inverse=True)
    first, tickers = firsts[group], table.coded("ticker")[1]
    differs: Mask = np.zeros(len(cells), dtype=bool)
    for values in figures.values():
        differs |= ~np.isclose(values, values[first], rtol=0, atol=0, equal_nan=True)
    table.flag(
        differs & (tickers == tickers[first]),
        lambda row: f"repeats the stock on {table.place(first[row])}, with other figures",
    )
    return np.setdiff1d(firsts, first[differs])


def _labels(table: Table, rows: Ints, *, fund: bool) -> bytes:
    """Return the names and sectors of these rows. Only a fund's sectors are GICS."""
    names = table.text("name" if "name" in table else "company")[rows]
    sectors = sectors_of(table)[rows] if fund else [""] * len(rows)
    return "\n".join(
        f"{_KIND_OF_STOCK.sub('', name)}\t{sector if sector in gics.LABELS else ''}"
        for name, sector in zip(names, sectors, strict=True)
    ).encode()
