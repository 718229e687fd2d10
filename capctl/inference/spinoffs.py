"""Find a day's spin-offs: in a new line, in a member's new shares, or in no line at all."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from capctl.arrays import Floats
from capctl.inference.evidence import (
    OTHER_RATIO,
    SHARE_CHANGE,
    VAGUE,
    Explanation,
    Rival,
    Verdict,
    either,
    weigh,
)
from capctl.inference.fitted import fitted
from capctl.inference.ledger import Ledger
from capctl.inference.parents import ANY_COUNT, STUB, Parents
from capctl.words import fold, percent

_FITTED = fitted("spinoffs")
# A member's count must grow by this much to be looked at as a child's.
_LEAST_GAIN = 1.03
# Ratios that are this near each other tell the same story.
_ALIKE = 0.02
_JOINER = Rival("a stock that the index added", same_holdings=True)
_NO_SPIN_OFF = Rival("an ordinary move of the price, with no spin-off", same_holdings=True)
_OTHER_PARENT = Rival("what is left of another stock's spin-off", same_holdings=True)
# How each kind of spin-off got its ratio, and what else it may be if the counts do not prove it.
_KINDS = {
    "whole": ("the two counts are {}", None),
    "stub": (f"the fund kept {STUB:.0%} of the shares due at {{}}", None),
    "odd": ("the two counts are {}", _JOINER),
    "scrap": ("the fund kept only a scrap, so {} is a guess", OTHER_RATIO),
    "merger": ("that member's new shares come to {}", _NO_SPIN_OFF),
}


def _terms(ratio: float) -> str:
    plain = Fraction(ratio).limit_denominator(50)
    if float(plain) == ratio:
        return f"{plain.numerator} for {plain.denominator}"
    return f"{ratio:.4g} for 1"


def _candidates(book: Ledger, scored: dict[str, tuple[Floats, Floats]]) -> Iterator[Explanation]:
    """Yield the likeliest parents. Two kinds of spin-off that agree on the ratio are no rivals."""
    total = sum(scores for scores, _ in scored.values())
    for parent in np.argsort(total)[-3:].tolist():
        seen: list[float] = []
        for kind in sorted(scored, key=lambda each: -scored[each][0][parent]):
            score, ratio = (float(each[parent]) for each in scored[kind])
            if score > 0 and not any(math.isclose(ratio, each, rel_tol=_ALIKE) for each in seen):
                words = f"a spin-off of {_terms(ratio)} from {book.ticker(parent)}"
                yield Explanation(score, kind, words, ratio, parent)
                seen.append(ratio)


def _weigh_possible(
    book: Ledger, price: float, explanations: Sequence[Explanation]
) -> tuple[Explanation, Rival | None]:
    """Return the best explanation and its rival. A spin-off must leave some of its parent."""

    def is_possible(each: Explanation) -> bool:
        if each.column < 0:
            return True
        # A reverse split on the same day raises the close that the child is taken from.
        return bool(each.ratio * price < book.last[each.column] / min(book.growth[each.column], 1))

    best, rival = weigh(filter(is_possible, explanations))
    if not is_possible(likeliest := max(explanations, key=lambda each: each.score)):
        rival = either(Rival(likeliest.words, True, (likeliest.column,)), rival)
    return best, rival


def _record(book: Ledger, child: int, found: Explanation, rival: Rival | None) -> None:
    """Book a spin-off, and any split of its parent on the same day."""
    parents, parent, ratio = Parents(book.change(), book.sector), found.column, found.ratio
    if (split := parents.splits[parent]) != 1:
        said = f"its count is {book.growth[parent]:.4g} times what it was, on the day of a spin-off"
        book.split(parent, Verdict(split, said, SHARE_CHANGE if rival else None))
    how, doubt = _KINDS[found.kind]
    fall, worth = parents.falls[parent], ratio * book.prices[child] / parents.expected[parent]
    said = (
        f"it {'fell' if fall > 0 else 'rose'} {percent(abs(fall), 1)} against the market, and "
        f"{book.ticker(child)} is worth {percent(worth, 1)} of it; {how.format(_terms(ratio))}"
    )
    rival = rival or doubt
    if found.kind == "stub" and book.sessions > 1:
        # The fund may have sold part of a scrap by now, and some member's count fits any rest.
        rival = rival or _OTHER_PARENT
    if rival and found.kind == "merger":
        # Some fall can be found to fit almost any gain, so the new count may itself be a slip.
        rival = rival._replace(same_holdings=False)
    book.spin_off(parent, child, Verdict(ratio, said, rival))


def _was_listed(book: Ledger, column: int) -> bool:
    """Return whether an earlier file priced that ticker, or the last one had that name."""
    panel, at = book.panel, book.at
    name = fold(panel.label(at, column).name)
    names = (fold(each.name) for each in panel.days[at - 1].labels)
    return bool((panel.prices[:at, column] > 0).any()) or name in filter(None, names)


def of_line(book: Ledger, column: int, *, ahead: bool = False) -> tuple[str, Rival | None]:
    """Explain a line that is new in this file, or else in the next, and book it if it is a child.

    Return "child", "joiner", "stray" or "later" (the next file decides), and any close rival.
    """
    changes = [book.change(), *([book.next_change()] if book.next_is_near(1) else [])]
    own = changes[ahead]
    count, price = own.counts[column], own.prices[column]
    sector, scrap = book.sectors.settled[book.at, column], count * price < book.least_member
    if scrap:
        rate = own.sessions * (
            _FITTED["return_rate"] if _was_listed(book, column) else _FITTED["stray_rate"]
        )
        explanations = [Explanation(rate * ANY_COUNT * VAGUE, "stray", _NO_SPIN_OFF.words)]
    else:
        explanations = [Explanation(own.as_joiner(column), "joiner", _JOINER.words)]
    for change in changes:
        parents = Parents(change, book.sector)
        scored = parents.of_line(count, price, sector) if count > 0 else {}
        if scrap and change is own:
            scored["scrap"] = parents.of_scrap(price, sector)
        for each in _candidates(book, scored) if scored else ():
            score = each.score * (1 if change is own else _FITTED["out_of_step"])
            kind = each.kind if change is changes[0] else "later"
            explanations.append(each._replace(score=score, kind=kind))
    best, rival = _weigh_possible(book, price, explanations)
    if best.kind not in _KINDS:
        return best.kind, rival
    if ahead:
        # A parent that is gone from the next file was renamed.
        if best.kind != "whole" or not own.counts[best.column] > 0:
            return "later", rival
        book.prices[column], book.counts[column] = price, book.held[best.column] * best.ratio
    _record(book, column, best, rival)
    return "child", rival


def into_members(book: Ledger, columns: list[int]) -> None:
    """Book each spin-off into one of these members, and doubt any new shares that may be one."""
    parents = None
    for column in columns:
        if book.growth[column] > _LEAST_GAIN and book.prices[column] > 0:
            parents = parents or Parents(book.change(), book.sector)
            change = parents.change
            usual = float(change.usual_count(change.growth[column], change.counts[column]))
            issue = Explanation(usual, "shares", _NO_SPIN_OFF.words)
            merged = _candidates(book, {"merger": parents.of_member(column)})
            best, rival = _weigh_possible(book, book.prices[column], [issue, *merged])
            if best is issue:
                book.doubt(column, rival)
            else:
                _record(book, column, best, rival)
                parents = None


def without_a_line(book: Ledger) -> None:
    """Book as a special dividend the fall of a parent whose child the fund never listed."""
    if not (book.still & ~book.stuck & (book.moves < 1 - 2 * book.spreads)).any():
        return
    parents = Parents(book.change(), book.sector)
    found = parents.still & (parents.of_nothing() > 1) & (parents.splits == 1)
    for column in set(np.flatnonzero(found).tolist()) - book.spun:
        said = (
            f"it fell {percent(parents.falls[column], 1)} while the fund held its count still, "
            "as for a spin-off that the fund sold at once"
        )
        worth = round(float(parents.falls[column] * book.last[column]), 2)
        book.note(book.day, column, "special_dividend", Verdict(worth, said, _NO_SPIN_OFF))
        book.spun.add(column)
