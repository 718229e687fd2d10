"""What a method may read: the companies in rank order, and their lines."""

from dataclasses import dataclass

import numpy as np

from capctl.arrays import Floats, Ints, Texts
from capctl.weighting.stacks import agreed


def rank_order(fmc: Floats) -> Ints:
    """Return the rows from largest to smallest. They must come by name, which settles a tie."""
    # Sizes are rounded, so that a tie is still one in other units.
    sizes = -np.log(fmc / fmc.sum(axis=0)).round(11)
    order: Ints = sizes.argsort(axis=0, kind="stable")
    return order


@dataclass(frozen=True)
class Classes:
    """The companies' lines. They name their company, so they hold when companies are re-ranked."""

    ticker: Texts
    company: Texts
    # Each line's part of its company's FMC.
    part: Floats


@dataclass(frozen=True)
class Companies:
    """In rank order: by FMC, then by company key. In a stack, each path has its own order."""

    names: Texts
    fmc: Floats
    # The rest are there if a step of the method needs them.
    industry: Texts
    adv: Floats
    review_fmc: Floats
    current: Floats | None = None
    tpv: float | None = None
    classes: Classes | None = None

    @property
    def lines(self) -> Classes:
        assert self.classes is not None
        return self.classes

    def by_line(self) -> tuple["Companies", Ints, Ints]:
        """Each line as a company, with its row in `lines` and the rank of its real company."""
        lines, ranks = self.lines, {name: rank for rank, name in enumerate(agreed(self.names))}
        owners = np.array([ranks[name] for name in lines.company], dtype=np.intp)
        by_name = lines.ticker.argsort()
        rows = by_name[agreed(rank_order((self.fmc[owners] * lines.part)[by_name]))]
        owners, part = owners[rows], lines.part[rows]
        fmc, adv, review = (each[owners] * part for each in (self.fmc, self.adv, self.review_fmc))
        return Companies(lines.ticker[rows], fmc, self.industry[owners], adv, review), rows, owners
