"""Find the splits and renames that lie between an index's own fund's file and the other files.

With a parent's daily files, `inference/` does this. Here there is one file, and a few screeners.
"""

import itertools
import math
from dataclasses import replace
from datetime import date

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.forecast.estimates import common_scale
from capctl.forecast.universe import namesakes
from capctl.market import splits
from capctl.market.actions import SPLITS, Action, Actions
from capctl.market.basis import Basis
from capctl.market.data import MarketData
from capctl.market.lines import Lines
from capctl.market.quotes import Quotes, packed
from capctl.market.wider import WiderMarket
from capctl.notices import Notices


def _is_nearer(values: Floats, factors: Floats) -> Mask:
    """Return the values that are nearer to these factors than to 1."""
    return np.asarray(np.abs(np.log(values / factors)) < np.abs(np.log(values)))


def with_members_tickers(wider: WiderMarket, lines: Lines, notices: Notices) -> WiderMarket:
    """Return the files with the fund's ticker for each member that they have under another."""
    keys = packed(lines.key)

    def renamed(quotes: Quotes) -> Quotes:
        absent = np.flatnonzero(quotes.columns(keys) < 0)
        if "outstanding" not in quotes.figures or len(absent) * 2 > len(keys) or not len(absent):
            return quotes
        new, is_other = {}, ~np.isin(quotes.keys, keys)
        for row in absent:
            same = [at for at in namesakes(quotes, lines.name[row]) if is_other[at]]
            if len(same) == 1 and same[0] not in new:
                new[same[0]] = keys[row]
                said = f"{quotes.label_at(same[0]).ticker} is {lines.ticker[row]}"
                notices.note("By their names, these are one stock under two tickers", [said])
        return quotes.with_keys(new) if new else quotes

    return wider.mended(renamed)


def in_shares_of_closes(data: MarketData, notices: Notices) -> MarketData:
    """Return the data with the fund's counts after any later split that the closes allow for.

    A price history from Yahoo is always adjusted so.
    """
    snapshot = data.snapshots[-1]
    lines, closes = snapshot.lines, data.prices.on(snapshot.day, snapshot.lines.key)
    per_share = lines.stated_fmc / lines.shares
    implied = data.prices.implied(snapshot.day, lines.key, per_share)
    own = lines.price if implied is None else np.where(np.isnan(per_share), lines.price, implied)
    is_adjusted = splits.are_splits(own / closes) & ~np.isin(
        lines.key, data.actions.only(*SPLITS).key
    )
    if not is_adjusted.any():
        return data
    said = f"These closes are adjusted for a split after {snapshot.day}, so the counts are too"
    notices.note(said, lines.ticker[is_adjusted])
    shares = lines.shares * np.where(is_adjusted, splits.likeliest_ratio(own / closes), 1)
    lines = replace(lines, shares=shares, price=np.where(is_adjusted, closes, lines.price))
    return replace(data, snapshots=[replace(snapshot, lines=lines)])


def with_splits(
    data: MarketData, wider: WiderMarket, notices: Notices, *, by_size: bool
) -> MarketData:
    """Return the data with the splits that the screeners show, unless its actions have them.

    If the index weights `by_size`, its fund's counts show one before or after all the screeners.
    """
    snapshot, days = data.snapshots[-1], wider.days("outstanding")
    lines, keys = snapshot.lines, packed(snapshot.lines.key)
    seen = {
        day: [wider.values(each, day, keys) for each in ("price", "outstanding")] for day in days
    }
    # If the fund's counts have no common scale, they show a split but never its ratio.
    pairs, is_rough = list(itertools.pairwise(days)), False
    if by_size and days and snapshot.day not in days:
        nearest = min(days, key=lambda day: abs(day - snapshot.day))
        ratios = seen[nearest][1] / lines.shares
        if math.isnan(scale := common_scale(ratios)):
            scale, is_rough = float(np.nanmedian(np.append(ratios, 1))), True
        seen[snapshot.day] = [lines.price, lines.shares * scale]
        pairs.append((min(nearest, snapshot.day), max(nearest, snapshot.day)))
    for then, now in pairs:
        falls, rises = seen[then][0] / seen[now][0], seen[now][1] / seen[then][1]
        has_fund = then not in days or now not in days
        is_sure = (
            splits.are_splits(rises) & _is_nearer(falls, rises) & (not (has_fund and is_rough))
        )
        # A capped member's count in the fund shows that there was a split, but not its ratio.
        far = splits.FAR if now - then <= splits.FEW_DAYS else splits.FAR_OVER_TIME
        is_likely = (np.abs(np.log(falls)) > np.log(far)) & _is_nearer(rises, falls) & has_fund
        is_known = _growth(data.actions.only(*SPLITS), lines, then, now) != 1
        for row in np.flatnonzero((is_sure | is_likely) & ~is_known).tolist():
            ratio = float(splits.likeliest_ratio(rises if is_sure[row] else falls)[row])
            if day := _day_of_split(data, row, ratio, then, now, seen[now][0][row]):
                split = Action(day, lines.ticker[row], "split", ratio, basis=Basis.INFERRED)
                data = replace(data, actions=Actions.joined([data.actions, Actions.of([split])]))
                _say(split, then, is_sure[row], is_past=day <= snapshot.day, notices=notices)
    return data


def _say(split: Action, since: date, is_sure: bool, *, is_past: bool, notices: Notices) -> None:
    said = [f"{split.ticker} ({splits.describe(split.value)} between {since} and {split.date})"]
    if not is_sure:
        opening = "These seem to have split, at a ratio that only their prices show"
        notices.warn("share-count", opening, said, remedy="Give the split in --actions.")
    else:
        (notices.record if is_past else notices.note)("The files show these splits", said)


def _day_of_split(
    data: MarketData, row: int, ratio: float, then: date, now: date, later_price: float
) -> date | None:
    """Return the first day known to be after a split, or None if the closes are adjusted for it."""
    snapshot, prices = data.snapshots[-1], data.prices
    closes = prices.closes[:-1, prices.columns(snapshot.lines.key[[row]])[0]]
    known = (
        (closes > 0) & (prices.ordinals >= then.toordinal()) & (prices.ordinals <= now.toordinal())
    )
    if known.sum() > 1:
        jumps = _is_nearer(closes[known][:-1] / closes[known][1:], np.array(ratio))
        return date.fromordinal(prices.ordinals[known][1:][jumps][0]) if jumps.any() else None
    is_before_it = _is_nearer(snapshot.lines.price[row] / later_price, np.array(ratio))
    return snapshot.day if then < snapshot.day < now and not is_before_it else now


def _growth(actions: Actions, lines: Lines, since: date, until: date) -> Floats:
    """Return how many shares of `until` each line's share of `since` is, by these splits."""
    factors = np.ones(len(lines))
    for each in actions:
        way = (since < each.date <= until) - (until < each.date <= since)
        factors[lines.key == each.key] *= each.value**way
    return factors


def in_the_funds_shares(wider: WiderMarket, data: MarketData) -> WiderMarket:
    """Return the files with the members' prices and counts in the shares of the fund's file."""
    snapshot, actions = data.snapshots[-1], data.actions.only(*SPLITS)
    lines, keys = snapshot.lines, packed(snapshot.lines.key)

    def factors(day: date) -> Floats:
        adjusted = wider.values("price", day, keys) / data.prices.on(day, lines.key)
        adjusted = np.where(splits.are_splits(adjusted), splits.likeliest_ratio(adjusted), 1)
        return _growth(actions, lines, day, snapshot.day) * adjusted

    return wider.split(keys, factors)
