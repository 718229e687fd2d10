"""A rebalance, and what a desk asks of it."""

import html
import os
from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from capctl import option_values
from capctl.api.arguments import (
    File,
    Names,
    Quarterly,
    Rules,
    When,
    finish,
    job_of,
    several,
    shocks_of,
)
from capctl.jobs.forecast import Forecast, forecast
from capctl.jobs.job import Job
from capctl.outputs.files import Files
from capctl.outputs.views.desk import about, fund_about
from capctl.tables.reader import Source

Sizes = str | float | Mapping[str, str | float]


def _forecast(
    index: Names,
    date: When,
    given: Mapping[str, Any],
    sizes: Sizes | None = None,
    *,
    odds: bool = False,
) -> tuple[Job, Forecast]:
    job = job_of(given, takes=Rules)
    named = sizes if isinstance(sizes, Mapping) else {} if sizes is None else {"": sizes}
    amounts = {name: option_values.amount(size) for name, size in named.items()}
    indices, shocks = job.indices(several(index)), shocks_of(job, given.get("shock"))
    return job, forecast(job, indices, str(date), shocks, amounts, with_odds=odds)


def rebalance(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    method: str | None = None,
    rules: File | None = None,
    shock: Mapping[str, float] | None = None,
    odds: bool = False,
    **inputs: Unpack[Quarterly],
) -> pd.DataFrame:
    """The pro-forma of one or more indices. `attrs` holds what the manifest would."""
    given = {**inputs, "snapshot": snapshot, "method": method, "rules": rules, "shock": shock}
    job, found = _forecast(index, date, given, odds=odds)
    return finish(job, (each.table for each in found.outlooks), list(map(about, found.outlooks)))


def attribution(
    index: Names, date: When, snapshot: Source | None = None, **inputs: Unpack[Rules]
) -> pd.DataFrame:
    """Each line's change, as membership + share_updates + capping, with its drift beside them."""
    job, found = _forecast(index, date, {**inputs, "snapshot": snapshot})
    found.require_current("attribution", sized=False)
    tables = (each.causes for each in found.outlooks if each.causes is not None)
    return finish(job, tables, list(map(about, found.outlooks)))


def trades(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    fund_size: Sizes,
    **inputs: Unpack[Rules],
) -> pd.DataFrame:
    """What each fund buys and sells. `fund_size` is one amount, or an amount for each index."""
    job, found = _forecast(index, date, {**inputs, "snapshot": snapshot}, fund_size)
    found.require_current("trades")
    tables = (each.trades for each in found.outlooks if each.trades is not None)
    return finish(job, tables, list(map(fund_about, found.traded)))


def flows(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    fund_size: Sizes,
    **inputs: Unpack[Rules],
) -> pd.DataFrame:
    """All the funds' trades, netted by stock. Purchases are positive."""
    job, found = _forecast(index, date, {**inputs, "snapshot": snapshot}, fund_size)
    found.require_current("flows")
    assert found.flows is not None
    return finish(job, [found.flows], list(map(fund_about, found.traded)))


class Report:
    """The note. Jupyter shows it, and `save` writes it as a .html page or a .xlsx workbook."""

    def __init__(self, job: Job, found: Forecast) -> None:
        self._job, self._found = job, found

    def _content(self, name: str) -> bytes:
        from capctl.outputs.mail import forecast_report

        return forecast_report(self._job, self._found, name)

    def save(self, path: File) -> None:
        files = Files(self._job)
        files.add_report(os.fspath(path), self._content(os.fspath(path)))
        files.commit()

    def _repr_html_(self) -> str:
        # In a frame, so that its styles do not reach the notebook.
        page = html.escape(self._content("note.html").decode())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:900px;border:0"></iframe>'


def report(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    fund_size: Sizes | None = None,
    odds: bool = False,
    **inputs: Unpack[Rules],
) -> Report:
    """The note that --report writes."""
    job, found = _forecast(index, date, {**inputs, "snapshot": snapshot}, fund_size, odds=odds)
    finish(job, [pd.DataFrame()])
    return Report(job, found)
