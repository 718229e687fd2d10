"""The view of what an archive shows."""

from collections import Counter
from typing import Any

from capctl.commands.events import Events
from capctl.market.basis import Basis
from capctl.outputs.document import Block, Gap, Heading, Text, TextTable
from capctl.words import count, listing

NOUNS = {"shares": "share change", "add": "addition", "delete": "deletion", "spinoff": "spin-off"}
NOUNS |= {"move": "sector move", "iwf": "IWF change", "rights": "rights issue"}
NOUNS |= {"forecast": "forecast share update"}
_ROUTINE = ("shares", "iwf", "dividend")


def events(found: Events, *, everything: bool) -> list[Block]:
    kinds = Counter(
        "forecast" if each.basis is Basis.FORECAST else each.kind for each in found.findings
    )
    tally = (
        count(times, NOUNS.get(kind, kind.replace("_", " "))) for kind, times in kinds.most_common()
    )
    rows: list[list[str | Text]] = [
        [
            Text("?" if action.doubtful else "", "notice"),
            str(action.date),
            action.ticker,
            action.kind,
            f"{action.effect[0].upper()}{action.effect[1:]}: {action.evidence}.",
        ]
        for action in found.findings
        if everything
        or action.basis in (Basis.DOUBTFUL, Basis.FORECAST)
        or action.kind not in _ROUTINE
    ]
    blocks: list[Block] = [
        Heading(f"Events in {found.archive}, from {found.first_day} to {found.last_day}"),
        Text(f"{listing(tally, None) or 'There are none'}."),
    ]
    if rows:
        blocks += [
            Gap(),
            TextTable(
                ["", "Date", "Ticker", "Action", "What happened, and the evidence"], "llllw", rows
            ),
            Gap(),
        ]
    if doubts := sum(each.doubtful for each in found.findings):
        blocks.append(
            Text(
                f"? marks {count(doubts, 'doubtful event')}. To settle one, give the true "
                "event in --actions.",
                "notice",
            )
        )
    if hidden := len(found.findings) - len(rows):
        blocks.append(Text(f"--all also shows the {count(hidden, 'routine change')}.", "faint"))
    return blocks[:-1] if isinstance(blocks[-1], Gap) else blocks


def events_about(found: Events) -> dict[str, Any]:
    return {"archive": found.archive, "start": str(found.first_day), "end": str(found.last_day)}
