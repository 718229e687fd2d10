"""One small seeded market, written out as each kind of file that capctl takes."""

import json
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

# The June rebalance is forecast on TODAY, a date that can be read with either order of its parts.
DAYS = ["2025-03-12", "2025-03-20", "2025-03-21", "2025-03-24", "2025-05-20", "2025-05-21"]
DAYS += ["2025-06-02", "2025-06-03", "2025-06-04", "2025-06-05"]
BEST_DAY, TODAY = "2025-05-21", DAYS[-1]
MEMBERS = [f"Q{first}{second}" for first in "ABCDEF" for second in "KLMNP"]
JOINER, LEAVER = "QNEW", MEMBERS[-1]
# The leaver had another ticker until this day.
OLD_TICKER, RENAMED_ON = "QOLD", "2025-06-03"

_random = np.random.default_rng(26)
_STOCKS = [*MEMBERS, JOINER]
_moves = _random.normal(0, 0.015, (len(DAYS), len(_STOCKS))).cumsum(axis=0)
CLOSES = pd.DataFrame(
    (_random.uniform(30, 300, len(_STOCKS)) * np.exp(_moves)).round(2), DAYS, _STOCKS
)
# The index's counts. A fifth of the companies have bought back 2%, and the joiner's IWF is 0.8.
COUNTS = pd.Series(_random.integers(200, 2000, len(_STOCKS)) * 1e6, _STOCKS)
OUTSTANDING = COUNTS * np.where(np.arange(len(_STOCKS)) % 5 == 1, 0.98, 1)
OUTSTANDING[JOINER] /= 0.8


@dataclass(frozen=True)
class File:
    name: str
    table: pd.DataFrame
    # The day that it is of, and whether its title says so.
    day: str = ""
    titled: bool = False
    # Its very bytes, in place of the table's.
    content: bytes | None = None
    # The ticker of the fund that it says it is of.
    fund: str = ""

    def having(self, **columns):
        return replace(self, table=self.table.assign(**columns))

    def plus(self, *rows):
        table = pd.concat([self.table.astype(object), pd.DataFrame(rows, dtype=object)])
        return replace(self, table=table.reset_index(drop=True))

    @property
    def text(self):
        title = (
            f'Holdings as of,"{date.fromisoformat(self.day):%b %d, %Y}"\n\n' if self.titled else ""
        )
        title = f"Ticker Symbol:,{self.fund}\n{title}" if self.fund else title
        return title + self.table.to_csv(index=False, lineterminator="\n")

    def as_json(self):
        table = self.table.assign(fund_ticker=self.fund) if self.fund else self.table
        inside = {"asOf": self.day if self.titled else None, "rows": table.to_dict("records")}
        content = json.dumps({"data": inside, "status": {"code": 200}}).replace("NaN", "null")
        return replace(self, name=Path(self.name).stem + ".json", content=content.encode())

    def write(self, folder):
        path = Path(folder, self.name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.text.encode() if self.content is None else self.content)
        return path


def _described(stocks, day):
    tickers = [OLD_TICKER if each == LEAVER and day < RENAMED_ON else each for each in stocks]
    return pd.DataFrame({"ticker": tickers, "name": [f"{each.title()}ex Corp" for each in stocks]})


def fund(day=TODAY, stocks=MEMBERS, part=0.01):
    counts, prices = (COUNTS[stocks] * part).to_numpy(), CLOSES.loc[day, stocks].to_numpy()
    table = _described(stocks, day).assign(
        sector="Industrials",
        asset_class="Equity",
        market_value=(counts * prices).round(2),
        weight=(100 * counts * prices / (counts @ prices)).round(4),
        shares=counts,
        price=prices,
    )
    return File(f"fund-{DAYS.index(day)}.csv", table, day, titled=True)


def total_market_fund():
    return replace(fund(TODAY, _STOCKS, 0.002), name="total.csv")


def screener(day=BEST_DAY):
    prices = CLOSES.loc[day].to_numpy()
    table = _described(_STOCKS, day).assign(
        price=prices, market_cap=prices * OUTSTANDING.to_numpy(), volume=COUNTS.to_numpy() / 200
    )
    return File("screener.csv", table, day)


def closes():
    table = pd.DataFrame({"ticker": MEMBERS, "price": CLOSES.loc[TODAY, MEMBERS].to_numpy()})
    return File("closes.csv", table, TODAY, titled=True)


def members():
    return File("members.csv", _described(MEMBERS[3:], TODAY), TODAY)


def actions():
    rows = [
        {"date": RENAMED_ON, "ticker": OLD_TICKER, "action": "rename", "new_ticker": LEAVER},
        {"date": "2025-06-23", "ticker": MEMBERS[0], "action": "delete"},
    ]
    return File("actions.csv", pd.DataFrame(rows))


def announcement():
    table = _described([JOINER, LEAVER], TODAY).assign(
        date="June 23, 2025", index="S&P 500", action=["Addition", "Deletion"], sector="Industrials"
    )
    return File("release.csv", table[["date", "index", "action", "name", "ticker", "sector"]])


def own_fund():
    """The file of the fund that tracks the index in `OWN_RULES`."""
    return replace(fund(), name="own.csv", fund="OWN")


def earlier_screener():
    return replace(screener(DAYS[0]), name="earlier.csv", titled=True)


def positions():
    table = _described(MEMBERS[2:], TODAY).assign(
        shares=1000.0, price=CLOSES.loc[TODAY, MEMBERS[2:]].to_numpy()
    )
    table = table.assign(market_value=1000 * table.price, weight=table.price / table.price.sum())
    return File("positions.csv", table, TODAY, titled=True)


# An index of the 30 largest by market cap, which is forecast from its own fund's file.
OWN_RULES = """
[[index]]
id = "OWN"
own_members = true

[[schedule]]
reference = "wednesday before second friday"
effective = "third friday"

[[weighting]]
name = "capped"
steps = [{ step = "company-cap", cap = 0.07 }]

[[size]]
uncapped_below = 0.03

[[selection]]
months = [6]
universe = {}
take = [{ up_to = 30 }]
"""
