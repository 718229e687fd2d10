"""The many ways to write one snapshot, each of which must read as the clean one does."""

import io
import json
import unicodedata
import zipfile
from datetime import date
from functools import partial

import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from support import warned, write

import capctl
from capctl.inputs import candidates, fund_assets, holders, share_changes
from capctl.inputs.actions import ACTIONS, read_actions
from capctl.inputs.holdings import HOLDINGS, read_holdings
from capctl.inputs.members import MEMBERS, read_members
from capctl.inputs.prices import PRICES, read_prices
from capctl.inputs.snapshot import SNAPSHOT, read_snapshots
from capctl.notices import Notices
from capctl.rulebook import policy
from capctl.tables import cells, content
from capctl.tables.reader import Reader

HEADER = ["ticker", "name", "sector", "price", "shares", "iwf"]
ROWS = [
    ["NA", "Société Nord", "Information Technology", 1234.5, 2_000_000, 0.9],
    ["TRUE", "True, Inc.", "Information Technology", 50.25, 30_000_000, 1],
    ["005930", "Han", "Energy", 7, 1500, 0.5],
]
CLEAN = pd.DataFrame(ROWS, columns=HEADER)
TEXT = CLEAN.to_csv(index=False)
GERMAN = """\
Symbol;Bezeichnung;Sektor;Kurs;Anzahl;IWF
NA;Société Nord;IT;1.234,50 €;2.000.000;0,9
TRUE;True, Inc.;IT;50,25 €;30.000.000;1
005930;Han;Energie;7,00 €;1.500;0,5
"""
DRESSED = """\
My watchlist,,
As of,"March 12, 2025"

 SYMBOL ,Security Name,GICS Sector,Close ($),Shares Outstanding,Float Factor,
NA ,Société Nord,45,"$1,234.50","2,000,000",90%,
,,,,,,
TRUE,"True, Inc.",info tech,$50.25,"30,000,000",100%,
="005930",Han,10102010,$7,"1,500",50%,
Total,,,,"32,001,500",,

Source: made up, for a test.
"""
SDC = "".join(
    "\t".join(map(str, row)) + "\r\n"
    for row in [
        [
            "INDEX CODE",
            "EFFECTIVE DATE",
            "COMPANY",
            "TICKER",
            "GV KEY",
            "GICS CODE",
            "LOCAL PRICE",
            "FX RATE",
            "SHARES OUTSTANDING",
            "IWF",
        ],
        *(
            ["500", "20250312", row[1], row[0], at, "45103010", row[3], 1, *row[4:]]
            for at, row in enumerate(ROWS)
        ),
        ["LINE COUNT: 3"],
    ]
)


def xlsx(*sheets):
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for at, row in enumerate(rows):
                sheet.write_row(at, 1, row)
    return sink.getvalue()


def xls(rows):
    book, sink = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("holdings")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    book.save(sink)
    return sink.getvalue()


FORMS = {
    "plain": TEXT.encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "windows-1252": TEXT.encode("cp1252"),
    "mixed encodings": TEXT.encode().replace("é".encode(), b"\xe9", 1),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "full width": TEXT.replace("50.25", "\uff15\uff10\uff0e25").encode(),
    "old mac": TEXT.replace("\n", "\r").encode(),
    "tabs": CLEAN.to_csv(index=False, sep="\t").encode(),
    "bars": CLEAN.to_csv(index=False, sep="|").encode(),
    "with a row index": CLEAN.to_csv().encode(),
    "german": GERMAN.encode("cp1252"),
    "declared": f"sep=;\n{GERMAN}".encode(),
    "dressed": DRESSED.encode(),
    "millions": CLEAN.assign(shares=CLEAN.shares / 1e6)
    .rename(columns={"shares": "Shares (m)"})
    .to_csv(index=False)
    .encode(),
    "sdc": SDC.encode(),
    "json": json.dumps(CLEAN.to_dict("records")).encode(),
    "parquet": CLEAN.to_parquet(),
    "parquet by ticker": CLEAN.set_index("ticker").to_parquet(),
    "xlsx": xlsx(
        [["Notes"]],
        [["Title"], [], HEADER, ROWS[0], [True, *ROWS[1][1:]], ROWS[2], [], ["The end."]],
    ),
    "xls": xls([HEADER, *ROWS]),
}


def spx(data, name="file.dat", **options):
    source = data if isinstance(data, pd.DataFrame) else write(name, data)
    return capctl.rebalance("SPX", "2025-03", source, **options)


def refusal(data, name="file.dat", **options):
    with pytest.raises(capctl.InputError) as error:
        spx(data, name, **options)
    return str(error.value)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_one(form):
    table = spx(FORMS[form], strict=True, allow="currency")
    assert table[HEADER[:2] + HEADER[3:]].to_numpy().tolist() == [row[:2] + row[3:] for row in ROWS]


def test_a_large_file_reads_as_a_small_one_does():
    rows = "".join(f"T{at},{10 + at % 7}.5,{1000 + at}\n" for at in range(20_000))
    text = f"Title\nticker,price,shares\n{rows}"
    assert len(text) > 200_000
    table = spx(text)
    assert table.fmc.sum() == sum((10.5 + at % 7) * (1000 + at) for at in range(20_000))
    assert table.equals(spx(f"{text}\nTotal,,1\nThe end of it.\n"))
    assert "line 10006, T10003: price is -1" in refusal(text.replace("T10003,10.5", "T10003,-1"))


def test_every_bad_row_is_reported_at_once():
    message = refusal(
        """
        ticker,price,shares,iwf
        ORCL,,10,1
        IBM,10,10,93
        FINE,10,10,1
        NEG,-5,10,1
        BIG,inf,NaN,1
        F.INE,10,10,1
        ,10,10,1
        WORD,ten,0,
        LONE,,,
        WIDE,1,234.5,10,1
        """,
        "holdings.csv",
    )
    assert message.splitlines() == [
        "holdings.csv has 9 bad rows, so nothing was written.",
        "  line 2, ORCL: price is empty",
        "  line 3, IBM: iwf is 93, but must lie between 0 and 1",
        "  line 5, NEG: price is -5, but must be above zero",
        "  line 6, BIG: shares is NaN, which is not a number; price is inf, which is not finite",
        "  line 7, F.INE: duplicates the ticker on line 4",
        "  line 8: ticker is empty",
        "  line 9, WORD: iwf is empty; shares is 0, but must be above zero; "
        "price is ten, which is not a number",
        "  line 10, LONE: iwf is empty; shares is empty; price is empty",
        "  line 11, WIDE: has 5 cells under 4 headers; is a comma unquoted?",
    ]


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("1,234", 1234, 1.234),
        ("1.234", 1.234, 1234),
        ("0,123", None, 0.123),
        ("1,234.5", 1234.5, None),
        ("1.234.567", None, 1234567),
        ("12,34,567.5", 1234567.5, None),
        ("1\u00a0234,5", None, 1234.5),
        ("1'234.5", 1234.5, None),
        ("-$470.25", -470.25, None),
        ("(12.5)", -12.5, None),
        ("1.5E+09", 1.5e9, None),
        ("8.3bn", 8.3e9, None),
        ("14.63%", 0.1463, None),
        ("1,23,4", None, None),
        ("12 34", None, None),
        ("1_000", None, None),
        ("<5", None, None),
    ],
)
def test_the_two_readings_of_a_number(text, point, comma):
    assert cells.number_of(text)[:2] == (point, comma)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2025-03-14",
            "2025/3/14",
            "20250314",
            "2025-03-14 00:00:00",
            "2025-03-14T16:00:00Z",
            "45730",
        ),
        *(
            "3/14/2025",
            "14/03/25",
            "14.03.2025",
            "14-Mar-2025",
            "14-Mar-25",
            "Mar 14, 2025",
            "14.Mär.2025",
            "Friday, March 14, 2025",
        ),
    ],
)
def test_the_usual_spellings_of_a_date(text):
    assert set(cells.day_of(text)) - {None} == {date(2025, 3, 14)}


@pytest.mark.parametrize("text", ["March 2025", "2025-02-30", "13/13/2025", "soon", "2025"])
def test_what_is_not_a_date(text):
    assert cells.day_of(text) == (None, None)


def test_an_ambiguous_number_names_the_option_that_settles_it():
    text = 'ticker,price,shares\nA,"1,234",10\nB,5,10\n'
    assert "line 2, A: price is 1,234, which is ambiguous: give --decimal" in refusal(text)
    assert spx(text, decimal="point").price.max() == 1234
    assert spx(text, decimal="comma").price.min() == 1.234
    assert spx(text.replace("B,5", "B,5.5")).price.max() == 1234


def test_a_point_is_decimal_unless_the_file_says_otherwise():
    assert spx("ticker,price,shares\nA,1.234,10\n").price[0] == 1.234
    assert "ambiguous" in refusal("ticker;price;shares\nA;1.234;10\n")
    assert spx('ticker,price,shares\nA,1.234,"10,5"\n').price[0] == 1234


def test_one_number_in_the_other_style_is_a_bad_row():
    assert "line 4, C: price is 3,5, which is written unlike" in refusal(
        'ticker,price,shares\nA,1.5,1\nB,2.5,1\nC,"3,5",1\n'
    )


def test_an_ambiguous_date_names_the_option_that_settles_it():
    text = "ticker,fmc,date\nA,1,03/04/2025\n"
    assert "date is 03/04/2025, which is ambiguous: give --date-order" in refusal(text)
    assert "as of 2025-03-04" in warned(spx(text, date_order="mdy"))
    assert "as of 2025-04-03" in warned(spx(text, date_order="dmy"))


def test_invescos_header_settles_the_order_of_a_date():
    assert "as of 2025-03-04" in warned(spx("Holding Ticker,fmc,date\nA,1,03/04/2025\n"))


def test_one_date_settles_the_order_for_its_column():
    prices = write("p.csv", "date,ticker,price\n12/03/2025,A,7\n13/03/2025,A,8\n")
    assert spx("ticker,shares\nA,1\n", prices=prices).price[0] == 7


@pytest.mark.parametrize(
    "title",
    ["Fund Holdings as of,14/Mar/2025", "Fondsposition per,14.Mär.2025", "# as of 2025-03-14"],
)
def test_a_title_gives_the_files_date(title):
    assert "is as of 2025-03-14" in warned(
        spx(f"Inception Date,1/2/2000\n{title}\nticker,fmc\nA,1\n")
    )


def test_an_ambiguous_title_date_is_settled_by_the_files_name_or_reported():
    text = "As of 03/04/2025\nticker,fmc\nA,1\n"
    assert "is as of 2025-03-04" in warned(spx(text, "fund_2025-03-04.csv"))
    assert "Give --date-order" in warned(spx(text))


def test_column_maps_any_header():
    text = "Code,Px,Count,Factor\nA,10,10,0.5\n"
    assert "Its headers are Code, Px, Count and Factor. Name one with --column ticker=" in refusal(
        text
    )
    renames = {"ticker": "code", "price": "Px", "shares": "Count"}
    assert spx(text, column=renames | {"iwf": "Factor"}).fmc[0] == 50
    assert "no input has a column Facter" in refusal(text, column=renames | {"iwf": "Facter"})
    assert "Did you mean iwf" in refusal(text, column=renames | {"iwff": "Factor"})


def test_an_unread_column_that_sounds_like_the_iwf_draws_a_warning():
    assert '"Float ratio" is not read' in warned(
        spx("ticker,price,shares,Float ratio\nA,1,1,0.5\n")
    )


def test_a_percent_header_scales_the_cells_that_have_no_sign():
    assert spx("ticker,price,shares,IWF (%)\nA,1,1,93\nB,1,1,50%\n").iwf.tolist() == [0.93, 0.5]


def test_a_column_of_percents_is_not_the_price():
    assert spx("Ticker,Price %,Last Price,Shares\nA,3,100,1\n").price[0] == 100


def test_prices_must_be_in_one_currency():
    assert "JPY and USD" in refusal("ticker,price,shares,currency\nA,1,1,USD\nB,1,1,JPY\n")
    assert "one currency" in refusal("ticker,price,shares\nA,$1,1\nB,¥1,1\n")


def test_a_code_page_can_be_named():
    assert spx("ticker,name,fmc\nA,Сбер,1\n".encode("cp1251"), encoding="cp1251").name[0] == "Сбер"  # noqa: RUF001


def test_another_script_read_as_western_draws_a_warning():
    assert "--encoding" in warned(spx("ticker,name,fmc\nA,Лукойл,1\n".encode("cp1251")))


def test_a_column_of_remarks_among_prices_is_passed_over():
    prices = write("p.csv", "date,A,Remarks\n2025-03-11,6,\n2025-03-12,7,checked\n")
    assert spx("ticker,shares\nA,1\n", prices=prices).price[0] == 7


def test_tables_on_two_sheets_need_a_choice():
    data = xlsx([HEADER, *ROWS], [HEADER, ROWS[0]])
    assert "--sheet" in refusal(data)
    assert len(spx(data, sheet="Sheet2")) == 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b" \r\n", "is empty"),
        (b"ticker,price,shares\n", "no rows"),
        (b"\n<!DOCTYPE html><html><body>Accept cookies</body></html>", "is a web page"),
        (b"%PDF-1.7", "is a PDF"),
        (b"\x00\x01\x02binary\xff" * 9, "is not CSV"),
        (FORMS["xlsx"][:-300], "cut off"),
        (FORMS["xls"][:1500], "cut off"),
        (FORMS["parquet"][:-20], "cut off"),
        (FORMS["json"][:-20], "cut off"),
        (FORMS["utf-16"][:-5], "cut off"),
        (b'ticker,price,shares\nA,1,"2,000"\nB,1,"3,0', "cut off"),
        (b"ticker,price,shares,name\nA,1,2000,a\nB,1,30", "cut off"),
        (SDC.replace("COUNT: 3", "COUNT: 30").encode(), "cut off"),
        (SDC[: SDC.index("LINE COUNT")].encode(), "cut off"),
        (SDC.replace("7\t1\t", "7\t1300\t").encode(), "one currency only"),
        (b'ticker,name,price,shares\nA,"open,1,1\nB,b,1,1\nC,shut",1,1\n', "runs on"),
        (b"ticker,price,Price,shares\nA,1,2,3\n", "two columns"),
        (b"ticker,fmc,date\nA,1,2025-03-12\nB,1,2025-03-13\n", "one date"),
        (xlsx([HEADER]).replace(b"xl/", b"yy/"), "no table in it"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_that_cannot_be_read_gets_a_plain_message(data, message):
    assert message in refusal(data, "file.SDC")


def test_limits_on_size(monkeypatch):
    assert "more than 1,000,000 rows" in refusal(b"ticker,fmc\n" + b"A,1\n" * 1_000_001)
    assert "more than 1,000,000 rows" in refusal(
        pd.DataFrame({"ticker": ["A"] * 1_000_001, "fmc": 1}).to_parquet()
    )
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2_000_001)
    monkeypatch.setattr(content, "MOST_WORKBOOK_BYTES", 2_000_000)
    assert "unpacks to over 2 MB" in refusal(sink.getvalue())


def test_a_cell_in_the_far_corner_of_a_sheet_is_refused():
    assert "far outside" in refusal(xlsx([HEADER, *[[]] * 200_000, [*[None] * 9000, "x"]]))


READERS = [
    (SNAPSHOT, read_snapshots),
    (HOLDINGS, read_holdings),
    (MEMBERS, read_members),
    (PRICES, read_prices),
    (ACTIONS, read_actions),
    (fund_assets.ASSETS, fund_assets.read_assets),
    (holders.HOLDERS, partial(holders.read_holders, policy=policy.float_policy())),
    (share_changes.CHANGES, partial(share_changes.read_changes, policy=policy.share_policy())),
    (
        candidates.CANDIDATES,
        partial(candidates.read_candidates, policy=policy.eligibility_policy()),
    ),
]
CELLS = ["", "A", "B", "0", "1", "-1", "0.5", "1,5", "1e999", "nan", "9%", "2:1", '"', "Total"]
CELLS += ["2025-03-12", "1/2/25", "add", "split", "esop", "buyback"]


@st.composite
def damaged(draw):
    data = bytearray(draw(st.sampled_from(list(FORMS.values()))))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.sampled_from([0, 1, 1, 1, 30]))] = draw(st.binary(max_size=2))
    return bytes(data)


@st.composite
def jumbled(draw):
    shape = draw(st.sampled_from(READERS))[0]
    more = draw(st.lists(st.sampled_from(shape.fields), max_size=5))
    header = list(dict.fromkeys([*draw(st.sampled_from(shape.needs)), *more]))
    row = st.lists(st.sampled_from(CELLS), min_size=len(header), max_size=len(header))
    return "\n".join(map(",".join, [header, *draw(st.lists(row, max_size=3))])).encode()


@settings(max_examples=settings().max_examples * 8)
@given(st.one_of(st.binary(max_size=200), damaged(), jumbled()))
def test_any_bytes_give_a_table_or_an_error_that_names_the_file(data):
    path = write("any.bin", data)
    for shape, convert in READERS:
        try:
            assert convert(Reader(Notices()).table(path, shape)) is not None
        except capctl.InputError as error:
            assert "any.bin" in str(error)
