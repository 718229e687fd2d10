"""An invented market: its companies, prices and actions, from a fixed seed.

Eight companies in Technology are real. In 2024-06 and 2025-03 the six largest of those have the
weights that they really had; their prices and share counts are invented too.
"""

import csv
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from capctl import gics
from capctl.rulebook import catalogue

TECH = "Information Technology"
REAL = {"AAPL": "Apple", "MSFT": "Microsoft", "NVDA": "Nvidia", "AVGO": "Broadcom"}
REAL |= {"AMD": "Advanced Micro Devices", "QCOM": "Qualcomm", "CRM": "Salesforce", "ORCL": "Oracle"}
# Percent of Technology's FMC, in the order above. Only the six largest of 2024-06 and 2025-03 are
# real; 2025-03 has the further digit that it takes to give the real capped weights.
WEIGHTS = {
    date(2024, 3, 8): (19.3, 23.4, 16.8, 4.5, 2.6, 1.5, 2.3, 1.4),
    date(2024, 6, 14): (20.4, 21.9, 21.6, 5.0, 1.7, 1.6, 1.5, 1.4),
    date(2024, 12, 11): (22.0, 20.2, 20.4, 5.4, 1.3, 1.1, 2.0, 1.7),
    date(2025, 3, 12): (22.55, 19.711, 19.609, 6.298, 1.15, 1.2, 1.8843, 1.693),
    date(2025, 6, 11): (17.6, 21.2, 21.6, 7.1, 1.2, 1.1, 1.6, 1.8),
}
QUARTERS = list(WEIGHTS)
LAST_DAY = date(2025, 6, 30)
SYLLABLES = (
    "al ar bel bra cor da el fen gal hal ix jor kel lum "
    "mar nor ol pra quin ren sol tav ul ver wyn xan yor zel"
)
TRADES = {
    "Communication Services": "Media",
    "Consumer Discretionary": "Brands",
    "Consumer Staples": "Foods",
    "Energy": "Energy",
    "Financials": "Bank",
    "Health Care": "Health",
    "Industrials": "Works",
    TECH: "Systems",
    "Materials": "Metals",
    "Real Estate": "Realty",
    "Utilities": "Power",
}
# The weights of each sector's leaders in the 500, chosen so that each rule binds somewhere.
LEADERS = {
    "Communication Services": (33, 26, 8, 4),
    "Consumer Discretionary": (36, 17, 7),
    "Consumer Staples": (14, 13, 12, 9, 7),
    "Energy": (29, 15, 7, 4.7),
    "Materials": (21, 8, 6),
}


@dataclass
class Stock:
    ticker: str
    name: str
    sector: str
    parent: str
    company: str = ""
    industry: str = ""
    size: float = 0.0
    iwf: float = 1.0
    turnover: float = 0.005
    shares: float = 0.0
    prices: dict[date, float] = field(default_factory=dict)


class Market:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.random = random.Random(2025)
        self.calendar = catalogue.find(["SPX"])[0].calendar
        self.days = [*QUARTERS[:2], *self.calendar.between(QUARTERS[2], LAST_DAY)]
        self.stocks: list[Stock] = []
        self.actions: list[list[object]] = []
        self.enters: dict[str, date] = {}
        self.leaves: dict[str, date] = {}
        self.populate()
        self.price()
        self.act()
        self.steer()

    def write(self, name: str, rows: Iterable[Sequence[object]]) -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, lineterminator="\n").writerows(rows)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.random.random()

    def invent(self, sector: str, parent: str, size: float) -> Stock:
        parts = SYLLABLES.split()
        while True:
            word = "".join(parts[int(self.between(0, len(parts)))] for _ in range(2))
            # No U.S. common stock has a five-letter ticker that ends in X.
            ticker = word[:4].upper() + "X"
            if len(word) > 4 and all(stock.ticker != ticker for stock in self.stocks):
                break
        iwf = round(self.between(0.7, 1), 2) if self.random.random() < 0.3 else 1.0
        name = f"{word.title()} {TRADES[sector]}"
        stock = Stock(
            ticker, name, sector, parent, ticker, "", size, iwf, self.between(0.001, 0.012)
        )
        self.stocks.append(stock)
        return stock

    def in_sector(self, sector: str, *parents: str) -> list[Stock]:
        return [each for each in self.stocks if each.sector == sector and each.parent in parents]

    def populate(self) -> None:
        self.stocks += [Stock(ticker, name, TECH, "OEX", ticker) for ticker, name in REAL.items()]
        for sector in sorted(set(gics.NAMES) - {gics.TELECOM}):
            leaders = () if sector == TECH else LEADERS.get(sector, (11, 8, 6))
            tail = [0.97**rank for rank in range(40 if sector == TECH else 24 - len(leaders))]
            rest = (26 if sector == TECH else 100 - sum(leaders)) / sum(tail)
            for rank, weight in enumerate([*leaders, *(each * rest for each in tail)]):
                self.invent(
                    sector,
                    "OEX" if rank < 4 else "SPX",
                    weight * (1.45e11 if sector == TECH else 3.5e10),
                )
            for _ in range(2):
                self.invent(sector, "MID", self.between(7e9, 18e9))
            alone = sector not in (
                "Communication Services",
                "Utilities",
                "Financials",
                "Real Estate",
            )
            for rank in range(17 if alone else 9):
                self.invent(sector, "SML", 7e9 * (0.55 if rank else 1) * 0.87**rank)
            self.invent(sector, "SPTMI", self.between(2e8, 9e8))
        voting = self.in_sector("Communication Services", "OEX")[0]
        other = Stock(
            voting.ticker[:2] + "CCX", f"{voting.name} Class C", voting.sector, "OEX", voting.ticker
        )
        other.size, voting.size, voting.name = (
            voting.size * 0.45,
            voting.size * 0.55,
            f"{voting.name} Class A",
        )
        self.stocks.append(other)

    def price(self) -> None:
        market, level = {}, 1.0
        for day in self.days:
            sell_off = {date(2025, 4, 3): -0.05, date(2025, 4, 4): -0.055, date(2025, 4, 9): 0.08}
            level *= 1 + sell_off.get(day, self.between(-0.011, 0.0128))
            market[day] = level
        for stock in self.stocks:
            own, reach = self.between(20, 95), 0.004 if stock.ticker in REAL else 0.02
            for day in self.days:
                own *= 1 + self.between(-reach, reach) * (4 if day in QUARTERS[:3] else 1)
                stock.prices[day] = own * market[day]
            stock.shares = round(stock.size / stock.prices[QUARTERS[3]] / stock.iwf, -3)

    def act(self) -> None:
        def add(day: date, stock: Stock, kind: str, value: object = "", child: str = "") -> None:
            named = (
                [stock.name, stock.sector, stock.parent, stock.iwf] if kind == "add" else [""] * 4
            )
            self.actions.append([day, stock.ticker, kind, value, child, *named])

        leaver, joiner = self.in_sector("Financials", "SPX")[-2:]
        newcomer, splitter = (
            self.in_sector(TECH, "SPX")[12],
            self.in_sector("Industrials", "OEX")[1],
        )
        self.leaves[leaver.ticker] = self.enters[joiner.ticker] = date(2025, 5, 19)
        self.enters[newcomer.ticker] = date(2025, 3, 24)
        add(date(2025, 3, 24), newcomer, "add", f"{newcomer.shares:.0f}")
        add(date(2025, 5, 19), leaver, "delete")
        add(date(2025, 5, 19), joiner, "add", f"{joiner.shares:.0f}")
        add(date(2025, 4, 22), splitter, "split", 2)
        self.split = splitter, date(2025, 4, 22)
        payer = self.in_sector("Energy", "SPX")[0]
        add(date(2025, 2, 10), payer, "special_dividend", 1.5)
        for day in self.days[self.days.index(date(2025, 2, 10)) :]:
            payer.prices[day] -= 1.5
        for stock in (each for each in self.stocks if each.parent == "OEX"):
            at = int(self.between(10, 55))
            for day in self.days[at::63]:
                add(
                    day, stock, "dividend", round(stock.prices[day] * self.between(0.002, 0.007), 2)
                )

    def holds(self, stock: Stock, day: date) -> bool:
        """Whether a stock is a member once the rebalance of this reference date takes effect."""
        first_open = self.calendar.shift(day, 9)
        return (
            self.enters.get(stock.ticker, date.min)
            <= first_open
            < self.leaves.get(stock.ticker, date.max)
        )

    def steer(self) -> None:
        """Bend the eight real companies' prices so that their weights pass through WEIGHTS."""
        invented = [each for each in self.in_sector(TECH, "OEX", "SPX") if each.ticker not in REAL]
        for at, stock in enumerate(self.stocks[: len(REAL)]):
            caps = {}
            for day, weights in WEIGHTS.items():
                rest = sum(
                    round(s.prices[day], 2) * s.shares * s.iwf
                    for s in invented
                    if self.holds(s, day)
                )
                caps[day] = rest * weights[at] / (100 - sum(weights))
            stock.shares = round(caps[QUARTERS[3]] / self.between(150, 400), -3)
            bends = {day: cap / stock.shares / stock.prices[day] for day, cap in caps.items()}
            for day in self.days:
                before = max(each for each in QUARTERS if each <= day)
                after = min((each for each in QUARTERS if each > day), default=before)
                part = (day - before).days / max((after - before).days, 1)
                stock.prices[day] *= bends[before] ** (1 - part) * bends[after] ** part
                # A jump that breaches the daily trigger on 2025-04-08, and fades by June.
                if stock.ticker == "NVDA" and date(2025, 4, 8) <= day < QUARTERS[4]:
                    stock.prices[day] *= 1 + 0.06 * (QUARTERS[4] - day).days / 64

    def quoted(self, stock: Stock, day: date) -> tuple[str, float]:
        """A price as the file has it, and the share count that goes with it."""
        ratio = 2 if stock is self.split[0] and day >= self.split[1] else 1
        return (
            f"{stock.prices[day] / ratio:.{4 if stock.ticker in REAL else 2}f}",
            stock.shares * ratio,
        )
