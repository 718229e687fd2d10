"""Who joins and leaves an index by rank, and who is nearest to the line."""

from typing import Any

from capctl.forecast.expected import Selected, Standing
from capctl.index.result import Rebalance
from capctl.outputs.document import Block, Cell, Gap, Heading, Text, TextTable
from capctl.words import listing


def _fate(standing: Standing) -> Text:
    if standing.is_member:
        return Text("stays") if standing.tier else Text("leaves", "bad")
    return Text("joins", "good") if standing.tier else Text("stays out")


def selection(result: Rebalance) -> list[Block]:
    if (found := result.expected.selected) is None:
        return []
    rows: list[list[Cell]] = [
        [
            str(each.rank),
            each.ticker,
            each.name,
            _fate(each),
            "" if each.move is None else f"{each.move:+.1%}",
            each.tier or "none",
        ]
        for each in sorted(found.standings, key=lambda each: each.rank)
    ]
    headers = ["Rank", "Ticker", "Name", "Forecast", "Flips at", "Tier"]
    said = (
        f"By the market caps of {found.day}. The nearest on each side of the line show the move "
        "in their own price that would take them across."
    )
    blocks: list[Block] = [Heading(f"Who joins and leaves {result.index.id}"), Text(said)]
    blocks += [Gap(), TextTable(headers, "rlclrw", rows)]
    if found.receipts:
        left_out = (
            "These depositary receipts are left out, since their listed size is not known: "
            f"{listing(found.receipts, 20)}."
        )
        blocks.append(Text(left_out, "faint"))
    if found.unseasoned:
        left_out = f"These are left out as too newly listed: {listing(found.unseasoned, 20)}."
        blocks.append(Text(left_out, "faint"))
    return blocks


def selection_record(found: Selected) -> dict[str, Any]:
    return {
        "ranked_on": str(found.day),
        "companies": [each._asdict() for each in found.standings],
        "receipts_left_out": list(found.receipts),
        "unseasoned_left_out": list(found.unseasoned),
    }
