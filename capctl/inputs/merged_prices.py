"""Merge the closes of several files."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.inputs.prices import empty_matrix
from capctl.market.prices import Prices
from capctl.words import count

# Closes this near, relatively, are the same. Some vendors store them in single precision.
_SAME = 2e-7


def merged(parts: Sequence[Prices], label: str) -> Prices:
    """Return all the files' prices as one. Where files overlap, their closes must agree.

    Of two volumes for one day the larger is kept, since the other was saved before the close.
    """
    if len(parts) == 1:
        return parts[0]
    undated = [part for part in parts if part.undated]
    if 0 < len(undated) < len(parts):
        raise InputError(
            f"{undated[0].file} has no date, so it cannot join the other prices. Give it a date "
            "column, or a day in its name."
        )
    days = np.unique(np.concatenate([part.ordinals for part in parts]))
    keys = dict.fromkeys(key for part in parts for key in part.column_of)
    column_of = {key: at for at, key in enumerate(keys)}
    closes = empty_matrix(label, len(days), len(keys))
    volumes = closes.copy() if any(part.volumes is not None for part in parts) else None
    for at, part in enumerate(parts):
        own = slice(-1), list(part.column_of.values())
        columns = np.array([column_of[key] for key in part.column_of])
        cells = np.ix_(days.searchsorted(part.ordinals), columns)
        old, new = closes[cells], part.closes[own]
        if len(clashes := np.argwhere(np.abs(old - new) > _SAME * new)):
            day, key = part.ordinals[clashes[0][0]], list(part.column_of)[clashes[0][1]]
            raise _disagreement(parts[: at + 1], int(day), key, len(clashes))
        closes[cells] = np.where(np.isnan(old), new, old)
        if volumes is not None and part.volumes is not None:
            volumes[cells] = np.fmax(volumes[cells], part.volumes[own])
    return Prices(label, days, column_of, closes, volumes, bool(undated))


def _disagreement(parts: Sequence[Prices], day: int, key: str, clashes: int) -> InputError:
    (file, close), *_, (other, its) = (
        (part.file, close)
        for part in parts
        for close in part.closes[:-1, part.column_of.get(key, -1)][part.ordinals == day]
        if not np.isnan(close)
    )
    when = f" on {date.fromordinal(day)}" if day else ""
    more = f" They differ on {count(clashes, 'close')} in all." if clashes > 1 else ""
    return InputError(
        f"{file} and {other} disagree on the close of {key}{when}: {close:.10g} and {its:.10g}."
        f"{more}"
    )
