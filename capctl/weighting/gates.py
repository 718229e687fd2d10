"""Steps that may end a method early."""

from typing import ClassVar

from capctl.arrays import Floats
from capctl.weighting.book import Book, Step
from capctl.weighting.limits import Count, GroupLimit, Limits
from capctl.words import count, listing, percent


def _passes(book: Book, limits: Limits, weights: Floats, opening: str) -> bool:
    readings = [book.test(limit, weights) for limit in limits]
    book.limits.extend(limits)
    book.say(f"{opening}: {'; '.join(map(str, readings))}.")
    for limit in limits:
        if isinstance(limit, GroupLimit):
            members = book.name(limit.members(weights)) or "none"
            book.say(f"The group is those {limit.bound} ({members}).")
    return not any(reading.breached for reading in readings)


class StopIfWithin(Step, frozen=True, tag="stop-if-within"):
    limits: Limits

    def describe(self) -> str:
        return f"Stop if these hold: {listing(self.limits)}."

    def apply(self, book: Book) -> None:
        book.stopped = _passes(book, self.limits, book.weights, "At the start")
        book.say("Nothing is capped." if book.stopped else "Capping is needed.")


class KeepCurrent(Step, frozen=True, tag="keep-current"):
    limits: Limits

    needs: ClassVar = frozenset({"current"})

    def describe(self) -> str:
        return f"Keep the current AWFs and stop if with them these hold: {listing(self.limits)}."

    def apply(self, book: Book) -> None:
        current = book.companies.current
        weights = book.weights if current is None else current / current.sum()
        opening = "With AWFs of 1" if current is None else "With the current AWFs"
        book.stopped = _passes(book, self.limits, weights, opening)
        book.say("They are kept." if book.stopped else "The weighting starts again from FMC.")
        if book.stopped and current is not None:
            book.weights, book.kept = weights, True


class EqualWeight(Step, frozen=True, tag="equal-weight"):
    stop_at_count: Count | None = None

    def describe(self) -> str:
        stop = f" With exactly {self.stop_at_count}, stop there." if self.stop_at_count else ""
        return f"Give every company the same weight.{stop}"

    def apply(self, book: Book) -> None:
        size = len(book.weights)
        book.weights[:] = 1 / size
        book.say(f"Each of {count(size, 'company')} starts at {percent(1 / size, 4)}.")
        if size == self.stop_at_count:
            book.stopped = True
            book.record.remarks.append(f"With exactly {size} companies, no cap applies.")
