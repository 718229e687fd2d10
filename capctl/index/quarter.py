"""One quarter's rebalance, with its inputs checked and its current holdings found."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from capctl.errors import InputError
from capctl.index import caveats
from capctl.index.current import current
from capctl.index.rebalance import rebalance
from capctl.index.result import Rebalance
from capctl.index.setting import Setting
from capctl.market import checks, splits
from capctl.market.holdings import GivenHoldings
from capctl.market.moments import close_of, taken_in
from capctl.market.restating import restated
from capctl.market.tickers import key_of
from capctl.rulebook.index import Dates
from capctl.words import listing


def quarterly_rebalance(
    setting: Setting, dates: Dates, given: GivenHoldings, day: date, shocks: Mapping[str, float]
) -> Rebalance:
    """Return the rebalance at the closes of `day`. `shocks` are price moves by ticker."""
    timeline, moment = setting.timeline, taken_in(dates.first_open)
    _vet(setting, dates)
    before = current(setting, given, dates, day)
    counts_are_final = caveats.vet_dates(setting, dates, day)

    def weighted(moves: Mapping[str, float]) -> Rebalance:
        result = rebalance(setting, dates, before.held, day, _by_company(setting, moment, moves))
        return replace(
            result,
            doubts=[*result.doubts, *before.doubts],
            counts_are_final=counts_are_final,
            shocks=moves,
            held=before.held,
            held_as_given=before.as_given,
        )

    result = replace(weighted(shocks), unshocked=weighted({}) if shocks else None)
    if before.as_given:
        held, file = restated(timeline, before.as_given, moment), timeline.snapshots[-1].file
        splits.warn_of_share_jumps(held, result.new.lines, file, setting.notices)
    setting.notices.doubt(result.doubts)
    return result


def _vet(setting: Setting, dates: Dates) -> None:
    timeline, moment = setting.timeline, taken_in(dates.first_open)
    first, last = timeline.snapshots[0].day, timeline.snapshots[-1].day
    since = min(first, dates.reference_date)
    checks.refuse_strangers(timeline, first, dates.first_open)
    setting.members.comment(close_of(since), moment)
    members = setting.members.at(moment)
    caveats.vet_parent(setting)
    caveats.vet_ownership(setting, dates.month)
    caveats.vet_actions(setting, members, close_of(since), moment)
    caveats.vet_near_misses(setting, dates, members)
    checks.vet_prices(timeline, members, since, max(dates.first_open, last), since)


def _by_company(setting: Setting, moment: int, shocks: Mapping[str, float]) -> dict[str, float]:
    """Return each shock as a factor by company, since a company's share classes move together."""
    lines = setting.timeline.market(moment)
    factors: dict[str, float] = {}
    for ticker, move in shocks.items():
        for company in lines.company[[key_of(each) == key_of(ticker) for each in lines.ticker]]:
            if factors.setdefault(company, 1 + move) != 1 + move:
                raise InputError(
                    f"--shock moves a whole company, and {company} is given two moves."
                )
            if len(classes := lines.ticker[lines.company == company]) > 1:
                setting.notices.note(f"The shock to {ticker} moves {listing(classes)} alike.")
    return factors
