"""Folders as people keep them: copies, odd rows, bad newest files, other currencies, no prices."""

import numpy as np
import pandas as pd
import pytest
from downloads import assert_holds, codes, holdings, opened, save, text_of, weighted
from support import flat, near, warned, write

import capctl
from capctl import InputError
from capctl.notices import Level, worded

LAST = "2025-07-16"


def with_row(table, **cells):
    """The table with one more row, which is like the first but for these cells."""
    return pd.concat([table, table[:1].assign(**cells)], ignore_index=True)


def test_good_files_draw_no_warning():
    tables = holdings()
    save({day: weighted(table).assign(Currency="USD") for day, table in tables.items()})
    days, notices = opened()
    assert_holds(days, tables)
    assert notices.warnings == worded(notices.said, Level.NOTE) == []


RIVALS = {
    "cut short": lambda table: table[:-1],
    "another fund": lambda table: table.assign(Ticker="Z" + table.Ticker),
    "a smaller fund of the same stocks": lambda table: table.assign(Quantity=table.Quantity / 4),
    "equal weights": lambda table: table.assign(Quantity=(1e7 / table.Price).round()),
    "one count": lambda table: table.assign(Quantity=[90_000, *table.Quantity[1:]]),
}


@pytest.mark.parametrize("rival", RIVALS)
@pytest.mark.parametrize("day", ["2025-07-08", "2025-07-11", LAST])
@pytest.mark.parametrize("name", ["a.csv", "z.csv"])
def test_a_rival_file_never_displaces_the_good_one_and_is_named(rival, day, name):
    tables = holdings()
    save(tables)
    write(f"fund/{name}", text_of(day, RIVALS[rival](tables[day])))
    days, notices = opened()
    assert_holds(days, tables)
    assert codes(notices) == ["archive-copies"]
    assert f"is used and not {name}" in notices.warnings[0]


def test_a_copy_with_the_last_days_prices_loses():
    tables = holdings()
    save(tables)
    write("fund/a.csv", text_of(LAST, tables["2025-07-15"]))
    assert_holds(opened()[0], tables)


def test_copies_are_named_if_they_differ_in_a_name_and_not_if_only_in_order():
    tables = holdings()
    save(tables)
    write("fund/copy.csv", text_of(LAST, tables[LAST][::-1]))
    assert opened()[1].warnings == []
    write("fund/copy.csv", text_of(LAST, tables[LAST].replace("ELM INC", "ELM CORP")))
    assert "differs in QELM" in opened()[1].warnings[0]


def test_a_doubt_is_said_only_to_a_run_whose_days_it_touches():
    tables = holdings()
    save(tables)
    write("fund/copy.csv", text_of("2025-07-11", tables["2025-07-11"][1:]))
    assert codes(opened(start="2025-07-11")[1]) == ["archive-copies"]
    assert codes(opened(start="2025-07-14")[1]) == []
    assert codes(opened(through="2025-07-10")[1]) == []


SCRAPS = [
    {"Name": "ALDER INC ESCROW", "Quantity": 900_000, "Price": 1.0},
    {"Quantity": 900_000, "Price": 1.0, "Exchange": "NO MARKET (E.G. UNLISTED)"},
    {"Quantity": 4000, "Price": 0.5},
    {"Name": "OLD MINING CO", "Quantity": 4000, "Price": 0.01},
]


@pytest.mark.parametrize("scrap", SCRAPS)
def test_a_scrap_under_a_members_ticker_is_left_out_of_an_archive_and_a_snapshot(scrap):
    tables = holdings()
    paths = save({day: weighted(with_row(table, **scrap))[::-1] for day, table in tables.items()})
    days, notices = opened()
    assert_holds(days, tables)
    assert notices.warnings == []
    table = capctl.rebalance("SPX", "next", paths[LAST]).set_index("ticker")
    assert (table.price["QALD"], table.shares["QALD"]) == (tables[LAST].Price[0], 100_000)


def test_lots_of_one_stock_are_added_up():
    tables = holdings()
    save({day: with_row(table, Quantity=500) for day, table in tables.items()})
    days, notices = opened()
    assert (days[LAST].keys.count("QALD"), days[LAST].counts[0]) == (1, 100_500)
    assert notices.warnings == []


@pytest.mark.parametrize("long", [False, True])
def test_a_repeated_row_counts_once_and_is_named(long):
    tables = holdings()
    spoiled = tables | {LAST: with_row(tables[LAST])}
    save(spoiled)
    frame = pd.concat(table.assign(Date=day) for day, table in spoiled.items())
    days, notices = opened(frame if long else "fund")
    assert_holds(days, tables)
    assert codes(notices) == ["repeated-row"]
    assert "QALD in" in notices.warnings[0]


def test_one_ticker_on_two_exchanges_is_two_stocks():
    other = {"Name": "ZINC SA", "Quantity": 500_000, "Price": 80.0, "Exchange": "Paris"}
    paths = save({day: weighted(with_row(table, **other)) for day, table in holdings().items()})
    days, notices = opened()
    counts = dict(zip(days[LAST].keys, days[LAST].counts, strict=True))
    assert (counts["QALD"], counts["QALD@PARIS"], notices.warnings) == (100_000, 500_000, [])
    table = capctl.rebalance("SPX", "next", paths[LAST]).set_index("ticker")
    assert table.shares[["QALD", "QALD@PARIS"]].tolist() == [100_000, 500_000]
    assert table.company.is_unique


def legal_fund(*rows, header="Ticker,Name,Market Value,Quantity,Exchange", size=22):
    others = (f"T{at},Name{at},400,40,NYSE" for at in range(size))
    return write("fund.csv", "\n".join([header, *rows, *others]))


def test_the_limits_count_two_companies_of_one_ticker_apart(cli):
    legal_fund("X,Alder SA,600,60,Madrid", "X,Birch SE,600,20,Paris")
    assert "12.00%" in cli("check fund.csv --limits ucits").output


def test_the_limits_count_an_unlisted_line_toward_its_issuer(cli):
    legal_fund("X,Alder Inc,900,60,NYSE", "X,Alder Inc,300,900,Unlisted")
    assert "12.00%" in cli("check fund.csv --limits ucits", code=1).output


@pytest.mark.parametrize(
    "row", ["USD,,-400,-400,", "EUR,,-400,-370,", "OD,Bank overdraft,-400,-1,"]
)
def test_an_overdraft_is_part_of_the_fund_and_no_stock(cli, row):
    legal_fund(row, "X,Alder Inc,800,60,NYSE", size=24)
    assert "8.00%" in cli("check fund.csv --limits ucits").output


@pytest.mark.parametrize(
    "text",
    [
        "ticker,weight,shares\nA,1.23456789012345e-6,6\nB,0.99999876543211,4\nKID,0,0.5\n",
        "ticker,market value,shares\nA,100,6\nB,99999900,4\nKID,-97,-2\n",
    ],
)
def test_a_snapshots_stub_is_left_out_and_named(text):
    table = capctl.rebalance("SPX", "2025-03", write("fund.csv", text))
    assert table.weight.tolist() == near([1, 0], 1e-5)
    assert "KID" in warned(table)


HARMS = {
    "a bad cell": lambda text: text.replace(",100000,", ",12.Mai,"),
    "cut in a quotation": lambda text: text[: text.index("QELM")] + '"QE',
    "cut between rows": lambda text: text[: text.index("QELM")],
    "a web page": lambda text: "<html><body>We use cookies.</body></html>",
    "empty": lambda text: "",
    "no data": lambda text: 'Fund Holdings as of,"-"\n\nTicker,Name,Quantity,Price\n',
}


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("name", ["h ({at}).csv", "{day}/h.csv"])
def test_a_newest_file_that_cannot_be_used_is_named(harm, name):
    path = save(holdings(), name)[LAST]
    path.write_text(HARMS[harm](path.read_text(encoding="utf-8")), encoding="utf-8")
    days, notices = opened()
    assert (max(days), codes(notices)) == ("2025-07-15", ["newest-file"])
    assert path.as_posix() in notices.warnings[0]
    assert opened(through="2025-07-14")[1].warnings == []
    assert opened(as_of="2025-07-15")[1].warnings == []


def test_it_fails_strict_only_for_a_run_that_would_have_used_it(cli):
    save(holdings())[LAST].write_text("", encoding="utf-8")
    said = cli("history --index SPX --archive fund --strict", code=2).stderr
    assert "fund/h (6).csv is empty. [newest-file]" in flat(said)
    cli("history --index SPX --archive fund --strict --end 2025-07-15")


@pytest.mark.parametrize("harm", HARMS)
def test_an_older_one_is_only_recorded(harm):
    path = save(holdings())["2025-07-11"]
    path.write_text(HARMS[harm](path.read_text(encoding="utf-8")), encoding="utf-8")
    _, notices = opened()
    assert notices.warnings == []
    assert f"no file for 2025-07-11; {path.name} cannot be used" in notices.notes[0]


def test_weights_that_fall_short_are_doubted_unless_both_neighbours_are_whole():
    tables = {day: weighted(table) for day, table in holdings().items()}
    save(tables | {"2025-07-11": tables["2025-07-11"][1:]})
    assert opened()[1].warnings == []
    save(tables | {LAST: tables[LAST][1:]})
    (said,) = opened()[1].warnings
    assert f"only {100 - tables[LAST].Weight[0]:.0f}% in h (6).csv" in said
    assert said.endswith("[incomplete-file]")


def test_a_row_that_the_reader_skips_is_named():
    path = save(holdings())[LAST]
    path.write_text(path.read_text(encoding="utf-8").replace("QELM", "#QELM"), encoding="utf-8")
    (said,) = opened()[1].warnings
    assert said.startswith("fund/h (6).csv has rows that do not fit its table")


@pytest.mark.parametrize(
    ("columns", "currency"),
    [
        ({"Currency": "CAD"}, "CAD"),
        ({"Currency": "CAD", "FX Rate": 0.73, "Market Currency": "USD"}, "CAD"),
        ({"Price": lambda table: "€" + table.Price.astype(str)}, "EUR"),
        ({"Currency": "USD", "FX Rate": 150.5, "Market Currency": "JPY"}, ""),
        ({"Currency": "JPY", "FX Rate": 150.5}, ""),
        ({"Currency": ["JPY", "GBP"] * 8}, ""),
        ({"Local Currency": "JPY"}, ""),
    ],
)
def test_prices_that_are_not_in_dollars(cli, columns, currency):
    paths = save({day: weighted(table).assign(**columns) for day, table in holdings().items()})
    for given in ({"archive": "fund"}, {"snapshot": paths[LAST]}):
        said = capctl.rebalance("SPX", "next", **given).attrs["warnings"]
        found = [f"are in {currency}," in each for each in said if "[currency]" in each]
        assert found == ([True] if currency else [])
    cli("check --limits ucits-index --strict", paths[LAST])
    cli(f"check --limits ucits-index --strict --index SPX --on {LAST} --archive fund")
    cli("verify --strict", paths[LAST], paths[LAST])


def unpriced_fund():
    """Save files with counts and weights alone, and return the closes that go with them."""
    tables = holdings()
    columns = ["Name", "Ticker", "Weight", "Quantity"]
    save({day: weighted(table)[columns].round(6) for day, table in tables.items()})
    long = pd.concat(table.assign(Date=day) for day, table in tables.items())
    return long[["Date", "Ticker", "Price"]], long


def test_files_without_prices_serve_with_the_users_closes():
    closes, long = unpriced_fund()
    right = capctl.history("SPX", archive=long).levels.level.tolist()
    assert capctl.history("SPX", archive="fund", prices=closes).levels.level.tolist() == near(right)
    # The weights price a stock that the closes lack.
    levels = capctl.history("SPX", archive="fund", prices=closes[closes.Ticker != "QELM"]).levels
    assert levels.level.tolist() == near(right, 1e-3)


def test_their_weights_show_up_closes_that_are_adjusted():
    closes, _ = unpriced_fund()
    adjusted = closes.assign(Price=closes.Price / np.where(closes.Ticker == "QELM", 2, 1))
    with pytest.raises(InputError, match=r"QELM.*not adjusted"):
        capctl.history("SPX", archive="fund", prices=adjusted)


def test_without_closes_the_error_says_what_would_help(cli):
    unpriced_fund()
    said = flat(cli("history --index SPX --archive fund", code=2).stderr)
    assert "--prices" in said
    assert "IVV" in said
    assert "--column" not in said
