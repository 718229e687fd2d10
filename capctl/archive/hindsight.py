"""Hold a file's counts against the next file's, and doubt what has no file on its other side."""

import math
from dataclasses import replace

import numpy as np

from capctl.archive.evidence import Change, Verdict, weigh
from capctl.archive.ledger import LEAST_JUMP, Ledger
from capctl.archive.slips import NEAR
from capctl.market.basis import Basis
from capctl.market.splits import FAR

# About one daily file in fifty has a count or a price that really changes by this much.
_FAR_COUNT, _FAR_PRICE = math.log(1.2), math.log(FAR)
# A count that is this near a split's ratio is that ratio.
_AT_RATIO = 0.003


def _clear_split(change: Change, column: int) -> float | None:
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
                book.rivals[column] = "a slip, since the next file takes it back"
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
    # With fat tails, a rare change grows more slowly with time than a usual one does.
    allowance, growth = book.sessions**0.25, book.growth
    far = (book.held > 0) & (np.abs(np.log(book.moves)) > allowance * _FAR_PRICE)
    book.bases[book.at if book.is_last else 0, far] = Basis.DOUBTFUL
    jumps = np.flatnonzero(np.abs(np.log(growth)) > allowance * _FAR_COUNT).tolist()
    for column in sorted(set(jumps) - buyers):
        end = "newest" if book.is_last else "first"
        book.rivals[column] = book.rivals.get(column) or f"a slip in the {end} file"
        ratio = book.change().split_by_count(column)[0]
        at_ratio = abs(growth[column] / ratio - 1) < _AT_RATIO
        if book.is_last and at_ratio and abs(math.log(ratio)) > _FAR_PRICE:
            said = f"the newest file has {growth[column]:.3g} times the count, which is not used"
            book.recount(column, Verdict(book.held[column], said, "a split that is half booked"))
            book.counts[column] = book.held[column]
