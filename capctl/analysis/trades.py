"""What a fund must buy and sell to go from the current weights to the new."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from capctl.analysis.paths import likely_range
from capctl.errors import InputError
from capctl.index.result import Rebalance, tidy

# The columns of the flows, which an index's own column must not replace.
_OWN_COLUMNS = {
    "ticker",
    "name",
    "dollars",
    "shares",
    "days_of_volume",
    "dollars_low",
    "dollars_high",
    "earlier_dollars",
}


def trades(result: Rebalance, fund_size: float) -> pd.DataFrame:
    """Return a row for each line that trades, the largest first. Sales are negative."""
    assert result.current is not None
    lines = result.new.lines.plus(result.leaving)
    weight, current = result.after.of_keys(lines.key), result.current.of_keys(lines.key)
    cents = ((weight - current) * fund_size * 100).round()
    # Rounding leaves a few cents over, which the largest trade takes, so that buys equal sells.
    cents[np.abs(cents).argmax()] -= cents.sum()
    value = cents / 100
    with np.errstate(all="ignore"):
        # A sale is never rounded up to more than is held.
        held = np.floor(current * fund_size / lines.price + 1e-6)
        shares = np.maximum((value / lines.price).round(), -held)
        shares = np.where(lines.price > 0, shares + 0.0, np.nan)
        days = np.where(lines.adv > 0, np.abs(value) / lines.adv, np.nan)
    rows = np.lexsort((lines.ticker.astype(str), -np.abs(value)))[: np.count_nonzero(value)]
    columns: dict[str, Any] = {
        "ticker": lines.ticker,
        "name": lines.name,
        "side": np.where(value > 0, "buy", "sell"),
        "current_weight": tidy(current),
        "weight": tidy(weight),
        "price": tidy(lines.price),
        "value": value,
        "shares": shares,
        "days_of_volume": tidy(days),
    }
    traded = {name: values[rows] for name, values in columns.items()}
    return pd.DataFrame({"index": result.index.id, **traded, **result.labels})


def flows(funds: Sequence[tuple[Rebalance, pd.DataFrame]]) -> pd.DataFrame:
    """Return several funds' trades netted by stock, the largest first. Sales are negative."""
    every = pd.concat([table for _, table in funds])
    by_stock = every.groupby("ticker")
    dollars = by_stock.value.sum().round(2) + 0.0
    volumes = {
        ticker: adv
        for result, _ in funds
        for ticker, adv in zip(result.lines.ticker, result.lines.adv, strict=True)
        if adv > 0
    }
    columns = {
        "name": by_stock.name.first(),
        "dollars": dollars,
        "shares": by_stock.shares.sum(min_count=1),
        "days_of_volume": tidy(
            (dollars.abs() / dollars.index.map(volumes).astype(float)).to_numpy()
        ),
    }
    for result, table in funds:
        if result.index.id in _OWN_COLUMNS:
            raise InputError(
                f'An index named "{result.index.id}" cannot have a column of flows. Rename it.'
            )
        columns[result.index.id] = table.set_index("ticker").value.reindex(
            dollars.index, fill_value=0.0
        )
    net = pd.DataFrame(columns).reset_index()
    return net.iloc[np.argsort(-net.dollars.abs(), kind="stable")].reset_index(drop=True)


def with_ranges(table: pd.DataFrame, paths: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add the 80% range of a column of dollars. `paths` has a row for each ticker."""
    rows, ends = paths.index.get_indexer(pd.Index(table.ticker)), likely_range(paths.to_numpy().T)
    low, high = (np.append(each, 0)[rows].round(2) + 0.0 for each in ends)
    return table.assign(**{f"{name}_low": low, f"{name}_high": high})


def with_stocks(
    net: pd.DataFrame, tickers: Iterable[str], names: Mapping[str, str]
) -> pd.DataFrame:
    """Return the flows with a row of zeros for each of these tickers that they lack."""
    if not (absent := sorted(set(tickers) - set(net.ticker))):
        return net
    zeros = pd.DataFrame(0.0, index=range(len(absent)), columns=net.columns)
    more = zeros.assign(
        ticker=absent, name=[names.get(each, "") for each in absent], days_of_volume=np.nan
    )
    return pd.concat([net, more], ignore_index=True) if len(net) else more
