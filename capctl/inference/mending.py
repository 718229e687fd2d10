"""Mend a holding or a close that is wrong in one file, by the files on either side of it."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.inference.evidence import CLEAR, LEAST_SPLIT, VAGUE, move_density
from capctl.inference.fitted import fitted
from capctl.inference.panel import Panel
from capctl.market.basis import Basis
from capctl.rulebook.schedule import Calendar

# Files that are more sessions apart than this cannot mend one that lies between them.
NEAR = 10
# A line that is back within this many files never left.
ABSENCE = 3
_FITTED = fitted("mending")
# No one move counts for more than this many spreads of a stock's volatility.
_WILDEST = 5
# A stock is taken to be as volatile as the rest, until about this many files show otherwise.
_PRIOR_FILES = 10


def _medians(table: Floats) -> Floats:
    """Return each row's median as a column, without NaN. This is far quicker than `nanmedian`."""
    middle = np.isfinite(table).sum(axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(np.where(np.isfinite(table), table, np.nan)), middle, axis=1)


def _changes(table: Floats) -> Floats:
    """Return each log change from the file before, less the change that is common to all."""
    changes = np.diff(np.log(np.where(table > 0, table, np.nan)), axis=0)
    return changes - _medians(changes)


def _ordinary_moves(panel: Panel, elapsed: Ints) -> Floats:
    """Return the spread of each stock's move from each file to the next."""
    sizes = np.abs(_changes(panel.prices))
    # The median size of a t with three degrees is 0.765 spreads, and the mean size about one.
    market = np.fmax(
        _medians(sizes) / 0.765, _FITTED["calmest_day"] * np.sqrt(np.diff(elapsed))[:, None]
    )
    own = np.minimum(sizes * 0.765 / _medians(sizes), _WILDEST)
    volatility = (np.nansum(own, axis=0) + _PRIOR_FILES) / ((own >= 0).sum(axis=0) + _PRIOR_FILES)
    return np.asarray(market * np.maximum(volatility, _FITTED["calmest_stock"]))


class Mended(NamedTuple):
    # Each file's session, as its place in the calendar.
    elapsed: Ints
    # The size of each stock's ordinary move from each file to the next.
    spreads: Floats
    # The `Basis` of each close.
    bases: Ints


def mend(panel: Panel, calendar: Calendar, rebalances: Collection[date] = ()) -> Mended:
    """Mend the panel in place. `rebalances` are the days on which counts are updated."""
    elapsed = np.searchsorted(calendar.ordinals, [each.day.toordinal() for each in panel.days])
    with np.errstate(all="ignore"):
        spreads = _ordinary_moves(panel, elapsed)
        bases = np.full(panel.prices.shape, Basis.OBSERVED, np.intp)
        _bridge(panel, elapsed, bases, rebalances)
        _level_spikes(panel, elapsed, spreads, bases)
    return Mended(elapsed, spreads, bases)


def _bridge(panel: Panel, elapsed: Ints, bases: Ints, rebalances: Collection[date]) -> None:
    """Carry a holding over the few files in which it is missing, unpriced or a remnant."""
    sizes = panel.counts * panel.prices
    sizes = np.nan_to_num(sizes / _medians(sizes))
    flows = _medians(panel.counts[1:] / panel.counts[:-1])[:, 0]
    for at, column in np.argwhere((sizes[1:] < sizes[:-1] / 10) & (sizes[:-1] > 0)).tolist():
        later = slice(at + 2, at + 2 + ABSENCE)
        ratios = sizes[later, column] / sizes[at, column]
        back = np.flatnonzero((ratios > 0.5) & (elapsed[later] - elapsed[at] <= NEAR))
        end = at + 2 + int(back[0]) if len(back) else 0
        for gap in range(at + 1, end):
            panel.counts[gap, column] = panel.counts[gap - 1, column] * flows[gap - 1]
            updated = panel.counts[end, column] / flows[gap:end].prod()
            # The file in which it is back shows a rebalance's update, unless it has a split too.
            if (
                panel.days[gap].day in rebalances
                and abs(np.log(updated / panel.counts[gap, column])) < LEAST_SPLIT
            ):
                panel.counts[gap, column] = updated
            panel.prices[gap, column] = panel.prices[gap - 1, column]
            bases[gap, column] = Basis.CARRIED


def _level_spikes(panel: Panel, elapsed: Ints, spreads: Floats, bases: Ints) -> None:
    """Score each close as a slip, against a real move there and another one back."""
    moves = _changes(panel.prices)
    real = move_density(moves, spreads)
    across = move_density(moves[:-1] + moves[1:], np.hypot(spreads[:-1], spreads[1:]))
    odds = _FITTED["slip_rate"] * VAGUE * across / (real[:-1] * real[1:])
    # Two falls in a row are no slip, and nor is a move that the count accounts for.
    odds[(moves[:-1] * moves[1:] > 0) | (np.abs(moves + _changes(panel.counts)) < spreads)[:-1]] = 0
    slips = (odds > 1) & (elapsed[2:] - elapsed[:-2] <= NEAR)[:, None]
    panel.prices[1:-1][slips] = panel.prices[:-2][slips]
    bases[1:-1][odds * CLEAR > 1] = Basis.DOUBTFUL
    bases[1:-1][slips] = Basis.CARRIED
