"""The closes of a run, from whatever was named or is in the data folder."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from capctl.errors import InputError
from capctl.files.run_inputs import Inputs, identity
from capctl.inputs.merged_prices import merged
from capctl.inputs.prices import PRICES, is_adjusted, read_prices
from capctl.inputs.quotes import read_quotes
from capctl.market.prices import Prices
from capctl.market.quotes import Quotes
from capctl.tables.content import enough_memory, is_table_name
from capctl.tables.dating import NO_DAY, Dating, FileDay
from capctl.tables.paths import Selection, files_within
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
    # What its name tells, if it is still undated.
    named: FileDay = FileDay()


def read_closes(inputs: Inputs) -> Prices:
    """Return the user's closes, from all the files together."""
    sources = _sources(inputs)
    if not (parts := _parts(inputs)):
        return Prices()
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
            "and the price return are off.",
            remedy="Give the closes as traded, which from yfinance are Close with "
            "auto_adjust=False.",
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
    return inputs.once(
        ("closes", inputs.stocks_wanted, *map(identity, _sources(inputs))),
        lambda: [*_read_all(inputs)],
    )


def _read_all(inputs: Inputs) -> Iterator[_Part]:
    """Yield each table's closes. Those with no date take the day in their path, if it has one."""
    for source in _sources(inputs):
        files = _files(inputs, source)
        parts = [part for file in files for part in _read(inputs, file, source)]
        paths = [_path_within(inputs, source, part.table) for part in parts]
        dating = Dating.among([(path, NO_DAY) for path in paths], inputs.reader.order)
        for part, path in zip(parts, paths, strict=True):
            if part.prices is None or not part.prices.undated:
                yield part
            elif day := (found := dating.day_of(path)).day:
                yield part._replace(prices=part.prices.dated(day))
            else:
                yield part._replace(named=found)


def _read(inputs: Inputs, file: Source, source: Source) -> list[_Part]:
    """Read one file. Among downloads, one that is faulty or of other stocks is passed over."""
    if not isinstance(source, Selection):
        return inputs.read_each(file, _WITH_ADV, _part)
    quiet, account = inputs.quietly(), inputs.notices.account
    try:
        parts = quiet.read_each(file, _WITH_ADV, _part)
    except InputError as error:
        inputs.notices.note(f"{error.brief} It is passed over.")
        return []
    wanted = inputs.stocks_wanted
    if wanted and all(wanted.isdisjoint(each.prices.column_of) for each in parts if each.prices):
        account.pass_over(parts[0].table, "it has none of the index's stocks")
        return []
    inputs.reader.hashes.update(quiet.reader.hashes)
    for notice in quiet.notices.said:
        inputs.notices.add(notice)
    return parts


def _path_within(inputs: Inputs, source: Source, table: str) -> str:
    """Return a table's path from the file or folder that was named. Those above tell no day."""
    if isinstance(source, pd.DataFrame):
        return ""
    named = Path(inputs.label(Path(source)))
    return str(Path(table).relative_to(named if Path(source).is_dir() else named.parent))


def warn_unless_named_for(inputs: Inputs, day: date) -> None:
    """Warn of closes that are taken as those of `day`, though their name may give another."""
    for part in _parts(inputs):
        if day not in part.named.readings:
            part.named.warn_if_ambiguous(part.table, inputs.notices)


def _stated_adv(table: Table) -> Quotes | None:
    # In a table with a column for each ticker, ADV is a ticker.
    if not ("ticker" in table and "adv" in table) or np.isnan(table.amounts("adv")).all():
        return None
    found = {name: at for name, at in table.found.items() if name in ("ticker", "date", "adv")}
    return read_quotes(replace(table, found=found).take(~np.isnan(table.amounts("adv"))))


def _part(table: Table) -> _Part:
    if not len(table):
        return _Part(table.file, None, False)
    return _Part(table.file, read_prices(table), is_adjusted(table), _stated_adv(table))


def _files(inputs: Inputs, source: Source) -> list[Source]:
    if isinstance(source, pd.DataFrame) or not Path(source).is_dir():
        return [source]
    paths = files_within(source)
    if isinstance(source, Selection):
        return [*paths]
    if not (tables := [path for path in paths if is_table_name(path)]):
        raise InputError(f"{source} is a folder with no table in it.")
    if others := [path.relative_to(source) for path in paths if not is_table_name(path)]:
        inputs.notices.note(
            f"{source}: left out, for not being named as tables: {listing(others)}."
        )
    return [*tables]
