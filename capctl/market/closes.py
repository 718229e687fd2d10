"""Each security's closes, and the actions that change what one of its shares is worth."""

import bisect
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from capctl.arrays import Floats, Ints, Mask
from capctl.errors import InputError
from capctl.market.actions import ADJUSTMENTS, SPLITS, Action
from capctl.market.basis import Basis
from capctl.market.dated import Dated
from capctl.market.moments import CLOSE, END, PER_DAY
from capctl.market.prices import Prices
from capctl.market.securities import Securities
from capctl.market.tickers import key_of
from capctl.rulebook.schedule import Calendar

# Half a megabyte of closes fits the processor's cache, and needs no fresh memory from the system.
_BLOCK_CELLS = 65_536


@dataclass(frozen=True)
class Adjustment:
    """What an action does to a share.

    Its price is divided by `dilution` and then falls by `cash`. It becomes `shares` shares.
    """

    action: Action
    dilution: float = 1.0
    cash: float = 0.0
    shares: float = 1.0

    @property
    def child(self) -> int | None:
        """The new security that it spins off, which starts at a price of zero."""
        return self.action.child_security if self.action.child_is_new else None

    def leaves_nothing(self, price: float) -> InputError:
        """Return the error for an action that would take this price to zero or below."""
        return self.action.error(f"it {self.action.effect}, which leaves nothing of {price:g}.")

    def apply(self, price: Floats) -> Floats:
        return np.where(price > 0, price / self.dilution - self.cash, price)


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    """Yield slices that cut a matrix's rows into blocks, which are quicker to work on."""
    step = max(1, _BLOCK_CELLS // max(1, columns))
    for start in range(0, rows, step):
        yield slice(start, start + step)


def carried_forward(closes: Floats) -> Floats:
    """Fill each row's gaps with the close before, in place, and return the matrix."""
    gaps = np.isnan(closes)
    gap_follows = gaps[:, 1:] > gaps[:, :-1]
    for cell in np.flatnonzero(gap_follows).tolist():
        row, start = divmod(cell, gap_follows.shape[1])
        rest = gaps[row, start + 1 :]
        closes[row, start + 1 : start + 1 + (rest.argmin() or len(rest))] = closes[row, start]
    return closes


class Closes:
    """The closes as a `matrix`, with a row per security and a column for each of `days`.

    Where the price file has no close, a snapshot's price of that day is used.
    """

    def __init__(self, securities: Securities, prices: Prices, calendar: Calendar) -> None:
        self.prices, self._securities = prices, securities
        sessions = np.isin(prices.ordinals, np.asarray(calendar.ordinals))
        own = [calendar.on_or_before(each.day).toordinal() for each in securities.snapshots]
        self.days: Ints = np.union1d(prices.ordinals[sessions], own).astype(np.intp)
        # By security: the action that adds it.
        self.entries = {each.security: each for each in securities.events if each.kind == "add"}
        self.matrix = self._by_security(prices.closes)
        # By each snapshot's day: its file, and the price file's own closes of that day.
        self.filed: dict[int, tuple[str, Floats]] = {}
        for day, snapshot in zip(own, securities.snapshots, strict=True):
            column, lines = self.matrix[:, self.days.searchsorted(day)], snapshot.lines
            self.filed.setdefault(day, (snapshot.file, column.copy()))
            column[lines.security] = np.where(
                np.isnan(column[lines.security]), lines.price, column[lines.security]
            )
        self.adjustments: list[Adjustment] = []
        self._moments: list[int] = []
        actions = list(securities.actions.only(*ADJUSTMENTS))
        for action in actions:
            if action.child_is_new:
                # A spin-off's closes before its ex-date are of when-issued trading.
                first = self.days.searchsorted(action.date.toordinal())
                self.matrix[action.child_security, :first] = np.nan
        for action in actions:
            self.adjustments.append(self._adjustment(action))
            self._moments.append(action.moment)
        self.spinoffs = {each.child: each for each in self.adjustments if each.child is not None}
        # The shares that one original share has become. `shares` assumes that rights are taken up,
        # and `units` that the holder puts in no new money.
        self.shares, self.units = self._compounded("shares"), self._compounded("dilution")

    def _by_security(self, values: Floats) -> Floats:
        """Turn a matrix of days by tickers into one of securities by days."""
        prices, securities = self.prices, self._securities
        rows = prices.ordinals.searchsorted(self.days)
        rows = np.where(np.append(prices.ordinals, 0)[rows] == self.days, rows, -1)
        by_ticker = (values if np.array_equal(rows, np.arange(len(values) - 1)) else values[rows]).T
        by_ticker = by_ticker[:, : len(rows)]
        matrix = np.ascontiguousarray(by_ticker[prices.columns(securities.first_key)])
        taken = {key_of(each.new_ticker) for each in securities.events}
        keys = sorted(key for key in {*securities.former, *taken} if key)
        matrix[[each.security for key in keys for each in securities.tenures(key)]] = np.nan
        # A ticker that changed hands gives each security the closes of its own span of days.
        spans = [span for key in keys for span in self._spans(key, by_ticker)]
        for _, security, key, span in sorted(spans, key=lambda span: span[:3]):
            own, closes = matrix[security, span], by_ticker[prices.column_of.get(key, -1), span]
            own[:] = np.where(np.isnan(own), closes, own)
        for new, old in securities.successors.items():
            matrix[new] = np.where(np.isnan(matrix[new]), matrix[old], matrix[new])
        return matrix

    def _spans(self, key: str, by_ticker: Floats) -> Iterator[tuple[int, int, str, slice]]:
        """Yield a rank, a security, the key and a span of days for each holder of a ticker.

        If two tickers give one security a close on the same day, the lower rank wins.
        """
        tenures, start = self._securities.tenures(key), 0
        closes = by_ticker[self.prices.column_of.get(key, -1)]
        for number, (until, security) in enumerate(tenures):
            end = int(self.days.searchsorted(until))
            if number and (entry := self.entries.get(security)):
                # Closes before the last gap are the previous holder's, and must not price this one.
                eve = int(self.days.searchsorted(entry.date.toordinal()))
                gaps = np.flatnonzero(np.isnan(closes[start:eve]))
                start += int(gaps[-1]) if len(gaps) else 0
                start = start if math.isnan(entry.price) else max(start, eve)
            yield until, security, key, slice(start, end)
            start = end
        yield END + 1, tenures[-1].security, key, slice(start, None)

    def _adjustment(self, action: Action) -> Adjustment:
        if action.kind in SPLITS:
            return Adjustment(action, action.value, shares=action.value)
        if action.kind == "special_dividend":
            return Adjustment(action, cash=action.value)
        if action.kind == "spinoff":
            if action.child_is_new:
                return Adjustment(action)
            worth = self.before(action.child_security, action.moment) * action.value
            return Adjustment(action, cash=0.0 if math.isnan(worth) else worth)
        close = self.before(action.security, action.moment)
        if action.price >= close:
            return Adjustment(action)
        # The money that comes in makes the company this much larger.
        growth = 1 + action.value * action.price / close if close > 0 else 1.0
        return Adjustment(action, (1 + action.value) / growth, shares=1 + action.value)

    def _compounded(self, factor: str) -> Dated:
        """Return each security's running product of one field of its adjustments."""
        running: dict[int, float] = {}
        values = []
        for each in self.adjustments:
            security = each.action.security
            running[security] = running.get(security, 1.0) * getattr(each, factor)
            values.append(running[security])
        dated = Dated(np.ones(len(self.matrix)))
        securities = np.array([each.action.security for each in self.adjustments], dtype=np.intp)
        dated.state(securities, np.array(self._moments, dtype=np.intp), values)
        return dated

    def between(self, after: int, through: int) -> list[Adjustment]:
        """Return the adjustments after one moment, up to and including another."""
        low, high = (bisect.bisect_right(self._moments, point) for point in (after, through))
        return self.adjustments[low:high]

    def columns(self, days: Sequence[date]) -> Ints:
        """Return each day's column, or -1."""
        wanted = np.array([day.toordinal() for day in days], dtype=np.intp)
        found = self.days.searchsorted(wanted)
        return np.where(np.append(self.days, 0)[found] == wanted, found, -1)

    def cite(self, security: int, day: int) -> str:
        """Return a close as a message gives it, such as "98.69 on 2025-03-14 in prices.csv"."""
        snapshot, closes = self.filed.get(day, ("", None))
        file = snapshot if closes is not None and np.isnan(closes[security]) else self.prices.file
        price = self.matrix[security, self.days.searchsorted(day)]
        return f"{price:g} on {date.fromordinal(day)} in {file}"

    def latest(self, securities: Ints, day: date) -> tuple[Floats, Ints]:
        """Return each security's last close up to `day`, and its day's ordinal, or NaN and 0."""
        end = int(self.days.searchsorted(day.toordinal(), "right"))
        if not end:
            return np.full(len(securities), np.nan), np.zeros(len(securities), np.intp)
        columns = np.full(len(securities), end - 1)
        if len(missing := np.flatnonzero(np.isnan(self.matrix[securities, end - 1]))):
            columns[missing] -= np.isnan(self.matrix[securities[missing], end - 1 :: -1]).argmin(1)
        closes = self.matrix[securities, columns]
        return closes, np.where(np.isnan(closes), 0, self.days[columns])

    def first(self, security: int, start: date, end: date = date.max) -> tuple[float, int]:
        """Return a security's first close in a period, and its day's ordinal, or NaN and 0."""
        low, high = self.days.searchsorted([start.toordinal(), end.toordinal() + 1])
        for column in np.flatnonzero(~np.isnan(self.matrix[security, low:high]))[:1]:
            return float(self.matrix[security, low + column]), int(self.days[low + column])
        return math.nan, 0

    def before(self, security: int, moment: int) -> float:
        """Return a security's last close before a moment, adjusted for the actions in between."""
        one = np.array([security])
        close, day = self.latest(one, date.fromordinal(moment // PER_DAY) - timedelta(1))
        return float(self.adjusted(one, close, day * PER_DAY + CLOSE, moment - 1)[0])

    def adjusted(
        self,
        securities: Ints,
        prices: Floats,
        since: Ints | int,
        moment: int,
        spinoff_value: Callable[[Adjustment], float] = lambda spinoff: 0.0,
    ) -> Floats:
        """Return prices of the moments `since`, adjusted forward or back to `moment`.

        `spinoff_value` gives the amount that a spin-off takes out of its parent's price.
        """
        known = np.where(prices > 0, since, moment)
        ahead = self.between(int(known.min(initial=moment)), moment)
        behind = self.between(moment, int(known.max(initial=moment)))
        prices = prices.copy()
        for each in ahead:
            rows = (securities == each.action.security) & (known < each.action.moment)
            if rows.any():
                after = each.apply(prices[rows]) - (
                    0.0 if each.child is None else spinoff_value(each)
                )
                if after[0] <= 0:
                    raise each.leaves_nothing(prices[rows][0])
                prices[rows] = after
        for each in reversed(behind):
            rows = (securities == each.action.security) & (known >= each.action.moment)
            prices[rows] = (prices[rows] + each.cash) * each.dilution
        return prices

    @cached_property
    def missing(self) -> Mask:
        """Where `matrix` has no close."""
        return np.isnan(self.matrix)

    @cached_property
    def bases(self) -> Floats:
        """The `Basis` of each close in `matrix`."""
        prices = self.prices
        if prices.bases is None:
            return np.broadcast_to(float(Basis.GIVEN), self.matrix.shape)
        known = self._by_security(np.where(np.isnan(prices.closes), np.nan, prices.bases))
        return np.nan_to_num(known, nan=Basis.OBSERVED)

    @cached_property
    def _traded(self) -> Floats:
        assert self.prices.volumes is not None
        return self._by_security(self.prices.volumes * self.prices.closes)

    def median_traded(self, securities: Ints, days: Sequence[date]) -> tuple[Floats, Ints]:
        """Return each security's median daily value traded, and the number of days behind it."""
        columns = self.columns(days)
        traded = self._traded[np.ix_(securities, columns[columns >= 0])]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanmedian(traded, axis=1), (~np.isnan(traded)).sum(axis=1)
