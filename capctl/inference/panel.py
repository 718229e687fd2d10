"""A fund's holdings day by day, side by side."""

from collections.abc import Sequence

import numpy as np

from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.market.fund_day import FundDay, Label, labels_and_keys
from capctl.words import fold


def names_alike(one: Label, other: Label) -> bool:
    """Return whether two names begin with the same five letters."""
    return fold(one.name)[:5] == fold(other.name)[:5] != ""


def common_ratio(ratios: Floats) -> float:
    """Return the ratio that the unchanged lines share. At a rebalance they may be only a few."""
    known = np.sort(ratios[ratios > 0])
    if not len(known):
        return 1.0
    span = min(max(len(known) // 7, 2), len(known) - 1)
    widths = known[span:] / known[: len(known) - span]
    tightest = np.flatnonzero(widths <= widths.min() + 1e-12)
    centre = known[tightest[len(tightest) // 2] + span // 2]
    low, high = known.searchsorted([centre * 0.9995, centre * 1.0005])
    return float(known[(low + high) // 2])


def scraps(values: Floats) -> Mask:
    """Return which positions are too small to be members: far below the median, under a gap."""
    known = np.sort(values[values > 0])
    gaps = (known[1:] > 3 * known[:-1]) & (known[:-1] < known[len(known) // 2] / 20)
    return values <= float(known[:-1][gaps].max(initial=0))


class Panel:
    """A row per file and a column per ticker. NaN is a ticker that a file lacks."""

    def __init__(self, days: Sequence[FundDay]) -> None:
        self.days = days
        column_of: dict[str, int] = {}
        places = {
            text: np.array(
                [column_of.setdefault(key, len(column_of)) for key in labels_and_keys(text)[1]]
            )
            for text in dict.fromkeys(day.text for day in days)
        }
        self.keys = list(column_of)
        shape = len(days), len(column_of)
        self.prices, self.counts = np.full(shape, np.nan), np.zeros(shape)
        self._rows: Ints = np.full(shape, -1)
        for at, day in enumerate(days):
            columns = places[day.text]
            # A stock may be on two lines, as when some of it is held by swap.
            np.add.at(self.counts[at], columns, day.counts)
            self.prices[at, columns], self._rows[at, columns] = day.prices, np.arange(len(columns))
        self.counts[self._rows < 0] = np.nan
        # Where a stock's figures are from a line that has its name, and no ticker.
        self.is_nameless = np.zeros(shape, dtype=bool)
        if "" in column_of:
            self._place_nameless(column_of[""])

    def label(self, at: int, column: int) -> Label:
        """Return what the last file to have that ticker, up to this one, says of it."""
        if self._rows[at, column] < 0:
            rows = np.flatnonzero(self._rows[:, column] >= 0)
            at = int(rows[max(int(rows.searchsorted(at, "right")) - 1, 0)])
        label: Label = self.days[at].labels[self._rows[at, column]]
        return label

    def sectors(self) -> Texts:
        by_text = {
            text: np.array(
                [label.sector for label in labels_and_keys(text)[0]] + [""], dtype=object
            )
            for text in {day.text for day in self.days}
        }
        return np.array(
            [by_text[day.text][rows] for day, rows in zip(self.days, self._rows, strict=True)]
        )

    def _place_nameless(self, nameless: int) -> None:
        """Add a line with no ticker to the stock of its name. It may be in post-split shares."""
        for at in np.flatnonzero(self._rows[:, nameless] >= 0).tolist():
            day, known = self.days[at], np.maximum(*self._rows[[max(at - 1, 0), at]]) >= 0
            known[nameless] = False
            by_name = {
                fold(self.label(at, each).name): each for each in np.flatnonzero(known).tolist()
            }
            # Beside a remnant of the stock, a name that begins alike will do.
            remnants = np.flatnonzero(self.counts[at] < self.counts[at - 1] / 10).tolist()
            for row, label in enumerate(day.labels):
                if label.ticker:
                    continue
                alike = (each for each in remnants if names_alike(self.label(at, each), label))
                if (column := by_name.get(fold(label.name) or "?", next(alike, None))) is None:
                    continue
                if self.prices[at, column] > 0:
                    self.counts[at, column] += (
                        day.counts[row] * day.prices[row] / self.prices[at, column]
                    )
                else:
                    self.is_nameless[at, column] = True
                    self.counts[at, column] = day.counts[row]
                    self.prices[at, column] = day.prices[row]
        self.counts[:, nameless] = self.prices[:, nameless] = np.nan
