"""The user's own actions and closes overrule those that are found in a fund's files."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.market.actions import SPLITS, Action
from capctl.market.basis import Basis
from capctl.market.prices import Prices
from capctl.market.tickers import key_of

# The same event, by an announcement's date and by a fund's.
_NEAR_DAYS = 7
# Two sources of one close differ by less than this, as a logarithm.
_APART = 0.02
# A fund's files seldom have more wrong closes of one stock than this.
_MOST_CORRECTIONS = 4


def _claims(action: Action) -> set[tuple[str, str]]:
    """Return what an action accounts for, such as ("enters", key) for an addition."""
    key = action.key
    if action.kind == "rename":
        return {("leaves", key), ("enters", key_of(action.new_ticker))}
    if action.kind == "spinoff":
        return {("enters", key_of(action.child)), ("spins off", key)}
    matters = {"add": "enters", "delete": "leaves"} | dict.fromkeys((*SPLITS, "rights"), "splits")
    return {(matters.get(action.kind, action.kind), key)}


def _same_time(given: Action, derived: Action) -> bool:
    """Whether two actions are dated near enough to be one event."""
    if derived.kind == "shares":
        return given.date == derived.date
    # What is first seen after missing files may have happened on any day since the last one.
    in_the_gap = (derived.since or derived.date) < given.date < derived.date
    return in_the_gap or abs((given.date - derived.date).days) <= _NEAR_DAYS


def overruled(
    findings: Sequence[Action], own: Sequence[Action]
) -> tuple[list[Action], list[Action]]:
    """Return the derived actions that the user's do not replace, and the user's own.

    An addition or spin-off of the user's takes any details that it lacks from the one it replaces.
    """
    actions = list(own)
    if not actions:
        return list(findings), actions
    by_claim: dict[tuple[str, str], list[int]] = defaultdict(list)
    for at, action in enumerate(actions):
        for claim in _claims(action):
            by_claim[claim].append(at)
    standing, dropped_children = [], set()
    for derived in findings:
        claims = _claims(derived) - {("spins off", derived.key)}
        if derived.kind == "special_dividend":
            claims.add(("spins off", derived.key))
        if derived.kind == "spinoff" and derived.doubtful:
            claims.add(("special_dividend", derived.key))
        rivals = [
            at
            for claim in claims
            for at in by_claim.get(claim, ())
            if _same_time(actions[at], derived)
        ]
        for at in rivals:
            if derived.kind in ("add", "spinoff") and actions[at].kind in ("add", "spinoff"):
                actions[at] = replace(actions[at], line=actions[at].line.filled_from(derived.line))
            elif derived.kind == "spinoff":
                dropped_children.add(key_of(derived.child))
        if not rivals and derived.key not in dropped_children:
            standing.append(derived)
    return standing, actions


def overruled_closes(archive: Prices, own: Prices) -> Prices:
    """Return the closes with the user's corrections. A stock that often differs is refused."""
    if not own:
        return archive
    if own.undated:
        raise InputError(f"{own.file} has no date, which it needs beside an archive.")
    found, given = archive.aligned(own)
    _refuse_adjusted(found, given)
    merged = given.filled(found)
    assert merged.bases is not None
    # A correction brings a close nearer to the one before it. What does not may be a slip itself.
    before = np.roll(found.closes, 1, axis=0)
    before[0] = found.closes[1]
    nearer = _distance(given.closes, before) < _distance(found.closes, before)
    apart = _distance(given.closes, found.closes) > _APART
    merged.bases[apart & ~nearer & (found.bases == Basis.OBSERVED)] = Basis.DOUBTFUL
    return replace(merged, file=f"{archive.file} and {own.file}")


def _distance(one: Floats, other: Floats) -> Floats:
    return np.abs(np.log(one / other))


def _refuse_adjusted(archive: Prices, own: Prices) -> None:
    """Refuse a stock whose closes differ too often to be corrections. The two are aligned."""
    gaps = _distance(own.closes, archive.closes)
    apart = gaps > _APART
    allowed = (np.isfinite(gaps).sum(axis=0) / 2).clip(1, _MOST_CORRECTIONS)
    for column in np.flatnonzero(apart.sum(axis=0) > allowed):
        row = apart[:, column].argmax()
        raise InputError(
            f"{list(own.column_of)[column]} is {archive.closes[row, column]:g} in {archive.file} "
            f"but {own.closes[row, column]:g} in {own.file} on "
            f"{date.fromordinal(own.ordinals[row])}, and differs on {apart[:, column].sum()} days "
            "in all. Give closes that are not adjusted."
        )
