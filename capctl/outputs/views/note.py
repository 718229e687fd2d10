"""The note that gets mailed: one page for the reader, and then the workings."""

from collections.abc import Sequence
from datetime import date

from capctl.analysis.headroom import headroom
from capctl.analysis.outlook import Forecast, Outlook
from capctl.index.result import Rebalance
from capctl.market.holdings import FORECAST, PROVISIONAL, SCENARIO
from capctl.outputs.document import Block, Cell, Heading, PageBreak, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.views import desk, rebalance
from capctl.outputs.views.charts import company_bars
from capctl.outputs.views.common import bars, signed
from capctl.outputs.views.explanation import explanation
from capctl.words import listing, percent, round_money

_EACH_WAY, _FLIPS = 5, 5
# Without --odds, the note seeks flips among this many companies, within this move.
_COMPANIES, _REACH = 8, 0.1
TERMS = {
    "FMC": "Float-adjusted market cap: price x shares x the part of them that investors can buy.",
    "Uncapped": "The weight by FMC alone, before any rule.",
    "AWF": "Additional weight factor: the new weight divided by the uncapped weight.",
    "Reference date": "The day whose closes set the weights. Funds trade on the effective date.",
}
RULES = {
    "company-cap": "Held at the cap for one company.",
    "line-cap": "Held at the cap for one share class.",
    "liquidity-cap": "Held to what can be traded in a few days.",
    "ownership-cap": "Held to what the funds may own of the company.",
    "industry-cap": "Its industry is held at a cap.",
    "group-cut": "One of the large companies, cut so that their total is within the limit.",
    "group-scale": "One of the large companies, all scaled down to their joint limit.",
    "group-floor": "One of the large companies, scaled down as far as the rules allow.",
    "outside-cap": "Held down so that it does not become one of the large companies.",
    "power": "Lowered by weighting on a power of FMC.",
    "kept": "Its AWF from an earlier capping stands.",
    "waiting": "It has no weight until the next rebalance.",
    "deleted": "It leaves the index.",
}


def title(results: Sequence[Rebalance]) -> str:
    first, months = results[0], sorted({each.month for each in results})
    what = f"{len(results)} indices" if results[1:] else f"{first.index.id} ({first.index.name})"
    when = listing(f"{date.fromisoformat(month + '-01'):%B %Y}" for month in months)
    kind = "Forecast" if any(FORECAST in each.status for each in results) else "Final"
    if kind == "Final" and any(PROVISIONAL in each.status for each in results):
        kind = "Provisional"
    if own := next((each.index.rules_file for each in results if each.index.overruled), ""):
        what += f", under the rules of {own}"
    if any(SCENARIO in each.status for each in results):
        kind = "Forecast scenario" if kind == "Forecast" else "Scenario"
    return f"{kind}: the {when} rebalance of {what}"


def basis(results: Sequence[Rebalance]) -> list[str]:
    """The dates, and what kind of figures these are."""
    lines = [f"{rebalance.standing(each)} {rebalance.dates_line(each).text}." for each in results]
    return list(dict.fromkeys(lines))


def _moves(forecast: Forecast) -> list[tuple[str, str, str, float]]:
    """(ticker, name, indices, amount): in dollars if there are fund sizes, or else as weights."""
    if (flows := forecast.flows) is not None:
        ids = [each.result.index.id for each in forecast.traded]
        return [
            (each["ticker"], each["name"], ", ".join(filter(each.get, ids)), each["dollars"])
            for each in records(flows)
        ]
    return [
        (each["ticker"], each["name"], each["index"], each["weight"] - each["current_weight"])
        for result in forecast.results
        if result.current
        for each in records(result.table)
    ]


def takeaway(forecast: Forecast) -> str:
    results, moves = forecast.results, sorted(_moves(forecast), key=lambda move: (move[3], move[0]))
    if not moves and not any(each.current for each in results):
        top = max(
            (line for each in results for line in records(each.table)),
            key=lambda line: line["weight"],
        )
        return (
            f"The largest new weight is {top['ticker']}'s in {top['index']}, at "
            f"{percent(top['weight'])}. "
            "The current weights are not known, so this note cannot say what changes."
        )
    if not moves or moves[-1][3] < (0.5 if forecast.traded else 5e-7):
        return "No weight changes, so there is nothing to trade."
    (sold, _, _, out), (bought, _, _, into) = moves[0], moves[-1]
    if funds := forecast.traded:
        size = round_money(forecast.assets)
        total = round_money(sum(move[3] for move in moves if move[3] > 0))
        who = (
            f"Funds of {size} in all buy and sell"
            if funds[1:]
            else f"A fund of {size} buys and sells"
        )
        absent = [each.result.index.id for each in forecast.outlooks if each.trades is None]
        return (
            f"{who} {total} each way{', net' * bool(funds[1:])}. The largest purchase is "
            f"{round_money(into)} of {bought}, and "
            f"the largest sale {round_money(-out)} of {sold}."
        ) + f" That leaves out {listing(absent)}." * bool(absent)
    busiest = max((each for each in results if each.current), key=lambda each: each.turnover)
    where = f"highest in {busiest.index.id}, at " if results[1:] else ""
    return (
        f"One-way turnover is {where}{percent(busiest.turnover)}. {bought} gains most "
        f"({into * 100:.2f} points), and {sold} loses most ({-out * 100:.2f})."
    )


def _largest_moves(forecast: Forecast) -> list[Block]:
    moves, dollars = (
        sorted(_moves(forecast), key=lambda move: (-move[3], move[0])),
        bool(forecast.traded),
    )
    least, several = 0.5 if dollars else 5e-5, len(forecast.outlooks) > 1
    shown = [each for each in moves[:_EACH_WAY] if each[3] > least]
    shown += [each for each in moves[-_EACH_WAY:] if each[3] < -least]
    rows: list[list[Cell]] = [
        [ticker, name, *[ids] * several, desk.millions(size) if dollars else signed(size), bar]
        for (ticker, name, ids, size), bar in zip(
            shown, bars([each[3] for each in shown]), strict=True
        )
    ]
    words = ("trades", "$m", "Sell | Buy") if dollars else ("changes", "Points", "Down | Up")
    headers = ["Ticker", "Name", *["Index"] * several, *words[1:]]
    return [
        Heading(f"The largest {words[0]}"),
        TextTable(headers, "lc" + "l" * several + "rB", rows),
    ] * bool(rows)


def membership(forecast: Forecast) -> list[str]:
    results, typed = forecast.results, [forecast.announced] * bool(forecast.announced)
    if not any(each.current for each in results):
        return [
            *typed,
            f"{'Others' if typed else 'These'} are not known without the current weights.",
        ]
    said = []
    for word, side in (("Added", "entering"), ("Deleted", "leaving")):
        where: dict[str, list[str]] = {}
        for each in results:
            for ticker in getattr(each, side).ticker:
                where.setdefault(ticker, []).append(each.index.id)
        names = [
            f"{ticker} ({', '.join(ids)})" if results[1:] else ticker
            for ticker, ids in sorted(where.items())
        ]
        said += [f"{word}: {listing(names, 20)}."] * bool(names)
    unannounced = " so far" * any(FORECAST in each.status for each in results)
    return [*(said or [f"There are none{unannounced}."]), *typed]


def _nearest(result: Rebalance) -> list[tuple[float, str]]:
    found: dict[str, tuple[float, str]] = {}
    for flip in (
        headroom(result, _COMPANIES, _REACH).edges if result.index.steps(result.month) else ()
    ):
        if flip.changes:
            move = percent(size := abs(flip.move), 1 if abs(flip.move) > 0.001 else 3)
            text = f"If {flip.tickers[0]} {flip.direction}s by {move}: {desk.briefly(flip.changes)}"
            # The company's own weight follows its price, which is no flip.
            jumps = [
                (abs(new - old) - old * size * (name == flip.company), name, old, new)
                for name, old, new in flip.weights
            ]
            jump, name, old, new = max(jumps, default=(0.0, "", 0.0, 0.0))
            text += (then := desk.effect(name, old, new) * (jump > 0))
            found.setdefault(
                f"{name} {new > old}" if then else flip.changes,
                (-max(jump, 1e-4) / (size + 0.02), f"{text}."),
            )
    return list(found.values())


def flips(outlooks: Sequence[Outlook]) -> list[str]:
    """What prices could still change, the likeliest and largest first."""
    live = [each for each in outlooks if each.result.price_date < each.result.stamp.reference_date]
    if not live:
        return ["Nothing that prices do now can change these weights."]
    found: list[tuple[float, str]] = []
    for each in live:
        where = f"{each.result.index.id}: " * bool(outlooks[1:])
        likely = [
            (-flip.stake, f"{percent(flip.chance, 0)} chance: {text}.")
            for text, flip in desk.chances(each)
        ]
        found += [
            (rank, where + text) for rank, text in (likely if each.odds else _nearest(each.result))
        ]
    said = [text for _, text in sorted(found)[:_FLIPS]]
    if live[0].odds:
        return [*(said or ["No flip is likely."]), desk.odds_basis(live)]
    return said or [
        f"No move of up to {percent(_REACH, 0)} in one large stock changes which rules bind."
    ]


def legend(results: Sequence[Rebalance]) -> dict[str, str]:
    used = {rule for each in results for rule in each.table.rule}
    terms = TERMS | {rule: text for rule, text in RULES.items() if rule in used}
    if any(each.own_scale for each in results):
        terms["Scale"] = (
            "Share counts and FMCs are on a fund's scale, and are not the companies' own. The "
            "weights are the same either way."
        )
    return terms


def _workings(outlook: Outlook, *, alone: bool) -> list[Block]:
    result = outlook.result
    columns = {"current_weight": "Current"} if result.current else {}
    columns |= {"uncapped_weight": "Uncapped", "weight": "New"}
    chart = company_bars(result.table, columns, result.new.weighting)
    heading, *said = rebalance.heading(result)
    opening = [heading, *(said if alone else said[:1]), *rebalance.footer(result, advice=False)]
    parts: list[Sequence[Block]] = [
        desk.scenario(outlook, 5),
        desk.causes(outlook, 10 if alone else 5),
        explanation(result, tables=alone) if result.index.steps(result.month) else [],
        [Heading("The largest companies"), chart] if alone else [],
        [Heading(f"Every line of {result.index.id}"), _every_line(outlook)],
    ]
    lesser = [
        Text(block.text, "strong") if isinstance(block, Heading) else block
        for part in parts
        for block in part
        if not (isinstance(block, Text) and block.text.startswith("... and"))
    ]
    return [*opening, *lesser]


def _every_line(outlook: Outlook) -> TextTable:
    known, trades = bool(outlook.result.current), outlook.trades
    dollars = {} if trades is None else dict(zip(trades.ticker, trades.value, strict=True))
    rows: list[list[Cell]] = []
    for each in records(outlook.table):
        cells: dict[str, Cell] = {"Ticker": each["ticker"], "Name": each["name"]}
        cells |= {"Current": percent(each["current_weight"])} if known else {}
        cells |= {
            "Uncapped": percent(each["uncapped_weight"]),
            "New": Text(percent(each["weight"]), "strong"),
        }
        if outlook.odds:
            cells["80% range"] = (
                f"{each['weight_low'] * 100:.2f} to {each['weight_high'] * 100:.2f}"
            )
        cells |= {"Change": signed(each["weight"] - each["current_weight"])} if known else {}
        cells |= (
            {} if trades is None else {"Trade, $m": desk.millions(dollars.get(each["ticker"], 0))}
        )
        cells |= {"AWF": f"{each['awf']:.4f}", "Rule": Text(each["rule"], "notice")}
        rows.append(list(cells.values()))
    return TextTable(list(cells), "lc" + "r" * (len(cells) - 3) + "l", rows)


def note(forecast: Forecast, caution: Sequence[Text]) -> list[Block]:
    results, outlooks = forecast.results, forecast.outlooks
    effects = [
        f"{each.result.index.id}: {desk.scenario_effect(each)}" for each in outlooks if each.shocked
    ]
    overview: list[Block] = [Heading("The indices")]
    overview += [block for block in rebalance.summary(results) if isinstance(block, TextTable)]
    return [
        Heading(title(results)),
        *(Text(text, "faint") for text in basis(results)),
        Text(takeaway(forecast), "lead"),
        *map(Text, effects[:3]),
        *caution,
        *_largest_moves(forecast),
        Heading("Additions and deletions"),
        *map(Text, membership(forecast)),
        Heading("What could flip"),
        *map(Text, flips(outlooks)),
        PageBreak(),
        *overview * bool(results[1:]),
        Heading("Terms"),
        TextTable(
            [], "lw", [[Text(term, "strong"), text] for term, text in legend(results).items()]
        ),
        *(block for each in outlooks for block in _workings(each, alone=not results[1:])),
    ]
