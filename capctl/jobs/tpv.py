"""The theoretical portfolio value, for `capctl tpv` and for a data folder's fund assets."""

from collections.abc import Sequence

from capctl.inputs.fund_assets import ASSETS, read_assets
from capctl.jobs.job import Job
from capctl.market.tickers import key_of
from capctl.policy.portfolio_value import PortfolioValue, portfolio_value
from capctl.rulebook import catalogue, policy
from capctl.rulebook.index import Index
from capctl.rulebook.schedule import parse_month
from capctl.tables.reader import Source


def tpv(
    job: Job, source: Source | None, names: Sequence[str], when: str | None
) -> list[PortfolioValue]:
    month = None if when is None or when.lower() == "next" else parse_month(when)
    assets = job.read(job.subject(source, "fund-assets"), ASSETS, read_assets)
    labels = assets["index"].tolist()
    wanted = [index.id for index in catalogue.find(names)] if names else sorted(set(labels))
    return [
        portfolio_value(
            assets[[label in ("", key_of(name)) for label in labels]] if labels else assets,
            name,
            month,
            policy.tpv_policy(),
            job.notices,
        )
        for name in wanted or [""]
    ]


def tpv_from_folder(job: Job, index: Index, month: str) -> float | None:
    """The TPV by the data folder's fund assets. An index that they do not mention has none."""
    if (path := job.from_folder("fund-assets")) is None:
        return None
    assets = job.read(path, ASSETS, read_assets)
    own = assets[assets["index"].isin([key_of(name) for name in index.names])]
    if own.empty:
        return None
    # The sample stands in for any date, and its assets are of one year.
    when = None if job.sample else month
    return portfolio_value(own, index.id, when, policy.tpv_policy(), job.notices).tpv
