"""Draw sheets as a workbook for people. A user's text is always written as text."""

import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

from capctl.outputs import sheet_xml
from capctl.outputs.document import Text

_FORMATS = {
    "text": "@",
    "date": "yyyy-mm-dd",
    "weight": "0.00%",
    "change": "+0.000%;[Red]-0.000%;0.000%",
    "factor": "0.0000",
    "price": "#,##0.00",
    "count": "#,##0",
    "signed": "+#,##0;[Red]-#,##0;0",
}
_TONES: dict[str, dict[str, Any]] = {
    "lead": {"bold": True, "font_size": 14},
    "strong": {"bold": True},
    "faint": {"font_color": "#5d6878"},
    "notice": {"font_color": "#8a5a00"},
}
_IN_BRACES = re.compile("{(.*?)}")
_INPUT = {"font_color": "#0000ff", "bg_color": "#fff4d6"}
_HEADER = {"bold": True, "bg_color": "#1f3a5f", "font_color": "white", "text_wrap": True}


class Input(NamedTuple):
    """A number that the reader may change. Formulas know it by its name."""

    value: float
    name: str


class Formula(NamedTuple):
    """In `text`, a header in braces stands for that column's cell in the same row."""

    value: float
    text: str


class Column(NamedTuple):
    header: str
    kind: str
    cells: Sequence[Any]
    total: bool = False

    @property
    def values(self) -> list[Any]:
        return [cell.value if isinstance(cell, (Input, Formula)) else cell for cell in self.cells]


@dataclass(frozen=True)
class Sheet:
    """Words, a table and more words. With none below, the header and first column are frozen."""

    name: str
    above: Sequence[Text]
    columns: Sequence[Column]
    below: Sequence[Text] = ()


def column_letter(at: int) -> str:
    from xlsxwriter.utility import xl_col_to_name

    return str(xl_col_to_name(at))


def workbook(sheets: Sequence[Sheet]) -> bytes:
    import xlsxwriter

    sink, taken, writers = io.BytesIO(), {"history"}, []  # Excel keeps that name for itself.
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        # One object for each look, since only the first of equal ones is given a number.
        style = cache(lambda **properties: book.add_format(properties))
        for each in sheets:
            name = stem = re.sub(r"[][:*?/\\'\x00-\x1f]", "-", each.name)[:27]
            while name.lower() in taken:
                name = f"{stem} {len(taken)}"
            taken.add(name.lower())
            writers.append(_Writer(book, book.add_worksheet(name), style, each))
            writers[-1].draw_frame()
    return sheet_xml.with_rows(sink.getvalue(), [each.rows() for each in writers])


class _Writer:
    """Draws one sheet. XlsxWriter makes all but the table's own cells, which `rows` gives."""

    def __init__(self, book: Any, sheet: Any, style: Callable[..., Any], content: Sheet) -> None:
        self.book, self.sheet, self.style, self.content = book, sheet, style, content
        # The row of the header, counted from zero.
        self.top = len(content.above) + 1
        columns = enumerate(content.columns)
        self._letters = {column.header: column_letter(at) for at, column in columns}

    def draw_frame(self) -> None:
        sheet, content, columns, top = self.sheet, self.content, self.content.columns, self.top
        last, widths = top + len(columns[0].cells), list(map(_width, columns))
        totals = any(column.total for column in columns) and last > top
        for at, column in enumerate(columns):
            sheet.set_column(at, at, widths[at])
            align = "left" if column.kind == "text" else "right"
            header = self.style(**_HEADER, align=align, valign="top", indent=_indent(column, at))
            sheet.write_string(top, at, column.header, header)
            self._reserve(column, at)
            if totals:
                self._total(column, at, top + 1, last)
        sheet.set_row(top, 32)
        for row, text in (*enumerate(content.above), *enumerate(content.below, last + 2 + totals)):
            self._words(row, text, widths if content.below else [])
        if not content.below:
            sheet.freeze_panes(top + 1, 1)
            sheet.autofilter(top, 0, last, len(columns) - 1)
            sheet.repeat_rows(top)
        sheet.hide_gridlines(2 if content.below else 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def _look(self, column: Column, at: int, *, is_input: bool) -> Any:
        more = _INPUT if is_input else {}
        return self.style(num_format=_FORMATS[column.kind], indent=_indent(column, at), **more)

    def _reserve(self, column: Column, at: int) -> None:
        """Write blanks, so that the workbook has a column's extent and styles, and name inputs."""
        cells = column.cells
        inputs = {row: cell for row, cell in enumerate(cells) if type(cell) is Input}
        plain = [row for row in range(len(cells)) if row not in inputs]
        for row in (*plain[-1:], *inputs):
            look = self._look(column, at, is_input=row in inputs)
            self.sheet.write_blank(self.top + 1 + row, at, None, look)
        for row, cell in inputs.items():
            place = f"${column_letter(at)}${self.top + row + 2}"
            self.book.define_name(cell.name, f"='{self.sheet.name}'!{place}")

    def rows(self) -> dict[int, str]:
        """Return each row's cells by its number. The book must be closed, to number its styles."""
        numbers = range(self.top + 2, self.top + 2 + len(self.content.columns[0].cells))
        columns = [self._cells(each, at, numbers) for at, each in enumerate(self.content.columns)]
        return dict(zip(numbers, map("".join, zip(*columns, strict=True)), strict=True))

    def _cells(self, column: Column, at: int, numbers: range) -> Iterator[str]:
        letter = column_letter(at)
        style, shaded = (self._look(column, at, is_input=each).xf_index for each in (False, True))
        for number, cell in zip(numbers, column.cells, strict=True):
            place = f"{letter}{number}"
            if type(cell) is Input:
                yield sheet_xml.cell(place, shaded, cell.value)
            elif type(cell) is Formula:
                parts = _IN_BRACES.split(cell.text)
                parts[1::2] = [f"{self._letters[header]}{number}" for header in parts[1::2]]
                yield sheet_xml.formula(place, style, "".join(parts), cell.value)
            else:
                yield sheet_xml.cell(place, style, cell)

    def _total(self, column: Column, at: int, first: int, last: int) -> None:
        from xlsxwriter.utility import xl_range

        style = self.style(num_format=_FORMATS[column.kind], bold=True, top=1)
        if column.total:
            # Rounded, so that sums of nothing do not show as a red zero.
            digits, cells = 2 if column.kind == "signed" else 9, xl_range(first, at, last, at)
            value = round(
                math.fsum(cell for cell in column.values if cell and cell == cell), digits
            )
            self.sheet.write_formula(
                last + 1, at, f"=ROUND(SUM({cells}),{digits})", style, value + 0.0
            )
        else:
            self.sheet.write_string(last + 1, at, "" if at else "Total", style)

    def _words(self, row: int, text: Text, widths: Sequence[int]) -> None:
        """Across the table's width, if `widths` are given, or else on one line."""
        style = self.style(**_TONES.get(text.tone, {}), text_wrap=bool(widths), valign="top")
        if widths and text.text:
            self.sheet.merge_range(row, 0, row, len(widths) - 1, "", style)
            size = 1.4 if text.tone == "lead" else 1
            self.sheet.set_row(row, 15.5 * size * math.ceil(len(text.text) * size / sum(widths)))
        self.sheet.write_string(row, 0, text.text, style)


def _indent(column: Column, at: int) -> int:
    return int(column.kind == "text" and at > 0)


def _width(column: Column) -> int:
    """Return about how many characters the column's header and its widest cell need."""
    values, header = set(column.values), column.header
    words = {each for each in values if isinstance(each, str | date)}
    numbers = [each for each in values - words if each and math.isfinite(each)] or [0]
    # Signs and decimals take about three more.
    digits = max(len(f"{end:,.0f}") + 3 for end in (min(numbers), max(numbers)))
    lengths = (len(str(each)) for each in (*header.split(), *words))
    return min(max(8, len(header) // 2, digits, *lengths) + 4, 44)
