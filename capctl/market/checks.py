"""Check the inputs against each other, for the securities and the days that a result rests on."""

import math
from datetime import date

import numpy as np

from capctl.arrays import Ints
from capctl.errors import InputError
from capctl.market import large_moves, splits
from capctl.market.actions import SPLITS, Action
from capctl.market.basis import Basis
from capctl.market.lines import Snapshot
from capctl.market.moments import CLOSE, END, PER_DAY, close_of
from capctl.market.timeline import Timeline
from capctl.notices import Doubt
from capctl.words import count, listing, percent

# Two quotes of one close differ by less than this. A year's dividends are usually more.
_SAME_CLOSE = 0.01
# Two prices this close are one price, rounded in two ways.
_SAME_PRICE = 0.002
# Prices of another hour or day differ in both directions. Adjusted closes are only ever lower, so
# the low ones must outnumber the high ones by this factor.
_MOSTLY_LOW = 4
# A volatile stock moves this much in a day, and this much on its news.
_DAILY_MOVE, _NEWS_MOVE = 0.05, 0.15
# An error lists no more rows than this, so that it can be read.
_MOST_ROWS = 50


def _leeway(days: int) -> float:
    """Return how far a price may plausibly move in so many days, as a logarithm."""
    return max(_NEWS_MOVE, _DAILY_MOVE * math.sqrt(days))


def check_prices(
    timeline: Timeline, securities: Ints, first: date, last: date, watched: date
) -> None:
    """Refuse closes that contradict the other inputs from `first` to `last`.

    Large moves draw a warning only from `watched` on.
    """
    _refuse_foreign_prices(timeline)
    for snapshot in timeline.snapshots:
        _refuse_adjusted_closes(timeline, snapshot, securities)
        _warn_of_low_closes(timeline, snapshot, securities)
    for action in (
        timeline.actions.between(close_of(first), close_of(last)).only(*SPLITS).on(securities)
    ):
        if action.basis is Basis.GIVEN:
            _refuse_contradicted_split(timeline, action)
    if moves := list(large_moves.unexplained(timeline, securities, watched, last)):
        timeline.notices.warn(
            "unexplained-move",
            f"{listing(moves, 30)}. No action explains that.",
            remedy="Check the closes, and give any corporate action in --actions.",
        )


def _refuse_foreign_prices(timeline: Timeline) -> None:
    """Refuse a price file that shares no ticker with the other inputs."""
    prices, securities = timeline.prices, timeline.securities
    if prices and not any(
        key in securities.holder or key in securities.former for key in prices.column_of
    ):
        ours = listing(timeline.facts.ticker.at(np.arange(min(len(timeline), 3)), END))
        raise InputError(
            f"{prices.file} has no ticker in common with the other inputs. It has "
            f"{listing(prices.column_of, 3)}, but they have tickers such as {ours}. If its tickers "
            "are under another header, name it with --column prices.ticker=HEADER."
        )


def _refuse_adjusted_closes(timeline: Timeline, snapshot: Snapshot, securities: Ints) -> None:
    """Refuse closes that differ from a snapshot's prices by the ratio of a later split."""
    closes, lines, prices = timeline.closes, snapshot.lines, timeline.prices
    if not prices:
        return
    # Compare on the price file's day that is nearest to the snapshot's.
    day = prices.last_day_by(snapshot.day)
    later = prices.ordinals[prices.ordinals >= snapshot.day.toordinal()]
    if len(later) and (not day or later[0] + day.toordinal() < 2 * snapshot.day.toordinal()):
        day = date.fromordinal(later[0])
    assert day is not None
    if (column := closes.columns([day])[0]) < 0:
        return
    filed = closes.filed.get(day.toordinal(), ("", closes.matrix[:, column]))[1][lines.security]
    at = close_of(snapshot.day)
    gaps = np.log(lines.price / closes.adjusted(lines.security, filed, close_of(day), at))
    half_agree = (np.abs(gaps) < _SAME_PRICE).sum() * 2 >= np.isfinite(gaps).sum()
    exact = day == snapshot.day and half_agree
    noise = 0.0 if exact else _leeway(abs((day - snapshot.day).days))
    ratios: dict[int, float] = {}
    for action in (
        timeline.actions.between(max(at, close_of(day)), END).only(*SPLITS).on(securities)
    ):
        ratio = ratios[action.security] = ratios.get(action.security, 0) + math.log(action.value)
        for row in np.flatnonzero(lines.security == action.security):
            if _matches_split(gaps[row], ratio, noise):
                raise InputError(
                    f"{action.ticker} is {lines.price[row]:g} in {snapshot.file} but "
                    f"{filed[row]:g} in {prices.file}, whose closes are already adjusted for the "
                    f"split of {action.date} ({action.place}). Give closes that are not adjusted. "
                    "Yahoo's always are."
                )


def _matches_split(gap: float, ratio: float, noise: float) -> bool:
    """Return whether a gap between two prices is a split's ratio. All three are logarithms.

    The split must stand well clear of the market's noise, and the gap must be close to it.
    """
    return abs(ratio) > 1.5 * noise and abs(gap - ratio) < min(abs(ratio) / 4, 0.1 + noise)


def _warn_of_low_closes(timeline: Timeline, snapshot: Snapshot, securities: Ints) -> None:
    """Warn of closes a little under a snapshot's of the same day, as adjusted ones are."""
    lines, day = snapshot.lines, timeline.calendar.on_or_before(snapshot.day)
    gaps = timeline.closes.filed[day.toordinal()][1][lines.security] / lines.price - 1
    low = (gaps < -_SAME_CLOSE) & (gaps > 1 / splits.FAR_OVER_TIME - 1)
    if snapshot.date_assumed or low.sum() <= _MOSTLY_LOW * (gaps > _SAME_CLOSE).sum():
        return
    opening = f"The closes of {day} in {timeline.prices.file} are lower than in {snapshot.file}"
    remedy = "They may be adjusted for later dividends. Give the closes as they were traded."
    low &= np.isin(lines.security, securities)
    timeline.notices.doubt(
        Doubt("adjusted-closes", opening, ticker, f"{ticker} by {percent(-gap, 1)}", remedy, -gap)
        for ticker, gap in zip(lines.ticker[low], gaps[low], strict=True)
    )


def _refuse_contradicted_split(timeline: Timeline, action: Action) -> None:
    """Refuse a split if the closes around it show its inverse, no split, or another ratio."""
    closes, one = timeline.closes, np.array([action.security])
    after, second = closes.first(action.security, action.date)
    before, first = closes.latest(one, date.fromordinal(action.date.toordinal() - 1))
    if not (second and first[0]):
        return
    since, until = first * PER_DAY + CLOSE, second * PER_DAY + CLOSE
    spinoffs = timeline.actions.between(int(since[0]), until).only("spinoff")
    gap = math.log(after / closes.adjusted(one, before, since, until)[0])
    size, leeway = math.log(action.value), _leeway(second - int(first[0]))
    if abs(gap) <= leeway or (gap < 0 and action.security in spinoffs.security):
        return
    if abs(gap - 2 * size) < abs(gap) / 4:
        cause = f"so the ratio is upside down. Give new shares for each old: {1 / action.value:.6g}"
    elif abs(gap - size) < abs(gap) / 3:
        cause = "which shows no split. Check its date, and that the closes are not adjusted already"
    elif abs(gap) > leeway + math.log(splits.FAR):
        cause = f"which would take a ratio near {action.value / math.exp(gap):.3g}"
    else:
        return
    ends = closes.cite(action.security, int(first[0])), closes.cite(action.security, second)
    raise action.error(
        f"a split of {action.value:g} for 1 is listed on {action.date}, but it closes at "
        f"{' and at '.join(ends)}, {cause}."
    )


def refuse_strangers(timeline: Timeline, first: date, last: date) -> None:
    """Refuse actions for tickers that no other input has. They are mistyped, or the wrong file."""
    actions, events = timeline.actions, timeline.securities.events
    known = np.zeros(len(timeline), dtype=bool)
    for snapshot in timeline.snapshots:
        known[snapshot.lines.security] = True
    for each in events:
        if each.kind in ("add", "spinoff"):
            known[each.resulting_security] = True
    doubtful = actions.between(close_of(first), close_of(last))
    doubtful = doubtful.take(~known[doubtful.security])
    elsewhere = {*timeline.prices.column_of, *timeline.held} if len(doubtful) else set()
    known[doubtful.security[[key in elsewhere for key in doubtful.key]]] = True
    doubtful = doubtful.take(~known[doubtful.security])
    # `capctl iwf` writes a row for every class of a company, listed or not.
    reviewed = np.isin(doubtful.security, doubtful.only("iwf").security)
    if reviewed.any():
        tickers, files = (
            listing(dict.fromkeys(each[reviewed])) for each in (doubtful.ticker, doubtful.file)
        )
        timeline.notices.warn(
            "unknown-ticker", f"{files} gives an IWF for {tickers}, which no other input has."
        )
    if len(strangers := doubtful.take(~reviewed)):
        head = f"Found {count(len(strangers), 'action')} for a ticker that no other input has:"
        rows = (f"{each.place}: {each.ticker}" for each in strangers.take(slice(_MOST_ROWS)))
        raise InputError("\n  ".join([head, *rows]))
