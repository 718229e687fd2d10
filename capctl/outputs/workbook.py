"""Draw sheets as a workbook for people. A user's text is always written as text."""

import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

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

    sink, taken = io.BytesIO(), {"history"}  # Excel keeps that name for itself.
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        for each in sheets:
            name = stem = re.sub(r"[][:*?/\\'\x00-\x1f]", "-", each.name)[:27]
            while name.lower() in taken:
                name = f"{stem} {len(taken)}"
            taken.add(name.lower())
            _Writer(book, book.add_worksheet(name)).draw(each)
    return sink.getvalue()


class _Writer:
    def __init__(self, book: Any, sheet: Any) -> None:
        self.book = book
        self.sheet, self.style = sheet, cache(lambda **properties: book.add_format(properties))

    def draw(self, content: Sheet) -> None:
        sheet, columns, top = self.sheet, content.columns, len(content.above) + 1
        last, widths = top + len(columns[0].cells), list(map(_width, columns))
        self._letters = {column.header: column_letter(at) for at, column in enumerate(columns)}
        totals = any(column.total for column in columns) and last > top
        for at, column in enumerate(columns):
            sheet.set_column(at, at, widths[at])
            align = "left" if column.kind == "text" else "right"
            indent = int(align == "left" and at > 0)
            sheet.write_string(
                top,
                at,
                column.header,
                self.style(**_HEADER, align=align, valign="top", indent=indent),
            )
            look = {"num_format": _FORMATS[column.kind], "indent": indent}
            style = self.style(**look)
            for row, cell in enumerate(column.cells, top + 1):
                self._cell(
                    row, at, cell, self.style(**look, **_INPUT) if type(cell) is Input else style
                )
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

    def _cell(self, row: int, at: int, cell: Any, style: Any) -> None:
        if isinstance(cell, float):
            if math.isfinite(cell):
                self.sheet.write_number(row, at, cell, style)
        elif isinstance(cell, str):
            self.sheet.write_string(row, at, cell, style)
        elif isinstance(cell, Input):
            self.sheet.write_number(row, at, cell.value, style)
            self.book.define_name(cell.name, f"='{self.sheet.name}'!${column_letter(at)}${row + 1}")
        elif isinstance(cell, Formula):
            text = re.sub(r"{(.*?)}", lambda name: f"{self._letters[name[1]]}{row + 1}", cell.text)
            self.sheet.write_formula(row, at, text, style, cell.value)
        elif isinstance(cell, date):
            self.sheet.write_datetime(row, at, cell, style)
        elif cell is not None:
            self.sheet.write_number(row, at, cell, style)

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


def _width(column: Column) -> int:
    """Return about how many characters the column's header and its widest cell need."""
    values, header = set(column.values), column.header
    words = {each for each in values if isinstance(each, str | date)}
    numbers = [each for each in values - words if each and math.isfinite(each)] or [0]
    # Signs and decimals take about three more.
    digits = max(len(f"{end:,.0f}") + 3 for end in (min(numbers), max(numbers)))
    lengths = (len(str(each)) for each in (*header.split(), *words))
    return min(max(8, len(header) // 2, digits, *lengths) + 4, 44)
