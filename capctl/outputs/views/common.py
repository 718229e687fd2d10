"""Pieces that several views share."""

from collections.abc import Iterable, Sequence
from typing import Any

from capctl.files.provenance import Provenance
from capctl.outputs.document import Bar, Text, TextTable
from capctl.rulebook.index import Index
from capctl.weighting.limits import Reading
from capctl.words import listing, percent, round_money


def signed(fraction: float, digits: int = 2) -> Text:
    """Return a change in percentage points."""
    points = round(fraction * 100, digits)
    if not points:
        return Text(f"{0:.{digits}f}")
    return Text(f"{points:+.{digits}f}", "good" if points > 0 else "bad")


def change(fraction: float) -> Text:
    """Return a signed percentage."""
    return Text(f"{signed(fraction).text}%", signed(fraction).tone)


def millions(dollars: float, digits: int = 1) -> Text:
    """Return signed millions of dollars, with more digits for a small amount."""
    digits += 2 if abs(dollars) < 10 ** (6 - digits) else 0
    text = f"{dollars / 1e6:+,.{digits}f}" if round(dollars / 1e6, digits) else "0"
    return Text(text, side(dollars).tone)


def side(dollars: float) -> Text:
    if not dollars:
        return Text("")
    return Text("buy", "good") if dollars > 0 else Text("sell", "bad")


def trade_in_words(dollars: float) -> str:
    """Return words such as "sell $915m"."""
    return (
        f"{side(dollars).text} {round_money(abs(dollars))}" if abs(dollars) >= 1 else "trade none"
    )


def days_of_volume(days: float | None) -> str:
    return "-" if days is None else f"{days:,.2f}"


def bars(values: Sequence[float]) -> list[Bar]:
    largest = max(map(abs, values), default=0)
    # A bar must not make much of rounding.
    return [Bar(value / max(largest, 5e-5)) for value in values]


def banner(origin: Provenance) -> list[Text]:
    """Return the lines that head a sample's or a shocked scenario's output."""
    blocks = []
    if origin.sample:
        blocks.append(
            Text(
                "SAMPLE DATA: these figures come from an invented sample, not a real index.",
                "notice",
            )
        )
    if scenario := origin.request.shock:
        moves = listing(
            (f"{ticker} {move * 100:+.10g}%" for ticker, move in scenario.items()), None
        )
        blocks.append(Text(f"SCENARIO: prices are moved by {moves}.", "notice"))
    return blocks


def limits_table(readings: Iterable[Reading]) -> TextTable:
    rows: list[list[str | Text]] = []
    for each in readings:
        verdict = Text("BREACH", "bad") if each.breached else Text("ok", "good")
        room = signed(each.limit - each.value).text
        rows.append(
            [each.label.capitalize(), percent(each.value), percent(each.limit), room, verdict]
        )
    return TextTable(["Limit", "Reached", "At most", "Room", ""], "wrrrl", rows)


def limits_record(readings: Iterable[Reading]) -> list[dict[str, Any]]:
    return [
        {
            "limit": each.label,
            "value": float(each.value),
            "max": each.limit,
            "room": float(each.limit - each.value),
            "breached": bool(each.breached),
        }
        for each in readings
    ]


def short_names(indices: Sequence[Index]) -> list[str]:
    """Return the indices' names, less the words that they all begin or end with."""
    names = [index.name.split() for index in indices]
    for end in (0, -1) if names[1:] else ():
        while all(len(name) > 1 and name[end] == names[0][end] for name in names):
            names = [name[1:] if end == 0 else name[:-1] for name in names]
    return [" ".join(name) for name in names]
