"""Tell which index a fund's file is of, by what it holds."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from capctl.errors import CapctlError, InputError
from capctl.index.members import Members
from capctl.index.result import Portfolio
from capctl.index.weights import Candidates
from capctl.market.holdings import Holdings
from capctl.market.moments import close_of
from capctl.market.restating import identified
from capctl.words import listing


def matched(
    files: Sequence[Holdings], candidates: Sequence[Members], day: date
) -> dict[str, list[str]]:
    """Return the indices that each file tracks, by the file's name."""
    found = {held.file: _tracked(held, candidates, day) for held in files}
    notices = candidates[0].timeline.notices
    for file, ids in found.items():
        names = listing((each.index.id for each in candidates), last="or")
        if not any(found.values()):
            raise InputError(
                f"{file} does not hold the members of {names}, so it cannot be the "
                f"current holdings."
            )
        if not ids:
            notices.warn(
                "current-index", f"{file} does not hold the members of {names}, and is passed over."
            )
        elif candidates[1:]:
            notices.note("Matched by what they hold", [f"{file} to {listing(ids)}"])
    return found


def _tracked(held: Holdings, candidates: Sequence[Members], day: date) -> list[str]:
    """Return the index whose members a file holds, or of several the nearest in weights."""
    timeline = candidates[0].timeline
    held = identified(timeline, held, close_of(day))
    distances = {}
    for members in candidates:
        index, securities = members.index, members.at(held.moment)
        lines = timeline.lines(held.moment, held.day or day, securities)
        common = np.isin(lines.key, held.lines.key)
        if common.sum() * 2 <= (
            len(held.lines) if index.selection else max(len(lines), len(held.lines))
        ):
            continue
        lines = lines.take(common) if index.selection else lines
        target = Portfolio(lines, np.nan_to_num(lines.fmc / np.nansum(lines.fmc)))
        with suppress(CapctlError):
            ruled = Candidates(index, index.month_in_force(held.day or day), lines).weighted()
            target = Portfolio(ruled.lines, ruled.weights)
        own = Portfolio(held.lines, np.nan_to_num(held.weights_at(lines)))
        distances[index.id] = own.turnover_to(target)
    # Indices that are weighted alike cannot be told apart, and need not be.
    return [name for name, gap in distances.items() if gap <= min(distances.values()) + 1e-9]
