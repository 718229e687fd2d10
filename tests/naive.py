"""A random market, and an index on it worked day by day from the rules. It uses nothing of capctl.

The period holds the June 2025 rebalance, whose eve falls before a holiday.
"""

import copy
import random
from dataclasses import dataclass
from datetime import date, timedelta

TECH, ENERGY = "Information Technology", "Energy"
HOLIDAYS = [date(2025, 5, 26), date(2025, 6, 19), date(2025, 7, 4)]
DAYS = [date(2025, 5, 21) + timedelta(number) for number in range(49)]
SESSIONS = [day for day in DAYS if day.weekday() < 5 and day not in HOLIDAYS]
REFERENCE, EVE, EFFECTIVE = date(2025, 6, 11), date(2025, 6, 18), date(2025, 6, 20)
CROWDED = [*HOLIDAYS, *(date(2025, 6, day) for day in (11, 12, 13, 18, 20, 21, 23, 24))]
EARLY = ["rename", "split", "stock_dividend", "delete", "move", "add", "shares", "iwf"]
LATE = ["special_dividend", "rights", "spinoff", "dividend"]


def after(day):
    return next((each for each in SESSIONS if each > day), date(2025, 7, 9))


@dataclass
class Stock:
    ticker: str
    company: str
    sector: str
    price: float
    shares: float
    iwf: float = 1.0
    listed: bool = True
    parent: int | None = None


@dataclass
class Event:
    day: date
    kind: str
    stock: int
    value: float | None = None
    price: float | None = None
    text: str = ""
    other: int | None = None

    @property
    def order(self):
        return self.day, (EARLY + LATE).index(self.kind)


def befall(stocks, event):
    """What an event does to the stocks, whatever index they are in."""
    stock, value = stocks[event.stock], event.value
    if event.kind == "rename":
        stock.ticker = event.text
    elif event.kind in ("split", "stock_dividend"):
        ratio = value + (event.kind == "stock_dividend")
        stock.price, stock.shares = stock.price / ratio, stock.shares * ratio
    elif event.kind in ("delete", "add"):
        stock.listed, stock.shares = event.kind == "add", value or stock.shares
    elif event.kind == "move":
        stock.sector = event.text
    elif event.kind in ("shares", "iwf"):
        setattr(stock, event.kind, value)
    elif event.kind == "special_dividend":
        stock.price -= value
    elif event.kind == "rights":
        # `text` is the close before, which a price of the reference date is not.
        growth = 1 + value * event.price / float(event.text)
        stock.price, stock.shares = stock.price * growth / (1 + value), stock.shares * (1 + value)
    elif event.kind == "spinoff":
        child = stocks[event.other]
        child.sector, child.iwf, child.shares = stock.sector, stock.iwf, stock.shares * value
        child.ticker = event.text
        child.listed, child.price, child.parent = True, 0.0, event.stock


class Market:
    """Stocks by number, their events, and each session's closes by number."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        sizes = [300, 185, 40, *(draw.uniform(20, 45) for _ in range(23))]
        self.start = [
            Stock(f"T{at:02}", f"T{at:02}", ENERGY if at > 19 else TECH, price, size * 1e6 / price)
            for at, size in enumerate(sizes)
            for price in [draw.uniform(30, 200)]
        ]
        self.start[2].company = "T00"
        self.start += [Stock(f"N{at:02}", f"N{at:02}", TECH, 50, 0, 1, False) for at in range(40)]
        self.events, self.closes, self.rows, self.quotes = [], {}, [], []
        self.fresh = list(range(len(sizes), len(self.start)))
        self.stocks, self.resting, self.free = copy.deepcopy(self.start), set(), []
        self.unborn, self.gone = set(self.fresh[20:]), set()
        for day in DAYS:
            if day > DAYS[0]:
                self._happen(day)
            if day in SESSIONS:
                self._close(day)

    def _close(self, day):
        for number, stock in enumerate(self.stocks):
            if day > DAYS[0]:
                stock.price *= 1 + self.random.gauss(
                    0.012 if number == 0 else 0.018 if number == 1 else 0, 0.025
                )
            if number not in self.unborn | self.gone:
                self.quotes.append((str(day), stock.ticker, stock.price))
        self.closes[day] = [stock.price for stock in self.stocks]

    def _happen(self, day):
        draw, todays = self.random, []
        kinds = draw.choices(EARLY + LATE, k=3 if day in CROWDED else draw.random() < 0.4)
        if day not in SESSIONS:
            kinds = [kind for kind in kinds if kind != "spinoff"]
        if any(
            each.kind == "add" and after(each.day - timedelta(1)) >= day for each in self.events
        ):
            kinds = [kind for kind in kinds if kind != "add"]
        for kind in sorted({*kinds} if kinds.count("add") > 1 else kinds, key=(EARLY + LATE).index):
            able = [n for n, s in enumerate(self.stocks) if s.listed and n not in self.resting]
            if kind in ("split", "special_dividend") and draw.random() < 0.3:
                able = self.fresh[:2]
            elif kind in ("delete", "move"):
                able = [n for n in able if n > 2 and self.stocks[n].parent is None]
            number = self.fresh.pop(0) if kind == "add" else draw.choice(able)
            if (number, kind) not in todays:
                todays.append((number, kind))
                self._write(Event(day, kind, number))

    def _write(self, event):
        draw, stock, kind = self.random, self.stocks[event.stock], event.kind
        row = {"date": str(event.day), "ticker": stock.ticker, "action": kind}
        event.value = {
            "split": draw.choice([2, 3, 0.5]),
            "stock_dividend": 0.1,
            "add": 3e7 / stock.price,
            "shares": stock.shares * draw.uniform(0.9, 1.1),
            "iwf": draw.choice([0.8, 0.9, 1]),
            "special_dividend": stock.price * 0.04,
            "dividend": stock.price * 0.01,
            "rights": 0.25,
            "spinoff": 0.5,
        }.get(kind)
        if kind == "rename":
            self.free.append(stock.ticker)
            event.text = row["new_ticker"] = f"R{len(self.events):02}"
        elif kind == "move":
            event.text = row["sector"] = ENERGY if stock.sector == TECH else TECH
        elif kind == "add":
            row["sector"] = TECH
        elif kind == "delete":
            self.gone.add(event.stock)
            event.price = draw.choice([None, None, 0.0, stock.price / 2])
        elif kind == "rights":
            event.price, event.text = stock.price * 0.7, repr(stock.price)
        elif kind == "spinoff":
            event.other = self.fresh.pop()
            self.unborn.remove(event.other)
            child = self.stocks[event.other]
            event.text = row["child"] = self.free.pop() if self.free else child.ticker
            self.resting |= {event.stock, event.other}
        befall(self.stocks, event)
        if kind == "spinoff":
            child.price, stock.price = stock.price * 0.3, stock.price * 0.85
            if draw.random() < 0.5 and event.day < SESSIONS[-1]:
                row["sector"] = child.sector = ENERGY if stock.sector == TECH else TECH
                self.events.append(Event(after(event.day), "move", event.other, text=child.sector))
        if kind in ("add", "move"):
            self.resting.add(event.stock)
        self.events.append(event)
        self.rows.append(row | {"value": event.value, "price": event.price})

    def between(self, day, until):
        """The events from one close to another: those that a rebalance takes in, and the rest."""
        events = sorted((e for e in self.events if day < e.day <= until), key=lambda e: e.order)
        late = [each for each in events if each.day == until and each.kind in LATE]
        return [each for each in events if each not in late], late


def pro_rata(sizes, total, cap):
    weights, free = {}, dict(sizes)
    while True:
        scale = (total - sum(weights.values())) / sum(free.values())
        over = [name for name, size in free.items() if size * scale > cap]
        if not over:
            return weights | {name: size * scale for name, size in free.items()}
        for name in over:
            weights[name] = cap
            del free[name]


def daily_35_20(sizes):
    largest = max(sizes, key=sizes.get)
    first = min(sizes[largest] / sum(sizes.values()), 0.33)
    others = {name: size for name, size in sizes.items() if name != largest}
    return pro_rata(others, 1 - first, 0.19) | {largest: first}


RULES = {
    "SPX": lambda sizes: pro_rata(sizes, 1, 1),
    "XLK-20": lambda sizes: pro_rata(sizes, 1, 0.19),
    "RSP": lambda sizes: dict.fromkeys(sizes, 1 / len(sizes)),
    "SPSDTUP": daily_35_20,
}


class Index:
    def __init__(self, name, market):
        self.name, self.market, self.stocks = name, market, copy.deepcopy(market.start)
        self.awf = {number: 1.0 for number, s in enumerate(self.stocks) if self.admits(s)}
        self.levels, self.returns, self.cappings = [], [], []
        self.divisor, self.pending, cash = self.value() / 1000, {}, 0.0
        for day in SESSIONS:
            for stock, close in zip(self.stocks, market.closes[day], strict=True):
                stock.price = close
            level = self.value() / self.divisor
            growth = (level + cash / self.divisor) / self.levels[-1] if self.levels else 1
            self.returns.append((self.returns or [1000])[-1] * growth)
            self.levels.append(level)
            self.decide(day)
            cash = self.night(day)

    def admits(self, stock):
        return stock.listed and (self.name in ("SPX", "RSP") or stock.sector == TECH)

    def worth(self, number, stocks=None, awf=None):
        stock = (stocks or self.stocks)[number]
        return stock.price * stock.shares * stock.iwf * (awf or self.awf)[number]

    def value(self):
        return sum(map(self.worth, self.awf))

    def by_company(self, stocks, awf):
        sizes = {}
        for number in awf:
            name = stocks[number].company
            sizes[name] = sizes.get(name, 0) + self.worth(number, stocks, awf)
        return {name: size for name, size in sizes.items() if size}

    def foreseen(self, day, effective):
        """The stocks as they will be at the first open, at today's prices."""
        stocks, closes = copy.deepcopy(self.stocks), self.market.closes
        for event in self.market.between(day, after(effective))[0]:
            befall(stocks, event)
            stock = stocks[event.stock]
            if event.kind == "move" and stock.price == 0:
                first = closes[max(each for each in SESSIONS if each < event.day)]
                stock.price = first[event.stock]
                stocks[stock.parent].price -= stock.price * 0.5
        return stocks

    def weigh(self, day, effective):
        stocks = self.foreseen(day, effective)
        ones = {number: 1.0 for number, stock in enumerate(stocks) if self.admits(stock)}
        sizes = self.by_company(stocks, ones)
        weights, total = RULES[self.name](sizes), sum(sizes.values())
        names = {n: stocks[n if stocks[n].price else stocks[n].parent].company for n in ones}
        return {number: weights[name] * total / sizes[name] for number, name in names.items()}

    def breached(self, stocks, awf):
        sizes = sorted(self.by_company(stocks, awf).values(), reverse=True)
        return sizes[0] > 0.35 * sum(sizes) or sizes[1] > 0.2 * sum(sizes)

    def decide(self, day):
        if day == REFERENCE:
            self.pending["quarter"] = EFFECTIVE, self.weigh(day, EFFECTIVE)
        if self.name != "SPSDTUP":
            return
        quarter = self.pending.get("quarter")
        if day == EVE and self.breached(self.foreseen(day, EFFECTIVE), quarter[1]):
            kind, slot = "eve-recapping", "quarter"
        elif self.cappings and after(self.cappings[-1][0]) == day:
            return
        elif self.breached(self.stocks, self.awf):
            kind, slot = "daily-capping", "daily"
        else:
            return
        self.pending[slot] = after(day), self.weigh(day, after(day))
        stocks = self.foreseen(day, after(day))
        awfs = {stocks[number].ticker: awf for number, awf in self.pending[slot][1].items()}
        self.cappings.append((day, kind, awfs))

    def night(self, day):
        """Returns the cash that goes ex at the next open."""
        early, late = self.market.between(day, after(day))
        value, self.vacated, self.paid = self.value(), [], []
        for event in early:
            if event.kind == "delete" and event.price is not None and event.stock in self.awf:
                value -= self.worth(event.stock) * (
                    1 - event.price / self.stocks[event.stock].price
                )
            self.apply(event)
        for slot in ("daily", "quarter"):
            if self.pending.get(slot, [None])[0] == day:
                self.awf = self.pending.pop(slot)[1]
        for event in late:
            self.apply(event)
        self.divisor *= self.value() / value
        return sum(
            event.value * self.worth(event.stock) / self.stocks[event.stock].price
            for event in self.paid
            if event.stock in self.awf
        )

    def apply(self, event):
        number, stock, equal = event.stock, self.stocks[event.stock], self.name == "RSP"
        before = self.worth(number) if number in self.awf else None
        befall(self.stocks, event)
        if event.kind == "dividend":
            self.paid.append(event)
        elif event.kind == "spinoff" and number in self.awf:
            self.awf[event.other] = self.awf[number]
        elif before is not None and not self.admits(stock):
            self.vacated.append(before)
            del self.awf[number]
        elif before is None and self.admits(stock) and event.kind in ("add", "move"):
            average = self.value() / len({self.stocks[each].company for each in self.awf})
            self.awf[number] = 1.0
            if equal:
                wanted = sum(self.vacated) / len(self.vacated) if self.vacated else average
                self.awf[number] = wanted / self.worth(number)
        elif before and equal and event.kind in ("shares", "iwf", "rights"):
            self.awf[number] *= before / self.worth(number)
