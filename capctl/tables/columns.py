"""Work on a whole column, be it a list of cells or an Arrow array."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from capctl.arrays import Floats, Ints, Mask

_PLAIN = r"(?:-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?)?"
_PLAIN_LINES = re.compile(rf"(?:{_PLAIN}\n)*+")
_MAYBE_THOUSANDS = r"^-?[1-9]\d{0,2}\.\d{3}$"


def distinct(column: Any) -> tuple[list[Any], Ints]:
    """The distinct cells and each row's place among them, so that each is parsed once."""
    if isinstance(column, list):
        places: dict[tuple[type, Any], int] = {}
        cells = (str(cell) if isinstance(cell, list | dict) else cell for cell in column)
        codes = [places.setdefault((type(cell), cell), len(places)) for cell in cells]
        return [cell for _, cell in places], np.array(codes, dtype=np.intp)
    try:
        encoded = pc.dictionary_encode(column).combine_chunks()
        values = [*encoded.dictionary.to_pylist(), None]
    except (pa.ArrowException, OverflowError, ValueError):
        return distinct([str(cell) if cell.is_valid else None for cell in column])
    indices = encoded.indices.cast(pa.int32()).fill_null(len(values) - 1)
    return values, indices.to_numpy().astype(np.intp)


def plain_numbers(column: Any) -> tuple[Floats, bool] | None:
    """A column's numbers if they need no parsing, and whether a point may separate thousands."""
    if isinstance(column, list):
        if set(map(type, column)) != {str}:
            return None
        text = "\n".join(column)
        if text.count("\n") >= len(column) or not _PLAIN_LINES.fullmatch(text + "\n"):
            return None
        numbers = np.array([float(cell or "nan") for cell in column])
        return numbers, bool(re.search(_MAYBE_THOUSANDS, text, re.MULTILINE))
    doubtful = False
    if pa.types.is_string(column.type):
        if not pc.all(pc.match_substring_regex(column, f"^{_PLAIN}$")).as_py():
            return None
        doubtful = pc.any(pc.match_substring_regex(column, _MAYBE_THOUSANDS)).as_py()
        column = pc.if_else(pc.equal(column, ""), None, column)
    elif not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return None
    return column.cast(pa.float64(), safe=False).to_numpy(), doubtful


def head(column: Any, rows: int | None) -> list[Any]:
    return distinct(column[:rows])[0]


def select(column: Any, keep: Mask) -> Any:
    if isinstance(column, list):
        return [cell for cell, kept in zip(column, keep, strict=True) if kept]
    return column.filter(pa.array(keep))


def rounding_step(values: Floats) -> float:
    """The coarsest power of ten that nearly all the values are multiples of."""
    values = values[values > 0]
    for digits in range(13 if len(values) else 0):
        scaled = values * 10**digits
        if (np.abs(scaled - scaled.round()) <= 1e-12 * scaled).mean() > 0.9:
            return float(10.0**-digits)
    return 0.0
