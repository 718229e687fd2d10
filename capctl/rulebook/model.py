"""The tables and keys of a rulebook file. docs/rulebooks.md describes each one."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Literal, TypeVar

import msgspec

from capctl import gics
from capctl.rulebook.schedule import month_of, parse_day_rule
from capctl.weighting.limits import Count, Evidence, Limit, Limits, MonthNumber, Strict
from capctl.weighting.steps import AnyStep
from capctl.words import suggestion

Month = Annotated[str, msgspec.Meta(pattern=r"^[12]\d{3}-(0[1-9]|1[0-2])\Z")]
Name = Annotated[str, msgspec.Meta(min_length=1, max_length=200)]

EARLIEST = "1990-01"


class Cited(Strict, frozen=True, kw_only=True):
    """A rule with its evidence, its source, and what we assume about it."""

    evidence: Evidence | None = None
    source: str = ""
    assumes: tuple[str, ...] = ()


class DatedRule(Cited, frozen=True, kw_only=True):
    """A rule that holds from one rebalance until the next entry of its kind."""

    start: Month = msgspec.field(default=EARLIEST, name="from")


class Method(DatedRule, frozen=True):
    """A weighting method. With `by_date` false, only --method selects it."""

    name: Name
    steps: tuple[AnyStep, ...]
    by_date: bool = True
    daily_trigger: tuple[Limit, ...] = ()


class Schedule(DatedRule, frozen=True):
    """The dates of the rebalances in `months`. Entries with the same `from` apply together."""

    reference: str
    effective: str
    proforma: str | None = None
    review: str = "last session of previous month"
    months: Annotated[tuple[MonthNumber, ...], msgspec.Meta(min_length=1)] = (3, 6, 9, 12)

    def __post_init__(self) -> None:
        for rule in (self.reference, self.effective, self.proforma or self.reference, self.review):
            parse_day_rule(rule)


class Secondary(DatedRule, frozen=True):
    """A test near quarter end. A breach reweights after the next session's close."""

    test_day: str
    trigger: Limits
    starts_from: Literal["fmc", "current", "rebalance"] = "fmc"

    def __post_init__(self) -> None:
        if not self.on_request:
            parse_day_rule(self.test_day)

    @property
    def on_request(self) -> bool:
        return self.test_day == "on request"


class SectorRule(DatedRule, frozen=True):
    """The GICS sectors that an index holds."""

    sectors: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    # The close after which the sectors change, if they do not change with a rebalance.
    after: date | None = None

    def __post_init__(self) -> None:
        if self.after and month_of(self.after) > self.start:
            raise ValueError(f"`from` must name the first rebalance on or after {self.after}")
        for name in self.sectors:
            if gics.sector_of(name) is None:
                raise ValueError(f'"{name}" is not a GICS sector.{suggestion(name, gics.NAMES)}')


class Treatment(Cited, frozen=True):
    """How corporate actions reach the index between rebalances."""

    share_changes: Literal["divisor", "awf"] = "divisor"
    additions: Literal["awf-1", "receivers-awf", "shared-awf", "replace", "wait"] = "shared-awf"


class Selection(Cited, frozen=True):
    """Take the `count` largest companies. Between ranks `enter` and `stay`, members come first."""

    count: Count
    enter: Count | None = None
    stay: Count | None = None
    size: Literal["fmc", "market-cap"] = "fmc"

    def __post_init__(self) -> None:
        if (self.enter or 0) > self.count:
            raise ValueError("`enter` must not be above `count`")
        if (self.stay or self.count) < self.count:
            raise ValueError("`stay` must not be below `count`")
        if self.enter and not self.stay:
            raise ValueError("`enter` needs `stay`, the lowest rank at which a member is kept")


class Base(Strict, frozen=True):
    """The published level's first value: on a `day`, or as the average over a `period`."""

    value: Annotated[float, msgspec.Meta(gt=0, le=1e12)]
    day: date | None = None
    period: Name | None = None

    def __post_init__(self) -> None:
        if (self.day is None) == (self.period is None):
            raise ValueError("a base needs either `day` or `period`")


class Definition(DatedRule, frozen=True):
    """One index: its names, and which lines are its members."""

    id: Name
    name: str = ""
    aliases: tuple[Name, ...] = ()
    note: str = ""
    parents: tuple[Name, ...] = ()
    except_parents: tuple[Name, ...] = ()
    members: tuple[SectorRule, ...] = ()
    tickers: tuple[Name, ...] = ()
    own_members: bool = False
    first_steps: tuple[AnyStep, ...] = ()
    select: Selection | None = None
    base: Base | None = None

    def __post_init__(self) -> None:
        _refuse_repeats("`members` entries start in", (entry.start for entry in self.members))


class Rulebook(Strict, frozen=True):
    """A family of indices, and the dated rules that they share."""

    weighting: Annotated[tuple[Method, ...], msgspec.Meta(min_length=1)]
    format: Literal[1] = 1
    family: str = ""
    title: str = ""
    calendar: Name | None = None
    index: tuple[Definition, ...] = ()
    schedule: tuple[Schedule, ...] = ()
    secondary: tuple[Secondary, ...] = ()
    actions: Treatment | None = None

    def __post_init__(self) -> None:
        dated = (method.start for method in self.weighting if method.by_date)
        names = (name.upper() for each in self.index for name in (each.id, *each.aliases))
        scheduled = (
            f"{entry.start} and have month {number} in `months`"
            for entry in self.schedule
            for number in dict.fromkeys(entry.months)
        )
        _refuse_repeats("weightings are named", (method.name for method in self.weighting))
        _refuse_repeats("weightings start in", dated)
        _refuse_repeats("schedules start in", scheduled)
        _refuse_repeats("secondary checks start in", (entry.start for entry in self.secondary))
        _refuse_repeats("indices are named", names)
        if not any(method.by_date for method in self.weighting):
            raise ValueError("every weighting has `by_date = false`, so none is ever in force")

    def schedule_of(self, month: str) -> Schedule | None:
        """Return the schedule that dates this month's rebalance, or None if there is none."""
        latest = in_force(self.schedule, month)
        for entry in self.schedule:
            if latest and entry.start == latest.start and int(month[5:]) in entry.months:
                return entry
        return None


def _refuse_repeats(what: str, values: Iterable[str]) -> None:
    for value, times in Counter(values).items():
        if times > 1:
            raise ValueError(f"{times} {what} {value}")


D = TypeVar("D", bound=DatedRule)


def in_force(entries: Iterable[D], month: str) -> D | None:
    """Return the entry with the latest start that is not after `month`, if there is one."""
    started = [entry for entry in entries if entry.start <= month]
    return max(started, key=lambda entry: entry.start, default=None)
