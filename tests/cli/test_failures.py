"""What the machine or the command line gets wrong is bad usage, and never a bug or a breach."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from support import CAPCTL

import capctl
from capctl.cli import main
from capctl.rulebook.calendars import load_calendar
from capctl.rulebook.schedule import Calendar, resolve

posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell and its locks")


def in_a_shell(script):
    command = ["sh", "-c", script, "sh", *CAPCTL]
    return subprocess.run(command, capture_output=True, text=True, check=False)


XLK = '"$@" rebalance --index XLK --date 2025-03'
full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


@posix
@pytest.mark.parametrize(
    ("script", "said"),
    [
        (f"{XLK} --out {'x' * 300}.csv", "too long"),
        (f"{XLK} --out {'x' * 300}", "too long"),
        (f"{XLK} --snapshot {'x' * 300}.csv", "too long"),
        (f"ln -s a.csv a.csv; {XLK} --out a.csv", "symbolic links"),
        (f"ln -s a a; {XLK} --out a/", "symbolic links"),
        (f"ln -s a a; {XLK} --snapshot a", "symbolic links"),
        ('ln -s a a; "$@" sample a', "Error: a"),
        (f"mkdir gone; cd gone; rmdir ../gone; {XLK}", "working folder no longer exists"),
        (f"{XLK} >&-", "Standard output is closed"),
        (f"{XLK} 2>&-", ""),
        pytest.param(f"{XLK} >/dev/full", "No space left", marks=full),
        pytest.param('"$@" --help >/dev/full', "No space left", marks=full),
        pytest.param('"$@" rebalance --wrong 2>/dev/full', "", marks=full),
    ],
    ids=lambda each: each[-30:],
)
def test_what_the_system_refuses_exits_2(script, said):
    done = in_a_shell(script)
    assert done.returncode == 2
    assert said in done.stderr
    assert "Traceback" not in done.stderr


def test_a_folder_that_may_not_be_entered_exits_2(cli, monkeypatch):
    def refuse(path, **_):
        raise PermissionError(13, "Permission denied", str(path))

    monkeypatch.setattr(main.commands["dates"], "callback", lambda **_: refuse("locked"))
    assert "locked cannot be used: Permission denied" in cli("dates", code=2).stderr


def test_running_out_of_memory_says_so(cli, monkeypatch):
    monkeypatch.setattr(main.commands["dates"], "callback", lambda **_: bytearray(1 << 60))
    assert "not enough memory" in cli("dates", code=2).stderr


def test_the_last_of_a_repeated_option_is_used_with_a_warning(cli):
    done = cli("rebalance --index XLK --date 2024-12 --date=2025-03")
    assert "2025-03 rebalance" in done.stdout
    assert "--date takes one value, but is given 2024-12 and 2025-03" in done.stderr
    assert "[repeated-option]" in cli("dates --index XLK --year 2024 --year 2025").stderr


def test_a_repeat_draws_a_warning_only_if_it_differs(cli):
    line = "rebalance --index XLK --date 2025-03 --date 2025-03 --all --all --strict"
    assert "14.89%" in cli(line).stdout
    assert "twice" in cli(f"{line} --column ticker=A --column ticker=B", code=2).stderr


@posix
def test_a_killed_runs_files_are_removed_and_a_live_ones_are_not(cli):
    script = (
        "import os, pathlib; from capctl.outputs import atomic;"
        "os.fsync = lambda _: input('staged\\n'); atomic.write_all({pathlib.Path('a.csv'): b'a'})"
    )
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        process.stdout.readline()
        cli("rebalance --index XLK --date 2025-03")
        alive = list(Path().glob(".capctl-*"))
        process.kill()
    assert len(alive) == 1
    cli("rebalance --index XLK --date 2025-03")
    assert list(Path().glob(".capctl-*")) == []


@pytest.mark.parametrize("number", ["9" * 400, "9" * 5000, "0x" + "f" * 5000], ids=len)
def test_a_huge_integer_in_a_rulebook_is_bad_input(cli, number):
    step = f'{{ step = "company-cap", cap = {number} }}'
    Path("r.toml").write_text(f'[[weighting]]\nname = "a"\nsteps = [{step}]\n', encoding="utf-8")
    assert "too large" in cli("dates --index XLK --year 2025 --rules r.toml", code=2).stderr


def test_a_calendar_is_named_in_any_case_with_nothing_cached(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert date(2025, 5, 5) not in load_calendar("xlon")


def test_a_calendar_serves_up_to_its_last_session():
    days = [date(2025, 12, day) for day in (29, 30, 31)]
    calendar = Calendar("X", [day.toordinal() for day in days])
    assert resolve("last session", "2025-12", calendar) == days[-1]
    with pytest.raises(capctl.InputError, match="A session after 2025-12-31 is outside"):
        calendar.shift(days[-1], 1)
    assert resolve("third friday", "2026-03", calendar.continued) == date(2026, 3, 20)
