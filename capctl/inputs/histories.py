"""Find the ticker of a file that holds one stock's history, from the file's name."""

import re
from dataclasses import replace
from pathlib import PurePath

from capctl.errors import InputError
from capctl.tables import columns
from capctl.tables.content import stem_of
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern

_TICKER = re.compile(r"\^?[A-Z0-9]{1,6}(?:[.-][A-Z]{1,2}){0,2}(?: U[A-Z](?: EQUITY)?)?")


def ticker_in_name(file: str) -> str | None:
    """Return the ticker in a name such as BRK-B.csv, brk-b.us.txt or yfinance_BRK_B_daily.csv."""
    stem = re.sub(r"[_.]us(?:_d)?$", "", stem_of(file))
    if stem == stem.upper() and _TICKER.fullmatch(stem):
        return stem
    filler = pattern("file_word").fullmatch
    words = [word for word in re.split(r"[\s_]+|-(?=\w{3})", stem) if not filler(word)]
    if len(words) == 2 and len(words[1]) == 1:
        words = [".".join(words)]
    if len(words) == 1 and pattern("ticker").fullmatch(words[0]):
        return words[0].upper() if _TICKER.fullmatch(words[0].upper()) else None
    return None


def with_ticker(table: Table) -> Table:
    """Return the table with a ticker column. If it has none, the file's name gives the ticker."""
    if "ticker" in table:
        return table
    ticker = ticker_in_name(table.file) if PurePath(table.file).suffix else None
    if ticker is None:
        raise InputError(
            f"{table.file} has no ticker column, and its name is not a ticker. Name the column "
            "with --column ticker=HEADER, or name the file as in AAPL.csv."
        )
    grid = replace(
        table.grid,
        header=[*table.grid.header, "ticker"],
        columns=[*table.grid.columns, columns.repeated([ticker], [len(table)])],
    )
    return replace(table, grid=grid, found=table.found | {"ticker": len(table.grid.header)})
