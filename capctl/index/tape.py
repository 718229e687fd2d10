"""Closes and dividends for runs of sessions, with an eye on what looks wrong in them."""

from collections import defaultdict
from datetime import date

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.index.market import Market
from capctl.market import splits
from capctl.market.actions import moment
from capctl.market.lines import Lines
from capctl.words import count, listing, percent


class Tape:
    def __init__(self, market: Market, sessions: list[date], start: date) -> None:
        """Sessions before `start` only lead up to it, and need not have closes."""
        self.market, self.sessions, self.start = market, sessions, start
        self.ordinals = np.array([day.toordinal() for day in sessions])
        self.rows = market.prices.rows(sessions)
        self._keys: object = None
        self._columns: Ints = np.zeros(0, np.intp)
        paid = market.actions.dividends.between(sessions[0], sessions[-1])
        self._paid_on = self.ordinals.searchsorted(paid.ordinals)
        self._paid_by, self._paid = paid.keys, paid.amounts
        self._gaps: dict[str, list[date]] = defaultdict(list)
        self._jumps: list[str] = []

    def _raw(self, lines: Lines, span: slice) -> Floats:
        if lines.key is not self._keys:
            self._keys, self._columns = lines.key, self.market.prices.columns(lines.key)
        return self.market.prices.closes[self.rows[span]][:, self._columns]

    def closes(self, lines: Lines, span: slice) -> Floats:
        """A row per session. A missing close carries forward from the lines' own prices."""
        closes = self._raw(lines, span)
        if (missing := np.isnan(closes)).any():
            closes = np.vstack([lines.price, closes])
            source = np.where(missing, 0, np.arange(1, len(closes))[:, None])
            closes = np.take_along_axis(closes, np.maximum.accumulate(source), axis=0)
        return closes

    def inspect(self, lines: Lines, span: slice, closes: Floats) -> None:
        """Note the missing closes, and the moves that look like splits."""
        if self.sessions[span.stop - 1] >= self.start:
            for row, column in np.argwhere(np.isnan(self._raw(lines, span))).tolist():
                if (day := self.sessions[span.start + row]) >= self.start:
                    self._gaps[lines.ticker[column]].append(day)
        with np.errstate(all="ignore"):
            factors = np.vstack([lines.price, closes[:-1]]) / closes
        for row, column in np.argwhere((factors > 1.4) | (factors < 1 / 1.4)).tolist():
            factor, day = factors[row, column], self.sessions[span.start + row]
            if not splits.look_like_splits(factor, 0.08 if 0.55 < factor < 1.8 else 0.12):
                continue
            actions = self.market.actions.between(
                moment(self.sessions[span.start + row - 1]), moment(day)
            )
            if not any(
                each.kind == "spinoff" and each.key == lines.key[column] for each in actions
            ):
                self._jumps.append(
                    f"{lines.ticker[column]} moves {percent(1 / factor - 1, 0)} on {day}, "
                    f"like {splits.describe(factor)}"
                )

    def dividends(self, lines: Lines, span: slice) -> Floats:
        """The cash that the lines go ex by on each session."""
        paid = slice(*self._paid_on.searchsorted([span.start, span.stop]))
        held = np.append(lines.index_shares, 0.0)[lines.rows(self._paid_by[paid])]
        cash = np.zeros(span.stop - span.start)
        np.add.at(cash, self._paid_on[paid] - span.start, held * self._paid[paid])
        return cash

    def report(self) -> None:
        prices, start, warn = self.market.prices, self.start, self.market.notices.warn
        absent = [day for day, row in zip(self.sessions, self.rows, strict=True) if row < 0]
        if whole := [day for day in absent if day > start]:
            warn(f"{prices.file} lacks the sessions {listing(whole)}. All prices carry forward.")
        gaps = {
            ticker: sorted(set(days) - set(absent)) for ticker, days in sorted(self._gaps.items())
        }
        shown = [
            f"{t} ({count(len(days), 'session')} from {days[0]})"
            for t, days in gaps.items()
            if days
        ]
        if shown:
            warn(f"{prices.file} is missing closes, which carry forward: {listing(shown, 30)}.")
        if self._jumps:
            warn(
                f"{listing(self._jumps, 30)}. A split must be in --actions, and prices must not "
                "be adjusted for it already."
            )
        inside = prices.ordinals[
            (prices.ordinals > start.toordinal()) & (prices.ordinals < self.ordinals[-1])
        ]
        if len(closed := np.setdiff1d(inside, self.ordinals)):
            days = listing(map(date.fromordinal, closed.tolist()), 4)
            self.market.notices.note(
                f"{prices.file}: skipped {days}, when the exchange was closed."
            )
