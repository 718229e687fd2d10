"""Find indices and methods by name, among the built-in rulebooks or in the user's own."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import msgspec

from capctl import gics
from capctl.errors import InputError
from capctl.rulebook.index import Index
from capctl.rulebook.loader import parse
from capctl.rulebook.model import Method, Rulebook
from capctl.rulebook.policy import irregular_months, share_policy
from capctl.rulebook.schedule import Calendar
from capctl.words import fold, listing, suggestion

_FOLDER = Path(__file__).parent / "families"
EVERY = "all"
_LATEST = "2999-12"


def families() -> list[str]:
    """Return the names of the built-in families, in the order of their files."""
    return list(_files())


@cache
def _files() -> dict[str, Path]:
    return {path.stem.partition("_")[2]: path for path in sorted(_FOLDER.glob("*.toml"))}


@cache
def rulebook(family: str) -> Rulebook:
    return parse(_files()[family].read_text(encoding="utf-8"), Rulebook, _files()[family].name)


def indices() -> Iterator[Index]:
    for family in families():
        yield from _defined(rulebook(family))


def _defined(book: Rulebook) -> list[Index]:
    return [Index(definition, book) for definition in book.index]


def names() -> list[str]:
    return [*(name for index in indices() for name in sorted(index.names)), *families()]


def built_in(name: str) -> Index | None:
    """Return the built-in index with this name or alias, if there is one."""
    return next((index for index in indices() if name.upper() in index.names), None)


def _described(words: str) -> Index | None:
    """Return the index with this full name, or else the first that holds only this sector."""
    sector = None if words.isdigit() else gics.sector_of(words)
    if sector in (gics.EITHER, gics.TELECOM):
        sector = gics.COMMUNICATION
    for index in indices():
        if fold(index.name) == fold(words) or index.sectors(_LATEST) == [sector]:
            return index
    return None


def is_built_in(book: Rulebook) -> bool:
    return book.family in _files() and book == rulebook(book.family)


def irregularity(index: Index, month: str) -> str:
    """Return what to say of a rebalance that did not keep to its schedule, or nothing."""
    text = irregular_months().get(month, "")
    return text if text and built_in(index.id) else ""


def calendar_of(name: str) -> Calendar:
    """Return a built-in index's calendar. Any other name gets that of the first built-in index."""
    return (built_in(name) or next(indices())).calendar


def find(
    wanted: Sequence[str], own: Rulebook | None = None, method: str | None = None
) -> list[Index]:
    """Return the indices that --index, --rules and --method ask for, without repeats."""
    typed = [name.strip() for each in wanted for name in each.split(",") if name.strip()]
    if EVERY in map(str.lower, typed):
        if own:
            raise InputError(
                "--index all is the built-in indices, and cannot be given with --rules."
            )
        # One that is named outright comes last, so that it is not taken for one of a family.
        typed = [*families(), *(name for name in typed if name.lower() != EVERY)]
    found = [index for name in typed for index in _named(name, own)]
    if own and not typed:
        found = _defined(own)
    if not found:
        raise InputError("Name an index with --index, such as XLK. `capctl indices` lists them.")
    for index in found:
        if not index.rulebook.schedule:
            raise InputError(f"The rulebook defines {index.id}, but has no [[schedule]] for it.")
    if own:
        found = [replace(index, overruled=bool(built_in(index.id))) for index in found]
    if method is not None:
        found = [replace(index, chosen_method=_method(method, index.rulebook)) for index in found]
    return list({index.id: index for index in found}.values())


@cache
def broad_index() -> Index:
    """Return the index on whose calendar and schedule share counts are updated."""
    return find([share_policy().index])[0]


def _named(name: str, own: Rulebook | None) -> list[Index]:
    mine = _defined(own) if own else []
    if own and mine and name.lower() == own.family.lower():
        return mine
    if matches := [index for index in mine if name.upper() in index.names]:
        return matches
    if name.lower() in families():
        found = [replace(each, via_family=True) for each in _defined(rulebook(name.lower()))]
    elif first := built_in(name) or _described(name):
        if matches := [index for index in mine if index.id.upper() == first.id]:
            return matches
        found = [first]
    else:
        known = [*(index.id for index in mine), *names()]
        raise InputError(
            f"There is no index or family named {name}.{suggestion(name, known)} "
            "`capctl indices` lists them."
        )
    return [_with_own_rules(index, own) for index in found] if own else found


def _with_own_rules(index: Index, own: Rulebook) -> Index:
    """Return a built-in index with each table of the user's rulebook in place of its own."""
    parts = ("weighting", "calendar", "schedule", "secondary", "actions", "selection", "size")
    stated = {part: getattr(own, part) for part in parts if getattr(own, part)}
    return replace(index, rulebook=msgspec.structs.replace(index.rulebook, **stated))


def _method(name: str, first: Rulebook) -> Method:
    seen = []
    for family in [None, *families()]:
        for method in (rulebook(family) if family else first).weighting:
            if method.name.lower() == name.strip().lower():
                return method
            seen.append(method.name)
    hint = suggestion(name, seen) or f" There are {listing(dict.fromkeys(seen), None)}."
    raise InputError(f"There is no method named {name}.{hint}")


def export(wanted: Sequence[Index]) -> str:
    """Return the text of a built-in rulebook, with its comments and only the wanted indices."""
    if len(sources := {index.rulebook.family for index in wanted}) > 1:
        raise InputError("A rulebook holds one family, so --export takes indices of one family.")
    ids = {index.id for index in wanted}
    blocks = re.split(r"(?m)^(?=\[)", _files()[sources.pop()].read_text(encoding="utf-8"))
    kept = (
        block
        for block in blocks
        if not block.startswith("[[index]]") or tomllib.loads(block)["index"][0]["id"] in ids
    )
    return "".join(kept).rstrip() + "\n"
