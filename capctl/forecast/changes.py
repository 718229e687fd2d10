"""Find which of the announced changes are news: those that the other inputs do not show yet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from capctl.forecast.announced import ParentChange
from capctl.inputs.companies import telling_words
from capctl.market.moments import close_of, taken_in
from capctl.market.timeline import Timeline
from capctl.market.wider import WiderMarket
from capctl.notices import Notices
from capctl.rulebook.parents import Parent

# A fund may trade a change up to this long after its announced date.
_LATE = timedelta(7)
# No change is announced longer ahead than this, so an older rename is already in the announcement.
_NOTICE = timedelta(62)
_FIGURES = ("price", "outstanding", "held")


@dataclass(frozen=True)
class News:
    """Holds the changes to a parent against the timeline, for the rebalance of `first_open`."""

    timeline: Timeline
    wider: WiderMarket
    parent: Parent
    first_open: date
    notices: Notices

    def among(self, changes: Sequence[ParentChange]) -> list[ParentChange]:
        """Return the changes to enter, each under the ticker that its stock has by then."""
        news: dict[str, ParentChange] = {}
        self._warn_of_misdated(changes)
        for change in map(self._renamed, changes):
            earlier = news.get(change.key)
            if earlier is None:
                if self._is_news(change):
                    news[change.key] = change
            elif earlier.joins == change.joins:
                self._warn(
                    f"{earlier.place} dates the change of {change.ticker} {earlier.first_open}, "
                    f"and {change.place} dates it {change.first_open}. The earlier date is used."
                )
            elif change.first_open <= self.first_open:
                self._pass_over(earlier, "but that is undone before the rebalance")
                del news[change.key]
        self.notices.account.use(each.file for each in news.values())
        return list(news.values())

    def _warn_of_misdated(self, changes: Sequence[ParentChange]) -> None:
        """Warn of old rows that the files contradict, as they do a row with a wrong year.

        An old addition may well have left again, so it counts only on a page that has new rows too.
        """
        first, now = self.timeline.snapshots[0].day - _LATE, self.timeline.data.counted_on
        current = {each.file for each in changes if each.first_open >= first}
        for change in {each.key: each for each in changes}.values():
            if change.first_open >= first or (change.joins and change.file not in current):
                continue
            if self._holds(self._security(change, now), now) != change.joins:
                self._warn(
                    f"{change.place} says that {change}, but {self.timeline.snapshots[-1].file} "
                    f"{'does not hold' if change.joins else 'still holds'} it.",
                    "Check the row's date.",
                )

    def _warn(self, text: str, remedy: str = "") -> None:
        self.notices.warn("announcement-row", text, remedy=remedy)

    def _pass_over(self, change: ParentChange, why: str) -> None:
        self.notices.account.pass_over(change.file, f"{change} ({why})")

    def _security(self, change: ParentChange, day: date) -> int:
        return self.timeline.securities.find_one(change.key, day)

    def _renamed(self, change: ParentChange) -> ParentChange:
        """Follow a change of ticker between the announcement and its day."""
        timeline, day = self.timeline, change.first_open
        moment = taken_in(day) if change.joins else close_of(day - timedelta(1))
        if change.is_option or len(timeline.line_of(change.key, moment)):
            return change
        security = self._security(change, day)
        recent = timeline.actions.between(close_of(day - _NOTICE), moment).only("rename")
        # A joiner may be a new company that takes the ticker which a member has given up.
        if security not in recent.security or (change.joins and self._holds(security, day - _LATE)):
            return change
        ticker = str(timeline.facts.ticker.at(security, moment))
        if ticker != change.ticker:
            self.notices.note(f"{change.place} names {change.ticker}, which is now {ticker}.")
        return replace(change, ticker=ticker)

    def _holds(self, security: int, day: date) -> bool:
        """Whether a security is in the parent at that day's open."""
        market = self.timeline.market(taken_in(day))
        return any(map(self.parent.takes, market.parent[market.security == security]))

    def _is_news(self, change: ParentChange) -> bool:
        """Whether a change takes effect by the rebalance, and the other inputs do not show it."""
        timeline, day = self.timeline, change.first_open
        snapshot, counted = timeline.snapshots[-1], timeline.data.counted_on
        # An amount overrules the size that an archive shows, and an idle --delete is refused later.
        if (change.given.fmc and day == self.first_open) or (change.is_option and not change.joins):
            return True
        if day > self.first_open:
            self._pass_over(change, "after the rebalance")
            # Later ones are the usual content of a folder that is used for an earlier quarter.
            say = self.notices.note if day <= self.first_open + _NOTICE else self.notices.record
            say("These announced changes come after the rebalance", [str(change)])
            return False
        if day < timeline.snapshots[0].day - _LATE:
            self._pass_over(change, "before the files that this run reads")
            return False
        if self._is_shown(change):
            self._pass_over(change, "which the other inputs show already")
            if not change.joins and day > timeline.calendar.shift(counted, 1):
                self._warn_if_stranger(change)
            return False
        if day <= counted and not change.is_option and not snapshot.date_assumed:
            self._pass_over(change, f"which {snapshot.file} does not show")
            self._warn(
                f"{change.place} says that {change}, but {snapshot.file} does not show that, so "
                "the row is passed over.",
                "To overrule that file, give the change in --actions.",
            )
            return False
        return not (change.joins and self._is_spin_off(change))

    def _is_spin_off(self, change: ParentChange) -> bool:
        """Whether a joiner is a member's spin-off, whose worth is still in that member's price.

        S&P's page says so in its prose. A bare table shows it only by a name that is a member's,
        on a stock that does not trade yet.
        """
        market = self.timeline.market(taken_in(change.first_open))
        members = market.take([self.parent.takes(each) for each in market.parent])
        told = change.spun_off_by
        # A spin-off joins on its own ex-date, and not at a rebalance.
        may_be = change.first_open != self.first_open and not change.given.fmc
        if not told and (not may_be or self._is_traded(change)):
            return False
        words = telling_words(told or change.name)
        for ticker, name, sector in zip(members.ticker, members.name, members.sector, strict=True):
            own = telling_words(name)
            if (own and own[0] in (words if told else words[:1])) or f": {ticker})" in told:
                self._report_spin_off(change, ticker, is_sure=bool(told), sector=sector)
                return True
        return False

    def _is_traded(self, change: ParentChange) -> bool:
        quoted = (self.wider.nearest(each, change.key, change.first_open) for each in _FIGURES)
        return any(quoted) or change.key in self.timeline.prices.column_of

    def _report_spin_off(
        self, change: ParentChange, parent: str, *, is_sure: bool, sector: str
    ) -> None:
        self._pass_over(change, f"as a spin-off of {parent}")
        said = (
            f"{change.ticker} {'is' if is_sure else 'seems to be'} a spin-off of {parent}, and is "
            f"not added on {change.first_open}, since its worth is still in {parent}'s price."
        )
        remedy = "To part them, give the `spinoff` in --actions."
        # While the two are in one sector, they weigh together what the parent does now.
        if is_sure and not change.given.fmc and change.sector in ("", sector):
            self.notices.note(said, remedy=remedy)
        else:
            self._warn(said, remedy)

    def _is_shown(self, change: ParentChange) -> bool:
        """Whether the stock has joined or left on its day, or a little later."""
        day = change.first_open
        late = min(day + _LATE, self.first_open)
        if change.joins:
            lines = (self.timeline.line_of(change.key, taken_in(each)) for each in (day, late))
            return any(self.parent.takes(label) for each in lines for label in each.parent)
        security = self._security(change, day - timedelta(1))
        return not (self._holds(security, day) and self._holds(security, late))

    def _warn_if_stranger(self, change: ParentChange) -> None:
        """Warn of a coming leaver that was never held, though it should have been."""
        timeline, snapshot = self.timeline, self.timeline.snapshots[-1]
        if timeline.securities.tenures(change.key):
            return
        market, name = timeline.market(taken_in(change.first_open)), telling_words(change.name)
        namesakes = [
            ticker
            for ticker, other in zip(market.ticker, market.name, strict=True)
            if name and telling_words(other) == name
        ]
        if namesakes or (snapshot.is_fund and change.sector in snapshot.lines.sector):
            such_as = f", such as {namesakes[0]}" if namesakes else ""
            self._warn(
                f"{change.place} says that {change}, but {snapshot.file} does not hold it.",
                f"If it goes by another ticker there{such_as}, give that to --delete.",
            )
