"""iwf, shares and screen: the jobs that prepare a rebalance's inputs."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import pandas as pd

from capctl.errors import InputError
from capctl.inputs.candidates import CANDIDATES, read_candidates
from capctl.inputs.holders import HOLDERS, read_holders
from capctl.inputs.share_changes import CHANGES, read_changes
from capctl.jobs.job import Job
from capctl.policy import eligibility
from capctl.policy.float_factors import FloatFactor, float_factors
from capctl.policy.share_updates import Update, share_updates
from capctl.rulebook import catalogue, policy
from capctl.rulebook.index import Dates, Index
from capctl.tables.reader import Source
from capctl.words import fold, listing


def _parent() -> Index:
    """The index whose calendar and quarterly dates the policies follow."""
    return catalogue.find([policy.share_policy().index])[0]


def iwf(job: Job, source: Source | None, *, foreign: bool, one_line: bool) -> list[FloatFactor]:
    rules = policy.float_policy()
    holders = job.read(job.subject(source, "holders"), HOLDERS, partial(read_holders, policy=rules))
    return float_factors(holders, rules, job.notices, foreign=foreign, one_line=one_line)


def iwf_review(job: Job, when: str) -> Dates:
    """The rebalance at which new IWFs are to take effect."""
    rules = policy.share_policy()
    index = _parent()
    dates = index.dates(index.month(when))
    if dates.effective_date.month != rules.iwf_review_month:
        review = date(2000, rules.iwf_review_month, 1)
        job.notices.note(f"IWFs are reviewed in {review:%B}; these are dated for {dates.month}.")
    return dates


def shares(job: Job, source: Source | None) -> list[Update]:
    rules = policy.share_policy()
    read = partial(read_changes, policy=rules)
    changes = job.read(job.subject(source, "share-changes"), CHANGES, read)
    pairs = zip(changes.reason, changes.date, strict=True)
    parent_matters = any(
        rules.reasons[reason].weekly_outside and rules.on(day).terms.weekly for reason, day in pairs
    )
    if parent_matters and not any(changes.parent):
        job.notices.note(
            "There is no `parent` column, so all are taken to be in the Composite 1500."
        )
    return share_updates(changes, _parent(), rules, job.notices)


def _code(name: str) -> str:
    if code := policy.parent_codes().get(fold(name)):
        return code
    index = catalogue.built_in(name)
    return index.id if index else name


def screen(job: Job, source: Source | None, names: Sequence[str], day: date) -> pd.DataFrame:
    rules = policy.eligibility_policy()
    indices = {name: _code(name) for name in names or rules.indices}
    for name, code in indices.items():
        if code not in rules.indices:
            raise InputError(f"screen has tests for {listing(rules.indices)}, but not for {name}.")
    read = partial(read_candidates, policy=rules)
    candidates = job.read(job.subject(source, "candidates"), CANDIDATES, read)
    month = _parent().upcoming(day).month
    return eligibility.screen(candidates, dict.fromkeys(indices.values()), day, month, rules)
