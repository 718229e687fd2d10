"""Questions about a rebalance."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from capctl.api.arguments import (
    File,
    Names,
    Sources,
    When,
    finish,
    inputs_of,
    spelled_out,
)
from capctl.commands import rebalance as quarterly
from capctl.commands.verify import verify_all
from capctl.outputs.views.analysis import comparison_about
from capctl.outputs.views.catalogue import dates_record
from capctl.rulebook.index import rebalances
from capctl.tables.reader import Source


@spelled_out("compare")
def compare(
    index: Names | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    *,
    method: Names = (),
    rules: File | Sequence[File] = (),
    shock: Mapping[str, float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the weights under two methods or rulebooks, or under one and the rules in force."""
    sides = {"methods": method or (), "rulebooks": rules or ()}
    inputs = inputs_of(options, index=index, date=date, snapshot=snapshot, shock=shock, **sides)
    results = quarterly.compare(inputs)
    return finish(inputs, (each.table for each in results), map(comparison_about, results))


@spelled_out("headroom")
def headroom(
    index: Names | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    *,
    top: int | None = 10,
    reach: float = 0.5,
    method: str | None = None,
    rules: File | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return each large company's smallest rise and fall that change the outcome, nearest first."""
    inputs = inputs_of(
        options, index=index, date=date, snapshot=snapshot, reach=reach, method=method, rules=rules
    )
    return finish(
        inputs,
        [each.table for each in quarterly.headroom(inputs, None if top is None else int(top))],
    )


@spelled_out("verify")
def verify(
    proforma: Source,
    other: Source,
    *,
    tolerance: float = 0.01,
    common: bool = False,
    index: str | None = None,
    actions: Sources = None,
    **options: Any,
) -> pd.DataFrame:
    """Return each line's gap in points, the largest first. `attrs["passed"]` is the verdict."""
    inputs = inputs_of(
        options,
        subjects=[proforma, other],
        tolerance=tolerance,
        common=common,
        index=index,
        actions=actions,
    )
    verdict = verify_all(inputs)
    table = finish(inputs, [pair.table for pair in verdict.pairs] or [pd.DataFrame()])
    table.attrs |= {"passed": verdict.passed, "unpaired": verdict.unpaired}
    return table


def dates(
    index: Names, date: When | None = None, *, year: int | None = None, rules: File | None = None
) -> pd.DataFrame:
    """Return a row for each index and rebalance, with ISO dates."""
    inputs = inputs_of({}, index=index, date=date, rules=rules)
    found = rebalances(inputs.indices(), inputs.request.date, year)
    return pd.DataFrame([dates_record(*each) for each in found])
