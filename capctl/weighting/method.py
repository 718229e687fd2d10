"""Run a method's steps on a book, check the outcome, and freeze it as a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from capctl.arrays import Floats, Texts
from capctl.errors import InfeasibleError
from capctl.weighting.book import Book, Fact, Record, Step
from capctl.weighting.companies import Companies
from capctl.weighting.limits import Limit, Reading, above, exceeds
from capctl.words import listing


class Decided(NamedTuple):
    """What the rules decided on one path. The pairs are of a subject and its state."""

    members: frozenset[str]
    facts: frozenset[tuple[str, str]]
    # Each company or line that a rule binds, with the rule.
    bound: frozenset[tuple[str, str]]


@dataclass(frozen=True)
class Weighting:
    """A method's result. `kept` says that the current AWFs stand."""

    companies: Companies
    weights: Floats
    rules: Texts
    records: Sequence[Record]
    limits: Sequence[Limit]
    readings: Sequence[Reading]
    warnings: Sequence[str]
    kept: bool
    # After a step by line, in the order of `Companies.lines`: see `Book`.
    parts: Floats | None = None
    line_rules: Texts | None = None

    @cached_property
    def decided(self) -> list[Decided]:
        """What the rules decided, for each path."""
        names, rows = self.companies.names, self.rules.nonzero()
        rules = [*zip(names[rows], self.rules[rows], strict=True)]
        if self.line_rules is not None:
            rules += zip(self.companies.lines.ticker, self.line_rules, strict=True)
        bound = [(name, f"bound by {rule}") for name, rule in rules if rule]
        facts = [fact for record in self.records for fact in record.facts]
        rankings = names.reshape(len(names), -1).T
        members, paths = frozenset(rankings[0].tolist()), len(rankings)
        pairs = zip(_by_path(facts, paths), _by_path(bound, paths), strict=True)
        return [Decided(members, *pair) for pair in pairs]

    @property
    def triggers(self) -> list[Reading]:
        """Each trigger as it was first tested, which for most is on the uncapped weights."""
        first: dict[tuple[str, float], Reading] = {}
        for reading in (reading for record in self.records for reading in record.tests):
            first.setdefault((reading.label, reading.limit), reading)
        return list(first.values())

    @property
    def remarks(self) -> list[str]:
        return [remark for record in self.records for remark in record.remarks]


def _by_path(facts: Sequence[Fact], paths: int) -> list[frozenset[tuple[str, str]]]:
    """Return each path's facts, with the names that its own ranks have."""
    if not facts:
        return [frozenset()] * paths
    subjects = [[each] * paths if isinstance(each, str) else each.tolist() for each, _ in facts]
    states = [state for _, state in facts]
    return [frozenset(zip(names, states, strict=True)) for names in zip(*subjects, strict=True)]


def weigh(steps: Sequence[Step], companies: Companies, start: Floats | None = None) -> Weighting:
    """Run the steps from FMC weights, or from `start`, then check the total and every limit."""
    book = Book(companies, companies.fmc if start is None else start)
    for step in steps:
        if not book.stopped:
            book.run(step)
    book.require_whole()
    weights, readings = book.weights, book.readings()
    for ceiling in book.ceilings:
        if not exceeds(ceiling.limit, book.total(ceiling.members)):
            book.rules[ceiling.members & (book.rules == "")] = "industry-cap"
    broken = [str(reading) for reading in readings if reading.breached]
    if book.own_caps is not None:
        most_used = (weights / book.own_caps).max(axis=0)
        readings.append(Reading.of("most used of an own cap", most_used, 1.0))
        if (over := above(weights, book.own_caps)).any():
            broken.append(f"{book.name(over)} above their own caps")
    if broken:
        raise InfeasibleError(
            f"a later step undid an earlier one, leaving {listing(broken)}. "
            "It would take more companies, or the steps in another order."
        )
    return Weighting(
        companies,
        weights,
        book.rules,
        book.records,
        list(dict.fromkeys(book.limits)),
        readings,
        book.warnings,
        book.kept,
        book.parts,
        book.line_rules,
    )
