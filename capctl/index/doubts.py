"""Find the uncertain closes and events that one index's weights rest on."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.index.on_market import IndexOnMarket
from capctl.index.result import Portfolio
from capctl.market.actions import Action
from capctl.market.basis import Basis
from capctl.market.lines import Lines
from capctl.market.moments import close_of, day_of
from capctl.market.tickers import key_of
from capctl.notices import Doubt
from capctl.rulebook.index import Index
from capctl.words import percent

JOINER_CLOSE, CARRIED_CLOSE, DOUBTFUL_CLOSE = "joiner-close", "carried-close", "doubtful-close"
NO_AWFS = "no-awfs"
# A weight that moves by less than this looks the same as a percent with two decimals.
_UNSEEN = 5e-5
# The opening and the remedy of a warning about doubtful events.
_EVENT_WORDS = (
    "The archive leaves these events in doubt",
    "To settle one, add the files of more days around it, or give the true event in --actions. "
    "`capctl events` gives the evidence.",
)
_SECTOR_WORDS = (
    "The archive leaves these stocks' sectors in doubt",
    "To settle one, add files from the weeks before or after it, or give a `move` to the true "
    "sector in --actions.",
)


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


def of_closes(on_market: IndexOnMarket, lines: Lines, weights: Floats, day: date) -> list[Doubt]:
    """Return a doubt for each line whose price is not a trusted close of `day`."""
    timeline, index, today = on_market.timeline, on_market.index, day.toordinal()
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


class Weighing(NamedTuple):
    """The day whose closes a reweighting uses, and the index before it if that is known."""

    day: date
    current: Portfolio | None


def of_events(
    on_market: IndexOnMarket, after: int, through: int, weighing: Weighing | None = None
) -> list[Doubt]:
    """Return a doubt for each doubtful event between two moments that touches the index.

    With a `weighing`, only its current and new weights matter, and not the levels on the way.
    """
    timeline, members = on_market.timeline, on_market.members
    events = timeline.actions.between(after, through)
    if not len(events := events.take(events.basis == Basis.DOUBTFUL)):
        return []
    touched = {*members.at(after).tolist(), *(each[1] for each in members.changes(after, through))}
    doubts = []
    for event in events:
        sectors = on_market.index.sectors_on(event.date)
        # A change of sector is nothing to an index that takes every sector.
        if event.kind == "move" and not sectors:
            continue
        if weighing and _is_harmless(on_market, event, weighing):
            continue
        stocks = {event.security, event.resulting_security}
        if stocks & touched or event.rival_sector in sectors:
            share = _share_of_index(on_market, event)
            stake = f"; about {percent(share)} of {on_market.index.id} uncapped" if share else ""
            detail = f"{event.ticker} {event.effect} on {event.date} ({_in_doubt(event)}{stake})"
            subject = f"{event.ticker} {event.moment}"
            opening, remedy = _SECTOR_WORDS if event.kind == "move" else _EVENT_WORDS
            doubts.append(Doubt("doubtful-event", opening, subject, detail, remedy, share))
    return doubts


def _in_doubt(event: Action) -> str:
    """Return what is unsure about an event. `capctl events` has the rest of its evidence."""
    if not event.rival or event.kind == "move":
        return event.evidence
    gap = f"the file before is of {event.since}, and " if event.since else ""
    return f"{gap}it may instead be {event.rival}"


def _is_harmless(on_market: IndexOnMarket, event: Action, weighing: Weighing) -> bool:
    """Return whether every explanation of an event in a gap gives the index the same weights.

    If they agree on what the fund holds by the day of the closes, the new weights are the same.
    The current ones can then differ only by a line's AWF.
    """
    coverage, (day, current) = on_market.timeline.data.coverage, weighing
    if event.rival_origins is None or (event.since or day) >= day:
        return False
    if not coverage or day not in coverage.days:
        return False
    if current is None:
        return True
    if not _follows_the_counts(on_market, current, day):
        return False
    if event.kind in ("split", "shares"):
        return True
    return not on_market.index.selection and _awf_stake(on_market, event, current) < _UNSEEN


def _follows_the_counts(on_market: IndexOnMarket, current: Portfolio, day: date) -> bool:
    """Return whether the index shares move with the archive's counts, whatever moved those.

    They do not where the AWF offsets a share change, or in a fund's file given as the holdings.
    """
    counts = on_market.timeline.lines(close_of(day), day, current.lines.security).shares
    # Another fund's counts are on a scale of its own, so none of them is the archive's.
    from_archive = np.isclose(current.lines.shares, counts, rtol=1e-9).any()
    return bool(from_archive) and on_market.index.treatment.share_changes == "divisor"


def _awf_stake(on_market: IndexOnMarket, event: Action, current: Portfolio) -> float:
    """Return how far a new line's current weight would move with another explanation's AWF.

    It has the AWF of the member that it came from, or else that of an addition.
    """
    assert event.since is not None
    lines, ticker = current.lines, event.resulting_ticker
    securities, day = on_market.timeline.securities, event.date.toordinal()
    row = lines.security == securities.find(np.array([key_of(ticker)], dtype=object), day)[0]
    if not row.any():
        return 0.0
    origins = np.array(event.rival_origins, dtype=object)
    # An origin may have had its ticker only at one end of the gap.
    found = [securities.find(origins, at) for at in (event.since.toordinal(), day)]
    members = np.intersect1d(np.concatenate(found), on_market.members.at(close_of(event.since)))
    if not np.isin(members, lines.security).all() and (lines.awf != 1).any():
        # That member has left, so its AWF is not known.
        return float(current.weights[row][0])
    awfs = lines.awf[np.isin(lines.security, members)]
    if event.kind != "add":
        awfs = np.append(awfs, 1.0 if on_market.index.treatment.additions == "awf-1" else lines.awf)
    return float(current.weights[row][0] * np.abs(awfs / lines.awf[row][0] - 1).max(initial=0))


def _share_of_index(on_market: IndexOnMarket, event: Action) -> float:
    """Return the part of the index's FMC that an event's stock is, or would be."""
    securities = np.union1d(on_market.members.at(event.moment), event.security)
    sizes = np.nan_to_num(
        on_market.timeline.lines(event.moment, day_of(event.moment), securities).fmc
    )
    return float(sizes[securities == event.security][0] / (sizes.sum() or 1))
