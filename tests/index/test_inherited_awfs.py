"""Before 2018, Select Sector kept its AWFs, so a result that lacks them is provisional."""

import pytest
from fund import Fund
from support import closes, near, percents, read, snapshot, tickers, warned, write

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


def test_a_history_that_opens_without_awfs_is_provisional(cli):
    write("s.csv", snapshot(SIZES, date="2016-04-01"))
    write("p.csv", closes(tickers(27), "2016-04-01", "2016-10-31").reset_index())
    done = cli("history --index XLK --snapshot s.csv --prices p.csv --proformas h.csv")
    assert "[no-awfs]" in done.stderr
    assert set(read("h.csv").status) == {"provisional"}


@pytest.mark.parametrize("month", ["2016-06", "2016-09"])
def test_an_archive_does_not_show_inherited_awfs(month):
    archive = Fund(start="2016-03-01", end="2016-10-31", kinds=()).table
    table = capctl.rebalance("XLK", month, archive=archive)
    assert "[no-awfs]" in warned(table)
    assert set(table.status) == {"provisional"}
