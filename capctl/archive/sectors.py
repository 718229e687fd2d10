"""Tell a stock's change of sector from a fund's slip."""

import itertools
from collections.abc import Collection
from datetime import date

import numpy as np

from capctl.archive.panel import Panel


class SectorLabels:
    """`settled` has each ticker's sector in each file, less the blanks and the slips."""

    # A label that is in fewer files than this, with others on either side, was a slip.
    LASTING = 10
    # At the end of the archive, it is believed from this many, or from a rebalance's first open.
    _BELIEVED = 3

    def __init__(self, panel: Panel, first_opens: Collection[date]) -> None:
        self.settled = labels = panel.sectors()
        # The last files' labels that are not believed yet, as (row, column, label).
        self.pending: list[tuple[int, int, str]] = []
        for column in np.flatnonzero((labels != labels[0]).any(axis=0)).tolist():
            rows = np.flatnonzero(labels[:, column] != "").tolist()
            runs = [list(run) for _, run in itertools.groupby(rows, labels[:, column].__getitem__)]
            kept = [run for run in runs if len(run) >= self.LASTING]
            kept = kept or [max(runs, key=len)]
            last = runs[-1]
            if labels[last[0], column] != labels[kept[-1][0], column] and last[0] > kept[-1][0]:
                if len(last) >= self._BELIEVED or panel.days[last[0]].day in first_opens:
                    kept.append(last)
                elif last[-1] == len(labels) - 1:
                    self.pending.append((last[0], column, labels[last[0], column]))
            starts = [(run[0], labels[run[0], column]) for run in kept]
            labels[:, column] = starts[0][1]
            for row, label in starts[1:]:
                labels[row:, column] = label
