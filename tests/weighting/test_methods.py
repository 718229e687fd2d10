"""The other methodologies, each on cases worked by hand."""

import pytest
from support import closes, near, percents, sessions, snapshot, tickers, warned, weights

import capctl

LIQUID = 1e12


def test_daily_25_20():
    # A 23 and B 19 leave 58 for the other 45: C is 11.6 and the group 53.6, so C is cut.
    result = weights([30, 25, 9, *[1.8] * 20], "SPSDTUP", "2024-12")
    assert result == near([23, 19, 4.5, *[53.5 / 20] * 20])


def test_daily_35_20_has_no_group_rule():
    assert weights([40, 25, 7, *[1.4] * 20], "SPSDTUP") == near([33, 19, 9.6, *[1.92] * 20])


def test_daily_35_20_keeps_the_largest_at_its_fmc_weight():
    sizes = [27, 25, *[4.8] * 10]
    assert weights(sizes, "SPSDTUP") == near([27, 19, *[5.4] * 10])
    shared = weights(sizes, "SPSDTUP", method="daily-35-20-shared")
    assert shared == near([27 * 81 / 75, 19, *[4.8 * 81 / 75] * 10])


def test_a_largest_company_that_shares_the_excess_stops_at_33():
    sizes = [32, 30, *[3.8] * 10]
    assert weights(sizes, "SPSDTUP", method="daily-35-20-shared") == near([33, 19, *[4.8] * 10])


def test_capped_20_repeats():
    # B would be 18 x 81 / 70 = 20.8.
    assert weights([30, 18, *[13] * 4], "XLK-20") == near([19, 19, *[15.5] * 4])


def test_method_1_lowers_by_the_overshoot():
    # T = 48, and C is the smallest.
    assert weights([20, 18, 10, *[2.6] * 20], "PSCT") == near([20, 18, 7, *[2.75] * 20])


def test_method_1_goes_on_up_the_ranking_and_stops_receivers():
    # T = 57: D goes to 4.5; T = 51: C goes to 4.5; T = 42. E stops at 4.5.
    result = weights([22, 20, 9, 6, 4.4, *[1.93] * 20], "PSCT")
    assert result == near([22, 20, 4.5, 4.5, 4.5, *[44.5 / 20] * 20])


@pytest.mark.parametrize(
    ("index", "when", "method", "literal"),
    [
        ("PSCT", "2017-12", None, True),
        ("PSCT", "2018-03", None, False),
        ("IHI", "2025-03", None, False),
        ("IHI", "2025-03", "method-1-literal", True),
    ],
)
def test_method_1_cuts_the_smallest_and_its_literal_reading_does_not(index, when, method, literal):
    # T = 52. Cutting D to 4.5 leaves 46, and C gives up 1. Read literally, the running total
    # passes 45 at C, which goes to 4.5 and leaves 44.
    result = weights([20, 18, 8, 6, *[2.4] * 20], index, when, method=method)
    assert result[:4] == near([20, 18, 4.5, 6] if literal else [20, 18, 7, 4.5])


def test_method_1_caps_companies_first():
    assert weights([40, *[3] * 20], "ITA") == near([22.5, *[77.5 / 20] * 20])


def test_method_2_takes_the_first_exponent_that_passes():
    # A / (A + 30) <= 25% needs 100^x <= 10, so x = 0.5, where A is exactly 25%.
    table = capctl.rebalance("ITA", "2018-12", snapshot([100, *[1] * 30]))
    assert percents(table) == near([25, *[2.5] * 30])
    assert table.attrs["results"][0]["steps"][0]["exponent"] == 0.5


def test_method_2_counts_companies_at_exactly_5():
    # Ten at 5% make 50%. One reduction takes them below 5%.
    table = capctl.rebalance("ITA", "2018-12", snapshot([*[5] * 10, *[2.5] * 20]))
    assert table.attrs["results"][0]["steps"][0]["exponent"] == 0.99
    with pytest.raises(capctl.InfeasibleError, match="even equal weights"):
        weights([5] * 20, "ITA", "2018-12")


def test_specialty_changes_method_in_2019():
    sizes = [100, *[1] * 30]
    assert weights(sizes, "ITA", "2018-12")[0] == near(25)
    assert weights(sizes, "ITA", "2019-03")[0] == near(22.5)


HOMES = ["Home Construction"] * 21 + ["Furnishings", "home improvement retailers"] * 10


def test_home_construction_holds_related_industries_to_35_through_later_steps():
    # Scaled to 65%, A is 32.5. Its excess of 10 may go only to the other builders.
    result = weights([25, *[1.25] * 20, *[2.5] * 20], "ITB", columns={"industry": HOMES})
    assert result == near([22.5, *[42.5 / 20] * 20, *[1.75] * 20])


def test_home_construction_limit_can_come_to_bind_only_after_an_excess():
    # They start at 30%, and pro rata would lift them to 38.75%.
    result = weights([40, *[1.5] * 40], "ITB", columns={"industry": HOMES})
    assert result == near([22.5, *[42.5 / 20] * 20, *[1.75] * 20])


def test_home_construction_under_method_2_tests_after_scaling():
    # With the related at 35%, A is 65 x 16^x / (16^x + 20), which is 25% or less from x = 0.91.
    table = capctl.rebalance("ITB", "2018-12", snapshot([16, *[1] * 20, *[3] * 20], industry=HOMES))
    assert table.attrs["results"][0]["steps"][1]["exponent"] == 0.91
    assert percents(table)[0] == near(65 * 16**0.91 / (16**0.91 + 20))
    assert sum(percents(table)[21:]) == near(35)


def test_home_construction_refuses_without_industries():
    with pytest.raises(capctl.InputError, match="`industry` column"):
        weights([1] * 41, "ITB")


def test_home_construction_warns_of_a_near_miss_in_an_industry_name():
    lines = snapshot([1] * 41, industry=[*HOMES[:-1], "Homebuilders"])
    assert "lines in Homebuilders are inside" in warned(capctl.rebalance("ITB", "2025-03", lines))


def test_equal_weight_is_by_company():
    lines = snapshot([30, 10, 5, 55], company=["A", "A", "C", "D"])
    assert percents(capctl.rebalance("RSP", "2025-03", lines)) == near(
        [25, 25 / 3, 100 / 3, 100 / 3]
    )


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        ("OEX", "A"),
        ("SPX", "AB"),
        ("MID", "C"),
        ("SML", "D"),
        ("SPLGMID", "ABC"),
        ("SPK", "CD"),
        ("SPR", "ABCD"),
        ("SPTMI", "ABCDE"),
        ("SPCMI", "CDE"),
    ],
)
def test_float_cap_parents(index, expected):
    lines = snapshot([50, 30, 10, 6, 4], parent=["SPX;OEX", "S&P 500", "400", "sml", ""])
    table = capctl.rebalance(index, "2025-03", lines)
    assert "".join(table.ticker) == expected
    assert set(table.awf) == {1}


def test_a_blank_or_absent_parent_is_reported():
    table = capctl.rebalance("SPX", "2025-03", snapshot([1, 2], parent=["SPX", ""]))
    assert "no parent for B" in warned(table)
    assert "taken as SML" in capctl.rebalance("SML", "2025-03", snapshot([1])).attrs["notes"][0]


def test_an_unknown_parent_is_refused():
    with pytest.raises(capctl.InputError, match='"Russell" is none of'):
        weights([1, 2], "SPX", columns={"parent": ["SPX", "Russell"]})


def industry(advs, when="2024-06", tpv="1bn", sizes=None, **columns):
    lines = snapshot(sizes or [100] * len(advs), adv=advs, **columns)
    return capctl.rebalance("XBI", when, lines, tpv=tpv)


def test_select_industry_2011_levels_under_liquidity():
    assert percents(industry([1e7, *[LIQUID] * 24], "2024-03")) == near([1, *[99 / 24] * 24])


def test_select_industry_2011_may_lift_a_stock_past_its_liquidity_cap():
    # The twenty would have 4.85 each. Their excess goes to the three at 1%.
    result = percents(industry([*[1e7] * 3, *[LIQUID] * 20], "2024-03"))
    assert result == near([*[10 / 3] * 3, *[4.5] * 20])


def test_select_industry_2011_with_22_stocks_has_no_caps():
    assert percents(industry([1, *[LIQUID] * 21], "2024-03")) == near([100 / 22] * 22)
    with pytest.raises(capctl.InfeasibleError):
        industry([LIQUID] * 21, "2024-03")


def test_select_industry_2024_has_liquidity_and_ownership_caps():
    # A: 3 x 5m / 1bn = 1.5%. B: 4.5% x 0.5bn / 1bn = 2.25%.
    table = industry([5e6, *[LIQUID] * 24], sizes=[100, 0.5, *[100] * 23])
    assert percents(table) == near([1.5, 2.25, *[96.25 / 23] * 23])
    assert table.rule.tolist()[-2:] == ["ownership-cap", "liquidity-cap"]


def test_the_ownership_cap_reads_review_fmc():
    table = industry([LIQUID] * 25, review_fmc=[4e8, *[None] * 24])
    assert percents(table)[0] == near(1.8)


@pytest.mark.parametrize(
    ("advs", "multiplier", "cap", "tpv"),
    [
        # 25 x 3 x 1.3% = 97.5%, and 100.75% at 3.1.
        ([1.3e7] * 25, 3.1, 0.045, 1e9),
        # 22 x 4.5% = 99%. The multiplier moves first, to no avail.
        ([LIQUID] * 22, 3.1, 0.046, 1e9),
        # 25 x 3.1 x 1.2% = 93%, and 103% once the TPV is 0.9bn.
        ([1.2e7] * 25, 3.1, 0.046, 0.9e9),
        ([LIQUID] * 21, 3.3, 0.048, 0.8e9),
    ],
)
def test_the_relaxation_ladder(advs, multiplier, cap, tpv):
    table = industry(advs)
    step = table.attrs["results"][0]["steps"][1]
    assert (step["multiplier"], step["cap"], step["tpv"]) == (multiplier, cap, tpv)
    assert ("the TPV from" in step["text"]) == (tpv != 1e9)
    assert ("single-stock cap from" in step["text"]) == (cap != 0.045)
    assert percents(table) == near([100 / len(advs)] * len(advs))


def test_fewer_than_21_cannot_be_weighted():
    with pytest.raises(capctl.InfeasibleError, match="at least 21"):
        industry([LIQUID] * 20)


def test_a_missing_tpv_or_adv_is_an_error():
    with pytest.raises(capctl.InputError, match="--tpv"):
        industry([LIQUID] * 25, tpv=None)
    with pytest.raises(capctl.InputError, match="none for B"):
        industry([LIQUID, None, *[LIQUID] * 23])
    with pytest.raises(capctl.InputError, match="Add a unit"):
        industry([LIQUID] * 25, tpv=12)


def test_adv_is_the_median_of_the_three_months_before():
    prices = closes(tickers(25), "2024-02-01", "2024-06-14").stack().rename("price")
    prices = prices.rename_axis(["date", "ticker"]).reset_index().assign(volume=1e9)
    window = sessions("2024-03-01", "2024-05-31")
    volumes = dict(zip(window, [*[1e4] * 31, *[5e4] * 2, *[9e9] * 31], strict=True))
    prices.loc[prices.ticker == "A", "volume"] = prices.date.map(volumes).fillna(9e9)
    table = capctl.rebalance("XBI", "2024-06", snapshot([100] * 25), prices=prices, tpv="1bn")
    assert percents(table)[0] == near(3 * 100 * 5e4 / 1e9 * 100)
    assert not warned(table)
