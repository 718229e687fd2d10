"""Against what funds really held, the published S&P 500, and the issuers' own files."""

import csv

import pandas as pd
import pytest
from support import SHARED, flat, near, needs_real_data, read, warned

import capctl

pytestmark = needs_real_data

CASES, VENDORS = SHARED / "cases", SHARED / "vendor-files"
JUNE_2024 = CASES / "snapshots/sp500_2024-06.csv"


def cases():
    """Every listed case. Without the data, one empty case, so that the skip gives its reason."""
    listings = [CASES / name for name in ("cases.csv", "others.csv", "earlier.csv", "later.csv")]
    texts = [path.read_text(encoding="utf-8") for path in listings if path.exists()]
    return [row for text in texts for row in csv.DictReader(text.splitlines())] or [{}]


def largest_gap(case, **options):
    table = capctl.rebalance(
        case["index"], case["date"], CASES / case["snapshot"], tpv=case["tpv"] or None, **options
    ).set_index("ticker")
    held = (read(CASES / case["fund"]).set_index("ticker").shares * table.price).dropna()
    ours = table.weight[held.index]
    return (ours / ours.sum() - held / held.sum()).abs().max() * 100


def by_ticker(table, column="weight"):
    return dict(zip(table.ticker, table[column] * 100, strict=True))


@pytest.mark.parametrize(
    "case", cases(), ids=lambda case: f"{case.get('index')}-{case.get('date')}"
)
def test_case_is_within_tolerance(case):
    assert largest_gap(case, method=case.get("method") or None) <= float(case["tolerance_pp"])


@pytest.mark.parametrize(
    ("index", "month", "method", "points"),
    [
        ("XLY", "2023-06", "select-sector-2018-literal", 1.6),
        ("IHI", "2021-09", "method-1-literal", 1),
        ("IHF", "2021-09", "method-1-literal", 1),
        ("SPSDTUP", "2022-12", "daily-35-20-shared", 0.6),
    ],
)
def test_the_other_reading_misses_what_the_fund_held(index, month, method, points):
    (case,) = (each for each in cases() if (each["index"], each["date"]) == (index, month))
    assert largest_gap(case, method=method) > points


def test_technology_in_march_2025():
    table = capctl.rebalance("XLK", "2025-03", CASES / "snapshots/sp500_2025-03.csv", strict=True)
    assert (table.weight[:4] * 100).round(2).tolist() == [14.89, 13.01, 12.94, 4.50]
    assert table.ticker[:4].tolist() == ["AAPL", "MSFT", "NVDA", "AVGO"]
    assert (table.reference_date[0], table.effective_date[0]) == ("2025-03-12", "2025-03-21")


def test_the_impact_of_the_2024_rules(cli):
    methods = "--method select-sector-2023 --method select-sector-2024"
    shown = flat(cli(f"compare --index XLK --date 2024-06 {methods} --snapshot", JUNE_2024).stdout)
    assert "20.37% 4.50% 13.31%" in shown
    assert "from A to B: 15.04%" in shown


def test_apple_was_5_9_percent_from_swapping_with_nvidia(cli):
    shown = cli("headroom --index XLK --date 2024-06 --snapshot", JUNE_2024).stdout
    assert "AAPL 4.50% +5.9% NVDA now cut" in flat(shown)
    past, short = (
        by_ticker(capctl.rebalance("XLK", "2024-06", JUNE_2024, shock={"AAPL": move}))["NVDA"]
        for move in (0.06, 0.058)
    )
    assert past == near(4.5)
    assert short > 21


def test_levels_follow_the_published_sp_500(cli):
    cli(
        "history --index SPX --base-level 5776.65 --strict --out levels.csv --data",
        CASES / "levels",
    )
    ours, published = read("levels.csv"), read(CASES / "levels/sp500_published.csv")
    assert ours.date.tolist() == published.date.tolist()
    assert len(ours) == 59
    assert (ours.level / published.level - 1).abs().max() < 1e-5


@pytest.mark.parametrize("index", ["SPSDTUP", "SPSDCSUP", "SPSDYUP"])
def test_check_finds_each_daily_capping_of_april_2025(index):
    data = CASES / "levels"
    current = capctl.rebalance(index, "2025-03", CASES / "snapshots/sp500_2025-03.csv")
    events = capctl.history(index, "2025-03-25", "2025-05-09", data=data, current=current).events
    found = []
    for day in pd.bdate_range("2025-03-25", "2025-05-08"):
        if len(proforma := capctl.check(index, day, data=data, current=current)):
            current = proforma
            found.append(proforma.effective_date[0])
    assert found == events.date[events.event == "daily-capping"].tolist()


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("ishares_IVV_2025-10-16.csv", 503),
        ("ishares_IVV_2022-12-30.csv", 503),
        ("ishares_ITA_2017-03-31.csv", 40),
        ("ishares_german_SXR8_2022-03-01.csv", 506),
        ("ssga_SPY_2023-01-10.xlsx", 503),
        ("ssga_XLE_2024-07-08.xlsx", 22),
        ("ssga_XBI_2025-02-03.xlsx", 138),
        ("ssga_XLK_2016-05-11.xls", 74),
        ("sectorspdrs_XLK_2024-10-25.csv", 69),
        ("invesco_RSP_2025-12-22.csv", 503),
        ("invesco_QQQ_2023-01-13.csv", 101),
        ("vanguard_VOO_2025-09-30.csv", 503),
    ],
)
def test_vendor_file(name, lines):
    table = capctl.rebalance("SPX", "2026-03", VENDORS / name, current=VENDORS / name)
    assert len(table) == lines
    assert f"is as of {name.rsplit('_')[-1][:10]}, not the reference date" in warned(table)
    assert table.current_weight.tolist() == near(table.weight.tolist(), 1e-6)
    if "GOOG" in set(table.ticker):
        assert table.company[table.ticker.isin(["GOOG", "GOOGL"])].nunique() == 1


@pytest.mark.parametrize(
    ("index", "lines", "expected"),
    [
        ("XLK", 68, {"NVDA": 14.703, "MSFT": 12.604, "AAPL": 12.171, "AVGO": 5.521, "ORCL": 4.5}),
        ("XLC", 24, {"META": 18.904, "GOOGL": 10.478, "GOOG": 8.426, "NFLX": 7.192, "DIS": 4.5}),
    ],
)
def test_a_forecast_from_one_ishares_file(index, lines, expected):
    result = by_ticker(capctl.rebalance(index, "2025-12", VENDORS / "ishares_IVV_2025-10-16.csv"))
    assert len(result) == lines
    assert {ticker: round(result[ticker], 3) for ticker in expected} == expected


def test_a_whole_market_without_sectors_needs_members():
    voo = VENDORS / "vanguard_VOO_2025-09-30.csv"
    with pytest.raises(capctl.InputError, match="--members"):
        capctl.rebalance("XLK", "2025-12", voo)
    assert (
        len(capctl.rebalance("XLE", "2025-12", voo, members=VENDORS / "ssga_XLE_2024-07-08.xlsx"))
        == 20
    )


@pytest.mark.parametrize(("method", "code"), [("select-sector-2023", 0), ("select-sector-2024", 1)])
def test_energy_verifies_against_the_fund_under_the_right_rules(cli, method, code):
    cli(
        f"rebalance --index XLE --date 2024-06 --method {method} --out xle.csv --snapshot",
        JUNE_2024,
    )
    shown = cli("verify xle.csv --tolerance 0.02", VENDORS / "ssga_XLE_2024-07-08.xlsx", code=code)
    assert ("FAIL" if code else "PASS") in shown.stdout
