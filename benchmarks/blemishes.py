"""What an ordinary blemish costs in a long CSV file of prices."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import data
import pandas as pd
from measure import Cost, processes, time_and_memory

STOCKS, SESSIONS = 600, 5000
GOAL = 1.5


def _amid(row: bytes) -> Callable[[bytes], bytes]:
    def insert(text: bytes) -> bytes:
        middle = text.index(b"\n", len(text) // 2) + 1
        return text[:middle] + row + text[middle:]

    return insert


BLEMISHES: dict[str, Callable[[bytes], bytes]] = {
    "a blank line": _amid(b"\n"),
    "a second header": _amid(b"date,ticker,price\n"),
    "a title and a footer": lambda text: b"Closes\n\n" + text + "\n“Invented” data.\n".encode(),
    "a close of N/A": _amid(b"2025-12-31,OTHER,N/A\n"),
    "a quoted thousand": _amid(b'2025-12-31,OTHER,"$1,234.50"\n'),
    "a repeated row": lambda text: text + text[text.rindex(b"\n", 0, -1) + 1 :],
    "a Windows-1252 byte": lambda text: text + "Données inventées.\n".encode("cp1252"),
}


def rows() -> Iterator[str]:
    """The benchmark's rows. It writes its files into the working folder."""
    folder = data.history(Path("blemishes"), STOCKS, SESSIONS)
    clean = pd.read_parquet(folder / "prices.parquet").to_csv(index=False, lineterminator="\n")
    commands = []
    for number, blemish in enumerate([bytes, *BLEMISHES.values()]):
        (prices := folder / f"{number}.csv").write_bytes(blemish(clean.encode()))
        files = [
            "--snapshot",
            folder / "snapshot.csv",
            "--prices",
            prices,
            "--out",
            folder / "out/",
        ]
        command = ["-m", "capctl", "rebalance", "--index", "SPX", "--date", "2025-03", *files]
        commands.append([sys.executable, *map(str, command)])
    base, *costs = processes(*commands, rounds=3)
    worst = Cost(max(each.seconds for each in costs), max(each.megabytes for each in costs))
    work = f"{STOCKS * SESSIONS:,} rows of CSV, the worst of {len(costs)} blemishes"
    yield from time_and_memory(work, "the clean file", worst, base, GOAL)
