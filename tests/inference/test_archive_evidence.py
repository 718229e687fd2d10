"""Events that another explanation competes with, and events between files that are far apart."""

import random

import pytest
from fund import Fund
from support import actions, near

import capctl

EVE, DAY, NEXT = "2025-04-14", "2025-04-15", "2025-04-16"
EFFECTIVE, FIRST_OPEN = "2025-03-21", "2025-03-24"


def quiet(start="2025-04-01", end="2025-04-30"):
    """Rows 0, 3, 6 and so on share a sector."""
    return Fund(start=start, end=end, kinds=(), size=60)


def found(fund, **options):
    """Each event as (date, ticker, action), with a ? after a doubtful action."""
    table = capctl.events(fund.table, **options)
    return [
        (row.date, row.ticker, row.action + ("?" if row.doubtful else ""))
        for row in table.itertuples()
    ]


def first(fund, kind):
    return capctl.events(fund.table).query("action == @kind").iloc[0]


def hold_still(fund, row):
    fund.files[DAY][row][4] = fund.files[EVE][row][4]


def last_level(fund, **options):
    return capctl.history("SPX", archive=fund.table, **options).levels.level.iloc[-1]


@pytest.mark.parametrize("ratio", [1, 1 / 3, 1 / 25])
def test_a_stub_names_its_parent_and_its_ratio_though_another_stock_fell_further(ratio):
    fund = quiet()
    hold_still(fund, 0)
    fund.add(0, DAY, count=ratio / 100, price=0.055 / ratio)
    parent = fund.change(0, DAY, price=0.945)
    fund.change(3, DAY, price=0.86)
    assert found(fund) == [(DAY, parent, "spinoff"), (NEXT, "KID", "delete")]
    assert first(fund, "spinoff").value == near(ratio)


def test_a_stub_beside_a_reverse_split():
    fund = quiet()
    parent = fund.change(0, DAY, count=0.5, price=2 * 0.7)
    fund.add(0, DAY, count=0.01, price=0.3 / 0.7)
    assert found(fund) == [
        (DAY, parent, "split"),
        (DAY, parent, "spinoff"),
        (NEXT, "KID", "delete"),
    ]
    assert (first(fund, "split").value, first(fund, "spinoff").value) == (0.5, 1)


def test_a_child_with_a_name_like_its_parents_is_no_rename_on_the_day_of_a_reverse_split():
    fund = quiet()
    parent = fund.change(0, DAY, count=0.5)
    fund.add(0, DAY)
    fund.change(60, DAY, name=fund.files[DAY][0][1].replace("INC", "AEROSPACE"))
    assert found(fund) == [(DAY, parent, "split"), (DAY, parent, "spinoff")]


def test_a_ticker_that_passes_to_the_child_shows_a_rename_and_a_spin_off():
    fund = quiet()
    ticker, name = fund.files[DAY][0][:2]
    fund.add(0, DAY, price=0.8, ticker="NEW")
    fund.change(60, DAY, name=name)
    fund.change(0, DAY, count=0.25, price=0.8, name="OFFSHOOT CO")
    assert found(fund) == [(DAY, ticker, "rename"), (DAY, "NEW", "spinoff")]
    assert first(fund, "spinoff").child == ticker


def test_a_spin_off_that_the_user_gives_takes_the_close_of_a_scrap():
    fund = quiet()
    fund.add(0, DAY, count=1e-5, price=0.02)
    parent = fund.change(0, DAY, price=0.98)
    assert found(fund) == []
    own = actions((DAY, parent, "spinoff", 1, {"child": "KID"}))
    levels = capctl.history("SPX", archive=fund.table, actions=own).levels
    assert levels.level.tolist() == pytest.approx(fund.levels, rel=1e-6)


def test_a_spin_off_into_a_member_is_from_the_faller_of_its_own_sector():
    fund = quiet()
    worth = [row[4] * row[5] for row in fund.files[DAY]]
    parent, other = (
        min(range(at, 60, 3), key=lambda row: abs(worth[row] / worth[0] - 2)) for at in (3, 1)
    )
    fund.change(0, DAY, count=1.5)
    ticker = fund.change(parent, DAY, price=1 - 0.5 * worth[0] / worth[parent])
    fund.change(other, DAY, price=1 - 0.5 * worth[0] / worth[other])
    assert found(fund) == [(DAY, ticker, "spinoff?")]


def test_new_shares_and_another_sectors_fall_in_the_same_week_are_no_spin_off():
    fund = quiet()
    worth = [row[4] * row[5] for row in fund.files[DAY]]
    ticker = fund.change(0, DAY, count=1 + 0.12 * worth[1] / worth[0])
    fund.change(1, DAY, price=0.88)
    fund.keep(fund.days[::5])
    assert [event[1:] for event in found(fund)] == [(ticker, "shares")]


def around_a_missing_effective_date():
    fund = quiet("2025-03-10", "2025-04-04")
    return fund, [day for day in fund.days if day not in (EFFECTIVE, FIRST_OPEN)]


def test_a_joiner_after_a_missing_effective_date_is_no_spin_off():
    fund, days = around_a_missing_effective_date()
    fund.add(0, EFFECTIVE, count=0.168, price=0.6)
    fund.change(0, EFFECTIVE, price=0.92)
    fund.keep(days)
    assert found(fund) == [(FIRST_OPEN, "KID", "add?")]


@pytest.mark.parametrize(
    "event", [{"count": 4, "price": 0.25}, {"ticker": "NEW"}], ids=["split", "rename"]
)
def test_an_update_in_a_gap_comes_before_the_split_or_the_rename_in_it(event):
    fund, days = around_a_missing_effective_date()
    fund.change(0, EFFECTIVE, count=0.99)
    fund.change(0, "2025-03-25", **event)
    whole = capctl.rebalance("SPX", "2025-06", archive=fund.table)
    fund.keep(days)
    thinned = capctl.rebalance("SPX", "2025-06", archive=fund.table)
    assert thinned.weight.tolist() == pytest.approx(whole.weight.tolist(), rel=1e-4)
    assert found(fund)[0][::2] == (FIRST_OPEN, "shares")


def test_a_split_is_found_between_month_ends():
    fund = quiet("2025-01-31", "2025-04-30")
    ticker = fund.change(0, "2025-03-12", count=1.5, price=1 / 1.5)
    fund.keep(["2025-01-31", "2025-02-28", "2025-03-31", "2025-04-30"])
    assert found(fund) == [("2025-03-31", ticker, "split")]
    assert "between 2025-02-28 and 2025-03-31" in first(fund, "split").evidence


def test_a_stock_that_one_month_end_lacks_is_not_carried_through_it():
    fund = quiet("2025-03-31", "2025-05-30")
    ticker = fund.files["2025-04-30"][0][0]
    fund.drop(0, "2025-04-30", "2025-04-30")
    fund.keep(["2025-03-31", "2025-04-30", "2025-05-30"])
    assert found(fund) == [("2025-05-01", ticker, "delete?"), ("2025-06-02", ticker, "add")]


@pytest.mark.parametrize("count", [0.5, 0.97, 1.03, 2, 100])
def test_a_count_that_the_next_file_takes_back_is_mended(count):
    fund = quiet()
    fund.change(0, DAY, DAY, count=count)
    assert found(fund) == []


@pytest.mark.parametrize(("counted", "priced"), [(EVE, DAY), (NEXT, DAY)])
def test_a_split_that_is_booked_over_two_files_is_dated_by_its_price(counted, priced):
    fund = quiet()
    fund.change(0, counted, count=3)
    ticker = fund.change(0, priced, price=1 / 3)
    assert found(fund) == [(DAY, ticker, "split")]


def test_a_large_change_of_count_is_doubtful_until_another_file_bears_it_out():
    fund = quiet()
    ticker = fund.change(0, DAY, count=1.31)
    assert found(fund, as_of=DAY) == [(NEXT, ticker, "shares?")]
    assert found(fund, as_of=NEXT) == [(NEXT, ticker, "shares")]


def test_a_stock_that_only_the_newest_file_lacks_is_doubtful_unless_it_is_replaced():
    fund = quiet()
    ticker = fund.files[DAY][0][0]
    fund.drop(0, DAY)
    assert found(fund, as_of=DAY) == [(NEXT, ticker, "delete?")]
    fund.add(1, DAY, count=0.77, price=1.3)
    assert found(fund, as_of=DAY) == [(NEXT, ticker, "delete"), (NEXT, "KID", "add")]


@pytest.mark.parametrize(
    ("start", "as_of", "sector", "action"),
    [
        ("2025-04-08", "2025-04-15", "Information Technology", "move?"),
        ("2025-04-08", "2025-04-23", "Utilities", "move?"),
        ("2025-04-08", "2025-05-09", "Utilities", "move"),
        # Real changes come at the turn of a month, or with a rebalance.
        ("2025-04-01", "2025-04-01", "Utilities", "move?"),
        ("2025-04-01", "2025-04-15", "Utilities", "move"),
        (FIRST_OPEN, FIRST_OPEN, "Utilities", "move?"),
    ],
)
def test_a_new_sector_is_believed_as_it_lasts(start, as_of, sector, action):
    fund = quiet("2025-03-03", "2025-05-09")
    ticker = fund.change(0, start, sector="Utilities")
    assert found(fund, as_of=as_of) == [(start, ticker, action)]
    move = capctl.events(fund.table, as_of=as_of).iloc[0]
    assert move.sector == sector
    assert ("Utilities" in move.evidence) == move.doubtful


def test_a_wrong_sector_that_is_put_right_after_three_weeks_was_a_slip():
    fund = quiet("2025-03-03", "2025-05-09")
    fund.change(0, "2025-04-01", "2025-04-22", sector="Utilities")
    assert found(fund) == []


def test_two_files_that_are_months_apart_settle_a_change_of_sector():
    fund = quiet("2025-03-12", "2025-06-04")
    ticker = fund.change(0, FIRST_OPEN, sector="Utilities")
    fund.keep(["2025-03-12", EFFECTIVE, "2025-03-28", "2025-06-04"])
    assert found(fund) == [(FIRST_OPEN, ticker, "move")]


@pytest.mark.parametrize("seed", range(12))
def test_a_thinned_archive_has_no_wrong_event_that_is_not_doubtful(seed):
    fund, chance = Fund(seed), random.Random(seed)
    kept = (0.7, 0.3, 0.1, 0.05)[seed % 4]
    fund.keep([fund.days[0], fund.days[-1], *(day for day in fund.days if chance.random() < kept)])
    table = capctl.events(fund.table)
    true = {event[1:]: event[0] for event in fund.events}
    # What follows from a doubtful event is covered by that doubt.
    doubts = table[table.doubtful]
    doubted = {*doubts.ticker, *doubts.child, *doubts.new_ticker}
    sure = table[~table.ticker.isin(doubted)]
    for row in sure.itertuples():
        ratio = row.value if row.action in ("split", "spinoff") else None
        assert (row.ticker, row.action, ratio) in true, row.evidence
        # Only the file that first shows it lies between its true date and the one that is given.
        start, end = sorted([row.date, true[row.ticker, row.action, ratio]])
        assert sum(start < day < end for day in fund.days) <= 1
    assert len(sure) > len(fund.events) / 2
