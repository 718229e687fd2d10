"""Questions about a rebalance."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from capctl.api.arguments import (
    Names,
    Sources,
    When,
    finish,
    inputs_of,
    spelled_out,
)
from capctl.api.help import document
from capctl.commands import rebalance as quarterly
from capctl.commands.compare import is_of_period, on_one_date, through_a_period
from capctl.commands.verify import verify_all
from capctl.options.request import Rules
from capctl.outputs.views import backtest
from capctl.outputs.views.analysis import comparison_about
from capctl.outputs.views.catalogue import dates_record, index_record
from capctl.rulebook import catalogue
from capctl.rulebook.index import rebalances
from capctl.tables.reader import Source


@spelled_out("compare")
def compare(
    index: Names | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    *,
    method: Names = (),
    rules: Rules | Sequence[Rules] = (),
    shock: Mapping[str, float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the weights under two methods or rulebooks, or under one and the rules in force.

    With `start` or `end` in place of `date`, return that period's summary by calendar year.

    >>> capctl.compare("XLK", "2024-06", method="select-sector-2024")
    """
    sides = {"methods": method or (), "rulebooks": rules or ()}
    inputs = inputs_of(options, index=index, date=date, snapshot=snapshot, shock=shock, **sides)
    if is_of_period(inputs.request):
        tests = through_a_period(inputs)
        return finish(inputs, (each.summary for each in tests), map(backtest.about, tests))
    results = on_one_date(inputs)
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
    rules: Rules | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return each large company's smallest rise and fall that change the outcome, nearest first.

    >>> capctl.headroom("XLK", "2024-06")
    """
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
    """Return each line's gap in points, the largest first. `attrs["passed"]` is the verdict.

    >>> capctl.verify(capctl.rebalance("XLK", "2025-03"), "sample_data/funds/XLK_holdings.csv")
    """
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
    index: Names, date: When | None = None, *, year: int | None = None, rules: Rules | None = None
) -> pd.DataFrame:
    """Return a row for each index and rebalance, with ISO dates.

    >>> capctl.dates("XLK", year=2026)
    """
    inputs = inputs_of({}, index=index, date=date, rules=rules)
    found = rebalances(inputs.indices(), inputs.request.date, year)
    return pd.DataFrame([dates_record(*each) for each in found])


def indices(index: Names = (), *, rules: Rules | None = None) -> pd.DataFrame:
    """Return a row for each built-in index, or for those that are named or that `rules` defines.

    >>> capctl.indices("select-sector")
    """
    inputs = inputs_of({}, index=index, rules=rules)
    found = inputs.indices() if index or rules else catalogue.indices()
    columns = ["index", "aliases", "name", "family", "from", "confirmed"]
    return pd.DataFrame(map(index_record, found))[columns]


document(dates, "dates")
document(indices, "indices")
