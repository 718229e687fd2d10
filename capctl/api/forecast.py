"""A rebalance, and what a desk asks of it."""

import html
import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from capctl.analysis.outlook import Forecast
from capctl.api.arguments import (
    File,
    Names,
    When,
    finish,
    inputs_of,
    origin_of,
    spelled_out,
)
from capctl.commands.orders import orders as find_orders
from capctl.commands.rebalance import rebalance as forecast
from capctl.files.provenance import Provenance
from capctl.outputs.files import Files
from capctl.outputs.views import records
from capctl.outputs.views.orders import about_orders
from capctl.tables.reader import Source

Sizes = str | float | Mapping[str, str | float]


@spelled_out("rebalance")
def rebalance(
    index: Names | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    *,
    odds: bool = False,
    fund_size: Sizes | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the pro-forma of one or more indices. `attrs` holds what the manifest would.

    >>> capctl.rebalance("XLK", "2025-03")
    """
    inputs = inputs_of(
        options, index=index, date=date, snapshot=snapshot, odds=odds, fund_size=fund_size
    )
    outlooks = forecast(inputs).outlooks
    return finish(inputs, (each.table for each in outlooks), map(records.about, outlooks))


@spelled_out("rebalance", "odds", "fund_size")
def attribution(
    index: Names | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return each line's change as membership + share_updates + capping, with its price drift.

    >>> capctl.attribution("XLK", "2025-03")
    """
    inputs = inputs_of(options, index=index, date=date, snapshot=snapshot)
    found = forecast(inputs)
    found.require_current("attribution", sized=False)
    tables = (each.causes for each in found.outlooks if each.causes is not None)
    return finish(inputs, tables, map(records.about, found.outlooks))


@spelled_out("rebalance")
def trades(
    index: Names | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    *,
    fund_size: Sizes | None = None,
    odds: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Return what each fund buys and sells. `fund_size` is one amount, or one for each index.

    >>> capctl.trades("XLK", "2025-03", fund_size="90bn")
    """
    inputs = inputs_of(
        options, index=index, date=date, snapshot=snapshot, fund_size=fund_size, odds=odds
    )
    parts = records.trades_parts(forecast(inputs), "trades")
    return finish(inputs, (each.table for each in parts), (each.about for each in parts))


@spelled_out("rebalance")
def flows(
    index: Names | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    *,
    fund_size: Sizes | None = None,
    odds: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Return all the funds' trades, netted by stock. Purchases are positive.

    >>> capctl.flows("select-sector", "2025-03", fund_size="20bn")
    """
    inputs = inputs_of(
        options, index=index, date=date, snapshot=snapshot, fund_size=fund_size, odds=odds
    )
    part = records.flows_part(forecast(inputs), "flows")
    return finish(inputs, [part.table], part.about["funds"])


@spelled_out("orders")
def orders(
    positions: Source,
    index: str | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the orders that bring a fund's positions onto an index, in whole shares.

    `attrs["results"]` has the totals, the cash and the active weight.

    >>> capctl.orders("sample_data/positions.csv", "XLK", "next", downloads="sample_data/downloads")
    """
    inputs = inputs_of(options, subjects=positions, index=index, date=date, snapshot=snapshot)
    found = find_orders(inputs)
    return finish(inputs, [found.table], [about_orders(found)])


class Report:
    """The note. Jupyter shows it, and `save` writes it as a .html page or a .xlsx workbook."""

    def __init__(self, found: Forecast, origin: Provenance) -> None:
        self._found, self._origin = found, origin

    def _content(self, name: str) -> bytes:
        from capctl.outputs.forecast_report import forecast_report

        return forecast_report(self._origin, self._found, name)

    def save(self, path: File) -> None:
        files = Files(self._origin)
        files.add_report(os.fspath(path), self._content(os.fspath(path)))
        files.commit()

    def _repr_html_(self) -> str:
        # In a frame, so that its styles do not reach the notebook.
        page = html.escape(self._content("note.html").decode())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:900px;border:0"></iframe>'


@spelled_out("rebalance")
def report(
    index: Names | None = None,
    date: When | None = None,
    snapshot: Source | None = None,
    *,
    fund_size: Sizes | None = None,
    odds: bool = False,
    ticker: Names | None = None,
    **options: Any,
) -> Report:
    """Return the note that --report writes.

    >>> capctl.report("XLK", "2025-03", fund_size="90bn").save("note.html")
    """
    inputs = inputs_of(
        options,
        index=index,
        date=date,
        snapshot=snapshot,
        fund_size=fund_size,
        odds=odds,
        ticker=ticker,
    )
    return Report(forecast(inputs), origin_of(inputs))
