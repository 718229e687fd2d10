"""Run a method's steps on a book, check the outcome, and freeze it as a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from capctl.arrays import Floats, Texts
from capctl.errors import InfeasibleError
from capctl.weighting.book import Book, Record, Step
from capctl.weighting.companies import Companies
from capctl.weighting.limits import SLACK, Limit, Reading, above
from capctl.words import listing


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
    def members(self) -> set[str]:
        return set(self.companies.names.tolist())

    @cached_property
    def bound(self) -> set[tuple[str, str]]:
        """Each company or line that a rule binds, with the rule."""
        rows = self.rules.nonzero()
        pairs = [*zip(self.companies.names[rows].tolist(), self.rules[rows].tolist(), strict=True)]
        if self.line_rules is not None:
            pairs += zip(self.companies.lines.ticker, self.line_rules, strict=True)
        return {(name, f"bound by {rule}") for name, rule in pairs if rule}

    @cached_property
    def facts(self) -> set[tuple[str, str]]:
        return {fact for record in self.records for fact in record.facts}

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


def weigh(steps: Sequence[Step], companies: Companies, start: Floats | None = None) -> Weighting:
    """Run the steps from FMC weights, or from `start`, then check the total and every limit."""
    book = Book(companies, companies.fmc if start is None else start)
    for step in steps:
        if not book.stopped:
            book.run(step)
    book.require_whole()
    weights, readings = book.weights, book.readings()
    for ceiling in book.ceilings:
        if weights[ceiling.members].sum() > ceiling.limit - SLACK:
            book.rules[ceiling.members & (book.rules == "")] = "industry-cap"
    broken = [str(reading) for reading in readings if reading.breached]
    if book.own_caps is not None:
        readings.append(Reading("most used of an own cap", (weights / book.own_caps).max(), 1.0))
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
