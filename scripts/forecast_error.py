"""How far forecasts were from the outcomes: python scripts/forecast_error.py ARCHIVE

ARCHIVE is an S&P 500 fund's daily holdings. It prints the figures behind docs/accuracy.md.
"""

import sys
import warnings
from collections.abc import Iterator
from datetime import date

import pandas as pd

import capctl
from capctl.rulebook import catalogue

FAMILY = "select-sector"
AHEAD, ODDS_AHEAD = (0, 5, 20), 10
LARGE = 0.03
_INDEX = catalogue.find([FAMILY])[0]


def months(archive: str) -> Iterator[str]:
    """The rebalances that the archive has whole, with two months of files before them."""
    (span,) = capctl.events(archive).attrs["results"]
    first, last = (date.fromisoformat(span[end]) for end in ("start", "end"))
    dates = _INDEX.upcoming(first)
    while dates.effective_date <= last:
        if (dates.reference_date - first).days > 60:
            yield dates.month
        dates = _INDEX.dates(_INDEX.month_after(dates.month))


def weights(
    archive: str, month: str, ahead: int | None = None, *, odds: bool = False
) -> pd.DataFrame:
    """The forecast so many sessions before the reference date, or else the outcome."""
    day = (
        None if ahead is None else _INDEX.calendar.shift(_INDEX.dates(month).reference_date, -ahead)
    )
    table = capctl.rebalance(FAMILY, month, archive=archive, as_of=day, odds=odds)
    return table.set_index(["index", "ticker"])


def largest_gaps(forecast: pd.DataFrame, outcome: pd.DataFrame) -> "pd.Series[float]":
    """For each sector, in percentage points."""
    return forecast.weight.sub(outcome.weight, fill_value=0).abs().groupby("index").max() * 100


def within_range(archive: str, month: str, outcome: pd.DataFrame) -> list[bool]:
    """For each large line, whether its outcome fell in the range that --odds gave."""
    lines = weights(archive, month, ODDS_AHEAD, odds=True).query(f"weight >= {LARGE}")
    real = outcome.weight.reindex(lines.index, fill_value=0)
    return list(real.between(lines.weight_low - 1e-9, lines.weight_high + 1e-9))


def main(archive: str) -> None:
    print(f"| Rebalance | {' | '.join(f'{days} sessions before' for days in AHEAD)} |")
    print("|---|" + "--:|" * len(AHEAD))
    hits = []
    for month in months(archive):
        outcome = weights(archive, month)
        gaps = [largest_gaps(weights(archive, month, days), outcome) for days in AHEAD]
        print(f"| {month} | {' | '.join(f'{g.median():.2f} / {g.max():.2f}' for g in gaps)} |")
        hits += within_range(archive, month, outcome)
    print(f"\n{sum(hits) / len(hits):.0%} of {len(hits)} large lines fell in their 80% range.")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore", category=capctl.CapctlWarning):
        main(sys.argv[1])
