"""Which lines of a snapshot belong to an index."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capctl import gics
from capctl.arrays import Mask
from capctl.errors import InputError
from capctl.market.actions import Action
from capctl.market.lines import Lines, Snapshot
from capctl.notices import Notices
from capctl.rulebook.index import Index
from capctl.rulebook.policy import parent_codes
from capctl.words import count, fold, listing

# No sector of a headline index has this many lines, so a longer file is a whole market.
_MOST_WITHOUT_SECTORS = 200


@dataclass(frozen=True)
class Membership:
    index: Index
    snapshot: Snapshot
    # Tickers by key, where --members or the rulebook lists them.
    listed: Mapping[str, str] | None
    notices: Notices

    @cached_property
    def by_sector(self) -> bool:
        labels = set(self.snapshot.lines.sector)
        return bool(self.index.definition.members) and bool(labels & {*gics.NAMES, gics.EITHER})

    @cached_property
    def by_parent(self) -> bool:
        definition = self.index.definition
        has_column = any(self.snapshot.lines.parent)
        return has_column and bool(definition.parents or definition.except_parents)

    @property
    def takes_all(self) -> bool:
        """Whether an index that is a part of the market is given the whole snapshot."""
        definition = self.index.definition
        partial = definition.own_members or definition.members
        return bool(partial) and self.listed is None and not self.by_sector

    def select(self, lines: Lines, month: str) -> Lines:
        self._comment(lines)
        members = lines.take(self._mask(lines, month))
        if not len(members):
            wanted = listing(self.index.sectors(month), last="or") or "the index"
            raise InputError(
                f"{self.snapshot.file} has no members of {self.index.id}: no line is in {wanted}"
                + (" and in --members." if self.listed is not None else ".")
            )
        return members

    def admits(self, line: Lines, action: Action) -> bool:
        """Whether an addition joins this index."""
        if self.listed is not None and action.key not in self.listed:
            self.notices.note(
                f"The addition of {action.ticker} is passed over where a list of members omits it."
            )
            return False
        for column, needed in (("sector", self.by_sector), ("parent", self.by_parent)):
            if needed and not getattr(line, column)[0]:
                raise action.error(f"give its `{column}`, to tell if it joins {self.index.id}.")
        month = self.index.month_in_force(action.date)
        if not self.by_sector and line.sector[0] and (sectors := self.index.sectors(month)):
            return line.sector[0] in sectors
        return bool(self._mask(line, month)[0])

    def _mask(self, lines: Lines, month: str) -> Mask:
        mask = np.ones(len(lines), dtype=bool)
        if self.listed is not None:
            pairs = zip(lines.key, lines.spun_from, strict=True)
            mask[:] = [key in self.listed or parent in self.listed for key, parent in pairs]
        if self.by_parent:
            verdicts = {label: self._has_parent(label) for label in sorted(set(lines.parent))}
            if self.index.definition.parents and len(
                blank := lines.ticker[mask & (lines.parent == "")]
            ):
                self.notices.warn(
                    f"{self.snapshot.file} gives no parent for {listing(blank)}, so they are left "
                    "out. Write TMI for a line that is only in the total market."
                )
            mask &= np.array([verdicts[label] for label in lines.parent], dtype=bool)
        if self.by_sector:
            known = {*gics.NAMES, gics.EITHER}
            lost = mask & np.array([label not in known for label in lines.sector], dtype=bool)
            if lost.any():
                self._report_lost(lines.take(lost))
            mask &= self.in_sectors(lines, month)
        return mask

    def _has_parent(self, label: str) -> bool:
        definition, codes = self.index.definition, parent_codes()
        wanted, barred = (
            {codes.get(fold(name), fold(name)) for name in names}
            for names in (definition.parents, definition.except_parents)
        )
        tags = {codes.get(tag, tag) for tag in map(fold, re.split(r"[;,|+/]", label)) if tag}
        if wanted | barred <= set(codes.values()) and not tags <= set(codes.values()):
            raise InputError(
                f'{self.snapshot.file}: the parent "{label}" is none of '
                f"{listing(dict.fromkeys(codes.values()), None, 'or')}."
            )
        return (not wanted or bool(tags & wanted)) and not tags & barred

    def in_sectors(self, lines: Lines, month: str) -> Mask:
        present, wanted = set(self.snapshot.lines.sector), set(self.index.sectors(month))
        fifty = {gics.COMMUNICATION, gics.TELECOM}
        if wanted & fifty:
            wanted.add(gics.EITHER)
            if gics.COMMUNICATION not in present:
                wanted.add(gics.TELECOM)
            for other in (fifty - wanted) & present:
                self.notices.warn(
                    f"In {month}, {self.index.id} takes {(fifty - {other}).pop()}, so it leaves "
                    f"out the lines in {other}. Check that the sectors are those of that date."
                )
        return np.array([label in wanted for label in lines.sector], dtype=bool)

    def _report_lost(self, lost: Lines) -> None:
        file = self.snapshot.file
        if self.snapshot.is_fund and not any(lost.sector):
            self.notices.warn(f"{file} gives no sector for {listing(lost.ticker, 30)}: left out.")
            return
        rows = [
            f'{ticker}: sector "{label}" is not a GICS sector' if label else f"{ticker}: no sector"
            for ticker, label in zip(lost.ticker[:50], lost.sector[:50], strict=True)
        ]
        head = f"{file} has {count(len(lost), 'line')} that cannot be placed in a sector."
        hint = "Correct them, or ignore the column with --column sector= and use --members."
        raise InputError("\n  ".join([head, *rows, hint]))

    def _comment(self, lines: Lines) -> None:
        index, file, size = self.index, self.snapshot.file, count(len(lines), "line")
        known = self.snapshot.lines.row_of.keys() | lines.row_of.keys()
        if absent := [name for key, name in (self.listed or {}).items() if key not in known]:
            self.notices.warn(f"{index.id} lists {listing(absent, 30)}, but {file} does not.")
        if self.takes_all and index.definition.members:
            if len(lines) > _MOST_WITHOUT_SECTORS:
                raise InputError(
                    f"{file} has {size} and no GICS sectors, so the members of {index.id} cannot "
                    "be told. Name them with --members FILE; the fund's own holdings will do."
                )
            self.notices.note(f"{file} has no GICS sectors, so its {size} are taken as {index.id}.")
        elif self.takes_all and len(lines) > _MOST_WITHOUT_SECTORS:
            self.notices.warn(f"All {size} of {file} are taken as {index.id}. See --members.")
        parents, usual = index.definition.parents, next(iter(parent_codes().values()))
        unusual = index.definition.except_parents or (parents and usual not in parents)
        if unusual and not self.by_parent and self.listed is None:
            whole = listing(parents, last="or") or index.id
            self.notices.note(f"{file} has no `parent` column, so all of it is taken as {whole}.")
