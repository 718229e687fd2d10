"""What the files that list constituents have in common."""

from dataclasses import replace

import numpy as np

from capctl import gics
from capctl.arrays import Floats, Mask, Texts
from capctl.inputs.companies import companies, identifiers
from capctl.inputs.currencies import require_one_currency
from capctl.inputs.equities import DESCRIBING, equities, is_fund
from capctl.market.holdings import DELETED
from capctl.market.lines import Lines
from capctl.market.tickers import key_of
from capctl.notices import SECTORS, Doubt
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import fold, listing, percent

TEXTS = (
    *DESCRIBING,
    *("cusip", "isin", "issuer_id", "industry", "parent", "rule"),
    *("currency", "market_currency", "listing"),
)
SIZES = (
    *("price", "shares", "iwf", "awf", "fmc", "market_cap"),
    *("market_value", "notional", "weight", "fx_rate"),
)


def sectors_of(table: Table) -> Texts:
    """Return each row's GICS sector, or the file's own word if it is not recognised."""
    values, codes = table.coded("sector")
    none = ("other", "unassigned", "unclassified", "sonstige")
    named = [gics.sector_of(value) or ("" if fold(value) in none else value) for value in values]
    return np.array(named, dtype=object)[codes]


def warn_unless_gics(table: Table) -> None:
    """Warn of sectors from another scheme, whose names map to GICS but whose members differ."""
    every = set(table.coded("sector")[0]) - {""}
    labels = set(filter(pattern("not_gics").fullmatch, every))
    # Some funds list GICS industries here, and Financial Services is one of those.
    if labels and sum(gics.sector_of(label) is not None for label in every) * 2 > len(every):
        opening = (
            f"The sectors in {table.file} may put some companies elsewhere than S&P does, since "
            "they are not GICS, which has no such names as these"
        )
        table.notices.doubt(
            Doubt("not-gics", opening, each, each, "", about=(SECTORS,)) for each in sorted(labels)
        )


def staying(table: Table, unsaid: Mask | None = None) -> Table:
    """Return the table's equities, without the lines that a pro-forma lists as deleted."""
    if "rule" in table:
        stays = table.text("rule") != DELETED
        table, unsaid = table.take(stays), None if unsaid is None else unsaid[stays]
    return equities(table, unsaid)


def by_index(table: Table) -> list[tuple[str, Table]]:
    """Each index's code and rows, in the file's order."""
    if "index" not in table:
        return [("", table)]
    labels, tickers = table.text("index"), table.text("ticker")
    codes = list(dict.fromkeys(labels))
    # A column that is headed only "index" may number the rows, or give each line's parent.
    repeats = len(set(tickers)) < len(tickers) and len(codes) * 2 <= len(labels)
    if not codes or not (repeats or fold(table.header("index")) == "indexcode"):
        return [("", table)]
    return [(code, table.take(labels == code) if codes[1:] else table) for code in codes]


def described(table: Table, apart: Mask | None = None) -> Lines:
    """Return each row's ticker, name, company and sector, with no figures yet.

    The rows that are `apart` are not joined to another company by their names.
    """
    tickers, names = table.text("ticker", need=True), table.text("name")
    if "name" not in table and any(" " in name for name in table.coded("company")[0]):
        names = table.text("company")
        if is_fund(table) or "issuer_id" in table:
            # A vendor's "Company" is only a name, which unrelated companies may share.
            table = replace(table, found={k: at for k, at in table.found.items() if k != "company"})
    sectors, apart = sectors_of(table), np.zeros(len(table), dtype=bool) if apart is None else apart
    lines = Lines.of(
        tickers,
        name=names,
        identifier=identifiers(table),
        company=companies(table, tickers, names, sectors, apart),
        sector=sectors,
        industry=table.text("industry"),
        parent=table.text("parent"),
    )
    table.flag_repeats(lines.key.tolist(), "ticker")
    odd = [
        ticker for ticker in tickers if " " in ticker and not pattern("ticker").fullmatch(ticker)
    ]
    if 0 < len(odd) <= len(tickers) / 2:
        table.notices.warn(
            "left-out-rows", f"{table.file}: {listing(odd)} is read as a stock, but is no ticker."
        )
    if "price" in table:
        require_one_currency(table)
    return lines


def common_unit(table: Table, tickers: Texts, product: Floats, stated: Floats, name: str) -> float:
    """Return the unit of the stated sizes, such as millions, and warn of lines that disagree."""
    ratios = product / np.where(stated > 0, stated, np.nan)
    if not (ratios > 0).any():
        return 1.0
    unit = float(np.nanmedian(ratios))
    gaps = np.abs(product / unit - stated)
    if (off := (ratios > 0) & (gaps > 0.01 * stated + rounding_step(stated) * 0.5)).any():
        rows = sorted(np.flatnonzero(off).tolist(), key=lambda row: -gaps[row] / stated[row])
        opening = (
            f"{table.file}: price x shares x IWF, which is what is used, differs from {name} for"
        )
        for row in rows:
            ticker, gap = tickers[row], percent(ratios[row] / unit - 1, 1)
            doubt = Doubt("size-mismatch", opening, ticker, f"{ticker} by {gap}", "")
            table.notices.doubt([doubt._replace(about=(key_of(ticker),))])
    return unit
