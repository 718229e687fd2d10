"""compare: two sets of rules, on one date or through a period."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from capctl.analysis.backtest import Backtest
from capctl.analysis.compare import Comparison
from capctl.commands import entries
from capctl.commands.rebalance import results_of
from capctl.commands.running import histories_of
from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.index.result import Rebalance
from capctl.inputs.rules import name_of
from capctl.options.request import Request, Rules
from capctl.rulebook.index import Index
from capctl.words import listing


class _Side(NamedTuple):
    indices: Sequence[Index]
    rules: Rules | None


def is_of_period(request: Request) -> bool:
    has_period = bool(request.start or request.end)
    # A settings file may have a date for some commands, and a start for others.
    if has_period == bool(request.date) and not (has_period and request.config):
        raise InputError("Give --date for one rebalance, or else --start and --end for a period.")
    return not request.date


def _sides(inputs: Inputs) -> tuple[_Side, _Side]:
    """Return the same indices under two sets of rules. One alone is set against those in force."""
    if inputs.wants_every_index:
        raise InputError("compare takes indices or families by name, and not --index all.")
    methods, rulebooks = inputs.request.methods, inputs.request.rulebooks
    sides: list[tuple[Rules | None, str | None]]
    if len(methods) == 2 and len(rulebooks) == 1:
        sides = [(rulebooks[0], method) for method in methods]
    else:
        sides = [*((None, method) for method in methods), *((rules, None) for rules in rulebooks)]
    if not 1 <= len(sides) <= 2:
        raise InputError(
            "compare takes two of --method and --rules, or one to set against the rules in force."
        )
    (rules_a, method_a), (rules_b, method_b) = sides if sides[1:] else [(None, None), *sides]
    second = inputs.indices_under(inputs.request.index, rules_b, method_b)
    # An index that only the user's rulebook defines is taken from there on both sides.
    own = rules_b if rules_a is None and not all(each.overruled for each in second) else rules_a
    first = inputs.indices_under(
        inputs.request.index or [each.id for each in second], own, method_a
    )
    shared = {each.id for each in first} & {each.id for each in second}
    if alone := [each.id for each in (*first, *second) if each.id not in shared]:
        said = f"Only one side has rules for {listing(alone, None)}"
        if not shared:
            raise InputError(f"{said}, so there is nothing to compare.")
        inputs.notices.note(f"{said}, which are left out.")
    a, b = ([each for each in side if each.id in shared] for side in (first, second))
    return _Side(a, rules_a), _Side(b, rules_b)


def on_one_date(inputs: Inputs) -> list[Comparison]:
    a, b = _sides(inputs)
    first = {each.index.id: each for each in results_of(inputs, a.indices)}
    second = results_of(inputs, b.indices)
    entries.refuse_idle(inputs.request, second)
    pairs = [(first[each.index.id], each) for each in second if each.index.id in first]
    return [Comparison(x, y, _label(x, y, a.rules), _label(y, x, b.rules)) for x, y in pairs]


def _label(side: Rebalance, other: Rebalance, rules: Rules | None) -> str:
    name = side.stamp.method
    return f"{name} ({Path(name_of(rules)).name})" if rules and name == other.stamp.method else name


def through_a_period(inputs: Inputs) -> list[Backtest]:
    """Return the second side's histories, each with the first side's as its benchmark."""
    request = inputs.request
    if request.shock or request.add or request.delete:
        raise InputError("--shock, --add and --delete are for one rebalance, so they need --date.")
    a, b = _sides(inputs)
    first = {each.index.id: each for each in histories_of(inputs, a.indices)}
    tests = []
    for history in histories_of(inputs, b.indices):
        if (other := first.get(history.index.id)) is None:
            continue
        if other.sessions != history.sessions:
            start = max(other.sessions[0], history.sessions[0])
            raise InputError(
                f"The two sides of {history.index.id} have different sessions. They need one "
                f"calendar, and a --start of {start} or later."
            )
        tests.append(Backtest(history, other, _called(history.index, b), _called(other.index, a)))
    return tests


def _called(index: Index, side: _Side) -> str:
    is_own = side.rules and index.label == index.id
    return f"{index.id} under {index.rules_file}" if is_own else index.label
