"""What an index holds before a rebalance: as given, or by running it on an archive."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from capctl.index.on_market import IndexOnMarket
from capctl.index.opening import newest, open_index, shortfall, snapshot_awfs
from capctl.index.position import Position
from capctl.index.run import Plan, run
from capctl.market.holdings import GivenHoldings, Holdings
from capctl.market.moments import close_of
from capctl.market.restating import identified
from capctl.notices import Doubt
from capctl.rulebook.index import Dates
from capctl.words import listing


class Current(NamedTuple):
    """An index's holdings at the day of the closes, the file that gave them, and their doubts."""

    held: Holdings | None = None
    as_given: Holdings | None = None
    doubts: Sequence[Doubt] = ()


def current(on_market: IndexOnMarket, given: GivenHoldings, dates: Dates, day: date) -> Current:
    """Return the index at the closes of `day`, before the rebalance of `dates`."""
    file = _newest_before(on_market, given, dates)
    # A snapshot that is made from the fund's own file has its AWFs, which the file only implies.
    if file and not on_market.timeline.snapshots[-1].is_own_fund:
        return Current(_brought_to(on_market, file, day), file)
    if held := snapshot_awfs(on_market, date.max):
        # A stock that has joined since has the AWF that its index gives an addition.
        joined = on_market.timeline.actions.between(held.moment, close_of(day)).only("add")
        return Current(_brought_to(on_market, held, day) if len(joined) else held)
    if not (on_market.timeline.data.coverage and on_market.index.month_before(dates.month)):
        return Current()
    # On the evening of a rebalance, the weights before the next one are those just made.
    just_made = on_market.index.upcoming(day).effective_date == day < dates.reference_date
    if short := shortfall(on_market, day + timedelta(just_made)):
        opening = f"{short} Until it does, there are no current weights, and no trades, for"
        remedy = "`capctl archive` lists the days to fetch. Or give the holdings in --current."
        name = on_market.index.id
        on_market.notices.doubt([Doubt("no-current", opening, name, name, remedy)])
        return Current()
    return _run_up_to(on_market, dates, day)


def _run_up_to(on_market: IndexOnMarket, dates: Dates, day: date) -> Current:
    """Work out the current holdings by running the index from an earlier rebalance."""
    opening = open_index(on_market, GivenHoldings([], named=False), day)
    plan = Plan(day, day, only_test=day == dates.reference_date)
    done = run(replace(opening, tested_from=opening.day), plan)
    # Members that come and go before the effective date are not this rebalance's trades.
    done.position.advance(close_of(on_market.index.upcoming(day).effective_date))
    return Current(done.position.holdings(day), doubts=done.doubts_of_awfs(day + timedelta(1)))


def _newest_before(on_market: IndexOnMarket, given: GivenHoldings, dates: Dates) -> Holdings | None:
    """Return the newest given holdings from before the rebalance, and warn if they do not fit."""
    index, timeline, warn = on_market.index, on_market.timeline, on_market.notices.warn
    (every, named), archive = given, timeline.data.coverage
    if archive and not named and not shortfall(on_market, dates.reference_date):
        # The archive is a better guide than a stored pro-forma, or a file that only lay about.
        every = [held for held in every if not (held.stamp or held.is_spare)]
    earlier = [held for held in every if (held.day or date.min) < dates.effective_date]
    if (held := newest(earlier or [each for each in every if named or not each.stamp])) is None:
        return None
    before = index.month_before(dates.month)
    if what := held.status_label:
        warn(
            "current-index",
            f"{held.file} is a {what}, so the current weights are not {index.id}'s own.",
        )
    # A fund has traded by the effective date's close. A pro-forma of that date is this one again.
    if held.day and held.day + timedelta(not held.stamp) > dates.effective_date:
        warn(
            "current-date",
            f"{held.file} is as of {held.day}, when the {dates.month} rebalance had been made, so "
            "the changes and trades are not those of that rebalance.",
        )
    elif held.day and before and held.day < index.dates(before).effective_date:
        warn(
            "current-date",
            f"{held.file} is as of {held.day}, before the {before} rebalance, so the current "
            "weights and the turnover are not those of today's index.",
        )
    held = identified(
        timeline, held, close_of(archive.last_day if archive else timeline.snapshots[0].day)
    )
    if archive and not held.day:
        # Only members and counts can show that an undated file is of another quarter.
        ours = set(held.lines.security.tolist())
        now = close_of(min(archive.last_day, dates.effective_date))
        if odd := ours.symmetric_difference(on_market.members.at(now).tolist()):
            names = listing(sorted(timeline.facts.ticker.at(np.array(list(odd)), now)))
            warn(
                "current-date",
                f"{held.file} has no date, and differs from {index.id}'s members in {archive.name} "
                f"by {names}, so it may be of another quarter.",
                remedy="Put its date in its name.",
            )
    return held


def _brought_to(on_market: IndexOnMarket, held: Holdings, day: date) -> Holdings:
    """Return an index's own holdings with the changes up to `day`. A fund's stay as given."""
    through = close_of(day)
    changes = on_market.timeline.actions.between(held.moment, through).only(
        "add", "delete", "move", "shares", "iwf"
    )
    if not (held.has_factors and len(changes) and (held.lines.shares > 0).all()):
        return held
    position = Position(on_market.holding([held]), held.moment, through)
    position.hold(held, day)
    position.advance(through)
    return replace(position.holdings(day), file=held.file, stamp=held.stamp)
