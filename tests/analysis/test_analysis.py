"""verify, compare, headroom and trades."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import ROOT, actions, flat, near, percents, read, snapshot, warned, write

import capctl


@pytest.fixture
def proforma():
    table = capctl.rebalance("SPX", "2025-03", snapshot([50, 30, 20]))
    write("ours.csv", table)
    return table


@pytest.mark.parametrize(
    ("gap", "flags", "code"),
    [(0.01, "", 0), (0.011, "", 1), (0.011, "--tolerance 0.02", 0), (0, "--tolerance 0", 0)],
)
def test_a_golden_pro_forma_is_held_to_the_tolerance(cli, proforma, gap, flags, code):
    write("golden.csv", proforma.assign(weight=proforma.weight + np.array([gap, -gap, 0]) / 100))
    assert (
        f"largest gap is {gap:.4f} points"
        in cli(f"verify ours.csv golden.csv {flags}", code=code).stdout
    )


def test_a_funds_share_counts_are_valued_at_the_pro_formas_prices(proforma):
    fund = pd.DataFrame(
        {"Symbol": list("ABC"), "Quantity": [500, 301, 199], "Price": [130, 90, 80]}
    )
    table = capctl.verify(proforma, fund)
    assert table.set_index("ticker").gap.to_dict() == near({"A": 0, "B": -0.1, "C": 0.1})
    assert not table.attrs["passed"]


def test_an_official_file_is_read_by_its_index_shares(proforma):
    rows = "".join(
        f"500\t20250324\t{t}\t77\t{n * 2}\t0.5\t1\t{n}\t0.33\n"
        for t, n in zip("ABC", (50, 30, 20), strict=True)
    )
    header = (
        "INDEX CODE\tEFFECTIVE DATE\tTICKER\tLOCAL PRICE\tSHARES OUTSTANDING\t"
        "IWF\tAWF\tINDEX SHARES\tINDEX WEIGHT\n"
    )
    assert capctl.verify(
        proforma, write("x.SDC", f"{header}{rows}LINE COUNT:\t3\n"), tolerance=0
    ).attrs["passed"]


def test_a_later_split_is_pointed_out_and_can_be_undone(proforma):
    fund = pd.DataFrame({"ticker": list("ABC"), "shares": [500, 30, 20], "price": [10, 100, 100]})
    assert "factor of 10" in warned(capctl.verify(proforma, fund))
    table = capctl.verify(proforma, fund, actions=actions(("2025-04-01", "A", "split", 10)))
    assert (table.attrs["passed"], warned(table)) == (True, "")


def test_lines_on_one_side_fail_unless_common(cli, proforma):
    write("fund.csv", "ticker,shares\nA,50\nB,30\nZ,1\n")
    shown = flat(cli("verify ours.csv fund.csv", code=1).stdout)
    assert "only in the pro-forma" in shown
    assert "On one side only: C and Z" in shown
    assert "and ignored: C and Z" in flat(cli("verify ours.csv fund.csv --common").stdout)
    assert (
        "in common"
        in cli("verify ours.csv --common", write("none.csv", "ticker,shares\nZ,1"), code=2).stderr
    )


def test_rounding_coarser_than_the_tolerance_is_pointed_out(cli, proforma):
    write("fund.csv", "ticker,weight\nA,50.1%\nB,29.9%\nC,20.0%\n")
    assert "rounds its weights to 0.1 points" in cli("verify ours.csv fund.csv", code=1).stderr
    assert "rounds" not in cli("verify ours.csv fund.csv --tolerance 0.1").stderr


def test_folders_are_compared_file_by_file(cli):
    cli("rebalance --index XLK --index XLE --date 2025-03 --out a/")
    cli("rebalance --index XLK --index XLE --date 2025-03 --out b/ --format parquet")
    assert "2 of 2 comparisons passed" in cli("verify a b --tolerance 0").stdout
    cli("rebalance --index XLU --date 2025-03 --out a/")
    assert "XLU_2025-03_proforma.csv has no match in b" in cli("verify a b", code=1).stdout
    cli("verify a b --common")
    shutil.rmtree("b")
    write("b/notes.md", "")
    assert "nothing was compared" in cli("verify a b --common", code=2).stderr


def test_files_of_several_indices_are_compared_by_index(cli):
    cli("rebalance --index XLK --index XLE --date 2025-03 --out two.csv")
    cli("rebalance --index XLK --date 2025-03 --out one.csv")
    assert "XLE is not in one.csv" in cli("verify two.csv one.csv", code=1).stdout
    fund = ROOT / "sample_data/funds/XLK_holdings.csv"
    assert "--index" in cli("verify two.csv", fund, code=2).stderr
    assert json.loads(cli("verify two.csv --index ixt --json", fund).stdout)["passed"]


GOLDEN = sorted((ROOT / "tests/golden").glob("*.csv"))


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: path.stem)
def test_golden_pro_formas_still_verify_and_still_open(cli, path):
    """These guard against change. They also stand for what users have stored."""
    index, month, method = path.stem.split("_")[1:4]
    # Two names have been given to a corrected rule since these were stored.
    method = {"method-1": "method-1-literal", "daily-35-20": "daily-35-20-shared"}.get(
        method, method
    )
    line = f"rebalance --index {index} --date {month} --method {method}"
    # Its built-in rule has been corrected, and the rulebook that was exported keeps its meaning.
    if index == "ITB":
        line += f" --rules {shutil.copy(path.with_name('ITB.toml'), '.')}"
    cli(f"{line} --out new.csv")
    cli("verify new.csv --tolerance 1e-9", path)
    assert (
        json.loads(cli(f"{line} --data", ROOT / "sample_data", "--json", "--current", path).stdout)[
            "turnover"
        ]
        < 1e-9
    )


def test_compare_sets_two_methods_side_by_side():
    lines = snapshot([30, 18, *[13] * 4])
    table = capctl.compare("SPX", "2025-03", lines, method=["float-cap", "capped-20"])
    assert percents(table, "weight_a") == near([30, 18, *[13] * 4])
    assert percents(table, "change") == near([-11, 1, *[2.5] * 4])
    assert table.attrs["results"][0]["turnover"] == near(0.11)
    assert table.equals(capctl.compare("SPX", "2025-03", lines, method="capped-20"))


def test_compare_takes_rulebooks_and_shocks(cli):
    for name, cap in (("a", 0.5), ("b", 0.4)):
        write(
            f"{name}.toml",
            f'[[weighting]]\nname = "own"\nsteps = [{{ step = "company-cap", cap = {cap} }}]',
        )
    write("s.csv", snapshot([40, 30, 30]))
    shown = cli(
        "compare --index SPX --date 2025-03 --snapshot s.csv --rules a.toml "
        "--rules b.toml --shock A=+100%"
    ).stdout
    assert "A: own (a.toml)" in shown
    assert "from A to B: 10.00%" in shown
    assert "two of --method" in cli("compare --index SPX --date 2025-03", code=2).stderr


def test_compare_gives_a_family_a_row_per_index(cli):
    shown = cli("compare --index dow-jones-specialty --date 2025-03 --method method-2").stdout
    assert sum(line.startswith("I") and line.endswith("%") for line in shown.splitlines()) == 11


def test_headroom_by_hand():
    # A reaches 19% when it is 19 / 81 of the other 85.
    table = capctl.headroom("XLK-20", "2025-03", snapshot([15, *[8.5] * 10]), top=1)
    assert table.direction.tolist() == ["rise", "fall"]
    assert table.move[0] == near(0.19 * 85 / 0.81 / 15 - 1, 1e-8)
    assert table.changes.tolist() == ["A now capped at 19%", "nothing within reach"]


def test_headroom_says_where_nothing_lies_within_reach(cli):
    assert (
        "Nothing within reach of a 50% rise: AAPL"
        in cli("headroom --index RSP --date 2025-03 --top 1").stdout
    )


def test_on_the_sample_apple_swaps_with_nvidia():
    table = capctl.headroom("XLK", "2024-06", top=3).query(
        "ticker == 'AAPL' and direction == 'rise'"
    )
    assert table.move.item() == near(21.6 / 20.4 - 1, 1e-5)


def outcome(index, method, lines, shock):
    """What was decided, read off the pro-forma alone."""
    try:
        table = capctl.rebalance(index, "2025-03", lines, method=method, shock=shock).set_index(
            "ticker"
        )
    except capctl.InfeasibleError:
        return None
    steps = table.attrs["results"][0]["steps"]
    bound = table.rule[table.rule != ""].sort_index()
    # The sentences name the group and who is cut. Less their figures, they are the decisions.
    words = {
        word.strip("(),.;:")
        for step in steps
        for word in step["text"].split()
        if word[:1] in "(ABCDEFGHT"
    }
    lists = [
        sorted(s["text"].partition("(")[2].partition(")")[0].replace(" and", ",").split(", "))
        for s in steps
    ]
    partial = (table.weight[bound.index[bound == "group-cut"]] > 0.045 + 1e-12).tolist()
    tests_passed = steps[0]["text"].count("within")
    exponents = [step.get("exponent") for step in steps]
    return bound.to_dict(), partial, words, lists, exponents, tests_passed


@pytest.mark.parametrize(
    "method", ["select-sector-2023", "select-sector-2024", "daily-35-20", "method-2"]
)
@settings(max_examples=6)
@given(leaders=st.lists(st.integers(40, 260), min_size=3, max_size=5, unique=True))
@example(leaders=[49, 152, 204])
def test_each_move_flips_the_outcome_just_past_it_and_not_just_before(method, leaders):
    lines = snapshot([*(size / 10 + 0.013 for size in leaders), *[1.1] * 40])
    now = outcome("XLK", method, lines, None)
    for flip in (
        capctl.headroom("XLK", "2025-03", lines, method=method, top=3).dropna().itertuples()
    ):
        nudge = np.sign(flip.move) * 1e-6
        assert outcome("XLK", method, lines, {flip.ticker: flip.move + nudge}) != now
        for short in (flip.move - nudge, flip.move / 2):
            assert outcome("XLK", method, lines, {flip.ticker: short}) == now


def test_trades(cli):
    write("s.csv", snapshot([50, 30, 20], adv=[1e7, None, 4e8]))
    write("now.csv", "ticker,shares,price\nA,6,100\nB,3,100\nOLD,2,50\n")
    line = "rebalance --index SPX --date 2025-03 --snapshot s.csv --current now.csv --fund-size 1bn"
    assert "Buys $200,000,000 and sells $200,000,000" in cli(f"{line} --trades t.csv").stdout
    assert read("t.csv")[
        ["ticker", "side", "value", "shares", "days_of_volume"]
    ].to_numpy().tolist() == [
        ["C", "buy", 2e8, 2e6, "0.5"],
        ["A", "sell", -1e8, -1e6, "10.0"],
        ["OLD", "sell", -1e8, -2e6, ""],
    ]


def test_buys_equal_sells_to_the_cent(cli):
    result = cli("rebalance --index XLK --date 2025-03 --fund-size 70.123456bn --json")
    trades = json.loads(result.stdout)["trades"]
    assert len(trades) == 48
    assert sum(round(trade["value"] * 100) for trade in trades) == 0
