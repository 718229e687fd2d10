"""Find the large moves in the closes that no action explains."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from capctl.arrays import Ints
from capctl.market import splits
from capctl.market.basis import Basis
from capctl.market.closes import Closes, carried_forward, row_blocks
from capctl.market.lines import Snapshot
from capctl.market.moments import CLOSE, PER_DAY, close_of
from capctl.market.timeline import Timeline
from capctl.words import percent

# Closes up to this many days apart count as one day's move, which allows for a long weekend.
_ONE_DAY = 5
# How far a move may be from a split's ratio and still look like it, given the market's own move.
_SPLIT_TOLERANCE = 0.12
# A move under this size could only be a 3-for-2 split. News causes such moves too, so it must
# be closer to the ratio.
_SMALL_SPLIT, _SMALL_SPLIT_TOLERANCE = 1.8, 0.08
# A count that changes by less than this has had share updates, but no split.
_SAME_COUNT = 0.15


def _far_closes(
    closes: Closes, securities: Ints, first: date, last: date
) -> Iterator[tuple[int, int]]:
    """Yield the security and column of each close that is far from the one before it."""
    low, high = closes.days.searchsorted([first.toordinal(), last.toordinal()], "right").tolist()
    low = max(low - 2, 0)
    for block in row_blocks(len(securities), high - low):
        known = closes.matrix[securities[block], low:high]
        with np.errstate(all="ignore"):
            moves = known[:, 1:] / carried_forward(known.copy())[:, :-1]
        for cell in np.flatnonzero((moves > splits.FAR) | (moves < 1 / splits.FAR)).tolist():
            row, before = divmod(cell, moves.shape[1])
            security, column = int(securities[block][row]), low + before + 1
            # A fund's own closes have been checked against its counts already.
            if Basis.GIVEN in closes.bases[security, column - 1 : column + 1].tolist():
                yield security, column


def unexplained(timeline: Timeline, securities: Ints, first: date, last: date) -> Iterator[str]:
    """Yield a description of each large move from `first` to `last` that no action explains."""
    closes = timeline.closes
    suspects = set(_far_closes(closes, securities, first, last))
    for snapshot in timeline.snapshots:
        yield from _disagreements(timeline, snapshot, securities)
    for security, column in sorted(suspects, key=lambda pair: (pair[1], timeline.keys[pair[0]])):
        one, day = np.array([security]), date.fromordinal(closes.days[column])
        before, since = closes.latest(one, date.fromordinal(day.toordinal() - 1))
        at, days = close_of(day), day.toordinal() - int(since[0])
        between = timeline.actions.between(int(since[0]) * PER_DAY + CLOSE, at).on(one)
        if (
            day < first
            or len(between.only("spinoff"))
            or not timeline.facts["listed"].at(security, at)
        ):
            continue
        factor = (
            closes.adjusted(one, before, since * PER_DAY + CLOSE, at)
            / closes.matrix[security, column]
        )
        size, ticker = max(factor[0], 1 / factor[0]), timeline.facts.ticker.at(security, at)
        tolerance = _SMALL_SPLIT_TOLERANCE if size < _SMALL_SPLIT else _SPLIT_TOLERANCE
        like = splits.look_like_splits(factor, tolerance)[0]
        like = like and not _count_stood_still(timeline, security, day)
        hint = f", which looks like {splits.describe(factor[0])}" if like else ""
        if days <= _ONE_DAY and size > splits.FAR:
            yield f"{ticker} moves {percent(1 / factor[0] - 1, 0)} on {day}{hint}"
        elif days > _ONE_DAY and like and size > splits.FAR_OVER_TIME:
            old, new = (closes.cite(security, each) for each in (since[0], day.toordinal()))
            yield f"{ticker} is {old} and {new}{hint}"


def _disagreements(timeline: Timeline, snapshot: Snapshot, securities: Ints) -> Iterator[str]:
    """Yield a description of each snapshot price that is far from the same day's close."""
    lines, day = snapshot.lines, timeline.calendar.on_or_before(snapshot.day).toordinal()
    filed = timeline.closes.filed[day][1][lines.security]
    factors = lines.price / filed
    far = (factors > splits.FAR_OVER_TIME) | (factors < 1 / splits.FAR_OVER_TIME)
    for row in np.flatnonzero(far & np.isin(lines.security, securities)):
        like = splits.look_like_splits(factors[row], _SPLIT_TOLERANCE)
        yield (
            f"{lines.ticker[row]} is {lines.price[row]:g} in {snapshot.file} and {filed[row]:g} in "
            f"{timeline.prices.file}"
            + (f", which looks like {splits.describe(factors[row])}" if like else "")
        )


def _count_stood_still(timeline: Timeline, security: int, day: date) -> bool:
    """Return whether the nearest files before and after a day give about the same share count."""
    counts: dict[bool, float] = {}
    for statement in sorted(timeline.facts.statements, key=lambda each: each.as_of):
        after = statement.as_of >= close_of(day)
        for shares in statement.lines.shares[statement.lines.security == security]:
            if not (after and after in counts):
                counts[after] = shares / timeline.closes.shares.at(security, statement.as_of)
    return len(counts) == 2 and abs(counts[True] / counts[False] - 1) < _SAME_COUNT
