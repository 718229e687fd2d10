"""What Windows and macOS do differently. Each is tried here on any system."""

import errno
import os
import plistlib
import shutil
import sys
import time
from email.message import EmailMessage
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import SAMPLE, flat, read, write

from capctl import errors, words
from capctl.cli import main
from capctl.files import store
from capctl.outputs import atomic

PAGE = (SAMPLE / "announcement.html").read_bytes()
FORECAST = "rebalance --index XLK --date next --strict --out x.csv --downloads inbox"


def contents():
    return {path: path.read_bytes() for path in Path("out").iterdir()}


@pytest.mark.parametrize("failure", [PermissionError(errno.EACCES, "Denied"), KeyboardInterrupt()])
def test_if_the_last_file_cannot_be_replaced_none_is(cli, monkeypatch, failure):
    line = "rebalance --date 2025-03 --out out/ --report out/note.xlsx --index XLK"
    cli(line)
    before, replace = contents(), Path.replace

    def refusing(path, target):
        if target.name == "note.xlsx":
            raise failure
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic, "_TRIES", 1)
    is_held = isinstance(failure, OSError)
    done = cli(f"{line},XLE --delete AMD", code=2 if is_held else 130)
    assert contents() == before
    assert (
        "open in another program" in done.stderr and "Close note.xlsx" in done.stderr
    ) == is_held


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks a file that is open")
def test_a_file_that_is_really_held_open_changes_nothing(cli):
    line = "rebalance --date 2025-03 --out out/ --report out/note.xlsx --index XLK"
    cli(line)
    before = contents()
    with Path("out/note.xlsx").open("rb"):
        assert "Close note.xlsx" in cli(f"{line} --delete AMD", code=2).stderr
    assert contents() == before


def as_mhtml(page):
    message = EmailMessage()
    message["From"] = "<Saved by Blink>"
    message.set_content(page.decode(), subtype="html", cte="quoted-printable")
    message.add_related(b"\x89PNG" * 10_000, maintype="image", subtype="png")
    return message.as_bytes()


def as_web_archive(page):
    resources = {"WebMainResource": {"WebResourceData": page}, "WebSubresources": [b"\0" * 50_000]}
    return plistlib.dumps(resources, fmt=plistlib.FMT_BINARY)


@pytest.mark.parametrize("saved", [as_mhtml, as_web_archive])
def test_a_page_saved_as_one_file_is_read(cli, saved):
    shutil.copytree(SAMPLE / "downloads", "inbox")
    write("inbox/press-release.html", saved(PAGE))
    cli(FORECAST)
    assert "PRAXX" in set(read("x.csv").ticker)


def test_explorers_own_files_are_no_inputs(cli):
    shutil.copytree(SAMPLE / "archive", "ivv")
    for name in ("ivv/desktop.ini", "market/Desktop.ini", "news/Thumbs.db"):
        write(name, "[.ShellClassInfo]\nIconResource=x.dll,3\n")
    line = "rebalance --index XLK --date next --archive ivv --market market --announcements news"
    assert "ini" not in cli(f"{line} --strict").stderr


@pytest.mark.parametrize("setting", [r'snapshot = "funds\today.csv"', r'out = "reports\new/"'])
def test_a_backslash_in_double_quotes_is_explained(cli, setting):
    write("capctl.toml", setting)
    assert "'single' quotes" in flat(cli("rebalance --index XLK --date 2025-03", code=2).stderr)
    assert [path.name for path in Path().iterdir()] == ["capctl.toml"]


@pytest.mark.parametrize(
    ("platform", "expected"),
    [
        ("linux", r"x 'C:\My Files\' 'C:\in' XLK,XBI"),
        ("win32", r'x "C:\My Files\\" C:\in "XLK,XBI"'),
    ],
)
def test_a_command_is_quoted_for_the_systems_shell(monkeypatch, platform, expected):
    monkeypatch.setattr(words, "sys", SimpleNamespace(platform=platform))
    assert words.for_the_shell("x", "C:\\My Files\\", "C:\\in", "XLK,XBI") == expected


def test_windows_calls_a_closed_pipe_an_invalid_argument(cli, monkeypatch):
    def write_to_a_closed_pipe(**_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(main.commands["dates"], "callback", write_to_a_closed_pipe)
    for platform, code in (("win32", 0), ("linux", 2)):
        monkeypatch.setattr(errors, "sys", SimpleNamespace(platform=platform))
        cli("dates", code=code)


def test_the_cache_sees_a_change_that_a_files_times_do_not_show(cli, monkeypatch):
    stat, long_ago = Path.stat, time.time_ns() - 10**12

    def as_on_windows(path, **options):
        found = stat(path, **options)
        fields = {name: getattr(found, name) for name in dir(found) if name.startswith("st_")}
        times = {"st_ctime_ns": long_ago, "st_mtime_ns": long_ago}
        return SimpleNamespace(**fields | times | {"st_ino": found.st_ino + 2**100})

    shutil.copytree(SAMPLE / "downloads", "inbox")
    monkeypatch.setattr(store, "_CTIME_IS_OF_CHANGE", False)
    monkeypatch.setattr(Path, "stat", as_on_windows)
    cli(FORECAST)
    newest, price = Path("inbox/IVV_holdings (4).csv"), read("x.csv").price[0]
    newest.write_bytes(newest.read_bytes().replace(b",%.4f" % price, b",%.4f" % (price + 1)))
    cli(FORECAST)
    assert read("x.csv").price[0] == pytest.approx(price + 1)


def test_the_note_has_no_local_path_whichever_slash_it_is_typed_with(cli):
    shutil.copytree(SAMPLE, "private/desk")
    cli("rebalance --no-odds --config", Path("private/desk/capctl.toml").resolve().as_posix())
    note = Path("private/desk/out/note.html").read_text(encoding="utf-8")
    assert "capctl.toml" in note
    assert f"private{os.sep}" not in note
    assert "private/" not in note


def test_help_leads_with_at_most_twelve_everyday_options(cli):
    everyday = cli("rebalance --help").stdout.partition("Options:\n")[2].partition("\n\n")[0]
    flags = [line.split()[0] for line in everyday.splitlines() if line.startswith("  -")]
    assert "--downloads" in flags
    assert len(flags) <= 12
