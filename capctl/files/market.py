"""Read each file of --market once, and keep what it holds in the cache, by its content."""

import hashlib
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from capctl import cache
from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.inputs.quotes import MARKET, read_quotes
from capctl.market.quotes import Quotes
from capctl.notices import Notices
from capctl.tables import content
from capctl.tables.paths import files_within
from capctl.version import __version__

# Part of the cache key. Add one whenever a change to the code alters how a file is read.
_READING = 1
_LIMITS = content.Limits(MARKET.kind, 8_000_000_000, MARKET.most_rows)


class _StoredQuotes(msgspec.Struct, array_like=True):
    # What follows the file's own name, for a table in a zip archive.
    within: str
    key_type: str
    keys: bytes
    days: list[int]
    figures: dict[str, bytes]
    labels: bytes


class _StoredFile(msgspec.Struct, array_like=True):
    # What the file was called when it was read, as its warnings name it.
    name: str
    tables: list[_StoredQuotes]
    warnings: list[str]
    # The --column options that it needed.
    renamed: list[str]


def read_market_files(inputs: Inputs) -> list[Quotes]:
    """Return the files of --market, or else of the data folder's market/."""
    in_folder = inputs.folder.market if inputs.folder else None
    named = inputs.request.market or ([in_folder] if in_folder else [])
    found: list[Quotes] = []
    for source in named:
        if isinstance(source, pd.DataFrame):
            found.append(inputs.read(source, MARKET, read_quotes))
        else:
            path = Path(source)
            inputs.paths_read.append(path)
            found += _read_folder(inputs, path) if path.is_dir() else _read_file(inputs, path)
    return found


def _read_folder(inputs: Inputs, folder: Path) -> list[Quotes]:
    """Return a folder's files. One that cannot be read is left out, with a warning."""
    found, paths, name = list[Quotes](), files_within(folder), inputs.label(folder)
    if not paths:
        # A settings file may name the folder before anything has been saved in it.
        inputs.notices.record(f"{name} has no files in it yet.")
    for number, path in enumerate(paths, 1):
        try:
            found += _read_file(inputs, path)
        except InputError as error:
            cause = " ".join(str(error).replace(", so nothing was written", "").split("\n  ")[:2])
            inputs.notices.warn("market-file", f"{cause.rstrip('.')}. The file is not used.")
        inputs.progress(f"Reading {name}", number / len(paths))
    return found


def _read_file(inputs: Inputs, path: Path) -> list[Quotes]:
    reader, name = inputs.reader, inputs.label(path)
    with content.enough_memory(name):
        data, digest = inputs.read_bytes(path, _LIMITS)
        version = repr((__version__, _READING, sorted(reader.options.items()), digest))
        key = f"market/{hashlib.sha256(version.encode(errors='replace')).hexdigest()}"
        if stored := cache.load(key):
            file = msgspec.msgpack.decode(stored, type=_StoredFile)
        else:
            file = _parsed(inputs, data, name)
            cache.store(key, msgspec.msgpack.encode(file))
    reader.count_as_read(MARKET, file.renamed)
    for warning in file.warnings:
        text, _, code = warning.replace(file.name, name).rpartition(" [")
        inputs.notices.warn(code.rstrip("]"), text)
    return [_restored(each, name) for each in file.tables]


def _parsed(inputs: Inputs, data: bytes, name: str) -> _StoredFile:
    reader, tables = inputs.reader.twin(Notices()), []
    for part in content.unpacked(data, name, _LIMITS):
        quotes = read_quotes(reader.table_of(*part, MARKET))
        tables.append(
            _StoredQuotes(
                quotes.file.removeprefix(name),
                quotes.keys.dtype.str,
                quotes.keys.tobytes(),
                quotes.days.tolist(),
                {figure: values.tobytes() for figure, values in quotes.figures.items()},
                quotes.labels,
            )
        )
    return _StoredFile(name, tables, reader.notices.warnings, reader.renames_used)


def _restored(stored: _StoredQuotes, name: str) -> Quotes:
    figures = {
        figure: np.frombuffer(values).reshape(len(stored.days), -1)
        for figure, values in stored.figures.items()
    }
    keys, days = np.frombuffer(stored.keys, stored.key_type), np.array(stored.days, np.intp)
    return Quotes(name + stored.within, keys, days, figures, stored.labels)
