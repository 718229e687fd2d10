"""A stock that a fund holds on several lines, or partly by swap, is one position."""

from collections import defaultdict

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.inputs.companies import identifiers
from capctl.market.tickers import key_of
from capctl.tables import columns
from capctl.tables.table import Table
from capctl.words import fold, listing

_SUMMED = {"shares": "kmbt", "market_value": "kmbt", "weight": "%"}


def _near(one: Floats, other: Floats) -> Mask:
    return np.abs(one - other) <= 0.01 * np.abs(other)


def swaps_on(table: Table, swaps: Mask, stocks: Mask) -> Mask:
    """Of the lines classed as swaps, those that are so many shares of a stock that is held."""
    if not swaps.any():
        return swaps
    probe, keys = table.scratch(), [key_of(ticker) for ticker in table.text("ticker")]
    held = {key for key, is_stock in zip(keys, stocks, strict=True) if is_stock and key}
    on_stock: Mask = swaps & np.array([key in held for key in keys]) & (probe.numbers("shares") > 0)
    return on_stock


def at_exposure(table: Table, stocks: Mask) -> Table:
    """A swap's market value may be only its gain so far. Its notional value is the position."""
    if not all(name in table for name in ("notional", "market_value", "price", "shares")):
        return table
    probe = table.scratch()
    notional, value = probe.numbers("notional"), probe.numbers("market_value")
    if (swapped := stocks & (notional > 0) & ~_near(value, notional)).any():
        swapped &= _near(probe.numbers("price") * probe.numbers("shares"), notional)
    exposures = {row: notional[row] for row in np.flatnonzero(swapped).tolist()}
    return table.with_numbers("market_value", exposures) if exposures else table


def combined(table: Table) -> Table:
    """Lines that share a ticker but may be two securities, or a slip, stay to be reported."""
    tickers = table.text("ticker")
    keys = [key_of(ticker) for ticker in tickers]
    if len(set(keys)) == len(keys):
        return table
    lots = defaultdict(list)
    for row, label in enumerate(zip(keys, table.text("date"), table.text("index"), strict=True)):
        lots[label].append(row)
    probe = table.scratch()
    sizes = {name: probe.numbers(name, units=_SUMMED[name]) for name in _SUMMED if name in table}
    names = table.text("name" if "name" in table else "company")
    codes, prices = identifiers(table) or [""] * len(table), probe.numbers("price")

    def is_one_stock(rows: list[int]) -> bool:
        ids = {codes[row] for row in rows} - {""}
        words = {fold(names[row].partition(" ")[0]) for row in rows} - {""}
        priced = prices[rows][~np.isnan(prices[rows])]
        agree = len(ids) < 2 and len(words) < 2 and _near(priced, priced[:1]).all()
        summable = all(np.isfinite(size[rows]).all() for size in sizes.values())
        whole = {tuple(str(columns.cell(each, row)) for each in table.grid.columns) for row in rows}
        return bool((ids or words or len(priced)) and agree and summable) and len(whole) == len(
            rows
        )

    same = [rows for (key, *_), rows in lots.items() if key and rows[1:] and is_one_stock(rows)]
    if not same:
        return table
    for name, size in sizes.items():
        table = table.with_numbers(name, {rows[0]: size[rows].sum() for rows in same})
    shown = listing((tickers[rows[0]] for rows in same), 20)
    table.notices.record(f"{table.file}: added up the lines of one stock for {shown}.")
    return table.take(~np.isin(np.arange(len(table)), [row for rows in same for row in rows[1:]]))
