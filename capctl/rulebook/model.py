"""What a rulebook may say. docs/rulebooks.md describes each key."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, TypeVar

import msgspec

from capctl import gics
from capctl.rulebook.schedule import parse_day_rule
from capctl.weighting.limits import Evidence, Limit, Limits, Strict
from capctl.weighting.steps import AnyStep
from capctl.words import suggestion

Month = Annotated[str, msgspec.Meta(pattern=r"^[12]\d{3}-(0[1-9]|1[0-2])\Z")]
Name = Annotated[str, msgspec.Meta(min_length=1, max_length=200)]
MonthNumber = Annotated[int, msgspec.Meta(ge=1, le=12)]

EARLIEST = "1990-01"


class Cited(Strict, frozen=True, kw_only=True):
    evidence: Evidence | None = None
    source: str = ""
    assumes: tuple[str, ...] = ()


class Dated(Cited, frozen=True, kw_only=True):
    """A rule that holds from one rebalance until the next entry of its kind."""

    start: Month = msgspec.field(default=EARLIEST, name="from")


class Method(Dated, frozen=True):
    name: Name
    steps: tuple[AnyStep, ...]
    by_date: bool = True
    daily_trigger: tuple[Limit, ...] = ()


class Schedule(Dated, frozen=True):
    reference: str
    effective: str
    proforma: str | None = None
    review: str = "last session of previous month"
    months: Annotated[tuple[MonthNumber, ...], msgspec.Meta(min_length=1)] = (3, 6, 9, 12)

    def __post_init__(self) -> None:
        for rule in (self.reference, self.effective, self.proforma or self.reference, self.review):
            parse_day_rule(rule)


class Secondary(Dated, frozen=True):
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


class Sectors(Dated, frozen=True):
    sectors: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]

    def __post_init__(self) -> None:
        for name in self.sectors:
            if gics.sector_of(name) is None:
                raise ValueError(f'"{name}" is not a GICS sector.{suggestion(name, gics.NAMES)}')


class Treatment(Cited, frozen=True):
    """How corporate actions reach the index between rebalances."""

    share_changes: Literal["divisor", "awf"] = "divisor"
    additions: Literal["awf-1", "shared-awf", "replace", "wait"] = "shared-awf"


class Definition(Dated, frozen=True):
    id: Name
    name: str = ""
    aliases: tuple[Name, ...] = ()
    note: str = ""
    parents: tuple[Name, ...] = ()
    except_parents: tuple[Name, ...] = ()
    members: tuple[Sectors, ...] = ()
    tickers: tuple[Name, ...] = ()
    own_members: bool = False
    first_steps: tuple[AnyStep, ...] = ()

    def __post_init__(self) -> None:
        _refuse_repeats("`members` entries start in", (entry.start for entry in self.members))


class Rulebook(Strict, frozen=True):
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
        _refuse_repeats("weightings are named", (method.name for method in self.weighting))
        _refuse_repeats("weightings start in", dated)
        _refuse_repeats("schedules start in", (entry.start for entry in self.schedule))
        _refuse_repeats("secondary checks start in", (entry.start for entry in self.secondary))
        _refuse_repeats("indices are named", names)
        if not any(method.by_date for method in self.weighting):
            raise ValueError("every weighting has `by_date = false`, so none is ever in force")


def _refuse_repeats(what: str, values: Iterable[str]) -> None:
    for value, times in Counter(values).items():
        if times > 1:
            raise ValueError(f"{times} {what} {value}")


D = TypeVar("D", bound=Dated)


def in_force(entries: Iterable[D], month: str) -> D | None:
    started = [entry for entry in entries if entry.start <= month]
    return max(started, key=lambda entry: entry.start, default=None)
