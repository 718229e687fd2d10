"""Float factors, from a table of shareholders."""

import json

import pandas as pd
import pytest
from support import flat, near, percents, read, snapshot, write

from capctl.rulebook import policy

OFFICERS = "officers_directors"


@pytest.fixture
def iwf(cli):
    def run(*holders, flags="", **columns):
        rows = [
            {"ticker": "A", "holder": f"H{at}", "kind": kind, "percent": f"{stake}%"}
            for at, (kind, stake) in enumerate(holders)
        ]
        write("h.csv", pd.DataFrame(rows).assign(**columns))
        return json.loads(cli(f"iwf h.csv --json {flags}").stdout)[0]["iwf"]

    return run


@pytest.mark.parametrize(
    ("holders", "expected"),
    [
        ([(OFFICERS, 3)], 1.00),
        ([(OFFICERS, 7)], 0.93),
        ([(OFFICERS, 3), ("private_equity", 20)], 0.77),
        ([(OFFICERS, 2.5), ("Director", 2.5)], 0.95),
        ([(OFFICERS, 3), ("individual", 5)], 0.92),
        ([(OFFICERS, 3), ("individual", 4.99)], 1.00),
        ([("esop", 4), ("government", 4)], 1.00),
        ([(OFFICERS, 3), ("Mutual Funds", 30)], 1.00),
        ([(OFFICERS, 1), ("unlisted_class", 2)], 0.97),
        ([(OFFICERS, 1), ("treasury", 8)], 0.92),
        ([("government", 12.5)], 0.88),
        ([("government", 12.6)], 0.87),
    ],
)
def test_float_factor(iwf, holders, expected):
    assert iwf(*holders) == expected


def test_eleven_kinds_are_control_and_nine_are_float(iwf):
    results = [iwf((kind, 10)) for kind in policy.float_policy().kinds if kind != "treasury"]
    assert (results.count(0.9), results.count(1)) == (11, 9)


def test_one_holders_rows_are_one_block(iwf):
    assert iwf(("individual", 3), ("individual", 4), holder="Founder") == 0.93


@pytest.mark.parametrize(
    ("stake", "data", "expected"), [(9.9, "no", 1), (10, "no", 0.87), (7, "yes", 0.9), (7, "", 1)]
)
def test_canada(iwf, stake, data, expected):
    assert (
        iwf((OFFICERS, 3), ("individual", stake), country="Canada", five_percent_data=data)
        == expected
    )


@pytest.mark.parametrize(
    ("flags", "limit", "expected"),
    [("", 0.49, 0.8), ("--foreign", 0.49, 0.49), ("--foreign", 0.9, 0.8)],
)
def test_a_foreign_limit_is_for_foreign_users(iwf, flags, limit, expected):
    assert iwf(("government", 20), foreign_limit=limit, flags=flags) == expected


def test_one_line_weights_classes_by_market_cap(cli):
    write(
        "h.csv",
        """
        ticker,company,holder,kind,held,outstanding,price
        A,X,Fund,mutual_fund,30,300,10
        B,X,Founder,individual,40,50,20
        """,
    )
    # 1.00 x 75% + 0.20 x 25%
    (line,) = json.loads(cli("iwf h.csv --one-line --json").stdout)
    assert (line["ticker"], line["iwf"]) == ("A", 0.8)
    assert [block["counted"] for block in line["blocks"]] == [False, True]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,x,sovereign,10", 'line 2, A: kind "sovereign" is not known'),
        ("A,x,esop,60\nA,y,mutual_fund,41", "holdings total 101.00%, above 100%"),
        ("A,x,esop,0.07", "may be fractions"),
        ("A,x,esop,20\nA,x,esop,20", "duplicates the holding on line 2"),
        ("A,x,esop,", "has no size"),
    ],
)
def test_faulty_holders(cli, rows, message):
    assert (
        message in cli("iwf", write("h.csv", f"ticker,holder,kind,percent\n{rows}"), code=2).stderr
    )


def test_one_line_carries_the_shares_of_every_class_into_a_rebalance(cli):
    write(
        "h.csv",
        """
        ticker,company,holder,kind,percent,outstanding,price
        A,X,Fund,mutual_fund,10%,3e8,100
        A2,X,Founder,unlisted_class,100%,1e8,100
        B,Y,Founder,individual,50%,2e8,100
        """,
    )
    assert "would count them twice" in flat(
        cli("iwf h.csv --one-line --date 2025-09 --out i.csv").stderr
    )
    rows = read("i.csv")[["ticker", "action", "value"]].to_numpy().tolist()
    assert rows == [["A", "iwf", 0.75], ["B", "iwf", 0.5], ["A", "shares", 4e8]]
    write("s.csv", snapshot([30, 20], date="2025-09-10"))
    cli("rebalance --index SPX --date 2025-09 --snapshot s.csv --actions i.csv --out p.csv")
    assert percents(read("p.csv")) == near([75, 25])
