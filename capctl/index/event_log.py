"""Group the changes to an index's holdings into events, and describe each event."""

import numpy as np

from capctl.arrays import Ints, Mask, Texts
from capctl.index.run import Run
from capctl.market.actions import new_count
from capctl.market.dated import pair
from capctl.words import listing


def event_log(
    run: Run, securities: Ints, moments: Ints, moved: Mask
) -> tuple[Ints, Ints, dict[str, Texts]]:
    """Return each change's event (or -1), each event's first change, and the log's text columns.

    A change is a security and a moment, and `moved` says whether it changed the holding's value.
    Each action is an event of its own. The other changes of one moment make one event together.
    """
    actions = run.timeline.changes.on(np.unique(securities))
    told, wanted = pair(actions.security, actions.moment), pair(securities, moments)
    # Find the action behind each change, or -1.
    order = np.argsort(told, kind="stable")
    rows = np.append(order, -1)[told[order].searchsorted(wanted)]
    rows = np.where(np.append(told, -1)[rows] == wanted, rows, -1)
    reweightings = {each.moment: each for each in run.reweightings}
    # The changes are in order of time, so a new event starts wherever the label changes.
    named = (rows >= 0) | moved | np.isin(moments, list(reweightings))
    labels = pair(moments, np.where(rows >= 0, securities + 1, 0))[named]
    starts = np.diff(labels, prepend=-1) != 0
    groups = np.full(len(moments), -1)
    groups[named] = starts.cumsum() - 1
    first = np.flatnonzero(named)[starts]
    names = ("event", "ticker", "cause", "reference_date")
    texts = {name: np.full(len(first), "", dtype=object) for name in names}
    # Describe the actions. Share changes are by far the most, so they are described in bulk.
    own = np.flatnonzero(rows[first] >= 0)
    actions = actions.take(rows[first[own]])
    texts["event"][own], texts["ticker"][own] = actions.kind, actions.ticker
    counts = actions.are("shares")
    texts["cause"][own[counts]] = list(map(new_count, actions.value[counts].tolist()))
    texts["cause"][own[~counts]] = [each.effect for each in actions.take(~counts)]
    files = {each.holds_from: each.file for each in run.timeline.facts.statements}
    for event in np.flatnonzero(rows[first] < 0).tolist():
        at = int(moments[first[event]])
        if each := reweightings.get(at):
            said = each.stamp.event, "", each.cause, str(each.stamp.reference_date)
        elif at in files:
            said = "snapshot", "", f"members and share counts become those of {files[at]}", ""
        else:
            tickers = listing(run.timeline.facts.ticker.at(securities[groups == event], at))
            said = "members", "", f"the holding of {tickers} changes", ""
        for name, text in zip(names, said, strict=True):
            texts[name][event] = text
    return groups, first, texts
