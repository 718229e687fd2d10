"""How a rebalance came by its weights, step by step."""

import numpy as np

from capctl.index.result import Rebalance
from capctl.outputs.document import Block, Gap, Heading, Text, TextTable
from capctl.outputs.views.common import signed
from capctl.weighting.book import Record
from capctl.weighting.method import Weighting
from capctl.words import count, percent

_EXPLAINED_ROWS = 8


def _moves(weighting: Weighting, record: Record) -> list[Block]:
    change = record.after - record.before
    moved = np.flatnonzero(np.abs(change) > 1e-12)
    # Those that the step cut come first, and then those that gained most.
    telling = np.lexsort((-np.abs(change[moved]), change[moved] > 0))
    shown = np.sort(moved[telling[:_EXPLAINED_ROWS]])
    rows: list[list[str | Text]] = [
        [
            weighting.companies.names[at],
            percent(record.before[at], 4),
            percent(record.after[at], 4),
            signed(change[at], 4),
        ]
        for at in shown
    ]
    if len(rest := np.setdiff1d(moved, shown)):
        totals = (percent(each[rest].sum(), 4) for each in (record.before, record.after))
        rows.append([count(len(rest), "other"), *totals, signed(change[rest].sum(), 4)])
    return (
        [TextTable(["Company", "Before", "After", "Moved"], "lrrr", rows, indent=3)] if rows else []
    )


def explanation(result: Rebalance, *, tables: bool = True) -> list[Block]:
    weighting, lines = result.new.weighting, result.new.lines
    blocks: list[Block] = [Heading(f"How {result.index.id} was weighted")]
    if weighting is None:
        return [*blocks, Text("The weights of the last rebalance are restored.")]
    blocks.append(
        Text(f"FMC is price x shares x IWF, summed over {count(len(lines), 'line')} by company.")
    )
    for number, record in enumerate(weighting.records, 1):
        blocks += [Gap(), Text(f"{number}. {record.rule.describe()}", "strong")]
        blocks += [Text(sentence, indent=3) for sentence in (*record.sentences, *record.remarks)]
        blocks += _moves(weighting, record) if tables else []
    last = "The current AWFs stand." if weighting.kept else "AWF is weight / uncapped weight."
    split = "A company's weight is split over its lines by FMC"
    split += "" if weighting.parts is None else ", until a step that goes by line moves them"
    return [*blocks, Gap(), Text(last if weighting.kept else f"{split}. {last}")]
