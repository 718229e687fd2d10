"""Views and tables of iwf, shares, screen and tpv."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

import pandas as pd

from capctl.outputs.document import Block, Gap, Heading, Text, TextTable, Tone, joined
from capctl.outputs.encoders import records
from capctl.policy import eligibility
from capctl.policy.float_factors import FloatFactor
from capctl.policy.portfolio_value import PortfolioValue
from capctl.policy.share_updates import Update
from capctl.words import listing, money, percent

_TONES: dict[str, Tone] = {eligibility.PASSED: "good", eligibility.FAILED: "bad"}
_VERDICTS = {
    eligibility.PASSED: "passes every test",
    eligibility.FAILED: "not eligible",
    eligibility.UNKNOWN: "not known, for lack of data",
    eligibility.COMMITTEE: "left to the committee",
}


def float_factors(factors: Sequence[FloatFactor]) -> list[Block]:
    sections: list[list[Block]] = []
    widest = max(len(block.holder or block.kind) for each in factors for block in each.blocks)
    for each in factors:
        rows: list[list[str | Text]] = [
            [
                (block.holder or block.kind).ljust(widest),
                percent(block.stake).rjust(7),
                Text("control", "notice") if block.counted else "float  ",
                f"{block.kind.replace('_', ' ')}: {block.reason}",
            ]
            for block in each.blocks
        ]
        heading = Heading(f"{each.ticker}  IWF {each.iwf:.2f}: {each.reason}")
        total = [Text(f"The line has {_total(each)}.", indent=2)] if each.carries else []
        sections.append([heading, *total, TextTable([], "lrlw", rows, indent=2)])
    return joined(sections)


def float_factors_table(factors: Sequence[FloatFactor], first_open: date | None) -> pd.DataFrame:
    """With a date, the table is also an actions file."""

    def blocks(each: FloatFactor, *, counted: bool) -> str:
        chosen = (block for block in each.blocks if block.counted == counted)
        return "; ".join(f"{block.holder or block.kind} {percent(block.stake)}" for block in chosen)

    def row(each: FloatFactor, action: str, value: float, reason: str) -> dict[str, Any]:
        return {
            **({"date": str(first_open), "action": action, "value": value} if first_open else {}),
            "ticker": each.ticker,
            "company": each.company,
            "iwf": each.iwf,
            "control": round(each.control, 12),
            "counted": blocks(each, counted=True),
            "not_counted": blocks(each, counted=False),
            "reason": reason,
            "shares": each.shares if each.carries else math.nan,
        }

    rows = [row(each, "iwf", each.iwf, each.reason) for each in factors]
    if first_open:
        rows += [row(each, "shares", each.shares, _total(each)) for each in factors if each.carries]
    return pd.DataFrame(rows)


def _total(each: FloatFactor) -> str:
    return f"{each.shares:,.0f} shares, with those of {listing(each.carries)}"


def float_factor_record(each: FloatFactor) -> dict[str, Any]:
    names = ("ticker", "company", "iwf", "control", "reason")
    return {name: getattr(each, name) for name in names} | {
        "blocks": list(map(asdict, each.blocks)),
        "shares": each.shares if each.carries else None,
    }


def share_updates(updates: Sequence[Update]) -> list[Block]:
    rows = [
        [
            each.ticker,
            "dropped" if each.superseded else each.when.timing,
            "-" if each.when.timing == "ex-date" else str(each.when.announced),
            str(each.when.effective),
            each.when.why,
        ]
        for each in updates
    ]
    return [
        Heading("Share and IWF updates, each made after the close of its effective date"),
        Gap(),
        TextTable(["Ticker", "Timing", "Announced", "Effective", "Why"], "llllw", rows),
    ]


def share_updates_table(updates: Sequence[Update]) -> pd.DataFrame:
    """An actions file, with the reasoning in further columns."""
    columns = [
        "date",
        "ticker",
        "action",
        "value",
        "price",
        "timing",
        "announced",
        "effective",
        "reason",
    ]
    rows = [
        (
            str(u.date),
            u.ticker,
            u.action,
            u.value,
            u.price,
            u.when.timing,
            str(u.when.announced),
            str(u.when.effective),
            u.when.why,
        )
        for u in updates
        if not u.superseded
    ]
    return pd.DataFrame(rows, columns=columns)


def screening(table: pd.DataFrame, day: date, *, in_full: bool) -> list[Block]:
    """Each candidate's verdicts, with every test, or else only those that stand in its way."""
    found: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for each in records(table):
        found.setdefault((each["ticker"], each["index"]), []).append(each)
    heading = Heading(f"Eligibility for addition on {day}")
    if in_full:
        sections: list[list[Block]] = [[heading]]
        for (ticker, index), tests in found.items():
            rows = [
                [t["test"], Text(t["result"], _TONES.get(t["result"], "notice")), t["reason"]]
                for t in tests
            ]
            title = Heading(f"{ticker} for {index}: {_VERDICTS[tests[0]['verdict']]}")
            sections.append([title, TextTable([], "llw", rows, 2)])
        return joined(sections)
    rows = []
    for (ticker, index), tests in found.items():
        verdict = tests[0]["verdict"]
        deciding = [each for each in tests if each["result"] == verdict]
        why = ". ".join(f"{each['test'].capitalize()}: {each['reason']}" for each in deciding)
        if verdict == eligibility.COMMITTEE:
            why = f"{listing(each['test'] for each in deciding).capitalize()}; the rest passed"
        elif verdict == eligibility.PASSED:
            why = "Every test passed"
        rows.append([ticker, index, Text(verdict, _TONES.get(verdict, "notice")), why])
    hint = Text("--all, or a single --index, shows every test.", "faint")
    return [
        heading,
        Gap(),
        TextTable(["Ticker", "Index", "Verdict", "Decided by"], "lllw", rows),
        hint,
    ]


def portfolio_values(values: Sequence[PortfolioValue]) -> list[Block]:
    sections: list[list[Block]] = []
    for each in values:
        rows = [[month, money(total)] for month, total in each.totals.items()]
        table = [TextTable(["Month end", "Linked assets"], "lr", rows)] if rows else []
        steps = [Text(f"{number}. {step}") for number, step in enumerate(each.steps, 1)]
        sections.append([Heading(f"{each.index}  TPV {money(each.tpv)}".strip()), *table, *steps])
    return joined(sections)


def portfolio_values_table(values: Sequence[PortfolioValue]) -> pd.DataFrame:
    return pd.DataFrame(
        [{"index": v.index, "tpv": v.tpv, "steps": " ".join(v.steps)} for v in values]
    )
