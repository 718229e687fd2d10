"""Invented inputs of any size, from a fixed seed."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from capctl import gics
from capctl.arrays import Floats, Ints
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


def eventful(folder: Path, stocks: int, sessions: int) -> Path:
    """The same, with a real index's share of actions. The counts are for 20 years of 500.

    Nine share changes in ten fall on the quarterly rebalances.
    """
    history(folder, stocks, sessions)
    random, share = np.random.default_rng(4), stocks * sessions / (500 * 5040)
    table, prices = pd.read_csv(folder / "snapshot.csv"), pd.read_parquet(folder / "prices.parquet")
    days = pd.DatetimeIndex(prices.date.unique())
    closes = prices.price.to_numpy().reshape(sessions, stocks).copy()
    tickers = np.tile(table.ticker.to_numpy(dtype=object), (sessions, 1))
    counts = np.tile(table.shares.to_numpy(dtype=float), (sessions, 1))
    mondays = np.flatnonzero((days.month % 3 == 0) & (days.day >= 18) & (days.day <= 24))
    mondays = mondays[np.diff(mondays, prepend=0) > 1]

    def places(number: int, among: Ints | None = None) -> Iterator[tuple[int, int]]:
        pool = np.arange(20, sessions) if among is None else among
        cells = random.choice(
            len(pool) * stocks, min(int(number * share), len(pool) * stocks), False
        )
        return zip(pool[np.sort(cells) // stocks], np.sort(cells) % stocks, strict=True)

    splits = list(places(200, np.arange(21, sessions, 15)))
    for day, stock in splits:
        closes[day:, stock] /= 2
        counts[day:, stock] *= 2
    rows: list[tuple[object, ...]] = []
    early = []
    for number, (day, stock) in enumerate(places(500, np.arange(20, sessions, 15))):
        new = f"N{number:06}"
        rows.append((day, tickers[day, stock], "delete", np.nan))
        rows.append((day, new, "add", counts[day, stock], table.sector[stock]))
        tickers[day:, stock] = new
        early += [(days[at], new, closes[at, stock]) for at in range(day - 10, day)]
    rows += [(day, tickers[day, stock], "split", 2) for day, stock in splits]
    others = np.setdiff1d(np.arange(20, sessions), mondays)
    for day, stock in (*places(36_000, mondays), *places(4_000, others)):
        count = round(counts[day, stock] * random.uniform(0.97, 1.03))
        rows.append((day, tickers[day, stock], "shares", count))
    for day, stock in places(32_000):
        rows.append((day, tickers[day, stock], "dividend", round(closes[day, stock] / 200, 4)))
    actions = pd.DataFrame(rows, columns=["date", "ticker", "action", "value", "sector"])
    actions.assign(date=days[actions.date]).sort_values("date").to_csv(
        folder / "actions.csv", index=False
    )
    prices = prices.assign(ticker=tickers.ravel(), price=closes.ravel().round(4))
    prices = pd.concat([prices, pd.DataFrame(early, columns=prices.columns)]).sort_values("date")
    prices.to_parquet(folder / "prices.parquet", index=False)
    return folder
