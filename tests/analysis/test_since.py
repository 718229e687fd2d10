"""--since, --index all and --ticker."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from fund import Fund
from python_calamine import CalamineWorkbook
from support import SAMPLE, flat, manifest, near, read, snapshot, warned, write

import capctl
from capctl import InputError
from capctl.analysis.since import Chance, Score, Shift, score, shifts

ARCHIVE = {"archive": SAMPLE / "archive"}


@pytest.mark.parametrize(("since", "day"), [("2025-05-30", "2025-05-30"), ("last", "2025-06-03")])
def test_the_earlier_figures_are_that_days_forecast(since, day):
    given = {**ARCHIVE, "fund_size": "9bn"}
    now, then = (
        capctl.rebalance("XLK", "next", **given, **more).set_index("ticker")
        for more in ({"since": since}, {"as_of": day})
    )
    assert now.columns[-1] == "earlier_weight"
    assert now.earlier_weight.to_dict() == then.weight.to_dict()
    now, then = (
        capctl.flows("XLK", "next", **given, **more).set_index("ticker")
        for more in ({"since": since}, {"as_of": day})
    )
    assert now.earlier_dollars.to_dict() == near(then.dollars.to_dict(), 0.5)


@pytest.mark.parametrize("stored", ["old.csv", "old.xlsx", "old.parquet", "old.json", "old/"])
def test_a_stored_proforma_gives_what_its_day_gives(cli, stored):
    line = f"rebalance --index XLK,XLE --date next --fund-size 9bn --archive {SAMPLE / 'archive'}"
    cli(f"{line} --as-of 2025-05-30 --out {stored}")
    cli(f"{line} --since 2025-05-30 --flows a.csv --out p.csv")
    shown = cli(f"{line} --since {stored} --flows b.csv --out {stored}").stdout
    assert "What changed since the stored forecast of 2025-05-30" in shown
    assert read("a.csv").equals(read("b.csv"))


def test_a_stored_ticker_may_be_spelled_another_way():
    stored = capctl.rebalance("SPX", "2025-03", snapshot([1, 3], ticker=["brk-b", "B"]))
    now = capctl.rebalance("SPX", "2025-03", snapshot([2, 1], ticker=["BRK.B", "B"]), since=stored)
    assert now.set_index("ticker").earlier_weight.to_dict() == {"BRK.B": 0.25, "B": 0.75}


def test_the_scorecard_worked_by_hand(cli):
    write("now.csv", snapshot([25] * 4))
    # The changes are +4, +1, -2 and -3 points in the end, and +2, -1, 0 and -1 as forecast.
    write("early.csv", snapshot([27, 24, 25, 24], date="2025-03-03"))
    write("final.csv", snapshot([29, 26, 23, 22], date="2025-03-12"))
    line = "rebalance --index SPX --date 2025-03 --current now.csv --fund-size 1bn --snapshot"
    cli(f"{line} early.csv --out early/")
    shown = flat(cli(f"{line} final.csv --since early/ --report n.html --report n.xlsx").stdout)
    said = "had 20% of the final dollars, and the right side in 2 of the 4 largest trades"
    assert "Scorecard against the stored forecast of 2025-03-03" in shown
    assert "From a sale to a purchase: B." in shown
    sheet = CalamineWorkbook.from_path("n.xlsx").get_sheet_by_name("Since").to_python()
    for text in (shown, Path("n.html").read_text(encoding="utf-8").split("<hr>")[0], str(sheet)):
        assert said in text
    record = json.loads(cli(f"{line} final.csv --since early/ --json").stdout)
    assert record["scorecard"] == {"share": near(0.2), "right_side": 2, "largest": 4}
    assert ["B", "", -1e7, 1e7, 2e7, "new counts"] in sheet


def test_the_scorecards_largest_trades_are_sales_as_well_as_purchases():
    # Five large sales are foreseen, and 25 small purchases are all taken for sales.
    final = pd.Series([-10.0] * 5 + [2.0] * 25)
    forecast = pd.Series([-10.0] * 5 + [-1.0] * 25)
    assert score(forecast, final) == Score(share=1 - 75 / 100, right_side=5, largest=20)


def test_chances_are_matched_by_the_trade_that_tells_them_apart():
    def day(chance, drift=0.0):
        cut = Chance(1 - chance, {"A": 0.21 + drift, "B": 0.045}, {"A": -0.01, "B": -0.01})
        swapped = Chance(chance, {"A": 0.045, "B": 0.22}, {"A": -0.175 - drift, "B": 0.165})
        return sorted(
            (each for each in (cut, swapped) if each.chance), key=lambda each: -each.chance
        )

    assert shifts(day(0.9), day(0.4, 0.02)) == [Shift("B", 0.22, 0.9, 0.4)]
    # It is the less likely outcome that is told, as under "What could flip".
    assert shifts(day(0.6), day(0.8)) == [Shift("A", 0.21, near(0.4), near(0.2))]
    assert shifts(day(0.4), day(1)) == [Shift("B", 0.22, 0.4, 1.0)]
    assert shifts(day(0.4), day(0.38, 0.02)) == []


def test_the_folder_of_proformas_need_not_exist_on_the_first_morning(cli):
    line = (
        f"rebalance --index XLE --date next --odds --archive {SAMPLE / 'archive'} --since out/ "
        "--out out/"
    )
    assert "nothing to compare with" in cli(f"{line} --as-of 2025-05-20").stderr
    assert re.search(r"The chance that .* of XLE went from \d+% to \d+%", flat(cli(line).stdout))


def test_the_earlier_days_doubts_are_not_todays():
    fund = Fund(kinds=())
    fund.change(0, "2025-06-02", "2025-06-02", price=3)
    assert warned(capctl.rebalance("XLK", "next", archive=fund.table, as_of="2025-06-02"))
    assert not warned(
        capctl.rebalance("XLK", "next", archive=fund.table, as_of="2025-06-05", since="2025-06-02")
    )


@pytest.mark.parametrize(
    ("since", "said"),
    [
        ("2025-06-04", "must be before 2025-06-04"),
        ("2019-01-02", "that day's forecast cannot be made"),
        ("2025-13-01", "is not a day"),
        ("nowhere.csv", "nowhere.csv"),
        (SAMPLE / "funds/XLK_holdings.csv", "cannot be the earlier pro-forma"),
        (SAMPLE / "current/sample_XLE_2025-03_proforma.csv", "has no pro-forma of XLK"),
    ],
)
def test_a_since_that_cannot_serve(since, said):
    with pytest.raises(InputError, match=said):
        capctl.rebalance("XLK", "next", since=since, **ARCHIVE)


def test_all_is_every_index_whose_members_the_inputs_tell():
    table = capctl.rebalance("all", "next", **ARCHIVE, strict=True)
    ids = set(table["index"])
    assert {"SPX", "RSP", "XLK", "XLK-20", "SPSDTUP", "TOPC"} < ids
    assert not ids & {"MID", "OEX", "SPR", "SPTMI", "PSCT", "XBI", "NDX", "IYW"}
    assert {"MID", "PSCT", "XBI"} < set(capctl.rebalance("all", "2025-03")["index"])
    one = capctl.rebalance("XLK", "next", **ARCHIVE)
    pd.testing.assert_frame_equal(table[table["index"] == "XLK"].reset_index(drop=True), one)


def test_all_names_what_it_leaves_out_and_hides_no_bad_input(cli):
    write("s.csv", snapshot([1] * 40, sector=["Energy"] * 30 + ["Financials"] * 10))
    done = cli("rebalance --index all --date 2025-03 --snapshot s.csv --json")
    assert "XLE" in {each["index"] for each in json.loads(done.stdout)}
    assert "cannot be run on these inputs" in done.stderr
    cli("rebalance --index all --index XLF --date 2025-03 --snapshot s.csv", code=3)
    write("bad.csv", "ticker,price,shares\nA,x,1\n")
    assert (
        "bad.csv" in cli("rebalance --index all --date 2025-03 --snapshot bad.csv", code=2).stderr
    )


def test_ticker_follows_a_stock_and_leaves_the_files_whole(cli):
    line = (
        f"rebalance --index all --date next --archive {SAMPLE / 'archive'} --fund-size 1tn --out "
        "p.csv"
    )
    shown = cli(f"{line} --ticker orcl --flows f.csv --report n.html").stdout
    lines = read("p.csv")
    holders = set(lines[lines.ticker == "ORCL"]["index"])
    assert len(holders) > 4
    assert set(re.findall(r"(?m)^([A-Z0-9-]+) +(?:\d+\.\d+%|-) +\d", shown)) == holders
    total = read("f.csv").set_index("ticker").dollars["ORCL"]
    side, size = re.search(r"In total, the funds (\w+) \$([\d.]+)bn", flat(shown)).groups()
    assert float(size) * (1e9 if side == "buy" else -1e9) == pytest.approx(total, rel=0.005)
    assert "AAPL" not in shown
    assert "In total, the funds" in Path("n.html").read_text(encoding="utf-8").split("<hr>")[0]
    assert "Did you mean ORCL" in cli(f"{line} --ticker ORLC", code=2).stderr


def test_the_morning_after_a_rebalance_points_to_the_scorecard(cli):
    Fund(kinds=()).write()
    done = cli("rebalance --index XLK --date next --archive ivv --as-of 2025-06-20 --since last")
    assert "add --date 2025-06 --since 2025-06-11" in done.stderr
    assert "What changed" not in done.stdout


def test_a_second_run_on_one_morning_is_not_set_against_itself(cli):
    line = f"rebalance --index XLK --date next --archive {SAMPLE / 'archive'} --out out/"
    cli(f"{line} --as-of 2025-05-30")
    cli(f"{line} --as-of 2025-06-02 --method select-sector-2023")
    assert "since the stored forecast of 2025-05-30" in cli(f"{line} --since out/").stdout
    assert "since the forecast of 2025-06-03" in cli(f"{line} --since out/").stdout
    assert (
        "since the forecast of 2025-05-19" in cli(f"{line} --since out/ --as-of 2025-05-20").stdout
    )


def test_one_index_run_again_does_not_spoil_the_mornings_comparison(cli):
    line = f"rebalance --date next --archive {SAMPLE / 'archive'} --out out/ --since out/ --index"
    cli(f"{line} XLK,XLE --as-of 2025-06-03")
    cli(f"{line} XLK")
    assert "What changed since the forecast of 2025-06-03\n" in cli(f"{line} XLK,XLE").stdout


def test_a_second_run_on_other_inputs_shows_what_they_changed(cli):
    line = f"rebalance --index XLK --date next --archive {SAMPLE / 'archive'} --out out/"
    cli(line)
    shown = cli(f"{line} --since out/ --delete ORCL").stdout
    assert "since the stored forecast of 2025-06-04" in shown


def test_a_stored_forecast_goes_by_its_own_day_after_the_reference_date(cli):
    Fund(kinds=()).write()
    line = "rebalance --index XLK --date next --archive ivv --out out/ --since out/ --as-of"
    cli(f"{line} 2025-06-16")
    assert "since the stored forecast of 2025-06-16" in cli(f"{line} 2025-06-17").stdout


def test_the_other_outputs_in_the_folder_are_no_inputs(cli):
    line = (
        f"rebalance --index XLK --date next --archive {SAMPLE / 'archive'} --fund-size 9bn "
        "--since out/ --out out/ --trades out/ --flows out/flows.csv --report out/note.xlsx"
    )
    cli(f"{line} --as-of 2025-06-03")
    assert "since the stored forecast of 2025-06-03" in cli(line).stdout
    earlier = [
        each
        for each in manifest("out/flows.csv")["inputs"]
        if Path(each["file"]).parent.name == "out"
    ]
    assert [Path(each["file"]).name for each in earlier] == ["sample_XLK_2025-06_proforma.csv"]


def test_a_real_input_in_that_folder_is_still_safe(cli):
    write("out/s.csv", snapshot([1, 3], date="2025-03-03"))
    line = "rebalance --index SPX --date 2025-03 --snapshot out/s.csv --since out/ --out out/s.csv"
    assert "is an input of this run" in cli(line, code=2).stderr


def test_weights_are_not_passed_off_as_trades_or_scored(cli):
    write("early.csv", snapshot([1, 3], date="2025-03-03"))
    write("final.csv", snapshot([1, 1], date="2025-03-12"))
    write("undated.csv", snapshot([1, 1]))
    line = "rebalance --index SPX --date 2025-03 --snapshot"
    cli(f"{line} early.csv --out e.csv")
    shown = flat(cli(f"{line} final.csv --since e.csv").stdout)
    assert "Scorecard" not in shown
    assert "A SPX 25.00% 50.00% +25.00" in shown
    assert "no closes of that day" in cli(f"{line} undated.csv --since 2025-03-03", code=2).stderr


def test_an_index_with_no_earlier_result_leaves_the_others_their_dollars():
    given = {**ARCHIVE, "date": "next", "fund_size": "9bn"}
    stored = capctl.rebalance("XLK", as_of="2025-05-30", **given)
    flows = capctl.flows(["XLK", "XLE"], since=stored, **given)
    assert flows.earlier_dollars.isna().tolist() == (flows.XLE != 0).tolist()


def test_all_is_only_for_the_built_in_rules_of_this_quarter(cli):
    Fund(start="2024-03-01", end="2024-06-03", kinds=()).write()
    table = capctl.rebalance("all", "next", archive="ivv")
    assert set(table.effective_date) == {"2024-06-21"}
    write("own.toml", cli("indices XLK --export").stdout)
    assert "--index all" in cli("rebalance --index all --date next --rules own.toml", code=2).stderr
    assert "--index all" in cli("compare --index all --date next --method method-1", code=2).stderr
    assert "NDX" in cli("dates --index all --date 2025-03").stdout
