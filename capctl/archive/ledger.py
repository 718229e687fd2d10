"""What is known of a fund as its files are gone through, beside what the file at hand says."""

import math
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from capctl.archive.evidence import Verdict
from capctl.archive.panel import Panel, common_ratio, scraps
from capctl.archive.sectors import SectorLabels
from capctl.arrays import Floats, Mask
from capctl.market.actions import Action
from capctl.market.basis import Basis
from capctl.rulebook.schedule import Calendar

# A holding that has less than this part of its last worth has none.
TOKEN = 0.02


class Ledger:
    """Counts are on the scale of the first file. `scales` has each file's against that."""

    def __init__(
        self, panel: Panel, calendar: Calendar, rebalances: Collection[date], file: str
    ) -> None:
        """`rebalances` are the effective dates on which the fund's index updates its counts."""
        self.panel, self.calendar, self.file, self.rebalances = panel, calendar, file, rebalances
        self.sectors = SectorLabels(panel, {calendar.shift(day, 1) for day in rebalances})
        values = panel.counts[0] * panel.prices[0]
        self.held: Floats = np.where((values > 0) & ~scraps(values), panel.counts[0], np.nan)
        self.opening, self.last = self.held.copy(), panel.prices[0].copy()
        self.sector = self.sectors.settled[0].copy()
        self.closes = np.full(panel.prices.shape, np.nan)
        self.closes[0] = np.where(self.held > 0, self.last, np.nan)
        self.scales, self.findings = [1.0], list[Action]()
        # How each of those closes is known.
        self.bases = np.where(panel.carried, Basis.CARRIED, Basis.OBSERVED).astype(np.uint8)

    def turn_to(self, at: int) -> None:
        panel, self.at = self.panel, at
        self.scales.append(common_ratio(panel.counts[at] / self.held))
        self.counts, self.prices = panel.counts[at] / self.scales[at], panel.prices[at].copy()
        # The last file's counts, as it gave them.
        self.before = panel.counts[at - 1].copy()
        moves = (self.prices / self.last)[(self.held > 0) & (self.prices > 0)]
        self.market = float(np.median(moves)) if len(moves) else 1.0
        self.day, self.is_last = panel.days[at].day, at + 1 == len(panel.days)
        # Trades first seen after a missing effective date were that rebalance's.
        missed = (each for each in self.rebalances if panel.days[at - 1].day < each < self.day)
        self.traded = self.calendar.shift(eve := max(missed, default=self.day), 1)
        self.rebalanced = eve in self.rebalances
        # The lines of today's spin-offs, whose counts stand outside the day's flow.
        self.spun: set[int] = set()

    def settle(self) -> None:
        unfilled = (self.held > 0) & np.isnan(self.closes[self.at])
        self.closes[self.at, unfilled] = self.prices[unfilled]
        self.last = np.where(self.prices > 0, self.prices, self.last)

    @property
    def growth(self) -> Floats:
        return np.asarray(self.counts / self.held)

    @property
    def moves(self) -> Floats:
        return np.asarray(self.prices / self.last / self.market)

    @property
    def worthless(self) -> Mask:
        return np.asarray((self.growth > 0.1) & (self.growth * self.moves < TOKEN))

    @property
    def leaving(self) -> Mask:
        """Sold, but perhaps for a scrap; or worth nothing."""
        sold = ~(self.growth > 0.1) & ~(self.growth * self.moves > 0.25)
        return np.asarray((self.held > 0) & (sold | self.worthless))

    def ticker(self, column: int) -> str:
        return self.panel.label(self.at, column).ticker

    def note(self, day: date, column: int, kind: str, verdict: Verdict, **more: Any) -> None:
        price = more.pop("price", math.nan)
        action = Action(day, self.ticker(column), kind, verdict.ratio, price, more, self.file)
        basis = Basis.DOUBTFUL if verdict.doubtful else Basis.INFERRED
        self.findings.append(replace(action, basis=basis, evidence=verdict.evidence))

    def described(self, column: int) -> dict[str, str]:
        label = self.panel.label(self.at, column)
        self.sector[column] = self.sectors.settled[self.at, column]
        told = {"name": label.name, "identifier": label.identifier, "sector": self.sector[column]}
        return {name: text for name, text in told.items() if text}

    def split(self, column: int, verdict: Verdict) -> None:
        self.note(self.day, column, "split", verdict)
        self.held[column] *= verdict.ratio
        self.last[column] /= verdict.ratio
