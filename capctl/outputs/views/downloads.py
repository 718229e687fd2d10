"""The view of a folder of downloads: what it has, and what to fetch."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from capctl.commands.downloads import Stocktake, Wants
from capctl.commands.needs import Need
from capctl.files.downloads import Download
from capctl.files.recognition import Role
from capctl.outputs.document import Block, Cell, Gap, Heading, Link, Text, TextTable, joined
from capctl.outputs.views.archive import next_step
from capctl.words import count, listing

# With no more files than this, each has a row of its own.
_MOST_ROWS = 25
_KINDS = {
    Role.SCREENER: "a screener's export",
    Role.PRICES: "daily prices",
    Role.PRICES_AND_CAPS: "daily prices and market caps",
    Role.STOCKS: "facts about stocks",
    Role.ANNOUNCEMENT: "S&P's announcement",
}


def _taken_for(file: Download) -> str:
    return f"{file.detail}'s holdings" if file.role is Role.FUND else _KINDS[file.role]


def _days(files: Sequence[Download]) -> str:
    many_days = (Role.PRICES, Role.PRICES_AND_CAPS)
    days = sorted({each.day for each in files if each.day and each.role not in many_days})
    return " to ".join(map(str, dict.fromkeys([*days[:1], *days[-1:]])))


def _contents(found: Stocktake, *, everything: bool) -> list[Block]:
    heading = Heading(f"The downloads in {found.folder}")
    if not found.files:
        return [heading, Text("It has no files yet." if found.exists else "It does not exist yet.")]
    each_file = everything or len(found.files) <= _MOST_ROWS
    taken: dict[tuple[str, str], list[Download]] = defaultdict(list)
    passed_over: dict[str, list[str]] = defaultdict(list)
    for file in sorted(found.files, key=lambda each: each.name):
        if file.role:
            taken[_taken_for(file), file.name if each_file else ""].append(file)
        else:
            passed_over[file.detail].append(file.name)
    rows: list[list[Cell]] = [
        [files[0].name if len(files) == 1 else count(len(files), "file"), _days(files), taken_for]
        for (taken_for, _), files in sorted(taken.items())
    ]
    blocks: list[Block] = [heading]
    blocks += [Gap(), TextTable(["File", "Day", "Taken for"], "cll", rows)] if rows else []
    blocks += [Gap()] if passed_over else []
    for reason, names in sorted(passed_over.items()):
        blocks.append(
            Text(f"Passed over, since {reason}: {listing(names, None if each_file else 3)}.")
        )
    return blocks if each_file else [*blocks, Text("--all lists each file.", "faint")]


def _need(need: Need) -> Block:
    said = f"- {need.what}. {need.where}".rstrip()
    return Link(said, need.link) if need.link else Text(said)


def _wants(wants: Wants) -> list[Block]:
    goal = f"{listing((each.id for each in wants.indices), 4)} in {wants.month}"
    needed = [each for each in wants.needs if not each.is_optional]
    blocks: list[Block] = [Heading(f"For {goal}")]
    blocks.append(Text("Needed:", "strong") if needed else Text("It has all it needs.", "good"))
    blocks += map(_need, needed)
    if optional := [each for each in wants.needs if each.is_optional]:
        blocks.append(Text("These would make the forecast better:", "strong"))
        blocks += map(_need, optional)
    return blocks


def _next_step(found: Stocktake) -> list[Block]:
    needs = [need for each in found.wants for need in each.needs]
    lead = "To make the forecast, run:"
    if not all(each.is_optional for each in needs):
        lead = f"Save what is needed in {found.folder}, under any names. Then run:"
    options = [*found.options, ("--date", "next"), ("--downloads", found.folder)]
    has_links = any(each.link for each in needs)
    return next_step(lead, [*options, ("--fund-size", "1bn")], has_links=has_links)


def downloads(found: Stocktake, *, everything: bool) -> list[Block]:
    return joined(
        [_contents(found, everything=everything), *map(_wants, found.wants), _next_step(found)]
    )


def downloads_about(found: Stocktake) -> dict[str, Any]:
    """Return what --json prints."""
    return {
        "folder": found.folder,
        "as_of": str(found.newest),
        "found": [
            {
                "file": each.name,
                "kind": each.role or None,
                "fund": each.detail if each.role is Role.FUND else None,
                "date": each.day and str(each.day),
                "passed_over": None if each.role else each.detail,
            }
            for each in found.files
        ],
        "needs": [
            {
                "indices": [index.id for index in wants.indices],
                "month": wants.month,
                "what": need.what,
                "where": need.where,
                "needed": not need.is_optional,
                "link": need.link,
            }
            for wants in found.wants
            for need in wants.needs
        ],
    }
