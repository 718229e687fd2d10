"""Invented files about the sample's wider market, and an announcement for June 2025."""

import html
import json
import random
from collections.abc import Sequence
from datetime import date

from sample_archive import LAST_FILE
from sample_market import TECH, Market, Stock

# A screener's best days for the March and June rebalances.
BEST_DAYS = date(2025, 2, 19), date(2025, 5, 21)
SCREENER = ("Symbol", "Name", "Last Sale", "Market Cap", "Volume")
MIRROR = ("symbol", "name", "lastsale", "marketCap", "volume")
ANNOUNCED = ("Effective Date", "Index Name", "Action", "Company Name", "Ticker", "GICS Sector")


def screener(market: Market, day: date, updates: dict[str, float]) -> list[Sequence[str]]:
    """Return a day's rows. Each share class carries its whole company, as in a real screener."""
    rows = list[Sequence[str]]()
    for stock in sorted(market.stocks, key=lambda stock: stock.ticker):
        price, shares = market.quoted(stock, day)
        classes = (each for each in market.stocks if each.company == stock.company)
        outstanding = sum(market.quoted(each, day)[1] for each in classes)
        cap = outstanding * updates.get(stock.company, 1) * float(price)
        name, volume = f"{stock.name} Common Stock", shares * stock.turnover
        rows.append([stock.ticker, name, f"${price}", f"{cap:.2f}", f"{volume:.0f}"])
    return rows


def buybacks(market: Market) -> dict[str, float]:
    """Return the part of their shares that some companies have left by June's best day."""
    draws = random.Random(20)
    return {
        stock.company: 1 - draws.random() * 0.015
        for stock in market.stocks
        if draws.random() < 0.35
    }


def write_screeners(market: Market) -> None:
    """The first day is before the archive begins, so its file has its date in its name."""
    updates = buybacks(market)
    for name, day in (("nasdaq_screener (1)", BEST_DAYS[1]), ("nasdaq_screener (2)", LAST_FILE)):
        market.write(f"screener/{name}.csv", [SCREENER, *screener(market, day, updates)])
    records = (dict(zip(MIRROR, row, strict=True)) for row in screener(market, BEST_DAYS[0], {}))
    text = "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"
    (market.folder / f"screener/mirror_{BEST_DAYS[0]}.json").write_text(
        text, encoding="utf-8", newline="\n"
    )


def write_total_market(market: Market) -> None:
    rows: list[Sequence[object]] = [
        ["Sample fund that tracks the total market"],
        ["Fund Holdings as of", f"{LAST_FILE:%b %d, %Y}"],
        [],
        ["Ticker", "Name", "Sector", "Asset Class", "Quantity", "Price"],
    ]
    for stock in sorted(market.stocks, key=lambda stock: -stock.size):
        price, shares = market.quoted(stock, LAST_FILE)
        count = round(shares * stock.iwf * 0.001)
        rows.append([stock.ticker, stock.name.upper(), stock.sector, "Equity", count, price])
    market.write("total-market.csv", [*rows, [], ["These holdings are invented."]])


def write_volumes(market: Market) -> None:
    rows: list[Sequence[object]] = [["date", "ticker", "adv"]]
    for stock in sorted(market.stocks, key=lambda stock: stock.ticker):
        price, shares = market.quoted(stock, LAST_FILE)
        rows.append([LAST_FILE, stock.ticker, f"{float(price) * shares * stock.turnover:.0f}"])
    market.write("value-traded.csv", rows)


def write_announcement(market: Market) -> None:
    def row(index: str, action: str, stock: Stock) -> Sequence[str]:
        return ["June 23, 2025", index, action, stock.name, stock.ticker, stock.sector]

    rising = max(market.in_sector(TECH, "MID"), key=lambda stock: stock.size)
    falling = min(market.in_sector("Industrials", "SPX"), key=lambda stock: stock.size)
    rows = [
        ANNOUNCED,
        row("S&P 500", "Addition", rising),
        row("S&P 500", "Deletion", falling),
        row("S&P MidCap 400", "Addition", falling),
        row("S&P MidCap 400", "Deletion", rising),
    ]
    cells = ("".join(f"<td>{html.escape(cell)}</td>" for cell in each) for each in rows)
    table = "".join(f"<tr>{each}</tr>\n" for each in cells)
    page = (
        "<!DOCTYPE html>\n<html><head><title>Sample announcement</title></head><body>\n"
        f"<p>These changes are invented.</p>\n<table>\n{table}</table>\n</body></html>\n"
    )
    (market.folder / "announcement.html").write_text(page, encoding="utf-8", newline="\n")


def write_wider_market(market: Market) -> None:
    write_screeners(market)
    write_total_market(market)
    write_volumes(market)
    write_announcement(market)
