"""The forecast of share updates, on counts worked by hand."""

from datetime import date, timedelta

import numpy as np
import pytest
from support import near

from capctl.forecast.estimates import (
    Ground,
    IndexCounts,
    best_day,
    best_days,
    common_scale,
    count_error,
    forecast_updates,
    median_count,
)

NAN = np.nan
CUT = date(2025, 5, 21)


def forecast(current, earlier=NAN, *, now=100.0, after=100.0, before=100.0, weight=0.002):
    """Return the first line's update. Each other line is 100 shares of a company with 1,000."""

    def column(first, rest):
        return np.array([first, *[rest] * 499])

    counts = (column(each, 100.0) for each in (now, after, before))
    index = IndexCounts(*counts, column(weight, 0.002), np.arange(500))
    found = forecast_updates(index, column(current, 1000.0), column(earlier, NAN))
    assert not found.changes[1:].any()
    return round(found.changes[0], 9), found.grounds[0]


@pytest.mark.parametrize(
    ("month", "day"),
    [("2025-06", CUT), ("2026-06", date(2026, 5, 20)), ("2024-03", date(2024, 2, 14))],
)
def test_the_cut_off_is_thirty_days_before_the_third_friday(month, day):
    assert best_day(month) == day


def test_one_file_gives_the_gap_to_the_commonest_ratio():
    assert forecast(980) == (-0.02, Ground.GAP)
    assert forecast(1004) == (0.004, Ground.GAP)


@pytest.mark.parametrize("current", [1250, 1010, 850, 12_000, 1000.1, NAN])
def test_a_float_below_one_a_glitch_or_rounding_is_no_update(current):
    assert forecast(current)[0] == 0


def test_two_files_give_the_change_whatever_the_float():
    assert forecast(1225, 1250) == (-0.02, Ground.CHANGE)
    assert forecast(1300, 1250) == (0.04, Ground.CHANGE)
    assert forecast(1400, 1250)[0] == forecast(1000 / 0.99, 1250)[0] == 0


def test_of_two_estimates_the_less_surprising_is_taken():
    # This screener has always been 3% short, so the gap overstates a buyback of 1%.
    assert forecast(970 * 0.99, 970) == (-0.01, Ground.CHANGE)
    # Last quarter's count was a glitch.
    assert forecast(990, 1100) == (-0.01, Ground.GAP)


def test_where_the_files_tell_nothing_a_buyback_partly_recurs():
    for current, earlier in ((NAN, NAN), (1250, 1250), (15_000, 1250)):
        assert forecast(current, earlier, now=99, after=99) == (-0.006, Ground.LAST_UPDATE)
    assert forecast(NAN, now=101, after=101)[0] == forecast(NAN, now=90, after=90)[0] == 0


def test_a_count_that_the_index_has_moved_since_stands_still():
    assert forecast(1000, 1000, now=106)[0] == 0


def test_a_change_that_is_worth_too_much_is_not_believed():
    assert forecast(980, weight=0.039)[0] == -0.02
    assert forecast(980, weight=0.041)[0] == 0


def test_share_classes_share_their_companys_change_as_they_did_last_time():
    held = np.array([100.0, 100.0])
    index = IndexCounts(held, held, held / [0.98, 1], np.array([0.01, 0.01]), np.array([0, 0]))
    found = forecast_updates(index, np.full(2, 1970.0), np.full(2, 2000.0))
    assert found.changes.tolist() == near([-0.025, -0.005])


def test_the_scale_needs_enough_stocks_that_agree():
    assert common_scale(np.array([7.0] * 5 + [8, 9, 20, NAN])) == near(7)
    assert np.isnan(common_scale(np.array([7.0] * 4 + [8, 9])))
    assert np.isnan(common_scale(np.geomspace(1, 10, 500)))


def test_a_late_file_beats_an_early_one_and_a_far_one_is_not_used():
    def best(*offsets, **more):
        return [
            (day - CUT).days
            for day in best_days([CUT + timedelta(n) for n in offsets], CUT, **more)
        ]

    assert best(-12, 23) == [23]
    assert best(-5, 23) == [-5]
    assert best(-20) == [-20]
    assert best(-29, 63) == best(-20, last_quarter=True) == []
    assert best(0, 1) == [0]
    assert sorted(best(*range(-9, 9))) == [-2, -1, 0, 1, 2]


def test_a_median_over_days_beats_a_glitch():
    counts = np.array([[1200, 5, NAN, NAN], [100, NAN, 7, NAN], [101, 60, NAN, NAN]])
    np.testing.assert_array_equal(median_count(counts), [101, 5, 7, NAN])


def test_the_error_narrows_with_each_file_and_is_wider_in_september():
    widths = {
        month: [np.ptp(count_error(month, files)) for files in (0, 1, 2)]
        for month in ("2025-06", "2025-09")
    }
    assert all(each[0] > each[1] > each[2] > 0 for each in widths.values())
    assert min(widths["2025-09"]) > max(widths["2025-06"])
