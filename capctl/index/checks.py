"""The checks before weighting. A rebalance, a history and a daily test all make the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from capctl.arrays import Ints
from capctl.errors import InputError
from capctl.index.on_market import IndexOnMarket
from capctl.market import checks
from capctl.market.actions import INDEX_CHANGES, Action, Actions
from capctl.market.basis import Basis
from capctl.market.lines import Snapshot
from capctl.market.moments import close_of, taken_in
from capctl.market.tickers import one_root
from capctl.notices import SECTORS, Doubt
from capctl.rulebook.index import Dates
from capctl.rulebook.parents import companies_in, likely_parent_size
from capctl.words import listing, percent

# An announcement's date is often taken for the first open, or the other way round.
_NEAR_MISS_SESSIONS = 5
# A fund with this many times the parent's companies is of a wider index.
_FAR_MORE = 1.25
# A count that changes by more than this factor is probably on another scale, or is the change.
_ODD_FACTOR = 5
# Hardly any company has joined an index at 1.5 times the size of its 95th percentile.
_LARGE_QUANTILE, _FAR_LARGER = 0.95, 1.5


@dataclass(frozen=True)
class Scope:
    """The part of the market that one result rests on."""

    on_market: IndexOnMarket
    # The members and actions from the close of `first` to the moment `through`.
    first: date
    through: int
    members: Ints
    # The closes up to `last`. Large moves draw a warning only from `watched` on.
    last: date
    watched: date
    # The months of the rebalances that are weighted.
    months: Sequence[str]
    # The dates of the one rebalance, unless the result is a run through time.
    rebalance: Dates | None = None

    @property
    def moments(self) -> tuple[int, int]:
        return close_of(self.first), self.through


def check_inputs(scope: Scope) -> None:
    """Make every check that comes before weighting. Each refuses, warns, or both."""
    for check in (
        _check_members,
        _warn_of_wrong_parent,
        _refuse_unscaled_ownership,
        _check_actions,
        _warn_of_near_misses,
        _check_prices,
    ):
        check(scope)
    _account_for_actions(scope)
    _account_for_stocks(scope)


def _account_for_stocks(scope: Scope) -> None:
    """Enter which stocks the index takes, so that nothing is said of the others."""
    on_market, timeline = scope.on_market, scope.on_market.timeline
    everyone, members = np.arange(len(timeline)), scope.members
    if scope.rebalance:
        # Those that leave have current weights.
        members = np.union1d(members, on_market.members.present(close_of(scope.first)))
    seen, used = (
        {key for at in (0, scope.through) for key in timeline.keys_at(securities, at)}
        for securities in (everyone, members)
    )
    on_market.notices.uses(
        {*seen, SECTORS}, {*used, SECTORS} if on_market.members.by_sector else used
    )


def _account_for_actions(scope: Scope) -> None:
    """Count as used each file that has an action from the oldest input on."""
    timeline = scope.on_market.timeline
    actions = timeline.actions.between(
        min([close_of(scope.first), *timeline.held_since]), scope.through
    )
    timeline.notices.account.use(set(actions.file))


def _check_members(scope: Scope) -> None:
    timeline, dates = scope.on_market.timeline, scope.rebalance
    if dates:
        checks.refuse_strangers(timeline, timeline.snapshots[0].day, dates.first_open)
    else:
        checks.refuse_strangers(timeline, scope.first, scope.last)
    scope.on_market.members.check(*scope.moments)


def _check_prices(scope: Scope) -> None:
    timeline = scope.on_market.timeline
    checks.check_prices(timeline, scope.members, scope.first, scope.last, scope.watched)


def _warn_of_wrong_parent(scope: Scope) -> None:
    """Warn if the fund that stands for the index's parent has plainly another size."""
    on_market = scope.on_market
    members, expected = on_market.members, companies_in(on_market.index.definition.parents)
    if members.lists or members.by_parent or not expected:
        return
    for fund in on_market.timeline.snapshots[:1]:
        if fund.is_fund:
            stocks = len(fund.lines)
            # Funds name their stocks or give their sectors. A bare list may be anyone's selection.
            published = any(fund.lines.name) or any(fund.lines.sector)
            another = published and likely_parent_size(stocks) not in (0, expected)
            if stocks > expected * _FAR_MORE or another:
                opening = (
                    f"{fund.file} holds {stocks:,} stocks, so it does not look like a fund of the "
                    f"parent index, which has {expected:,} companies. The members may be wrong in"
                )
                remedy = "Give the parent index's own fund, or a list of members in --members."
                name = on_market.index.id
                on_market.notices.doubt([Doubt("wrong-parent", opening, name, name, remedy)])


def _refuse_unscaled_ownership(scope: Scope) -> None:
    """Refuse a fund's unscaled holdings where a cap needs each company's size in dollars."""
    index, snapshots = scope.on_market.index, scope.on_market.timeline.snapshots
    if not any(map(index.has_ownership_cap, scope.months)):
        return
    for snapshot in snapshots[-1:]:
        if snapshot.is_fund and not snapshot.scaled and np.isnan(snapshot.lines.review_fmc).any():
            raise InputError(
                f"{index.id}'s ownership cap needs each company's FMC in dollars, and "
                f"{snapshot.file} is a fund's holdings. Add a `review_fmc` column, or give --scale."
            )


def _warn_of_near_misses(scope: Scope) -> None:
    """Point out the user's actions that are dated just before the rebalance, or just after it."""
    on_market, dates, members = scope.on_market, scope.rebalance, scope.members
    if dates is None:
        return
    timeline, cutoff = on_market.timeline, taken_in(dates.first_open)
    opening = (
        f"These additions are dated {dates.effective_date}, the effective date, so they count as "
        "made the night before and are not among this rebalance's trades"
    )
    remedy = f"If they join at the rebalance, date them {dates.first_open}, its first open."
    timeline.notices.doubt(
        Doubt("addition-date", opening, each.ticker, f"{each.ticker} ({each.place})", remedy)
        for each in timeline.actions.only("add").on(members)
        if each.basis is Basis.GIVEN and each.date == dates.effective_date
    )
    through = close_of(timeline.calendar.shift(dates.first_open, _NEAR_MISS_SESSIONS))
    late = timeline.actions.between(cutoff, through)
    at_the_open = late.are("special_dividend", "rights", "spinoff") & (
        late.moment < close_of(dates.first_open)
    )
    late = late.take(late.are(*INDEX_CHANGES) | at_the_open)
    late = late.take(np.isin(late.security, members) | late.are("add", "move"))
    if named := [f"{each.ticker} ({each.kind}, {each.date})" for each in late if each.row]:
        on_market.notices.note(
            f"The {dates.month} rebalance takes effect at the open of {dates.first_open}, so "
            f"these come just too late for it: {listing(named)}."
        )


def _check_actions(scope: Scope) -> None:
    """Check the actions on these members against the figures that the snapshot has."""
    on_market, members, (after, through) = scope.on_market, scope.members, scope.moments
    timeline, warn = on_market.timeline, on_market.notices.warn
    actions = timeline.actions.between(after, through)
    children = [
        c for c, each in timeline.closes.spinoffs.items() if each.action.security in members
    ]
    actions = actions.on(np.append(members, children).astype(np.intp))
    for action in actions.take(actions.are("add", "spinoff") & actions.have_rows):
        _warn_of_known_company(on_market, action, members)
    for each in timeline.closes.between(after, through):
        if each.action.kind == "rights" and each.shares == 1 and each.action.security in members:
            on_market.notices.note(
                f"{each.action.place}: {each.action.ticker}'s rights are not in the money."
            )
    sizing = actions.only("shares", "iwf", "special_dividend", "rights", "spinoff")
    before = timeline.facts.shares(sizing.security, sizing.moment - 1)
    listed = timeline.facts["listed"].at(sizing.security, sizing.moment)
    for action in sizing.take(np.isnan(before) & listed):
        raise action.error(f"`{action.kind}` needs a price and a share count, not FMC alone.")
    factors = sizing.value / before
    odd = sizing.are("shares") & ((factors < 1 / _ODD_FACTOR) | (factors > _ODD_FACTOR))
    for action, factor in zip(sizing.take(odd), factors[odd], strict=True):
        if action.row:
            warn(
                "share-count",
                f"{action.place}: {action.ticker}'s share count changes by a factor of "
                f"{factor:.3g}. The value must be the new count, on the snapshot's scale.",
            )
    for snapshot in timeline.snapshots[:1]:
        told = actions.between(close_of(snapshot.day), through)
        _check_scale(on_market, snapshot, told.take(told.have_rows))


def _check_scale(on_market: IndexOnMarket, snapshot: Snapshot, told: Actions) -> None:
    """Check that the user's counts and IWFs can be on the same scale as the snapshot's."""
    timeline, file = on_market.timeline, snapshot.file
    if snapshot.is_fund or np.isnan(snapshot.lines.shares).all():
        for action in told.only("iwf"):
            raise action.error(
                f"the sizes in {file} already reflect an IWF, which it does not state. Give the "
                "change as a `shares` action."
            )
    sized = told.only("add", "shares") if snapshot.has_own_scale else ()
    if not (counts := [each for each in sized if not each.scale_date]):
        return
    for action in counts:
        if action.kind == "add":
            market = timeline.lines(action.moment, action.date)
            own = market.security == action.security
            large = np.nanquantile(np.append(market.fmc[~own], 0), _LARGE_QUANTILE)
            if own.any() and market.fmc[own][0] > large * _FAR_LARGER:
                share = percent(market.fmc[own][0] / np.nansum(market.fmc))
                on_market.notices.warn(
                    "addition-size",
                    f"{action.place}: {action.ticker} would be {share} of {file}, so its count "
                    "looks like the company's own, while that file's counts are not.",
                    remedy="Give one member's true FMC with --scale.",
                )
    on_market.notices.note(
        f"The sizes in {file} are not the companies' own, as a fund holds only a part of each. The "
        f"counts given for {listing(dict.fromkeys(each.ticker for each in counts))} are taken to "
        "be on that same scale.",
        remedy="If they are the companies' own, give --scale.",
    )


def _warn_of_known_company(on_market: IndexOnMarket, action: Action, members: Ints) -> None:
    """Say if an addition or a spin-off is, or may be, a company that the market has already."""
    timeline = on_market.timeline
    if action.child and not action.child_is_new:
        on_market.notices.note(
            f"{action.place}: {action.child} is in the market already, so {action.ticker}'s "
            "price falls by the shares that it hands out, and they add to the float."
        )
    elif action.security in timeline.securities.successors:
        on_market.notices.note(
            f"{action.place}: {action.ticker} is deleted and added on one date, so it is taken for "
            "one stock, with its closes and its IWF.",
            remedy="If it is another, give its `price`.",
        )
    elif not action.line.company and (action.child or action.line.name):
        ticker, word = action.resulting_ticker, action.line.name.lower().split()[:1]
        others = members if action.kind == "add" else np.array([action.security])
        lines = timeline.described(others[others != action.resulting_security], action.moment)
        for other, name in zip(lines.ticker, lines.name, strict=True):
            if (not word or name.lower().split()[:1] == word) and one_root(other, ticker):
                on_market.notices.warn(
                    "share-classes",
                    f"{action.place}: {ticker} may be a share class of {other}.",
                    remedy="Give its `company`, whether it is or not.",
                )
