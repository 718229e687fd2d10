"""Where a run starts: the newest account of what the index held, and what is already fixed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from capctl.errors import InputError
from capctl.index.on_market import IndexOnMarket
from capctl.market import splits
from capctl.market.holdings import FORECAST, QUARTERLY, GivenHoldings, Holdings, Stamp
from capctl.market.moments import close_of, taken_in
from capctl.market.restating import identified, restated
from capctl.words import listing


@dataclass(frozen=True)
class Opening:
    """The index at `moment`, which is the close of `day` or lies in the night after it."""

    on_market: IndexOnMarket
    day: date
    moment: int
    # Its AWFs, if anything gives them.
    held: Holdings | None = None
    # The last day whose scheduled rebalance, if it had one, is in those AWFs.
    settled: date = date.min
    # Pro-formas that are made, and have yet to take effect.
    pending: Sequence[Holdings] = ()
    # The last scheduled rebalance, to which a secondary check may go back.
    quarter: Holdings | None = None
    # Closes are tested from this day on, if that is before the run is reported.
    tested_from: date = date.max


def stamp_of(held: Holdings) -> Stamp:
    assert held.stamp is not None
    return held.stamp


def newest(given: Sequence[Holdings]) -> Holdings | None:
    """Return the latest holdings. Of two that are of one close, a pro-forma is the more exact."""
    return max(
        given,
        key=lambda held: held.stamp.precedence if held.stamp else (held.as_of or date.max, -1),
        default=None,
    )


def snapshot_awfs(on_market: IndexOnMarket, by: date) -> Holdings | None:
    """Return the index by a snapshot's `awf` column. A line with none is not in it yet."""
    snapshots = on_market.timeline.snapshots
    for each in reversed([each for each in snapshots if each.day <= by] or snapshots[:1]):
        if (each.lines.awf > 0).any():
            members = np.isin(each.lines.security, on_market.members.at(close_of(each.day)))
            lines = each.lines.take((each.lines.awf > 0) & members)
            lines = replace(lines, key=on_market.timeline.keys[lines.security])
            blank = np.full(len(lines), np.nan)
            held = Holdings(
                each.file, lines, blank, True, as_of=each.day, moment=close_of(each.day)
            )
            return held if len(lines) else None
    return None


def open_index(on_market: IndexOnMarket, given: GivenHoldings, start: date) -> Opening:
    """Return the index as it was last known by `start`, with the pro-formas still to take effect.

    Holdings that were named outright serve even if they are later than `start`.
    """
    every = [identified(on_market.timeline, held, close_of(start)) for held in given.holdings]
    every, tested_from = _supported(on_market, every, start)
    every = every if given.named else _less_forecasts(on_market, every)
    files = [each for each in every if not each.stamp]
    proformas = sorted((each for each in every if each.stamp), key=lambda h: stamp_of(h).precedence)
    past = [each for each in proformas if stamp_of(each).effective_date < start]
    coming = [each for each in proformas[len(past) :] if _is_made(each, start, named=given.named)]
    # An eve recapping stands in for the rebalance that it follows.
    pending = list({(stamp_of(each).scheduled, each.day): each for each in coming}.values())
    held = newest([*past, *(each for each in files if (each.as_of or start) <= start)])
    if own := _newer_awfs(on_market, held, start):
        held, stored = own, pending
    else:
        held = held or next(iter([*coming, *files, *(proformas if given.named else ())]), None)
        stored = [held, *pending] if held else pending
        _warn_if_later(on_market, held, start)
    for each in stored:
        _warn_if_stale(on_market, each)
    on_market = on_market.holding(stored)
    if not on_market.timeline.facts.statements:
        raise InputError(
            f"Nothing says what {on_market.index.id} held on {start}. Give --snapshot."
        )
    quarter = next((each for each in reversed(past) if stamp_of(each).scheduled), None)
    day, moment, settled = _starting_point(on_market, held, start)
    return Opening(on_market, day, moment, held, settled, pending, quarter, tested_from)


def _is_made(proforma: Holdings, start: date, *, named: bool) -> bool:
    """Whether a pro-forma is already fixed when a run starts."""
    stamp = stamp_of(proforma)
    on_the_day = named and stamp.reference_date == start and stamp.event == QUARTERLY
    return stamp.reference_date < start or on_the_day


def _newer_awfs(on_market: IndexOnMarket, held: Holdings | None, start: date) -> Holdings | None:
    """Return the index by a snapshot's `awf` column, unless `held` may be as new."""
    own = snapshot_awfs(on_market, start)
    if not (own and held):
        return own
    dated = held.day and not any(each.date_inferred for each in on_market.timeline.snapshots)
    return own if dated and own.moment > held.moment else None


def _warn_if_later(on_market: IndexOnMarket, held: Holdings | None, start: date) -> None:
    if held and held.day and held.day > start:
        on_market.notices.warn(
            "current-date",
            f"{held.file} holds only after {held.day}, but nothing else gives the AWFs of "
            f"{start}, so its own are used.",
        )


def _starting_point(
    on_market: IndexOnMarket, held: Holdings | None, start: date
) -> tuple[date, int, date]:
    """Return an opening's `day`, `moment` and `settled`."""
    calendar = on_market.index.calendar
    first = (held.day or start) if held else on_market.timeline.snapshots[0].day
    day = calendar.on_or_before(min(first, start))
    moment, settled = close_of(day), day
    if held and day < start:
        # A fund trades at the close, so its file of an effective date has the new AWFs too.
        traded = not held.has_factors and day == on_market.index.upcoming(day).effective_date
        if held.stamp or traded:
            moment = taken_in(calendar.shift(day, 1))
    if held and held.stamp and not (held.stamp.scheduled and day < start):
        settled = day - timedelta(1)
    return day, moment, settled


def shortfall(on_market: IndexOnMarket, day: date) -> str:
    """Return what to say if the archive does not reach back to the rebalance in force on `day`."""
    index, coverage = on_market.index, on_market.timeline.data.coverage
    dates = index.dates(index.month_in_force(day))
    if not coverage or coverage.first_day <= dates.reference_date:
        return ""
    if not (index.steps(dates.month) or index.selection):
        return ""
    return (
        f"{coverage.name} begins on {coverage.first_day}, but must go back to "
        f"{dates.reference_date}, the reference date of the {dates.month} rebalance."
    )


def _gaps(on_market: IndexOnMarket, held: Holdings) -> tuple[list[str], int]:
    """Return the tickers whose pro-forma prices are not the closes, and the number compared."""
    day, lines = stamp_of(held).reference_date, held.lines
    if not on_market.timeline.prices.covers(day):
        return [], 0
    now = on_market.timeline.lines(held.moment, day, lines.security)
    raw, _ = on_market.timeline.closes.latest(lines.security, day)
    known = (now.quoted == day.toordinal()) & (lines.price > 0)
    same = np.isclose(lines.price, now.price, rtol=1e-4) | np.isclose(lines.price, raw, rtol=1e-4)
    # A split that came to light later changes the count, and leaves the close as it was.
    since = on_market.timeline.closes.shares
    sizes = (lines.shares * lines.iwf) / (now.shares * now.iwf)
    if np.isfinite(sizes).any():
        split = since.at(lines.security, held.moment) != 1
        same &= ~(split & (np.abs(np.log(sizes / np.nanmedian(sizes))) > 0.15))
    return lines.ticker[known & ~same].tolist(), int(known.sum())


def _supported(
    on_market: IndexOnMarket, given: list[Holdings], start: date
) -> tuple[list[Holdings], date]:
    """Drop stored cappings that the closes no longer bear out. Also return the day to test from."""
    base = max(
        (
            each.day
            for each in given
            if each.stamp and each.stamp.scheduled and each.day and each.day < start
        ),
        default=date.min,
    )
    cappings = [each for each in given if each.stamp and each.stamp.event != QUARTERLY]
    cappings = [
        each
        for each in cappings
        if base <= stamp_of(each).effective_date and stamp_of(each).reference_date <= start
    ]
    for held in sorted(cappings, key=lambda each: stamp_of(each).precedence):
        if differing := _gaps(on_market, held)[0]:
            day = stamp_of(held).reference_date
            on_market.notices.warn(
                "stale-proforma",
                f"{held.file} is not used, as it rests on figures for {listing(differing)} that "
                f"are not those now given for {day}. The closes from that day on are tested again.",
                remedy="Delete the file once you have looked into it.",
            )
            dropped = [id(each) for each in cappings if stamp_of(each).reference_date >= day]
            return [each for each in given if id(each) not in dropped], day
    return given, date.max


def _is_forecast(on_market: IndexOnMarket, held: Holdings) -> bool:
    if not (held.stamp and held.stamp.event == QUARTERLY):
        return False
    differing, known = _gaps(on_market, held)
    return len(differing) > known / 2 or (bool(differing) and FORECAST in held.status)


def _less_forecasts(on_market: IndexOnMarket, given: list[Holdings]) -> list[Holdings]:
    """Drop the stored forecasts of rebalances that this run can work out from the real closes."""
    snapshots, kept = on_market.timeline.snapshots, []
    for held in given:
        before = [each.day for each in given if each is not held and each.day]
        before += [each.day for each in snapshots]
        if (
            snapshots
            and _is_forecast(on_market, held)
            and min(before) <= stamp_of(held).reference_date
        ):
            on_market.notices.note(
                f"{held.file} is a forecast, so that rebalance is worked out anew."
            )
        else:
            kept.append(held)
    return kept


def _warn_if_stale(on_market: IndexOnMarket, held: Holdings) -> None:
    timeline = on_market.timeline
    if _is_forecast(on_market, held):
        on_market.notices.warn(
            "stale-proforma",
            f"{held.file} was not made from the closes of {stamp_of(held).reference_date}, so it "
            "may be a forecast. Its AWFs are used all the same: make it again.",
        )
    for snapshot in timeline.snapshots[:1] if held.has_factors else ():
        at = close_of(snapshot.day)
        lines = timeline.lines(at, snapshot.day)
        splits.warn_of_share_jumps(
            restated(timeline, held, at), lines, snapshot.file, on_market.notices
        )
