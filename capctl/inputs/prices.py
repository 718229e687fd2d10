"""Closes and volumes: a row per date and ticker, a column per ticker, or one ticker's history.

A file with a column per day arrives here with a row per date and ticker already.
"""

from dataclasses import replace

import numpy as np

from capctl.arrays import Floats, Ints, Mask
from capctl.errors import InputError
from capctl.inputs.currencies import currency_of, not_dollars
from capctl.inputs.equities import DESCRIBING, equities
from capctl.inputs.histories import with_ticker
from capctl.market.prices import Prices
from capctl.market.tickers import key_of
from capctl.tables import columns, dating
from capctl.tables.cells import number_of
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape, pattern
from capctl.words import fold, listing

PRICES = Shape(
    "prices",
    (*DESCRIBING, "currency", "market_currency"),
    ("price", "volume", "market_value", "weight", "fx_rate"),
    ("date",),
    (("ticker", "price"), ("date",)),
    most_rows=100_000_000,
    wide=True,
    series=("price",),
)
# The closes are held as one matrix of days by tickers, which at this size takes 3.2 GB.
_MOST_CELLS = 400_000_000
# One ticker's history has no more columns than this beside its date.
_MOST_FIELDS = 7
# With more rows than this for each day, a file is not one ticker's history with a few repeats.
_MOST_ROWS_PER_DAY = 1.5


def read_prices(table: Table) -> Prices:
    """Return a table's closes. An empty price is an error only later, if that close is needed."""
    table = equities(table)
    prices = _wide(table) if _is_wide(table) else _long(table)
    if np.isnan(prices.closes).all():
        raise InputError(f"{table.file} has no prices in it.")
    if not _is_wide(table) and (currency := currency_of(table)):
        table.notices.warn("currency", not_dollars(table.file, currency))
    return prices


def is_adjusted(table: Table) -> bool:
    """Return whether the file shows that its closes are adjusted for dividends."""
    if _is_wide(table):
        return False
    if "adj" in fold(table.header("price")):
        return True
    # Beside its dividends, yfinance writes an Adj Close unless it has adjusted the Close itself.
    header = table.grid.header
    if not {"Dividends", "Stock Splits"} <= set(header) or "adjclose" in map(fold, header):
        return False
    probe = replace(table.scratch(), found={"dividends": header.index("Dividends")})
    return bool((probe.numbers("dividends") > 0).any())


def _is_wide(table: Table) -> bool:
    """Return whether the headers are tickers. Some tickers, such as LOW, are also fields' names."""
    if "ticker" in table or "price" not in table:
        return "ticker" not in table
    names = [name for at, name in enumerate(table.grid.header) if at != table.found["date"]]
    if sum(bool(pattern("series").fullmatch(name.strip("<>"))) for name in names) * 2 > len(names):
        return False
    return len(names) > _MOST_FIELDS or table.header("price").isupper()


def _days(ordinals: Ints) -> tuple[Ints, Ints]:
    """Return the distinct days, and each row's index among them. This overwrites `ordinals`."""
    ordinals -= (first := ordinals.min())
    present = np.zeros(ordinals.max() + 1, dtype=bool)
    present[ordinals] = True
    return np.flatnonzero(present) + first, (present.cumsum() - 1)[ordinals]


def empty_matrix(file: str, days: int, tickers: int) -> Floats:
    """Return a matrix of NaN, with a last row and column for the days and tickers that it lacks."""
    if days * tickers > _MOST_CELLS:
        raise InputError(
            f"{file} has {days:,} dates and {tickers:,} tickers, which is too many: the limit is "
            f"{_MOST_CELLS:,} dates times tickers. Give a shorter period or fewer tickers."
        )
    return np.full((days + 1, tickers + 1), np.nan)


def _repeated(cells: Ints, size: int) -> Ints:
    """Return the rows that share their place in the matrix with another."""
    seen = np.zeros(size, dtype=bool)
    seen[cells] = True
    if np.count_nonzero(seen) == len(cells):
        return cells[:0]
    last = np.empty(size, dtype=np.int32)
    last[cells] = rows = np.arange(len(cells), dtype=np.int32)
    seen[:] = False
    seen[cells[last[cells] != rows]] = True
    return np.flatnonzero(seen[cells])


def _unlike(rows: Ints, firsts: Ints, values: Floats) -> Mask:
    one, other = values[rows], values[firsts]
    return ~np.isclose(one, other, rtol=0, atol=0, equal_nan=True)


class _Repeats:
    """Rows for the same date and ticker, which are harmless if their figures are the same."""

    def __init__(self, table: Table, cells: Ints, size: int, what: str) -> None:
        self.table, self.rows, self.what = table, _repeated(cells, size), what
        _, first, group = np.unique(cells[self.rows], return_index=True, return_inverse=True)
        self.firsts = self.rows[first][group]

    def checked(self, values: Floats) -> Floats:
        """Return `values`, after noting as bad the repeated rows in which they differ."""
        if (unlike := _unlike(self.rows, self.firsts, values)).any():
            bad = np.zeros(len(values), dtype=bool)
            bad[self.rows[unlike]] = True
            self.table.flag(bad, self._fault)
        return values

    def _fault(self, row: int) -> str:
        first = self.table.place(self.firsts[self.rows.searchsorted(row)])
        return f"duplicates the {self.what} on {first}, with other figures"


def _long(table: Table) -> Prices:
    if "price" not in table:
        raise InputError(f"{table.file} has no price column. Name it with --column price=HEADER.")
    as_of = None if "date" in table else dating.as_of(table)
    ordinals = table.dates("date", need="date" in table)
    days, cells = _days(ordinals + as_of.toordinal() if as_of else ordinals)
    del ordinals
    if "ticker" not in table and len(table) > _MOST_ROWS_PER_DAY * len(days):
        raise InputError(f"{table.file} has no ticker column. Name it with --column ticker=HEADER.")
    table = with_ticker(table)
    tickers, codes = table.coded("ticker")
    keys = [key_of(ticker) for ticker in tickers]
    column_of = {key: at for at, key in enumerate(dict.fromkeys(filter(None, keys)))}
    places = [column_of.get(key, len(column_of)) for key in keys]
    table.flag(np.array([not ticker for ticker in tickers])[codes], "ticker is empty")
    table.limit_length("ticker")
    closes = empty_matrix(table.file, len(days), len(column_of))
    cells *= closes.shape[1]
    cells += np.array(places)[codes]
    del codes
    repeats = _Repeats(table, cells, closes.size, "date and ticker")
    closes.ravel()[cells] = repeats.checked(table.positive("price"))
    volumes = None
    if "volume" in table:
        volumes = empty_matrix(table.file, len(days), len(column_of))
        volumes.ravel()[cells] = repeats.checked(table.amounts("volume"))
    table.check()
    return Prices(table.file, days, column_of, closes, volumes, not as_of and "date" not in table)


def _is_prose(column: object) -> bool:
    """Return whether a column has words and no number. Its first rows usually show that."""
    for rows in (5, None):
        numbers = [number for number in map(number_of, columns.head(column, rows)) if number]
        if any(number[:2] != (None, None) for number in numbers):
            return False
    return bool(numbers)


def _wide(table: Table) -> Prices:
    header, date_at = table.grid.header, table.found["date"]
    tickers = {name: at for at, name in enumerate(header) if name and at != date_at}
    if remarks := [name for name, at in tickers.items() if _is_prose(table.grid.columns[at])]:
        table.notices.note(f"{table.file}: columns of text are not read: {listing(remarks)}.")
        tickers = {name: at for name, at in tickers.items() if name not in remarks}
    keys = [key_of(name) for at, name in enumerate(header) if name in tickers and at != date_at]
    if len(set(keys)) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise InputError(f"{table.file} has two columns for {twice}.")
    days, rows = _days(table.dates("date", need=True))
    closes = empty_matrix(table.file, len(days), len(keys))
    repeats = _Repeats(table, rows, len(days), "date")
    table = replace(table, found=tickers, shape=replace(PRICES, numbers=tuple(tickers)))
    for column, ticker in enumerate(tickers):
        closes[rows, column] = repeats.checked(table.positive(ticker))
    table.check()
    return Prices(table.file, days, {key: at for at, key in enumerate(keys)}, closes)
