"""The listed shares of each class, for an index that goes by market cap and not by float.

A screener gives each class its whole company, and a receipt its whole foreign company. So the
index's own fund comes first, then another fund's float for a class, and only then the screener.
"""

import math
from datetime import date, timedelta

import numpy as np

from capctl.arrays import Floats
from capctl.forecast.estimates import common_scale
from capctl.forecast.quoted_stock import QuotedStock
from capctl.forecast.sizes import doubt_of_size, nearest_counts, steady_counts, trusted_count
from capctl.forecast.universe import NEAR, screener_day
from capctl.market.lines import Lines
from capctl.market.quotes import packed
from capctl.market.wider import WiderMarket, by_nearness
from capctl.notices import Notices
from capctl.rulebook.funds import fund_policy
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.model import Sizing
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


def of_classes(
    wider: WiderMarket, lines: Lines, counts: Floats, floats: Floats, rule: Sizing
) -> Floats:
    """Return the shares that count for each line, given the screener's `counts` of its company."""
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
    listed = np.where(is_class & (floats > 0), floats, counts * parts)
    most = floats * (rule.most_floats or np.nan)
    return np.where(listed > most, most, listed)


def of_members(
    wider: WiderMarket, lines: Lines, index: Index, dates: Dates, notices: Notices
) -> Floats:
    """Return the listed shares of a fund's lines, as they were before this quarter's updates."""
    rule, (then, now) = index.sizing(dates.month), update_days(wider, index, dates)
    assert rule is not None
    day = now or dates.reference_date
    _warn_of_far_screener(wider, index, dates, notices)
    weights, codes = np.nan_to_num(lines.fmc) / np.nansum(lines.fmc), lines.company_codes()[1]
    is_small = np.bincount(codes, weights)[codes] < rule.uncapped_below
    whole = nearest_counts(wider, lines, day, notices)
    for row in np.flatnonzero(~is_small):
        stock = QuotedStock(wider, lines.key[row], day)
        whole[row] = trusted_count(stock, lines.ticker[row], math.nan, notices)
    floats = floats_of(wider, lines, day)
    counts = of_classes(wider, lines, whole, floats, rule)
    is_class = (np.bincount(codes)[codes] > 1) & ~is_small & (whole > 0)
    unknown = lines.ticker[is_class & np.isnan(floats)]
    # A rebalance that keeps the AWFs does not go by these sizes.
    if len(unknown) and "current" not in index.needs(dates.month):
        notices.warn(
            "class-market-cap",
            "A screener gives each class its whole company, with any unlisted shares, so the "
            "sizes of these are too large",
            unknown,
            remedy=f"Add {fund_policy().fund[0].ticker}'s holdings.",
        )
    if then and now:
        counts = counts / (1 + changes_since(wider, lines, then, now))
    if math.isnan(scale := common_scale((counts / lines.shares)[is_small])):
        return counts
    implied = lines.shares * scale
    _warn_unless_fund_agrees(lines.take(~is_small), (counts / implied)[~is_small], notices)
    return np.where(is_small, implied, counts)


def _warn_of_far_screener(wider: WiderMarket, index: Index, dates: Dates, notices: Notices) -> None:
    nearest = next(iter(by_nearness(wider.days("outstanding"), dates.reference_date)), None)
    if nearest and abs(nearest - dates.reference_date) > _QUARTER + NEAR:
        notices.warn(
            "market-file",
            f"{index.id}'s largest members are sized by a screener of {nearest}, which is far from "
            f"the reference date, {dates.reference_date}.",
            remedy="Add a nearer one.",
        )


def _warn_unless_fund_agrees(lines: Lines, ratios: Floats, notices: Notices) -> None:
    """Warn of each count whose ratio to the fund's is more than a capping would make it."""
    policy = forecast_policy()
    is_odd = (ratios > policy.units.float_glitch) | (ratios < 1 / policy.joiners.glitch)
    notices.doubt(
        doubt_of_size(ticker, f"the screener has {ratio:.2g} times what the fund's count implies")
        for ticker, ratio in zip(lines.ticker[is_odd], ratios[is_odd], strict=True)
    )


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
    changes = steady_counts(wider, now, keys) / steady_counts(wider, then, keys) - 1
    believed = (changes >= least) & (changes <= most)
    return np.where(believed & (np.abs(changes) >= forecast_policy().guards.smallest), changes, 0.0)
