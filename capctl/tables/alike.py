"""Read many files of one layout as one table, which costs little more than reading one."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from capctl.errors import InputError
from capctl.notices import Notices
from capctl.tables import dating
from capctl.tables.reader import Reader
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern


@dataclass(frozen=True)
class Mould:
    """A text file that has been read in full. Those with its header and its footer fit it."""

    table: Table
    title_lines: int
    header: bytes
    footer: bytes

    @classmethod
    def of(cls, data: bytes, table: Table) -> "Mould | None":
        lines, places = data.splitlines(keepends=True), table.grid.places
        if not (table.grid.delimiter and len(places) and 1 < places[0] <= places[-1] <= len(lines)):
            return None
        at = int(places[0]) - 2
        mould = cls(table, at, lines[at], b"".join(lines[places[-1] :]))
        fits = mould.cut(data) and mould._cells(lines[at : at + 1]) == [table.grid.header]
        return mould if fits and not table.grid.counted else None

    @property
    def undated(self) -> bool:
        return not any(
            pattern("as_of").search(text) for text in self.table.grid.margin if len(text) < 120
        )

    def _cells(self, lines: Sequence[bytes]) -> list[list[str]]:
        texts = (line.decode("utf-8-sig", errors="replace") for line in lines)
        return list(csv.reader(texts, delimiter=self.table.grid.delimiter))

    def cut(self, data: bytes) -> tuple[date | None, bytes] | None:
        """The date in a file's title, and its rows. None if it does not fit."""
        *title, rest = data.split(b"\n", self.title_lines)
        rows = rest[len(self.header) : len(rest) - len(self.footer)]
        if not (rest.startswith(self.header) and rest.endswith(self.footer) and rows[-1:] == b"\n"):
            return None
        try:
            margin = [" ".join(filter(None, cells)) for cells in self._cells(title)]
        except csv.Error:
            return None
        grid = replace(self.table.grid, margin=margin)
        return dating.in_margin(replace(self.table, grid=grid, file="", notices=Notices())), rows

    def read(self, reader: Reader, parts: Sequence[bytes]) -> tuple[Table, list[int]]:
        """Also how many rows each part has. A blemish is an error: read such files one by one."""
        sizes = [part.count(b"\n") for part in parts]
        data = b"".join([self.header, *parts, self.footer])
        table = reader.table_of(self.table.file, data, self.table.shape)
        if len(table) != sum(sizes) or table.grid.header != self.table.grid.header:
            raise InputError(f"The files like {self.table.file} are not all plain rows.")
        return table, sizes
