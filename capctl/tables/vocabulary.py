"""Match a file's headers to the fields that capctl knows."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path

from capctl.words import fold

_WORDS = tomllib.loads((Path(__file__).parent / "vocabulary.toml").read_text(encoding="utf-8"))
_SCALES = {"k": 1e3, "000": 1e3, "000s": 1e3, "thousands": 1e3, "bn": 1e9, "billions": 1e9}
_SCALES |= dict.fromkeys(("m", "mm", "mn", "mio", "millions"), 1e6)
_UNIT = re.compile(r"[(\[](.*)[)\]]\W*$|[\s_](usd|eur|pct|percent)$", re.IGNORECASE)


@cache
def pattern(name: str) -> re.Pattern[str]:
    return re.compile(_WORDS["patterns"][name], re.IGNORECASE)


@cache
def _aliases(field: str) -> list[str]:
    return [fold(alias) for alias in (field, *_WORDS["headers"].get(field, ()))]


def stands_for(header: str, field: str) -> bool:
    return unit_of(header)[0] in _aliases(field)


@lru_cache(maxsize=10_000)
def unit_of(header: str) -> tuple[str, float]:
    """Return a header's folded name and its unit's scale: "Shares (m)" gives shares and 1e6."""
    if unit := _UNIT.search(header):
        word = re.sub("^in|usd|us|eur", "", fold(unit[1] or unit[2] or ""))
        if word in _SCALES or word in ("", "pct", "percent"):
            return fold(header[: unit.start()]), _SCALES.get(word, 1.0)
        if _abbreviates(fold(header[: unit.start()]), spelled := fold(unit[1] or "")):
            return spelled, 1.0
    return fold(header), 1.0


def _abbreviates(short: str, long: str) -> bool:
    """Whether one name is the other with letters left out, as in "Qty (Quantity)"."""
    letters = iter(long)
    return short[:1] == long[:1] and all(each in letters for each in short)


def _means_otherwise(field: str, alias: str, forms: Sequence[str]) -> bool:
    """Return whether the file's other headers show that `alias` does not mean `field` in it."""
    others = _WORDS["not_beside"].get(field, {}).get(alias, ())
    return any(fold(other) in forms for other in others)


def is_percent(header: str) -> bool:
    return bool(re.search("%|pct|percent", header, re.IGNORECASE))


@dataclass(frozen=True)
class Shape:
    """What one kind of input looks like. A file must have one set of fields in `needs`."""

    kind: str
    texts: tuple[str, ...]
    numbers: tuple[str, ...]
    dates: tuple[str, ...]
    needs: tuple[tuple[str, ...], ...]
    most_rows: int = 1_000_000
    # Whether the file may have a column per ticker, or a column per day.
    wide: bool = False
    # Whether it may be a list of tickers with no header.
    headless: bool = False
    # The fields that may have a column for each ticker, under a header of several rows.
    series: tuple[str, ...] = ()
    # More sets like those in `needs`, which error messages do not suggest.
    also: tuple[tuple[str, ...], ...] = ()
    # The fields that it may lack, but not beside an unread header that sounds like them.
    watched: tuple[str, ...] = ()

    @property
    def fields(self) -> tuple[str, ...]:
        return (*self.texts, *self.numbers, *self.dates)

    @cached_property
    def _every_alias(self) -> set[str]:
        return {alias for field in self.fields for alias in _aliases(field)}

    def lacks(self, found: Mapping[str, int]) -> list[str]:
        """Return the fewest fields that would complete a header."""
        if any(all(each in found for each in need) for need in self.also):
            return []
        return min(([each for each in need if each not in found] for need in self.needs), key=len)

    def match(self, header: Sequence[str], renames: Mapping[str, str]) -> dict[str, int]:
        """Return each field's column. `renames` is --column, where no header drops a field."""
        forms = [unit_of(name)[0] for name in header]
        found: dict[str, int] = {}
        for field, name in renames.items():
            if name and field in self.fields:
                exact = [at for at, text in enumerate(header) if text.casefold() == name.casefold()]
                loose = [at for at, text in enumerate(header) if fold(text) == fold(name) != ""]
                found.update((field, at) for at in (exact or loose)[:1])
        present = set(forms) & self._every_alias
        for field in self.fields if present else ():
            if field not in found and renames.get(field) != "":
                columns = [
                    at
                    for alias in _aliases(field)
                    if alias in present and not _means_otherwise(field, alias, forms)
                    for at, form in enumerate(forms)
                    if form == alias and at not in found.values()
                    if field in _WORDS["in_percent"] or not is_percent(header[at])
                ]
                found.update((field, at) for at in columns[:1])
        if self.wide and "date" not in found and len(forms) > 1 and forms[0] in ("", "index"):
            found["date"] = 0
        return found
