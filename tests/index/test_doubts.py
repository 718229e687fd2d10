"""Every doubt reaches the result that rests on it, once, and no other result."""

import ast
import inspect
import pydoc
import re
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest
from fund import Fund
from support import ROOT, actions, closes, manifest, read, sessions, snapshot, warned, write

import capctl
from capctl import InputError
from capctl.notices import warning_codes

REFERENCE, EFFECTIVE = "2025-06-11", "2025-06-20"
RANKED = """
    [[index]]
    id = "TOP"
    select = { count = 3 }

    [[schedule]]
    reference = "wednesday before second friday"
    effective = "third friday"

    [[weighting]]
    name = "plain"
    steps = []
"""


@pytest.fixture
def fund():
    """Its rows go round Information Technology, Energy and Financials."""
    return Fund(kinds=())


def june(fund, index="XLK", **options):
    return capctl.rebalance(index, "2025-06", archive=fund.table, **options)


def codes(table):
    return [re.search(r"\[([a-z-]+)\]$", text)[1] for text in table.attrs["warnings"]]


def statuses(table):
    return dict(zip(table["index"], table.status, strict=True))


def test_whole_files_give_a_final_result_with_nothing_to_say(fund, cli):
    fund.write()
    done = cli("rebalance --index XLK,XLE,XLF --date 2025-06 --archive ivv --strict --out p.csv")
    assert "Final, at" in done.stdout
    assert done.stderr == "Wrote p.csv\n"
    assert any("used" in note for note in manifest("p.csv")["notes"])


def test_a_clean_forecast_prints_two_notes_at_most(fund, cli):
    fund.add(1, "2025-03-21", count=0.37, price=1.1)
    fund.write()
    done = cli("rebalance --index XLK,XLE --date next --archive ivv --as-of 2025-06-03 --strict")
    assert done.stderr.count("Note") <= 2
    assert "KID" not in done.stderr


def test_a_carried_close_makes_only_its_own_indices_provisional(fund):
    ticker = fund.files[REFERENCE][0][0]
    fund.drop(0, REFERENCE, REFERENCE)
    table = june(fund, ["XLK", "XLE", "SPX"])
    assert statuses(table) == {"XLK": "provisional", "SPX": "provisional", "XLE": ""}
    assert codes(table) == ["carried-close"]
    assert warned(table).count(f"{ticker} (") == 1
    assert "of XLK" in warned(table)
    assert not warned(june(fund, "XLE"))


def test_a_carried_close_behind_the_current_weights_counts_too(fund):
    fund.drop(0, "2025-03-12", "2025-03-12")
    assert statuses(june(fund, ["RSP", "SPX"])) == {"RSP": "provisional", "SPX": ""}


def test_three_joiners_draw_one_warning_which_can_be_allowed(fund):
    for at in range(3):
        fund.add(3 * at, EFFECTIVE, count=0.37, price=1.1, ticker=f"NEW{at}")
    assert codes(june(fund, ["XLK", "SPX"])) == ["joiner-close"]
    with pytest.raises(InputError, match=r"NEW1.*\[joiner-close\]"):
        june(fund, strict=True, allow="carried-close")
    assert set(june(fund, strict=True, allow="joiner-close").status) == {"provisional"}


def test_a_forecast_is_not_also_provisional(fund):
    fund.drop(0, REFERENCE, REFERENCE)
    table = june(fund, as_of="2025-06-16")
    assert (set(table.status), codes(table)) == ({"forecast"}, ["carried-close"])


def test_a_doubtful_move_warns_the_sectors_on_both_sides(fund):
    ticker = fund.change(0, "2025-05-29", sector="Energy")
    for index, touched in {"XLK": True, "XLE": True, "XLF": False, "SPX": False}.items():
        assert (ticker in warned(june(fund, index, as_of="2025-06-03"))) == touched, index
    settled = actions(("2025-05-29", ticker, "move", None, {"sector": "Energy"}))
    assert not warned(june(fund, "XLE", as_of="2025-06-03", actions=settled))


@pytest.mark.parametrize("factor", [100, 1.2])
def test_a_users_close_is_checked_beside_an_archive(fund, factor):
    ticker, *_, price = fund.files[REFERENCE][0]
    own = pd.DataFrame({"date": [REFERENCE], "ticker": ticker, "price": price * factor})
    table = june(fund, "SPX", prices=own)
    assert set(table.status) == {"provisional"}
    assert ticker in warned(table)
    assert not warned(june(fund, "XLE", prices=own))


def test_a_users_close_that_corrects_the_archive_draws_no_warning(fund):
    ticker, *_, price = fund.files[REFERENCE][0]
    fund.change(0, REFERENCE, REFERENCE, price=1.2)
    own = pd.DataFrame({"date": [REFERENCE], "ticker": ticker, "price": price})
    assert not warned(june(fund, prices=own))


def test_a_scenario_is_not_final_and_keeps_off_the_real_file(fund, cli):
    fund.write()
    line = "rebalance --index SPX --date 2025-06 --archive ivv --out state/"
    cli(line)
    real = Path("state/SPX_2025-06_proforma.csv").read_bytes()
    done = cli(f"{line} --delete {fund.files[REFERENCE][0][0]}")
    assert "A scenario, at" in done.stdout
    assert Path("state/SPX_2025-06_proforma.csv").read_bytes() == real
    assert set(read("state/scenario_SPX_2025-06_proforma.csv").status) == {"scenario"}


def test_an_undated_snapshot_keeps_its_status_and_says_what_was_assumed(cli):
    write("s.csv", snapshot([1] * 30))
    done = cli("rebalance --index XLK --date 2025-03 --snapshot s.csv --strict --out p.csv")
    assert "has no date" in done.stdout
    assert "Final" not in done.stdout
    assert set(read("p.csv").status) == {""}
    cli(
        "rebalance --index XLK --date next --as-of 2025-02-03 --snapshot s.csv --strict --out p.csv"
    )
    assert set(read("p.csv").status) == {"forecast"}


def test_without_its_inherited_awfs_an_old_rebalance_is_provisional():
    assert set(capctl.rebalance("XLK", "2017-12", snapshot([1] * 30)).status) == {"provisional"}
    assert set(capctl.rebalance("XLK", "2017-12", snapshot([1] * 30, awf=1.0)).status) == {""}
    assert set(capctl.rebalance("XLK", "2018-03", snapshot([1] * 30)).status) == {""}


@pytest.mark.parametrize(
    ("moves", "said"), [([97, 96], True), ([97, 103], False), ([100, 100], False)]
)
def test_closes_a_little_under_the_snapshots_look_adjusted(moves, said):
    day = "2025-04-01"
    prices = closes(
        ["A", "B"], day, "2025-04-03", [(day, *each) for each in zip("AB", moves, strict=True)]
    )
    levels = capctl.history("SPX", snapshot=snapshot([1, 1], date=day), prices=prices).levels
    assert ("adjusted-closes" in codes(levels)) == said


def test_closes_that_never_move_are_no_basis_for_odds():
    prices = closes(["A", "B"], "2025-01-02", "2025-03-03")
    table = capctl.rebalance("SPX", "2025-03", snapshot([1, 2]), prices=prices, odds=True)
    assert "still-prices" in codes(table)


@pytest.mark.parametrize(
    ("index", "stocks", "said"),
    [
        ("XLK", 101, True),
        ("XLK", 1000, True),
        ("XLK", 503, False),
        ("OEX", 503, True),
        ("OEX", 101, False),
    ],
)
def test_a_fund_that_is_plainly_not_the_parent(index, stocks, said):
    sectors = (["Information Technology", "Energy"] * stocks)[:stocks]
    held = snapshot([1] * stocks, asset_class="Equity", sector=sectors, date="2025-03-21")
    assert ("wrong-parent" in codes(capctl.rebalance(index, "2025-03", held))) == said


@pytest.mark.parametrize(("day", "said"), [("2025-03-21", True), ("2025-03-24", False)])
def test_an_addition_dated_on_the_effective_date(day, said):
    joiner = actions((day, "N", "add", 1e6, {"price": 100}))
    table = capctl.rebalance("SPX", "2025-03", snapshot([1, 2], date="2025-03-12"), actions=joiner)
    assert ("date them 2025-03-24" in warned(table)) == said


def test_an_index_under_the_users_rules_says_so_in_its_heading(cli):
    write("mine.toml", RANKED)
    for command in ("rebalance --date 2025-03", "history"):
        assert (
            "under the rules of mine.toml" in cli(f"{command} --index XLK --rules mine.toml").stdout
        )
    assert "under the rules" not in cli("rebalance --date 2025-03 --rules mine.toml").stdout


def test_headroom_and_odds_see_a_stock_drop_out_of_a_ranked_index():
    rules, market = write("top.toml", RANKED), snapshot([4, 3, 2, 1.98], date="2025-03-03")
    room = capctl.headroom("TOP", "2025-03", market, rules=rules, top=1)
    nearest = room.iloc[0]
    assert (nearest.ticker, nearest.move, nearest.weight_after) == (
        "C",
        pytest.approx(-0.01, abs=1e-6),
        0,
    )
    days = sessions("2025-01-02", "2025-03-03")
    swings = [(day, "C", 100 + 2 * (at % 2)) for at, day in enumerate(reversed(days))]
    prices = closes(list("ABCD"), days[0], days[-1], swings)
    table = capctl.rebalance("TOP", "2025-03", market, rules=rules, prices=prices, odds=True)
    assert table.set_index("ticker").weight_low["C"] == 0


def test_scale_reaches_a_line_that_has_only_an_fmc():
    market = snapshot([1, 1, 2], fmc=[None, 1e9, None])
    market.loc[1, ["price", "shares"]] = None
    table = capctl.rebalance("SPX", "2025-03", market, scale={"A": "5bn"})
    assert table.set_index("ticker").fmc.to_dict() == {"A": 5e9, "B": 5e9, "C": 1e10}


@pytest.mark.parametrize(
    ("option", "said"),
    [
        ({"decimal": ","}, "point or comma"),
        ({"date_order": "ymd"}, "mdy or dmy"),
        ({"encoding": "klingon"}, "not a known encoding"),
        ({"allow": "joiner-clos"}, "Did you mean joiner-close"),
        ({"prices": 7}, "a path or a DataFrame"),
    ],
)
def test_the_api_checks_its_options_as_the_command_line_does(option, said):
    with pytest.raises(InputError, match=said):
        capctl.rebalance("XLK", "2025-03", **option)


def test_help_shows_the_real_arguments():
    assert {"archive", "strict", "allow"} < inspect.signature(capctl.rebalance).parameters.keys()
    assert "as_of=None" in pydoc.render_doc(capctl.history)
    with pytest.raises(TypeError, match="shok"):
        capctl.rebalance("XLK", "2025-03", shok={})


def test_the_apis_check_takes_limits_and_requests():
    held = snapshot([26, *[2] * 37], asset_class="Equity")
    assert capctl.check(holdings=held, limits="ric").attrs["breached"]
    assert not capctl.check("XLK", "2025-04-08", limits="ric").attrs["breached"]
    with pytest.raises(InputError, match="no check on request"):
        capctl.check("XLK", "2025-03-28", request="2025-03-25")


def test_on_last_is_the_last_session_before_today(cli):
    today = date.today()
    last = sessions(str(today - timedelta(7)), str(today - timedelta(1)))[-1]
    assert f"the close of {last}" in cli("check --index SPX --on last").stdout


def test_every_code_that_is_used_is_listed_and_none_is_idle():
    texts = set()
    for path in (ROOT / "capctl").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant):
                texts.add(node.value)
            is_call = isinstance(node, ast.Call) and node.args
            if (
                is_call
                and path.name != "notices.py"
                and re.search(r"^((\w+\.)*notices\.)?warn$|^Doubt$", ast.unparse(node.func))
            ):
                assert getattr(node.args[0], "value", "scenario") in warning_codes(), path
    assert warning_codes().keys() <= texts


def test_a_given_split_overrules_one_first_seen_weeks_later(fund):
    ticker = fund.change(0, "2025-04-15", count=2, price=0.5)
    sparse = fund.table.query("not '2025-04-01' < Date < '2025-05-15'")
    found = capctl.events(sparse, actions=actions(("2025-04-15", ticker, "split", 2)))
    assert found.query("action == 'split'").date.tolist() == ["2025-04-15"]
