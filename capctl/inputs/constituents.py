"""The inputs that list constituents: a snapshot, holdings, and a list of members."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from capctl import gics
from capctl.arrays import Floats, Texts
from capctl.errors import InputError
from capctl.inputs.columns import head, rounding_step
from capctl.inputs.companies import companies
from capctl.inputs.equities import DESCRIBING, equities, invested_share, is_fund
from capctl.inputs.table import Table
from capctl.inputs.vocabulary import Shape, pattern
from capctl.market.holdings import DELETED, EVENTS, QUARTERLY, Holdings, Stamp
from capctl.market.lines import Lines, Snapshot, key_of
from capctl.words import fold, listing, percent

_TEXTS = (*DESCRIBING, "cusip", "isin", "issuer_id", "industry", "parent", "rule", "currency")
_SIZES = ("price", "shares", "iwf", "awf", "fmc", "market_cap", "market_value", "weight", "fx_rate")

SNAPSHOT = Shape(
    "snapshot",
    _TEXTS,
    (*_SIZES, "adv", "review_fmc"),
    ("date",),
    (
        ("ticker", "price", "shares"),
        *(("ticker", size) for size in ("fmc", "market_cap", "market_value", "weight")),
    ),
)
# With --prices, a snapshot needs no prices of its own.
UNPRICED_SNAPSHOT = replace(SNAPSHOT, needs=(("ticker", "shares"), *SNAPSHOT.needs))
HOLDINGS = Shape(
    "holdings",
    (*_TEXTS, "index", "method", "event"),
    (*_SIZES, "index_shares"),
    ("reference_date", "effective_date", "date"),
    tuple(
        ("ticker", size)
        for size in ("shares", "weight", "index_shares", "market_value", "awf", "fmc")
    ),
)
MEMBERS = Shape(
    "members", (*DESCRIBING, "rule"), ("market_value", "weight"), (), (("ticker",),), headless=True
)


def sectors_of(table: Table) -> Texts:
    """GICS names where they can be told, and the file's own words otherwise."""
    values, codes = table.coded("sector")
    none = ("other", "unassigned", "unclassified", "sonstige")
    named = [gics.sector_of(value) or ("" if fold(value) in none else value) for value in values]
    return np.array(named, dtype=object)[codes]


def _staying(table: Table) -> Table:
    """A pro-forma also lists the lines that leave."""
    return equities(table.take(table.text("rule") != DELETED) if "rule" in table else table)


def _described(table: Table) -> Lines:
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


def read_snapshot(table: Table, *, repriced: bool = False) -> Snapshot:
    """`repriced` says that prices come from another file, so that a line may lack its own."""
    table = _staying(table)
    lines, iwf = _described(table), table.fractions("iwf", need="iwf" in table)
    iwf = np.where(np.isnan(iwf), 1.0, iwf)
    size = next((name for name in ("fmc", "market_cap", "market_value") if name in table), "weight")
    if size != "fmc" and "price" in table and "shares" in table and not is_fund(table):
        size = "fmc"
    counted = "shares" in table and ("price" in table or repriced)
    stated = np.full(len(table), np.nan)
    if size != "weight" or "price" not in table or "shares" not in table:
        stated = table.positive(size, need=not counted, units="%kmbt")
    stated = stated * iwf if size == "market_cap" else stated
    unsized = np.isnan(stated) & counted
    shares = table.positive("shares", need=unsized, units="kmbt")
    price = table.positive("price", need=unsized & (not repriced))
    awf = table.amounts("awf")
    adv, review_fmc = table.amounts("adv"), table.positive("review_fmc", units="kmbt")
    as_of = table.as_of()
    table.check()
    stated = stated * _common_unit(table, lines.ticker, price * shares * iwf, stated, size)
    if size != "weight":
        price = np.where(np.isnan(price) & (size == "market_value"), stated / shares / iwf, price)
    lines = replace(
        lines,
        price=price,
        shares=np.where(np.isnan(shares), stated / price / iwf, shares),
        iwf=iwf,
        awf=awf,
        stated_fmc=stated,
        adv=adv,
        review_fmc=review_fmc,
    )
    return Snapshot(table.file, lines.take(np.argsort(lines.key)), as_of, is_fund=is_fund(table))


def _common_unit(table: Table, tickers: Texts, product: Floats, stated: Floats, name: str) -> float:
    """What a stated size is in, such as millions. Warns of the lines that contradict it."""
    ratios = product / stated
    if np.isnan(ratios).all():
        return 1.0
    unit = float(np.nanmedian(ratios))
    gaps = np.abs(product / unit - stated)
    if (off := gaps > 0.01 * stated + rounding_step(stated) * 0.5).any():
        rows = sorted(np.flatnonzero(off).tolist(), key=lambda row: -gaps[row] / stated[row])
        shown = (f"{tickers[row]} by {percent(ratios[row] / unit - 1, 1)}" for row in rows)
        table.notices.warn(
            f"{table.file}: price x shares x IWF, which is what is used, differs from {name} for "
            f"{listing(shown, 20)}."
        )
    return unit


def read_holdings(table: Table) -> list[Holdings]:
    """One for each index in the file, and for each of its pro-formas."""
    whole, table = table, _staying(table)
    is_proforma = all(
        name in table for name in ("method", "reference_date", "effective_date", "awf")
    )
    parts = ("index", "reference_date", "effective_date", "event") if is_proforma else ("index",)
    labels = list(zip(*(table.text(name) for name in parts), strict=True))
    if not is_proforma and len(set(labels)) * 2 > len(labels):
        labels = [("",)] * len(table)
    if len(set(labels)) == 1:
        held = _holdings(table, labels[0][0], is_proforma)
        return [replace(held, invested=invested_share(whole, table))]
    return [
        _holdings(table.take(np.array([each == label for each in labels])), label[0], is_proforma)
        for label in dict.fromkeys(labels)
    ]


def _holdings(table: Table, index: str, is_proforma: bool) -> Holdings:
    lines = _described(table)
    weights = table.numbers("weight", units="%")
    table.require("weight", ~(weights < 0), "not be negative")
    price, shares, awf, value, held, fmc = map(
        table.amounts, ("price", "shares", "awf", "market_value", "index_shares", "fmc")
    )
    iwf = np.nan_to_num(table.fractions("iwf", need="iwf" in table), nan=1.0)
    if not any(name in table for name in ("weight", "shares", "index_shares", "market_value")):
        value = fmc * np.nan_to_num(awf, nan=1.0)
    sizes = {"weight": weights, "shares": shares, "awf": awf, "index_shares": held}
    present = [name for name in (*sizes, "market_value", "fmc") if name in table]
    unsized = np.isnan(np.fmax.reduce([*sizes.values(), value]))
    table.flag(unsized, f"{present[0]} is empty")
    stamp = _stamp(table) if is_proforma else None
    if "date" not in table and "effective_date" in table:
        table.found["date"] = table.found["effective_date"]
    as_of = table.as_of()
    table.check()
    has_factors = "awf" in table or ("index_shares" in table and "shares" in table)
    sized_by = weights if np.isnan(value).any() else value
    if (
        not np.nansum(np.where(np.isnan(sized_by), np.fmax(shares, np.fmax(held, awf)), sized_by))
        > 0
    ):
        raise InputError(f"{table.file} holds nothing: every {present[0]} is zero.")
    counted = not np.isnan(np.fmax(shares, held)).all()
    with np.errstate(all="ignore"):
        if not has_factors:
            shares = np.where(np.isnan(held), shares, held)
            price = np.where(np.isnan(price), value / shares, price)
            shares = np.where(np.isnan(shares), sized_by / price, shares) if not counted else shares
            awf[:] = 1.0
        implied = held / (shares * iwf)
        awf = np.where(np.isclose(awf, implied, rtol=1e-9) | ~np.isfinite(implied), awf, implied)
    total = np.nansum(sized_by) or 1.0
    if is_proforma and abs(total - 1) > 1e-6:
        table.notices.warn(
            f"The weights of {index} in {table.file} total {percent(total, 4)}, so it may be cut "
            "off or edited."
        )
    lines = replace(lines, price=price, shares=shares, iwf=iwf, awf=awf, stated_fmc=fmc)
    weights = sized_by if is_proforma else sized_by / total
    rounding = rounding_step(sized_by) / total if is_proforma or not counted else 0.0
    return Holdings(table.file, lines, weights, has_factors, index, as_of, stamp, rounding)


def _stamp(table: Table) -> Stamp:
    events = table.choice("event", {fold(event): event for event in EVENTS}, need=False)
    days = [table.dates(name, need=True)[0] for name in ("reference_date", "effective_date")]
    table.check()
    reference, effective = map(date.fromordinal, days)
    return Stamp(events[0] or QUARTERLY, table.text("method")[0], reference, effective)


def read_members(table: Table) -> dict[str, str]:
    """Tickers, by key."""
    table = _staying(table)
    tickers = table.text("ticker", need=True)
    table.check()
    return {key_of(ticker): ticker for ticker in tickers}
