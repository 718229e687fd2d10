"""Eligibility for addition, under the rules of each era."""

import json
from datetime import date, timedelta

import pandas as pd
import pytest
from support import flat, write

SOUND = {
    "ticker": "A",
    "market_cap": 30e9,
    "iwf": 0.5,
    "value_traded": 15e9,
    "min_monthly_volume": 250_000,
    "domicile": "United States",
    "files_10k": "yes",
    "us_plurality": "yes",
    "exchange": "NYSE",
    "security_type": "common",
    "earnings_quarter": 1,
    "earnings_year": 1,
    "ipo_date": "2024-07-01",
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
        ({"value_traded": 11.24e9}, "liquidity", "failed"),
        ({"value_traded": None}, "liquidity", "not known"),
        ({"min_monthly_volume": 249_999}, "volume", "failed"),
        ({"min_monthly_volume": None, "volume_1": 9e6}, "volume", "not known"),
        ({"min_monthly_volume": None, "volume_3": 9}, "volume", "failed"),
        ({"iwf": 0.09}, "float", "failed"),
        ({"domicile": "Germany"}, "domicile", "passed"),
        ({"domicile": None}, "domicile", "passed"),
        ({"us_plurality": None}, "domicile", "not known"),
        ({"files_10k": None}, "domicile", "not known"),
        ({"us_governance": "no"}, "domicile", "failed"),
        ({"us_plurality": "no", "headquarters": "China"}, "domicile", "failed"),
        ({"us_plurality": "no", "headquarters": "Austin, TX"}, "domicile", "committee"),
        ({"us_plurality": "no", "headquarters": "Saint Lucia"}, "domicile", "committee"),
        ({"us_plurality": "no", "domicile": "Germany"}, "domicile", "committee"),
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
        ({"ipo_date": "2024-07-02"}, "seasoning", "failed"),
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
        "ipo_date": "2025-07-31",
    }
    assert screen("SPTMI", **small)["verdict"] == "passed"
    for change in ({"iwf": 0.09}, {"value_traded": 9e4}, {"ipo_date": "2025-08-01"}):
        assert screen("SPTMI", **small | change)["verdict"] == "failed"


def test_there_is_no_size_band_before_the_first(cli):
    assert "known from 2013-06-19" in cli("screen --on 2013-06-18", code=2).stderr


@pytest.mark.parametrize(
    ("day", "changes", "test", "before", "after"),
    [
        ("2017-07-31", {"multiple_classes": "yes"}, "share classes", None, "failed"),
        ("2017-07-31", {}, "share classes", None, "not known"),
        ("2023-04-17", {"multiple_classes": "yes"}, "share classes", "failed", None),
        ("2023-04-17", {"multiple_classes": "no"}, "share classes", "passed", None),
        (
            "2023-04-17",
            {"multiple_classes": "yes", "parent": "400"},
            "share classes",
            "passed",
            None,
        ),
        ("2017-07-31", {"parent": "MID", "earnings_year": -1}, "earnings", "failed", "passed"),
        ("2017-07-31", {"parent": "MID", "iwf": 0.3}, "float", "failed", "passed"),
        ("2017-07-31", {"parent": "SML", "value_traded": 1}, "liquidity", "failed", "passed"),
        ("2017-07-31", {"parent": "TMI", "earnings_year": -1}, "earnings", "failed", "failed"),
        ("2017-07-31", {"ipo_date": "2016-12-01"}, "seasoning", "passed", "failed"),
        # Half of $9.8bn.
        ("2020-12-08", {"fmc": 4.89e9}, "float size", None, "failed"),
        ("2020-12-08", {"fmc": 4.9e9}, "float size", None, "passed"),
        ("2020-12-08", {"iwf": None}, "float size", None, "not known"),
        ("2020-12-08", {"iwf": 0.1}, "float", "failed", "passed"),
        ("2020-12-08", {"exchange": "Cboe BZX"}, "exchange", "failed", "passed"),
        ("2023-01-04", {"value_traded": 11.25e9}, "liquidity", "failed", "passed"),
    ],
)
def test_both_sides_of_each_change_of_rule(screen, day, changes, test, before, after):
    eve = date.fromisoformat(day) - timedelta(1)
    assert [screen(on=on, **changes).get(test) for on in (eve, day)] == [before, after]


@pytest.mark.parametrize(("ipo", "result"), [("2025-04-30", "passed"), ("2025-05-01", "failed")])
def test_total_market_seasoning_is_as_of_the_month_end_before_the_rebalance(screen, ipo, result):
    assert screen("SPTMI", "2025-06-20", ipo_date=ipo)["seasoning"] == result


def test_an_amended_rule_shows_its_evidence(cli):
    write("c.csv", pd.DataFrame([SOUND]))
    shown = flat(cli("screen c.csv --index SPY --on 2024-01-02").stdout)
    assert "$15.8bn or more [reported]" in shown
    assert "the floor is 0.75 [published]" in shown


# Its FMC is $20bn, which is 10% of $200bn.
THIN_FLOAT = {"market_cap": 500e9, "iwf": 0.04}


@pytest.mark.parametrize(
    ("index", "on", "reference", "result"),
    [
        ("SPTMI", "2026-06-07", "200bn", "failed"),
        ("SPTMI", "2026-06-07", None, "failed"),
        ("SPTMI", "2026-06-08", "200bn", "passed"),
        ("SPTMI", "2026-06-08", "201bn", "failed"),
        ("SPTMI", "2026-06-08", None, "not known"),
        ("SPX", "2026-06-08", "200bn", "failed"),
        ("MID", "2026-06-08", None, "failed"),
    ],
)
def test_from_2026_06_08_a_large_fmc_makes_up_for_a_low_iwf_in_the_total_market(
    screen, index, on, reference, result
):
    assert screen(index, on, reference_market_cap=reference, **THIN_FLOAT)["float"] == result


def test_an_iwf_at_the_floor_needs_no_reference_market_cap(screen):
    assert screen("SPTMI", "2026-06-08", iwf=0.1)["float"] == "passed"


def float_tests(cli, *references, code=0):
    rows = [
        {"ticker": f"T{at}", **THIN_FLOAT, "reference_market_cap": reference}
        for at, reference in enumerate(references)
    ]
    write("c.csv", pd.DataFrame(rows))
    done = cli("screen c.csv --index SPTMI --on 2026-06-08 --json", code=code)
    if code:
        return flat(done.stderr)
    return [each for each in json.loads(done.stdout)["tests"] if each["test"] == "float"]


def test_one_row_gives_the_reference_market_cap_for_all(cli):
    assert [each["result"] for each in float_tests(cli, None, "150bn")] == ["passed", "passed"]


def test_an_open_float_test_names_the_column_that_settles_it(cli):
    reason = float_tests(cli, None, None)[0]["reason"]
    assert reason.startswith("needs reference_market_cap")
    assert "10% of the market cap of the company ranked 100" in reason


@pytest.mark.parametrize(
    ("references", "fault"),
    [(("150bn", "160bn"), "differs from above"), ((150_000, None), "write it in dollars")],
)
def test_a_doubtful_reference_market_cap_is_refused(cli, references, fault):
    assert fault in float_tests(cli, *references, code=2)
