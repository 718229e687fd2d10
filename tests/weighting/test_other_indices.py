"""Nasdaq-100, Russell and S&P's smaller capped indices, on cases worked by hand."""

import pytest
from support import flat, near, percents, snapshot, weights, write

import capctl


def test_three_percent_cap():
    assert weights([10, 2.9, *[2.1775] * 40], "TOPC", "2025-06") == near([3, 3, *[2.35] * 40])


def test_top_20_lets_the_group_total_48():
    assert weights([20, 18, 12, *[2.5] * 20], "TOPT") == near([20, 18, 10, *[2.6] * 20])


def test_software_caps_at_8_5_and_then_cuts_the_smallest():
    # Six at 8.5 make 51. The sixth goes to 4.5, which leaves 42.5.
    result = weights([15, 14, 13, 12, 11, 10, *[1] * 25], "IGV")
    assert result == near([*[8.5] * 5, 4.5, *[53 / 25] * 25])


def test_russell_stops_at_the_company_cap_if_the_group_is_within_45():
    assert weights([60, 4, *[1] * 36], "IYW") == near([22.5, 7.75, *[77.5 / 40] * 36])


def test_russell_raises_the_top_from_a_flat_cap_and_blends_the_rest():
    # The flat cap holds five at 4.5, and takes 25.5, 15.5 and 5.5 from the top three.
    top = [4.5 + 31.5 * taken / 46.5 for taken in (25.5, 15.5, 5.5)]
    flat_share = 4.5 / 86.5
    blend = (4.5 / 55 - 4 / 40) / (flat_share - 4 / 40)
    fifth = 55 * (3 / 40 + blend * (flat_share - 3 / 40))
    result = weights([30, 20, 10, 4, 3, *[1] * 33], "IYW")
    assert result == near([*top, 4.5, fifth, *[(50.5 - fifth) / 33] * 33])


def test_russell_with_a_top_company_that_is_small_uncapped():
    # 65.5, 1.5 and -1.5 become 67, 3 and 0. A stops at 22.5, and B takes the rest.
    assert weights([70, 6, 3, *[1] * 21], "IYE") == near([22.5, 18, 4.5, *[55 / 21] * 21])


def test_russell_needs_23_companies_for_its_flat_cap():
    with pytest.raises(capctl.InfeasibleError, match="at least 23"):
        weights([20, 20, 20, *[2] * 19], "IYE")


def test_nasdaq_caps_at_20_and_scales_the_group_to_40():
    # Under the cap they are 20, 20 and 12.
    result = weights([30, 20, 10, *[1] * 40], "QQQ")
    assert result == near([20 / 1.3, 20 / 1.3, 12 / 1.3, *[1.5] * 40])


def test_nasdaq_lets_no_other_company_pass_the_smallest_of_the_group():
    smallest = 5 * 40 / 49
    result = weights([22, 22, 5, 4.4, *[1.165] * 40], "NDX")
    assert result[2:] == near([smallest, smallest, *[(60 - smallest) / 40] * 40])


def test_nasdaq_limits_the_five_largest_only_in_december():
    sizes = [14, 10, 8, 4, 4, *[2] * 30]
    assert weights(sizes, "NDX", "2024-09") == near(sizes)
    scaled = [size * 38.5 / 40 for size in sizes[:5]]
    assert weights(sizes, "NDX", "2024-12") == near([*scaled, *[2.05] * 30])


@pytest.mark.parametrize(("when", "first"), [("2025-09", 10 / 0.9), ("2025-12", 14)])
def test_nasdaq_keeps_the_current_awfs_except_in_december(when, first):
    result = weights([20, *[2] * 40], "NDX", when, columns={"awf": [0.5, *[1] * 40]})
    assert result[0] == near(first)


def two_classes():
    lines = snapshot([16, 4, *[2] * 40])
    lines.loc[1, "company"] = "A"
    return lines


def test_a_cap_by_line_gives_each_class_its_own_awf_which_march_keeps():
    december = capctl.rebalance("NDX", "2024-12", two_classes())
    expected = [14, 4 * 86 / 84, *[2 * 86 / 84] * 40]
    assert percents(december) == near(expected)
    assert december.awf[:2].tolist() == near([14 / 16, 86 / 84])
    assert december.rule[:2].tolist() == ["line-cap", ""]
    march = capctl.rebalance("NDX", "2025-03", two_classes(), current=december)
    assert percents(march) == near(expected)


def test_steps_are_repeated_when_those_by_line_break_a_company_limit():
    # Holding A to 14 lifts six companies past 4.5, and the group to 51.9.
    lifted = [14, 8 * 86 / 78, *[4.4 * 86 / 78] * 6]
    result = weights([22, 8, *[4.4] * 6, *[1.09] * 40], "NDX", "2024-12")
    assert result == near([*(each * 40 / sum(lifted) for each in lifted), *[1.5] * 40])


def test_steps_that_never_agree_are_given_up():
    steps = """
        { step = "company-cap", cap = 0.4 },
        { step = "company-cap", by = "line", cap = 0.25 },
        { step = "repeat", rounds = 3 },
    """
    rules = write("own.toml", f'[[weighting]]\nname = "x"\nsteps = [{steps}]')
    # Four lines must have 25 each, and two of them are one company.
    lines = snapshot([10, 10, 60, 20], company=["A", "A", "C", "D"])
    with pytest.raises(capctl.InfeasibleError, match="3 times still leaves largest company 50"):
        capctl.rebalance("SPX", "2025-03", lines, rules=rules)


def test_steps_by_line_are_explained_and_have_headroom(cli):
    write("s.csv", two_classes())
    shown = flat(cli("rebalance --index NDX --date 2024-12 --snapshot s.csv --explain").stdout)
    assert "hold every line to 14%. The excess is shared pro rata. Held to 14%: A." in shown
    assert "largest line 15.00% 16.00% 1.00 over 14.00%" in shown.lower()
    table = capctl.headroom("NDX", "2024-12", "s.csv", top=1)
    # 16x / (80 + 20x) is 15% at x = 12 / 13.
    assert table.move[table.direction == "fall"].tolist() == near([-1 / 13], 1e-6)
