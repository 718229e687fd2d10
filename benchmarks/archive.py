"""A first and a later run on a folder of daily downloads."""

import csv
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import data
import numpy as np
import pandas as pd
from measure import CAPCTL, at_most, processes

FILES, STOCKS = 721, 503
HEADER = "Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Quantity,Price"


def downloads(folder: Path) -> str:
    """Files in iShares' layout, with flows and quarterly share updates. Returns the last day."""
    source = data.history(Path("archive-source"), STOCKS, FILES)
    lines, random = pd.read_csv(source / "snapshot.csv"), np.random.default_rng(5)
    counts = lines.shares.to_numpy() / 100
    folder.mkdir()
    for number, (_, closes) in enumerate(
        pd.read_parquet(source / "prices.parquet").groupby("date")
    ):
        day, prices = closes.date.iloc[0], closes.price.to_numpy().round(2)
        updated = day.month % 3 == 0 and day.weekday() == 4 and 15 <= day.day <= 21
        counts = counts * random.normal(1, 0.003) * random.normal(1, 0.01 * updated, STOCKS)
        values = counts.round() * prices
        figures = np.array([values, values / values.sum() * 100, values, counts.round(), prices]).T
        with (folder / f"holdings ({number}).csv").open("w", newline="", encoding="utf-8") as file:
            file.write(
                f"Ticker: IVV\nFund Holdings as "
                f'of,"{day:%b %d, %Y}"\n\n{HEADER},Location,Exchange,Currency\n'
            )
            csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(
                [
                    *texts,
                    "Equity",
                    *(f"{each:,.2f}" for each in row),
                    "United States",
                    "NYSE",
                    "USD",
                ]
                for *texts, row in zip(lines.ticker, lines.name, lines.sector, figures, strict=True)
            )
            file.write('\n"Holdings are subject to change."\n')
    return f"{day:%Y-%m-%d}"


def rows() -> Iterator[str]:
    last = downloads(Path("ivv"))
    # A file that has only just been written is hashed again on each run.
    time.sleep(2)
    given = ["--archive", "ivv", "--out", "out/"]
    history = (
        f"rm -rf $XDG_CACHE_HOME/capctl/archive; {CAPCTL} history --index XLK {' '.join(given)}"
    )
    read = "import glob, pandas\nfor f in glob.glob('ivv/*'): pandas.read_csv(f, skiprows=3)"
    ours, theirs = processes(["sh", "-c", history], [sys.executable, "-c", read], rounds=3)
    yield at_most(
        f"A first `history` on {FILES} daily files",
        "pandas `read_csv` of each",
        ours.seconds,
        theirs.seconds,
        5,
    )
    later = {
        "A later `check`": ["check", "--index", "SPSDTUP", "--on", last],
        "A later `rebalance` of eleven sectors": [
            "rebalance",
            "--index",
            "select-sector",
            "--date",
            "next",
        ],
    }
    commands = ([CAPCTL, *each, *given] for each in later.values())
    base, *costs = processes([sys.executable, "-c", "import pandas"], *commands, rounds=9)
    for work, cost in zip(later, costs, strict=True):
        yield at_most(work, "`import pandas`", cost.seconds, base.seconds, 3)
