"""Follow a fund from file to file, and find the events that account for each change.

A day's file has that day's splits and spin-offs, and the trades made at its close. So the first
are dated that day, and share changes, additions and deletions the next session.
"""

import math
from dataclasses import replace

import numpy as np

from capctl.archive import evidence, spinoffs
from capctl.archive.evidence import Verdict
from capctl.archive.ledger import TOKEN, Ledger
from capctl.archive.panel import common_ratio
from capctl.arrays import Mask
from capctl.market.basis import Basis
from capctl.market.splits import FAR
from capctl.words import fold, percent

# A fund's counts stray this far from the index's between rebalances.
_NOISE = 0.002
# A stock that is priced at zero in this many files has left, even if none has taken its place.
_HALT = 5
# A fund may take this many more files to finish buying a joiner.
_BUYING = 4


class Derivation(Ledger):
    def follow(self) -> None:
        # By column: the file in which it was added, and that finding's place.
        self._added: dict[int, tuple[int, int]] = {}
        self._noise, self._awaited, self._buyers = 0.0, set[int](), set[int]()
        with np.errstate(all="ignore"):
            for at in range(1, len(self.panel.days)):
                self.turn_to(at)
                self._step()
                self.settle()

    def _step(self) -> None:
        values = self.panel.counts[self.at] * self.prices
        before = self.before * self.panel.prices[self.at - 1]
        # A position that grows out of a scrap is as good as new.
        new = ~(before > np.abs(values) / 5) & (np.isnan(before) | (values > 0))
        new[list(self._awaited)] = True
        new &= np.isnan(self.held) & (self.prices > 0)
        self._awaited, self._buyers = set(), set()
        if new.any():
            self._renames(new)
        self._splits()
        bought = self._arrivals(new) if new.any() else 0
        spinoffs.of_late_lines(self)
        self._departures(bought)
        self._mergers()
        spinoffs.without_a_trace(self)
        if self.is_last:
            self._doubt_the_last()
        self._share_changes()
        self._moves()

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
                self.note(
                    self.day, old, "rename", verdict, new_ticker=label.ticker, name=label.name
                )
                new[column], new[old] = False, not self.leaving[old]
                self.before[column] = self.before[old]
                for each in (self.held, self.last, self.sector):
                    each[column] = each[old]
                self.held[old] = np.nan

    def _splits(self) -> None:
        self._align()
        growth, moves = self.growth, self.moves
        for column in np.flatnonzero(
            (np.abs(growth - 1) > 0.02) & ((growth > 1) == (moves < 1))
        ).tolist():
            if verdict := evidence.split(growth[column], moves[column]):
                self.split(column, verdict)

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

    def _arrivals(self, new: Mask) -> int:
        """Returns how many were bought."""
        values, bought = self.counts * self.prices, 0
        members = values[(self.held > 0) & ~self.leaving]
        small = min(members.min(initial=np.inf) / 3, np.median(members) / 10)
        for column in sorted(np.flatnonzero(new).tolist(), key=lambda each: -values[each]):
            scrap = values[column] < small
            if spinoffs.of_new_line(self, column, scrap=scrap) or scrap:
                continue
            if spinoffs.comes_early(self, column):
                self._awaited.add(column)
                continue
            part, bought = percent(values[column] / members.sum()), bought + 1
            self._add(column, f"the fund bought it, as {part} of its stocks")
        return bought

    def _add(self, column: int, said: str, *, priced: bool = False) -> None:
        late = self.traded <= self.day
        verdict = Verdict(
            self.counts[column], said + ", seen only after a missing file" * late, late or priced
        )
        price = self.prices[column] if late or priced else math.nan
        self._added[column] = self.at, len(self.findings)
        self.note(self.traded, column, "add", verdict, price=price, **self.described(column))
        self.held[column], self.last[column] = (
            self.counts[column],
            self.prices[column] / self.market,
        )

    def _departures(self, bought: int) -> None:
        leaving, worthless = self.leaving, self.worthless
        for column in np.flatnonzero(leaving).tolist():
            price, earlier = self.prices[column], self.panel.prices[: self.at, column]
            # A leaver lacks its last close, so the one before stands.
            self.closes[self.at, column] = self.last[column]
            self.bases[self.at, column] = Basis.INFERRED
            halted = int((earlier[-_HALT:] < self.last[column] * TOKEN).sum())
            if worthless[column] or (halted and not price > 0):
                replaced = bought > (leaving & ~worthless).sum() - (not worthless[column])
                if not self._written_off(column, halted, replaced=replaced):
                    continue
            else:
                said = "the fund sold it" + ", but for a scrap" * bool(price > 0)
                if price > 0 and price != self.last[column]:
                    self.closes[self.at, column] = price
                elif deal := self._takeover(column):
                    said, self.closes[self.at, column] = deal.evidence, deal.ratio
                born = np.isnan(self.closes[self.at - 1, column])
                day = self.calendar.shift(self.day, 1) if born else self.traded
                self.note(day, column, "delete", Verdict(math.nan, said))
            self.held[column] = np.nan

    def _written_off(self, column: int, halted: int, *, replaced: bool) -> bool:
        """Whether a stock that has had no worth for `halted` files before this one now leaves."""
        recent = self.closes[max(self.at - 6, 0) : self.at, column]
        calm = not (np.diff(np.log(recent)) < -0.1).any()
        if self.is_last and not halted:
            self.closes[self.at, column] = np.nan
        elif calm and not halted and self.prices[column] > 0:
            said = "a token price came with no crash before it, so it is a right left by a takeover"
            self.note(self.traded, column, "delete", Verdict(math.nan, said, doubtful=True))
            return True
        # The index keeps a halted stock until it names a replacement.
        elif replaced or halted == _HALT or not self.worthless[column]:
            verdict = Verdict(math.nan, "the fund priced it at zero")
            self.note(min(self.day, self.traded), column, "delete", verdict, price=0.0)
            return True
        self.prices[column], self.counts[column] = np.nan, self.held[column]
        return False

    def _takeover(self, target: int) -> Verdict | None:
        """A member's new shares may be worth what a leaver was. The ratio is its last price."""
        before = self.before / self.scales[self.at - 1]
        paid = (self.counts - before) * self.prices / before[target]
        fits = (np.abs(paid / self.last[target] - 1) < 0.05) & (self.growth > 1.02)
        if fits.sum() != 1 or self.rebalanced:
            return None
        self._buyers.add(buyer := int(fits.argmax()))
        return Verdict(
            float(paid[buyer]), f"the fund was given shares of {self.ticker(buyer)} for it"
        )

    def _mergers(self) -> None:
        """A stock that fell far may have handed its holders shares of another member."""
        if self.rebalanced or not (self.moves < 0.96).any():
            return
        for column in np.flatnonzero(self.growth > 1.03).tolist():
            if column not in self.spun | self._buyers:
                spinoffs.into_member(self, column)

    def _share_changes(self) -> None:
        gaps, threshold = np.abs(self.growth - 1), np.array(_NOISE)
        if self.rebalanced:
            # The fund has just traded to the index, so a smaller change can be believed.
            rounding = 3 / np.abs(self.panel.counts[self.at])
            threshold = np.clip(np.maximum(rounding, 8 * self._noise), 2e-4, _NOISE)
        elif self.at % 5 == 1 and (self.held > 0).any():
            self._noise = float(np.nanmedian(gaps))
        for column in np.flatnonzero(gaps > threshold).tolist():
            growth = self.counts[column] / self.held[column]
            if (column in self.spun and abs(growth - 1) < 0.02) or (
                gaps[column] > 0.1 and self._is_another(column)
            ):
                continue
            bought, place = self._added.get(column, (-_BUYING, 0))
            if 1 < growth < 1.15 and self.at <= bought + _BUYING and not self.rebalanced:
                action = self.findings[place]
                said = f"the fund bought it, and had the whole count by {self.day}"
                self.findings[place] = replace(action, value=action.value * growth, evidence=said)
            else:
                said = f"the count moved {growth - 1:+.2%} against the rest of the fund"
                self.note(self.traded, column, "shares", Verdict(self.counts[column], said))
            self.held[column] = self.counts[column]

    def _is_another(self, column: int) -> bool:
        old, new = (fold(self.panel.label(at, column).name)[:5] for at in (self.at - 1, self.at))
        if old == new or not abs(np.log(self.moves[column])) > 0.3 or self.traded <= self.day:
            return False
        said = "the name, the count and the price all changed, so the ticker is another stock's"
        self.note(self.traded, column, "delete", Verdict(math.nan, said, doubtful=True))
        self.closes[self.at, column] = self.last[column]
        self._add(column, said, priced=True)
        return True

    def _doubt_the_last(self) -> None:
        """A split may be half booked, or a price wrong. The next file will tell."""
        growth, moves = self.growth, self.moves
        early = (evidence.exact_splits(growth) != 1) & (np.abs(np.log(growth)) > 0.3)
        for column in np.flatnonzero(early).tolist():
            said = f"the last file has {growth[column]:.3g} times the count, which is not used"
            self.note(
                self.traded, column, "shares", Verdict(self.held[column], said, doubtful=True)
            )
            self.counts[column] = self.held[column]
        far = (self.held > 0) & (np.abs(np.log(moves)) > math.log(FAR))
        self.bases[self.at, far] = Basis.DOUBTFUL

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
            self.note(self.day, column, "move", verdict, sector=settled[column])
            self.sector[column] = settled[column]
