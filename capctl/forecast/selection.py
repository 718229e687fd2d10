"""Forecast who joins and leaves an index that ranks the wider market."""

import bisect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from capctl.arrays import Floats, Ints, Mask
from capctl.forecast.expected import Selected, Standing
from capctl.forecast.universe import (
    NEAR,
    Company,
    Eligible,
    eligible,
    is_whole_market,
    screener_day,
)
from capctl.market.tiers import LEFT_OUT, tiers_taking
from capctl.market.wider import WiderMarket
from capctl.notices import Notices
from capctl.rulebook.index import Index
from capctl.rulebook.model import Review, Tier
from capctl.rulebook.schedule import last_day, month_of, shift_month
from capctl.words import listing

# This many companies are shown on each side of the line.
_NEAREST = 3
# No company further than this many ranks from the line is tried.
_REACH = 150
# Last year's ranks may be from a file this much before or after their day.
_LATE_RANKS = timedelta(100)
# A file that is older than this would bar the stocks that were listed soon after it.
_OLD_LISTINGS = timedelta(45)
# This many companies on each side are tried, to find the nearest.
_TRIED = 30


@dataclass
class Selector:
    """Applies one month's review. `members` are the keys of the index's lines."""

    wider: WiderMarket
    index: Index
    month: str
    review: Review
    members: Collection[str]
    # The day of the newest holdings.
    newest: date
    notices: Notices
    # By key, the listed shares of the members, where those are better known than by a screener.
    listed: dict[str, float] = field(default_factory=dict)

    def select(
        self, keep: Collection[str], drop: Collection[str]
    ) -> tuple[Selected, list[Company]] | None:
        """Return the review's outcome and the companies that join, or None if no file can rank.

        The keys in `keep` and `drop` are in and out whatever their ranks.
        """
        wanted = self.index.ranking_day(self.month) or self.index.dates(self.month).reference_date
        if (day := self._ranking_day(wanted)) is None:
            return None
        found = self._eligible(day, self.members)
        self._warn_of_exchanges(found)
        ranked = found.companies
        # A member that no file has cannot be ranked, and keeps its place.
        seen = {key for each in ranked for key in each.keys}
        if unranked := sorted(set(self.members) - seen - set(drop)):
            said = f"The screener of {day} lacks {listing(unranked)}, so they stay, unranked."
            self._guess(said, "If one has left, give it to --delete.")
        is_kept, is_dropped = (
            np.array([any(key in keys for key in each.keys) for each in ranked], dtype=bool)
            for keys in (keep, drop)
        )
        placed = int(is_kept.sum()) + len({*unranked, *keep} - seen)
        is_free = ~(is_kept | is_dropped)
        sizes = np.array([each.size for each in ranked])
        is_member = np.array([each.is_member for each in ranked], dtype=bool)
        last_ranks = self._last_ranks(ranked)

        def tiers(sizes: Floats) -> Ints:
            order = np.argsort(-sizes, kind="stable")
            facts = is_member[order], last_ranks[order], placed, is_free[order]
            return np.asarray(tiers_taking(self.review.take, *facts)[np.argsort(order)])

        taken = tiers(sizes)
        changes = is_free & (is_member == (taken == LEFT_OUT))
        moves = _moves_across(sizes, taken != LEFT_OUT, lambda each: tiers(each) != LEFT_OUT)
        standings = [
            Standing(
                company.ticker,
                company.stocks[0].label.name,
                row + 1,
                company.is_member,
                "" if tier == LEFT_OUT else self.review.take[tier].describe(),
                moves.get(row),
            )
            for row, (company, tier) in enumerate(zip(ranked, taken.tolist(), strict=True))
            if changes[row] or row in moves
        ]
        least = sizes[taken != LEFT_OUT].min(initial=np.inf)
        receipts, unseasoned = (
            [each.ticker for each in companies if each.size > least and each.keys[0] not in keep]
            for companies in (found.receipts, found.unseasoned)
        )
        self._warn_of_unseasoned(unseasoned, day)
        leaving = [key for row in np.flatnonzero(changes & is_member) for key in ranked[row].keys]
        joining = [ranked[row] for row in np.flatnonzero(changes & ~is_member)]
        self._warn_of_unlabelled(joining, day)
        return Selected(day, standings, leaving, receipts, unseasoned), joining

    def _guess(self, text: str, remedy: str) -> None:
        self.notices.warn("selection-guess", text, remedy=remedy)

    def _ranking_day(self, wanted: date) -> date | None:
        """Return the day of the files to rank by: the ranking day's, or the last ones before it."""
        day = screener_day(self.wider, wanted, within=wanted - date.min)
        day = day or screener_day(self.wider, date.max, within=date.max - wanted)
        remedy = f"Add a screener's file of {wanted}."
        if day is None:
            said = (
                f"No screener's file is given, so {self.index.id}'s members are taken as unchanged."
            )
            self._guess(said, remedy)
        elif abs(day - wanted) > NEAR and wanted <= max(self.newest, *self.wider.by_day):
            self._guess(f"{self.index.id} is ranked on {day}, in place of {wanted}.", remedy)
        return day

    def _listing_days(self, day: date) -> tuple[date, date | None]:
        """Return the session by which a newcomer must be listed, and the day of its files."""
        months = self.review.universe.listed_months if self.review.universe else 0
        by = last_day(shift_month(month_of(day), -months))
        listed = screener_day(self.wider, by + NEAR, within=_OLD_LISTINGS) if months else None
        return self.index.calendar.on_or_before(by), listed

    def _eligible(self, day: date, members: Collection[str]) -> Eligible:
        universe = self.review.universe
        assert universe is not None
        by, listed = self._listing_days(day)
        if universe.listed_months and not listed:
            self._guess(
                f"Every stock is taken to have been listed for {universe.listed_months} months.",
                f"Add a screener's file of {by}.",
            )
        self.notices.account.use(self.wider.names("outstanding", [day, listed or day]))
        found = eligible(self.wider, day, universe, members, listed)
        for company in found.companies:
            counts = [self.listed.get(each.key, np.nan) * each.price for each in company.stocks]
            # A member has stayed through a review that its receipts alone would have failed.
            if sum(counts) > 0 and not company.is_receipt:
                company.size = sum(counts)
        found.companies.sort(key=lambda each: -each.size)
        return found

    def _warn_of_unseasoned(self, tickers: Sequence[str], day: date) -> None:
        by, listed = self._listing_days(day)
        if tickers and listed and not is_whole_market(self.wider, listed):
            self._guess(
                f"The screener of {listed} is of one exchange, and lacks {listing(tickers)}. They "
                "are taken to be newly listed, though they may have come from another.",
                f"Add the other exchanges' files of {by}, or give such a stock to --add.",
            )

    def _warn_of_unlabelled(self, joining: Sequence[Company], day: date) -> None:
        """Warn of joiners that may be barred, as their screener has no names or no sectors."""
        universe, labels = self.review.universe, [each.stocks[0].label for each in joining]
        assert universe is not None
        unknown = [
            each.ticker
            for each in labels
            if (universe.except_kinds and not each.name)
            or (universe.except_sectors and not (each.sector or each.other_sector))
        ]
        if unknown:
            self._guess(
                f"The screener of {day} gives no name or no sector for {listing(unknown)}, so "
                "they are taken to be eligible.",
                "Add a screener's file that has both, or give one that cannot join to --delete.",
            )

    def _warn_of_exchanges(self, found: Eligible) -> None:
        near = {each.ticker for each in found.companies[:_REACH]}
        if guessed := [ticker for ticker in found.guessed if ticker in near]:
            self._guess(
                "No file tells every stock's exchange, so a ticker of four letters or more is "
                f"taken to be Nasdaq's, as for {listing(guessed, 5)}.",
                "Download the screener for one exchange at a time, and put that in the file's "
                "name, as in nasdaq_2025-11-28.csv.",
            )

    def _last_ranks(self, companies: Sequence[Company]) -> Floats:
        """Return each company's rank at the same review a year before, or NaN."""
        unknown = np.full(len(companies), np.nan)
        if not any(tier.last_rank for tier in self.review.take):
            return unknown
        wanted = self.index.last_years_ranking_day(self.month)
        day = screener_day(self.wider, wanted) or screener_day(
            self.wider, wanted + _LATE_RANKS, within=2 * _LATE_RANKS
        )
        if day is None:
            self._guess(
                "Last year's ranks are not known, so every member is taken to have been in the "
                "top then, which keeps too many.",
                f"Add a screener's file of {self.index.calendar.on_or_before(wanted)}.",
            )
            return unknown
        assert self.review.universe is not None
        self.notices.account.use(self.wider.names("outstanding", [day]))
        then = eligible(self.wider, day, self.review.universe, self.members, None).companies
        ranks = _ranks_then(then, self.review.take[0])
        return np.array([ranks.get(each.keys[0], np.nan) for each in companies])


def _ranks_then(companies: Sequence[Company], first: Tier) -> dict[str, int]:
    """Return by key the ranks at a past review.

    One that the first tier would have taken, and that is no member now, cannot have been eligible.
    """
    sure = first.rank if first.who != "members" and first.rank else 0
    ranked: list[Company] = []
    for company in companies:
        if company.is_member or len(ranked) >= sure:
            ranked.append(company)
    return {key: rank for rank, company in enumerate(ranked, 1) for key in company.keys}


def _moves_across(sizes: Floats, is_in: Mask, select: Callable[[Floats], Mask]) -> dict[int, float]:
    """Return by row the price move that takes each of the nearest companies across the line."""
    moves: dict[int, float] = {}
    inside, outside = np.flatnonzero(is_in)[::-1], np.flatnonzero(~is_in)
    for rows, way in ((inside[:_TRIED], -1), (outside[:_TRIED], 1)):
        found = {}
        for row in rows.tolist():
            # Its fate can change only as it passes another company.
            others = np.sort(sizes[(sizes - sizes[row]) * way > 0])[::way][:_REACH]

            def has_crossed(
                at: int, row: int = row, others: Floats = others, way: int = way
            ) -> bool:
                moved = sizes.copy()
                moved[row] = others[at] * (1 + way * 1e-9)
                return bool(select(moved)[row] != is_in[row])

            if (at := bisect.bisect_left(range(len(others)), True, key=has_crossed)) < len(others):
                found[row] = float(others[at] / sizes[row] - 1)
        moves |= dict(sorted(found.items(), key=lambda each: abs(each[1]))[:_NEAREST])
    return moves
