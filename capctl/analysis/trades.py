"""What a fund must buy and sell to go from the current weights to the new."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from capctl.index.result import Rebalance, tidy


def trades(result: Rebalance, fund_size: float) -> pd.DataFrame:
    """A row per line that trades, the largest first, at the result's prices. Sales are negative."""
    assert result.current is not None
    lines = result.new.lines.plus(result.leaving)
    weight, current = result.after.of_keys(lines.key), result.current.of_keys(lines.key)
    cents = ((weight - current) * fund_size * 100).round()
    # Rounding leaves a few cents over, which the largest trade takes, so that buys equal sells.
    cents[np.abs(cents).argmax()] -= cents.sum()
    value = cents / 100
    with np.errstate(all="ignore"):
        shares = np.where(lines.price > 0, (value / lines.price).round() + 0.0, np.nan)
        days = np.where(lines.adv > 0, np.abs(value) / lines.adv, np.nan)
    table = pd.DataFrame(
        {
            "index": result.index.id,
            "ticker": lines.ticker,
            "name": lines.name,
            "side": np.where(value > 0, "buy", "sell"),
            "current_weight": tidy(current),
            "weight": tidy(weight),
            "price": tidy(lines.price),
            "value": value,
            "shares": shares,
            "days_of_volume": tidy(days),
            **result.labels,
        }
    ).iloc[np.lexsort((lines.ticker.astype(str), -np.abs(value)))]
    return table[table.value != 0].reset_index(drop=True)


def flows(funds: Sequence[tuple[Rebalance, pd.DataFrame]]) -> pd.DataFrame:
    """Several funds' trades, netted by stock, the largest first. Purchases are positive."""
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
        columns[result.index.id] = table.set_index("ticker").value.reindex(
            dollars.index, fill_value=0.0
        )
    net = pd.DataFrame(columns).reset_index()
    return net.iloc[np.argsort(-net.dollars.abs(), kind="stable")].reset_index(drop=True)
