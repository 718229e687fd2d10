"""An index's test of membership."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from capctl import gics
from capctl.arrays import Ints, Mask, Texts
from capctl.errors import InputError
from capctl.market.dated import pair, unpair
from capctl.market.lines import Lines, MemberList, Snapshot
from capctl.market.moments import close_of, day_of, taken_in
from capctl.market.timeline import Timeline
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.parents import parent_fits, usual_parent
from capctl.rulebook.policy import parent_codes
from capctl.tables.table import BadRowsError
from capctl.words import count, listing

# No sector of a headline index has this many lines, so a longer file is a whole market.
_MOST_WITHOUT_SECTORS = 200
# If this part of a fund's lines are in the index, the fund tracks the index and not its parent.
_NEARLY_ALL = 0.9


def _among(labels: Texts, wanted: Collection[str]) -> Mask:
    return np.fromiter(map(wanted.__contains__, labels.tolist()), bool, len(labels))


@dataclass(frozen=True)
class Members:
    index: Index
    timeline: Timeline
    # From --members or the rulebook.
    lists: Sequence[MemberList]
    # The day whose tickers an undated list has.
    today: date
    # The securities that the index is known to have held. They belong even without a sector.
    vouched: frozenset[int] = frozenset()

    @property
    def _file(self) -> str:
        return listing(each.file for each in self.timeline.snapshots[:3])

    @cached_property
    def _sectors_present(self) -> set[str]:
        return {label for each in self.timeline.snapshots for label in set(each.lines.sector)}

    @cached_property
    def by_sector(self) -> bool:
        return bool(self.index.definition.members) and bool(self._sectors_present & gics.LABELS)

    @cached_property
    def by_parent(self) -> bool:
        definition = self.index.definition
        has_column = any(any(each.lines.parent) for each in self.timeline.snapshots)
        return has_column and bool(definition.parents or definition.except_parents)

    @property
    def takes_all(self) -> bool:
        """Whether an index that is a part of the market is given the whole snapshot."""
        definition = self.index.definition
        partial = definition.own_members or definition.members
        if any(each.is_own_fund for each in self.timeline.snapshots):
            return False
        return bool(partial and self.timeline.snapshots) and not self.lists and not self.by_sector

    @property
    def lacks_sectors(self) -> bool:
        return (
            bool(self.index.definition.members and self.timeline.snapshots) and not self.by_sector
        )

    def are_from_before(self, dates: Dates) -> bool:
        """Whether they are only a fund's holdings from before a rebalance that may change them."""
        last = self.lists[-1] if self.lists and self.index.definition.own_members else None
        return bool(last and last.is_fund and (last.as_of or date.min) < dates.effective_date)

    def present(self, moment: int) -> Ints:
        """Return the securities that belong at a moment, if any do."""
        lines = self.timeline.market(moment)
        return np.asarray(lines.security[self._test(lines, moment)])

    def at(self, moment: int) -> Ints:
        """Return the securities that belong at a moment, of which there must be some."""
        if not len(members := self.present(moment)):
            wanted = listing(self.index.sectors_on(day_of(moment)), last="or") or "the index"
            raise InputError(
                f"{self._file} has no members of {self.index.id}: no line is in {wanted}"
                + (" and in --members." if self.lists else ".")
            )
        return members

    def changes(self, after: int, through: int) -> list[tuple[int, int, bool]]:
        """Return each entry and exit in order, as (moment, security, whether it joins)."""
        timeline, everyone = self.timeline, np.arange(len(self.timeline))
        days = (*self.index.sector_change_days, *(each.start for each in self.lists[1:]))
        turns = sorted({at for day in days if day and after < (at := taken_in(day)) <= through})
        pairs = [timeline.moves(after, through, "listed", "sector", "parent")]
        pairs += [pair(everyone, at) for at in (after, *turns)]
        securities, moments = unpair(np.unique(np.concatenate(pairs)))
        belongs = timeline.facts["listed"].at(securities, moments)
        eras = np.searchsorted(turns, moments, "right")
        for era, start in enumerate((after, *turns)):
            rows = np.flatnonzero((eras == era) & belongs)
            belongs[rows] = self._test(timeline.described(securities[rows], moments[rows]), start)
        flips = np.flatnonzero((moments[1:] > after) & (belongs[1:] != belongs[:-1])) + 1
        columns = (each[flips].tolist() for each in (moments, securities, belongs))
        return sorted(zip(*columns, strict=True))

    def _test(self, lines: Lines, moment: int) -> Mask:
        mask = self._in_list(moment)[lines.security] if self.lists else np.ones(len(lines), bool)
        # An action may give a parent or a sector, though the snapshot has no such column.
        if self.index.definition.parents or self.index.definition.except_parents:
            mask &= self._in_parent(lines, mask)
        if self.index.definition.members:
            mask &= self._in_sector(lines, mask, day_of(moment))
        return mask

    def _in_list(self, moment: int) -> Mask:
        started = sum(taken_in(each.start) <= moment for each in self.lists[1:] if each.start)
        return self._listed[started]

    @cached_property
    def _listed(self) -> list[Mask]:
        """A mask of the securities on each list, with their later tickers and their spin-offs."""
        timeline, masks = self.timeline, []
        securities = timeline.securities
        renamed = {each.security for each in securities.events if each.kind == "rename"}
        for each in self.lists:
            day, mask = each.start or self.today, np.zeros(len(timeline), dtype=bool)
            found = securities.find(each.lines.key, (each.start or each.as_of or day).toordinal())
            mask[found[found >= 0]] = True
            for key, security in zip(each.lines.key, found.tolist(), strict=True):
                if security not in renamed and key in securities.former:
                    mask[[tenure.security for tenure in securities.tenures(key)]] = True
            for child, spinoff in timeline.closes.spinoffs.items():
                mask[child] |= mask[spinoff.action.security] and spinoff.action.date >= day
            masks.append(mask)
        return masks

    def _in_parent(self, lines: Lines, candidates: Mask) -> Mask:
        labels = set(lines.parent.tolist())
        if labels == {""} and not self.by_parent:
            return np.ones(len(lines), dtype=bool)
        mask = _among(lines.parent, {each for each in labels - {""} if self._has_parent(each)})
        if "" not in labels:
            return mask
        blank: Mask = lines.parent == ""
        if not self.by_parent:
            return mask | blank
        lost = self._unplaced(lines, blank & candidates, "parent")
        if not self.index.definition.parents:
            return mask | blank
        if lost.any():
            self.timeline.notices.warn(
                "unplaced-stock",
                f"{self._file} gives no parent for {listing(dict.fromkeys(lines.ticker[lost]))}, "
                "so they are left out.",
                remedy="Write TMI for a line that is only in the total market.",
            )
        return mask | (blank & ~lost)

    def _has_parent(self, label: str) -> bool:
        definition = self.index.definition
        verdict = parent_fits(label, definition.parents, definition.except_parents)
        if verdict is None:
            codes = listing(dict.fromkeys(parent_codes().values()), None, "or")
            raise InputError(f'{self._file}: the parent "{label}" is none of {codes}.')
        return verdict

    def _in_sector(self, lines: Lines, candidates: Mask, day: date) -> Mask:
        mask = _among(lines.sector, self._sectors(day))
        if gics.LABELS.issuperset(lines.sector.tolist()):
            return mask
        unknown = ~_among(lines.sector, gics.LABELS)
        if not self.by_sector:
            return mask | unknown
        if (lost := self._unplaced(lines, unknown & candidates, "sector")).any():
            self._report_lost(lines.take(lost))
        return mask | (unknown & ~lost)

    def _unplaced(self, lines: Lines, blank: Mask, column: str) -> Mask:
        """Return the `blank` lines that are not known members. Refuse an addition among them."""
        blank = blank & ~np.isin(lines.security, list(self.vouched))
        for security in lines.security[blank].tolist():
            if (entry := self.timeline.closes.entries.get(security)) and entry.row:
                raise entry.error(f"give its `{column}`, to tell if it joins {self.index.id}.")
        return blank

    def _sectors(self, day: date) -> set[str]:
        present, wanted = self._sectors_present, set(self.index.sectors_on(day))
        renamed = {gics.COMMUNICATION, gics.TELECOM}
        if wanted & renamed:
            wanted.add(gics.EITHER)
            if gics.COMMUNICATION not in present:
                wanted.add(gics.TELECOM)
            # Snapshots from both sides of the change of 2018 have both names, and rightly.
            for other in (renamed - wanted) & present if len(self.timeline.snapshots) == 1 else ():
                self.timeline.notices.warn(
                    "not-gics",
                    f"At that time {self.index.id} takes {(renamed - {other}).pop()}, so it leaves "
                    f"out the lines in {other}.",
                    remedy="Check that the sectors are those of that date.",
                )
        return wanted

    def _report_lost(self, lost: Lines) -> None:
        labels = dict(zip(lost.ticker, lost.sector, strict=True))
        if all(each.is_fund for each in self.timeline.snapshots) and not any(lost.sector):
            self.timeline.notices.warn(
                "unplaced-stock",
                f"{self._file} gives no sector for {listing(labels, 30)}, which is left out.",
            )
            return
        rows = [
            f'{ticker}: sector "{label}" is not a GICS sector' if label else f"{ticker}: no sector"
            for ticker, label in list(labels.items())[:50]
        ]
        head = f"{self._file} has {count(len(labels), 'line')} that cannot be placed in a sector."
        hint = "Correct them, or ignore the column with --column sector= and use --members."
        raise InputError("\n  ".join([head, *rows, hint]))

    def check(self, after: int, through: int) -> None:
        """Check the choice of members between two moments, and say what had to be assumed."""
        timeline, index, file = self.timeline, self.index, self._file
        notices = timeline.notices
        if self.lists:
            self._check_lists(after, through)
        if not timeline.snapshots:
            return
        for snapshot in timeline.snapshots:
            self._refuse_bad_members(snapshot)
        first = timeline.snapshots[0]
        members = self.at(max(after, close_of(timeline.snapshots[0].day)))
        lines = count(len(members), "line")
        if self.lacks_sectors and len(members) > _MOST_WITHOUT_SECTORS:
            raise InputError(
                f"Nothing gives GICS sectors for the {lines} of {file}, so the members of "
                f"{index.id} cannot be told. Give --members a list that has sectors, or the sector "
                "fund's own holdings."
            )
        if self.takes_all and index.definition.members:
            notices.note(f"{file} has no GICS sectors, so its {lines} are taken as {index.id}.")
        elif self.takes_all and len(members) > _MOST_WITHOUT_SECTORS:
            notices.warn(
                "members-list",
                f"All {lines} of {file} are taken as {index.id}.",
                remedy="See --members.",
            )
        partial = index.definition.members or index.definition.own_members
        if (
            partial
            and first.is_fund
            and not first.is_own_fund
            and _MOST_WITHOUT_SECTORS >= len(members) >= _NEARLY_ALL * len(first.lines)
        ):
            notices.warn(
                "already-capped",
                f"{first.file} looks like the holdings of a fund that tracks {index.id}. Its "
                "weights are already capped, so they cannot be the starting point.",
                remedy="Give the parent fund's holdings in its place, such as IVV's for a sector "
                "of the S&P 500, and this file as --current.",
            )
        parents, usual = index.definition.parents, usual_parent()
        unusual = index.definition.except_parents or (parents and usual not in parents)
        if unusual and not (self.by_parent or self.lists):
            whole = listing(parents, last="or") or index.id
            notices.note(f"{file} has no `parent` column, so all of it is taken as {whole}.")

    def _refuse_bad_members(self, snapshot: Snapshot) -> None:
        if not snapshot.faults:
            return
        lines = snapshot.lines.take(snapshot.lines.rows(snapshot.faults))
        ours = self._test(lines, snapshot.holds_from)
        if ours.any():
            raise BadRowsError(snapshot.file, [snapshot.faults[key] for key in lines.key[ours]])
        self.timeline.notices.note(
            f"{snapshot.file} has figures that cannot be read for {listing(lines.ticker)}, which "
            "the index does not hold."
        )

    def _check_lists(self, after: int, through: int) -> None:
        timeline, notices = self.timeline, self.timeline.notices
        for action in timeline.actions.between(after, through).only("add"):
            if not self._in_list(through)[action.security]:
                notices.note(
                    f"The addition of {action.ticker} is passed over where a list of members "
                    "omits it."
                )
        last = [each for each in self.lists if not each.start or taken_in(each.start) <= through]
        lines = (last or self.lists[:1])[-1].lines
        found = timeline.securities.find(lines.key, day_of(through).toordinal())
        sized = timeline.described(found.clip(0), through)
        absent = (found < 0) | (np.isnan(sized.shares) & np.isnan(sized.stated_fmc))
        if absent.any() and timeline.snapshots:
            names = listing(dict.fromkeys(lines.ticker[absent]), 30)
            notices.warn(
                "members-list", f"{self.index.id} lists {names}, but {self._file} does not."
            )
