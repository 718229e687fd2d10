"""What a method may read: the companies in rank order, and their lines."""

from dataclasses import dataclass

import numpy as np

from capctl.arrays import Floats, Ints, Texts


def rank_order(fmc: Floats, names: Texts) -> Ints:
    """By FMC, then by name. Sizes are rounded, so that a tie is still one in other units."""
    sizes = -np.log(fmc / fmc.sum()).round(11)
    order = sizes.argsort(kind="stable")
    ranked = sizes[order]
    tied = np.count_nonzero(ranked[1:] == ranked[:-1])
    return np.lexsort((names.astype(str), sizes)) if tied else order


@dataclass(frozen=True)
class Classes:
    """The companies' lines. They name their company, so they hold when companies are re-ranked."""

    ticker: Texts
    company: Texts
    # Each line's part of its company's FMC.
    part: Floats


@dataclass(frozen=True)
class Companies:
    """In rank order: by FMC, then by company key."""

    names: Texts
    fmc: Floats
    industry: Texts
    adv: Floats
    review_fmc: Floats
    current: Floats | None = None
    tpv: float | None = None
    # Without these, each company is one line.
    classes: Classes | None = None

    @property
    def lines(self) -> Classes:
        return self.classes or Classes(self.names, self.names, np.ones(len(self.names)))

    def by_line(self) -> tuple["Companies", Ints, Ints]:
        """Each line as a company, with its row in `lines` and the rank of its real company."""
        lines, ranks = self.lines, {name: rank for rank, name in enumerate(self.names)}
        owners = np.array([ranks[name] for name in lines.company], dtype=np.intp)
        rows = rank_order(self.fmc[owners] * lines.part, lines.ticker)
        owners, part = owners[rows], lines.part[rows]
        fmc, adv, review = (each[owners] * part for each in (self.fmc, self.adv, self.review_fmc))
        return Companies(lines.ticker[rows], fmc, self.industry[owners], adv, review), rows, owners
