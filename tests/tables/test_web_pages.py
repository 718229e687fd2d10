"""The tables in a saved web page."""

import pytest
from support import SHARED, needs_real_data, write
from test_reader import CLEAN, TEXT, refusal, spx

from capctl.tables import markup
from capctl.tables.sheets import web_page

PAGE = """<!DOCTYPE html>
<!-- saved from url=(0020)https://example.com/ -->
<html><head><title>A <table> of stocks</title>
<style>td > p::after { content: "<table><tr><td>style" }</style>
<script>if (a < b) document.write("<table><tr><td>ticker<td>fmc<tr><td>Z<td>1</table>")</script>
</head><body>
<TABLE><TR><TD><a href="/?a=1&b=>2" title='<td>'>Home</a><TD>%s</TABLE>
<!-- <table><tr><td>ticker<td>fmc</table> -->
<table><tr><td>Prices are delayed.</table>
</body></html>"""


def rows(body):
    (table,) = markup.sheets_of(f"<table>{body}</table>".encode(), "f", None).values()
    return [cells for _, cells in table]


def test_a_table_is_found_among_scripts_styles_and_other_tables():
    page = PAGE % CLEAN.to_html(index=False)
    assert spx(page, strict=True).equals(spx(TEXT))
    tables = markup.sheets_of(page.encode(), "f", None)
    assert list(tables) == ["table 1", "table 2", "table 3"]
    assert tables["table 1"] == [(1, ["Home"])]


def test_two_tables_that_fit_need_a_choice():
    page = PAGE % (CLEAN.to_html() + CLEAN[:1].to_html())
    assert '"table 2" and "table 3". Choose one with --sheet' in refusal(page)
    assert len(spx(page, sheet="table 3")) == 1


def test_a_cells_text_is_what_a_browser_shows():
    cells = "<td><p><b>GICS</b><b>&nbsp;Sector</b></p><td>S&P &amp; Co<br>Inc<td>12<sup>3</sup>"
    assert rows(f"{cells}<td>a < b<script>x</script>") == [
        ["GICS Sector", "S&P & Co Inc", "12", "a < b"]
    ]


def test_spans_on_different_cells_still_line_up():
    header = '<tr><th>Date<th colspan="2">Index<th>Action<th>Ticker'
    body = "<tr><td>May 1<td>500<td colspan=2>Addition<td>A<tr><td colspan=4>Note<td>B"
    assert rows(header + body) == [
        ["Date", "Index", "Action", "Ticker"],
        ["May 1", "500", "Addition", "A"],
        ["Note", "", "", "B"],
    ]


def test_a_cell_that_spans_rows_is_in_each():
    body = "<tr><td rowspan=2>May 1<td>A<td rowspan=9>x<tr><td>B<tr><td>May 2<td>C"
    assert rows(body) == [["May 1", "A", "x"], ["May 1", "B", "x"], ["May 2", "C", "x"]]


def test_a_consent_page_is_no_list_of_members():
    page = write("members", "<html><table><tr><td>OK</td></tr></table></html>")
    assert "a web page (HTML) with no members table" in refusal(TEXT, members=page)


def test_a_page_that_ends_inside_a_table_is_cut_off():
    assert "cut off" in refusal(CLEAN.to_html()[:-60])


@pytest.mark.parametrize("unclosed", ["<!--", "<script>", "<a ", '<a b="', "<table>"])
def test_many_unclosed_tags_are_refused(unclosed):
    assert "cut off" in refusal("<table><tr><td>ticker" + unclosed * 40_000)


def test_a_page_cannot_stand_for_a_vast_table():
    assert "span over 100,000 rows" in refusal(f"<table>{'<tr><td rowspan=999>x' * 999}</table>")
    sparse = f"<table><tr>{'<td>x' * 2000}{'<tr><td>x' * 2000}</table>"
    assert "far outside" in refusal(sparse * 2)
    assert "over 50,000 rows" in refusal("<table><td>x</table>" * (web_page.MOST_ROWS + 1))
    assert "the limit for a web page" in refusal("<html>" + "<p>" * web_page.MOST_TAGS)


@needs_real_data
def test_each_of_sps_announcements_lines_up():
    paths = sorted((SHARED / "market/announcements").glob("*.html"))
    assert paths
    for path in paths:
        tables = markup.sheets_of(
            (PAGE % path.read_text(encoding="utf-8")).encode(), path.name, None
        )
        header, *body = (cells for _, cells in tables["table 2"])
        assert header[1:3] == ["Index Name", "Action"]
        assert {cells[2] for cells in body} == {"Addition", "Deletion"}
