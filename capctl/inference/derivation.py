"""Follow a fund from file to file, and find the events that account for each change.

A day's file has that day's splits and spin-offs, and the trades made at its close. So the first
are dated that day, and share changes, additions and deletions the next session.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from capctl.arrays import Mask
from capctl.inference import departures, hindsight, spinoffs
from capctl.inference.evidence import CLEAR, DRIFT, SHARE_CHANGE, Rival, Verdict, weigh
from capctl.inference.ledger import FAR_PRICE, LEAST_JUMP, Ledger
from capctl.inference.panel import names_alike
from capctl.market.actions import Description
from capctl.market.fund_day import Label
from capctl.words import fold, percent

# Just after a rebalance, a fund's counts stray only this far from the index's.
_LEAST_UPDATE = 2e-4
# A fund may take this many more sessions to finish buying a joiner, and add this much to it.
_BUYING, _TOP_UP = 4, 1.15

# A merged company is worth its two parts, to within this many of their ordinary moves.
_MERGER_SPREADS = 3
# With more leavers than this in one file, some pair would fit any joiner.
_MOST_LEAVERS = 30
_REPLACEMENT = Rival("one stock that left and another that joined", same_holdings=True)


def _same_stock(was: Label, now: Label) -> bool:
    if was.identifier and now.identifier:
        return was.identifier == now.identifier
    return fold(was.name) == fold(now.name) != ""


class Derivation(Ledger):
    """The steps that explain each file in turn, and enter what they find in the ledger."""

    def follow(self) -> None:
        """Go through all the files, and fill `findings`."""
        # By column: the session on which it was added, and that finding's place.
        self._added: dict[int, tuple[int, int]] = {}
        self._noise, self._awaited = 0.0, set[int]()
        with np.errstate(all="ignore"):
            for at in range(1, len(self.panel.days)):
                self.turn_to(at)
                self._step()
                self.settle()
        for column, spell in self.sectors.pending.items():
            if self.held[column] > 0:
                day, verdict = self.sectors.stay(column)
                line = Description(sector=self.sector[column])
                since = self.panel.days[spell.first - 1].day
                self.note(
                    day, column, "move", verdict, since=since, line=line, rival_sector=spell.sector
                )

    def _step(self) -> None:
        new = self._new_lines()
        if new.any():
            self._renames(new)
        hindsight.mend_counts(self)
        joiners = self._arrivals(new)
        self._splits()
        for column in joiners:
            self._add(column, unmatched=len(joiners) > self.leaving.sum())
        buyers = departures.book_leavers(self, len(joiners))
        gains = [each for each in self.jumps() if each not in self.spun | buyers]
        spinoffs.into_members(self, gains)
        spinoffs.without_a_line(self)
        if self.is_last or self.at == 1:
            hindsight.doubt_an_end(self, buyers)
        self._share_changes()
        self._moves()

    def _new_lines(self) -> Mask:
        """Return the lines that are new, or that have grown out of a scrap."""
        values = self.counts * self.prices
        before = self.before * self.panel.prices[self.at - 1]
        new = ~(before > np.abs(values) / 5) & (np.isnan(before) | (values > 0))
        new[list(self._awaited)] = True
        self._awaited = set()
        return np.asarray(new & np.isnan(self.held) & (self.prices > 0))

    def _renames(self, new: Mask) -> None:
        """Book the new lines that are old members. An old ticker may live on as a spin-off's."""
        panel, at, change, leaving, claims = self.panel, self.at, self.change(), self.leaving, []
        for old in (*np.flatnonzero(leaving).tolist(), *self.jumps()):
            for column in np.flatnonzero(new).tolist():
                was, now = panel.label(at - 1, old), panel.label(at, column)
                if leaving[old] or (
                    _same_stock(was, now) and not _same_stock(was, panel.label(at, old))
                ):
                    odds, said = change.as_rename(old, column, was, now)
                    # The more stocks join, the likelier it is that one resembles a leaver.
                    claims.append((odds / new.sum(), old, column, said))
        for odds, old, column, said in sorted(claims, reverse=True):
            if not (odds * CLEAR > 1 and new[column] and self.held[old] > 0):
                continue
            if odds <= 1:
                words = f"{self.ticker(old)} under a new ticker"
                self.doubt(column, Rival(words, same_holdings=True, origins=(old,)))
                continue
            rival = _REPLACEMENT if odds < CLEAR else None
            new[column], new[old] = False, not leaving[old]
            self.rename(old, column, Verdict(math.nan, said, rival))

    def _arrivals(self, new: Mask) -> list[int]:
        """Book the new lines that are children, and return those that are joiners."""
        joiners, values = [], self.counts * self.prices
        for column in sorted(np.flatnonzero(new).tolist(), key=lambda each: -values[each]):
            kind, rival = spinoffs.of_line(self, column)
            if kind == "later":
                self._awaited.add(column)
            elif kind == "joiner":
                joiners.append(column)
                self.doubt(column, rival)
        if self.next_is_near(1):
            # A child may get its line, its ticker or its price only in the next file.
            coming = self.panel.counts[self.at + 1] * self.panel.prices[self.at + 1] > 0
            coming &= np.isnan(self.held) & ~(self.prices > 0)
            for column in np.flatnonzero(coming).tolist():
                spinoffs.of_line(self, column, ahead=True)
        return joiners

    def _splits(self) -> None:
        for column in self.jumps():
            if column not in self.spun:
                best, rival = weigh(self.change().of_count(column))
                said = (
                    f"the count is {self.growth[column]:.4g} times what it was, and the price "
                    f"{self.moves[column]:.3g} times"
                )
                if best.kind == "split":
                    self.split(column, Verdict(best.ratio, said, rival))
                elif best.kind == "odd split":
                    self.split(
                        column, Verdict(float(f"{best.ratio:.4g}"), said, rival or SHARE_CHANGE)
                    )
                else:
                    self.doubt(column, rival)

    def _add(self, column: int, *, unmatched: bool = False) -> None:
        values = self.counts * self.prices
        part = percent(values[column] / np.nansum(values))
        said = f"the fund bought it, as {part} of its stocks"
        if self.late:
            said += ", and the rebalance's own file is missing"
            self.doubt(column, Rival("an addition on another day or at another price"))
        elif unmatched and self.at == 1 and not self.rebalanced:
            self.doubt(column, Rival("a line that the first file leaves out"))
        self.doubt(column, self._merger(column))
        priced = self.late or self.held[column] > 0
        price = self.prices[column] if priced else math.nan
        self._added[column] = self.elapsed[self.at], len(self.findings)
        verdict = Verdict(self.counts[column], said, self.rivals.get(column))
        self.note(self.traded, column, "add", verdict, price=price, line=self.described(column))
        self.held[column] = self.before[column] = self.counts[column]
        self.last[column] = self.prices[column] / self.market

    def _merger(self, column: int) -> Rival | None:
        """Return the rival that a new line is two leavers merged, if it is worth as much."""
        leavers = np.flatnonzero(self.leaving).tolist()
        worth, sector = self.held * self.last * self.market, self.sectors.settled[self.at, column]
        for pair in itertools.combinations(leavers[:_MOST_LEAVERS], 2):
            both = list(pair)
            spread = self.spreads[both].max()
            gap = abs(np.log(self.counts[column] * self.prices[column] / worth[both].sum()))
            # One side's shares usually become the new company's, one for one.
            prices = np.abs(np.log(self.prices[column] / self.last[both] / self.market))
            within = spread * (_MERGER_SPREADS if prices.min() < _MERGER_SPREADS * spread else 1)
            if (self.sector[both] == sector).all() and gap < within:
                names = " and ".join(map(self.ticker, pair))
                return Rival(f"a merger of {names}", same_holdings=True, origins=pair)
        return None

    def _share_changes(self) -> None:
        gaps, threshold = np.abs(self.growth - 1), np.array(DRIFT)
        if self.rebalanced:
            # The fund has just traded to the index, so a smaller change can be believed.
            rounding = 3 / np.abs(self.panel.counts[self.at])
            threshold = np.clip(np.maximum(rounding, 8 * self._noise), _LEAST_UPDATE, DRIFT)
        elif self.at % 5 == 1 and (self.held > 0).any():
            self._noise = float(np.nanmedian(gaps))
        for column in np.flatnonzero(gaps > threshold).tolist():
            growth = self.counts[column] / self.held[column]
            if column in self.spun and gaps[column] < LEAST_JUMP and not self.rebalanced:
                continue
            bought, place = self._added.get(column, (-math.inf, 0))
            buying = self.elapsed[self.at] <= bought + _BUYING and not self.rebalanced
            if self._is_another(column):
                said = "the name, the count and the price all changed, so the ticker is another's"
                verdict = Verdict(math.nan, said, Rival("the same stock"))
                self.note(self.traded, column, "delete", verdict)
                self.closes[self.at, column] = self.last[column]
                self.rivals[column] = Rival("the stock that had this ticker before")
                self._add(column)
            elif buying and 1 < growth < _TOP_UP:
                action = self.findings[place]
                said = f"the fund bought it, and had the whole count by {self.day}"
                said = action.evidence if action.doubtful else said
                self.findings[place] = replace(action, value=action.value * growth, evidence=said)
            else:
                said = f"the count moved {growth - 1:+.2%} against the rest of the fund"
                self.recount(column, Verdict(self.counts[column], said, self.rivals.get(column)))
            self.held[column] = self.counts[column]

    def _is_another(self, column: int) -> bool:
        """Return whether a ticker now stands for another company."""
        if self.late or abs(self.counts[column] / self.held[column] - 1) < LEAST_JUMP:
            return False
        was, now = (self.panel.label(at, column) for at in (self.at - 1, self.at))
        far = bool(abs(np.log(self.moves[column])) > FAR_PRICE)
        return far and was.name != now.name and not names_alike(was, now)

    def _moves(self) -> None:
        settled = self.sectors.settled[self.at]
        for column in np.flatnonzero((settled != self.sector) & (self.held > 0)).tolist():
            if settled[column]:
                day, verdict = self.sectors.move(self.at, column, self.sector[column])
                day = self.day if column in self.renamed else day
                since = self.panel.days[self.at - 1].day
                line = Description(sector=settled[column])
                self.note(day, column, "move", verdict, line=line, since=since)
                self.sector[column] = settled[column]
