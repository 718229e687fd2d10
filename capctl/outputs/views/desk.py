"""The screen of `rebalance`, and its views of trades, flows, causes and a scenario."""

from collections.abc import Sequence

import pandas as pd

from capctl.analysis.decisions import changes, in_words
from capctl.analysis.outlook import Forecast, Outlook
from capctl.outputs.document import Block, Cell, Gap, Heading, Text, TextTable, joined
from capctl.outputs.encoders import records
from capctl.outputs.views import odds, rebalance, since, stocks
from capctl.outputs.views.common import bars, days_of_volume, millions, side, signed
from capctl.outputs.views.explanation import explanation
from capctl.outputs.views.grounds import assumptions, caveat, volume_basis, watch_list
from capctl.outputs.views.rebalance import largest, remainder
from capctl.outputs.views.selection import selection
from capctl.words import count, listing, money, percent, with_article


def closes_of(outlooks: Sequence[Outlook]) -> str:
    return f"the closes of {listing(sorted({each.result.price_date for each in outlooks}))}"


def _trade_table(table: pd.DataFrame, amount: str, top: int | None) -> list[Block]:
    shown = records(table[:top])
    liquid = any(each["days_of_volume"] is not None for each in shown)
    # A final result has no range, even with --odds.
    ranged = any(each.get(f"{amount}_low") != each.get(f"{amount}_high") for each in shown)
    rows = []
    for each, bar in zip(shown, bars([each[amount] for each in shown]), strict=True):
        cells: dict[str, Cell] = {
            "Ticker": each["ticker"],
            "Name": each["name"],
            "Side": side(each[amount]),
        }
        cells |= {"Dollars": f"{abs(each[amount]):,.0f}", "": bar}
        if ranged:
            ends = (millions(each[f"{amount}_{end}"], 0).text for end in ("low", "high"))
            cells["80% range, $m"] = " to ".join(ends)
        else:
            cells["Shares"] = "-" if each["shares"] is None else f"{abs(each['shares']):,.0f}"
        if liquid:
            cells["Days"] = days_of_volume(each["days_of_volume"])
        rows.append(list(cells.values()))
    if not rows:
        return remainder(0, len(table))
    drawn = TextTable(list(cells), "lclrbrr"[: len(cells)], rows)
    return [Gap(), drawn, *remainder(len(rows), len(table))]


def _volume_basis(outlooks: Sequence[Outlook], table: pd.DataFrame) -> list[Block]:
    if table.days_of_volume.isna().all():
        return []
    return [Text(volume_basis([each.result for each in outlooks]), "faint")]


def trades(outlook: Outlook, top: int | None) -> list[Block]:
    if outlook.trades is None or not outlook.fund_size:
        return []
    values = outlook.trades.value
    buys, sells = values[values > 0].sum(), abs(values[values < 0].sum())
    return [
        Heading(
            f"Trades for {with_article(money(outlook.fund_size))} fund in {outlook.result.index.id}"
        ),
        Text(f"Buys ${buys:,.0f} and sells ${sells:,.0f}, at {closes_of([outlook])}."),
        *_trade_table(outlook.trades, "value", top),
        *_volume_basis([outlook], outlook.trades),
    ]


def flows(forecast: Forecast, top: int | None) -> list[Block]:
    if forecast.flows is None:
        return []
    funds, net = forecast.traded, forecast.flows.dollars
    size = money(forecast.assets)
    return [
        Heading(f"Net flows of {count(len(funds), 'fund')} with {size} in all"),
        Text(f"Buys and sells are ${net[net > 0].sum():,.0f} each way, at {closes_of(funds)}."),
        *_trade_table(forecast.flows, "dollars", top),
        *_volume_basis(funds, forecast.flows),
    ]


def causes(outlook: Outlook, top: int | None) -> list[Block]:
    if outlook.causes is None:
        return []
    lines = records(outlook.causes)
    shown = largest([abs(each["change"]) for each in lines], [False] * len(lines), top)
    rows: list[list[Cell]] = [
        [
            each["ticker"],
            *(signed(each[name], 3) for name in ("change", "membership")),
            signed(each["share_updates"], 3) if each["share_updates_known"] else "not known",
            signed(each["capping"], 3),
            "-" if each["drift"] is None else signed(each["drift"], 3).text,
        ]
        for each in map(lines.__getitem__, shown)
    ]
    headers = ["Ticker", "Change", "= Membership", "+ Share updates", "+ Capping", "Price drift"]
    return [
        Heading(f"Why {outlook.result.index.id}'s weights change"),
        Text(
            "In percentage points. Price drift is how far prices had moved the weight since the "
            "last rebalance, and is no part of the sum."
        ),
        Gap(),
        TextTable(headers, "lrrrrr", rows),
        *remainder(len(rows), len(lines)),
    ]


def scenario_effect(outlook: Outlook) -> str:
    """Say what the shocks change in the rules' outcome."""
    base, result = outlook.result.unshocked, outlook.result
    if not (base and base.new.weighting):
        return ""
    flipped = in_words(changes(base.new.weighting, result.new.weighting))
    text = (
        f"With the shock, {flipped}."
        if flipped
        else "The same rules bind with the shock as without."
    )
    if result.current:
        text += f" Turnover goes from {percent(base.turnover)} to {percent(result.turnover)}."
    return text


def scenario(outlook: Outlook, top: int | None) -> list[Block]:
    if not outlook.shocked:
        return []
    lines = records(outlook.table)
    gaps = [each["weight"] - each["base_weight"] for each in lines]
    drawn, shown = bars(gaps), largest(list(map(abs, gaps)), [False] * len(lines), top)
    rows: list[list[Cell]] = [
        [
            *(lines[at][name] for name in ("ticker", "name")),
            *(percent(lines[at][name]) for name in ("base_weight", "weight")),
            signed(gaps[at]),
            drawn[at],
        ]
        for at in shown
    ]
    return [
        Heading(f"The scenario against the base forecast for {outlook.result.index.id}"),
        Text(scenario_effect(outlook)),
        Gap(),
        TextTable(["Ticker", "Name", "Base", "Scenario", "Difference", ""], "lcrrrb", rows),
        *remainder(len(rows), len(lines)),
    ]


def screen(forecast: Forecast, top: int | None, *, each_index: bool, explain: bool) -> list[Block]:
    """Several indices get a summary, and their own tables only if `each_index`.

    If stocks are followed, they take the place of the indices.
    """
    outlooks, several = forecast.outlooks, len(forecast.outlooks) > 1
    first_lines = filter(
        None, (forecast.announced, *assumptions(forecast.results), caveat(forecast.results))
    )
    sections: list[list[Block]] = [[Text(text, "notice") for text in first_lines]]
    if forecast.followed:
        sections += [
            stocks.standing(forecast),
            *(stocks.one_stock(forecast, each) for each in forecast.followed),
        ]
        if not each_index:
            return joined(sections)
    for each in outlooks if each_index or not several else ():
        sections.append(rebalance.diff(each.result, top))
        sections += [explanation(each.result), causes(each, top)] if explain else []
        sections.append(trades(each, top))
    sections += [rebalance.summary(forecast.results), flows(forecast, top)] if several else []
    sections += [selection(each.result) for each in outlooks]
    sections += [scenario(each, top) for each in outlooks]
    sections += [odds.odds(forecast, top), since.since(forecast, top)]
    return joined([*sections, [*map(Text, watch_list(forecast.results))]])
