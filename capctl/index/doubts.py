"""Find the uncertain closes and events that one index's weights rest on."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.index.setting import Setting
from capctl.market.actions import Action
from capctl.market.basis import Basis
from capctl.market.lines import Lines
from capctl.market.moments import day_of
from capctl.notices import Doubt
from capctl.rulebook.index import Index
from capctl.words import percent

JOINER_CLOSE, CARRIED_CLOSE, DOUBTFUL_CLOSE = "joiner-close", "carried-close", "doubtful-close"
NO_AWFS = "no-awfs"


def of_missing_day(day: date) -> Doubt:
    opening = "There are no closes of these sessions, so all prices carry forward"
    remedy = "Give their closes in --prices, or add their files to the archive."
    return Doubt("missing-day", opening, str(day), str(day), remedy)


def of_inherited_awfs(index: Index, month: str) -> Doubt:
    opening = (
        f"{index.method(month).name} keeps the current AWFs unless they breach a limit. None were "
        "given, so they are taken as 1 or guessed, and a weight may be off by several points in"
    )
    return Doubt(
        NO_AWFS, opening, index.id, index.id, "Give --current, or an `awf` column in the snapshot."
    )


def of_closes(setting: Setting, lines: Lines, weights: Floats, day: date) -> list[Doubt]:
    """Return a doubt for each line whose price is not a trusted close of `day`."""
    timeline, index, today = setting.timeline, setting.index, day.toordinal()
    closes, priced = timeline.closes, lines.price > 0
    if not timeline.has_closes(day):
        return [of_missing_day(day)]
    own_day = lines.quoted == today
    bases = closes.bases[lines.security, closes.days.searchsorted(today)]
    carried = (priced & (lines.quoted > 0) & (lines.quoted < today)) | (bases == Basis.CARRIED)
    if today in closes.filed and timeline.prices.covers(day):
        # The snapshot's price stands in for one that the file of closes lacks.
        carried |= own_day & np.isnan(closes.filed[today][1][lines.security])
    borrowed = lines.quoted > today
    for row in np.flatnonzero(priced & (lines.quoted == 0)):
        entry = closes.entries.get(int(lines.security[row]))
        borrowed[row] = entry is not None and entry.basis is not Basis.GIVEN

    def doubts(rows: Mask, code: str, opening: str, remedy: str) -> Iterator[Doubt]:
        for row in np.flatnonzero(rows):
            ticker, quoted = lines.ticker[row], int(lines.quoted[row])
            when = f" on {date.fromordinal(quoted)}" if quoted not in (0, today) else ""
            stake = f"{percent(weights[row])} of {index.id}"
            detail = f"{ticker} (at {lines.price[row]:,.2f}{when}, it is {stake})"
            yield Doubt(code, opening, ticker, detail, remedy, weights[row])

    return [
        *doubts(
            borrowed,
            JOINER_CLOSE,
            f"These joiners have no close of {day}, so each is weighted at its first close",
            "Give that day's closes in --prices or --market.",
        ),
        *doubts(
            carried,
            CARRIED_CLOSE,
            f"These stocks have no usable close of {day}, so each keeps its last known price",
            "Give the true close in --prices.",
        ),
        *doubts(
            own_day & (bases == Basis.DOUBTFUL),
            DOUBTFUL_CLOSE,
            f"These closes of {day} are far from what the other inputs lead one to expect",
            "Check them. Give a true close in --prices, or a corporate action in --actions.",
        ),
    ]


def of_events(setting: Setting, after: int, through: int) -> list[Doubt]:
    """Return a doubt for each doubtful event between two moments that touches the index."""
    timeline, members = setting.timeline, setting.members
    events = timeline.actions.between(after, through)
    if not len(events := events.take(events.basis == Basis.DOUBTFUL)):
        return []
    touched = {*members.at(after).tolist(), *(each[1] for each in members.changes(after, through))}
    opening = "The archive leaves these events in doubt"
    remedy = "Settle each with a row in --actions. `capctl events` lists them all."
    doubts = []
    for event in events:
        sectors = setting.index.sectors_on(event.date)
        # A change of sector is nothing to an index that takes every sector.
        if event.kind == "move" and not sectors:
            continue
        stocks = {event.security, event.details.get("child_security")}
        if stocks & touched or event.details.get("rival_sector") in sectors:
            share = _share_of_index(setting, event)
            stake = f"; about {percent(share)} of {setting.index.id} uncapped" if share else ""
            detail = f"{event.ticker} {event.effect} on {event.date} ({event.evidence}{stake})"
            subject = f"{event.ticker} {event.moment}"
            doubts.append(Doubt("doubtful-event", opening, subject, detail, remedy, share))
    return doubts


def _share_of_index(setting: Setting, event: Action) -> float:
    """Return the part of the index's FMC that an event's stock is, or would be."""
    securities = np.union1d(setting.members.at(event.moment), event.security)
    sizes = np.nan_to_num(
        setting.timeline.lines(event.moment, day_of(event.moment), securities).fmc
    )
    return float(sizes[securities == event.security][0] / (sizes.sum() or 1))
