"""Read the files of --market, through the cache."""

from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from capctl.files.run_inputs import Inputs
from capctl.files.store import Kind, Store
from capctl.inputs.fund_days import DayHeading
from capctl.inputs.quotes import MARKET, read_quotes
from capctl.market.quotes import Quotes
from capctl.notices import Level, Notice
from capctl.tables.reader import Source
from capctl.tables.table import Table


class _StoredQuotes(msgspec.Struct, array_like=True):
    """`Quotes` as the cache keeps them."""

    heading: DayHeading
    key_type: str
    keys: bytes
    days: list[int]
    figures: dict[str, bytes]
    labels: bytes
    currency: str
    from_caps: bool


def _stored(table: Table) -> list[_StoredQuotes]:
    quotes = read_quotes(table)
    stored = _StoredQuotes(
        DayHeading.of(quotes.stated, priced="price" in quotes.figures),
        quotes.keys.dtype.str,
        quotes.keys.tobytes(),
        quotes.days.tolist(),
        {figure: values.tobytes() for figure, values in quotes.figures.items()},
        quotes.labels,
        quotes.currency,
        quotes.from_caps,
    )
    return [stored]


def _restored(stored: _StoredQuotes, name: str) -> Quotes:
    return Quotes(
        name,
        np.frombuffer(stored.keys, stored.key_type),
        np.array(stored.days, np.intp),
        {
            figure: np.frombuffer(values).reshape(len(stored.days), -1)
            for figure, values in stored.figures.items()
        },
        stored.labels,
        stored.heading.day,
        stored.currency,
        stored.from_caps,
    )


_MARKET_FILES = Kind(MARKET, _StoredQuotes, _stored)


def market_sources(inputs: Inputs) -> list[Source]:
    """Return what --market names, or else the data folder's market/."""
    in_folder = inputs.folder.market if inputs.folder else None
    return list(inputs.request.market or ([in_folder] if in_folder else []))


def read_market_files(inputs: Inputs) -> list[Quotes]:
    """Return every file. One in a folder that cannot be read is left out, with a warning."""
    found: list[Quotes] = []
    for source in market_sources(inputs):
        store = inputs.store(_MARKET_FILES, source)
        store.load(list(store.entries))
        is_folder = not isinstance(source, pd.DataFrame) and Path(source).is_dir()
        if is_folder and not (store.entries or store.unreadable):
            # A settings file may name the folder before anything has been saved in it.
            inputs.notices.record(f"{store.name} has no files in it yet.")
        for reason, _ in store.unreadable.values():
            inputs.notices.warn("market-file", f"{reason} The file is not used.")
        found += _contents(inputs, store)
    return found


def _contents(inputs: Inputs, store: Store[_StoredQuotes]) -> Iterator[Quotes]:
    """Yield a store's files, and pass on what their reading had to say."""
    notices, account, last = inputs.notices, inputs.notices.account, dict[str, Notice]()
    for file, entry in store.entries.items():
        if entry.digest:
            inputs.reader.hashes[MARKET.kind, store.label(file)] = entry.digest
        for part in store.parts(file):
            path = file + part.heading.member
            account.offer(store.label(path), "the result needs nothing that it gives")
            for notice in store.notices(path):
                if notice.level is Level.WARNING:
                    notices.add(notice)
                elif notice.level is Level.NOTE:
                    # Files from one source have the same blemishes, so only the last is shown.
                    if notice.text in last:
                        notices.add(last[notice.text]._replace(level=Level.RECORD))
                    last[notice.text] = notice
            yield _restored(part, store.label(path))
    for notice in last.values():
        notices.add(notice)
