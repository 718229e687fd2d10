"""Workbooks' faulty cells, formats that are not read, and the quick way through a CSV file."""

import io
import pickle
import re
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SHARED, needs_real_data, write
from test_price_files import zipped
from test_reader import FORMS, HEADER, TEXT, refusal, spx, xlsx

import capctl
from capctl.inputs.prices import PRICES
from capctl.inputs.snapshot import SNAPSHOT
from capctl.tables import cells, columns, delimited, records
from capctl.tables.rows import from_rows


def with_formula(value, edit=lambda sheet: sheet):
    """A workbook whose second ticker is a formula, and whose row has nothing else."""
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["ticker", "NA"])
        sheet.write_formula(2, 0, "=B1", None, value)
    with zipfile.ZipFile(sink) as archive:
        return zipped({name: edit(archive.read(name)) for name in archive.namelist()})


def old_error():
    book, sink = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("members")
    sheet.write(0, 0, "ticker")
    sheet.write(1, 0, "NA")
    sheet.row(2).set_cell_error(0, "#REF!")
    book.save(sink)
    return sink.getvalue()


def spreadsheet(*rows, prolog=""):
    body = "".join(f"<Row>{row}</Row>" for row in rows)
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        f'\ufeff\ufeff<?xml version="1.0"?>{prolog}<Workbook xmlns={space} xmlns:ss={space}>'
        f'<Worksheet ss:Name="A"><Table>{body}</Table></Worksheet></Workbook>'
    )


def cell(text, kind="String", more=""):
    return f'<Cell {more}><Data ss:Type="{kind}">{text}</Data></Cell>'


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ("ticker\nNA\n#REF!\n", "ticker is #REF!"),
        ("ticker\nNA\n#N/A\n", "ticker is empty"),
        (with_formula("#REF!"), "ticker is #REF!"),
        (with_formula("#N/A"), "ticker is empty"),
        (with_formula(""), "never computed"),
        (with_formula(0), "never computed"),
        (with_formula(0, lambda part: re.sub(b"(?<=</f>)<v>0</v>", b"", part)), "never computed"),
        (old_error(), "ticker is #REF!"),
        (spreadsheet(cell("ticker"), cell("NA"), cell("#REF!", "Error")), "ticker is #REF!"),
        (spreadsheet(cell("ticker"), cell("NA"), '<Cell ss:Formula="=B1"/>'), "never computed"),
    ],
    ids=range(10),
)
def test_a_faulty_cell_drops_no_member(data, said):
    assert re.search(rf"(row|line) 3\b.*{said}", refusal(TEXT, members=write("members", data)))


def test_a_computed_formula_is_its_value():
    assert spx(TEXT, members=write("m", with_formula("005930"))).ticker.tolist() == ["NA", "005930"]


def test_an_error_is_no_company():
    assert "company is #REF!" in refusal("ticker,company,fmc\nA,#REF!,1\nB,#REF!,1\n")


def test_a_far_cell_is_refused_wherever_it_is():
    assert "row 1,000,002" in refusal(xlsx([HEADER, *[[]] * 1_000_000, [*[None] * 90, "x"]]))
    assert "far outside" in refusal(spreadsheet(cell("x", more='ss:Index="900000000"')))


def test_an_xml_spreadsheet():
    header = cell("Ticker") + cell("Name", more='ss:MergeAcross="1"') + cell("FMC")
    row = cell("A") + cell("A&B <b>&amp; Co</b>") + cell("1.234", "Number", 'ss:Index="4"')
    table = spx(spreadsheet(header, row), strict=True)
    assert (table.name[0], table.fmc[0]) == ("A&B & Co", 1.234)
    assert "cut off" in refusal(spreadsheet(header, row)[:-20])
    entity = '<!DOCTYPE a [<!ENTITY b "c">]>'
    assert "document type" in refusal(spreadsheet(header, row, prolog=entity))


@needs_real_data
def test_ishares_excel_download():
    table = capctl.rebalance("SPX", "2022-06", SHARED / "vendor-files/ishares_IVV_2022-05-11.xls")
    assert (len(table), table.ticker[0], round(table.weight[0], 4)) == (504, "AAPL", 0.0683)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ('<?xml version="1.0"?>\n<report><line/></report>', "is an XML document"),
        ("<report>\n<line/></report>", "is an XML document"),
        (pickle.dumps({"a": 1}), "is a Python pickle"),
        (b"SQLite format 3\0", "is an SQLite database"),
        (zipped({"word/document.xml": "<a/>"}), "is a Word document"),
        (zipped({"a.zip": zipped({"a.csv": TEXT})}), "within an archive"),
        (zipped({"a.csv": TEXT, "b.csv": TEXT}), "must be one table"),
    ],
    ids=range(7),
)
def test_a_format_that_is_not_read_is_named(data, said):
    assert said in refusal(data)


@pytest.mark.parametrize("error", [pa.ArrowMemoryError(), OSError("thrift: std::bad_alloc")])
def test_a_lack_of_memory_is_not_damage(monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(pyarrow.parquet.ParquetFile, "read", fail)
    assert refusal(FORMS["parquet"]) == "There is not enough memory to read file.dat."


LINES = [
    *["2025-03-11,A,1.5,1", '2025-03-12,"B","1,200",2', "2025-03-13,brk.b,2,"] * 6,
    *["", " ", ",,,", "Some words", "# a remark,A,1,1", ",Total,5,5", "2025-03-11,Total,5,5"],
    *["date,ticker,price,fmc", "fmc,TICKER,price,date", "Cash", "LINE COUNT: 3", "x,A,,"],
    *['2025-03-11,"A\n2025-03-11,A,1,1\nB",1,1', '2025-03-11,5" disk,1,1', '2025-03-11, "A,B",1,1'],
    *["2025-03-11,A,1", "2025-03-11,A,1,1,1", "2025-03-11,#REF!,1,1", ",#N/A,,", "\u00a0", '"'],
]


def outcome(read):
    try:
        grid = read()
    except capctl.InputError as error:
        return str(error)
    rows = [[cells.text_of(each) for each in columns.cells_of(column)] for column in grid.columns]
    said = grid.faults, grid.strays, grid.left_out, grid.margin, grid.has_footer
    return grid.header, grid.places.tolist(), rows, said


@settings(max_examples=settings().max_examples * 10)
@given(
    st.lists(st.sampled_from(LINES), max_size=30),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([1, 60, 1000, None]),
    st.sampled_from([PRICES, SNAPSHOT]),
)
def test_reading_in_bulk_gives_what_reading_row_by_row_does(lines, end, block, shape):
    data = end.join(["Title", "date,ticker,price,fmc", *lines]).encode()
    slowly = outcome(lambda: from_rows(records.Records(data, ",", "f").rows(), shape, {}, "f"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(records, "LARGE_TEXT", 0 if block else len(data))
        patch.setattr(records, "BLOCK_BYTES", block)
        assert outcome(lambda: delimited.from_text(data, shape, {}, "f")) == slowly


@settings(max_examples=settings().max_examples * 10)
@given(st.from_regex(r" ?-?\$?[0-9]{1,4}(,[0-9]{2,3}){0,2}(\.[0-9]{0,4})?(e2)? ?", fullmatch=True))
def test_numbers_in_bulk_are_those_of_each_cell(text):
    (value,), (left,), doubtful = columns.usual_numbers([text])
    point, comma, _ = cells.number_of(text)
    assert np.isnan(value) if left else value == point
    assert left or "e" in text or doubtful == (comma not in (None, point))
