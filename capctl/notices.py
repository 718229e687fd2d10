"""What a run has to say beside its result: warnings, notes, and a record of the routine."""

import tomllib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

from capctl.account import Account
from capctl.errors import InputError
from capctl.words import count, listing

# A warning names this many stocks at most, and a note this many.
_MOST_NAMED, _MOST_NOTED = 30, 8


@cache
def warning_codes() -> dict[str, str]:
    """Return the lasting code of each kind of warning, with what it means."""
    return tomllib.loads(Path(__file__).with_name("warnings.toml").read_text(encoding="utf-8"))


class Doubt(NamedTuple):
    """Something uncertain about one stock. Doubts that open alike make one warning."""

    code: str
    opening: str
    # A stock is named once in a warning, with the detail that has most at stake.
    subject: str
    detail: str
    remedy: str
    stake: float = 0.0


class Level(StrEnum):
    # It casts doubt on the result, and --strict refuses it.
    WARNING = "Warning"
    # It says what was done.
    NOTE = "Note"
    # It is routine, so it goes to the manifest and not to the screen.
    RECORD = "Record"


class Notice(NamedTuple):
    """One thing that a run says. Each view words it for its own reader."""

    level: Level
    text: str
    # Only a warning has a code.
    code: str = ""
    # If it is about one file, `text` goes on from that file's name. So it can be cached, and said
    # again of the same bytes under another name.
    file: str = ""
    remedy: str = ""
    # What `text` leads up to, with the most at stake first.
    details: tuple[str, ...] = ()
    stake: float = 0.0

    @property
    def statement(self) -> str:
        """What is the case, without the remedy or the code."""
        text = f"{self.file} {self.text}" if self.file else self.text
        most = _MOST_NAMED if self.level is Level.WARNING else _MOST_NOTED
        return f"{text}: {listing(self.details, most)}." if self.details else text

    def __str__(self) -> str:
        code = f"[{self.code}]" if self.code else ""
        return " ".join(filter(None, (self.statement, self.remedy, code)))


def worded(notices: Iterable[Notice], *levels: Level) -> list[str]:
    """Return the notices of these levels as the screen and the manifest have them."""
    return [str(each) for each in notices if each.level in levels]


@dataclass
class Notices:
    """Collects a run's notices, each once, and the account of its files."""

    account: Account = field(default_factory=Account)
    # Each notice, with the stake and the detail of each of its subjects.
    _said: dict[Notice, dict[str, tuple[float, str]]] = field(default_factory=dict)

    def add(self, notice: Notice) -> None:
        """Keep a notice. Those that differ only in their details become one."""
        subjects = self._said.setdefault(notice._replace(details=(), stake=0.0), {})
        for detail in notice.details:
            subjects.setdefault(detail, (notice.stake, detail))

    def warn(
        self, code: str, text: str, items: Iterable[str] = (), *, file: str = "", remedy: str = ""
    ) -> None:
        self.add(Notice(Level.WARNING, text, code, file, remedy, tuple(items)))

    def note(self, text: str, items: Iterable[str] = (), *, file: str = "") -> None:
        self.add(Notice(Level.NOTE, text, file=file, details=tuple(items)))

    def record(self, text: str, items: Iterable[str] = (), *, file: str = "") -> None:
        self.add(Notice(Level.RECORD, text, file=file, details=tuple(items)))

    def doubt(self, doubts: Iterable[Doubt]) -> None:
        """Warn of these doubts, together with any like them that other indices have."""
        for each in doubts:
            notice = Notice(Level.WARNING, each.opening, each.code, remedy=each.remedy)
            subjects = self._said.setdefault(notice, {})
            if each.subject not in subjects or each.stake > subjects[each.subject][0]:
                subjects[each.subject] = each.stake, each.detail

    @property
    def said(self) -> list[Notice]:
        """Every notice, in the order in which it was first made."""
        found = []
        for notice, subjects in self._said.items():
            largest_first = sorted(subjects.values(), key=lambda each: -each[0])
            details = tuple(detail for _, detail in largest_first)
            stake = largest_first[0][0] if largest_first else 0.0
            found.append(notice._replace(details=details, stake=stake))
        return found

    @property
    def warnings(self) -> list[str]:
        return worded(self.said, Level.WARNING)

    @property
    def notes(self) -> list[str]:
        """Every note, the routine ones included."""
        return worded(self.said, Level.NOTE, Level.RECORD)

    @property
    def notes_to_show(self) -> list[str]:
        return worded(self.said, Level.NOTE)

    def refuse_warnings(self, allowed: Collection[str]) -> None:
        """Raise an error that lists the warnings, if any has a code that is not allowed."""
        others = (each for each in self.said if each.code not in allowed)
        if refused := worded(others, Level.WARNING):
            head = (
                f"--strict allows no warnings, and this run has {count(len(refused))}, so nothing "
                "was written. To let one pass, give its code to --allow."
            )
            raise InputError("\n  ".join([head, *refused]))
