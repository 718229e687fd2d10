"""Leave out of a fund's holdings whatever is not an equity, and say what that was."""

from functools import lru_cache

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.errors import InputError
from capctl.inputs import lots
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import is_percent, pattern
from capctl.words import count, listing, percent

DESCRIBING = ("ticker", "name", "company", "sector", "asset_class")
_INDEX_COLUMNS = ("iwf", "awf", "fmc", "market_cap")


def is_fund(table: Table) -> bool:
    valued = any(name in table for name in ("weight", "market_value", "asset_class"))
    return valued and not any(name in table for name in _INDEX_COLUMNS)


def matching(table: Table, name: str, words: str) -> Mask:
    values, codes = table.coded(name)
    return np.array([_has(words, value) for value in values], dtype=bool)[codes]


@lru_cache(maxsize=50_000)
def _has(words: str, text: str) -> bool:
    return bool(pattern(words).search(text))


def non_equities(table: Table) -> Mask:
    named_by = "name" if "name" in table else "company"
    other = matching(table, "asset_class", "other_class")
    other |= matching(table, "sector", "other_sector")
    other |= matching(table, "ticker", "other_ticker") | matching(table, named_by, "other_name")
    return other & ~lots.swaps_on(table, matching(table, "asset_class", "swap"), ~other)


def equities(table: Table, unlisted: Mask | None = None) -> Table:
    """The table's equity rows, of which there must be some.

    The others are listed in a notice, but for those that are `unlisted`.
    """
    if is_fund(table):
        table = lots.combined(_without_others(table, unlisted, fund=True))
    elif "name" in table and not any(name in table for name in _INDEX_COLUMNS):
        table = _without_others(table, unlisted, fund=False)
    if not len(table):
        table.check()
        raise InputError(f"{table.file} has a header, but no rows under it, or none of equities.")
    return table


def stated_shares(table: Table, first: Table) -> Floats:
    """Each row's share of the whole fund by its weight, or NaN if the weights are on no such scale.

    `first` is the file's first table, which shows the scale.
    """
    total = np.nansum(first.scratch().numbers("weight", units="%"))
    weights = table.scratch().numbers("weight", units="%")
    if matching(first, "weight", "percent_sign").any():
        return weights
    if total > 2 and (is_percent(first.header("weight")) or 20 <= total <= 150):
        return weights / 100
    return weights if 0.2 <= total <= 1.5 else weights * np.nan


def invested_share(whole: Table, kept: Table) -> float:
    """How much of a fund the equities are, where its file tells."""
    size = "market_value" if "market_value" in whole else "weight"
    part, total = (np.nansum(each.scratch().numbers(size, units="%")) for each in (kept, whole))
    return float(part / total) if part > 0 and total > 0 else 1.0


def _without_others(table: Table, unlisted: Mask | None, *, fund: bool) -> Table:
    tickers, names = table.text("ticker"), table.text("name" if "name" in table else "company")
    other, listed = non_equities(table), True if unlisted is None else ~unlisted
    _check_total(table, ends_in_other=bool(other[-1:].any()))
    table = lots.at_exposure(table, ~other)
    probe = table.scratch()
    worthless = probe.numbers("market_value") == 0
    if "asset_class" in table or "market_value" in table:
        worthless |= (probe.numbers("price") == 0) | (probe.numbers("shares") == 0)
    doubtful = ~other & (worthless | (tickers == "")) & fund
    kept, other, doubtful = ~other & ~doubtful, other & listed, doubtful & listed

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
        table.notices.record(f"{table.file}: left out {size} of non-equities: {labels(other)}.")
    if doubtful.any():
        table.notices.warn(
            "left-out-rows",
            f"{table.file}: left out, for having no ticker or no value: {labels(doubtful)}.",
        )
    return table if kept.all() else table.take(kept)


def _check_total(table: Table, *, ends_in_other: bool) -> None:
    """A download that stops between two rows shows only in its total."""
    if "weight" not in table or ("index" in table and len(set(table.coded("index")[0]) - {""}) > 1):
        return
    probes = [table.scratch(), *(later for _, later in table.later_tables())]
    weights = np.concatenate([probe.numbers("weight", units="%") for probe in probes])
    values = np.concatenate([probe.numbers("market_value") for probe in probes])
    whole = 100 if np.nansum(weights) > 2 else 1
    share = np.nansum(weights) / whole
    if share <= 0:
        return
    # Rounding errors add up over the many small lines. Market values tell the total better.
    large = (weights >= np.nanmax(weights) / 10) & (values > 0)
    if large.any():
        share = np.nansum(values) * weights[large].sum() / values[large].sum() / whole
    rounding = rounding_step(weights) / whole * np.sqrt(large.sum() or len(weights)) * 1.5
    # Funds list cash and futures last, so a file that ends with those has reached its end.
    may_be_cut = bool(table.grid.delimiter) and not (table.grid.has_footer or ends_in_other)
    if share < 1 - rounding - (0.002 if may_be_cut else 0.03):
        table.notices.warn(
            "incomplete-file",
            f"The weights in {table.file} total only {percent(share, 1)}. "
            "It may be cut off, or be a part of a fund.",
        )
