"""iwf, shares and screen: the jobs that prepare a rebalance's inputs."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import pandas as pd

from capctl.errors import InputError
from capctl.inputs import desk
from capctl.jobs.job import Job
from capctl.policy import eligibility
from capctl.policy.float_factors import FloatFactor, float_factors
from capctl.policy.share_updates import Update, share_updates
from capctl.rulebook import catalogue, policy
from capctl.rulebook.index import Dates
from capctl.tables.reader import Source
from capctl.words import fold, listing


def iwf(job: Job, source: Source | None, *, foreign: bool, one_line: bool) -> list[FloatFactor]:
    rules = policy.float_policy()
    holders = job.read(
        job.subject(source, "holders"), desk.HOLDERS, partial(desk.read_holders, policy=rules)
    )
    return float_factors(holders, rules, job.notices, foreign=foreign, one_line=one_line)


def iwf_review(job: Job, when: str) -> Dates:
    """The rebalance at which new IWFs are to take effect."""
    rules = policy.share_policy()
    index = catalogue.find([rules.index])[0]
    dates = index.dates(index.month(when))
    if dates.effective_date.month != rules.iwf_review_month:
        review = date(2000, rules.iwf_review_month, 1)
        job.notices.note(f"IWFs are reviewed in {review:%B}; these are dated for {dates.month}.")
    return dates


def shares(job: Job, source: Source | None) -> list[Update]:
    rules = policy.share_policy()
    read = partial(desk.read_changes, policy=rules)
    changes = job.read(job.subject(source, "share-changes"), desk.CHANGES, read)
    if not any(changes.parent) and (changes.timing == "offering").any():
        job.notices.note(
            "There is no `parent` column, so all are taken to be in the Composite 1500."
        )
    return share_updates(changes, catalogue.find([rules.index])[0], rules)


def screen(job: Job, source: Source | None, names: Sequence[str], day: date) -> pd.DataFrame:
    rules = policy.eligibility_policy()
    indices = {name: policy.parent_codes().get(fold(name), name) for name in names or rules.indices}
    for name, code in indices.items():
        if code not in rules.indices:
            raise InputError(f"screen has tests for {listing(rules.indices)}, but not for {name}.")
    read = partial(desk.read_candidates, policy=rules)
    candidates = job.read(job.subject(source, "candidates"), desk.CANDIDATES, read)
    return eligibility.screen(candidates, dict.fromkeys(indices.values()), day, rules)
