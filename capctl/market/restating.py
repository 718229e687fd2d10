"""Put a file of holdings on the timeline, and restate it in the shares of another moment."""

from dataclasses import replace

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.market.dated import Dated
from capctl.market.facts import Statement
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.market.moments import PER_DAY, close_of
from capctl.market.renames import renames
from capctl.market.securities import renamed
from capctl.market.timeline import Timeline
from capctl.words import listing


def identified(
    timeline: Timeline, held: Holdings, undated: int, beside: Holdings | None = None
) -> Holdings:
    """Return the holdings with each line's security, and with the moment that they are of.

    `undated` is the moment for a file with no date. A changed ticker is recognised by comparing the
    file with `beside`, or else with the nearest snapshot.
    """
    moment, lines = timeline.moment_of(held, undated), held.lines
    securities = timeline.securities.find(lines.key, moment // PER_DAY)
    lines = replace(lines, security=securities, key=timeline.keys[securities])
    nearest = min(timeline.snapshots, key=lambda each: abs(each.holds_from - moment), default=None)
    if other := beside or nearest:
        theirs = replace(other.lines, key=timeline.keys[other.lines.security])
        for a, b, evidence in renames(lines, theirs):
            taken = securities == theirs.security[b]
            if not taken.any() or lines.identifier[taken][0] != lines.identifier[a]:
                securities[a] = theirs.security[b]
                timeline.notices.note(
                    renamed(lines.ticker[a], held.file, theirs.ticker[b], other.file, evidence)
                )
    keys = timeline.keys[securities]
    held = replace(
        held, lines=replace(lines, key=keys, adv=timeline.recent_adv[securities]), moment=moment
    )
    if held.stamp:
        lines = timeline.counted(held.lines, held.stamp.reference_date, moment)
        return _with_every_split(timeline, replace(held, lines=lines))
    return held


def _with_every_split(timeline: Timeline, held: Holdings) -> Holdings:
    """Apply to a pro-forma the splits that it lacks, because they were announced after it was made.

    It lacks one if its price is nearer the unadjusted reference close than the adjusted one.
    """
    assert held.stamp is not None
    lines, day, closes = held.lines, held.stamp.reference_date, timeline.closes
    shares, price, lacking = lines.shares.copy(), lines.price.copy(), []
    for each in closes.between(close_of(day), held.moment):
        security = np.array([each.action.security])
        if each.shares == 1 or not (row := lines.security == security).any():
            continue
        close, quoted = closes.latest(security, day)
        if not quoted[0]:
            close[0], quoted[0] = closes.first(each.action.security, day)
        right = closes.adjusted(security, close, (quoted + 1) * PER_DAY - 1, held.moment)
        with np.errstate(all="ignore"):
            gap = np.log(price[row] / right)[0]
        if abs(gap - np.log(each.dilution)) < abs(gap):
            shares[row], price[row] = shares[row] * each.shares, price[row] / each.dilution
            lacking.append(each.action.ticker)
    if lacking:
        timeline.notices.note(
            f"{held.file} lacks actions for {listing(lacking)}, which are applied to it."
        )
    return replace(held, lines=replace(lines, shares=shares, price=price))


def statement(held: Holdings, informed: int) -> Statement:
    """Return a statement of the members and share counts in holdings such as a pro-forma."""
    return Statement(held.file, held.lines, held.moment, held.moment, informed, whole=False)


def restated(
    timeline: Timeline, held: Holdings, moment: int, *, takes_up_rights: bool = True
) -> Holdings:
    """Return the holdings at another moment, with the splits, rights and spin-offs in between."""
    lines, closes = held.lines, timeline.closes
    if not closes.between(*sorted((held.moment, moment))):
        return replace(held, moment=moment)
    weights, since = held.weights, np.full(len(lines), held.moment)
    for each in closes.between(held.moment, moment):
        action = each.action
        rows = np.flatnonzero(lines.security == action.security)
        if each.child is None or not len(rows) or each.child in lines.security:
            continue
        if timeline.facts["listed"].at(each.child, moment):
            parent, child = lines.take(rows), np.array([each.child])
            growth = _growth(closes.shares, parent.security, since[rows], action.moment)
            count = parent.shares * growth
            own = timeline.described(child, action.moment)
            own = replace(
                own, shares=count * action.value, iwf=parent.iwf, awf=parent.awf, price=np.zeros(1)
            )
            lines, weights = lines.plus(own), np.append(weights, 0.0)
            since = np.append(since, action.moment)
    return replace(
        held,
        lines=_in_shares_of(timeline, lines, since, moment, takes_up_rights),
        weights=weights,
        moment=moment,
    )


def _growth(per_share: Dated, securities: Ints, since: Ints, moment: int) -> Floats:
    """Return the number of shares at `moment` that one share of `since` has become."""
    growth: Floats = per_share.at(securities, moment) / per_share.at(securities, since)
    return growth


def _in_shares_of(
    timeline: Timeline, lines: Lines, since: Ints, moment: int, takes_up_rights: bool
) -> Lines:
    """Return the lines with their counts, AWFs and prices adjusted from `since` to `moment`."""
    closes = timeline.closes
    shares = _growth(closes.shares, lines.security, since, moment)
    held = shares if takes_up_rights else _growth(closes.units, lines.security, since, moment)
    price = closes.adjusted(lines.security, lines.price, since, moment)
    return replace(
        lines, shares=lines.shares * shares, awf=lines.awf * (held / shares), price=price
    )
