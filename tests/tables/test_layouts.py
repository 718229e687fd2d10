"""Lists with no header, closes with a column per day, and CSV that Excel saved into one column."""

import csv
import io

import pandas as pd
import pytest
from support import warned, write
from test_reader import CLEAN, DRESSED, GERMAN, TEXT, refusal, spx
from workbook_files import cells_of, ods, xlsx

import capctl
from capctl.inputs.members import MEMBERS, read_members
from capctl.inputs.prices import PRICES, read_prices
from capctl.notices import Notices
from capctl.tables.reader import Reader


def table(data, shape):
    source = data if isinstance(data, pd.DataFrame) else write("file.dat", data)
    return Reader(Notices()).table(source, shape)


@pytest.mark.parametrize(
    "data",
    [
        'QAX,"Quaxle, Inc"\nBRK.B,Berk Ltd\n',
        "QAX;Quaxle, Inc\nBRK.B;Berk Ltd\n",
        "Quaxle, Inc\tQAX\nBerk Ltd\tBRK.B\n",
        'My list\n\n1,QAX,"Quaxle, Inc",0.5\n2,BRK.B,Berk Ltd,0.5\n\nSource: my notes\n',
        '"QAX,""Quaxle, Inc"""\n"BRK.B,Berk Ltd"\n',
        xlsx(cells_of([[], ["", "QAX", "Quaxle, Inc"], ["", "BRK.B", "Berk Ltd"]])),
        xlsx(cells_of([['QAX,"Quaxle, Inc"'], ["BRK.B,Berk Ltd"]])),
    ],
    ids=range(7),
)
def test_tickers_and_names_need_no_header(data):
    (members,) = read_members(table(data, MEMBERS))
    assert members.lines.ticker.tolist() == ["QAX", "BRK.B"]
    assert members.lines.name.tolist() == ["Quaxle, Inc", "Berk Ltd"]


@pytest.mark.parametrize(
    "text",
    [
        "Code,Firm\nQAX,Quaxle Inc\n",
        "QAX,QBX\nQCX,QDX\n",
        "RIC,Name\nQAX,Quaxle Inc\n",
        "code,firm name\nQAX,Quaxle Inc\n",
        "2025-03-03,QAX,Quaxle Inc\n2025-06-02,QBX,Berk Ltd\n",
    ],
)
def test_a_list_that_could_mean_something_else_needs_a_header(text):
    with pytest.raises(capctl.InputError, match="no ticker column"):
        table(text, MEMBERS)


@pytest.mark.parametrize("name", ["", ",Some Company"])
def test_a_ticker_that_is_also_a_header_drops_none_before_it(name):
    tickers = ["QAX", "QBX", "TIC", "QCX"]
    text = "".join(f"{ticker}{name}\n" for ticker in tickers)
    assert table(text, MEMBERS).text("ticker").tolist() == tickers


ACROSS = pd.DataFrame(
    [[100, 101.5, 102], [50, None, 52]],
    index=["QAX", "LOW"],
    columns=["2025-07-11", "2025-07-14", "2025-07-15"],
)
DAYS = pd.to_datetime(ACROSS.columns)


def closes(data):
    prices = read_prices(table(data, PRICES))
    matrix = pd.DataFrame(prices.closes[:-1, :-1], prices.ordinals, list(prices.column_of))
    return matrix.fillna(0).to_dict()


@pytest.mark.parametrize(
    "data",
    [
        ACROSS.to_csv(),
        ACROSS.to_csv(index_label="Symbol").replace("\n", "\n  \n,,,\n", 1),
        ACROSS.to_csv(index_label="Date", sep=";", decimal=","),
        f"Closing prices\nDate,2025-07-16\n\n{ACROSS.to_csv()}\nSource: my notes\n",
        ACROSS.iloc[:, ::-1].assign(Change="2%").to_csv(),
        ACROSS.set_axis(DAYS.strftime("%m/%d/%Y"), axis=1).to_csv(),
        ACROSS.set_axis(DAYS.strftime("%Y%m%d"), axis=1).to_csv(),
        "Name,Ticker,11-Jul-25,14-Jul-25,15-Jul-25\nQ Inc,QAX,100,101.5,102\nL Inc,LOW,50,,52\n",
        ods({(0, 0): "Notes"}, cells_of(csv.reader(io.StringIO(ACROSS.to_csv())))),
        ACROSS.to_html(na_rep=""),
        ACROSS.to_parquet(),
        ACROSS.set_axis(DAYS, axis=1),
    ],
    ids=range(12),
)
def test_closes_may_have_a_column_per_day(data):
    days = [day.toordinal() for day in DAYS]
    assert closes(data) == {
        "QAX": dict(zip(days, [100, 101.5, 102], strict=True)),
        "LOW": dict(zip(days, [50, 0, 52], strict=True)),
    }


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("07-14", "07-41", "date is 2025-07-41, which is not a date"),
        ("07-14", "07-15", "line 2, QAX: duplicates the date and ticker"),
        ("52.0", "-52", "line 3, LOW: price is -52"),
    ],
)
def test_a_fault_under_a_day_is_reported(old, new, said):
    with pytest.raises(capctl.InputError, match=said):
        closes(ACROSS.astype(float).to_csv().replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "As of,2025-07-11\nNAV,51.2\nticker,price\nQAX,45000\nQBX,1\n",
        "ticker,date,price\nQAX,20250711,45000\nQBX,20250711,1\n",
    ],
)
def test_a_row_with_dates_in_it_is_not_always_the_header(text):
    day = DAYS[0].toordinal()
    assert closes(text) == {"QAX": {day: 45000}, "QBX": {day: 1}}


def resaved(text, quoting=csv.QUOTE_MINIMAL, padding=0):
    """The text as an Excel that expects semicolons saves it."""
    sink = io.StringIO()
    rows = [line.split(";") for line in text.splitlines()]
    width = max(map(len, rows)) + padding
    writer = csv.writer(sink, delimiter=";", quoting=quoting)
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return sink.getvalue()


def in_first_column(text, delimiter=";"):
    return xlsx(cells_of(line.split(delimiter) for line in text.splitlines()))


@pytest.mark.parametrize("text", [TEXT, DRESSED, TEXT.replace("Han", "Han; Seoul")], ids=range(3))
@pytest.mark.parametrize(
    "save",
    [
        resaved,
        lambda text: resaved(text, padding=2),
        lambda text: "".join('"' + line.replace('"', '""') + '"\n' for line in text.splitlines()),
        in_first_column,
    ],
    ids=["as Excel", "padded", "all quoted", "xlsx"],
)
def test_csv_in_one_column_reads_as_it_did_before(text, save):
    assert spx(save(text), strict=True).equals(spx(text))


def test_rows_may_be_quoted_under_a_plain_header():
    assert spx('ticker,fmc\n"A,3"\n"B,1"\n').weight.tolist() == [0.75, 0.25]
    assert table('name,ticker\n"A, Inc",\n"B, Inc",\n"C",C\n', MEMBERS).text("name")[-1] == "C"


def test_a_semicolon_file_in_one_column():
    assert spx(in_first_column(CLEAN.to_csv(index=False, sep=";"), "\n")).equals(spx(TEXT))
    assert spx(in_first_column(GERMAN, "\n")).equals(spx(GERMAN))


def test_a_bad_row_in_one_column_keeps_its_number():
    text = "Title\n\n" + TEXT.replace(",7.0,", ",-7,")
    assert "line 6, 005930: price is -7" in refusal(resaved(text))
    assert "row 6, 005930: price is -7" in refusal(in_first_column(text))


def test_a_number_that_excel_split_is_refused():
    # The price was 1,05.
    for data in (
        xlsx(cells_of([["ticker;shares;price"], ["A;10;1", 5]])),
        "ticker;shares;price,\nA;10;1,5\n",
    ):
        assert "split a number on row 2" in refusal(data)


def test_a_quoted_footer_is_not_a_row_in_one_column():
    text = 'ticker,name,fmc\nA,"A, Inc",1\n\n"By Acme, LLC, or ""we"" below"\n'
    assert spx(text, strict=True).name.tolist() == ["A, Inc"]


def test_another_script_draws_a_warning_though_parts_of_it_are_valid_utf8():
    data = "ticker,name,fmc\nA,尺弟榔客,1\n".encode("gbk")
    assert "--encoding" in warned(spx(data))
