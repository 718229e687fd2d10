"""The diff table, the triggers, and the summary of several."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from capctl.index.result import Rebalance
from capctl.market.holdings import DELETED, PROVISIONAL, QUARTERLY, SCENARIO
from capctl.outputs.document import Block, Cell, Gap, Heading, Remainder, Text, TextTable
from capctl.outputs.encoders import records
from capctl.outputs.files import Part
from capctl.outputs.views.common import bars, limits_record, short_names, signed
from capctl.weighting.limits import Reading
from capctl.words import count, listing, money, percent, rate

NO_CURRENT = "To see what changes, give the current weights with --current or --archive."

# Where a rule binds more lines than this, to show them all would hide the largest changes.
_MOST_BOUND = 40


def dates_line(result: Rebalance) -> Text:
    stamp = result.stamp
    return Text(
        f"Reference date {stamp.reference_date}, "
        f"effective after the close of {stamp.effective_date}"
    )


def standing(result: Rebalance) -> str:
    """Say in words what `price_date` and `status` say."""
    day, status = result.price_date, result.status
    if result.is_forecast and day == result.stamp.reference_date:
        said = f"Forecast at the closes of {day}: members and share counts may yet change."
    elif result.is_forecast:
        said = f"Forecast at the closes of {day}."
    elif SCENARIO in status:
        said = f"A scenario, at the closes of {day}."
    elif PROVISIONAL in status:
        said = f"Provisional, at the closes of {day}. A warning says what is in doubt."
    else:
        said = (
            f"At the closes of {day}." if result.date_assumed else f"Final, at the closes of {day}."
        )
    if result.date_assumed:
        said += (
            f" The snapshot has no date, so it is taken to be of {result.market.snapshots[-1].day}."
        )
    return said


def _by_saying(results: Sequence[Rebalance], say: Callable[[Rebalance], str]) -> list[str]:
    """Say each exception with the indices that it is of, and then the commonest thing once."""
    whose: dict[str, list[str]] = {}
    for each in results:
        whose.setdefault(say(each), []).append(each.index.id)
    usual, *others = sorted(whose, key=lambda text: -len(whose[text]))
    if not others:
        return [usual]
    said = {listing(whose[text], 6): text for text in others}
    said["the others" if whose[usual][1:] else whose[usual][0]] = usual
    return [f"For {who}: {text[0].lower()}{text[1:]}" for who, text in said.items()]


def dates_and_standing(results: Sequence[Rebalance]) -> list[str]:
    return [
        *_by_saying(results, lambda each: f"{dates_line(each).text}."),
        *_by_saying(results, standing),
    ]


def heading(result: Rebalance) -> list[Block]:
    index, event = result.index, result.stamp.event
    what = f"{result.month} rebalance" if event == QUARTERLY else event.replace("-", " ")
    evidence = f" ({result.method.evidence})" if result.method.evidence else ""
    tpv = f", TPV {money(result.tpv)}" if result.tpv else ""
    return [
        Heading(f"{index.title}: {what}"),
        Text(f"Rules {result.stamp.method}{evidence}{tpv}"),
        dates_line(result),
        Text(standing(result)),
    ]


def largest(sizes: Sequence[float], forced: Sequence[bool], top: int | None) -> list[int]:
    """Return the forced rows and the `top` largest of the others; in the order given."""
    others = sorted(
        (at for at, must in enumerate(forced) if not must), key=lambda at: -round(sizes[at], 12)
    )
    return sorted([*(at for at, must in enumerate(forced) if must), *others[:top]])


def remainder(shown: int, total: int) -> list[Block]:
    if shown == total:
        return []
    return [Remainder(f"... and {count(total - shown, 'more line')}; --all shows them.", "faint")]


def weights(result: Rebalance, top: int | None) -> list[Block]:
    """Return the bound, added and deleted lines, and the `top` biggest movers of the rest."""
    lines, known = records(result.table), result.current is not None
    changes = [
        line["weight"] - line["current_weight" if known else "uncapped_weight"] for line in lines
    ]
    added, drawn = set(result.entering.ticker), bars(changes)
    forced = [bool(line["rule"]) or line["ticker"] in added for line in lines]
    if sum(forced) > _MOST_BOUND:
        forced = [line["rule"] == DELETED or line["ticker"] in added for line in lines]
    rows: list[list[Cell]] = []
    for at in largest([abs(change) for change in changes], forced, top):
        line = lines[at]
        gone, new = line["rule"] == DELETED, line["ticker"] in added
        rows.append(
            [
                Text("-", "bad") if gone else Text("+" if new else "", "good"),
                line["ticker"],
                line["name"],
                *(["-" if new else percent(line["current_weight"])] if known else []),
                "-" if gone else percent(line["uncapped_weight"]),
                Text(percent(line["weight"]), "strong"),
                signed(changes[at]),
                drawn[at],
                "-" if gone else f"{line['awf']:.4f}",
                Text(line["rule"] or ("added" if new else ""), "notice"),
            ]
        )
    measures = (
        ["Current", "Uncapped", "New", "Change"] if known else ["Uncapped", "New", "vs uncapped"]
    )
    headers = ["", "Ticker", "Name", *measures, "", "AWF", "Rule"]
    return [
        TextTable(headers, f"llc{'r' * len(measures)}brl", rows),
        *remainder(len(rows), len(lines)),
    ]


def _distance(reading: Reading) -> Text:
    gap = f"{abs(reading.limit - reading.value) * 100:.2f}"
    return Text(f"{gap} over", "notice") if reading.breached else Text(f"{gap} under")


def _later_triggers(result: Rebalance) -> dict[str, list[Reading]]:
    """Return the tests that the new weights themselves will face, by when they fall."""
    sizes = result.new.lines.company_weights(result.new.weights)
    rule = result.index.secondary(result.month)
    tests = {"each day": result.method.daily_trigger, "at quarter end": rule and rule.trigger}
    return {
        when: [limit.read(sizes) for limit in limits] for when, limits in tests.items() if limits
    }


def _start(reading: Reading) -> str:
    gap, side = abs(reading.limit - reading.value) * 100, "above" if reading.breached else "below"
    return (
        f"the {reading.label} at {percent(reading.value)} ({gap:.2f} points {side} the "
        f"{rate(reading.limit)} limit)"
    )


def triggers(result: Rebalance) -> list[Block]:
    """Return each trigger's distance from the weights that it tests, seldom the new ones."""
    weighting = result.new.weighting
    tested = {(each.label, each.limit): each for each in weighting.triggers} if weighting else {}
    reached = {(each.label, each.limit): each for each in weighting.readings} if weighting else {}
    rows: list[list[Cell]] = []
    for key in tested | reached:
        before, after = tested.get(key), reached.get(key)
        test: list[Cell] = [percent(before.value), _distance(before)] if before else ["-", "-"]
        rows.append(
            [key[0].capitalize(), percent(key[1]), *test, percent(after.value) if after else "-"]
        )
    headers = ["Trigger", "Limit", "Before capping", "Distance", "After"]
    blocks: list[Block] = [Gap(), TextTable(headers, "wrrrr", rows)] if rows else []
    for when, readings in _later_triggers(result).items():
        starts = f"They start with {listing(map(_start, readings), None)}."
        blocks.append(Text(f"The new weights are tested again {when}. {starts}", "faint"))
    return blocks


def footer(result: Rebalance, *, advice: bool = True) -> list[Block]:
    lines, weighting = result.new.lines, result.new.weighting
    size = f"{count(len(lines), 'line')} of {count(len(set(lines.company)), 'company')}"
    if result.current:
        moves = f"{len(result.entering):,} added, {len(result.leaving):,} deleted"
        text = f"One-way turnover {percent(result.turnover)}. {size}, {moves}."
    else:
        text = f"{size}. {NO_CURRENT}" if advice else f"{size}."
    remarks = [Text(remark, "notice") for remark in weighting.remarks] if weighting else []
    return [Text(text), *remarks, *triggers(result)]


def diff(result: Rebalance, top: int | None) -> list[Block]:
    return [*heading(result), Gap(), *weights(result, top), Gap(), *footer(result)]


def summary(results: Sequence[Rebalance]) -> list[Block]:
    rows = []
    for each, name in zip(results, short_names([each.index for each in results]), strict=True):
        lines = each.new.lines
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
                percent(each.turnover) if each.current else "-",
            ]
        )
    blocks: list[Block] = [
        Heading(
            f"{count(len(results), 'rebalance')} of {listing(sorted({r.month for r in results}))}"
        )
    ]
    methods = _by_saying(results, lambda each: f"Rules {each.stamp.method}")
    blocks += map(Text, [*methods, *dates_and_standing(results)])
    blocks += [Text(each.index.title, "notice") for each in results if each.index.overruled]
    headers = ["Index", "Name", "Lines", "Largest", "Weight", "Capped", "Turnover"]
    blocks += [Gap(), TextTable(headers, "lcrlrrr", rows)]
    if not all(each.current for each in results):
        blocks.append(Text(NO_CURRENT, "faint"))
    for each in results:
        remarks = each.new.weighting.remarks if each.new.weighting else []
        blocks += [Text(f"{each.index.id}: {' '.join(remarks)}", "notice")] if remarks else []
    return blocks


def about(result: Rebalance) -> dict[str, Any]:
    """Return what the manifest says of a pro-forma."""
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
        "first_open": str(result.first_open),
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
        **result.labels,
        "fund_scale": result.own_scale,
        "triggers": limits_record(weighting.triggers if weighting else ()),
    }


def proforma_part(result: Rebalance) -> Part:
    return Part(stem(result), result.table, about(result), result.status)


def stem(result: Rebalance, kind: str = "proforma") -> str:
    """Return a file name that no other rebalance, and no other method, shares."""
    stamp = result.stamp
    when = result.month if stamp.event == QUARTERLY else f"{stamp.reference_date}_{stamp.event}"
    method = f"_{stamp.method}" if result.index.chosen_method or result.index.overruled else ""
    return f"{result.index.id}_{when}{method}_{kind}"
