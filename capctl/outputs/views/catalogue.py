"""Views of the catalogue, of one index's rules, and of its dates."""

import re
from calendar import month_name
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from capctl.outputs.document import Block, Gap, Heading, Text, TextTable, joined
from capctl.rulebook.catalogue import irregularity, is_built_in
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.model import Base, Cited, DatedRule, Method, Rulebook, Selection
from capctl.rulebook.policy import Confirmation, confirmations
from capctl.weighting.book import Step
from capctl.words import listing

_DATES = {
    "review_date": "Liquidity review",
    "reference_date": "Reference date",
    "proforma_date": "Pro-forma files from",
    "eve_check_date": "New AWFs tested",
    "effective_date": "Effective after the close of",
    "first_open": "First open",
    "secondary_check_date": "Secondary check",
    "secondary_effective_date": "If breached, effective after",
}
_STARTS = {
    "fmc": "weight again from FMC",
    "current": "weight again from the current capped weights",
}
_SHARE_CHANGES = {"divisor": "move the divisor", "awf": "are offset by the AWF"}
_ADDITIONS = {
    "interpolated": "enters at a value between those of its two neighbours in size",
    "awf-1": "enters at AWF 1",
    "receivers-awf": "enters with the AWF of the companies that received the excess",
    "shared-awf": "enters with the AWF that the most companies share",
    "replace": "takes the weight of the stock it replaces",
    "wait": "waits for the next rebalance",
}


def dates_record(index: Index, dates: Dates) -> dict[str, Any]:
    days = {name: day and str(day) for name, day in asdict(dates).items()}
    if "adv" not in index.needs(dates.month):
        days["review_date"] = None
    more = {"note": text} if (text := irregularity(index, dates.month)) else {}
    return {"index": index.id, "method": index.method(dates.month).name, **days, **more}


def dates(found: Sequence[tuple[Index, Dates]]) -> list[Block]:
    each_record = [dates_record(*each) for each in found]
    notes = dict.fromkeys(each["note"] for each in each_record if "note" in each)
    return [*_dates(found, each_record), *(Text(note, "notice") for note in notes)]


def _dates(found: Sequence[tuple[Index, Dates]], each_record: list[dict[str, Any]]) -> list[Block]:
    if len(found) == 1:
        index, record = found[0][0], each_record[0]
        days = asdict(found[0][1])
        rows = [
            [label, record[name], f"{days[name]:%A}"]
            for name, label in _DATES.items()
            if record[name]
        ]
        heading = Heading(f"{index.id}  {index.name}: {record['month']} rebalance")
        return [heading, Text(f"Rules {record['method']}"), Gap(), TextTable([], "lll", rows)]
    names = (
        "index",
        "month",
        "reference_date",
        "proforma_date",
        "effective_date",
        "first_open",
        "secondary_check_date",
    )
    headers = ["Index", "Month", "Reference", "Pro-forma", "Effective", "First open", "Secondary"]
    return [
        TextTable(
            headers,
            "l" * len(names),
            [[each[name] or "-" for name in names] for each in each_record],
        )
    ]


def _confirmation(book: Rulebook) -> Confirmation | None:
    """Return how far holdings confirm a built-in rulebook, or None for a user's own."""
    return confirmations()[book.family] if is_built_in(book) else None


def _confirmed(book: Rulebook) -> list[Block]:
    if (found := _confirmation(book)) is None:
        return []
    if found.confirmed:
        return [Text(f"Confirmed by real holdings. {found.detail}")]
    return [Text(f"Not confirmed by real holdings. {found.detail}", "notice")]


def _base(base: Base | None) -> str:
    return f"{base.day or base.period} = {base.value:g}" if base else ""


def catalogue(indices: Iterable[Index]) -> list[Block]:
    families: dict[str, list[Index]] = {}
    for index in indices:
        families.setdefault(index.rulebook.family, []).append(index)
    sections: list[list[Block]] = []
    for family, members in families.items():
        book = members[0].rulebook
        methods = ", ".join(
            f"{each.name} ({each.evidence or 'no evidence given'})" for each in book.weighting
        )
        rows = [
            [
                each.id,
                "".join(each.definition.aliases[:1]),
                each.name,
                each.first_month,
                _base(each.definition.base),
            ]
            for each in members
        ]
        coded, based = (any(row[at] for row in rows) for at in (1, 4))
        headers = ["Index", "Code" if coded else "", "Name", "From", "Base" if based else ""]
        table = TextTable(headers, "llcll", rows)
        heading = Heading(f"{family}: {book.title}".strip(": "))
        sections.append([heading, Text(f"Methods: {methods}"), *_confirmed(book), table])
    return joined(
        [
            *sections,
            [Text("`capctl indices XLK` shows one index's rules and their evidence.", "faint")],
        ]
    )


def _rule(kind: str, entry: Cited, start: str | None, text: str, **more: Any) -> dict[str, Any]:
    cited = {"evidence": entry.evidence, "source": entry.source, "assumes": list(entry.assumes)}
    return {
        "kind": kind,
        "from": start,
        "rule": re.sub(r"\b[a-z]+day\b", lambda day: day[0].title(), text),
        **cited,
        **more,
    }


def _months(numbers: Iterable[int]) -> str:
    return listing((month_name[each] for each in numbers), None)


def _step(step: Step) -> str:
    return (f"Only in {_months(step.months)}. " if step.months else "") + step.describe()


def _selection(rule: Selection) -> str:
    size = "FMC" if rule.size == "fmc" else "market cap"
    text = f"Of those, each rebalance takes the {rule.count} largest companies by {size}."
    if rule.stay:
        first = f"Those ranked {rule.enter} or better come first, then members"
        text += f" {first if rule.enter else 'First come members'} ranked {rule.stay} or better,"
        text += " then the largest of the rest."
    return text


def _method(index: Index, method: Method) -> dict[str, Any]:
    steps = [
        {"step": step.name, "rule": _step(step), "evidence": step.evidence or method.evidence}
        for step in index.steps_of(method)
    ]
    trigger = (
        f" Every close is tested: {listing(method.daily_trigger)}." if method.daily_trigger else ""
    )
    text = method.name + ("." if method.steps else ". Every AWF is 1.") + trigger
    start = max(method.start, index.first_month) if method.by_date else None
    return _rule("weighting", method, start, text, method=method.name, steps=steps)


def rules(index: Index) -> Iterator[dict[str, Any]]:
    """Yield every rule that has applied to the index."""
    definition, book, first = index.definition, index.rulebook, index.first_month

    def applied(entries: Sequence[DatedRule]) -> Iterator[tuple[Any, str]]:
        for entry in sorted(entries, key=lambda each: each.start):
            if not any(entry.start < other.start <= first for other in entries):
                yield entry, max(entry.start, first)

    within = f" within {listing(definition.parents, last='or')}" if definition.parents else ""
    within += f", less {listing(definition.except_parents)}" if definition.except_parents else ""
    for entry, start in applied(definition.members):
        day = f", after the close of {entry.after}" if entry.after else ""
        yield _rule("members", entry, start, f"{listing(entry.sectors, None)}{within}{day}.")
    if not definition.members:
        who = "The lines that you supply" if definition.own_members else "Every line"
        yield _rule(
            "members", definition, first, f"{listing(definition.tickers, 30) or who}{within}."
        )
    if definition.select:
        yield _rule("members", definition.select, first, _selection(definition.select))
    for review in sorted(book.selection, key=lambda each: each.start):
        text = f"In {_months(review.months)}: {review.describe()}"
        yield _rule("members", review, max(review.start, first), text)
    for entry, start in applied(book.size):
        yield _rule("size", entry, start, entry.describe())
    for entry, _ in applied([each for each in book.weighting if each.by_date]):
        yield _method(index, entry)
    yield from (_method(index, each) for each in book.weighting if not each.by_date)
    for entry, start in applied(book.schedule):
        months = _months(entry.months)
        text = (
            f"In {months}: reference date the {entry.reference}, effective after "
            f"the close of the {entry.effective}."
        )
        yield _rule("schedule", entry, start, text)
    for entry, start in applied(book.secondary):
        day = "On request" if entry.on_request else f"On the {entry.test_day}"
        remedy = _STARTS.get(entry.starts_from, "go back to the quarter's weights")
        yield _rule(
            "secondary check",
            entry,
            start,
            f"{day}, test: {listing(entry.trigger)}. On a breach, {remedy}.",
        )
    treatment = index.treatment
    text = (
        f"Share and IWF changes {_SHARE_CHANGES[treatment.share_changes]}. "
        f"An addition {_ADDITIONS[treatment.additions]}."
    )
    yield _rule("actions", treatment, first, text)


def index_record(index: Index) -> dict[str, Any]:
    names = {"index": index.id, "aliases": list(index.definition.aliases), "name": index.name}
    base, found = index.definition.base, _confirmation(index.rulebook)
    return names | {
        "family": index.rulebook.family,
        "from": index.first_month,
        "rules": list(rules(index)),
        "base_date": base and str(base.day or base.period),
        "base_value": base and base.value,
        "confirmed": found and found.confirmed,
        "confirmation": found and found.detail,
    }


def one_index(index: Index) -> list[Block]:
    definition = index.definition
    codes = f" ({listing(definition.aliases)})" if definition.aliases else ""
    blocks: list[Block] = [Heading(f"{index.id}{codes}  {index.name}")]
    blocks += [Text(definition.note)] if definition.note else []
    blocks += [Text(f"Base: {_base(definition.base)}")] if definition.base else []
    blocks += _confirmed(index.rulebook)
    kind = ""
    for rule in rules(index):
        if rule["kind"] != kind:
            kind = rule["kind"]
            blocks += [Gap(), Heading(kind.capitalize())]
        when = f"From {rule['from']}" if rule["from"] else "Only by --method"
        evidence = f" [{rule['evidence']}]" if rule["evidence"] else ""
        blocks.append(Text(f"- {when}{evidence}: {rule['rule']}"))
        for number, step in enumerate(rule.get("steps", ()), 1):
            tag = f" [{step['evidence']}]" if step["evidence"] else ""
            blocks.append(Text(f"{number}. {step['rule']}{tag}", indent=2))
        blocks += [Text(f"[assumed] {text}", "notice", 2) for text in rule["assumes"]]
        blocks += [Text(f"Source: {rule['source']}", "faint", 2)] if rule["source"] else []
    return blocks
