"""The day whose closes a rebalance is weighted at, and whether the rules ask for that one."""

from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.index.on_market import IndexOnMarket
from capctl.market.moments import taken_in
from capctl.rulebook.index import Dates


def price_date(on_market: IndexOnMarket, reference: date, *, prices_named: bool) -> date:
    """Return the day whose closes serve for a reference date: itself, or else the newest known."""
    timeline = on_market.timeline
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
        on_market.notices.warn(
            "unused-closes",
            f"The closes in {prices.file} are not used for {snapshot.file}, {reason}.",
        )
    return own


def warn_of_other_days(on_market: IndexOnMarket, dates: Dates, day: date) -> bool:
    """Say if the inputs are of other days than the rules ask for. Return whether the counts fit.

    `day` is that of the closes.
    """
    timeline, reference, notices = on_market.timeline, dates.reference_date, on_market.notices
    snapshot, counted = timeline.snapshots[-1], timeline.data.counted_on
    in_time = bool(timeline.data.coverage) or reference <= counted <= dates.first_open
    # A fund makes the quarter's additions and share updates at the close of the effective date.
    too_early = snapshot.is_fund and counted < dates.effective_date
    if snapshot.is_own_fund:
        # It has the members and the weights of one day, whichever that is.
        return False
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
