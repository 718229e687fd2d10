"""One quarter's rebalance, with its inputs checked and its current holdings found."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from capctl.errors import InputError
from capctl.index import doubts
from capctl.index.checks import Scope, check_inputs
from capctl.index.current import current
from capctl.index.on_market import IndexOnMarket
from capctl.index.price_day import warn_of_other_days
from capctl.index.rebalance import rebalance
from capctl.index.result import Rebalance
from capctl.market import splits
from capctl.market.holdings import GivenHoldings
from capctl.market.moments import taken_in
from capctl.market.restating import restated
from capctl.market.tickers import key_of
from capctl.rulebook.index import Dates
from capctl.words import listing


def quarterly_rebalance(
    on_market: IndexOnMarket,
    dates: Dates,
    given: GivenHoldings,
    day: date,
    shocks: Mapping[str, float],
) -> Rebalance:
    """Return the rebalance at the closes of `day`. `shocks` are price moves by ticker."""
    timeline, moment = on_market.timeline, taken_in(dates.first_open)
    check_inputs(_scope(on_market, dates))
    before = current(on_market, given, dates, day)
    counts_are_final = warn_of_other_days(on_market, dates, day)
    counts_are_final &= not (
        on_market.members.are_from_before(dates) or on_market.expected.selected
    )
    # A forecast says for itself that its sizes may be off.
    is_final = counts_are_final and day == dates.reference_date
    guessed = doubts.of_market_caps(on_market, dates.month) if is_final else []

    def weighted(moves: Mapping[str, float]) -> Rebalance:
        result = rebalance(
            on_market, dates, before.held, day, _by_company(on_market, moment, moves)
        )
        return replace(
            result,
            doubts=[*result.doubts, *before.doubts, *guessed],
            counts_are_final=counts_are_final,
            shocks=moves,
            held=before.held,
            held_as_given=before.as_given,
        )

    result = replace(weighted(shocks), unshocked=weighted({}) if shocks else None)
    if before.as_given:
        held, file = restated(timeline, before.as_given, moment), timeline.snapshots[-1].file
        splits.warn_of_share_jumps(held, result.new.lines, file, on_market.notices, day)
    on_market.notices.doubt(result.doubts)
    return result


def _scope(on_market: IndexOnMarket, dates: Dates) -> Scope:
    snapshots, moment = on_market.timeline.snapshots, taken_in(dates.first_open)
    first = min(snapshots[0].day, dates.reference_date)
    return Scope(
        on_market,
        first,
        through=moment,
        members=on_market.members.at(moment),
        last=max(dates.first_open, snapshots[-1].day),
        watched=first,
        months=[dates.month],
        rebalance=dates,
    )


def _by_company(
    on_market: IndexOnMarket, moment: int, shocks: Mapping[str, float]
) -> dict[str, float]:
    """Return each shock as a factor by company, since a company's share classes move together."""
    lines = on_market.timeline.market(moment)
    factors: dict[str, float] = {}
    for ticker, move in shocks.items():
        for company in lines.company[[key_of(each) == key_of(ticker) for each in lines.ticker]]:
            if factors.setdefault(company, 1 + move) != 1 + move:
                raise InputError(
                    f"--shock moves a whole company, and {company} is given two moves."
                )
            if len(classes := lines.ticker[lines.company == company]) > 1:
                on_market.notices.note(f"The shock to {ticker} moves {listing(classes)} alike.")
    return factors
