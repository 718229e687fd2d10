"""What the files that list constituents have in common."""

import re
from dataclasses import replace

import numpy as np

from capctl import gics
from capctl.arrays import Texts
from capctl.errors import InputError
from capctl.inputs.companies import companies, identifiers
from capctl.inputs.equities import DESCRIBING, equities, is_fund
from capctl.market.holdings import DELETED
from capctl.market.lines import Lines
from capctl.tables.columns import head
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import fold, listing

TEXTS = (*DESCRIBING, "cusip", "isin", "issuer_id", "industry", "parent", "rule", "currency")
SIZES = ("price", "shares", "iwf", "awf", "fmc", "market_cap", "market_value", "weight", "fx_rate")


def sectors_of(table: Table) -> Texts:
    """GICS names where they can be told, and the file's own words otherwise."""
    values, codes = table.coded("sector")
    none = ("other", "unassigned", "unclassified", "sonstige")
    named = [gics.sector_of(value) or ("" if fold(value) in none else value) for value in values]
    return np.array(named, dtype=object)[codes]


def staying(table: Table) -> Table:
    """A pro-forma also lists the lines that leave."""
    return equities(table.take(table.text("rule") != DELETED) if "rule" in table else table)


def described(table: Table) -> Lines:
    tickers, names = table.text("ticker", need=True), table.text("name")
    if "name" not in table and any(" " in name for name in table.coded("company")[0]):
        names = table.text("company")
        if is_fund(table) or "issuer_id" in table:
            # A vendor's "Company" is only a name, which unrelated companies may share.
            table = replace(table, found={k: at for k, at in table.found.items() if k != "company"})
    sectors = sectors_of(table)
    lines = Lines.of(
        tickers,
        name=names,
        identifier=identifiers(table),
        company=companies(table, tickers, names, sectors),
        sector=sectors,
        industry=table.text("industry"),
        parent=table.text("parent"),
    )
    table.flag_repeats(lines.key.tolist(), "ticker")
    odd = [
        ticker for ticker in tickers if " " in ticker and not pattern("ticker").fullmatch(ticker)
    ]
    if 0 < len(odd) <= len(tickers) / 2:
        table.notices.warn(f"{table.file}: {listing(odd)} is read as a stock, but is no ticker.")
    if "price" in table:
        _one_currency(table)
    return lines


def _one_currency(table: Table) -> None:
    column = table.found["price"]
    if fold(table.grid.header[column]) == "localprice":
        table.require(
            "fx_rate", ~(abs(table.numbers("fx_rate") - 1) > 0), "be 1: one currency only"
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
