"""What an index holds of a stock after a distribution or a rights issue."""

import pytest
from support import actions, closes, near, percents, snapshot

import capctl


def test_shares_of_a_member_that_are_handed_out_all_join_its_float():
    # A's 500m shares each get 0.2 of B. B's float goes from 200m to 300m, at an IWF of 0.5.
    lines = snapshot([50, 40, 30], iwf=[1, 0.5, 1], date="2025-06-02")
    handed_out = actions(("2025-06-05", "A", "spinoff", 0.2, {"child": "B"}))
    prices = closes(list("ABC"), "2025-06-02", "2025-06-11", [("2025-06-05", "A", 80)])
    inputs = {"snapshot": lines, "prices": prices, "actions": handed_out}

    assert percents(capctl.rebalance("SPX", "2025-06", **inputs)) == near([40, 30, 30])


@pytest.mark.parametrize(("index", "value_of_a"), [("RSP", 50), ("SPX", 80)])
def test_a_rights_issue_changes_the_current_weight_unless_the_awf_offsets_it(index, value_of_a):
    # One new share at 60 for each at 100 leaves twice the shares at 80.
    march = capctl.rebalance(index, "2025-03", snapshot([50, 50]))
    rights = actions(("2025-05-01", "A", "rights", 1, {"price": 60}))
    prices = closes(list("AB"), "2025-03-12", "2025-06-11", [("2025-05-01", "A", 80)])
    june = snapshot([100, 50], price=[80, 100])

    table = capctl.rebalance(index, "2025-06", june, current=march, actions=rights, prices=prices)
    total = value_of_a + 50
    assert percents(table, "current_weight") == near([100 * value_of_a / total, 5000 / total])
