"""capctl.toml."""

import json
import shutil
from pathlib import Path

import pytest
from support import SAMPLE, manifest, read, write

import capctl

MORNING = """
    archive = "ivv"
    index = ["XLK", "XLE"]
    as-of = 2025-06-03

    [rebalance]
    date = "next"
    fund-size = { XLK = "71bn", "*" = 2e10 }
    odds = true
    top = 1
    out = "out/"
"""


@pytest.fixture
def desk():
    shutil.copytree(SAMPLE / "archive", "desk/ivv")
    return write("desk/capctl.toml", MORNING)


def test_the_mornings_work_is_one_command(cli, desk, monkeypatch):
    monkeypatch.chdir("desk")
    done = cli("rebalance")
    assert "Note: Read the settings in capctl.toml." in done.stderr
    assert "Trades for a $71bn fund in XLK" in done.stdout
    assert "Trades for a $20bn fund in XLE" in done.stdout
    stored = manifest("out/sample_XLK_2025-06_proforma.csv")
    assert (stored["config"], stored["as_of"]) == ("capctl.toml", "2025-06-03")
    assert "settings" in [each["kind"] for each in stored["inputs"]]
    assert "Missing option '--date'" in cli("rebalance --no-config", code=2).stderr


def test_paths_are_relative_to_the_file(cli, desk):
    cli("rebalance --no-odds --config", desk)
    assert "weight_low" not in read("desk/out/sample_XLK_2025-06_proforma.csv")


def test_the_command_line_wins(cli, desk):
    line = f"rebalance --config {desk} --json --index XLY --date 2025-03 --fund-size 1bn --snapshot"
    found = json.loads(cli(line, SAMPLE / "snapshots/2025-03.csv").stdout)
    assert (found["index"], found["effective_date"]) == ("XLY", "2025-03-21")


def test_top_level_keys_serve_each_command_that_has_them(cli, desk):
    assert "to 2025-06-03" in cli("history --config", desk).stdout
    assert "XLE" in cli("dates --year 2025 --config", desk).stdout
    proforma = SAMPLE / "current/sample_XLY_2025-03_proforma.csv"
    cli("verify --config", desk, proforma, proforma)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('archiv = "ivv"', 'capctl.toml: capctl has no option "archiv". Did you mean archive?'),
        ('fund_size = "1bn"', "Did you mean fund-size?"),
        ("[history]\nodds = true", 'capctl.toml, [history]: history has no option "odds"'),
        ("[rebalanse]\nodds = true", 'no option "rebalanse"'),
        ('odds = "no"', "capctl.toml: odds must be true or false"),
        ('archive = "a\\u0000b"', "null character"),
        ('shock = { BRK.B = "+7%" }', "needs quotes"),
        ("archive = true", "capctl.toml: archive must be"),
        ('fund-size = "lots"', "capctl.toml, fund-size: lots is not an amount"),
        ('[rebalance]\nmethod = ["a", "b"]', "method takes one value, and has 2"),
        ("archive = ivv", "capctl.toml is not valid TOML: Invalid value (at line 1"),
    ],
)
def test_a_bad_setting_is_refused_by_name(cli, text, said):
    write("capctl.toml", text)
    assert said in cli("rebalance --index XLK --date 2025-03", code=2).stderr
    assert "Usage" in cli("rebalance --help").stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_notepad_saves_it(cli, encoding):
    write("capctl.toml", 'index = "XLE"\r\ndate = "2025-03"\r\n'.encode(encoding))
    assert "XLE  Energy" in cli("rebalance").stdout


def test_the_api_reads_none_unless_it_is_told_to(desk, monkeypatch):
    monkeypatch.chdir("desk")
    assert set(capctl.rebalance("XLK", "2025-03").status) == {"sample"}
    table = capctl.rebalance(config="capctl.toml", odds=False)
    assert (set(table["index"]), set(table.price_date)) == ({"XLK", "XLE"}, {"2025-06-03"})
    assert "weight_low" not in table
    assert set(capctl.trades("XLK", config=Path("capctl.toml"))["index"]) == {"XLK"}


def test_the_samples_settings_make_the_morning_note(cli, monkeypatch):
    cli("sample desk")
    monkeypatch.chdir("desk")
    assert "What changed since" in cli("rebalance --strict").stdout
    assert Path("out/note.html").exists()
    assert "$90bn fund in XLK" in cli("rebalance --index XLK --no-odds").stdout
