"""Measure capctl against its peers, side by side in one run, and print a Markdown table."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import data
import numpy as np
import pandas as pd

from capctl.weighting.kernel import fill

CAPCTL = str(Path(sys.executable).with_name("capctl"))
TWENTY_YEARS = 5040
# A child starts with its parent's peak memory, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str = ""


def _once(command: Sequence[str]) -> Cost:
    done = subprocess.run(
        [sys.executable, "-c", _MEASURE, *command], capture_output=True, text=True, check=True
    )
    *output, last = done.stdout.splitlines()
    seconds, peak = map(float, last.split())
    return Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), "\n".join(output))


def processes(*commands: Sequence[str], rounds: int) -> list[Cost]:
    """Medians of whole processes, taken in turn so that a busy moment hits all alike."""
    runs = zip(*([_once(command) for command in commands] for _ in range(rounds)), strict=True)
    return [
        Cost(
            statistics.median(c.seconds for c in each),
            statistics.median(c.megabytes for c in each),
            each[0].output,
        )
        for each in runs
    ]


def call(function: Callable[[], object]) -> float:
    timer = timeit.Timer(function)
    number, _ = timer.autorange()
    return min(timer.repeat(7, number)) / number


def _duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def _megabytes(size: float) -> str:
    return f"{size:.0f} MB"


def at_most(
    work: str,
    against: str,
    ours: float,
    theirs: float,
    goal: float,
    show: Callable[[float], str] = _duration,
) -> str:
    met = "yes" if ours / theirs <= goal else "**no**"
    cells = f"{show(ours)} | {against} | {show(theirs)} | {ours / theirs:.2f}x"
    return f"| {work} | {cells} | ≤ {goal:g}x | {met} |"


def faster(work: str, against: str, ours: float, theirs: float, goal: float) -> str:
    met = "yes" if theirs / ours >= goal else "**no**"
    cells = f"{_duration(ours)} | {against} | {_duration(theirs)} | {theirs / ours:.0f}x faster"
    return f"| {work} | {cells} | ≥ {goal:g}x | {met} |"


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
    cold = _once(one)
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
    print(f"The first run, which builds the calendar, took {_duration(cold.seconds)}.\n")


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


def histories() -> Iterator[str]:
    full = data.history(Path("full"), 500, TWENTY_YEARS)
    short = data.history(Path("short"), 500, TWENTY_YEARS // 10)
    wide = data.history(Path("wide"), 5000, TWENTY_YEARS // 10)
    pivot = "import pandas; pandas.read_parquet('full/prices.parquet')"
    pivot += ".pivot(index='date', columns='ticker', values='price')"
    ours, pandas_, base, wider = processes(
        _history(full), [sys.executable, "-c", pivot], _history(short), _history(wide), rounds=5
    )
    script = str(Path(__file__).resolve().with_name("bt_history.py"))
    (peer,) = processes([sys.executable, script, "full", str(data.CAP)], rounds=1)
    level = pd.read_csv(full / "out/levels.csv").level.iloc[-1]
    np.testing.assert_allclose(float(peer.output), level, rtol=1e-6)
    work = "`history`, 20 years of 500"
    yield faster(work, "`bt`", ours.seconds, peer.seconds, 10)
    yield from _time_and_memory(work, "pandas read and pivot", ours, pandas_, 3)
    yield from _time_and_memory(
        "`history`, ten times the sessions", "2 years of 500", ours, base, 12
    )
    yield from _time_and_memory("`history`, ten times the lines", "2 years of 500", wider, base, 12)


def long_snapshots() -> Iterator[str]:
    for lines in (50_000, 500_000):
        data.snapshot(Path(f"{lines}.csv"), lines)
    base, more = processes(
        *(_rebalance("XLK", f"{lines}.csv") for lines in (50_000, 500_000)), rounds=3
    )
    yield from _time_and_memory("`rebalance`, ten times the lines", "50,000 lines", more, base, 12)


def _time_and_memory(
    work: str, against: str, ours: Cost, theirs: Cost, goal: float
) -> Iterator[str]:
    yield at_most(f"{work}: time", against, ours.seconds, theirs.seconds, goal)
    yield at_most(
        f"{work}: peak memory", against, ours.megabytes, theirs.megabytes, goal, _megabytes
    )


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
            *histories(),
            *long_snapshots(),
        ]
    print(
        "| Work | capctl | Against | Theirs | Ratio | Goal | Met |\n|---|--:|---|--:|--:|--:|---|"
    )
    print("\n".join(rows))


if __name__ == "__main__":
    main()
