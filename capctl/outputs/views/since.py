"""Views of --since: what has changed, or how good the forecast was."""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from capctl.analysis.names import spoken_name
from capctl.analysis.outcomes import SLIGHT
from capctl.analysis.outlook import Forecast, Outlook
from capctl.analysis.since import Score, score, shifts
from capctl.analysis.since_causes import NEWS, parts_by_cause
from capctl.arrays import Floats
from capctl.outputs.document import Block, Cell, Gap, Heading, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.views.common import millions, signed, trade_in_words
from capctl.words import listing, percent

# A trade under this part of the largest is too small for its side to be news.
_SMALL = 0.02
# Nor is it news that a trade has moved by less than this part of the largest.
_STILL = 0.001
_NAMED = 3


class Moves(NamedTuple):
    """Each stock's `earlier` and `now`, by how far it has moved."""

    table: pd.DataFrame
    # Net dollars if there are fund sizes. Otherwise each index's changes of weight, or the weights
    # themselves if the current ones are not known.
    unit: Literal["dollars", "changes", "weights"]
    # What the two sides are called, and the score if one is a forecast of the other.
    sides: tuple[str, str] = ("Earlier", "Now")
    score: Score | None = None

    @property
    def notable(self) -> pd.DataFrame:
        least = max(1 if self.unit == "dollars" else 5e-5, _STILL * self.table.now.abs().max())
        return self.table[(self.table.now - self.table.earlier).abs() >= least]


def _by_index(outlook: Outlook, unit: str) -> pd.DataFrame:
    assert outlook.earlier is not None
    lines = outlook.table.groupby("ticker").first()
    sides = {"earlier": outlook.earlier.weights, "now": lines.weight}
    if unit == "changes" and outlook.earlier.changes is not None:
        sides = {"earlier": outlook.earlier.changes, "now": lines.weight - lines.current_weight}
    both = pd.DataFrame(sides).fillna(0.0).join(lines.name).fillna("")
    return both.rename_axis("ticker").reset_index().assign(index=outlook.result.index.id)


def _with_causes(forecast: Forecast, table: pd.DataFrame) -> pd.DataFrame:
    """Add the main cause of each row's move: in its own index, or in all the funds together."""
    by_index, totals = "index" in table, dict[tuple[str, str], Floats]()
    for each in forecast.outlooks if by_index else forecast.traded:
        name, size = (each.result.index.id, 1.0) if by_index else ("", each.fund_size or 0)
        for ticker, parts in (
            parts_by_cause(each.earlier, each.result).items() if each.earlier else ()
        ):
            totals[name, ticker] = totals.get((name, ticker), 0) + parts * size
    names = table["index"].tolist() if by_index else [""] * len(table)
    rows = zip(names, table.ticker.tolist(), strict=True)
    return table.assign(cause=[NEWS[np.abs(totals.get(row, [0])).argmax()] for row in rows])


@lru_cache(maxsize=1)
def moves(forecast: Forecast) -> Moves | None:
    """Return what has moved, or None if there is no earlier result."""
    pairs = [(each.earlier, each.result) for each in forecast.outlooks if each.earlier]
    if not pairs:
        return None
    flows = forecast.flows
    if flows is not None and "earlier_dollars" in flows and flows.earlier_dollars.notna().any():
        table = flows.rename(columns={"earlier_dollars": "earlier", "dollars": "now"})
        found = Moves(
            table[["ticker", "name", "earlier", "now"]].dropna(subset="earlier"), "dollars"
        )
    else:
        known = all(now.current and then.changes is not None for then, now in pairs)
        unit: Literal["changes", "weights"] = "changes" if known else "weights"
        found = Moves(
            pd.concat(_by_index(each, unit) for each in forecast.outlooks if each.earlier), unit
        )
    order = np.argsort(-(found.table.now - found.table.earlier).abs().to_numpy(), kind="stable")
    table = _with_causes(forecast, found.table.iloc[order].reset_index(drop=True))
    kinds = {(then.is_forecast, now.is_forecast) for then, now in pairs}
    alike = all(then.effective_date == str(now.stamp.effective_date) for then, now in pairs)
    if alike and found.unit != "weights" and kinds == {(True, False)}:
        return Moves(table, found.unit, ("Forecast", "Final"), score(table.earlier, table.now))
    if alike and found.unit != "weights" and kinds == {(False, True)}:
        return Moves(table, found.unit, ("Final", "Forecast"), score(table.now, table.earlier))
    return Moves(table, found.unit)


def title(forecast: Forecast) -> str:
    """Return the heading, or nothing if there is no earlier result."""
    if not (found := moves(forecast)):
        return ""
    labels = dict.fromkeys(each.earlier.label for each in forecast.outlooks if each.earlier)
    return f"{'Scorecard against' if found.score else 'What changed since'} {listing(labels, 2)}"


def scorecard_record(forecast: Forecast) -> dict[str, object]:
    """Return what --json says of the whole run's score, if it has one."""
    found = moves(forecast)
    return {"scorecard": found.score._asdict()} if found and found.score else {}


def _score_in_words(found: Score, unit: str) -> str:
    what = "dollars" if unit == "dollars" else "changes of weight"
    had = f"had {percent(found.share, 0)} of the final {what}"
    if found.share < 0:
        had = f"missed the final {what} by more than their total"
    return (
        f"The forecast {had}, and the right side in {found.right_side} of the {found.largest} "
        "largest trades."
    )


def _movers(found: Moves) -> str:
    def said(value: float) -> str:
        if found.unit == "dollars":
            return trade_in_words(value)
        return percent(value) if found.unit == "weights" else f"{signed(value).text} points"

    then, now = (f"{each.lower()}:" for each in found.sides) if found.score else ("was", "now")
    named = [
        f"{line['ticker']}{' in ' + line['index'] if 'index' in line else ''} "
        f"({then} {said(line['earlier'])}, {now} {said(line['now'])}, due to {line['cause']})"
        for line in records(found.notable)
        # A large trade can move most and still round to the same words.
        if said(line["earlier"]) != said(line["now"])
    ][:_NAMED]
    opening = "Largest misses" if found.score else "Moved most"
    return f"{opening}: {listing(named)}." if named else _calm(found)


def _calm(found: Moves) -> str:
    return f"No {'weight' if found.unit == 'weights' else 'trade'} has moved much."


def _changes_of_side(found: Moves) -> list[str]:
    moved = found.notable
    large = moved[["earlier", "now"]].abs().max(axis=1) > _SMALL * found.table.now.abs().max()
    turned = moved[(moved.earlier * moved.now < 0) & large]
    ways = {"a sale to a purchase": turned.now > 0, "a purchase to a sale": turned.now < 0}
    return [
        f"From {way}: {listing(dict.fromkeys(turned.ticker[chosen]), 5)}."
        for way, chosen in ways.items()
        if chosen.any()
    ]


def _chance(chance: float, *, is_forecast: bool) -> str:
    """Say a chance. A forecast leaves slight outcomes out, so it is never sure."""
    if is_forecast and chance < SLIGHT / 2:
        return f"under {percent(SLIGHT, 0)}"
    if is_forecast and chance > 1 - SLIGHT / 2:
        return f"over {percent(1 - SLIGHT, 0)}"
    return percent(chance, 0)


def _shifted_chances(forecast: Forecast) -> list[str]:
    said = []
    for each in forecast.by_money:
        if not each.earlier:
            continue
        names = dict(zip(each.table.ticker, each.table.name, strict=True))
        for shift in shifts(each.earlier.chances, each.chances):
            then = _chance(shift.earlier, is_forecast=each.earlier.is_forecast)
            now = _chance(shift.now, is_forecast=each.result.is_forecast)
            said.append(
                f"The chance that {spoken_name(names.get(shift.ticker, ''), shift.ticker)} gets "
                f"about {percent(shift.weight, 1)} of {each.result.index.id} went from {then} "
                f"to {now}."
            )
    return said[:_NAMED]


def sentences(forecast: Forecast, *, movers: bool) -> list[str]:
    """Say the score, what changed side, and the chances. `movers` adds what moved most."""
    if not (found := moves(forecast)):
        return []
    said = [_score_in_words(found.score, found.unit)] if found.score else []
    if found.notable.empty:
        said.append(_calm(found))
    elif movers:
        said.append(_movers(found))
    return [*said, *_changes_of_side(found), *_shifted_chances(forecast)]


def since(forecast: Forecast, top: int | None) -> list[Block]:
    if not (found := moves(forecast)):
        return []
    blocks: list[Block] = [Heading(title(forecast)), *map(Text, sentences(forecast, movers=False))]
    change = millions if found.unit == "dollars" else signed
    rows: list[list[Cell]] = [
        [
            *(line.get(name, "") for name in ("ticker", "name", "index")),
            *(
                percent(line[side]) if found.unit == "weights" else change(line[side]).text
                for side in ("earlier", "now")
            ),
            change(line["now"] - line["earlier"]),
            line["cause"],
        ]
        for line in records(found.notable[:top])
    ]
    unit = {"dollars": ", $m", "changes": ", points", "weights": " weight"}[found.unit]
    headers = [
        "Ticker",
        "Name",
        "Index" if "index" in found.table else "",
        *(each + unit for each in found.sides),
        "Moved",
        "Cause",
    ]
    return [*blocks, Gap(), TextTable(headers, "lclrrrl", rows)] if rows else blocks
