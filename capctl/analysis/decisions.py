"""How two weightings differ in what the rules decided: who is in, and what binds each line."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from capctl.arrays import Ints
from capctl.weighting.method import Decided, Weighting
from capctl.words import listing


class Switch(NamedTuple):
    """One decision of the rules that has gone the other way, such as "A now capped at 23%"."""

    subject: str
    verb: str
    state: str

    def __str__(self) -> str:
        return " ".join(filter(None, self))


UNMET = Switch("the rules", "", "cannot be met")


def _between(old: frozenset[tuple[str, str]], new: frozenset[tuple[str, str]]) -> list[Switch]:
    if old == new:
        return []
    sides = ("now", new - old), ("no longer", old - new)
    return [Switch(who, verb, state) for verb, facts in sides for who, state in sorted(facts)]


def changes(before: Weighting, after: Weighting | None) -> list[Switch]:
    """Return how one outcome differs from another. `after` is None if the rules cannot be met."""
    return _changes(before.decided[0], after.decided[0]) if after else [UNMET]


def changes_by_path(
    before: Weighting, stack: Weighting | None, paths: Ints
) -> Iterator[tuple[list[int], list[Switch]]]:
    """Yield each set of a stack's `paths` that have one outcome, with its changes from `before`."""
    if stack is None:
        yield paths.tolist(), [UNMET]
        return
    alike: dict[Decided, list[int]] = {}
    for path, decided in zip(paths.tolist(), stack.decided, strict=True):
        alike.setdefault(decided, []).append(path)
    for decided, together in alike.items():
        yield together, _changes(before.decided[0], decided)


def _changes(before: Decided, after: Decided) -> list[Switch]:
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
