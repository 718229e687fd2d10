"""Announcements, trades across funds, causes, odds and scenarios."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fund import Fund
from support import (
    SAMPLE,
    actions,
    closes,
    flat,
    manifest,
    near,
    percents,
    read,
    snapshot,
    tickers,
    warned,
    write,
)

import capctl
from capctl import InputError

MARCH = "rebalance --date 2025-03 --snapshot s.csv"
TECH, ENERGY = "Information Technology", "Energy"


def fund_file(sizes, **columns):
    """A fund that holds a hundredth of each company."""
    lines = snapshot(sizes, **columns).drop(columns="company")
    return lines.assign(shares=lines.shares / 100, asset_class="Equity")


def test_with_no_current_weights_nothing_is_called_a_change_or_a_trade(cli):
    write("s.csv", snapshot([30, *[2] * 35]))
    line = f"{MARCH} --index XLK --fund-size 90bn"
    done = cli(f"{line} --report r.html")
    for shown in (done.stdout, Path("r.html").read_text(encoding="utf-8").split("</style>")[1]):
        assert [word for word in ("Change", "urnover", "Trade", "Buys") if word in shown] == []
    assert "no current weights for XLK" in flat(done.stderr)
    record = json.loads(cli(f"{line} --json").stdout)
    assert (record["trades"], record["turnover_from"]) == ([], "uncapped")
    for flag in ("--trades", "--flows"):
        assert "needs current weights" in cli(f"{line} {flag} t.csv", code=2).stderr


def test_a_forecast_says_so_with_the_day_of_its_prices(cli):
    write("s.csv", fund_file([1] * 30, date="2025-03-03"))
    write("now.csv", snapshot([2, *[1] * 29]))
    done = cli(f"{MARCH} --index XLK --current now.csv --fund-size 1bn --out p.csv --trades t.csv")
    assert flat(done.stdout).count("at the closes of 2025-03-03") == 2
    assert "the shares and FMCs from s.csv are not" in " ".join(manifest("p.csv")["notes"])
    for name in ("p.csv", "t.csv"):
        assert read(name)[["price_date", "status"]].drop_duplicates().to_numpy().tolist() == [
            ["2025-03-03", "forecast"]
        ]


def test_an_undated_file_is_no_final_result_for_a_day_to_come():
    table = capctl.rebalance("XLK", "next", snapshot([1] * 30))
    assert table.status[0] == "forecast"
    assert pd.Timestamp(table.price_date[0]) <= pd.Timestamp.today()


def test_a_triggers_distance_is_from_the_weights_that_it_tests(cli):
    write("s.csv", snapshot([22, 20, 18, *[1] * 40]))
    shown = flat(cli(f"{MARCH} --index XLK").stdout)
    assert "Largest company 24.00% 22.00% 2.00 under 16.50%" in shown
    assert "Companies above 4.8% 50.00% 60.00% 10.00 over 45.00%" in shown


def test_headroom_counts_a_cap_that_lets_go():
    # D would get 55% x 3.5 / 40 = 4.81%. It is let go when 55 x / (36.5 + x) is 4.5.
    table = capctl.headroom("XLK", "2025-03", snapshot([22, 20, 18, 3.5, *[0.5] * 73]), top=4)
    flip = table.query("ticker == 'D' and direction == 'fall'").iloc[0]
    assert flip.move == near(4.5 * 36.5 / 50.5 / 3.5 - 1, 1e-6)
    assert flip.changes.startswith("D no longer held")


def test_an_announcement_by_fmc_on_a_funds_file(cli):
    write("s.csv", fund_file([50, 30, 20]))
    line = f"{MARCH} --index SPX --add NEW=20bn --delete C --out p.csv"
    assert "--scale A=" in cli(line, code=2).stderr
    cli(f"{line} --scale A=50bn")
    table = read("p.csv").set_index("ticker")
    assert table.weight.to_dict() == near({"A": 0.5, "B": 0.3, "NEW": 0.2})
    assert float(table.fmc["B"]) == near(30e9, 1)
    assert (manifest("p.csv")["add"], manifest("p.csv")["delete"]) == ({"NEW": 2e10}, ["C"])


def test_an_addition_needs_its_sector_only_where_the_index_does_not_tell():
    lines = snapshot([1] * 60, sector=[TECH, ENERGY] * 30)
    assert "NEW" in set(capctl.rebalance("XLE", "2025-03", lines, add={"NEW": "1bn"}).ticker)
    with pytest.raises(InputError, match="give its sector too"):
        capctl.rebalance(["XLE", "XLK"], "2025-03", lines, add={"NEW": "1bn"})
    table = capctl.rebalance(["XLE", "XLK"], "2025-03", lines, add={"NEW": "1bn,Energy"})
    assert table.query("ticker == 'NEW'")[["index", "weight"]].to_numpy().tolist() == [
        ["XLE", near(1 / 31)]
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delete": "Q"}, "no input has it"),
        ({"add": {"A": "1bn"}}, "member already"),
        ({"add": {"Q": 24}}, "Add a unit"),
        ({"scale": {"Q": "1bn"}}, "does not hold it"),
    ],
)
def test_an_announcement_that_cannot_be_right(options, message):
    with pytest.raises(InputError, match=message):
        capctl.rebalance("SPX", "2025-03", snapshot([50, 30, 20]), **options)


def test_an_announcement_that_the_archive_shows_too_counts_once():
    fund = Fund(kinds=())
    fund.add(0, "2025-06-20", count=0.37, price=1.1)
    ticker, *_, count, price = fund.files["2025-06-30"][0]
    told = {"add": {"KID": "30bn"}, "scale": {ticker: count * price * 100}}
    for day in ("2025-06-06", "2025-06-30"):
        table = capctl.rebalance("XLK", "2025-06", archive=fund.table, as_of=day, **told)
        assert table.query("ticker == 'KID'").fmc.tolist() == pytest.approx([30e9])


def test_flows_are_netted_by_stock_and_funds_are_matched_by_what_they_hold(cli):
    write("s.csv", snapshot([50, 30, 20], adv=[1e7, 2e7, 4e7]))
    write("one.csv", "ticker,weight\nA,0.3\nB,0.35\nC,0.35\n")
    write("two.csv", "ticker,weight\nA,0.55\nB,0.25\nC,0.2\n")
    sizes = "--fund-size RSP=3bn --fund-size 1bn --flows f.csv"
    done = cli(f"{MARCH} --index SPX --index RSP --current one.csv --current two.csv {sizes}")
    assert "one.csv to RSP and two.csv to SPX" in flat(done.stderr)
    table = read("f.csv")
    assert list(table) == ["ticker", "name", "dollars", "shares", "days_of_volume", "RSP", "SPX"]
    assert table.drop(columns="name").to_numpy().tolist() == [
        ["A", 5e7, 5e5, 5, 1e8, -5e7],
        ["C", -5e7, -5e5, 1.25, -5e7, 0],
        ["B", 0, 0, 0, -5e7, 5e7],
    ]


def test_a_sector_funds_file_goes_to_its_own_sector_alone():
    current = [SAMPLE / "funds/XLK_holdings.csv"]
    table = capctl.rebalance("select-sector", "2025-06", data=SAMPLE, current=current)
    assert set(table.dropna(subset="current_weight")["index"]) == {"XLK"}
    with pytest.raises(InputError, match="does not hold the members"):
        capctl.rebalance(["XLE", "XLF"], "2025-06", data=SAMPLE, current=current)


def test_a_size_for_an_index_that_is_not_in_the_run():
    with pytest.raises(InputError, match="Did you mean XLK"):
        capctl.trades("XLK", "2025-03", fund_size={"XKL": "1bn"})


def test_causes_worked_by_hand():
    # At the last rebalance A closed at 80. D leaves, NEW joins, and B doubles.
    sizes = [20, 10, 10, 10, *[5] * 10]
    before = capctl.rebalance("SPX", "2024-12", snapshot(sizes, price=[80, *[100] * 13]))
    now = snapshot([20, 20, 10, 10, *[5] * 10]).replace(
        {"ticker": {"D": "NEW"}, "company": {"D": "NEW"}}
    )
    table = capctl.attribution("SPX", "2025-03", now, current=before).set_index("ticker")
    b = table.loc["B"]
    assert (b.membership, b.share_updates, b.capping) == near(
        (1 / 9 * 10 / 11 - 0.1, 2 / 11 - 1 / 9 * 10 / 11, 0)
    )
    assert (table.membership["NEW"], table.membership["D"]) == near((1 / 11, -0.1))
    assert table.drift["A"] == near(0.2 - 16 / 96)


def test_causes_add_up_and_capping_is_what_the_rules_do():
    table = capctl.attribution("select-sector", "2025-06", archive=SAMPLE / "archive")
    parts = table.membership + table.share_updates + table.capping
    assert parts.tolist() == near(table.change.tolist(), 1e-14)
    moved = table.groupby("index").capping.agg(lambda each: each.abs().max())
    assert (moved["XLK"] > 1e-3, moved["XLV"] < 1e-6) == (True, True)
    # Nothing but prices moved XLK since March.
    march = (
        capctl.rebalance("XLK", "2025-03", archive=SAMPLE / "archive").set_index("ticker").weight
    )
    own = table[table["index"] == "XLK"].set_index("ticker")
    assert (own.current_weight - own.drift)["AAPL"] == near(march["AAPL"], 1e-4)


def test_a_split_is_no_share_update():
    before = capctl.rebalance("SPX", "2024-12", snapshot([50, 30, 20]))
    now = snapshot([100, 30, 20], price=[50, 100, 100])
    split = actions(("2025-02-03", "A", "split", 2))
    table = capctl.attribution("SPX", "2025-03", now, current=before, actions=split)
    assert np.abs(table[["change", "share_updates", "capping", "drift"]].to_numpy()).max() < 1e-12


def swinging(size=0.1):
    """Only A moves: up and down by turns, to close at 100 a session before the reference date."""
    prices = closes(tickers(36), "2025-01-10", "2025-03-11")
    prices.iloc[-2::-2, 0] = 100 * np.exp(-size)
    return prices


def test_odds_worked_by_hand():
    lines = snapshot([23, *[2.2] * 35], date="2025-03-11")
    table = capctl.rebalance("XLK", "2025-03", lines, prices=swinging(), odds=True)
    fallen = 23 * np.exp(-0.1)
    # A rise takes it past the trigger, so that it is cut to 23%.
    assert (table.weight_low[0], table.weight_high[0]) == near((fallen / (fallen + 77), 0.23))
    (flip,) = table.attrs["results"][0]["odds"]["flips"]
    assert "A now capped at 23%" in flip["flip"]
    assert flip["chance"] == near(0.5, 0.06)


def test_odds_are_seeded_and_leave_the_forecast_as_it_is(cli):
    options = {"archive": Fund(2).table, "as_of": "2025-05-30"}
    one, two = (capctl.rebalance("XLK", "next", odds=True, **options) for _ in range(2))
    assert one.equals(two)
    assert one.iloc[:, :-2].equals(capctl.rebalance("XLK", "next", **options))
    assert (one.weight_low < one.weight_high).mean() > 0.8
    shown = flat(
        cli("rebalance --index XLK --date next --odds --archive", SAMPLE / "archive").stdout
    )
    assert "5 sessions to the reference date" in shown
    assert "the usual error in share counts" in shown


def test_odds_need_a_past_unless_no_session_is_left():
    with pytest.raises(InputError, match="the closes of 21 sessions"):
        capctl.rebalance("XLK", "2025-03", snapshot([1] * 30, date="2025-03-03"), odds=True)
    table = capctl.rebalance("XLK", "2025-03", snapshot([1] * 30), odds=True)
    assert table.weight_low.tolist() == table.weight_high.tolist() == table.weight.tolist()


def test_a_shock_is_shown_against_the_base(cli):
    write("s.csv", snapshot([20, *[2] * 40]))
    shown = flat(cli(f"{MARCH} --index XLK --shock A=+50% --out p.csv").stdout)
    assert "A 20.00% 23.00% +3.00" in shown
    assert "With the shock, A now capped at 23%" in shown
    assert percents(read("p.csv"), "base_weight")[0] == near(20)


def test_a_shock_of_5_means_500_percent():
    assert "which means +500%" in warned(capctl.rebalance("XLK", "2025-03", shock={"AAPL": 5}))
    assert warned(capctl.rebalance("XLK", "2025-03", shock={"AAPL": 0.05})) == ""


def test_current_holdings_from_after_the_rebalance_draw_a_warning():
    late = fund_file([1] * 30, date="2025-04-01")
    assert "had been made" in warned(
        capctl.rebalance("XLK", "2025-03", snapshot([1] * 30), current=late)
    )


def test_a_suspected_split_is_judged_against_what_the_rule_would_hold():
    # An equal-weight fund holds the same dollars of each. A has split ten for one since.
    sizes = [40, 20, 10, 5, *[2] * 26]
    held = fund_file([1] * 30, date="2025-02-03")
    now = snapshot([400, *sizes[1:]], price=[10, *[100] * 29])
    said = warned(capctl.rebalance("RSP", "2025-03", now, current=held))
    assert "split" in said
    assert [name for name in "ABCD" if f"{name}'s share count" in said] == ["A"]


def test_an_announcement_that_the_archive_contradicts_makes_a_scenario():
    fund = Fund(kinds=())
    table = capctl.rebalance("XLK", "2025-06", archive=fund.table, delete=fund.stocks[0].ticker)
    assert table.status[0] == "scenario"
    assert "does not show that change" in warned(table)


def test_a_wrong_unit_in_an_announcement_is_noticed():
    lines = fund_file([5] * 20)
    with pytest.raises(InputError, match="Check the unit"):
        capctl.rebalance("SPX", "2025-03", lines, scale={"A": "5m"})
    table = capctl.rebalance("SPX", "2025-03", lines, scale={"A": "5bn"}, add={"NEW": "2tn"})
    assert "would be the largest" in warned(table)


def test_undated_holdings_of_other_members_than_the_archives_draw_a_warning():
    fund = Fund(kinds=())
    held = pd.DataFrame(
        [(row[0], row[4]) for row in fund.files["2025-06-30"][::3]], columns=["ticker", "shares"]
    )
    assert warned(capctl.rebalance("XLK", "next", archive=fund.table, current=held)) == ""
    assert "another quarter" in warned(
        capctl.rebalance("XLK", "next", archive=fund.table, current=held[1:])
    )


def test_odds_take_no_unlisted_split_for_a_return():
    lines, prices = snapshot([2] * 36, date="2025-03-11"), swinging(0)
    prices.loc[:"2025-02-03", "B"] *= 10
    table = capctl.rebalance("XLK", "2025-03", lines, prices=prices, odds=True)
    assert table.weight_low.tolist() == near(table.weight_high.tolist())
    assert "seem to split: B" in " ".join(table.attrs["notes"])


def test_the_note_says_what_a_flip_would_do(cli):
    # The group is 49.5%. If A rises it passes 50%, and all three are scaled to 45%.
    write("s.csv", snapshot([17.5, 16, 16, *[50.5 / 33] * 33], date="2025-03-11"))
    swinging().to_csv("p.csv")
    for flag in ("--odds", ""):
        line = f"{MARCH} --index XLK --prices p.csv {flag} --report n.html --report n.xlsx"
        shown = flat(cli(line).stdout)
        # 17.5 x 1.057 is 18.5, which takes the group to 50.5 of 101.
        cause = "If A gains 5.7% on the rest of the index by Wednesday, A gets "
        assert cause in Path("n.html").read_text(encoding="utf-8")
        assert (cause in shown) == bool(flag)


def test_two_funds_on_one_index_add_up():
    given = {"current": snapshot([1, 1]), "fund_size": {"SPY": "6bn", "IVV": "4bn", "*": "1bn"}}
    table = capctl.trades("SPX", "2025-03", snapshot([3, 1]), **given)
    assert table.set_index("ticker").value.to_dict() == {"A": 2.5e9, "B": -2.5e9}
