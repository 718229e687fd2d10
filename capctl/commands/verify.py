"""verify: pair up what two files or two folders hold."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from capctl.analysis.verify import Verifications, verify
from capctl.commands.index_builder import IndexBuilder
from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.inputs.holdings import HOLDINGS, read_holdings
from capctl.market.holdings import Holdings
from capctl.market.moments import END
from capctl.market.prices import Prices
from capctl.market.restating import identified, restated
from capctl.notices import Notices
from capctl.rulebook import catalogue
from capctl.tables.paths import tables_in
from capctl.tables.reader import Source
from capctl.words import listing


def verify_all(inputs: Inputs) -> Verifications:
    """Compare the request's two files, or its two folders file by file."""
    request, builder = inputs.request, IndexBuilder(inputs)
    (ours, other), tolerance, common = request.subjects, request.tolerance, request.common
    verdict, index = Verifications([], [], common), next(iter(request.index), None)
    for one, two in _files(ours, other, verdict):
        mine, theirs = (inputs.read(each, HOLDINGS, read_holdings) for each in (one, two))
        for a, b in _indices(mine, theirs, index, verdict):
            timeline = builder.timeline_of([a, b], Prices())
            a = identified(timeline, a, 0)
            b = identified(timeline, b, END, beside=a)
            # Two pro-formas are compared by weight, and other counts must suit our prices.
            b = b if b.stamp or not a.moment else restated(timeline, b, a.moment)
            a = _with_joiners_priced(a, b, inputs.notices)
            verdict.pairs.append(verify(a, b, tolerance, inputs.notices, common=common))
    if not verdict.pairs and verdict.passed:
        raise InputError("The two sides have no file or index in common: nothing was compared.")
    return verdict


def _with_joiners_priced(ours: Holdings, other: Holdings, notices: Notices) -> Holdings:
    """Return a pro-forma with the other side's prices for the joiners that have an FMC alone.

    Without them, none of the other side's lines could be valued at the pro-forma's prices.
    """
    lines = ours.lines
    theirs = other.lines.lookup(other.lines.price, lines.key)
    borrowed = np.isnan(lines.price) & (theirs > 0)
    if other.stamp or not borrowed.any() or np.isnan(lines.price).all():
        return ours
    notices.note(
        f"{ours.file} has no price for {listing(lines.ticker[borrowed])}, so that of {other.file} "
        "is used. Any move since the reference date shows as a gap."
    )
    return replace(ours, lines=replace(lines, price=np.where(borrowed, theirs, lines.price)))


def _files(ours: Source, other: Source, verdict: Verifications) -> list[tuple[Source, Source]]:
    folders = [
        Path(each)
        for each in (ours, other)
        if not isinstance(each, pd.DataFrame) and Path(each).is_dir()
    ]
    if not folders:
        return [(ours, other)]
    if len(folders) == 1:
        raise InputError(
            f"{folders[0]} is a folder, so both must be: give two files or two folders."
        )
    mine, theirs = map(tables_in, folders)
    pairs: list[tuple[Source, Source]] = []
    for path in mine:
        twins = [each for each in theirs if each.name == path.name]
        twins = twins or [each for each in theirs if each.stem == path.stem]
        pairs += [(path, twin) for twin in twins]
    for paths, others, folder in ((mine, theirs, folders[1]), (theirs, mine, folders[0])):
        stems = {path.stem for path in others}
        verdict.unpaired += [
            f"{path} has no match in {folder}" for path in paths if path.stem not in stems
        ]
    return pairs


def _indices(
    mine: list[Holdings], theirs: list[Holdings], index: str | None, verdict: Verifications
) -> list[tuple[Holdings, Holdings]]:
    def canonical(name: str) -> str:
        known = catalogue.built_in(name)
        return known.id if known else name.upper()

    if index is not None:
        file = mine[0].file
        mine = [held for held in mine if canonical(held.index or index) == canonical(index)]
        theirs = [
            held for held in theirs if len(theirs) == 1 or canonical(held.index) == canonical(index)
        ]
        if not mine or not theirs:
            raise InputError(f"--index {index} is not on both sides of {file}.")
    if len(mine) == len(theirs) == 1:
        return [(mine[0], theirs[0])]
    if not all(held.index for held in theirs):
        raise InputError(
            f"{mine[0].file} holds {listing(held.index for held in mine)}, and {theirs[0].file} "
            "holds one fund. Say which with --index."
        )
    repeats = any(len({held.index for held in side}) < len(side) for side in (mine, theirs))
    a, b = (
        {
            (canonical(held.index), (held.stamp or held.as_of) if repeats else None): held
            for held in side
        }
        for side in (mine, theirs)
    )
    for one, other, lacking in ((a, b, theirs), (b, a, mine)):
        verdict.unpaired += [
            f"{one[key].index} is not in {lacking[0].file}" for key in one if key not in other
        ]
    return [(a[key], b[key]) for key in a if key in b]
