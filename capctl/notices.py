"""What a run has to say beside its result."""

from dataclasses import dataclass, field

from capctl.errors import InputError
from capctl.words import count


@dataclass
class Notices:
    """Warnings cast doubt on a result; notes only say what was done. Each is kept once."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def refuse_warnings(self) -> None:
        if self.warnings:
            head = f"--strict allows no warnings, and this run has {count(len(self.warnings))}"
            raise InputError("\n  ".join([f"{head}, so nothing was written.", *self.warnings]))
