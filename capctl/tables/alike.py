"""Read many files of one layout as one table, which costs little more than reading one.

A file must come out as it would alone. So only plain files are joined, and none may depend on
another to show how its numbers are written.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from capctl.errors import InputError
from capctl.notices import Notices
from capctl.tables.cells import number_of, text_of
from capctl.tables.encoding import as_utf8
from capctl.tables.reader import Reader
from capctl.tables.table import Table


class Body(NamedTuple):
    """A file's rows of data, and the lines of text above and below them."""

    rows: bytes
    margin: list[str]

    @property
    def size(self) -> int:
        return self.rows.count(b"\n")


@dataclass(frozen=True)
class FileLayout:
    """The header and the footer of a text file that was read in full, which other files share."""

    table: Table
    encoding: str | None
    title_lines: int
    header: bytes
    footer: bytes

    @classmethod
    def of(cls, data: bytes, table: Table, encoding: str | None) -> "FileLayout | None":
        """Return the layout of the file that gave this table, or None if it is not a plain one."""
        grid = table.grid
        if not grid.delimiter or grid.counted or grid.later or grid.strays or not len(table):
            return None
        lines = _plain_text(data, encoding).splitlines(keepends=True)
        first, last = int(grid.places[0]), int(grid.places[-1])
        if not 1 < first <= last <= len(lines):
            return None
        layout = cls(table, encoding, first - 2, lines[first - 2], b"".join(lines[last:]))
        body = layout.body_of(data)
        if body is None or list(filter(None, body.margin)) != list(filter(None, grid.margin)):
            return None
        return layout

    def body_of(self, data: bytes) -> Body | None:
        """Return a file's rows and margin, or None if it has another layout."""
        *title, rest = _plain_text(data, self.encoding).split(b"\n", self.title_lines)
        rows = rest[len(self.header) : len(rest) - len(self.footer)]
        if not (rest.startswith(self.header) and rest.endswith(self.footer) and rows[-1:] == b"\n"):
            return None
        try:
            ends = self._cells([rows[: rows.find(b"\n")], rows[rows.rfind(b"\n", 0, -1) + 1 :]])
            around = self._cells([*title, *self.footer.splitlines(keepends=True)])
        except csv.Error:
            return None
        width = len(self.table.grid.header)
        if [len(cells) for cells in ends] != [width, width] or not self._show_decimal_mark(ends):
            return None
        return Body(rows, [" ".join(filter(None, map(text_of, cells))) for cells in around])

    def _cells(self, lines: Sequence[bytes]) -> list[list[str]]:
        delimiter = self.table.grid.delimiter
        return list(
            csv.reader(map(bytes.decode, lines), delimiter=delimiter, skipinitialspace=True)
        )

    def _show_decimal_mark(self, rows: list[list[str]]) -> bool:
        """Return whether any number in these rows can be read with only one of the two marks."""
        numeric = [at for name, at in self.table.found.items() if name in self.table.shape.numbers]
        numbers = (number_of(cells[at]) for cells in rows for at in numeric)
        return any(each and (each.point is None) != (each.comma is None) for each in numbers)

    def read(self, reader: Reader, bodies: Sequence[Body]) -> Table:
        """Return the files' rows as one table. Any blemish is an error: then read them singly."""
        # Each file shows its decimal mark. If they disagree, --decimal must not settle it.
        notices = Notices()
        strict = replace(reader, notices=notices, decimal=None)
        data = b"".join([self.header, *(body.rows for body in bodies), self.footer])
        table = strict.table_of(self.table.file, data, self.table.shape)
        plain = len(table) == sum(body.size for body in bodies) and not notices.warnings
        if not plain or table.grid.header != self.table.grid.header:
            raise InputError(f"The files like {self.table.file} are not all plain rows.")
        return table


def _plain_text(data: bytes, encoding: str | None) -> bytes:
    """Return a file as UTF-8, or nothing if it is not text or its encoding is in doubt."""
    notices = Notices()
    try:
        text = as_utf8(data, "", encoding, notices)
    except InputError:
        return b""
    return b"" if notices.warnings else text
