"""Draw what may still change before a rebalance is fixed: prices, and share counts."""

import zlib
from functools import lru_cache

import numpy as np

from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.forecast.estimates import count_error, with_update_error
from capctl.index.result import Rebalance
from capctl.market.lines import Lines
from capctl.market.splits import FAR, look_like_splits
from capctl.market.tickers import key_of
from capctl.notices import Doubt
from capctl.rulebook.share_forecast import forecast_policy
from capctl.words import count

PATHS, SEED = 500, 1
MOST_DAYS, FEWEST_DAYS = 252, 20
# A traded stock closes unchanged on far fewer of its days than this.
_STILL = 0.5


def sessions_left(result: Rebalance) -> int:
    """Return the number of closes still to come up to the reference date."""
    days = result.index.calendar.between(result.price_date, result.stamp.reference_date)
    return max(len(days) - 1, 0)


def price_moves(result: Rebalance, lines: Lines) -> tuple[Floats, int]:
    """Return a factor for each path and line, and the number of past days drawn from.

    A path is a draw of whole days, so stocks move together as they did. Every index draws the same
    days, so their trades can be added path by path.
    """
    if not (sessions := sessions_left(result)):
        return np.ones((PATHS, len(lines))), 0
    returns = _returns(result, lines)
    draws = np.random.default_rng(SEED).random((sessions, PATHS)) * len(returns)
    return np.exp(sum(returns[days] for days in draws.astype(int))), len(returns)


def counts_are_drawn(result: Rebalance) -> bool:
    """Whether the counts are a fund's or a forecast's, whose usual error has been measured."""
    measured = result.market.snapshots[-1].is_fund or result.expected.update_files > 0
    return measured and not result.counts_are_final


def count_moves(result: Rebalance, lines: Lines) -> Floats:
    """Return a factor for each path and line, by which its final share count may differ."""
    if not counts_are_drawn(result):
        return np.ones((PATHS, len(lines)))
    usual = count_error(result.month, result.expected.update_files)
    own = {key: with_update_error(usual, each) for key, each in result.expected.changes.items()}
    for key, source in result.expected.size_sources.items():
        own[key] = forecast_policy().errors.joiner[source]
    keys = [key_of(ticker) for ticker in lines.ticker]
    low, high = np.array([own.get(key, usual) for key in keys]).T
    draws = np.array([_own_errors(key) for key in keys]).T
    # In logarithms, so that no draw takes a count below zero.
    moves: Floats = np.exp(np.abs(draws) * np.where(draws < 0, np.log1p(low), np.log1p(high)))
    return moves


@lru_cache(maxsize=5000)
def _own_errors(key: str) -> Floats:
    """Return a stock's error on each path, scaled so that 80% of them lie between -1 and 1.

    They are the shuffled quantiles of Student's t with two degrees of freedom. That puts 3.0% of
    them beyond 3, which is close to the 3.7% of real forecasts. A normal curve puts none there.
    """
    chances = (_random_for(key).permutation(PATHS) + 0.5) / PATHS
    errors: Floats = 3 / 8 * (2 * chances - 1) / np.sqrt(chances * (1 - chances))
    return errors


def _random_for(key: str) -> np.random.Generator:
    """Return a generator seeded by the ticker, so a stock gets the same draws in every index."""
    return np.random.default_rng([SEED, zlib.crc32(key.encode(errors="replace"))])


def _returns(result: Rebalance, lines: Lines) -> Floats:
    """Return a row of log returns per day, less their means: a past rise foretells nothing."""
    past = result.timeline
    file, returns = past.prices.file, past.returns(lines.security, result.price_date)
    if not past.data.coverage:
        # An unlisted split is no return.
        odd = (np.abs(returns) > np.log(FAR)) & look_like_splits(np.exp(returns), 0.08)
        if (split := odd[-MOST_DAYS:].any(axis=0)).any():
            past.notices.note(
                "The odds leave out the days on which these seem to split", lines.ticker[split]
            )
        returns[odd] = np.nan
    returns = returns[np.isfinite(returns).mean(axis=1) > 0.5][-MOST_DAYS:]
    if len(returns) < FEWEST_DAYS:
        where = f" in {file}" if file else ""
        raise InputError(
            f"--odds needs {FEWEST_DAYS} daily returns up to {result.price_date}, which takes the "
            f"closes of {FEWEST_DAYS + 1} sessions. It found {len(returns)}{where}. Fetch the days "
            "that `capctl archive` lists, or give closes in --prices, or run with --no-odds."
        )
    known = np.isfinite(returns)
    if (thin := known.sum(axis=0) < FEWEST_DAYS).any():
        past.notices.record(
            f"These have fewer than {count(FEWEST_DAYS, 'past return')}, so the odds take them to "
            "move as much as a typical member",
            lines.ticker[thin],
        )
    opening = f"These closes in {file} hardly ever move, so their ranges are far too narrow"
    still = lines.ticker[~thin & ((returns == 0).sum(axis=0) > _STILL * known.sum(axis=0))]
    remedy = "Check that the file has each day's own closes."
    past.notices.doubt(Doubt("still-prices", opening, each, each, remedy) for each in still)
    returns = _filled(returns, lines)
    return np.asarray(returns - returns.mean(axis=0))


def _filled(returns: Floats, lines: Lines) -> Floats:
    """Fill each unknown return with the day's median, plus a typical member's own noise."""
    if (known := np.isfinite(returns)).all():
        return returns
    # Each day's median. Sorting puts the unknown last, and is far faster than np.nanmedian.
    ordered, days, size = np.sort(returns, axis=1), np.arange(len(returns)), known.sum(axis=1)
    usual = (ordered[days, (size - 1) // 2] + ordered[days, size // 2])[:, np.newaxis] / 2
    own_moves = (returns - usual)[:, known.sum(axis=0) > 1]
    spread = np.median(np.nanstd(own_moves, axis=0))
    noise = np.zeros(returns.shape)
    for column in np.flatnonzero(~known.all(axis=0)):
        noise[:, column] = _random_for(key_of(lines.ticker[column])).normal(0, spread, len(returns))
    return np.where(known, returns, usual + noise)


def likely_range(paths: Floats, tail: float = 0.1) -> tuple[Floats, Floats]:
    """Return the range of each column that leaves out a `tail` at each end."""
    # A full sort is several times faster than the partitions that np.percentile makes.
    ordered = np.sort(np.ascontiguousarray(paths.T), axis=1)

    def at(part: float) -> Floats:
        place, between = divmod((len(paths) - 1) * part, 1)
        below, above = ordered[:, int(place)], ordered[:, min(int(place) + 1, len(paths) - 1)]
        return np.asarray(below + (above - below) * between)

    return at(tail), at(1 - tail)
