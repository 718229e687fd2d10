"""Views of --odds: the ranges, the outcomes, and the decision that they come to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from capctl.analysis.names import spoken_name
from capctl.analysis.outcomes import SLIGHT, Outcome
from capctl.analysis.outlook import Forecast, Outlook
from capctl.analysis.paths import PATHS, counts_are_drawn
from capctl.outputs.document import Block, Cell, Gap, Heading, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.views.common import trade_in_words
from capctl.outputs.views.rebalance import largest, remainder
from capctl.words import count, listing, percent

# An outcome leads the note if it has this chance, and moves this part of all the dollars bought.
_LIKELY, _LARGE = 0.1, 0.1


class Fork(NamedTuple):
    """An outcome other than the forecast's, in one index."""

    outlook: Outlook
    outcome: Outcome
    # The part of the index that trades otherwise than forecast.
    moved: float


def forks(outlooks: Sequence[Outlook]) -> list[Fork]:
    """Return the other outcomes of all these indices, by chance times the money that moves."""
    found = [
        Fork(each, outcome, float(np.abs(outcome.trades - each.odds.forecast_trades).sum() / 2))
        for each in outlooks
        if each.odds
        for outcome in each.odds.outcomes
        if not outcome.is_forecast
    ]

    def stake(fork: Fork) -> tuple[float, float]:
        weight = fork.outcome.chance * fork.moved
        return weight * (fork.outlook.fund_size or 0), weight

    return sorted(found, key=stake, reverse=True)


def fork_in_words(fork: Fork) -> str:
    """Say an outcome's cause and effect, and then its largest trades."""
    outlook, outcome = fork.outlook, fork.outcome
    if not (outlook.odds and outlook.result.current and outcome.is_met):
        return outcome.text
    lines, size = outlook.odds.lines, outlook.fund_size
    names = {row: spoken_name(lines.name[row], lines.ticker[row]) for row in outcome.rows}
    if not size:
        points = (f"{name}'s by {outcome.trades[row] * 100:+.1f}" for row, name in names.items())
        return f"{outcome.text} From today's weights, that changes {listing(points)} points."
    trades = []
    for row, name in names.items():
        change, usual = outcome.trades[row], outlook.odds.forecast_trades[row]
        said = trade_in_words(change * size)
        # The news may be that a large trade all but goes away.
        if change * usual > 0 and abs(change) < abs(usual) / 2:
            said = said.replace("$", "only $")
        trades.append(f"{said} of {name}")
    return f"{outcome.text} {outlook.result.index.id}'s funds then {listing(trades)}."


class Decision(NamedTuple):
    # Such as "In XLK, 59%: sell $0.9bn of Nvidia. 41%: buy $11bn."
    text: str = ""
    ticker: str = ""
    # A sentence on which of the two cases the other figures show.
    assumed: str = ""


def decision(forecast: Forecast) -> Decision:
    """Return the one choice that matters most, which is empty if none does."""
    bought = sum(each.bought for each in forecast.outlooks)
    for fork in forks(forecast.traded):
        size, drawn = fork.outlook.fund_size or 0, fork.outlook.odds
        if not drawn or fork.outcome.chance < _LIKELY or fork.moved * size < _LARGE * bought:
            continue
        # A stock that changes side makes the plainest choice.
        row = min(
            fork.outcome.rows,
            key=lambda at: drawn.forecast_trades[at] * fork.outcome.trades[at] > 1e-12,
        )
        usual, other = drawn.forecast_trades[row], fork.outcome.trades[row]
        ticker = drawn.lines.ticker[row]
        # Outcomes that differ only in other stocks are one to this stock.
        alike = [
            each
            for each in drawn.outcomes
            if abs(each.trades[row] - other) < abs(each.trades[row] - usual)
        ]
        chance = round(sum(each.chance for each in alike), 2)
        (first, likelier), (second, rarer) = sorted(
            [(1 - chance, usual), (chance, other)], reverse=True
        )
        where = f"In {fork.outlook.result.index.id}, " if forecast.outlooks[1:] else ""
        text = (
            f"{where}{percent(first, 0)}: {trade_in_words(likelier * size)} of "
            f"{spoken_name(drawn.lines.name[row], ticker)}. {percent(second, 0)}: "
            f"{trade_in_words(rarer * size)}."
        )
        assumed = (
            f"The figures below are at the latest closes, which is the {percent(1 - chance, 0)} "
            "case."
        )
        return Decision(text, ticker, assumed)
    return Decision()


def basis(outlooks: Sequence[Outlook]) -> str:
    """Say how the paths were drawn, and what they leave out."""
    drawn = max((each.odds for each in outlooks if each.odds), key=lambda each: each.sessions)
    counts = any(counts_are_drawn(each.result) for each in outlooks)
    if not drawn.sessions:
        said = "No session is left before the reference date, so prices can change nothing."
        return f"{said} The odds come from the usual error in share counts." if counts else said
    covered = (
        "They take in the usual error in share counts, but not"
        if counts
        else "They cover prices alone, and not share updates or"
    )
    return (
        f"With {count(drawn.sessions, 'session')} to the reference date, the odds come from "
        f"{PATHS} paths of prices, drawn from {count(drawn.days, 'past day')}. {covered} "
        "unannounced additions and deletions."
    )


def _ranges(outlooks: Sequence[Outlook], top: int | None) -> list[Block]:
    names = ["index", "ticker", "name", "weight_low", "weight", "weight_high"]
    lines = [line for each in outlooks for line in records(each.table, names) if line["weight"]]
    widths = [each["weight_high"] - each["weight_low"] for each in lines]
    if not any(widths):
        return []
    rows = [
        [
            *(each[name] for name in ("index", "ticker", "name")),
            *(percent(each[name]) for name in ("weight_low", "weight", "weight_high")),
        ]
        for each in map(lines.__getitem__, largest(widths, [False] * len(lines), top))
    ]
    headers = ["Index", "Ticker", "Name", "Low (10%)", "Forecast", "High (90%)"]
    return [Gap(), TextTable(headers, "llcrrr", rows), *remainder(len(rows), len(lines)), Gap()]


def odds(forecast: Forecast, top: int | None) -> list[Block]:
    """Return the widest ranges, and the outcomes that matter most, among all the indices."""
    if not (outlooks := [each for each in forecast.outlooks if each.odds]):
        return []
    blocks: list[Block] = [Heading("How sure it is")]
    if lead := decision(forecast).text:
        blocks.append(Text(lead, "strong"))
    blocks += [Text(basis(outlooks)), *(ranges := _ranges(outlooks, top))]
    if not (found := forks(outlooks)):
        calm = Text(f"No other outcome has a chance of {percent(SLIGHT, 0)} or more.")
        return [*blocks, calm] if ranges else blocks
    rows: list[list[Cell]] = [
        [percent(each.outcome.chance, 0), each.outlook.result.index.id, fork_in_words(each)]
        for each in found[:top]
    ]
    return [
        *blocks,
        TextTable(["Chance", "Index", "What would flip"], "rlw", rows),
        *remainder(len(rows), len(found)),
    ]
