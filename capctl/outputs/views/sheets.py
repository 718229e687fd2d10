"""The note as a workbook: a summary, each index, the trades, the flows and what changed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from capctl.analysis.outlook import Forecast, Outlook
from capctl.index.result import Rebalance
from capctl.outputs.document import Text
from capctl.outputs.views import desk, note, since
from capctl.outputs.views.workings import legend
from capctl.outputs.workbook import Column, Formula, Input, Sheet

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
    "earlier_weight": ("Earlier weight", "weight", False),
    "uncapped_weight": ("Uncapped weight", "weight", True),
    "awf": ("AWF", "factor", False),
    "rule": ("Rule", "text", False),
    "side": ("Side", "text", False),
    "value": ("Dollars", "signed", True),
    "dollars": ("Net dollars", "signed", True),
    "value_low": ("Low (10%), $", "signed", False),
    "value_high": ("High (90%), $", "signed", False),
    "dollars_low": ("Low (10%) at the first sizes, $", "signed", False),
    "dollars_high": ("High (90%) at the first sizes, $", "signed", False),
    "shares": ("Shares", "signed", False),
    "days_of_volume": ("Days of volume", "price", False),
    "price": ("Price", "price", False),
}
# A pro-forma has these too, but its sheet leaves them out.
_OF_TRADES = ("index", "shares")


def _columns(table: "pd.DataFrame | Mapping[Any, pd.Series[Any]]") -> list[Column]:
    """Return the columns that have something in them, under plain headers."""
    columns = [
        Column(header, kind, table[name].tolist(), total)
        for name, (header, kind, total) in _COLUMNS.items()
        if name in table
    ]
    return [each for each in columns if not each.cells or not all(map(pd.isna, each.cells))]


def _top(results: Sequence[Rebalance], marks: Sequence[Text]) -> list[Text]:
    return [Text(note.title(results), "lead"), *marks, Text(note.basis(results), "faint")]


def _index(outlook: Outlook, marks: Sequence[Text]) -> Sheet:
    result, causes = outlook.result, outlook.causes
    table = (dict(causes.items()) if causes is not None else {}) | dict(outlook.table.items())
    columns = _columns({name: each for name, each in table.items() if name not in _OF_TRADES})
    if causes is not None and not causes.share_updates_known.all():
        unknown = Column(_COLUMNS["share_updates"][0], "text", ["not known"] * len(causes))
        columns = [unknown if each.header == unknown.header else each for each in columns]
    return Sheet(result.index.id, _top([result], marks), columns)


def _size_names(forecast: Forecast) -> dict[str, str]:
    """Return the name of each fund's size cell. An index's name may be the user's own text."""
    ids = [each.result.index.id for each in forecast.traded]
    return {
        name: f"Size_{name}" if name.isascii() and name.isalnum() else f"Size_of_fund_{at + 1}"
        for at, name in enumerate(ids)
    }


def _summary(forecast: Forecast, marks: Sequence[Text], ending: Sequence[Text]) -> Sheet:
    outlooks, names = forecast.by_money, _size_names(forecast)
    results = [each.result for each in outlooks]
    sizes = [
        Input(each.fund_size, name)
        if (name := names.get(each.result.index.id)) and each.fund_size
        else None
        for each in outlooks
    ]
    bought = [
        size and Formula(each.bought, "={One-way turnover}*{Fund size, $}")
        for each, size in zip(outlooks, sizes, strict=True)
    ]
    turnovers = [each.turnover if each.current else None for each in results]
    columns = [
        Column("Index", "text", [each.index.id for each in results]),
        Column("Name", "text", [each.index.name for each in results]),
        Column("Rules", "text", [each.stamp.method for each in results]),
        Column("Status", "text", [each.labels["status"] or "final" for each in results]),
        Column("Closes of", "date", [each.price_date for each in results]),
        Column("Reference date", "date", [each.stamp.reference_date for each in results]),
        Column("Effective date", "date", [each.stamp.effective_date for each in results]),
        Column("Lines", "count", [len(each.new.lines) for each in results]),
        Column("One-way turnover", "weight", turnovers),
        Column("Fund size, $", "count", sizes, total=True),
        Column("Bought and sold, $", "count", bought, total=True),
    ]
    terms = [f"{term}: {text}" for term, text in legend(results).items()]
    below = [
        text
        for name, lines in (note.sections(forecast) | {"Terms": terms}).items()
        for text in (Text(name, "strong"), *map(Text, lines), Text(""))
    ]
    lead = [
        Text(each.text, "strong" if each.tone == "lead" else each.tone)
        for each in note.lead(forecast)
    ]
    if names:
        hint = (
            "Change a fund's size in the shaded cell, and its trades and the flows follow. The "
            "words do not."
        )
        lead.append(Text(hint, "faint"))
    filled = [each for each in columns if any(cell is not None for cell in each.cells)]
    return Sheet("Summary", [*_top(results, marks), *lead], filled, [*below, *ending])


def _following(table: pd.DataFrame, amount: str, formulas: Sequence[str]) -> pd.DataFrame:
    """Return the table with formulas for its dollars, shares and days of volume."""
    header, cells = _COLUMNS[amount][0], dict[str, list[Formula | None]]()
    cells[amount] = [Formula(*pair) for pair in zip(table[amount], formulas, strict=True)]
    for name, text in (("shares", "=ROUND({%s}/%r,0)"), ("days_of_volume", "=ABS({%s})/%r")):
        # The divisor is the price, or a day's value traded.
        divisors = (
            table.price
            if name == "shares" and "price" in table
            else (table[amount] / table[name]).abs()
        )
        cells[name] = [
            Formula(value, text % (header, divisor)) if 0 < divisor < math.inf else None
            for value, divisor in zip(table[name].tolist(), divisors.tolist(), strict=True)
        ]
    return table.assign(
        **{name: pd.Series(each, table.index, object) for name, each in cells.items()}
    )


def _trades(forecast: Forecast) -> list[Column]:
    parts, names = [], _size_names(forecast)
    for each in forecast.traded:
        assert each.trades is not None
        assert each.fund_size is not None
        size = names[each.result.index.id]
        table = _following(
            each.trades,
            "value",
            [f"=({{New weight}}-{{Current weight}})*{size}"] * len(each.trades),
        )
        for end in table.columns.intersection(["value_low", "value_high"]):
            ends = (
                Formula(value, f"={value / each.fund_size!r}*{size}")
                for value in table[end].tolist()
            )
            table[end] = pd.Series(list(ends), table.index, object)
        parts.append(table)
    return _columns(pd.concat(parts))


def _flows(forecast: Forecast, flows: pd.DataFrame) -> list[Column]:
    """Each fund's part is its change of weight times its size, and the net is their sum."""
    names, by_fund = _size_names(forecast), []
    for each in forecast.traded:
        name, size = each.result.index.id, each.fund_size or 1
        parts = [
            Formula(part, f"={part / size!r}*{names[name]}") if part else None
            for part in flows[name].tolist()
        ]
        by_fund.append(Column(f"{name}, $".replace("}", ")"), "signed", parts, total=True))
    total = f"=SUM({{{by_fund[0].header}}}:{{{by_fund[-1].header}}})"
    net = _following(flows.drop(columns=list(names)), "dollars", [total] * len(flows))
    return [*_columns(net), *by_fund]


def _since(forecast: Forecast, found: since.Moves, marks: Sequence[Text]) -> Sheet:
    table = found.table
    kind, unit = {
        "dollars": ("signed", ", $"),
        "changes": ("change", " change"),
        "weights": ("weight", " weight"),
    }[found.unit]
    columns = [
        *_columns(table.drop(columns=["earlier", "now"])),
        Column(found.sides[0] + unit, kind, table.earlier.tolist()),
        Column(found.sides[1] + unit, kind, table.now.tolist()),
        Column(
            "Moved", "change" if kind == "weight" else kind, (table.now - table.earlier).tolist()
        ),
        Column("Cause", "text", table.cause.tolist()),
    ]
    above = [
        Text(since.title(forecast), "lead"),
        *marks,
        *map(Text, since.sentences(forecast, movers=False)),
    ]
    return Sheet("Since", above, columns)


def sheets(
    forecast: Forecast, marks: Sequence[Text], caution: Sequence[Text], ending: Sequence[Text]
) -> list[Sheet]:
    """`marks` say on every sheet that it is a sample or a scenario. `ending` closes the summary."""
    every = [
        _summary(forecast, [*marks, *caution], ending),
        *(_index(each, marks) for each in forecast.outlooks),
    ]
    if (flows := forecast.flows) is not None:
        funds = forecast.traded
        said = f"At {desk.closes_of(funds)}. Purchases are positive, and sales negative."
        above = [
            Text(note.title([each.result for each in funds]), "lead"),
            *marks,
            Text(said, "faint"),
        ]
        every += [
            Sheet("Trades", above, _trades(forecast)),
            Sheet("Flows", above, _flows(forecast, flows)),
        ]
    found = since.moves(forecast)
    return [*every, _since(forecast, found, marks)] if found else every
