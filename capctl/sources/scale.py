"""Put a fund's share counts on the scale of the companies' own."""

from dataclasses import replace

import numpy as np

from capctl.errors import InputError
from capctl.market.lines import Snapshot
from capctl.market.prices import Prices
from capctl.market.tickers import key_of
from capctl.words import money, suggestion


def stated_scale(ticker: str, fmc: float, prices: Prices, snapshot: Snapshot) -> float:
    """Return the factor that gives one line of a snapshot its true FMC, as --scale states it."""
    lines = snapshot.lines
    if (row := lines.row_of.get(key_of(ticker))) is None:
        hint = suggestion(ticker, lines.ticker)
        raise InputError(f"--scale {ticker}: {snapshot.file} does not hold it.{hint}")
    held = lines.fmc[row]
    if np.isnan(held):
        day = prices.last_day_by(snapshot.day)
        at = prices.ordinals.searchsorted(day.toordinal()) if day else -1
        close = prices.closes[at, prices.column_of.get(key_of(ticker), -1)]
        held = close * lines.shares[row] * lines.iwf[row]
    if not held > 0:
        raise InputError(f"--scale {ticker}: it has no price in {snapshot.file}. Name another.")
    if snapshot.is_fund and fmc < held * 0.999:
        raise InputError(
            f"--scale {ticker}={money(fmc)} is less than the {money(held)} of it in "
            f"{snapshot.file} alone. Check the unit."
        )
    return float(fmc / held)


def scaled(snapshot: Snapshot, factor: float) -> Snapshot:
    lines = snapshot.lines
    lines = replace(lines, shares=lines.shares * factor, stated_fmc=lines.stated_fmc * factor)
    return replace(snapshot, lines=lines, scaled=True)
