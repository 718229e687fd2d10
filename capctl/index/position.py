"""What an index holds as time moves on: a factor for each member."""

import copy
import itertools
import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.index.on_market import IndexOnMarket
from capctl.market.actions import Action
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.market.moments import close_of, day_of, moment
from capctl.market.restating import restated
from capctl.market.tickers import key_of
from capctl.words import listing

# Caps fall on the largest members, so those in this smallest part receive the excess.
_RECEIVING_PART = 0.25


def _receivers_awf(members: Lines) -> float:
    """Return the AWF of the companies that received the excess at the last capping."""
    held = members.take(members.awf > 0)
    smallest = np.argsort(held.fmc, kind="stable")[: math.ceil(len(held) * _RECEIVING_PART)]
    # A median, since AWFs from a fund's file are rounded, and a spin-off has its parent's.
    return float(np.sort(held.awf[smallest])[len(smallest) // 2]) if len(held) else 1.0


class Position:
    """An index's holdings at one moment. A member's index shares are its factor times its basis.

    In most indices the basis is the float shares, and the factor is the AWF. Where the AWF offsets
    share changes, as in Equal Weight, the basis grows only by splits and rights. Either way, a
    factor changes only when a stock joins or leaves, or when the index is reweighted.
    """

    def __init__(self, on_market: IndexOnMarket, start: int, end: int) -> None:
        self.on_market, self.timeline, self.moment = on_market, on_market.timeline, start
        self.treatment, self.ranked = on_market.index.treatment, bool(on_market.index.selection)
        # By security: NaN if it is not a member, and zero if it waits for the next rebalance.
        self.factors = np.full(len(self.timeline), np.nan)
        # Every change, as its moment, the securities and their new factors.
        self.log: list[tuple[int, Ints, Floats]] = []
        self._changes, self._next = on_market.members.changes(start, end), 0
        # The value of each stock that left after the close of `_night`, for its replacement.
        self._vacated: dict[int, float] = {}
        self._night = 0
        # The AWF of an addition, which stays the same from one reweighting to the next.
        self._entry_awf = np.nan
        members = on_market.members.at(start)
        self._set(members, 1 / self._offsets(members))

    @property
    def members(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.factors))

    @property
    def next_change(self) -> int | None:
        """The next moment at which a stock joins or leaves."""
        return self._changes[self._next][0] if self._next < len(self._changes) else None

    def basis(self, securities: Ints, moments: Ints | int) -> Floats:
        """Return the numbers by which these factors are multiplied to give index shares."""
        if self.treatment.share_changes == "awf":
            return np.asarray(self.timeline.closes.units.at(securities, moments))
        return self.timeline.float_shares(securities, moments)

    def _offsets(self, securities: Ints) -> Floats:
        """Return the numbers by which these factors are multiplied to give AWFs."""
        if self.treatment.share_changes != "awf":
            return np.ones(len(securities))
        with np.errstate(all="ignore"):
            floats = self.timeline.float_shares(securities, self.moment)
            return np.nan_to_num(self.basis(securities, self.moment) / floats, nan=1.0, posinf=1.0)

    def lines(self, day: date) -> Lines:
        """Return the members and their AWFs, at the closes of `day`."""
        members = self.members
        lines = self.timeline.lines(self.moment, day, members)
        return replace(lines, awf=self.factors[members] * self._offsets(members))

    def holdings(self, day: date) -> Holdings:
        lines = self.lines(day)
        blank = np.full(len(lines), np.nan)
        return Holdings("the running index", lines, blank, True, moment=self.moment)

    def ahead(self, to: int) -> "Position":
        """Return a copy that is advanced to a later moment."""
        other = copy.copy(self)
        other.factors, other.log, other._vacated = self.factors.copy(), [], dict(self._vacated)
        other.advance(to, quiet=True)
        return other

    def _set(self, securities: Ints, factors: Floats | float) -> None:
        self.factors[securities] = factors
        self.log.append((self.moment, securities, self.factors[securities]))

    def reweigh(self, lines: Lines) -> None:
        """Take these lines' AWFs. In a ranked index, the members that are not among them leave."""
        if self.ranked:
            self._set(np.setdiff1d(self.members, lines.security), np.nan)
        self._set(lines.security, lines.awf / self._offsets(lines.security))
        self._entry_awf = np.nan

    def hold(self, held: Holdings, day: date) -> None:
        """Take the AWFs of a file of holdings. If it has none, work them out at `day`'s closes."""
        offsets = self.treatment.share_changes == "awf"
        held = restated(self.timeline, held, self.moment, takes_up_rights=not offsets)
        eligible = self.on_market.members.at(self.moment) if self.ranked else self.members
        lines = self.timeline.lines(self.moment, day, eligible)
        awf = held.awfs_for(lines)
        if offsets and held.has_factors:
            # The AWF offsets any share change since the file, so the index shares stay the same.
            kept = held.lines.lookup(held.lines.index_shares, lines.key) / (
                lines.shares * lines.iwf
            )
            awf = np.where(np.isfinite(kept), kept, awf)
        self.reweigh(replace(lines, awf=awf))
        if (missing := np.isnan(awf)).any() and not self.ranked:
            self._add_missing(lines.take(missing), held, day)

    def _add_missing(self, missing: Lines, held: Holdings, day: date) -> None:
        """Add the members that the holdings lack, as any addition would be added."""
        timeline = self.timeline
        told = np.isin(missing.security, timeline.actions.only("add", "move").security)
        told |= np.isin(missing.security, list(timeline.closes.spinoffs))
        if told.any() and held.stamp:
            names = listing(missing.ticker[told])
            timeline.notices.note(
                f"{held.file} lacks actions for {names}, which are applied to it."
            )
        if not told.all():
            names = listing(missing.ticker[~told])
            timeline.notices.warn(
                "current-members", f"{held.file} does not hold {names}, which join as additions."
            )
        self._join(missing.security, day, quiet=True)

    def advance(self, to: int, *, quiet: bool = False) -> None:
        """Apply the additions and deletions up to a moment.

        `quiet` turns off the checks of replacements, for when all AWFs are about to be reset.
        """
        first = self._next
        while (upcoming := self.next_change) is not None and upcoming <= to:
            self._next += 1
        for at, group in itertools.groupby(self._changes[first : self._next], lambda each: each[0]):
            rows, self.moment = list(group), at
            eve = self.timeline.calendar.on_or_before(day_of(at) - timedelta(1))
            leavers, joiners = (
                np.array([security for _, security, joins in rows if joins == side], np.intp)
                for side in (False, True)
            )
            if self._night != eve.toordinal():
                self._night, self._vacated = eve.toordinal(), {}
            if len(leavers):
                self._leave(leavers, eve)
            if len(joiners):
                self._join(joiners, eve, quiet=quiet)
        self.moment = max(self.moment, to)

    def _leave(self, securities: Ints, eve: date) -> None:
        if self.treatment.additions == "replace":
            prices = self.timeline.lines(self.moment, eve, securities).price
            values = prices * self.factors[securities] * self.basis(securities, self.moment - 1)
            self._vacated |= zip(securities.tolist(), values.tolist(), strict=True)
        self._set(securities, np.nan)

    def _join(self, securities: Ints, eve: date, *, quiet: bool) -> None:
        spinoffs = self.timeline.closes.spinoffs
        others = []
        for security in securities.tolist():
            action = spinoffs[security].action if security in spinoffs else None
            if action and action.moment > close_of(eve):
                self._inherit(security, action)
            else:
                others.append(security)
        if not others or self.ranked:
            return
        joiners = np.array(others)
        if self.treatment.additions == "wait":
            awf = np.zeros(len(joiners))
        elif self.treatment.additions == "replace":
            awf = self._replacing(joiners, eve, quiet=quiet)
        else:
            awf = self._entry_awfs(joiners, eve)
        self._set(joiners, awf / self._offsets(joiners))

    def _inherit(self, child: int, spinoff: Action) -> None:
        """Give a spin-off its parent's AWF.

        If the parent is not a member, the spin-off joins as an addition after its first close.
        """
        both = np.array([spinoff.security, child])
        if not np.isnan(self.factors[spinoff.security]):
            offsets = self._offsets(both)
            self._set(both[1:], self.factors[spinoff.security] * offsets[0] / offsets[1])
            return
        settled = self.timeline.facts.settled(self.timeline.closes.spinoffs[child])
        later = self._changes[self._next :]
        if settled and not any(each[:2] == (moment(settled, "move"), child) for each in later):
            later = sorted([*later, (moment(settled, "move"), child, True)])
            self._changes = [*self._changes[: self._next], *later]

    def _entry_awfs(self, joiners: Ints, eve: date) -> Floats:
        """Return each addition's AWF. A new class of a member takes its company's."""
        members, company = self.members, self.timeline.facts["company"]
        if self.treatment.additions == "interpolated":
            awf = self._interpolated(joiners, eve)
        else:
            awf = np.full(len(joiners), self._new_company_awf(eve))
        companies = company.at(members, self.moment)
        for row, name in enumerate(company.at(joiners, self.moment)):
            if len(sibling := members[companies == name][:1]):
                awf[row] = self.factors[sibling[0]] * self._offsets(sibling)[0]
        return awf

    def _interpolated(self, joiners: Ints, eve: date) -> Floats:
        """Return the AWFs that put each addition's value between its neighbours' in size.

        Sizes are at the closes of the month end before, or at the eve's if there are none of that.
        """
        timeline = self.timeline
        day = timeline.calendar.on_or_before(day_of(self.moment).replace(day=1) - timedelta(1))
        day = day if timeline.has_closes(day) else eve
        held = self.lines(eve)
        members = replace(held, price=timeline.lines(self.moment, day, held.security).price)
        members = members.take((members.awf > 0) & (members.fmc > 0))
        if not len(members):
            return np.ones(len(joiners))
        members = members.take(np.argsort(members.fmc, kind="stable"))
        own = timeline.lines(self.moment, day, joiners)
        entering = timeline.entry_prices(joiners, eve) * own.shares * own.iwf
        sizes = np.where(np.isnan(own.fmc), entering, own.fmc)
        sizes = np.nan_to_num(sizes, nan=members.fmc[0]).clip(members.fmc[0], members.fmc[-1])
        return np.asarray(np.interp(sizes, members.fmc, members.fmc * members.awf) / sizes)

    def _new_company_awf(self, eve: date) -> float:
        rule = self.treatment.additions
        if rule == "awf-1":
            return 1.0
        if np.isnan(self._entry_awf):
            lines = self.lines(eve)
            self._entry_awf = lines.shared_awf() if rule == "shared-awf" else _receivers_awf(lines)
        return self._entry_awf

    def _replacing(self, joiners: Ints, eve: date, *, quiet: bool) -> Floats:
        """Return the AWFs that give each addition the weight of the stock that it replaces.

        Additions that name no stock share the leavers' weights equally. If they outnumber the
        leavers, each extra one adds a member's average weight to what is shared.
        """
        timeline, values = self.timeline, np.full(len(joiners), np.nan)
        tonight = timeline.actions.between(close_of(eve), self.moment).only("add", "move")
        for action in tonight.on(joiners):
            if action.replaces:
                key = key_of(action.replaces)
                replaced = timeline.securities.find_one(key, eve)
                if replaced not in self._vacated and not quiet:
                    raise action.error(f"it replaces {key}, which does not leave on that date.")
                values[joiners == action.security] = self._vacated.pop(replaced, np.nan)
        lines = timeline.lines(self.moment, eve, joiners)
        if unnamed := int(np.isnan(values).sum()):
            vacated, held = list(self._vacated.values()), self.lines(eve)
            average = np.nansum(held.fmc * held.awf) / max(1, len(set(held.company)))
            if len(set(vacated)) > 1 and not quiet:
                timeline.notices.warn(
                    "replacement",
                    f"Several stocks leave after {eve}, and "
                    f"{listing(lines.ticker[np.isnan(values)])} takes their mean weight.",
                    remedy="Say which each replaces in a `replaces` column.",
                )
            pool = [*vacated, *[average] * (unnamed - len(vacated))]
            values[np.isnan(values)] = np.mean(pool)
        fmc = np.where(
            np.isnan(lines.fmc),
            timeline.entry_prices(joiners, eve) * lines.shares * lines.iwf,
            lines.fmc,
        )
        awf: Floats = np.nan_to_num(values / fmc)
        return awf
