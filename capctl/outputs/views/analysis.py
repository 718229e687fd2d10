"""Views of compare, headroom and verify."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from capctl.analysis.compare import Comparison
from capctl.analysis.headroom import Headroom
from capctl.analysis.verify import Verification, Verifications
from capctl.outputs.document import Block, Gap, Heading, Text, TextTable, joined
from capctl.outputs.encoders import records
from capctl.outputs.files import Part
from capctl.outputs.views import rebalance
from capctl.outputs.views.charts import company_bars
from capctl.outputs.views.common import short_names, signed
from capctl.words import count, listing, percent, rate


def _sides(each: Comparison) -> list[Block]:
    return [Text(f"A: {each.label_a}"), Text(f"B: {each.label_b}"), rebalance.dates_line(each.b)]


def _side_by_side(each: Comparison, top: int | None) -> list[Block]:
    lines = records(each.table)
    forced = [bool(line["rule_a"] or line["rule_b"]) for line in lines]
    rows: list[list[str | Text]] = [
        [
            line["ticker"],
            line["name"],
            *(percent(line[name]) for name in ("uncapped_weight", "weight_a", "weight_b")),
            signed(line["change"]),
            *(Text(line[name], "notice") for name in ("rule_a", "rule_b")),
        ]
        for line in map(
            lines.__getitem__, rebalance.largest([abs(x["change"]) for x in lines], forced, top)
        )
    ]
    headers = ["Ticker", "Name", "Uncapped", "A", "B", "Change", "Rule in A", "Rule in B"]
    return [TextTable(headers, "lcrrrrll", rows), *rebalance.remainder(len(rows), len(lines))]


def _impact(each: Comparison) -> list[Block]:
    blocks: list[Block] = [Text(f"One-way turnover from A to B: {percent(each.turnover)}")]
    for tag, side in (("A", each.a), ("B", each.b)):
        remarks = side.new.weighting.remarks if side.new.weighting else []
        blocks += [Text(f"{tag}: {' '.join(remarks)}", "notice")] if remarks else []
    return blocks


def _title(each: Comparison) -> Heading:
    return Heading(f"{each.a.index.id}  {each.a.index.name}: two rules in {each.a.month}")


def comparison(each: Comparison, top: int | None) -> list[Block]:
    return [_title(each), *_sides(each), Gap(), *_side_by_side(each, top), Gap(), *_impact(each)]


def comparison_report(each: Comparison) -> list[Block]:
    columns = {
        "uncapped_weight": "Uncapped",
        "weight_a": f"A: {each.label_a}",
        "weight_b": f"B: {each.label_b}",
    }
    return [
        _title(each),
        *_sides(each),
        *_impact(each),
        Heading("The largest companies, against the limits of B"),
        company_bars(each.table, columns, each.b.new.weighting),
        Heading(f"Every line of {each.a.index.id}"),
        *_side_by_side(each, None),
    ]


def impact_table(comparisons: Sequence[Comparison]) -> list[Block]:
    rows: list[list[str | Text]] = []
    names = short_names([each.a.index for each in comparisons])
    for each, name in zip(comparisons, names, strict=True):
        mover = max(records(each.table), key=lambda line: abs(line["change"]))
        moved = [mover["ticker"], signed(mover["change"])] if each.turnover > 1e-12 else ["", ""]
        rows.append([each.a.index.id, name, *moved, percent(each.turnover)])
    return [
        Heading(f"The impact of a change of rules in {comparisons[0].a.month}"),
        Text(f"A: {listing(dict.fromkeys(each.label_a for each in comparisons))}"),
        Text(f"B: {listing(dict.fromkeys(each.label_b for each in comparisons))}"),
        Gap(),
        TextTable(["Index", "Name", "Mover", "Change", "One-way turnover"], "lclrr", rows),
    ]


def impact_part(comparisons: Sequence[Comparison]) -> Part:
    rows = [
        {"index": each.a.index.id, "turnover": round(each.turnover, 14)} for each in comparisons
    ]
    first = comparisons[0].a
    return Part(f"{first.month}_compare_summary", pd.DataFrame(rows), status=first.status)


def comparison_about(each: Comparison) -> dict[str, Any]:
    return {
        "index": each.a.index.id,
        "method_a": each.label_a,
        "method_b": each.label_b,
        "reference_date": str(each.b.stamp.reference_date),
        "effective_date": str(each.b.stamp.effective_date),
        "turnover": round(each.turnover, 14),
    }


def comparison_part(each: Comparison) -> Part:
    stem = f"{each.a.index.id}_{each.a.month}_compare"
    return Part(stem, each.table, comparison_about(each), each.a.status)


def headroom_part(room: Headroom) -> Part:
    result = room.rebalance
    about = rebalance.about(result) | {"reach": room.reach}
    return Part(f"{result.index.id}_{result.month}_headroom", room.table, about, result.status)


def headroom(room: Headroom) -> list[Block]:
    result = room.rebalance
    rows: list[list[str | Text]] = []
    beyond: dict[str, list[str]] = {"rise": [], "fall": []}
    for edge in room.edges:
        if math.isnan(edge.move):
            beyond[edge.direction].append(edge.tickers[0])
            continue
        # Two figures at least, so that a very near edge does not read as zero.
        digits = 1 if abs(edge.move) >= 0.01 else 2 if abs(edge.move) >= 0.001 else 4
        move = signed(edge.move, digits)
        after = ", ".join(f"{name} {percent(new)}" for name, _, new in edge.weights)
        then = f"{edge.changes}." + (f" Then {after}." if after else "")
        rows.append(
            ["/".join(edge.tickers), percent(edge.weight), Text(f"{move.text}%", move.tone), then]
        )
    blocks: list[Block] = [
        *rebalance.heading(result),
        Text("The smallest price moves that change the outcome, with other prices fixed."),
        Gap(),
    ]
    blocks += (
        [TextTable(["Company", "Weight", "Move", "What changes"], "lrrw", rows), Gap()]
        if rows
        else []
    )
    for direction, names in beyond.items():
        if names:
            limit = f"{rate(room.reach)} {direction}"
            blocks.append(Text(f"Nothing within reach of a {limit}: {listing(names, 30)}."))
    return blocks[:-1] if isinstance(blocks[-1], Gap) else blocks


def _gaps(table: pd.DataFrame, tolerance: float) -> TextTable:
    def shown(weight: float | None) -> str:
        return "-" if weight is None else percent(weight, 4)

    def fault(line: dict[str, Any]) -> str:
        if line["only_in"]:
            return f"only in the {line['only_in'].replace('proforma', 'pro-forma')}"
        return "past the tolerance" if abs(line["gap"]) > tolerance + 1e-10 else ""

    rows: list[list[str | Text]] = [
        [
            each["ticker"],
            shown(each["weight"]),
            shown(each["other_weight"]),
            signed(each["gap"] / 100, 4).text,
            Text(fault(each), "bad"),
        ]
        for each in records(table)
    ]
    return TextTable(["Ticker", "Pro-forma", "Other", "Gap", ""], "lrrrl", rows)


def _verification(pair: Verification, top: int | None) -> list[Block]:
    shared, alone = pair.shared, pair.one_sided
    shown = shared[shared.gap.abs() > min(pair.tolerance, 5e-5)].iloc[:top]
    shown = shown if pair.common else pd.concat([shown, alone])
    blocks: list[Block] = [Heading(pair.title), Text(f"The other side is {pair.basis}.")]
    blocks += [Gap(), _gaps(shown, pair.tolerance), Gap()] if len(shown) else []
    text = (
        f"{'PASS' if pair.passed else 'FAIL'}: over {count(len(shared), 'line')} the largest gap "
        f"is {pair.largest_gap:.4f} points, against {pair.tolerance:g} allowed."
    )
    if len(alone):
        text += (
            f" On one side only{', and ignored' if pair.common else ''}: {listing(alone.ticker)}."
        )
    return [*blocks, Text(text, "good" if pair.passed else "bad")]


def verdict(result: Verifications, top: int | None) -> list[Block]:
    sections = [_verification(pair, top) for pair in result.pairs]
    word = "Ignored" if result.common else "FAIL"
    sections.append(
        [Text(f"{word}: {text}.", "" if result.common else "bad") for text in result.unpaired]
    )
    if len(result.pairs) > 1:
        passed = sum(pair.passed for pair in result.pairs)
        sections.append([Text(f"{passed} of {len(result.pairs)} comparisons passed.", "strong")])
    return joined(sections)


def verdict_record(result: Verifications) -> dict[str, Any]:
    return {
        "passed": result.passed,
        "largest_gap": max((pair.largest_gap for pair in result.pairs), default=None),
        "unpaired": result.unpaired,
        "comparisons": [
            {
                "title": pair.title,
                "passed": pair.passed,
                "tolerance": pair.tolerance,
                "largest_gap": pair.largest_gap,
                "lines": records(pair.table),
            }
            for pair in result.pairs
        ],
    }
