"""The note's takeaway, and its table of the largest trades."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from capctl.analysis.names import spoken_name
from capctl.analysis.outlook import Forecast, Outlook
from capctl.analysis.reasons import reason
from capctl.outputs.document import Bar, Block, Cell, Heading, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.views.common import days_of_volume, millions, signed
from capctl.words import listing, percent, round_money

_SHOWN = 10
# A full bar is at most this many times the middle one.
_MOST_OVER_TYPICAL = 4


class Move(NamedTuple):
    """A stock's net trade in dollars, or without fund sizes its change of weight in one index."""

    amount: float
    ticker: str
    name: str
    # The index in which it trades most.
    outlook: Outlook
    low: float | None = None
    high: float | None = None
    days: float | None = None
    shares: float | None = None

    @property
    def spoken(self) -> str:
        return spoken_name(self.name, self.ticker)


@lru_cache(maxsize=1)
def _moves(forecast: Forecast) -> list[Move]:
    """Return every move, from the largest purchase to the largest sale."""
    moves = []
    if forecast.flows is not None:
        funds = forecast.traded
        for line in records(forecast.flows):
            holders = [each for each in funds if line[each.result.index.id]]
            holders = holders or [
                each for each in funds if line["ticker"] in each.result.lines.ticker
            ]
            if holders:
                parts = [line[each.result.index.id] * line["dollars"] for each in holders]
                more = (
                    line.get(name)
                    for name in ("dollars_low", "dollars_high", "days_of_volume", "shares")
                )
                main = holders[parts.index(max(parts))]
                moves.append(Move(line["dollars"], line["ticker"], line["name"], main, *more))
    else:
        for each in forecast.outlooks:
            if each.result.current:
                moves += [
                    Move(
                        line["weight"] - line["current_weight"], line["ticker"], line["name"], each
                    )
                    for line in records(each.table)
                ]
    return sorted(moves, key=lambda move: (-move.amount, move.ticker))


def takeaway(forecast: Forecast) -> str:
    results, moves = forecast.results, _moves(forecast)
    if not any(each.current for each in results):
        top = max((records(each.table[:1])[0] for each in results), key=lambda line: line["weight"])
        return (
            f"The largest new weight is {top['ticker']}'s in {top['index']}, at "
            f"{percent(top['weight'])}. The current weights are not known, so this note cannot say "
            "what changes."
        )
    if not moves or moves[0].amount < (0.5 if forecast.traded else 5e-7):
        return "No weight changes, so there is nothing to trade."
    bought, sold = moves[0], moves[-1]
    if not forecast.traded:
        busiest = max((each for each in results if each.current), key=lambda each: each.turnover)
        where = f"highest in {busiest.index.id}, at " if results[1:] else ""
        return (
            f"One-way turnover is {where}{percent(busiest.turnover)}. {bought.spoken} gains most "
            f"({bought.amount * 100:.2f} points), and {sold.spoken} loses most "
            f"({-sold.amount * 100:.2f})."
        )
    size = round_money(forecast.assets)
    total = round_money(sum(each.amount for each in moves if each.amount > 0))
    whole = (
        f"After netting, funds of {size} buy {total} and sell as much."
        if forecast.traded[1:]
        else f"A fund of {size} buys {total} and sells as much."
    )
    said = (
        f"{whole} The largest purchase is {round_money(bought.amount)} of {bought.spoken}, and "
        f"the largest sale is {round_money(-sold.amount)} of {sold.spoken}."
    )
    absent = [each.result.index.id for each in forecast.outlooks if each.trades is None]
    return f"{said} That leaves out {listing(absent, 4)}." if absent else said


def _weights(move: Move, *, with_index: bool) -> str:
    table = move.outlook.table
    line = table[table.ticker == move.ticker].iloc[0]
    where = f"{move.outlook.result.index.id} " if with_index else ""
    digits = 3 if abs(line.weight - line.current_weight) < 1e-4 else 2
    return (
        f"{where}{line.current_weight * 100:.{digits}f} \N{RIGHTWARDS ARROW} "
        f"{percent(line.weight, digits)}"
    )


def _shares(shares: float | None) -> str:
    return "-" if shares is None else f"{float(f'{shares:.3g}'):+,.0f}"


def _full_bar(moves: Sequence[Move]) -> float:
    """Return the amount that fills a bar. The few that dwarf the others run off the scale."""
    ends = (max(abs(end or 0) for end in (each.amount, each.low, each.high)) for each in moves)
    sizes = sorted(filter(None, ends), reverse=True) or [1.0]
    return min(sizes[0], _MOST_OVER_TYPICAL * sizes[len(sizes) // 2])


def largest_trades(forecast: Forecast, decisive: str) -> list[Block]:
    """Return the table of the largest moves, which always has the `decisive` ticker's."""
    dollars = bool(forecast.traded)
    moves = [
        each
        for each in _moves(forecast)
        if abs(each.amount) > (0.5 if dollars else 5e-5) or each.ticker == decisive
    ]
    moves.sort(key=lambda each: (each.ticker != decisive, -abs(each.amount)))
    if not (shown := sorted(moves[:_SHOWN], key=lambda each: -each.amount)):
        return []
    widest = _full_bar(shown)

    def on_scale(amount: float) -> float:
        return max(-1.0, min(amount / widest, 1.0))

    liquid, rows = any(each.days is not None for each in shown), []
    ranged = any(each.low != each.high for each in shown)
    for each in shown:
        span = (
            None
            if each.low is None or each.high is None or not ranged
            else (on_scale(each.low), on_scale(each.high))
        )
        causes = each.outlook.causes
        cells: dict[str, Cell] = {
            "Ticker": Text(each.ticker, "strong"),
            "Name": each.spoken,
            "$m" if dollars else "Points": millions(each.amount)
            if dollars
            else signed(each.amount),
            **({"Shares": _shares(each.shares)} if dollars else {}),
            "Sell | Buy" if dollars else "Down | Up": Bar(
                on_scale(each.amount), span, abs(each.amount) > widest
            ),
            "Weight": _weights(each, with_index=len(forecast.outlooks) > 1),
        }
        if liquid:
            cells["Days of volume"] = days_of_volume(each.days)
        cells["Reason"] = (
            reason(each.outlook.result, causes, each.ticker)
            if causes is not None and each.amount
            else ""
        )
        rows.append(list(cells.values()))
    table = TextTable(list(cells), f"lcr{'r' if dollars else ''}Br{'r' if liquid else ''}w", rows)
    blocks: list[Block] = [
        Heading("The largest trades" if dollars else "The largest changes"),
        table,
    ]
    hints = ["The line on each bar is its 80% range."] if ranged else []
    if any(abs(each.amount) > widest for each in shown):
        hints.append("A broken bar is too long for the scale.")
    if forecast.traded[1:]:
        hints.append(
            "Dollars are net of all the funds. The weight and reason are of the index that trades "
            "most."
        )
    return [*blocks, Text(" ".join(hints), "faint")] if hints else blocks
