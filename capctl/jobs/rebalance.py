"""rebalance, compare and headroom: the jobs that weight one quarter."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from capctl.analysis.compare import Comparison
from capctl.errors import InputError
from capctl.index import quarterly
from capctl.index.market import Market
from capctl.index.proforma import Rebalance
from capctl.jobs.job import Job
from capctl.jobs.markets import Markets
from capctl.market.holdings import Holdings
from capctl.market.tickers import key_of
from capctl.rulebook.index import Dates, Index, rebalances
from capctl.words import listing, suggestion


def rebalance(
    job: Job, indices: Sequence[Index], when: str, shocks: Mapping[str, float] | None = None
) -> list[Rebalance]:
    """`shocks` are price moves by ticker, as fractions."""
    markets, results = Markets(job, indices), []
    job.scenario = dict(shocks or {})
    for index, dates in rebalances(indices, when, notices=job.notices):
        market = markets.for_rebalance(index, dates, is_next=when.strip().lower() == "next")
        held = _today(*markets.holdings(index), dates)
        since = market.snapshot.as_of or dates.reference_date
        market.refuse_strangers([held] if held else [], since, dates.first_open)
        results.append(
            quarterly.rebalance(market, dates.month, held, _by_company(market, job.scenario))
        )
    members = {key: None for result in results for key in result.new.lines.key}
    for ticker in job.scenario:
        if key_of(ticker) not in members:
            raise InputError(
                f"--shock {ticker}: it is not in {listing(each.id for each in indices)}."
                + suggestion(ticker, members)
            )
    return sorted(results, key=lambda result: result.index.id)


def _today(given: Sequence[Holdings], outright: bool, dates: Dates) -> Holdings | None:
    """A fund's holdings, or else the last pro-forma to take effect before this one."""
    earlier = [
        held for held in given if not held.stamp or held.stamp.effective_date < dates.effective_date
    ]
    return max(earlier or (given if outright else []), key=lambda held: held.recency, default=None)


def _by_company(market: Market, shocks: Mapping[str, float]) -> dict[str, float]:
    """A company's share classes move together."""
    lines = market.snapshot.lines
    factors: dict[str, float] = {}
    for ticker, move in shocks.items():
        row = lines.row_of.get(key_of(ticker))
        company = ticker.upper() if row is None else lines.company[row]
        if factors.setdefault(company, 1 + move) != 1 + move:
            raise InputError(f"--shock moves a whole company, and {company} is given two moves.")
        if len(classes := lines.ticker[lines.company == company]) > 1:
            market.notices.note(f"The shock to {ticker} moves {listing(classes)} alike.")
    return factors


def compare(
    job: Job,
    names: Sequence[str],
    when: str,
    methods: Sequence[str],
    rulebooks: Sequence[str | os.PathLike[str]],
    shocks: Mapping[str, float] | None = None,
) -> list[Comparison]:
    """Methods come before rulebooks. One alone is compared with the rules in force."""
    sides: list[tuple[str | os.PathLike[str] | None, str | None]]
    if len(methods) == 2 and len(rulebooks) == 1:
        sides = [(rulebooks[0], method) for method in methods]
    else:
        sides = [*((None, method) for method in methods), *((rules, None) for rules in rulebooks)]
    if not 1 <= len(sides) <= 2:
        raise InputError(
            "compare takes two of --method and --rules, or one to set against the rules in force."
        )
    first, (rules, method) = sides[0] if sides[1:] else (None, None), sides[-1]
    second = job.indices_under(names, rules, method)
    # An index that only the user's rulebook defines is taken from there on both sides.
    own = (
        rules
        if first[0] is None and rules and not all(each.overruled for each in second)
        else first[0]
    )
    one = job.indices_under(names or [index.id for index in second], own, first[1])
    a, b = rebalance(job, one, when, shocks), rebalance(job, second, when, shocks)
    if len(a) != len(b):
        raise InputError("The two sides have different indices. Name them with --index.")
    return [
        Comparison(x, y, _label(x, y, first[0]), _label(y, x, rules))
        for x, y in zip(a, b, strict=True)
    ]


def _label(side: Rebalance, other: Rebalance, rules: str | os.PathLike[str] | None) -> str:
    name = side.stamp.method
    return f"{name} ({Path(rules).name})" if rules and name == other.stamp.method else name
