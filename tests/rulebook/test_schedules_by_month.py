"""A schedule whose dates differ by month."""

import json

import pytest
from support import ROOT, closes, flat, snapshot, tickers, write

import capctl

RULES = """
[[index]]
id = "MINE"

[[weighting]]
name = "uncapped"
steps = []

[[schedule]]
months = [1]
reference = "first friday"
effective = "second friday"

[[schedule]]
months = [7]
reference = "second friday"
effective = "last session"

[[schedule]]
from = "2026-01"
months = [7]
reference = "first monday"
effective = "third monday"
"""


def year(index, number, **options):
    table = capctl.dates(index, year=number, **options)
    return list(zip(table.reference_date, table.effective_date, strict=True))


def test_entries_that_start_together_share_the_year():
    assert year("MINE", 2025, rules=write("own.toml", RULES)) == [
        ("2025-01-03", "2025-01-10"),
        ("2025-07-11", "2025-07-31"),
    ]


def test_a_later_start_replaces_every_earlier_entry():
    assert year("MINE", 2026, rules=write("own.toml", RULES)) == [("2026-07-06", "2026-07-20")]


def test_two_entries_that_start_together_may_not_share_a_month(cli):
    write("own.toml", RULES.replace("[1]", "[1, 7]"))
    refusal = flat(cli("dates --rules own.toml --year 2025", code=2).stderr)
    assert "own.toml: 2 schedules start in 1990-01 and have month 7 in `months`" in refusal


def test_indices_shows_the_dates_of_each_month(cli):
    rules = json.loads(cli("indices IYW --json").stdout)["rules"]
    shown = [(rule["from"], rule["rule"]) for rule in rules if rule["kind"] == "schedule"]
    assert [(start, text.partition(":")[0], text.split()[-2]) for start, text in shown] == [
        ("2021-09", "In March, September and December", "third"),
        ("2021-09", "In June", "fourth"),
        ("2026-12", "In March and September", "third"),
        ("2026-12", "In June", "fourth"),
        ("2026-12", "In December", "second"),
    ]


@pytest.mark.parametrize("number", [2025, 2026, 2027])
def test_an_export_has_the_dates_of_each_month(cli, number):
    exported = write("own.toml", cli("indices IYW --export").stdout)
    assert year("IYW", number, rules=exported) == year("IYW", number)


def test_a_rulebook_exported_before_russells_dates_were_corrected_keeps_its_own():
    assert year("IYW", 2026, rules=ROOT / "tests/golden/IYW.toml")[1:] == [
        ("2026-06-17", "2026-06-18"),
        ("2026-09-16", "2026-09-18"),
        ("2026-12-16", "2026-12-18"),
    ]


def test_a_run_rebalances_on_each_months_own_dates():
    lines, prices = snapshot([4] * 25, awf=1), closes(tickers(25), "2026-06-01", "2026-12-31")
    events = capctl.history("IYE", snapshot=lines, prices=prices, members=tickers(25)).events
    assert events.date.tolist() == ["2026-06-26", "2026-09-18", "2026-12-11"]
