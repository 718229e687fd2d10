"""The theoretical portfolio value."""

import json

import pytest
from support import flat, write


@pytest.mark.parametrize(
    ("assets", "tpv"), [("8.3bn", 11), ("9.1bn", 12), ("5.0bn", 6), ("10bn", 12), ("15bn", 18)]
)
def test_tpv(cli, assets, tpv):
    write(
        "a.csv",
        f"date,assets\n2023-09,1bn\n2023-12,{assets}\n2024-03,1bn\n2024-06,1bn\n2024-08,1bn",
    )
    assert json.loads(cli("tpv a.csv --json --strict").stdout)["tpv"] == tpv * 1e9


def test_tpv_totals_the_funds_at_the_month_ends_that_count(cli):
    write(
        "a.csv",
        """
        date,fund,assets
        2023-06-30,X,90bn
        2024-03-28,X,4bn
        2024-03-28,Y,4.3bn
        2024-07-31,X,80bn
        2024-08-30,X,5bn
        2024-10-31,X,70bn
        """,
    )
    result = cli("tpv a.csv --date 2025-06")
    assert "highest total is $8.3bn, in 2024-03. 2. Rounded up, that is $9bn" in flat(result.stdout)
    assert "no fund assets for 2023-09, 2023-12 and 2024-06" in result.stderr


def test_with_no_linked_fund_the_tpv_is_2bn_and_not_in_silence(cli):
    result = cli("tpv", write("a.csv", "date,assets\n"))
    assert "TPV $2bn" in result.stdout
    assert "Warning" in result.stderr
    assert "have a unit" in cli("tpv", write("a.csv", "date,assets\n2024-06,8.3"), code=2).stderr


@pytest.mark.parametrize(("month", "warns"), [("2024-03", True), ("2024-06", False)])
def test_the_formula_did_not_apply_before_june_2024(cli, month, warns):
    write("a.csv", "date,assets\n2022-09,1bn\n2022-12,1bn\n2023-03,1bn\n2023-06,1bn")
    assert ("committee chose the TPV" in flat(cli(f"tpv a.csv --date {month}").stderr)) == warns
