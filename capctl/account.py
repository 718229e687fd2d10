"""What became of each file that a run read: it was used, or it was passed over for a reason."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple


class Fate(NamedTuple):
    used: bool
    # Why the file was passed over, or if it was used, why some of its rows were.
    passed_over: list[str]


class Account:
    """Keeps each file's fate. One that is read counts as used, unless it was only offered."""

    def __init__(self) -> None:
        self._offered: dict[str, str] = {}
        self._used: set[str] = set()
        self._reasons: dict[str, dict[str, None]] = defaultdict(dict)

    def offer(self, file: str, otherwise: str) -> None:
        """Enter a file that the run may not need. `otherwise` is the reason if nothing uses it."""
        self._offered[file] = otherwise

    def use(self, files: Iterable[str]) -> None:
        self._used.update(files)

    def pass_over(self, file: str, reason: str) -> None:
        """Say why a file, or a row of it, is not used."""
        self._reasons[file][reason] = None

    def fate(self, name: str) -> Fate:
        """Return what became of a file, or of all those in a folder or a zip archive."""

        def within(files: Iterable[str]) -> list[str]:
            folders = name.rstrip("/\\") + "/", name.rstrip("/\\") + "\\"
            return [each for each in files if each == name or each.startswith(folders)]

        offered = within(self._offered)
        used = not offered or bool(within(self._used))
        reasons = [reason for file in within(self._reasons) for reason in self._reasons[file]]
        if not used and not reasons:
            reasons = [self._offered[file] for file in offered]
        return Fate(used, list(dict.fromkeys(reasons)))

    def passed_over(self) -> dict[str, Fate]:
        """Return by name the files that were passed over, or had rows that were."""
        fates = {}
        for file in sorted({*self._offered, *self._reasons} - {""}):
            used = file in self._used or file not in self._offered
            if reasons := list(self._reasons.get(file) or ([] if used else [self._offered[file]])):
                fates[file] = Fate(used, reasons)
        return fates
