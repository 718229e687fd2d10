"""How an archive's files are dated, and when their dates are doubted."""

from datetime import date, timedelta

import pandas as pd
import pytest
from downloads import assert_holds, codes, holdings, opened, save, text_of
from support import sessions, warned, write

import capctl
from capctl import InputError
from capctl.notices import Level, worded
from capctl.tables.dating import in_title


@pytest.mark.parametrize(
    ("title", "day"),
    [
        ("Fondsposition per 05.Mai2025", "2025-05-05"),
        ("Fondsposition per 03.März2025", "2025-03-03"),
        ("Fondsposition per 02.Sept.2025", "2025-09-02"),
        ("Stand: 1. Oktober 2025", "2025-10-01"),
        ("Al 14/07/2025", "2025-07-14"),
        ("Posizioni al 02-giu-2025", "2025-06-02"),
        ("Dati al 1 dicembre 2025", "2025-12-01"),
        ("As of 14Jul2025", "2025-07-14"),
    ],
)
def test_titles(title, day):
    assert in_title([title]).dmy == date.fromisoformat(day)


def test_italian_headers_need_no_options():
    tables = holdings()
    names = {"Ticker": "Ticker dell'emittente", "Name": "Nome", "Quantity": "Nominale"}
    italian = {
        day: each.rename(columns=names | {"Price": "Prezzo"}) for day, each in tables.items()
    }
    save(italian, title="Al,{day:%d/%m/%Y}", decimal=",")
    assert_holds(opened()[0], tables)


@pytest.mark.parametrize(
    "name",
    [
        "fund_{day:%Y_%m_%d}.csv",
        "fund {day:%Y.%m.%d}.csv",
        "{day:%Y%m%d}.csv",
        "IVV_{day:%d-%b-%Y}.csv",
        "IVV_{day:%m_%d_%Y}.csv",
        "{day}/holdings.csv",
        "{day:%Y/%m/%d}/holdings.csv",
        "{day:%Y/%m/%d}.csv",
        "saved 2026-01-05/{day}.csv",
    ],
)
def test_a_file_with_no_date_takes_the_one_in_its_path(name):
    tables = holdings()
    save(tables, name, title="A fund")
    days, notices = opened()
    assert_holds(days, tables)
    assert notices.warnings == []


@pytest.mark.parametrize("order", ["%m/%d/%Y", "%d/%m/%Y"])
@pytest.mark.parametrize("place", ["title", "column"])
def test_other_files_show_the_order_of_month_and_day(order, place):
    tables = holdings("2025-06-30", "2025-07-03")
    if place == "title":
        save(tables, title=f"As of,{{day:{order}}}")
    else:
        written = {day: date.fromisoformat(day).strftime(order) for day in tables}
        save({day: each.assign(Date=written[day]) for day, each in tables.items()}, title="A fund")
    assert_holds(opened()[0], tables)


def test_the_order_is_not_guessed_if_nothing_shows_it():
    tables = holdings("2025-07-01", "2025-07-03")
    save(tables, title="As of,{day:%m/%d/%Y}")
    with pytest.raises(InputError, match=r"2025-07-03 or 2025-03-07\. Give --date-order"):
        opened()
    assert_holds(opened(date_order="mdy")[0], tables)
    save(holdings("2025-06-30", "2025-06-30"), "old.csv")
    assert codes(opened()[1]) == ["ambiguous-date"]


@pytest.mark.parametrize("title", ["As of,{day:%b %d %Y}", "As of,{day:%m/%d/%Y}"])
def test_a_title_outranks_a_name_that_gives_the_day_of_the_download(title):
    tables = holdings("2025-07-08", "2025-07-11")
    for day, table in tables.items():
        write(f"fund/{date.fromisoformat(day) + timedelta(1)}.csv", text_of(day, table, title))
    days, notices = opened()
    assert_holds(days, tables)
    assert notices.warnings == []


def test_a_snapshots_name_does_not_overrule_date_order():
    path = write("fund_2025-03-07.csv", "As of,7/3/2025\nticker,fmc\nA,1\n")
    assert "2025-07-03" in warned(capctl.rebalance("SPX", "2025-03", path, date_order="mdy"))


@pytest.mark.parametrize("title", ["Positions du 07/07/2025", "Holdings as of 7 lipca 2025"])
def test_a_title_that_is_not_read_is_not_overruled_in_silence(title):
    save(holdings("2025-07-08", "2025-07-08"), "{day}.csv", title)
    (said,) = opened()[1].warnings
    assert title in said
    assert said.endswith("[archive-dates]")


@pytest.mark.parametrize("title", ['Inception Date,"May 15, 2000"', "Positions du {day:%d/%m/%Y}"])
def test_other_dates_in_a_title_are_no_doubt(title):
    save(holdings(), "{day}.csv", title)
    assert opened()[1].warnings == []


def test_new_closes_on_a_saturday_show_that_the_names_are_late():
    tables = holdings()
    late = {str(date.fromisoformat(day) + timedelta(1)): each for day, each in tables.items()}
    save(late, "{day}.csv", "A fund")
    (said,) = opened()[1].warnings
    assert "a session late: 2025-07-12.csv" in said


@pytest.mark.parametrize("rate", [1, 1.004])
def test_a_saturday_that_repeats_friday_does_not_even_at_another_exchange_rate(rate):
    tables = holdings()
    friday = tables["2025-07-11"]
    save(tables | {"2025-07-12": friday.assign(Price=(friday.Price * rate).round(2))})
    days, notices = opened()
    assert_holds(days, tables)
    assert notices.warnings == []


@pytest.mark.parametrize(
    ("first", "said"),
    [("2025-06-20", None), ("2025-06-23", "a session late"), ("2025-06-18", "a session early")],
)
def test_the_quarters_share_updates_show_whether_the_dates_are_right(first, said):
    updates = [1.0, 1.02] * 8
    frame = pd.concat(
        table.assign(Date=day, Quantity=table.Quantity * (updates if day >= first else 1))
        for day, table in holdings("2025-06-16", "2025-06-25").items()
    )
    assert [said in each for each in opened(frame)[1].warnings] == ([True] if said else [])


@pytest.mark.parametrize("stuck", [1, 3, 20])
def test_a_stuck_download_gives_no_new_closes(stuck):
    tables = holdings("2025-07-08", "2025-07-11")
    repeats = dict.fromkeys(sessions("2025-07-14", "2025-09-01")[:stuck], tables["2025-07-11"])
    save(tables | repeats, "{day}.csv", "A fund")
    days, notices = opened(start="2025-07-14")
    assert (list(days), codes(notices)) == (["2025-07-11"], ["newest-file"])


def test_nor_does_it_lengthen_a_history():
    tables = holdings("2025-07-08", "2025-07-11")
    save(tables | {"2025-07-14": tables["2025-07-11"]}, "{day}.csv", "A fund")
    assert capctl.history("SPX", archive="fund").levels.date.tolist() == list(tables)


def test_one_that_has_come_unstuck_is_noted():
    tables = holdings()
    save(tables | {"2025-07-14": tables["2025-07-11"]}, "{day}.csv", "A fund")
    days, notices = opened()
    assert ("2025-07-14" in days, notices.warnings) == (False, [])
    assert "2025-07-14.csv" in worded(notices.said, Level.NOTE)[0]


def test_a_stuck_download_shows_when_a_later_name_has_the_same_title():
    tables = holdings("2025-07-08", "2025-07-11")
    paths = save(tables, "{day}.csv")
    write("fund/2025-07-14.csv", paths["2025-07-11"].read_text(encoding="utf-8"))
    (said,) = opened()[1].warnings
    assert "fund/2025-07-14.csv says that it is of 2025-07-11" in said


def test_a_made_up_market_whose_prices_stand_still_is_not_stuck():
    tables = dict.fromkeys(sessions("2025-07-08", "2025-07-16"), holdings()["2025-07-08"])
    save(tables)
    assert_holds(opened()[0], tables)
