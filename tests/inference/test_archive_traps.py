"""Kinds of trap that real funds' files have, each in an invented fund."""

import pandas as pd
import pytest
from fund import Fund
from support import actions, near, warned

import capctl
from capctl import gics

DAY, END = "2025-04-15", "2025-05-30"
ITALIAN = {
    "Energia": "Energy",
    "Materiali": "Materials",
    "Industriali": "Industrials",
    "Consumi Discrezionali": "Consumer Discretionary",
    "Generi di largo consumo": "Consumer Staples",
    "Salute": "Health Care",
    "Finanziari": "Financials",
    "IT": "Information Technology",
    "Comunicazione": gics.EITHER,
    "Imprese di servizi di pubblica utilità": "Utilities",
    "Immobili": "Real Estate",
    "Liquidità e/o derivati": None,
}


@pytest.fixture
def fund():
    return Fund(start="2025-03-12", end=END, kinds=(), size=90)


def xlk(archive, **options):
    return capctl.rebalance("XLK", "2025-06", archive=archive, **options)


def test_three_stubs_on_one_day_each_name_their_parent(fund):
    true = {}
    for row, ratio, worth in [(0, 1, 0.3), (3, 1 / 3, 0.12), (4, 1 / 4, 0.2)]:
        fund.add(row, DAY, DAY, count=ratio / 100, price=worth / ratio, ticker=f"KID{row}")
        true[fund.change(row, DAY, price=1 - worth), f"KID{row}"] = near(ratio)
    events = capctl.events(fund.table)
    assert dict(events.query("action == 'spinoff'").set_index(["ticker", "child"]).value) == true
    assert not events.doubtful.any()


@pytest.mark.parametrize("sessions", [1, 5, 9, 12, 19])
def test_a_wrong_sector_at_the_very_end_is_said(fund, sessions):
    ticker = fund.change(0, fund.days[-sessions], sector="Financials")
    table = xlk(fund.table)
    assert ticker in warned(table)
    assert (ticker in set(table.ticker[table.weight > 0])) == (sessions < 10)


def test_a_wrong_sector_that_begins_with_a_month_is_said_and_can_be_overruled(fund):
    ticker = fund.change(0, "2025-05-01", sector="Financials")
    assert f"{ticker} moves to Financials" in warned(xlk(fund.table, as_of="2025-05-09"))
    stay = actions(("2025-05-01", ticker, "move", None, {"sector": "Information Technology"}))
    table = xlk(fund.table, as_of="2025-05-09", actions=stay)
    assert table.set_index("ticker").weight[ticker] > 0
    assert not warned(table)


def test_a_newcomers_first_sector_gives_way_to_one_that_has_lasted_longer(fund):
    fund.add(0, "2025-05-20", count=0.77, price=1.3)
    fund.change(-1, "2025-05-20", "2025-05-21", sector="Energy")
    for as_of, joins in {"2025-05-23": False, "2025-05-27": True}.items():
        table = xlk(fund.table, as_of=as_of)
        assert ("KID" in set(table.ticker)) == joins
        assert "sectors in doubt: KID" in warned(table)


@pytest.mark.parametrize("swapped", [0.3, 1])
def test_shares_that_are_held_by_a_swap_with_no_market_value_count(fund, swapped):
    table = fund.table.assign(Type="EQUITY")
    table["Market Value"] = table["Notional Value"] = table.Quantity * table.Price
    plain = xlk(table)
    rows = table[(table.Ticker == fund.files[DAY][0][0]) & (table.Date >= DAY)]
    swaps = rows.assign(Type="SWAP", Quantity=(rows.Quantity * swapped).round().astype(int))
    swaps["Market Value"], swaps["Notional Value"] = 0.0, swaps.Quantity * swaps.Price
    table.loc[rows.index, "Quantity"] -= swaps.Quantity
    table["Market Value"] = table["Notional Value"] = table.Quantity * table.Price
    table = pd.concat([table[table.Quantity > 0], swaps]).sort_values("Date", kind="stable")
    assert capctl.events(table).empty
    result = xlk(table)
    assert result.weight.tolist() == near(plain.weight.tolist())
    assert not warned(result)


@pytest.mark.parametrize(("label", "sector"), ITALIAN.items())
def test_italian_sector_names(label, sector):
    assert gics.sector_of(label) == sector
