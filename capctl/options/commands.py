"""Which options each command takes, and where one means something more exact there."""

from dataclasses import replace
from typing import Any

from capctl.options.request import OPTIONS, USUAL_ROWS, Option


def _usual(fields: str) -> list[Option]:
    return [OPTIONS[name] for name in fields.split()]


def _own(field: str, text: str, **changes: Any) -> Option:
    return replace(OPTIONS[field], help=text, **changes)


def _out(text: str) -> list[Option]:
    return [_own("out", text), OPTIONS["format"]]


def _top(text: str) -> list[Option]:
    return [_own("top", f"{text}  [default: {USUAL_ROWS}]"), OPTIONS["everything"]]


_QUARTER = [OPTIONS["index"], replace(OPTIONS["date"], required=True)]
_INPUTS = _usual(
    "downloads archive snapshot prices actions current market members data as_of max_age scale tpv"
)
_CHANGES = _usual("announcements add delete")
_READING = _usual("as_json strict allow column decimal date_order encoding sheet")
_MOVERS = _top("Show the N biggest movers, as well as the capped lines.")

COMMANDS: dict[str, list[Option]] = {
    "rebalance": [
        *_QUARTER,
        *_INPUTS,
        *_CHANGES,
        *_usual("method rules shock"),
        *_out(
            "A .csv, .parquet, .xlsx or .json file for all indices, or a folder for one file each."
        ),
        *_MOVERS,
        *_usual("explain odds since ticker fund_size trades flows"),
        _own(
            "report",
            "Also write a note: a .html page or a .xlsx workbook.",
            metavar="FILE",
            many=True,
        ),
        *_READING,
    ],
    "orders": [
        _own("index", "The index to hold, such as XLK.", many=False),
        _own("date", "The rebalance, such as 2025-03 or next.  [default: the index as it stands]"),
        *_usual("cash min_trade"),
        *_INPUTS,
        *_CHANGES,
        *_usual("method rules"),
        *_out("Where the orders go: a file or a folder."),
        *_top("Show the N largest orders."),
        *_READING,
    ],
    "verify": [
        *_usual("tolerance common"),
        _own("index", "The one index to verify, in a file of several.", many=False),
        _own("actions", "Splits since the pro-forma, to undo in OTHER."),
        *_top("Show the N largest gaps."),
        *_READING,
    ],
    "check": [
        *_usual("index on limits request"),
        *_INPUTS,
        *_usual("method rules"),
        *_out("Where the pro-forma goes on a breach: a file or a folder."),
        *_top("On a breach, show the N biggest movers."),
        *_READING,
    ],
    "history": [
        *_usual("index start end benchmark base_level withholding request"),
        *_INPUTS,
        *_usual("method rules"),
        *_out("Where the levels go: a file or a folder."),
        *_usual("summary events proformas report"),
        *_READING,
    ],
    "events": [
        *_usual("downloads archive actions market data as_of max_age scale"),
        _own("start", "List only the events from this day on."),
        _own("end", "List only the events up to this day."),
        _own("everything", "Show the share changes too."),
        *_out("Write them as an actions file."),
        *_READING,
    ],
    "headroom": [
        *_QUARTER,
        *_INPUTS,
        *_CHANGES,
        *_usual("method rules"),
        *_top("Search the N largest companies."),
        OPTIONS["reach"],
        *_out("Write the moves to a file or a folder."),
        *_READING,
    ],
    "compare": [
        *_usual("index date"),
        _own("start", "In place of --date, run both sides through a period from this day."),
        _own("end", "The last close of that period.  [default: the last in the inputs]"),
        *_usual("methods rulebooks"),
        *_INPUTS,
        *_CHANGES,
        OPTIONS["shock"],
        *_out("Write the weights, or a period's levels, side by side to a file or a folder."),
        _own("summary", "Write a table by index, and for a period by calendar year too."),
        *_MOVERS,
        OPTIONS["report"],
        *_READING,
    ],
    "dates": _usual("index date year rules as_json"),
    "indices": [
        OPTIONS["export"],
        _own("rules", "Show the indices of your own rulebook."),
        OPTIONS["as_json"],
    ],
    "archive": [
        _own("archive", "The folder, if FOLDER is not given. capctl.toml may set it."),
        _own("index", "The indices to forecast.  [default: select-sector]"),
        OPTIONS["rules"],
        _own("as_of", "List the days as if this were the last session."),
        _own("prices", "The closes, for files that have no prices."),
        OPTIONS["report"],
        *_READING,
    ],
    "downloads": [
        _own("downloads", "The folder, if DIR is not given. capctl.toml may set it."),
        _own("index", "The indices to forecast.  [default: select-sector]"),
        OPTIONS["rules"],
        _own("as_of", "List the days as if this were the last session."),
        _own("prices", "The closes, for files that have no prices."),
        _own("everything", "List every file, and not only each kind."),
        OPTIONS["report"],
        *_READING,
    ],
    "tpv": [
        _own("index", "Only this index, in a file of several."),
        _own("date", "The TPV in force in this month.  [default: from the latest assets]"),
        *_usual("data out format"),
        *_READING,
    ],
    "iwf": [
        *_usual("foreign one_line"),
        _own("date", "Make the output an actions file for this rebalance."),
        OPTIONS["data"],
        *_out("Write the IWFs to a file or a folder."),
        *_READING,
    ],
    "shares": [
        OPTIONS["data"],
        *_out("Write an actions file, for rebalance and history."),
        *_READING,
    ],
    "screen": [
        _own("on", "The day to test on: 2025-07-01, or today.", aliases=("date",), required=True),
        _own("index", "SPX, MID, SML or SPTMI.  [default: all four]"),
        _own("everything", "Show every test for every index."),
        OPTIONS["data"],
        *_out("Write every test's result to a file or a folder."),
        *_READING,
    ],
    "sample": [],
}


def options_of(command: str) -> dict[str, Option]:
    """Return a command's options by their long names."""
    return {each.name: each for each in COMMANDS[command]}


# The headings of a long --help. The options under none of them are the everyday ones.
HEADINGS = {
    "Inputs one by one, in place of --downloads": "archive snapshot prices actions current market "
    "announcements members data scale tpv",
    "Other members, prices or rules": "add delete shock method rules",
    "More to show or write": "format flows ticker top everything as_json",
    "With nobody watching": "config no_config as_of max_age strict allow",
}
