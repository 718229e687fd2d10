"""The actions file."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from capctl import gics
from capctl.inputs.constituents import sectors_of
from capctl.market.actions import KINDS, Action, Dividends
from capctl.market.tickers import key_of
from capctl.tables import columns
from capctl.tables.cells import text_of
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import fold

_NEWCOMER_TEXTS = ("name", "company", "industry", "parent")
ACTIONS = Shape(
    "actions",
    ("ticker", "action", "child", "replaces", "sector", *_NEWCOMER_TEXTS),
    ("value", "price", "shares", "iwf", "adv", "review_fmc"),
    ("date",),
    (("date", "ticker", "action"),),
    most_rows=10_000_000,
)
_FORMS = {fold(kind): kind for kind in KINDS} | {
    "addition": "add",
    "deletion": "delete",
    "drop": "delete",
    "remove": "delete",
    "stocksplit": "split",
    "sharechange": "shares",
    "iwfchange": "iwf",
    "cashdividend": "dividend",
    "rightsissue": "rights",
}
_RATIO = re.compile(r"(\d{1,9})[ -]*(?::|/|for)[ -]*([1-9]\d{0,8})", re.IGNORECASE)


def _with_ratios(table: Table) -> Table:
    """Read 3:2, 3/2 and 3-for-2 as 1.5."""
    if "value" not in table:
        return table
    values, codes = columns.distinct(table.grid.columns[table.found["value"]])
    ratios = [_RATIO.fullmatch(text_of(value)) for value in values]
    if not any(ratios):
        return table
    read = [int(r[1]) / int(r[2]) if r else value for r, value in zip(ratios, values, strict=True)]
    changed = list(table.grid.columns)
    changed[table.found["value"]] = [read[code] for code in codes]
    return replace(table, grid=replace(table.grid, columns=changed))


def read_actions(table: Table) -> tuple[list[Action], Dividends]:
    table = _with_ratios(table)
    ordinals, tickers = table.dates("date", need=True), table.text("ticker", need=True)
    kinds = table.choice("action", _FORMS)
    shares = np.where(np.isin(kinds, ("add", "shares")), table.positive("shares"), np.nan)
    needs_value = (kinds != "delete") & (kinds != "") & np.isnan(shares)
    value = table.numbers("value", need=needs_value, units="%kmbt")
    if "value" in table:
        may_be_zero = np.isin(kinds, ("delete", "dividend")) & (value == 0)
        table.require("value", ~(value <= 0) | may_be_zero, "be above zero")
        table.require("value", ~((kinds == "iwf") & (value > 1)), "lie between 0 and 1")
        in_percent = np.array(["%" in text for text in table.text("value")], dtype=bool)
        table.require(
            "value", ~in_percent | (kinds == "iwf"), "be a plain number: 1.05 for 5% more"
        )
    value = np.where(np.isnan(value), shares, value)
    price = table.amounts("price", need=kinds == "rights")
    table.flag((kinds == "add") & (price == 0), "price must be above zero")
    child, replaces = table.text("child", need=kinds == "spinoff"), table.text("replaces")
    newcomer = _newcomers(table, np.isin(kinds, ("add", "spinoff")))
    keys = np.array([key_of(ticker) for ticker in tickers], dtype=object)
    paid = kinds == "dividend"
    # One date may bring two different dividends, but not the same one twice.
    amounts = np.where(paid, value, 0).tolist()
    table.flag_repeats(
        list(zip(ordinals.tolist(), keys, kinds, child, amounts, strict=True)), "action"
    )
    table.check()
    actions = [
        Action(
            date.fromordinal(ordinals[row]),
            tickers[row],
            kinds[row],
            float(value[row]),
            float(price[row]),
            child[row],
            replaces[row],
            newcomer.get(row, {}),
            f"{table.file}, {table.place(row)}",
        )
        for row in np.flatnonzero(~paid).tolist()
    ]
    return actions, Dividends(ordinals[paid], keys[paid], value[paid])


def _newcomers(table: Table, entering: Any) -> dict[int, dict[str, Any]]:
    """What the file says of each line that enters, by row."""
    sectors = sectors_of(table)
    known = ("", gics.EITHER, *gics.NAMES)
    table.flag(
        entering & ~np.isin(sectors, known), lambda row: f'"{sectors[row]}" is not a GICS sector'
    )
    given: dict[str, Any] = {name: table.text(name) for name in _NEWCOMER_TEXTS}
    given |= {"sector": sectors, "iwf": table.fractions("iwf")}
    given |= {name: table.amounts(name) for name in ("adv", "review_fmc")}
    return {
        row: {
            name: column[row]
            for name, column in given.items()
            if column[row] != "" and column[row] == column[row]
        }
        for row in np.flatnonzero(entering).tolist()
    }
