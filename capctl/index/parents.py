"""Which parent indices, such as the 500 or the 600, an index draws its members from."""

import re
from functools import cache

from capctl.rulebook.index import Index
from capctl.rulebook.parents import parent_sizes
from capctl.rulebook.policy import parent_codes
from capctl.words import fold


def usual_parent() -> str:
    """Return the code of the parent that is assumed where none is named."""
    return next(iter(parent_codes().values()))


def takes_parent(index: Index, label: str) -> bool:
    """Whether an index draws on a parent, as a snapshot's `parent` column would name it.

    One that names no parent draws on the usual one, unless it has its own list of members.
    """
    definition = index.definition
    parents = definition.parents
    if not (parents or definition.except_parents or definition.own_members):
        usual = usual_parent()
        parents = usual, *(name for name, size in parent_sizes().items() if size.within == usual)
    return bool(parent_fits(label, parents, definition.except_parents))


@cache
def parent_fits(label: str, parents: tuple[str, ...], others: tuple[str, ...]) -> bool | None:
    """Whether a label names one of `parents` and none of `others`.

    Return None if the label is no known index, though the rulebook names only known ones.
    """
    codes = parent_codes()
    wanted, barred = (
        {codes.get(fold(name), fold(name)) for name in names} for names in (parents, others)
    )
    tags = {codes.get(tag, tag) for tag in map(fold, re.split(r"[;,|+/]", label)) if tag}
    if wanted | barred <= set(codes.values()) and not tags <= set(codes.values()):
        return None
    return (not wanted or bool(tags & wanted)) and not tags & barred
