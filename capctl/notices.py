"""What a run has to say beside its result: warnings, notes, and a record of the routine."""

import tomllib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from capctl.errors import InputError
from capctl.words import count, listing

# A warning names this many stocks at most.
_MOST_NAMED = 30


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


@dataclass
class Notices:
    """Warnings cast doubt on a result, and notes only say what was done. Each is kept once."""

    # A warning's doubts by subject, under its code, its opening and its remedy.
    _warnings: dict[tuple[str, str, str], dict[str, Doubt]] = field(default_factory=dict)
    # A note's items, under its sentence and whether it is routine.
    _notes: dict[tuple[str, bool], dict[str, None]] = field(default_factory=dict)

    def warn(self, code: str, text: str) -> None:
        self._warnings.setdefault((code, text, ""), {})

    def doubt(self, doubts: Iterable[Doubt]) -> None:
        """Warn of these doubts, together with any like them that other indices have."""
        for each in doubts:
            known = self._warnings.setdefault((each.code, each.opening, each.remedy), {})
            if each.subject not in known or each.stake > known[each.subject].stake:
                known[each.subject] = each

    def note(self, text: str, items: Iterable[str] = ()) -> None:
        """Tell the user something. The `items` of all the notes with this text are listed once."""
        self._notes.setdefault((text, False), {}).update(dict.fromkeys(items))

    def record(self, text: str, items: Iterable[str] = ()) -> None:
        """Like `note`, for what is routine. It goes to the manifest, and not to the screen."""
        self._notes.setdefault((text, True), {}).update(dict.fromkeys(items))

    @property
    def warnings(self) -> list[str]:
        """Each warning's text, which ends in its code."""
        return self._warnings_except(())

    def _warnings_except(self, allowed: Collection[str]) -> list[str]:
        texts = []
        for (code, text, remedy), doubts in self._warnings.items():
            if doubts:
                largest_first = sorted(doubts.values(), key=lambda each: -each.stake)
                details = listing((each.detail for each in largest_first), _MOST_NAMED)
                text = f"{text}: {details}. {remedy}"
            if code not in allowed:
                texts.append(f"{text} [{code}]")
        return texts

    @property
    def notes(self) -> list[str]:
        """Every note, the routine ones included."""
        return [_with_items(text, items) for (text, _), items in self._notes.items()]

    @property
    def notes_to_show(self) -> list[str]:
        notes = self._notes.items()
        return [_with_items(text, items) for (text, routine), items in notes if not routine]

    def refuse_warnings(self, allowed: Collection[str]) -> None:
        """Raise an error that lists the warnings, if any has a code that is not allowed."""
        if refused := self._warnings_except(allowed):
            head = (
                f"--strict allows no warnings, and this run has {count(len(refused))}, so nothing "
                "was written. To let one pass, give its code to --allow."
            )
            raise InputError("\n  ".join([head, *refused]))


def _with_items(text: str, items: Collection[str]) -> str:
    return f"{text}: {listing(items)}." if items else text
