"""A folder of downloads: what each file is, and which of them serve one index as which option."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from capctl.files.recognition import ANY_TABLE, Role, glance
from capctl.files.run_inputs import Inputs
from capctl.files.store import Kind, Store
from capctl.inputs.fund_days import StoredDay
from capctl.rulebook.funds import ParentFund, fund_policy
from capctl.rulebook.index import Dates, Index
from capctl.tables.dating import Dating
from capctl.tables.paths import Selection

_DOWNLOADS = Kind(ANY_TABLE, StoredDay, read=lambda table: [], glance=glance)
# A fund's files that are further apart than this were saved for different jobs.
_LONGEST_GAP = timedelta(200)
_OF_THE_MARKET = (Role.SCREENER, Role.STOCKS)


class Download(NamedTuple):
    # Its path within the folder.
    name: str
    path: Path
    role: Role
    # The ticker of its fund, or why it is passed over.
    detail: str
    # The day that it states or is named for. For a table of many days, one of them.
    day: date | None
    has_dates: bool = False


@dataclass(frozen=True)
class Sources:
    """What one index takes from the folder. Indices with equal sources share their market data."""

    archive: Selection | None = None
    prices: Selection | None = None
    market: Selection | None = None
    announcements: Selection | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The options that these files would have been given to."""
        several = {name: getattr(self, name) for name in ("prices", "market", "announcements")}
        found: dict[str, Any] = {name: (each,) for name, each in several.items() if each}
        return found | ({"archive": self.archive} if self.archive else {})


class Downloads:
    def __init__(self, inputs: Inputs, folder: Path) -> None:
        self.inputs, self.folder, self.name = inputs, folder, inputs.label(folder)
        self.files: list[Download] = []
        if not folder.exists():
            return
        store = Store(_DOWNLOADS, folder, self.name, inputs.reader, inputs.progress)
        headings = {name: entry.headings[0] for name, entry in store.entries.items()}
        stated = [(name, each.day) for name, each in headings.items() if each.role]
        dating = Dating.among(stated, inputs.reader.order)
        for name, each in headings.items():
            day = dating.day_of(name, each.day).day if each.role else None
            self.files.append(
                Download(name, store.path(name), Role(each.role), each.detail, day, each.has_dates)
            )
        self.files += [
            Download(name, store.path(name), Role.NONE, "it cannot be opened", None)
            for name in store.unreadable
        ]

    def for_run(self, inputs: Inputs) -> "Downloads":
        """Return the same files for a run with other options, such as an earlier --as-of."""
        other = copy.copy(self)
        other.inputs = inputs
        return other

    def having(self, *roles: Role) -> list[Download]:
        return [each for each in self.files if each.role in roles]

    def of_funds(self, *tickers: str) -> list[Download]:
        """Return the files of these funds, the oldest first."""
        files = (each for each in self.having(Role.FUND) if each.detail in tickers)
        return sorted(files, key=lambda each: each.day or date.min)

    def parent_fund(self, index: Index) -> ParentFund | None:
        """Return the best fund that holds an index's members and has files here."""
        funds = fund_policy().funds_for(index.definition)
        return next((each for each in funds if self.of_funds(each.ticker)), None)

    def rebalance_named(self, index: Index) -> Dates | None:
        """Return the dates of the rebalance that --date names, unless it asks for the next."""
        request = self.inputs.request
        is_named = request.date and not request.wants_next
        return index.dates(index.month(str(request.date))) if is_named else None

    def month_asked(self, index: Index) -> str:
        """Return the month whose rules decide which files an index needs."""
        today = self.inputs.request.as_of or date.today()
        return (self.rebalance_named(index) or index.upcoming(today)).month

    def own_file(self, index: Index) -> Download | None:
        """Return the newest file of the index's own fund from before the day or rebalance."""
        request = self.inputs.request
        last = min(filter(None, (request.as_of, request.start, date.max)))
        if isinstance(request.on, date):
            last = min(last, request.on)
        if dates := self.rebalance_named(index):
            last = min(last, dates.effective_date - timedelta(1))
        files = self.of_funds(*index.names)
        known = [each for each in files if (each.day or date.min) <= (request.as_of or date.max)]
        before = [each for each in known if (each.day or date.min) <= last]
        return before[-1] if before else next(iter(known), None)

    def sources(self, index: Index, *, by_own_fund: bool) -> Sources:
        """Return what an index takes. An option that is named sets aside the files of its kind."""
        request = self.inputs.request
        totals = self.of_funds(*(each.ticker for each in fund_policy().total_market))
        market, archive, prices = self.having(*_OF_THE_MARKET), None, []
        if by_own_fund:
            prices = self.having(Role.PRICES, Role.PRICES_AND_CAPS)
            market += [*self.having(Role.PRICES_AND_CAPS), *totals]
            market += self._newest_of_parents() if index.rulebook.size else []
        else:
            fund = None if request.gives_constituents else self.parent_fund(index)
            files = self._one_stretch(index, self.of_funds(fund.ticker)) if fund else []
            archive = self._selection(f"{fund.ticker}'s holdings", files) if fund else None
            market += [
                each
                for each in totals
                if not (fund and each.detail == fund.ticker) or index.definition.own_members
            ]
            # Only iShares' and Vanguard's files give their own prices.
            if not (fund and (fund.id or not fund.parents)):
                prices = self.having(Role.PRICES, Role.PRICES_AND_CAPS)
        pages = [] if index.definition.own_members else self.having(Role.ANNOUNCEMENT)
        return Sources(
            archive,
            None if request.prices else self._selection("the prices", prices),
            None if request.market else self._selection(_described(market), market),
            None if request.announcements else self._selection("the announcements", pages),
        )

    def _one_stretch(self, index: Index, files: list[Download]) -> list[Download]:
        """Return a fund's files without those from long before the days that are asked for."""
        request = self.inputs.request
        days = [each.day for each in files if each.day and not each.has_dates]
        asked = [request.start, request.end, request.as_of]
        if isinstance(request.on, date):
            asked.append(request.on)
        if dates := self.rebalance_named(index):
            asked.append(dates.reference_date)
        first = min(filter(None, asked), default=date.max)
        starts = (b for a, b in itertools.pairwise(days) if b - a > _LONGEST_GAP and b <= first)
        start = max(starts, default=date.min)
        kept = [each for each in files if each.has_dates or (each.day or start) >= start]
        for each in set(files).difference(kept):
            reason = f"it is from long before the fund's files of {start} on"
            self.inputs.notices.account.offer(self.inputs.label(each.path), reason)
        return kept

    def _newest_of_parents(self) -> list[Download]:
        """Return each parent fund's newest file, which tells share classes and exchanges."""
        as_of, found = self.inputs.request.as_of or date.max, []
        for fund in fund_policy().fund:
            files = [each for each in self.of_funds(fund.ticker) if (each.day or as_of) <= as_of]
            found += files[-1:] if fund.parents and fund.id else []
        return found

    def _selection(self, what: str, files: Sequence[Download]) -> Selection | None:
        paths = tuple(each.path for each in sorted(set(files), key=lambda each: each.name))
        return Selection(self.folder, what, paths) if paths else None


def _described(market: Sequence[Download]) -> str:
    return " ".join(["the wider market", *sorted({each.detail or each.role for each in market})])
