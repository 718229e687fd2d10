"""Members and sectors from the files that people have."""

import pandas as pd
import pytest
from support import closes, near, percents, snapshot, tickers, warned, write

import capctl
from capctl import InputError

SECTORS = ["Information Technology", "Energy"] * 110


def spy():
    """A fund's file with no sectors, as State Street's is."""
    return snapshot([1] * 220).drop(columns="company").assign(weight=100 / 220)


def test_a_list_that_has_sectors_supplies_them():
    listed = pd.DataFrame({"Symbol": tickers(220), "GICS Sector": SECTORS})
    table = capctl.rebalance(["XLK", "XLE"], "2025-03", spy(), members=listed)
    assert set(table[table["index"] == "XLE"].ticker) == set(tickers(220)[1::2])
    assert table.weight.tolist() == near([1 / 110] * 220)


def test_a_list_with_none_cannot_serve_several_sectors():
    with pytest.raises(InputError, match="does not tell the members of XLK and XLE apart"):
        capctl.rebalance(["XLK", "XLE"], "2025-03", spy(), members=tickers(30))


def test_a_sector_funds_own_file_is_already_capped():
    own = spy()[:30].assign(weight=100 / 30, sector=SECTORS[0])
    said = warned(capctl.rebalance("XLK", "2025-03", own))
    assert "already capped" in said
    assert "parent fund" in said
    assert warned(capctl.rebalance("XLK", "2025-03", spy().assign(sector=SECTORS))) == ""


def test_a_bad_row_stops_only_the_index_that_holds_it():
    lines = snapshot([1] * 60, sector=SECTORS[:60], price=[100, "n/a", *[100] * 58])
    assert percents(capctl.rebalance("XLK", "2025-03", lines)) == near([100 / 30] * 30)
    with pytest.raises(InputError, match="B: price"):
        capctl.rebalance("XLE", "2025-03", lines)


def test_an_sp_file_serves_the_index_that_is_asked_for():
    header = "EFFECTIVE DATE\tINDEX CODE\tTICKER\tLOCAL PRICE\tSHARES OUTSTANDING\tIWF\n"
    rows = [("500", "A", 30), ("500", "B", 10), ("400", "C", 5)]
    text = "".join(f"20250312\t{code}\t{name}\t10\t{shares}\t1\n" for code, name, shares in rows)
    write("any name.txt", f"{header}{text}LINE COUNT: 3\n")
    assert percents(capctl.rebalance("SPX", "2025-03", "any name.txt")) == near([75, 25])
    assert percents(capctl.rebalance("MID", "2025-03", "any name.txt")) == near([100])
    with pytest.raises(InputError, match="not those of SML"):
        capctl.rebalance("SML", "2025-03", "any name.txt")


def test_a_screeners_market_cap_counts_once_for_a_company():
    lines = pd.DataFrame(
        {
            "Symbol": ["GOOG", "GOOGL", "X"],
            "Name": ["Alphabet Inc. Class C", "Alphabet Inc. Class A", "Other Inc."],
            "Price": 100,
            "Market Cap": [3e12, 3e12, 1e12],
        }
    )
    table = capctl.rebalance("SPX", "2025-03", lines)
    assert percents(table) == near([37.5, 37.5, 25])
    assert "whole company's market cap" in warned(table)


def test_prices_that_match_no_ticker_are_refused():
    prices = closes(["Q", "R"], "2025-01-02", "2025-01-10")
    with pytest.raises(InputError, match="no ticker in common"):
        capctl.history("SPX", snapshot=snapshot([1, 1], date="2025-01-02"), prices=prices)
