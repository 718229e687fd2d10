"""Measure capctl against its peers, side by side in one run, and print a Markdown table."""

import os
import platform
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import archive
import blemishes
import data
import market
import morning
import numpy as np
import pandas as pd
from measure import (
    CAPCTL,
    at_most,
    call,
    duration,
    faster,
    once,
    processes,
    time_and_memory,
    without_goal,
)

from capctl.weighting.kernel import fill

TWENTY_YEARS = 5040


def _rebalance(index: str, snapshot: str) -> list[str]:
    return [CAPCTL, "rebalance", "--index", index, "--date", "2025-03", "--snapshot", snapshot]


def _history(folder: Path) -> list[str]:
    files = ["--data", str(folder), "--rules", str(folder / "rules.toml")]
    return [
        CAPCTL,
        "history",
        *files,
        "--base-level",
        "100",
        "--out",
        str(folder / "out/levels.csv"),
    ]


def start_up() -> Iterator[str]:
    data.snapshot(Path("503.csv"), 503)
    one = _rebalance("XLK", "503.csv")
    cold = once(one)
    base, *costs = processes(
        [sys.executable, "-c", "import pandas"],
        one,
        _rebalance("select-sector", "503.csv"),
        [CAPCTL, "--help"],
        rounds=15,
    )
    goals = {"`rebalance` of XLK, 503 lines": 1.5, "All eleven sectors": 1.9, "`--help`": 0.3}
    for (work, goal), cost in zip(goals.items(), costs, strict=True):
        yield at_most(work, "`import pandas`", cost.seconds, base.seconds, goal)
    print(f"The first run, which builds the calendar, took {duration(cold.seconds)}.\n")


def one_cap(count: int, cap: float) -> Iterator[str]:
    import ffn
    from beacon.index.capping import apply_cap

    weights = data.sizes(count)
    series = pd.Series(weights, index=[f"S{number}" for number in range(count)])
    mapping = series.to_dict()
    answer = fill(1.0, weights, cap)
    np.testing.assert_allclose(ffn.limit_weights(series, cap), answer, rtol=1e-9)
    np.testing.assert_allclose(
        pd.Series(apply_cap(mapping, cap)[0])[series.index], answer, rtol=1e-9
    )
    ours = call(lambda: fill(1.0, weights, cap))
    work = f"A {cap:.0%} cap on {count:,} names ({np.count_nonzero(answer == cap)} bind)"
    yield faster(
        work, "`ffn.limit_weights`", ours, call(lambda: ffn.limit_weights(series, cap)), 100
    )
    yield faster(work, "py-beacon-kit", ours, call(lambda: apply_cap(mapping, cap)), 10)


def against_bt() -> Iterator[str]:
    """With no actions, which bt cannot apply."""
    plain = data.history(Path("plain"), 500, TWENTY_YEARS)
    (ours,) = processes(_history(plain), rounds=5)
    script = str(Path(__file__).resolve().with_name("bt_history.py"))
    (peer,) = processes([sys.executable, script, "plain", str(data.CAP)], rounds=1)
    level = pd.read_csv(plain / "out/levels.csv").level.iloc[-1]
    np.testing.assert_allclose(float(peer.output), level, rtol=1e-6)
    yield faster("`history`, 20 years of 500, no actions", "`bt`", ours.seconds, peer.seconds, 10)


def _read_and_pivot(folder: Path) -> list[str]:
    script = (
        f"import pandas; pandas.read_csv('{folder}/actions.csv'); "
        f"pandas.read_parquet('{folder}/prices.parquet')"
        ".pivot(index='date', columns='ticker', values='price')"
    )
    return [sys.executable, "-c", script]


def histories() -> Iterator[str]:
    full = data.eventful(Path("full"), 500, TWENTY_YEARS)
    dense = data.eventful(Path("dense"), 500, TWENTY_YEARS, always_quoted=True)
    short = data.eventful(Path("short"), 500, TWENTY_YEARS // 10)
    wide = data.eventful(Path("wide"), 5000, TWENTY_YEARS // 10)
    ours, pandas_, base, wider = processes(
        _history(full), _read_and_pivot(full), _history(short), _history(wide), rounds=7
    )
    peer = "pandas read and pivot"
    yield from time_and_memory("`history`, 20 years of 500", peer, ours, pandas_, 2, 1)
    ours_dense, pandas_dense = processes(_history(dense), _read_and_pivot(dense), rounds=5)
    work = "The same, with every ticker's closes throughout"
    yield from time_and_memory(work, peer, ours_dense, pandas_dense, 2, 1)
    yield from time_and_memory(
        "`history`, ten times the sessions", "2 years of 500", ours, base, 12
    )
    yield from time_and_memory("`history`, ten times the lines", "2 years of 500", wider, base, 12)
    sectors = [CAPCTL, "history", "--data", "full", "--out", "full/out/"]
    commands = ([*sectors, "--index", name] for name in ("XLK", "select-sector"))
    one, eleven = processes(*commands, rounds=5)
    work = "`history` of eleven sectors over 20 years"
    yield without_goal(work, "one sector", eleven.seconds, one.seconds)


def long_snapshots() -> Iterator[str]:
    for lines in (50_000, 500_000):
        data.snapshot(Path(f"{lines}.csv"), lines)
    base, more = processes(
        *(_rebalance("XLK", f"{lines}.csv") for lines in (50_000, 500_000)), rounds=3
    )
    yield from time_and_memory("`rebalance`, ten times the lines", "50,000 lines", more, base, 12)


def main() -> None:
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{time.strftime('%Y-%m-%d')}, {machine}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["XDG_CACHE_HOME"] = folder
        os.environ.pop("CAPCTL_DATA", None)
        rows = [
            *start_up(),
            *one_cap(500, 0.01),
            *one_cap(50_000, 0.01),
            *against_bt(),
            *histories(),
            *archive.rows(),
            *market.rows(),
            *morning.rows(),
            *blemishes.rows(),
            *long_snapshots(),
        ]
    print(
        "| Work | capctl | Against | Theirs | Ratio | Goal | Met |\n|---|--:|---|--:|--:|--:|---|"
    )
    print("\n".join(rows))


if __name__ == "__main__":
    main()
