"""Views of --since: what has changed, or how good the forecast was."""

import numpy as np
import pandas as pd

from capctl.analysis.names import spoken_name
from capctl.analysis.outlook import Forecast
from capctl.analysis.since import score, shifts
from capctl.outputs.document import Block, Cell, Gap, Heading, Text, TextTable
from capctl.outputs.views.common import millions, signed, trade_in_words
from capctl.words import listing, percent

# A trade under this part of the largest is too small for its side to be news.
_SMALL = 0.02
# Nor is it news that a trade has moved by less than this part of the largest.
_STILL = 0.001
_NAMED = 3


def _in_dollars(forecast: Forecast) -> bool:
    return forecast.flows is not None and "earlier_dollars" in forecast.flows


def moves(forecast: Forecast) -> pd.DataFrame:
    """Return each stock's `earlier` and `now`, by how far it moved.

    They are net dollars. Without fund sizes they are changes of weight, index by index, or the
    weights themselves if the current ones are not known.
    """
    if forecast.flows is not None and _in_dollars(forecast):
        table = forecast.flows.rename(columns={"earlier_dollars": "earlier", "dollars": "now"})
    else:
        parts = []
        for each in forecast.outlooks:
            if each.earlier:
                lines = each.table.groupby("ticker").first()
                sides = {"earlier": each.earlier.weights, "now": lines.weight}
                if _has_changes(forecast) and each.earlier.changes is not None:
                    sides = {
                        "earlier": each.earlier.changes,
                        "now": lines.weight - lines.current_weight,
                    }
                both = pd.DataFrame(sides).fillna(0.0).join(lines.name).fillna("")
                parts.append(
                    both.rename_axis("ticker").reset_index().assign(index=each.result.index.id)
                )
        table = pd.concat(parts)
    order = np.argsort(-(table.now - table.earlier).abs().to_numpy(), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _has_changes(forecast: Forecast) -> bool:
    return all(
        each.result.current and each.earlier.changes is not None
        for each in forecast.outlooks
        if each.earlier
    )


def _final_side(forecast: Forecast) -> str:
    """Return "now" or "earlier" if that side alone is final, which makes this a scorecard."""
    kinds = {
        (each.earlier.is_forecast, each.result.is_forecast)
        for each in forecast.outlooks
        if each.earlier
    }
    return "now" if kinds == {(True, False)} else "earlier" if kinds == {(False, True)} else ""


def title(forecast: Forecast) -> str:
    """Return the heading, or nothing if there is no earlier result."""
    if not (
        labels := dict.fromkeys(each.earlier.label for each in forecast.outlooks if each.earlier)
    ):
        return ""
    return (
        f"{'Scorecard against' if _final_side(forecast) else 'What changed since'} "
        f"{listing(labels, 2)}"
    )


def _scorecard(forecast: Forecast, table: pd.DataFrame) -> list[str]:
    if not ((final := _final_side(forecast)) and _has_changes(forecast)):
        return []
    if not (found := score(table["earlier" if final == "now" else "now"], table[final])):
        return []
    what = "dollars" if _in_dollars(forecast) else "changes of weight"
    had = f"had {percent(found.share, 0)} of the final {what}"
    if found.share < 0:
        had = f"missed the final {what} by more than their total"
    return [
        f"The forecast {had}, and the right side in {found.right_side} of the {found.largest} "
        "largest trades."
    ]


def _notable(table: pd.DataFrame, *, dollars: bool) -> pd.DataFrame:
    least = max(1 if dollars else 5e-5, _STILL * table.now.abs().max())
    return table[(table.now - table.earlier).abs() >= least]


def _one(line: "pd.Series[float]", *, dollars: bool) -> str:
    if dollars:
        return f"{line.ticker} (was {trade_in_words(line.earlier)}, now {trade_in_words(line.now)})"
    then, now = signed(line.earlier).text, signed(line.now).text
    return f"{line.ticker} in {line['index']} (was {then} points, now {now})"


def sentences(forecast: Forecast, *, movers: bool) -> list[str]:
    """Say the score, what changed side, and the chances. `movers` adds what moved most."""
    table, dollars = moves(forecast), _in_dollars(forecast)
    said = _scorecard(forecast, table)
    if (moved := _notable(table, dollars=dollars)).empty:
        said.append("No trade has moved much.")
    elif movers:
        named = (_one(line, dollars=dollars) for _, line in moved[:_NAMED].iterrows())
        said.append(f"{'Largest misses' if said else 'Moved most'}: {listing(named)}.")
    sizes = moved[["earlier", "now"]].abs().max(axis=1)
    turned = moved[(moved.earlier * moved.now < 0) & (sizes > _SMALL * table.now.abs().max())]
    for word, chosen in (
        ("a sale to a purchase", turned.now > 0),
        ("a purchase to a sale", turned.now < 0),
    ):
        if chosen.any():
            said.append(f"From {word}: {listing(dict.fromkeys(turned.ticker[chosen]), 5)}.")
    shifted = [
        (each, shift)
        for each in forecast.by_money
        if each.earlier
        for shift in shifts(each.earlier.chances, each.chances)
    ]
    for each, shift in shifted[:_NAMED]:
        names = dict(zip(each.table.ticker, each.table.name, strict=True))
        said.append(
            f"The chance that {spoken_name(names.get(shift.ticker, ''), shift.ticker)} gets about "
            f"{percent(shift.weight, 1)} of {each.result.index.id} went from "
            f"{percent(shift.earlier, 0)} to {percent(shift.now, 0)}."
        )
    return said


def since(forecast: Forecast, top: int | None) -> list[Block]:
    if not (heading := title(forecast)):
        return []
    blocks: list[Block] = [Heading(heading), *map(Text, sentences(forecast, movers=False))]
    table, dollars = moves(forecast), _in_dollars(forecast)
    shown, unit = (millions, "$m") if dollars else (signed, "points")
    table = _notable(table, dollars=dollars)[:top]
    rows: list[list[Cell]] = [
        [
            line.ticker,
            line["name"],
            line.get("index", ""),
            shown(line.earlier).text,
            shown(line.now).text,
            shown(line.now - line.earlier),
        ]
        for _, line in table.iterrows()
    ]
    headers = [
        "Ticker",
        "Name",
        "" if dollars else "Index",
        f"Earlier, {unit}",
        f"Now, {unit}",
        "Moved",
    ]
    return [*blocks, Gap(), TextTable(headers, "lclrrr", rows)] if rows else blocks
