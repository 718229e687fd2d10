"""A fund's download as a snapshot: what is left out, and which lines are one company."""

import pandas as pd
import pytest
from support import actions, near, percents, warned, write

import capctl


def spx(source, **options):
    return capctl.rebalance("SPX", "2025-03", write("fund.csv", source), **options)


def test_non_equities_are_left_out_and_listed():
    table = spx(
        """
        Ticker,Name,Asset Class,Market Value,Quantity
        JPM,JPMORGAN,Equity,600,6
        CASH,PATHWARD FINANCIAL,Equity,200,4
        PLD,PROLOGIS,Real Estate Investment Trust,200,2
        JPM,CASH COLLATERAL AT BANK,Collateral,30,30
        ESH5,INDEX EMINI MAR 25,Futures,0,-4
        XYZ,XYZ CORP CVR,Equity,1,100
        """
    )
    assert dict(zip(table.ticker, table.price, strict=True)) == {"JPM": 100, "CASH": 50, "PLD": 100}
    assert (
        "left out 3 lines of non-equities: JPM (CASH COLLATERAL AT BANK), ESH5"
        in table.attrs["notes"][0]
    )


def test_without_an_asset_class_names_tell():
    table = spx(
        """
        Name,Ticker,Weight,Shares Held
        CVR ENERGY INC,CVI,59.8,10
        FUTUREFUEL CORP,FF,39.8,10
        US DOLLAR,-,0.2,10
        ZZM METALS SEP24,ZZMU24,0.1,10
        ACME INC EARNOUT,1234567D,0.1,10
        """
    )
    assert table.ticker.tolist() == ["CVI", "FF"]
    assert not warned(table)


def test_an_equity_is_never_dropped_in_silence():
    table = spx("Ticker,Name,Market Value\nA,Alpha,10\n-,Beta Corp,5\nC,Delisted Inc,0\n")
    assert "no ticker or no value: Beta Corp and C (Delisted Inc)" in warned(table)
    assert "line 3: some words" in warned(spx("ticker,fmc\nA,1\nsome words\nB,1\n"))
    lost = write("lost.csv", "Ticker,Sector,Weight\nA,Energy,60\nB,Other,40\n")
    assert "no sector for B" in warned(capctl.rebalance("XLE", "2025-03", lost, method="float-cap"))


def test_later_tables_are_listed_and_not_read():
    table = spx(
        """
        Equity,as of 03/31/2025
        ,HOLDINGS,TICKER,% OF FUNDS*,SHARES
        ,Alpha,A,99.50%,"1,000,000"
        ,Beta,B,<0.01%,10

        Short-term reserves,as of 03/31/2025
        ,HOLDINGS,TICKER,% OF FUNDS*
        ,Reserve,RSV,0.43%
        """
    )
    assert table.ticker.tolist() == ["A", "B"]
    assert "RSV 0.43% (under Short-term reserves" in table.attrs["notes"][0]
    assert "as of 2025-03-31" in warned(table)


def test_a_later_table_of_equities_is_read_if_alike_and_reported_if_not():
    first = "ticker,price,shares\nA,1,1\nB,1,1\n"
    assert len(spx(f"{first}Ticker,Price,Shares\nC,1,1\n", strict=True)) == 3
    table = spx(f"{first}ticker,name,price,shares\nC,c,1,1\n")
    assert table.ticker.tolist() == ["A", "B"]
    assert "line 5: C c 1 1" in warned(table)


@pytest.mark.parametrize("label", ["Total (2)", "Sum", "Energy Total", "Average", "TOTAL"])
def test_a_summary_row_is_not_a_stock(label):
    assert spx(f"ticker,fmc\nSUM,1\nTOT,1\n{label},2\n").ticker.tolist() == ["SUM", "TOT"]


def test_rows_that_may_not_be_stocks_are_reported():
    assert "SPX Index is read as a stock" in warned(spx("ticker,fmc\nA,1\nB,1\nSPX Index,2\n"))
    assert "line 3: #B 1" in warned(spx("ticker,fmc\nA,1\n#B,1\n"))
    assert len(spx("ticker,name,price,shares\nA,Alpha,1,1\nUSD,US DOLLAR,1,1\n")) == 1
    with pytest.raises(capctl.InputError, match="a spreadsheet's error"):
        spx("ticker,fmc\nA,1\n#VALUE!,1\n")


def test_a_row_cut_off_before_its_ticker_is_not_a_footer():
    assert "cut off" in warned(spx("Sedol,Name,Ticker,Market Value\n11,Alpha,A,10\n22,Bet"))


def test_market_values_show_a_cut_that_rounded_weights_would_hide():
    rows = ["BIG,6000,60.00", *(f"T{at},10,0.10" for at in range(400))]
    assert not warned(spx("\n".join(["Ticker,Market Value,Weight", *rows])))
    assert "99.5%" in warned(spx("\n".join(["Ticker,Market Value,Weight", *rows[:-5]])))


def test_a_download_that_stops_between_rows_shows_in_its_total():
    assert "total only 70.0%" in warned(spx("Ticker,Weight (%)\nA,40\nB,30\n"))


@pytest.mark.parametrize(
    "spelling", ["BRK.B", "BRK-B", "BRK/B", "brkb", "BRK B", "BRK/B US Equity"]
)
def test_tickers_match_across_files(spelling):
    current = pd.DataFrame({"ticker": [spelling, "A"], "shares": [3, 1]})
    table = spx("ticker,price,shares\nBRK.B,1,1\nA,1,1\n", current=current)
    assert table.ticker.tolist() == ["A", "BRK.B"]
    assert percents(table, "current_weight") == near([25, 75])


def joined(one, other, column="name"):
    names = ("ticker", column, "cusip", "sector")
    lines = pd.DataFrame([dict(zip(names, each, strict=False)) for each in (one, other)]).assign(
        fmc=1
    )
    table = capctl.rebalance("SPX", "2025-03", lines)
    if table.company.nunique() == 1:
        assert f"joined: {' + '.join(sorted(table.ticker))}" in table.attrs["notes"][0]
    return table.company.nunique() == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (("GOOGL", "ALPHABET INC CLASS A"), ("GOOG", "ALPHABET INC CLASS C")),
        (("GOOGL", "Alphabet Inc. (Class A)"), ("GOOG", "ALPHABET INC-CL C")),
        (("GOOGL", "Alphabet Inc A"), ("GOOG", "Alphabet Inc C")),
        (("GOOGL", "Alphabet A"), ("GOOG", "Alphabet C")),
        (("GOOGL", "Alphabet Inc"), ("GOOG", "Alphabet Inc")),
        (("GOOGL", "Alphabet Inc. (A)"), ("GOOG", "Alphabet 'C'")),
        (("GOOGL", "ALPHABET INC CL A COMMON STOCK USD.001"), ("GOOG", "ALPHABET CLASS C ORD")),
        (("LEN", "LENNAR A CORP"), ("LENB", "LENNAR CORP CLASS B")),
        (("BRK.A", "Berkshire Hathaway Inc."), ("BRK.B", "Berkshire Hathaway Inc. New")),
        (("DISCA", "DISCOVERY INC SERIES A"), ("DISCK", "DISCOVERY INC SERIES C")),
        (("HEI", "HEICO CORP."), ("HEI.A", "Heico Corporation Class A")),
        (("BF.A", "Brown-Forman Corp"), ("BF.B", "Brown Forman Corp")),
        (("AAA", "Acme Class A Common Stock"), ("ZZZ", "Acme Class B Common Stock")),
        (("AAA", "Old Name", "02079K305"), ("ZZZ", "New Name", "02079K107")),
        (("AAA", "One", "03783310"), ("ZZZ", "Other", "03783320")),
        (("AAA", "One", 37833100), ("ZZZ", "Other", "037833209")),
        (("AAA", "One", "US02079K3059"), ("ZZZ", "Other", "US02079K1079")),
    ],
)
def test_share_classes_are_joined(one, other):
    assert joined(one, other)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (("FBNC", "First Bancorp"), ("FBP", "First BanCorp")),
        (("FOO", "Same Inc Class A", "111222101"), ("FOOB", "Same Inc Class B", "333444101")),
        (("AMC", "AMC Entertainment Class A"), ("AMCX", "AMC Networks Class A")),
        (("KO", "Coca-Cola Co"), ("COKE", "Coca-Cola Consolidated Inc")),
        (("GHC", "Graham Holdings Class B"), ("GHM", "Graham Corp")),
        (("T001", "Company A"), ("U002", "Company B")),
        (("T001", "Stock A"), ("T002", "Stock B")),
        (("ABC", "Acme Class A", "", "Energy"), ("ABCD", "Acme Class B", "", "Utilities")),
        (("AAA", "One", "000000000"), ("ZZZ", "Other", "000000000")),
        (("AAA", "One", "-"), ("ZZZ", "Other", "-")),
    ],
)
def test_other_companies_are_not(one, other):
    assert not joined(one, other)


def test_a_shared_name_that_is_not_joined_draws_a_warning():
    table = spx("ticker,name,fmc\nFBNC,First Bancorp,1\nFBP,First Bancorp,1\n")
    assert "FBNC and FBP" in warned(table)
    assert "FOO and FOOB" in warned(spx("ticker,name,fmc\nFOO,Foo Inc,1\nFOOB,Foo Inc Founders,1"))


def test_an_added_share_class_joins_its_company_or_draws_a_warning():
    text = "ticker,name,price,shares\nGOOG,Alphabet Class C,1,1\nGOOGL,Alphabet Class A,1,1\n"
    added = actions(("2025-03-24", "GOOGB", "add", 1, {"price": 1, "name": "Alphabet Class B"}))
    assert "GOOGB may be a share class of GOOG" in warned(spx(text, actions=added))
    assert spx(text, actions=added.assign(company="GOOGL")).company.nunique() == 1


def test_an_iwf_is_not_applied_twice_to_a_funds_counts():
    with pytest.raises(capctl.InputError, match="already reflect an IWF"):
        spx(
            "Ticker,Market Value,Quantity\nA,10,1\n",
            actions=actions(("2025-03-24", "A", "iwf", 0.5)),
        )


def test_a_company_column_of_names_loses_its_classes():
    assert joined(("GOOGL", "Alphabet Inc Class A"), ("GOOG", "Alphabet Inc Class C"), "company")
    assert joined(("GOOGL", "Alphabet A"), ("GOOG", "Alphabet C"), "company")
    assert joined(("AAA", "Any Name"), ("ZZZ", "Any Name"), "company")


def test_a_company_column_has_the_last_word():
    table = spx("ticker,name,company,fmc\nGOOG,Alphabet Class C,X,1\nGOOGL,Alphabet Class A,Y,1\n")
    assert table.company.tolist() == ["X", "Y"]
