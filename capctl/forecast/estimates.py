"""Forecast a rebalance's share updates from the companies' shares outstanding.

Between rebalances an index's counts go stale, while a screener's follow the filings. Each line has
up to two estimates of its update: the gap between the two counts, which holds if all its shares
float, and the change in the screener's count since last quarter, which holds for any float.
"""

import calendar
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from enum import IntEnum

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.rulebook.policy import share_policy
from capctl.rulebook.schedule import first_day
from capctl.rulebook.share_forecast import Range, forecast_policy


class Ground(IntEnum):
    """What a line's forecast rests on."""

    GAP = 0
    CHANGE = 1
    LAST_UPDATE = 2


@dataclass(frozen=True)
class IndexCounts:
    """The members of a parent index. Counts are on one scale, net of splits, and NaN if unknown."""

    now: Floats
    after_last_rebalance: Floats
    before_last_rebalance: Floats
    weights: Floats
    # Equal for the share classes of one company.
    companies: Ints


@dataclass(frozen=True)
class UpdateForecast:
    # Each line's update as a fraction of its count, or zero.
    changes: Floats
    grounds: Ints


def best_day(month: str) -> date:
    """Return the last day whose filings reach the rebalance of a month, such as "2025-03"."""
    first = first_day(month)
    third_friday = first + timedelta((calendar.FRIDAY - first.weekday()) % 7, weeks=2)
    return third_friday - timedelta(forecast_policy().best_days_before)


def reviews_floats(month: str) -> bool:
    return first_day(month).month == share_policy().iwf_review_month


def count_error(month: str, files: int) -> tuple[float, float]:
    """Return the 10th and 90th percentiles of the error left in a count, as fractions.

    `files` is how many quarters' files the forecast of share updates rests on: 0, 1 or 2.
    """
    errors = forecast_policy().errors
    return (errors.float_review if reviews_floats(month) else errors.usual)[files]


def with_update_error(usual: Range, update: float) -> Range:
    """Return the range of a count's error, widened for a forecast update of this size and sign."""
    parts = [each.error for each in forecast_policy().errors.updates if each.start <= update][-1]
    ends = [part * update / (1 + update) for part in parts]
    return min(usual[0], *ends), max(usual[1], *ends)


def _distance(day: date, cut: date) -> float:
    """Return how far a file is from the best day, as so many days late."""
    late = (day - cut).days
    return late if late >= 0 else -late * forecast_policy().files.early_costs


def is_near(day: date, cut: date) -> bool:
    """Whether a file of this day serves about as well as the best day's own."""
    return _distance(day, cut) <= forecast_policy().files.median_days


def well_covered(stocks: Mapping[date, int]) -> list[date]:
    """Return the days whose files are of the whole market, given how many members each has.

    A table of a few joiners, or one exchange's file, must not displace a fuller day.
    """
    policy = forecast_policy()
    least = max(policy.scale.least_stocks, policy.files.fullness * max(stocks.values(), default=0))
    return [day for day, count in stocks.items() if count >= least]


def best_days(days: Iterable[date], cut: date, *, last_quarter: bool = False) -> list[date]:
    """Return an odd number of days whose files stand for one day, the best first, or none."""
    policy = forecast_policy().files
    earliest = policy.earliest_last_quarter if last_quarter else policy.earliest

    usable = sorted(
        (day for day in days if -earliest <= (day - cut).days <= policy.latest),
        key=lambda day: _distance(day, cut),
    )
    near = [day for day in usable if abs((day - usable[0]).days) <= policy.median_days]
    near.sort(key=lambda day: abs(day - usable[0]))
    size = min(len(near), policy.median_of)
    return near[: size if size % 2 else size - 1]


def median_count(counts: Floats) -> Floats:
    """Return each line's median over the days, which are the rows with the best first.

    Of two middle counts, the better day's is taken, since their mean would be no filing's.
    """
    ranks = counts.argsort(axis=0, kind="stable").argsort(axis=0)
    middle = (np.isfinite(counts).sum(axis=0) - 1) / 2
    distance = np.where(np.isnan(counts), np.inf, np.abs(ranks - middle))
    return np.asarray(np.choose(distance.argmin(axis=0), counts))


def common_scale(ratios: Floats) -> float:
    """Return the commonest ratio of two sets of counts, or NaN if too few stocks agree on one."""
    test = forecast_policy().scale
    logs = np.sort(np.log(ratios[np.isfinite(ratios) & (ratios > 0)]))
    if not len(logs):
        return math.nan
    # A few stocks may share a narrow band by chance, so it must lie where the stocks crowd.
    crowd = logs.searchsorted(logs + test.near) - logs.searchsorted(logs - test.near)
    if crowd.max() < max(test.least_stocks, test.least_part * len(logs)):
        return math.nan
    in_band = logs.searchsorted(logs + test.band) - np.arange(len(logs))
    start = int(np.where(crowd * 2 > crowd.max(), in_band, 0).argmax())
    return math.exp(np.median(logs[start : start + in_band[start]]))


def forecast_updates(index: IndexCounts, current: Floats, earlier: Floats) -> UpdateForecast:
    """Return each line's coming update.

    `current` and `earlier` are the shares outstanding of this quarter and of the last, net of
    splits, and NaN where no file gives them.
    """
    guards = forecast_policy().guards
    last_update = index.after_last_rebalance / index.before_last_rebalance - 1
    buyback = np.nan_to_num(_within(last_update, (-guards.usual_buyback, 0)))
    expected = buyback * guards.recurs

    ratios = current / index.now
    gap = _within(ratios / common_scale(ratios) - 1, guards.gap)

    moved = index.now / index.after_last_rebalance
    growth = np.where(np.abs(current / earlier - 1) > guards.stale, current / earlier, np.nan)
    change = _within(growth / np.nan_to_num(moved, nan=1.0) - 1, guards.change)
    # A screener counts the whole company. Its classes share the change as they did last time.
    change += buyback - _company_mean(buyback, index)

    estimates = np.array([gap, change])
    estimates[np.abs(estimates * index.weights) > _largest(index)] = np.nan
    surprise = np.nan_to_num(np.abs(estimates - expected), nan=np.inf)
    grounds = np.where(np.isnan(estimates).all(axis=0), Ground.LAST_UPDATE, surprise.argmin(axis=0))
    changes = np.choose(grounds, [*estimates, expected])
    stands = (np.abs(moved - 1) > guards.moved) | (np.abs(changes) < guards.smallest)
    return UpdateForecast(np.where(stands, 0.0, changes), grounds)


def _within(values: Floats, bounds: Range) -> Floats:
    return np.where((values >= bounds[0]) & (values <= bounds[1]), values, np.nan)


def _company_mean(values: Floats, index: IndexCounts) -> Floats:
    totals = np.bincount(index.companies, values * index.weights)[index.companies]
    weights = np.bincount(index.companies, index.weights)[index.companies]
    return np.divide(totals, weights, out=values.copy(), where=weights > 0)


def _largest(index: IndexCounts) -> float:
    """Return the largest part of the index that a change may be worth.

    The guard is stated for a broad index. The same change is a larger part of one with few lines.
    """
    guards = forecast_policy().guards
    return guards.largest * max(1.0, guards.largest_among / len(index.now))
