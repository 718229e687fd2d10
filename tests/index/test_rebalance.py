"""Membership, prices, actions and current weights, on the way to a pro-forma."""

from pathlib import Path

import pandas as pd
import pytest
from support import actions, closes, manifest, near, percents, read, snapshot, warned, write

import capctl

IT, TELECOM, MEDIA = (
    "Information Technology",
    "Telecommunication Services",
    "Communication Services",
)


def spx(lines=None, **inputs):
    return capctl.rebalance(
        "SPX", "2025-03", snapshot([50, 30, 20]) if lines is None else lines, **inputs
    )


def members(index, when, sectors, **inputs):
    lines = snapshot([1] * len(sectors), sector=sectors)
    return "".join(
        sorted(capctl.rebalance(index, when, lines, method="float-cap", **inputs).ticker)
    )


@pytest.mark.parametrize(
    ("index", "when", "expected"),
    [
        ("XLK", "2018-06", "AB"),
        ("XLK", "2018-09", "A"),
        ("XLC", "2018-06", "C"),
        ("XLF", "2016-06", "DE"),
        ("XLF", "2016-09", "D"),
        ("XLRE", "2015-12", "E"),
        ("PSCF", "2025-03", "DE"),
        ("PSCU", "2018-06", "BF"),
        ("PSCU", "2018-09", "CF"),
    ],
)
def test_members_go_by_the_sectors_of_that_date(index, when, expected):
    assert (
        members(index, when, [IT, TELECOM, MEDIA, "Financials", "Real Estate", "Utilities"])
        == expected
    )


def test_sector_50_is_whichever_the_date_makes_it():
    assert members("XLK", "2017-12", ["45", "50", "10"]) == "AB"
    assert members("XLC", "2025-03", ["45103010", "50203010", "10"]) == "B"
    assert members("XLC", "2025-03", ["Technology", "Telecom", "Energy"]) == "B"


def test_a_sector_that_cannot_be_told_is_an_error_and_not_a_dropped_line():
    with pytest.raises(capctl.InputError, match=r'(?s)B: sector "Infomation Tech".*C: no sector'):
        members("XLK", "2025-03", [IT, "Infomation Tech", ""])


def test_without_sectors_a_short_file_is_the_membership():
    table = capctl.rebalance("XLK", "2025-03", snapshot([1] * 200, sector="Software"))
    assert len(table) == 200
    assert "taken as XLK" in table.attrs["notes"][0]
    with pytest.raises(capctl.InputError, match="--members"):
        capctl.rebalance("XLK", "2025-03", snapshot([1] * 201))
    with pytest.raises(capctl.InputError, match="one index at a time"):
        capctl.rebalance("select-sector", "2025-03", snapshot([1] * 30))


@pytest.mark.parametrize("text", ["a\nC\n", "Symbol\nA\nC", "A,C", "name,ticker\nx,A\ny,C\n"])
def test_members_keeps_only_those_tickers(text):
    assert spx(members=write("members.txt", text)).ticker.tolist() == ["A", "C"]


def test_a_member_missing_from_the_snapshot_draws_a_warning():
    assert "lists ZZ" in warned(spx(members=["A", "ZZ"]))


def test_fmc_is_price_times_shares_times_iwf():
    table = spx(snapshot([50, 30, 20], iwf=[0.4, 1, 0.5]))
    assert percents(table) == near([100 / 3, 50, 100 / 6])
    assert table.set_index("ticker").index_shares["A"] == 50e7 * 0.4


def test_fmc_alone_will_do():
    table = spx(pd.DataFrame({"ticker": ["A", "B"], "fmc": [3, 1]}))
    assert percents(table) == near([75, 25])
    assert table.index_shares.isna().all()


def test_an_fmc_in_another_unit_is_fine_but_a_contradiction_is_reported():
    assert not warned(spx(snapshot([50, 30, 20], fmc=[50_000, 30_000, 20_000])))
    table = spx(snapshot([50, 30, 20], fmc=[50_000, 15_000, 20_000]))
    assert "for: B by 100.0%" in warned(table)
    assert percents(table) == near([50, 30, 20])


def test_a_line_with_only_fmc_takes_the_unit_of_the_others():
    lines = snapshot([50, 30, 20], fmc=[50, 30, 20], price=[100, 100, None])
    assert percents(spx(lines)) == near([50, 30, 20])


def test_prices_override_with_the_closes_of_the_reference_date():
    prices = closes(
        list("ABC"), "2025-03-10", "2025-03-14", [("2025-03-12", "A", 120), ("2025-03-13", "A", 90)]
    )
    assert spx(prices=prices).price.tolist() == [120, 100, 100]
    one_day = pd.DataFrame({"ticker": list("ABC"), "price": [120, 100, 100]})
    table = spx(snapshot([50, 30, 20]).drop(columns="price"), prices=one_day)
    assert (table.price.tolist(), warned(table)) == ([120, 100, 100], "")


def test_prices_that_end_early_make_a_forecast_and_those_that_start_late_an_error():
    table = spx(prices=closes(list("ABC"), "2025-03-03", "2025-03-05", [("2025-03-05", "A", 110)]))
    assert table.price[0] == 110
    assert (
        "as of 2025-03-05, not the reference date 2025-03-12, so the result is a forecast"
        in warned(table)
    )
    with pytest.raises(capctl.InputError, match="no closes of the reference date"):
        spx(prices=closes(list("ABC"), "2025-03-13", "2025-03-14"))


def test_a_missing_close_is_reported():
    assert "last known price: C (at 100.00" in warned(
        spx(prices=closes(list("AB"), "2025-03-12", "2025-03-12"))
    )


def test_a_snapshot_of_another_date_makes_a_forecast():
    assert "forecast" in warned(spx(snapshot([1, 2], date="2025-02-28")))
    assert not warned(spx(snapshot([1, 2], date="2025-03-12")))


def test_announced_changes_apply_up_to_the_first_open():
    table = spx(
        actions=actions(
            ("2025-03-24", "N", "add", 4e8, {"price": 50, "iwf": 0.5}),
            ("2025-03-17", "C", "delete", None),
            ("2025-03-24", "B", "shares", 4e8),
            ("2025-03-18", "A", "split", "4:1"),
            ("2025-03-25", "A", "delete", None),
        )
    )
    assert percents(table) == near([50, 40, 10])
    assert table.loc[0, ["ticker", "price", "shares"]].tolist() == ["A", 25, 2e9]


def test_reference_prices_are_adjusted_for_what_goes_ex_by_the_effective_date():
    table = spx(
        actions=actions(
            ("2025-03-21", "A", "special_dividend", 20),
            ("2025-03-24", "B", "special_dividend", 20),
            ("2025-03-17", "C", "rights", 1, {"price": 50}),
        )
    )
    assert table.price.tolist() == [80, 100, 75]
    assert percents(table) == near([40, 30, 30])


def test_a_spin_off_enters_at_zero_with_its_parents_awf():
    spin_off = actions(("2025-03-17", "A", "spinoff", 0.5, {"child": "KID"}))
    table = capctl.rebalance("XLK-20", "2025-03", snapshot([38, *[6.2] * 10]), actions=spin_off)
    child = table.set_index("ticker").loc["KID"]
    assert (child.price, child.weight, child.shares, child.awf) == (0, 0, 19e7, 0.5)


def test_an_undated_snapshot_is_dated_by_its_prices():
    prices = closes(
        list("ABC"), "2025-02-03", "2025-03-12", [("2025-02-04", "B", 101), ("2025-02-20", "A", 50)]
    )
    table = spx(prices=prices, actions=actions(("2025-02-20", "A", "split", 2)))
    assert table.fmc[0] == 50e9
    assert "looks like a 2-for-1 split" in warned(spx(prices=prices))


def test_actions_before_an_undated_snapshot_are_not_applied_in_silence():
    table = spx(actions=actions(("2025-03-03", "C", "delete", None)))
    assert len(table) == 3
    assert "1 earlier action already in it (C)" in warned(table)


def test_an_addition_joins_only_its_own_sector():
    added = actions(("2025-03-24", "N", "add", 1, {"price": 1, "sector": "Energy"}))
    assert members("XLK", "2025-03", [IT, "Energy"], actions=added) == "A"
    assert members("XLE", "2025-03", [IT, "Energy"], actions=added) == "BN"
    with pytest.raises(capctl.InputError, match="give its `sector`"):
        members("XLK", "2025-03", [IT, "Energy"], actions=added.drop(columns="sector"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("2025-03-24", "ZZ", "shares", 5), "no other input has"),
        (("2025-03-24", "N", "add", 5), "needs a price"),
        (("2025-03-24", "A", "merge", 5), 'action "merge" is not known'),
        (("2025-03-24", "A", "split", 0), "must be above zero"),
        (("2025-03-24", "A", "split", "5%"), "1.05 for 5% more"),
        (("2025-03-24", "A", "iwf", 93), "between 0 and 1"),
        (("2025-03-17", "A", "rights", 1), "price is empty"),
        (("2025-03-17", "A", "spinoff", 1), "child is empty"),
        (("2025-03-17", "A", "special_dividend", 100), "leaves nothing"),
    ],
)
def test_a_faulty_action(row, message):
    with pytest.raises(capctl.InputError, match=message):
        spx(actions=actions(row))


@pytest.mark.parametrize(("count", "doubted"), [(1e8, False), (8e9, True)])
def test_a_real_share_count_against_a_funds_scale_draws_a_warning(count, doubted):
    fund = snapshot([50, 30, 20], weight=[50, 30, 20])
    table = spx(fund, actions=actions(("2025-03-24", "N", "add", count, {"price": 100})))
    assert ("looks like the company's own" in warned(table)) == doubted


def test_turnover_counts_additions_and_deletions():
    current = pd.DataFrame(
        {"ticker": ["A", "B", "OLD"], "shares": [6, 3, 2], "price": [90, 90, 50]}
    )
    table = spx(current=current).set_index("ticker")
    assert table.current_weight.to_dict() == near({"A": 0.6, "B": 0.3, "C": 0, "OLD": 0.1})
    assert table.loc["OLD", ["weight", "rule"]].tolist() == [0, "deleted"]
    result = table.attrs["results"][0]
    assert (result["turnover"], result["additions"], result["deletions"]) == (
        near(0.2),
        ["C"],
        ["OLD"],
    )


def test_the_snapshots_awf_column_is_the_current_index():
    table = spx(snapshot([50, 30, 20], awf=[0.6, 1, None]))
    assert percents(table, "current_weight") == near([50, 50, 0])


def test_current_weights_alone_drift_with_their_prices():
    current = pd.DataFrame(
        {"ticker": list("ABC"), "weight": ["40%", "40%", "20%"], "last": [80, 100, 200]}
    )
    assert percents(spx(current=current), "current_weight") == near([50, 40, 10])


def test_a_holding_that_nothing_prices_is_reported():
    assert "holds OLD" in warned(
        spx(current=pd.DataFrame({"ticker": ["A", "OLD"], "shares": [1, 1]}))
    )


def test_a_split_between_two_files_warns_unless_it_is_given():
    before = capctl.rebalance("SPX", "2024-12", snapshot([50, 30, 20]))
    after = snapshot([500, 30, 20], price=[10, 100, 100], date="2025-03-12")
    assert "A's share count moved by a factor of 10" in warned(spx(after, current=before))
    table = spx(after, current=before, actions=actions(("2025-02-03", "A", "split", 10)))
    assert not warned(table)
    assert percents(table, "current_weight") == near([50, 30, 20])


def test_a_stale_current_file_draws_a_warning():
    assert "before the 2024-12 rebalance" in warned(
        spx(current=capctl.rebalance("SPX", "2024-09", snapshot([1, 1, 1])))
    )


def test_a_shock_moves_a_whole_company_and_is_marked(cli):
    write("s.csv", snapshot([30, 20, 50], company=["A", "A", "C"]))
    shown = cli("rebalance --index SPX --date 2025-03 --snapshot s.csv --shock b=+100%")
    (path,) = Path().glob("scenario_*.csv")
    assert percents(read(path)) == near([40, 80 / 3, 100 / 3])
    assert "SCENARIO: prices are moved by B +100%" in shown.stdout
    assert manifest(path)["scenario"] == {"B": 1}


@pytest.mark.parametrize("shock", ["AAPL=7", "AAPL", "AAPL=-100%", "AAPLL=+7%", "AAPL=nan%"])
def test_a_faulty_shock(cli, shock):
    assert "--shock" in cli(f"rebalance --index XLK --date 2025-03 --shock {shock}", code=2).stderr


def test_a_data_folder_serves_by_convention(cli, monkeypatch):
    write("data/snapshots/2025-03.csv", snapshot([50, 30, 20]))
    write("data/members/SPX.csv", "A\nB\n")
    write("data/actions.csv", actions(("2025-03-24", "B", "shares", 5e8)))
    monkeypatch.setenv("CAPCTL_DATA", "data")
    cli("rebalance --index SPX --date 2025-03 --out out.csv --strict")
    assert percents(read("out.csv")) == near([50, 50])
    assert "It has 2025-03" in cli("rebalance --index SPX --date 2025-06", code=2).stderr
