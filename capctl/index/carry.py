"""Carry stored holdings forward through the actions since they were written."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from capctl.index.market import Market
from capctl.market.actions import INDEX_CHANGES, Action, moment
from capctl.market.holdings import QUARTERLY, Holdings
from capctl.market.lines import Lines
from capctl.market.tickers import key_of
from capctl.words import listing


def caught_up(market: Market, held: Holdings) -> Holdings:
    """A pro-forma as of its first open, with any action that was announced after it was made."""
    if held.stamp is None:
        return held
    reference, lines = held.stamp.reference_date, held.lines
    until = held.stamp.last_moment(market.index.calendar)
    _warn_if_forecast(market, held, reference)
    lines = market.counted(replace(lines, priced=np.full(len(lines), moment(reference))), reference)
    missed = _missed(market, lines, reference, until)
    given, lines = lines, market.ledger(lines, moment(reference), reference).run(missed)
    keys = [key_of(action.child or action.ticker) for action in missed]
    before, after = (each.lookup(each.shares * each.iwf, keys) for each in (given, lines))
    same = np.isclose(before, after, rtol=1e-9, equal_nan=True)
    changed = [action.ticker for action, kept in zip(missed, same, strict=True) if not kept]
    if changed:
        names = listing(dict.fromkeys(changed))
        market.notices.note(f"{held.file} lacks actions for {names}, which are applied to it.")
    lines = replace(lines, priced=np.full(len(lines), until))
    return replace(held, lines=lines, weights=np.nan_to_num(given.lookup(held.weights, lines.key)))


def _warn_if_forecast(market: Market, held: Holdings, reference: date) -> None:
    with np.errstate(all="ignore"):
        gaps = np.abs(held.lines.price / market.prices.on(reference, held.lines.key) - 1)
    if held.stamp and held.stamp.event == QUARTERLY and (gaps > 1e-3).sum() > len(gaps) / 2:
        market.notices.warn(
            f"{held.file} was not made from the closes of {reference}, so it may be a forecast. "
            "Its AWFs are used all the same: make it again."
        )


def _missed(market: Market, lines: Lines, reference: date, until: int) -> list[Action]:
    """A pro-forma does not list the actions in it, so its lines and prices must tell."""
    missed, settled = [], set()
    for action in reversed(market.actions.between(moment(reference), until)):
        row = lines.row_of.get(action.key)
        if action.key in settled or action.kind == "special_dividend":
            continue
        if row is not None and np.isnan(lines.shares[row]) and action.kind != "delete":
            continue
        if action.kind == "spinoff":
            missed += [] if key_of(action.child) in lines.row_of else [action]
        elif row is not None and (
            action.kind == "add" or _in_price(market, action, lines.price[row], reference)
        ):
            settled.add(action.key)
        else:
            # Deletions and new counts can be applied twice without harm.
            missed.append(action)
    return missed[::-1]


def _in_price(market: Market, action: Action, price: float, reference: date) -> bool:
    """Whether a pro-forma's price is already adjusted for a split or a rights issue."""
    if action.kind not in ("split", "rights"):
        return False
    snapshot, prices = market.snapshot, market.prices
    own = float(snapshot.lines.lookup(snapshot.lines.price, [action.key])[0])
    quotes = prices.latest(action.key, reference), prices.latest(action.key, date.max)
    close, day = next(filter(None, quotes), (own, snapshot.as_of or date.max))
    if not close > 0 < price:
        return True
    ratio = action.value
    if action.kind == "rights":
        ratio = max((1 + action.value) / (1 + action.value * action.price / close), 1)
    adjusted = close / ratio if day < action.date else close
    return abs(math.log(price / adjusted)) <= abs(math.log(price / adjusted / ratio))


def carried(market: Market, held: Holdings, quoted: Lines, day: date, until: int) -> Holdings:
    """What is held at the close of `day`, restated for splits and the like up to `until`.

    Prices are those of `quoted`, or else of the price file, or else the holdings' own.
    """
    lines, known = held.lines, moment(held.as_of or market.snapshot.as_of or day)
    if held.stamp:
        known = held.stamp.last_moment(market.index.calendar)
    lines = market.prices.mark(replace(lines, priced=np.full(len(lines), known)), day)
    rows, found = quoted.rows(lines.key), ~np.isnan(quoted.lookup(quoted.price, lines.key))
    lines.price[found], lines.priced[found] = quoted.price[rows[found]], quoted.priced[rows[found]]
    countable = set(lines.key[~np.isnan(lines.price * lines.shares)])

    def applies(action: Action) -> bool:
        if action.kind in INDEX_CHANGES:
            return held.has_factors and bool(countable) and action.date <= day
        return action.kind == "split" or action.key in countable

    lines = market.advance(lines, known, day, until, applies)
    return replace(held, lines=lines, weights=held.lines.lookup(held.weights, lines.key))
