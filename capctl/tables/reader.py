"""The one way in for every input: a path or a DataFrame, to a table."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import pandas as pd

from capctl.errors import InputError
from capctl.notices import Notices
from capctl.tables import content, formats
from capctl.tables.layout import Grid
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape, pattern, unit_of
from capctl.words import listing, suggestion

Source = str | os.PathLike[str] | pd.DataFrame


class WrongShapeError(InputError):
    """The file is a table, but not of the kind that was asked for."""


@dataclass
class Reader:
    notices: Notices
    renames: Mapping[str, str] = field(default_factory=dict)
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["mdy", "dmy"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    # What has been read, for the manifest: (kind, file) -> SHA-256.
    hashes: dict[tuple[str, str], str] = field(default_factory=dict)
    _fields: set[str] = field(default_factory=set)
    _renamed: set[str] = field(default_factory=set)

    def table(self, source: Source, shape: Shape, file: str | None = None) -> Table:
        """`file` is what to call the source in messages, if not its path."""
        if isinstance(source, pd.DataFrame):
            file = f"the {shape.kind} DataFrame"
            grid = formats.from_frame(source)
        else:
            file = file or os.fspath(source)
            grid = self._grid(Path(source), shape, file)
        found = shape.match(grid.header, self.renames)
        self._vet(grid, shape, found, file)
        decimal = self.decimal and ("point", "comma").index(self.decimal)
        order = self.date_order and ("mdy", "dmy").index(self.date_order)
        return Table(file, shape, grid, found, self.notices, decimal, order)

    def _grid(self, path: Path, shape: Shape, file: str) -> Grid:
        most_bytes = min(shape.most_rows * 1000, 8_000_000_000)
        data = content.read_bytes(path, file, shape.kind, most_bytes, shape.most_rows)
        self.hashes[shape.kind, file] = hashlib.sha256(data).hexdigest()
        kind = content.format_of(data, file)
        if kind == "parquet":
            return formats.from_parquet(data, shape, self.renames, file)
        if kind == "workbook":
            return formats.from_workbook(data, shape, self.renames, file, self.sheet)
        text = content.decode(data, file, self.encoding, self.notices)
        content.refuse_markup(text, file)
        if "".join(text[:200].split()).startswith(("{", "[{", "[]", "[[", '["')):
            return formats.from_json(text, file)
        return formats.from_text(text, shape, self.renames, file)

    def _vet(self, grid: Grid, shape: Shape, found: dict[str, int], file: str) -> None:
        self._fields.update(shape.fields)
        for name, header in self.renames.items():
            if name in found and unit_of(header)[0] == unit_of(grid.header[found[name]])[0]:
                self._renamed.add(name)
        if lacking := shape.lacks(found):
            headers = listing((name[:30] for name in grid.header if name), 20) or "none"
            raise WrongShapeError(
                f"{file} has no {listing(lacking, last='or')} column, so it cannot be the "
                f"{shape.kind}. Its headers are {headers}. Name one with "
                f"--column {lacking[0]}=HEADER."
            )
        for name, at in found.items():
            if sum(each.casefold() == grid.header[at].casefold() != "" for each in grid.header) > 1:
                raise InputError(f"{file} has two columns headed {grid.header[at]}, for {name}.")
        if len(grid.places) > shape.most_rows:
            raise content.too_many_rows(file, shape.kind, shape.most_rows)
        self._report(grid, shape, found, file)

    def _report(self, grid: Grid, shape: Shape, found: dict[str, int], file: str) -> None:
        unread = [name for at, name in enumerate(grid.header) if at not in found.values()]
        for name in ("iwf", "awf"):
            if name in shape.fields and name not in found and name not in self.renames:
                for header in filter(pattern(f"{name}_like").search, unread):
                    self.notices.warn(
                        f'{file} has no {name} column, and its "{header}" is not read. If that is '
                        f'the {name.upper()}, give --column "{name}={header}".'
                    )
        for places, say, what in (
            (grid.strays, self.notices.warn, "rows that do not fit its table, and are skipped"),
            (grid.left_out, self.notices.note, "rows outside its table, which are left out"),
        ):
            if places:
                rows = (f"{grid.unit} {at}: {text[:90]}" for at, text in places.items())
                say(f"{file} has {what}: {listing(rows, 20)}.")

    def refuse_idle_renames(self) -> None:
        """A --column that matched nothing is a mistake, and would leave a default in its place."""
        for name, header in self.renames.items():
            if name not in self._fields:
                hint = suggestion(name, self._fields)
                raise InputError(f"--column {name}={header}: no input has a field {name}.{hint}")
            if header and name not in self._renamed:
                raise InputError(f"--column {name}={header}: no input has a column {header}.")
