"""What stands against a result: inputs of the wrong day or scale, and closes that are missing."""

from datetime import date

import numpy as np

from capctl.arrays import Ints
from capctl.errors import InputError
from capctl.index.proforma import Rebalance
from capctl.index.setting import Setting
from capctl.market.actions import INDEX_CHANGES, Action, Actions
from capctl.market.lines import Snapshot
from capctl.market.moments import close_of, taken_in
from capctl.market.tickers import one_root
from capctl.rulebook.index import Dates
from capctl.words import listing, percent

# An announcement's date is often taken for the first open, or the other way round.
_NEAR_MISS_SESSIONS = 5


def price_date(setting: Setting, reference: date, *, prices_named: bool) -> date:
    """The day whose closes serve for a reference date: itself, or else the newest known."""
    timeline, prices, snapshot = (
        setting.timeline,
        setting.timeline.prices,
        setting.timeline.snapshots[-1],
    )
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


def is_forecast(setting: Setting, result: Rebalance, dates: Dates, counted: date) -> bool:
    """Whether the inputs are of other days than the rules ask for. If so, that is said.

    `counted` is the day of the newest members and share counts.
    """
    timeline, reference, day = setting.timeline, dates.reference_date, result.price_date
    snapshot, lines, warn = timeline.snapshots[-1], result.new.lines, setting.notices.warn
    from_prices = timeline.prices.covers(day)
    if from_prices:
        missing = (lines.quoted != 0) & (lines.quoted < day.toordinal())
        if day.toordinal() in timeline.closes.filed:
            missing |= np.isnan(timeline.closes.filed[day.toordinal()][1][lines.security]) & (
                lines.quoted == day.toordinal()
            )
        if missing.any():
            warn(
                "carried-close",
                f"{timeline.prices.file} has no close of {day} for "
                f"{listing(lines.ticker[missing], 30)}. The last known price is used.",
            )
    if timeline.prices.vetted and counted < dates.effective_date:
        setting.notices.note(
            f"{snapshot.file} ends on {counted}, so the result is a forecast. It lacks the "
            f"additions and share updates that the fund makes on {dates.effective_date}."
        )
    elif day != reference:
        warn(
            "not-reference-date",
            f"{timeline.prices.file if from_prices else snapshot.file} is as of {day}, not the "
            f"reference date {reference}, so the result is "
            + ("a forecast." if day < reference else "no better than a forecast."),
        )
    elif not (timeline.prices.vetted or reference <= counted <= dates.first_open):
        warn(
            "not-reference-date",
            f"{snapshot.file} is as of {snapshot.day}, so its members and share counts make the "
            f"result for {reference} a forecast.",
        )
    elif snapshot.is_fund and counted < dates.effective_date:
        setting.notices.note(
            f"A fund makes the quarter's additions and share updates on {dates.effective_date}, "
            f"so {snapshot.file} lacks them and the result is a forecast."
        )
    else:
        return False
    return True


def vet_ownership(setting: Setting, month: str) -> None:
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


def note_near_misses(setting: Setting, dates: Dates, members: Ints) -> None:
    timeline, cutoff = setting.timeline, taken_in(dates.first_open)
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
    """Actions state a company's own figures, which not every snapshot has."""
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
    odd = sizing.are("shares") & ((factors < 0.2) | (factors > 5))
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
        # Hardly any company has joined an index among its largest twentieth.
        if own.any() and market.fmc[own][0] > 1.5 * np.nanquantile(
            np.append(market.fmc[~own], 0), 0.95
        ):
            share = percent(market.fmc[own][0] / np.nansum(market.fmc))
            setting.notices.warn(
                "addition-size",
                f"{action.place}: {action.ticker} would be {share} of {file}, so its count looks "
                "like the company's own, and that file is on a scale of its own. Give one member's "
                "true FMC with --scale.",
            )
    setting.notices.note(
        f"{file} is on a scale of its own, and the share counts given for "
        f"{listing(dict.fromkeys(each.ticker for each in counts))} are taken to be on it too. For "
        "the companies' own counts, give --scale."
    )


def _vet_newcomer(setting: Setting, action: Action, members: Ints) -> None:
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
