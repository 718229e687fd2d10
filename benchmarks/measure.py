"""Time whole processes side by side, and make the table's rows."""

import statistics
import subprocess
import sys
import timeit
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

CAPCTL = str(Path(sys.executable).with_name("capctl"))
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


def once(command: Sequence[str]) -> Cost:
    """Run a command, and return its wall time, its peak memory and what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", _MEASURE, *command], capture_output=True, text=True, check=True
    )
    *output, last = done.stdout.splitlines()
    seconds, peak = map(float, last.split())
    return Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), "\n".join(output))


def processes(*commands: Sequence[str], rounds: int) -> list[Cost]:
    """Return each command's median cost. They run in turn, so that a busy moment hits all alike."""
    runs = zip(*([once(command) for command in commands] for _ in range(rounds)), strict=True)
    return [
        Cost(
            statistics.median(c.seconds for c in each),
            statistics.median(c.megabytes for c in each),
            each[0].output,
        )
        for each in runs
    ]


def call(function: Callable[[], object]) -> float:
    """Return the seconds that one call takes, as the best of seven timings."""
    timer = timeit.Timer(function)
    number, _ = timer.autorange()
    return min(timer.repeat(7, number)) / number


def duration(seconds: float) -> str:
    """Return a time to three significant digits, in the unit that suits it."""
    seconds = float(f"{seconds:.3g}")  # Rounded first, so that 0.9996 s is not 1,000 ms.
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
    show: Callable[[float], str] = duration,
) -> str:
    """Return the row for work that may cost up to `goal` times as much as the peer's."""
    met = "yes" if ours / theirs <= goal else "**no**"
    cells = f"{show(ours)} | {against} | {show(theirs)} | {ours / theirs:.2f}x"
    return f"| {work} | {cells} | ≤ {goal:g}x | {met} |"


def without_goal(work: str, against: str, ours: float, theirs: float) -> str:
    """Return the row for a ratio that is only reported."""
    cells = f"{duration(ours)} | {against} | {duration(theirs)} | {ours / theirs:.2f}x"
    return f"| {work} | {cells} | none | |"


def faster(work: str, against: str, ours: float, theirs: float, goal: float) -> str:
    """Return the row for work that should be at least `goal` times as fast as the peer's."""
    met = "yes" if theirs / ours >= goal else "**no**"
    cells = f"{duration(ours)} | {against} | {duration(theirs)} | {theirs / ours:.0f}x faster"
    return f"| {work} | {cells} | ≥ {goal:g}x | {met} |"


def time_and_memory(
    work: str, against: str, ours: Cost, theirs: Cost, goal: float, memory: float | None = None
) -> Iterator[str]:
    """Yield a row for time and a row for peak memory, whose goal is `memory` if that is given."""
    yield at_most(f"{work}: time", against, ours.seconds, theirs.seconds, goal)
    yield at_most(
        f"{work}: peak memory",
        against,
        ours.megabytes,
        theirs.megabytes,
        memory or goal,
        _megabytes,
    )
