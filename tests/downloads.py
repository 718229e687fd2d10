"""A small invented fund whose files can be written in any issuer's style, and read back."""

import random
from datetime import date
from pathlib import Path

import pandas as pd
from support import sessions, write

from capctl.files.archive.choice import FUND_FILES, ArchiveFiles
from capctl.files.store import Store
from capctl.notices import Notices
from capctl.rulebook.calendars import load_calendar
from capctl.tables.reader import Reader

WORDS = (
    "ALDER BIRCH CEDAR DOGWOOD ELM FIR GINKGO HAZEL IVY JUNIPER KAPOK LARCH MAPLE NUTMEG OAK PINE"
)
TITLE = 'Fund Holdings as of,"{day:%b %d, %Y}"'


def holdings(start="2025-07-08", end="2025-07-16", seed=0):
    """Each session's table. The counts never change, and every price moves each day."""
    rng, words = random.Random(seed), WORDS.split()
    prices, tables = [rng.uniform(50, 150) for _ in words], {}
    for day in sessions(start, end):
        prices = [round(price * rng.uniform(0.97, 1.03), 2) for price in prices]
        tables[day] = pd.DataFrame(
            {
                "Ticker": [f"Q{word[:3]}" for word in words],
                "Name": [f"{word} INC" for word in words],
                "Quantity": [100_000 + 1000 * at for at in range(len(words))],
                "Price": prices,
                "Exchange": "NYSE",
            }
        )
    return tables


def weighted(table):
    value = table.Quantity * table.Price
    return table.assign(**{"Market Value": value.round(2), "Weight": value / value.sum() * 100})


def text_of(day, table, title=TITLE, **options):
    head = title.format(day=date.fromisoformat(day))
    return f"{head}\n\n{table.to_csv(index=False, **options)}\nHoldings may change.\n"


def save(tables, name="h ({at}).csv", title=TITLE, folder="fund", **options):
    """Write each day's file, and return their paths by day."""
    return {
        day: write(
            Path(folder, name.format(at=at, day=date.fromisoformat(day))),
            text_of(day, table, title, **options),
        )
        for at, (day, table) in enumerate(tables.items())
    }


def opened(source="fund", start="2000-01-03", end="2099-12-31", through=None, as_of=None, **given):
    """Return the good files by day, and the notices."""
    notices, closes = Notices(), given.pop("closes", None)
    start, end, through, as_of = (d and date.fromisoformat(d) for d in (start, end, through, as_of))
    reader, calendar = Reader(notices, **given), load_calendar("XNYS")
    store = Store(FUND_FILES, source, "fund", reader, lambda *_: None)
    files = ArchiveFiles(store, reader, calendar, as_of, closes)
    return {str(each.day): each for each in files.between(start, end, through)}, notices


def codes(notices):
    return [text.rpartition("[")[2][:-1] for text in notices.warnings]


def assert_holds(days, tables):
    """The archive has just these tables' days, tickers, counts and prices."""
    found = {
        day: sorted(zip(each.keys, each.counts.tolist(), each.prices.tolist(), strict=True))
        for day, each in days.items()
    }
    assert found == {
        day: sorted(zip(table.Ticker, table.Quantity, table.Price, strict=True))
        for day, table in tables.items()
    }
