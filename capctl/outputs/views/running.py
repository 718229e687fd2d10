"""Views of history and check."""

from collections import Counter
from datetime import date
from typing import Any

from capctl.index.levels import IndexHistory
from capctl.index.triggers import Check
from capctl.market.holdings import EVENTS
from capctl.outputs.document import Block, Gap, Heading, Plot, Series, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.views import rebalance
from capctl.outputs.views.common import limits_record, limits_table, signed
from capctl.words import count, listing, percent

_SERIES = {"level": "Price", "total_return": "Total return", "net_return": "Net return"}
_MOST_EVENTS = 12


def _returns(history: IndexHistory) -> dict[str, float]:
    return {name: float(history.levels[name].iloc[-1] / history.base_level - 1) for name in _SERIES}


def _overview(history: IndexHistory) -> list[Block]:
    run, levels, days = history.run, history.levels, history.sessions
    rows: list[list[str | Text]] = []
    for name, change in _returns(history).items():
        ends = (f"{levels[name].iloc[at]:,.2f}" for at in (0, -1))
        rows.append([_SERIES[name], *ends, Text(f"{signed(change).text}%", signed(change).tone)])
    kinds = Counter(history.events.event.tolist())
    tally = listing((f"{times:,} {kind}" for kind, times in kinds.most_common()), None)
    return [
        Heading(run.index.title),
        Text(f"{count(len(days), 'session')} from {days[0]} to {days[-1]}"),
        Gap(),
        TextTable(["Level", "First", "Last", "Return"], "lrrr", rows),
        Gap(),
        Text(
            f"One-way turnover {percent(history.turnover)}. {count(len(history.events), 'event')}"
            + (f": {tally}." if tally else ".")
        ),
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


def history_summary(history: IndexHistory) -> list[Block]:
    reweightings = _reweightings(history)
    blocks = _overview(history)
    if 0 < len(reweightings) <= _MOST_EVENTS:
        blocks += [Gap(), _events(reweightings)]
    return blocks


def history_report(history: IndexHistory) -> list[Block]:
    marked = [
        (date.fromisoformat(each["date"]), each["event"], each["cause"])
        for each in _reweightings(history)
    ]
    levels = [Series(label, history.levels[name].tolist()) for name, label in _SERIES.items()]
    watched = [
        Series(label.capitalize(), values.tolist(), limits.tolist())
        for label, (values, limits) in history.watched().items()
    ]
    return [
        *_overview(history),
        Heading("Levels"),
        Plot(history.sessions, levels, marked),
        Heading("The largest weights, at each close"),
        Plot(history.sessions, watched, marked, in_percent=True),
        Heading("Events"),
        _events(records(history.events)) if len(history.events) else Text("There were none."),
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
        blocks += [Gap()] * (not isinstance(blocks[-1], Gap)) + rebalance.diff(each, top)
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
