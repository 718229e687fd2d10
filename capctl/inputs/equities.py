"""Leave out of a fund's holdings whatever is not an equity, and say what that was."""

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.errors import InputError
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import count, listing, percent

DESCRIBING = ("ticker", "name", "company", "sector", "asset_class")
_INDEX_COLUMNS = ("iwf", "awf", "fmc", "market_cap")


def is_fund(table: Table) -> bool:
    valued = any(name in table for name in ("weight", "market_value", "asset_class"))
    return valued and not any(name in table for name in _INDEX_COLUMNS)


def _matching(table: Table, name: str, words: str) -> Mask:
    values, codes = table.coded(name)
    return np.array([bool(pattern(words).search(value)) for value in values], dtype=bool)[codes]


def equities(table: Table) -> Table:
    """The table's equity rows, of which there must be some."""
    if is_fund(table):
        table = _without_others(table, fund=True)
    elif "name" in table and not any(name in table for name in _INDEX_COLUMNS):
        table = _without_others(table, fund=False)
    if not len(table):
        table.check()
        raise InputError(f"{table.file} has a header, but no rows under it, or none of equities.")
    return table


def invested_share(whole: Table, kept: Table) -> float:
    """How much of a fund the equities are, where its file tells."""
    size = "market_value" if "market_value" in whole else "weight"
    part, total = (np.nansum(each.scratch().numbers(size, units="%")) for each in (kept, whole))
    return float(part / total) if part > 0 and total > 0 else 1.0


def _without_others(table: Table, *, fund: bool) -> Table:
    named_by = "name" if "name" in table else "company"
    tickers, names = table.text("ticker"), table.text(named_by)
    other = _matching(table, "asset_class", "other_class")
    other |= _matching(table, "sector", "other_sector")
    other |= _matching(table, "ticker", "other_ticker") | _matching(table, named_by, "other_name")
    probe = table.scratch()
    weights = probe.numbers("weight", units="%")
    values = probe.numbers("market_value")
    worthless = values == 0
    if "asset_class" in table or "market_value" in table:
        worthless |= (probe.numbers("price") == 0) | (probe.numbers("shares") == 0)
    doubtful = ~other & (worthless | (tickers == "")) & fund
    _check_total(table, weights, values)

    def labels(rows: Mask) -> str:
        pairs = ((tickers[row], names[row], row) for row in np.flatnonzero(rows).tolist())
        return listing(
            (
                f"{ticker} ({name})" if ticker and name else ticker or name or table.place(row)
                for ticker, name, row in pairs
            ),
            None,
        )

    if other.any():
        size = count(int(other.sum()), "line")
        table.notices.note(f"{table.file}: left out {size} of non-equities: {labels(other)}.")
    if doubtful.any():
        table.notices.warn(
            f"{table.file}: left out, for having no ticker or no value: {labels(doubtful)}."
        )
    return table.take(~other & ~doubtful)


def _check_total(table: Table, weights: Floats, values: Floats) -> None:
    """A download that stops between two rows shows only in its total."""
    whole = 100 if np.nansum(weights) > 2 else 1
    share = np.nansum(weights) / whole
    if share <= 0 or "index" in table:
        return
    # Rounding errors add up over the many small lines. Market values tell the total better.
    large = (weights >= np.nanmax(weights) / 10) & (values > 0)
    if large.any():
        share = np.nansum(values) * weights[large].sum() / values[large].sum() / whole
    rounding = rounding_step(weights) / whole * np.sqrt(large.sum() or len(weights)) * 1.5
    may_be_cut = bool(table.grid.delimiter) and not table.grid.has_footer
    if share < 1 - rounding - (0.002 if may_be_cut else 0.03):
        table.notices.warn(
            f"The weights in {table.file} total only {percent(share, 1)}. "
            "It may be cut off, or be a part of a fund."
        )
