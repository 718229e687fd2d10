"""What an index holds before a rebalance: as given, or by running it on an archive."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from capctl.index.opening import newest, open_index, snapshot_awfs
from capctl.index.position import Position
from capctl.index.run import Plan, Run
from capctl.index.setting import Setting
from capctl.jobs.timelines import Timelines
from capctl.market.holdings import Holdings
from capctl.market.moments import close_of
from capctl.market.restating import identified
from capctl.rulebook.index import Dates
from capctl.words import listing


def current(
    timelines: Timelines, setting: Setting, dates: Dates, day: date
) -> tuple[Holdings | None, Holdings | None]:
    """The index at the closes of `day`, and the file from which that was brought forward."""
    given = _given(timelines, setting, dates, day)
    held = _brought_to(setting, given, day) if given else snapshot_awfs(setting, date.max)
    if timelines.archive and not held:
        held = _run_up_to(timelines, setting, dates, day)
    return held, given


def _run_up_to(timelines: Timelines, setting: Setting, dates: Dates, day: date) -> Holdings | None:
    """The index just before the rebalance, at that day's closes, by running it from the last."""
    assert timelines.archive is not None
    if setting.index.month_before(dates.month) is None:
        return None
    if short := timelines.archive.shortfall(setting.index, day):
        setting.notices.warn(
            "no-current", f"{short} Without those files or --current, there are no current weights."
        )
        return None
    opening = open_index(setting, [], day, named=False)
    plan = Plan(day, day, only_test=day == dates.reference_date)
    run = Run(replace(opening, tested_from=opening.day), plan)
    # Members that come and go before the effective date are not this rebalance's trades.
    run.position.advance(close_of(setting.index.upcoming(day).effective_date))
    return run.position.holdings(day)


def _given(timelines: Timelines, setting: Setting, dates: Dates, day: date) -> Holdings | None:
    """The newest holdings from before the rebalance."""
    index, warn = setting.index, setting.notices.warn
    every, named = timelines.given_to(setting, day)
    if (
        timelines.archive
        and not named
        and not timelines.archive.shortfall(index, dates.reference_date)
    ):
        every = [held for held in every if not held.stamp]
    earlier = [held for held in every if (held.day or date.min) < dates.effective_date]
    if (held := newest(earlier or [each for each in every if named or not each.stamp])) is None:
        return None
    before = index.month_before(dates.month)
    if what := timelines.current.pretence(held):
        warn(
            "current-index",
            f"{held.file} is a {what}, so the current weights are not {index.id}'s own.",
        )
    # A fund has traded by the effective date's close. A pro-forma of that date is this one again.
    if held.day and held.day + timedelta(not held.stamp) > dates.effective_date:
        warn(
            "current-date",
            f"{held.file} is as of {held.day}, when the {dates.month} rebalance had been made, so "
            "the changes and trades are not those of that rebalance.",
        )
    elif held.day and before and held.day < index.dates(before).effective_date:
        warn(
            "current-date",
            f"{held.file} is as of {held.day}, before the {before} rebalance, so the current "
            "weights and the turnover are not those of today's index.",
        )
    timeline, archive = setting.timeline, timelines.archive
    held = identified(
        timeline, held, close_of(archive.last_day if archive else timeline.snapshots[0].day)
    )
    if archive and not held.day:
        # Only members and counts can show that an undated file is of another quarter.
        ours = set(held.lines.security.tolist())
        now = close_of(min(archive.last_day, dates.effective_date))
        if odd := ours.symmetric_difference(setting.members.at(now).tolist()):
            names = listing(sorted(timeline.facts.ticker.at(np.array(list(odd)), now)))
            warn(
                "current-date",
                f"{held.file} has no date, and differs from {index.id}'s members in {archive.name} "
                f"by {names}, so it may be of another quarter. Put its date in its name.",
            )
    return held


def _brought_to(setting: Setting, held: Holdings, day: date) -> Holdings:
    """An index's own counts take in the changes since. A fund's are what they are."""
    through = close_of(day)
    changes = setting.timeline.actions.between(held.moment, through).only(
        "add", "delete", "move", "shares", "iwf"
    )
    if not (held.has_factors and len(changes) and (held.lines.shares > 0).all()):
        return held
    position = Position(setting.holding([held]), held.moment, through)
    position.hold(held, day)
    position.advance(through)
    return replace(position.holdings(day), file=held.file, stamp=held.stamp)
