"""Weight many paths of prices at once, with the code that weights one.

Weights have a row for each company, in rank order. A stack of paths also has a column for each
path, so a step sums with `axis=0`, and a total is then one figure for each path.

A step takes every decision through `agreed` or `holds`. While all the paths decide alike, they go
through the steps together. Where they differ, `in_stacks` parts them and starts each part again.
Ranks make the parts few: it does not matter which company is third, but only what binds it.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from capctl.arrays import Floats, Ints, Mask

# One number, or one for each path of a stack.
Figure = float | Floats

# Each step copies the weights, so a taller stack takes fewer paths at a time.
_MOST_CELLS = 2**18

Kind = TypeVar("Kind", bound=np.generic)
Answer = TypeVar("Answer")


class _PathsDifferError(Exception):
    def __init__(self, by_company: NDArray[Any]) -> None:
        alike: dict[tuple[Any, ...], list[int]] = {}
        for path, values in enumerate(by_company.T.tolist()):
            alike.setdefault(tuple(values), []).append(path)
        self.parts = list(alike.values())


def agreed(by_company: NDArray[Kind]) -> NDArray[Kind]:
    """Return one value for each company, which every path shares."""
    if by_company.ndim == 1:
        return by_company
    differs = (by_company != by_company[:, :1]).any(axis=1)
    if differs.any():
        raise _PathsDifferError(by_company[differs])
    return by_company[:, 0]


def holds(condition: bool | np.bool_ | Mask) -> bool:
    """Return whether a condition on a figure is true, which every path agrees on."""
    if isinstance(condition, np.ndarray):
        return bool(agreed(condition.reshape(1, -1))[0])
    return bool(condition)


def in_stacks(work: Callable[[Floats], Answer], stack: Floats) -> Iterator[tuple[Ints, Answer]]:
    """Yield each set of paths that decide alike, with what `work` makes of their columns.

    The sets come in the order of their first paths, so a search can stop early.
    """
    every, most = np.arange(stack.shape[1]), max(_MOST_CELLS // len(stack), 1)
    waiting = [every[start : start + most] for start in every[::most]]
    while waiting:
        paths = waiting.pop(0)
        try:
            # A lone path is quicker without the second axis.
            yield paths, work(stack[:, paths] if len(paths) > 1 else stack[:, paths[0]])
        except _PathsDifferError as split:
            waiting += [paths[part] for part in split.parts]
            waiting.sort(key=lambda each: each[0])


def first(figure: Figure) -> float:
    """Return the first path's figure. That is the path which a stack's sentences tell of."""
    return float(figure.flat[0] if isinstance(figure, np.ndarray) else figure)


def on_every_path(by_company: NDArray[Kind], weights: NDArray[Any]) -> NDArray[Kind]:
    """Return one value for each company, shaped to combine with `weights`."""
    return by_company[:, None] if weights.ndim == 2 else by_company


def reordered(values: NDArray[Kind], rows: Ints) -> NDArray[Kind]:
    """Return these rows of the values, where each path has its own rows."""
    return values[rows] if values.ndim == 1 else np.take_along_axis(values, rows, axis=0)


def add_up(values: Floats, owners: Ints) -> Floats:
    """Return the total of the values of each owner. Owners are numbered from zero."""
    # Each path lies together in memory, since it is sorted next.
    totals = np.zeros((owners.max() + 1, *values.shape[1:]), order="F")
    np.add.at(totals, owners, values)
    return totals
