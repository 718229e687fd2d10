"""Everything read for one index, and how it is brought to a given date."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from capctl.index.members import Membership
from capctl.market.actions import Action, Actions, moment
from capctl.market.holdings import Holdings
from capctl.market.ledger import Ledger
from capctl.market.lines import Lines, Snapshot
from capctl.market.prices import Prices
from capctl.notices import Notices
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.schedule import first_day, month_of, shift_month
from capctl.words import count, listing


@dataclass(frozen=True)
class Market:
    index: Index
    snapshot: Snapshot
    prices: Prices
    actions: Actions
    listed: Mapping[str, str] | None
    # The TPV in force for a month, if one was given.
    tpv: Callable[[str], float | None]
    notices: Notices
    # The user named these prices, and so expects them to be used. A folder's may be of other dates.
    prices_named: bool = False

    @cached_property
    def membership(self) -> Membership:
        return Membership(self.index, self.snapshot, self.listed, self.notices)

    def tpv_for(self, month: str) -> float | None:
        return self.tpv(month) if "tpv" in self.index.needs(month) else None

    def ledger(self, lines: Lines, known: int, day: date) -> Ledger:
        return Ledger(
            lines,
            known,
            day,
            self.prices,
            self.index.treatment,
            self.notices,
            self.membership.admits,
            self.snapshot.lines,
        )

    def advance(
        self,
        lines: Lines,
        known: int,
        day: date,
        until: int,
        only: Callable[[Action], bool] | None = None,
    ) -> Lines:
        """Apply the actions up to `until` that the counts (as of `known`) or the prices lack."""
        ledger = self.ledger(lines, known, day)
        return ledger.run(filter(only, self.actions.between(ledger.earliest, until)))

    def snapshot_lines(self, assumed: date) -> tuple[Lines, date]:
        """The snapshot's lines and their date, which is `assumed` if nothing tells it."""
        snapshot = self.snapshot
        as_of = snapshot.as_of or assumed
        earlier = self.actions.between(0, moment(as_of))
        if snapshot.as_of is None and earlier:
            self.notices.warn(
                f"{snapshot.file} has no date, so it is taken as of {as_of}, with "
                f"{count(len(earlier), 'earlier action')} already in it "
                f"({listing(dict.fromkeys(action.ticker for action in earlier))}). "
                "If it is older, give it a `date` column."
            )
        return replace(snapshot.lines, priced=np.full(len(snapshot.lines), moment(as_of))), as_of

    def counted(self, lines: Lines, day: date) -> Lines:
        """Give share counts to lines with only an FMC as of `day`, so that prices move them."""
        sized = np.isnan(lines.shares) & ~np.isnan(lines.stated_fmc)
        if not sized.any() or not self.prices.covers(day):
            return lines
        price = np.where(sized, self.prices.on(day, lines.key), lines.price)
        shares = np.where(sized, lines.stated_fmc / price / lines.iwf, lines.shares)
        return replace(lines, price=price, shares=shares)

    def refuse_strangers(self, holdings: Iterable[Holdings], after: date, through: date) -> None:
        held = (key for each in holdings for key in each.lines.key)
        known = {*self.snapshot.lines.key, *self.prices.column_of, *held}
        self.actions.refuse_strangers(known, after, through)

    def vet_scale(self, lines: Lines, after: int, until: int) -> None:
        """Actions state a company's own figures, which a fund's file does not have."""
        snapshot = self.snapshot
        if not len(snapshot.lines) or not (
            snapshot.is_fund or np.isnan(snapshot.lines.shares).all()
        ):
            return
        actions = self.actions.between(after, until)
        actions = [each for each in actions if each.kind == "add" or each.key in lines.row_of]
        for action in (each for each in actions if each.kind == "iwf"):
            raise action.error(
                f"the sizes in {snapshot.file} already reflect an IWF, which it does not state. "
                "Give the change as a `shares` action on that file's scale."
            )
        if counts := [action.ticker for action in actions if action.kind in ("add", "shares")]:
            self.notices.warn(
                f"{snapshot.file} is on a scale of its own. The share counts given for "
                f"{listing(counts)} must be on that scale too, not the companies' own."
            )

    def with_liquidity(self, lines: Lines, dates: Dates, *, afresh: bool = False) -> Lines:
        """Work out from volumes each MDVT that the snapshot lacks, or all of them `afresh`."""
        wanted = np.isnan(lines.adv) | afresh
        if self.prices.volumes is None or not wanted.any():
            return lines
        start = first_day(shift_month(month_of(dates.review_date), -2))
        sessions = self.index.calendar.between(start, dates.review_date)
        median, days = self.prices.median_traded(lines.key, sessions)
        wanted &= days > 0
        if (
            "adv" in self.index.needs(dates.month)
            and (thin := wanted & (days < len(sessions))).any()
        ):
            self.notices.warn(
                f"{self.prices.file} lacks some volumes from {start} to {dates.review_date}, so "
                f"the MDVT of {listing(lines.ticker[thin])} rests on fewer than {len(sessions)} "
                "sessions."
            )
        return replace(lines, adv=np.where(wanted, median, lines.adv))
