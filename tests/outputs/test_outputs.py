"""Files, manifests, the terminal and the report."""

import gzip
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support import SAMPLE, flat, manifest, near, read, snapshot, write

import capctl
from capctl.outputs import atomic

FORMATS = ["csv", "parquet", "json", "xlsx"]
HOSTILE = [
    "=SUM(A1)",
    "[red]x[/red] \x1b[2J",
    "<script>alert(1)</script>",
    "'+1",
    "@x",
    "日本語の名前",
]
HEADLINE = "rebalance --index XLK --date 2025-03"


@pytest.fixture
def hostile():
    lines = snapshot([30, 25, 20, 12, 8, 5], name=HOSTILE, company=list("ABCDEF"))
    write("s.csv", lines.assign(ticker=["NA", "TRUE", "005930", "=1+1", "<b>", "1E5"]))
    return "rebalance --index XLK-20 --date 2025-03 --snapshot s.csv"


def test_the_pro_formas_columns_and_order(cli):
    cli("rebalance --index XLK --index XLE --date 2025-03 --out p.csv")
    table = read("p.csv")
    assert ", ".join(table.columns) == (
        "index, method, reference_date, effective_date, ticker, name, company, price, shares, iwf, "
        "fmc, uncapped_weight, current_weight, weight, awf, index_shares, rule, event, "
        "price_date, status"
    )
    assert table.equals(
        table.sort_values(
            ["index", "weight", "ticker"], ascending=[True, False, True], ignore_index=True
        )
    )
    assert list(capctl.check("XLK", "2025-04-08").columns) == list(table.columns)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_pro_forma_reads_back_unchanged_and_is_the_same_bytes_twice(cli, hostile, suffix):
    path = Path(f"p.{suffix}")
    cli(f"{hostile} --out {path}")
    first = path.read_bytes(), manifest(path)
    cli(f"{hostile} --out {path}")
    assert (path.read_bytes(), manifest(path)) == first
    table = capctl.rebalance("XLK-20", "2025-03", "s.csv", current=path, strict=True)
    assert table.current_weight.tolist() == near(table.weight.tolist(), 1e-14)
    again = capctl.rebalance("XLK-20", "2025-03", path)
    columns = ["ticker", "name", "company", "price", "shares", "weight"]
    assert again[columns].equals(table[columns])
    assert set(table.ticker) == {"NA", "TRUE", "005930", "=1+1", "<b>", "1E5"}


def test_no_formula_reaches_a_spreadsheet(cli, hostile):
    cli(f"{hostile} --out p.csv")
    assert not re.search(r'(^|,)"?[=+@]', Path("p.csv").read_text(encoding="utf-8"), re.MULTILINE)
    cli(f"{hostile} --out p.xlsx")
    with zipfile.ZipFile("p.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
        assert b"=SUM(A1)" in book.read("xl/sharedStrings.xml")


def test_no_markup_or_control_code_reaches_the_terminal(cli, hostile):
    shown = cli(hostile).stdout
    assert "[red]x[/red]" in shown
    assert "\x1b" not in shown + cli("rebalance --date 2025-03 --index", "\x1b[2J", code=2).stderr


def test_an_index_name_cannot_steer_the_path(cli):
    write("own.toml", cli("indices SPX --export").stdout.replace('id = "SPX"', 'id = "../../up"'))
    cli("rebalance --rules own.toml --date 2025-03 --out deep/er/")
    assert [path.as_posix() for path in Path().rglob("*.csv")] == [
        "deep/er/sample_up_2025-03_proforma.csv"
    ]


def test_the_manifest_records_what_made_the_file(cli):
    source = write("s.csv", snapshot([50, 30, 20], date="2025-03-03"))
    cli("rebalance --index SPX --date 2025-03 --snapshot s.csv")
    path = Path("SPX_2025-03_proforma.csv")
    record = manifest(path)
    assert record["inputs"] == [
        {
            "kind": "snapshot",
            "file": "s.csv",
            "sha256": hashlib.sha256(source.read_bytes()).hexdigest(),
        }
    ]
    assert record["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert record["results"][0]["method"] == "float-cap"
    assert "forecast" in record["warnings"][0]
    assert record["versions"]["pandas"] == pd.__version__
    assert "sample" not in record


def test_sample_output_never_passes_for_real(cli):
    assert cli(HEADLINE).stdout.startswith("SAMPLE DATA")
    assert manifest("sample_XLK_2025-03_proforma.csv")["sample"] is True
    assert json.loads(cli(f"{HEADLINE} --json").stdout)["sample"] is True
    cli(f"{HEADLINE} --out renamed.csv")
    assert cli("rebalance --index XLK --date 2025-03 --snapshot renamed.csv").stdout.startswith(
        "SAMPLE"
    )
    cli("sample copy")
    assert cli(f"{HEADLINE} --data copy").stdout.startswith("SAMPLE")
    with pytest.warns(capctl.CapctlWarning, match="SAMPLE"):
        capctl.rebalance("XLK", "2025-03")


@pytest.mark.parametrize(
    "option", ["--snapshot", "--prices", "--current", "--actions", "--members", "--data", "--rules"]
)
def test_the_sample_never_stands_in_for_missing_input(cli, option):
    assert "gone does not exist" in cli(f"{HEADLINE} {option} gone", code=2).stderr
    assert not list(Path().iterdir())


def test_the_sample_never_fills_in_beside_real_input(cli):
    write("real.csv", "ticker,shares\nAAPL,1")
    assert "--snapshot" in cli(f"{HEADLINE} --current real.csv", code=2).stderr


@pytest.mark.parametrize(
    ("lines", "flags", "code"),
    [
        (snapshot([1, -1]), "", 2),
        (snapshot([1, 1]), "", 3),
        (snapshot([1] * 30, date="2025-01-02"), "--strict", 2),
    ],
)
def test_a_failed_run_leaves_the_earlier_file_whole(cli, lines, flags, code):
    write("p.csv", "earlier")
    result = cli(f"{HEADLINE} --out p.csv {flags} --snapshot", write("s.csv", lines), code=code)
    assert result.stderr.startswith("Error: ")
    assert Path("p.csv").read_text(encoding="utf-8") == "earlier"
    assert sorted(path.name for path in Path().iterdir()) == ["p.csv", "s.csv"]


@pytest.mark.parametrize(
    ("failure", "code"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_write_that_fails_part_way_changes_nothing(cli, monkeypatch, failure, code):
    write("p.csv", "earlier")
    calls = []

    def sync(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise failure

    monkeypatch.setattr(atomic.os, "fsync", sync)
    cli(f"{HEADLINE} --out p.csv", code=code)
    assert [(path.name, path.read_text(encoding="utf-8")) for path in Path().iterdir()] == [
        ("p.csv", "earlier")
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out s.csv", "is an input of this run"),
        ("--out s.csv/p.csv", "cannot be written"),
        ("--out p.txt", "must end in"),
        ("--out p.xlsx --report p.xlsx", "Two outputs"),
        ("--report p.pdf", "must end in .html"),
        ("--trades t.csv", "needs --fund-size"),
    ],
)
def test_output_that_cannot_be_written(cli, flags, message):
    before = write("s.csv", snapshot([1] * 30)).read_bytes()
    assert message in cli(f"{HEADLINE} --snapshot s.csv {flags}", code=2).stderr
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_exit_3_comes_with_the_warnings_that_may_explain_it(cli):
    write("s.csv", "Ticker,Weight\nA,40\nB,30\n")
    assert "may be cut off" in cli(f"{HEADLINE} --snapshot s.csv", code=3).stderr


def test_a_pro_forma_may_replace_the_one_it_starts_from(cli):
    write("p.csv", capctl.rebalance("SPX", "2024-12", write("s.csv", snapshot([1, 2]))))
    cli("rebalance --index SPX --date 2025-03 --snapshot s.csv --current p.csv --out p.csv")
    assert read("p.csv").effective_date[0] == "2025-03-21"


def test_other_rules_do_not_take_the_default_name(cli):
    write("own.toml", '[[weighting]]\nname = "mine"\nsteps = []')
    for flags in ("", "--rules own.toml", "--method capped-20"):
        cli(f"{HEADLINE} {flags}")
    assert len(list(Path().glob("*_proforma.csv"))) == 3


def test_the_table_marks_additions_deletions_and_bound_lines(cli):
    write("s.csv", snapshot([30, *[7] * 10]))
    write(
        "now.csv",
        "ticker,shares,price\n"
        + "".join(f"{t},1,100\n" for t in [*"ACDEFGH", "T008", "T009", "OLD"]),
    )
    shown = flat(
        cli(
            "rebalance --index XLK-20 --date 2025-03 --snapshot s.csv --current now.csv --top 0"
        ).stdout
    )
    assert "A 10.00% 30.00% 19.00% +9.00 0.6333 company-cap" in shown
    assert "+ B - 7.00% 8.10% +8.10 1.1571 added" in shown
    assert "- OLD 10.00% - 0.00% -10.00 - deleted" in shown
    assert "... and 8 more lines" in shown
    assert "One-way turnover 25.20%" in shown
    assert "Largest company 19.00% 30.00% 11.00 over 19.00%" in shown


@pytest.mark.parametrize(("flags", "rows"), [("", 15), ("--top 2", 7), ("--all", 48)])
def test_top_and_all(cli, flags, rows):
    assert (
        len(re.findall(r"% +[-+ ]\d+\.\d\d +\d\.\d{4}", cli(f"{HEADLINE} {flags}").stdout)) == rows
    )


def test_explain_tells_each_step_with_its_numbers(cli):
    shown = flat(cli(f"{HEADLINE} --explain").stdout)
    assert "(AAPL, MSFT, NVDA and AVGO) total 68.17%, above 50%" in shown
    assert "Raised back to the floor of 4.5%: AVGO" in shown


def test_long_text_gives_way_and_digits_do_not(cli):
    lines = snapshot([1e4, 1e-3], name=["N" * 200, "名" * 50]).assign(
        ticker=["A", "LONGTICKER.XYZ"]
    )
    shown = cli("rebalance --index RSP --date 2025-03 --snapshot", write("s.csv", lines)).stdout
    assert "5000000.5000" in shown
    assert max(map(len, shown.splitlines())) <= 80


REPORTS = {
    "rebalance": (
        f"{HEADLINE} --fund-size 70bn",
        ["2025-03-12", "select-sector-2024", "A fund of $70bn buys", "Raised back", "14.89%"],
    ),
    "compare": (
        "compare --index XLK --date 2024-06 --method select-sector-2024",
        ["A: select-sector-2023", "One-way turnover"],
    ),
    "history": (
        "history --index SPSDTUP",
        ["Total return", "its trigger", 'class="event daily-capping"'],
    ),
}


@pytest.mark.parametrize("kind", REPORTS)
def test_a_report_is_whole_and_self_contained(cli, kind):
    line, expected = REPORTS[kind]
    cli(f"{line} --report r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    assert [text for text in ["SAMPLE DATA", "<figure>", *expected] if text not in page] == []
    assert not re.search(r"<script|<link|src=|href=|url\(|https?:|\bnan\b", page)


def test_a_report_escapes_user_text(cli, hostile):
    cli(f"{hostile} --report r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;alert(1)" in page
    assert "<script" not in page


BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is installed")
def test_a_report_loads_in_a_browser(cli, hostile):
    cli(f"{hostile} --report r.html")
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
        "--user-data-dir=profile",
    ]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [BROWSER, *flags, "--dump-dom", Path("r.html").resolve().as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "rebalance of XLK-20" in page
    assert page.count('<div class="bar b0">') == 6
    assert "<script" not in page


def test_the_sample_is_small_and_is_what_its_script_makes():
    subprocess.run(
        [sys.executable, SAMPLE.parent / "scripts/make_sample_data.py", "made"], check=True
    )
    made = {path.relative_to("made"): path for path in Path("made").rglob("*") if path.is_file()}
    assert set(made) == {path.relative_to(SAMPLE) for path in SAMPLE.rglob("*") if path.is_file()}
    assert sum(path.stat().st_size for path in made.values()) < 1_600_000
    for name, path in made.items():
        if name.parts[0] == "current":
            assert capctl.verify(path, SAMPLE / name, tolerance=1e-9).attrs["passed"]
        elif name.suffix == ".gz":
            assert gzip.decompress(path.read_bytes()) == gzip.decompress(
                (SAMPLE / name).read_bytes()
            )
        else:
            assert path.read_bytes() == (SAMPLE / name).read_bytes(), name
