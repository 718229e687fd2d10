"""Write sample_data/: python scripts/make_sample_data.py [FOLDER]"""

import random
import shutil
import sys
import warnings
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from sample_archive import LAST_FILE, write_archive
from sample_desk import write_desk
from sample_downloads import write_downloads
from sample_market import QUARTERS, REAL, Market
from sample_wider_market import write_wider_market

import capctl
from capctl.outputs.encoders import ENCODERS
from capctl.rulebook import catalogue

SUBSECTORS = (
    "Home Construction",
    "Building Materials & Fixtures",
    "Home Construction",
    "Furnishings",
)


class Sample(Market):
    def write_members(self) -> None:
        pool = [
            each for each in self.stocks if each.ticker not in {*REAL, *self.enters, *self.leaves}
        ]
        totals = [["index", "fund", "date", "assets"]]
        for index in catalogue.indices():
            if index.definition.own_members:
                equal = "tpv" in index.needs("2025-03")
                drawn = [
                    each
                    for each in pool
                    if each.company == each.ticker and each.size < (2e11 if equal else 5e11)
                ]
                chosen = sorted(drawn, key=lambda _: self.random.random())[
                    : 100 if index.id == "NDX" else 40 if equal else 30
                ]
                self.write(
                    f"members/{index.id}.csv",
                    [["ticker"], *sorted([each.ticker] for each in chosen)],
                )
                if "industry" in index.needs("2025-03"):
                    for rank, stock in enumerate(sorted(chosen, key=lambda each: -each.size)):
                        stock.industry = (
                            SUBSECTORS[rank % 4] if rank else "Home Improvement Retailers"
                        )
                if equal:
                    size = 8.0 if index.id == "XBI" else self.between(0.3, 4)
                    for day in (
                        "2023-09-29",
                        "2023-12-29",
                        "2024-03-28",
                        "2024-06-28",
                        "2024-08-30",
                    ):
                        totals.append(
                            [
                                index.id,
                                f"Sample {index.id} fund",
                                day,
                                f"{size * self.between(0.8, 1.1):.2f}bn",
                            ]
                        )
        self.write("fund-assets.csv", totals)

    def snapshot(self, day: date) -> list[list[object]]:
        header = [
            "ticker",
            "name",
            "company",
            "sector",
            "industry",
            "parent",
            "price",
            "shares",
            "iwf",
            "adv",
        ]
        rows: list[list[object]] = [[*header]]
        for each in sorted(self.stocks, key=lambda stock: stock.ticker):
            if self.holds(each, day):
                price, shares = self.quoted(each, day)
                adv = f"{float(price) * shares * each.turnover / 1e6:.1f}m"
                texts = [
                    each.ticker,
                    each.name,
                    each.company,
                    each.sector,
                    each.industry,
                    each.parent,
                ]
                rows.append([*texts, price, f"{shares:.0f}", f"{each.iwf:g}", adv])
        return rows

    def write_market(self) -> None:
        for day in QUARTERS:
            self.write(f"snapshots/{day:%Y-%m}.csv", self.snapshot(day))
        stocks = sorted(self.stocks, key=lambda stock: stock.ticker)
        closes = ([day, *(self.quoted(each, day)[0] for each in stocks)] for day in self.days[2:])
        self.write("prices.csv", [["date", *(each.ticker for each in stocks)], *closes])
        header = ["date", "ticker", "action", "value", "child", "name", "sector", "parent", "iwf"]
        self.write("actions.csv", [header, *sorted(self.actions, key=str)])

    def write_proformas(self) -> None:
        """The index before each rebalance, so that the examples have current weights."""
        (self.folder / "current").mkdir()
        for names, month in (
            ("XLK", "2024-03"),
            ("XLK", "2024-09"),
            ("select-sector", "2024-12"),
            ("select-sector", "2025-03"),
        ):
            table = capctl.rebalance(names, month, data=self.folder)
            for index, part in table.round({"fmc": 0, "index_shares": 2}).groupby("index"):
                name = f"current/sample_{index}_{month}_proforma.csv"
                (self.folder / name).write_bytes(ENCODERS[".csv"](part))
        (self.folder / "snapshots/2024-03.csv").unlink()

    def write_funds(self) -> None:
        """Two files in the manner of a fund's download."""
        for name, index, day in (("IVV", "SPX", QUARTERS[3]), ("XLK", "XLK", date(2025, 3, 31))):
            table = capctl.rebalance(index, "2025-03", data=self.folder)
            stocks = {stock.ticker: stock for stock in self.stocks}
            held = [
                (stocks[t], round(n * 0.004))
                for t, n in zip(table.ticker, table.index_shares, strict=True)
            ]
            values = [count * float(self.quoted(stock, day)[0]) for stock, count in held]
            total = sum(values) * 1.002
            rows: list[Sequence[object]] = [
                [f"Sample fund that tracks {index}"],
                ["Fund Holdings as of", f"{day:%b %d, %Y}"],
                [],
                [
                    "Ticker",
                    "Name",
                    "Sector",
                    "Asset Class",
                    "Market Value",
                    "Weight (%)",
                    "Quantity",
                ],
            ]
            for (stock, count), value in zip(held, values, strict=True):
                amounts = f"{value:,.2f}", f"{value / total * 100:.2f}", f"{count:,}"
                rows.append([stock.ticker, stock.name.upper(), stock.sector, "Equity", *amounts])
            cash = f"{total - sum(values):,.2f}"
            rows += [["USD", "USD CASH", "Cash and/or Derivatives", "Cash", cash, "0.20", cash], []]
            self.write(f"funds/{name}_holdings.csv", [*rows, ["These holdings are invented."]])

    def write_positions(self) -> None:
        """A $20m account that has drifted from XLK, as a broker exports it."""
        table, draws = capctl.rebalance("XLK", "2025-03", data=self.folder), random.Random(30)
        stocks = {stock.ticker: stock for stock in self.stocks}
        rows: list[Sequence[object]] = [
            [f"Positions for an invented account as of {LAST_FILE}"],
            ["Symbol", "Description", "Qty (Quantity)", "Price", "Mkt Val (Market Value)"],
        ]
        for ticker, weight, close in zip(table.ticker, table.weight, table.price, strict=True):
            count = round(2e7 * weight / close * draws.uniform(0.97, 1.03))
            price = self.quoted(stocks[ticker], LAST_FILE)[0]
            rows.append(
                [ticker, stocks[ticker].name, count, price, f"${count * float(price):,.2f}"]
            )
        cash = ["Cash & Cash Investments", "--", "--", "--", "$250,000.00"]
        self.write("positions.csv", [*rows, cash])


MARKER = """\
# Sample data

Everything here is invented, except that in the snapshots of 2024-06 and 2025-03 Technology's six
largest companies have their real weights. `scripts/make_sample_data.py` makes it.

This file marks the folder as a sample, so that capctl says "sample" on all that is made from it.
If you fill a copy of the folder with real data, delete this file.
"""


SETTINGS = """\
# capctl reads this file when it is run in this folder, so the morning's work is: capctl rebalance
# Each key is an option's long name. Paths are relative to this file, and the command line wins.

# Keys up here serve every command that has the option.
archive = "archive"     # a folder of the parent fund's daily holdings
market = ["screener", "total-market.csv"]   # for share updates, volumes and joiners' sizes

[rebalance]
index = ["select-sector", "SPX"]
date = "next"
announcements = "announcement.html"     # S&P's table of additions and deletions
fund-size = { SPX = "10tn", XLK = "90bn", "*" = "20bn" }    # "*" is every other index
odds = true             # ranges, and the chance of each outcome
since = "last"          # what changed since the session before
out = "out/"
report = ["out/note.html", "out/note.xlsx"]

# ticker = "ORCL"       # follow a stock through every index
# strict = true         # write nothing if there is a warning,
# allow = ["joiner-close"]    # unless it has one of these codes

[check]
index = "daily-capped"
"""


def main(folder: Path) -> None:
    if (folder / "SAMPLE.md").exists():
        shutil.rmtree(folder)
    folder.mkdir()
    (folder / "SAMPLE.md").write_text(MARKER, encoding="utf-8", newline="\n")
    (folder / "capctl.toml").write_text(SETTINGS, encoding="utf-8", newline="\n")
    sample = Sample(folder)
    sample.write_members()
    sample.write_market()
    with warnings.catch_warnings(action="ignore", category=capctl.CapctlWarning):
        sample.write_proformas()
        sample.write_funds()
        sample.write_positions()
    write_desk(sample)
    write_archive(sample)
    write_wider_market(sample)
    with warnings.catch_warnings(action="ignore", category=capctl.CapctlWarning):
        write_downloads(sample)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "sample_data")
