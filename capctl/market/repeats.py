"""Count an action once, even if several files list it."""

import itertools
from operator import attrgetter

import numpy as np
import pandas as pd

from capctl.errors import InputError
from capctl.market.actions import SPLITS, Action, Actions
from capctl.notices import Notices
from capctl.words import count, listing

# Files differ over whether a split is dated by its record, pay or ex-date.
_SAME_SPLIT_DAYS = 31
# Files round one figure differently, as in 0.3333 and 0.333333.
_SAME_FIGURE = 1e-4
_FURTHER = attrgetter("new_ticker", "child", "replaces", "line", "scale_date")


def _same(one: Action, other: Action) -> bool:
    figures = [one.value, one.price], [other.value, other.price]
    close = np.allclose(figures[0], figures[1], rtol=_SAME_FIGURE, equal_nan=True)
    return bool(close) and _FURTHER(one) == _FURTHER(other)


def _twice(one: Action, other: Action, what: str) -> InputError:
    return InputError(
        f"{one.ticker} has {what}. By {one.place}, on {one.date}: {one.effect}. "
        f"By {other.place}, on {other.date}: {other.effect}. Keep one."
    )


def once_each(actions: Actions, notices: Notices) -> Actions:
    """Return the actions without repeats. Raise an error if two files differ over one action."""
    kept = np.ones(len(actions), dtype=bool)
    if len(actions) and (actions.file != actions.file[0]).any():
        pairs = pd.DataFrame({"moment": actions.moment, "key": actions.key})
        rows = np.flatnonzero(pairs.duplicated(keep=False))
        seen: dict[tuple[int, str, str], list[Action]] = {}
        for row, action in zip(rows.tolist(), actions.take(rows), strict=True):
            earlier = seen.setdefault((action.moment, action.key, action.child), [])
            rivals = [each for each in earlier if each.file != action.file]
            kept[row] = not any(_same(each, action) for each in rivals)
            if rivals and kept[row] and action.kind != "dividend":
                raise _twice(rivals[0], action, f"two `{action.kind}` actions that differ")
            earlier.append(action)
    if len(repeats := actions.take(~kept)):
        notices.note(
            f"{listing(dict.fromkeys(repeats.file))} repeats {count(len(repeats), 'action')} of "
            f"another file, for {listing(dict.fromkeys(repeats.ticker))}. Each counts once."
        )
        actions = actions.take(kept)
    splits = sorted(actions.only(*SPLITS), key=lambda each: each.key)
    for one, other in itertools.pairwise(splits):
        near = one.key == other.key and (other.date - one.date).days <= _SAME_SPLIT_DAYS
        if near and _same(one, other) and (one.file != other.file or one.date == other.date):
            raise _twice(one, other, "one split listed twice")
    return actions
