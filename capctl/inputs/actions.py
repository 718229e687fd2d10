"""The actions file."""

from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from capctl import gics
from capctl.arrays import Floats, Mask, Texts
from capctl.inputs.constituents import sectors_of
from capctl.inputs.yahoo_actions import as_actions, or_yahoos
from capctl.market.actions import KINDS, Action, Actions, Description
from capctl.market.basis import Basis
from capctl.market.facts import PLACES
from capctl.market.moments import PER_DAY, PHASES
from capctl.market.tickers import key_of
from capctl.tables import columns
from capctl.tables.cells import ratio_of
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import fold, listing

_TEXTS = ("new_ticker", "child", "replaces", "name", "company", "industry", "parent")
ACTIONS = or_yahoos(
    Shape(
        "actions",
        ("ticker", "action", "sector", *_TEXTS),
        ("value", "price", "shares", "iwf", "adv", "review_fmc"),
        ("date", "scale_date"),
        (("date", "ticker", "action"),),
        most_rows=10_000_000,
    )
)
_FORMS = {fold(kind): kind for kind in KINDS} | {
    "addition": "add",
    "deletion": "delete",
    "drop": "delete",
    "remove": "delete",
    "stocksplit": "split",
    "reversesplit": "split",
    "sharechange": "shares",
    "iwfchange": "iwf",
    "cashdividend": "dividend",
    "rightsissue": "rights",
    "tickerchange": "rename",
}
_DESCRIBED = ("name", "company", *PLACES, "iwf", "adv", "review_fmc")
# The further columns that each kind of action reads.
_FURTHER = {
    "rename": ("new_ticker", "name"),
    "move": (*PLACES, "replaces"),
    "add": (*_DESCRIBED, "replaces"),
    "spinoff": (*_DESCRIBED, "child"),
}

Are = Callable[..., Mask]


def read_actions(table: Table) -> Actions:
    table = as_actions(table)
    ordinals, tickers = table.dates("date", need=True), table.text("ticker", need=True)
    kinds = table.choice("action", _FORMS)
    phases = pd.Index(PHASES).get_indexer(pd.Index(kinds, dtype=object))

    def are(*wanted: str) -> Mask:
        return np.isin(phases, [PHASES.index(kind) for kind in wanted])

    value, price = _values(table, are), table.amounts("price", need=are("rights"))
    table.flag(are("add") & (price == 0), "price must be above zero")
    price = np.where(are("delete") & ~np.isnan(value), value, price)
    value[are("delete", "move", "rename")] = np.nan
    further = _further_fields(table, kinds, are)
    spellings, codes = table.coded("ticker")
    keys = np.array([key_of(ticker) for ticker in spellings], dtype=object)
    moments = ordinals * PER_DAY + phases
    # One date may bring two different dividends or spin-offs, but not the same one twice.
    events = pd.factorize(keys)[0][codes] << 32 | moments
    if pd.Index(events).has_duplicates:
        which = np.where(are("dividend"), value, 0).tolist()
        children = (further.get(row, {}).get("child") for row in range(len(table)))
        table.flag_repeats(list(zip(events.tolist(), which, children, strict=True)), "action")
    table.check()
    whole = np.full(len(table), None, dtype=object)
    for row, fields in further.items():
        what = date.fromordinal(ordinals[row]), tickers[row], kinds[row]
        figures = float(value[row]), float(price[row])
        whole[row] = Action(*what, *figures, table.file, table.place(row), **fields)
    texts = table.file, table.grid.unit, ""
    # `np.full` would make a new string for every row.
    file, unit, evidence = (np.array([text], dtype=object).repeat(len(table)) for text in texts)
    given = np.full(len(table), Basis.GIVEN)
    places, unknown = table.grid.places, np.full(len(table), -1)
    return Actions(
        moments,
        keys[codes],
        tickers,
        value,
        price,
        whole,
        file,
        unit,
        places,
        unknown,
        given,
        evidence,
    )


def _values(table: Table, are: Are) -> Floats:
    in_percent = np.zeros(len(table), dtype=bool)
    if "value" in table:
        _, unusual, _ = columns.usual_numbers(table.grid.columns[table.found["value"]])
        rows, texts = np.flatnonzero(unusual).tolist(), table.take(unusual).text("value")
        in_percent[rows] = ["%" in text for text in texts]
        if ratios := {
            row: r for row, text in zip(rows, texts, strict=True) if (r := ratio_of(text))
        }:
            table = table.with_numbers("value", ratios)
    shares = np.where(are("add", "shares"), table.positive("shares"), np.nan)
    needed = are(*{*KINDS} - {"delete", "move", "rename"}) & np.isnan(shares)
    value = table.numbers("value", need=needed, units="%kmbt")
    if "value" in table:
        may_be_zero = are("delete", "dividend", "iwf", "move", "rename") & (value == 0)
        table.require("value", ~(value <= 0) | may_be_zero, "be above zero")
        table.require("value", ~(are("iwf") & (value > 1)), "lie between 0 and 1")
        plain = "be a plain number: 1.05 for 5% more"
        table.require("value", ~in_percent | are("iwf", "stock_dividend"), plain)
    # No company pays 105% in stock, but many a file writes 5% as it would a split.
    as_split = are("stock_dividend") & ~in_percent & (value > 1) & (value < 2)
    if as_split.any():
        table.notices.note(
            f"{table.file}: the stock dividend of {listing(table.text('ticker')[as_split])} is "
            "read as a split's ratio, so that 1.05 is 5%. Write it with % if that is not meant."
        )
    return np.where(np.isnan(value), shares, value) + (are("stock_dividend") & ~as_split)


def _further_fields(table: Table, kinds: Texts, are: Are) -> dict[int, dict[str, Any]]:
    """Return the fields of `Action` that the further columns give, for each row that reads any."""
    rows, scale_dates = are(*_FURTHER), table.dates("scale_date")
    table, kinds = table.take(rows), kinds[rows]
    given: dict[str, Any] = {name: table.text(name) for name in _TEXTS}
    # Either header will do for the other ticker of a rename or a spin-off.
    other = np.where(given["new_ticker"] == "", given["child"], given["new_ticker"])
    given |= {"new_ticker": other, "child": np.where(given["child"] == "", other, given["child"])}
    table.flag((kinds == "rename") & (other == ""), "new_ticker is empty")
    table.flag((kinds == "spinoff") & (other == ""), "child is empty")
    given |= {"sector": (sectors := sectors_of(table)), "iwf": table.fractions("iwf")}
    given |= {name: table.amounts(name) for name in ("adv", "review_fmc")}
    unknown = (kinds != "rename") & ~np.isin(sectors, ("", *gics.LABELS))
    table.flag(unknown, lambda row: f'"{sectors[row]}" is not a GICS sector')
    nowhere = np.logical_and.reduce([given[name] == "" for name in PLACES])
    table.flag((kinds == "move") & nowhere, "a move needs a sector, a parent or an industry")
    cells = {name: column.tolist() for name, column in given.items()}
    found: dict[int, dict[str, Any]] = {}
    for at, (row, kind) in enumerate(zip(np.flatnonzero(rows).tolist(), kinds, strict=True)):
        told = {name: cell for name in _FURTHER[kind] if (cell := cells[name][at]) == cell != ""}
        line = Description(**{name: told.pop(name) for name in _DESCRIBED if name in told})
        found[row] = told | {"line": line}
    # `capctl events` says which of a fund's files its share counts are on the scale of.
    for row in np.flatnonzero(scale_dates).tolist():
        found.setdefault(row, {})["scale_date"] = date.fromordinal(scale_dates[row])
    return found
