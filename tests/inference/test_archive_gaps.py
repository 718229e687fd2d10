"""An archive of a few files, months apart, warns only of what could change an index's weights."""

import pandas as pd
import pytest
from fund import Fund
from support import actions, warned

import capctl

REFERENCE, EFFECTIVE, SECONDARY = "2025-03-12", "2025-03-21", "2025-03-28"
IN_THE_GAP, EVE, NEWEST = "2025-04-15", "2025-05-29", "2025-05-30"
NEEDED = [REFERENCE, EFFECTIVE, SECONDARY, NEWEST]
# Rows 0, 3, 6 and so on are in XLK, and rows 1, 4, 7 and so on in XLE.
GIANT, PARENT, IN_ENERGY = 0, 3, 4


def market(end=NEWEST, *, capped=False):
    """Every stock is of one size, so that no index is capped unless XLK is given a giant."""
    fund = Fund(start=REFERENCE, end=end, kinds=(), size=120)
    worths = [count * price for *_, count, price in fund.files[REFERENCE]]
    for row, worth in enumerate(worths):
        fund.change(row, REFERENCE, count=1e9 / worth * (30 if capped and row == GIANT else 1))
    return fund


def forecast(fund, index="XLK", days=NEEDED, **options):
    fund.keep(days)
    return capctl.rebalance(index, "2025-06", archive=fund.table, **options)


def doubts(fund):
    return capctl.events(fund.table).query("doubtful")


def child_or_joiner(fund):
    """Add a line whose count is near a quarter of its parent's, and whose worth it lost."""
    fund.add(PARENT, IN_THE_GAP, count=0.2505, price=0.5)
    return fund.change(PARENT, IN_THE_GAP, price=0.88)


def split_or_issue(fund):
    return fund.change(PARENT, IN_THE_GAP, count=1.25, price=0.88)


def test_a_child_or_a_joiner_is_all_one_to_an_index_that_is_not_capped():
    fund = market()
    child_or_joiner(fund)
    assert not warned(forecast(fund))
    assert len(doubts(fund)) == 1


def test_a_child_or_a_joiner_is_in_doubt_where_the_parent_has_an_awf():
    fund = market(capped=True)
    parent = child_or_joiner(fund)
    assert "KID" in warned(forecast(fund))
    as_child, as_joiner = (
        forecast(fund, actions=actions(row)).set_index("ticker")
        for row in (
            (IN_THE_GAP, parent, "spinoff", 0.25, {"child": "KID"}),
            (NEWEST, "KID", "add", fund.files[NEWEST][-1][4], {"price": fund.files[NEWEST][-1][5]}),
        )
    )
    assert as_child.current_weight["KID"] > 1.2 * as_joiner.current_weight["KID"]


def test_a_parent_in_another_sector_hands_down_no_awf():
    fund = market(capped=True)
    fund.add(IN_ENERGY, IN_THE_GAP, count=0.2505, price=1.0)
    parent = fund.change(IN_ENERGY, IN_THE_GAP, price=0.75)
    fund.change(-1, IN_THE_GAP, sector="Information Technology")
    assert not warned(forecast(fund, ["XLK", "XLE"]))
    (doubt,) = doubts(fund).itertuples()
    assert parent in f"{doubt.ticker} {doubt.evidence}"


def test_a_split_or_an_issue_is_all_one_to_a_capped_index():
    fund = market(capped=True)
    ticker = split_or_issue(fund)
    quiet = forecast(fund)
    assert not warned(quiet)
    assert doubts(fund).ticker.tolist() == [ticker]
    as_split = forecast(fund, actions=actions((IN_THE_GAP, ticker, "split", 1.25)))
    for column in ("weight", "current_weight"):
        assert as_split[column].tolist() == pytest.approx(quiet[column].tolist(), rel=1e-4)


def test_a_split_or_an_issue_matters_to_an_equal_weight_index_and_to_a_level():
    fund = market()
    ticker = split_or_issue(fund)
    fund.keep(["2025-03-13", "2025-03-14", *NEEDED])
    assert ticker in warned(capctl.rebalance("RSP", "2025-06", archive=fund.table))
    assert ticker in warned(capctl.history("XLK", SECONDARY, archive=fund.table).levels)


def test_a_split_or_an_issue_matters_to_a_funds_own_holdings():
    fund = market()
    ticker = split_or_issue(fund)
    rows = [(SECONDARY, row[0], row[4] / 7, row[5]) for row in fund.files[SECONDARY][::3]]
    held = pd.DataFrame(rows, columns=["date", "ticker", "shares", "price"])
    assert ticker in warned(forecast(fund, current=held))


def test_a_split_or_an_issue_matters_after_the_day_of_the_closes():
    fund = market("2025-06-18")
    ticker = fund.change(PARENT, "2025-06-16", count=1.25, price=0.95)
    assert ticker in warned(forecast(fund, days=[*NEEDED, "2025-06-11", "2025-06-18"]))


def test_a_split_or_an_issue_moves_no_weight_so_it_is_only_recorded():
    fund = market()
    ticker = fund.change(PARENT, IN_THE_GAP, count=1.25, price=0.91)
    table = forecast(fund, days=fund.days)
    assert not warned(table)
    assert any(ticker in note and "too little" in note for note in table.attrs["notes"])


@pytest.mark.parametrize("change", [{"count": 1.58}, {"price": 0.55}])
def test_what_is_far_for_one_session_is_ordinary_for_two_months(change):
    fund = market()
    ticker = fund.change(PARENT, NEWEST, **change)
    assert ticker in warned(forecast(fund, days=[*NEEDED, EVE]))
    assert not warned(forecast(fund))


@pytest.mark.parametrize("change", [{"count": 2}, {"count": 7.3}, {"price": 0.1}, {"price": 100}])
def test_a_gross_slip_is_noticed_after_two_months(change):
    fund = market()
    ticker = fund.change(PARENT, NEWEST, **change)
    assert ticker in warned(forecast(fund))


def test_a_count_that_may_be_a_slip_is_said_though_it_may_also_be_a_split():
    fund = market()
    ticker = fund.change(PARENT, NEWEST, count=4 / 3, price=0.95)
    said = warned(forecast(fund, days=[*NEEDED, "2025-05-28"]))
    assert ticker in said
    assert "a split of 1.333 for 1, or a slip in the newest file" in said


@pytest.mark.parametrize(("crash", "said"), [("2025-05-27", False), ("2025-05-15", True)])
def test_a_stock_that_has_just_crashed_may_fall_as_far_again(crash, said):
    fund = market()
    fund.change(PARENT, crash, price=0.5)
    ticker = fund.change(PARENT, NEWEST, price=0.6)
    assert (ticker in warned(forecast(fund, days=fund.days))) == said


def test_a_stub_that_is_seen_only_after_a_gap_proves_nothing():
    fund = market()
    fund.add(PARENT, NEWEST, count=0.005, price=0.6)
    parent = fund.change(PARENT, NEWEST, price=0.7)
    assert doubts(fund).empty
    assert not warned(forecast(fund, days=[*NEEDED, "2025-05-27"]))
    assert doubts(fund).ticker.tolist() == [parent]


def test_a_new_sector_after_a_gap_is_said_as_a_move_and_is_settled_by_its_true_date():
    fund = market()
    ticker = fund.change(PARENT, "2025-05-01", sector="Energy")
    for index in ("XLK", "XLE"):
        said = warned(forecast(fund, index))
        assert f"{ticker} moves to Energy" in said
        assert f"only the file of {NEWEST} lists it under Energy" in said
    true = actions(("2025-05-01", ticker, "move", None, {"sector": "Energy"}))
    assert not warned(forecast(fund, ["XLK", "XLE"], actions=true))


def test_a_spin_off_after_a_missed_rebalance_hands_out_shares_for_the_updated_count():
    fund = market("2025-03-25")
    fund.change(PARENT, EFFECTIVE, count=0.99)
    fund.add(PARENT, "2025-03-24", count=0.5, price=0.5)
    parent = fund.change(PARENT, "2025-03-24", price=0.75)
    fund.keep(set(fund.days) - {EFFECTIVE})
    events = capctl.events(fund.table)
    assert list(zip(events.date, events.ticker, events.action, strict=True)) == [
        ("2025-03-24", parent, "shares"),
        ("2025-03-24", parent, "spinoff"),
    ]
