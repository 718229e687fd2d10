"""The companies of the wider market on one day, and which of them may join an index."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from capctl import gics
from capctl.forecast.sizes import steady_counts
from capctl.inputs.companies import telling_words
from capctl.market.quotes import Label, Quotes, packed
from capctl.market.tickers import one_root
from capctl.market.wider import WiderMarket
from capctl.rulebook.model import Universe
from capctl.tables.vocabulary import pattern

# A file stands for a day if it is no more than this much older.
NEAR = timedelta(7)
# No index that is ranked from the wider market reaches below this many of its stocks.
_LARGEST = 2500
# No larger part of a fund's stocks changes its exchange between two files.
_MOST_MOVED = 0.1
# A smaller company than this is not sought by its name, which takes time.
_LEAST_SOUGHT = 5e9
_EXCHANGES = ("nasdaq", "nyse", "amex")
# Nearly every ticker of this many letters is Nasdaq's, and few shorter ones are.
_NASDAQ_LETTERS = 4


class Stock(NamedTuple):
    key: str
    label: Label
    price: float
    market_cap: float
    # One of `_EXCHANGES`, or nothing if no file tells.
    exchange: str


@dataclass
class Company:
    """Its listed classes, the largest first. A screener gives each the whole company's cap."""

    stocks: list[Stock]
    size: float
    is_member: bool = False

    @property
    def ticker(self) -> str:
        return self.stocks[0].label.ticker

    @property
    def is_receipt(self) -> bool:
        return "receipt" in _kinds(self.stocks[0])

    @property
    def keys(self) -> list[str]:
        return [each.key for each in self.stocks]


@dataclass
class Eligible:
    """The members and the companies that may join, from the largest down."""

    companies: list[Company]
    # The receipts that would be eligible, but for not knowing their listed size.
    receipts: list[Company] = field(default_factory=list)
    # Those that would be, but that no earlier file has.
    unseasoned: list[Company] = field(default_factory=list)
    # The tickers whose exchange is only a guess.
    guessed: list[str] = field(default_factory=list)


def screener_day(wider: WiderMarket, day: date, *, within: timedelta = NEAR) -> date | None:
    """Return the last day up to `day` on which files give the whole market's caps."""
    days = [each for each in wider.days("outstanding") if day - within <= each <= day]
    sizes = {
        each: sum(len(f.quotes.keys) for f in wider.files("outstanding", each)) for each in days
    }
    return max((each for each in days if sizes[each] * 2 > max(sizes.values())), default=None)


def _exchange_in(text: str) -> str:
    return next((each for each in _EXCHANGES if pattern(f"on_{each}").search(text)), "")


def exchange_of_file(quotes: Quotes, wider: WiderMarket) -> str:
    """Return the exchange that a file's name or folder gives, unless a fund's file denies that."""
    path = PurePath(quotes.file)
    # Nasdaq's own screener names its downloads so, whichever exchanges they have.
    named = _exchange_in(path.name.replace("nasdaq_screener", "")) or _exchange_in(path.parent.name)
    for fund in _funds(wider) if named else ():
        shared = np.flatnonzero(quotes.columns(fund.keys) >= 0).tolist()
        listings = [_exchange_in(fund.label_at(column).exchange) for column in shared]
        if sum(each not in ("", named) for each in listings) > _MOST_MOVED * len(listings) + 1:
            return ""
    return named


def _funds(wider: WiderMarket) -> list[Quotes]:
    return [each.quotes for day in wider.days("held")[-1:] for each in wider.files("held", day)]


def _stocks(wider: WiderMarket, day: date) -> Iterator[Stock]:
    seen: set[str] = set()
    funds = _funds(wider)
    for quotes, row in wider.files("outstanding", day):
        prices = quotes.values("price", row, quotes.keys)
        caps = np.nan_to_num(prices * steady_counts(wider, day, quotes.keys))
        of_file = exchange_of_file(quotes, wider)
        for column in np.argsort(-caps)[:_LARGEST].tolist():
            key, label = quotes.keys[column].decode(), quotes.label_at(column)
            if caps[column] > 0 and key not in seen:
                seen.add(key)
                listings = (label.exchange, of_file, *(each.label(key).exchange for each in funds))
                exchange = next(filter(None, map(_exchange_in, listings)), "")
                yield Stock(key, label, float(prices[column]), float(caps[column]), exchange)


def _is_common_stock(stock: Stock) -> bool:
    name, ticker = stock.label.name, stock.label.ticker
    return not (pattern("issued").search(name) or pattern("lesser_ticker").search(ticker))


def _companies(stocks: Collection[Stock], members: Collection[str]) -> list[Company]:
    """Join share classes: stocks whose names begin alike and whose tickers have one root."""
    by_name: dict[tuple[str, ...], list[Company]] = defaultdict(list)
    for stock in sorted(stocks, key=lambda each: (each.key not in members, -each.market_cap)):
        alike = by_name[telling_words(stock.label.name)[:1]]
        company = next((each for each in alike if one_root(each.ticker, stock.label.ticker)), None)
        if company is None:
            alike.append(Company([stock], stock.market_cap, stock.key in members))
        elif not company.is_member or stock.key in members:
            company.stocks.append(stock)
    return [company for alike in by_name.values() for company in alike]


def _kinds(stock: Stock) -> set[str]:
    text = f"{stock.label.name} {stock.label.other_industry} {stock.label.sub_industry}"
    return {kind for kind in ("reit", "receipt", "spac") if pattern(kind).search(text)}


def _was_listed(company: Company, wider: WiderMarket, day: date) -> bool:
    """Whether a file of that day or before has it, under any ticker.

    If that day's files are of one exchange, a fund of S&P's speaks for a stock that has moved.
    """
    keys, name = packed(company.keys), company.stocks[0].label.name
    files = [
        each.quotes
        for one in wider.days("price")
        if one <= day
        for each in wider.files("price", one)
    ]
    if any((each.columns(keys) >= 0).any() for each in files):
        return True
    if company.size < _LEAST_SOUGHT:
        return False
    if not is_whole_market(wider, day) and any(
        (each.columns(keys) >= 0).any() for each in _funds(wider)
    ):
        return True
    return any(namesakes(each.quotes, name) for each in wider.files("price", day))


def namesakes(quotes: Quotes, name: str) -> list[int]:
    """Return the columns of a file's stocks whose names have the same telling words as this."""
    if not (words := telling_words(name)):
        return []
    columns = quotes.columns_named(words[0])
    return [at for at in columns if telling_words(quotes.label_at(at).name) == words]


def is_whole_market(wider: WiderMarket, day: date) -> bool:
    """Whether a day's screeners have more than one exchange between them."""
    exchanges = {exchange_of_file(each.quotes, wider) for each in wider.files("outstanding", day)}
    return len(exchanges) > 1 or exchanges == {""}


def eligible(
    wider: WiderMarket, day: date, rule: Universe, members: Collection[str], listed: date | None
) -> Eligible:
    """Return who may be in the index by one day's files. A newcomer must be in `listed`'s."""
    stocks = [each for each in _stocks(wider, day) if each.key in members or _is_common_stock(each)]
    barred, found = {gics.sector_of(name) for name in rule.except_sectors}, Eligible([])
    for company in sorted(_companies(stocks, members), key=lambda each: -each.size):
        stock = company.stocks[0]
        if company.is_member:
            found.companies.append(company)
            continue
        is_long = len(stock.key) >= _NASDAQ_LETTERS
        exchange = stock.exchange or ("nasdaq" if is_long else "nyse")
        if rule.exchanges and exchange not in rule.exchanges:
            continue
        sector = stock.label.sector or gics.sector_of(stock.label.other_sector)
        kinds = _kinds(stock).intersection(rule.except_kinds)
        if sector in barred or kinds - {"receipt"}:
            continue
        if listed and not _was_listed(company, wider, listed):
            found.unseasoned += [] if kinds else [company]
            continue
        (found.receipts if kinds else found.companies).append(company)
        if rule.exchanges and not stock.exchange:
            found.guessed.append(company.ticker)
    return found
