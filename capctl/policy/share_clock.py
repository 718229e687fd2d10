"""The days on which a change of shares or of IWF is announced and made."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from capctl.rulebook.index import Dates, Index
from capctl.rulebook.policy import InForce, SharePolicy, ShareTerms
from capctl.rulebook.schedule import resolve


class When(NamedTuple):
    """When a change is announced, and why. It is made after the close of `effective`."""

    timing: str
    announced: date
    effective: date
    why: str


@dataclass(frozen=True)
class Clock:
    """Dates a change that became known on `day`, with one method for each kind of timing."""

    index: Index
    policy: SharePolicy
    day: date
    rules: InForce[ShareTerms]

    def at_once(self, why: str, notice: int = 0) -> When:
        session = self.index.calendar.on_or_after(self.day)
        return When("at once", session, self.index.calendar.shift(session, notice), why)

    def on_ex_date(self, why: str) -> When:
        eve = self.index.calendar.on_or_before(self.day - timedelta(1))
        return When("ex-date", eve, eve, why)

    def unless_frozen(self, why: str) -> When:
        when = self.at_once(why, self.rules.terms.notice)
        frozen = self._freeze(when.announced) or self._freeze(when.effective)
        return self._after(frozen, why) if frozen else when

    def weekly(self, why: str) -> When:
        when = self._weekly(self.day, why)
        frozen = self._freeze(when.effective)
        if frozen and when.effective < frozen.effective_date:
            return self._after(frozen, why)
        frozen = self._freeze(when.announced)
        if frozen and when.announced == frozen.effective_date:
            return self._after(frozen, why)
        return when

    def quarterly(self, why: str, only_month: int | None = None) -> When:
        dates, frozen = self.index.upcoming(self.day), self._freeze(self.day)
        if frozen and only_month in (None, int(dates.month[5:])):
            why += ", and known only in the freeze"
        while dates == frozen or only_month not in (None, int(dates.month[5:])):
            dates = self.index.dates(self.index.month_after(dates.month))
        timing = "annual review" if only_month else "quarterly"
        return When(timing, dates.proforma_date, dates.effective_date, why)

    def _freeze(self, day: date) -> Dates | None:
        """Return the rebalance whose share freeze includes `day`, if there is one."""
        dates = self.index.upcoming(day)
        start = resolve(self.rules.terms.freeze_after, dates.month, self.index.calendar)
        return dates if day > start else None

    def _after(self, frozen: Dates, why: str) -> When:
        why += f", held over by the freeze{self.rules.cite('sessions_after_freeze')}"
        end, sessions = frozen.effective_date, self.rules.terms.sessions_after_freeze
        if sessions is None:
            return self._weekly(end, why)
        return When("after freeze", end, self.index.calendar.shift(end, sessions), why)

    def _weekly(self, day: date, why: str) -> When:
        friday = day + timedelta((self.policy.weekly_on - day.weekday()) % 7)
        session = self.index.calendar.on_or_before
        if session(friday) < day:
            friday += timedelta(7)
        return When("weekly", session(friday), session(friday + timedelta(7)), why)
