"""The view of an archive's folder: what it has, and the days to fetch."""

import sys
from collections.abc import Sequence
from typing import Any

from capctl.analysis.paths import FEWEST_DAYS
from capctl.commands.archive import Fetch, Survey
from capctl.outputs.document import Block, Heading, Link, Text, joined
from capctl.rulebook.funds import fund_policy
from capctl.words import count, for_the_shell, listing

# The screen names this many files that cannot be used, and --json all of them.
_MOST_UNUSABLE = 10
# With its indent and a backslash, a line of the command fits 80 columns.
_COMMAND_WIDTH = 76


def archive(found: Survey) -> list[Block]:
    odds = (
        f"--odds needs the last {FEWEST_DAYS + 1} sessions, and its ranges improve with more, up "
        "to a year. Skip these if you do not use --odds."
    )
    trigger = (
        "Any close can set off a daily capping. One on a day that the folder lacks goes unseen, "
        "and leaves the current weights wrong."
    )
    return joined(
        [
            _contents(found),
            _needed(found),
            _wanted("Wanted for --odds", odds, found.wanted_for("odds")),
            _wanted("Wanted for the daily trigger", trigger, found.wanted_for("trigger")),
            _market(found),
            _next_step(found),
        ]
    )


def _contents(found: Survey) -> list[Block]:
    good, blocks = found.good, list[Block]([Heading(f"The archive in {found.folder}")])
    if good:
        blocks.append(
            Text(
                f"It has {count(len(good), 'day')} of holdings, from {good[0].day} to "
                f"{good[-1].day}. The newest holds {count(len(good[-1].keys), 'stock')}."
            )
        )
    else:
        blocks.append(Text("It has no holdings yet." if found.exists else "It does not exist yet."))
    if found.gaps:
        gaps = f"{count(len(found.gaps), 'session')} in between: {listing(found.gaps[::-1], 3)}"
        blocks.append(Text(f"It has no file for {gaps}."))
    if found.unusable:
        blocks.append(Text(f"{count(len(found.unusable), 'file')} cannot be used:", "notice"))
        blocks += [Text(f"- {each.reason}") for each in found.unusable[-_MOST_UNUSABLE:]]
    if len(found.unusable) > _MOST_UNUSABLE:
        blocks.append(Text("Those are the newest. --json lists them all.", "faint"))
    return blocks


def _needed(found: Survey) -> list[Block]:
    goal = f"a forecast of {listing(found.names)} for {found.upcoming.month}"
    if not (needed := found.wanted_for("forecast")):
        return [Text(f"It has every day that is needed for {goal}.", "good")]
    if found.fund:
        how = f"Open each link in a browser, and save {found.fund.ticker}'s file in the folder."
    else:
        how = "No link is known. Save the holdings of a fund that holds the whole parent index."
    return [
        Heading(f"Needed for {goal}: {count(len(needed), 'day')}"),
        Text(f"{how} Any file name will do."),
        *(_linked(f"{each.day}, {each.reason}", each) for each in needed),
    ]


def _wanted(title: str, why: str, days: Sequence[Fetch]) -> list[Block]:
    if not days:
        return []
    heading = Heading(f"{title}: {count(len(days), 'more day')}")
    return [heading, Text(why), *(_linked(str(each.day), each) for each in days)]


def _linked(text: str, day: Fetch) -> Block:
    return Link(text, day.link) if day.link else Text(text)


def _market(found: Survey) -> list[Block]:
    days = (
        f"{day}, the best day for {month}{', which is still to come' if day > found.newest else ''}"
        for month, day in found.market_days.items()
    )
    blocks: list[Block] = [
        Heading("For --market"),
        Text(
            "A stock screener's export lets capctl forecast the share updates. It is optional. "
            "Save it after the close, with its day in its name, as in screener_2025-05-21.csv. "
            "If you missed a day, a later export serves, but less well. The best days are:"
        ),
        *(Text(f"- {day}") for day in days),
    ]
    if wanted := found.wanted_for("market"):
        blocks.append(Text("An export with no day in its name needs the fund's file of that day:"))
        blocks += [_linked(str(each.day), each) for each in wanted]
    return blocks


def _next_step(found: Survey) -> list[Block]:
    lead = "To make the forecast, run:"
    if needed := found.wanted_for("forecast"):
        days = listing([str(each.day) for each in needed])
        lead = f"Fetch {days}, from the first list above. Then run:"
    options = [*found.options, ("--date", "next"), ("--archive", found.folder)]
    return next_step(lead, options, has_links=bool(found.to_fetch and found.fund))


def next_step(lead: str, options: Sequence[tuple[str, str]], *, has_links: bool) -> list[Block]:
    """Return the closing section: the command to run, and the terms of any links above it."""
    terms = (
        "A day's file appears the next morning, by about 9:00 in New York. We could not try the "
        f"links, and {fund_policy().issuer}'s terms of use apply. capctl downloads nothing."
    )
    blocks = [Heading("Next"), Text(lead), *_command(options)]
    return [*blocks, Text(terms, "faint")] if has_links else blocks


def _command(options: Sequence[tuple[str, str]]) -> list[Block]:
    """Return the command for the forecast, in lines that can be pasted into a shell."""
    lines = ["capctl rebalance"]
    for option in (for_the_shell(*each) for each in options):
        # No mark continues a line in both cmd and PowerShell.
        if len(f"{lines[-1]} {option}") > _COMMAND_WIDTH and sys.platform != "win32":
            lines[-1] += " \\"
            lines.append(option)
        else:
            lines[-1] += f" {option}"
    return [Text(line, indent=2, is_unbroken=True) for line in lines]


def archive_about(found: Survey) -> dict[str, Any]:
    """Return what --json prints."""
    return {
        "archive": found.folder,
        "indices": [each.id for each in found.indices],
        "fund": found.fund.ticker if found.fund else None,
        "as_of": str(found.newest),
        "month": found.upcoming.month,
        "days": [str(each.day) for each in found.good],
        "gaps": [str(day) for day in found.gaps],
        "unusable": [
            {"file": each.file, "date": each.day and str(each.day), "reason": each.reason}
            for each in found.unusable
        ],
        "fetch": [
            {
                "date": str(each.day),
                "needed": each.purpose == "forecast",
                "purpose": each.purpose,
                "reason": each.reason,
                "link": each.link,
            }
            for each in found.to_fetch
        ],
        "market_days": {month: str(day) for month, day in found.market_days.items()},
    }
