"""Book the stocks that leave a fund: sold, taken over for shares, or written off."""

import math

import numpy as np

from capctl.inference.evidence import Rival, Verdict
from capctl.inference.ledger import LEAST_JUMP, TOKEN, Ledger
from capctl.inference.mending import ABSENCE
from capctl.market.basis import Basis

# A stock that is priced at zero for this many sessions has left, even if none has taken its place.
_HALT = 5
# A stock may leave this many sessions after the one that takes its place has come.
_HANDOVER = 2
# A stock that fails has fallen by this much on one of the sessions just before.
_CRASH = 0.1
# An acquirer's new shares are worth the target's last close to within this.
_DEAL_SPREAD = 0.05


def book_leavers(book: Ledger, bought: int) -> set[int]:
    """Book today's leavers, given how many stocks joined. Return the members that acquired one."""
    leaving, buyers = book.leaving, set[int]()
    unmatched = book.is_last and leaving.sum() > _newcomers(book)
    for column in np.flatnonzero(leaving).tolist():
        worthless, price = book.worthless, book.prices[column]
        # A leaver lacks its last close, so the one before stands.
        book.closes[book.at, column] = book.last[column]
        book.bases[book.at, column] = Basis.INFERRED
        halted = _sessions_halted(book, column)
        if worthless[column] or (halted and not price > 0):
            replaced = bought > (leaving & ~worthless).sum() - (not worthless[column])
            if not _written_off(book, column, halted, replaced=replaced):
                continue
        else:
            said = (
                "the fund sold it, but for a scrap" if price > 0 else "the fund no longer lists it"
            )
            rival = _rival(book, column, unmatched=unmatched)
            if price > 0 and price != book.last[column]:
                book.closes[book.at, column] = price
            elif deal := _takeover(book, column):
                buyer, book.closes[book.at, column] = deal
                said, rival = f"the fund was given shares of {book.ticker(buyer)} for it", None
                buyers.add(buyer)
            day = book.calendar.shift(book.day, 1) if column in book.spun else book.traded
            ticker_of = book.renamed.get(column, column) if book.late else column
            book.note(day, ticker_of, "delete", Verdict(math.nan, said, rival))
        book.held[column] = np.nan
    return buyers


def _newcomers(book: Ledger) -> int:
    """Return how many more stocks have come than gone, in the last few sessions and today."""
    since = book.calendar.shift(book.day, -_HANDOVER) if book.sessions == 1 else book.traded
    kinds = [each.kind for each in book.findings if each.date >= min(since, book.day)]
    return kinds.count("add") + kinds.count("spinoff") - kinds.count("delete")


def _rival(book: Ledger, column: int, *, unmatched: bool) -> Rival | None:
    """Return another explanation of a stock's leaving the fund, or None if it plainly left."""
    if column in book.spun:
        return None
    if unmatched:
        return Rival("a slip in the newest file, since no stock has taken its place")
    files = slice(book.at, book.at + 1 + ABSENCE)
    worth = book.panel.counts[files, column] * book.panel.prices[files, column]
    if (worth > book.least_member).any():
        return Rival("a slip, since the fund has a member's worth of it then or soon after")
    return None


def _sessions_halted(book: Ledger, column: int) -> int:
    """Return for how many sessions before this one the fund has priced the stock at nothing."""
    files = slice(max(book.at - _HALT, 0), book.at)
    worthless = book.panel.prices[files, column] < book.last[column] * TOKEN
    return int(np.max(book.elapsed[book.at] - book.elapsed[files][worthless], initial=0))


def _written_off(book: Ledger, column: int, halted: int, *, replaced: bool) -> bool:
    """Return whether a stock that has had no worth for `halted` sessions now leaves."""
    recent = book.closes[max(book.at - _HALT - 1, 0) : book.at, column]
    calm = not (np.diff(np.log(recent)) < -_CRASH).any()
    # After a long gap, the newest file is far likelier to show a takeover than a slip.
    if book.is_last and not halted and book.sessions <= _HALT:
        book.closes[book.at, column] = np.nan
    elif not halted and (book.is_last or (calm and book.prices[column] > 0)):
        said = "a token price came with no crash before it, as for a right left by a takeover"
        rival = Rival("a total loss", same_holdings=True)
        if book.is_last and not _is_delisted(book, column):
            rival = Rival("a total loss, or a slip in the newest file")
        book.note(book.traded, column, "delete", Verdict(math.nan, said, rival))
        return True
    # The index keeps a halted stock until it names a replacement.
    elif replaced or halted >= _HALT or not book.worthless[column]:
        verdict = Verdict(math.nan, "the fund priced it at zero")
        book.note(min(book.day, book.traded), column, "delete", verdict, price=0.0)
        return True
    book.prices[column], book.counts[column] = np.nan, book.held[column]
    return False


def _is_delisted(book: Ledger, column: int) -> bool:
    """Return whether the fund lists what is left of a stock by its name alone."""
    return bool(book.panel.is_nameless[book.at, column])


def _takeover(book: Ledger, target: int) -> tuple[int, float] | None:
    """Return the member whose new shares are worth what a leaver was, and the price so paid."""
    paid = (book.counts - book.before) * book.prices / book.before[target]
    fits = (np.abs(paid / book.last[target] - 1) < _DEAL_SPREAD) & (book.growth > 1 + LEAST_JUMP)
    if fits.sum() != 1 or book.rebalanced:
        return None
    return int(fits.argmax()), float(paid[fits.argmax()])
