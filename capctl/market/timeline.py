"""The whole market through time. It applies the actions, so that no other part has to."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, cached_property

import numpy as np

from capctl.arrays import Floats, Ints, Texts
from capctl.market.actions import Actions
from capctl.market.closes import Adjustment, Closes, carried_forward
from capctl.market.data import MarketData
from capctl.market.dated import unpair
from capctl.market.facts import FACTS, PLACES, Facts, Statement
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines, Snapshot
from capctl.market.moments import CLOSE, END, PER_DAY, close_of, day_of, taken_in
from capctl.market.repeats import once_each
from capctl.market.securities import Securities
from capctl.market.tickers import key_of
from capctl.notices import Notices
from capctl.rulebook.schedule import Calendar


class Timeline:
    """The securities with their facts and closes. It knows no index, so all indices share one."""

    def __init__(
        self, calendar: Calendar, data: MarketData, holdings: Sequence[Holdings], notices: Notices
    ) -> None:
        """Every snapshot must have a date. Of the `holdings`, only the tickers are used."""
        self.calendar, self.data, self.prices, self.notices = calendar, data, data.prices, notices
        held: dict[str, int] = {}
        for each in sorted(holdings, key=lambda each: each.day or date.max, reverse=True):
            held |= dict.fromkeys(each.lines.key, self.moment_of(each, END))
        in_order = sorted(data.snapshots, key=lambda each: each.day)
        self.securities = Securities(in_order, once_each(data.actions, notices), held, notices)
        self.actions, self.snapshots = self.securities.actions, self.securities.snapshots
        self.held, self.keys = held.keys(), self.securities.keys
        # The moments at which the files of holdings begin.
        self.held_since = set(held.values())
        self.closes = Closes(self.securities, data.prices, calendar)
        self._build_facts([self._statement(each) for each in self.snapshots])

    def _statement(self, snapshot: Snapshot) -> Statement:
        at = close_of(snapshot.day)
        lines = self.counted(snapshot.lines, snapshot.day, at)
        return Statement(snapshot.file, lines, at, snapshot.holds_from, at)

    def _build_facts(self, statements: Sequence[Statement]) -> None:
        """Build the facts from these statements, and drop what was cached from earlier ones."""
        self.facts = Facts(self.securities, self.closes, statements, self.calendar)
        self.market = cache(self._market)
        self.daily = cache(self._daily)
        self.moves = cache(self._moves)
        self.__dict__.pop("changes", None)

    def including(self, statements: Sequence[Statement]) -> "Timeline":
        """Return a timeline that also has the members and share counts of these statements."""
        if not statements:
            return self
        other = copy.copy(self)
        other._build_facts([*self.facts.statements, *statements])
        return other

    def __len__(self) -> int:
        return len(self.keys)

    def moment_of(self, held: Holdings, undated: int) -> int:
        """Return the moment that holdings are of, or `undated` if they have no date."""
        if held.stamp:
            return taken_in(self.calendar.shift(held.stamp.effective_date, 1))
        return close_of(held.as_of) if held.as_of else undated

    def has_closes(self, day: date) -> bool:
        return day.toordinal() in self._days

    @cached_property
    def _days(self) -> set[int]:
        return set(self.closes.days.tolist())

    @cached_property
    def dividends(self) -> Actions:
        return self.actions.only("dividend")

    @cached_property
    def changes(self) -> Actions:
        """Every action but the ordinary dividends, including those that follow from others."""
        told = self.actions.take(~self.actions.are("dividend"))
        return Actions.joined([told, Actions.of(self.facts.implied)])

    def lines(self, moment: int, day: date, securities: Ints | None = None) -> Lines:
        """Return the lines with the members and share counts of `moment`, at the closes of `day`.

        The closes are adjusted for the actions in between. A line with no close that day takes its
        last one before. A later joiner takes its stated price, or its first close before `moment`.
        """
        lines = self.market(moment) if securities is None else self.described(securities, moment)
        securities, spun_from = lines.security, lines.spun_from.copy()
        price, quoted = self._quotes(securities, day, moment, day_of(moment) - timedelta(1))
        for child, spinoff in self._untraded_spinoffs(securities, price, moment, day):
            row = securities == child
            price[row], quoted[row] = 0.0, 0
            spun_from[row] = self.keys[spinoff.action.security]
        return replace(lines, price=price, quoted=quoted, spun_from=spun_from)

    def _market(self, moment: int) -> Lines:
        """Return every line in the market at a moment, with no prices."""
        listed = self.facts["listed"].at(np.arange(len(self)), moment)
        return self.described(np.flatnonzero(listed), moment)

    def keys_at(self, securities: Ints, moment: int) -> Texts:
        """Return the keys of the tickers that these securities have at a moment."""
        return np.array(list(map(key_of, self.facts.ticker.at(securities, moment))), dtype=object)

    def line_of(self, key: str, moment: int) -> Lines:
        """Return the line that is in the market under a ticker at a moment, or no line."""
        market = self.market(moment)
        return market.take(self.keys_at(market.security, moment) == key)

    @cached_property
    def recent_adv(self) -> Floats:
        """Each security's recent value traded, by the files about the wider market."""
        if not (traded := self.data.traded):
            return np.full(len(self), np.nan)
        everyone = np.arange(len(self))
        names = [self.keys_at(everyone, END), self.keys_at(everyone, 0)]
        stated = traded.average(names, traded.last)
        return np.where(np.isnan(stated), traded.median(names, traded.recent_days)[0], stated)

    def described(self, securities: Ints, moments: Ints | int) -> Lines:
        """Return these securities' lines, each as of its own moment, with no prices."""
        facts, size = self.facts, len(securities)
        columns = {name: facts[name].at(securities, moments) for name in FACTS if name != "shares"}
        if self.data.traded:
            stated = columns["adv"]
            columns["adv"] = np.where(np.isnan(stated), self.recent_adv[securities], stated)
        return Lines(
            key=self.keys[securities],
            ticker=facts.ticker.at(securities, moments),
            shares=facts.shares(securities, moments),
            spun_from=np.full(size, "", dtype=object),
            price=np.full(size, np.nan),
            awf=np.full(size, np.nan),
            security=securities,
            quoted=np.zeros(size, np.intp),
            **columns,
        )

    def counted(self, lines: Lines, day: date, moment: int) -> Lines:
        """Return the lines, with a share count worked out from `day`'s close where only an FMC is.

        Without a count, a line's size could not follow its price.
        """
        sized = np.isnan(lines.shares) & ~np.isnan(lines.stated_fmc)
        if not sized.any():
            return lines
        closes, quoted = self.closes.latest(lines.security, day)
        sized &= quoted == self.calendar.on_or_before(day).toordinal()
        closes = self.closes.adjusted(lines.security, closes, close_of(day), moment)
        price = np.where(sized, closes, lines.price)
        shares = np.where(sized, lines.stated_fmc / price / lines.iwf, lines.shares)
        return replace(lines, price=price, shares=shares)

    def _quotes(self, securities: Ints, day: date, moment: int, until: date) -> tuple[Floats, Ints]:
        """Return each security's price for `day` adjusted to `moment`, and the day it was quoted.

        A joiner with no close of `day` takes its stated price, or its first close up to `until`.
        """
        closes, facts = self.closes, self.facts
        price, quoted = closes.latest(securities, day)
        since = quoted * PER_DAY + CLOSE
        missing = np.flatnonzero(quoted != day.toordinal())
        joining = ~facts["listed"].at(securities[missing], close_of(day)) | (quoted[missing] == 0)
        for row in missing[joining & (len(closes.days) + len(closes.entries) > 1)].tolist():
            entry = closes.entries.get(int(securities[row]))
            close, first = closes.first(securities[row], day, until)
            if entry and entry.price > 0:
                price[row], quoted[row], since[row] = entry.price, 0, entry.moment
            elif first:
                price[row], quoted[row], since[row] = close, first, first * PER_DAY + CLOSE
        if len(rows := np.flatnonzero(np.isnan(price))):
            price[rows] = facts["price"].at(securities[rows], moment)
            since[rows] = facts["priced"].at(securities[rows], moment)
            quoted[rows] = since[rows] // PER_DAY
        adjusted = closes.adjusted(
            securities, price, since, moment, lambda each: self.spinoff_value(each, moment)
        )
        return adjusted, quoted

    def entry_prices(self, securities: Ints, eve: date) -> Floats:
        """Return each addition's entry price: the close before, or else its next."""
        return self._quotes(securities, eve, close_of(eve), self.calendar.shift(eve, 1))[0]

    def _together(self, spinoff: Adjustment, moment: int) -> bool:
        """Return whether a spin-off and its parent are both listed, and in the same indices."""
        both = np.array([spinoff.action.security, spinoff.child])
        places = (self.facts[name].at(both, moment) for name in PLACES)
        return bool(self.facts["listed"].at(both, moment).all()) and all(a == b for a, b in places)

    def spinoff_value(self, spinoff: Adjustment, moment: int) -> float:
        """Return a spin-off's value per share of its parent, or 0 if they are still together."""
        action, child = spinoff.action, spinoff.child
        assert child is not None
        if self._together(spinoff, moment) or not self.facts["listed"].at(action.security, moment):
            return 0.0
        later = self.changes.between(action.moment, moment).on(np.array([child]))
        left = int(later.only("delete", "move").moment.min(initial=moment))
        worth = self.closes.before(child, left) * self.closes.shares.at(child, left) * action.value
        if np.isnan(worth) and np.isnan(worth := action.price * action.value):
            self.notices.warn(
                "spinoff-close",
                f"{action.place}: {action.child} leaves with no close to value it by, "
                f"so {action.ticker}'s price is not adjusted for spinning it off.",
            )
            return 0.0
        return float(worth)

    def _untraded_spinoffs(
        self, securities: Ints, prices: Floats, moment: int, day: date
    ) -> list[tuple[int, Adjustment]]:
        """Return the spin-offs that have no price yet, or whose value is still in the parent's."""
        found = []
        for child, spinoff in self.closes.spinoffs.items():
            action = spinoff.action
            if action.moment > moment or not (row := securities == child).any():
                continue
            _, quoted = self.closes.latest(np.array([action.security]), day)
            within = 0 < quoted[0] < action.date.toordinal() or np.isnan(prices[row][0])
            if within and self._together(spinoff, moment):
                found.append((child, spinoff))
        return found

    def _moves(self, after: int, through: int, *names: str) -> Ints:
        """Return the pairs of a security and a moment at which any of the named facts changes."""
        return np.unique(
            np.concatenate([self.facts[name].changes(after, through) for name in names])
        )

    def returns(self, securities: Ints, until: date) -> Floats:
        """Return log returns, a row per session. They are NaN at a gap or an adjustment."""
        closes = self.closes
        days = closes.days[closes.days <= until.toordinal()]
        with np.errstate(all="ignore"):
            returns = np.diff(np.log(closes.matrix[securities, : len(days)])).T
        for each in closes.adjustments:
            row = int(days.searchsorted(each.action.date.toordinal())) - 1
            returns[max(row, 0) : row + 1, securities == each.action.security] = np.nan
        returns[np.isinf(returns)] = np.nan
        return np.asarray(returns[np.diff(np.searchsorted(self.calendar.ordinals, days)) == 1])

    def float_shares(self, securities: Ints, moments: Ints | int) -> Floats:
        iwf: Floats = self.facts["iwf"].at(securities, moments)
        return self.facts.shares(securities, moments) * iwf

    def _daily(self, start: date, end: date) -> Floats:
        """Return closes with a row per security and a column per session.

        A gap takes the last close, adjusted for any action. A joiner's eve takes its entry price.
        """
        sessions, closes = self.calendar.between(start, end), self.closes
        columns = closes.columns(sessions)
        matrix = (
            closes.matrix.take(columns, axis=1)
            if len(closes.days)
            else np.zeros((len(self), len(sessions)))
        )
        matrix[:, columns < 0] = np.nan
        opening = self.lines(close_of(start), start)
        matrix[opening.security, 0] = opening.price
        ordinals = np.array([day.toordinal() for day in sessions])
        last = close_of(self.calendar.shift(end, 1))
        entries = unpair(self.facts["listed"].changes(close_of(start), last))
        eves = ordinals.searchsorted(entries[1] // PER_DAY) - 1
        unpriced = np.isnan(matrix[entries[0], eves]) & self.facts["listed"].at(*entries)
        for security, at, eve in zip(
            *(each[unpriced].tolist() for each in (*entries, eves)), strict=True
        ):
            born = security in closes.spinoffs and closes.spinoffs[security].action.moment == at
            one = np.array([security])
            matrix[security, eve] = 0.0 if born else self.entry_prices(one, sessions[eve])[0]
            if not born and closes.first(security, sessions[eve])[0] == matrix[security, eve]:
                self.notices.record(
                    "These have no close before they join, and enter at their first",
                    [self.facts.ticker.at(security, at)],
                )
        for each in closes.between(close_of(start), close_of(end)):
            security = each.action.security
            column = int(ordinals.searchsorted(each.action.date.toordinal()))
            if np.isnan(matrix[security, column]):
                day = sessions[column]
                matrix[security, column] = self.lines(
                    close_of(day), day, np.array([security])
                ).price[0]
        return carried_forward(matrix)
