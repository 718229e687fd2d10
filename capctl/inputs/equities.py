"""Leave out of a fund's holdings whatever is not an equity, and say what that was."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from capctl.arrays import Floats, Ints, Mask
from capctl.errors import InputError
from capctl.inputs import lots
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import is_percent, pattern
from capctl.words import count, listing, percent

DESCRIBING = ("ticker", "name", "company", "sector", "asset_class")
_INDEX_COLUMNS = ("iwf", "awf", "fmc", "market_cap")
# A fund may leave this much of itself, such as its cash, out of its file. A file that does not show
# its end gets less benefit of the doubt.
MOST_MISSING, _MOST_MISSING_IF_CUT = 0.03, 0.002
# A short position below this part of a fund is a leftover. A larger one is a bad row.
_LARGEST_STUB = 1e-5


def is_fund(table: Table) -> bool:
    valued = any(name in table for name in ("weight", "market_value", "asset_class", "account"))
    return valued and not any(name in table for name in _INDEX_COLUMNS)


def as_one_account(table: Table) -> Table:
    """Return the table without its weights, if those are parts of several accounts."""
    if len(set(table.coded("account")[0]) - {""}) < 2 or "shares" not in table:
        return table
    return replace(table, found={name: at for name, at in table.found.items() if name != "weight"})


def matching(table: Table, name: str, words: str) -> Mask:
    values, codes = table.coded(name)
    return np.array([_has(words, value) for value in values], dtype=bool)[codes]


@lru_cache(maxsize=50_000)
def _has(words: str, text: str) -> bool:
    return bool(pattern(words).search(text))


def non_equities(table: Table, days: Ints | None = None) -> Mask:
    """Return the rows that are not listed stock. `days` numbers each row's day, if several."""
    named_by = "name" if "name" in table else "company"
    other = matching(table, "asset_class", "other_class") | _cash_by_its_code(table)
    other |= matching(table, "sector", "other_sector")
    other |= matching(table, "ticker", "other_ticker") | matching(table, named_by, "other_name")
    swaps = matching(table, "asset_class", "swap")
    unlisted = matching(table, "listing", "unlisted")
    if not (swaps.any() or unlisted.any()):
        return other
    tickers = lots.ticker_numbers(table, days)
    held = np.isin(tickers, tickers[~other & ~unlisted & (tickers >= 0)])
    # A swap on a stock that is held is so many more shares of it. An unlisted line is not.
    swaps &= held & (table.scratch().numbers("shares") > 0)
    return (other | (unlisted & held)) & ~swaps


def _cash_by_its_code(table: Table) -> Mask:
    """Return the rows such as USD that are overdrawn, uncounted, or worth one for each unit."""
    coded = matching(table, "ticker", "cash_code")
    if not coded.any() or "asset_class" in table:
        return np.zeros(len(table), dtype=bool)
    probe = table.scratch()
    units, value = (probe.numbers(name, units="kmbt") for name in ("shares", "market_value"))
    overdrawn = (units < 0) | (value < 0) | (probe.numbers("weight", units="%") < 0)
    uncounted = np.isnan(units) & ~np.isnan(value) & ("shares" in table)
    at_one = np.isclose(units, value, rtol=0.01) | (probe.numbers("price") == 1)
    return np.asarray(coded & (overdrawn | uncounted | at_one))


def cash_rows(table: Table) -> Mask:
    """Return those of the non-equities that are cash or a money fund."""
    said = np.array([matching(table, name, "cash") for name in ("asset_class", "name", "ticker")])
    # A future's offset is listed as cash, and cannot be spent.
    is_offset = matching(table, "asset_class", "offset")
    is_named = said.any(axis=0) | matching(table, "company", "cash")
    return np.asarray(_cash_by_its_code(table) | (non_equities(table) & is_named & ~is_offset))


def equities(table: Table, unsaid: Mask | None = None) -> Table:
    """Return the table's equity rows, of which there must be some.

    The rows that are left out are named in a notice, except the `unsaid` ones.
    """
    if is_fund(table):
        table = lots.combined(_without_others(table, unsaid, fund=True))
    elif "name" in table and not any(name in table for name in _INDEX_COLUMNS):
        table = _without_others(table, unsaid, fund=False)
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


def _without_others(table: Table, unsaid: Mask | None, *, fund: bool) -> Table:
    tickers, names = table.text("ticker"), table.text("name" if "name" in table else "company")
    other, said = non_equities(table), True if unsaid is None else ~unsaid
    _check_total(table, ends_in_other=bool(other[-1:].any()))
    table = lots.at_exposure(table, ~other)
    probe = table.scratch()
    worthless = (probe.numbers("market_value") == 0) | _stubs(probe)
    if "asset_class" in table or "market_value" in table:
        worthless |= (probe.numbers("price") == 0) | (probe.numbers("shares") == 0)
    doubtful = ~other & (worthless | (tickers == "")) & fund
    kept, other, doubtful = ~other & ~doubtful, other & said, doubtful & said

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


def _stubs(probe: Table) -> Mask:
    """Return the tiny short positions that a fund is left with when it sells a spin-off."""
    values = probe.numbers("market_value" if "market_value" in probe else "weight", units="%")
    short = (values < 0) | (probe.numbers("shares") < 0)
    stubs: Mask = short & (np.abs(values) < _LARGEST_STUB * np.nansum(values))
    return stubs


def weights_and_values(table: Table) -> tuple[Floats, Floats]:
    """Return the weight and the market value of each row, and then of the later tables' rows."""
    probes = [table.scratch(), *(later for _, later in table.later_tables())]
    weights = np.concatenate([probe.numbers("weight", units="%") for probe in probes])
    return weights, np.concatenate([probe.numbers("market_value") for probe in probes])


def weight_total(weights: Floats, values: Floats) -> tuple[float, float]:
    """Return the part of a fund that these rows make up, and how far rounding may put that off.

    It is 1 if there are no weights.
    """
    whole = 100 if np.nansum(weights) > 2 else 1
    share = np.nansum(weights) / whole
    if share <= 0:
        return 1.0, 0.0
    # Rounding errors add up over the many small lines. Market values tell the total better.
    large = (weights >= np.nanmax(weights) / 10) & (values > 0)
    if large.any():
        share = np.nansum(values) * weights[large].sum() / values[large].sum() / whole
    rounding = rounding_step(weights) / whole * np.sqrt(large.sum() or len(weights)) * 1.5
    return float(share), float(rounding)


def falls_short(file: str, total: float) -> str:
    """Return the text of the warning that a file's weights do not add up."""
    return (
        f"The weights in {file} total only {percent(total, 1)}. "
        "It may be cut off, or be a part of a fund."
    )


def _check_total(table: Table, *, ends_in_other: bool) -> None:
    """Warn if the weights fall short, which is the only sign of a download cut between rows."""
    if "weight" not in table or ("index" in table and len(set(table.coded("index")[0]) - {""}) > 1):
        return
    total, rounding = weight_total(*weights_and_values(table))
    # Funds list cash and futures last, so a file that ends with those has reached its end.
    may_be_cut = bool(table.grid.delimiter) and not (table.grid.has_footer or ends_in_other)
    if total < 1 - rounding - (_MOST_MISSING_IF_CUT if may_be_cut else MOST_MISSING):
        table.notices.warn("incomplete-file", falls_short(table.file, total))
