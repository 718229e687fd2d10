"""Hold the inputs against each other, for the securities and the days that a result rests on."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np

from capctl.arrays import Ints
from capctl.errors import InputError
from capctl.market import splits
from capctl.market.actions import SPLITS, Action
from capctl.market.basis import Basis
from capctl.market.closes import Closes, carried_forward, row_blocks
from capctl.market.lines import Snapshot
from capctl.market.moments import CLOSE, END, PER_DAY, close_of
from capctl.market.timeline import Timeline
from capctl.notices import Doubt
from capctl.words import count, listing, percent

# Over months, a move of a third is too common to be taken for a 3-for-2 split.
_FAR_OVER_TIME = 1.75
_ONE_DAY = 5
# Two quotes of one close differ by less than this. A year's dividends are usually more.
_SAME_CLOSE = 0.01


def _leeway(days: int) -> float:
    """How far a price may plausibly move in so many days, as a logarithm."""
    return max(0.15, 0.05 * math.sqrt(days))


def vet_prices(
    timeline: Timeline, securities: Ints, first: date, last: date, watched: date
) -> None:
    """Refuse contradictions from `first` to `last`, and warn of odd moves from `watched` on."""
    _refuse_foreign_prices(timeline)
    for snapshot in timeline.snapshots:
        _refuse_adjusted_closes(timeline, snapshot, securities)
        _warn_of_low_closes(timeline, snapshot, securities)
    for action in (
        timeline.actions.between(close_of(first), close_of(last)).only(*SPLITS).on(securities)
    ):
        if action.basis is Basis.GIVEN:
            _refuse_contradicted_split(timeline, action)
    if moves := list(_unexplained(timeline, securities, watched, last)):
        timeline.notices.warn(
            "unexplained-move",
            f"{listing(moves, 30)}. No action explains that. Check the closes, and give any "
            "corporate action in --actions.",
        )


def _refuse_foreign_prices(timeline: Timeline) -> None:
    prices, securities = timeline.prices, timeline.securities
    if prices and not any(
        key in securities.holder or key in securities.former for key in prices.column_of
    ):
        ours = listing(timeline.facts.ticker.at(np.arange(min(len(timeline), 3)), END))
        raise InputError(
            f"{prices.file} has no ticker in common with the other inputs. It has "
            f"{listing(prices.column_of, 3)}, where they have such as {ours}. If its tickers are "
            "under another header, name it with --column prices.ticker=HEADER."
        )


def _refuse_adjusted_closes(timeline: Timeline, snapshot: Snapshot, securities: Ints) -> None:
    """Closes that were adjusted later fall short of a snapshot's prices by the later splits."""
    closes, lines, prices = timeline.closes, snapshot.lines, timeline.prices
    if not prices:
        return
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
    exact = day == snapshot.day and (np.abs(gaps) < 0.002).sum() * 2 >= np.isfinite(gaps).sum()
    noise = 0.0 if exact else _leeway(abs((day - snapshot.day).days))
    ratios: dict[int, float] = {}
    for action in (
        timeline.actions.between(max(at, close_of(day)), END).only(*SPLITS).on(securities)
    ):
        ratio = ratios[action.security] = ratios.get(action.security, 0) + math.log(action.value)
        for row in np.flatnonzero(lines.security == action.security):
            if abs(ratio) > 1.5 * noise and abs(gaps[row] - ratio) < min(
                abs(ratio) / 4, 0.1 + noise
            ):
                raise InputError(
                    f"{action.ticker} is {lines.price[row]:g} in {snapshot.file} but "
                    f"{filed[row]:g} in {prices.file}, whose closes are already adjusted for the "
                    f"split of {action.date} ({action.place}). Give closes that are not adjusted. "
                    "Yahoo's always are."
                )


def _warn_of_low_closes(timeline: Timeline, snapshot: Snapshot, securities: Ints) -> None:
    """Warn of closes a little under a snapshot's of the same day, as adjusted ones are."""
    lines, day = snapshot.lines, timeline.calendar.on_or_before(snapshot.day)
    gaps = timeline.closes.filed[day.toordinal()][1][lines.security] / lines.price - 1
    low = (gaps < -_SAME_CLOSE) & (gaps > 1 / _FAR_OVER_TIME - 1)
    # Prices of another hour or day differ in both directions.
    if snapshot.date_assumed or low.sum() <= 4 * (gaps > _SAME_CLOSE).sum():
        return
    opening = f"The closes of {day} in {timeline.prices.file} are lower than in {snapshot.file}"
    remedy = "They may be adjusted for later dividends. Give the closes as they were traded."
    low &= np.isin(lines.security, securities)
    timeline.notices.doubt(
        Doubt("adjusted-closes", opening, ticker, f"{ticker} by {percent(-gap, 1)}", remedy, -gap)
        for ticker, gap in zip(lines.ticker[low], gaps[low], strict=True)
    )


def _refuse_contradicted_split(timeline: Timeline, action: Action) -> None:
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
    ends = (
        _quote(timeline, action.security, int(first[0])),
        _quote(timeline, action.security, second),
    )
    raise action.error(
        f"a split of {action.value:g} for 1 is listed on {action.date}, but it closes at "
        f"{' and at '.join(ends)}, {cause}."
    )


def _quote(timeline: Timeline, security: int, day: int) -> str:
    closes = timeline.closes
    price = closes.matrix[security, closes.days.searchsorted(day)]
    return f"{price:g} on {date.fromordinal(day)} in {closes.file_of(security, day)}"


def _large_moves(
    closes: Closes, securities: Ints, first: date, last: date
) -> Iterator[tuple[int, int]]:
    """Yield the security and column of each close that is far from the one before it."""
    low, high = closes.days.searchsorted([first.toordinal(), last.toordinal()], "right").tolist()
    low = max(low - 2, 0)
    for block in row_blocks(len(securities), high - low):
        known = closes.matrix[securities[block], low:high]
        with np.errstate(all="ignore"):
            moves = known[:, 1:] / carried_forward(known.copy())[:, :-1]
        for cell in np.flatnonzero((moves > splits.FAR) | (moves < 1 / splits.FAR)).tolist():
            row, before = divmod(cell, moves.shape[1])
            security, column = int(securities[block][row]), low + before + 1
            # A fund's own closes have been checked against its counts already.
            if Basis.GIVEN in closes.bases[security, column - 1 : column + 1].tolist():
                yield security, column


def _unexplained(timeline: Timeline, securities: Ints, first: date, last: date) -> Iterator[str]:
    closes = timeline.closes
    suspects = set(_large_moves(closes, securities, first, last))
    for snapshot in timeline.snapshots:
        yield from _disagreements(timeline, snapshot, securities)
    for security, column in sorted(suspects, key=lambda pair: (pair[1], timeline.keys[pair[0]])):
        one, day = np.array([security]), date.fromordinal(closes.days[column])
        before, since = closes.latest(one, date.fromordinal(day.toordinal() - 1))
        at, days = close_of(day), day.toordinal() - int(since[0])
        between = timeline.actions.between(int(since[0]) * PER_DAY + CLOSE, at).on(one)
        if (
            day < first
            or len(between.only("spinoff"))
            or not timeline.facts["listed"].at(security, at)
        ):
            continue
        factor = (
            closes.adjusted(one, before, since * PER_DAY + CLOSE, at)
            / closes.matrix[security, column]
        )
        size, ticker = max(factor[0], 1 / factor[0]), timeline.facts.ticker.at(security, at)
        like = splits.look_like_splits(factor, 0.08 if size < 1.8 else 0.12)[0]
        like = like and not _count_stood_still(timeline, security, day)
        if days <= _ONE_DAY and size > splits.FAR:
            yield f"{ticker} moves {percent(1 / factor[0] - 1, 0)} on {day}" + (
                f", which looks like {splits.describe(factor[0])}" if like else ""
            )
        elif days > _ONE_DAY and like and size > _FAR_OVER_TIME:
            old, new = (_quote(timeline, security, each) for each in (since[0], day.toordinal()))
            yield f"{ticker} is {old} and {new}, which looks like {splits.describe(factor[0])}"


def _disagreements(timeline: Timeline, snapshot: Snapshot, securities: Ints) -> Iterator[str]:
    lines, day = snapshot.lines, timeline.calendar.on_or_before(snapshot.day).toordinal()
    filed = timeline.closes.filed[day][1][lines.security]
    factors = lines.price / filed
    for row in np.flatnonzero(
        ((factors > _FAR_OVER_TIME) | (factors < 1 / _FAR_OVER_TIME))
        & np.isin(lines.security, securities)
    ):
        like = splits.look_like_splits(factors[row], 0.12)
        yield (
            f"{lines.ticker[row]} is {lines.price[row]:g} in {snapshot.file} and {filed[row]:g} in "
            f"{timeline.prices.file}"
            + (f", which looks like {splits.describe(factors[row])}" if like else "")
        )


def _count_stood_still(timeline: Timeline, security: int, day: date) -> bool:
    """Whether files from before and after a day give the same count."""
    counts: dict[bool, float] = {}
    for statement in sorted(timeline.facts.statements, key=lambda each: each.as_of):
        after = statement.as_of >= close_of(day)
        for shares in statement.lines.shares[statement.lines.security == security]:
            if not (after and after in counts):
                counts[after] = shares / timeline.closes.shares.at(security, statement.as_of)
    return len(counts) == 2 and abs(counts[True] / counts[False] - 1) < 0.15


def refuse_strangers(timeline: Timeline, first: date, last: date) -> None:
    """An action for a ticker that no other input has is a typing error, or the wrong file."""
    actions, events = timeline.actions, timeline.securities.events
    known = np.zeros(len(timeline), dtype=bool)
    for snapshot in timeline.snapshots:
        known[snapshot.lines.security] = True
    known[
        [
            each.details.get("child_security", each.security)
            for each in events
            if each.kind in ("add", "spinoff")
        ]
    ] = True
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
        rows = (f"{each.place}: {each.ticker}" for each in strangers.take(slice(50)))
        raise InputError("\n  ".join([head, *rows]))
