"""Select an index's members and weight them: from lines to companies, and back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.errors import InfeasibleError, InputError
from capctl.index.ranking import Ranking
from capctl.market.lines import Lines
from capctl.rulebook.index import Index
from capctl.weighting.companies import Classes, Companies, rank_order
from capctl.weighting.method import Weighting, weigh
from capctl.weighting.stacks import add_up, on_every_path, reordered
from capctl.words import listing


@dataclass(frozen=True)
class Weighted:
    """Lines with their new AWFs, and how they came by them."""

    lines: Lines
    weights: Floats
    rules: Texts
    weighting: Weighting | None = None

    @property
    def uncapped(self) -> Floats:
        return self.lines.fmc / float(self.lines.fmc.sum())


class Trial(NamedTuple):
    """What the rules make of the candidates at one set of prices, or at a stack of them."""

    selected: Mask
    # A weight for every candidate, which is zero for those left out.
    weights: Floats
    weighting: Weighting
    # The rows of the lines that have weight, and the rank of each one's company.
    rows: Ints
    ranks: Ints


class Candidates:
    """The lines that may be in an index, ready to be selected and weighted at any prices."""

    def __init__(
        self,
        index: Index,
        month: str,
        lines: Lines,
        tpv: float | None = None,
        *,
        ranking: Ranking | None = None,
        from_current: bool = False,
    ) -> None:
        """The lines' own AWFs are the current ones. A newcomer takes the one that most share."""
        self.index, self.month, self.tpv, self._from_current = index, month, tpv, from_current
        self._selection = ranking
        lines = lines.take(np.argsort(lines.key))
        self._members = lines.awf > 0
        if self._members.any() and not self._members.all():
            lines = replace(lines, awf=np.where(self._members, lines.awf, lines.shared_awf()))
        self.lines, self._fmc, self._steps = lines, lines.fmc, index.steps(month)
        self._names, self._codes = lines.company_codes()

    def trial(self, moves: Floats | None = None) -> Trial:
        """Select and weight, after multiplying each line's price by its move.

        To give the moves a column for each of many paths, call this through `in_stacks`.
        """
        lines, fmc = self.lines, self._fmc
        if moves is not None:
            fmc = on_every_path(fmc, moves) * moves
        selected = np.ones(len(lines), dtype=bool)
        if self._selection:
            selected = self._selection.select(lines, fmc, self._members)
        # A spin-off that has not traded yet is worth nothing.
        rows = (selected & (self._fmc > 0)).nonzero()[0]
        if not len(rows):
            raise InfeasibleError(f"{self.index.id} has no members left to weight.")
        if self.index.needs(self.month) and (moves is None or self._selection):
            _require(self.index, self.month, lines.take(rows), self.tpv)
        companies, ranks = self._companies(rows, fmc[rows])
        try:
            start = companies.current if self._from_current else None
            weighting = weigh(self._steps, companies, start)
        except InfeasibleError as reason:
            method = self.index.method(self.month).name
            raise InfeasibleError(
                f"{self.index.id} cannot meet the rules of {method}: {reason}"
            ) from None
        weights = np.zeros(fmc.shape)
        if weighting.kept:
            # A company's classes may have AWFs of their own, from a step that went by line.
            held = fmc[rows] * on_every_path(lines.awf[rows], fmc)
            weights[rows] = held / held.sum(axis=0)
        else:
            parts = weighting.parts
            if parts is None:
                parts = fmc[rows] / reordered(companies.fmc, ranks)
            weights[rows] = reordered(weighting.weights, ranks) * parts
        return Trial(selected, weights, weighting, rows, ranks)

    @cached_property
    def unmoved(self) -> Floats:
        """Each line's weight at its own price."""
        return self.trial().weights

    def weighted(self) -> Weighted:
        """Return the selected lines at their own prices, with their new AWFs and binding rules."""
        lines, (selected, weights, weighting, rows, ranks) = self.lines, self.trial()
        awf, rules = lines.awf.copy(), np.full(len(lines), "", dtype=object)
        rules[rows] = weighting.rules[ranks]
        if weighting.line_rules is not None:
            rules[rows] = np.where(rules[rows] == "", weighting.line_rules, rules[rows])
        if weighting.kept:
            rules[(weights > 0) & (np.abs(awf / lines.shared_awf() - 1) > 1e-3) & (awf < 1)] = (
                "kept"
            )
        else:
            sizes = weighting.companies.fmc
            factors = (weighting.weights / (sizes / sizes.sum()))[ranks]
            if weighting.parts is not None:
                factors = factors * weighting.parts / (self._fmc[rows] / sizes[ranks])
            awf[rows] = np.where(np.abs(factors - 1) < 1e-13, 1.0, factors)
            untraded = ~(self._fmc > 0)
            awf[untraded] = np.nan_to_num(lines.lookup(awf, lines.spun_from[untraded]), nan=1.0)
        lines = replace(lines, awf=awf)
        lines = lines if selected.all() else lines.take(selected)
        return Weighted(lines, weights[selected], rules[selected], weighting)

    def _companies(self, rows: Ints, fmc: Floats) -> tuple[Companies, Ints]:
        """Return the companies of these lines in rank order, and each line's rank."""
        lines, needs = self.lines, self.index.needs(self.month)
        present, owners = np.unique(self._codes[rows], return_inverse=True)
        sizes = add_up(fmc, owners)
        order = rank_order(sizes)

        def total(by_line: Floats) -> Floats:
            return reordered(add_up(by_line, owners), order)

        industry = np.full(len(order), "", dtype=object)
        if "industry" in needs:
            # A company is in the industry of its largest line.
            smallest_first = np.lexsort((lines.ticker[rows].astype(str), self._fmc[rows]))
            industry[owners[smallest_first]] = lines.industry[rows[smallest_first]]
            industry = industry[order]
        adv = review_fmc = np.full(order.shape, np.nan)
        if "adv" in needs:
            # A review FMC that the snapshot states is of an earlier day, and no price moves it.
            stated = on_every_path(lines.review_fmc[rows], fmc)
            adv, review_fmc = total(lines.adv[rows]), total(np.where(np.isnan(stated), fmc, stated))
        current = classes = None
        if ("current" in needs or self._from_current) and self._members.any():
            current = total(fmc * on_every_path(lines.awf[rows], fmc))
        if any(step.reads_lines for step in self._steps):
            classes = Classes(lines.ticker[rows], lines.company[rows], fmc / sizes[owners])
        names, figures = self._names[present][order], (adv, review_fmc, current, self.tpv, classes)
        companies = Companies(names, reordered(sizes, order), industry, *figures)
        return companies, order.argsort(axis=0)[owners]


def _require(index: Index, month: str, lines: Lines, tpv: float | None) -> None:
    needs, who = index.needs(month), f"{index.id} under {index.method(month).name}"
    lacking = {
        "industry": (
            lines.industry == "",
            "an `industry` column in the snapshot, or a file with GICS sub-industries, such as "
            "VTI's, in --market or --downloads",
        ),
        "adv": (~(lines.adv > 0), "an `adv` column above zero, or --prices with volumes"),
    }
    for need, (lacks, remedy) in lacking.items():
        if need in needs and lacks.any():
            missing = "" if lacks.all() else f" There is none for {listing(lines.ticker[lacks])}."
            raise InputError(f"{who} needs {remedy}.{missing}")
    if "tpv" in needs and tpv is None:
        raise InputError(
            f"{who} needs the theoretical portfolio value, such as --tpv 12bn. "
            "`capctl tpv` works it out from fund assets. To have it inferred, give the fund's own "
            "file, and daily closes and volumes from three months before its last rebalance."
        )
