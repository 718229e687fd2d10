"""A checked table as a DataFrame, for the inputs that the policies read row by row."""

from datetime import date
from typing import Any

import pandas as pd

from capctl.errors import InputError
from capctl.tables.table import Table


def frame(table: Table, columns: dict[str, Any], *, may_be_empty: bool = False) -> pd.DataFrame:
    table.check()
    if not len(table) and not may_be_empty:
        raise InputError(f"{table.file} has a header, but no rows under it.")
    places = [f"{table.file}, {table.place(row)}" for row in range(len(table))]
    return pd.DataFrame(columns | {"place": places})


def days(table: Table, name: str, *, need: bool) -> list[date | None]:
    return [date.fromordinal(day) if day else None for day in table.dates(name, need=need).tolist()]
