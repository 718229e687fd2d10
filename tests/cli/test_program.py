"""capctl as a real process: installed, piped, interrupted, and on a terminal."""

import ast
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import CAPCTL, ROOT

import capctl
from capctl.cli import main

HEADLINE = [*CAPCTL, "rebalance", "--index", "XLK", "--date", "2025-03"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals, pipes and signals")


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_elsewhere_the_headline_gives_the_same_bytes_twice(source):
    if not all(map(importlib.util.find_spec, ("pip", "hatchling"))):
        pytest.skip("it takes pip and hatchling to build the package offline")
    for name in ("capctl", "sample_data"):
        shutil.copytree(ROOT / name, f"copy/{name}", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, "copy")
    pip, offline = (
        [sys.executable, "-m", "pip", "--quiet"],
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    if source == "wheel":
        run(*pip, "wheel", *offline, "./copy")
        (package,) = map(str, Path().glob("*.whl"))
    elif shutil.which("git"):
        for step in (
            "init",
            "add .",
            "-c user.name=test -c user.email=test@example.com commit -m test",
        ):
            run("git", *step.split(), cwd="copy")
        package = f"git+{Path('copy').resolve().as_uri()}"
    else:
        pytest.skip("git is not installed")
    run(*pip, "install", *offline, "--target", "site", package)
    shutil.rmtree("copy")
    site = Path("site").resolve()
    results = []
    for seed in "12":
        Path(seed).mkdir()
        options = {
            "cwd": seed,
            "env": os.environ | {"PYTHONPATH": str(site), "PYTHONHASHSEED": seed},
        }
        assert str(site) in run(
            sys.executable, "-c", "import capctl; print(capctl.__file__)", **options
        )
        shown = run(site / "bin/capctl", *HEADLINE[3:], "--report", "r.html", **options)
        results.append((shown, {path.name: path.read_bytes() for path in Path(seed).iterdir()}))
    assert results[0] == results[1]
    assert "14.89%" in results[0][0]
    assert str(site).encode() not in b"".join(results[0][1].values())


def test_help_imports_nothing_heavy():
    script = "import sys, capctl.cli; print(sorted({'numpy', 'pandas', 'rich'} & set(sys.modules)))"
    assert run(sys.executable, "-c", script) == "[]\n"


def test_version(cli):
    assert cli("--version").stdout == f"capctl {capctl.__version__}\n"


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("rebalance --index XLK", "XLK XLK-20"),
        ("indices sel", "select-sector select-industry"),
        ("check --index spsdt", "spsdtup"),
    ],
)
def test_completion_offers_index_names(words, offered):
    typed = {
        "_CAPCTL_COMPLETE": "bash_complete",
        "COMP_WORDS": f"capctl {words}",
        "COMP_CWORD": str(len(words.split())),
    }
    assert run(*CAPCTL, env=os.environ | typed).replace("plain,", "").split() == offered.split()


def on_a_terminal(**variables):
    import pty

    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "NO_COLOR": ""} | variables
    subprocess.run(
        [*HEADLINE, "--top", "0"], stdout=theirs, stderr=theirs, env=environment, check=True
    )
    shown = os.read(ours, 100_000)
    for descriptor in (ours, theirs):
        os.close(descriptor)
    return shown


@posix
def test_colour_is_for_terminals_without_no_color():
    assert b"\x1b[" in on_a_terminal()
    assert b"\x1b" not in on_a_terminal(NO_COLOR="1")
    assert "\x1b" not in run(*HEADLINE)


@posix
@pytest.mark.parametrize(
    ("command", "code"),
    [
        (HEADLINE, 0),
        ([*CAPCTL, "check", "--index", "SPSDTUP", "--on", "2025-04-08"], 1),
        ([*CAPCTL, "--help"], 0),
    ],
    ids=["rebalance", "breach", "help"],
)
def test_a_closed_pipe_changes_neither_the_files_nor_the_exit_code(command, code):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert done.returncode == code
    assert "Error" not in done.stderr
    assert len(list(Path().glob("*.csv"))) == ("--help" not in command)


@posix
def test_ctrl_c_exits_130_and_writes_nothing():
    os.mkfifo("slow.csv")
    # Opening the pipe returns once capctl is reading it.
    with (
        subprocess.Popen(
            [*HEADLINE, "--snapshot", "slow.csv"], stderr=subprocess.PIPE, text=True
        ) as process,
        Path("slow.csv").open("w"),
    ):
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].strip() == "Interrupted."
    assert process.returncode == 130
    assert os.listdir() == ["slow.csv"]  # noqa: PTH208


def test_a_bug_is_not_mistaken_for_a_breach(cli, monkeypatch):
    monkeypatch.setattr(main.commands["dates"], "callback", lambda **_: 1 / 0)
    assert "a bug in capctl" in cli("dates", code=70).stderr


# A module may import from its own part and from the rows above it.
LAYERS = [
    "version errors words arrays cache account",
    "notices gics",
    "weighting tables",
    "rulebook",
    "options",
    "market",
    "inputs policy",
    "files",
    "inference forecast",
    "index",
    "analysis",
    "commands",
    "outputs",
    "cli api",
    "__init__ __main__",
]


def imports():
    for path in (ROOT / "capctl").rglob("*.py"):
        part = path.relative_to(ROOT / "capctl").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((part, [*node.module.split("."), alias.name]) for alias in node.names)


def test_imports_run_one_way():
    depth = {part: at for at, row in enumerate(LAYERS) for part in row.split()}
    inner = {(part, name[1]) for part, name in imports() if name[0] == "capctl" and name[1] != part}
    assert [(part, other) for part, other in inner if depth[other] >= depth[part]] == []


def test_the_steps_know_nothing_of_files_dates_or_pandas():
    used = {name[0] for part, name in imports() if part == "weighting"}
    assert "numpy" in used
    assert not used & {"pandas", "pathlib", "datetime", "os"}
