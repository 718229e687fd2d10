"""Check that an index's inputs are of the right day, the right fund and the right scale."""

from datetime import date

import numpy as np

from capctl.arrays import Ints
from capctl.errors import InputError
from capctl.index.setting import Setting
from capctl.market.actions import INDEX_CHANGES, Action, Actions
from capctl.market.basis import Basis
from capctl.market.lines import Snapshot
from capctl.market.moments import close_of, taken_in
from capctl.market.tickers import one_root
from capctl.notices import Doubt
from capctl.rulebook.index import Dates
from capctl.rulebook.parents import companies_in, parent_sizes
from capctl.words import listing, percent

# An announcement's date is often taken for the first open, or the other way round.
_NEAR_MISS_SESSIONS = 5
# An index's fund holds about as many stocks as the index has companies: a few more for share
# classes and spin-offs, or a few less. A smaller file may be an excerpt, and is let pass.
_FEWEST, _MOST, _FAR_MORE = 0.98, 1.05, 1.25
# A count that changes by more than this factor is probably on another scale, or is the change.
_ODD_FACTOR = 5
# Hardly any company has joined an index at 1.5 times the size of its 95th percentile.
_LARGE_QUANTILE, _FAR_LARGER = 0.95, 1.5


def price_date(setting: Setting, reference: date, *, prices_named: bool) -> date:
    """Return the day whose closes serve for a reference date: itself, or else the newest known."""
    timeline = setting.timeline
    prices, snapshot = timeline.prices, timeline.snapshots[-1]
    day, own = prices.last_day_by(reference), timeline.calendar.on_or_before(snapshot.day)
    if prices_named and day is None:
        raise InputError(
            f"{prices.file} has no closes of the reference date, {reference}, or before."
        )
    if day and day != own and np.isnan(timeline.market(taken_in(reference)).shares).all():
        reason = f"which gives FMC without share counts, and they lack its own day, {own}"
    elif (
        any(
            each.day == reference and not np.isnan(each.lines.price).all()
            for each in timeline.snapshots
        )
        and day != reference
    ):
        own, reason = reference, f"which is newer than {day}"
    elif day and day < min(reference, own) and not np.isnan(snapshot.lines.price).all():
        reason = f"which is newer than {day}"
    else:
        return day or own
    if prices_named:
        setting.notices.warn(
            "unused-closes",
            f"The closes in {prices.file} are not used for {snapshot.file}, {reason}.",
        )
    return own


def vet_dates(setting: Setting, dates: Dates, day: date) -> bool:
    """Say if the inputs are of other days than the rules ask for. Return whether the counts fit.

    `day` is that of the closes.
    """
    timeline, reference, notices = setting.timeline, dates.reference_date, setting.notices
    snapshot, counted = timeline.snapshots[-1], timeline.data.counted_on
    in_time = bool(timeline.data.coverage) or reference <= counted <= dates.first_open
    # A fund makes the quarter's additions and share updates at the close of the effective date.
    too_early = snapshot.is_fund and counted < dates.effective_date
    from_prices = timeline.prices.covers(day)
    if too_early and (timeline.data.coverage or (in_time and day == reference)):
        notices.record(
            f"{snapshot.file} shows the fund up to {counted}, so the result is a forecast. The "
            f"fund makes the quarter's additions and share updates on {dates.effective_date}."
        )
    elif snapshot.date_assumed and (day == reference or not from_prices):
        # The result says for itself that its date was assumed.
        pass
    elif day != reference:
        what = "a forecast" if day < reference else "no better than a forecast"
        notices.warn(
            "not-reference-date",
            f"{timeline.prices.file if from_prices else snapshot.file} is as of {day}, not the "
            f"reference date {reference}, so the result is {what}.",
        )
    elif not in_time:
        notices.warn(
            "not-reference-date",
            f"{snapshot.file} is as of {snapshot.day}, so its members and share counts make the "
            f"result for {reference} a forecast.",
        )
    return in_time and not too_early


def likely_parent_size(stocks: int) -> int:
    """Return the size of the parent index whose fund would hold this many stocks, or 0."""
    sizes = (each.companies for each in parent_sizes().values())
    return next((size for size in sizes if size * _FEWEST <= stocks <= size * _MOST), 0)


def vet_parent(setting: Setting) -> None:
    """Warn if the fund that stands for the index's parent has plainly another size."""
    members, expected = setting.members, companies_in(setting.index.definition.parents)
    if members.lists or members.by_parent or not expected:
        return
    for fund in (each for each in setting.timeline.snapshots[:1] if each.is_fund):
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
            name = setting.index.id
            setting.notices.doubt([Doubt("wrong-parent", opening, name, name, remedy)])


def vet_ownership(setting: Setting, month: str) -> None:
    """Refuse a fund's unscaled holdings where a cap needs each company's size in dollars."""
    snapshot = setting.timeline.snapshots[-1]
    owns = any(getattr(step, "ownership", None) for step in setting.index.steps(month))
    if (
        snapshot.is_fund
        and not snapshot.scaled
        and owns
        and np.isnan(snapshot.lines.review_fmc).any()
    ):
        raise InputError(
            f"{setting.index.id}'s ownership cap needs each company's FMC in dollars, and "
            f"{snapshot.file} is a fund's holdings. Add a `review_fmc` column, or give --scale."
        )


def vet_near_misses(setting: Setting, dates: Dates, members: Ints) -> None:
    """Point out the user's actions that are dated just before the rebalance, or just after it."""
    timeline, cutoff = setting.timeline, taken_in(dates.first_open)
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
        setting.notices.note(
            f"The {dates.month} rebalance takes effect at the open of {dates.first_open}, so "
            f"these come just too late for it: {listing(named)}."
        )


def vet_actions(setting: Setting, members: Ints, after: int, through: int) -> None:
    """Check the actions on these members against the figures that the snapshot has."""
    timeline, warn = setting.timeline, setting.notices.warn
    actions = timeline.actions.between(after, through)
    children = [
        c for c, each in timeline.closes.spinoffs.items() if each.action.security in members
    ]
    actions = actions.on(np.append(members, children).astype(np.intp))
    for action in actions.take(actions.are("add", "spinoff") & (actions.unit != "")):
        _vet_newcomer(setting, action, members)
    for each in timeline.closes.between(after, through):
        if each.action.kind == "rights" and each.shares == 1 and each.action.security in members:
            setting.notices.note(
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
        _vet_scale(setting, snapshot, told.take(told.unit != ""))


def _vet_scale(setting: Setting, snapshot: Snapshot, told: Actions) -> None:
    """Check that the user's counts and IWFs can be on the same scale as the snapshot's."""
    timeline, file = setting.timeline, snapshot.file
    if snapshot.is_fund or np.isnan(snapshot.lines.shares).all():
        for action in told.only("iwf"):
            raise action.error(
                f"the sizes in {file} already reflect an IWF, which it does not state. Give the "
                "change as a `shares` action."
            )
    sized = told.only("add", "shares") if snapshot.has_own_scale else ()
    if not (counts := [each for each in sized if "scale_date" not in each.details]):
        return
    for action in (each for each in counts if each.kind == "add"):
        market = timeline.lines(action.moment, action.date)
        own = market.security == action.security
        large = np.nanquantile(np.append(market.fmc[~own], 0), _LARGE_QUANTILE)
        if own.any() and market.fmc[own][0] > large * _FAR_LARGER:
            share = percent(market.fmc[own][0] / np.nansum(market.fmc))
            setting.notices.warn(
                "addition-size",
                f"{action.place}: {action.ticker} would be {share} of {file}, so its count looks "
                "like the company's own, while that file's counts are not. Give one member's "
                "true FMC with --scale.",
            )
    setting.notices.note(
        f"The sizes in {file} are not the companies' own, as a fund holds only a part of each. The "
        f"counts given for {listing(dict.fromkeys(each.ticker for each in counts))} are taken to "
        "be on that same scale. If they are the companies' own, give --scale."
    )


def _vet_newcomer(setting: Setting, action: Action, members: Ints) -> None:
    """Say if an addition or a spin-off is, or may be, a company that the market has already."""
    timeline, details = setting.timeline, action.details
    if details.get("new") is False:
        setting.notices.note(
            f"{action.place}: {details['child']} is in the market already, so {action.ticker}'s "
            "price falls by the shares that it hands out, and they add to the float."
        )
    elif action.security in timeline.securities.successors:
        setting.notices.note(
            f"{action.place}: {action.ticker} is deleted and added on one date, so it is taken for "
            "one stock, with its closes and its IWF. If it is another, give its `price`."
        )
    elif "company" not in details and (action.kind == "spinoff" or "name" in details):
        ticker, word = (
            details.get("child", action.ticker),
            details.get("name", "").lower().split()[:1],
        )
        others = members if action.kind == "add" else np.array([action.security])
        lines = timeline.described(
            others[others != details.get("child_security", action.security)], action.moment
        )
        for other, name in zip(lines.ticker, lines.name, strict=True):
            if (not word or name.lower().split()[:1] == word) and one_root(other, ticker):
                setting.notices.warn(
                    "share-classes",
                    f"{action.place}: {ticker} may be a share class of {other}. Give its "
                    "`company`, whether it is or not.",
                )
