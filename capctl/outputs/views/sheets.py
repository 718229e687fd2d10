"""The note as a workbook: a summary, a sheet for each index, the trades and the flows."""

from collections.abc import Sequence

import pandas as pd

from capctl.analysis.outlook import Forecast, Outlook
from capctl.outputs.document import Text
from capctl.outputs.views import desk, note
from capctl.outputs.workbook import Column, Sheet
from capctl.words import money

# A table's column: its header, its kind, and whether it has a total.
_COLUMNS = {
    "ticker": ("Ticker", "text", False),
    "name": ("Name", "text", False),
    "index": ("Index", "text", False),
    "current_weight": ("Current weight", "weight", True),
    "weight": ("New weight", "weight", True),
    "change": ("Change", "change", True),
    "membership": ("From membership", "change", True),
    "share_updates": ("From share updates", "change", True),
    "capping": ("From capping", "change", True),
    "drift": ("Price drift since last rebalance", "change", False),
    "weight_low": ("Low (10%)", "weight", False),
    "weight_high": ("High (90%)", "weight", False),
    "base_weight": ("Weight without the shock", "weight", True),
    "uncapped_weight": ("Uncapped weight", "weight", True),
    "awf": ("AWF", "factor", False),
    "rule": ("Rule", "text", False),
    "side": ("Side", "text", False),
    "value": ("Dollars", "signed", True),
    "dollars": ("Net dollars", "signed", True),
    "shares": ("Shares", "signed", False),
    "days_of_volume": ("Days of volume", "price", False),
    "price": ("Price", "price", False),
}


def _columns(table: pd.DataFrame) -> list[Column]:
    """The columns that have something in them, under plain headers."""
    return [
        Column(header, kind, table[name].tolist(), total)
        for name, (header, kind, total) in _COLUMNS.items()
        if name in table and (table[name].notna().any() or table.empty)
    ]


def _index(outlook: Outlook, marks: Sequence[Text]) -> Sheet:
    result, table = outlook.result, outlook.table.drop(columns=["index", "shares"])
    if (causes := outlook.causes) is not None:
        table = table.join(causes[causes.columns.difference([*table.columns, "index"])])
    above = [
        Text(note.title([result]), "lead"),
        *marks,
        *(Text(text, "faint") for text in note.basis([result])),
    ]
    return Sheet(result.index.id, above, _columns(table))


def _summary(forecast: Forecast, marks: Sequence[Text], ending: Sequence[Text]) -> Sheet:
    results, outlooks = forecast.results, forecast.outlooks
    bought = [
        None if each.trades is None else each.trades.value.clip(lower=0).sum() for each in outlooks
    ]
    columns = [
        Column("Index", "text", [each.index.id for each in results]),
        Column("Name", "text", [each.index.name for each in results]),
        Column("Rules", "text", [each.stamp.method for each in results]),
        Column("Status", "text", [each.labels["status"] or "final" for each in results]),
        Column("Closes of", "date", [each.price_date for each in results]),
        Column("Reference date", "date", [each.stamp.reference_date for each in results]),
        Column("Effective date", "date", [each.stamp.effective_date for each in results]),
        Column("Lines", "count", [len(each.new.lines) for each in results]),
        Column(
            "One-way turnover",
            "weight",
            [each.turnover if each.current else None for each in results],
        ),
        Column("Fund size, $", "count", [each.fund_size for each in outlooks], total=True),
        Column("Bought and sold, $", "count", bought, total=True),
    ]
    sections = {
        "The scenario": [
            f"{each.result.index.id}: {desk.scenario_effect(each)}"
            for each in outlooks
            if each.shocked
        ],
        "Additions and deletions": note.membership(forecast),
        "What could flip": note.flips(outlooks),
        "Terms": [f"{term}: {text}" for term, text in note.legend(results).items()],
    }
    above = [
        Text(note.title(results), "lead"),
        *marks,
        *(Text(text, "faint") for text in note.basis(results)),
    ]
    below = [
        text
        for name, lines in sections.items()
        if lines
        for text in (Text(name, "strong"), *map(Text, lines), Text(""))
    ]
    return Sheet(
        "Summary",
        [*above, Text(note.takeaway(forecast), "strong")],
        [each for each in columns if any(cell is not None for cell in each.cells)],
        [*below, *ending],
    )


def sheets(
    forecast: Forecast, marks: Sequence[Text], caution: Sequence[Text], ending: Sequence[Text]
) -> list[Sheet]:
    """`marks` say on every sheet that it is a sample or a scenario. `ending` closes the summary."""
    every = [
        _summary(forecast, [*marks, *caution], ending),
        *(_index(each, marks) for each in forecast.outlooks),
    ]
    if (flows := forecast.flows) is None:
        return every
    funds = forecast.traded
    results, size = (
        [each.result for each in funds],
        money(forecast.assets),
    )
    said = Text(
        f"For {size} in all, at {desk.closes_of(funds)}. Purchases are positive, and "
        f"sales negative.",
        "faint",
    )
    above = [Text(note.title(results), "lead"), *marks, said]
    trades = pd.concat(each.trades for each in funds if each.trades is not None)
    ids = [each.index.id for each in results]
    by_index = [Column(f"{name}, $", "signed", flows[name].tolist(), total=True) for name in ids]
    return [
        *every,
        Sheet("Trades", above, _columns(trades.drop(columns=["current_weight", "weight"]))),
        Sheet("Flows", above, [*_columns(flows.drop(columns=ids)), *by_index]),
    ]
