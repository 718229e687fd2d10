"""Float factors, share updates, eligibility and the theoretical portfolio value."""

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


@pytest.fixture
def updates(cli):
    def run(*rows):
        write(
            "c.csv",
            "\n".join(["date,ticker,reason,old_shares,new_shares,old_iwf,new_iwf,parent", *rows]),
        )
        return json.loads(cli("shares c.csv --json").stdout)

    return run


# Announced, applied after the close of, and first session held; all in 2025.
@pytest.mark.parametrize(
    ("day", "reason", "new", "parent", "expected"),
    [
        ("02-04", "acquisition", 101, "SPX", "at once 02-04 02-04 02-05"),
        ("02-04", "public_offering", 104.99, "SPX", "quarterly 03-14 03-21 03-24"),
        ("02-04", "public_offering", 105, "SPX", "at once 02-04 02-04 02-05"),
        ("02-04", "tender_offer", 95, "SML", "at once 02-04 02-04 02-05"),
        ("02-04", "dutch_auction", 95, "TMI", "weekly 02-07 02-14 02-18"),
        ("02-04", "buyback", 95, "SPX", "weekly 02-07 02-14 02-18"),
        ("02-07", "private_acquisition", 110, "SPX", "weekly 02-07 02-14 02-18"),
        ("02-08", "exchange_offer", 110, "SPX", "at once 02-10 02-10 02-11"),
        # Good Friday was 04-18.
        ("04-15", "conversion", 110, "SPX", "weekly 04-17 04-25 04-28"),
        ("04-18", "conversion", 110, "SPX", "weekly 04-25 05-02 05-05"),
        ("04-08", "conversion", 110, "SPX", "weekly 04-11 04-17 04-21"),
        # The freeze week was 03-17 to 03-21.
        ("03-14", "public_offering", 110, "SPX", "at once 03-14 03-14 03-17"),
        ("03-17", "public_offering", 110, "SPX", "weekly 03-21 03-28 03-31"),
        ("03-21", "public_offering", 110, "SPX", "weekly 03-21 03-28 03-31"),
        ("03-24", "public_offering", 110, "SPX", "at once 03-24 03-24 03-25"),
        ("03-18", "acquisition", 110, "SPX", "at once 03-18 03-18 03-19"),
        ("03-18", "split", 200, "SPX", "ex-date 03-17 03-17 03-18"),
        ("03-18", "buyback", 99, "SPX", "quarterly 06-13 06-20 06-23"),
    ],
)
def test_the_timing_of_a_share_change(updates, day, reason, new, parent, expected):
    (update,) = updates(f"2025-{day},A,{reason},100,{new},,,{parent}")
    days = (update[name][5:] for name in ("announced", "effective", "date"))
    assert " ".join([update["timing"], *days]) == expected


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("buyback,100,90,0.80,0.85", "2025-02-18"),
        ("buyback,100,90,0.80,0.84", "2025-09-22"),
        ("buyback,100,98,0.90,0.84", "2025-02-05"),
        ("other,,,0.80,0.86", "2025-02-05"),
        ("other,,,0.80,0.85", "2025-09-22"),
        ("secondary_offering,,,0.80,0.85", "2025-02-05"),
        ("review,,,0.80,0.50", "2025-09-22"),
    ],
)
def test_the_timing_of_an_iwf_change(updates, change, expected):
    assert [u["date"] for u in updates(f"2025-02-04,A,{change},SPX") if u["action"] == "iwf"] == [
        expected
    ]


def test_a_waiting_count_is_overtaken_or_restated(updates):
    waiting = "2025-01-06,A,buyback,100,98,,,SPX"
    assert [u["value"] for u in updates(waiting, "2025-02-04,A,public_offering,98,110,,,SPX")] == [
        110
    ]
    assert [u["value"] for u in updates(waiting, "2025-02-04,A,split,98,196,,,SPX")] == [2, 196]


def test_from_holders_and_share_changes_to_a_pro_forma(cli):
    write("s.csv", snapshot([50, 30, 20], date="2025-09-10"))
    write("h.csv", "ticker,holder,kind,percent\nA,Founder,individual,20")
    write(
        "c.csv",
        "date,ticker,reason,old_shares,new_shares\n2025-08-01,C,buyback,2e8,1.96e8\n2025-09-16,B,public_offering,3e8,4e8",
    )
    cli("iwf h.csv --date 2025-09 --out iwf.csv")
    cli("shares c.csv --out shares.xlsx")
    cli(
        "rebalance --index SPX --date 2025-09 --snapshot s.csv "
        "--actions iwf.csv --actions shares.xlsx --out p.csv --strict"
    )
    # B's offering falls in the freeze week, and so after the rebalance.
    assert percents(read("p.csv")) == near([40 / 0.896, 30 / 0.896, 19.6 / 0.896])


SOUND = {
    "ticker": "A",
    "market_cap": 30e9,
    "iwf": 0.5,
    "value_traded": 15e9,
    "min_monthly_volume": 250_000,
    "domicile": "United States",
    "exchange": "NYSE",
    "security_type": "common",
    "earnings_quarter": 1,
    "earnings_year": 1,
    "ipo_date": "2025-01-01",
}


@pytest.fixture
def screen(cli):
    def run(index="SPX", on="2025-07-01", **changes):
        write("c.csv", pd.DataFrame([SOUND | changes]))
        tests = json.loads(cli(f"screen c.csv --index {index} --on {on} --json").stdout)["tests"]
        assert all(each["reason"] for each in tests)
        return {each["test"]: each["result"] for each in tests} | {"verdict": tests[0]["verdict"]}

    return run


def test_what_is_left_to_the_committee_is_never_a_pass(screen):
    results = screen()
    assert {name for name, result in results.items() if result != "passed"} == {
        "sector balance",
        "leverage",
        "verdict",
    }
    assert results["verdict"] == "committee"


@pytest.mark.parametrize(
    ("index", "on", "low", "high"),
    [
        ("SPX", "2013-06-19", 4.6, None),
        ("MID", "2013-06-19", 1.2, 5.1),
        ("SML", "2014-07-15", 0.35, 1.6),
        ("SML", "2014-07-16", 0.4, 1.8),
        ("MID", "2019-02-20", 2.4, 8.2),
        ("SPX", "2025-06-30", 20.5, None),
        ("SPX", "2025-07-01", 22.7, None),
        ("MID", "2025-07-01", 8.0, 22.7),
        ("SML", "2025-07-01", 1.2, 8.0),
    ],
)
def test_each_edge_of_a_size_band(screen, index, on, low, high):
    for edge, outward in ((low, -1), (high, 1))[: 2 if high else 1]:
        assert screen(index, on, market_cap=f"{edge}bn")["size"] == "passed"
        assert screen(index, on, market_cap=round(edge * 1e9) + outward)["size"] == "failed"


@pytest.mark.parametrize(
    ("changes", "test", "result"),
    [
        ({"value_traded": 14.99e9}, "liquidity", "failed"),
        ({"value_traded": None}, "liquidity", "not known"),
        ({"min_monthly_volume": 249_999}, "volume", "failed"),
        ({"min_monthly_volume": None, "volume_1": 9e6}, "volume", "not known"),
        ({"min_monthly_volume": None, "volume_3": 9}, "volume", "failed"),
        ({"iwf": 0.49}, "float", "failed"),
        ({"domicile": "Cayman Islands"}, "domicile", "committee"),
        ({"domicile": "Saint Lucia"}, "domicile", "committee"),
        ({"domicile": "Germany"}, "domicile", "failed"),
        (
            {"domicile": "Ireland", "files_10k": "yes", "us_plurality": "yes"},
            "domicile",
            "committee",
        ),
        ({"files_10k": "no"}, "domicile", "failed"),
        ({"us_plurality": "no"}, "domicile", "committee"),
        ({"earnings_quarter": 0}, "earnings", "failed"),
        ({"earnings_year": -1}, "earnings", "failed"),
        ({"earnings_year": None}, "earnings", "not known"),
        ({"earnings_year": -1, "ffo_quarter": 1, "ffo_year": 1}, "earnings", "failed"),
        (
            {"earnings_year": -1, "ffo_quarter": 1, "ffo_year": 1, "security_type": "REIT"},
            "earnings",
            "passed",
        ),
        ({"earnings_year": -1, "security_type": "REIT"}, "earnings", "not known"),
        ({"ipo_date": "2025-01-02"}, "seasoning", "failed"),
        ({"exchange": "Somewhere"}, "exchange", "not known"),
        ({"exchange": "OTC"}, "exchange", "failed"),
        ({"security_type": "MLP"}, "security type", "failed"),
    ],
)
def test_each_test(screen, changes, test, result):
    results = screen(**changes)
    assert results[test] == result
    assert results["verdict"] == result or result == "passed"


def test_the_total_market_asks_for_less(screen):
    small = {
        "market_cap": 1e7,
        "iwf": 0.1,
        "value_traded": 1e5,
        "earnings_year": -1,
        "ipo_date": "2025-06-01",
    }
    assert screen("SPTMI", **small)["verdict"] == "passed"
    for change in ({"iwf": 0.09}, {"value_traded": 9e4}, {"ipo_date": "2025-06-02"}):
        assert screen("SPTMI", **small | change)["verdict"] == "failed"


def test_there_is_no_size_band_before_the_first(cli):
    assert "known from 2013-06-19" in cli("screen --on 2013-06-18", code=2).stderr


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
