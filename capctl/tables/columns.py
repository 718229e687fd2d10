"""Operations on a whole column, which may be a list of cells or an Arrow array."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from capctl.arrays import Floats, Ints, Mask
from capctl.tables.cells import text_of

# Numbers such as 12.5; such as $1,234.50; and such as 1,234, which depends on the decimal mark.
_PLAIN = r"^(?:-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?)?$"
_DRESSED = r"^ *-?\$?(?:[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.[0-9]+)? *$"
_EITHER = r"^ *-?\$?[1-9][0-9]{0,2}[.,][0-9]{3} *$"
_MOST_DIGITS = 50


def distinct(column: Any) -> tuple[list[Any], Ints]:
    """Return the distinct cells, and each row's index among them, so that each is parsed once."""
    if isinstance(column, list):
        places: dict[tuple[type, Any], int] = {}
        cells = (str(cell) if isinstance(cell, list | dict) else cell for cell in column)
        codes = [places.setdefault((type(cell), cell), len(places)) for cell in cells]
        return [cell for _, cell in places], np.array(codes, dtype=np.intp)
    try:
        encoded = pc.dictionary_encode(column).combine_chunks()
        values = [*encoded.dictionary.to_pylist(), None]
    except MemoryError:
        raise
    except (pa.ArrowException, OverflowError, ValueError):
        return distinct([str(cell) if cell.is_valid else None for cell in column])
    indices = encoded.indices.cast(pa.int32()).fill_null(len(values) - 1)
    return values, indices.to_numpy().astype(np.intp)


def where(column: Any, holds: Callable[[str], object]) -> Mask:
    """Return the rows whose text passes a test."""
    values, codes = distinct(column)
    return np.array([bool(holds(text_of(value))) for value in values], dtype=bool)[codes]


def _as_text(column: Any) -> Any:
    """Return the column as Arrow strings, or None if it holds anything else."""
    if isinstance(column, list):
        plain = all(type(cell) is str and cell.isascii() for cell in column)
        return pa.chunked_array([column], pa.string()) if plain else None
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        column = column.cast(kind)
        return column.fill_null("") if column.null_count else column
    return None


def _matching(texts: Any, regex: str) -> Mask:
    return np.array(pc.match_substring_regex(texts, regex), dtype=bool)


def usual_numbers(column: Any) -> tuple[Floats, Mask, bool]:
    """Parse in bulk the cells such as 12.5 and $1,234.50, taking the decimal mark to be a point.

    Return the values, which cells are still to be parsed, and whether any cell would have another
    value with a decimal comma.
    """
    size, texts = len(column), _as_text(column)
    if texts is None:
        kind = pa.null() if isinstance(column, list) else column.type
        if pa.types.is_floating(kind) or pa.types.is_integer(kind):
            return column.cast(pa.float64(), safe=False).to_numpy(), np.zeros(size, bool), False
        return np.full(size, np.nan), np.ones(size, bool), False
    values, rest, doubtful, start = np.empty(size), np.empty(size, bool), False, 0
    for chunk in texts.chunks:
        usual, lengths = _matching(chunk, _PLAIN), np.array(pc.binary_length(chunk))
        doubtful = doubtful or bool(_matching(chunk, _EITHER).any())
        if not usual.all() and (dressed := _matching(chunk, _DRESSED) & ~usual).any():
            usual |= dressed
            for mark in ",$ ":
                chunk = pc.replace_substring(chunk, mark, "")
        usual &= lengths < _MOST_DIGITS
        if not (filled := usual & (lengths > 0)).all():
            chunk = pc.if_else(pa.array(filled), chunk, None)
        rows = slice(start, start := start + len(chunk))
        values[rows], rest[rows] = chunk.cast(pa.float64()).to_numpy(zero_copy_only=False), ~usual
    return values, rest, doubtful


def telling(column: Any, rows: int) -> list[Any]:
    """Return a sample of the first cells that shows each way in which they write numbers."""
    column = column[:rows]
    if (texts := _as_text(column)) is None:
        numeric = not isinstance(column, list) and not usual_numbers(column)[1].any()
        return [] if numeric else head(column, None)
    keep, either = ~_matching(texts, _DRESSED), _matching(texts, _EITHER)
    point, comma = _matching(texts, r"\."), _matching(texts, ",")
    for kind in (either & point, either & comma, ~keep & ~either & (point | comma)):
        keep[np.flatnonzero(kind)[:1]] = True
    return head(select(texts, keep), None)


def cell(column: Any, row: int) -> Any:
    if isinstance(column, list):
        return column[row]
    try:
        return column[int(row)].as_py()
    except (OverflowError, ValueError):
        return cells_of(column[row : row + 1])[0]


def cells_of(column: Any) -> list[Any]:
    values, codes = distinct(column)
    return [values[code] for code in codes.tolist()]


def repeated(texts: Sequence[str], sizes: Sequence[int]) -> Any:
    """Return a column in which each text is repeated as many times as `sizes` says."""
    names, codes = np.unique(np.array(texts, dtype=object), return_inverse=True)
    indices = np.repeat(codes.astype(np.int32), sizes)
    return pa.chunked_array([pa.DictionaryArray.from_arrays(indices, names.tolist())])


def joined(parts: Sequence[Any], sizes: Sequence[int]) -> Any:
    """Return the columns end to end. A part that is None becomes empty cells."""
    given = [part for part in parts if part is not None]
    kinds = {None if isinstance(part, list) else part.type for part in given}
    if None not in kinds and len(kinds) > 1:
        numeric = (pa.types.is_floating, pa.types.is_integer, pa.types.is_null)
        if all(any(test(kind) for test in numeric) for kind in kinds):
            kinds = {pa.float64()}
    pairs = zip(parts, sizes, strict=True)
    if None in kinds or len(kinds) > 1:
        lists = ([None] * size if part is None else cells_of(part) for part, size in pairs)
        return [cell for cells in lists for cell in cells]
    (kind,) = kinds
    chunks = (
        [pa.nulls(size, kind)] if part is None else part.cast(kind, safe=False).chunks
        for part, size in pairs
    )
    return pa.chunked_array([chunk for each in chunks for chunk in each], kind)


def head(column: Any, rows: int | None) -> list[Any]:
    """Return the distinct cells among the first rows."""
    return distinct(column[:rows])[0]


def select(column: Any, keep: Mask) -> Any:
    if isinstance(column, list):
        return [cell for cell, kept in zip(column, keep, strict=True) if kept]
    return column.filter(pa.array(keep))


def rounding_step(values: Floats) -> float:
    """Return the largest power of ten that nearly all the values are multiples of, or 0."""
    values = values[values > 0]
    for digits in range(13 if len(values) else 0):
        scaled = values * 10**digits
        if (np.abs(scaled - scaled.round()) <= 1e-12 * scaled).mean() > 0.9:
            return float(10.0**-digits)
    return 0.0
