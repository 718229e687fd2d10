"""Views of what stands round a rebalance: trades, flows, causes, odds and a scenario."""

import re
from collections.abc import Sequence
from typing import Any

from capctl.analysis.attribution import CAUSES
from capctl.analysis.odds import PATHS, Flip
from capctl.analysis.outcomes import changes, in_words
from capctl.analysis.outlook import Forecast, Outlook
from capctl.outputs.document import Block, Cell, Gap, Heading, Text, TextTable, joined
from capctl.outputs.encoders import records
from capctl.outputs.files import Part
from capctl.outputs.views import rebalance
from capctl.outputs.views.common import bars, signed
from capctl.outputs.views.explanation import explanation
from capctl.outputs.views.rebalance import largest, remainder
from capctl.words import count, listing, money, percent

# A chance below this is within the noise of the draws.
_SLIGHT = 0.02
_NOTABLE = 0.002


def millions(dollars: float) -> Text:
    text = f"{dollars / 1e6:+,.{1 if abs(dollars) >= 1e5 else 3}f}" if dollars else "0.0"
    return Text(text, "good" if dollars > 0 else "bad" if dollars else "")


def closes_of(outlooks: Sequence[Outlook]) -> str:
    return f"the closes of {listing(sorted({each.result.price_date for each in outlooks}))}"


def _trade_table(lines: Sequence[dict[str, Any]], amount: str, top: int | None) -> list[Block]:
    shown = lines[:top]
    liquid = any(each["days_of_volume"] is not None for each in shown)
    rows: list[list[Cell]] = [
        [
            each["ticker"],
            each["name"],
            Text("buy", "good")
            if each[amount] > 0
            else Text("sell" if each[amount] else "", "bad"),
            f"{abs(each[amount]):,.0f}",
            bar,
            "-" if each["shares"] is None else f"{abs(each['shares']):,.0f}",
            *["-" if each["days_of_volume"] is None else f"{each['days_of_volume']:,.2f}"] * liquid,
        ]
        for each, bar in zip(shown, bars([each[amount] for each in shown]), strict=True)
    ]
    headers = ["Ticker", "Name", "Side", "Dollars", "", "Shares", *["Days of volume"] * liquid]
    table = TextTable(headers, "lclrbr" + "r" * liquid, rows)
    return [Gap(), table, *remainder(len(rows), len(lines))] if lines else []


def trades(outlook: Outlook, top: int | None) -> list[Block]:
    if outlook.trades is None or not outlook.fund_size:
        return []
    values = outlook.trades.value
    buys, sells = values[values > 0].sum(), abs(values[values < 0].sum())
    return [
        Heading(f"Trades for a {money(outlook.fund_size)} fund in {outlook.result.index.id}"),
        Text(f"Buys ${buys:,.0f} and sells ${sells:,.0f}, at {closes_of([outlook])}."),
        *_trade_table(records(outlook.trades), "value", top),
    ]


def flows(forecast: Forecast, top: int | None) -> list[Block]:
    if forecast.flows is None:
        return []
    funds, net = forecast.traded, forecast.flows.dollars
    size = money(forecast.assets)
    return [
        Heading(f"Net flows of {count(len(funds), 'fund')} with {size} in all"),
        Text(f"Buys and sells are ${net[net > 0].sum():,.0f} each way, at {closes_of(funds)}."),
        *_trade_table(records(forecast.flows), "dollars", top),
    ]


def causes(outlook: Outlook, top: int | None) -> list[Block]:
    if outlook.causes is None:
        return []
    lines = records(outlook.causes)
    shown = largest([abs(each["change"]) for each in lines], [False] * len(lines), top)
    rows: list[list[Cell]] = [
        [
            each["ticker"],
            *(signed(each[name], 3) for name in ("change", *CAUSES)),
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


def chances(outlook: Outlook) -> list[tuple[str, Flip]]:
    """Each flip worth telling, in words. Of those with one large effect, the plainest stands."""
    result, told = outlook.result, dict[object, tuple[str, Flip]]()
    new = dict(zip(result.new.lines.ticker, result.new.weights.tolist(), strict=True))
    flips = [
        each for each in (outlook.odds.flips if outlook.odds else ()) if each.chance >= _SLIGHT
    ]
    for flip in sorted(flips, key=lambda each: -each.stake * each.move):
        then = effect(flip.ticker, new.get(flip.ticker, 0), flip.weight) * (flip.move > _NOTABLE)
        key = (flip.ticker, flip.weight > new.get(flip.ticker, 0)) if then else flip.changes
        told.setdefault(key, (briefly(flip.changes) + then, flip))
    return list(told.values())


def briefly(changes: str) -> str:
    """One crossing brings many changes with it. The triggers and thresholds are the cause."""
    phrases = changes.split("; ")
    causes = [each for each in phrases if re.search(r"(now|no longer) (over|above|capped) ", each)]
    return "; ".join((causes if len(phrases) > 2 and causes else phrases)[:2])


def effect(name: str, old: float, new: float) -> str:
    return f". {name} would be about {percent(new, 1)}, not {percent(old, 1)}" * (
        abs(new - old) > _NOTABLE
    )


def odds_basis(outlooks: Sequence[Outlook]) -> str:
    odds = max((each.odds for each in outlooks if each.odds), key=lambda each: each.sessions)
    if not odds.sessions:
        return "No session is left before the reference date, so prices can change nothing."
    return (
        f"From {PATHS} paths over the {count(odds.sessions, 'session')} to the reference "
        f"date, each "
        f"drawn from {count(odds.days, 'past day')}. This covers prices alone, and not additions, "
        "deletions or share updates."
    )


def odds(outlooks: Sequence[Outlook], top: int | None) -> list[Block]:
    """The widest ranges and the flips that matter most, among all these indices."""
    if not (outlooks := [each for each in outlooks if each.odds]):
        return []
    several = len(outlooks) > 1
    lines = [line for each in outlooks for line in records(each.table) if line["weight"]]
    widths = [each["weight_high"] - each["weight_low"] for each in lines]
    rows = [
        [
            *[each["index"]] * several,
            each["ticker"],
            each["name"],
            *(percent(each[name]) for name in ("weight_low", "weight", "weight_high")),
        ]
        for each in map(lines.__getitem__, largest(widths, [False] * len(lines), top))
    ]
    flips = [
        (flip, each.result.index.id, text) for each in outlooks for text, flip in chances(each)
    ]
    flips.sort(key=lambda each: -each[0].stake)
    blocks: list[Block] = [Heading("How sure it is"), Text(odds_basis(outlooks))]
    if any(widths):
        headers = [*["Index"] * several, "Ticker", "Name", "Low (10%)", "Forecast", "High (90%)"]
        blocks += [
            Gap(),
            TextTable(headers, "l" * several + "lcrrr", rows),
            *remainder(len(rows), len(lines)),
            Gap(),
        ]
        told = [
            [percent(flip.chance, 0), *[name] * several, f"{text}."]
            for flip, name, text in flips[:top]
        ]
        blocks += (
            [
                TextTable(
                    ["Chance", *["Index"] * several, "What would flip"],
                    "r" + "l" * several + "w",
                    told,
                ),
                *remainder(len(told), len(flips)),
            ]
            if flips
            else [Text(f"No flip has a chance of {percent(_SLIGHT, 0)} or more.")]
        )
    return blocks


def scenario_effect(outlook: Outlook) -> str:
    """What the shocks change in the rules' outcome."""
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


def about(outlook: Outlook) -> dict[str, Any]:
    record = rebalance.about(outlook.result)
    if found := outlook.odds:
        flips = [{"flip": each.changes, "chance": each.chance} for each in found.flips]
        record["odds"] = {
            "sessions": found.sessions,
            "days": found.days,
            "paths": PATHS,
            "flips": flips,
        }
    return record


def fund_about(outlook: Outlook) -> dict[str, Any]:
    return {
        "index": outlook.result.index.id,
        "fund_size": outlook.fund_size,
        **outlook.result.labels,
    }


def proforma_part(outlook: Outlook) -> Part:
    return Part(
        rebalance.stem(outlook.result), outlook.table, about(outlook), outlook.result.status
    )


def trades_parts(forecast: Forecast, asked_as: str) -> list[Part]:
    forecast.require_current(asked_as)
    return [
        Part(
            rebalance.stem(each.result, "trades"), each.trades, fund_about(each), each.result.status
        )
        for each in forecast.outlooks
        if each.trades is not None
    ]


def flows_part(forecast: Forecast, asked_as: str) -> Part:
    forecast.require_current(asked_as)
    assert forecast.flows is not None
    funds = {"funds": list(map(fund_about, forecast.traded))}
    status = {word for each in forecast.traded for word in each.result.status}
    return Part(f"{forecast.results[0].month}_flows", forecast.flows, funds, status)


def record(outlook: Outlook, *, explain: bool) -> dict[str, Any]:
    """What --json prints."""
    whole = about(outlook) | {"lines": records(outlook.table)}
    if outlook.fund_size:
        whole["trades"] = [] if outlook.trades is None else records(outlook.trades)
    if explain and outlook.causes is not None:
        whole["attribution"] = records(outlook.causes)
    return whole


def screen(forecast: Forecast, top: int | None, *, each_index: bool, explain: bool) -> list[Block]:
    """Several indices get a summary, and their own tables only if `each_index`."""
    outlooks, several = forecast.outlooks, len(forecast.outlooks) > 1
    sections: list[list[Block]] = (
        [[Text(forecast.announced, "notice")]] if forecast.announced else []
    )
    for each in outlooks:
        if each_index or not several:
            sections.append(rebalance.diff(each.result, top))
            sections += [explanation(each.result), causes(each, top)] if explain else []
            sections.append(trades(each, top))
    sections += [rebalance.summary(forecast.results), flows(forecast, top)] if several else []
    return joined([*sections, *(scenario(each, top) for each in outlooks), odds(outlooks, top)])
