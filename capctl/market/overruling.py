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
from capctl.words import listing

# The same event, by an announcement's date and by a fund's.
_NEAR_DAYS = 7
# Two sources of one close differ by less than this, as a logarithm.
_APART = 0.02


def _claims(action: Action) -> set[tuple[str, str]]:
    """Return what an action accounts for, such as ("enters", key) for an addition."""
    key, details = action.key, action.details
    if action.kind == "rename":
        return {("leaves", key), ("enters", key_of(details["new_ticker"]))}
    if action.kind == "spinoff":
        return {("enters", key_of(details["child"])), ("spins off", key)}
    matters = {"add": "enters", "delete": "leaves"} | dict.fromkeys((*SPLITS, "rights"), "splits")
    return {(matters.get(action.kind, action.kind), key)}


def _same_time(given: Action, derived: Action) -> bool:
    """Whether two actions are dated near enough to be one event."""
    if derived.kind == "shares":
        return given.date == derived.date
    # What is first seen after missing files may have happened on any day since the last one.
    in_the_gap = derived.details.get("since", derived.date) < given.date < derived.date
    return in_the_gap or abs((given.date - derived.date).days) <= _NEAR_DAYS


def overruled(
    findings: Sequence[Action], own: Sequence[Action]
) -> tuple[list[Action], list[Action]]:
    """Return the findings that stand, and the user's actions with the details that they lacked."""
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
                told = {name: text for name, text in derived.details.items() if name != "child"}
                actions[at] = replace(actions[at], details={**told, **actions[at].details})
            elif derived.kind == "spinoff":
                dropped_children.add(key_of(derived.details["child"]))
        if not rivals and derived.key not in dropped_children:
            standing.append(derived)
    return standing, actions


def overruled_closes(archive: Prices, own: Prices) -> Prices:
    """Return the closes with the user's corrections. A stock that often differs is refused."""
    if not own:
        return archive
    if own.undated:
        raise InputError(f"{own.file} has no date, which it needs beside an archive.")
    if archive.column_of.keys().isdisjoint(own.column_of):
        raise InputError(
            f"{own.file} has prices for none of the tickers in {archive.file}. It has "
            f"{listing(own.column_of, 3)}."
        )
    days = np.union1d(archive.ordinals, own.ordinals)
    column_of = {key: at for at, key in enumerate({**archive.column_of, **own.column_of})}

    def spread(prices: Prices, values: Floats) -> Floats:
        matrix = np.full((len(days) + 1, len(column_of) + 1), np.nan)
        cells = np.ix_(
            days.searchsorted(prices.ordinals),
            np.array([column_of[key] for key in prices.column_of]),
        )
        matrix[cells] = values[:-1, list(prices.column_of.values())]
        return matrix

    ours, theirs = spread(archive, archive.closes), spread(own, own.closes)
    gaps = np.abs(np.log(theirs / ours))
    apart = gaps > _APART
    for column in np.flatnonzero(
        apart.sum(axis=0) > np.minimum(np.isfinite(gaps).sum(axis=0) / 2, 4).clip(1)
    )[:1]:
        row = apart[:, column].argmax()
        raise InputError(
            f"{list(column_of)[column]} is {ours[row, column]:g} in {archive.file} but "
            f"{theirs[row, column]:g} in {own.file} on {date.fromordinal(days[row])}, and differs "
            f"on {apart[:, column].sum()} days in all. Give closes that are not adjusted."
        )
    volumes = None if own.volumes is None else spread(own, own.volumes)
    closes = np.where(np.isnan(theirs), ours, theirs)
    assert archive.bases is not None
    bases = np.where(np.isnan(theirs), spread(archive, archive.bases), Basis.GIVEN)
    # A correction brings a close nearer to the one before it. What does not may be a slip itself.
    before = np.roll(ours, 1, axis=0)
    before[0] = ours[1]
    nearer = np.abs(np.log(theirs / before)) < np.abs(np.log(ours / before))
    bases[apart & ~nearer & (spread(archive, archive.bases) == Basis.OBSERVED)] = Basis.DOUBTFUL
    return Prices(f"{archive.file} and {own.file}", days, column_of, closes, volumes, bases=bases)
