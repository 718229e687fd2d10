"""What a run is asked to do: its options, checked once for the command line and the API alike."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from capctl.errors import InputError
from capctl.options import values
from capctl.rulebook.catalogue import EVERY
from capctl.rulebook.schedule import Calendar
from capctl.tables.reader import Source


@dataclass(frozen=True)
class Request:
    """Each field is the option of that name, annotated with the function that parses it."""

    index: Annotated[Sequence[str], values.texts] = ()
    date: Annotated[str | None, str] = None
    method: Annotated[str | None, str] = None
    rules: Annotated[str | os.PathLike[str] | None, values.source] = None

    snapshot: Annotated[Source | None, values.source] = None
    archive: Annotated[Source | None, values.source] = None
    prices: Annotated[Sequence[Source], values.sources] = ()
    actions: Annotated[Sequence[Source], values.sources] = ()
    current: Annotated[Sequence[Source], values.sources] = ()
    market: Annotated[Sequence[Source], values.sources] = ()
    announcements: Annotated[Sequence[Source], values.sources] = ()
    members: Annotated[Source | None, values.source] = None
    data: Annotated[str | os.PathLike[str] | None, values.source] = None
    # The settings file from which some of these options came.
    config: Annotated[str | os.PathLike[str] | None, values.source] = None
    # The files that are a command's own arguments, such as the two that `verify` compares.
    subjects: Annotated[Sequence[Source], values.sources] = ()

    as_of: Annotated[datetime.date | None, values.day] = None
    scale: Annotated[Mapping[str, float], values.scale] = field(default_factory=dict)
    tpv: Annotated[float | None, values.dollars] = None
    add: Annotated[Mapping[str, values.Addition], values.additions] = field(default_factory=dict)
    delete: Annotated[Sequence[str], values.tickers] = ()
    shock: Annotated[Mapping[str, float], values.shocks] = field(default_factory=dict)
    fund_size: Annotated[Mapping[str, float], values.fund_sizes] = field(default_factory=dict)
    odds: Annotated[bool, bool] = False
    since: Annotated[datetime.date | Source | None, values.day_or_source] = None
    ticker: Annotated[Sequence[str], values.tickers] = ()
    reach: Annotated[float, values.fraction] = 0.5

    start: Annotated[datetime.date | None, values.day] = None
    end: Annotated[datetime.date | None, values.day] = None
    on: Annotated[datetime.date | Literal["last"] | None, values.day_or_last] = None
    request: Annotated[Sequence[datetime.date], values.days] = ()
    base_level: Annotated[float, values.level] = 1000.0
    withholding: Annotated[float, values.fraction] = 0.3
    limits: Annotated[str | None, str.lower] = None
    tolerance: Annotated[float, values.points] = 0.01
    common: Annotated[bool, bool] = False

    column: Annotated[Mapping[str, str], values.headers] = field(default_factory=dict)
    decimal: Annotated[Literal["point", "comma"] | None, values.one_of("point", "comma")] = None
    date_order: Annotated[Literal["mdy", "dmy"] | None, values.one_of("mdy", "dmy")] = None
    encoding: Annotated[str | None, values.encoding] = None
    sheet: Annotated[str | None, str] = None
    strict: Annotated[bool, bool] = False
    allow: Annotated[frozenset[str], values.codes] = frozenset()

    @classmethod
    def of(cls, **given: Any) -> "Request":
        """Parse and check each option. None stands for one that is not given."""
        parsers = {name: kind.__metadata__[0] for name, kind in cls.__annotations__.items()}
        parsed = {}
        for name, value in given.items():
            try:
                if value is not None:
                    parsed[name] = parsers[name](value)
            except InputError as error:
                option = "" if name == "subjects" else f"--{name.replace('_', '-')}: "
                raise InputError(f"{option}{error}") from None
        return cls(**parsed)

    def __post_init__(self) -> None:
        if self.archive is not None and self.snapshot is not None:
            raise InputError("--archive and --snapshot both give the constituents. Give one.")

    @property
    def wants_every_index(self) -> bool:
        return EVERY in (name.strip().lower() for each in self.index for name in each.split(","))

    def close_to_test(self, calendar: Calendar) -> datetime.date | None:
        """Return the day that --on names."""
        if self.on == "last":
            return calendar.on_or_before(datetime.date.today() - datetime.timedelta(1))
        return self.on
