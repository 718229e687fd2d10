"""Turn a stretch of an archive into the inputs of a timeline: a snapshot, closes and actions."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from capctl.archive.derivation import Derivation
from capctl.archive.files import ArchiveFiles
from capctl.archive.panel import Label, Panel
from capctl.errors import InputError
from capctl.inputs.constituents import described
from capctl.inputs.snapshot import SNAPSHOT
from capctl.jobs.announcements import require_larger
from capctl.jobs.job import Job
from capctl.market.actions import Action, Actions
from capctl.market.lines import Lines, Snapshot
from capctl.market.overruling import overruled, overruled_closes
from capctl.market.prices import Prices
from capctl.market.tickers import key_of
from capctl.notices import Notices
from capctl.rulebook import catalogue, policy
from capctl.rulebook.index import Index
from capctl.tables.reader import Reader, Source
from capctl.words import suggestion

# Later files show which changes were slips, so a run reads this far past its last day.
_HINDSIGHT = timedelta(30)


@dataclass(frozen=True)
class Derived:
    snapshot: Snapshot
    prices: Prices
    findings: list[Action]
    # The user's own actions, with their counts on the same scale.
    own: list[Action]
    days: list[date]

    @property
    def last_day(self) -> date:
        return self.days[-1]

    def lacks(self, news: Sequence[Action]) -> list[str]:
        """The announcements that the files should show by now, and do not."""
        due = [each for each in news if each.date <= self.last_day]
        shown = [
            each.ticker for each in due if overruled(self.findings, [each])[0] != self.findings
        ]
        return [each.ticker for each in due if each.ticker not in shown]

    def actions_with(self, news: Sequence[Action]) -> tuple[Actions, list[Action]]:
        """The actions that stand beside some announcements, and those with what the files add."""
        findings, news = overruled(self.findings, news)
        return Actions.of([*self.own, *findings]), news


class Archive:
    def __init__(self, job: Job, source: Source, prices: Prices, actions: Actions) -> None:
        """`prices` and `actions` are the user's own, which overrule the archive's."""
        self.job, self._prices, self._actions = job, prices, actions
        # The index whose share updates the fund follows.
        self._parent = catalogue.find([policy.share_policy().index])[0]
        name = "the archive DataFrame"
        if not isinstance(source, pd.DataFrame):
            name = job.label(Path(source))
            job.paths_read.append(Path(source))
        self.files = ArchiveFiles(
            source, name, job.reader, self._parent.calendar, job.options.as_of, job.progress
        )
        self.name = self.files.name
        self.first_day, self.last_day = self.files.days[0], self.files.days[-1]
        self._derived: dict[tuple[date, date], Derived] = {}

    def lead_in(self, index: Index, day: date) -> date:
        """From where to run an index, so that its AWFs on `day` are its own."""
        month = index.month_in_force(day)
        if "current" in index.needs(month) or index.selection:
            return self.first_day
        # A capping on an effective date is of the outgoing weights, so one more quarter counts.
        return index.dates(index.month_before(month) or month).reference_date - timedelta(7)

    def shortfall(self, index: Index, day: date) -> str:
        """What to say if the archive does not reach the rebalance in force on `day`."""
        dates = index.dates(index.month_in_force(day))
        if self.first_day <= dates.reference_date or not (
            index.steps(dates.month) or index.selection
        ):
            return ""
        return (
            f"{self.name} begins on {self.first_day}. To give {index.id}'s own weights on {day} it "
            f"must go back to {dates.reference_date}, the reference date of the "
            f"{dates.month} rebalance."
        )

    def require(self, day: date, derived: Derived) -> None:
        if day not in derived.days:
            faults = "".join(f" {text}" for text in list(self.files.faults.values())[-3:])
            raise InputError(
                f"{self.name} has no usable holdings of {day}. Its files run from {self.first_day} "
                f"to {self.last_day}.{faults}"
            )

    def between(self, start: date, end: date, *, first_scale: bool = False) -> Derived:
        """Counts are on the scale of the stretch's last file, or its first, or else of --scale."""
        stated = [
            each["scale_date"] for each in self._actions.details if each and "scale_date" in each
        ]
        start = max(min([start, *stated]), self.first_day)
        until = min(max([end, *stated]), self.last_day - _HINDSIGHT) + _HINDSIGHT
        # --scale is as of the last file.
        until = self.last_day if self.job.options.scale else until
        if (start, until) not in self._derived:
            self._derived[start, until] = self._derive(start, until, first_scale)
        derived = self._derived[start, until]
        return derived

    def _derive(self, start: date, end: date, first_scale: bool) -> Derived:
        days, parent = self.files.between(start, end), self._parent
        rebalances, dates = set(), parent.upcoming(days[0].day)
        while dates.effective_date <= days[-1].day:
            rebalances.add(dates.effective_date)
            dates = parent.dates(parent.month_after(dates.month))
        panel = Panel(days)
        found = Derivation(panel, parent.calendar, rebalances, self.name)
        found.follow()
        unit = self._market_scale(found) or found.scales[0 if first_scale else -1]
        columns = np.flatnonzero(found.opening > 0).tolist()
        labels = [
            panel.label(0, at)._replace(sector=found.sectors.settled[0, at]) for at in columns
        ]
        companies = self._companies(labels, found.findings)
        lines = Lines.of(
            [label.ticker for label in labels],
            **{
                name: [getattr(each, name) for each in labels]
                for name in ("name", "sector", "identifier")
            },
            company=[companies.get(label.ticker, label.ticker) for label in labels],
            price=panel.prices[0, columns],
            shares=found.opening[columns] * unit,
        )
        snapshot = Snapshot(
            self.name,
            lines.take(np.argsort(lines.key)),
            days[0].day,
            is_fund=True,
            scaled=bool(self.job.options.scale),
        )
        findings = [_completed(each, unit, companies) for each in found.findings]
        ordinals = np.array([each.day.toordinal() for each in days])
        closes = np.pad(found.closes, (0, 1), constant_values=np.nan)
        prices = Prices(
            self.name, ordinals, {key: at for at, key in enumerate(panel.keys)}, closes, vetted=True
        )

        def rescaled(action: Action) -> Action:
            """A count is on the scale of the last file before it, unless --scale makes it true."""
            day = action.details.get("scale_date")
            if action.kind not in ("add", "shares") or (self.job.options.scale and not day):
                return action
            at = bisect.bisect_right(ordinals, (day or action.date - timedelta(1)).toordinal())
            return replace(action, value=action.value * unit / found.scales[max(at - 1, 0)])

        for at, column, sector in found.sectors.pending:
            self.job.notices.note(
                f"{self.name} has {panel.label(at, column).ticker} in {sector} since "
                f"{days[at].day}. "
                "That is taken for a slip until more files show it, or a `move` in --actions does."
            )
        findings, own = overruled(findings, list(map(rescaled, self._actions)))
        return Derived(
            snapshot,
            overruled_closes(prices, self._prices),
            findings,
            own,
            [each.day for each in days],
        )

    def _market_scale(self, found: Derivation) -> float | None:
        for ticker, fmc in self.job.options.scale.items():
            sizes = dict(zip(found.panel.keys, found.held * found.last, strict=True))
            if not sizes.get(key_of(ticker), 0) > 0:
                raise InputError(
                    f"--scale {ticker}: the last file of {self.name} does not hold it."
                    + suggestion(ticker, (key for key, size in sizes.items() if size > 0))
                )
            require_larger(ticker, fmc, sizes[key_of(ticker)] * found.scales[-1], self.name)
            return float(fmc / sizes[key_of(ticker)])
        return None

    def _companies(self, opening: Sequence[Label], findings: Sequence[Action]) -> dict[str, str]:
        """The company of each ticker that shares one, by the test that any fund's file gets."""
        labels = {key_of(label.ticker): label for label in opening}
        for action in (each for each in findings if each.kind in ("add", "spinoff")):
            ticker = action.details.get("child", action.ticker)
            told = (action.details.get(name, "") for name in Label._fields[1:])
            labels.setdefault(key_of(ticker), Label(ticker, *told))
        frame = pd.DataFrame(labels.values())
        is_isin = frame.identifier.str.len() == 12
        frame = frame.assign(
            isin=frame.identifier.where(is_isin, ""),
            cusip=frame.identifier.mask(is_isin, ""),
            fmc=1,
        )
        said = Notices()
        lines = described(Reader(said).table(frame.drop(columns="identifier"), SNAPSHOT, self.name))
        for note in said.notes:
            self.job.notices.note(note)
        shared = pd.Index(lines.company).duplicated(keep=False)
        return dict(zip(lines.ticker[shared], lines.company[shared], strict=True))


def _completed(action: Action, unit: float, companies: dict[str, str]) -> Action:
    company = companies.get(action.details.get("child", action.ticker))
    if company and action.kind in ("add", "spinoff"):
        action = replace(action, details={**action.details, "company": company})
    return (
        replace(action, value=action.value * unit) if action.kind in ("add", "shares") else action
    )
