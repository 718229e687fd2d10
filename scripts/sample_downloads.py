"""A folder of invented downloads, under the names that a browser would give them."""

import gzip
import shutil
from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd
from sample_archive import HEADER, LAST_FILE, holdings
from sample_market import QUARTERS, Market
from sample_wider_market import BEST_DAYS, SCREENER, buybacks, screener

import capctl

# March's effective date, and the day of its secondary check.
AFTER_MARCH = date(2025, 3, 21), date(2025, 3, 28)
# The Nasdaq-100's reference dates.
MONTH_ENDS = date(2025, 2, 28), date(2025, 5, 30)
MARKER = "These files are invented. This file marks them as a sample, wherever they are copied.\n"


def write_fund(
    market: Market, name: str, fund: str, day: date, rows: Sequence[Sequence[object]]
) -> None:
    title = [["Sample fund"], ["Ticker Symbol:", fund], ["Fund Holdings as of", f"{day:%b %d, %Y}"]]
    market.write(f"downloads/{name}", [*title, [], HEADER, *rows])


def write_parents(market: Market) -> None:
    """IVV's last weeks are in one table, so that --odds has returns to draw on."""
    for number, day in enumerate((QUARTERS[3], *AFTER_MARCH, LAST_FILE), 1):
        write_fund(
            market, f"IVV_holdings ({number}).csv", "IVV", day, holdings(market, day, 0.0125)
        )
        small = holdings(market, day, 0.05, parents=["SML"])
        write_fund(market, f"IJR_holdings ({number}).csv", "IJR", day, small)
    days = market.calendar.between(date(2025, 5, 1), LAST_FILE)[:-1]
    rows = [[*row, "IVV", day] for day in days for row in holdings(market, day, 0.0125)]
    rows.sort(key=lambda row: (row[0], row[-1]))
    write_packed(market, "IVV_in_May.csv", [[*HEADER, "Fund Ticker", "Date"], *rows])
    everything = holdings(market, LAST_FILE, 0.001, parents=["OEX", "SPX", "MID", "SML"])
    write_fund(market, "ITOT_holdings.csv", "ITOT", LAST_FILE, everything)


def write_packed(market: Market, name: str, rows: Sequence[Sequence[object]]) -> None:
    market.write(f"downloads/{name}", rows)
    plain = market.folder / "downloads" / name
    plain.with_suffix(".csv.gz").write_bytes(gzip.compress(plain.read_bytes(), mtime=0))
    plain.unlink()


def write_own_fund(market: Market, fund: str, assets: float, **options: Any) -> list[str]:
    """Write what a fund has held since March's rebalance, and return its tickers."""
    table = capctl.rebalance(fund, "2025-03", data=market.folder, **options)
    stocks, rows = {each.ticker: each for each in market.stocks}, []
    for ticker, weight, price in zip(table.ticker, table.weight, table.price, strict=True):
        stock, count = stocks[ticker], round(assets * weight / price)
        close = market.quoted(stock, LAST_FILE)[0]
        rows.append([ticker, stock.name.upper(), stock.sector, "Equity", count, close])
    write_fund(market, f"holdings-{fund.lower()}.csv", fund, LAST_FILE, rows)
    return list(table.ticker)


def write_history(market: Market, tickers: Sequence[str]) -> None:
    rows: list[Sequence[object]] = [["Date", "Ticker", "Close", "Volume"]]
    for stock in (each for each in market.stocks if each.ticker in tickers):
        for day in market.calendar.between(QUARTERS[2], LAST_FILE):
            price, shares = market.quoted(stock, day)
            rows.append([day, stock.ticker, price, round(shares * stock.turnover)])
    write_packed(market, "history.csv", rows)


def write_downloads(market: Market) -> None:
    folder = market.folder / "downloads"
    write_parents(market)
    write_history(market, list(pd.read_csv(market.folder / "members/XBI.csv").ticker))
    # Its weights are from that history's volumes, as a real fund's would be.
    prices = [market.folder / "prices.csv", folder / "history.csv.gz"]
    write_own_fund(market, "XBI", 8e9, prices=prices, column={"snapshot.adv": ""})
    builders = write_own_fund(market, "ITB", 2e9)
    write_own_fund(market, "QQQ", 300e9)
    industries = [[each.ticker, each.industry] for each in market.stocks if each.ticker in builders]
    market.write("downloads/industries.csv", [["Ticker", "GICS Sub-Industry"], *industries])
    for day in (BEST_DAYS[0], MONTH_ENDS[0]):
        market.write(f"downloads/screener_{day}.csv", [SCREENER, *screener(market, day, {})])
    for day in (BEST_DAYS[1], MONTH_ENDS[1]):
        rows = screener(market, day, buybacks(market))
        market.write(f"downloads/screener_{day}.csv", [SCREENER, *rows])
    shutil.copy(market.folder / "announcement.html", folder / "press-release.html")
    market.write("downloads/expenses.csv", [["Item", "Amount"], ["Coffee", "4.50"]])
    (folder / "SAMPLE.md").write_text(MARKER, encoding="utf-8", newline="\n")
