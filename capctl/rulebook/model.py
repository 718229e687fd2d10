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
from capctl.words import listing, suggestion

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
        _refuse_unknown_sectors(self.sectors)


def _refuse_unknown_sectors(names: Iterable[str]) -> None:
    for name in names:
        if gics.sector_of(name) is None:
            raise ValueError(f'"{name}" is not a GICS sector.{suggestion(name, gics.NAMES)}')


class Treatment(Cited, frozen=True):
    """How corporate actions reach the index between rebalances."""

    share_changes: Literal["divisor", "awf"] = "divisor"
    additions: Literal[
        "awf-1", "receivers-awf", "shared-awf", "interpolated", "replace", "wait"
    ] = "shared-awf"


class Tier(Strict, frozen=True):
    """Takes the largest companies that it admits, until the index has `up_to`."""

    who: Literal["any", "members"] = "any"
    rank: Count | None = None
    # Its rank at the same review a year before. One that had none passes.
    last_rank: Count | None = None
    up_to: Count | None = None

    def __post_init__(self) -> None:
        if not (self.rank or self.up_to or self.who == "members"):
            raise ValueError("a tier needs `rank` or `up_to`, or it would take every stock")

    def describe(self) -> str:
        who = "members" if self.who == "members" else "any" if self.rank else "the largest left"
        rank = f" in the top {self.rank}" if self.rank else ""
        last = f" that were in the top {self.last_rank} a year before" if self.last_rank else ""
        return who + rank + last


class Universe(Strict, frozen=True):
    """The stocks of the wider market that may join. A member stays eligible whatever it is."""

    exchanges: tuple[Literal["nasdaq", "nyse", "amex"], ...] = ()
    except_sectors: tuple[str, ...] = ()
    except_kinds: tuple[Literal["reit", "receipt", "spac"], ...] = ()
    listed_months: Annotated[int, msgspec.Meta(ge=0, le=120)] = 0

    def __post_init__(self) -> None:
        _refuse_unknown_sectors(self.except_sectors)


class Review(DatedRule, frozen=True):
    """A `[[selection]]`: how the rebalances in `months` choose the members, tier by tier."""

    take: Annotated[tuple[Tier, ...], msgspec.Meta(min_length=1)]
    months: Annotated[tuple[MonthNumber, ...], msgspec.Meta(min_length=1)] = tuple(range(1, 13))
    # With none, it chooses among the lines of the index's own market data.
    universe: Universe | None = None
    # The day of the ranking. With none, that is the reference date.
    ranked: str | None = None
    size: Literal["fmc", "market-cap"] | None = None

    def __post_init__(self) -> None:
        if self.ranked:
            parse_day_rule(self.ranked)
        if self.universe and self.size == "fmc":
            raise ValueError("the wider market tells no float, so a `universe` ranks by market cap")

    def describe(self) -> str:
        tiers = [
            each.describe() + (f", up to {each.up_to}" if each.up_to else "") for each in self.take
        ]
        size = "market cap" if self.universe or self.size == "market-cap" else "FMC"
        said = f"rank by {size} on the {self.ranked or 'reference date'}, and take in turn: "
        said += f"{'; '.join(tiers)}."
        if universe := self.universe:
            where = listing(map(str.upper, universe.exchanges), last="or") or "any exchange"
            said += f" A stock may join if it is on {where}"
            said += f" for {universe.listed_months} months" if universe.listed_months else ""
            barred = [*universe.except_sectors, *(f"{kind}s" for kind in universe.except_kinds)]
            said += f", but not {listing(barred, last='or')}." if barred else "."
        return said


class Sizing(DatedRule, frozen=True):
    """A `[[size]]`: a line's size is all the listed shares of its class, and not their float."""

    # No more than this many times its float counts.
    most_floats: Annotated[float, msgspec.Meta(ge=1, le=1000)] | None = None
    # The members under this weight share one AWF, so a fund's counts tell their listed shares.
    uncapped_below: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.0

    def describe(self) -> str:
        most = f", but at most {self.most_floats:g} times its float" if self.most_floats else ""
        return f"A line's size is the market cap of its listed class{most}."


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

    def as_review(self) -> Review:
        first = [Tier(rank=self.enter)] if self.enter else []
        kept = Tier("members", self.stay or self.count, up_to=self.count)
        return Review((*first, kept, Tier(up_to=self.count)), size=self.size)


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
    selection: tuple[Review, ...] = ()
    size: tuple[Sizing, ...] = ()

    def __post_init__(self) -> None:
        dated = (method.start for method in self.weighting if method.by_date)
        names = (name.upper() for each in self.index for name in (each.id, *each.aliases))
        scheduled, reviewed = (
            [
                f"{entry.start} and have month {number} in `months`"
                for entry in entries
                for number in dict.fromkeys(entry.months)
            ]
            for entries in (self.schedule, self.selection)
        )
        _refuse_repeats("weightings are named", (method.name for method in self.weighting))
        _refuse_repeats("weightings start in", dated)
        _refuse_repeats("schedules start in", scheduled)
        _refuse_repeats("secondary checks start in", (entry.start for entry in self.secondary))
        _refuse_repeats("selections start in", reviewed)
        _refuse_repeats("sizes start in", (entry.start for entry in self.size))
        if self.selection and any(each.select for each in self.index):
            raise ValueError("`select` and [[selection]] both choose the members: keep one")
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
