"""The small files in docs/files.md give the outputs that the page shows."""

import re
from pathlib import Path

from support import ROOT, read, write

PAGE = (ROOT / "docs/files.md").read_text(encoding="utf-8")


def examples(text):
    return dict(re.findall(r"`(\w+\.csv)`:\n\n```text\n(.*?)```", text, re.DOTALL))


def test_the_inputs_shown_give_the_outputs_shown(cli):
    inputs, outputs = map(examples, PAGE.split("\n## Output\n"))
    for name, text in inputs.items():
        write(name, text)
    for line in re.findall(r"^\$ capctl (.*)", PAGE.replace("\\\n", ""), re.MULTILINE):
        cli(f"{line} --strict")
    assert len(outputs) == 5
    for name, shown in outputs.items():
        assert Path(name).read_text(encoding="utf-8").startswith(shown), name

    files = "--snapshot snapshot.csv --members members.csv --out two.csv"
    cli(f"rebalance --index SPX --date 2025-03 {files}")
    assert read("two.csv").ticker.tolist() == ["QAX", "QCZ"]
