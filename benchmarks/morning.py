"""The morning run: thirteen indices, with odds and both reports."""

import sys
from collections.abc import Iterator

from market import LAST_DAY
from measure import CAPCTL, at_most, once, processes


def rows() -> Iterator[str]:
    """The archive and the screener's files are those that archive.py and market.py have written."""
    plain = [CAPCTL, "rebalance", "--index", "select-sector,SPX,RSP", "--date", "next"]
    plain += [
        "--archive",
        "ivv",
        "--as-of",
        LAST_DAY,
        "--fund-size",
        "SPX=10tn",
        "--fund-size",
        "27bn",
    ]
    plain += ["--odds", "--out", "out/", "--report", "note.html", "--report", "note.xlsx"]
    whole = [*plain, "--market", "screener", "--since", "last"]
    once(whole)
    base, *costs = processes([sys.executable, "-c", "import pandas"], plain, whole, rounds=31)
    goals = {
        "The morning run of 13 indices, with odds and both reports": 3.5,
        "The same with `--market` and `--since`": 6,
    }
    for (work, goal), cost in zip(goals.items(), costs, strict=True):
        yield at_most(work, "`import pandas`", cost.seconds, base.seconds, goal)
