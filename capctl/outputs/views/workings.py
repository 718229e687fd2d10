"""The note's later pages: each index's capped lines and largest trades, and the terms."""

from collections.abc import Sequence

from capctl.analysis.outlook import Forecast, Outlook
from capctl.index.result import Rebalance
from capctl.outputs.document import Block, Cell, Heading, Remainder, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.views import desk, rebalance
from capctl.outputs.views.charts import company_bars
from capctl.outputs.views.common import millions, short_names, signed
from capctl.outputs.views.explanation import explanation
from capctl.words import count, percent

# The most capped lines and the most other lines shown: for one of several indices, and for one.
_CAPPED, _TRADED, _ALONE = 12, 6, 25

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


def legend(results: Sequence[Rebalance]) -> dict[str, str]:
    used = {rule for each in results for rule in each.table.rule}
    terms = TERMS | {rule: text for rule, text in RULES.items() if rule in used}
    if any(each.own_scale for each in results):
        terms["Scale"] = (
            "Share counts and FMCs are on a fund's scale, and are not the companies' own. The "
            "weights are the same either way."
        )
    return terms


def _overview(outlooks: Sequence[Outlook]) -> list[Block]:
    rows: list[list[Cell]] = [
        [
            each.result.index.id,
            name,
            f"{len(each.result.new.lines):,}",
            str(sum(map(bool, each.result.new.rules))),
            percent(each.result.turnover) if each.result.current else "-",
            "-" if each.trades is None else f"{each.bought / 1e6:,.1f}",
        ]
        for each, name in zip(
            outlooks, short_names([each.result.index for each in outlooks]), strict=True
        )
    ]
    headers = ["Index", "Name", "Lines", "Capped", "One-way turnover", "Bought, $m"]
    return [Heading("The indices, by the money that moves"), TextTable(headers, "lcrrrr", rows)]


def _main_lines(outlook: Outlook, capped: int, traded: int) -> list[Block]:
    """Return the lines that a rule binds, and those that trade most, the largest weight first."""
    table, trades, known = outlook.table, outlook.trades, bool(outlook.result.current)
    every = records(table)
    sizes = [
        abs(each["weight"] - each["current_weight"] if known else each["weight"]) for each in every
    ]
    order = sorted(range(len(every)), key=sizes.__getitem__, reverse=True)
    bound, free = (
        [at for at in order if bool(every[at]["rule"]) == side] for side in (True, False)
    )
    dollars = (
        {}
        if trades is None
        else dict(zip(trades.ticker.tolist(), trades.value.tolist(), strict=True))
    )
    ranged = outlook.odds and any(each["weight_low"] != each["weight_high"] for each in every)
    rows: list[list[Cell]] = []
    for each in (every[at] for at in sorted([*bound[:capped], *free[:traded]])):
        cells: dict[str, Cell] = {"Ticker": each["ticker"], "Name": each["name"]}
        if known:
            cells["Current"] = percent(each["current_weight"])
        cells["Uncapped"] = percent(each["uncapped_weight"])
        cells["New"] = Text(percent(each["weight"]), "strong")
        if ranged:
            cells["80% range"] = (
                f"{each['weight_low'] * 100:.2f} to {each['weight_high'] * 100:.2f}"
            )
        if known:
            cells["Change"] = signed(each["weight"] - each["current_weight"])
        if trades is not None:
            cells["Trade, $m"] = millions(dollars.get(each["ticker"], 0))
        cells |= {"AWF": f"{each['awf']:.4f}", "Rule": Text(each["rule"], "notice")}
        rows.append(list(cells.values()))
    alignment = "".join({"Ticker": "l", "Name": "c", "Rule": "l"}.get(name, "r") for name in cells)
    blocks: list[Block] = [TextTable(list(cells), alignment, rows)]
    if hidden := len(table) - len(rows):
        blocks.append(
            Text(f"The workbook and the pro-forma have the {count(hidden, 'other line')}.", "faint")
        )
    return blocks


def _one_index(outlook: Outlook, *, alone: bool) -> list[Block]:
    result = outlook.result
    heading, rules, *_ = rebalance.heading(result)
    size, *triggers = rebalance.footer(result, advice=False)
    parts: list[Sequence[Block]] = [
        _main_lines(outlook, _ALONE, _ALONE) if alone else _main_lines(outlook, _CAPPED, _TRADED),
        desk.scenario(outlook, 5),
    ]
    if alone:
        columns = {"current_weight": "Current"} if result.current else {}
        columns |= {"uncapped_weight": "Uncapped", "weight": "New"}
        parts += [
            triggers,
            desk.causes(outlook, 10),
            explanation(result) if result.index.steps(result.month) else [],
            [
                Heading("The largest companies"),
                company_bars(result.table, columns, result.new.weighting),
            ],
        ]
    lesser = [
        Text(block.text, "strong") if isinstance(block, Heading) else block
        for part in parts
        for block in part
        if not isinstance(block, Remainder)
    ]
    remarks = [] if alone else [each for each in triggers if getattr(each, "tone", "") == "notice"]
    return [heading, rules, size, *remarks, *lesser]


def workings(forecast: Forecast) -> list[Block]:
    outlooks, alone = forecast.by_money, len(forecast.outlooks) == 1
    terms: list[list[Cell]] = [
        [Text(term, "strong"), text] for term, text in legend(forecast.results).items()
    ]
    return [
        *([] if alone else _overview(outlooks)),
        *(block for each in outlooks for block in _one_index(each, alone=alone)),
        Heading("Terms"),
        TextTable([], "lw", terms),
    ]
