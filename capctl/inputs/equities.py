"""Leave out of a fund's holdings whatever is not an equity, and say what that was."""

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.errors import InputError
from capctl.inputs.table import Table
from capctl.inputs.vocabulary import pattern
from capctl.words import count, listing, percent

DESCRIBING = ("ticker", "name", "company", "sector", "asset_class")


def is_fund(table: Table) -> bool:
    valued = any(name in table for name in ("weight", "market_value", "asset_class"))
    return valued and not any(name in table for name in ("iwf", "awf", "fmc", "market_cap"))


def _matching(table: Table, name: str, words: str) -> Mask:
    values, codes = table.coded(name)
    return np.array([bool(pattern(words).search(value)) for value in values], dtype=bool)[codes]


def equities(table: Table) -> Table:
    """The table's equity rows, of which there must be some."""
    if is_fund(table):
        table = _without_others(table)
    if not len(table):
        table.check()
        raise InputError(f"{table.file} has a header, but no rows under it, or none of equities.")
    return table


def invested_share(whole: Table, kept: Table) -> float:
    """How much of a fund the equities are, where its file tells."""
    size = "market_value" if "market_value" in whole else "weight"
    part, total = (np.nansum(each.scratch().numbers(size, units="%")) for each in (kept, whole))
    return float(part / total) if part > 0 and total > 0 else 1.0


def _without_others(table: Table) -> Table:
    named_by = "name" if "name" in table else "company"
    tickers, names = table.text("ticker"), table.text(named_by)
    other = _matching(table, "asset_class", "other_class")
    other |= _matching(table, "sector", "other_sector")
    other |= _matching(table, "ticker", "other_ticker") | _matching(table, named_by, "other_name")
    probe = table.scratch()
    weights = probe.numbers("weight", units="%")
    worthless = probe.numbers("market_value") == 0
    if "asset_class" in table or "market_value" in table:
        worthless |= (probe.numbers("price") == 0) | (probe.numbers("shares") == 0)
    doubtful = ~other & (worthless | (tickers == ""))
    _check_total(table, weights)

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


def _check_total(table: Table, weights: Floats) -> None:
    """A download that stops between two rows shows only in its total."""
    total = np.nansum(weights)
    share = total / 100 if total > 2 else total
    if total > 0 and share < 0.97 and "index" not in table:
        table.notices.warn(
            f"The weights in {table.file} total only {percent(share, 1)}. "
            "It may be cut off, or be a part of a fund."
        )
