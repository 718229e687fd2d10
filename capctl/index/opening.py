"""Decide where a run starts from, given a snapshot and any earlier pro-formas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.index.carry import carried, caught_up
from capctl.index.market import Market
from capctl.index.position import Pending
from capctl.market import splits
from capctl.market.actions import moment
from capctl.market.holdings import QUARTERLY, Holdings, Stamp
from capctl.market.lines import Lines
from capctl.words import listing


@dataclass(frozen=True)
class Opening:
    """The index at the close of `day`, which may lie before the first day that is reported."""

    day: date
    lines: Lines
    known: int
    # Scheduled rebalances up to this effective date are already in the lines.
    settled: date
    pending: list[Pending]
    # The last scheduled rebalance, to which a secondary check may go back.
    quarter: Holdings | None


def _stamp(held: Holdings) -> Stamp:
    assert held.stamp is not None
    return held.stamp


def open_index(
    market: Market, given: Sequence[Holdings], start: date, end: date, *, fallback: bool
) -> Opening:
    """Start from the freshest of the snapshot and the pro-forma in force on `start`.

    With `fallback`, holdings that were made later than `start` serve if nothing else does.
    """
    given = [replace(held, lines=held.lines.described_by(market.snapshot.lines)) for held in given]
    proformas = sorted((held for held in given if held.stamp), key=lambda h: _stamp(h).precedence)
    past = [held for held in proformas if _stamp(held).effective_date < start]
    coming = [
        held
        for held in proformas[len(past) :]
        if _stamp(held).reference_date < start
        or (fallback and _stamp(held).reference_date == start and _stamp(held).event == QUARTERLY)
    ]
    held = next(reversed([*past, *(each for each in given if not each.stamp)]), None)
    if held is None and np.isnan(market.snapshot.lines.awf).all():
        held = next(iter(coming or (proformas if fallback else [])), None)
        if held and _stamp(held).effective_date > start:
            market.notices.warn(
                f"{held.file} takes effect only after {_stamp(held).effective_date}, but nothing "
                f"else gives the AWFs of {start}, so its own are used."
            )
    # An eve recapping stands in for the rebalance that it follows.
    latest = {(_stamp(h).scheduled, _stamp(h).effective_date): h for h in coming}
    pending = [
        Pending(caught_up(market, each), f"{_stamp(each).method}, from the pro-forma given")
        for each in latest.values()
    ]
    quarter = next((each for each in reversed(past) if _stamp(each).scheduled), None)
    held = held and caught_up(market, held)
    if held and held.stamp and _is_fresher(market, held, start):
        effective = held.stamp.effective_date
        known = held.stamp.last_moment(market.index.calendar)
        settled = effective if held.stamp.scheduled else effective - timedelta(1)
        return Opening(min(effective, start), held.lines, known, settled, pending, quarter)
    day, lines = _from_snapshot(market, held, start)
    dates, has_awfs = market.index.upcoming(day), not np.isnan(lines.awf).all()
    if has_awfs and not held and not pending and day == dates.effective_date < end:
        market.notices.warn(
            f"{market.snapshot.file} is of the {dates.month} rebalance's effective date, and its "
            "AWFs are taken as the new ones. If they are the old, start a session earlier."
        )
    return Opening(day, lines, moment(day), day, pending, quarter)


def _is_fresher(market: Market, held: Holdings, start: date) -> bool:
    """Whether a pro-forma, rolled forward by the actions, beats the snapshot's share counts."""
    snapshot, prices, stamp = market.snapshot, market.prices, _stamp(held)
    if not len(snapshot.lines):
        return True
    if np.isnan(held.lines.shares).any():
        return False
    if stamp.effective_date > start or not prices.covers(start):
        return False
    missed = market.index.upcoming(stamp.effective_date + timedelta(stamp.scheduled))
    if missed.effective_date < start and prices.covers(missed.reference_date):
        return True
    if snapshot.as_of is None or snapshot.date_inferred:
        return bool(market.actions.changes) and (snapshot.as_of or date.min) <= stamp.effective_date
    return snapshot.as_of <= stamp.effective_date


def _from_snapshot(market: Market, held: Holdings | None, start: date) -> tuple[date, Lines]:
    index, snapshot = market.index, market.snapshot
    if not len(snapshot.lines):
        raise InputError(f"Nothing says what {index.id} held on {start}. Give --snapshot.")
    lines, as_of = market.snapshot_lines(start)
    if as_of > start:
        if not snapshot.date_inferred:
            raise InputError(f"{snapshot.file} is as of {as_of}, so it cannot open on {start}.")
        market.notices.warn(
            f"{snapshot.file} looks to be of {as_of}, but opens the run on {start}."
        )
        as_of, lines = start, replace(lines, priced=np.full(len(lines), moment(start)))
    lines = market.membership.select(lines, index.month_in_force(as_of + timedelta(1)))
    lines = market.counted(lines, as_of)
    if as_of < start and np.isnan(lines.shares).any():
        raise InputError(f"{snapshot.file} gives FMC alone, so it needs the closes of {as_of} too.")
    if held:
        # The holdings are the index as of `start`, so the snapshot must first catch up with them.
        marked = market.prices.mark(lines, start)
        lines, as_of = market.advance(marked, moment(as_of), start, moment(start)), start
        lines = replace(lines, awf=_awfs(market, held, lines, start))
    return index.calendar.on_or_before(as_of), lines


def _awfs(market: Market, held: Holdings, lines: Lines, start: date) -> Floats:
    since = held.as_of or start
    explained = market.actions.keys_between(moment(since), moment(start))
    splits.warn_of_share_jumps(held, lines, market.snapshot.file, explained, market.notices)
    missed = market.index.upcoming(since + timedelta(1))
    if missed.effective_date < start:
        market.notices.warn(
            f"{held.file} is as of {since}, before the {missed.month} rebalance, so its AWFs are "
            "out of date."
        )
    held = carried(market, held, lines, start, moment(start))
    awfs = held.awfs_for(lines)
    if held.has_factors and market.index.treatment.share_changes == "awf":
        # Here it is the index shares that carry over, not the AWFs.
        implied = held.lines.lookup(held.lines.index_shares, lines.key) / (lines.shares * lines.iwf)
        awfs = np.where(np.isnan(implied), awfs, implied)
    if strangers := [each for each in lines.ticker[np.isnan(awfs)] if each not in explained]:
        market.notices.warn(f"{held.file} does not hold {listing(strangers)}: taken as additions.")
    return awfs
