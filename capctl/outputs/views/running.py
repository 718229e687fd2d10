"""Views of history and check."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import pandas as pd

from capctl.analysis.backtest import Backtest
from capctl.index.levels import IndexHistory
from capctl.index.triggers import Check
from capctl.market.holdings import EVENTS
from capctl.outputs.document import (
    Block,
    Cell,
    Gap,
    Heading,
    PageBreak,
    Plot,
    Series,
    Text,
    TextTable,
)
from capctl.outputs.encoders import records
from capctl.outputs.views import backtest, rebalance
from capctl.outputs.views.common import change, limits_record, limits_table, short_names
from capctl.outputs.views.events import NOUNS
from capctl.words import count, listing, percent

_SERIES = {"level": "Price", "total_return": "Total return", "net_return": "Net return"}
_MOST_EVENTS = 12
_NOUNS = {**NOUNS, "members": "membership change"}
# With fewer closes than this, a volatility says little.
_FEWEST = 10


def _returns(history: IndexHistory) -> dict[str, float]:
    return {name: float(history.levels[name].iloc[-1] / history.base_level - 1) for name in _SERIES}


def _shown_series(history: IndexHistory) -> dict[str, str]:
    """Without dividends, a total return would only repeat the price return."""
    return _SERIES if len(history.run.timeline.dividends) else {"level": _SERIES["level"]}


def _overview(history: IndexHistory) -> list[Block]:
    levels, days, returns = history.levels, history.sessions, _returns(history)
    rows: list[list[Cell]] = [
        [label, *(f"{levels[name].iloc[at]:,.2f}" for at in (0, -1)), change(returns[name])]
        for name, label in _shown_series(history).items()
    ]
    kinds = Counter(history.events.event.tolist())
    tally = listing(
        (
            count(times, _NOUNS.get(kind, kind.replace("-", " ").replace("_", " ")))
            for kind, times in kinds.most_common()
        ),
        None,
    )
    events = count(len(history.events), "event") + (f": {tally}" if tally else "")
    return [
        Heading(history.index.title),
        Text(f"{count(len(days), 'session')} from {days[0]} to {days[-1]}"),
        Gap(),
        TextTable(["Level", "First", "Last", "Return"], "lrrr", rows),
        Gap(),
        Text(f"One-way turnover {percent(history.turnover)}. {events}."),
    ]


def _events(events: list[dict[str, Any]]) -> TextTable:
    rows = [
        [
            each["date"],
            each["event"],
            percent(each["turnover"]),
            f"{each['ticker']} {each['cause']}".strip(),
        ]
        for each in events
    ]
    return TextTable(["After close", "Event", "Turnover", "Cause"], "llrw", rows)


def _reweightings(history: IndexHistory) -> list[dict[str, Any]]:
    return records(history.events[history.events.event.isin(EVENTS)])


def _years(test: Backtest) -> list[Block]:
    return [Gap(), *backtest.by_year(test)] if test.benchmark or len(test.summary) > 1 else []


def history_summary(test: Backtest) -> list[Block]:
    history = test.history
    reweightings = _reweightings(history)
    blocks = [*_overview(history), *_years(test)]
    if 0 < len(reweightings) <= _MOST_EVENTS:
        blocks += [Gap(), _events(reweightings)]
        if history.events.event.isin(("shares", "iwf", "add", "delete")).any():
            apart = "These turnovers leave out the changes of shares and members on those days."
            blocks.append(Text(apart, "faint"))
    return blocks


def _summed_up(history: IndexHistory) -> list[dict[str, Any]]:
    """Return the events, with each month's changes of shares and floats as one."""
    events = history.events
    routine = events.event.isin(("shares", "iwf"))
    summed = [
        {
            "date": month.date.iloc[-1],
            "event": "shares",
            "turnover": month.turnover.sum(),
            "ticker": "",
            "cause": f"{count(len(month), 'share change')} this month, led by "
            + listing(month.nlargest(3, "turnover").ticker.unique()),
        }
        for _, month in events[routine].groupby(events.date.str[:7])
    ]
    return sorted([*records(events[~routine]), *summed], key=lambda each: each["date"])


def _drawdown(history: IndexHistory) -> "pd.Series[float]":
    return history.levels.level / history.levels.level.cummax() - 1


def _risks(tests: Sequence[Backtest]) -> TextTable:
    names = short_names([each.history.index for each in tests])
    rows: list[list[Cell]] = [
        [
            test.label,
            name,
            change(test.whole_period["return"]),
            backtest.risk(test.whole_period["volatility"]) if len(test.priced) >= _FEWEST else "-",
            percent(_drawdown(test.history).min(), 1),
            percent(test.history.turnover),
        ]
        for test, name in zip(tests, names, strict=True)
    ]
    headers = ["Index", "Name", "Price return", "Volatility a year", "Worst drawdown", "Turnover"]
    return TextTable(headers, "lcrrrr", rows)


def _together(
    histories: Sequence[IndexHistory],
    values: Callable[[IndexHistory], "pd.Series[float]"],
    *,
    in_percent: bool,
) -> Plot:
    days = sorted({day for each in histories for day in each.sessions})
    series = [
        Series(each.index.label, values(each).set_axis(each.sessions).reindex(days).tolist())
        for each in histories
    ]
    return Plot(days, series, [], in_percent)


def _one_history(test: Backtest, *, alone: bool) -> list[Block]:
    history = test.history
    marked = [
        (date.fromisoformat(each["date"]), each["event"], each["cause"])
        for each in _reweightings(history)
    ]
    blocks = [
        *_overview(history),
        *_years(test),
        *(backtest.charts(test) if test.benchmark else ()),
    ]
    if alone:
        levels = [
            Series(label, history.levels[name].tolist())
            for name, label in _shown_series(history).items()
        ]
        blocks.append(_risks([test]))
        blocks += (
            [] if test.benchmark else [Heading("Levels"), Plot(history.sessions, levels, marked)]
        )
        blocks += [
            Heading("Drawdown from the highest close so far"),
            _together([history], _drawdown, in_percent=True),
        ]
    watched = [
        Series(label.capitalize(), values.tolist(), limits.tolist())
        for label, (values, limits) in history.watched().items()
    ]
    blocks += [
        Text("The largest weights, at each close", "strong"),
        Plot(history.sessions, watched, marked, in_percent=True),
    ]
    events = _summed_up(history)
    return [
        *blocks,
        Text("Events", "strong"),
        _events(events) if events else Text("There were none."),
    ]


def history_report(tests: Sequence[Backtest]) -> list[Block]:
    if len(tests) == 1:
        return _one_history(tests[0], alone=True)
    histories = [each.history for each in tests]
    first = min(each.sessions[0] for each in histories)
    last = max(each.sessions[-1] for each in histories)
    return [
        Heading(f"{count(len(histories), 'index')} from {first} to {last}"),
        _risks(tests),
        Heading("Price levels"),
        _together(histories, lambda each: each.levels.level, in_percent=False),
        Heading("Drawdown from the highest close so far"),
        _together(histories, _drawdown, in_percent=True),
        PageBreak(),
        *(block for each in tests for block in _one_history(each, alone=False)),
    ]


def history_about(history: IndexHistory) -> dict[str, Any]:
    run = history.run
    opening = run.index.method(run.index.month_in_force(history.sessions[0])).name
    return {
        "index": run.index.id,
        "start": str(history.sessions[0]),
        "end": str(history.sessions[-1]),
        "methods": list(dict.fromkeys([opening, *(each.stamp.method for each in run.rebalances)])),
        "base_level": history.base_level,
        "withholding": history.withholding,
        "returns": {name: round(value, 14) for name, value in _returns(history).items()},
        "turnover": round(history.turnover, 14),
    }


def check(result: Check, top: int | None) -> list[Block]:
    blocks: list[Block] = [
        Heading(result.title + (f": the close of {result.day}" if result.day else ""))
    ]
    for test in result.tests:
        if not test.readings:
            blocks.append(Text(test.title))
            continue
        verdict = (
            Text(f"{test.title}: breached.", "bad")
            if test.breached
            else Text(f"{test.title}: no breach.", "good")
        )
        largest = ", ".join(f"{name} {percent(weight)}" for name, weight in test.largest)
        blocks += [verdict, Text(f"Largest: {largest}"), Gap(), limits_table(test.readings), Gap()]
    for each in result.rebalances:
        blocks += [] if isinstance(blocks[-1], Gap) else [Gap()]
        blocks += rebalance.diff(each, top)
    return blocks[:-1] if isinstance(blocks[-1], Gap) else blocks


def check_record(result: Check) -> dict[str, Any]:
    proforma = next(iter(result.rebalances), None)
    return {
        "index": result.index,
        "date": str(result.day) if result.day else None,
        "tested": any(test.readings for test in result.tests),
        "breached": result.breached,
        "effective_date": str(proforma.stamp.effective_date) if proforma else None,
        "tests": [
            {"test": test.title, "limits": limits_record(test.readings)} for test in result.tests
        ],
        "proforma": rebalance.about(proforma) | {"lines": records(proforma.table)}
        if proforma
        else None,
    }
