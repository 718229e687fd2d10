"""Closes and volumes: a row per date and ticker, or a column per ticker."""

from dataclasses import replace

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.errors import InputError
from capctl.inputs.equities import DESCRIBING, equities
from capctl.market.prices import Prices
from capctl.market.tickers import key_of
from capctl.tables import columns, dating
from capctl.tables.cells import number_of
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import listing

PRICES = Shape(
    "prices",
    DESCRIBING,
    ("price", "volume", "market_value", "weight"),
    ("date",),
    (("ticker", "price"), ("date",)),
    most_rows=100_000_000,
    wide=True,
)
_MOST_CELLS = 400_000_000


def read_prices(table: Table) -> Prices:
    """An empty price is a missing close, which whoever needs it will report."""
    table = equities(table)
    prices = _long(table) if "ticker" in table else _wide(table)
    if np.isnan(prices.closes).all():
        raise InputError(f"{table.file} has no prices in it.")
    return prices


def _days(ordinals: Ints) -> tuple[Ints, Ints]:
    """The distinct days and each row's place among them, without sorting the rows."""
    present = np.zeros(ordinals.max() + 1, dtype=bool)
    present[ordinals] = True
    return np.flatnonzero(present), (present.cumsum() - 1)[ordinals]


def _matrix(table: Table, days: int, tickers: int) -> Floats:
    if days * tickers > _MOST_CELLS:
        raise InputError(f"{table.file} has {days:,} dates by {tickers:,} tickers: too many.")
    return np.full((days + 1, tickers + 1), np.nan)


def _long(table: Table) -> Prices:
    if "price" not in table:
        raise InputError(f"{table.file} has no price column. Name it with --column price=HEADER.")
    as_of = None if "date" in table else dating.as_of(table)
    ordinals = table.dates("date", need="date" in table)
    days, cells = _days(ordinals + as_of.toordinal() if as_of else ordinals)
    del ordinals
    tickers, codes = table.coded("ticker")
    column_of: dict[str, int] = {}
    places = [column_of.setdefault(key_of(ticker), len(column_of)) for ticker in tickers]
    table.flag(np.array([not ticker for ticker in tickers])[codes], "ticker is empty")
    closes = _matrix(table, len(days), len(column_of))
    cells *= closes.shape[1]
    cells += np.array(places)[codes]
    seen = np.zeros(closes.size, dtype=bool)
    seen[cells] = True
    if seen.sum() < len(cells):
        table.flag_repeats((cells + 1).tolist(), "date and ticker")
    closes.ravel()[cells] = table.positive("price")
    volumes = None
    if "volume" in table:
        volumes = _matrix(table, len(days), len(column_of))
        volumes.ravel()[cells] = table.amounts("volume")
    table.check()
    return Prices(table.file, days, column_of, closes, volumes, not as_of and "date" not in table)


def _is_prose(column: object) -> bool:
    """Whether a column has words and no number. The first rows settle most columns at once."""
    for rows in (5, None):
        numbers = [number for number in map(number_of, columns.head(column, rows)) if number]
        if any(number[:2] != (None, None) for number in numbers):
            return False
    return bool(numbers)


def _wide(table: Table) -> Prices:
    header, date_at = table.grid.header, table.found["date"]
    tickers = {name: at for at, name in enumerate(header) if name and at != date_at}
    if "price" in table and len(tickers) < 8 and not header[table.found["price"]].isupper():
        raise InputError(f"{table.file} has no ticker column. Name it with --column ticker=HEADER.")
    if remarks := [name for name, at in tickers.items() if _is_prose(table.grid.columns[at])]:
        table.notices.note(f"{table.file}: {listing(remarks)} holds text, and is not read.")
        tickers = {name: at for name, at in tickers.items() if name not in remarks}
    keys = [key_of(name) for at, name in enumerate(header) if name in tickers and at != date_at]
    if len(set(keys)) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise InputError(f"{table.file} has two columns for {twice}.")
    ordinals = table.dates("date", need=True)
    table.flag_repeats(ordinals.tolist(), "date")
    days, rows = _days(ordinals)
    closes = _matrix(table, len(days), len(keys))
    table = replace(table, found=tickers, shape=replace(PRICES, numbers=tuple(tickers)))
    for column, ticker in enumerate(tickers):
        closes[rows, column] = table.positive(ticker)
    table.check()
    return Prices(table.file, days, {key: at for at, key in enumerate(keys)}, closes)
