"""A run that nobody watches warns of what moves the result, and of nothing else."""

import json
from pathlib import Path

import doors
import pytest
from fund import Fund
from support import SAMPLE, flat, manifest, read, warned, write

import capctl

pytestmark = pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")
ARCHIVE = SAMPLE / "archive"


@pytest.mark.parametrize(("age", "code"), [(2, 2), (3, 0)])
def test_max_age_counts_sessions(cli, age, code):
    # The last file is of Wednesday the 4th, and Monday the 9th is three sessions later.
    line = f"rebalance --index XLK --date next --as-of 2025-06-09 --max-age {age} --out x.csv"
    done = cli(f"{line} --archive", ARCHIVE, code=code)
    assert ("ends on 2025-06-04" in flat(done.stderr)) == bool(code)
    assert Path("x.csv").exists() != bool(code)


def test_without_max_age_a_note_says_that_the_rebalance_has_passed(cli):
    Fund(kinds=[], end="2025-06-04").write()
    done = cli("rebalance --index SPX --date next --archive ivv --strict")
    assert "The 2025-06 rebalance has passed" in flat(done.stderr)


def test_a_daily_check_says_which_sessions_it_lacks(cli):
    fund = Fund(kinds=[], end="2025-06-04")
    line = "check --index SPSDTUP --on 2025-06-04 --archive"
    fund.write("every")
    assert "untested-sessions" not in cli(line, "every").stderr
    fund.keep(["2025-03-12", "2025-03-21", "2025-06-04"])
    fund.write("few")
    assert "untested-sessions" in cli(line, "few").stderr


def with_a_jump(factor):
    """An archive in which one Technology stock's count is wrong in the newest file alone."""
    fund = Fund(kinds=[], end="2025-06-04")
    return fund, fund.change(0, "2025-06-04", count=factor)


def test_a_doubt_is_a_warning_only_in_an_index_that_it_can_move():
    fund, ticker = with_a_jump(3)
    fund.write()
    said = warned(capctl.rebalance("XLK", "next", archive="ivv", fund_size="10bn"))
    assert ticker in said
    assert "points" in said
    assert "$" in said
    assert warned(capctl.rebalance("XLE", "next", archive="ivv")) == ""


def test_a_joiner_with_no_size_stops_only_the_indices_that_it_joins(cli):
    Fund(kinds=[], end="2025-06-04").write()
    header = "Effective Date,Index Name,Action,Ticker,GICS Sector\n"
    write("release.csv", f"{header}June 23 2025,S&P 500,Addition,QNEW,Energy\n")
    line = "rebalance --index XLK,XLE --date next --archive ivv --announcements release.csv"
    done = cli(f"{line} --out x.csv", code=2)
    assert "QNEW" in done.stderr
    assert set(read("x.csv")["index"]) == {"XLK"}


def test_a_page_with_no_table_does_not_stop_a_folder(cli):
    for day in doors.DAYS:
        doors.fund(day).write("fund")
    doors.total_market_fund().write("total")
    doors.screener().write("total")
    doors.announcement().write("pages")
    write("pages/news.html", "<html><body><p>S&amp;P opens an office.</p></body></html>")
    line = "rebalance --index SPX --date next --archive fund --market total --announcements pages"
    cli(f"{line} --out x.csv")
    assert read("x.csv").set_index("ticker").weight[doors.JOINER] > 0
    assert "news.html" in json.dumps(manifest("x.csv"))


def test_a_stored_forecast_that_has_lost_rows_is_not_taken_as_whole(cli):
    line = "rebalance --index XLK --date 2025-06 --archive"
    cli(line, ARCHIVE, "--as-of", "2025-06-02", "--out", "then.csv")
    write("then.csv", read("then.csv")[:20])
    done = cli(line, ARCHIVE, "--since", "then.csv", "--strict", code=2)
    assert "then.csv" in done.stderr


def test_the_note_gives_sizes_shares_and_causes_and_names_no_flag(cli):
    line = "rebalance --index select-sector --date next --fund-size 20bn --since last --odds"
    cli(f"{line} --out out/ --report note.html --downloads", SAMPLE / "downloads")
    note = flat(Path("note.html").read_text(encoding="utf-8")).partition("<body")[2]
    assert "Funds are assumed to hold" in note
    assert "Shares" in note
    assert "prices" in note.partition("What changed")[2]
    assert "may be dropped" not in note
