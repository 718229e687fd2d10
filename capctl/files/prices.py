"""The closes of a run, from whatever was named or is in the data folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.inputs.merged_prices import merged
from capctl.inputs.prices import PRICES, is_adjusted, read_prices
from capctl.inputs.quotes import read_quotes
from capctl.market.prices import Prices
from capctl.market.quotes import Quotes
from capctl.tables.content import enough_memory, is_table_name
from capctl.tables.paths import day_in_name, files_within
from capctl.tables.reader import Source
from capctl.tables.table import Table
from capctl.words import listing

_WITH_ADV = replace(PRICES, numbers=(*PRICES.numbers, "adv"))


class _Part(NamedTuple):
    table: str
    # None if the table has a header and no rows, as a failed download has.
    prices: Prices | None
    adjusted: bool
    adv: Quotes | None = None


def read_closes(inputs: Inputs) -> Prices:
    """Return the user's closes. Those with no date take the day in their file's name, if any."""
    if not (sources := _sources(inputs)):
        return Prices()
    parts = _parts(inputs)
    read = [part.prices for part in parts if part.prices is not None]
    if empty := [part.table for part in parts if part.prices is None]:
        text = f"{listing(empty)} {'have' if empty[1:] else 'has'} a header, but no rows under it."
        if not read:
            raise InputError(text)
        inputs.notices.warn("empty-file", text)
    if adjusted := [part.table for part in parts if part.adjusted]:
        inputs.notices.warn(
            "adjusted-closes",
            f"The closes in {listing(adjusted, 3)} are adjusted for dividends, so earlier weights "
            "and the price return are off. Give the closes as traded, which from yfinance are "
            "Close with auto_adjust=False.",
        )
    label = listing(
        ("a DataFrame" if isinstance(each, pd.DataFrame) else inputs.label(Path(each)))
        for each in sources
    )
    with enough_memory(label):
        return merged(read, label)


def read_stated_adv(inputs: Inputs) -> list[Quotes]:
    """Return the `adv` column of each file of closes that has one."""
    return [part.adv for part in _parts(inputs) if part.adv]


def _sources(inputs: Inputs) -> Sequence[Source]:
    return inputs.request.prices or (inputs.folder.prices if inputs.folder else [])


def _parts(inputs: Inputs) -> list[_Part]:
    files = (file for source in _sources(inputs) for file in _files(inputs, source))
    return [part for file in files for part in inputs.read_each(file, _WITH_ADV, _part)]


def _stated_adv(table: Table) -> Quotes | None:
    # In a table with a column for each ticker, ADV is a ticker.
    if not ("ticker" in table and "adv" in table) or np.isnan(table.amounts("adv")).all():
        return None
    found = {name: at for name, at in table.found.items() if name in ("ticker", "date", "adv")}
    return read_quotes(replace(table, found=found).take(~np.isnan(table.amounts("adv"))))


def _part(table: Table) -> _Part:
    if not len(table):
        return _Part(table.file, None, False)
    prices, day = read_prices(table), day_in_name(Path(table.file))
    prices = prices.dated(day) if day else prices
    return _Part(table.file, prices, is_adjusted(table), _stated_adv(table))


def _files(inputs: Inputs, source: Source) -> list[Source]:
    if isinstance(source, pd.DataFrame) or not Path(source).is_dir():
        return [source]
    paths = files_within(Path(source))
    if not (tables := [path for path in paths if is_table_name(path)]):
        raise InputError(f"{source} is a folder with no table in it.")
    if others := [path.relative_to(source) for path in paths if not is_table_name(path)]:
        inputs.notices.note(
            f"{source}: left out, for not being named as tables: {listing(others)}."
        )
    return [*tables]
