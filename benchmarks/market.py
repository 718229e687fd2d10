"""What a folder of a screener's daily exports, or of downloads, adds to a later run."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from measure import CAPCTL, at_most, once, processes

FILES, LINES, DOWNLOADS = 70, 7000, 1000
STRAYS = [(".pdf", b"%PDF-1.7\0"), (".csv", b"Coffee,4.50\n"), (".html", b"<p>Thank you.</p>")]
# Before a reference date, so that the run forecasts the share updates.
LAST_DAY = "2025-12-05"


def exports(archive: Path, folder: Path) -> None:
    """Write undated files that have the closes of the archive's last days, and many more stocks."""
    random = np.random.default_rng(7)
    by_day = {}
    for path in archive.iterdir():
        with path.open(encoding="utf-8") as file:
            title = [next(file) for _ in range(2)][-1]
        by_day[pd.Timestamp(title.split('"')[1])] = path
    folder.mkdir()
    for number, day in enumerate(sorted(d for d in by_day if d <= pd.Timestamp(LAST_DAY))[-FILES:]):
        fund = pd.read_csv(by_day[day], skiprows=3, thousands=",").dropna(subset="Price")
        others = LINES - len(fund)
        tickers = [*fund.Ticker, *(f"X{at:04}" for at in range(others))]
        prices = np.append(fund.Price, random.uniform(1, 90, others).round(2))
        counts = np.append(fund.Quantity * 100, random.uniform(1e6, 1e8, others))
        counts *= np.where(np.arange(LINES) % 3, 1, 0.99)
        columns = {
            "Symbol": tickers,
            "Name": [f"Stock {ticker} Holdings Inc. Common Stock" for ticker in tickers],
            "Last Sale": [f"${price:.2f}" for price in prices],
            "Net Change": random.normal(0, 1, LINES).round(2),
            "Market Cap": [f"{cap:.2f}" for cap in prices * counts],
            "Country": "United States",
            "Volume": random.integers(1000, 10_000_000, LINES),
            "Sector": "Consumer Discretionary",
            "Industry": "Industrial Machinery/Components",
        }
        pd.DataFrame(columns).to_csv(folder / f"nasdaq_screener ({number}).csv", index=False)


def rows() -> Iterator[str]:
    """The archive is the one that archive.py has written."""
    exports(Path("ivv"), Path("screener"))
    plain = [CAPCTL, "rebalance", "--index", "select-sector", "--date", "next", "--archive", "ivv"]
    plain += ["--as-of", LAST_DAY, "--out", "out/"]
    wider = [*plain, "--market", "screener"]
    once(wider)
    base, ours = processes(plain, wider, rounds=9)
    work = f"A later `rebalance` with {FILES} screener files of {LINES:,} lines"
    yield at_most(work, "the same without them", ours.seconds, base.seconds, 1.33)

    for folder in ("ivv", "screener"):
        shutil.copytree(folder, Path("inbox", folder))
    for number in range(DOWNLOADS - sum(1 for _ in Path("inbox").glob("*/*"))):
        suffix, content = STRAYS[number % len(STRAYS)]
        Path(f"inbox/other ({number}){suffix}").write_bytes(content * 5000)
    # A file that has only just been written is looked at again on each run.
    time.sleep(2)
    together = [each.replace("--archive", "--downloads").replace("ivv", "inbox") for each in plain]
    once(together)
    apart, ours = processes(wider, together, rounds=9)
    work = f"The same from {DOWNLOADS:,} files in `--downloads`"
    yield at_most(work, "the separate options", ours.seconds, apart.seconds, 1.2)
