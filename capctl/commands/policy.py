"""iwf, shares, screen and tpv: the commands that prepare a rebalance's inputs."""

from datetime import date
from functools import partial

import pandas as pd

from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.inputs.candidates import CANDIDATES, read_candidates
from capctl.inputs.fund_assets import ASSETS, read_assets
from capctl.inputs.holders import HOLDERS, read_holders
from capctl.inputs.share_changes import CHANGES, read_changes
from capctl.market.tickers import key_of
from capctl.policy import eligibility
from capctl.policy.float_factors import FloatFactor, float_factors
from capctl.policy.portfolio_value import PortfolioValue, portfolio_value
from capctl.policy.share_updates import Update, share_updates
from capctl.rulebook import catalogue, policy
from capctl.rulebook.index import Dates
from capctl.rulebook.schedule import parse_month
from capctl.words import fold, listing


def iwf(inputs: Inputs, *, foreign: bool, one_line: bool) -> list[FloatFactor]:
    rules = policy.float_policy()
    holders = inputs.read(inputs.subject("holders"), HOLDERS, partial(read_holders, policy=rules))
    return float_factors(holders, rules, inputs.notices, foreign=foreign, one_line=one_line)


def iwf_review(inputs: Inputs, when: str) -> Dates:
    """Return the rebalance at which new IWFs are to take effect."""
    rules = policy.share_policy()
    index = catalogue.broad_index()
    dates = index.dates(index.month(when))
    if dates.effective_date.month != rules.iwf_review_month:
        review = date(2000, rules.iwf_review_month, 1)
        inputs.notices.note(f"IWFs are reviewed in {review:%B}; these are dated for {dates.month}.")
    return dates


def shares(inputs: Inputs) -> list[Update]:
    rules = policy.share_policy()
    read = partial(read_changes, policy=rules)
    changes = inputs.read(inputs.subject("share-changes"), CHANGES, read)
    pairs = zip(changes.reason, changes.date, strict=True)
    parent_matters = any(
        rules.reasons[reason].weekly_outside and rules.on(day).terms.weekly for reason, day in pairs
    )
    if parent_matters and not any(changes.parent):
        inputs.notices.note(
            "There is no `parent` column, so all are taken to be in the Composite 1500."
        )
    return share_updates(changes, catalogue.broad_index(), rules, inputs.notices)


def _code(name: str) -> str:
    if code := policy.parent_codes().get(fold(name)):
        return code
    index = catalogue.built_in(name)
    return index.id if index else name


def screen(inputs: Inputs) -> tuple[pd.DataFrame, date]:
    """Return every test of every candidate, and the day on which they were made."""
    rules = policy.eligibility_policy()
    day = inputs.request.close_to_test(catalogue.broad_index().calendar)
    assert day is not None
    indices = {name: _code(name) for name in inputs.request.index or rules.indices}
    for name, code in indices.items():
        if code not in rules.indices:
            raise InputError(f"screen has tests for {listing(rules.indices)}, but not for {name}.")
    read = partial(read_candidates, policy=rules)
    candidates = inputs.read(inputs.subject("candidates"), CANDIDATES, read)
    month = catalogue.broad_index().upcoming(day).month
    return eligibility.screen(candidates, dict.fromkeys(indices.values()), day, month, rules), day


def tpv(inputs: Inputs) -> list[PortfolioValue]:
    names, when = inputs.request.index, inputs.request.date
    month = None if when is None or when.lower() == "next" else parse_month(when)
    assets = inputs.read(inputs.subject("fund-assets"), ASSETS, read_assets)
    labels = assets["index"].tolist()
    wanted = [index.id for index in catalogue.find(names)] if names else sorted(set(labels))
    return [
        portfolio_value(
            assets[[label in ("", key_of(name)) for label in labels]] if labels else assets,
            name,
            month,
            policy.tpv_policy(),
            inputs.notices,
        )
        for name in wanted or [""]
    ]
