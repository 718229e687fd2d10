"""capctl archive: from an empty folder to a forecast, and the morning's check."""

import datetime
import html
import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from fund import Fund
from support import ROOT, SHARED, flat, near, needs_real_data, read, sessions, write

import capctl
from capctl.outputs.document import Link
from capctl.outputs.rich_terminal import drawn

MARCH = ["2025-03-12", "2025-03-21", "2025-03-28"]


@pytest.fixture
def plan(cli):
    def run(options, folder="ivv"):
        return json.loads(cli(f"archive {folder} --json {options}").stdout)

    return run


@pytest.fixture
def today(monkeypatch):
    """Set the day on which capctl takes itself to be run."""

    def set_to(day):
        class Frozen(datetime.date):
            @classmethod
            def today(cls):
                return datetime.date.fromisoformat(day)

        clock = type("clock", (), vars(datetime) | {"date": Frozen})
        monkeypatch.setattr("capctl.commands.archive.date", Frozen)
        monkeypatch.setattr("capctl.options.request.datetime", clock)

    return set_to


def days_for(purpose, found):
    return [each["date"] for each in found["fetch"] if each["purpose"] == purpose]


@pytest.mark.parametrize(
    ("options", "needed"),
    [
        ("--as-of 2025-05-20", [*MARCH, "2025-05-20"]),
        ("--as-of 2025-05-25", [*MARCH, "2025-05-23"]),
        ("--as-of 2025-03-21", MARCH[:2]),
        ("--as-of 2025-03-25", [*MARCH[:2], "2025-03-25"]),
        ("--as-of 2025-06-17", [*MARCH, "2025-06-11", "2025-06-17"]),
        ("--as-of 2025-05-20 --index SPX", ["2025-05-20"]),
    ],
)
def test_the_days_that_are_needed(plan, options, needed):
    found = plan(options)
    assert days_for("forecast", found) == needed
    assert [each["needed"] for each in found["fetch"][: len(needed)]] == [True] * len(needed)
    assert (found["days"], found["warnings"], found.get("sample")) == ([], [], None)
    assert not Path("ivv").exists()


@pytest.mark.parametrize(
    ("day", "newest"),
    [("2025-05-21", "2025-05-20"), ("2025-05-19", "2025-05-16"), ("2025-05-27", "2025-05-23")],
)
def test_todays_file_is_not_asked_for(plan, today, day, newest):
    today(day)
    assert days_for("forecast", plan(""))[-1] == newest
    assert days_for("forecast", plan(f"--as-of {day}"))[-1] == newest


def test_then_come_the_days_for_the_odds_and_for_a_daily_trigger(plan):
    found = plan("--as-of 2025-05-20 --index SPSDTUP")
    assert days_for("odds", found) == sessions("2025-04-22", "2025-05-19")
    listed = sorted(each["date"] for each in found["fetch"] if each["purpose"] != "market")
    assert listed == sessions("2025-03-12", "2025-05-20")
    assert days_for("trigger", plan("--as-of 2025-05-20 --index XLK")) == []
    assert days_for("odds", plan("--as-of 2025-06-11")) == []


@pytest.mark.parametrize(
    ("index", "fund"),
    [("XLK", 239726), ("OEX", 239723), ("MID", 239763), ("PSCT", 239774), ("SPTMI", 239724)],
)
def test_each_link_is_to_that_day_of_the_parents_fund(plan, index, fund):
    last = plan(f"--as-of 2025-05-20 --index {index}")["fetch"][-1]
    assert last["link"].endswith(f"portfolioId={fund}&asOfDate={last['date'].replace('-', '')}")


def test_an_index_with_no_known_fund_gets_its_days_and_no_links(cli):
    shown = cli("archive ivv --as-of 2025-05-20 --index XBI").stdout
    assert "2025-05-20, the newest day" in shown
    assert "No link is known" in shown
    assert "https" not in shown


def test_indices_of_two_funds_cannot_share_a_folder(cli):
    said = cli("archive ivv --index XLK --index PSCT", code=2).stderr
    assert "PSCT needs IJR and XLK needs IVV" in said


def test_links_stay_whole_on_the_screen_and_are_links_on_the_page(cli, plan):
    links = [each["link"] for each in plan("--as-of 2025-05-20")["fetch"]]
    lines = cli("archive ivv --as-of 2025-05-20 --report p.html").stdout.splitlines()
    assert [line for line in lines if len(line) > 80 and "capctl" not in line] == links
    page = Path("p.html").read_text(encoding="utf-8")
    assert list(map(html.unescape, re.findall('<a href="(.*?)"', page))) == links
    assert links[0] in drawn([Link("A day", links[0])], 80, color=True, unicode=True)


def test_the_best_days_for_a_screener_are_those_of_two_quarters(plan):
    found = plan("--as-of 2025-05-20")
    assert found["market_days"] == {"2025-03": "2025-02-19", "2025-06": "2025-05-21"}
    # The fund's file dates an export, and the second is not yet to be had.
    assert days_for("market", found) == ["2025-02-19"]


def test_the_invented_sample_is_not_told_to_fetch_real_days(cli):
    cli("sample s")
    found = json.loads(cli("archive s/archive --json").stdout)
    assert (found["as_of"], days_for("forecast", found)) == (found["days"][-1], [])


def test_a_forecast_from_a_folder_that_is_not_there_points_to_the_command(cli):
    said = cli("rebalance --index XLK --date next --archive ivv", code=2).stderr
    assert "ivv does not exist. `capctl archive ivv` lists" in said


def test_it_says_what_the_folder_has_and_asks_again_for_a_bad_file(cli, plan):
    paths = Fund(end="2025-05-20", kinds=()).write()
    paths["2025-04-01"].unlink()
    write(paths["2025-03-21"], "<html>We use cookies.</html>")
    found = plan("--as-of 2025-05-20")
    assert found["gaps"] == ["2025-03-21", "2025-04-01"]
    assert [each["file"] for each in found["unusable"]] == [paths["2025-03-21"].name]
    assert days_for("forecast", found) == ["2025-03-21"]
    shown = flat(cli("archive ivv --as-of 2025-05-20").stdout)
    assert "52 days of holdings, from 2025-03-05 to 2025-05-20. The newest holds 90" in shown
    assert f"1 file cannot be used: - {paths['2025-03-21'].as_posix()}" in shown


@pytest.mark.parametrize("day", ["2025-03-25", "2025-04-07", "2025-05-20", "2025-06-17"])
def test_the_days_that_it_lists_give_the_whole_archives_forecast(cli, plan, day):
    paths = Fund(kinds=()).write("all")
    Path("ivv").mkdir()
    found = plan(f"--as-of {day}")
    for each in days_for("forecast", found):
        shutil.copy(paths[each], "ivv")
    shown = cli(f"archive ivv --as-of {day} --index XLK").stdout
    assert "It has every day that is needed" in shown
    command = re.search(r"capctl (rebalance(?:.*\\\n)*.*)", shown)[1].replace("\\\n", "")
    cli("", *shlex.split(f"{command} --strict --fund-size 9bn --trades t.csv --out p.csv"))
    whole = capctl.rebalance("XLK", "next", archive="all", as_of=day)
    for column in ("weight", "current_weight"):
        assert read("p.csv")[column].tolist() == near(whole[column].tolist(), 1e-5)
    assert len(read("t.csv"))


@needs_real_data
@pytest.mark.parametrize("day", ["2024-02-16", "2024-07-08", "2025-04-14"])
def test_they_do_on_real_files_too(plan, day):
    table = pd.read_parquet(SHARED / "archive/ivv_daily.parquet")
    few = table[table.date.astype(str).isin(days_for("forecast", plan(f"--as-of {day}")))]
    found, whole = (
        capctl.rebalance("select-sector", "next", archive=each, as_of=day) for each in (few, table)
    )
    assert (few.date.nunique(), found.attrs["warnings"]) == (4, [])
    for column in ("weight", "current_weight"):
        ours, theirs = (each.set_index(["index", "ticker"])[column] for each in (found, whole))
        assert ours.to_dict() == near(theirs.to_dict(), 0.0005)


def test_the_days_for_the_odds_are_just_enough(cli, plan):
    paths = Fund(kinds=()).write("all")
    Path("ivv").mkdir()
    found = plan("--as-of 2025-05-20")
    for day in days_for("forecast", found) + days_for("odds", found):
        shutil.copy(paths[day], "ivv")
    cli("rebalance --index XLK --date next --archive ivv --odds --strict")
    Path("ivv", paths[days_for("odds", found)[0]].name).unlink()
    cli("rebalance --index XLK --date next --archive ivv --odds", code=2)


@pytest.mark.parametrize(
    ("morning", "newest"),
    [
        ("2025-05-21", "2025-05-20"),
        ("2025-05-19", "2025-05-16"),
        ("2025-05-26", "2025-05-23"),
        ("2025-05-27", "2025-05-23"),
        ("2025-06-20", "2025-06-18"),
        ("2025-06-23", "2025-06-20"),
    ],
)
def test_the_docs_cron_line_passes_on_a_normal_morning(cli, today, morning, newest):
    page = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
    line = re.search(r"```cron\n.*capctl (check .*?) >>", page)[1]
    paths = Fund(end=newest, kinds=()).write()
    today(morning)
    assert newest in cli(line).stdout
    paths[newest].unlink()
    assert f"no usable holdings of {newest}" in flat(cli(line, code=2).stderr)
