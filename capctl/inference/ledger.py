"""What is known of a fund as its files are gone through, beside what the file at hand says."""

import math
from collections.abc import Collection
from datetime import date
from typing import Any

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.inference import mending
from capctl.inference.evidence import OTHER_RATIO, FileChange, Rival, Verdict, either
from capctl.inference.panel import Panel, common_ratio, scraps
from capctl.inference.parents import stood_still
from capctl.inference.sectors import SectorLabels
from capctl.market.actions import Action, Description
from capctl.market.basis import Basis
from capctl.market.splits import FAR
from capctl.rulebook.schedule import Calendar

# A holding that has less than this part of its last worth has none.
TOKEN = 0.02
# A stock is sold when less than these parts of its count and of its worth are left.
_COUNT_LEFT, _WORTH_LEFT = 0.1, 0.25
# A count that changes by less than this is never taken for a split or a slip.
LEAST_JUMP = 0.02
# About one daily file in thirty has a price whose logarithm really moves this far.
FAR_PRICE = math.log(FAR)


class Ledger:
    """A fund's counts, closes and sectors up to the file at hand, with the findings so far.

    Money that enters or leaves the fund scales all its counts, so they are kept on the scale of
    the first file. `scales` has each file's size as a multiple of that.
    """

    def __init__(
        self, panel: Panel, calendar: Calendar, rebalances: Collection[date], file: str
    ) -> None:
        """`rebalances` are the effective dates on which the fund's index updates its counts."""
        self.panel, self.calendar, self.file, self.rebalances = panel, calendar, file, rebalances
        self.elapsed, self._spreads, self.bases = mending.mend(panel, calendar, rebalances)
        first_opens = {calendar.shift(day, 1) for day in rebalances}
        self.sectors = SectorLabels(panel, calendar, self.elapsed, first_opens)
        values = panel.counts[0] * panel.prices[0]
        self.held: Floats = np.where((values > 0) & ~scraps(values), panel.counts[0], np.nan)
        self.opening, self.last = self.held.copy(), panel.prices[0].copy()
        self.sector = self.sectors.settled[0].copy()
        # A scrap's close is kept too, for a spin-off that the user gives.
        self.closes = np.where(panel.prices > 0, panel.prices, np.nan)
        kept = (panel.counts[1:] == panel.counts[:-1]).sum(axis=1)
        self._holds_still = bool(((kept > 0) & (kept < (self.held > 0).sum() / 2)).any())
        self.scales, self.findings = [1.0], list[Action]()
        self.counts, self.still = panel.counts[0].copy(), np.zeros(len(values), dtype=bool)
        # The session of each stock's last far move that no event explains.
        self.last_far_move = np.full(len(values), -np.inf)

    def turn_to(self, at: int) -> None:
        """Make file `at` the one at hand."""
        panel, self.at = self.panel, at
        self.scales.append(common_ratio(panel.counts[at] / self.held))
        self.before, self.counts = self.counts, panel.counts[at] / self.scales[at]
        self.prices, self.spreads = panel.prices[at].copy(), self._spreads[at - 1]
        self.market = _market(self.prices / self.last, self.held)
        flow = self.scales[at] / self.scales[at - 1]
        # A count that stood still before says nothing, and nor does any in a fund that holds none.
        self.stuck = self.still | (not self._holds_still)
        self.still = stood_still(panel.counts[at - 1], panel.counts[at], flow)
        self.day, self.is_last = panel.days[at].day, at + 1 == len(panel.days)
        self.sessions = int(self.elapsed[at] - self.elapsed[at - 1])
        # Trades first seen after a missing effective date were that rebalance's.
        effective = self._effective_date(at)
        self.traded = self.calendar.shift(effective or self.day, 1)
        self.rebalanced, self.late = bool(effective), self.traded <= self.day
        # The lines of today's spin-offs, whose counts stand outside the day's flow.
        self.spun: set[int] = set()
        # By column: today's split, and the column that had the stock before today's rename.
        self.splits: dict[int, float] = {}
        self.renamed: dict[int, int] = {}
        # By column: what else its new line or its new count may be, where that comes close.
        self.rivals: dict[int, Rival] = {}

    def doubt(self, column: int, rival: Rival | None) -> None:
        """Add a rival to the addition or the share change that this file may show for a stock."""
        if both := either(self.rivals.get(column), rival):
            self.rivals[column] = both

    def _effective_date(self, at: int) -> date | None:
        """Return the date of the last rebalance that file `at` is the first to show."""
        start, end = self.panel.days[at - 1].day, self.panel.days[at].day
        return max((day for day in self.rebalances if start < day <= end), default=None)

    def settle(self) -> None:
        """Take this file's prices as the last ones, once its events are booked."""
        self.last_far_move[np.abs(np.log(self.moves)) > FAR_PRICE] = self.elapsed[self.at]
        self.last = np.where(self.prices > 0, self.prices, self.last)

    def next_is_near(self, sessions: int) -> bool:
        return not self.is_last and self.elapsed[self.at + 1] - self.elapsed[self.at] <= sessions

    def change(self) -> FileChange:
        """Return the change from the last file to this one, less what is already explained."""
        earlier, scale = self.scales[-2:]
        return FileChange(
            np.where(self.held > 0, self.before * earlier, np.nan),
            self.counts * scale,
            scale / earlier,
            self.last * self.market,
            self.prices,
            self.spreads,
            self.sessions,
            self.rebalanced,
            self.stuck,
        )

    def next_change(self) -> FileChange:
        """Return the change from this file to the next."""
        at = self.at + 1
        before = np.where(self.held > 0, self.counts * self.scales[-1], np.nan)
        counts, prices = self.panel.counts[at], self.panel.prices[at]
        return FileChange(
            before,
            counts,
            common_ratio(counts / before),
            self.prices * _market(prices / self.prices, self.held),
            prices,
            self._spreads[self.at],
            int(self.elapsed[at] - self.elapsed[self.at]),
            bool(self._effective_date(at)),
            self.still | (not self._holds_still),
        )

    @property
    def growth(self) -> Floats:
        """Each count in this file, against the one that the events so far give."""
        return np.asarray(self.counts / self.held)

    @property
    def moves(self) -> Floats:
        """Each price in this file, against the last one moved with the market."""
        return np.asarray(self.prices / self.last / self.market)

    @property
    def worthless(self) -> Mask:
        return np.asarray((self.growth > _COUNT_LEFT) & (self.growth * self.moves < TOKEN))

    @property
    def leaving(self) -> Mask:
        """The members that are worth nothing, or that are sold but perhaps for a scrap."""
        growth = self.growth
        worth = growth * self.moves
        gone = np.where(growth > _COUNT_LEFT, worth < TOKEN, ~(worth > _WORTH_LEFT))
        return np.asarray((self.held > 0) & gone)

    @property
    def least_member(self) -> float:
        """Return the worth, in this file, below which a new line is only a scrap."""
        sizes = (self.held * self.last)[self.held > 0] * self.scales[-1]
        return float(min(sizes.min() / 3, np.median(sizes) / 30)) if len(sizes) else 0.0

    def jumps(self) -> list[int]:
        """Return the members that stay, with a count that has changed by more than a little."""
        jumps = (np.abs(self.growth - 1) > LEAST_JUMP) & (self.prices > 0)
        return np.flatnonzero(jumps & ~self.leaving).tolist() if jumps.any() else []

    def ticker(self, column: int) -> str:
        return self.panel.label(self.at, column).ticker

    def note(self, day: date, column: int, kind: str, verdict: Verdict, **fields: Any) -> None:
        """Add an event to the findings. `fields` are any others of its `Action`."""
        said, basis = verdict.evidence, Basis.INFERRED
        # A change of sector is judged over many files, and brings its own `since`.
        if self.sessions > 1 and kind != "move":
            # The event may have come on any day of the gap.
            fields["since"] = since = self.panel.days[self.at - 1].day
            said = f"between {since} and {self.day}, {said}"
        if rival := verdict.rival:
            said, basis = f"{said}; it may instead be {rival.words}", Basis.DOUBTFUL
            origins = tuple(self.panel.keys[each] for each in rival.origins)
            fields.update(
                rival=rival.words,
                rival_origins=origins if rival.same_holdings else None,
                seen=self.day,
                settled_on=rival.settled_on or self._settling_day(rival),
                is_ratio_guessed=rival == OTHER_RATIO,
            )
        fields.update(file=self.file, basis=basis, evidence=said)
        self.findings.append(Action(day, self.ticker(column), kind, verdict.ratio, **fields))

    def _settling_day(self, rival: Rival) -> date | None:
        """Return the day of the file that would best tell an event from its rival, if any would."""
        if self.is_last and not rival.same_holdings:
            return self.calendar.shift(self.day, 1)
        if self.at == 1 and self.sessions == 1 and not rival.same_holdings:
            return self.calendar.shift(self.panel.days[0].day, -1)
        if self.late:
            return self.calendar.shift(self.traded, -1)
        return self.calendar.shift(self.day, -(self.sessions // 2)) if self.sessions > 1 else None

    def described(self, column: int) -> Description:
        """Take a newcomer's sector, and return what its event says of it."""
        label = self.panel.label(self.at, column)
        self.sector[column] = self.sectors.settled[self.at, column]
        return Description(label.name, label.identifier, sector=self.sector[column])

    def rename(self, old: int, new: int, verdict: Verdict) -> None:
        label = self.panel.label(self.at, new)
        self.note(
            self.day, old, "rename", verdict, new_ticker=label.ticker, line=Description(label.name)
        )
        for each in (self.held, self.before, self.last, self.sector, self.spreads):
            each[new] = each[old]
        self.held[old], self.renamed[new] = np.nan, old

    def split(self, column: int, verdict: Verdict) -> None:
        self.note(self.day, column, "split", verdict)
        self.splits[column] = verdict.ratio
        self.held[column] *= verdict.ratio
        self.before[column] *= verdict.ratio
        self.last[column] /= verdict.ratio

    def spin_off(self, parent: int, child: int, verdict: Verdict) -> None:
        line = Description() if self.held[child] > 0 else self.described(child)
        self.note(self.day, parent, "spinoff", verdict, child=self.ticker(child), line=line)
        if not self.held[child] > 0:
            self.closes[self.at, child] = self.prices[child]
            self.last[child] = self.prices[child] / self.market
        # A missed rebalance's update of the parent is dated before the spin-off.
        due = (self.counts if self.late else self.held)[parent] * verdict.ratio
        self.held[child] = self.before[child] = np.nan_to_num(self.held[child]) + due
        self.last[parent] -= verdict.ratio * self.prices[child] / self.market
        self.spun |= {parent, child}

    def recount(self, column: int, verdict: Verdict) -> None:
        """Note a share change. One of a missed rebalance comes before this file's own events."""
        day = self.traded
        if self.late and column in self.spun and np.isnan(self.panel.counts[self.at - 1, column]):
            day = self.calendar.shift(self.day, 1)
        elif self.late:
            verdict = verdict._replace(ratio=verdict.ratio / self.splits.get(column, 1))
            column = self.renamed.get(column, column)
        self.note(day, column, "shares", verdict)


def _market(moves: Floats, held: Floats) -> float:
    known = moves[(held > 0) & (moves > 0)]
    return float(np.median(known)) if len(known) else 1.0
