"""Turn S&P's tables, --add and --delete into the changes to one parent index."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING

from capctl.errors import InputError
from capctl.market.tickers import key_of
from capctl.notices import Notices
from capctl.options.request import Request
from capctl.options.values import Addition
from capctl.rulebook.parents import Parent, parent_sizes
from capctl.rulebook.policy import parent_codes
from capctl.words import fold

if TYPE_CHECKING:
    from capctl.inputs.announcements import Announcement

# What a `parent` column says of a stock that is in none of the announced indices.
_NO_INDEX = "none"


@dataclass(frozen=True)
class ParentChange:
    """A stock that joins or leaves an index's parent, by an announcement or by an option."""

    first_open: date
    ticker: str
    joins: bool
    # The file and the line that say so. An option has neither.
    file: str = ""
    row: str = ""
    # The parent that a joiner is in from then on, and what else is said of it.
    parent: str = ""
    name: str = ""
    sector: str = ""
    classes: tuple[str, ...] = ()
    # If the page calls it a spin-off, the words that name the company which makes it.
    spun_off_by: str = ""
    # What --add says of it.
    given: Addition = field(default_factory=Addition)

    @property
    def key(self) -> str:
        return key_of(self.ticker)

    @property
    def is_option(self) -> bool:
        return not self.file

    @property
    def place(self) -> str:
        """Where it is said."""
        if self.is_option:
            return "--add" if self.joins else "--delete"
        return f"{self.file}, {self.row}"

    @property
    def label(self) -> str:
        """How a message about it begins."""
        return f"{self.place} {self.ticker}" if self.is_option else f"{self.place}, {self.ticker}"

    def __str__(self) -> str:
        return f"{self.ticker} {'joins' if self.joins else 'leaves'} on {self.first_open}"


def changes_to(parent: Parent, rows: Sequence["Announcement"]) -> list[ParentChange]:
    """Return the stocks that enter or leave a parent, in order of time.

    A stock's rows of one day are one move, which is nothing to a parent that takes both its ends.
    """
    moves: dict[tuple[date, str], dict[tuple[str, str], Announcement]] = defaultdict(dict)
    for row in rows:
        if row.index in parent_sizes():
            moves[row.first_open, key_of(row.ticker)].setdefault((row.kind, row.index), row)
    changes = []
    for _, move in sorted(moves.items()):
        was, becomes = (_parent_at_one_end(list(move), kind) for kind in ("delete", "add"))
        if (joins := parent.takes(becomes)) != parent.takes(was):
            end = ("add", becomes) if joins else ("delete", was)
            row = move.get(end, next(iter(move.values())))
            told = row.file, row.row, becomes, row.name, row.sector, row.classes, row.spun_off_by
            changes.append(ParentChange(row.first_open, row.ticker, joins, *told))
    return changes


def _parent_at_one_end(move: Sequence[tuple[str, str]], kind: str) -> str:
    """Return the narrowest parent that a stock leaves, or joins. `move` has each (kind, parent)."""
    sizes = parent_sizes()
    if own := [parent for each, parent in move if each == kind]:
        return min(own, key=lambda parent: sizes[parent].companies)
    # One that only joins or leaves the 100 is in the 500 all along.
    wider = {sizes[parent].within for _, parent in move}
    return wider.pop() if all(wider) else parent_codes()[fold(_NO_INDEX)]


def report_other_indices(rows: Sequence["Announcement"], since: date, notices: Notices) -> None:
    """Say which rows name an index that is no parent. Only those from `since` on could matter."""
    sizes = "|".join(str(each.companies) for each in parent_sizes().values())
    placed = {(each.first_open, each.ticker) for each in rows if each.index in parent_sizes()}
    for row in rows:
        if row.index in parent_sizes():
            continue
        said = f'{row.ticker} in "{row.index[:60]}" ({row.row})'
        notices.account.pass_over(row.file, f"{said} is of no parent index")
        if row.first_open < since or (row.first_open, row.ticker) in placed:
            continue
        text = "has rows for an index that is not known as a parent, which are passed over"
        if re.search(rf"(?<!\d)(?:{sizes})(?!\d)", row.index):
            remedy = "If it is a parent, write its name as S&P does, as in S&P MidCap 400."
            notices.warn("announcement-row", text, [said], file=row.file, remedy=remedy)
        else:
            notices.note(text, [said], file=row.file)


def with_options(
    announced: Sequence[ParentChange],
    request: Request,
    first_open: date,
    elsewhere: Collection[str],
) -> list[ParentChange]:
    """Return the changes with --add and --delete. One that is announced too keeps its date.

    `elsewhere` has the keys that are announced as joining the parent of any index of the run.
    """
    for ticker in request.add:
        if key_of(ticker) in map(key_of, request.delete):
            raise InputError(f"{ticker} is in both --add and --delete.")
    changes = list(announced)
    latest = {each.key: at for at, each in enumerate(changes) if each.first_open <= first_open}
    options = [ParentChange(first_open, ticker, False) for ticker in request.delete]
    options += [ParentChange(first_open, t, True, given=told) for t, told in request.add.items()]
    for option in options:
        at = latest.get(option.key)
        if at is not None and changes[at].joins == option.joins:
            changes[at] = replace(changes[at], given=option.given)
        elif not (option.joins and option.key in elsewhere):
            changes.append(option)
    return changes
