"""The weights that steps work on, and the record of what each step did."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np

from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.errors import InfeasibleError
from capctl.weighting.companies import Companies
from capctl.weighting.kernel import fill
from capctl.weighting.limits import (
    Evidence,
    GroupLimit,
    Limit,
    MonthNumber,
    Reading,
    Strict,
    exceeds,
)
from capctl.weighting.stacks import Figure, add_up, first, holds
from capctl.words import count, listing, percent, rate

UNITS = {"company": "companies", "line": "lines"}

# A subject and its state. In a stack, a company is named once for each path, since ranks differ.
Fact = tuple[str | Texts, str]


@dataclass
class Record:
    """What one step did. The `rule` column, --explain, headroom and the report all read this."""

    rule: "Step"
    before: Floats
    after: Floats
    sentences: list[str] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    # The yes-or-no decisions taken. Other facts mean another outcome.
    facts: list[Fact] = field(default_factory=list)
    # The triggers tested, on the weights that the step began with.
    tests: list[Reading] = field(default_factory=list)

    @property
    def step(self) -> str:
        return self.rule.name


@dataclass(frozen=True)
class Ceiling:
    """A set of companies that no later step may lift past a total."""

    label: str
    members: Mask
    limit: float
    # The most that any one of them may have.
    each: float = 1.0


class Step(Strict, frozen=True, tag_field="step", kw_only=True):
    evidence: Evidence | None = None
    # The rebalances in which the step runs; if none is named, all.
    months: tuple[MonthNumber, ...] = ()
    # The weightings that one of an index's first steps goes with; if none is named, all.
    methods: tuple[str, ...] = ()

    # The snapshot columns and options that the step cannot do without.
    needs: ClassVar[frozenset[str]] = frozenset()
    # Whether `repeat` runs it again. A step that sets the starting point is run once.
    repeatable: ClassVar[bool] = True

    @property
    def by_line(self) -> bool:
        return False

    @property
    def reads_lines(self) -> bool:
        """Whether it needs to know each company's share classes."""
        return self.by_line

    @property
    def name(self) -> str:
        return str(self.__struct_config__.tag)

    @abstractmethod
    def describe(self) -> str:
        """The rule in words."""

    @abstractmethod
    def apply(self, book: "Book") -> None:
        """Change the book's weights, and tell it what was done and which limits must now hold."""


class UnitStep(Step, frozen=True, kw_only=True):
    """A step that can count a company's share classes apart."""

    by: Literal["company", "line"] = "company"

    @property
    def by_line(self) -> bool:
        return self.by == "line"

    @property
    def units(self) -> str:
        return UNITS[self.by]


class Book:
    """Company weights on their way through a method's steps, for one path or a stack of them."""

    def __init__(self, companies: Companies, start: Floats, unit: str = "company") -> None:
        self.companies, self.unit = companies, unit
        self.weights: Floats = start / start.sum(axis=0)
        self.rules: Texts = np.full(len(start), "", dtype=object)
        self.records: list[Record] = []
        self.limits: list[Limit] = []
        self.ceilings: list[Ceiling] = []
        # Set by a step that goes by line: each line's part of its company's weight, and its rule.
        self.parts: Floats | None = None
        self.line_rules: Texts | None = None
        self.line_limits: list[Limit] = []
        self.own_caps: Floats | None = None
        self.warnings: list[str] = []
        self.stopped = False
        self.kept = False

    def run(self, step: Step) -> None:
        before, self.weights = self.weights, self.weights.copy()
        self.records.append(record := Record(step, before, before))
        if step.by_line:
            self._run_by_line(step)
        else:
            step.apply(self)
        if record is self.record:
            record.after = self.weights

    def _lines(self) -> tuple["Book", Ints, Ints]:
        """A book of the lines, with each one's row in `Companies.lines` and its company's rank."""
        lines, rows, owners = self.companies.by_line()
        parts = self.companies.lines.part if self.parts is None else self.parts
        book = Book(lines, self.weights[owners] * parts[rows], "line")
        book.records = self.records
        book.ceilings = [replace(each, members=each.members[owners]) for each in self.ceilings]
        book.rules = self.rules[owners]
        if self.line_rules is not None:
            book.rules = np.where(book.rules == "", self.line_rules[rows], book.rules)
        return book, rows, owners

    def _run_by_line(self, step: Step) -> None:
        self.require_whole()
        lines, rows, owners = self._lines()
        step.apply(lines)
        self.weights = add_up(lines.weights, owners)
        self.line_limits += lines.limits
        back = np.argsort(rows)
        self.parts = (lines.weights / self.weights[owners])[back]
        self.line_rules, self.rules[:] = lines.rules[back], ""

    def require_whole(self) -> None:
        """Refuse weights that do not total 100%."""
        if holds(np.abs(self.total() - 1) > 1e-9):
            raise InfeasibleError(
                f"the steps leave a total of {percent(first(self.total()))}. "
                "A step that holds weight back needs a `share-rest` step after it."
            )

    def readings(self) -> list[Reading]:
        """Every limit that the steps so far have set, against the weights as they stand."""
        readings = [self.read(limit) for limit in dict.fromkeys(self.limits)]
        if self.line_limits:
            lines = self._lines()[0]
            readings += map(lines.read, dict.fromkeys(self.line_limits))
        for ceiling in self.ceilings:
            readings.append(Reading.of(ceiling.label, self.total(ceiling.members), ceiling.limit))
        return readings

    def read(self, limit: Limit, weights: Floats | None = None) -> Reading:
        reading = limit.read(self.weights if weights is None else weights)
        if self.unit == "company":
            return reading
        return replace(reading, label=limit.label_by_line)

    def total(self, who: Mask | None = None) -> Figure:
        """Return the weight of these companies together, or of all."""
        total: Figure = (self.weights if who is None else self.weights[who]).sum(axis=0)
        return total

    @property
    def everyone(self) -> Mask:
        """A new mask of all the companies, which the caller may change."""
        return np.ones(len(self.weights), dtype=bool)

    @property
    def record(self) -> Record:
        return self.records[-1]

    def say(self, sentence: str) -> None:
        self.record.sentences.append(sentence)

    def decide(self, state: str, who: Mask) -> None:
        self.record.facts += [(name, state) for name in self.companies.names[who]]

    def test(self, limit: Limit, weights: Floats | None = None) -> Reading:
        """Read a limit on which the step will act, so that crossing it counts as an outcome."""
        weights = self.weights if weights is None else weights
        self.record.tests.append(reading := self.read(limit, weights))
        if isinstance(limit, GroupLimit):
            self.decide(limit.bound, limit.members(weights))
        if reading.breached:
            self.record.facts.append((reading.label, f"over {rate(reading.limit)}"))
        return reading

    def name(self, who: Mask) -> str:
        names = self.companies.names[who]
        return listing((names if names.ndim == 1 else names[:, 0]).tolist())

    def share(
        self,
        receivers: Mask,
        proportions: Floats,
        caps: float | Floats = 1.0,
        floors: Floats | None = None,
    ) -> None:
        """Give `receivers` all that the others leave: their floors, plus the rest in proportion."""
        caps = np.zeros(self.weights.shape) + caps
        for ceiling in self.ceilings:
            caps[ceiling.members] = np.minimum(caps[ceiling.members], ceiling.each)
        floors = np.zeros(caps.shape) if floors is None else np.minimum(floors, caps)
        proportions = proportions.copy()
        total = 1 - self.total(~receivers)

        def pour(amount: Figure, into: Mask) -> None:
            least, most = floors[into], caps[into]
            room = most - least
            added = fill(amount - least.sum(axis=0), proportions[into], room)
            self.weights[into] = np.where(added < room, least + added, most)

        free = receivers.copy()
        pour(total, free)
        while full := self._overflowing(free):
            inside = free & full.members
            free &= ~inside
            pour(full.limit - self.total(full.members & ~inside), inside)
            pour(1 - self.total(~free), free)
        if exceeds(1, self.total()):
            raise InfeasibleError(self._shortfall(receivers, caps))

    def _overflowing(self, free: Mask) -> Ceiling | None:
        for ceiling in self.ceilings:
            has_free = (free & ceiling.members).any()
            if has_free and exceeds(self.total(ceiling.members), ceiling.limit):
                return ceiling
        return None

    def _shortfall(self, receivers: Mask, caps: Floats) -> str:
        short = 1 - first(self.total())
        held = count(len(self.weights), self.unit)
        text = f"with {held}, {percent(short)} of the weight has nowhere to go"
        if not receivers.any():
            return f"{text}: none is small enough to receive it. The index needs more companies."
        cap = float(caps[receivers].min())
        text += f" once the {count(int(receivers.sum()))} that may receive it are at their caps"
        if self.ceilings:
            return f"{text} or their industry's. It needs more companies outside that industry."
        more = count(int(np.ceil(short / cap - 1e-9)), f"more small {self.unit}")
        needed = np.ceil((cap + short / receivers.sum()) * 1e4 - 1e-9) / 1e4
        return f"{text}. It would take {more}, or a cap of {percent(needed)} for {rate(cap)}."
