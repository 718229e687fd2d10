"""The sizes of the parent indices."""

import tomllib
from collections.abc import Collection
from functools import cache
from pathlib import Path

import msgspec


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
