"""What a run has to say beside its result."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from capctl.errors import InputError
from capctl.words import count, listing


@dataclass
class Notices:
    """Warnings cast doubt on a result; notes only say what was done. Each is kept once."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _gathered: dict[str, dict[str, None]] = field(default_factory=dict)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def gather(self, sentence: str, items: Iterable[str]) -> None:
        """One note for all the items that share a sentence, which has {} where they go."""
        known = self._gathered.setdefault(sentence, {})
        old = sentence.replace("{}", listing(known))
        known.update(dict.fromkeys(items))
        self.notes[:] = [text for text in self.notes if text != old]
        self.note(sentence.replace("{}", listing(known)))

    @contextmanager
    def unsaid(self) -> Iterator[None]:
        """For work done over again, which has nothing new to say."""
        warnings, notes = list(self.warnings), list(self.notes)
        yield
        self.warnings[:], self.notes[:] = warnings, notes

    def refuse_warnings(self) -> None:
        if self.warnings:
            head = f"--strict allows no warnings, and this run has {count(len(self.warnings))}"
            raise InputError("\n  ".join([f"{head}, so nothing was written.", *self.warnings]))
