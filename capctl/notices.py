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
from capctl.words import count, listing, round_money

# A warning names this many stocks at most, and a note this many.
_MOST_NAMED, _MOST_NOTED = 30, 8


@cache
def warning_codes() -> dict[str, str]:
    """Return the lasting code of each kind of warning, with what it means."""
    return tomllib.loads(Path(__file__).with_name("warnings.toml").read_text(encoding="utf-8"))


class Stake(NamedTuple):
    """How far a result would move if a doubt's other explanation were true."""

    # As a part of the index, or of its level. It matters only above `least`.
    size: float
    least: float
    # Such as "XLK", or "XLK's level".
    of: str
    fund_size: float = 0.0
    is_level: bool = False
    # The part of it that is in the AWFs, and so lasts through the next quarter.
    lasting: float = 0.0

    @property
    def dollars(self) -> float:
        return self.size * self.fund_size

    def __str__(self) -> str:
        amount = f"{float(f'{self.size * 100:.2g}'):.6f}".rstrip("0").rstrip(".")
        dollars = f", or {round_money(self.dollars)}" if self.dollars >= 1 else ""
        return f"up to {amount}{'%' if self.is_level else ' points'} of {self.of}{dollars}"


class Doubt(NamedTuple):
    """Something uncertain about one stock. Doubts that open alike are listed together."""

    code: str
    opening: str
    # A stock is named once in a list, with the detail that has most at stake.
    subject: str
    detail: str
    remedy: str
    # It orders doubts whose stake cannot be worked out, the highest first. Those always matter.
    rank: float = 0.0
    stake: Stake | None = None
    # What is said in brackets after `detail`: what is unsure, and what would settle it.
    cause: str = ""
    settled_by: str = ""
    # If given, it matters only to a run that uses one of these. See `Notices.uses`.
    about: tuple[str, ...] = ()

    @property
    def matters(self) -> bool:
        return self.stake is None or self.stake.size > self.stake.least

    @property
    def order(self) -> tuple[float, ...]:
        stake = self.stake
        return (stake.dollars, stake.size, self.rank) if stake else (0, 0, self.rank)

    def __str__(self) -> str:
        stake = f"at stake is {self.stake}" if self.stake and self.stake.size else ""
        settle = f"{self.settled_by} would settle it" if self.settled_by and self.matters else ""
        asides = "; ".join(filter(None, (self.cause, stake, settle)))
        return f"{self.detail} ({asides})" if asides else self.detail


# What a doubt may be `about`, beside a stock's key.
SECTORS = "the sectors"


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
        most = _MOST_NOTED if self.level is Level.NOTE else _MOST_NAMED
        return f"{text}: {listing(self.details, most)}." if self.details else text


def worded(notices: Iterable[Notice], *levels: Level, plain: bool = False) -> list[str]:
    """Return the notices of these levels as text. Warnings of one kind are one warning.

    `plain` is for a reader who never saw the command, and so has no use for a remedy or a code.
    """
    groups: dict[object, list[Notice]] = {}
    for each in notices:
        if each.level in levels:
            groups.setdefault(each.code or each, []).append(each)
    texts = []
    for group in groups.values():
        shown, code = group[:_MOST_NAMED], group[0].code
        # A remedy that several share comes once, after the last of them.
        last_with = {each.remedy: each for each in shown}
        parts = [
            part
            for each in shown
            for part in (
                each.statement,
                not plain and last_with[each.remedy] is each and each.remedy,
            )
            if part
        ]
        if more := len(group) - len(shown):
            parts.append(f"There are {more:,} more like these.")
        texts.append(" ".join([*parts, f"[{code}]"] if code and not plain else parts))
    return texts


@dataclass
class Notices:
    """Collects a run's notices, each once, and the account of its files."""

    account: Account = field(default_factory=Account)
    # Each notice, with its doubts by subject.
    _said: dict[Notice, dict[str, Doubt]] = field(default_factory=dict)
    # What the run's indices have looked at, and the part of that which they took.
    _seen: set[str] = field(default_factory=set)
    _used: set[str] = field(default_factory=set)

    def add(self, notice: Notice) -> None:
        """Keep a notice. Those that differ only in their details become one."""
        subjects = self._said.setdefault(notice._replace(details=(), stake=0.0), {})
        for detail in notice.details:
            subjects.setdefault(detail, Doubt(notice.code, notice.text, detail, detail, ""))

    def warn(
        self, code: str, text: str, items: Iterable[str] = (), *, file: str = "", remedy: str = ""
    ) -> None:
        self.add(Notice(Level.WARNING, text, code, file, remedy, tuple(items)))

    def note(
        self, text: str, items: Iterable[str] = (), *, file: str = "", remedy: str = ""
    ) -> None:
        self.add(Notice(Level.NOTE, text, "", file, remedy, tuple(items)))

    def record(
        self, text: str, items: Iterable[str] = (), *, file: str = "", remedy: str = ""
    ) -> None:
        self.add(Notice(Level.RECORD, text, "", file, remedy, tuple(items)))

    def doubt(self, doubts: Iterable[Doubt]) -> None:
        """Keep these doubts, together with any like them that other indices have."""
        for each in doubts:
            notice = Notice(Level.WARNING, each.opening, each.code, remedy=each.remedy)
            subjects = self._said.setdefault(notice, {})
            known = subjects.get(each.subject)
            if known is None or (each.matters, each.order) > (known.matters, known.order):
                subjects[each.subject] = each

    def uses(self, seen: Iterable[str], used: Iterable[str]) -> None:
        """Enter what one index takes. A doubt about what all of them leave out is no warning."""
        self._seen.update(seen)
        self._used.update(used)

    def _matters(self, doubt: Doubt) -> bool:
        is_idle = doubt.about and all(
            each in self._seen and each not in self._used for each in doubt.about
        )
        return doubt.matters and not is_idle

    @property
    def said(self) -> list[Notice]:
        """Every notice, in the order in which it was first made."""
        found = []
        for notice, subjects in self._said.items():
            doubts = sorted(subjects.values(), key=lambda each: each.order, reverse=True)
            weighty = [each for each in doubts if self._matters(each)]
            if weighty or not doubts:
                stake = max((each.stake.size for each in weighty if each.stake), default=0.0)
                found.append(notice._replace(details=tuple(map(str, weighty)), stake=stake))
            if slight := [each for each in doubts if not self._matters(each) and not each.about]:
                text = f"{notice.text}, but too little is at stake to move the result"
                found.append(Notice(Level.RECORD, text, details=tuple(map(str, slight))))
        return found

    @property
    def warnings(self) -> list[str]:
        return worded(self.said, Level.WARNING)

    @property
    def notes(self) -> list[str]:
        """Every note, the routine ones included."""
        return worded(self.said, Level.NOTE, Level.RECORD)

    def refuse_warnings(self, allowed: Collection[str]) -> None:
        """Raise an error that lists the warnings, if any has a code that is not allowed."""
        others = (each for each in self.said if each.code not in allowed)
        if refused := worded(others, Level.WARNING):
            head = (
                f"--strict allows no warnings, and this run has {count(len(refused))}, so nothing "
                "was written. To let one pass, give its code to --allow."
            )
            raise InputError("\n  ".join([head, *refused]))
