"""From the API's arguments to a job, and from its tables to what is returned."""

import datetime
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

import pandas as pd

from capctl import option_values
from capctl.errors import CapctlWarning, InputError
from capctl.jobs.job import Job, Options
from capctl.outputs.files import marks
from capctl.outputs.views.common import banner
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


class Quarterly(Inputs, total=False):
    add: Mapping[str, str | float] | None
    delete: Names | None


class Rules(Quarterly, total=False):
    method: str | None
    rules: File | None
    shock: Mapping[str, float] | None


def several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def job_of(given: Mapping[str, Any], *subjects: Source, takes: type = Inputs, **rules: Any) -> Job:
    if unknown := given.keys() - {"snapshot", *takes.__annotations__}:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    options = {
        **given,
        **rules,
        **{name: several(given.get(name)) for name in ("prices", "actions", "current")},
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
    additions = (f"{ticker}={size}" for ticker, size in (given.get("add") or {}).items())
    options["add"] = option_values.additions(additions)
    options["delete"] = option_values.tickers(several(given.get("delete")))
    options.pop("shock", None)
    return Job(Options(**options), *subjects)


def shocks_of(job: Job, shock: Mapping[str, float] | None) -> dict[str, float]:
    for ticker, move in (shock or {}).items():
        if not -1 < move < 1e4:
            raise InputError(f"The shock to {ticker} is {move}, but must be a fraction above -1.")
        if move >= 1:
            job.notices.warn(
                "shock-size",
                f"The shock to {ticker} is {move:g}, which means {move:+,.0%}. For {move:g}%, "
                f"give {move / 100:g}.",
            )
    return dict(shock or {})


def finish(
    job: Job, tables: Iterable[pd.DataFrame], results: Sequence[dict[str, Any]] = ()
) -> pd.DataFrame:
    job.finish()
    for text in (*(each.text for each in banner(job.sample, {})), *job.notices.warnings):
        warnings.warn(text, CapctlWarning, stacklevel=3)
    table = pd.concat(tables, ignore_index=True)
    table.attrs = {"sample": False, "scenario": {}} | marks(job) | {"results": list(results)}
    return table
