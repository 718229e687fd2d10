"""S&P's table of additions and deletions, in each form in which people have it."""

import html
import io
import quopri
import re
from datetime import date

import pandas as pd
import pytest
from support import SHARED, needs_real_data

from capctl.errors import InputError
from capctl.files.announcements import Announcements
from capctl.inputs.announcements import read_announcements
from capctl.notices import Notices
from capctl.tables.reader import Reader

HEADER = ["Effective Date", "Index Name", "Action", "Company Name", "Ticker", "GICS Sector"]
ROWS = [
    ["Sept 22, 2025", "S&P 500", "Addition", "Brindle XYZ Energy", "BXE", "Utilities*"],
    ["Sept 22, 2025", "S&P 500", "Deletion", "Larch, Oak & Co", "IT", "Information Technology"],
    ["Oct 1, 2025", "S&P SmallCap 600", "Addition", "Umber Apparel", "UM/UMA", "Industrials"],
    ["October 13, 2025", "S&P MidCap 400", "Deletion", "QRS", "QRS.B", "Health Care"],
    ["October 13, 2025", "Dow Jones Utility Average", "Addition", "S&P Holdings", "NA", "Energy"],
]
EXPECTED = [
    (date(2025, 9, 22), "SPX", "add", "BXE", "Brindle XYZ Energy", "Utilities"),
    (date(2025, 9, 22), "SPX", "delete", "IT", "Larch, Oak & Co", "Information Technology"),
    (date(2025, 10, 1), "SML", "add", "UM", "Umber Apparel", "Industrials"),
    (date(2025, 10, 1), "SML", "add", "UMA", "Umber Apparel", "Industrials"),
    (date(2025, 10, 13), "MID", "delete", "QRS.B", "QRS", "Health Care"),
    (date(2025, 10, 13), "Dow Jones Utility Average", "add", "NA", "S&P Holdings", "Energy"),
]
PROSE = "Brindle will replace Larch. The S&P 500 addition takes effect before the open.\n"
SEPARATORS = ["\t", " ", "   ", "\n", "\n\n", " \t\n", " | ", ";", "\xa0"]


def changes(data, **options):
    """Return the rows that are read, and the warnings."""
    reader = Reader(Notices(), **options)
    data = data.encode() if isinstance(data, str) else data
    found, unread = read_announcements(data, "news", reader)
    Announcements(found, unread).warn_of_unread(date.min, reader.notices)
    rows = [(c.first_open, c.index, c.kind, c.ticker, c.name, c.sector) for c in found]
    return rows, reader.notices.warnings


def pasted(rows, separator="\t"):
    return "".join(separator.join(row) + "\n" for row in rows)


def page(rows):
    def cells(row, wide):
        return "".join(
            f'<td colspan="{1 + (at == wide)}"><p><b> {html.escape(cell)}&nbsp;</b></p></td>\n'
            for at, cell in enumerate(row)
        )

    table = f"<tr>{cells(HEADER, 1)}</tr>" + "".join(f"<tr>{cells(row, 2)}</tr>" for row in rows)
    menu = "<table><tr><td>Home</td><td>News</td></tr></table><script>var a = '<td>';</script>"
    return f"<!DOCTYPE html><html><body>{menu}<p>{PROSE}</p><table>{table}</table></body></html>"


def test_a_saved_page_is_read_whole_or_as_one_file():
    assert changes(page(ROWS)) == (EXPECTED, [])
    wrapped = (
        b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="B"\n\n--B\n'
        b"Content-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n"
    )
    assert changes(wrapped + quopri.encodestring(page(ROWS).encode()) + b"\n--B--\n")[0] == EXPECTED


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize("header", [[HEADER], []])
def test_pasted_text_is_read_however_its_cells_are_parted(separator, header):
    assert changes(PROSE + pasted([*header, *ROWS], separator) + PROSE) == (EXPECTED, [])


def test_a_table_that_is_pasted_as_one_line_is_read():
    assert changes(" ".join(cell for row in [HEADER, *ROWS] for cell in row)) == (EXPECTED, [])


def test_a_spreadsheet_may_have_its_own_order_of_columns_and_real_dates():
    table = pd.DataFrame(ROWS, columns=HEADER)[HEADER[::-1]]
    table["Effective Date"] = pd.to_datetime(table["Effective Date"], format="mixed")
    table.to_excel(book := io.BytesIO(), index=False, startrow=2, startcol=1)
    table.to_parquet(columns := io.BytesIO())
    for data in (book.getvalue(), columns.getvalue(), table, table.to_csv().encode("utf-16")):
        assert changes(data) == (EXPECTED, [])


def test_a_quoted_cell_may_have_a_line_break():
    text = pd.DataFrame(ROWS, columns=HEADER).replace(" XYZ", "\nXYZ", regex=True).to_csv()
    assert changes(text) == (EXPECTED, [])


def test_commas_need_no_quotes():
    assert changes(pasted([HEADER, *ROWS], ",")) == (EXPECTED, [])


@pytest.mark.parametrize("separator", ["\t", " "])
def test_an_empty_date_is_that_of_the_row_above(separator):
    rows = [ROWS[0], ["", *ROWS[1][1:]]]
    assert changes(pasted([HEADER, *rows], separator)) == (EXPECTED[:2], [])


@pytest.mark.parametrize("separator", ["\t", " ", "\n"])
def test_a_date_that_is_still_to_come_is_not_taken_from_the_row_above(separator):
    rows, warnings = changes(pasted([HEADER, ROWS[0], ["TBA", *ROWS[1][1:]]], separator))
    assert rows == EXPECTED[:1]
    assert "IT has no effective date" in warnings[0]


@pytest.mark.parametrize("separator", ["\t", " "])
@pytest.mark.parametrize(("at", "cell"), [(2, "Deleton"), (4, "")])
def test_a_row_that_cannot_be_read_is_named(separator, at, cell):
    broken = [*ROWS[1][:at], cell, *ROWS[1][at + 1 :]]
    rows, warnings = changes(pasted([HEADER, ROWS[0], broken, ROWS[3]], separator))
    assert rows == [EXPECTED[0], EXPECTED[4]]
    assert "line 3" in warnings[0]
    assert warnings[0].endswith("[announcement-row]")


def test_a_date_in_figures_needs_its_order():
    text = pasted([["10/01/2025", *ROWS[0][1:]]])
    with pytest.raises(InputError, match="may be 2025-10-01 or 2025-01-10"):
        changes(text)
    assert changes(text, date_order="dmy")[0][0][0] == date(2025, 1, 10)
    assert changes(text + pasted([["10/13/2025", *ROWS[1][1:]]]))[0][0][0] == date(2025, 10, 1)


@pytest.mark.parametrize("text", ["", PROSE, "<html><body>Accept cookies</body></html>"])
def test_a_file_without_the_table_is_an_error(text):
    with pytest.raises(InputError, match="news"):
        changes(text)


@needs_real_data
@pytest.mark.parametrize(
    ("day", "size", "first"),
    [
        ("2024-09-24", 4, (date(2024, 9, 30), "SPX", "add", "AMTM")),
        ("2024-12-06", 20, (date(2024, 12, 23), "SPX", "add", "APO")),
        ("2025-07-02", 2, (date(2025, 7, 9), "SPX", "add", "DDOG")),
        ("2026-08-13", 4, (date(2026, 8, 18), "SPX", "add", "RDDT")),
    ],
)
def test_real_tables_are_read_as_pages_and_as_pasted_text(day, size, first):
    text = (SHARED / f"market/announcements/{day}.html").read_text(encoding="utf-8")
    rows, warnings = changes(text)
    assert (len(rows), rows[0][:4], warnings) == (size, first, [])
    assert all(row[5] for row in rows)
    cells = [
        [html.unescape(re.sub("<.*?>", "", cell)) for cell in re.findall("<td.*?</td>", row)]
        for row in re.findall("<tr>.*?</tr>", text)
    ]
    for separator in SEPARATORS:
        assert changes(pasted(cells, separator)) == (rows, [])
        assert changes(pasted(cells[1:], separator)) == (rows, [])


def test_a_footnotes_mark_does_not_join_a_ticker():
    assert changes(page(ROWS).replace("BXE", "BXE<sup>1</sup>")) == (EXPECTED, [])


def test_a_page_that_is_cut_off_inside_the_table_is_refused():
    with pytest.raises(InputError, match="cut off"):
        changes(page(ROWS).partition("Umber")[0])
