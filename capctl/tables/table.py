"""Read a grid's columns as typed values. Bad rows are collected, and reported together."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.errors import InputError
from capctl.notices import Notices
from capctl.tables import cells, columns, readings
from capctl.tables.layout import Grid, lay_out
from capctl.tables.vocabulary import Shape, is_percent, pattern, unit_of
from capctl.words import count, fold, listing, suggestion

_SHOWN = 200
LONGEST_CODE = 100
# Below this many rows, a column's texts are worth the memory that it takes to keep them.
_SMALL = 20_000
# Wide enough for any unit, and narrow enough that products of three stay finite.
_LARGEST, _SMALLEST = 1e40, 1e-40
_TRUTH = {"yes": 1, "y": 1, "true": 1, "1": 1, "no": 0, "n": 0, "false": 0, "0": 0}


class BadRowsError(InputError):
    """One error for a file's bad rows. `total` counts those beyond `reports` too."""

    def __init__(self, file: str, reports: Sequence[str], total: int = 0) -> None:
        super().__init__(file, reports, total)
        self.file, self.reports, self.total = file, reports, max(total, len(reports))

    @property
    def _opening(self) -> str:
        more = " or more" if self.total > _SHOWN else ""
        return f"{self.file} has {count(self.total, 'bad row')}{more}"

    @property
    def brief(self) -> str:
        return f"{self._opening} ({self.reports[0]})."

    def __str__(self) -> str:
        more = [f"Only the first {_SHOWN} are shown."] if self.total > _SHOWN else []
        head = f"{self._opening}, so nothing was written."
        return "\n  ".join([head, *self.reports[:_SHOWN], *more])


@dataclass
class Table:
    """A file's table, with its columns known by field.

    Reading a column notes its bad rows, and `check` then raises one error for all of them.
    """

    file: str
    shape: Shape
    grid: Grid
    # The column of each field that the file has.
    found: dict[str, int]
    notices: Notices
    # What --decimal and --date-order say, as a side in `readings`.
    decimal: int | None = None
    date_order: int | None = None
    # By place and ticker, since one line of a file may hold the rows of many tickers.
    _faults: dict[tuple[int, str], list[str]] = field(default_factory=dict)
    _unlisted: int = 0
    # Whether a cell that was read has two readings, and nothing chooses between them.
    has_ambiguous_cell: bool = False
    _most_faults: int | None = _SHOWN
    _coded: dict[str, tuple[list[str], Ints]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.grid.places)

    def __contains__(self, name: str) -> bool:
        return name in self.found

    def take(self, keep: Mask) -> "Table":
        kept = [columns.select(column, keep) for column in self.grid.columns]
        return replace(self, grid=replace(self.grid, columns=kept, places=self.grid.places[keep]))

    def without_bad_rows(self) -> "Table":
        """Return a copy that lacks the rows which have been found bad."""
        bad = [*(place for place, _ in self._faults), *self.grid.faults]
        rest = self.take(~np.isin(self.grid.places, bad))
        return replace(rest, grid=replace(rest.grid, faults={}), _faults={}, _unlisted=0)

    def scratch(self, *, thorough: bool = False) -> "Table":
        """Return a copy whose bad rows do not count here. If `thorough`, it lists every one."""
        return replace(self, _faults={}, _most_faults=None if thorough else _SHOWN)

    def with_numbers(self, name: str, numbers: Mapping[int, float]) -> "Table":
        """Return a copy with other numbers in some rows of one column."""
        at, changed = self.found[name], list(self.grid.columns)
        changed[at], scale = columns.cells_of(changed[at]), unit_of(self.header(name))[1]
        for row, number in numbers.items():
            changed[at][row] = float(number) / scale
        return replace(self, grid=replace(self.grid, columns=changed))

    def later_tables(self) -> list[tuple[str, "Table"]]:
        """Return the tables that follow this one in its file, each with its title."""
        tables = []
        for title, rows in self.grid.later:
            grid = replace(lay_out(rows, 0, self.shape, {}, self.file), unit=self.grid.unit)
            found, mark = self.shape.match(grid.header, {}), self._decimal_mark
            tables.append((title, replace(self, grid=grid, found=found, decimal=mark, _faults={})))
        return tables

    def header(self, name: str) -> str:
        return self.grid.header[self.found[name]] if name in self else ""

    def place(self, row: int) -> str:
        return f"{self.grid.unit} {self.grid.places[row]}"

    def coded(self, name: str) -> tuple[list[str], Ints]:
        """Return a column's distinct texts, and each row's index among them."""
        if name not in self:
            return [""], np.zeros(len(self), np.intp)
        if name in self._coded:
            return self._coded[name]
        values, codes = columns.distinct(self.grid.columns[self.found[name]])
        coded = [cells.text_of(value) for value in values], codes
        if len(self) < _SMALL:
            self._coded[name] = coded
        return coded

    def text(self, name: str, *, need: bool | Mask = False) -> Texts:
        values, codes = self.coded(name)
        texts = np.array(values, dtype=object)[codes]
        self.flag((texts == "") & need, f"{name} is empty")
        self.refuse_errors(name, values, codes, need)
        if name == "ticker":
            self.limit_length(name, need)
        return texts

    def limit_length(self, name: str, rows: bool | Mask = True) -> None:
        """Note as bad those of the `rows` whose text is far too long to be a code."""
        values, codes = self.coded(name)
        if max(map(len, values), default=0) > LONGEST_CODE:
            long = np.array([len(value) > LONGEST_CODE for value in values])
            self.flag(long[codes] & rows, f"{name} is over {LONGEST_CODE} characters long")

    def refuse_errors(self, name: str, values: list[str], codes: Ints, rows: bool | Mask) -> None:
        broken = [v[:1] == "#" and bool(pattern("excel_error").fullmatch(v)) for v in values]
        if any(broken):
            self.flag(np.array(broken)[codes] & rows, self._quote(name, "a spreadsheet's error"))

    def choice(self, name: str, forms: dict[str, str], *, need: bool = True) -> Texts:
        """Return words from a fixed list. `forms` maps each folded spelling to its word."""
        texts, known = self.text(name, need=need), list(dict.fromkeys(forms.values()))
        by_text = {text: forms.get(fold(text), "") for text in set(texts)}
        chosen = np.array([by_text[text] for text in texts], dtype=object)

        def fault(row: int) -> str:
            hint = suggestion(texts[row], known) or f" It may be {listing(known, None, 'or')}."
            return f'{name} "{texts[row]}" is not known.{hint}'

        self.flag((chosen == "") & (texts != ""), fault)
        return chosen

    def truths(self, name: str) -> Floats:
        """Return 1 for yes, 0 for no and NaN for empty."""
        texts = self.text(name)
        values = np.array([_TRUTH.get(text.lower(), np.nan) for text in texts], dtype=float)
        self.flag(np.isnan(values) & (texts != ""), f"{name} must be yes or no")
        return values

    def numbers(self, name: str, *, need: bool | Mask = False, units: str = "") -> Floats:
        """Return finite numbers, or NaN. `units` lists the suffixes allowed, out of "%kmbt"."""
        values = np.full(len(self), np.nan)
        bad = np.zeros(len(self), dtype=bool)
        if name in self:
            values, bad = self._numbers(name, units)
            size = np.abs(values)
            if (wild := (size > _LARGEST) | ((size < _SMALLEST) & (size > 0))).any():
                self.flag(np.isinf(values), self._quote(name, "which is not finite"))
                self.flag(wild & ~np.isinf(values), self._quote(name, "which is out of range"))
                values, bad = np.where(wild, np.nan, values), bad | wild
        self.flag(np.isnan(values) & ~bad & need, self._quote(name, "which is not a number"))
        return values

    def positive(self, name: str, *, need: bool | Mask = False, units: str = "") -> Floats:
        values = self.numbers(name, need=need, units=units)
        self.require(name, ~(values <= 0), "be above zero")
        return values

    def amounts(self, name: str, *, need: bool | Mask = False) -> Floats:
        values = self.numbers(name, need=need, units="kmbt")
        self.require(name, ~(values < 0), "not be negative")
        return values

    def fractions(self, name: str, *, need: bool | Mask = False, zero: bool = False) -> Floats:
        """Return numbers up to 1, which may be written as percents. `zero` allows 0."""
        values = self.numbers(name, need=need, units="%")
        if is_percent(self.header(name)) and (values > 1).any():
            signed = np.array(["%" in text for text in self.text(name)], dtype=bool)
            values = np.where(signed, values, values / 100)
        self.require(name, ~((values < 0) | (values > 1)), "lie between 0 and 1")
        self.require(name, (values != 0) | zero, "be above zero")
        return values

    def _numbers(self, name: str, units: str) -> tuple[Floats, Mask]:
        column = self.grid.columns[self.found[name]]
        scale = unit_of(self.header(name))[1]
        usual, rest, doubtful = columns.usual_numbers(column)
        if doubtful and self._decimal_mark != 0:
            rest[:] = True
        if not rest.any():
            return usual * scale if scale != 1 else usual, rest
        values, codes = columns.distinct(columns.select(column, rest))
        numbers = [cells.number_of(value) for value in values]
        if not rest.all() and readings.has_second_side(numbers):
            # Which style is the odd one out depends on the whole column.
            rest[:], (values, codes) = True, columns.distinct(column)
            numbers = [cells.number_of(value) for value in values]
        numbers.append(None)
        every = np.full(len(self), len(values))
        every[rest] = codes
        pairs = [n and (n[:2] if n.unit in units else (None, None)) for n in numbers]
        settled, bad = self._settle(
            name, pairs, every, lambda: self._decimal_mark, "a number", "--decimal point or comma"
        )
        scales = [1.0 if n and n.unit else scale for n in numbers]
        usual = usual * scale
        usual[rest] = (np.array(settled, dtype=float) * scales)[codes]
        return usual, bad

    def dates(self, name: str, *, need: bool = False) -> Ints:
        """Return each date's ordinal, or 0 where there is none."""
        values, codes = self.coded(name)
        pairs = [cells.day_of(value) for value in values]
        settled, bad = self._settle(
            name, pairs, codes, lambda: self._date_order, "a date", "--date-order mdy or dmy"
        )
        ordinals = np.array([day.toordinal() if day else 0 for day in settled], np.intp)[codes]
        self.flag((ordinals == 0) & ~bad & need, f"{name} is empty")
        return ordinals

    def _settle(
        self,
        name: str,
        pairs: Sequence[readings.Pair],
        codes: Ints,
        convention: Callable[[], int | None],
        what: str,
        option: str,
    ) -> tuple[list[Any], Mask]:
        """Choose one of each cell's two readings, and flag the cells that have none."""
        values, faulty = readings.settle(pairs, codes, convention)
        causes = (
            f"is not {what}",
            "is written unlike the rest of its column",
            f"is ambiguous: give {option}",
        )
        bad = np.zeros(len(codes), dtype=bool)
        self.has_ambiguous_cell |= bool(faulty[-1].any())
        for which, cause in zip(faulty, causes, strict=True):
            if which.any():
                self.flag(which[codes], self._quote(name, f"which {cause}"))
                bad |= which[codes]
        return values, bad

    def _columns(self, names: Iterable[str]) -> list[Any]:
        return [self.grid.columns[self.found[name]] for name in names if name in self]

    @cached_property
    def _decimal_mark(self) -> int | None:
        grid, read = self.grid, set(self.found.values())
        unread = (column for at, column in enumerate(grid.columns) if at not in read)
        return readings.decimal_mark(
            self._columns(self.shape.numbers), unread, grid.delimiter, self.decimal
        )

    @cached_property
    def _date_order(self) -> int | None:
        return readings.date_order(self._columns(self.shape.dates), self.date_order)

    def _cell(self, name: str, row: int) -> str:
        if name not in self:
            return ""
        return cells.text_of(columns.cell(self.grid.columns[self.found[name]], row))

    def _quote(self, name: str, cause: str) -> Callable[[int], str]:
        def fault(row: int) -> str:
            shown = self._cell(name, row)
            if shown == cells.UNCOMPUTED:
                return f"{name} is a formula that was never computed: open the file and save it"
            return f"{name} is {shown[:40]}, {cause}" if shown else f"{name} is empty"

        return fault

    def require(self, name: str, holds: Mask, condition: str) -> None:
        """Note as bad the rows where `holds` is false. `condition` completes "but must"."""
        if not holds.all():
            self.flag(~holds, self._quote(name, f"but must {condition}"))

    def flag(self, rows: Mask, fault: str | Callable[[int], str]) -> None:
        """Note some rows as bad. `fault` is the cause, or a function that gives it for a row."""
        bad = np.flatnonzero(rows)
        self._unlisted = max(self._unlisted, len(bad))
        for row in bad[: self._most_faults].tolist():
            where = int(self.grid.places[row]), self._cell("ticker", row)
            faults = self._faults.setdefault(where, [])
            faults.append(fault if isinstance(fault, str) else fault(row))

    def flag_repeats(self, keys: Sequence[Any], what: str) -> None:
        """Note as bad each row whose key an earlier row has."""
        first: dict[Any, int] = {}
        firsts = np.array(
            [first.setdefault(key, row) if key else row for row, key in enumerate(keys)]
        )
        self.flag(
            firsts != np.arange(len(self)),
            lambda row: f"duplicates the {what} on {self.place(firsts[row])}",
        )

    def _report(self, place: int, ticker: str, faults: Iterable[str]) -> str:
        where = f"{self.grid.unit} {place}, {ticker[:20]}".rstrip(", ")
        return f"{where}: {'; '.join(dict.fromkeys(faults))}"

    def reports(self) -> dict[int, str]:
        """Return what is wrong with each bad row so far, by its row number."""
        return {at[0]: self._report(*at, faults) for at, faults in sorted(self._faults.items())}

    def check(self) -> None:
        """Raise one error for all the bad rows so far."""
        misshapen = self.grid.faults
        faults = {at: each for at, each in self._faults.items() if at[0] not in misshapen}
        for place in sorted(misshapen)[:_SHOWN]:
            rows = np.flatnonzero(self.grid.places == place)
            faults[place, self._cell("ticker", rows[0]) if len(rows) == 1 else ""] = [
                misshapen[place]
            ]
        if faults:
            reports = [self._report(*at, faults[at]) for at in sorted(faults)]
            raise BadRowsError(self.file, reports, max(self._unlisted, len(misshapen)))
