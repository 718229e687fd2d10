"""How two weightings differ in what the rules decided: who is in, and what binds each line."""

from collections.abc import Iterable
from typing import NamedTuple

from capctl.weighting.method import Weighting
from capctl.words import listing


class Switch(NamedTuple):
    """One decision of the rules that has gone the other way, such as "A now capped at 23%"."""

    subject: str
    verb: str
    state: str

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def _between(old: set[tuple[str, str]], new: set[tuple[str, str]]) -> list[Switch]:
    if old == new:
        return []
    sides = ("now", new - old), ("no longer", old - new)
    return [Switch(who, verb, state) for verb, facts in sides for who, state in sorted(facts)]


def changes(before: Weighting, after: Weighting | None) -> list[Switch]:
    """Return how one outcome differs from another. `after` is None if the rules cannot be met."""
    if after is None:
        return [Switch("the rules", "", "cannot be met")]
    decided = []
    if before.members != after.members:
        gone, come = before.members - after.members, after.members - before.members
        decided += [Switch(name, "now", "in the index") for name in sorted(come)]
        decided += [Switch(name, "no longer", "in the index") for name in sorted(gone)]
    decided += _between(before.facts, after.facts)
    told = {each.subject for each in decided}
    bound = _between(before.bound, after.bound)
    return decided + [each for each in bound if each.subject not in told]


def in_words(found: Iterable[Switch]) -> str:
    phrases: dict[tuple[str, str], list[str]] = {}
    for subject, verb, state in found:
        phrases.setdefault((verb, state), []).append(subject)
    return "; ".join(str(Switch(listing(who, 4), *what)) for what, who in phrases.items())
