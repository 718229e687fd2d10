"""Read one file of an archive: a fund's holdings on one day, or a long table of many days.

What comes out depends on the file's bytes and the options alone, so that it can be cached. Whatever
depends on its name or on the other files, such as the order of 7/3/2025, is left open.
"""

import re
from collections.abc import Sequence
from datetime import date

import msgspec
import numpy as np
import pandas as pd

from capctl import gics
from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.errors import InputError
from capctl.inputs import lots
from capctl.inputs.companies import identifiers
from capctl.inputs.constituents import sectors_of
from capctl.inputs.currencies import foreign_currencies
from capctl.inputs.equities import DESCRIBING, non_equities, weight_total, weights_and_values
from capctl.market.fund_day import Remarks
from capctl.tables import dating
from capctl.tables.alike import Body
from capctl.tables.cells import Day, day_of
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

ARCHIVE = Shape(
    "archive",
    (*DESCRIBING, "cusip", "isin", "rule", "currency", "market_currency", "listing"),
    ("price", "shares", "iwf", "market_value", "weight", "fx_rate"),
    ("date",),
    (("ticker", "shares", "price"), ("ticker", "shares", "market_value")),
    most_rows=50_000_000,
    # State Street's files have no prices, and serve with the user's closes.
    also=(("ticker", "shares"),),
)
# A weight tells a price only if its rounding is less than this part of it.
_FINE_WEIGHT = 0.002
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)|\d[-/.]\w+[-/.]\d\d")


class DayHeading(msgspec.Struct, array_like=True):
    """What must be known of a day's holdings to tell whether a run needs them."""

    # The day that the file gives, as an ordinal: if the month comes first, and if the day does.
    # A reading that is impossible is 0, and an undated file has neither.
    mdy: int
    dmy: int
    priced: bool
    # Its name in a zip file, with a slash before it.
    member: str = ""
    # For a file among downloads: what it is, and the fund's ticker or why it is of no use.
    role: str = ""
    detail: str = ""
    # Whether such a file has a column of dates, and so may be of many days.
    has_dates: bool = False

    @classmethod
    def of(cls, day: Day, *, priced: bool) -> "DayHeading":
        mdy, dmy = (each.toordinal() if each else 0 for each in day)
        return cls(mdy, dmy, priced)

    @property
    def day(self) -> Day:
        return Day(*(date.fromordinal(each) if each else None for each in (self.mdy, self.dmy)))


class StoredDay(msgspec.Struct, array_like=True):
    """A day's holdings as the cache keeps them. The fields are those of a `FundDay`."""

    heading: DayHeading
    text: str
    # If the file is not priced, these are its weights per share, which are in the same proportions.
    prices: bytes
    counts: bytes
    ends: bool
    remarks: Remarks


def read_file(table: Table) -> list[StoredDay]:
    """Return each day's holdings in one file."""
    return _read(table, [table.grid.margin], [len(table)])[0]


def read_together(table: Table, bodies: Sequence[Body]) -> list[list[StoredDay]]:
    """Return what `read_file` would give for each of the files that are joined in this table.

    It is an error if one file's cells could affect how another's are read.
    """
    sizes = [body.size for body in bodies]
    starts = np.cumsum([0, *sizes[:-1]])
    cusips, codes = table.coded("cusip")
    whole_cusips = np.array([len(each) == 9 for each in cusips])[codes]
    found = _read(table, [body.margin for body in bodies], sizes)
    if (
        "iwf" in table
        or len(set(np.logical_or.reduceat(whole_cusips, starts))) > 1
        or any(len(days) > 1 for days in found)
    ):
        raise InputError(f"The files like {table.file} must be read one by one.")
    return found


def _read(table: Table, margins: Sequence[list[str]], sizes: list[int]) -> list[list[StoredDay]]:
    """Return the days of each file in a table that has `sizes` rows of each."""
    if "rule" in table:
        raise InputError(f"{table.file} is a pro-forma, and not a fund's holdings.")
    if not len(table):
        raise InputError(f"{table.file} has a header, but no holdings under it.")
    files = np.repeat(range(len(sizes)), sizes)
    dates, date_codes = _dates(table, margins, files)
    # A number for each file's each day, in that order.
    days = files * len(dates) + date_codes
    weights, values = weights_and_values(table)
    prices, counts = _figures(table, values[: len(table)])
    stocks = ~non_equities(table, days) & ~np.isnan(counts)
    table.limit_length("ticker", stocks)
    table.check()
    if len(np.unique(files[stocks])) < len(sizes):
        raise InputError(f"{table.file} has no equities in it.")

    shared = lots.sorted_out(table, days, stocks)
    per_share = _weights_per_share(weights[: len(table)], counts, days, np.isnan(prices) & stocks)
    for stock in shared.stocks:
        counts[stock[0]] = counts[stock].sum()
    stocks[[*shared.absorbed, *shared.repeats]] = False
    codes, texts = _labels(lots.with_tickers(table, shared.tickers) if shared.tickers else table)
    table.check()

    kept = np.flatnonzero(stocks)
    parts = _split(kept[np.lexsort((codes[kept], days[kept]))], days)
    every_row = {days[rows[0]]: rows for rows in _split(np.argsort(days, kind="stable"), days)}
    repeated, scraps = (_by_day(table, rows, days) for rows in (shared.repeats, shared.scraps))
    ends = table.grid.has_footer or not table.grid.delimiter
    found: list[list[StoredDay]] = [[] for _ in sizes]
    for rows, currency in zip(parts, foreign_currencies(table, parts), strict=True):
        number, file, day = days[rows[0]], files[rows[0]], dates[date_codes[rows[0]]]
        # A file of one day may have its cash in later tables.
        whole = every_row[number] if len(parts) > 1 else slice(None)
        remarks = Remarks(
            sum(weight_total(weights[whole], values[whole])),
            currency,
            repeated.get(number, []),
            scraps.get(number, []),
            [] if any(day) else _lines_with_a_year(margins[file]),
        )
        priced = not np.isnan(prices[rows]).all()
        text, figures = "\n".join(texts[codes[rows]]), (prices if priced else per_share, counts)
        amounts, held = (each[rows].tobytes() for each in figures)
        found[file].append(
            StoredDay(DayHeading.of(day, priced=priced), text, amounts, held, ends, remarks)
        )
    return found


def _dates(table: Table, margins: Sequence[list[str]], files: Ints) -> tuple[list[Day], Ints]:
    """Return the distinct dates, with both readings of any that is open, and each row's place."""
    if "date" not in table:
        return [dating.in_title(margin) for margin in margins], files
    texts, codes = table.coded("date")
    dates = [day_of(text) or dating.NO_DAY for text in texts]
    orders = {dating.order_shown(day) for day in dates} - {None}
    unreadable = np.array([not any(day) for day in dates])[codes].any()
    if unreadable or (orders and len(margins) == 1):
        # The file's own column settles the order, or else its bad rows are reported.
        ordinals, codes = np.unique(table.dates("date", need=True), return_inverse=True)
        table.check()
        days = map(date.fromordinal, ordinals.tolist())
        return [Day(day, None) if 0 in orders else Day(None, day) for day in days], codes
    distinct = list(dict.fromkeys(dates))
    places = {day: at for at, day in enumerate(distinct)}
    return distinct, np.array([places[day] for day in dates])[codes]


def _lines_with_a_year(margin: list[str]) -> list[str]:
    return [text for text in margin if len(text) < dating.LONGEST_TITLE and _YEAR.search(text)]


def _figures(table: Table, values: Floats) -> tuple[Floats, Floats]:
    """Return each row's price and count. A missing one is worked out from the market value."""
    counts = table.numbers("shares", units="kmbt") * np.nan_to_num(table.fractions("iwf"), nan=1.0)
    prices = table.numbers("price")
    with np.errstate(all="ignore"):
        if np.isnan(prices).any():
            prices = np.where(np.isnan(prices), table.numbers("market_value") / counts, prices)
        return prices, np.where(np.isnan(counts) & (prices > 0), values / prices, counts)


def _weights_per_share(weights: Floats, counts: Floats, days: Ints, unpriced: Mask) -> Floats:
    """Return weight over count for the `unpriced` rows whose weight has enough digits."""
    found = np.full(len(counts), np.nan)
    rows = np.flatnonzero(unpriced & (counts > 0))
    for part in _split(rows[np.argsort(days[rows], kind="stable")], days):
        fine = part[weights[part] * _FINE_WEIGHT > rounding_step(weights[part])]
        found[fine] = weights[fine] / counts[fine]
    return found


def _split(rows: Ints, days: Ints) -> list[Ints]:
    """Split rows that are in order of day into those of each day."""
    return np.split(rows, np.flatnonzero(np.diff(days[rows])) + 1)


def _by_day(table: Table, rows: list[int], days: Ints) -> dict[int, list[str]]:
    """Return the tickers of these rows, under the number of their day."""
    found: dict[int, list[str]] = {}
    if rows:
        for ticker, day in sorted(set(zip(table.text("ticker")[rows], days[rows], strict=True))):
            found.setdefault(day, []).append(ticker)
    return found


def _labels(table: Table) -> tuple[Ints, Texts]:
    """Return each row's place among the distinct labels, and those labels in order."""
    fields = ("ticker", "name" if "name" in table else "company", "sector", "cusip", "isin")
    kinds = np.zeros(len(table), np.intp)
    for values, codes in map(table.coded, fields):
        kinds = pd.factorize(kinds * len(values) + codes)[0]
    first = table.take(~pd.Index(kinds).duplicated())
    sectors = np.array(
        [each if each in gics.LABELS else "" for each in sectors_of(first)], dtype=object
    )
    texts = first.text("ticker") + "\t" + first.text(fields[1]) + "\t" + sectors + "\t"
    texts, places = np.unique(texts + np.asarray(identifiers(first), object), return_inverse=True)
    return places[kinds], texts
