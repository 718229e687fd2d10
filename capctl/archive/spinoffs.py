"""Find a day's spin-offs: in a new line, in a scrap, in a member's new shares, or in no line."""

from dataclasses import replace

import numpy as np

from capctl.archive import evidence
from capctl.archive.evidence import Parents, Verdict
from capctl.archive.ledger import Ledger
from capctl.archive.panel import common_ratio
from capctl.arrays import Floats
from capctl.words import fold, percent

Found = tuple[int, Verdict]


def _splits(book: Ledger) -> Floats:
    """Each one's split of the same day, which a spin-off would hide from the price."""
    splits = evidence.exact_splits(book.growth)
    raw = evidence.exact_splits(book.panel.counts[book.at] / book.before)
    return np.where((splits == 1) & (np.abs(book.growth - 1) > 0.1), raw, splits)


def _parents(book: Ledger, child: int | None) -> Parents:
    splits, at, counts = _splits(book), book.at, book.panel.counts
    staying = (book.held > 0) & ~book.leaving
    expected = np.where(staying, book.last * book.market / splits, np.nan)
    sector = "" if child is None else book.sectors.settled[at, child]
    before, flow = book.before * splits, book.scales[at] / book.scales[at - 1]
    frozen = (np.abs(counts[at] - before) < 1.5) & (abs(flow - 1) * before > 5)
    frozen &= (counts[at - 1] != counts[max(at - 2, 0)]) | (at < 2)
    return Parents(
        expected,
        1 - book.prices / expected,
        np.array([counts[at], before * flow, before]),
        (book.sector == sector) | (not sector),
        frozen,
    )


def _record(book: Ledger, child: int, found: Found) -> None:
    parent, verdict = found
    if (split := _splits(book)[parent]) != 1:
        said = f"the count is {book.growth[parent]:.4g} times what it was, on the day of a spin-off"
        book.split(parent, Verdict(split, said))
    details = {} if book.held[child] > 0 else book.described(child)
    book.note(book.day, parent, "spinoff", verdict, child=book.ticker(child), **details)
    if not book.held[child] > 0:
        book.last[child] = book.prices[child] / book.market
    book.held[child] = np.nan_to_num(book.held[child]) + book.held[parent] * verdict.ratio
    book.last[parent] -= verdict.ratio * book.prices[child] / book.market
    book.spun |= {parent, child}


def of_new_line(book: Ledger, column: int, *, scrap: bool) -> bool:
    parents, count, price = (
        _parents(book, column),
        book.panel.counts[book.at, column],
        book.prices[column],
    )
    found = parents.of_line(count, price) if count > 0 else None
    if not found and scrap and not _was_there(book, column):
        found = parents.of_scrap(price)
    if found:
        _record(book, column, found)
    return bool(found)


def _was_there(book: Ledger, column: int) -> bool:
    """Whether the last file had that line, under its ticker or its name."""
    panel, at = book.panel, book.at
    name = fold(panel.label(at, column).name)[:10]
    names = (fold(each.name)[:10] for each in panel.days[at - 1].labels)
    return not np.isnan(panel.prices[at - 1, column]) or name in filter(None, names)


def _is_plain(parents: Parents, found: Found) -> bool:
    """Evidence from two different files must be stronger."""
    parent, verdict = found
    return bool(
        not verdict.doubtful and parents.falls[parent] > 0.08 and parents.same_sector[parent]
    )


def comes_early(book: Ledger, column: int) -> bool:
    """Whether a new line is a child whose parent falls only in the next file."""
    if book.is_last:
        return False
    panel, at = book.panel, book.at
    expected = book.prices * np.nanmedian(panel.prices[at + 1] / book.prices)
    parents = replace(
        _parents(book, column), expected=expected, falls=1 - panel.prices[at + 1] / expected
    )
    found = parents.of_line(panel.counts[at, column], book.prices[column])
    return bool(found and _is_plain(parents, found))


def of_late_lines(book: Ledger) -> None:
    """A child may get its line, its ticker or its price only in the next file."""
    if book.is_last:
        return
    counts, prices = book.panel.counts[book.at + 1], book.panel.prices[book.at + 1]
    for column in np.flatnonzero(
        np.isnan(book.held) & ~(book.prices > 0) & (counts * prices > 0)
    ).tolist():
        parents, flow = _parents(book, column), common_ratio(counts / book.panel.counts[book.at])
        parents = replace(
            parents, counts=np.vstack([parents.counts, parents.counts[0] * flow, counts])
        )
        found = parents.of_line(counts[column], prices[column])
        if found and _is_plain(parents, found):
            book.prices[column] = prices[column]
            _record(book, column, found)
            book.counts[column] = book.held[column]


def into_member(book: Ledger, column: int) -> None:
    """A member's new shares may be what another member handed out."""
    gain = (book.counts[column] - book.held[column]) * book.scales[book.at]
    found = _parents(book, column).of_member(gain, book.growth[column], book.prices[column])
    if found and found[0] != column:
        _record(book, column, found)


def without_a_trace(book: Ledger) -> None:
    """The fund takes no flow in a stock on the day that it spins something off."""
    if not (book.moves < 0.9).any():
        return
    parents = _parents(book, None)
    for column in np.flatnonzero(
        parents.frozen & (parents.falls > 0.1) & (_splits(book) == 1)
    ).tolist():
        if column not in book.spun:
            worth = round(float(parents.falls[column] * book.last[column]), 2)
            said = (
                f"it fell {percent(parents.falls[column], 1)} while the fund held its count still, "
                "as for a spin-off that the fund sold at once"
            )
            book.note(book.day, column, "special_dividend", Verdict(worth, said, doubtful=True))
            book.spun.add(column)
