"""One file of an archive: a fund's holdings on one day, or a long table of many days."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from capctl import gics
from capctl.archive.fund_day import FundDay
from capctl.arrays import Ints, Texts
from capctl.errors import InputError
from capctl.inputs.companies import identifiers
from capctl.inputs.constituents import sectors_of
from capctl.inputs.equities import DESCRIBING, non_equities
from capctl.tables import dating
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

ARCHIVE = Shape(
    "archive",
    (*DESCRIBING, "cusip", "isin", "rule"),
    ("price", "shares", "iwf", "market_value"),
    ("date",),
    (("ticker", "shares", "price"), ("ticker", "shares", "market_value")),
    most_rows=50_000_000,
)


def read_days(table: Table, named: date | None) -> list[FundDay]:
    """`named` is the day in the file's name, which serves if the file gives none."""
    day = None if "date" in table else dating.in_margin(table) or named
    return read_files(table, [day], [len(table)])[0]


def read_files(
    table: Table, dates: Sequence[date | None], sizes: Sequence[int]
) -> list[list[FundDay]]:
    """The days of each file in a table that has `sizes` rows of each."""
    if "rule" in table:
        raise InputError(f"{table.file} is a pro-forma, and not a fund's holdings.")
    if "date" in table:
        days = table.dates("date", need=True)
    elif all(dates):
        days = np.repeat([day.toordinal() for day in dates if day], sizes)
    else:
        doubt = " ".join(table.notices.warnings)
        raise InputError(doubt or f"{table.file} does not say which day it is of.")
    counts = table.numbers("shares", units="kmbt") * np.nan_to_num(table.fractions("iwf"), nan=1.0)
    prices = table.numbers("price")
    if np.isnan(prices).any():
        with np.errstate(all="ignore"):
            prices = np.where(np.isnan(prices), table.numbers("market_value") / counts, prices)
    codes, texts = _labels(table)
    table.check()
    rows, files = (
        np.flatnonzero(~non_equities(table) & ~np.isnan(counts)),
        np.repeat(range(len(sizes)), sizes),
    )
    if len(np.unique(files[rows])) < len(sizes):
        raise InputError(f"{table.file} has no equities in it.")
    rows = rows[np.lexsort((codes[rows], days[rows], files[rows]))]
    ends = table.grid.has_footer or not table.grid.delimiter
    found: list[list[FundDay]] = [[] for _ in sizes]
    for part in np.split(rows, np.flatnonzero(np.diff(days[rows]) | np.diff(files[rows])) + 1):
        day, text = date.fromordinal(days[part[0]]), "\n".join(texts[codes[part]])
        found[files[part[0]]].append(FundDay(day, text, prices[part], counts[part], ends))
    return found


def _labels(table: Table) -> tuple[Ints, Texts]:
    """Each row's place among the distinct labels, and those in order."""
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
