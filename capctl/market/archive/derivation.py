"""Follow a fund from file to file, and find the events that account for each change.

A day's file has that day's splits and spin-offs, and the trades made at its close. So the first
are dated that day, and share changes, additions and deletions the next session.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.market.actions import Action
from capctl.market.archive import evidence
from capctl.market.archive.days import Panel, common_ratio, scraps
from capctl.market.archive.evidence import Parents, Verdict
from capctl.market.archive.sectors import Sectors
from capctl.rulebook.schedule import Calendar
from capctl.words import fold, percent

# A fund's counts stray this far from the index's between rebalances.
_NOISE = 0.002
# A stock that is priced at zero in this many files has left, even if none has taken its place.
_HALT = 5
# A fund may take this many more files to finish buying a joiner.
_BUYING = 4


class Finding(NamedTuple):
    action: Action
    evidence: str
    doubtful: bool = False


class Derivation:
    """Counts are on the scale of the first file. `scales` has each file's against that."""

    def __init__(
        self, panel: Panel, calendar: Calendar, rebalances: Collection[date], file: str
    ) -> None:
        """`rebalances` are the effective dates on which the fund's index updates its counts."""
        self.panel, self.calendar, self.file, self.rebalances = panel, calendar, file, rebalances
        self.sectors = Sectors(panel, {calendar.shift(day, 1) for day in rebalances})
        values = panel.counts[0] * panel.prices[0]
        self.held: Floats = np.where((values > 0) & ~scraps(values), panel.counts[0], np.nan)
        self.opening, self.last = self.held.copy(), panel.prices[0].copy()
        self.sector = self.sectors.settled[0].copy()
        self.closes = np.full(panel.prices.shape, np.nan)
        self.closes[0] = np.where(self.held > 0, self.last, np.nan)
        self.scales, self.findings, self._noise = [1.0], list[Finding](), 0.0
        # By column: the file in which it was added, and that finding's place.
        self._added: dict[int, tuple[int, int]] = {}
        with np.errstate(all="ignore"):
            for self.at in range(1, len(panel.days)):
                self._step()

    def _step(self) -> None:
        panel, at = self.panel, self.at
        self.scales.append(common_ratio(panel.counts[at] / self.held))
        self.counts, self.prices = panel.counts[at] / self.scales[at], panel.prices[at].copy()
        self.before = panel.counts[at - 1] / self.scales[at - 1]
        moves = (self.prices / self.last)[(self.held > 0) & (self.prices > 0)]
        self.market = float(np.median(moves)) if len(moves) else 1.0
        self.day, self.traded = panel.days[at].day, self._trade_date()
        values, before = self.counts * self.prices, self.before * panel.prices[at - 1]
        # A position that grows out of a scrap is as good as new.
        new = np.isnan(self.held) & (self.prices > 0) & ~(before > np.abs(values) / 5)
        new &= np.isnan(before) | (values > 0)
        if new.any():
            self._renames(new)
        self._splits()
        told = len(self.findings)
        if new.any():
            self._arrivals(new)
        self._departures(replaced=any(each.action.kind == "add" for each in self.findings[told:]))
        self._share_changes()
        self._moves()
        unfilled = (self.held > 0) & np.isnan(self.closes[at])
        self.closes[at, unfilled] = self.prices[unfilled]
        self.last = np.where(self.prices > 0, self.prices, self.last)

    def _trade_date(self) -> date:
        """Trades first seen after a missing effective date were that rebalance's."""
        before, day = self.panel.days[self.at - 1].day, self.panel.days[self.at].day
        missed = (each for each in self.rebalances if before < each < day)
        return self.calendar.shift(max(missed, default=day), 1)

    @property
    def growth(self) -> Floats:
        return np.asarray(self.counts / self.held)

    @property
    def moves(self) -> Floats:
        return np.asarray(self.prices / self.last / self.market)

    @property
    def leaving(self) -> Mask:
        """Sold, but perhaps for a scrap; or worth nothing."""
        sold = ~(self.growth > 0.1) & ~(self.growth * self.moves > 0.25)
        return np.asarray((self.held > 0) & (sold | (self.prices <= 0)))

    def _note(self, day: date, column: int, kind: str, verdict: Verdict, **more: Any) -> None:
        ticker = more.pop("ticker", "") or self.panel.label(self.at, column).ticker
        price = more.pop("price", math.nan)
        action = Action(day, ticker, kind, verdict.ratio, price, more, self.file)
        self.findings.append(Finding(action, verdict.evidence, verdict.doubtful))

    def _described(self, column: int) -> dict[str, str]:
        label = self.panel.label(self.at, column)
        self.sector[column] = self.sectors.settled[self.at, column]
        told = {"name": label.name, "identifier": label.identifier, "sector": self.sector[column]}
        return {name: text for name, text in told.items() if text}

    def _renames(self, new: Mask) -> None:
        """A ticker that is given up may go to a spin-off, which then shows as a changed line."""
        panel, at, claims = self.panel, self.at, []
        changed = (np.abs(np.log(self.growth)) > 0.1) & (
            np.abs(np.log(self.growth * self.moves)) > 0.3
        )
        for old in np.flatnonzero(self.leaving | changed).tolist():
            for column in np.flatnonzero(new).tolist():
                count = self.counts[column] / self.held[old]
                move = self.prices[column] / self.last[old] / self.market
                if verdict := evidence.rename(
                    panel.label(at - 1, old), panel.label(at, column), count, move
                ):
                    claims.append((verdict, panel.keys[old], panel.keys[column], old, column))
        for verdict, _, _, old, column in sorted(claims):
            if new[column] and self.held[old] > 0:
                label = panel.label(at, column)
                verdict = verdict._replace(ratio=math.nan)
                self._note(
                    self.day, old, "rename", verdict, new_ticker=label.ticker, name=label.name
                )
                new[column], new[old] = False, not self.leaving[old]
                self.before[column] = self.before[old]
                for each in (self.held, self.last, self.sector):
                    each[column] = each[old]
                self.held[old] = np.nan

    def _split(self, column: int, verdict: Verdict) -> None:
        self._note(self.day, column, "split", verdict)
        self.held[column] *= verdict.ratio
        self.last[column] /= verdict.ratio

    def _splits(self) -> None:
        self._align()
        growth, moves = self.growth, self.moves
        for column in np.flatnonzero(
            (np.abs(growth - 1) > 0.02) & ((growth > 1) == (moves < 1))
        ).tolist():
            if verdict := evidence.split(growth[column], moves[column]):
                self._split(column, verdict)

    def _align(self) -> None:
        """A fund may book a split's shares a day before or after the price has it."""
        panel, at, growth, moves = self.panel, self.at, self.growth, self.moves
        far = (np.abs(np.log(growth)) > 0.3) != (np.abs(np.log(moves)) > 0.3)
        for column in np.flatnonzero(far).tolist() if at + 1 < len(panel.days) else ():
            scale = common_ratio(panel.counts[at + 1] / self.held)
            count = panel.counts[at + 1, column] / scale / self.held[column]
            move = panel.prices[at + 1, column] / self.last[column] / self.market
            verdict = evidence.split(count, move)
            if (
                verdict
                and not verdict.doubtful
                and not evidence.split(growth[column], moves[column])
            ):
                priced = abs(math.log(moves[column])) > 0.3
                self.counts[column] = self.held[column] * (verdict.ratio if priced else 1)

    def _parents(self, child: int) -> tuple[Parents, Floats]:
        """Also each one's split of the same day, which the spin-off hid from the price."""
        splits = evidence.exact_splits(self.growth)
        staying = (self.held > 0) & ~self.leaving
        expected = np.where(staying, self.last * self.market / splits, np.nan)
        sector = self.sectors.settled[self.at, child]
        alike = (self.sector == sector) | (not sector)
        counts = np.array([self.counts, self.before * splits])
        return Parents(expected, 1 - self.prices / expected, counts, alike), splits

    def _spin_off(self, child: int, found: tuple[int, Verdict], splits: Floats) -> None:
        parent, verdict = found
        if splits[parent] != 1:
            said = (
                f"the count is {self.growth[parent]:.4g} times what it was, on the day "
                f"of a spin-off"
            )
            self._split(parent, Verdict(splits[parent], said))
        details = {} if self.held[child] > 0 else self._described(child)
        self._note(
            self.day,
            parent,
            "spinoff",
            verdict,
            child=self.panel.label(self.at, child).ticker,
            **details,
        )
        self.held[child] = np.nan_to_num(self.held[child]) + self.held[parent] * verdict.ratio
        self.last[parent] -= verdict.ratio * self.prices[child] / self.market

    def _arrivals(self, new: Mask) -> None:
        values = self.counts * self.prices
        members = values[(self.held > 0) & ~self.leaving]
        small = min(members.min(initial=np.inf) / 3, np.median(members) / 10)
        for column in sorted(np.flatnonzero(new).tolist(), key=lambda each: -values[each]):
            scrap, (parents, splits) = values[column] < small, self._parents(column)
            found = (
                parents.of_line(self.counts[column], self.prices[column])
                if values[column] > 0
                else None
            )
            if not found and scrap and not self._was_there(column):
                found = parents.of_scrap(self.prices[column])
            if found:
                self._spin_off(column, found, splits)
                self.last[column] = self.prices[column] / self.market
            elif not scrap:
                self._add(
                    column,
                    f"the fund bought it, as {percent(values[column] / members.sum())} "
                    f"of its stocks",
                )

    def _was_there(self, column: int) -> bool:
        """Whether the last file had that line, under its ticker or its name."""
        name = fold(self.panel.label(self.at, column).name)[:10]
        names = (fold(each.name)[:10] for each in self.panel.days[self.at - 1].labels)
        return not np.isnan(self.panel.prices[self.at - 1, column]) or name in filter(None, names)

    def _add(self, column: int, said: str, *, priced: bool = False) -> None:
        late = self.traded <= self.day
        verdict = Verdict(
            self.counts[column], said + ", seen only after a missing file" * late, late or priced
        )
        price = self.prices[column] if late or priced else math.nan
        self._added[column] = self.at, len(self.findings)
        self._note(self.traded, column, "add", verdict, price=price, **self._described(column))
        self.held[column], self.last[column] = (
            self.counts[column],
            self.prices[column] / self.market,
        )

    def _departures(self, *, replaced: bool) -> None:
        for column in np.flatnonzero(self.leaving).tolist():
            price, earlier = self.prices[column], self.panel.prices[: self.at, column]
            # A leaver lacks its last close, so the one before stands.
            self.closes[self.at, column] = price if price > 0 else self.last[column]
            if (price == 0 and self.growth[column] > 0.1) or (earlier[-1] == 0 and not price > 0):
                # The index keeps a halted stock until it names a replacement.
                if price == 0 and not replaced and (earlier[-_HALT:] != 0).any():
                    if self.at + 1 == len(self.closes):
                        self.closes[self.at, column] = self.prices[column] = np.nan
                    continue
                verdict = Verdict(math.nan, "the fund priced it at zero")
                self._note(min(self.day, self.traded), column, "delete", verdict, price=0.0)
            else:
                said = "the fund sold it" + ", but for a scrap" * bool(price > 0)
                stale = not price > 0 or price == self.last[column]
                if stale and (deal := self._takeover(column)):
                    said, self.closes[self.at, column] = deal.evidence, deal.ratio
                born = np.isnan(self.closes[self.at - 1, column])
                day = self.calendar.shift(self.day, 1) if born else self.traded
                self._note(day, column, "delete", Verdict(math.nan, said))
            self.held[column] = np.nan

    def _takeover(self, target: int) -> Verdict | None:
        """A member's new shares may be worth what a leaver was. The ratio is its last price."""
        paid = (self.counts - self.before) * self.prices / self.before[target]
        fits = (np.abs(paid / self.last[target] - 1) < 0.05) & (self.growth > 1.02)
        if fits.sum() != 1 or self.calendar.shift(self.traded, -1) in self.rebalances:
            return None
        buyer = self.panel.label(self.at, int(fits.argmax())).ticker
        return Verdict(float(paid[fits][0]), f"the fund was given shares of {buyer} for it")

    def _share_changes(self) -> None:
        gaps, threshold = np.abs(self.growth - 1), np.array(_NOISE)
        rebalanced = self.calendar.shift(self.traded, -1) in self.rebalances
        if rebalanced:
            # The fund has just traded to the index, so a smaller change can be believed.
            rounding = 3 / np.abs(self.panel.counts[self.at])
            threshold = np.clip(np.maximum(rounding, 8 * self._noise), 2e-4, _NOISE)
        elif self.at % 5 == 1 and (self.held > 0).any():
            self._noise = float(np.median(gaps[self.held > 0]))
        for column in np.flatnonzero(gaps > threshold).tolist():
            growth = self.counts[column] / self.held[column]
            if abs(math.log(growth)) > 0.1 and self._explained_otherwise(
                column, rebalanced=rebalanced
            ):
                continue
            bought, place = self._added.get(column, (-_BUYING, 0))
            if 1 < growth < 1.15 and self.at <= bought + _BUYING and not rebalanced:
                action, _, doubtful = self.findings[place]
                said = f"the fund bought it, and had the whole count by {self.day}"
                action = replace(action, value=action.value * growth)
                self.findings[place] = Finding(action, said, doubtful)
            else:
                said = f"the count moved {growth - 1:+.2%} against the rest of the fund"
                self._note(self.traded, column, "shares", Verdict(self.counts[column], said))
            self.held[column] = self.counts[column]

    def _explained_otherwise(self, column: int, *, rebalanced: bool) -> bool:
        panel, gain = self.panel, self.counts[column] - self.held[column]
        old, new = (fold(panel.label(at, column).name)[:5] for at in (self.at - 1, self.at))
        if old != new and abs(math.log(self.moves[column])) > 0.3 and self.traded > self.day:
            said = "the name, the count and the price all changed, so the ticker is another stock's"
            self._note(self.traded, column, "delete", Verdict(math.nan, said, doubtful=True))
            self.closes[self.at, column] = self.last[column]
            self._add(column, said, priced=True)
            return True
        if gain > 0 and not rebalanced:
            parents, splits = self._parents(column)
            found = parents.of_member(gain, self.prices[column])
            if found and found[0] != column:
                self._spin_off(column, found, splits)
                return True
        return False

    def _moves(self) -> None:
        settled = self.sectors.settled[self.at]
        for column in np.flatnonzero(
            (settled != self.sector) & (self.held > 0) & (settled != "")
        ).tolist():
            said = f"its sector was {self.sector[column] or 'not given'}"
            recent = self.at + self.sectors.LASTING > len(self.panel.days)
            verdict = Verdict(
                math.nan, said + ", and few files yet show the change" * recent, recent
            )
            self._note(self.day, column, "move", verdict, sector=settled[column])
            self.sector[column] = settled[column]
