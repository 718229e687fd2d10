"""Small inputs for the tests, and the way to real data where it is at hand."""

import json
import os
import subprocess
import sys
import textwrap
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import capctl
from capctl.rulebook.calendars import load_calendar

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "sample_data"
SHARED = ROOT.parent / "shared"
BIN = Path(sys.executable).parent
CAPCTL = [sys.executable, "-m", "capctl"]

needs_real_data = pytest.mark.skipif(
    not (SHARED / "cases").is_dir(), reason="real cases and vendor files are not in ../shared"
)


def tickers(count):
    return [*"ABCDEFGH", *(f"T{number:03}" for number in range(8, count))][:count]


def snapshot(sizes, **columns):
    """Lines A, B, C ... at a price of 100, whose FMC is `sizes` in billions."""
    names = tickers(len(sizes))
    shares = [size * 1e7 for size in sizes]
    return pd.DataFrame(
        {"ticker": names, "company": names, "price": 100.0, "shares": shares} | columns
    )


def percents(table, column="weight"):
    """A column in percent, in the order of `snapshot`'s tickers."""
    return (table.sort_values("ticker")[column] * 100).tolist()


def weights(sizes, index="XLK", when="2025-03", *, columns=None, **options):
    return percents(capctl.rebalance(index, when, snapshot(sizes, **columns or {}), **options))


def near(expected, within=1e-9):
    return pytest.approx(expected, abs=within)


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, pd.DataFrame):
        content.to_csv(path, index=False)
    elif isinstance(content, bytes):
        path.write_bytes(content)
    else:
        path.write_bytes(textwrap.dedent(content).lstrip("\n").encode())
    return path


def read(name):
    texts = dict.fromkeys(("ticker", "company", "name"), str)
    return pd.read_csv(name, dtype=texts, keep_default_na=False)


def manifest(name):
    return json.loads(Path(f"{name}.manifest.json").read_text(encoding="utf-8"))


def warned(table):
    return " ".join(table.attrs["warnings"])


def flat(text):
    return " ".join(text.split())


def sessions(start, end):
    days = load_calendar("XNYS").between(date.fromisoformat(start), date.fromisoformat(end))
    return list(map(str, days))


def closes(names, start, end, moves=()):
    """Closes of 100 until a move (day, ticker, price), which holds from then on."""
    table = pd.DataFrame(100.0, index=pd.Index(sessions(start, end), name="date"), columns=names)
    for day, ticker, price in sorted(moves):
        table.loc[day:, ticker] = price
    return table


def actions(*rows):
    """Each row is (date, ticker, action, value), with a dict of further columns if need be."""
    names = ("date", "ticker", "action", "value")
    return pd.DataFrame([dict(zip(names, row, strict=False)) | dict(*row[4:]) for row in rows])


def scored(script, *arguments):
    """The last line that one of the shared scripts prints for this checkout."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    if BIN in arguments and not (BIN / "capctl").exists():
        pytest.skip("the script runs bin/capctl, and this Python has none")
    command = [sys.executable, SHARED / "tools" / script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    return done.stdout.splitlines()[-1]
