"""The note that gets mailed. Its first page is about the decision, and the workings follow."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from capctl.analysis.outlook import Forecast, Outlook
from capctl.analysis.tipping import condition, consequence, most_moved, nearest_jumps
from capctl.index.result import Rebalance
from capctl.market.holdings import FORECAST, PROVISIONAL, SCENARIO
from capctl.outputs.document import Block, Heading, PageBreak, Text
from capctl.outputs.views import desk, grounds, odds, rebalance, since, stocks
from capctl.outputs.views.largest_trades import largest_trades, takeaway
from capctl.outputs.views.selection import selection
from capctl.outputs.views.workings import workings
from capctl.words import listing, money, percent

# The first page tells this many outcomes, of those that move this part of all the dollars bought.
_MOST_FLIPS, _NOTABLE = 3, 0.005
# Without --odds, the note seeks jumps among this many companies, within this move.
_COMPANIES, _REACH = 6, 0.1
# Moves within this size are about equally likely, so the larger jump comes first.
_NEAR = 0.02


def title(results: Sequence[Rebalance]) -> str:
    """Return the note's title, which begins with what kind of figures these are."""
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


def basis(results: Sequence[Rebalance]) -> str:
    return " ".join(rebalance.dates_and_standing(results))


def lead(forecast: Forecast) -> list[Text]:
    """Return the decision if there is one, then the takeaway, and what could undo it."""
    decision = odds.decision(forecast)
    first, *rest = filter(None, (decision.text, f"{decision.assumed} {takeaway(forecast)}".strip()))
    caveats = filter(
        None, [*grounds.assumptions(forecast.results), grounds.caveat(forecast.results)]
    )
    effects = [
        f"{each.result.index.id}: {desk.scenario_effect(each)}"
        for each in forecast.outlooks
        if each.shocked
    ]
    return [
        Text(first, "lead"),
        *map(Text, [*rest, *effects[:3]]),
        *(Text(text, "notice") for text in caveats),
    ]


def _membership(forecast: Forecast) -> list[str]:
    results, said = forecast.results, []
    for word, side in (("Added", "entering"), ("Deleted", "leaving")):
        where: dict[str, list[str]] = {}
        for each in results:
            if each.current:
                for ticker in getattr(each, side).ticker:
                    where.setdefault(ticker, []).append(each.index.id)
        names = [
            f"{ticker} ({listing(ids, 3)})" if results[1:] else ticker
            for ticker, ids in sorted(where.items())
        ]
        said += [f"{word}: {listing(names, 20)}."] if names else []
    if not any(each.current for each in results):
        said = ["Without the current weights, the changes of members are not known."]
    elif not said:
        awaited = any(not each.counts_are_final for each in results)
        said = ["No announcement has been entered." if awaited else "There are none."]
    return [" ".join(said), *grounds.watch_list(results)]


def _nearest_jumps(outlook: Outlook) -> list[tuple[float, str]]:
    """Say which price moves would make weights jump, each with what is at stake."""
    result, found = outlook.result, dict[frozenset[int], tuple[float, str]]()
    if not (result.index.steps(result.month) or result.index.selection):
        return []
    for point, jump in sorted(
        nearest_jumps(result, _COMPANIES, _REACH), key=lambda each: abs(each[0].move)
    ):
        after = point.after.weights if point.after else None
        rows = most_moved((0 if after is None else after) - point.before.weights)
        text = (
            f"{condition(result, point)}, {consequence(result, point.before.weights, after, rows)}."
        )
        # Several moves may lead to one jump, and the smallest is told.
        stake = jump * (outlook.fund_size or 1) / (abs(point.move) + _NEAR)
        found.setdefault(frozenset(rows), (stake, text))
    return list(found.values())


def _flips(outlooks: Sequence[Outlook]) -> list[str]:
    """Say what could still make the weights jump, with the most at stake first."""

    def where(outlook: Outlook) -> str:
        return f" in {outlook.result.index.id}" if outlooks[1:] else ""

    if not any(each.result.is_forecast for each in outlooks):
        return []
    if any(each.odds for each in outlooks):
        least = _NOTABLE * sum(each.bought for each in outlooks)
        large = [
            each
            for each in odds.forks(outlooks)
            if each.moved * (each.outlook.fund_size or math.inf) >= least
        ]
        return [
            f"{percent(each.outcome.chance, 0)} chance{where(each.outlook)}: "
            f"{odds.fork_in_words(each)}"
            for each in large[:_MOST_FLIPS]
        ] or ["No other outcome is both likely and large."]
    live = [each for each in outlooks if each.result.price_date < each.result.stamp.reference_date]
    if not live:
        return ["Nothing that prices do now can change these weights."]
    found = [
        (stake, f"{each.result.index.id}: {text}" if outlooks[1:] else text)
        for each in live
        for stake, text in _nearest_jumps(each)
    ]
    return [text for _, text in sorted(found, reverse=True)[:_MOST_FLIPS]] or [
        f"No move of up to {percent(_REACH, 0)} in one large stock makes a weight jump."
    ]


@lru_cache(maxsize=1)
def sections(forecast: Forecast) -> dict[str, list[str]]:
    """Return the first page's paragraphs by heading. The workbook's summary has them too."""
    rests_on = [*filter(None, [forecast.announced]), *grounds.grounds(forecast.results)]
    if forecast.traded:
        funds = sorted(forecast.traded, key=lambda each: -(each.fund_size or 0))
        by_size: dict[float, list[str]] = {}
        for each in funds:
            by_size.setdefault(each.fund_size or 0, []).append(each.result.index.id)
        sizes = (
            f"{money(size)} {'each ' if len(ids) > 1 else ''}on {listing(ids, None)}"
            for size, ids in by_size.items()
        )
        rests_on.append(f"Funds are assumed to hold {'; '.join(sizes)}.")
    if any(each.odds and each.result.is_forecast for each in forecast.outlooks):
        rests_on.append(odds.basis(forecast.outlooks))
    every = {
        "What could flip": _flips(forecast.outlooks),
        since.title(forecast): since.sentences(forecast, movers=True),
        "Additions and deletions": _membership(forecast),
        "What this rests on": [" ".join(rests_on)] if rests_on else [],
    }
    return {heading: texts for heading, texts in every.items() if texts}


def note(forecast: Forecast, caution: Sequence[Text]) -> list[Block]:
    blocks: list[Block] = [Heading(title(forecast.results)), Text(basis(forecast.results), "faint")]
    blocks += [*lead(forecast), *caution]
    for ticker in forecast.followed:
        blocks += stocks.one_stock(forecast, ticker)
    blocks += largest_trades(forecast, odds.decision(forecast).ticker)
    for result in forecast.results:
        blocks += selection(result)
    for heading, texts in sections(forecast).items():
        blocks += [Heading(heading), *map(Text, texts)]
    return [*blocks, PageBreak(), *workings(forecast)]
