"""Invented inputs of any size, from a fixed seed."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from capctl import gics
from capctl.arrays import Floats, Ints, Mask, Texts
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
# A real index has about this many actions in twenty years of 500 stocks.
_STOCK_SESSIONS = 500 * 5040
_REPLACEMENTS, _SPLITS, _DIVIDENDS = 500, 200, 32_000
# Replacements fall on every fifteenth session and splits a session later, so that none coincide.
_FIRST_EVENT, _EVENT_SPACING = 20, 15


def sizes(count: int) -> Floats:
    """Return weights that fall off with rank as a stock market's do, in random order."""
    weights: Floats = np.random.default_rng(1).permutation(1 / np.arange(1.0, count + 1))
    return weights / float(weights.sum())


def snapshot(path: Path, lines: int) -> pd.DataFrame:
    """Write a snapshot with this many lines, spread over the eleven sectors, and return it."""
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


def _sessions(count: int) -> pd.DatetimeIndex:
    calendar = load_calendar("XNYS")
    return pd.to_datetime(calendar.between(calendar.shift(LAST_DAY, 1 - count), LAST_DAY))


def _random_walk(prices: Floats, sessions: int) -> Floats:
    """Return closes that start at these prices, with a row per session."""
    moves = np.random.default_rng(3).normal(0.0002, 0.012, (sessions, len(prices)))
    moves[0] = 0
    closes: Floats = prices * np.exp(moves.cumsum(axis=0))
    return closes


def _write_prices(
    folder: Path, days: pd.DatetimeIndex, tickers: Texts, closes: Floats, quoted: Mask
) -> None:
    """Write the closes that are `quoted` to Parquet, with a row per date and ticker."""
    day, stock = np.nonzero(quoted)
    prices = {"date": days[day], "ticker": tickers[stock], "price": closes[quoted].round(4)}
    pd.DataFrame(prices).to_parquet(folder / "prices.parquet", index=False)


def _new_folder(folder: Path, stocks: int) -> pd.DataFrame:
    """Make a data folder with the rulebook and a snapshot, and return the snapshot."""
    folder.mkdir()
    (folder / "rules.toml").write_text(RULEBOOK, encoding="utf-8")
    return snapshot(folder / "snapshot.csv", stocks)


def history(folder: Path, stocks: int, sessions: int) -> Path:
    """Write a data folder with a snapshot and closes, and no actions."""
    table = _new_folder(folder, stocks)
    closes = _random_walk(table.price.to_numpy(), sessions)
    quoted = np.ones(closes.shape, dtype=bool)
    _write_prices(folder, _sessions(sessions), table.ticker.to_numpy(), closes, quoted)
    return folder


def eventful(folder: Path, stocks: int, sessions: int, *, always_quoted: bool = False) -> Path:
    """Write a data folder with a real index's share of actions.

    Every member's share count changes at every rebalance, and every joiner is a new ticker. A stock
    has closes only from the eve of its joining until it leaves, unless it is `always_quoted`.
    """
    table, days = _new_folder(folder, stocks), _sessions(sessions)
    random = np.random.default_rng(4)

    def draw(usual_number: int, among: Ints) -> tuple[Ints, Ints]:
        """Return random sessions from `among` in order, each with one of the index's seats."""
        number = usual_number * stocks * sessions // _STOCK_SESSIONS
        cells = np.sort(random.choice(len(among) * stocks, number, replace=False))
        return among[cells // stocks], cells % stocks

    # The index has a fixed number of seats. A joiner takes a leaver's, with its size and sector.
    join_days, taken_seats = draw(_REPLACEMENTS, np.arange(_FIRST_EVENT, sessions, _EVENT_SPACING))
    joiners = stocks + np.arange(len(join_days))
    seat_of = np.append(np.arange(stocks), taken_seats)
    tickers = np.array([*table.ticker, *(f"N{number:06}" for number in joiners)], dtype=object)
    seated = np.tile(np.arange(stocks), (sessions, 1))
    for day, seat, joiner in zip(join_days, taken_seats, joiners, strict=True):
        seated[day:, seat] = joiner
    closes = _random_walk(table.price.to_numpy(), sessions)[:, seat_of]
    counts = np.tile(table.shares.to_numpy(dtype=float)[seat_of], (sessions, 1))
    parts = []

    def add_actions(kind: str, day: Ints, stock: Ints, value: Floats | float) -> None:
        sector = table.sector.to_numpy()[seat_of[stock]] if kind == "add" else ""
        columns = {"date": days[day], "ticker": tickers[stock], "action": kind}
        parts.append(pd.DataFrame(columns | {"value": value, "sector": sector}))

    add_actions("delete", join_days, seated[join_days - 1, taken_seats], np.nan)
    add_actions("add", join_days, joiners, counts[join_days, joiners])

    split_days, seats = draw(_SPLITS, np.arange(_FIRST_EVENT + 1, sessions, _EVENT_SPACING))
    add_actions("split", split_days, seated[split_days, seats], 2)
    for day, stock in zip(split_days, seated[split_days, seats], strict=True):
        closes[day:, stock] /= 2
        counts[day:, stock] *= 2

    first_opens = np.flatnonzero(np.diff(days.quarter)) + 1
    on, stock = np.repeat(first_opens, stocks), seated[first_opens].ravel()
    updated = counts[on, stock] * random.uniform(0.97, 1.03, len(on))
    add_actions("shares", on, stock, updated.round())

    on, seats = draw(_DIVIDENDS, np.arange(_FIRST_EVENT, sessions))
    stock = seated[on, seats]
    add_actions("dividend", on, stock, (closes[on, stock] / 200).round(4))
    pd.concat(parts).sort_values("date", kind="stable").to_csv(folder / "actions.csv", index=False)

    quoted = np.full(closes.shape, always_quoted)
    np.put_along_axis(quoted, seated, values=True, axis=1)
    quoted[join_days - 1, joiners] = True
    _write_prices(folder, days, tickers, closes, quoted)
    return folder
