"""The parent indices, such as the 500 or the 600, from which an index draws its members."""

import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import msgspec

from capctl.rulebook import catalogue
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.policy import parent_codes
from capctl.words import fold

# An index's fund holds about as many stocks as the index has companies: a few more for share
# classes and spin-offs, or a few less.
_FEWEST, _MOST = 0.98, 1.05


@dataclass(frozen=True)
class Parent:
    """What an index draws its members from. Indices with equal parents share one forecast."""

    codes: tuple[str, ...]
    except_codes: tuple[str, ...]
    # The index on whose calendar and schedule the parent's share counts are updated.
    schedule: Index = field(compare=False)

    @classmethod
    def of(cls, index: Index) -> "Parent":
        """An index that names no parent draws on the usual one, unless it has its own members."""
        definition = index.definition
        codes = definition.parents
        if not (codes or definition.except_parents or definition.own_members):
            usual = usual_parent()
            codes = usual, *(name for name, size in parent_sizes().items() if size.within == usual)
        return cls(codes, definition.except_parents, catalogue.broad_index())

    @classmethod
    def usual(cls) -> "Parent":
        """Return the parent of a run that names no index."""
        return cls.of(catalogue.broad_index())

    def takes(self, label: str) -> bool:
        """Whether a stock belongs, by its `parent` cell. One whose cell is empty does."""
        return not label or bool(parent_fits(label, self.codes, self.except_codes))

    def is_just(self, code: str) -> bool:
        """Whether it is that index, and no wider one."""
        inside = (name for name, size in parent_sizes().items() if size.within == code)
        return code in self.codes and set(self.codes) <= {code, *inside}

    def updates_at(self, dates: Dates) -> Dates | None:
        """Return the dates of its share updates, if they take effect with this rebalance."""
        if not self.schedule.rebalances_in(dates.month):
            return None
        own = self.schedule.dates(dates.month)
        return own if own.first_open == dates.first_open else None


class ParentSize(msgspec.Struct, frozen=True):
    companies: int
    # The larger parent that has all its companies too.
    within: str = ""


@cache
def parent_sizes() -> dict[str, ParentSize]:
    text = (Path(__file__).parent / "policies" / "parent-sizes.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), dict[str, ParentSize])


def companies_in(parents: Collection[str]) -> int:
    """Return how many companies these parents have together, or 0 if that is not known."""
    sizes = [size for name, size in parent_sizes().items() if name in parents]
    return sum(size.companies for size in sizes if size.within not in parents)


def likely_parent_size(stocks: int) -> int:
    """Return the size of the parent index whose fund would hold this many stocks, or 0."""
    sizes = (each.companies for each in parent_sizes().values())
    return next((size for size in sizes if size * _FEWEST <= stocks <= size * _MOST), 0)


def usual_parent() -> str:
    """Return the code of the parent that is assumed where none is named."""
    return next(iter(parent_codes().values()))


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
