"""The guards of the forecast of share updates. policies/share-forecast.toml explains each."""

from functools import cache
from pathlib import Path

import msgspec

from capctl.rulebook.loader import parse
from capctl.rulebook.model import Cited
from capctl.weighting.limits import Count, Fraction, Strict

Range = tuple[float, float]


class FileChoice(Strict, frozen=True):
    early_costs: float
    earliest: int
    earliest_last_quarter: int
    latest: int
    fullness: float
    median_of: Count
    median_days: int
    split_lag: int


class ScaleTest(Strict, frozen=True):
    band: Fraction
    near: Fraction
    least_part: Fraction
    least_stocks: Count


class UpdateGuards(Strict, frozen=True):
    gap: Range
    change: Range
    stale: Fraction
    moved: Fraction
    largest: Fraction
    largest_among: Count
    smallest: Fraction
    recurs: Fraction
    usual_buyback: Fraction


class WatchList(Strict, frozen=True):
    size: Count
    most_missing: Fraction
    # By parent index, a sentence on how well its list has done.
    record: dict[str, str]


class UnitTest(Strict, frozen=True):
    fewest: Count
    over_floats: float
    turnover: Range
    largest: Range
    float_glitch: float


class StaleCapsTest(Strict, frozen=True):
    band: Fraction
    sessions: Count
    times_sharper: float
    least: Fraction


class JoinerTest(Strict, frozen=True):
    disagree: Fraction
    glitch: float
    near_days: int
    oldest_days: int
    afloat: Range
    most_risen: float
    few_days: int
    times_largest: float


class UpdateError(Strict, frozen=True):
    start: float = msgspec.field(name="from")
    error: Range


class CountErrors(Strict, frozen=True):
    # Each has a range for no file, for one quarter's and for two.
    usual: tuple[Range, Range, Range]
    float_review: tuple[Range, Range, Range]
    updates: tuple[UpdateError, ...]
    # By where the joiner's size was looked up.
    joiner: dict[str, Range]


class ForecastPolicy(Cited, frozen=True, kw_only=True):
    best_days_before: int
    unchanged_members: str
    files: FileChoice
    scale: ScaleTest
    guards: UpdateGuards
    units: UnitTest
    stale_caps: StaleCapsTest
    joiners: JoinerTest
    watch: WatchList
    errors: CountErrors


@cache
def forecast_policy() -> ForecastPolicy:
    path = Path(__file__).parent / "policies" / "share-forecast.toml"
    return parse(path.read_text(encoding="utf-8"), ForecastPolicy, path.name)
