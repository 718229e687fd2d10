"""Funds' quirks, S&P's files, screeners, and a fund as the law counts it."""

import numpy as np
import pytest
from support import SHARED, near, needs_real_data, warned, write
from test_holdings import spx

import capctl
from capctl.inputs.holdings import HOLDINGS, read_holdings
from capctl.inputs.positions import read_fund_positions
from capctl.inputs.snapshot import SNAPSHOT, read_snapshots
from capctl.notices import Notices
from capctl.tables.reader import Reader


def table(text, shape=SNAPSHOT):
    return Reader(Notices()).table(write("file.txt", text), shape)


def shares_of(result):
    return dict(zip(result.ticker, result.weight.round(6), strict=True))


@pytest.mark.parametrize(
    "second",
    ["A,Alpha,Equity,100,100,10,10", "A,Alpha,Swap,3,100,10,10", "A,Alpha,Equity,0,100,10,10"],
)
def test_a_stock_on_two_lines_is_one_position(second):
    head = "Ticker,Name,Asset Class,Market Value,Notional Value,Quantity,Price\n"
    rows = f"A,Alpha,Equity,300,300,30,10\nB,Beta,Equity,600,600,30,20\n{second}\n"
    assert shares_of(spx(head + rows, strict=True)) == {"B": 0.6, "A": 0.4}


@pytest.mark.parametrize("second", ["A,Alpha,300,10", "A,Alpha,100,25", "A,Other,100,10"])
def test_a_pasted_row_or_another_security_is_not_added_up(second):
    with pytest.raises(capctl.InputError, match="duplicates the ticker"):
        spx(f"Ticker,Name,Market Value,Price\nA,Alpha,300,10\n{second}\n")


@pytest.mark.parametrize("header", ["Market Weight", "Percent of Assets", "% of Portfolio"])
def test_funds_headers_for_the_weight(header):
    assert "total only 55.0%" in warned(spx(f"Ticker,{header}\nA,40.00\nB,15.01\n"))


@pytest.mark.parametrize("day", ["20-Feb-25", "20 Feb 25", '"Feb 20, 25"', "2/20/25"])
def test_a_year_of_two_digits_in_a_title(day):
    assert "as of 2025-02-20" in warned(spx(f"Holdings as of,{day}\nticker,fmc\nA,1\n"))


def test_a_weight_that_was_rounded_to_zero():
    result = spx("Ticker,Weight (%)\nA,60.01\nB,39.99\nC,0.00\n", strict=True)
    assert shares_of(result)["C"] == near(0.000025)
    assert "rounded to zero" in result.attrs["notes"][0]


def test_yahoos_names_join_classes_and_its_sectors_draw_a_warning():
    text = "Symbol,Shortname,Sector,Marketcap\n"
    text += "ABCA,Abc Inc.,Technology,5\nABCC,Abc Inc.,Technology,4\n"
    assert spx(text, strict=True, allow="market-caps").company.nunique() == 1
    other = write("other.csv", f"{text}Z,Zed,Consumer Cyclical,1\n")
    assert "not-gics" not in warned(capctl.rebalance("SPX", "2025-03", other))
    assert "not GICS" in warned(capctl.rebalance("SPX-45", "2025-03", other))


SCREENER = """
    Symbol,Name,Last Sale,Net Change,% Change,Market Cap,Country,IPO Year,Volume
    ABC,Abc Inc. Common Stock,$10.00,0.1,1.0%,5000.00,United States,1999,10
    ABC^D,Abc Inc. 6.375% Series D Preferred Stock,$25.00,0.1,0.4%,,United States,,10
    ABCW,Abc Inc. Warrant,$0.02,0.0,0.0%,0.00,United States,,10
    ABCP,Abc Inc. Preferred Stock,$20.00,0.0,0.0%,900.00,United States,,10
    ZED/B,Zed Corp.,$20.00,-0.1,-0.5%,2000.00,,,10
    """


def test_a_screeners_bad_rows_can_be_set_aside():
    read = table(SCREENER)
    snapshot = read_snapshots(read, lenient=True)[0]
    assert snapshot.faults == {
        "ABC^D": "line 3, ABC^D: market_cap is empty",
        "ABCW": "line 4, ABCW: market_cap is 0.00, but must be above zero",
    }
    assert np.nan_to_num(snapshot.lines.fmc).tolist() == [5000, 900, 0, 0, 2000]
    assert len(set(snapshot.lines.company)) == 5
    assert read.notices.warnings == []
    with pytest.raises(capctl.InputError, match="2 bad rows"):
        read_snapshots(table(SCREENER))


def test_only_a_rows_own_figures_are_set_aside():
    many = "".join(f"T{at},\n" for at in range(300))
    assert len(read_snapshots(table(f"ticker,fmc\nA,1\n{many}"), lenient=True)[0].faults) == 300
    for rows in ("A,1\n,2", "A,1\nA,2", "A,1\nB,1,2", "A,\nB,0", 'A,1\nB,"1,234"'):
        with pytest.raises(capctl.InputError, match="bad row"):
            read_snapshots(table(f"ticker,fmc\n{rows}\n"), lenient=True)


def sdc(*rows, counted=True):
    header = "INDEX CODE,EFFECTIVE DATE,TICKER,LOCAL PRICE,FX RATE,SHARES OUTSTANDING,IWF,VALUE"
    lines = [header, *(f"{code},20250312,{rest}" for code, rest in rows)]
    return "\n".join(lines + [f"LINE COUNT:,{len(rows)}"] * counted).replace(",", "\t")


SEVERAL = [("500", "A,3,1.5,10,1,0"), ("500", "B,1,1.5,10,1,1"), ("500-10", "B,1,1.5,10,1,1")]


def test_an_sp_file_holds_several_indices():
    found = {each.index: each.lines.fmc.tolist() for each in read_snapshots(table(sdc(*SEVERAL)))}
    assert found == {"500": [30, 10], "500-10": [10]}


def test_sps_value_is_no_market_value():
    whole, part = read_holdings(table(sdc(*SEVERAL), HOLDINGS))
    assert (whole.index, part.index) == ("500", "500-10")
    assert whole.weights_at(whole.lines).tolist() == [0.75, 0.25]


def test_an_sp_file_is_known_by_its_header():
    with pytest.raises(capctl.InputError, match="may be cut off"):
        table(sdc(*SEVERAL, counted=False))


def test_a_column_of_parents_headed_index_splits_nothing():
    rows = "A,1,Large\nB,1,Large\nC,1,Small\nD,1,Small\n"
    assert len(spx(f"ticker,fmc,index\n{rows}")) == 4


def by_issuer(read):
    (held,) = read_fund_positions(read)
    weights = held.lines.company_weights(held.weights) * held.invested * 100
    return dict(zip(held.lines.company_codes()[0], weights.round(2), strict=True))


def test_later_sections_are_part_of_the_fund():
    text = """
        Equity
        HOLDINGS,TICKER,% OF FUNDS*,MARKET VALUE*,SHARES
        Alpha Inc,A,50.00%,$500.00,10
        Beta Inc,B,20.00%,$200.00,10

        Fixed income
        HOLDINGS,TICKER,MATURITY DATE,% OF FUNDS*,MARKET VALUE*
        Alpha Inc,---,2030-01-15,5.00%,$50.00
        Gamma Co 4.5% 2031,---,2031-01-15,2.00%,$20.00
        Gamma Co 5% 2033,---,2033-01-15,1.00%,$10.00
        United States Treasury Note,---,2030-01-15,12.00%,$120.00

        Short-term reserves
        HOLDINGS,TICKER,% OF FUNDS*,MARKET VALUE*,SHARES
        Reserve,---,10.00%,$100.00,
        """
    read = table(text, HOLDINGS)
    assert by_issuer(read) == {"A": 55, "B": 20, "Gamma Co 4.5% 2031": 3}
    assert read.notices.warnings == []


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Weight (%)\nA,60.5\nB,37.5",
        "Ticker,Weight\nA,0.605\nB,0.375",
        "Ticker,Weight,Market Value\nA,60.5,1210\nB,37.5,750",
        "Ticker,Name,Market Value\nA,Alpha,605\nB,Beta,375\nUSD,US DOLLAR,20",
        "Ticker,Asset Class,Price,Shares\nA,Equity,5,121\nB,Equity,5,75\nUSD,Cash,1,20",
    ],
)
def test_weights_are_of_the_whole_fund(text):
    assert by_issuer(table(text, HOLDINGS)) == {"A": 60.5, "B": 37.5}


@pytest.mark.parametrize(
    "row",
    [
        "ALF-P,Alpha Corp,Preferred,",
        "ALF.PRB,Depositary Shares,Equity,",
        "XYZ,Alpha Corp Pfd Ser A,Equity,",
        "ALF,ALPHA CORP 4.5 01/15/30,Fixed Income,",
        "-,Alpha Funding LLC,Bond,111222AB5",
    ],
)
def test_an_issuers_other_securities_count(row):
    head = "Ticker,Name,Asset Class,CUSIP,Weight (%)\nALF,Alpha Corp,Equity,111222101,9\n"
    text = f"{head}{row},3\nAHT,Alpha Hotels Corp,Equity,,88\n"
    assert by_issuer(table(text, HOLDINGS)) == {"ALF": 12, "AHT": 88}


def test_a_position_of_unknown_size_is_refused():
    text = "Ticker,Name,Asset Class,Weight\nA,Alpha,Equity,99\nA-P,Alpha,Preferred,\n"
    with pytest.raises(capctl.InputError, match="line 3, A-P: weight is not a number"):
        read_fund_positions(table(text, HOLDINGS))


@needs_real_data
@pytest.mark.parametrize(
    ("name", "ticker", "weight"),
    [("schwab_SCHD_2024-04-09", "CVX", 4.09), ("vanguard_VTI_2025-09-30", "NVDA", 6.69)],
)
def test_real_funds_agree_with_their_own_weights(name, ticker, weight):
    read = Reader(Notices()).table(SHARED / f"vendor-files/{name}.csv", HOLDINGS)
    assert by_issuer(read)[ticker] == weight
    assert not any("cut off" in text for text in read.notices.warnings)


@needs_real_data
def test_a_real_fund_that_holds_stocks_by_swap():
    result = capctl.rebalance("PSCT", "2021-03", SHARED / "vendor-files/ishares_IJR_2021-03.csv")
    assert shares_of(result)["EXTR"] == near(0.008, 1e-4)
