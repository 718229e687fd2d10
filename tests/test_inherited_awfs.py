"""Before 2018, Select Sector kept its AWFs, so a result that lacks them is provisional."""

import pytest
from support import near, percents, snapshot, warned

import capctl

SIZES = [22, *[3] * 26]


def rebalance(month, **columns):
    day = capctl.dates("XLK", month).reference_date[0]
    return capctl.rebalance("XLK", month, snapshot(SIZES, date=day, **columns))


@pytest.mark.parametrize(("month", "doubted"), [("2017-12", True), ("2018-03", False)])
def test_without_awfs_a_result_is_provisional_only_before_2018(month, doubted):
    table = rebalance(month)
    assert percents(table)[0] == near(22)
    assert set(table.status) == {"provisional" if doubted else ""}
    assert ("[no-awfs]" in warned(table)) == doubted


def test_given_awfs_are_kept_and_leave_no_doubt():
    table = rebalance("2017-12", awf=[0.5, *[1] * 26])
    assert percents(table)[0] == near(100 * 11 / 89)
    assert (set(table.status), warned(table)) == ({""}, "")
