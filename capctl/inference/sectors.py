"""Tell a stock's change of sector from a fund's slip, by when it began and how long it lasted."""

import itertools
import math
from collections import Counter
from collections.abc import Collection
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capctl.arrays import Ints
from capctl.inference.evidence import Rival, Verdict
from capctl.inference.panel import Panel
from capctl.rulebook.schedule import Calendar

# A new sector is believed once it has lasted this many sessions, since slips of a week are known.
_BELIEVED = 10
# It is beyond doubt after this many. One that began when real changes do needs only `_BELIEVED`.
_CERTAIN = 20


class _Spell(NamedTuple):
    """The first and last of the files in a row that give a stock one sector."""

    sector: str
    first: int
    last: int


class SectorLabels:
    """`settled` has each ticker's sector in each file, less the blanks and the slips."""

    def __init__(
        self, panel: Panel, calendar: Calendar, elapsed: Ints, first_opens: Collection[date]
    ) -> None:
        self._calendar = calendar
        self._days, self._elapsed = [each.day for each in panel.days], elapsed
        self._first_opens = first_opens
        self.settled = labels = panel.sectors()
        # By column: the spells that are believed, and a last one that is not believed yet.
        self._spells: dict[int, list[_Spell]] = {}
        self.pending: dict[int, _Spell] = {}
        for column in np.flatnonzero((labels != labels[0]).any(axis=0)).tolist():
            rows = np.flatnonzero(labels[:, column] != "")
            runs = np.split(
                rows, np.flatnonzero(labels[rows[1:], column] != labels[rows[:-1], column]) + 1
            )
            spells = [_Spell(labels[run[0], column], int(run[0]), int(run[-1])) for run in runs]
            spells = self._spells[column] = self._believed(column, spells)
            labels[:, column] = spells[0].sector
            for spell in spells[1:]:
                labels[spell.first :, column] = spell.sector

    @cached_property
    def _movers(self) -> Counter[tuple[int, str, str]]:
        """How many stocks make each move in each file. A slip is of one stock alone."""
        pairs = (pair for spells in self._spells.values() for pair in itertools.pairwise(spells))
        return Counter((new.first, old.sector, new.sector) for old, new in pairs)

    def _lasted(self, spell: _Spell) -> int:
        return int(self._elapsed[spell.last] - self._elapsed[spell.first]) + 1

    def _first_open(self, old: _Spell, new: _Spell) -> date | None:
        start, end = self._days[old.last], self._days[new.first]
        return max((day for day in self._first_opens if start < day <= end), default=None)

    def _is_timely(self, old: _Spell, new: _Spell) -> bool:
        """Return whether a sector changed at a rebalance or a month's turn, as real ones do."""
        start, end = self._days[old.last], self._days[new.first]
        return start < end.replace(day=1) or self._first_open(old, new) is not None

    def _believed(self, column: int, spells: list[_Spell]) -> list[_Spell]:
        """Return the spells that are no slips. A last one that is too new goes to `pending`."""
        lasting = [
            spell
            for old, spell, new in zip(spells, spells[1:], spells[2:], strict=False)
            if self._lasted(spell) >= (_CERTAIN if old.sector == new.sector else _BELIEVED)
        ]
        spells = _joined([spells[0], *lasting, spells[-1]])
        if spells[1:] and not self._is_timely(*spells[:2]):
            first, second = map(self._lasted, spells[:2])
            if first < _BELIEVED <= second:
                del spells[0]
        if spells[1:] and not self._is_timely(*spells[-2:]):
            before, last = map(self._lasted, spells[-2:])
            # A newcomer's first sector may be the slip, so of two short spells the longer stands.
            if last < _BELIEVED and last <= before:
                self.pending[column] = spells.pop()
        return spells

    def _shown(self, spell: _Spell) -> str:
        """Say which files give a stock that sector."""
        first, last = self._days[spell.first], self._days[spell.last]
        if first == last:
            return f"only the file of {first} lists it under {spell.sector}"
        return f"only the files from {first} to {last} list it under {spell.sector}"

    def move(self, at: int, column: int, sector: str) -> tuple[date, Verdict]:
        """Return the day and the evidence of a move out of `sector` that file `at` first shows."""
        spells = self._spells.get(column, [])
        # A stock with a new ticker has no earlier spell in this column.
        old = next((each for each in spells[::-1] if each.first < at), _Spell(sector, 0, at - 1))
        new = next(
            (each for each in spells if each.last >= at), _Spell("", at, len(self._days) - 1)
        )
        new = new._replace(sector=self.settled[at, column], first=at)
        day = self._first_open(old, new) or self._days[at]
        if not sector:
            return day, Verdict(math.nan, "its sector was not given")
        needed = _BELIEVED if self._is_timely(old, new) else _CERTAIN
        if self._is_timely(old, new) and self._movers[at, old.sector, new.sector] > 1:
            return day, Verdict(math.nan, f"its sector was {sector}, and others move with it")
        if self._lasted(new) < needed:
            # The change may be older than the first file to show it.
            back = self._elapsed[new.last] - self._elapsed[old.last] > needed
            end, step = (new.last, 1 - needed) if back else (new.first, needed - 1)
            settled_on = self._calendar.shift(self._days[end], step)
            rival = Rival(f"a slip, and still in {sector}", settled_on=settled_on)
            return day, Verdict(math.nan, self._shown(new), rival)
        if self._lasted(old) == 1:
            settled_on = self._calendar.shift(self._days[old.first], -1)
            rival = Rival("a slip in that file", settled_on=settled_on)
            return day, Verdict(math.nan, self._shown(old), rival)
        return day, Verdict(math.nan, f"its sector was {sector}")

    def stay(self, column: int) -> tuple[date, Verdict]:
        """Return the day and the evidence of a change that is not believed yet."""
        spell = self.pending[column]
        settled_on = self._calendar.shift(self._days[spell.first], _CERTAIN - 1)
        rival = Rival(f"a real move to {spell.sector}", settled_on=settled_on)
        return self._days[spell.first], Verdict(math.nan, self._shown(spell), rival)


def _joined(spells: list[_Spell]) -> list[_Spell]:
    """Join the neighbours that have the same sector."""
    groups = (list(group) for _, group in itertools.groupby(spells, lambda each: each.sector))
    return [group[0]._replace(last=group[-1].last) for group in groups]
