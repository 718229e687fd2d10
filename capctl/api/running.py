"""An index through time."""

from typing import Any, NamedTuple

import pandas as pd

from capctl.api.arguments import (
    Names,
    When,
    finish,
    inputs_of,
    spelled_out,
)
from capctl.commands import running
from capctl.commands.events import events as find_events
from capctl.commands.legal_limits import check_law
from capctl.errors import InputError
from capctl.index.result import PROFORMA_COLUMNS
from capctl.outputs.views.common import limits_record
from capctl.outputs.views.events import events_about
from capctl.outputs.views.running import history_about
from capctl.tables.reader import Source
from capctl.words import listing


class _Pair(NamedTuple):
    levels: pd.DataFrame
    events: pd.DataFrame


class History(_Pair):
    """What `history` returns. It unpacks as `levels, events`, and also has `summary`."""

    summary: pd.DataFrame


@spelled_out("history")
def history(
    index: str | None = None,
    start: When | None = None,
    end: When | None = None,
    snapshot: Source | None = None,
    *,
    base_level: float = 1000,
    withholding: float = 0.30,
    **options: Any,
) -> History:
    """Return one index's levels for each session, and its event log.

    The pair's `summary` has a row for each calendar year, with the figures of any `benchmark`.

    >>> levels, events = capctl.history("SPSDTUP", "2025-01-02")
    >>> capctl.history("SPSDTUP", "2025-01-02", benchmark="XLK").summary
    """
    named = {"base_level": base_level, "withholding": withholding}
    inputs = inputs_of(options, index=index, start=start, end=end, snapshot=snapshot, **named)
    if len(inputs.indices()) > 1:
        raise InputError(
            f"history takes one index, and not a family or a list: {listing(inputs.request.index)}."
        )
    (test,) = running.history(inputs)
    result = test.history
    tables = History(finish(inputs, [result.levels], [history_about(result)]), result.events)
    tables.summary = test.summary
    return tables


@spelled_out("check")
def check(
    index: Names | None = None,
    on: When | None = None,
    snapshot: Source | None = None,
    *,
    limits: str | None = None,
    holdings: Source | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the pro-forma that a breach at this close brings, which is empty if there is none.

    With `limits`, test the index, or a fund's `holdings`, against that law instead.
    `attrs["breached"]` is the verdict, and `attrs["results"]` has each test.

    >>> capctl.check("SPSDTUP", "2025-04-08").attrs["breached"]
    """
    inputs = inputs_of(
        options, index=index, on=on, snapshot=snapshot, limits=limits, subjects=holdings
    )
    results = check_law(inputs) if limits else running.check(inputs)
    tests = [
        {"index": each.index, "test": test.title, "limits": limits_record(test.readings)}
        for each in results
        for test in each.tests
    ]
    tables = [result.table for each in results for result in each.rebalances]
    table = finish(inputs, tables or [pd.DataFrame(columns=PROFORMA_COLUMNS)], tests)
    table.attrs["breached"] = any(each.breached for each in results)
    return table


@spelled_out("events")
def events(
    archive: Source | None = None,
    start: When | None = None,
    end: When | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return what an archive shows to have happened, with the evidence. It serves as `actions`.

    >>> capctl.events("sample_data/archive")
    """
    inputs = inputs_of(options, archive=archive, start=start, end=end)
    found = find_events(inputs)
    return finish(inputs, [found.table], [events_about(found)])
