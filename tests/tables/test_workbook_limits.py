"""Each workbook format reads alike, and no small file can stand for a vast table."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from datetime import date
from pathlib import Path

import pytest
import xlwt
from support import write
from test_reader import HEADER, ROWS, TEXT, refusal, spx
from workbook_files import (
    REF_ERROR,
    cells_of,
    excel_xml,
    ods,
    ods_cell,
    ods_of,
    ods_row,
    xls,
    xlsb,
    xlsx,
    zipped,
)

from capctl.tables import workbooks

TABLE = cells_of([HEADER, *ROWS])
FORMATS = [xlsx, xlsb, xls, ods, excel_xml]
# 4.9 million cells, of which 19,000 are filled: just under the limit for one sheet.
SPARSE = {(row, 0): row for row in range(19_000)} | {(0, 255): 1}


def edited(workbook, name, edit):
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {each: archive.read(each) for each in archive.namelist()}
    return zipped(parts | {name: edit(parts[name])})


@pytest.mark.parametrize("workbook", FORMATS)
def test_each_format_reads_as_csv_does(workbook):
    moved = {(row + 3, column + 2): value for (row, column), value in TABLE.items()}
    assert spx(workbook({(0, 0): "Notes"}, moved), strict=True).equals(spx(TEXT))
    assert "row 6, TRUE: price is -1" in refusal(workbook(moved | {(5, 5): -1}))


@pytest.mark.parametrize("workbook", FORMATS)
def test_an_error_cell_drops_no_member(workbook):
    members = write("members", workbook(cells_of([["ticker"], ["NA"], [REF_ERROR]])))
    assert "row 3, #REF!: ticker is #REF!" in refusal(TEXT, members=members)


@pytest.mark.parametrize("workbook", [xlsx, xlsb, xls])
def test_one_far_cell_is_refused(workbook):
    message = refusal(workbook(TABLE | {(65_535, 255): "x"}))
    assert "far outside any table, as far as row 65,536 and column 256" in message


@pytest.mark.parametrize("workbook", FORMATS)
def test_the_limit_is_on_all_sheets_together(workbook):
    data = workbook(TABLE, SPARSE, SPARSE)
    assert "far outside any table" in refusal(data)
    assert len(spx(data, sheet="S0")) == 3


@pytest.mark.parametrize("workbook", [xlsx, xlsb, xls])
def test_one_long_text_shared_by_many_cells_is_refused(workbook):
    text = "x" * 30_000
    assert "too much text" in refusal(workbook({(row, 0): text for row in range(1000)}))


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ([ods_row(ods_cell(1, 1000), 90_000)], "repeats a few values over 90,000,000 cells"),
        ([ods_row(ods_cell(1, 100), 2000)] * 2, "repeats a few values over 400,000 cells"),
        ([ods_row(ods_cell("x" * 30_000), 1000)], "too much text"),
        ([ods_row(ods_cell(None, 10**9) + ods_cell(1))], "far outside"),
        ([ods_row(ods_cell(1, -5))], "damaged"),
    ],
    ids=range(5),
)
def test_an_ods_file_cannot_repeat_without_limit(tables, said):
    assert said in refusal(ods_of(*tables))


def test_ods_cells_of_each_kind():
    cells = [
        ods_cell(2.5, 2),
        '<table:table-cell office:date-value="2025-03-12"><text:p>3/12</text:p></table:table-cell>',
        '<table:table-cell office:boolean-value="true"/><table:covered-table-cell/>',
        "<table:table-cell><office:annotation><text:p>Check</text:p></office:annotation>",
        '<text:p>A<text:s text:c="999999999"/><text:span>B</text:span></text:p></table:table-cell>',
        '<table:table-cell table:formula="of:=A1"/>',
    ]
    sheets = workbooks.sheets_of(ods_of(ods_row("".join(cells), 2)), "f", None, old=False)
    row = [2.5, 2.5, "2025-03-12", True, "", "A B", "#UNCOMPUTED!"]
    assert sheets == {"S0": [(1, row), (2, row)]}


@pytest.mark.parametrize("from_1904", [False, True])
def test_xls_dates_follow_the_workbooks_epoch(from_1904):
    book, sink = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    book.add_sheet("S").write(0, 0, date(2025, 3, 12), xlwt.easyxf(num_format_str="D-MMM-YY"))
    book.save(sink)
    ((_, (cell,)),) = workbooks.sheets_of(sink.getvalue(), "f", None, old=True)["S"]
    assert cell == date(2025, 3, 12)


def test_cells_that_do_not_say_where_they_are_count_too():
    cell = b"<c><v>1</v></c>"
    more = b"<row>" + cell * 3000 + b"</row>" + (b"<row>" + cell + b"</row>") * 3000
    data = edited(
        xlsx(TABLE),
        "xl/worksheets/sheet1.xml",
        lambda sheet: sheet.replace(b"</sheetData>", more + b"</sheetData>"),
    )
    assert "far outside" in refusal(data)


def test_an_xml_sheet_with_unclosed_sections_is_damaged():
    data = excel_xml(TABLE).replace(b"</Table>", b"<![CDATA[" * 40_000)
    assert "cut off or damaged" in refusal(data)


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a.csv": data})],
)
def test_one_line_has_a_limit(pack):
    message = refusal(pack(b"ticker,fmc\n" + b"A" * 6_000_000))
    assert "a line of over 4 MB, the limit for one line. It is line 2." in message


def test_json_may_be_one_long_line():
    assert len(spx(json.dumps([{"ticker": "A", "fmc": 1, "remark": "x" * 6_000_000}]))) == 1


def test_a_file_cannot_swell_without_limit():
    spaces = b" " * 11_000_000
    padded = edited(xlsx(TABLE), "xl/worksheets/sheet1.xml", lambda sheet: sheet + spaces)
    for data in (padded, gzip.compress(b"[{" + spaces), zipped({"a.xls": b"<html>" + spaces})):
        assert "unpacks to over 200 times its size" in refusal(data)


def test_text_cannot_stand_for_a_vast_table():
    assert "line 2: it has over 100,000 cells" in refusal("ticker,fmc\nA" + "," * 100_000)
    assert "far fewer cells" in refusal("ticker,fmc" + ",x" * 3000 + "\nA,1" * 3000)
    assert "few keys in common" in refusal(json.dumps([{f"k{at}": 1} for at in range(3000)]))


@pytest.mark.parametrize("name", ["<r>A & B</r>", "<r><t>Other</t></r>"])
def test_a_name_that_looks_like_excels_markup_stays_text_in_a_workbook(cli, name):
    write("s.csv", f"ticker,name,fmc\nA,{name},1\n")
    cli("rebalance --index SPX --date 2025-03 --snapshot s.csv --out o.xlsx --report r.xlsx")
    for file in ("o.xlsx", "r.xlsx"):
        sheets = workbooks.sheets_of(Path(file).read_bytes(), file, None, old=False)
        assert any(name in cells for rows in sheets.values() for _, cells in rows)
