"""How the outcomes of two weightings differ: the rules' decisions, and what binds each line."""

from collections.abc import Iterable
from typing import NamedTuple

from capctl.weighting.book import Weighting
from capctl.words import listing


class Change(NamedTuple):
    subject: str
    verb: str
    state: str

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def _bound(weighting: Weighting) -> set[tuple[str, str]]:
    companies = weighting.companies
    pairs = [*zip(companies.names, weighting.rules, strict=True)]
    if weighting.line_rules is not None:
        pairs += zip(companies.lines.ticker, weighting.line_rules, strict=True)
    return {(name, f"bound by {rule}") for name, rule in pairs if rule}


def changes(before: Weighting, after: Weighting | None) -> list[Change]:
    """`after` is None if the rules cannot be met."""
    if after is None:
        return [Change("the rules", "", "cannot be met")]

    def between(old: set[tuple[str, str]], new: set[tuple[str, str]]) -> list[Change]:
        sides = ("now", new - old), ("no longer", old - new)
        return [Change(who, verb, state) for verb, facts in sides for who, state in sorted(facts)]

    decided = between(before.facts, after.facts)
    told = {each.subject for each in decided}
    return decided + [
        each for each in between(_bound(before), _bound(after)) if each.subject not in told
    ]


def in_words(found: Iterable[Change]) -> str:
    phrases: dict[tuple[str, str], list[str]] = {}
    for subject, verb, state in found:
        phrases.setdefault((verb, state), []).append(subject)
    return "; ".join(str(Change(listing(who, 4), *what)) for what, who in phrases.items())
