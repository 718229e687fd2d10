"""What a fund must buy and sell to go from the current weights to the new."""

import numpy as np
import pandas as pd

from capctl.index.proforma import Rebalance, tidy
from capctl.notices import Notices


def trades(result: Rebalance, fund_size: float, notices: Notices) -> pd.DataFrame:
    """A row per line that trades, the largest first, at reference prices. Sales are negative."""
    if result.current is None:
        notices.warn(
            f"No current weights were given for {result.index.id}, so its trades start from the "
            "uncapped weights. Give --current for those of a real fund."
        )
    new, before = result.new, result.before
    lines = new.lines.plus(result.leaving)
    weight = np.pad(new.weights, (0, len(result.leaving)))
    current = before.of_keys(lines.key)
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
        }
    ).iloc[np.lexsort((lines.ticker.astype(str), -np.abs(value)))]
    return table[table.value != 0].reset_index(drop=True)
