"""The view of --ticker: one stock, through every index that holds it."""

import numpy as np

from capctl.analysis.outlook import Forecast
from capctl.analysis.reasons import reason
from capctl.market.tickers import key_of
from capctl.outputs.document import Block, Cell, Gap, Heading, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.views import rebalance
from capctl.outputs.views.common import millions, signed, trade_in_words
from capctl.words import count, percent, round_money


def standing(forecast: Forecast) -> list[Block]:
    return [Text(text) for text in rebalance.dates_and_standing(forecast.results)]


def one_stock(forecast: Forecast, typed: str) -> list[Block]:
    rows, name, ticker = list[list[Cell]](), "", typed
    for each in forecast.by_money:
        own = np.array([key_of(other) == key_of(typed) for other in each.table.ticker])
        for line in records(each.table[own]):
            name, ticker, old = line["name"], line["ticker"], line["current_weight"]
            change = None if old is None else line["weight"] - old
            traded = (
                None
                if each.trades is None
                else each.trades.value[each.trades.ticker == ticker].sum()
            )
            why = "current weight not known" if change is None else ""
            if each.causes is not None and abs(change or 0) > 1e-9:
                why = reason(each.result, each.causes, ticker)
            rows.append(
                [
                    line["index"],
                    "-" if old is None else percent(old),
                    Text(percent(line["weight"]), "strong"),
                    "-" if change is None else signed(change, 3),
                    "-" if traded is None else millions(traded),
                    why,
                ]
            )
    if not rows:
        return [Heading(typed), Text("No index of this run holds it.")]
    table = TextTable(["Index", "Current", "New", "Change", "Trade, $m", "Reason"], "lrrrrw", rows)
    heading = Heading(f"{ticker}  {name}: in {count(len(rows), 'index')}")
    return [heading, Gap(), table, Text(_total(forecast, ticker), "strong")]


def _signed_money(dollars: float) -> str:
    return ("-" if dollars < 0 else "+") + round_money(abs(dollars))


def _total(forecast: Forecast, ticker: str) -> str:
    if forecast.flows is None:
        return "For dollars, give the funds' sizes with --fund-size."
    line = next(iter(records(forecast.flows[forecast.flows.ticker == ticker])), {"dollars": 0})
    said = f"In total, the funds {trade_in_words(line['dollars'])}"
    if line.get("days_of_volume"):
        said += f", which is {line['days_of_volume']:.2f} days of volume"
    if "dollars_low" in line:
        low, high = (_signed_money(line[name]) for name in ("dollars_low", "dollars_high"))
        said += f". The 80% range is {low} to {high}"
    if line.get("earlier_dollars") is not None:
        said += f". Earlier they were to {trade_in_words(line['earlier_dollars'])}"
    return f"{said}."
