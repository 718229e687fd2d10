"""What the commands do, for notebooks. Inputs are paths or DataFrames, and nothing is written."""

import datetime
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypedDict, Unpack

import pandas as pd

from capctl import option_values
from capctl.analysis.headroom import headroom as search
from capctl.errors import CapctlWarning, InputError
from capctl.index.proforma import PROFORMA_COLUMNS
from capctl.jobs import rebalance as quarterly
from capctl.jobs import running
from capctl.jobs.events import events as find_events
from capctl.jobs.job import Job, Options
from capctl.jobs.verify import verify_all
from capctl.outputs.files import marks
from capctl.outputs.views.analysis import comparison_about
from capctl.outputs.views.catalogue import dates_record
from capctl.outputs.views.common import banner, limits_record
from capctl.outputs.views.events import events_about
from capctl.outputs.views.rebalance import about
from capctl.outputs.views.running import history_about
from capctl.rulebook.index import rebalances
from capctl.tables.reader import Source

Names = str | Sequence[str]
When = str | datetime.date
File = str | os.PathLike[str]


class Reading(TypedDict, total=False):
    column: Mapping[str, str]
    decimal: Literal["point", "comma"] | None
    date_order: Literal["mdy", "dmy"] | None
    encoding: str | None
    sheet: str | None
    strict: bool


class Inputs(Reading, total=False):
    archive: Source | None
    as_of: When | None
    scale: Mapping[str, str | float] | None
    prices: Source | Sequence[Source] | None
    actions: Source | Sequence[Source] | None
    current: Source | Sequence[Source] | None
    members: Source | Sequence[str] | None
    data: File | None
    tpv: str | float | None


class History(NamedTuple):
    levels: pd.DataFrame
    events: pd.DataFrame


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def _job(given: Mapping[str, Any], *subjects: Source, **rules: Any) -> Job:
    if unknown := given.keys() - {"snapshot", *Inputs.__annotations__}:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    options = {
        **given,
        **rules,
        **{name: _several(given.get(name)) for name in ("prices", "actions", "current")},
    }
    if isinstance(given.get("members"), list | tuple | set):
        options["members"] = pd.DataFrame({"ticker": sorted(given["members"])})
    if given.get("tpv") is not None:
        options["tpv"] = option_values.dollars(given["tpv"])
    if given.get("as_of") is not None:
        options["as_of"] = option_values.day(given["as_of"])
    options["scale"] = {
        name: option_values.dollars(fmc) for name, fmc in (given.get("scale") or {}).items()
    }
    if len(options["scale"]) > 1:
        raise InputError("scale takes one member's FMC.")
    return Job(Options(**options), *subjects)


def _shocks(shock: Mapping[str, float] | None) -> dict[str, float]:
    for ticker, move in (shock or {}).items():
        if not -1 < move < 1e4:
            raise InputError(f"The shock to {ticker} is {move}, but must be a fraction above -1.")
    return dict(shock or {})


def _finish(
    job: Job, tables: Iterable[pd.DataFrame], results: Sequence[dict[str, Any]] = ()
) -> pd.DataFrame:
    job.finish()
    for text in (*(each.text for each in banner(job.sample, {})), *job.notices.warnings):
        warnings.warn(text, CapctlWarning, stacklevel=3)
    table = pd.concat(tables, ignore_index=True)
    table.attrs = {"sample": False, "scenario": {}} | marks(job) | {"results": list(results)}
    return table


def rebalance(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    method: str | None = None,
    rules: File | None = None,
    shock: Mapping[str, float] | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """The pro-forma of one or more indices. `attrs` holds what the manifest would."""
    job = _job({**inputs, "snapshot": snapshot}, method=method, rules=rules)
    results = quarterly.rebalance(job, job.indices(_several(index)), str(date), _shocks(shock))
    return _finish(job, (each.table for each in results), list(map(about, results)))


def compare(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    method: Names = (),
    rules: File | Sequence[File] = (),
    shock: Mapping[str, float] | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Weights under two methods or rulebooks, or under one and the rules in force."""
    job = _job({**inputs, "snapshot": snapshot})
    results = quarterly.compare(
        job, _several(index), str(date), _several(method), _several(rules), _shocks(shock)
    )
    return _finish(job, (each.table for each in results), list(map(comparison_about, results)))


def headroom(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    top: int | None = 10,
    reach: float = 0.5,
    method: str | None = None,
    rules: File | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """The smallest rise and fall of each large company that change the outcome, nearest first."""
    job = _job({**inputs, "snapshot": snapshot}, method=method, rules=rules)
    results = quarterly.rebalance(job, job.indices(_several(index)), str(date))
    return _finish(
        job, [search(each, top, option_values.fraction(reach)).table for each in results]
    )


def verify(
    proforma: Source,
    other: Source,
    *,
    tolerance: float = 0.01,
    common: bool = False,
    index: str | None = None,
    actions: Source | Sequence[Source] | None = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """Each line's gap in percentage points, the largest first. `attrs["passed"]` is the verdict."""
    job = _job({**reading, "actions": actions}, proforma, other)
    verdict = verify_all(job, proforma, other, tolerance, common=common, index=index)
    table = _finish(job, [pair.table for pair in verdict.pairs] or [pd.DataFrame()])
    table.attrs |= {"passed": verdict.passed, "unpaired": verdict.unpaired}
    return table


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
    job = _job({**inputs, "snapshot": snapshot}, method=method, rules=rules)
    if len(indices := job.indices([index])) > 1:
        raise InputError(f"history takes one index, and {index} is a family.")
    first, last = (None if day is None else option_values.day(day) for day in (start, end))
    (result,) = running.history(
        job, indices, first, last, base_level=base_level, withholding=withholding
    )
    return History(_finish(job, [result.levels], [history_about(result)]), result.events)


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
    job = _job({**inputs, "snapshot": snapshot}, method=method, rules=rules)
    results = running.check(job, job.indices(_several(index)), option_values.day(on))
    tests = [
        {"index": each.index, "test": test.title, "limits": limits_record(test.readings)}
        for each in results
        for test in each.tests
    ]
    tables = [result.table for each in results for result in each.rebalances]
    table = _finish(job, tables or [pd.DataFrame(columns=PROFORMA_COLUMNS)], tests)
    table.attrs["breached"] = any(each.breached for each in results)
    return table


def dates(
    index: Names, date: When | None = None, *, year: int | None = None, rules: File | None = None
) -> pd.DataFrame:
    """A row for each index and rebalance, with ISO dates."""
    indices = Job(Options(rules=rules)).indices(_several(index))
    found = rebalances(indices, None if date is None else str(date), year)
    return pd.DataFrame([dates_record(*each) for each in found])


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
    job = _job(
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
    return _finish(job, [found.table], [events_about(found)])
