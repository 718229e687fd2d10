"""The daily holdings of an invented fund that tracks the sample's S&P 500."""

import gzip
import random
from collections.abc import Sequence
from datetime import date

from sample_market import QUARTERS, Market

# Five sessions before a reference date, when an analyst would forecast.
LAST_FILE = date(2025, 6, 4)
HEADER = ("Ticker", "Name", "Sector", "Asset Class", "Quantity", "Price")


def holdings(
    market: Market, day: date, scale: float, parents: Sequence[str] = ("OEX", "SPX")
) -> list[Sequence[object]]:
    """A day's file has the trades made at its close."""
    first_open, rows = market.calendar.shift(day, 1), list[Sequence[object]]()
    for stock in sorted(market.stocks, key=lambda stock: -stock.size):
        enters, leaves = (
            market.enters.get(stock.ticker, date.min),
            market.leaves.get(stock.ticker, date.max),
        )
        if stock.parent in parents and enters <= first_open < leaves:
            price, shares = market.quoted(stock, day)
            count = round(shares * stock.iwf * scale)
            rows.append([stock.ticker, stock.name.upper(), stock.sector, "Equity", count, price])
    return rows


def write_archive(market: Market) -> None:
    """The last week is in files as they are downloaded, and the rest in one table."""
    flows, scale, earlier = random.Random(6), 0.0125, []
    days = market.calendar.between(QUARTERS[3], LAST_FILE)
    for day in days:
        scale *= 1 + (flows.random() - 0.48) / 200
        rows = holdings(market, day, scale)
        if day in days[-5:]:
            title = [
                ["Sample fund that tracks SPX"],
                ["Fund Holdings as of", f"{day:%b %d, %Y}"],
                [],
            ]
            footer = [[], ["These holdings are invented."]]
            market.write(f"archive/IVV_holdings_{day}.csv", [*title, HEADER, *rows, *footer])
        else:
            earlier += [[*row, day] for row in rows]
    market.write(
        "archive/earlier.csv",
        [[*HEADER, "Date"], *sorted(earlier, key=lambda row: (row[0], row[-1]))],
    )
    plain = market.folder / "archive/earlier.csv"
    plain.with_suffix(".csv.gz").write_bytes(gzip.compress(plain.read_bytes(), mtime=0))
    plain.unlink()
    marker = (
        "These holdings are invented. This file marks them as a sample, wherever they are copied.\n"
    )
    (market.folder / "archive/SAMPLE.md").write_text(marker, encoding="utf-8", newline="\n")
