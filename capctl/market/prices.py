"""Daily closes and volumes by ticker, as files give them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.market.basis import Basis
from capctl.market.lines import Lines


@dataclass(frozen=True)
class Prices:
    """A row per day and a column per ticker, NaN where there is no close.

    Each matrix has a spare last row and column of NaN, so that -1 can stand for "not here".
    """

    file: str = ""
    ordinals: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    column_of: dict[str, int] = field(default_factory=dict)
    closes: Floats = field(default_factory=lambda: np.full((1, 1), np.nan))
    volumes: Floats | None = None
    undated: bool = False
    # The `Basis` of each close. With none, the user gave them all.
    bases: Floats | None = None

    def __bool__(self) -> bool:
        return bool(len(self.ordinals))

    @property
    def last_day(self) -> date:
        return date.fromordinal(self.ordinals[-1])

    def dated(self, day: date) -> "Prices":
        """Take closes that came without a date as those of `day`."""
        if not self.undated:
            return self
        return replace(self, ordinals=np.array([day.toordinal()]), undated=False)

    def through(self, day: date) -> "Prices":
        """Return the closes up to that day."""
        if self.undated:
            return self
        rows = np.append(np.flatnonzero(self.ordinals <= day.toordinal()), -1)
        return replace(
            self,
            ordinals=self.ordinals[rows[:-1]],
            closes=self.closes[rows],
            volumes=None if self.volumes is None else self.volumes[rows],
            bases=None if self.bases is None else self.bases[rows],
        )

    def filled(self, column_of: dict[str, int], closes: Floats, basis: Basis) -> "Prices":
        """Return these closes with their gaps filled from another matrix of the same days."""
        known = dict(self.column_of)
        columns = [known.setdefault(key, len(known)) for key in column_of]
        more = (0, 0), (0, len(known) - len(self.column_of))
        own = np.pad(self.closes, more, constant_values=np.nan)
        bases = np.full(self.closes.shape, float(Basis.GIVEN)) if self.bases is None else self.bases
        bases, theirs = np.pad(bases, more), closes[:, list(column_of.values())]
        gaps = np.isnan(own[:, columns]) & ~np.isnan(theirs)
        own[:, columns] = np.where(gaps, theirs, own[:, columns])
        bases[:, columns] = np.where(gaps, basis, bases[:, columns])
        volumes = (
            None if self.volumes is None else np.pad(self.volumes, more, constant_values=np.nan)
        )
        return replace(self, column_of=known, closes=own, volumes=volumes, bases=bases)

    def columns(self, keys: Iterable[str]) -> Ints:
        return np.array([self.column_of.get(key, -1) for key in keys], dtype=np.intp)

    def covers(self, day: date) -> bool:
        return self.last_day_by(day) == day

    def last_day_by(self, day: date) -> date | None:
        row = self.ordinals.searchsorted(day.toordinal(), "right")
        return date.fromordinal(self.ordinals[row - 1]) if row else None

    def days_matching(self, lines: Lines) -> list[date]:
        """The days whose closes are these lines' prices."""
        sample = slice(None, None, max(1, len(lines) // 200))
        columns, own = self.columns(lines.key[sample]), lines.price[sample]
        # A few stocks rule out most days.
        rows = np.flatnonzero(
            ~(np.abs(self.closes[:-1, columns[:8]] / own[:8] - 1) > 1e-6).any(axis=1)
        )
        gaps = np.abs(self.closes[np.ix_(rows, columns)] / own - 1)
        enough = (~np.isnan(gaps)).sum(axis=1) * 2 > gaps.shape[1]
        same = enough & ~(gaps > 1e-6).any(axis=1)
        return [date.fromordinal(day) for day in self.ordinals[rows[same]]]
