"""Steps that set where a method starts, end it early, or send it round again."""

from typing import Annotated, ClassVar

import msgspec

from capctl.arrays import Floats
from capctl.errors import InfeasibleError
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

    repeatable: ClassVar = False

    def describe(self) -> str:
        return f"Stop if these hold: {listing(self.limits)}."

    def apply(self, book: Book) -> None:
        book.stopped = _passes(book, self.limits, book.weights, "At the start")
        book.say("Nothing is capped." if book.stopped else "Capping is needed.")


class KeepCurrent(Step, frozen=True, tag="keep-current"):
    limits: Limits

    needs: ClassVar = frozenset({"current"})
    repeatable: ClassVar = False

    def describe(self) -> str:
        return f"Keep the current AWFs and stop if with them these hold: {listing(self.limits)}."

    def apply(self, book: Book) -> None:
        current = book.companies.current
        weights = book.weights if current is None else current / current.sum(axis=0)
        opening = "With AWFs of 1" if current is None else "With the current AWFs"
        book.stopped = _passes(book, self.limits, weights, opening)
        book.say("They are kept." if book.stopped else "The weighting starts again from FMC.")
        if book.stopped and current is not None:
            book.weights, book.kept = weights, True


class EqualWeight(Step, frozen=True, tag="equal-weight"):
    stop_at_count: Count | None = None

    repeatable: ClassVar = False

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


class Repeat(Step, frozen=True, tag="repeat"):
    rounds: Annotated[Count, msgspec.Meta(le=1000)] = 20

    repeatable: ClassVar = False

    def describe(self) -> str:
        return "Repeat the capping steps above until all their limits hold together."

    def apply(self, book: Book) -> None:
        record, done = book.record, 0
        steps = dict.fromkeys(each.rule for each in book.records if each.rule.repeatable)
        while broken := [reading for reading in book.readings() if reading.breached]:
            if done == self.rounds:
                raise InfeasibleError(
                    f"repeating the steps {count(done, 'time')} still leaves {listing(broken)}. "
                    "It would take more companies, or limits that agree."
                )
            record.sentences.append(f"The steps run again, because of {listing(broken)}.")
            for step in steps:
                book.run(step)
            done += 1
        if done:
            record.facts.append(("the steps", "repeated"))
            record.remarks.append(f"The steps were repeated {count(done, 'time')}.")
        else:
            book.say("Every limit holds.")
