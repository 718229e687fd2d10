"""Find the uncertain closes and events that one index's result rests on, each with its stake."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from capctl.arrays import Mask
from capctl.index.on_market import IndexOnMarket
from capctl.index.result import Portfolio
from capctl.index.stakes import GONE, Scales, on_level, unknown_move, weight_in
from capctl.market.actions import SPLITS, Action
from capctl.market.basis import Basis
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.notices import Doubt, Stake
from capctl.rulebook.catalogue import irregularity
from capctl.rulebook.index import Index
from capctl.rulebook.policy import stake_policy
from capctl.rulebook.share_forecast import forecast_policy

JOINER_CLOSE, CARRIED_CLOSE, DOUBTFUL_CLOSE = "joiner-close", "carried-close", "doubtful-close"
NO_AWFS = "no-awfs"
# The opening and the remedy of a warning about doubtful events.
_EVENT_WORDS = (
    "The fund's files leave these events in doubt",
    "Add any file that is named, or give the true event in --actions. `capctl events` gives the "
    "evidence.",
)
_SECTOR_WORDS = (
    "The fund's files leave these stocks' sectors in doubt",
    "Add that file to the archive, or give a `move` to the true sector in --actions.",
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


def of_schedule(index: Index, month: str) -> list[Doubt]:
    """Return a doubt if this rebalance did not keep to its dates."""
    if not (text := irregularity(index, month)):
        return []
    return [Doubt("irregular-dates", f"{text} That bears on", index.id, index.id, "")]


def of_industries(index: Index, warnings: Sequence[str]) -> list[Doubt]:
    remedy = "Check the industry names."
    return [
        Doubt("industry-names", f"{each} That bears on", index.id, index.id, remedy)
        for each in warnings
    ]


def of_market_caps(on_market: IndexOnMarket, month: str) -> list[Doubt]:
    """Return a doubt if whole market caps stand in for the FMCs that these weights go by."""
    index, snapshot = on_market.index, on_market.timeline.snapshots[-1]
    if not snapshot.has_market_caps or index.sizing(month):
        return []
    if index.treatment.share_changes == "awf" and "tpv" not in index.needs(month):
        return []
    opening = (
        f"{snapshot.file} gives whole market caps, and no floats, so those stand in for FMC in"
    )
    remedy = "Give an `iwf` column, or the parent fund's holdings."
    return [Doubt("market-caps", opening, index.id, index.id, remedy)]


def of_closes(scales: Scales, lines: Lines, day: date) -> list[Doubt]:
    """Return a doubt for each line whose price is not a trusted close of `day`."""
    timeline, today = scales.on_market.timeline, day.toordinal()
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
            ticker, security, quoted = lines.ticker[row], lines.security[row], lines.quoted[row]
            other = date.fromordinal(quoted) if quoted else day
            when = f" on {other}" if other != day else ""
            if code == DOUBTFUL_CLOSE:
                factors = [move_undone(timeline, security, day)]
            else:
                move = unknown_move(len(timeline.calendar.between(*sorted((other, day)))) - 1)
                factors = [move, 1 / move]
            stake = max(scales.stake(security, each, close_of(day)) for each in factors)
            cause = f"at {lines.price[row]:,.2f}{when}"
            yield Doubt(code, opening, ticker, ticker, remedy, stake=stake, cause=cause)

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
            "The next session's file settles it. So does a true close in --prices, or a corporate "
            "action in --actions.",
        ),
    ]


def move_undone(timeline: Timeline, security: int, day: date) -> float:
    """Return the factor that takes a doubtful close back to the one before, or on to the next."""
    one, closes = np.array([security]), timeline.closes
    own, before = closes.latest(one, day)[0][0], closes.before(security, close_of(day))
    after = closes.first(security, timeline.calendar.shift(day, 1))[0]
    factors = [each / own for each in (before, after) if each > 0 and own > 0]
    return max([*factors, unknown_move(1)], key=lambda each: abs(np.log(each)))


def of_joiners(scales: Scales, lines: Lines, moment: int) -> list[Doubt]:
    """Return the forecast's doubts of the joiners among these lines, with their stakes."""
    by_key: Mapping[str, Sequence[Doubt]] = scales.on_market.expected.joiner_doubts
    if not by_key:
        return []
    least_float = 1 + forecast_policy().errors.joiner["market-cap"][0]
    factors = {"joiner-size": least_float, JOINER_CLOSE: unknown_move(1)}
    return [
        doubt._replace(stake=scales.stake(security, factors.get(doubt.code, GONE), moment))
        for ticker, security in zip(lines.ticker, lines.security.tolist(), strict=True)
        for doubt in by_key.get(key_of(ticker), ())
    ]


class Weighing(NamedTuple):
    """Weights at the closes of one day, where the levels on the way to them do not matter."""

    scales: Scales
    day: date
    # The current holdings are a fund's own as of this moment, so no earlier event moves them.
    held_at: int = 0


def of_events(
    on_market: IndexOnMarket, after: int, through: int, weighing: Weighing | None = None
) -> list[Doubt]:
    """Return a doubt for each doubtful event between two moments that touches the index.

    Its stake is in the weights of the `weighing`, or without one in the index's level.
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
        if not (
            {event.security, event.resulting_security} & touched or event.rival_sector in sectors
        ):
            continue
        if weighing:
            stake = _weighed(on_market, event, weighing)
        else:
            security, factor = _other_size(timeline, event)
            stake = on_level(
                on_market, weight_in(on_market, security, event.moment) * abs(factor - 1)
            )
        opening, remedy = _SECTOR_WORDS if event.kind == "move" else _EVENT_WORDS
        doubt = Doubt(
            "doubtful-event",
            opening,
            f"{event.ticker} {event.moment}",
            f"{event.ticker} {event.effect} on {event.date}",
            remedy,
            stake=stake,
            cause=_in_doubt(event),
            settled_by=f"the fund's file of {event.settled_on}"
            if event.settled_on
            else "the company's own announcement",
        )
        doubts.append(doubt)
    return doubts


def _other_size(timeline: Timeline, event: Action) -> tuple[int, float]:
    """Return the stock that an event accounts for, and its size without the event, as a factor."""
    security, eve = event.security, event.moment - 1
    factor = GONE
    if event.kind in SPLITS:
        factor = 1 / event.value
    elif event.kind == "shares":
        factor = float(timeline.facts.shares(np.array([security]), eve)[0]) / event.value
    elif event.kind == "special_dividend":
        factor = 1 - event.value / timeline.closes.before(security, event.moment)
    elif event.kind == "spinoff" and event.rival_origins is not None:
        child = timeline.closes.first(event.child_security, event.date)[0]
        part = event.value * child / timeline.closes.before(security, event.moment)
        factor = 1 - part * (stake_policy().unknown_ratio if event.is_ratio_guessed else 1)
    elif event.kind == "spinoff":
        security = event.child_security
    # Where the event changes nothing by itself, its rival may change anything.
    return security, factor if factor > GONE and not np.isclose(factor, 1) else GONE


def _weighed(on_market: IndexOnMarket, event: Action, weighing: Weighing) -> Stake:
    """Return how far the weights would move if an event's rival were true.

    If the two agree on what the fund holds by the day of the closes, the new weights are the same.
    The current ones then differ only by a line's AWF, if they follow the fund's counts.
    """
    (scales, day, held_at), timeline = weighing, on_market.timeline
    security, factor = _other_size(timeline, event)
    coverage, current = timeline.data.coverage, scales.current
    is_past = event.seen and event.seen <= day and coverage and day in coverage.days
    if event.rival_origins is None or not is_past:
        return scales.stake(security, factor, event.moment)
    if current is None or event.moment <= held_at:
        return scales.of(0)
    if not _follows_the_counts(on_market, current, day):
        return scales.stake(security, factor, event.moment, new=False)
    if event.kind in (*SPLITS, "special_dividend", "delete"):
        return scales.of(0)
    if event.kind != "shares" and on_market.index.selection:
        return scales.stake(event.resulting_security, GONE, event.moment, new=False)
    gained = abs(factor - 1) if event.kind == "shares" else 1
    return scales.of(gained * _awf_stake(on_market, event, current))


def _in_doubt(event: Action) -> str:
    """Return what is unsure about an event. `capctl events` has the rest of its evidence."""
    if not event.rival or event.kind == "move":
        return event.evidence
    gap = f"the file before is of {event.since}, and " if event.since else ""
    return f"{gap}it may instead be {event.rival}"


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
    since = event.since or on_market.index.calendar.shift(event.seen or event.date, -1)
    lines, ticker = current.lines, event.resulting_ticker
    securities, day = on_market.timeline.securities, event.date.toordinal()
    row = lines.security == securities.find_one(key_of(ticker), event.date)
    if not row.any():
        return 0.0
    origins = np.array(event.rival_origins, dtype=object)
    # An origin may have had its ticker only at one end of the gap.
    found = [securities.find(origins, at) for at in (since.toordinal(), day)]
    members = np.intersect1d(np.concatenate(found), on_market.members.at(close_of(since)))
    awfs = lines.awf[np.isin(lines.security, members)]
    if len(awfs) < len(members):
        # That member has left, so it may have had the AWF of any line of about this size.
        awfs = lines.awf[current.weights <= 2 * current.weights[row][0]]
    if event.kind not in ("add", "shares") and not event.is_ratio_guessed:
        awfs = np.append(awfs, 1.0 if on_market.index.treatment.additions == "awf-1" else lines.awf)
    return float(current.weights[row][0] * np.abs(awfs / lines.awf[row][0] - 1).max(initial=0))
