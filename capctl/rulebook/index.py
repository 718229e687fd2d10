"""One index, with the rules and dates that apply to it in each month."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, wraps
from typing import TypeVar

from capctl import gics
from capctl.errors import InputError
from capctl.notices import Notices
from capctl.rulebook.calendars import load_calendar
from capctl.rulebook.model import (
    Definition,
    Method,
    Review,
    Rulebook,
    Secondary,
    SectorRule,
    Sizing,
    Treatment,
    in_force,
)
from capctl.rulebook.schedule import (
    Calendar,
    first_day,
    month_of,
    parse_month,
    resolve,
    shift_month,
)
from capctl.weighting.book import Step
from capctl.weighting.gates import EqualWeight
from capctl.words import listing

K = TypeVar("K")
T = TypeVar("T")


@dataclass(frozen=True)
class Dates:
    """One rebalance's dates. Changes take effect after the close of an effective date."""

    month: str
    review_date: date
    reference_date: date
    proforma_date: date
    eve_check_date: date | None
    effective_date: date
    first_open: date
    secondary_check_date: date | None
    secondary_effective_date: date | None


def _remembered(ask: Callable[["Index", K], T]) -> Callable[["Index", K], T]:
    """Cache a method's result for each month or day, since a run asks for it many times."""
    slot = f"_{ask.__name__}_answers"

    @wraps(ask)
    def answer(index: "Index", when: K) -> T:
        known: dict[K, T] = index.__dict__.setdefault(slot, {})
        if when not in known:
            known[when] = ask(index, when)
        return known[when]

    return answer


@dataclass(frozen=True)
class Index:
    definition: Definition
    rulebook: Rulebook
    chosen_method: Method | None = None
    # Whether the user's rulebook replaced the rules of this built-in index.
    overruled: bool = False
    # Whether the user named its family, and not the index itself.
    via_family: bool = False
    # The name of the user's rulebook, if one was given.
    rules_file: str = ""

    @property
    def id(self) -> str:
        return self.definition.id

    @property
    def name(self) -> str:
        return self.definition.name or self.id

    @property
    def label(self) -> str:
        """Its code, with the rules that stand in for its own, if any do."""
        rules = (
            self.chosen_method.name if self.chosen_method else self.overruled and self.rules_file
        )
        return f"{self.id} under {rules}" if rules else self.id

    @property
    def title(self) -> str:
        """Its heading, which says so if the user's rules have replaced its own."""
        rules = f", under the rules of {self.rules_file}" if self.overruled else ""
        return f"{self.id}  {self.name}{rules}"

    @property
    def names(self) -> set[str]:
        return {name.upper() for name in (self.id, *self.definition.aliases)}

    @cached_property
    def treatment(self) -> Treatment:
        return self.rulebook.actions or Treatment()

    @property
    def selection(self) -> bool:
        """Whether it chooses its members by rank, among the lines of its market data."""
        own = (each for each in self.rulebook.selection if not each.universe)
        return bool(self.definition.select or any(own))

    @_remembered
    def review(self, month: str) -> Review | None:
        """Return the rule by which this month's rebalance chooses the members, if it does."""
        if select := self.definition.select:
            return select.as_review()
        entries = (each for each in self.rulebook.selection if int(month[5:]) in each.months)
        return in_force(entries, month)

    def ranking_day(self, month: str) -> date | None:
        """Return the day on which a rebalance ranks stocks, unless that is its reference date."""
        review = self.review(month)
        return resolve(review.ranked, month, self.calendar) if review and review.ranked else None

    def last_years_ranking_day(self, month: str) -> date:
        """Return the day of the ranks at the same review a year before, even before its rules."""
        before = shift_month(month, -12)
        review = self.review(before) or self.review(month)
        rule = review.ranked if review and review.ranked else "last session of previous month"
        return resolve(rule, before, self.calendar)

    def weighs_by_own_fund(self, month: str) -> bool:
        """Return whether it can be weighted from its own fund's file, with no parent's.

        That holds if its weights do not go by FMC, or if its sizes are whole market caps.
        """
        is_equal = any(isinstance(step, EqualWeight) for step in self.steps(month))
        return self.definition.own_members and (is_equal or self.sizing(month) is not None)

    def sizing(self, month: str) -> Sizing | None:
        """Return how the index measures a line, if that is not by its FMC."""
        return in_force(self.rulebook.size, month)

    @cached_property
    def calendar(self) -> Calendar:
        return load_calendar(self.rulebook.calendar or "XNYS")

    @cached_property
    def first_month(self) -> str:
        """Return the month of the first rebalance that has members, a schedule and a method."""
        dated = [method for method in self.rulebook.weighting if method.by_date]
        kinds = (self.rulebook.schedule, dated, self.definition.members, [self.definition])
        month = max(min(entry.start for entry in entries) for entries in kinds if entries)
        while not self._scheduled(month):
            month = shift_month(month, 1)
        return month

    @cached_property
    def first_day(self) -> date:
        """Return the earliest day on which a run can start: the base date, where that is known."""
        base, start = self.definition.base, first_day(self.first_month)
        if base is None:
            return start
        earliest = date.fromordinal(self.calendar.ordinals[0])
        day = max(base.day or earliest, earliest)
        return self.calendar.on_or_before(day) if day < start else start

    def _scheduled(self, month: str) -> bool:
        return self.rulebook.schedule_of(month) is not None

    def rebalances_in(self, month: str) -> bool:
        return month >= self.first_month and self._scheduled(month)

    @_remembered
    def month_after(self, month: str) -> str:
        month = max(shift_month(month, 1), self.first_month)
        return month if self._scheduled(month) else self.month_after(month)

    @_remembered
    def month_before(self, month: str) -> str | None:
        if month <= self.first_month:
            return None
        month = shift_month(month, -1)
        return month if self._scheduled(month) else self.month_before(month)

    @_remembered
    def upcoming(self, day: date) -> Dates:
        """Return the dates of the first rebalance whose effective date is `day` or later."""
        dates = self.dates(self.month_after(shift_month(month_of(day), -1)))
        while dates.effective_date < day:
            dates = self.dates(self.month_after(dates.month))
        return dates

    @_remembered
    def month_in_force(self, day: date) -> str:
        """Return the month of the rebalance whose rules apply during the session `day`."""
        return self.month_before(self.upcoming(day).month) or self.first_month

    def month(self, when: str, today: date | None = None) -> str:
        """Return the month of the rebalance that a --date names."""
        if when.strip().lower() == "next":
            return self.upcoming(today or date.today()).month
        month = parse_month(when)
        if month < self.first_month:
            raise InputError(
                f"{self.id} has no rebalance in {month}. Its first is {self.first_month}."
            )
        if not self._scheduled(month):
            nearest = listing(filter(None, (self.month_before(month), self.month_after(month))))
            raise InputError(f"{self.id} has no rebalance in {month}. The nearest are {nearest}.")
        return month

    @_remembered
    def dates(self, month: str) -> Dates:
        schedule, calendar = self.rulebook.schedule_of(month), self.calendar.continued
        assert schedule is not None
        reference = resolve(schedule.reference, month, calendar)
        effective = resolve(schedule.effective, month, calendar)
        if reference > effective:
            raise InputError(
                f"{self.id}'s schedule puts the reference date, {reference}, "
                f"after the effective date, {effective}."
            )
        secondary = self.secondary(month)
        tested = None
        if secondary and not secondary.on_request:
            tested = resolve(secondary.test_day, month, calendar)
        eve = calendar.shift(effective, -1)
        return Dates(
            month=month,
            review_date=resolve(schedule.review, month, calendar),
            reference_date=reference,
            proforma_date=resolve(schedule.proforma or schedule.reference, month, calendar),
            eve_check_date=eve if self.method(month).daily_trigger and eve > reference else None,
            effective_date=effective,
            first_open=calendar.shift(effective, 1),
            secondary_check_date=tested,
            secondary_effective_date=calendar.shift(tested, 1) if tested else None,
        )

    @_remembered
    def method(self, month: str) -> Method:
        dated = (method for method in self.rulebook.weighting if method.by_date)
        method = self.chosen_method or in_force(dated, month)
        assert method is not None
        return method

    @_remembered
    def steps(self, month: str) -> tuple[Step, ...]:
        steps, number = self.steps_of(self.method(month)), int(month[5:])
        return tuple(step for step in steps if not step.months or number in step.months)

    def steps_of(self, method: Method) -> list[Step]:
        """Return the index's own first steps that go with a method, and then the method's."""
        steps = (*self.definition.first_steps, *method.steps)
        return [step for step in steps if not step.methods or method.name in step.methods]

    @_remembered
    def needs(self, month: str) -> set[str]:
        return {need for step in self.steps(month) for need in step.needs}

    def has_ownership_cap(self, month: str) -> bool:
        return any(getattr(step, "ownership", None) for step in self.steps(month))

    @_remembered
    def secondary(self, month: str) -> Secondary | None:
        return in_force(self.rulebook.secondary, month)

    def sectors(self, month: str) -> list[str]:
        """Return the sectors that the index holds after this month's rebalance."""
        return _sector_names(in_force(self.definition.members, month))

    def is_cut_from(self, other: "Index") -> bool:
        """Return whether every member of this index is also a member of `other`."""
        ours, theirs = self.definition, other.definition
        if theirs.own_members or theirs.except_parents or other.selection:
            return False
        within = not theirs.parents or set() < set(ours.parents) <= set(theirs.parents)
        sectors = set(self.sectors_on(date.max))
        return within and (not theirs.members or set() < sectors <= set(other.sectors_on(date.max)))

    def sectors_on(self, session: date) -> list[str]:
        """Return the sectors that the index holds during a session."""
        begun = [entry for day, entry in self._sector_changes if day <= session]
        return _sector_names(begun[-1] if begun else None)

    @property
    def sector_change_days(self) -> list[date]:
        """Return the first session after each change of sectors."""
        return [day for day, _ in self._sector_changes if day != date.min]

    @cached_property
    def _sector_changes(self) -> list[tuple[date, SectorRule]]:
        """Return each sector rule with its first session. The opening rule has `date.min`."""
        changes: list[tuple[date, SectorRule]] = []
        for entry in sorted(self.definition.members, key=lambda each: each.start):
            if changes and entry.after:
                day = self.calendar.shift(entry.after, 1)
            elif changes and entry.start > self.first_month:
                day = self.dates(self.month_after(shift_month(entry.start, -1))).first_open
            else:
                day = date.min
            changes.append((day, entry))
        return changes


def _sector_names(entry: SectorRule | None) -> list[str]:
    return [gics.sector_of(name) or name for name in entry.sectors] if entry else []


def rebalances(
    indices: Sequence[Index],
    when: str | None,
    year: int | None = None,
    notices: Notices | None = None,
    today: Callable[[Index], date | None] = lambda index: None,
) -> list[tuple[Index, Dates]]:
    """Return each index with the dates of every rebalance that --date or --year names.

    An index that was asked for as part of a family is skipped, with a note, if it had not begun.
    """
    if (when is None) == (year is None):
        raise InputError("Give either --date or --year, such as --date 2025-03.")
    found, refusals = [], []
    for index in indices:
        months = [
            month for at in range(1, 13) if year and index.rebalances_in(month := f"{year}-{at:02}")
        ]
        day = today(index)
        try:
            months = months or [index.month(when if when is not None else f"{year}-12", day)]
        except InputError as refusal:
            refusals.append((index, refusal))
        found += [(index, index.dates(month)) for month in months]
    for index, dates in found:
        # Refuse a rebalance past the calendar's end, where holidays are not known.
        index.calendar.on_or_before(dates.first_open)
    for index, error in refusals:
        if not found or not index.via_family:
            raise error
        (notices or Notices()).note(str(error))
    return found
