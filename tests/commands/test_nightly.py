"""The nightly job, with a folder that nobody tidies."""

import json
from pathlib import Path

import pytest
from support import actions, closes, flat, snapshot, tickers, write

SIZES = [30, 18, *[2.08] * 25]
NIGHT = "check --index SPSDTUP --data data --current state --out state/ --on"


def market(moves=(), start="2025-04-01", end="2025-04-10", dated="2025-04-01"):
    write("data/snapshot.csv", snapshot(SIZES, awf=1, date=dated))
    write("data/prices.csv", closes(tickers(27), start, end, moves).reset_index())
    Path("state").mkdir(exist_ok=True)


def fund(path, day, second):
    lines = snapshot([30, second, *SIZES[2:]], weight=1)[["ticker", "shares", "weight"]]
    write(path, lines.assign(date=day) if day else lines)


def second_largest(result):
    return round(json.loads(result.stdout)["tests"][0]["limits"][1]["value"] * 100, 2)


@pytest.mark.parametrize(("day", "second"), [("2025-04-01", 19), ("2025-04-04", 12.77), (None, 19)])
def test_the_newest_holdings_win_whatever_their_kind(cli, day, second):
    market([("2025-04-02", "B", 120)])
    cli(NIGHT, "2025-04-02", code=1)
    fund("state/SPSDTUP.csv", day, 10)
    result = cli(NIGHT, "2025-04-07", "--json")
    assert second_largest(result) == second
    assert ("has no date" in result.stderr) == (day is None)


def test_a_later_snapshots_awfs_win_too(cli):
    market([("2025-04-02", "B", 120)])
    cli(NIGHT, "2025-04-02", code=1)
    lines = snapshot(SIZES, awf=[1, 0.5, *[1] * 25], price=[100, 120, *[100] * 25])
    write("data/snapshots/2025-04-04.csv", lines)
    assert second_largest(cli(NIGHT, "2025-04-07", "--json")) == 11.64


@pytest.mark.parametrize("manifest", [True, False])
@pytest.mark.parametrize("made", ["--snapshot data/snapshot.csv --shock A=+200%", ""])
def test_a_scenario_or_a_sample_is_never_taken_for_the_index(cli, made, manifest):
    market()
    cli(f"rebalance --index SPSDTUP --date 2025-03 {made} --out state/other.csv")
    if not manifest:
        Path("state/other.csv.manifest.json").unlink()
    result = cli(NIGHT, "2025-04-02")
    assert "A 30.00%" in result.stdout
    assert "SAMPLE" not in result.stdout
    assert "is passed over" in result.stderr
    named = cli(
        "check --index SPSDTUP --data data --on 2025-04-02 --current state/other.csv", code=2
    )
    assert "cannot stand for" in named.stderr


@pytest.mark.parametrize("day", ["2025-04-02", "2025-04-07"])
def test_a_capping_that_corrected_closes_take_back_is_named_and_not_used(cli, day):
    market([("2025-04-02", "B", 120), ("2025-04-03", "B", 100)])
    cli(NIGHT, "2025-04-02", code=1)
    market()
    result = cli(NIGHT, day, "--json")
    assert second_largest(result) == 18
    assert "SPSDTUP_2025-04-02_daily-capping_proforma.csv is not used" in result.stderr


def test_a_capping_that_still_holds_after_a_correction_is_made_again(cli):
    market([("2025-04-02", "B", 130)])
    cli(NIGHT, "2025-04-02", code=1)
    market([("2025-04-02", "B", 120)])
    assert second_largest(cli(NIGHT, "2025-04-07", "--json")) == 19


def test_a_capping_that_a_late_split_takes_back_is_not_used(cli):
    market([("2025-04-02", "B", 200)])
    cli(NIGHT, "2025-04-02", code=1)
    write("data/actions.csv", actions(("2025-04-02", "B", "split", 0.5)))
    assert second_largest(cli(NIGHT, "2025-04-07", "--json")) == 18


@pytest.mark.parametrize(
    ("name", "code"),
    [("XLE.csv", 0), ("download.csv", 0), ("XLE_2025-03_proforma.csv", 0), ("SPSDTUP.csv", 2)],
)
def test_only_the_indexs_own_bad_file_stops_the_run(cli, name, code):
    market()
    write(f"state/{name}", "<!DOCTYPE html><html>Accept our terms</html>")
    assert ("web page" in cli(NIGHT, "2025-04-02", code=code).stderr) == bool(code)


@pytest.mark.parametrize("source", ["snapshot", "fund", "pro-forma"])
def test_awfs_that_predate_a_rebalance_that_cannot_be_worked_out_exit_2(cli, source):
    market(dated="2025-02-03" if source == "snapshot" else "2025-04-01")
    if source != "snapshot":
        write("data/snapshot.csv", snapshot(SIZES, date="2025-04-01"))
    if source == "fund":
        fund("state/SPSDTUP.csv", "2025-02-03", 18)
    elif source == "pro-forma":
        cli("rebalance --index SPSDTUP --date 2024-12 --snapshot data/snapshot.csv --out state/")
    result = cli(NIGHT, "2025-04-02", code=2)
    assert "predate the 2025-03 rebalance" in flat(result.stderr)
    assert "no breach" not in result.stdout
    write("data/prices.csv", closes(tickers(27), "2025-03-12", "2025-04-02").reset_index())
    assert second_largest(cli(NIGHT, "2025-04-02", "--json")) == 18


def test_a_stored_forecast_gives_way_to_the_rebalance_worked_out(cli):
    market([("2025-03-05", "B", 125)], start="2025-03-03", dated="2025-03-03")
    cli("rebalance --index SPSDTUP --date 2025-03 --snapshot data/snapshot.csv --out state/")
    result = cli(NIGHT, "2025-04-02", "--json")
    assert second_largest(result) == 19
    assert "is a forecast" in result.stderr
