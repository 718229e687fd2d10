"""A screener's view of an invented fund's market, with buybacks, stale counts and glitches."""

import random

import pandas as pd
from fund import Fund
from support import write

import capctl

LAST_CUT, CUT, REFERENCE, EFFECTIVE = "2025-02-19", "2025-05-21", "2025-06-11", "2025-06-20"
HEADER = ["Effective Date", "Index Name", "Action", "Company Name", "Ticker", "GICS Sector"]
TECH, OPEN = "Information Technology", "June 23, 2025"
JOINS = OPEN, "S&P 500", "Addition", "NEW", TECH


class Market:
    """The fund makes `updates` on the effective date. The screener has them from April on."""

    def __init__(self, seed=0, size=90):
        self.fund = Fund(seed, "2024-12-02", "2025-06-30", kinds=(), size=size)
        draws, stocks = random.Random(seed), self.fund.stocks
        self.tickers = [stock.ticker for stock in stocks]
        self.floats = {stock.ticker: stock.shares for stock in stocks}
        self.iwf = {each: draws.choice([1, 1, 1, 0.9, 0.75]) for each in self.tickers}
        self.updates = dict.fromkeys(self.tickers, 0.0)
        for row in draws.sample(range(size), size // 3):
            change = self.updates[self.tickers[row]] = -draws.uniform(0.004, 0.03)
            self.fund.change(row, EFFECTIVE, count=1 + change)

    def screener(self, day, **others):
        """Return a day's export. `others` are more stocks, each as its price and its count."""
        rows = dict(others)
        for ticker, *_, price in self.fund.files[day][: len(self.tickers)]:
            growth = 1 + self.updates[ticker] if day > "2025-04" else 1
            rows[ticker] = price, self.floats[ticker] / self.iwf[ticker] * growth
        return pd.DataFrame(
            [
                [ticker, f"{ticker} Inc. Common Stock", f"${price}", price * count, 1e6, "Finance"]
                for ticker, (price, count) in rows.items()
            ],
            columns=["Symbol", "Name", "Last Sale", "Market Cap", "Volume", "Sector"],
        )

    def total_market(self, day, **others):
        """Return a total-market fund's holdings. Each of `others` is (price, float, sector)."""
        rows = [
            [ticker, name, sector, "Equity", self.floats[ticker] / 5000, price]
            for ticker, name, sector, _, _, price in self.fund.files[day][: len(self.tickers)]
        ]
        rows += [
            [ticker, f"{ticker} INC", sector, "Equity", count / 5000, price]
            for ticker, (price, count, sector) in others.items()
        ]
        columns = ["Ticker", "Name", "Sector", "Asset Class", "Quantity", "Price"]
        return pd.DataFrame(rows, columns=columns).assign(Date=day)

    def folder(self, *days, name="market", **others):
        for number, day in enumerate(days):
            write(f"{name}/screener ({number}).csv", self.screener(day, **others))
        return name


def june_rebalance(market, index="XLK", /, **options):
    options = {"archive": market.fund.table, "as_of": REFERENCE} | options
    return capctl.rebalance(index, "2025-06", **options)


def announcement(*rows, name="news.txt"):
    """Write pasted text. Each row is (first open, index, action, ticker, sector)."""
    cells = [
        [day, index, kind, f"{t.title()} Co", t, sector] for day, index, kind, t, sector in rows
    ]
    return write(name, "".join("\t".join(row) + "\n" for row in [HEADER, *cells]))
