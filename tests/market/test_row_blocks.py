"""Long histories are worked on in blocks of rows, which must not show in any result."""

import numpy as np
import pytest
from support import actions, closes, near, snapshot, warned

import capctl
from capctl.market.closes import carried_forward, row_blocks
from capctl.market.dated import Dated


@pytest.mark.parametrize(("rows", "columns"), [(0, 5), (3, 0), (1000, 5040), (3, 1_000_000)])
def test_blocks_cover_every_row_once(rows, columns):
    covered = [row for block in row_blocks(rows, columns) for row in range(rows)[block]]
    assert covered == list(range(rows))


def test_daily_values_of_some_securities():
    dated = Dated(np.array([1.0, 2.0, 3.0]))
    dated.state(np.array([0, 1, 1, 2, 2]), np.array([15, 20, 99, 5, 25]), [4, 5, 6, 7, 8])
    moments = np.array([10, 20, 30])
    assert dated.daily(moments).tolist() == [[1, 4, 4], [2, 5, 5], [7, 7, 8]]
    assert dated.daily(moments, slice(1, 2)).tolist() == [[2, 5, 5]]
    assert dated.daily(moments[1:], slice(1, 9)).tolist() == [[5, 5], [7, 8]]


def test_a_close_carries_forward_within_its_own_row():
    nan = np.nan
    matrix = np.array([[1, nan, 2, nan], [nan, 3, nan, nan], [nan, nan, nan, 4]])
    expected = [[1, 1, 2, 2], [nan, 3, 3, 3], [nan, nan, nan, 4]]
    np.testing.assert_array_equal(carried_forward(matrix), expected)


@pytest.mark.parametrize("cells", [1, 8, 1000])
def test_a_history_is_the_same_for_any_size_of_block(monkeypatch, cells):
    monkeypatch.setattr("capctl.market.closes._BLOCK_CELLS", cells)
    start, end = "2025-01-06", "2025-01-10"
    prices = closes([*"ABC"], start, end, [("2025-01-07", "A", 110), (end, "C", 50)])
    # B's count doubles, from 30 to 60 of an index worth 105. C then loses 10 of the 135.
    doubled = actions(("2025-01-08", "B", "shares", 6e8))
    levels = capctl.history(
        "SPX", start, end, snapshot([50, 30, 20]), prices=prices, actions=doubled, base_level=100
    ).levels
    assert levels.level.tolist() == near([100, 105, 105, 105 * 125 / 135])
    assert "C moves -50% on 2025-01-10" in warned(levels)
