"""The forecast: one step from a timeline, the wider market and the changes to a parent."""

from collections.abc import Sequence
from dataclasses import replace

from capctl.forecast.additions import Additions
from capctl.forecast.announced import ParentChange
from capctl.forecast.changes import News
from capctl.forecast.expected import Expected
from capctl.forecast.share_updates import share_updates
from capctl.forecast.watch_list import market_caps
from capctl.market.actions import Action
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket
from capctl.notices import Notices
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.parents import Parent
from capctl.words import listing


def forecast(
    timeline: Timeline,
    wider: WiderMarket,
    changes: Sequence[ParentChange],
    parent: Parent,
    dates: Dates,
    indices: Sequence[Index],
    notices: Notices,
) -> Expected:
    """Return what is expected of a parent at one rebalance.

    `indices` are those of the run, which tell the sector and the parent of a bare --add.
    """
    expected = Expected()
    if updated := parent.updates_at(dates):
        expected = share_updates(timeline, wider, parent, updated, notices)

    additions, entered = Additions(timeline, wider, indices, dates, notices), []
    for change in News(timeline, wider, parent, dates.first_open, notices).among(changes):
        if not change.joins:
            entered.append(Action(change.first_open, change.ticker, "delete", file=change.place))
        elif action := additions.action(change):
            entered.append(action)

    return replace(
        expected,
        entered=entered,
        is_announced=any(each.first_open == dates.first_open and each.file for each in changes),
        imagined=_imagined(timeline, entered, notices),
        joiner_doubts=additions.doubts,
        size_sources=additions.size_sources,
        unsized=additions.unsized,
        market_caps=market_caps(timeline, wider, parent, dates.effective_date, notices),
    )


def _imagined(timeline: Timeline, entered: Sequence[Action], notices: Notices) -> list[str]:
    """Return the tickers of the changes that an archive should show by now, and does not."""
    data = timeline.data
    due = [each for each in entered if data.coverage and each.date <= data.counted_on]
    if imagined := [each.ticker for each in due if not data.shows(each)]:
        notices.warn(
            "scenario",
            f"{data.snapshots[-1].file} does not show that change of {listing(imagined)} at this "
            "rebalance, so the result is a scenario.",
        )
    return imagined
