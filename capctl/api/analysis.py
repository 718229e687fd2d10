"""Questions about a rebalance."""

from collections.abc import Mapping, Sequence
from typing import Unpack

import pandas as pd

from capctl import option_values
from capctl.analysis.headroom import headroom as search
from capctl.api.arguments import (
    File,
    Names,
    Quarterly,
    Reading,
    When,
    finish,
    job_of,
    several,
    shocks_of,
)
from capctl.jobs import rebalance as quarterly
from capctl.jobs.job import Job, Options
from capctl.jobs.verify import verify_all
from capctl.outputs.views.analysis import comparison_about
from capctl.outputs.views.catalogue import dates_record
from capctl.rulebook.index import rebalances
from capctl.tables.reader import Source


def compare(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    method: Names = (),
    rules: File | Sequence[File] = (),
    shock: Mapping[str, float] | None = None,
    **inputs: Unpack[Quarterly],
) -> pd.DataFrame:
    """Weights under two methods or rulebooks, or under one and the rules in force."""
    job = job_of({**inputs, "snapshot": snapshot}, takes=Quarterly)
    results = quarterly.compare(
        job, several(index), str(date), several(method), several(rules), shocks_of(job, shock)
    )
    return finish(job, (each.table for each in results), list(map(comparison_about, results)))


def headroom(
    index: Names,
    date: When,
    snapshot: Source | None = None,
    *,
    top: int | None = 10,
    reach: float = 0.5,
    method: str | None = None,
    rules: File | None = None,
    **inputs: Unpack[Quarterly],
) -> pd.DataFrame:
    """The smallest rise and fall of each large company that change the outcome, nearest first."""
    job = job_of({**inputs, "snapshot": snapshot}, takes=Quarterly, method=method, rules=rules)
    results = quarterly.rebalance(job, job.indices(several(index)), str(date))
    return finish(job, [search(each, top, option_values.fraction(reach)).table for each in results])


def verify(
    proforma: Source,
    other: Source,
    *,
    tolerance: float = 0.01,
    common: bool = False,
    index: str | None = None,
    actions: Source | Sequence[Source] | None = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """Each line's gap in percentage points, the largest first. `attrs["passed"]` is the verdict."""
    job = job_of({**reading, "actions": actions}, proforma, other)
    verdict = verify_all(job, proforma, other, tolerance, common=common, index=index)
    table = finish(job, [pair.table for pair in verdict.pairs] or [pd.DataFrame()])
    table.attrs |= {"passed": verdict.passed, "unpaired": verdict.unpaired}
    return table


def dates(
    index: Names, date: When | None = None, *, year: int | None = None, rules: File | None = None
) -> pd.DataFrame:
    """A row for each index and rebalance, with ISO dates."""
    indices = Job(Options(rules=rules)).indices(several(index))
    found = rebalances(indices, None if date is None else str(date), year)
    return pd.DataFrame([dates_record(*each) for each in found])
