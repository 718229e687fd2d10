"""Choose an index's members by rank, among the lines of its own market data."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.index.on_market import IndexOnMarket
from capctl.market.lines import Lines
from capctl.market.moments import close_of, taken_in
from capctl.market.tiers import LEFT_OUT, tiers_taking
from capctl.rulebook.model import Review, Tier
from capctl.rulebook.schedule import shift_month
from capctl.weighting.companies import rank_order
from capctl.weighting.stacks import add_up, agreed, on_every_path

# A rebalance that has no review keeps the members that it has.
_KEEP_MEMBERS = Review((Tier("members"),))


@dataclass(frozen=True)
class Ranking:
    """A rule for choosing members, with what it needs to know of earlier days."""

    review: Review
    # By key, each line's size on a ranking day that has passed, so that no price can move it.
    fixed: dict[str, float] = field(default_factory=dict)
    # By company, its rank a year before.
    last_ranks: dict[str, int] = field(default_factory=dict)

    def select(self, candidates: Lines, fmc: Floats, current: Mask) -> Mask:
        """Return the lines of the companies that are taken at this FMC. `current` marks members."""
        priced = agreed(fmc > 0)
        if not priced.any() or (self.review is _KEEP_MEMBERS and not current.any()):
            return priced
        lines = candidates.take(priced)
        sizes = _sizes(self.review, lines, fmc[priced])
        if self.fixed:
            fixed = on_every_path(
                np.array([self.fixed.get(key, np.nan) for key in lines.key]), sizes
            )
            sizes = np.where(fixed > 0, fixed, sizes)
        names, codes = candidates.company_codes()
        companies, owners = np.unique(codes[priced], return_inverse=True)
        ranked = companies[rank_order(add_up(sizes, owners))]
        last_ranks = np.array([self.last_ranks.get(name, np.nan) for name in names])[ranked]
        taken = tiers_taking(self.review.take, np.isin(ranked, codes[current]), last_ranks)
        chosen = np.isin(codes, agreed(np.sort(np.where(taken == LEFT_OUT, -1, ranked), axis=0)))
        # A spin-off that has not traded has no rank: its value is still in its parent's price.
        follows = candidates.lookup(chosen.astype(float), candidates.spun_from) == 1
        selected: Mask = chosen | (follows & ~priced)
        return selected


def _sizes(review: Review, lines: Lines, fmc: Floats) -> Floats:
    return fmc / on_every_path(lines.iwf, fmc) if review.size == "market-cap" else fmc


def ranking_for(on_market: IndexOnMarket, month: str, price_day: date) -> Ranking | None:
    """Return how a rebalance chooses its members, if it ranks the lines of its own market data."""
    index = on_market.index
    if not index.selection:
        return None
    review = index.review(month)
    if review is None or review.universe:
        return Ranking(_KEEP_MEMBERS)
    fixed, last_ranks = {}, {}
    if (day := index.ranking_day(month)) and day < price_day:
        moment = taken_in(index.dates(month).first_open)
        if lines := _on(on_market, month, day, moment):
            fixed = dict(zip(lines.key, _sizes(review, lines, lines.fmc).tolist(), strict=True))
    if any(tier.last_rank for tier in review.take):
        before = shift_month(month, -12)
        if before >= index.first_month:
            day = index.ranking_day(before) or index.dates(before).reference_date
            if lines := _on(on_market, month, day, close_of(day)):
                sizes = lines.company_weights(np.nan_to_num(_sizes(review, lines, lines.fmc)))
                order = lines.company_codes()[0][np.argsort(-sizes, kind="stable")]
                last_ranks = {name: rank for rank, name in enumerate(order, 1)}
    return Ranking(review, fixed, last_ranks)


def _on(on_market: IndexOnMarket, month: str, day: date, moment: int) -> Lines | None:
    """Return the candidates at a ranking day's closes, or warn that there are none."""
    timeline = on_market.timeline
    if timeline.has_closes(day):
        return timeline.lines(moment, day, on_market.members.present(moment))
    on_market.notices.warn(
        "selection-guess",
        f"There are no closes of these ranking days, so {on_market.index.id}'s members are chosen "
        "without them",
        [f"{day} (for {month})"],
        remedy="Give them in --prices, or add those days' files.",
    )
    return None
