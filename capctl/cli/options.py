"""Options that mean the same in every command."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import click

from capctl.cli.command import ReadingOption

F = TypeVar("F", bound=Callable[..., Any])


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def complete_index(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    from capctl.rulebook import catalogue

    names = [name for name in catalogue.names() if name.lower().startswith(start.lower())]
    # A shell drops what does not begin as typed, and names are taken in any case.
    return [
        name if name.startswith(start) else start + name[len(start) :].lower() for name in names
    ]


def path(name: str, text: str, metavar: str = "FILE", **more: Any) -> Callable[[F], F]:
    return click.option(name, type=click.Path(), metavar=metavar, help=text, **more)


def value(name: str, metavar: str, text: str, **more: Any) -> Callable[[F], F]:
    """Return an option whose text `Request` will parse."""
    return click.option(name, metavar=metavar, help=text, **more)


def index(
    text: str = "An index such as XLK, a family such as select-sector, or all. Repeatable.",
) -> Callable[[F], F]:
    return click.option(
        "--index", multiple=True, metavar="NAME", shell_complete=complete_index, help=text
    )


def date(
    text: str = "The rebalance: 2025-03, 2025Q1, a day in that month, or next.",
    *,
    required: bool = True,
) -> Callable[[F], F]:
    return click.option("--date", metavar="MONTH", required=required, help=text)


def out(text: str) -> Callable[[F], F]:
    return together(
        path("--out", text, "PATH"),
        click.option(
            "--format",
            "format_",
            type=click.Choice(["csv", "parquet", "xlsx", "json"]),
            default="csv",
            help="The format of files written into a folder.  [default: csv]",
        ),
    )


def top(text: str, default: int = 10) -> Callable[[F], F]:
    return together(
        click.option(
            "--top", type=click.IntRange(0), metavar="N", help=f"{text}  [default: {default}]"
        ),
        click.option(
            "--all", "everything", is_flag=True, help="Show every row, in place of --top."
        ),
    )


def rows(top: int | None, everything: bool, default: int = 10) -> int | None:
    """Return how many rows --top and --all ask for. None means all."""
    return None if everything else default if top is None else top


data: Callable[[Any], Any] = path(
    "--data", "A folder of inputs, named as in the sample. Also $CAPCTL_DATA.", "DIR"
)
archive: Callable[[Any], Any] = path(
    "--archive", "A parent fund's daily holdings: a folder of files, or one table.", "PATH"
)
actions: Callable[[Any], Any] = path(
    "--actions", "Corporate actions and announced changes. Repeatable.", multiple=True
)
market: Callable[[Any], Any] = path(
    "--market",
    "Files about the wider market, or a folder of them: a screener's exports, or a total-market "
    "fund's holdings. Repeatable.",
    "PATH",
    multiple=True,
)
as_of: Callable[[Any], Any] = value(
    "--as-of", "DAY", "Use only the closes and holdings up to this day."
)
scale: Callable[[Any], Any] = value(
    "--scale",
    "TICKER=FMC",
    "One member's true float-adjusted market cap, such as NVDA=4.4tn. It turns a fund's share "
    "counts into the companies' own.",
)
announcements = together(
    path(
        "--announcements",
        "S&P's table of additions and deletions: the saved page, its text, or a spreadsheet. "
        "Repeatable.",
        "PATH",
        multiple=True,
    ),
    value(
        "--add",
        "TICKER[=FMC]",
        "A stock that joins, with its float-adjusted market cap and perhaps its sector: "
        "CIEN=24bn or CIEN=24bn,Energy. With --market, CIEN is enough. Repeatable.",
        multiple=True,
    ),
    value("--delete", "TICKER", "A stock that leaves. Repeatable.", multiple=True),
)
inputs = together(
    archive,
    path("--snapshot", "The constituents: a table, or a fund's holdings."),
    path(
        "--prices",
        "Daily closes, or one day's: a file or a folder. They override the snapshot's. Repeatable.",
        "PATH",
        multiple=True,
    ),
    actions,
    path(
        "--current",
        "The index today: a pro-forma, a folder of them, or a fund's holdings. Repeatable.",
        "PATH",
        multiple=True,
    ),
    market,
    path("--members", "The index's members, as a list of tickers."),
    data,
    as_of,
    scale,
    value("--tpv", "AMOUNT", "Select Industry's theoretical portfolio value, such as 12bn."),
)
own_rules: Callable[[Any], Any] = path(
    "--rules", "Your own rulebook, in place of the built-in rules."
)
rules = together(
    click.option(
        "--method", metavar="NAME", help="Use this version of the rules, whatever the date."
    ),
    own_rules,
)
shock: Callable[[Any], Any] = value(
    "--shock", "TICKER=+7%", "Move a company's price, as a scenario. Repeatable.", multiple=True
)
request: Callable[[Any], Any] = value(
    "--request",
    "DAY",
    "Run a secondary check on this day, where the rules make one only on request. Repeatable.",
    multiple=True,
)
report: Callable[[Any], Any] = path(
    "--report", "Also write a self-contained web page.", "FILE.html"
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
_reading = partial(click.option, cls=ReadingOption)
reading = together(
    as_json,
    click.option("--strict/--no-strict", help="Treat warnings as errors."),
    value(
        "--allow", "CODE", "Let warnings with this code pass --strict. Repeatable.", multiple=True
    ),
    _reading(
        "--column",
        multiple=True,
        metavar="FIELD=HEADER",
        help="Read a field from this column, as in ticker=Code. Write sector= to ignore a field, "
        "or prices.ticker=Name for one input alone. Repeatable.",
    ),
    _reading(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="The decimal mark, if the file does not show it.",
    ),
    _reading(
        "--date-order",
        type=click.Choice(["mdy", "dmy"]),
        help="How to read 03/04/2025, if the file does not show it.",
    ),
    _reading("--encoding", metavar="NAME", help="The code page of files that are not Unicode."),
    _reading(
        "--sheet", metavar="NAME", help="The sheet to read, where a workbook has several tables."
    ),
)
