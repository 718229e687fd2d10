"""The snapshot: a table of constituents, or a fund's holdings in its place."""

from dataclasses import replace

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.inputs.constituents import (
    SIZES,
    TEXTS,
    by_index,
    common_unit,
    described,
    staying,
    warn_unless_gics,
)
from capctl.inputs.currencies import currency_of, not_dollars
from capctl.inputs.equities import is_fund, matching
from capctl.market.lines import Lines, Snapshot
from capctl.notices import Doubt
from capctl.tables import dating
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import listing, percent

SNAPSHOT = Shape(
    "snapshot",
    (*TEXTS, "index"),
    (*SIZES, "adv", "review_fmc"),
    ("date",),
    (
        ("ticker", "price", "shares"),
        *(("ticker", size) for size in ("fmc", "market_cap", "market_value", "weight")),
    ),
)
# With --prices, a snapshot needs no prices of its own.
UNPRICED_SNAPSHOT = replace(SNAPSHOT, needs=(("ticker", "shares"), *SNAPSHOT.needs))


def read_snapshots(
    table: Table, *, repriced: bool = False, lenient: bool = False
) -> list[Snapshot]:
    """Return a snapshot for each index in the file.

    `repriced` says that prices come from another file, so that a line may lack its own.
    If `lenient`, a line whose only fault is its own figures is kept without them, and is in
    `faults`. Whoever takes it as a member must raise `BadRowsError`.
    """
    return [
        replace(_snapshot(part, repriced, lenient), index=index) for index, part in by_index(table)
    ]


def _figures(table: Table, size: str, repriced: bool) -> list[Floats]:
    iwf = np.nan_to_num(table.fractions("iwf", need="iwf" in table), nan=1.0)
    counted = "shares" in table and ("price" in table or repriced)
    stated = table.positive(size, need=not counted, units="%kmbt")
    unsized = np.isnan(stated) & counted
    shares = table.positive("shares", need=unsized, units="kmbt")
    price = table.positive("price", need=unsized & (not repriced))
    awf, adv = table.amounts("awf"), table.amounts("adv")
    return [iwf, stated, shares, price, awf, adv, table.positive("review_fmc", units="kmbt")]


def _snapshot(table: Table, repriced: bool, lenient: bool) -> Snapshot:
    table = staying(table)
    size = _size_column(table)
    table = _unrounded(table) if size == "weight" else table
    probe = table.scratch(thorough=True)
    figures, reports = _figures(probe, size, repriced), probe.reports()
    bad = np.isin(table.grid.places, list(reports))
    lines = described(table, (bad | _lesser(table)) if lenient else None)
    # A cell that two conventions read differently is a doubt about the file, not about a row.
    doubt = probe.has_ambiguous_cell
    if reports and (not lenient or bad.all() or doubt or table.reports() or table.grid.faults):
        _figures(table, size, repriced)
    as_of = dating.as_of(table)
    table.check()
    warn_unless_gics(table)
    if currency := currency_of(table):
        table.notices.warn("currency", not_dollars(table.file, currency))
    iwf, stated, shares, price, awf, adv, review_fmc = (np.where(bad, np.nan, f) for f in figures)
    iwf[bad] = 1.0
    if size == "market_cap":
        stated = _shared_out(table, lines, stated, price) * iwf
    stated = stated * common_unit(table, lines.ticker, price * shares * iwf, stated, size)
    if size == "market_value":
        price = np.where(np.isnan(price), stated / shares / iwf, price)
    shares = np.where(np.isnan(shares), stated / price / iwf, shares)
    lines = replace(
        lines,
        price=price,
        shares=shares,
        iwf=iwf,
        awf=awf,
        stated_fmc=stated,
        adv=adv,
        review_fmc=review_fmc,
    )
    faults = {lines.key[row]: reports[table.grid.places[row]] for row in np.flatnonzero(bad)}
    lines = lines.take(np.argsort(lines.key))
    return Snapshot(
        table.file,
        lines,
        as_of,
        is_fund=is_fund(table),
        faults=faults,
        has_market_caps=size == "market_cap" and "iwf" not in table,
    )


def _shared_out(table: Table, lines: Lines, caps: Floats, prices: Floats) -> Floats:
    """Screeners give each share class the whole company's market cap, which must count once."""
    _, codes = lines.company_codes()
    sizes = np.bincount(codes)
    counts, tolerance = (caps, 0.02) if np.isnan(prices).all() else (caps / prices, 0.002)
    caps, alike = caps.copy(), []
    for rows in (np.flatnonzero(codes == code) for code in np.flatnonzero(sizes > 1)):
        if counts[rows].max() <= counts[rows].min() * (1 + tolerance):
            caps[rows] /= len(rows)
            alike.append(rows)
    opening = (
        f"{table.file} gives each class the whole company's market cap, which is shared equally "
        "among them, for"
    )
    remedy = "A `shares` column gives each its own size."
    for rows in alike:
        names, keys = " + ".join(lines.ticker[rows]), tuple(lines.key[rows])
        table.notices.doubt([Doubt("class-market-cap", opening, names, names, remedy, about=keys)])
    return caps


def _lesser(table: Table) -> Mask:
    """A screener's preferred stocks, warrants and notes, which are not share classes."""
    if "market_cap" not in table:
        return np.zeros(len(table), dtype=bool)
    return matching(table, "name", "issued") | matching(table, "ticker", "lesser_ticker")


def _unrounded(table: Table) -> Table:
    """Deal with weights of zero, by leaving those lines out unless the weights are rounded.

    A weight that was rounded to zero is somewhere below half a step, so it gets a quarter step.
    """
    weights = table.scratch().numbers("weight", units="%")
    zeros, guess = np.flatnonzero(weights == 0).tolist(), rounding_step(weights) / 4
    if not zeros or len(zeros) == len(table):
        return table
    if not guess:
        names = listing(table.text("ticker")[zeros])
        table.notices.warn("left-out-rows", f"{table.file}: left out, for a weight of 0: {names}.")
        return table.take(weights != 0)
    share = guess / np.nansum(weights)
    said = (
        f"{table.file}: a weight that was rounded to zero is taken as {percent(share, 4)} for "
        f"{listing(table.text('ticker')[zeros])}."
    )
    if share > 1e-4:
        table.notices.warn("rounded-weight", said)
    else:
        table.notices.note(said)
    return table.with_numbers("weight", dict.fromkeys(zeros, guess))


def _size_column(table: Table) -> str:
    """The column that states each line's size outright, which may be absent."""
    names: tuple[str, ...] = ("fmc", "market_cap", "market_value", "weight")
    if "price" in table and "shares" in table:
        # Only these must equal the product: weights are rounded, and a market cap may span classes.
        names = ("fmc", "market_value") if is_fund(table) else ("fmc",)
    return next((name for name in names if name in table), "fmc")
