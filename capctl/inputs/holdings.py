"""Holdings: a pro-forma, an official file, or a fund's download."""

from dataclasses import replace
from datetime import date

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.inputs.constituents import SIZES, TEXTS, common_unit, described, staying
from capctl.inputs.currencies import currency_of
from capctl.inputs.equities import as_one_account, invested_share, is_fund
from capctl.market.holdings import EVENTS, QUARTERLY, Holdings, Stamp
from capctl.tables import dating
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import fold, percent

_HELD = ("shares", "weight", "index_shares", "market_value", "awf", "fmc")
HOLDINGS = Shape(
    "holdings",
    (*TEXTS, "account", "index", "method", "event", "status"),
    (*SIZES, "index_shares"),
    ("reference_date", "effective_date", "date"),
    tuple(("ticker", size) for size in _HELD),
)
_PROFORMA = {"method", "reference_date", "effective_date", "awf"}


def read_holdings(whole: Table) -> list[Holdings]:
    """Return the holdings of each index in the file, and of each of its pro-formas."""
    whole = as_one_account(whole)
    table = staying(whole)
    is_proforma = table.found.keys() >= _PROFORMA
    parts = ("index", "reference_date", "effective_date", "event") if is_proforma else ("index",)
    labels = list(zip(*map(table.text, parts), strict=True))
    coded = fold(table.header("index")) == "indexcode"
    if not (is_proforma or coded) and len(set(labels)) * 2 > len(labels):
        # That "index" only numbers the rows.
        labels = [("",)] * len(table)
    if len(set(labels)) == 1:
        held = holdings_of(table, labels[0][0], is_proforma)
        return [replace(held, invested=invested_share(whole, table))]
    return [
        holdings_of(table.take(np.array([each == label for each in labels])), label[0], is_proforma)
        for label in dict.fromkeys(labels)
    ]


def holdings_of(table: Table, index: str, is_proforma: bool = False) -> Holdings:
    lines, price = described(table), table.amounts("price")
    iwf = np.nan_to_num(table.fractions("iwf", need="iwf" in table), nan=1.0)
    sizes = {name: table.amounts(name) for name in _HELD if name != "weight"}
    sizes["weight"] = table.numbers("weight", units="%")
    table.require("weight", ~(sizes["weight"] < 0), "not be negative")
    first = next(name for name in _HELD if name in table)
    table.flag(np.isnan(np.fmax.reduce(list(sizes.values()))), f"{first} is empty")
    stamp = _stamp(table) if is_proforma else None
    as_of = dating.as_of(table, "date" if "date" in table else "effective_date")
    table.check()
    if is_fund(table):
        common_unit(
            table, lines.ticker, price * sizes["shares"], sizes["market_value"], "market_value"
        )
    worth = _worth(sizes)
    counts = np.where(np.isnan(sizes["index_shares"]), sizes["shares"], sizes["index_shares"])
    if not any(np.nansum(each) > 0 for each in (worth, counts, sizes["awf"])):
        raise InputError(f"{table.file} holds nothing: every {first} is zero.")
    has_factors = "awf" in table or ("index_shares" in table and "shares" in table)
    counted = not np.isnan(counts).all()
    with np.errstate(all="ignore"):
        if has_factors:
            # Index shares outrank an AWF, which an official file rounds.
            shares, awf = sizes["shares"], sizes["awf"]
            implied = sizes["index_shares"] / (shares * iwf)
            awf = np.where(
                np.isclose(awf, implied, rtol=1e-9) | ~np.isfinite(implied), awf, implied
            )
        else:
            price = np.where(np.isnan(price), sizes["market_value"] / counts, price)
            shares, awf = counts if counted else worth / price, np.ones(len(table))
            iwf = iwf if counted and "index_shares" not in table else awf
    lines = replace(lines, price=price, shares=shares, iwf=iwf, awf=awf, stated_fmc=sizes["fmc"])
    total = np.nansum(worth) or 1.0
    if is_proforma and abs(total - 1) > 1e-6:
        table.notices.warn(
            "incomplete-file",
            f"The weights of {index} in {table.file} total {percent(total, 4)}, so it may be cut "
            "off or edited.",
        )
    weights = worth if is_proforma else worth / total
    rounding = rounding_step(worth) / total if is_proforma or not counted else 0.0
    status = frozenset(table.text("status")[0].split() if is_proforma else ())
    held = Holdings(table.file, lines, weights, has_factors, index, as_of, stamp, rounding)
    return replace(held, status=status, currency=currency_of(table))


def _worth(sizes: dict[str, Floats]) -> Floats:
    """Each line's worth by the file's own account, in any unit."""
    if sizes["market_value"].sum() > 0:
        return sizes["market_value"]
    if np.isnan(sizes["weight"]).all():
        return sizes["fmc"] * np.nan_to_num(sizes["awf"], nan=1.0)
    return sizes["weight"]


def _stamp(table: Table) -> Stamp:
    events = table.choice("event", {fold(event): event for event in EVENTS}, need=False)
    days = [table.dates(name, need=True)[0] for name in ("reference_date", "effective_date")]
    table.check()
    reference, effective = map(date.fromordinal, days)
    return Stamp(events[0] or QUARTERLY, table.text("method")[0], reference, effective)
