"""Work out a run's levels, divisor and event log.

A "night" is the time between one close and the next open, when the holdings and the divisor change.
The changes of all nights are valued together, as arrays.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.arrays import Floats, Ints, Mask
from capctl.errors import InfeasibleError, InputError
from capctl.index.event_log import event_log
from capctl.index.result import tidy
from capctl.index.run import Run
from capctl.market.actions import INDEX_CHANGES
from capctl.market.closes import row_blocks
from capctl.market.dated import Dated, pair, unpair
from capctl.market.moments import CLOSE, PER_DAY, PHASES, close_of
from capctl.words import listing

# The phases in which a change is a trade. A split or a spin-off is not one.
_TRADES = [PHASES.index(name) for name in (*INDEX_CHANGES, "overtaken", "reweighting", "close")]
# A relative change below this is only the rounding of floating-point arithmetic.
_ROUNDING = 1e-14
# If a night leaves less than this part of the index's value, only rounding is left.
_EMPTY = 1e-9


@dataclass(frozen=True)
class Steps:
    """Every change to a holding in order of time, with its value before and after."""

    security: Ints
    moment: Ints
    # The position in the run of the last close before the change, at which it is valued.
    night: Ints
    before: Floats
    after: Floats


def turnovers(groups: Ints, before: Floats, after: Floats, old: Floats, new: Floats) -> Floats:
    """Return each group of changes' one-way turnover. It takes the index from `old` to `new`."""
    with np.errstate(all="ignore"):
        moved = np.bincount(groups, np.abs(after / new[groups] - before / old[groups]), len(old))
        rest = (old - np.bincount(groups, before, len(old))) * np.abs(1 / new - 1 / old)
    turnover = np.nan_to_num(moved + rest, nan=1.0, posinf=1.0) / 2
    return np.where(turnover > _ROUNDING, turnover, 0.0)


class IndexHistory:
    """An index's levels, events and turnover over the sessions of a run."""

    def __init__(self, run: Run, base_level: float, withholding: float) -> None:
        self.run, self.base_level, self.withholding = run, base_level, withholding
        self.index, plan, timeline = run.index, run.plan, run.timeline
        self.sessions = self.index.calendar.between(plan.start, plan.end)
        self._ordinals = np.array([day.toordinal() for day in self.sessions])
        self._closings = self._ordinals * PER_DAY + CLOSE
        self._span = close_of(plan.start), close_of(self.index.calendar.shift(plan.end, 1))
        self._factors = Dated(np.full(len(timeline), np.nan))
        moments, securities, factors = zip(*run.position.log, strict=True)
        logged = np.concatenate(securities), np.repeat(moments, list(map(len, securities)))
        self._factors.state(*logged, np.concatenate(factors))
        # Every security that is a member at some time.
        self.securities: Ints = np.unique(logged[0])
        pairs = self._changes(pair(*logged))
        self._closes = timeline.daily(plan.start, plan.end)
        self._held = self._index_shares(pairs)
        self._values = self._value()
        self._steps, losses = self._value_steps(pairs)
        nights = len(self.sessions)
        # The index's value before and after each night's changes, which the divisor makes up for.
        self._starts = self._values - np.bincount(self._steps.night, losses, nights)
        gains = np.bincount(self._steps.night, self._steps.after - self._steps.before, nights)
        ends = self._starts + gains
        empty = np.flatnonzero(np.minimum(self._starts, ends) <= _EMPTY * self._values)
        if len(empty):
            raise InfeasibleError(
                f"{self.index.id} has nothing left in it after {self.sessions[empty[0]]}."
            )
        self._divisors = self._values[0] * np.cumprod(np.append(1.0, ends / self._starts))[:-1]

    def weight(self, security: int, session: int) -> float:
        """Return a security's weight at the close of a session, by its place in the run."""
        shares = self._shares(np.array([security]), int(self._closings[session]))[0]
        return float(shares * self._closes[security, session] / self._values[session])

    def _shares(self, securities: Ints, moments: Ints | int) -> Floats:
        """Return each security's index shares at its moment, which are 0 if it is not held."""
        factors = self._factors.at(securities, moments)
        return np.where(factors > 0, factors * self.run.position.basis(securities, moments), 0.0)

    def _changes(self, logged: Ints) -> Ints:
        """Return the pairs of a member and a moment at which it has an action or a new holding."""
        timeline, (after, through) = self.run.timeline, self._span
        actions = timeline.changes.between(after, through)
        every = [
            logged,
            pair(actions.security, actions.moment),
            timeline.moves(after, through, "shares", "iwf"),
        ]
        pairs = np.sort(np.concatenate(every))
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        pairs = pairs[np.isin(unpair(pairs)[0], self.securities)]
        securities, moments = unpair(pairs)
        outside = np.isnan(self._factors.at(securities, moments - 1)) & np.isnan(
            self._factors.at(securities, moments)
        )
        changes: Ints = pairs[(moments > after) & (moments <= through) & ~outside]
        return changes

    def _index_shares(self, pairs: Ints) -> Dated:
        """Return the index shares through time, by each security's place in `securities`."""
        securities, moments = unpair(pairs)
        shares = Dated(self._shares(self.securities, self._span[0]))
        shares.state(
            self.securities.searchsorted(securities), moments, self._shares(securities, moments)
        )
        return shares

    def _worth(self, rows: slice = slice(None), sessions: slice = slice(None)) -> Floats:
        """Return the market value of each holding at each close."""
        held = self._held.daily(self._closings[sessions], rows)
        worth = self._closes[self.securities[rows], sessions]
        worth *= held
        worth[held == 0] = 0.0
        return worth

    def _value(self) -> Floats:
        """Return the index's market value at each close."""
        values = np.zeros(len(self.sessions))
        for block in row_blocks(len(self.securities), len(self.sessions)):
            worth = self._worth(block)
            # Carrying the total into the block makes the rounding the same for any size of block.
            worth[0] += values
            values = worth.sum(axis=0)
        for session in np.flatnonzero(np.isnan(values))[:1]:
            unpriced = np.isnan(self._worth()[:, session])
            self._refuse_unpriced(self.securities[unpriced], session)
        return values

    def _refuse_unpriced(self, securities: Ints, session: int) -> None:
        timeline, day = self.run.timeline, self.sessions[session]
        for entry in filter(None, map(timeline.closes.entries.get, securities.tolist())):
            raise entry.error(
                "an addition needs a price: a `price` column here, or a close in --prices."
            )
        names = listing(timeline.facts.ticker.at(securities, close_of(day)))
        raise InputError(f"There is no close of {day}, or no share count, for {names}.")

    def _value_steps(self, pairs: Ints) -> tuple[Steps, Floats]:
        """Return the valued changes, and the loss that each brings to the level.

        Only a deletion at a stated price has a loss, which is the last close less that price.
        """
        timeline, (securities, moments) = self.run.timeline, unpair(pairs)
        night = self._closings.searchsorted(moments) - 1
        old = self._closes[securities, night]
        new = old.copy()
        # An adjustment changes the price for its own step, and for the later steps of that night.
        for each in timeline.closes.between(*self._span):
            security, at = each.action.security, each.action.moment
            morning = np.append(self._closings, self._span[1])[self._closings.searchsorted(at)]
            first, later, end = pairs.searchsorted(
                pair(security, np.array([at - 1, at, morning])), "right"
            )
            if (new[first:end] > 0).any() and (each.apply(new[first:end]) <= 0).any():
                raise each.leaves_nothing(new[first])
            new[first:end], old[later:end] = each.apply(new[first:end]), each.apply(old[later:end])
        held, then = self._shares(securities, moments - 1), self._shares(securities, moments)
        deletions = timeline.actions.between(*self._span).only("delete")
        deletions = deletions.take(~np.isnan(deletions.price))
        leaving = np.flatnonzero(
            np.isin(pairs, exits := pair(deletions.security, deletions.moment))
        )
        stated = dict(zip(exits.tolist(), deletions.price.tolist(), strict=True))
        prices, losses = [stated[each] for each in pairs[leaving].tolist()], np.zeros(len(pairs))
        losses[leaving] = (old[leaving] - prices) * held[leaving]
        old[leaving] = prices
        before, after = np.where(held == 0, 0.0, held * old), np.where(then == 0, 0.0, then * new)
        for row in np.flatnonzero(np.isnan(after))[:1]:
            self._refuse_unpriced(securities[[row]], night[row])
        after = np.where(np.abs(after - before) <= _ROUNDING * before, before, after)
        ranks = np.argsort(np.argsort(timeline.keys[self.securities]))
        order = np.argsort(pair(moments, ranks[self.securities.searchsorted(securities)]))
        columns = (securities, moments, night, before, after)
        return Steps(*(column[order] for column in columns)), losses[order]  # type: ignore[arg-type]

    @property
    def turnover(self) -> float:
        return float(self.nightly_turnover.sum())

    @cached_property
    def nightly_turnover(self) -> Floats:
        """The one-way turnover after each session's close, with each stock's trades netted."""
        steps, nights = self._steps, len(self.sessions)
        trades: Mask = np.isin(steps.moment % PER_DAY, _TRADES)
        lines, first, groups = np.unique(
            pair(steps.night, steps.security)[trades], return_index=True, return_inverse=True
        )
        before, night = steps.before[trades][first], unpair(lines)[0]
        gains = np.bincount(groups, (steps.after - steps.before)[trades], len(lines))
        new = self._starts + np.bincount(night, gains, nights)
        return turnovers(night, before, before + gains, self._starts, new)

    def _reinvested(self, share: float) -> Floats:
        """Return the levels with this part of each ordinary dividend reinvested on its ex-date."""
        levels: Floats = self.base_level * self._values / self._divisors
        return levels * np.cumprod(1 + share * self._dividends / self._values)

    @cached_property
    def _dividends(self) -> Floats:
        """The ordinary dividends that the index's shares earn in each session."""
        paid = self.run.timeline.dividends.between(self._closings[0], self._closings[-1])
        ours = np.isin(paid.security, self.securities)
        sessions = self._closings.searchsorted(paid.moment[ours])
        rows = self.securities.searchsorted(paid.security[ours])
        held = self._held.at(rows, self._closings[sessions])
        return np.bincount(sessions, held * paid.value[ours], len(self.sessions)).astype(float)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """A row per session. Its divisor is the one at the close, before that night's changes."""
        numbers = {
            "level": self._reinvested(0),
            "divisor": self._divisors / self.base_level,
            "total_return": self._reinvested(1),
            "net_return": self._reinvested(1 - self.withholding),
        }
        dates = [day.isoformat() for day in self.sessions]
        return pd.DataFrame({"date": dates} | {name: tidy(each) for name, each in numbers.items()})

    @cached_property
    def events(self) -> pd.DataFrame:
        """A row per event, with its turnover and the divisor before and after it."""
        steps = self._steps
        groups, first, texts = event_log(
            self.run, steps.security, steps.moment, steps.after != steps.before
        )
        named = groups >= 0
        groups, before, after = groups[named], steps.before[named], steps.after[named]
        night, gains = steps.night[first], np.bincount(groups, after - before, len(first))
        # Each night's running total starts afresh, so that no rounding carries over.
        new = self._starts[night] + pd.Series(gains).groupby(night).cumsum().to_numpy()
        old = np.where(
            np.diff(night, prepend=-1) > 0, self._starts[night], np.append(0.0, new[:-1])
        )
        is_trade = np.isin(steps.moment[first] % PER_DAY, _TRADES)
        traded = np.where(is_trade, turnovers(groups, before, after, old, new), 0.0)
        scale = self._divisors[night] / self._starts[night] / self.base_level
        numbers = {"turnover": traded, "old_divisor": old * scale, "new_divisor": new * scale}
        days = self.levels.date.to_numpy(dtype=object)[night]
        table = pd.DataFrame({"date": days} | texts, dtype="str")
        return table.assign(**{name: tidy(values) for name, values in numbers.items()})

    def watched(self) -> dict[str, Floats]:
        """Return the weights that the triggers test, by label.

        Each has two rows with a column per session: the weight and its limit.
        """
        index, series = self.index, dict[str, Floats]()
        months = np.array([index.month_in_force(day) for day in self.sessions])
        for month in dict.fromkeys(months.tolist()):
            span = slice(months.searchsorted(month), months.searchsorted(month, "right"))
            lines = self.run.timeline.described(self.securities, int(self._closings[span][-1]))
            weights = lines.company_weights(self._worth(sessions=span).T)
            secondary = index.secondary(month)
            limits = (*index.method(month).daily_trigger, *(secondary.trigger if secondary else ()))
            readings = {"largest company": (weights.max(axis=1), np.nan)}
            readings |= {limit.label: (limit.measure(weights.T), limit.max) for limit in limits}
            for label, (values, limit) in readings.items():
                both = series.setdefault(label, np.full((2, len(months)), np.nan))
                both[0, span], both[1, span] = values, limit
        return series

    @property
    def held(self) -> Mask:
        """Whether each of `securities` is in the index at each session's close."""
        blocks = row_blocks(len(self.securities), len(self.sessions))
        return np.concatenate([self._held.daily(self._closings, rows) > 0 for rows in blocks])
