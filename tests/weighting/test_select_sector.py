"""Each Select Sector version on a case worked by hand. Sizes total 100, so they are percents."""

import pytest
from support import near, percents, snapshot, warned, weights

import capctl

# The group is A to D, at 60%. E lies between 4.5% and 4.8%; F and G are the largest receivers.
CROWDED = [22, 20, 12, 6, 4.6, 4.2, 3.7, *[2.5] * 11]
ONE_GIANT = [30, *[3] * 10, *[2] * 20]


def test_1998_shares_a_company_excess_in_equal_amounts():
    each = 7 / 30
    assert weights(ONE_GIANT, when="2010-03") == near([23, *[3 + each] * 10, *[2 + each] * 20])


def test_1998_repeats_for_a_company_lifted_past_23():
    # B would get 7/20 and pass 23, so it takes 0.1 and the other 19 share 6.9.
    sizes = [30, 22.9, *[47.1 / 19] * 19]
    assert weights(sizes, when="2010-03") == near([23, 23, *[54 / 19] * 19])


def test_1998_cuts_where_the_running_total_passes_50():
    # 22, 42, 54: C goes to 4.6, and its 7.4 is 0.37 for each of the twenty below 4.6.
    sizes = [22, 20, 12, 6, *[3] * 10, *[1] * 10]
    assert weights(sizes, when="2010-03") == near([22, 20, 4.6, 6, *[3.37] * 10, *[1.37] * 10])


def test_1998_keeps_current_awfs_that_meet_the_limits():
    table = capctl.rebalance("XLK", "2010-03", snapshot(ONE_GIANT, awf=[0.5, *[1] * 30]))
    assert percents(table)[:2] == near([15 / 0.85, 3 / 0.85])
    assert table.awf.tolist() == [0.5, *[1] * 30]
    assert table.attrs["results"][0]["turnover"] == near(0)


def test_1998_starts_again_from_fmc_when_current_awfs_breach():
    # With 0.9, A is 27 / 97 = 27.8%.
    result = weights(ONE_GIANT, when="2010-03", columns={"awf": [0.9, *[1] * 30]})
    assert result[:2] == near([23, 3 + 7 / 30])


def test_1998_warns_when_it_has_no_current_awfs():
    assert "taken as 1" in warned(capctl.rebalance("XLK", "2010-03", snapshot(ONE_GIANT)))


def test_2018_lets_receivers_rise_to_4_8_and_sets_back_those_that_pass():
    # D then C are cut. F would reach 4.2 x 44.4 / 35.4 = 5.27, so it is set to 4.5, and the
    # remaining 31.2 share 39.9.
    factor = 39.9 / 31.2
    expected = [22, 20, 4.5, 4.5, 4.6, 4.5, 3.7 * factor, *[2.5 * factor] * 11]
    assert 4.5 < expected[6] < 4.8
    assert weights(CROWDED, when="2021-03") == near(expected)


def test_2023_stops_receivers_at_4_5():
    expected = [22, 20, 4.5, 4.5, 4.6, 4.5, 4.5, *[35.4 / 11] * 11]
    assert weights(CROWDED, when="2023-06") == near(expected)


def test_2018_literal_cuts_by_running_total_and_again_if_a_receiver_joins():
    # C is cut, which lifts F to 5.09. The running total then passes 50 at F.
    factor = 38.4 / 31.2
    expected = [22, 20, 4.5, 6, 4.6, 4.5, 3.7 * factor, *[2.5 * factor] * 11]
    assert weights(CROWDED, method="select-sector-2018-literal") == near(expected)


def test_2024_caps_then_scales_the_group_then_shares_the_rest():
    # A is held to 23, so S = 58. D would be 3.88 and is floored. E comes down from 4.6.
    group = [23 * 45 / 58, 20 * 45 / 58, 10 * 45 / 58, 4.5]
    rest = (100 - sum(group) - 4.5) / 16
    table = capctl.rebalance("XLK", "2025-03", snapshot([30, 20, 10, 5, 4.6, *[1.9] * 16]))
    assert percents(table) == near([*group, 4.5, *[rest] * 16])
    assert table.rule.tolist()[:6] == [*["group-scale"] * 3, "group-floor", "outside-cap", ""]


def test_2024_gives_none_of_the_excess_to_a_group_within_50():
    assert weights([30, 10, *[3] * 20]) == near([23, 10, *[67 / 20] * 20])


def test_2024_leaves_every_awf_at_1_when_nothing_is_breached():
    table = capctl.rebalance("XLK", "2025-03", snapshot([23.5, 20, 4.7, *[2.59] * 20]))
    assert set(table.awf) == {1}
    assert set(table.rule) == {""}


@pytest.mark.parametrize("when", ["2010-03", "2021-03", "2023-06", "2025-03"])
def test_above_is_strict(when):
    at_the_limits = [24, 20, 6, 4.8, *[2.26] * 20]
    assert weights(at_the_limits, when=when) == near(at_the_limits)
    assert weights([24.001, 19.999, *at_the_limits[2:]], when=when)[0] < 23 + 1e-9


def test_ranks_go_by_fmc_and_not_by_capped_weight():
    # B and C tie at 23 once capped, and then A is the smallest.
    result = weights([6, 26, 28, *[2] * 20], when="2023-06")
    assert result[:3] == near([4.5, 23, 23])


def test_an_exact_tie_goes_by_company_key():
    assert weights([22, 16, 16, *[2.3] * 20], when="2023-06")[:3] == near([22, 16, 4.5])


def test_limits_apply_to_companies():
    lines = snapshot([18, 12, *[3.5] * 20])
    lines.loc[1, "company"] = "A"
    table = capctl.rebalance("XLK", "2025-03", lines)
    assert percents(table)[:2] == near([23 * 0.6, 23 * 0.4])
    assert table.awf[0] == table.awf[1] == near(23 / 30)


@pytest.mark.parametrize(
    ("last", "first", "old", "new"),
    [
        ("2017-12", "2018-03", "select-sector-1998", "select-sector-2018"),
        ("2022-12", "2023-03", "select-sector-2018", "select-sector-2023"),
        ("2024-06", "2024-09", "select-sector-2023", "select-sector-2024"),
    ],
)
def test_both_sides_of_each_change_of_rule(last, first, old, new):
    before, after = (capctl.rebalance("XLK", when, snapshot(CROWDED)) for when in (last, first))
    assert (before.method[0], after.method[0]) == (old, new)
    assert percents(before) == near(weights(CROWDED, method=old))
    assert percents(after) == near(weights(CROWDED, method=new))
    assert percents(before) != near(percents(after), 0.01)


@pytest.mark.parametrize(
    ("when", "uncapped", "capped"),
    [
        ("2024-03", [23.4, 19.3, 16.8, 4.5, 2.6, 2.3], [23.4, 19.3, 4.5, 4.5, 3.5, 3.1]),
        ("2024-06", [21.9, 21.6, 20.4, 5.0, 1.7, 1.6], [21.9, 21.6, 4.5, 4.5, 2.6, 2.4]),
        (
            "2025-03",
            [22.55, 19.71, 19.61, 6.30, 1.88, 1.69],
            [14.89, 13.01, 12.94, 4.50, 3.24, 2.91],
        ),
    ],
)
def test_published_technology_figures(when, uncapped, capped):
    """S&P's impact analysis of 2024-08-08 rounds to a tenth; the holdings of 2025, a hundredth."""
    sizes = [*uncapped, *[(100 - sum(uncapped)) / 60] * 60]
    assert weights(sizes, when=when)[:6] == near(capped, 0.015 if when == "2025-03" else 0.06)


def test_too_few_companies_is_infeasible_and_says_what_would_do():
    # 45% for the group leaves 55% for ten, who can hold 45%.
    with pytest.raises(capctl.InfeasibleError, match=r"10\.00% of .* 3 more small .* of 5\.50%"):
        weights([20, 20, 20, *[4] * 10])
