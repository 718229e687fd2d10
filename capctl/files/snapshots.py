"""Which snapshots a run needs, and the day that each is of."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.inputs.currencies import not_dollars
from capctl.inputs.snapshot import SNAPSHOT, UNPRICED_SNAPSHOT, read_snapshots
from capctl.market.actions import ADJUSTMENTS, Actions
from capctl.market.holdings import Holdings
from capctl.market.lines import Snapshot
from capctl.market.moments import close_of
from capctl.market.prices import Prices
from capctl.rulebook import catalogue
from capctl.rulebook.index import Dates, Index
from capctl.tables.dating import Dating
from capctl.tables.reader import Source
from capctl.words import count, listing


class SnapshotFiles:
    def __init__(self, inputs: Inputs, prices: Prices, actions: Actions) -> None:
        self.inputs, self.prices, self.actions = inputs, prices, actions
        self.folder, self.named = inputs.folder, inputs.request.snapshot
        labels = self.folder.snapshot_dates if self.folder else []
        self.labels = [label for label in labels if label <= str(inputs.request.as_of or date.max)]

    def for_rebalance(self, index: Index, dates: Dates, *, is_next: bool) -> list[Snapshot]:
        """Return the rebalance's own snapshots, or else the last before it."""
        reference = dates.reference_date
        day = reference if self.prices.undated else self.prices.last_day_by(reference) or reference
        # An undated file cannot have the closes of a day that is still to come.
        day = min(day, index.calendar.on_or_before(self.inputs.request.as_of or date.today()))
        if self.named is not None or self.folder is None:
            found = [self._read(index, self.named, day)]
        else:
            labels = self._own(dates) or ([""] if self.folder.snapshot("") else [])
            earlier = [each for each in self.labels if each < dates.month]
            if (
                not labels
                and earlier
                and (self.inputs.sample or is_next or self.prices.covers(reference))
            ):
                labels = earlier[-1:]
            labels = labels or self.labels[: self.inputs.sample] or [dates.month]
            found = [self._filed(index, label, day) for label in labels]
        return [replace(each, first_open=dates.first_open) for each in found]

    def of_holdings(self, held: Holdings, index: Index) -> Snapshot:
        """Return the holdings of an index's own fund as a snapshot, on that fund's scale."""
        if held.currency:
            self.inputs.notices.warn("currency", not_dollars(held.file, held.currency))
        newest = self.prices.last_day if self.prices and not self.prices.undated else None
        day = (
            held.day
            or newest
            or index.calendar.on_or_before(self.inputs.request.as_of or date.today())
        )
        lines = replace(held.lines, awf=held.lines.awf * np.nan, stated_fmc=held.weights)
        snapshot = Snapshot(
            held.file, lines.take(np.argsort(lines.key)), day, not held.day, not held.day, True
        )
        return self._priced(replace(snapshot, is_own_fund=True))

    def _own(self, dates: Dates) -> list[str]:
        """Return the labels of a rebalance's snapshots.

        Among daily ones, the last has the share counts, and the reference date's has the closes.
        """
        if dates.month in self.labels:
            return [dates.month]
        within = [each for each in self.labels if dates.month < each <= str(dates.first_open)]
        priced = [each for each in within[:-1] if each == str(dates.reference_date)]
        return within[-1:] if self.prices.covers(dates.reference_date) else priced + within[-1:]

    def for_period(self, index: Index, start: date, end: date) -> list[Snapshot]:
        """Return a snapshot from which the index can be brought to `start`, and all later ones."""
        spans = {label: _span(index, label) for label in self.labels}
        usable = [label for label, (day, _) in spans.items() if day <= start]
        # A quarter's share counts hold only from its effective date, so until then the snapshot
        # before it is the better start, if the prices reach back to it.
        if usable[1:] and spans[usable[-1]][1] > start and self.prices.covers(spans[usable[-2]][0]):
            usable.pop()
        if self.named is not None:
            first = [self._opening(self._read(index, self.named, start), start)]
        elif usable:
            first = [self._opening(self._filed(index, usable[-1], start), start)]
        elif self.inputs.request.current and not (self.folder and self.folder.snapshot("")):
            first = []
        else:
            first = [self._opening(self._filed(index, "", start), start)]
        since = first[0].day if first else start
        if self.named is None and usable:
            del spans[usable[-1]]
        later = [label for label, (day, holds) in spans.items() if since < holds and day <= end]
        return first + [self._later(index, label) for label in later]

    def stated_days(self, index: Index) -> list[date]:
        """Return the days that the snapshots are known to be of."""
        if self.named is None and self.labels:
            return [_span(index, label)[0] for label in self.labels]
        source = self.folder.snapshot("") if self.named is None and self.folder else self.named
        today = index.calendar.on_or_before(self.inputs.request.as_of or date.today())
        snapshot = self._read(
            index, source, today if self.prices.undated else self.prices.last_day_by(today) or today
        )
        return [] if snapshot.date_assumed else [snapshot.day]

    def first_day(self, index: Index) -> date:
        """Return the earliest close at which both a snapshot and prices are at hand."""
        first = date.fromordinal(self.prices.ordinals[0])
        if self.named is None and self.labels:
            days = [_span(index, label)[0] for label in self.labels]
            return next((day for day in days if day >= first), first)
        source = self.folder.snapshot("") if self.named is None and self.folder else self.named
        return first if source is None else max(first, self._read(index, source, first).day)

    def _opening(self, snapshot: Snapshot, start: date) -> Snapshot:
        if snapshot.day <= start:
            return snapshot
        if not snapshot.date_inferred:
            raise InputError(
                f"{snapshot.file} is as of {snapshot.day}, so it cannot open on {start}."
            )
        self.inputs.notices.warn(
            "snapshot-date",
            f"{snapshot.file} looks to be of {snapshot.day}, but opens the run on {start}.",
        )
        return replace(snapshot, as_of=start)

    def _later(self, index: Index, label: str) -> Snapshot:
        """Read a later snapshot, and set the session from which its counts hold.

        A fund's file has the trades made at its close. A first open's file has the new counts.
        """
        day, holds = _span(index, label)
        snapshot = self._filed(index, label, day)
        eve = index.calendar.shift(snapshot.day, -1)
        if day != holds or snapshot.is_fund:
            return replace(snapshot, first_open=index.calendar.shift(holds, 1))
        at_the_open = index.upcoming(eve).first_open == snapshot.day
        return replace(snapshot, first_open=snapshot.day) if at_the_open else snapshot

    def _filed(self, index: Index, label: str, day: date) -> Snapshot:
        if self.folder is None:
            return self._read(index, None, day)
        if (path := self.folder.snapshot(label)) is None:
            has = f" It has {listing(self.labels)}." if self.labels else ""
            raise InputError(
                f"{self.inputs.label(self.folder.path)} has no snapshot for {day}, such as "
                f"snapshots/{label or str(day)[:7]}.csv.{has}"
            )
        return self._read(index, path, day, _span(index, label)[0] if label else None)

    def _read(
        self, index: Index, source: Source | None, assumed: date, named: date | None = None
    ) -> Snapshot:
        if source is None:
            raise InputError(
                "Give the constituents with --downloads, --archive, --snapshot or --data. The "
                "sample data is used only when no other input is named."
            )
        shape = UNPRICED_SNAPSHOT if self.prices else SNAPSHOT
        read = partial(read_snapshots, repriced=bool(self.prices), lenient=True)
        snapshot = _of_index(index, self.inputs.read(source, shape, read))
        if (as_of := self.inputs.request.as_of) and (snapshot.as_of or as_of) > as_of:
            raise InputError(
                f"{snapshot.file} is as of {snapshot.as_of}, which is after --as-of {as_of}."
            )
        if snapshot.as_of or named:
            return self._priced(replace(snapshot, as_of=snapshot.as_of or named))
        day = self._inferred(source, snapshot, assumed)
        if day is None and len(earlier := self.actions.between(0, close_of(assumed))):
            earlier = earlier.take(~earlier.are("dividend"))
            if len(earlier):
                self.inputs.notices.warn(
                    "snapshot-date",
                    f"{snapshot.file} has no date, so it is taken as of {assumed}, with "
                    f"{count(len(earlier), 'earlier action')} already in it "
                    f"({listing(dict.fromkeys(earlier.ticker))}).",
                    remedy="If it is older, give it a `date` column.",
                )
        dated = replace(snapshot, as_of=day or assumed, date_inferred=True, date_assumed=not day)
        return self._priced(dated)

    def _priced(self, snapshot: Snapshot) -> Snapshot:
        """Put a file of counts and weights in dollars, so that no weight passes for an FMC."""
        lines, closes = snapshot.lines, self.prices.dated(snapshot.day)
        per_share = lines.stated_fmc / lines.shares
        if not (snapshot.is_fund and np.isnan(lines.price).all() and (per_share > 0).any()):
            return snapshot
        if (implied := closes.implied(snapshot.day, lines.key, per_share)) is None:
            return snapshot
        # Rounded weights stand in only for the closes that are missing.
        prices = np.where(np.isnan(closes.on(snapshot.day, lines.key)), implied, np.nan)
        lines = replace(lines, price=prices, stated_fmc=implied * lines.shares)
        return replace(snapshot, lines=lines)

    def _inferred(self, source: Source, snapshot: Snapshot, assumed: date) -> date | None:
        """Return the day whose closes an undated snapshot has, or else the day in its name."""
        lines, prices = snapshot.lines, self.prices
        days = prices.days_matching(lines) if prices and not prices.undated else []
        if prices and not prices.undated and not days:
            # Closes that were adjusted for a split still date it, so that they can be found out.
            adjusted = set(self.actions.only(*ADJUSTMENTS).key)
            plain = np.array([key not in adjusted for key in lines.key])
            days = prices.days_matching(lines.take(plain)) if plain.mean() > 0.5 else []
        if assumed in days:
            return assumed
        name = "" if isinstance(source, pd.DataFrame) else Path(source).name
        found = Dating(self.inputs.reader.order).day_of(name, closes=days)
        if assumed not in found.readings:
            found.warn_if_ambiguous(snapshot.file, self.inputs.notices)
        return found.day


def _span(index: Index, label: str) -> tuple[date, date]:
    """Return a filed snapshot's day, and the day after whose close its share counts hold."""
    if len(label) > len("2025-03"):
        return date.fromisoformat(label), date.fromisoformat(label)
    dates = index.dates(label if index.rebalances_in(label) else index.month_after(label))
    return dates.reference_date, dates.effective_date


def _of_index(index: Index, parts: Sequence[Snapshot]) -> Snapshot:
    """Return this index's part of a file of several, or the part of an index that contains it."""
    for part in parts:
        if not part.index or part.index.upper() in index.names:
            return part
    known = [(part, catalogue.built_in(part.index)) for part in parts]
    wider = [part for part, other in known if other and index.is_cut_from(other)]
    if len(parts) == 1 and (known[0][1] is None or not index.definition.parents):
        wider = list(parts)
    if not wider:
        raise InputError(
            f"{parts[0].file} has the lines of {listing((part.index for part in parts), 15)}, and "
            f"not those of {index.id} or of an index that it is cut from."
        )
    part = min(wider, key=lambda each: len(each.lines))
    # The AWFs in it are another index's.
    return replace(part, lines=replace(part.lines, awf=np.full(len(part.lines), np.nan)))
