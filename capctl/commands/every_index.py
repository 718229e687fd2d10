"""--index all: the built-in indices that a run's inputs can serve."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from capctl.commands.builders import Builders
from capctl.commands.index_builder import IndexBuilder
from capctl.errors import CapctlError
from capctl.files.run_inputs import Inputs
from capctl.forecast.expected import UnsizedError
from capctl.index.members import Members
from capctl.index.on_market import IndexOnMarket
from capctl.rulebook.index import Index
from capctl.rulebook.parents import Parent, companies_in, likely_parent_size

A = TypeVar("A")
T = TypeVar("T")


def indices_asked(
    inputs: Inputs, on_market_of: Callable[[IndexBuilder, Index], IndexOnMarket]
) -> list[Index]:
    """Return the indices of --index. For `all`, `on_market_of` gives a first look at the market."""
    indices = inputs.indices()
    if not inputs.wants_every_index:
        return indices
    if inputs.request.downloads is not None and not inputs.request.gives_constituents:
        builders = Builders(inputs.quietly(), indices)
        # With nothing to run, the first index says what it lacks.
        able = [each for each in indices if builders.can_build(each) or not each.via_family]
        return able or indices
    broad = Parent.usual().schedule
    quiet = inputs.quietly(add={}, delete=(), announcements=(), market=(), odds=False, members=None)
    builder = IndexBuilder(quiet, [broad])
    members = on_market_of(builder, broad).members
    return [
        index
        for index in indices
        if not index.via_family
        or _fits(replace(members, index=index, lists=builder.lists(index)), broad)
    ]


def _fits(members: Members, broad: Index) -> bool:
    """Whether the market data tells this index's members, so that none would be a guess."""
    if members.lists or members.takes_all:
        return bool(members.lists)
    if members.by_parent or any(any(each.lines.parent) for each in members.timeline.snapshots):
        return True
    size = likely_parent_size(len(members.timeline.snapshots[0].lines))
    return companies_in(members.index.definition.parents) == (
        size or companies_in(broad.definition.parents)
    )


def each_that_runs(
    inputs: Inputs, work: Callable[[Index, A], T], pairs: Iterable[tuple[Index, A]]
) -> Iterator[T]:
    """Do the work for each index. One whose joiner has no size is left out, with a warning.

    Under `all`, so is any that cannot be run, with a note.
    """
    errors, ran = [], False
    for index, more in pairs:
        try:
            yield work(index, more)
            ran = True
        except CapctlError as error:
            errors.append(error)
            if not (inputs.wants_every_index and index.via_family):
                if not isinstance(error, UnsizedError):
                    raise
                inputs.stopped.append(index.id)
                said = "These indices are left out, since a stock that joins them has no size"
                inputs.notices.warn("index-left-out", said, [index.id], remedy=str(error))
                continue
            inputs.notices.record(f"{index.id} is left out: {error}")
            inputs.notices.note(
                "These cannot be run on these inputs. Name one to see why", [index.id]
            )
    if errors and not ran:
        raise errors[0]
