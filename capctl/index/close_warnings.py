"""Warn of the missing and doubtful closes that an index's levels rest on."""

from datetime import date

import numpy as np

from capctl.arrays import Mask
from capctl.errors import InputError
from capctl.index.doubts import (
    CARRIED_CLOSE,
    DOUBTFUL_CLOSE,
    JOINER_CLOSE,
    move_undone,
    of_missing_day,
)
from capctl.index.levels import IndexHistory
from capctl.index.stakes import on_level, unknown_move
from capctl.market.basis import Basis
from capctl.market.moments import close_of
from capctl.notices import Doubt
from capctl.words import count, listing


def warn_of_closes(history: IndexHistory) -> None:
    """Warn of members' missing and doubtful closes. Raise an error if no member has any close."""
    timeline, sessions = history.run.timeline, history.sessions
    closes, prices, notices = timeline.closes, timeline.prices, timeline.notices
    columns = closes.columns(sessions)
    held = history.held & (columns >= 0)
    missing = closes.missing[history.securities].take(columns, axis=1) & held
    if missing.any() and (missing == held)[:, 1:].all() and (columns[1:] >= 0).any():
        raise InputError(f"{prices.file} has no close for any member of {history.index.id}.")
    # An archive often lacks a day's file, and the level is right again at the next one.
    if not timeline.data.coverage:
        notices.doubt(of_missing_day(sessions[at + 1]) for at in np.flatnonzero(columns[1:] < 0))
    if prices.bases is not None:
        bases = closes.bases[history.securities].take(columns, axis=1)
        missing |= held & (bases == Basis.CARRIED)
        opening = (
            f"These closes in {prices.file} are far from what the other inputs lead one to expect"
        )
        _name_stocks(history, held & (bases == Basis.DOUBTFUL), DOUBTFUL_CLOSE, opening)
    _name_stocks(
        history, missing, CARRIED_CLOSE, f"{prices.file} is missing closes, which carry forward"
    )
    _report_rebalances(history)
    first, last = sessions[0].toordinal(), sessions[-1].toordinal()
    inside = prices.ordinals[(prices.ordinals > first) & (prices.ordinals < last)]
    if len(closed := np.setdiff1d(inside, closes.days)):
        days_closed = listing(map(date.fromordinal, closed.tolist()), 4)
        notices.record(f"{prices.file}: skipped {days_closed}, when the exchange was closed.")


def _name_stocks(history: IndexHistory, cells: Mask, code: str, opening: str) -> None:
    """Warn of each stock with a session marked in `cells`, which has a row per security."""
    timeline = history.run.timeline
    for row in np.flatnonzero(cells.any(axis=1)):
        days = np.flatnonzero(cells[row])
        first = history.sessions[days[0]]
        ticker = timeline.facts.ticker.at(int(history.securities[row]), close_of(first))
        security = int(history.securities[row])
        cause = f"{count(len(days), 'session')} from {first}"
        move = unknown_move(len(days))
        if code == DOUBTFUL_CLOSE:
            factors = [move_undone(timeline, security, history.sessions[at]) for at in days]
            move = max(*factors, 1 / min(factors))
        weight = max(history.weight(security, at) for at in (days[0], days[-1]))
        stake = on_level(history.run.position.on_market, weight * (move - 1))
        remedy = "Give the true closes in --prices, or a corporate action in --actions."
        timeline.notices.doubt([Doubt(code, opening, ticker, ticker, remedy, 0, stake, cause)])


def _report_rebalances(history: IndexHistory) -> None:
    """Warn of the reweightings' doubts, except for the closes that are reported already."""
    run, notices = history.run, history.run.timeline.notices
    for result in run.rebalances:
        if not (run.plan.proformas or run.index.steps(result.month) or run.index.selection):
            continue
        for doubt in result.doubts:
            if doubt.code == JOINER_CLOSE and not run.plan.proformas:
                notices.record("These joiners are weighted at their first close", [doubt.subject])
            elif doubt.code not in (CARRIED_CLOSE, DOUBTFUL_CLOSE):
                notices.doubt([doubt])
