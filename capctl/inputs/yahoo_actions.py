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
    """Return the shape of an actions file, widened to accept Yahoo's columns too."""
    return replace(
        shape,
        numbers=(*shape.numbers, *_ACTIONS),
        series=(*shape.series, *_ACTIONS),
        also=(*shape.also, *(("date", name) for name in _ACTIONS)),
    )


def as_actions(table: Table) -> Table:
    """Turn Yahoo's table into a row per action. Any other table is returned as it is."""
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
            f"{table.file} has no column of splits, so its dividends are taken as the amounts "
            "paid. Yahoo adjusts dividends for later splits. To undo that, give a file with both."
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
        # Yahoo divides each dividend by the splits that came after it.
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
