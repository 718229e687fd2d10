"""Spin-offs whose ratio a merger fixed, and a user's share count beside the fund's own."""

import pytest
from fund import Fund
from support import actions

import capctl

DAY = "2025-04-15"
# Rows 0 and 3 of the fund are in one sector.
PARENT, PARTNER = 0, 3
# The terms of a merger give a ratio that is no simple fraction.
RATIO = 0.2317


def fund_with_a_parent_that_falls(part):
    """The parent hands out `part` of its worth on DAY, as RATIO shares of a stock priced to fit."""
    fund = Fund(start="2025-04-01", end="2025-04-30", kinds=(), size=30)
    child_price = part * fund.files[DAY][PARENT][5] / RATIO
    fund.change(PARENT, DAY, price=1 - part)
    return fund, child_price


def assert_only_a_spin_off(fund, child):
    (event,) = capctl.events(fund.table).itertuples()
    parent = fund.files[DAY][PARENT][0]
    assert (event.date, event.ticker, event.action, event.child) == (DAY, parent, "spinoff", child)
    assert event.value == pytest.approx(RATIO, rel=1e-3)

    # Holders lost nothing, so the index moves that day as the fund's worth per unit does.
    levels = capctl.history("SPX", archive=fund.table).levels.level
    at = fund.days.index(DAY)
    before, after = (fund.files[day] for day in fund.days[at - 1 : at + 1])
    flow = after[1][4] / before[1][4]
    growth = worth(after) / flow / worth(before)
    assert levels.iloc[at] / levels.iloc[at - 1] == pytest.approx(growth, rel=1e-5)


def worth(rows):
    return sum(count * price for *_, count, price in rows)


def test_a_new_line_that_is_worth_what_its_parent_lost_is_a_spin_off_at_any_ratio():
    fund, child_price = fund_with_a_parent_that_falls(0.3)
    fund.add(PARENT, DAY, count=RATIO, price=child_price / fund.files[DAY][PARENT][5])
    assert_only_a_spin_off(fund, "KID")


def test_a_division_that_is_merged_into_another_member_is_a_spin_off_of_that_member():
    fund, child_price = fund_with_a_parent_that_falls(0.3)
    count, (*_, own_count, own_price) = fund.files[DAY][PARENT][4], fund.files[DAY][PARTNER]
    # The partner is made about the parent's size, so that its count rises by two fifths.
    first, resized = fund.days[0], count * RATIO / 0.4
    fund.change(PARTNER, first, count=resized / own_count, price=child_price / own_price)
    partner = fund.change(PARTNER, DAY, count=1.4)
    assert_only_a_spin_off(fund, partner)


def test_a_users_share_count_does_not_hide_a_change_that_the_fund_shows_days_later():
    fund = Fund(start="2025-04-01", end="2025-04-30", kinds=(), size=30)
    ticker = fund.change(0, "2025-04-10", count=1.06)
    fund.change(0, DAY, count=1.12)
    first, second = capctl.events(fund.table).value
    assert second / first == pytest.approx(1.12, rel=1e-4)

    own = actions(("2025-04-11", ticker, "shares", first))
    events = capctl.events(fund.table, actions=own)
    assert events.date.tolist() == ["2025-04-11", "2025-04-16"]
    assert events.value.iloc[-1] == pytest.approx(second)
