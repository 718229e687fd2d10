"""The view of a fund's orders."""

from typing import Any

import numpy as np

from capctl.commands.orders import Orders
from capctl.outputs.document import Block, Cell, Gap, Heading, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.files import Part
from capctl.outputs.views import rebalance
from capctl.outputs.views.common import side
from capctl.outputs.views.grounds import assumptions, caveat
from capctl.words import count, listing, money, percent


def _dollars(amount: float) -> str:
    return f"{'-' if amount <= -0.005 else ''}${abs(amount):,.2f}"


def _basis(found: Orders) -> list[Block]:
    if (result := found.rebalance) is None:
        return [
            Heading(f"{found.index.title}: orders for the index as it stands"),
            Text(f"At the closes of {found.day}."),
        ]
    effective = result.stamp.effective_date
    when = f", to trade at the close of {effective}" if found.day <= effective else ""
    blocks: list[Block] = [
        Heading(f"{found.index.title}: orders for the {result.month} rebalance"),
        Text(f"At the closes of {found.day}{when}."),
    ]
    if result.is_forecast:
        said = "These orders rest on a forecast, so the index's final shares may differ."
        sentences = filter(None, (said, caveat([result]), *assumptions([result])))
        blocks.append(Text(" ".join(sentences), "notice"))
    elif set(result.status) - {"sample"}:
        blocks.append(Text(rebalance.standing(result), "notice"))
    return blocks


def _rows(found: Orders, top: int | None) -> list[Block]:
    table = found.table.sort_values("value", ascending=False, kind="stable")[:top].sort_index()
    rows: list[list[Cell]] = [
        [
            each["ticker"],
            each["name"],
            side(1 if each["side"] == "buy" else -1),
            f"{each['shares']:,.12g}",
            f"{each['value']:,.0f}",
            *(percent(each[name]) for name in ("weight_before", "weight_after", "index_weight")),
        ]
        for each in records(table)
    ]
    headers = ["Ticker", "Name", "Side", "Shares", "Dollars", "Before", "After", "Index"]
    return [TextTable(headers, "lclrrrrr", rows), *rebalance.remainder(len(rows), len(found.table))]


def _left_out(found: Orders) -> list[Block]:
    """Say what was not sold, or not spent."""
    book, said = found.book, []
    if (kept := (book.weights == 0) & (book.held + found.shares > 0)).any():
        names = listing(found.lines.ticker[kept])
        said.append(f"These are not in the index, but are too small to sell: {names}.")
    if (left := book.left(found.shares)) > book.prices.max():
        said.append(
            f"{_dollars(left)} is left over, since it makes no order of {money(book.least)}."
        )
    if not book.spare and found.cash > book.prices.min():
        said.append("The cash is kept. --cash 0 would invest it.")
    return [Text(text, "notice") for text in said]


def screen(found: Orders, top: int | None) -> list[Block]:
    about = about_orders(found)
    trades = [
        f"{verb} {_dollars(about[name])} in {count(int((found.table.side == word).sum()), 'order')}"
        for verb, word, name in (("Sells", "sell", "sales"), ("buys", "buy", "purchases"))
    ]
    stocks = float(found.book.held @ found.book.prices)
    totals = [
        ["Stocks", _dollars(stocks), _dollars(stocks + found.cash - found.cash_after)],
        ["Cash", _dollars(found.cash), _dollars(found.cash_after)],
        ["Active weight", *(percent(found.active_weight(after=each), 3) for each in (False, True))],
    ]
    orders = [*_rows(found, top), Gap(), Text(f"{', and '.join(trades)}.")]
    return [
        *_basis(found),
        Gap(),
        *(orders if np.any(found.shares) else [Text("There is nothing to trade.")]),
        *_left_out(found),
        Gap(),
        TextTable(["", "Before", "After"], "lrr", totals),
    ]


def about_orders(found: Orders) -> dict[str, Any]:
    table = found.table
    return {
        "index": found.index.id,
        "month": found.rebalance and found.rebalance.month,
        "price_date": str(found.day),
        "status": list(found.status),
        "sales": round(float(table.value[table.side == "sell"].sum()), 2),
        "purchases": round(float(table.value[table.side == "buy"].sum()), 2),
        "cash_before": round(found.cash, 2),
        "cash_after": round(found.cash_after, 2) + 0.0,
        "active_weight_before": round(found.active_weight(after=False), 14),
        "active_weight_after": round(found.active_weight(after=True), 14),
    }


def part(found: Orders) -> Part:
    return Part(
        f"{found.index.id}_{found.day}_orders", found.table, about_orders(found), found.status
    )
