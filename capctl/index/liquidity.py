"""Each line's median daily value traded."""

from dataclasses import replace

import numpy as np

from capctl.index.setting import Setting
from capctl.market.lines import Lines
from capctl.market.moments import taken_in
from capctl.rulebook.index import Dates
from capctl.rulebook.schedule import first_day, month_of, shift_month
from capctl.words import listing


def with_liquidity(setting: Setting, lines: Lines, dates: Dates) -> Lines:
    """Return the lines with MDVT from volumes, where the snapshot has none of this quarter."""
    index, timeline, prices = setting.index, setting.timeline, setting.timeline.prices
    needed = "adv" in index.needs(dates.month)
    if not needed and prices.volumes is None:
        return lines
    known = [each for each in timeline.snapshots if each.holds_from <= taken_in(dates.first_open)]
    stale = needed and bool(known) and known[-1].day < dates.review_date
    if stale and index.upcoming(known[-1].day).month < dates.month:
        lines = replace(lines, review_fmc=np.full(len(lines), np.nan))
        if prices.volumes is None:
            timeline.notices.warn(
                "missing-volume",
                f"There are no volumes, so later rebalances reuse the adv of {known[-1].file}.",
            )
    wanted = np.isnan(lines.adv) | stale
    if prices.volumes is None or not wanted.any():
        return lines
    start = first_day(shift_month(month_of(dates.review_date), -2))
    sessions = index.calendar.between(start, dates.review_date)
    median, days = timeline.closes.median_traded(lines.security, sessions)
    wanted &= days > 0
    if needed and (thin := wanted & (days < len(sessions))).any():
        timeline.notices.warn(
            "missing-volume",
            f"{prices.file} lacks some volumes from {start} to {dates.review_date}, so the MDVT "
            f"of {listing(lines.ticker[thin])} rests on fewer than {len(sessions)} sessions.",
        )
    return replace(lines, adv=np.where(wanted, median, lines.adv))
