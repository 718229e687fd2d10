"""The listed shares of each class, for an index that goes by market cap and not by float.

A screener gives each class its whole company, and a receipt its whole foreign company. So the
index's own fund comes first, then another fund's float for a class, and only then the screener.
"""

import math
from datetime import date, timedelta

import numpy as np

from capctl.arrays import Floats
from capctl.forecast.estimates import common_scale
from capctl.forecast.own_fund import nearest_counts
from capctl.forecast.universe import NEAR, screener_day
from capctl.market.lines import Lines
from capctl.market.quotes import packed
from capctl.market.wider import WiderMarket, by_nearness
from capctl.notices import Notices
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.share_forecast import forecast_policy
from capctl.tables.vocabulary import pattern

_QUARTER = timedelta(91)


def floats_of(wider: WiderMarket, lines: Lines, day: date) -> Floats:
    """Return each line's float shares by the funds among the wider market's files, or NaN."""
    found, keys = np.full(len(lines), np.nan), packed(lines.key)
    counted = screener_day(wider, day, within=day - date.min)
    for each in by_nearness(wider.days("held"), day)[:3] if counted else ():
        for quotes, row in wider.files("held", each):
            assert counted is not None
            whole = wider.values("outstanding", counted, quotes.keys)
            scale = common_scale(whole / quotes.values("held", row, quotes.keys))
            found = np.where(np.isnan(found), quotes.values("held", row, keys) * scale, found)
    return found


def by_other_files(wider: WiderMarket, lines: Lines, day: date, notices: Notices) -> Floats:
    """Return each line's listed shares by the wider market alone."""
    counts, floats = nearest_counts(wider, lines, day, notices), floats_of(wider, lines, day)
    codes = lines.company_codes()[1]
    classes = np.bincount(codes)[codes]
    names = (
        f"{name} {wider.label(key, 'name')}"
        for name, key in zip(lines.name, lines.key, strict=True)
    )
    is_class = (classes > 1) | np.array(
        [bool(pattern("has_classes").search(each)) for each in names]
    )
    # The classes of a member share one AWF, so its fund's counts part the company among them.
    held = np.nan_to_num(lines.shares, nan=1.0)
    parts = held / np.bincount(codes, held)[codes]
    return np.where(is_class & (floats > 0), floats, counts * parts)


def of_members(
    wider: WiderMarket, lines: Lines, index: Index, dates: Dates, notices: Notices
) -> Floats:
    """Return the listed shares of a fund's lines, as they were before this quarter's updates."""
    rule, (then, now) = index.sizing(dates.month), update_days(wider, index, dates)
    assert rule is not None
    counts = by_other_files(wider, lines, now or dates.reference_date, notices)
    nearest = next(iter(by_nearness(wider.days("outstanding"), dates.reference_date)), None)
    if nearest and abs(nearest - dates.reference_date) > _QUARTER + NEAR:
        notices.warn(
            "market-file",
            f"{index.id}'s largest members are sized by a screener of {nearest}, which is far from "
            f"the reference date, {dates.reference_date}.",
            remedy="Add a nearer one.",
        )
    if then and now:
        counts = counts / (1 + changes_since(wider, lines, then, now))
    weights, codes = np.nan_to_num(lines.fmc) / np.nansum(lines.fmc), lines.company_codes()[1]
    is_small = np.bincount(codes, weights)[codes] < rule.uncapped_below
    scale = common_scale((counts / lines.shares)[is_small])
    return counts if math.isnan(scale) else np.where(is_small, lines.shares * scale, counts)


def last_reference_date(index: Index, dates: Dates) -> date:
    last = index.month_before(dates.month)
    return index.dates(last).reference_date if last else dates.reference_date - _QUARTER


def update_days(wider: WiderMarket, index: Index, dates: Dates) -> tuple[date | None, date | None]:
    """Return the days of the screeners that stand for the last reference date and for this one."""
    since = last_reference_date(index, dates)
    now = screener_day(wider, dates.reference_date, within=dates.reference_date - since - NEAR)
    return screener_day(wider, since + NEAR, within=3 * NEAR), now


def changes_since(wider: WiderMarket, lines: Lines, then: date, now: date) -> Floats:
    """Return how each line's count changed between two screeners, where that is believed."""
    keys, (least, most) = packed(lines.key), forecast_policy().guards.change
    changes = wider.values("outstanding", now, keys) / wider.values("outstanding", then, keys) - 1
    believed = (changes >= least) & (changes <= most)
    return np.where(believed & (np.abs(changes) >= forecast_policy().guards.smallest), changes, 0.0)
