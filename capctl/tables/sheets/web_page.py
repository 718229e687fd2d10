"""The tables of a saved web page, as sheets named "table 1", "table 2" and so on.

Python's html.parser takes quadratic time over unclosed tags, so the tags are found here, by one
pattern whose every branch runs to its closing mark or to the end of the page.
"""

import html
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field

from capctl.errors import InputError
from capctl.tables.layout import Row
from capctl.tables.sheets.sizes import Tally, chosen

# A page with a table of every US stock has about half as many tags, and an eighth as many rows.
MOST_TAGS, MOST_ROWS = 500_000, 50_000
# A cell that spans rows is copied into each. Real pages do that for a few dates and sectors.
_MOST_REPEATS = 100_000
# A superscript is a footnote's mark, which would otherwise join the ticker or number before it.
_TOKEN = re.compile(
    r"""
      <!--.*?(?:-->|\Z)
    | <(?P<unseen>script|style|template|textarea|title|sup)(?=[\s>])(?![^<>]*/>)
      .*?(?:</(?P=unseen)\b[^>]*+>?|\Z)
    | <(?P<tag>/?[a-z][^\s/>]*+)(?P<attributes>(?:[^>=]++|=\s*+(?:"[^"]*+"?|'[^']*+'?)?)*+)>?
    | <[!?][^>]*+>?
    | (?P<text><?[^<]*+)
    """,
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_BREAKS = {"br", "p", "/p", "div", "/div", "li"}


@dataclass(slots=True)
class _Cell:
    width: int
    height: int
    texts: list[str] = field(default_factory=list)


@dataclass(slots=True)
class _Table:
    rows: list[list[_Cell]] = field(default_factory=list)
    # The cell that is open, and whether a row is.
    cell: _Cell | None = None
    in_row: bool = False

    def take(self, tag: str, attributes: str) -> None:
        """Take in a tag. HTML lets a page leave out the tags that close cells and rows."""
        if tag in ("td", "th"):
            if not self.in_row:
                self.rows.append([])
            self.cell = _Cell(_span(attributes, "colspan"), _span(attributes, "rowspan"))
            self.rows[-1].append(self.cell)
            self.in_row = True
        elif tag in ("tr", "/tr", "thead", "tbody", "tfoot"):
            self.cell, self.in_row = None, False
        elif tag in ("/td", "/th"):
            self.cell = None
        elif tag in _BREAKS and self.cell:
            self.cell.texts.append(" ")

    def repeats(self) -> int:
        """Return how many times a cell is repeated in a row below its own."""
        rows = enumerate(self.rows)
        return sum(min(cell.height, len(self.rows) - at) - 1 for at, row in rows for cell in row)


def _span(attributes: str, name: str) -> int:
    found = attributes and re.search(rf"""(?i)\s{name}\s*=[\s"']*(\d{{1,9}})""", attributes)
    return max(int(found[1]), 1) if found else 1


def sheets_of(page: str, file: str, sheet: str | None) -> dict[str, list[Row]]:
    """Return each table that has any text, or only `sheet` if the page has it."""
    if page.count("<") > MOST_TAGS:
        raise _too_large(file, f"over {MOST_TAGS:,} tags")
    tables = {f"table {number}": table for number, table in enumerate(_tables(page, file), 1)}
    if sum(len(table.rows) for table in tables.values()) > MOST_ROWS:
        raise _too_large(file, f"over {MOST_ROWS:,} rows")
    if sum(table.repeats() for table in tables.values()) > _MOST_REPEATS:
        raise _too_large(file, f"cells that span over {_MOST_REPEATS:,} rows in all")
    tally = Tally(file)
    sheets = {name: _rows(tables[name], tally) for name in chosen(tables, sheet)}
    return {name: rows for name, rows in sheets.items() if rows}


def _too_large(file: str, what: str) -> InputError:
    return InputError(f"{file} has {what}, the limit for a web page. Save its table as CSV.")


def _tables(page: str, file: str) -> list[_Table]:
    """Return the tables in the order of their start. One inside another is a table of its own."""
    tables: list[_Table] = []
    unclosed: list[_Table] = []
    for token in _TOKEN.finditer(page):
        tag = (token["tag"] or "").lower()
        if tag == "table":
            tables.append(_Table())
            unclosed.append(tables[-1])
        elif tag in ("/body", "/html"):
            unclosed.clear()
        elif not unclosed:
            continue
        elif tag == "/table":
            unclosed.pop()
        elif tag:
            unclosed[-1].take(tag, token["attributes"])
        elif token["text"] and (cell := unclosed[-1].cell):
            cell.texts.append(token["text"])
    if unclosed:
        raise InputError(f"{file} is a web page that is cut off inside a table. Save it again.")
    return [table for table in tables if table.rows]


def _placed(table: _Table) -> Iterator[tuple[int, range, str]]:
    """Yield each cell's row, its columns and its text. It is yielded for each row that it spans."""
    taken: dict[int, dict[int, int]] = {}
    for row, cells in enumerate(table.rows):
        column, from_above = 0, taken.pop(row, {})
        for cell in cells:
            while column in from_above:
                column = from_above[column]
            columns = range(column, column + cell.width)
            column = columns.stop
            text = " ".join(html.unescape("".join(cell.texts)).split())
            yield row, columns, text
            for below in range(row + 1, min(row + cell.height, len(table.rows))):
                taken.setdefault(below, {})[columns.start] = columns.stop
                yield below, columns, text


def _rows(table: _Table, tally: Tally) -> list[Row]:
    """Return a table's rows, with each cell under the header that a reader would see above it.

    A cell that spans columns goes into the first of them in which some other cell stands alone.
    So a header and its rows line up even where their spans fall on different cells.
    """
    placed = list(_placed(table))
    alone = sorted({columns.start for _, columns, text in placed if text and len(columns) == 1})
    rows: list[dict[int, str]] = [{} for _ in table.rows]
    for row, columns, text in placed:
        if text:
            at = bisect_left(alone, columns.start)
            is_over_one = at < len(alone) and alone[at] in columns
            rows[row][alone[at] if is_over_one else columns.start] = text
    used = {column: at for at, column in enumerate(sorted(set().union(*rows)))}
    return tally.filled_out(
        [(place, {used[at]: row[at] for at in row}) for place, row in enumerate(rows, 1)]
    )
