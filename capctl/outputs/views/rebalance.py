"""The diff table, the summary of several, the trades, and the page."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from capctl.index.proforma import Rebalance
from capctl.market.holdings import DELETED, QUARTERLY
from capctl.outputs.document import Block, Gap, Heading, Table, Text
from capctl.outputs.encoders import records
from capctl.outputs.views.charts import company_bars
from capctl.outputs.views.common import limits_record, limits_table, short_names, signed
from capctl.outputs.views.explanation import explanation
from capctl.words import count, listing, money, percent


def dates_line(result: Rebalance) -> Text:
    stamp = result.stamp
    return Text(
        f"Reference date {stamp.reference_date}, "
        f"effective after the close of {stamp.effective_date}"
    )


def heading(result: Rebalance) -> list[Block]:
    index, event = result.index, result.stamp.event
    what = f"{result.month} rebalance" if event == QUARTERLY else event.replace("-", " ")
    evidence = f" ({result.method.evidence})" if result.method.evidence else ""
    tpv = f", TPV {money(result.tpv)}" if result.tpv else ""
    return [
        Heading(f"{index.id}  {index.name}: {what}"),
        Text(f"Rules {result.stamp.method}{evidence}{tpv}"),
        dates_line(result),
    ]


def largest(sizes: Sequence[float], forced: Sequence[bool], top: int | None) -> list[int]:
    """The forced rows, and the `top` largest of the others; in the order given."""
    others = sorted(
        (at for at, must in enumerate(forced) if not must), key=lambda at: -round(sizes[at], 12)
    )
    return sorted([*(at for at, must in enumerate(forced) if must), *others[:top]])


def remainder(shown: int, total: int) -> list[Block]:
    if shown == total:
        return []
    return [Text(f"... and {count(total - shown, 'more line')}; --all shows them.", "faint")]


def weights(result: Rebalance, top: int | None) -> list[Block]:
    """Every bound, added or deleted line, and the `top` biggest movers among the rest."""
    lines, known = records(result.table), result.current is not None
    changes = [
        line["weight"] - line["current_weight" if known else "uncapped_weight"] for line in lines
    ]
    added = set(result.entering.ticker)
    forced = [bool(line["rule"]) or line["ticker"] in added for line in lines]
    rows: list[list[str | Text]] = []
    for at in largest([abs(change) for change in changes], forced, top):
        line = lines[at]
        gone, new = line["rule"] == DELETED, line["ticker"] in added
        rows.append(
            [
                Text("-", "bad") if gone else Text("+" * new, "good"),
                line["ticker"],
                line["name"],
                percent(line["current_weight"]) if known and not new else "-",
                "-" if gone else percent(line["uncapped_weight"]),
                Text(percent(line["weight"]), "strong"),
                signed(changes[at]),
                "-" if gone else f"{line['awf']:.4f}",
                Text(line["rule"] or "added" * new, "notice"),
            ]
        )
    headers = ["", "Ticker", "Name", "Current", "Uncapped", "New", "Change", "AWF", "Rule"]
    return [Table(headers, "llcrrrrrl", rows), *remainder(len(rows), len(lines))]


def footer(result: Rebalance) -> list[Block]:
    lines, weighting = result.new.lines, result.new.weighting
    size = f"{count(len(lines), 'line')} of {count(len(set(lines.company)), 'company')}"
    moves = (
        f", {len(result.entering):,} added, {len(result.leaving):,} deleted"
        if result.current
        else ""
    )
    basis = "" if result.current else " from uncapped weights, as no current weights were given"
    blocks: list[Block] = [
        Text(f"One-way turnover {percent(result.turnover)}{basis}. {size}{moves}.")
    ]
    if weighting:
        blocks += [Text(remark, "notice") for remark in weighting.remarks]
        blocks += [Gap(), limits_table(weighting.readings)] if weighting.readings else []
    return blocks


def diff(result: Rebalance, top: int | None) -> list[Block]:
    return [*heading(result), Gap(), *weights(result, top), Gap(), *footer(result)]


def summary(results: Sequence[Rebalance]) -> list[Block]:
    rows = []
    for each, name in zip(results, short_names([each.index for each in results]), strict=True):
        lines, star = each.new.lines, " " if each.current else "*"
        bound, sizes = np.count_nonzero(each.new.rules), lines.company_weights(each.new.weights)
        company = lines.company_codes()[0][sizes.round(12).argmax()]
        top = "+".join(lines.ticker[lines.company == company]), percent(sizes.max())
        rows.append(
            [
                each.index.id,
                name,
                f"{len(each.new.lines):,}",
                *top,
                str(bound),
                percent(each.turnover) + star,
            ]
        )
    blocks: list[Block] = [
        Heading(
            f"{count(len(results), 'rebalance')} of {listing(sorted({r.month for r in results}))}"
        )
    ]
    stamps = dict.fromkeys(each.stamp for each in results)
    for stamp in stamps:
        alike = [each for each in results if each.stamp == stamp]
        who = f" for {listing(each.index.id for each in alike)}" if len(stamps) > 1 else ""
        blocks += [Text(f"Rules {stamp.method}{who}"), dates_line(alike[0])]
    headers = ["Index", "Name", "Lines", "Largest", "Weight", "Capped", "Turnover "]
    blocks += [Gap(), Table(headers, "lcrlrrr", rows)]
    if not all(each.current for each in results):
        blocks.append(Text("* From uncapped weights, as no current weights were given.", "faint"))
    for each in results:
        remarks = each.new.weighting.remarks if each.new.weighting else []
        blocks += [Text(f"{each.index.id}: {' '.join(remarks)}", "notice")] if remarks else []
    return blocks


def trade_list(result: Rebalance, table: pd.DataFrame, size: float, top: int | None) -> list[Block]:
    trades = records(table)
    buys, sells = (
        abs(sum(each["value"] for each in trades if each["side"] == side))
        for side in ("buy", "sell")
    )
    rows: list[list[str | Text]] = [
        [
            each["ticker"],
            each["name"],
            Text(each["side"], "good" if each["side"] == "buy" else "bad"),
            f"{abs(each['value']):,.0f}",
            "-" if each["shares"] is None else f"{abs(each['shares']):,.0f}",
            "-" if each["days_of_volume"] is None else f"{each['days_of_volume']:,.2f}",
        ]
        for each in trades[:top]
    ]
    return [
        Heading(f"Trades for a {money(size)} fund in {result.index.id}"),
        Text(f"Buys ${buys:,.0f} and sells ${sells:,.0f}, at the reference date's prices."),
        Gap(),
        Table(["Ticker", "Name", "Side", "Dollars", "Shares", "Days of volume"], "lclrrr", rows),
        *remainder(len(rows), len(trades)),
    ]


def report(result: Rebalance, trades: list[Block]) -> list[Block]:
    columns = {"current_weight": "Current"} if result.current else {}
    columns |= {"uncapped_weight": "Uncapped", "weight": "New"}
    return [
        *heading(result),
        *footer(result),
        Heading("The largest companies"),
        company_bars(result.table, columns, result.new.weighting),
        *explanation(result),
        *trades,
        Heading(f"Every line of {result.index.id}"),
        *weights(result, None),
    ]


def about(result: Rebalance) -> dict[str, Any]:
    """What the manifest says of a pro-forma."""
    weighting, stamp = result.new.weighting, result.stamp
    records_ = weighting.records if weighting else ()
    return {
        "index": result.index.id,
        "name": result.index.name,
        "event": stamp.event,
        "method": stamp.method,
        "evidence": result.method.evidence,
        "reference_date": str(stamp.reference_date),
        "effective_date": str(stamp.effective_date),
        "first_open": str(result.index.calendar.shift(stamp.effective_date, 1)),
        "tpv": result.tpv,
        "turnover": round(result.turnover, 14),
        "turnover_from": "current" if result.current else "uncapped",
        "additions": sorted(result.entering.ticker),
        "deletions": sorted(result.leaving.ticker),
        "limits": limits_record(weighting.readings if weighting else ()),
        "steps": [
            {"step": each.step, "text": " ".join([*each.sentences, *each.remarks]), **each.figures}
            for each in records_
        ],
    }


def stem(result: Rebalance) -> str:
    """A file name that no other rebalance, and no other method, shares."""
    stamp = result.stamp
    when = result.month if stamp.event == QUARTERLY else f"{stamp.reference_date}_{stamp.event}"
    method = f"_{stamp.method}" if result.index.chosen_method or result.index.overruled else ""
    return f"{result.index.id}_{when}{method}_proforma"
