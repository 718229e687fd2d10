"""Every option, declared once. The command line, the API and the settings file are made from it.

`capctl --help` imports this, so it must import nothing that is slow to load.
"""

import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from capctl.errors import InputError, OptionError
from capctl.options import values

if TYPE_CHECKING:
    from capctl.rulebook.schedule import Calendar
    from capctl.tables.reader import Source

USUAL_ROWS = 10
_File = str | os.PathLike[str]
# A rulebook's file, or its tables.
Rules = _File | Mapping[str, Any]


@dataclass(frozen=True)
class Option:
    """How an option is typed, parsed and explained."""

    parse: Callable[[Any], Any]
    # What stands for its value in --help. A flag has nothing.
    metavar: str
    help: str
    many: bool = False
    # In a settings file, a path is taken from that file's folder.
    is_path: bool = False
    choices: tuple[str, ...] = ()
    required: bool = False
    # Whether a flag also has a --no- form, to overrule a settings file.
    negatable: bool = False
    # An "output" says what to show or write, so the API has none. Most runs need no "reading".
    group: Literal["run", "output", "reading"] = "run"
    # Its name after the two dashes, and any others that it has.
    name: str = ""
    aliases: tuple[str, ...] = ()
    # Its field in `Request`.
    field: str = ""

    @property
    def is_flag(self) -> bool:
        return self.parse is bool


def _flag(text: str, **more: Any) -> Option:
    return Option(bool, "", text, **more)


def _input(metavar: str, text: str, *, many: bool = False, **more: Any) -> Option:
    parse = values.sources if many else values.source
    return Option(parse, metavar, text, many=many, is_path=True, **more)


def _output(text: str) -> Option:
    return Option(str, "PATH", text, is_path=True, group="output")


def _choice(text: str, *choices: str, **more: Any) -> Option:
    return Option(values.one_of(*choices), "", text, choices=choices, **more)


@dataclass(frozen=True)
class Request:
    """What a run is asked to do. Each field is annotated with its option."""

    index: Annotated[
        Sequence[str],
        Option(
            values.texts,
            "NAME",
            "An index such as XLK, a family such as select-sector, or all.",
            many=True,
        ),
    ] = ()
    date: Annotated[
        str | None,
        Option(str, "MONTH", "The rebalance: 2025-03, 2025Q1, a day in that month, or next."),
    ] = None
    year: Annotated[int | None, Option(values.year, "YEAR", "Every rebalance of this year.")] = None
    method: Annotated[
        str | None, Option(str, "NAME", "Use this version of the rules, whatever the date.")
    ] = None
    rules: Annotated[
        Rules | None,
        Option(
            values.rulebook,
            "FILE",
            "Your own rulebook, in place of the built-in rules.",
            is_path=True,
        ),
    ] = None
    # `compare` takes up to two of these in place of `method` and `rules`.
    methods: Annotated[
        Sequence[str],
        Option(values.texts, "NAME", "A named rule version.", many=True, name="method"),
    ] = ()
    rulebooks: Annotated[
        Sequence[Rules],
        Option(
            values.rulebooks,
            "FILE",
            "A rulebook of your own.",
            many=True,
            is_path=True,
            name="rules",
        ),
    ] = ()

    downloads: Annotated[
        _File | None,
        _input(
            "DIR",
            "A folder of files as you downloaded them: funds' holdings, screeners, price "
            "histories and S&P's pages. Each index takes what it needs.",
        ),
    ] = None
    archive: Annotated[
        "Source | None",
        _input("PATH", "A parent fund's daily holdings: a folder of files, or one table."),
    ] = None
    snapshot: Annotated[
        "Source | None", _input("FILE", "The constituents: a table, or a fund's holdings.")
    ] = None
    prices: Annotated[
        Sequence["Source"],
        _input(
            "PATH",
            "Daily closes, or one day's: a file or a folder. They override the snapshot's.",
            many=True,
        ),
    ] = ()
    actions: Annotated[
        Sequence["Source"], _input("FILE", "Corporate actions and announced changes.", many=True)
    ] = ()
    current: Annotated[
        Sequence["Source"],
        _input(
            "PATH",
            "The index today: a pro-forma, a folder of them, or a fund's holdings.",
            many=True,
        ),
    ] = ()
    market: Annotated[
        Sequence["Source"],
        _input(
            "PATH",
            "Files about the wider market, or a folder of them: a screener's exports, or a "
            "total-market fund's holdings.",
            many=True,
        ),
    ] = ()
    announcements: Annotated[
        Sequence["Source"],
        _input(
            "PATH",
            "S&P's table of additions and deletions: the saved page, its text, or a spreadsheet.",
            many=True,
        ),
    ] = ()
    members: Annotated[
        "Source | None", _input("FILE", "The index's members, as a list of tickers.")
    ] = None
    data: Annotated[
        _File | None,
        _input("DIR", "A folder of inputs, named as in the sample. Also $CAPCTL_DATA."),
    ] = None
    config: Annotated[_File | None, _input("FILE", "Read options from this file.")] = None
    subjects: Annotated[
        Sequence["Source"], _input("FILE", "The files that are a command's arguments.", many=True)
    ] = ()

    as_of: Annotated[
        datetime.date | None,
        Option(values.day, "DAY", "Use only the closes and holdings up to this day."),
    ] = None
    max_age: Annotated[
        int | None,
        Option(
            values.sessions,
            "N",
            "Fail if the market data ends more than N sessions before today, or before --as-of.",
        ),
    ] = None
    scale: Annotated[
        Mapping[str, float],
        Option(
            values.scale,
            "TICKER=FMC",
            "One member's true float-adjusted market cap, such as NVDA=4.4tn. It turns a fund's "
            "share counts into the companies' own.",
        ),
    ] = field(default_factory=dict)
    tpv: Annotated[
        float | None,
        Option(
            values.dollars, "AMOUNT", "Select Industry's theoretical portfolio value, such as 12bn."
        ),
    ] = None
    add: Annotated[
        Mapping[str, values.Addition],
        Option(
            values.additions,
            "TICKER[=FMC]",
            "A stock that joins, with its float-adjusted market cap and perhaps its sector: "
            "CIEN=24bn or CIEN=24bn,Energy. With --market, CIEN is enough.",
            many=True,
        ),
    ] = field(default_factory=dict)
    delete: Annotated[
        Sequence[str], Option(values.tickers, "TICKER", "A stock that leaves.", many=True)
    ] = ()
    shock: Annotated[
        Mapping[str, float],
        Option(values.shocks, "TICKER=+7%", "Move a company's price, as a scenario.", many=True),
    ] = field(default_factory=dict)
    fund_size: Annotated[
        Mapping[str, float],
        Option(
            values.fund_sizes,
            "[INDEX=]AMOUNT",
            "List the trades of a fund this large, as in XLK=90bn. An amount with no index is for "
            "every other index.",
            many=True,
        ),
    ] = field(default_factory=dict)
    odds: Annotated[
        bool,
        _flag(
            "Give each weight's and trade's 80% range, and the chance of each outcome.",
            negatable=True,
        ),
    ] = False
    since: Annotated[
        "datetime.date | Source | None",
        Option(
            values.day_or_source,
            "DAY|FILE",
            "Show what changed since an earlier day's forecast, or since a stored pro-forma or a "
            "folder of them. Write last for the session before.",
            is_path=True,
        ),
    ] = None
    cash: Annotated[
        float | None,
        Option(
            values.amount_or_zero,
            "AMOUNT",
            "The cash to hold afterwards.  [default: what the fund has now]",
        ),
    ] = None
    min_trade: Annotated[
        float,
        Option(values.amount_or_zero, "AMOUNT", "The smallest order worth sending, such as 5k."),
    ] = 0.0
    reach: Annotated[
        float, Option(values.fraction, "RATE", "The largest move to try.  [default: 50%]")
    ] = 0.5

    start: Annotated[
        datetime.date | None,
        Option(values.day, "DAY", "The first close.  [default: the first in the inputs]"),
    ] = None
    end: Annotated[
        datetime.date | None,
        Option(values.day, "DAY", "The last close.  [default: the last in the inputs]"),
    ] = None
    benchmark: Annotated[
        str | None,
        Option(str, "INDEX", "Set each index against this one, under its built-in rules."),
    ] = None
    on: Annotated[
        datetime.date | Literal["last"] | None,
        Option(
            values.day_or_last,
            "DAY",
            "The close to test: 2025-04-08, today, or last for the last session before today.",
        ),
    ] = None
    request: Annotated[
        Sequence[datetime.date],
        Option(
            values.days,
            "DAY",
            "Run a secondary check on this day, where the rules make one only on request.",
            many=True,
        ),
    ] = ()
    base_level: Annotated[
        float, Option(values.level, "X", "The level at the first close.  [default: 1000]")
    ] = 1000.0
    withholding: Annotated[
        float,
        Option(values.fraction, "RATE", "The tax on dividends in the net return.  [default: 30%]"),
    ] = 0.3
    limits: Annotated[
        str | None, Option(str.lower, "LAW", "Test a legal limit: ric, ucits or ucits-index.")
    ] = None
    tolerance: Annotated[
        float,
        Option(
            values.points, "PP", "The largest gap allowed, in percentage points.  [default: 0.01]"
        ),
    ] = 0.01
    common: Annotated[bool, _flag("Compare only the lines in both files, scaled to 100%.")] = False
    foreign: Annotated[bool, _flag("Apply foreign-ownership limits, as for foreign users.")] = False
    one_line: Annotated[bool, _flag("Carry each company as one line, with all its shares.")] = False

    out: Annotated[str | None, _output("Write the result to a file or a folder.")] = None
    format: Annotated[
        str,
        _choice(
            "The format of files written into a folder.  [default: csv]",
            *("csv", "parquet", "xlsx", "json"),
            group="output",
        ),
    ] = "csv"
    trades: Annotated[str | None, _output("Write each fund's trades to a file or a folder.")] = None
    flows: Annotated[str | None, _output("Write all the funds' trades, netted by stock.")] = None
    events: Annotated[
        str | None, _output("Where the event log goes.  [default: beside the levels]")
    ] = None
    proformas: Annotated[str | None, _output("Also write the pro-forma of each reweighting.")] = (
        None
    )
    summary: Annotated[
        str | None, _output("Write each index's return, risk and turnover, by calendar year.")
    ] = None
    report: Annotated[
        Sequence[str],
        Option(
            values.texts,
            "FILE.html",
            "Also write a self-contained web page.",
            is_path=True,
            group="output",
        ),
    ] = ()
    top: Annotated[int | None, Option(values.rows, "N", "Show N rows.", group="output")] = None
    everything: Annotated[
        bool, _flag("Show every row, in place of --top.", name="all", group="output")
    ] = False
    explain: Annotated[
        bool, _flag("Show each step, and why each weight changes.", group="output")
    ] = False
    ticker: Annotated[
        Sequence[str],
        Option(
            values.tickers,
            "TICKER",
            "Follow this stock through every index of the run.",
            many=True,
            group="output",
        ),
    ] = ()
    export: Annotated[
        bool, _flag("Print the rulebook, to edit and give to --rules.", group="output")
    ] = False
    as_json: Annotated[bool, _flag("Print the result as JSON.", name="json", group="output")] = (
        False
    )

    strict: Annotated[bool, _flag("Treat warnings as errors.", negatable=True)] = False
    allow: Annotated[
        frozenset[str],
        Option(values.codes, "CODE", "Let warnings with this code pass --strict.", many=True),
    ] = frozenset()
    column: Annotated[
        Mapping[str, str],
        Option(
            values.headers,
            "FIELD=HEADER",
            "Read a field from this column, as in ticker=Code. Write sector= to ignore a field, "
            "or prices.ticker=Name for one input alone.",
            many=True,
            group="reading",
        ),
    ] = field(default_factory=dict)
    decimal: Annotated[
        Literal["point", "comma"] | None,
        _choice(
            "The decimal mark, if the file does not show it.", "point", "comma", group="reading"
        ),
    ] = None
    date_order: Annotated[
        Literal["mdy", "dmy"] | None,
        _choice(
            "How to read 03/04/2025, if the file does not show it.", "mdy", "dmy", group="reading"
        ),
    ] = None
    encoding: Annotated[
        str | None,
        Option(
            values.encoding, "NAME", "The code page of files that are not Unicode.", group="reading"
        ),
    ] = None
    sheet: Annotated[
        str | None,
        Option(
            str, "NAME", "The sheet to read, where a workbook has several tables.", group="reading"
        ),
    ] = None

    @classmethod
    def of(cls, **given: Any) -> "Request":
        """Parse and check each option. None stands for one that is not given."""
        parsed = {}
        for name, value in given.items():
            try:
                if value is not None:
                    parsed[name] = OPTIONS[name].parse(value)
            except InputError as error:
                if name == "subjects":
                    raise
                raise OptionError(OPTIONS[name].name, str(error)) from None
        return cls(**parsed)

    def __post_init__(self) -> None:
        if self.archive is not None and self.snapshot is not None:
            raise InputError("--archive and --snapshot both give the constituents. Give one.")

    @property
    def gives_constituents(self) -> bool:
        return any(each is not None for each in (self.archive, self.snapshot, self.data))

    @property
    def wants_next(self) -> bool:
        return str(self.date).strip().lower() == "next"

    @property
    def rows(self) -> int | None:
        """How many rows --top and --all ask for. None means all."""
        if self.everything:
            return None
        return USUAL_ROWS if self.top is None else self.top

    def close_to_test(self, calendar: "Calendar") -> datetime.date | None:
        """Return the day that --on names."""
        if self.on == "last":
            return calendar.on_or_before(datetime.date.today() - datetime.timedelta(1))
        return self.on


def _named(name: str, option: Option) -> Option:
    return replace(option, field=name, name=option.name or name.replace("_", "-"))


# By field.
OPTIONS = {
    name: _named(name, kind.__metadata__[0]) for name, kind in Request.__annotations__.items()
}
