"""The currency of a table's prices."""

import re
from collections.abc import Sequence

import numpy as np

from capctl.arrays import Ints, Mask
from capctl.errors import InputError
from capctl.inputs.equities import is_fund
from capctl.tables.columns import cell, head
from capctl.tables.table import Table
from capctl.words import fold, listing

_MARK = re.compile(r"[€£¥]|(?<![A-Z])(?:EUR|GBP)(?![A-Z])")
_CODES = {"€": "EUR", "£": "GBP", "¥": "JPY"}
_DOLLARS = {"usd", "us", "usdollar", "usdollars", "unitedstatesdollar", ""}


def foreign_currencies(table: Table, days: Sequence[Ints]) -> list[str]:
    """Return the currency of the prices in each set of rows, or "" if it may be US dollars.

    A fund states its prices in its own currency, but its Currency column may give each stock's
    local one. So that column counts only where it names a single currency.
    """
    amount = next((name for name in ("price", "market_value") if name in table), None)
    if amount is None:
        return [""] * len(days)
    names, codes = table.coded("currency")
    converted = np.zeros(len(table), dtype=bool)
    if is_fund(table) and "market_currency" not in table:
        # A rate beside the only currency column shows that the prices were converted from it.
        converted = np.abs(table.scratch().numbers("fx_rate") - 1) > 0
    found = []
    for rows in days:
        first = cell(table.grid.columns[table.found[amount]], rows[0])
        named = {names[code].upper() for code in np.unique(codes[rows]).tolist()} - {""}
        if mark := _MARK.search(f"{table.header(amount)} {first}"):
            found.append(_CODES.get(mark[0], mark[0]))
        elif len(named) == 1 and not converted[rows].any() and fold(min(named)) not in _DOLLARS:
            found.append(min(named))
        else:
            found.append("")
    return found


def currency_of(table: Table) -> str:
    """Return the currency of a whole table's prices, or "" if it may be US dollars."""
    return foreign_currencies(table, [np.arange(len(table))])[0]


def in_other_currency(table: Table) -> Mask:
    """Return the rows that name another currency, where other rows name the US dollar."""
    names, codes = table.coded("currency")
    is_dollar = np.array([fold(name) in _DOLLARS for name in names], dtype=bool)[codes]
    # With a rate or a second column, that currency is the stock's own and not its price's.
    is_converted = "fx_rate" in table or "market_currency" in table
    return np.asarray(~is_dollar & (is_dollar.any() and not is_converted))


def not_dollars(file: str, currency: str) -> str:
    """Return the text of the warning that a file is priced in another currency."""
    return (
        f"The prices in {file} are in {currency}, so levels and amounts are in {currency} too, and "
        "not in US dollars. For an index in dollars, use a file that is priced in dollars."
    )


def require_one_currency(table: Table) -> None:
    """Refuse a table whose prices are in several currencies."""
    column = table.found["price"]
    if fold(table.header("price")) == "localprice":
        rates = table.numbers("fx_rate")
        values, counts = np.unique(rates[~np.isnan(rates)], return_counts=True)
        if len(values) > 1:
            usual = values[counts.argmax()]
            table.require(
                "fx_rate", ~(abs(rates - usual) > 0), f"be {usual:.10g}: one currency only"
            )
    signs = set(re.findall("[$€£¥]", "".join(map(str, head(table.grid.columns[column], 5000)))))
    # A fund states its prices in its own currency, whatever those of its stocks are.
    named = (
        set() if is_fund(table) else {text.upper() for text in table.coded("currency")[0]} - {""}
    )
    for currencies in (signs, named):
        if len(currencies) > 1:
            raise InputError(
                f"{table.file} has prices in {listing(sorted(currencies))}, but all must be in one "
                "currency. If they are, give --column currency="
            )
