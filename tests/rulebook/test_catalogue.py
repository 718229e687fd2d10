"""Finding an index, and what the catalogue knows of it."""

import json
from datetime import date

import pytest
from support import near, percents, snapshot, write

import capctl
from capctl import gics
from capctl.rulebook import catalogue, policy
from capctl.rulebook.loader import parse
from capctl.rulebook.model import Rulebook


def index(name):
    (found,) = catalogue.find([name])
    return found


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        *(("500", "SPX"), ("spy", "SPX"), ("IVV", "SPX"), ("S&P 500", "SPX"), (".SPSUP", "SPR")),
        *((".ixi2", "XLI"), (".SPCMi", "SPCMI"), ("500-45", "SPX-45"), ("1500-10", "SPR-10")),
        *(("technology", "XLK"), ("Health Care", "XLV"), ("financials", "XLF"), ("qqq", "NDX")),
        *(("communications", "XLC"), ("real-estate", "XLRE"), ("staples", "XLP")),
    ],
)
def test_other_names_find_their_index(typed, expected):
    assert index(typed).id == expected


def test_another_name_finds_the_users_own_version(cli):
    text = cli("indices XLK --export").stdout.replace("Technology Select Sector", "Mine")
    assert catalogue.find(["technology"], parse(text, Rulebook, "own.toml"))[0].name == "Mine"


@pytest.mark.parametrize(
    ("name", "first_day", "month"),
    [
        ("MID", "1991-06-28", "1991-09"),
        ("RSP", "1989-12-29", "1990-03"),
        ("SPTMI", "2005-05-31", "2005-06"),
        # Its base date was a Saturday.
        ("SPK", "1994-12-30", "1995-03"),
        # Its base period is before the calendar.
        ("SPX", "1989-01-03", "1990-03"),
        ("XLK", "1998-12-01", "1998-12"),
        ("XLC", "2018-06-01", "2018-06"),
    ],
)
def test_an_index_has_rules_from_its_base_date(name, first_day, month):
    found = index(name)
    assert str(found.first_day) == first_day
    assert found.month_in_force(found.first_day) == month


def test_base_dates_and_values_are_shown(cli):
    assert "1991-06-28 = 100" in cli("indices").stdout
    assert "Base: 1941-1943 = 10" in cli("indices 500").stdout
    record = json.loads(cli("indices XLK --json").stdout)
    assert (record["base_date"], record["base_value"]) == ("1998-12-16", 300.86)


def test_each_family_says_whether_holdings_confirm_it(cli):
    assert list(policy.confirmations()) == catalogue.families()
    assert "Confirmed by real holdings" in cli("indices select-sector").stdout
    assert "Not confirmed by real holdings" in cli("indices SPSDTUP").stdout
    write("own.toml", cli("indices XLK --export").stdout.replace("0.23", "0.22"))
    assert json.loads(cli("indices --rules own.toml --json").stdout)["confirmed"] is None


@pytest.mark.parametrize("name", ["XLF", "SPSDMUP", "XLF-20", "SPX-40"])
def test_real_estate_left_the_financials_after_2016_09_16(name):
    found = index(name)
    assert found.sectors_on(date(2016, 9, 16)) == ["Financials", "Real Estate"]
    assert found.sectors_on(date(2016, 9, 19)) == found.sectors("2016-09") == ["Financials"]
    assert found.sector_change_days == [date(2016, 9, 19)]


def test_without_a_day_the_sectors_change_with_the_rebalance(cli):
    assert index("XLK").sector_change_days == [date(2018, 9, 24)]
    assert index("XLRE").sector_change_days == index("SPX").sectors_on(date(2020, 1, 2)) == []
    text = cli("indices XLF --export").stdout.replace("after = 2016-09-16, ", "")
    (own,) = catalogue.find([], parse(text, Rulebook, "own.toml"))
    assert own.sector_change_days == [date(2016, 9, 30)]


@pytest.mark.parametrize(
    ("code", "sector"),
    [("4040", "Real Estate"), ("40402010", "Real Estate"), ("40204010", "Financials")],
)
def test_gics_4040_was_real_estate(code, sector):
    assert gics.sector_of(code) == sector


@pytest.mark.parametrize(
    ("name", "expected"),
    [("500-10", [75, 25]), ("400-10", [100]), ("600-10", [100]), ("1500-10", [60, 20, 15, 5])],
)
def test_sector_indices_are_uncapped(name, expected):
    lines = snapshot(
        [60, 20, 15, 5, 50, 1],
        sector=[*["Energy"] * 4, "Utilities", "Energy"],
        parent=["OEX", "SPX", "MID", "SML", "SPX", "TMI"],
    )
    assert percents(capctl.rebalance(name, "2025-03", lines)) == near(expected)


def test_an_addition_enters_at_awf_1_unless_a_rulebook_says_otherwise(cli):
    assert {each.treatment.additions for each in catalogue.indices()} == {
        "awf-1",
        "interpolated",
        "receivers-awf",
        "replace",
        "wait",
    }
    text = cli("indices XLK --export").stdout.replace('additions = "awf-1"\n', "")
    assert parse(text, Rulebook, "own.toml").actions.additions == "shared-awf"
