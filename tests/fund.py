"""An invented market, and a fund with flows that publishes its holdings of it each day."""

import math
import random
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd
from support import sessions

SECTORS = ["Information Technology", "Energy", "Financials"]
HEADER = ["Ticker", "Name", "Sector", "Asset Class", "Quantity", "Price"]
KINDS = ["split", "spinoff", "rename", "shares", "replacement", "move", "crash", "slip"]


@dataclass(eq=False)
class Stock:
    ticker: str
    name: str
    sector: str
    price: float
    shares: float


class Fund:
    """`events` has what happened, as (date, ticker, action, value), and `levels` the index."""

    def __init__(self, seed=0, start="2025-03-05", end="2025-06-30", *, kinds=KINDS, size=90):
        self.random, self.named = random.Random(seed), 0
        self.stocks = [self.invent(SECTORS[at % 3]) for at in range(size)]
        self.days, self.files, self.events = sessions(start, end), {}, []
        self.levels, self.touched, scale = [1000.0], set(), 0.01
        for at, day in enumerate(self.days):
            quiet = not kinds or not 12 <= at < len(self.days) - 12
            kind = "" if quiet else self.random.choice([*kinds, ""])
            self.day, self.shown = day, {}
            # No file has a leaver's last close, so here it does not trade that day.
            self.leaver = self.pick() if kind == "replacement" else None
            if at:
                self.trade(kind)
            scale *= 1 + self.random.gauss(0, 0.004)
            if kind in ("shares", "replacement", "slip"):
                getattr(self, kind)(self.leaver or self.pick(), self.days[at + 1])
            self.files[day] = [
                [
                    each.ticker,
                    each.name,
                    self.shown.get(each.ticker, each.sector),
                    "Equity",
                    round(each.shares * scale),
                    each.price,
                ]
                for each in self.stocks
            ]

    def word(self):
        self.named += 1
        return "".join(self.random.choices("BCDFGHJKLMNPRSTVZ", k=6))

    def invent(self, sector):
        word, price = self.word(), round(self.random.uniform(40, 400), 2)
        worth = 2e10 * math.exp(self.random.uniform(0, 3))
        return Stock(f"{word[:2]}{self.named}", f"{word} INC", sector, price, worth / price)

    def pick(self):
        stock = self.random.choice([s for s in self.stocks if s not in self.touched])
        self.touched.add(stock)
        return stock

    def worth(self):
        return sum(each.price * each.shares for each in self.stocks)

    def trade(self, kind):
        before, market = self.worth(), self.random.gauss(0, 0.01)
        for each in self.stocks:
            each.price *= math.exp(market + self.random.gauss(0, 0.012)) ** (
                each is not self.leaver
            )
        if kind in ("split", "spinoff", "rename", "move", "crash"):
            getattr(self, kind)(self.pick())
        for each in self.stocks:
            each.price = round(each.price, 2)
        self.levels.append(self.levels[-1] * self.worth() / before)

    def split(self, stock):
        ratio = self.random.choice([2, 3, 1.5, 10, 0.2])
        stock.price, stock.shares = stock.price / ratio, stock.shares * ratio
        self.events.append((self.day, stock.ticker, "split", ratio))

    def spinoff(self, stock):
        ratio, part = self.random.choice([1, 0.5, 0.25, 0.1]), self.random.uniform(0.1, 0.4)
        child = self.invent(stock.sector)
        child.price, child.shares = stock.price * part / ratio, stock.shares * ratio
        stock.price *= 1 - part
        self.stocks.append(child)
        self.touched.add(child)
        self.events.append((self.day, stock.ticker, "spinoff", ratio))

    def rename(self, stock):
        self.events.append((self.day, stock.ticker, "rename", None))
        new = self.invent(stock.sector)
        stock.ticker, stock.name = new.ticker, self.random.choice([stock.name, new.name])

    def move(self, stock):
        stock.sector = SECTORS[SECTORS.index(stock.sector) - 1]
        self.events.append((self.day, stock.ticker, "move", None))

    def crash(self, stock):
        stock.price /= 2

    def slip(self, stock, _):
        self.shown[stock.ticker] = self.random.choice(["Other", "Utilities"])

    def shares(self, stock, day):
        stock.shares *= self.random.choice([0.94, 0.99, 1.005, 1.12])
        self.events.append((day, stock.ticker, "shares", None))

    def replacement(self, stock, day):
        joiner = self.invent(self.random.choice(SECTORS))
        self.stocks[self.stocks.index(stock)] = joiner
        self.touched.add(joiner)
        self.events += [(day, stock.ticker, "delete", None), (day, joiner.ticker, "add", None)]

    @property
    def table(self):
        rows = [[day, *row] for day, rows in self.files.items() for row in rows]
        return pd.DataFrame(rows, columns=["Date", *HEADER])

    def text(self, day):
        rows = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *self.files[day]])
        title = f'Fund Holdings as of,"{date.fromisoformat(day):%b %d, %Y}"'
        return f"A fund\n{title}\n\n{rows}USD,USD CASH,Cash,Cash,5000,100\n\nHoldings may change.\n"

    def write(self, folder="ivv"):
        """Returns each day's file. Their names do not tell the dates."""
        Path(folder).mkdir(exist_ok=True)
        paths = {day: Path(folder, f"holdings ({at}).csv") for at, day in enumerate(self.days)}
        for day, path in paths.items():
            path.write_text(self.text(day), encoding="utf-8")
        return paths

    def change(self, row, start, end="9", *, count=1.0, price=1.0, **texts):
        """Alter one stock's line in the files from `start` to `end`. Returns its first ticker."""
        ticker = self.files[start][row][0]
        for line in (rows[row] for day, rows in self.files.items() if start <= day <= end):
            line[4], line[5] = round(line[4] * count), round(line[5] * price, 4)
            for name, text in texts.items():
                line[HEADER.index(name.title())] = text
        return ticker

    def add(self, row, start, end="9", *, count=1.0, price=1.0, ticker="KID"):
        """A new line, whose count and price are so many times another's."""
        for rows in (rows for day, rows in self.files.items() if start <= day <= end):
            _, _, sector, kind, held, close = rows[row]
            rows.append([ticker, f"{ticker} CO", sector, kind, int(held * count), close * price])

    def drop(self, row, start, end="9"):
        for rows in (rows for day, rows in self.files.items() if start <= day <= end):
            del rows[row]

    def keep(self, days):
        """Delete the files of all other days."""
        self.days = [day for day in self.days if day in days]
        self.files = {day: self.files[day] for day in self.days}
