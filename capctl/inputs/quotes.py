"""A file about the wider market: a screener's export, a total-market fund's, or a plain table."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from capctl.arrays import Floats, Ints, Mask
from capctl.errors import InputError
from capctl.inputs import fund_days
from capctl.inputs.currencies import currency_of, in_other_currency
from capctl.inputs.equities import MOST_MISSING, is_fund, matching, non_equities
from capctl.inputs.prices import empty_matrix
from capctl.market.fund_day import Remarks, labels_and_keys
from capctl.market.quotes import UNDATED, Label, Quotes, packed, packed_labels
from capctl.market.splits import FAR
from capctl.market.tickers import key_of
from capctl.tables import dating
from capctl.tables.cells import Day
from capctl.tables.table import BadRowsError, Table
from capctl.tables.vocabulary import Shape, pattern

_FIGURES = ("price", "volume", "adv", "shares")
MARKET = Shape(
    "market",
    (*fund_days.ARCHIVE.texts, "industry"),
    (*_FIGURES, "iwf", "market_cap", "market_value", "weight", "fx_rate"),
    ("date",),
    tuple(("ticker", figure) for figure in _FIGURES),
    most_rows=50_000_000,
    also=(("ticker", "industry"),),
    watched=("price", "market_cap"),
)
# A screener ends each name with the kind of security.
_KIND_OF_STOCK = re.compile(r"\s+(?:common stock|common shares|ordinary shares)\b.*", re.IGNORECASE)
# With more bad rows than this many, and than this part, the fault is the file's and not the rows'.
_FEW_BAD_ROWS, _FEW_BAD_PART = 2, 0.02


def read_quotes(table: Table) -> Quotes:
    """Return a file's figures. A few bad rows are left out, with a note."""
    try:
        return _read(table)
    except BadRowsError as error:
        rest = table.without_bad_rows()
        few = error.total <= max(_FEW_BAD_ROWS, _FEW_BAD_PART * len(table))
        if not (few and len(rest)) or table.has_ambiguous_cell:
            raise
        table.notices.note("has bad rows, which are left out", error.reports, file=table.file)
        return _read(rest)


def _read(table: Table) -> Quotes:
    if not len(table):
        table.check()
        raise InputError(f"{table.file} has a header, but no stocks under it.")
    return _of_fund(table) if is_fund(table) and "shares" in table else _of_companies(table)


def _of_fund(table: Table) -> Quotes:
    """Return a fund's holdings, which are read just as an archive's are."""
    _flag_counts_off_their_values(table)
    parts = fund_days.read_file(table)
    stated = [each.heading.day for each in parts]
    days = [_ordinal(each, table) for each in stated]
    if parts[1:] and UNDATED in days:
        table.dates("date", need=True)
        table.check()
    parts = [parts[at] for at in np.argsort(days)]
    lines = [labels_and_keys(each.text) for each in parts]
    keys, columns = np.unique(packed([key for _, own in lines for key in own]), return_inverse=True)
    rows = np.repeat(range(len(parts)), [len(own) for _, own in lines])
    prices = [np.frombuffer(each.prices) * (1 if each.heading.priced else np.nan) for each in parts]
    figures = {
        "price": _above_zero(np.concatenate(prices)),
        "held": _above_zero(np.concatenate([np.frombuffer(each.counts) for each in parts])),
    }
    labels = [label for own, _ in lines for label in own]
    newest = [labels[at] for at in _last_of_each(columns, rows)]
    row_of = {ticker: row for row, ticker in enumerate(table.text("ticker"))}
    _warn_of_remarks(table, parts[-1].remarks)
    return Quotes(
        table.file,
        keys,
        np.sort(days),
        _matrices(table, figures, rows, columns, (len(parts), len(keys))),
        _labels(
            table,
            np.array([row_of.get(each.ticker, 0) for each in newest], np.intp),
            **{
                part: [getattr(each, part) for each in newest]
                for part in ("name", "ticker", "sector")
            },
        ),
        stated=dating.NO_DAY if parts[1:] else stated[0],
        currency=parts[-1].remarks.currency,
    )


def _flag_counts_off_their_values(table: Table) -> None:
    """Note as bad a gross misprint in a count, which an archive's other files would show."""
    probe = table.scratch()
    price, count = probe.numbers("price"), probe.numbers("shares", units="kmbt")
    ratios = _above_zero(price * count / _above_zero(probe.numbers("market_value")))
    # A price under a dollar is rounded too coarsely to tell, and a swap's value is only its gain.
    tested = (ratios > 0) & (price >= 1) & ~matching(table, "asset_class", "other_class")
    if tested.any():
        off = np.abs(np.log(ratios / np.median(ratios[tested]))) > np.log(FAR)
        table.flag(off & tested & ~non_equities(table), "price x shares is far from its value")


def _warn_of_remarks(table: Table, remarks: Remarks) -> None:
    if remarks.repeated:
        table.notices.warn(
            "repeated-row",
            "has more than one row for a stock, and only the largest is counted",
            remarks.repeated,
            file=table.file,
            remedy="Delete the row that is wrong.",
        )
    # Each stock stands alone here, so a missing one shows where it is needed.
    if remarks.weight_total < 1 - MOST_MISSING:
        table.notices.note("lists only a part of its fund, so it may be cut off.", file=table.file)


def _of_companies(table: Table) -> Quotes:
    """Return a screener's or a plain table's figures. A zero stands for one that it lacks."""
    price, counts = _above_zero(table.amounts("price")), _above_zero(table.amounts("shares"))
    implied = _above_zero(table.amounts("market_cap")) / price
    ratios = implied / counts
    if (is_foreign := in_other_currency(table)).any():
        said = "has prices in another currency than its others, which are not used"
        table.notices.note(said, table.text("ticker")[is_foreign], file=table.file)
    figures = {
        "price": np.where(is_foreign, np.nan, price),
        "cap_ratio": ratios / np.median(ratios[ratios > 0]) if (ratios > 0).any() else ratios,
        "volume": table.amounts("volume"),
        "adv": table.amounts("adv"),
        "outstanding": np.where(np.isnan(counts), implied, counts),
        "iwf": table.fractions("iwf"),
    }
    if "date" in table:
        days, rows = np.unique(table.dates("date", need=True), return_inverse=True)
        only = date.fromordinal(days[0]) if len(days) == 1 and days[0] else None
        stated = Day(only, only)
    else:
        stated = dating.stated_in(table)
        days, rows = np.array([_ordinal(stated, table)]), np.zeros(len(table), np.intp)
    tickers, codes = table.coded("ticker")
    table.flag(np.array([not ticker for ticker in tickers])[codes], "ticker is empty")
    table.limit_length("ticker")
    used, codes = np.unique(codes, return_inverse=True)
    keys, columns = np.unique(packed([key_of(tickers[at]) for at in used]), return_inverse=True)
    columns = columns[codes]
    kept = _without_repeats(table, rows * len(keys) + columns, figures)
    table.check()
    if "market_cap" in table and "price" not in table and "shares" not in table:
        table.notices.warn(
            "unread-column",
            "has no price column, so its market caps tell no share counts and are not used.",
            file=table.file,
            remedy="If it has one, name it with --column market.price=HEADER.",
        )
    figures = {name: values[kept] for name, values in figures.items()}
    size = len(days), len(keys)
    return Quotes(
        table.file,
        keys,
        days,
        _matrices(table, figures, rows[kept], columns[kept], size),
        _labels(table, _last_of_each(columns, rows)),
        stated=stated,
        currency=currency_of(table),
        from_caps=bool(np.isnan(counts).all()),
    )


def _ordinal(stated: Day, table: Table) -> int:
    """Return a date's ordinal, if the file and the options settle it. Its name is not asked."""
    day = dating.Dating(table.date_order).day_of("", stated).day
    return day.toordinal() if day else UNDATED


def _above_zero(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _matrices(
    table: Table, figures: dict[str, Floats], rows: Ints, columns: Ints, size: tuple[int, int]
) -> dict[str, Floats]:
    """Return a matrix of days by keys for each figure that the file gives."""
    matrices = {}
    for name, values in figures.items():
        if not np.isnan(values).all():
            matrices[name] = empty_matrix(table.file, *size)[:-1, :-1].copy()
            matrices[name][rows, columns] = values
    if not matrices and "industry" not in table:
        raise InputError(f"{table.file} has no figures in it.")
    return matrices


def _last_of_each(columns: Ints, days: Ints) -> Ints:
    """Return for each column its row of the newest day."""
    newest, by_day = np.zeros(columns.max() + 1, np.intp), np.argsort(days, kind="stable")
    newest[columns[by_day]] = by_day
    return newest


def _without_repeats(table: Table, cells: Ints, figures: dict[str, Floats]) -> Ints:
    """Return a row for each stock and day, and flag the repeats that have other figures.

    Two tickers may have one key, as AB/C and ABC do. Nothing tells which is meant, so both go.
    """
    _, firsts, group = np.unique(cells, return_index=True, return_inverse=True)
    first, tickers = firsts[group], table.coded("ticker")[1]
    differs: Mask = np.zeros(len(cells), dtype=bool)
    for values in figures.values():
        differs |= ~np.isclose(values, values[first], rtol=0, atol=0, equal_nan=True)
    repeats = differs & (tickers == tickers[first])
    table.flag(
        repeats, lambda row: f"repeats the stock on {table.place(first[row])}, with other figures"
    )
    table.flag(np.isin(np.arange(len(cells)), first[repeats]), "is repeated further down")
    return np.setdiff1d(firsts, first[differs])


def _labels(table: Table, rows: Ints, **known: Sequence[str]) -> bytes:
    """Return the labels of these rows. Only a fund's sectors are GICS, so those must be `known`."""
    is_gics = pattern("sub_industry").search(table.header("industry"))
    headers = {
        "name": "name" if "name" in table else "company",
        "ticker": "ticker",
        "exchange": "listing",
        "other_sector": "sector",
        "sub_industry" if is_gics else "other_industry": "industry",
    }
    columns = {part: table.text(field)[rows].tolist() for part, field in headers.items()} | known
    columns["name"] = [_KIND_OF_STOCK.sub("", name) for name in columns["name"]]
    parts = (columns.get(part, [""] * len(rows)) for part in Label._fields)
    return packed_labels("\n".join(map("\t".join, zip(*parts, strict=True))).encode())
