"""The snapshot: a table of constituents, or a fund's holdings in its place."""

from dataclasses import replace

import numpy as np

from capctl.arrays import Floats, Texts
from capctl.inputs.constituents import SIZES, TEXTS, described, staying
from capctl.inputs.equities import is_fund
from capctl.market.lines import Snapshot
from capctl.tables import dating
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape
from capctl.words import listing, percent

SNAPSHOT = Shape(
    "snapshot",
    TEXTS,
    (*SIZES, "adv", "review_fmc"),
    ("date",),
    (
        ("ticker", "price", "shares"),
        *(("ticker", size) for size in ("fmc", "market_cap", "market_value", "weight")),
    ),
)
# With --prices, a snapshot needs no prices of its own.
UNPRICED_SNAPSHOT = replace(SNAPSHOT, needs=(("ticker", "shares"), *SNAPSHOT.needs))


def read_snapshot(table: Table, *, repriced: bool = False) -> Snapshot:
    """`repriced` says that prices come from another file, so that a line may lack its own."""
    table = staying(table)
    lines, size = described(table), _size_column(table)
    iwf = np.nan_to_num(table.fractions("iwf", need="iwf" in table), nan=1.0)
    counted = "shares" in table and ("price" in table or repriced)
    stated = table.positive(size, need=not counted, units="%kmbt")
    unsized = np.isnan(stated) & counted
    shares = table.positive("shares", need=unsized, units="kmbt")
    price = table.positive("price", need=unsized & (not repriced))
    awf, adv = table.amounts("awf"), table.amounts("adv")
    review_fmc = table.positive("review_fmc", units="kmbt")
    as_of = dating.as_of(table)
    table.check()
    if size == "market_cap":
        stated = stated * iwf
    stated = stated * _common_unit(table, lines.ticker, price * shares * iwf, stated, size)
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
    return Snapshot(table.file, lines.take(np.argsort(lines.key)), as_of, is_fund=is_fund(table))


def _size_column(table: Table) -> str:
    """The column that states each line's size outright, which may be absent."""
    names: tuple[str, ...] = ("fmc", "market_cap", "market_value", "weight")
    if "price" in table and "shares" in table:
        # Only these must equal the product: weights are rounded, and a market cap may span classes.
        names = ("fmc", "market_value") if is_fund(table) else ("fmc",)
    return next((name for name in names if name in table), "fmc")


def _common_unit(table: Table, tickers: Texts, product: Floats, stated: Floats, name: str) -> float:
    """What a stated size is in, such as millions. Warns of the lines that contradict it."""
    ratios = product / stated
    if np.isnan(ratios).all():
        return 1.0
    unit = float(np.nanmedian(ratios))
    gaps = np.abs(product / unit - stated)
    if (off := gaps > 0.01 * stated + rounding_step(stated) * 0.5).any():
        rows = sorted(np.flatnonzero(off).tolist(), key=lambda row: -gaps[row] / stated[row])
        shown = (f"{tickers[row]} by {percent(ratios[row] / unit - 1, 1)}" for row in rows)
        table.notices.warn(
            f"{table.file}: price x shares x IWF, which is what is used, differs from {name} for "
            f"{listing(shown, 20)}."
        )
    return unit
