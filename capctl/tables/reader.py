"""Read any input, from a path or a DataFrame, into a table."""

import hashlib
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Literal
from urllib.parse import unquote

import pandas as pd

from capctl.errors import InputError
from capctl.notices import Notices
from capctl.tables import columns, content, delimited, frames, markup, one_column
from capctl.tables.encoding import as_utf8
from capctl.tables.layout import Grid, Row
from capctl.tables.rows import from_sheets, several_sheets, sheet_score
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape, pattern, unit_of
from capctl.words import fold, listing, suggestion

Source = str | os.PathLike[str] | pd.DataFrame
# Is told what is being done, and what part of it is done.
Progress = Callable[[str, float], None]
# An input that is named otherwise on the command line than in messages.
_KINDS = {"current": "holdings"}
# A real row is a few hundred bytes at most, and a whole file must fit in memory.
_BYTES_PER_ROW, _MOST_BYTES = 1000, 8_000_000_000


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
    # The fields of each kind of input that has been read, and the renames that found a column.
    _fields: dict[str, set[str]] = field(default_factory=dict)
    _renamed: set[str] = field(default_factory=set)

    def twin(self, notices: Notices) -> "Reader":
        """Return a reader with the same options that has read nothing yet."""
        return replace(self, notices=notices, hashes={}, _fields={}, _renamed=set())

    @property
    def options(self) -> dict[str, object]:
        """The options that were given and that change how a file is read."""
        names = ("decimal", "date_order", "encoding", "sheet")
        given = {"column": self.renames} | {name: getattr(self, name) for name in names}
        return {name: value for name, value in given.items() if value}

    @property
    def order(self) -> int | None:
        """What --date-order says, as a side in `readings`."""
        return self.date_order and ("mdy", "dmy").index(self.date_order)

    @property
    def renames_used(self) -> list[str]:
        return sorted(self._renamed)

    def count_as_read(self, shape: Shape, renames_used: Iterable[str] = ()) -> None:
        for kind in ("", fold(shape.kind)):
            self._fields.setdefault(kind, set()).update(shape.fields)
        self._renamed.update(renames_used)

    def table(self, source: Source, shape: Shape, file: str | None = None) -> Table:
        """Return a source's one table. Messages call it `file`, or else by its path."""
        first, *others = itertools.islice(self._parts(source, shape, file), 2)
        if others:
            raise InputError(
                f"{first[0]} and {others[0][0]} are in one archive, and the {shape.kind} must be "
                "one table. Unpack it, and name one."
            )
        return self.table_of(*first, shape)

    def tables(self, source: Source, shape: Shape, file: str | None = None) -> Iterator[Table]:
        """Yield each table of a source, which may be a zip archive of many."""
        return (self.table_of(*part, shape) for part in self._parts(source, shape, file))

    def _parts(
        self, source: Source, shape: Shape, file: str | None
    ) -> Iterator[tuple[str, bytes | pd.DataFrame]]:
        if isinstance(source, pd.DataFrame):
            yield file or f"the {shape.kind} DataFrame", source
            return
        file = file or os.fspath(source)
        most_bytes = min(shape.most_rows * _BYTES_PER_ROW, _MOST_BYTES)
        limits = content.Limits(shape.kind, most_bytes, shape.most_rows)
        with content.enough_memory(file):
            data = content.read_bytes(Path(source), file, limits)
            self.hashes[shape.kind, file] = hashlib.sha256(data).hexdigest()
            yield from content.unpacked(data, file, limits)

    def _aimed_at(self, shape: Shape) -> dict[str, str]:
        """Return the key in `renames` for each field. prices.ticker outranks a plain ticker."""
        aims = sorted((*_aim(key), key) for key in self.renames)
        return {name: key for kind, name, key in aims if kind in ("", fold(shape.kind))}

    def table_of(self, file: str, data: bytes | pd.DataFrame, shape: Shape) -> Table:
        keys = self._aimed_at(shape)
        renames = {name: self.renames[key] for name, key in keys.items()}
        with content.enough_memory(file):
            grid = self._grid(data, shape, renames, file)
        if shape.series:
            _add_partitions(grid, shape, renames, file)
        found = shape.match(grid.header, renames)
        self.count_as_read(shape)
        for name, header in renames.items():
            if name in found and unit_of(header)[0] == unit_of(grid.header[found[name]])[0]:
                self._renamed.add(keys[name])
        self._require_columns(grid, shape, found, file)
        decimal = self.decimal and ("point", "comma").index(self.decimal)
        is_month_first = self.order is None and any(map(pattern("month_first").search, grid.header))
        order = 0 if is_month_first else self.order
        return Table(file, shape, grid, found, self.notices, decimal, order)

    def _grid(
        self, data: bytes | pd.DataFrame, shape: Shape, renames: Mapping[str, str], file: str
    ) -> Grid:
        if isinstance(data, pd.DataFrame):
            return frames.from_frame(data, shape, renames, file)
        kind = content.format_of(data, file)
        if kind == "parquet":
            return frames.from_parquet(data, shape, renames, file)
        if kind == "feather":
            return frames.from_feather(data, shape, renames, file)
        if kind != "text":
            # Most files are text, and need not wait for the workbooks' modules.
            from capctl.tables import workbooks

            sheets = workbooks.sheets_of(data, file, self.sheet, old=kind == "xls")
            return _from_workbook(sheets, shape, renames, file)
        data = as_utf8(data, file, self.encoding, self.notices)
        if markup.is_markup(data):
            sheets = markup.sheets_of(data, file, self.sheet)
            if markup.is_spreadsheet(data):
                return _from_workbook(sheets, shape, renames, file)
            return _from_page(sheets, shape, renames, file)
        if re.match(rb'\s*(?:\{|\[\s*[{\[\]"])', data):
            return frames.from_json(data, shape, renames, file)
        return delimited.from_text(data, shape, renames, file)

    def _require_columns(self, grid: Grid, shape: Shape, found: dict[str, int], file: str) -> None:
        """Raise an error unless the grid has each needed column once, and not too many rows."""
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
        """Tell the user about the columns and rows that are not read."""
        unread = [name for at, name in enumerate(grid.header) if at not in found.values()]
        for name in ("iwf", "awf", *shape.watched):
            if name in shape.fields and name not in found and name not in self._aimed_at(shape):
                word = name.replace("_", " ") if name in shape.watched else name.upper()
                for header in filter(pattern(f"{name}_like").search, unread):
                    self.notices.warn(
                        "unread-column",
                        f'has no {name} column, and its "{header}" is not read.',
                        remedy=f'If that is the {word}, give --column "{name}={header}".',
                        file=file,
                    )
        if grid.strays:
            self.notices.warn(
                "left-out-rows",
                "has rows that do not fit its table, and are skipped: "
                f"{_quoted(grid, grid.strays)}.",
                file=file,
            )
        if grid.left_out:
            self.notices.record(
                f"has rows outside its table, which are left out: {_quoted(grid, grid.left_out)}.",
                file=file,
            )

    def refuse_idle_renames(self) -> None:
        """Raise an error for a --column that matched nothing, since a default would stand in."""
        for key, header in self.renames.items():
            (kind, name), option = _aim(key), f"--column {key}={header}"
            if kind and kind not in self._fields:
                kinds = listing(sorted(filter(None, self._fields)), None) or "none"
                raise InputError(f"{option}: this run has no such input. It has {kinds}.")
            inputs = f"{kind} input" if kind else "input"
            if name not in (fields := self._fields.get(kind, set())):
                hint = suggestion(name, fields)
                raise InputError(f"{option}: no {inputs} has a field {name}.{hint}")
            if header and key not in self._renamed:
                raise InputError(f"{option}: no {inputs} has a column {header}.")


def _from_workbook(
    sheets: Mapping[str, list[Row]], shape: Shape, renames: Mapping[str, str], file: str
) -> Grid:
    """Return the table on a workbook's sheets, or else the CSV text in one sheet's first column."""
    if not any(sheet_score(rows, shape, renames).is_complete for rows in sheets.values()):
        texts = {name: one_column.unwrapped_sheet(rows, file) for name, rows in sheets.items()}
        found = {name: text for name, text in texts.items() if text}
        if len(found) > 1:
            raise several_sheets(file, found)
        if found:
            (text,) = found.values()
            return replace(delimited.from_text(text, shape, renames, file), unit="row")
    return from_sheets(sheets, shape, renames, file)


def _from_page(
    tables: Mapping[str, list[Row]], shape: Shape, renames: Mapping[str, str], file: str
) -> Grid:
    """Return a web page's table. It needs a header, since pages use tables for their layout too."""
    if not any(sheet_score(rows, shape, renames).known_fields for rows in tables.values()):
        raise markup.wrong_page(file, f"no {shape.kind} table")
    return from_sheets(tables, replace(shape, headless=False), renames, file)


def _quoted(grid: Grid, rows: Mapping[int, str]) -> str:
    return listing((f"{grid.unit} {at}: {text[:90]}" for at, text in rows.items()), 20)


def _aim(key: str) -> tuple[str, str]:
    """Split a key of --column, such as prices.ticker, into its kind of input and its field."""
    kind, _, name = key.rpartition(".")
    return _KINDS.get(fold(kind), fold(kind)), name


def _add_partitions(grid: Grid, shape: Shape, renames: Mapping[str, str], file: str) -> None:
    """Add the columns that a partitioned table keeps in its folders' names, as in ticker=A/."""
    for folder in reversed(PurePath(file).parent.parts):
        name, equals, value = map(unquote, folder.partition("="))
        if not equals:
            return
        before, after = (shape.match([*grid.header, *more], renames) for more in ([], [name]))
        if len(after) > len(before):
            value = "" if value == "__HIVE_DEFAULT_PARTITION__" else value
            grid.header.append(name)
            grid.columns.append(columns.repeated([value], [len(grid.places)]))
