"""Sort out the lines of a fund that share a ticker.

They may be lots of one stock, a stock and a scrap such as an escrow, or two securities on
different exchanges. Snapshots, holdings and an archive's files are all sorted out here.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from capctl.arrays import Floats, Ints, Mask
from capctl.inputs.companies import identifiers
from capctl.market.tickers import key_of
from capctl.tables import columns
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import fold, listing

_SUMMED = {"shares": "kmbt", "market_value": "kmbt", "weight": "%"}
# Lots of one stock have one price, but for rounding.
_SAME_PRICE = 0.01
# Another security under a stock's ticker is a scrap if it is worth under this part of the stock.
_LARGEST_SCRAP = 0.01


class _Lot(NamedTuple):
    row: int
    ticker: str
    first_word: str
    identifier: str
    listing: str
    account: str
    price: float
    worth: float
    # Whether it has every figure that would have to be added up.
    summable: bool
    cells: tuple[str, ...]


@dataclass
class Lots:
    """What becomes of the rows that share a ticker."""

    # The rows of each stock that is held in several lots. The first stands for them all.
    stocks: list[list[int]] = field(default_factory=list)
    scraps: list[int] = field(default_factory=list)
    # The new ticker of each row that is another security, such as ROG@ZURICH.
    tickers: dict[int, str] = field(default_factory=dict)
    # Rows that nothing tells from a larger or an earlier one, such as a row that was pasted twice.
    repeats: list[int] = field(default_factory=list)

    @property
    def absorbed(self) -> list[int]:
        """The rows that are added to another, or are scraps."""
        return [*self.scraps, *(row for rows in self.stocks for row in rows[1:])]


def ticker_numbers(table: Table, days: Ints | None = None) -> Ints:
    """Return a number for each row, shared by the rows of one ticker and day. No ticker is -1."""
    values, codes = table.coded("ticker")
    keys = pd.factorize(np.array([key_of(value) or None for value in values], object))[0][codes]
    return keys if days is None else np.where(keys < 0, -1, keys + days * len(values))


def at_exposure(table: Table, stocks: Mask) -> Table:
    """Value each swap at its notional value, since its market value may be only its gain so far."""
    if not all(name in table for name in ("notional", "market_value", "price", "shares")):
        return table
    probe = table.scratch()
    notional, value = probe.numbers("notional"), probe.numbers("market_value")
    if (swapped := stocks & (notional > 0) & ~_near(value, notional)).any():
        swapped &= _near(probe.numbers("price") * probe.numbers("shares"), notional)
    exposures = {row: notional[row] for row in np.flatnonzero(swapped).tolist()}
    return table.with_numbers("market_value", exposures) if exposures else table


def _near(one: Floats, other: Floats) -> Mask:
    return np.abs(one - other) <= _SAME_PRICE * np.abs(other)


def sorted_out(table: Table, days: Ints, stocks: Mask) -> Lots:
    """Return what becomes of those `stocks` that share their ticker with another of their day."""
    numbers, lots = np.where(stocks, ticker_numbers(table, days), -1), Lots()
    shared = pd.Index(numbers).duplicated(keep=False) & (numbers >= 0)
    by_ticker = defaultdict(list)
    for line in _lines(table, shared) if shared.any() else ():
        by_ticker[numbers[line.row]].append(line)
    for lines in by_ticker.values():
        _sort_out(sorted(lines, key=lambda line: -line.worth), lots)
    return lots


def _lines(table: Table, rows: Mask) -> list[_Lot]:
    probe, part = table.scratch(), table.take(rows).scratch()
    sizes = {name: probe.numbers(name, units=units)[rows] for name, units in _SUMMED.items()}
    price, shares, value = probe.numbers("price")[rows], sizes["shares"], sizes["market_value"]
    swaps = np.array([bool(pattern("swap").search(text)) for text in part.text("asset_class")])
    with np.errstate(all="ignore"):
        price = np.where(np.isnan(price) & ~swaps, value / shares, price)
        worth = np.zeros(len(part))
        for measure in (shares, sizes["weight"], value, price * shares):
            worth = np.where(np.isnan(measure), worth, np.abs(measure))
    summable = np.ones(len(part), dtype=bool)
    for name in _SUMMED.keys() & table.found.keys():
        summable &= np.isfinite(sizes[name])
    names = part.text("name" if "name" in table else "company")
    parts = zip(
        np.flatnonzero(rows).tolist(),
        part.text("ticker"),
        [fold(name.partition(" ")[0]) for name in names],
        identifiers(part) or [""] * len(part),
        part.text("listing"),
        part.text("account"),
        price.tolist(),
        worth.tolist(),
        summable.tolist(),
        zip(*(map(str, columns.cells_of(each)) for each in part.grid.columns), strict=True),
        strict=True,
    )
    return [_Lot(*each) for each in parts]


def _sort_out(lines: list[_Lot], lots: Lots) -> None:
    """Add to `lots` what becomes of one ticker's lines, which come largest first."""
    securities: list[list[_Lot]] = []
    for line in lines:
        if any(line.cells == other.cells for each in securities for other in each):
            lots.repeats.append(line.row)
        elif same := [each for each in securities if _is_lot_of(line, each[0])]:
            same[0].append(line)
        elif line.worth < _LARGEST_SCRAP * lines[0].worth and not _elsewhere(line, lines[0]):
            lots.scraps.append(line.row)
        elif all(_is_distinct(line, each[0]) for each in securities):
            securities.append([line])
        else:
            lots.repeats.append(line.row)
    lots.stocks += [[line.row for line in each] for each in securities if len(each) > 1]
    if len(securities) > 1:
        lots.tickers |= _own_tickers([each[0] for each in securities])


def _differ(one: str, other: str) -> bool:
    return bool(one and other) and one != other


def _elsewhere(line: _Lot, other: _Lot) -> bool:
    return _differ(line.listing, other.listing)


def _is_distinct(line: _Lot, other: _Lot) -> bool:
    return _elsewhere(line, other) or _differ(line.identifier, other.identifier)


def _is_lot_of(line: _Lot, stock: _Lot) -> bool:
    if _differ(line.identifier, stock.identifier) or _differ(line.first_word, stock.first_word):
        return False
    if abs(line.price - stock.price) > _SAME_PRICE * abs(stock.price):
        return False
    described = stock.identifier or stock.first_word or not math.isnan(stock.price)
    return (
        bool(described or _differ(line.account, stock.account)) and line.summable and stock.summable
    )


def _own_tickers(securities: list[_Lot]) -> dict[int, str]:
    """Return a ticker for each security. The one that is listed in the US keeps its own."""
    at_home = [line for line in securities if pattern("us_listing").search(line.listing)]
    places = [re.sub(r"\W", "", line.listing).upper()[:12] for line in securities]
    if "" in places or len(set(places)) < len(places):
        places = [line.identifier or place for line, place in zip(securities, places, strict=True)]
    # If they trade in one place, the largest is the stock that other files mean by the ticker.
    if len({line.listing for line in securities}) == 1:
        at_home = securities
    pairs = zip(securities, places, strict=True)
    return {line.row: f"{line.ticker}@{place}" for line, place in pairs if line not in at_home[:1]}


def combined(table: Table) -> Table:
    """Return the table with a row for each security. Repeated rows stay, to be reported."""
    dates, (indices, index) = table.coded("date")[1], table.coded("index")
    lots = sorted_out(table, dates * len(indices) + index, np.ones(len(table), dtype=bool))
    tickers, probe = table.text("ticker"), table.scratch()
    if lots.stocks:
        for name in _SUMMED.keys() & table.found.keys():
            sizes = probe.numbers(name, units=_SUMMED[name])
            table = table.with_numbers(name, {rows[0]: sizes[rows].sum() for rows in lots.stocks})
        shown = listing((tickers[rows[0]] for rows in lots.stocks), 20)
        table.notices.record(f"{table.file}: added up the lines of one stock for {shown}.")
    if lots.scraps:
        shown = listing(tickers[lots.scraps], 20)
        table.notices.record(f"{table.file}: left out a scrap under the ticker of {shown}.")
    if lots.tickers:
        table = with_tickers(table, lots.tickers)
        shown = listing(lots.tickers.values(), 20)
        table.notices.record(f"{table.file}: told apart the securities of one ticker as {shown}.")
    return table.take(~np.isin(np.arange(len(table)), lots.absorbed)) if lots.absorbed else table


def with_tickers(table: Table, tickers: dict[int, str]) -> Table:
    """Return a copy of the table with other tickers in some rows."""
    at, changed = table.found["ticker"], list(table.grid.columns)
    changed[at] = columns.cells_of(changed[at])
    for row, ticker in tickers.items():
        changed[at][row] = ticker
    return replace(table, grid=replace(table.grid, columns=changed))
