"""Reading files about the wider market."""

import json
from datetime import date

import numpy as np
import pytest
from support import SHARED, near, needs_real_data, write

from capctl.errors import InputError
from capctl.inputs.quotes import MARKET, read_quotes
from capctl.market.quotes import UNDATED, packed
from capctl.notices import Notices
from capctl.tables.reader import Reader

SCREENER = """\
Symbol,Name,Last Sale,Net Change,% Change,Market Cap,Country,IPO Year,Volume,Sector,Industry
AAA,Alder Inc. Common Stock,$20.00,0.15,0.7%,2000000000.00,United States,1999,5000,Finance,Banks
BB/B,Birch Corp,$50.00,0.1,0.2%,,United States,,700,,
AAA^C,Alder Inc. 5% Preferred,$25.00,0,0%,0.00,United States,,10,Finance,Banks
NA   ,Nardoo Ltd,$2.00,0,0%,8000000.00,China,,0,Technology,Chips
"""


def quotes(path):
    return read_quotes(Reader(Notices()).table(path, MARKET))


def figure(found, name, *keys, row=0):
    return found.values(name, row, packed(keys)).tolist()


def test_a_screener_gives_counts_from_its_market_caps_and_no_sector():
    found = quotes(write("s.csv", SCREENER))
    assert found.days.tolist() == [UNDATED]
    assert figure(found, "price", "AAA", "BBB", "NA") == [20, 50, 2]
    assert figure(found, "outstanding", "AAA", "NA") == [1e8, 4e6]
    assert np.isnan(figure(found, "outstanding", "BBB", "AAA^C", "ZZZZZZZZZ", "A")).all()
    assert found.label("AAA")[:2] == ("Alder Inc.", "")


def test_the_mirrors_json_is_read():
    row = {"symbol": "AAA", "lastsale": "$20.00", "volume": "81", "marketCap": "4000.00"}
    found = quotes(write("s.json", json.dumps([row, row | {"symbol": "B", "marketCap": ""}])))
    assert figure(found, "outstanding", "AAA") == [200]
    assert figure(found, "volume", "AAA", "B") == [81, 81]


def test_a_funds_file_gives_its_holdings_its_sectors_and_its_date():
    text = """
        Fund Holdings as of,"Nov 06, 2020"
        Shares Outstanding,"1,000.00"

        Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Shares,Price
        AAA,ALDER STUB,Energy,Equity,2,0,2,1
        AAA,ALDER INC,Financials,Equity,600,60,30,20
        -,ALDER WTS,Energy,Equity,0,0,19,0
        USD,USD CASH,Cash and/or Derivatives,Cash,398,40,398,100
    """
    found = quotes(write("fund.csv", text))
    assert found.days.tolist() == [date(2020, 11, 6).toordinal()]
    assert found.keys.tolist() == [b"AAA"]
    assert (figure(found, "held", "AAA"), found.label("AAA")[:2]) == (
        [30],
        ("ALDER INC", "Financials"),
    )
    assert "outstanding" not in found.figures


def test_a_plain_table_may_have_many_days_and_any_of_its_columns():
    text = "date,ticker,adv,shares_outstanding\n2025-05-02,A,3m,9\n2025-05-01,A,2m,\n"
    found = quotes(write("plain.csv", text))
    assert set(found.figures) == {"adv", "outstanding"}
    assert [figure(found, "adv", "A", row=row) for row in (0, 1)] == [[2e6], [3e6]]


def test_two_tickers_with_one_key_are_both_left_out():
    found = quotes(write("s.csv", "ticker,price\nAB/C,1\nABC,2\nD,3\nD,3\n"))
    assert np.isnan(figure(found, "price", "ABC")[0])
    assert figure(found, "price", "D") == [3]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("ticker,price\nA,1\nA,2\n", "line 3, A: repeats the stock on line 2"),
        ("ticker,price,volume\nA,1,-5\n", "line 2, A: volume is -5"),
        ("ticker,price\n", "no stocks"),
        ("ticker,price\nA,\n", "no figures"),
        ("ticker,name\nA,Alder\n", "no price column"),
    ],
)
def test_a_bad_file_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        quotes(write("bad.csv", text))


@needs_real_data
def test_real_files_are_read():
    download = quotes(SHARED / "market/screener_download.csv")
    assert figure(download, "outstanding", "AAPL") == near([17_337_340_000], 1)
    mirror = quotes(SHARED / "market/screener_amex_2025-08-29.json")
    assert figure(mirror, "price", "ACU") == [43.02]
    fund = quotes(SHARED / "market/tesla-2020/ITOT_holdings.csv")
    assert fund.label("TSLA")[1] == "Consumer Discretionary"
    assert figure(fund, "held", "AAPL") == [13_062_667]
