"""Read --announcements, and find what they mean for one index."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from capctl.files.run_inputs import Inputs
from capctl.inputs.announcements import Announcement, read_announcements
from capctl.market.tickers import key_of
from capctl.options.values import Addition
from capctl.rulebook.index import Index
from capctl.rulebook.parents import Parent, parent_sizes
from capctl.rulebook.policy import parent_codes
from capctl.tables import content
from capctl.tables.paths import files_within
from capctl.words import fold

# A saved page, with its pictures in it, is far smaller than this.
_LIMITS = content.Limits("announcements", 100_000_000, 1_000_000)
# What a `parent` column says of a stock that is in none of the announced indices.
_NO_INDEX = "none"


@dataclass(frozen=True)
class ParentChange:
    """A stock that joins or leaves an index's parent, by an announcement or by an option."""

    first_open: date
    ticker: str
    joins: bool
    # Where it is said: a file and its line, or the option.
    place: str
    # The parent that a joiner is in from then on, and what else is said of it.
    parent: str = ""
    name: str = ""
    sector: str = ""
    classes: tuple[str, ...] = ()
    # What --add says of it.
    given: Addition = field(default_factory=Addition)

    @property
    def key(self) -> str:
        return key_of(self.ticker)

    @property
    def is_option(self) -> bool:
        return self.place in ("--add", "--delete")

    @property
    def label(self) -> str:
        """How a message about it begins."""
        return f"{self.place} {self.ticker}" if self.is_option else f"{self.place}, {self.ticker}"


def read_announcement_files(inputs: Inputs) -> list[Announcement]:
    """Return the rows of every file, for every index."""
    found: list[Announcement] = []
    for source in inputs.request.announcements:
        if isinstance(source, pd.DataFrame):
            found += read_announcements(source, "the announcements DataFrame", inputs.reader)
            continue
        paths = _pages_in(Path(source)) if Path(source).is_dir() else [Path(source)]
        if not paths:
            # A settings file names the folder before S&P has announced anything.
            inputs.notices.record(f"{source} has no announcement in it yet.")
        for path in paths:
            inputs.paths_read.append(path)
            data, _ = inputs.read_bytes(path, _LIMITS)
            for file, part in content.unpacked(data, inputs.label(path), _LIMITS):
                found += read_announcements(part, file, inputs.reader)
    return found


def _pages_in(folder: Path) -> list[Path]:
    """Return a folder's files, less the pictures and scripts that a browser saves beside a page."""
    return [
        path
        for path in files_within(folder)
        if not any(part.endswith("_files") for part in path.parent.relative_to(folder).parts)
    ]


def changes_for(index: Index, rows: Sequence[Announcement]) -> list[ParentChange]:
    """Return the stocks that enter or leave an index's parent, in order of time.

    A stock's rows of one day are one move, which is nothing to an index that takes both its ends.
    """
    moves: dict[tuple[date, str], dict[tuple[str, str], Announcement]] = defaultdict(dict)
    for row in (row for row in rows if row.index in parent_sizes()):
        moves[row.first_open, key_of(row.ticker)].setdefault((row.kind, row.index), row)
    changes = []
    for _, move in sorted(moves.items()):
        was, becomes = (_parent_at_one_end(list(move), kind) for kind in ("delete", "add"))
        if (joins := Parent.of(index).takes(becomes)) != Parent.of(index).takes(was):
            end = ("add", becomes) if joins else ("delete", was)
            row = move.get(end, next(iter(move.values())))
            told = becomes, row.name, row.sector, row.classes
            changes.append(
                ParentChange(row.first_open, row.ticker, joins, f"{row.file}, {row.row}", *told)
            )
    return changes


def _parent_at_one_end(move: Sequence[tuple[str, str]], kind: str) -> str:
    """Return the narrowest parent that a stock leaves, or joins. `move` has each (kind, parent)."""
    sizes = parent_sizes()
    if own := [parent for each, parent in move if each == kind]:
        return min(own, key=lambda parent: sizes[parent].companies)
    # One that only joins or leaves the 100 is in the 500 all along.
    wider = {sizes[parent].within for _, parent in move}
    return wider.pop() if all(wider) else parent_codes()[fold(_NO_INDEX)]
