"""Yahoo's dividends and splits, which come as a column of each with zeros on other days."""

from dataclasses import replace
from datetime import date

import numpy as np

from capctl.inputs.histories import with_ticker
from capctl.market.tickers import key_of
from capctl.tables.cells import ratio_of
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

_ACTIONS = ("splits", "dividends")


def or_yahoos(shape: Shape) -> Shape:
    """The shape of actions, widened to take Yahoo's too."""
    return replace(
        shape,
        numbers=(*shape.numbers, *_ACTIONS),
        series=(*shape.series, *_ACTIONS),
        also=(*shape.also, *(("date", name) for name in _ACTIONS)),
    )


def as_actions(table: Table) -> Table:
    """Yahoo's table with a date, ticker, action and value for each action. Others are unchanged."""
    if "action" in table or not any(name in table for name in _ACTIONS):
        return table
    table = with_ticker(table)
    if "splits" in table:
        texts, codes = table.coded("splits")
        ratios = np.array([ratio_of(text) or np.nan for text in texts])[codes]
        if len(written := np.flatnonzero(~np.isnan(ratios))):
            table = table.with_numbers("splits", dict(zip(written, ratios[written], strict=True)))
    else:
        table.notices.note(
            f"{table.file} has no splits, so its dividends are taken as paid. Yahoo's are adjusted "
            "for later splits, which capctl undoes only if they are in the same file."
        )
    splits, dividends = (np.nan_to_num(table.amounts(name)) for name in _ACTIONS)
    split, paid = np.flatnonzero((splits > 0) & (splits != 1)), np.flatnonzero(dividends > 0)
    rows = np.concatenate([split, paid])
    days = table.dates("date", need=True)[rows]
    tickers = table.text("ticker", need=True)[rows]
    table.check()
    keys = np.array([key_of(ticker) for ticker in tickers], dtype=object)
    is_paid = np.arange(len(rows)) >= len(split)
    values = np.concatenate([splits[split], dividends[paid]])
    for at in range(len(split)):
        # Yahoo states every dividend per share of today.
        values[is_paid & (keys == keys[at]) & (days < days[at])] *= values[at]
    order = np.lexsort((is_paid, days))
    cells = {
        "date": [str(date.fromordinal(day)) for day in days[order].tolist()],
        "ticker": tickers[order].tolist(),
        "action": np.where(is_paid, "dividend", "split")[order].tolist(),
        "value": values[order].tolist(),
    }
    places = table.grid.places[rows[order]]
    grid = replace(table.grid, header=list(cells), columns=list(cells.values()), places=places)
    return replace(table, grid=grid, found={name: at for at, name in enumerate(cells)})
