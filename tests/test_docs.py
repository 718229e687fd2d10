"""Every command that the README, the docs and --help show must run as shown."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, SAMPLE, write

from capctl.cli import main
from capctl.rulebook import policy

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
GENERATOR = runpy.run_path(str(ROOT / "scripts/make_docs.py"))

for_bash = pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for bash")


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _a_users_folder(monkeypatch):
    for name in ("sample_data", "data", "indices/data"):
        shutil.copytree(SAMPLE, name)
    for name in ("ivv", "indices/ivv"):
        shutil.copytree(SAMPLE / "archive", name)
    shutil.copytree(SAMPLE / "downloads", "inbox")
    shutil.copy(SAMPLE / "positions.csv", ".")
    for path in (SAMPLE / "funds").iterdir():
        shutil.copy(path, ".")
    monkeypatch.setenv("HOME", str(Path.cwd()))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def run(script):
    for line in script.replace("\\\n", " ").strip().splitlines():
        if line.startswith("make "):
            # Running these for real would run this test again.
            line = f"make --dry-run --directory '{ROOT}' {line.split()[1]} >/dev/null"
        done = subprocess.run(["bash", "-c", line], capture_output=True, text=True, check=False)
        assert done.returncode == ("# exits 1" in line), f"{line}\n{done.stderr}"
        assert "capctl exited" not in done.stdout
        if "--json" not in line:
            # A link stays on one line, so that it can be clicked.
            shown = [each for each in done.stdout.splitlines() if not each.startswith("https://")]
            assert max(map(len, shown), default=0) <= 80, line


@for_bash
@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page):
    for language, body in re.findall(r"^```(\w*)\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL):
        assert language in ("sh", "cron", "python", "toml", "console", "text")
        if language == "sh":
            run(body)
        elif language == "cron":
            run(body.split(maxsplit=5)[5].replace("--on last", "--on 2025-04-07"))
        elif language == "python":
            runpy.run_path(str(write("example.py", body)))
        elif language == "toml":
            # The sample's files, which stand in for the reader's own, are years old.
            write(body.split()[1], re.sub(r"max-age = \d+", "max-age = 99999", body))
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        path = (ROOT / page).parent / target
        assert path.exists(), target
        if anchor:
            assert f"# {anchor}\n" in re.sub(
                r"(?<=\w) ", "-", path.read_text(encoding="utf-8").lower().replace("'", "")
            )


@for_bash
@pytest.mark.parametrize("name", main.commands)
def test_a_commands_examples_run(name):
    examples = re.split(r"Examples?:\n", main.commands[name].help)[1]
    assert f"capctl {name}" in examples
    run(examples)


@pytest.mark.parametrize("page", GENERATOR["PAGES"])
def test_generated_parts_are_up_to_date(page):
    assert text(page) == GENERATOR["regenerated"](page), "run make docs"


def test_the_manual_can_be_read_in_an_evening():
    assert sum(len(text(page).split()) for page in PAGES) <= 26_000


def test_the_docs_name_every_kind_of_holder_and_reason():
    names = [*policy.float_policy().kinds, *policy.share_policy().reasons]
    assert [name for name in names if f"`{name}`" not in text("docs/inputs.md")] == []
