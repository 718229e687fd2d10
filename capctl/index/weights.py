"""From lines to companies, through a method's steps, and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from capctl.arrays import Floats, Ints, Texts
from capctl.errors import InfeasibleError, InputError
from capctl.market.lines import Lines
from capctl.rulebook.index import Index
from capctl.weighting.book import Step, Weighting, weigh
from capctl.weighting.companies import Classes, Companies, rank_order
from capctl.words import listing

__all__ = ["Weighted", "rank_order", "weigh_lines"]


@dataclass(frozen=True)
class Weighted:
    """Lines with their new AWFs, and how they came by them."""

    lines: Lines
    weights: Floats
    rules: Texts
    weighting: Weighting | None = None
    # The AWFs that the lines had before, which some methods keep.
    old_awf: Floats | None = None

    @property
    def uncapped(self) -> Floats:
        return self.lines.fmc / float(self.lines.fmc.sum())


def _by_company(lines: Lines, steps: Sequence[Step], tpv: float | None) -> tuple[Companies, Ints]:
    """The companies in rank order, and each line's rank."""
    names, codes = lines.company_codes()
    fmc = lines.fmc
    order = rank_order(np.bincount(codes, fmc).astype(float), names)
    ranks = np.argsort(order)[codes]

    def total(values: Floats) -> Floats:
        return np.bincount(ranks, values).astype(float)

    industry = np.full(len(names), "", dtype=object)
    if any("industry" in step.needs for step in steps):
        smallest_first = np.lexsort((lines.ticker.astype(str), fmc))
        industry[ranks[smallest_first]] = lines.industry[smallest_first]
    sizes, classes = total(fmc), None
    if any(step.by_line for step in steps):
        classes = Classes(lines.ticker, lines.company, fmc / sizes[ranks])
    review_fmc = total(np.where(np.isnan(lines.review_fmc), fmc, lines.review_fmc))
    current = None if np.isnan(lines.awf).any() else total(fmc * lines.awf)
    return Companies(
        names[order], sizes, industry, total(lines.adv), review_fmc, current, tpv, classes
    ), ranks


def _require(index: Index, month: str, lines: Lines, tpv: float | None) -> None:
    needs, who = index.needs(month), f"{index.id} under {index.method(month).name}"
    lacking = {
        "industry": (lines.industry == "", "an `industry` column in the snapshot"),
        "adv": (~(lines.adv > 0), "an `adv` column above zero, or --prices with volumes"),
    }
    for need, (lacks, remedy) in lacking.items():
        if need in needs and lacks.any():
            missing = "" if lacks.all() else f" There is none for {listing(lines.ticker[lacks])}."
            raise InputError(f"{who} needs {remedy}.{missing}")
    if "tpv" in needs and tpv is None:
        raise InputError(
            f"{who} needs the theoretical portfolio value, such as --tpv 12bn. "
            "`capctl tpv` works it out from fund assets."
        )


def weigh_lines(
    index: Index, month: str, lines: Lines, tpv: float | None = None, *, from_current: bool = False
) -> Weighted:
    """Weight by the method of `month`. The lines' own AWFs are the current ones, if known."""
    lines = lines.take(np.argsort(lines.key))
    # A spin-off that has not traded yet is worth nothing, and takes its parent's AWF.
    live = lines.fmc > 0
    if not live.any():
        raise InfeasibleError(f"{index.id} has no members left to weight.")
    weighed = lines.take(live)
    _require(index, month, weighed, tpv)
    steps = index.steps(month)
    companies, ranks = _by_company(weighed, steps, tpv)
    try:
        result = weigh(steps, companies, companies.current if from_current else None)
    except InfeasibleError as reason:
        raise InfeasibleError(
            f"{index.id} cannot meet the rules of {index.method(month).name}: {reason}"
        ) from None
    awf, rules = lines.awf.copy(), np.full(len(lines), "", dtype=object)
    rules[live] = result.rules[ranks]
    if result.line_rules is not None:
        rules[live] = np.where(rules[live] == "", result.line_rules, rules[live])
    fmc, weights = weighed.fmc, np.zeros(len(lines))
    if result.kept:
        # A company's classes may have AWFs of their own, from a step that went by line.
        weights[live] = fmc * weighed.awf / (fmc * weighed.awf).sum()
        rules[live & (np.abs(awf / lines.shared_awf() - 1) > 1e-3) & (awf < 1)] = "kept"
    else:
        parts = fmc / companies.fmc[ranks]
        factors = (result.weights / (companies.fmc / companies.fmc.sum()))[ranks]
        if result.parts is not None:
            factors, parts = factors * result.parts / parts, result.parts
        weights[live] = result.weights[ranks] * parts
        awf[live] = np.where(np.abs(factors - 1) < 1e-13, 1.0, factors)
        awf[~live] = np.nan_to_num(lines.lookup(awf, lines.spun_from[~live]), nan=1.0)
    return Weighted(replace(lines, awf=awf), weights, rules, result, lines.awf)
