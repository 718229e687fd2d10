"""What gets mailed, and what a terminal shows."""

import html
import re
from datetime import datetime
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook
from support import SAMPLE, flat, near, snapshot, write

import capctl
from capctl.outputs.document import Bar, Text, TextTable
from capctl.outputs.rich_terminal import drawn
from capctl.outputs.terminal import plain

WEEK = "rebalance --date next --fund-size 90bn --archive"


def words(page):
    return flat(html.unescape(re.sub(r"<[^>]*>", " ", page.split("</style>")[1])))


def test_the_first_page_is_the_note_and_no_path_is_in_it(cli):
    cli(WEEK, SAMPLE / "archive", *("--index", "select-sector", "--report", "n.html"))
    first, rest = Path("n.html").read_text(encoding="utf-8").split("<hr>")
    trades = capctl.flows("select-sector", "next", archive=SAMPLE / "archive", fund_size="90bn")
    largest = trades.iloc[0]
    for part in (
        "Forecast: the June 2025 rebalance of 11 indices",
        "at the closes of 2025-06-04",
        f"{largest.dollars / 1e6:+,.1f}",
        "Additions and deletions",
        "What could flip",
    ):
        assert part in words(first)
    assert first.count("<svg") == 10
    assert "Additional weight factor" in rest
    assert str(SAMPLE.parent) not in first + rest


def test_a_final_result_is_titled_so_and_its_warnings_follow(cli):
    folder = Path("private/desk").resolve()
    write(folder / "s.csv", snapshot([30, *[2] * 35]))
    write(folder / "late.csv", snapshot([2] * 36, date="2025-04-01"))
    line = f"--snapshot {folder}/s.csv --current {folder}/late.csv --report n.html"
    cli(f"rebalance --index XLK --date 2025-03 {line}")
    page = Path("n.html").read_text(encoding="utf-8")
    assert words(page).startswith("Final: the March 2025 rebalance of XLK")
    assert "Read the warning" in page.split("<hr>")[0]
    assert "Warnings late.csv is as of 2025-04-01" in words(page)
    assert "private" not in page


def test_the_workbook_has_plain_headers_real_dates_and_totals(cli):
    cli(WEEK, SAMPLE / "archive", *("--index", "XLK", "--index", "XLE", "--report", "n.xlsx"))
    book = CalamineWorkbook.from_path("n.xlsx")
    assert book.sheet_names == ["Summary", "XLE", "XLK", "Trades", "Flows"]
    summary, sheet = (book.get_sheet_by_name(name).to_python() for name in ("Summary", "XLK"))
    own = next(row for row in summary if row[0] == "XLK")
    assert own[3] == "forecast sample"
    assert own[4] in (datetime(2025, 6, 4), datetime(2025, 6, 4).date())
    assert sheet[0][0].startswith("Forecast:")
    assert "SAMPLE" in sheet[1][0]
    header = next(row for row in sheet if row[0] == "Ticker")
    totals = dict(zip(header, sheet[-1], strict=True))
    assert (totals["Ticker"], totals["New weight"], totals["From capping"]) == (
        "Total",
        near(1),
        near(0),
    )


def test_a_users_text_stays_text_in_the_note():
    names = ["=1+1", "<script>x</script>", *"N" * 28]
    lines = snapshot([3, *[1] * 29], name=names)
    note = capctl.report("SPX", "2025-03", lines, current=snapshot([1] * 30), fund_size="1bn")
    note.save("n.xlsx")
    note.save("n.html")
    rows = CalamineWorkbook.from_path("n.xlsx").get_sheet_by_name("Trades").to_python()
    assert "=1+1" in [row[1] for row in rows]
    assert "<script>" not in Path("n.html").read_text(encoding="utf-8")
    assert html.escape(Path("n.html").read_text(encoding="utf-8")) in note._repr_html_()


@pytest.mark.parametrize("rows", [3, 400])
@pytest.mark.parametrize("width", [20, 44, 80])
def test_rich_cuts_no_digit_and_obeys_no_markup(rows, width):
    row = ["[red]A", "A long name " * 5, Text("1,234,567.8901", "good"), Bar(-0.5)]
    table = TextTable(["Ticker", "Name", "Dollars", ""], "lcrb", [row] * rows)
    shown = drawn([table], width, color=True, unicode=True)
    assert shown.count("1,234,567.8901") == shown.count("[red]A") == rows
    assert ("█" in shown) == (rows == 3 and width > 20)
    assert plain([table], width).isascii()
    assert "\x1b" not in plain([table], width) + drawn([table], width, color=False, unicode=True)


def test_help_is_in_sections(cli):
    everyday, preparing = cli("--help").stdout.split("Commands that prepare inputs:")
    assert ("  verify " in everyday, "  iwf " in preparing) == (True, True)
    usual, reading = cli("rebalance --help").stdout.split("If a file is read wrongly:")
    assert ("--odds" in usual, "--decimal" in reading) == (True, True)
