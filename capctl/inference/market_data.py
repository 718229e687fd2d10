"""Turn a stretch of an archive into market data: a snapshot, closes and actions."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from capctl.errors import InputError
from capctl.files.archive.choice import ArchiveFiles
from capctl.inference import mending
from capctl.inference.derivation import Derivation
from capctl.inference.ledger import LEAST_JUMP
from capctl.inference.panel import Panel
from capctl.inputs.constituents import described
from capctl.inputs.snapshot import SNAPSHOT
from capctl.market.actions import Action, Actions
from capctl.market.basis import Basis
from capctl.market.data import Coverage, MarketData
from capctl.market.fund_day import Label
from capctl.market.lines import Lines, Snapshot
from capctl.market.prices import Prices
from capctl.market.tickers import key_of
from capctl.notices import Level, Notices
from capctl.rulebook.index import Index
from capctl.rulebook.parents import Parent
from capctl.tables.reader import Reader
from capctl.words import listing

# Later files show which changes were slips, so a run reads this far past its last day.
_HINDSIGHT = timedelta(30)
_COUNTED = ("add", "shares")

# Returns the factor that turns the counts in one of the fund's files into the companies' own.
Scale = Callable[[Snapshot], float]


class Archive:
    def __init__(
        self,
        files: ArchiveFiles,
        parent: Parent,
        notices: Notices,
        *,
        expects_joiners: bool = False,
    ) -> None:
        """`parent` is the index whose share updates the fund follows.

        If the run `expects_joiners`, the user's closes may be of those alone.
        """
        self._expects_joiners = expects_joiners
        self.files, self.name, self._notices = files, files.name, notices
        self._parent = parent.schedule
        self.first_day, self.last_day = self.files.days[0], self.files.days[-1]

    def lead_in(self, index: Index, day: date) -> date:
        """Return the day from which to run an index, so that its AWFs on `day` are its own."""
        month = index.month_in_force(day)
        if "current" in index.needs(month) or index.selection:
            return self.first_day
        # A capping on an effective date is of the outgoing weights, so one more quarter counts.
        return index.dates(index.month_before(month) or month).reference_date - timedelta(7)

    def require(self, day: date, data: MarketData) -> None:
        """Refuse a day that has no usable file."""
        if data.coverage and day not in data.coverage.days:
            faults = "".join(f" {text}" for text in list(self.files.faults.values())[-3:])
            raise InputError(
                f"{self.name} has no usable holdings of {day}. Its files run from {self.first_day} "
                f"to {self.last_day}.{faults} `capctl archive` lists the days to fetch."
            )

    def stretch(self, start: date, end: date, given: MarketData) -> tuple[date, date]:
        """Return the first and last day to read, for a run from `start` to `end`."""
        stated = [each.scale_date for each in given.actions.only(*_COUNTED) if each.scale_date]
        until = min(max([end, *stated]), self.last_day)
        return max(min([start, *stated]), self.first_day), until

    def market_data(
        self,
        start: date,
        end: date,
        given: MarketData,
        scale: Scale | None,
        *,
        first_scale: bool = False,
    ) -> MarketData:
        """Return what the files of a stretch show, overruled by what the user has `given`.

        With `scale`, counts are the companies' own. Without, they are on the scale of the
        stretch's last file, or of its first.
        """
        found = self._follow(start, end)
        days = [each.day for each in found.panel.days]
        if scale:
            unit = scale(self._last_snapshot(found)) * found.scales[-1]
        else:
            unit = found.scales[0 if first_scale else -1]
        labels = [
            found.panel.label(0, column)._replace(sector=found.sectors.settled[0, column])
            for column in np.flatnonzero(found.opening > 0).tolist()
        ]
        companies = self._companies(labels, found.findings)
        lines = _opening_lines(found, labels, companies, unit)
        data = MarketData(
            [Snapshot(self.name, lines, days[0], is_fund=True, scaled=bool(scale))],
            self._closes(found),
            Actions.of(_completed(each, unit, companies) for each in found.findings),
            Coverage(self.name, self.first_day, self.last_day, days),
        )
        strangers = given.prices and data.prices.column_of.keys().isdisjoint(given.prices.column_of)
        if strangers and not self._expects_joiners:
            raise InputError(
                f"{given.prices.file} has prices for none of the tickers in {self.name}. It has "
                f"{listing(given.prices.column_of, 3)}."
            )
        factors = [unit / each for each in found.scales]
        own = (_rescaled(each, days, factors, scaled=bool(scale)) for each in given.actions)
        return data.overruled_by(replace(given, actions=Actions.of(own)))

    def with_past_closes(self, data: MarketData, start: date) -> MarketData:
        """Return the data with closes back to `start`, which serve only as a record of returns.

        No events are sought among those files, so they cannot change a weight.
        """
        if start >= data.snapshots[0].day or self.first_day >= data.snapshots[0].day:
            return data
        panel, prices = Panel(self.files.between(start, data.snapshots[0].day)), data.prices
        mending.mend(panel, self._parent.calendar)
        with np.errstate(all="ignore"):
            growth = np.log(panel.counts[1:] / panel.counts[:-1])
            # A jump in the count marks a split or a deal, and no day's return.
            changed = np.abs(growth - np.nanmedian(growth, axis=1, keepdims=True)) > LEAST_JUMP
        past = np.where(changed | ~(panel.prices[:-1] > 0), np.nan, panel.prices[:-1])
        days = np.array([each.day.toordinal() for each in panel.days[:-1]], dtype=np.intp)
        earlier, columns = days < prices.ordinals[0], prices.columns(panel.keys)
        closes = np.full((earlier.sum(), prices.closes.shape[1]), np.nan)
        closes[:, columns[columns >= 0]] = past[np.ix_(earlier, columns >= 0)]
        assert prices.bases is not None
        longer = replace(
            prices,
            ordinals=np.append(days[earlier], prices.ordinals),
            closes=np.vstack([closes, prices.closes]),
            bases=np.vstack([np.full(closes.shape, Basis.OBSERVED), prices.bases]),
        )
        if prices.volumes is not None:
            longer = replace(longer, volumes=np.vstack([closes * np.nan, prices.volumes]))
        return replace(data, prices=longer)

    def _follow(self, start: date, end: date) -> Derivation:
        days, parent = self.files.between(start, end + _HINDSIGHT, end), self._parent
        rebalances, dates = set(), parent.upcoming(days[0].day)
        while dates.effective_date <= days[-1].day:
            rebalances.add(dates.effective_date)
            dates = parent.dates(parent.month_after(dates.month))
        found = Derivation(Panel(days), parent.calendar, rebalances, self.name)
        found.follow()
        return found

    def _last_snapshot(self, found: Derivation) -> Snapshot:
        counts, day = found.held * found.scales[-1], found.panel.days[-1].day
        lines = Lines.of(found.panel.keys, price=found.last, shares=counts).take(counts > 0)
        return Snapshot(f"the last file of {self.name}", lines, day, is_fund=True)

    def _closes(self, found: Derivation) -> Prices:
        return Prices(
            self.name,
            np.array([each.day.toordinal() for each in found.panel.days]),
            {key: at for at, key in enumerate(found.panel.keys)},
            np.pad(found.closes, (0, 1), constant_values=np.nan),
            bases=np.pad(found.bases.astype(float), (0, 1)),
        )

    def _companies(self, opening: Sequence[Label], findings: Sequence[Action]) -> dict[str, str]:
        """Return the company of each ticker that is one of several share classes."""
        labels = {key_of(label.ticker): label for label in opening}
        for action in findings:
            if action.kind in ("add", "spinoff"):
                ticker, line = action.resulting_ticker, action.line
                labels.setdefault(
                    key_of(ticker), Label(ticker, line.name, line.sector, line.identifier)
                )
        frame = pd.DataFrame(labels.values())
        is_isin = frame.identifier.str.len() == 12
        frame = frame.assign(
            isin=frame.identifier.where(is_isin, ""),
            cusip=frame.identifier.mask(is_isin, ""),
            fmc=1,
        )
        said = Notices()
        lines = described(Reader(said).table(frame.drop(columns="identifier"), SNAPSHOT, self.name))
        for notice in said.said:
            if notice.level is not Level.WARNING:
                self._notices.add(notice._replace(level=Level.RECORD))
        shared = pd.Index(lines.company).duplicated(keep=False)
        return dict(zip(lines.ticker[shared], lines.company[shared], strict=True))


def _opening_lines(
    found: Derivation, labels: Sequence[Label], companies: dict[str, str], unit: float
) -> Lines:
    held = found.opening > 0
    lines = Lines.of(
        [label.ticker for label in labels],
        name=[label.name for label in labels],
        sector=[label.sector for label in labels],
        identifier=[label.identifier for label in labels],
        company=[companies.get(label.ticker, label.ticker) for label in labels],
        price=found.panel.prices[0, held],
        shares=found.opening[held] * unit,
    )
    return lines.take(np.argsort(lines.key))


def _completed(action: Action, unit: float, companies: dict[str, str]) -> Action:
    """Return a finding with its newcomer's company, and its count in the chosen unit."""
    company = companies.get(action.resulting_ticker)
    if company and action.kind in ("add", "spinoff"):
        action = replace(action, line=action.line._replace(company=company))
    return replace(action, value=action.value * unit) if action.kind in _COUNTED else action


def _rescaled(action: Action, days: list[date], factors: list[float], *, scaled: bool) -> Action:
    """Return a user's action with its count in the chosen unit.

    It was on the scale of the fund's last file before it, or of the file of its `scale_date`.
    Once the archive is `scaled`, a count with no such date is the company's own.
    """
    day = action.scale_date
    if action.kind not in _COUNTED or (scaled and not day):
        return action
    at = bisect.bisect_right(days, day or action.date - timedelta(1))
    return replace(action, value=action.value * factors[max(at - 1, 0)])
