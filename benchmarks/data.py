"""Invented inputs of any size, from a fixed seed."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from capctl import gics
from capctl.arrays import Floats
from capctl.rulebook.calendars import load_calendar

LAST_DAY = date(2025, 12, 31)
CAP = 0.04
# Reference and effective date are one, so that bt can do the very same job.
RULEBOOK = f"""
[[index]]
id = "BENCH"

[[schedule]]
reference = "last session"
effective = "last session"

[[weighting]]
name = "capped"
steps = [{{ step = "company-cap", cap = {CAP} }}]
"""


def sizes(count: int) -> Floats:
    """Weights that fall off with rank as a stock market's do, in random order."""
    weights: Floats = np.random.default_rng(1).permutation(1 / np.arange(1.0, count + 1))
    return weights / float(weights.sum())


def snapshot(path: Path, lines: int) -> pd.DataFrame:
    random = np.random.default_rng(2)
    tickers = [f"S{number:06}" for number in range(lines)]
    price = random.uniform(20, 400, lines).round(2)
    sectors = [name for name in gics.NAMES if name != gics.TELECOM]
    table = pd.DataFrame(
        {
            "ticker": tickers,
            "name": [f"Stock {ticker} Inc" for ticker in tickers],
            "company": tickers,
            "sector": [sectors[number % len(sectors)] for number in range(lines)],
            "price": price,
            "shares": (sizes(lines) * 5e13 / price).round().astype(int),
            "iwf": 1,
        }
    )
    table.to_csv(path, index=False)
    return table


def history(folder: Path, stocks: int, sessions: int) -> Path:
    """A data folder with a snapshot, and closes in long form in Parquet."""
    folder.mkdir()
    table = snapshot(folder / "snapshot.csv", stocks)
    calendar = load_calendar("XNYS")
    days = calendar.between(calendar.shift(LAST_DAY, 1 - sessions), LAST_DAY)
    moves = np.random.default_rng(3).normal(0.0002, 0.012, (sessions, stocks))
    moves[0] = 0
    closes = (table.price.to_numpy() * np.exp(moves.cumsum(axis=0))).round(4)
    prices = {
        "date": np.repeat(pd.to_datetime(days).to_numpy(), stocks),
        "ticker": np.tile(table.ticker.to_numpy(), sessions),
        "price": closes.ravel(),
    }
    pd.DataFrame(prices).to_parquet(folder / "prices.parquet", index=False)
    (folder / "rules.toml").write_text(RULEBOOK)
    return folder
