import json
from datetime import date
from pathlib import Path

import pytest
from support import write

import capctl
from capctl.rulebook import calendars, catalogue


def dates(index, when, *names):
    row = capctl.dates(index, when).iloc[0]
    return [row[name] for name in names or ("reference_date", "effective_date", "first_open")]


@pytest.mark.parametrize(
    ("index", "when", "expected"),
    [
        ("XLK", "1998-12", "1998-12-29 1998-12-30 1998-12-31"),
        ("XLK", "2017-12", "2017-12-27 2017-12-28 2017-12-29"),
        ("XLK", "2018-03", "2018-03-09 2018-03-16 2018-03-19"),
        ("XLK", "2023-06", "2023-06-09 2023-06-16 2023-06-20"),
        ("XLK", "2024-09", "2024-09-13 2024-09-20 2024-09-23"),
        ("XLK", "2024-12", "2024-12-11 2024-12-20 2024-12-23"),
        ("XLK", "2026-06", "2026-06-10 2026-06-18 2026-06-22"),
        ("XLK", "2099-12", "2099-12-09 2099-12-18 2099-12-21"),
        ("RSP", "2008-03", "2008-03-14 2008-03-20 2008-03-24"),
        ("RSP", "2001-09", "2001-09-10 2001-09-21 2001-09-24"),
        ("XBI", "2024-09", "2024-09-13 2024-09-20 2024-09-23"),
        ("XBI", "2024-12", "2024-12-11 2024-12-20 2024-12-23"),
        ("SPSDTUP", "2024-06", "2024-06-12 2024-06-21 2024-06-24"),
        ("NDX", "2024-12", "2024-11-29 2024-12-20 2024-12-23"),
        ("IYW", "2021-09", "2021-09-08 2021-09-17 2021-09-20"),
        # The Wednesday was Juneteenth.
        ("IYW", "2024-06", "2024-06-18 2024-06-28 2024-07-01"),
        ("IYE", "2025-12", "2025-12-10 2025-12-19 2025-12-22"),
        ("IYW", "2026-03", "2026-03-11 2026-03-20 2026-03-23"),
        ("IYW", "2026-06", "2026-06-17 2026-06-26 2026-06-29"),
        ("IYW", "2026-09", "2026-09-09 2026-09-18 2026-09-21"),
        ("IYE", "2026-12", "2026-12-02 2026-12-11 2026-12-14"),
        ("IYE", "2027-03", "2027-03-10 2027-03-19 2027-03-22"),
        ("IYE", "2027-06", "2027-06-16 2027-06-25 2027-06-28"),
        ("IYE", "2028-12", "2028-11-29 2028-12-08 2028-12-11"),
        ("TOPC", "2026-06", "2026-06-10 2026-06-18 2026-06-22"),
        ("ITA", "2023-06", "2023-06-07 2023-06-16 2023-06-20"),
    ],
)
def test_rebalance_dates(index, when, expected):
    assert dates(index, when) == expected.split()


@pytest.mark.parametrize(
    ("index", "when", "expected"),
    [
        ("XLK", "2019-03", [None, None]),
        ("XLK", "2019-06", ["2019-06-26", "2019-06-27"]),
        ("XLK", "2020-06", ["2020-06-26", "2020-06-29"]),
        ("XLK", "2020-09", ["2020-09-29", "2020-09-30"]),
        ("XLK", "2024-03", ["2024-03-27", "2024-03-28"]),
        ("XBI", "2024-03", [None, None]),
        ("XBI", "2024-06", ["2024-06-26", "2024-06-27"]),
    ],
)
def test_secondary_check_dates(index, when, expected):
    assert dates(index, when, "secondary_check_date", "secondary_effective_date") == expected


@pytest.mark.parametrize("when", ["2025-03", "2025Q1", "2025-q1", "2025-03-31", date(2025, 3, 1)])
def test_ways_to_name_a_quarter(when):
    assert dates("ixt", when, "index", "month") == ["XLK", "2025-03"]


@pytest.mark.parametrize(("today", "month"), [("2025-03-21", "2025-03"), ("2025-03-22", "2025-06")])
def test_a_rebalance_is_upcoming_until_it_takes_effect(today, month):
    assert catalogue.find(["XLK"])[0].upcoming(date.fromisoformat(today)).month == month


def test_next_is_within_a_quarter_of_today():
    effective = date.fromisoformat(dates("XLK", "next")[1])
    assert 0 <= (effective - date.today()).days <= 98


@pytest.mark.parametrize(
    ("index", "when", "message"),
    [
        ("XLK", "2025-04", "The nearest are 2025-03 and 2025-06"),
        ("XLK", "1998-09", "Its first is 1998-12"),
        ("XLC", "2018-03", "Its first is 2018-06"),
        ("XLRE", "2015-09", "Its first is 2015-12"),
        ("XLK", "2025-13", "not a date"),
        ("XLK", "2025-02-30", "not a date"),
        ("XLK", "2300-03", "outside the XNYS calendar"),
    ],
)
def test_a_date_without_a_rebalance(cli, index, when, message):
    assert message in cli(f"dates --index {index} --date {when}", code=2).stderr


def test_json_is_an_object_for_one_and_a_list_for_several(cli):
    assert (
        json.loads(cli("dates --index XLK --date 2025-03 --json").stdout)["first_open"]
        == "2025-03-24"
    )
    year = json.loads(cli("dates --index XLC --year 2018 --json").stdout)
    assert [each["month"] for each in year] == ["2018-06", "2018-09", "2018-12"]


def test_a_family_passes_over_members_that_had_not_begun():
    assert len(capctl.dates("select-sector", "2010-03")) == 9


@pytest.mark.parametrize("damage", [b"", b"junk", "truncate", "flip", "unwritable"])
def test_a_damaged_or_unwritable_cache_changes_nothing(monkeypatch, damage):
    load = calendars.load_calendar.__wrapped__
    sound = list(calendars.load_calendar("XNYS").ordinals)
    monkeypatch.setattr(calendars, "_build", lambda name: sound)
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    if damage == "unwritable":
        write("cache", "a file")
    else:
        load("XNYS")
        (path,) = Path("cache/capctl").glob("*.*")
        assert calendars.library_version() in path.name
        good = path.read_bytes()
        path.write_bytes({"truncate": good[:-400], "flip": good[:-1] + b"\1"}.get(damage, damage))
    assert list(load("XNYS").ordinals) == sound


def test_the_cache_spares_building_the_calendar(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    built = []
    monkeypatch.setattr(calendars, "_build", lambda name: built.append(name) or [1, 2, 3])
    for _ in range(2):
        assert list(calendars.load_calendar.__wrapped__("TEST").ordinals) == [1, 2, 3]
    assert built == ["TEST"]
