"""Put a fund's share counts on the scale of the companies' own."""

import math
from dataclasses import replace

import numpy as np

from capctl.errors import InputError
from capctl.forecast.estimates import common_scale
from capctl.market.actions import Action, Actions
from capctl.market.data import MarketData
from capctl.market.lines import Snapshot
from capctl.market.moments import close_of
from capctl.market.prices import Prices
from capctl.market.quotes import packed
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket
from capctl.notices import Notices
from capctl.words import money, suggestion

# The nearest day's file may be a glitch, or of a few stocks alone.
_DAYS_TRIED = 5
# A snapshot whose counts are this many times too small is a fund's, though it does not say so.
_LEAST_FACTOR = 2


def stated_scale(ticker: str, fmc: float, prices: Prices, snapshot: Snapshot) -> float:
    """Return the factor that gives one line of a snapshot its true FMC, as --scale states it."""
    lines = snapshot.lines
    if (row := lines.row_of.get(key_of(ticker))) is None:
        hint = suggestion(ticker, lines.ticker)
        raise InputError(f"--scale {ticker}: {snapshot.file} does not hold it.{hint}")
    held = lines.fmc[row]
    # Beside counts and closes, a stated size may be only a weight.
    if np.isnan(held) or (prices and np.isnan(lines.price[row]) and lines.shares[row] > 0):
        day = prices.last_day_by(snapshot.day)
        at = prices.ordinals.searchsorted(day.toordinal()) if day else -1
        close = prices.closes[at, prices.column_of.get(key_of(ticker), -1)]
        held = close * lines.shares[row] * lines.iwf[row]
    if not held > 0:
        raise InputError(f"--scale {ticker}: it has no price in {snapshot.file}. Name another.")
    if snapshot.is_fund and fmc < held * 0.999:
        raise InputError(
            f"--scale {ticker}={money(fmc)} is less than the {money(held)} of it in "
            f"{snapshot.file} alone. Check the unit."
        )
    return float(fmc / held)


def scaled(snapshot: Snapshot, factor: float) -> Snapshot:
    lines = snapshot.lines
    lines = replace(lines, shares=lines.shares * factor, stated_fmc=lines.stated_fmc * factor)
    return replace(snapshot, lines=lines, scaled=True)


def on_market_scale(
    timeline: Timeline, wider: WiderMarket, given: Actions, notices: Notices
) -> MarketData:
    """Return the data with the companies' own counts, if the wider market shows the scale."""
    data = timeline.data
    days = sorted(wider.days("outstanding"), key=lambda day: abs(day - data.counted_on))
    for day in days[:_DAYS_TRIED]:
        lines = timeline.market(close_of(day))
        keys = packed(timeline.keys_at(lines.security, close_of(day)))
        counts = lines.shares
        if day == data.counted_on and np.isnan(counts).all():
            # A snapshot of sizes alone implies counts, at the closes of its own day.
            counts = lines.stated_fmc / wider.values("price", day, keys)
        factor = common_scale(wider.values("outstanding", day, keys) / counts)
        if not math.isnan(factor):
            break
    else:
        return data
    notices.account.use(wider.names("outstanding", [day]))
    if factor < _LEAST_FACTOR and not data.snapshots[-1].has_own_scale:
        return data
    notices.record(
        f"By the shares outstanding of {day}, {data.snapshots[-1].file} holds 1 in "
        f"{factor:,.5g} of each company's float. Its counts are multiplied by that."
    )
    actions = data.actions
    values = np.where(actions.are("add", "shares"), actions.value * factor, actions.value)
    for action in given.only("add", "shares"):
        if _is_companys_own(action, wider, factor):
            values[(actions.moment == action.moment) & (actions.key == action.key)] = action.value
    snapshots = [scaled(each, factor) for each in data.snapshots]
    return replace(data, snapshots=snapshots, actions=replace(actions, value=values))


def _is_companys_own(action: Action, wider: WiderMarket, factor: float) -> bool:
    """Whether a count that the user gives is nearer to the company's own than to the fund's."""
    if action.scale_date:
        return False
    outstanding = wider.nearest("outstanding", action.key, action.date)
    return outstanding is None or action.value > outstanding.value / math.sqrt(factor)
