"""A fund's own positions, as a broker or a custodian exports them: its stocks and its cash."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capctl.arrays import Mask
from capctl.errors import InputError
from capctl.inputs.currencies import in_other_currency
from capctl.inputs.equities import (
    as_one_account,
    cash_rows,
    equities,
    is_fund,
    matching,
    non_equities,
)
from capctl.inputs.holdings import HOLDINGS, holdings_of
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.tables import dating
from capctl.tables.table import Table
from capctl.words import listing

POSITIONS = replace(HOLDINGS, kind="positions", needs=(("ticker", "shares"),))
# A bond's price is for 100 of face value, and an option's for a hundredth of a contract.
_OTHER_UNIT = 5


class Portfolio(NamedTuple):
    stocks: Holdings
    cash: float
    # The lines such as CASH that are taken for cash by their tickers alone.
    unsure: list[str]


def read_portfolio(whole: Table) -> Portfolio:
    if any(name in whole for name in ("awf", "iwf", "index_shares")):
        raise InputError(
            f"{whole.file} has an index's factors, so its share counts are not a fund's own. Give "
            "the fund's positions, with a ticker and a quantity for each."
        )
    if {"side", "weight_after"} <= set(whole.grid.header):
        raise InputError(f"{whole.file} is a file of orders. Give the fund's positions.")
    whole = as_one_account(whole)
    sections = [whole, *(table for _, table in whole.later_tables())]
    cash = sum(_cash(table, cash_rows(table)) for table in sections)
    is_unsure = _only_named_as_cash(whole)
    is_apart = is_unsure | (_not_priced_by_the_share(whole) & ~non_equities(whole))
    is_stock = ~(non_equities(whole) | is_apart)
    _warn_of_other_assets(whole, ~(is_stock | is_unsure | cash_rows(whole)))
    if is_stock.any():
        # A fund's cash is left in, since its weights are checked to add up.
        table = equities(whole.take(~is_apart if is_fund(whole) else is_stock))
        table.amounts("shares", need=True)
        stocks = holdings_of(table, "")
        prices = np.where(in_other_currency(table), np.nan, stocks.lines.price)
        stocks = replace(stocks, lines=replace(stocks.lines, price=prices))
    elif not (cash or is_unsure.any()):
        raise InputError(f"{whole.file} has neither stocks nor cash in it.")
    else:
        stocks = Holdings(whole.file, Lines.of([]), np.zeros(0), as_of=dating.as_of(whole, "date"))
    return Portfolio(stocks, cash + _cash(whole, is_unsure), list(whole.text("ticker")[is_unsure]))


def _only_named_as_cash(table: Table) -> Mask:
    """Return the rows such as CASH or USD that have no price or value to show that they are."""
    probe = table.scratch()
    unvalued = np.isnan(probe.numbers("price")) & np.isnan(probe.amounts("market_value"))
    unnamed = (table.text("name") == "") | matching(table, "name", "cash")
    coded = matching(table, "ticker", "cash_code") & ~non_equities(table)
    return np.asarray(coded & unvalued & unnamed)


def _not_priced_by_the_share(table: Table) -> Mask:
    """Return the rows such as bonds and options, whose value is not their price x quantity."""
    probe = table.scratch()
    with np.errstate(all="ignore"):
        ratios = probe.numbers("price") * probe.amounts("shares") / probe.amounts("market_value")
        is_off = np.isfinite(np.log(ratios)) & (np.abs(np.log(ratios)) > np.log(_OTHER_UNIT))
    # If no row fits, the values are in another unit, such as thousands.
    return np.asarray(is_off & (~is_off & (ratios > 0)).any())


def _cash(table: Table, rows: Mask) -> float:
    """Return what some rows of cash come to. With no value, their quantity is in dollars."""
    part = table.take(rows)
    values, units = (part.numbers(name, units="kmbt") for name in ("market_value", "shares"))
    amounts = np.where(np.isnan(values), units, values)
    part.flag(np.isnan(amounts), "cash needs a value or a quantity")
    is_foreign = in_other_currency(table)[rows] | matching(part, "ticker", "foreign_code")
    is_unconverted = np.isnan(values) | np.isclose(values, units)
    part.flag(is_foreign & is_unconverted & (amounts != 0), "cash must be valued in US dollars")
    part.check()
    return float(amounts.sum())


def _warn_of_other_assets(table: Table, rows: Mask) -> None:
    if (rows := rows & (np.nan_to_num(table.scratch().amounts("market_value")) != 0)).any():
        tickers = table.text("ticker")[rows]
        names = table.text("name" if "name" in table else "company")[rows]
        table.notices.warn(
            "left-out-rows",
            f"{table.file}: these are neither stocks nor cash, so they are not traded or counted: "
            f"{listing(np.where(tickers == '', names, tickers))}.",
        )
