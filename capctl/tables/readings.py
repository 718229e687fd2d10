"""Choose between the two readings of a number or a date, by the rest of the file.

A side is an index into `cells.Number` or `cells.Day`: 0 for a decimal point or the month first,
and 1 for a decimal comma or the day first.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from capctl.arrays import Ints, Mask
from capctl.tables import cells, columns

Pair = tuple[Any, ...] | None

_SAMPLED_ROWS = 100_000


def _only_side(pair: Pair) -> int:
    """Return the side of a cell's only reading, or -1 if it has both or neither."""
    if pair is None or (pair[0] is None) == (pair[1] is None):
        return -1
    return int(pair[0] is None)


def has_second_side(pairs: Iterable[Pair]) -> bool:
    """Return whether any cell can be read only with a decimal comma, or only with the day first."""
    return any(_only_side(pair) == 1 for pair in pairs)


def is_ambiguous(pair: Pair) -> bool:
    return pair is not None and None not in pair[:2] and (pair[0] < pair[1] or pair[0] > pair[1])


def settle(
    pairs: Sequence[Pair], codes: Ints, convention: Callable[[], int | None]
) -> tuple[list[Any], tuple[Mask, Mask, Mask]]:
    """Return each distinct cell's value, and which are unreadable, unlike the rest, or ambiguous.

    `convention` gives the file's side. It is called only if some cell needs it.
    """
    sides = np.array([_only_side(pair) for pair in pairs], dtype=np.intp)
    odd = np.zeros(len(pairs), dtype=bool)
    if (sides == 0).any() and (sides == 1).any():
        odd = sides == int((sides[codes] == 0).sum() >= (sides[codes] == 1).sum())
    unread = np.array([pair == (None, None) for pair in pairs], dtype=bool)
    ambiguous = np.array([is_ambiguous(pair) for pair in pairs], dtype=bool)
    side = convention() if ambiguous.any() else 0
    ambiguous &= side is None
    chosen = zip(pairs, np.where(sides >= 0, sides, side or 0), odd | ambiguous, strict=True)
    values = [None if pair is None or faulty else pair[at] for pair, at, faulty in chosen]
    return values, (unread, odd, ambiguous)


def _sample(some: Iterable[Any]) -> list[Any]:
    return [cell for column in some for cell in columns.head(column, _SAMPLED_ROWS)]


def _sides(sample: Iterable[Any], read: Callable[[Any], Pair]) -> set[int]:
    return {_only_side(read(cell)) for cell in sample} - {-1}


def decimal_mark(
    numeric: Iterable[Any], unread: Iterable[Any], delimiter: str, option: int | None
) -> int | None:
    """Return the side of the file's decimal mark, or None if it cannot be told.

    The file's own numbers decide, and then --decimal. Failing both it is a point, unless the file
    has semicolons or a number such as 1,234.
    """
    sample = [cell for column in numeric for cell in columns.telling(column, _SAMPLED_ROWS)]
    if not (seen := _sides(sample, cells.number_of)):
        sample += [cell for column in unread for cell in columns.telling(column, _SAMPLED_ROWS)]
        seen = _sides(sample, cells.number_of)
    if len(seen) == 1:
        return seen.pop()
    commas = any(is_ambiguous(cells.number_of(cell)) and "," in cell for cell in sample)
    return 0 if option is None and not (seen or commas or delimiter == ";") else option


def date_order(dated: Iterable[Any], option: int | None) -> int | None:
    """Return the side that the file's dates show, or else that of --date-order."""
    seen = _sides(_sample(dated), cells.day_of)
    return seen.pop() if len(seen) == 1 else option
