"""Enter the additions and deletions that are announced, or given as options, in market data."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from capctl.errors import InputError
from capctl.files.announcements import ParentChange
from capctl.forecast.additions import Additions
from capctl.market.actions import Action, Actions
from capctl.market.basis import Basis
from capctl.market.data import MarketData
from capctl.market.moments import taken_in
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.notices import Notices
from capctl.options.request import Request
from capctl.rulebook.index import Index
from capctl.rulebook.parents import Parent
from capctl.words import listing

# A fund may trade a change up to this long after its announced date.
_LATE = timedelta(7)


def with_options(
    announced: Sequence[ParentChange],
    request: Request,
    first_open: date,
    elsewhere: Collection[str],
) -> list[ParentChange]:
    """Return the changes with --add and --delete. One that is announced too keeps its date.

    `elsewhere` has the keys that are announced as joining the parent of any index of the run.
    """
    for ticker in (each for each in request.add if key_of(each) in map(key_of, request.delete)):
        raise InputError(f"{ticker} is in both --add and --delete.")
    changes = list(announced)
    latest = {each.key: at for at, each in enumerate(changes) if each.first_open <= first_open}
    options = [ParentChange(first_open, ticker, False, "--delete") for ticker in request.delete]
    options += [
        ParentChange(first_open, t, True, "--add", given=told) for t, told in request.add.items()
    ]
    for option in options:
        at = latest.get(option.key)
        if at is not None and changes[at].joins == option.joins:
            changes[at] = replace(changes[at], given=option.given)
        elif not (option.joins and option.key in elsewhere):
            changes.append(option)
    return changes


def with_changes(
    data: MarketData, changes: Sequence[ParentChange], additions: Additions, notices: Notices
) -> MarketData:
    """Return the data with the changes that it does not have already."""
    timeline, first_open = additions.timeline, additions.dates.first_open
    news: dict[str, ParentChange] = {}
    for change in changes:
        if earlier := news.get(change.key):
            if earlier.joins == change.joins:
                notices.warn(
                    "announcement-row",
                    f"{earlier.place} dates the change of {change.ticker} {earlier.first_open}, "
                    f"and {change.place} dates it {change.first_open}. The earlier date is used.",
                )
            elif change.first_open <= first_open:
                # A stock that comes and goes again before the rebalance changes nothing.
                del news[change.key]
        elif _is_news(change, timeline, additions.index, first_open, notices):
            news[change.key] = change
    actions = []
    for change in news.values():
        if not change.joins:
            actions.append(Action(change.first_open, change.ticker, "delete", file=change.place))
        elif action := additions.action(change):
            actions.append(action)
    due = [each for each in actions if data.coverage and each.date <= data.counted_on]
    if imagined := [each.ticker for each in due if not data.shows(each)]:
        notices.warn(
            "scenario",
            f"{data.snapshots[-1].file} does not show that change of {listing(imagined)} at this "
            "rebalance, so the result is a scenario.",
        )
    leaves = np.isin(data.actions.key, [each.key for each in actions if each.kind == "delete"])
    standing = data.actions.take(~(leaves & (data.actions.basis == Basis.FORECAST)))
    return replace(
        replace(data, actions=standing).overruled_by(MarketData(actions=Actions.of(actions))),
        imagined=imagined,
        entered=actions,
        joiner_doubts=additions.doubts,
        unsized=additions.unsized,
        size_sources=additions.size_sources,
    )


def _is_news(
    change: ParentChange, timeline: Timeline, index: Index, first_open: date, notices: Notices
) -> bool:
    """Whether a change takes effect by the rebalance, and the other inputs do not show it yet."""
    day, snapshot, counted = change.first_open, timeline.snapshots[-1], timeline.data.counted_on
    # An amount overrules the size that an archive shows, and an idle --delete is refused later.
    if (change.given.fmc and day == first_open) or (change.is_option and not change.joins):
        return True
    said = f"{change.ticker} {'joins' if change.joins else 'leaves'} on {day}"
    if day > first_open:
        notices.record("These announced changes come after the rebalance", [said])
        return False
    if day < timeline.snapshots[0].day - _LATE:
        return False
    days = day, min(day + _LATE, first_open)
    if any(_is_member(timeline, index, change.key, each) == change.joins for each in days):
        if day > timeline.calendar.shift(counted, 1) and _is_stranger(timeline, change):
            notices.warn(
                "announcement-row",
                f"{change.place} says that {said}, but {snapshot.file} does not hold it. If it "
                "goes by another ticker there, give that to --delete.",
            )
        return False
    if day <= counted and not change.is_option and not snapshot.date_assumed:
        notices.warn(
            "announcement-row",
            f"{change.place} says that {said}, but {snapshot.file} does not show that, so the row "
            "is passed over. To overrule that file, give the change in --actions.",
        )
        return False
    return True


def _is_member(timeline: Timeline, index: Index, key: str, day: date) -> bool:
    """Whether a stock is in the index's parent at that day's open."""
    parents = timeline.line_of(key, taken_in(day)).parent
    return any(Parent.of(index).takes(parent) for parent in parents)


def _is_stranger(timeline: Timeline, change: ParentChange) -> bool:
    """Whether a fund that covers a stock's sector has never held the stock."""
    snapshot = timeline.snapshots[-1]
    covered = snapshot.is_fund and change.sector in snapshot.lines.sector
    return covered and not timeline.securities.tenures(change.key)
