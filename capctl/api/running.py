"""An index through time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Unpack

import pandas as pd

from capctl import option_values
from capctl.api.arguments import (
    File,
    Inputs,
    Names,
    Reading,
    When,
    finish,
    job_of,
    several,
)
from capctl.errors import InputError
from capctl.index.proforma import PROFORMA_COLUMNS
from capctl.jobs import running
from capctl.jobs.events import events as find_events
from capctl.outputs.views.common import limits_record
from capctl.outputs.views.events import events_about
from capctl.outputs.views.running import history_about
from capctl.tables.reader import Source


class History(NamedTuple):
    levels: pd.DataFrame
    events: pd.DataFrame


def history(
    index: str,
    start: When | None = None,
    end: When | None = None,
    snapshot: Source | None = None,
    *,
    base_level: float = 1000,
    withholding: float = 0.30,
    method: str | None = None,
    rules: File | None = None,
    **inputs: Unpack[Inputs],
) -> History:
    """One index's levels for each session, and its event log."""
    job = job_of({**inputs, "snapshot": snapshot}, method=method, rules=rules)
    if len(indices := job.indices([index])) > 1:
        raise InputError(f"history takes one index, and {index} is a family.")
    first, last = (None if day is None else option_values.day(day) for day in (start, end))
    (result,) = running.history(
        job, indices, first, last, base_level=base_level, withholding=withholding
    )
    return History(finish(job, [result.levels], [history_about(result)]), result.events)


def check(
    index: Names,
    on: When,
    snapshot: Source | None = None,
    *,
    method: str | None = None,
    rules: File | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """The pro-forma that a breach at this close brings, which is empty if there is none."""
    job = job_of({**inputs, "snapshot": snapshot}, method=method, rules=rules)
    results = running.check(job, job.indices(several(index)), option_values.day(on))
    tests = [
        {"index": each.index, "test": test.title, "limits": limits_record(test.readings)}
        for each in results
        for test in each.tests
    ]
    tables = [result.table for each in results for result in each.rebalances]
    table = finish(job, tables or [pd.DataFrame(columns=PROFORMA_COLUMNS)], tests)
    table.attrs["breached"] = any(each.breached for each in results)
    return table


def events(
    archive: Source | None = None,
    start: When | None = None,
    end: When | None = None,
    *,
    actions: Source | Sequence[Source] | None = None,
    as_of: When | None = None,
    data: File | None = None,
    scale: Mapping[str, str | float] | None = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """What an archive shows to have happened, with the evidence. It serves as `actions` too."""
    job = job_of(
        {
            **reading,
            "archive": archive,
            "actions": actions,
            "as_of": as_of,
            "data": data,
            "scale": scale,
        }
    )
    found = find_events(
        job, *(None if day is None else option_values.day(day) for day in (start, end))
    )
    return finish(job, [found.table], [events_about(found)])
