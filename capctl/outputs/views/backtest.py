"""The view of an index by calendar year, and against its benchmark."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from capctl.analysis.backtest import Backtest, cappings, largest_weight
from capctl.outputs.document import Bars, Block, Cell, Gap, Heading, Plot, Series, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.files import Part
from capctl.outputs.views.common import change
from capctl.words import count, percent

_FEWEST_PRICED = 0.9


def risk(fraction: float | None, digits: int = 1) -> str:
    return "-" if fraction is None or math.isnan(fraction) else percent(fraction, digits)


def _row(period: str, figures: Mapping[str, Any]) -> list[Cell]:
    row: list[Cell] = [period, change(figures["return"])]
    if "benchmark_return" not in figures:
        return [*row, risk(figures["volatility"]), percent(figures["turnover"])]
    theirs = figures["benchmark_return"]
    row += [change(theirs), change(figures["return"] - theirs)]
    row += [risk(figures["volatility"]), risk(figures["tracking_error"], 2)]
    return [*row, percent(figures["turnover"]), percent(figures["benchmark_turnover"])]


def _gaps(test: Backtest) -> list[Block]:
    sessions, priced = len(test.history.sessions), len(test.priced)
    said = f"Only {priced:,} of its {sessions:,} sessions have closes, so these figures are rough."
    return [Text(said, "notice")] if priced < _FEWEST_PRICED * sessions else []


def by_year(test: Backtest) -> list[Block]:
    rows = [_row(str(each["year"]), each) for each in records(test.summary)]
    rows += [_row("All", test.whole_period)] if rows[1:] else []
    gaps = _gaps(test)
    if not test.benchmark:
        return [TextTable(["Year", "Return", "Volatility", "Turnover"], "lrrr", rows), *gaps]
    headers = ["Year", "Return", "Bench.", "Diff.", "Volatility", "Tracking", "Turnover", "Bench."]
    said = (
        f"The benchmark is {test.benchmark_label}. Returns are of price, volatility and tracking "
        "error are for a year, and turnover is one-way."
    )
    sides = [
        [label, percent(largest_weight(each)), count(cappings(each))] for label, each in test.sides
    ]
    return [
        TextTable(headers, "lrrrrrrr", rows),
        Text(said, "faint"),
        *gaps,
        Gap(),
        TextTable(["", "Largest weight", "Cappings"], "wrr", sides),
    ]


def screen(test: Backtest) -> list[Block]:
    days = test.history.sessions
    return [
        Heading(f"{test.label} against {test.benchmark_label}"),
        Text(
            f"{test.history.index.name}, {count(len(days), 'session')} from {days[0]} to {days[-1]}"
        ),
        Gap(),
        *by_year(test),
    ]


def charts(test: Backtest) -> list[Block]:
    assert test.benchmark is not None
    days, labels = test.history.sessions, [label for label, _ in test.sides]
    levels = [Series(label, each.levels.level.tolist()) for label, each in test.sides]
    ahead = test.history.levels.level / test.benchmark.levels.level - 1
    blocks: list[Block] = [
        Text("Price levels", "strong"),
        Plot(days, levels, []),
        Text(f"How far {labels[0]} is ahead of {labels[1]}", "strong"),
        Plot(days, [Series(labels[0], ahead.tolist())], [], in_percent=True),
    ]
    made = {one.stamp.effective_date for _, each in test.sides for one in each.run.rebalances}
    rows = [
        (str(day), [float(each.nightly_turnover[at]) for _, each in test.sides[::-1]])
        for at, day in enumerate(days)
        if day in made
    ]
    if any(any(values) for _, values in rows):
        blocks += [
            Text("The one-way turnover of each rebalance", "strong"),
            Bars(labels[::-1], rows, []),
        ]
    return blocks


def about(test: Backtest) -> dict[str, Any]:
    """Return the figures of the whole period, for the manifest and --json."""
    whole = records(pd.DataFrame([test.whole_period]).round(14))[0]
    figures = {
        "largest_weight": round(largest_weight(test.history), 14),
        "cappings": cappings(test.history),
    }
    against = {"benchmark": test.benchmark_label} if test.benchmark else {}
    days = test.history.sessions
    period = {"index": test.history.index.id, "start": str(days[0]), "end": str(days[-1])}
    return period | against | whole | figures


def _stem(test: Backtest) -> str:
    return f"{test.history.index.id}_{test.history.sessions[0]}_{test.history.sessions[-1]}"


def summary_parts(tests: Sequence[Backtest]) -> list[Part]:
    return [Part(f"{_stem(each)}_summary", each.summary, about(each)) for each in tests]


def levels_part(test: Backtest) -> Part:
    """Return the two sides' levels, with the benchmark as side A."""
    assert test.benchmark is not None
    own = test.history.levels
    levels = {"date": own.date, "level_a": test.benchmark.levels.level, "level_b": own.level}
    table = pd.DataFrame({"index": test.history.index.id, **levels})
    return Part(f"{_stem(test)}_compare", table, about(test))
