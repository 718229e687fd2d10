"""Hold a file's counts against the next file's, and doubt what has no file on its other side."""

import math
from dataclasses import replace

import numpy as np

from capctl.inference.evidence import CLEAR, FileChange, Rival, Verdict, move_density, weigh
from capctl.inference.fitted import fitted
from capctl.inference.ledger import FAR_PRICE, LEAST_JUMP, Ledger
from capctl.inference.mending import NEAR
from capctl.market.basis import Basis

# About one daily file in fifty has a count whose logarithm really changes by this much.
_FAR_COUNT = math.log(1.2)
# A slip is as likely after a gap as after one session, but real changes pile up. One that is as
# rare as a given day's grows with this power of the sessions, in counts and in prices alike.
_GAP_POWER = 1 / 3
_FITTED = fitted("hindsight")
# A count that is this near a split's ratio is that ratio.
_AT_RATIO = 0.003


def _clear_split(change: FileChange, column: int) -> float | None:
    """Return the ratio of a large split, if no other explanation comes close."""
    best, rival = weigh(change.of_count(column))
    if best.kind == "split" and not rival and abs(math.log(best.ratio)) > _FAR_COUNT:
        return best.ratio
    return None


def mend_counts(book: Ledger) -> None:
    """Mend a count that the next file takes back, or a split that is booked over two files."""
    far = (np.abs(np.log(book.moves)) > _FAR_COUNT) & (book.held > 0) & ~book.leaving
    columns = sorted({*book.jumps(), *np.flatnonzero(far).tolist()})
    if book.is_last or not columns:
        return
    now, later = book.change(), book.next_change()
    both = replace(
        later,
        before=now.before,
        flow=now.flow * later.flow,
        expected=now.expected * later.expected / now.prices,
        spreads=np.hypot(now.spreads, later.spreads),
    )
    there, back = np.log(now.growth), np.log(later.growth)
    undone = np.minimum(np.abs(there), np.abs(back)) * (there * back < 0)
    for column in columns:
        earlier, following = book.before[column], book.before[column] * both.growth[column]
        if now.sessions + later.sessions > NEAR:
            if undone[column] > _FAR_COUNT:
                book.doubt(column, Rival("a slip, since the next file takes it back"))
        elif ratio := _clear_split(both, column):
            # The split is in whichever file has its price, and the count must follow.
            if (later.moves[column] < now.moves[column]) == (ratio > 1):
                book.counts[column] = earlier
            elif abs(back[column]) > LEAST_JUMP and not _clear_split(now, column):
                book.counts[column] = following
        elif undone[column] > LEAST_JUMP:
            book.counts[column] = following if book.rebalanced else earlier


def doubt_an_end(book: Ledger, buyers: set[int]) -> None:
    """Doubt the large changes after the first file or into the last, but for those of `buyers`."""
    allowance = book.sessions**_GAP_POWER
    in_turmoil = book.elapsed[book.at] - book.last_far_move <= _FITTED["turmoil_sessions"]
    limits = allowance * FAR_PRICE * np.where(in_turmoil, _FITTED["turmoil"], 1)
    far = (book.held > 0) & (np.abs(np.log(book.moves)) > limits)
    for column in book.splits:
        far[column] |= _may_be_half_booked(book, column)
    book.bases[book.at if book.is_last else 0, far] = Basis.DOUBTFUL
    jumps, end = np.abs(np.log(book.growth)), "newest" if book.is_last else "first"
    for column in sorted(set(np.flatnonzero(jumps > _FAR_COUNT).tolist()) - buyers):
        if book.is_last and _is_at_a_large_split(book, column):
            _hold_back(book, column)
        elif jumps[column] > allowance * _FAR_COUNT:
            book.doubt(column, Rival(f"a slip in the {end} file"))


def _may_be_half_booked(book: Ledger, column: int) -> bool:
    """Return whether the price of a stock that has split may still be that of an old share."""
    moves = book.moves[column] / np.array([1, book.splits[column]])
    as_new, as_old = move_density(np.log(moves), book.spreads[column])
    # A whole split may be of any session of a gap, but half of one only of the file's own.
    return bool(_FITTED["half_booked"] * as_old * CLEAR > book.sessions * as_new)


def _is_at_a_large_split(book: Ledger, column: int) -> bool:
    ratio = book.change().split_by_count(column)[0]
    return abs(book.growth[column] / ratio - 1) < _AT_RATIO and abs(math.log(ratio)) > FAR_PRICE


def _hold_back(book: Ledger, column: int) -> None:
    """Keep the old count of a stock whose count shows a split that its price does not."""
    said = f"the newest file has {book.growth[column]:.3g} times the count, which is not used"
    book.recount(column, Verdict(book.held[column], said, Rival("a split that is half booked")))
    book.counts[column] = book.held[column]
