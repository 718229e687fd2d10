"""Hold the sizes in the files about the wider market against every other source of them."""

import math
from datetime import date
from functools import partial

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.forecast.quoted_stock import QuotedStock
from capctl.market.actions import SPLITS, Actions
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.quotes import Keys, Quotes, packed
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket, by_nearness
from capctl.notices import Doubt, Notices
from capctl.rulebook.parents import companies_in, likely_parent_size, usual_parent
from capctl.rulebook.share_forecast import forecast_policy
from capctl.words import listing

# With the commonest first.
_UNITS = {1e6: "millions", 1e3: "thousands", 1e9: "billions"}
# No real count goes up or down by this factor, and then back again.
_SLIP = 1.5


def in_dollars(wider: WiderMarket, timeline: Timeline, notices: Notices) -> WiderMarket:
    """Return the files with their sizes in dollars and in shares, and not in millions of them."""
    now = close_of(timeline.data.counted_on)
    lines = timeline.market(now)
    keys, floats = packed(timeline.keys_at(lines.security, now)), lines.shares * lines.iwf
    return wider.mended(partial(_in_dollars, keys=keys, floats=floats, notices=notices))


def _in_dollars(quotes: Quotes, keys: Keys, floats: Floats, notices: Notices) -> Quotes:
    if "outstanding" not in quotes.figures:
        return quotes
    limits, counts = forecast_policy().units, quotes.figures["outstanding"][-1]
    volumes, prices = (quotes.figures.get(name, [np.nan])[-1] for name in ("volume", "price"))
    # Each of these is NaN if the file does not tell it, and then it passes every test.
    over_floats = _middle(quotes.values("outstanding", -1, keys) / floats)
    turnover = _middle(volumes / counts)
    caps = (prices * counts)[prices * counts > 0]
    largest = float(caps.max()) if len(caps) >= limits.fewest else math.nan

    def is_too_small(unit: float) -> bool:
        return (
            over_floats * unit < limits.over_floats
            or turnover / unit > limits.turnover[1]
            or (quotes.from_caps and largest * unit < limits.largest[0])
        )

    def is_too_large(unit: float) -> bool:
        return turnover / unit < limits.turnover[0] or largest * unit > limits.largest[1]

    if not is_too_small(1):
        return quotes
    fitting = [unit for unit in _UNITS if not (is_too_small(unit) or is_too_large(unit))]
    what = "market caps" if quotes.from_caps else "share counts"
    said = f"has {what} that are far too small"
    if fitting:
        said += f", so they are taken to be in {_UNITS[fitting[0]]}"
    if len(fitting) == 1:
        notices.note(f"{said}.", file=quotes.file)
    else:
        remedy = "Put their unit in the column's header, as in Market Cap (m)."
        notices.warn("size-unit", f"{said}.", file=quotes.file, remedy=remedy)
    return quotes.with_figure("outstanding", quotes.figures["outstanding"] * next(iter(fitting), 1))


def _middle(values: Floats) -> float:
    """Return the median of the values above zero, or NaN if they are too few to tell anything."""
    known = values[values > 0]
    return float(np.median(known)) if len(known) >= forecast_policy().units.fewest else math.nan


def steady_counts(wider: WiderMarket, day: date, keys: Keys) -> Floats:
    """Return a day's shares outstanding, but not one that is far from the days on both sides."""
    counts, days = wider.values("outstanding", day, keys), wider.days("outstanding")
    if not 0 < (at := days.index(day)) < len(days) - 1:
        return counts
    before, after = (wider.values("outstanding", days[at + side], keys) for side in (-1, 1))
    is_above = counts > _SLIP * np.maximum(before, after)
    is_below = counts * _SLIP < np.minimum(before, after)
    return np.where(is_above | is_below, np.minimum(before, after), counts)


def nearest_counts(wider: WiderMarket, lines: Lines, day: date, notices: Notices) -> Floats:
    """Return each line's shares outstanding by the nearest file that has them, or NaN."""
    counts, keys = np.full(len(lines), np.nan), packed(lines.key)
    for each in by_nearness(wider.days("outstanding"), day):
        if not np.isnan(counts).any():
            break
        found = steady_counts(wider, each, keys)
        if (np.isnan(counts) & (found > 0)).any():
            notices.account.use(wider.names("outstanding", [each]))
        counts = np.where(np.isnan(counts), found, counts)
    return counts


def trusted_count(stock: QuotedStock, ticker: str, price: float, notices: Notices) -> float:
    """Return a stock's shares outstanding, or NaN, and warn if the files leave them in doubt."""
    count, causes = stock.trusted(stock.quotes("outstanding"), price)
    if count:
        notices.account.use([count.quotes.file])
    if causes:
        notices.doubt([doubt_of_size(ticker, "; ".join(causes))])
    return count.value if count else math.nan


def doubt_of_size(ticker: str, cause: str) -> Doubt:
    remedy = "Correct or remove the file that is wrong, or give a split in --actions."
    opening = "These stocks' sizes are in doubt"
    return Doubt("share-count", opening, ticker, ticker, remedy, cause=cause)


def recent_splits(timeline: Timeline, day: date) -> Actions:
    """Return the splits that a screener of this day may have in its prices, and not its counts."""
    since = timeline.calendar.shift(day, -1 - forecast_policy().files.split_lag)
    return timeline.actions.between(close_of(since), close_of(day)).only(*SPLITS)


def outstanding_on(
    timeline: Timeline, wider: WiderMarket, members: Ints, day: date, notices: Notices
) -> Floats:
    """Return the members' shares outstanding by one day's files, or NaN where they are in doubt."""
    own = packed(timeline.keys_at(members, close_of(day)))
    newest = packed(timeline.keys_at(members, close_of(timeline.data.counted_on)))
    # A file may have a new ticker early.
    keys = np.where(np.isnan(wider.values("outstanding", day, own)), newest, own)
    counts, files = wider.values("outstanding", day, keys), wider.names("outstanding", [day])
    if (disputed := wider.disputed("outstanding", day, keys)).any():
        notices.note(
            f"{listing(files)} are of one day, and disagree on these counts, which are not used",
            timeline.facts.ticker.at(members[disputed], close_of(day)),
        )
    counts[disputed | np.isin(members, recent_splits(timeline, day).security)] = np.nan
    if all(each.quotes.from_caps for each in wider.files("outstanding", day)):
        caps = counts * wider.values("price", day, keys)
        return _at_their_own_closes(timeline, members, day, counts, caps, listing(files), notices)
    return counts


def _at_their_own_closes(
    timeline: Timeline,
    members: Ints,
    day: date,
    counts: Floats,
    caps: Floats,
    file: str,
    notices: Notices,
) -> Floats:
    """Return the counts behind some market caps, which may be older than the prices beside them.

    At the right closes, many counts are in one proportion to the index's. A day's moves blur that.
    """
    test, before = forecast_policy().stale_caps, timeline.calendar.shift(day, -1)
    held = timeline.facts.shares(members, close_of(day))
    sharpness = _sharpness(counts / held)
    for earlier in (timeline.calendar.shift(day, -1 - back) for back in range(test.sessions)):
        if timeline.has_closes(earlier):
            others = caps / timeline.lines(close_of(day), earlier, members).price
            if _sharpness(others / held) > test.times_sharper * sharpness:
                notices.note(
                    f"has the market caps of {earlier} beside later prices, so its share counts "
                    "are worked out at that day's closes.",
                    file=file,
                )
                return others
    is_measured = likely_parent_size(len(members)) == companies_in([usual_parent()])
    if is_measured and sharpness < test.least and not timeline.has_closes(before):
        notices.warn(
            "market-file",
            "has market caps that fit the index's share counts badly, so they may be older than "
            "its prices, and a day's moves may pass for share updates.",
            file=file,
            remedy="Give the closes of the session before it, or another day's file.",
        )
    return counts


def _sharpness(ratios: Floats) -> float:
    """Return the largest part of the ratios that lie within one narrow band."""
    logs = np.sort(np.log(ratios[ratios > 0]))
    if len(logs) < forecast_policy().scale.least_stocks:
        return math.nan
    in_band = logs.searchsorted(logs + forecast_policy().stale_caps.band) - np.arange(len(logs))
    return float(in_band.max() / len(logs))


def warn_of_floats_too_large(timeline: Timeline, wider: WiderMarket, notices: Notices) -> None:
    """Warn of a snapshot's line that has far more shares afloat than its company has in all.

    A fund's file is left alone: its counts agree with its values, so the screener is at fault.
    """
    snapshot, policy = timeline.snapshots[-1], forecast_policy()
    days = [
        day
        for day in wider.days("outstanding")
        if abs((day - snapshot.day).days) <= policy.files.latest
    ]
    if snapshot.is_fund or snapshot.has_own_scale or not days:
        return
    lines, ratios = snapshot.lines, []
    for day in days:
        at = close_of(day)
        counts = wider.values("outstanding", day, packed(timeline.keys_at(lines.security, at)))
        ratios.append(timeline.float_shares(lines.security, at) / counts)
    least = np.fmin.reduce(ratios)
    opening = (
        f"{snapshot.file} has more shares afloat than "
        f"{listing(wider.names('outstanding', days), 3)} has outstanding for"
    )
    remedy = "Correct the one that is wrong, or give a split in --actions."
    for row in np.flatnonzero(least > policy.units.float_glitch):
        ticker, cause = lines.ticker[row], f"{least[row]:.3g} times as many"
        doubt = Doubt("share-count", opening, ticker, ticker, remedy, cause=cause)
        notices.doubt([doubt._replace(about=(lines.key[row],))])
