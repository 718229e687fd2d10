"""Give each security a lasting number, and record which security had each ticker when."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from capctl.arrays import Ints, Texts
from capctl.market.actions import ADJUSTMENTS, Action, Actions
from capctl.market.lines import Lines, Snapshot
from capctl.market.moments import END, PER_DAY, close_of
from capctl.market.renames import renames, reused
from capctl.market.tickers import key_of
from capctl.notices import Notices
from capctl.words import fold

TOO_SOON = "it is spun off on that date, so this must be dated a session later."
_IDENTITY = ("rename", "delete", "add", "spinoff")


class Tenure(NamedTuple):
    """A security's time with a ticker. `until` is the ordinal of its first day without it."""

    until: int
    security: int


class Securities:
    """The securities, found by following tickers through the actions and snapshots in date order.

    On any day, a ticker means the security that has it then. If none has, it means the next to
    have it, or else the last. So a stock's splits and closes count even before it joins an index.
    """

    def __init__(
        self,
        snapshots: Sequence[Snapshot],
        actions: Actions,
        held: Mapping[str, int],
        notices: Notices,
    ) -> None:
        """`held` maps each key in the files of holdings to the first moment at which it is held."""
        self.notices = notices
        # By security: the key of its first ticker.
        self.first_key: list[str] = []
        # By key: the ticker as the files write it, the security that has it, and those that had it.
        self.spelling: dict[str, str] = {}
        self.holder: dict[str, int] = {}
        self.former: dict[str, list[Tenure]] = defaultdict(list)
        # Renames, deletions, additions and spin-offs, with the renames found by comparing files.
        self.events: list[Action] = []
        # A stock that is deleted and added on one date gets a new number. This maps new to old.
        self.successors: dict[int, int] = {}
        # Each snapshot's lines, with their securities.
        self.snapshots: list[Snapshot] = []
        self._held = held
        self._key: dict[int, str] = {}
        # The moment at which each security entered the market, and those that a snapshot left out.
        self._listed: dict[int, int] = {}
        self._dropped: set[int] = set()
        # By key: the keys that it is renamed to or from.
        self._linked: dict[str, list[str]] = defaultdict(list)
        for each in actions.only("rename"):
            self._linked[each.key].append(key_of(each.new_ticker))
            self._linked[key_of(each.new_ticker)].append(each.key)
        waiting = list(snapshots)
        for day, todays in itertools.groupby(actions.only(*_IDENTITY), lambda each: each.date):
            while waiting and waiting[0].day < day:
                self._add_snapshot(waiting.pop(0))
            self._apply_day(day, list(todays))
        for snapshot in waiting:
            self._add_snapshot(snapshot)
        for key in itertools.chain(held, pd.unique(actions.key)):
            self._last_or_new(key)
        others = actions.take(~actions.are(*_IDENTITY))
        # On the day that a ticker changes hands, an adjustment or a move is the old security's.
        days = others.moment // PER_DAY - others.are(*ADJUSTMENTS, "move")
        others = replace(others, security=self.find(others.key, days))
        self.actions = Actions.joined([others, Actions.of(self.events)])

    def __len__(self) -> int:
        return len(self.first_key)

    @property
    def keys(self) -> Texts:
        """A unique text for each security, which sorts as its first ticker does."""
        keys = np.array(self.first_key, dtype=object)
        for security in np.flatnonzero(pd.Index(keys).duplicated()) if self.former else ():
            keys[security] += f" {security}"
        return keys

    def tickers(self, keys: Iterable[str]) -> Texts:
        return np.array([self.spelling.get(key, key) for key in keys], dtype=object)

    def tenures(self, key: str) -> list[Tenure]:
        """Return the securities that have had a ticker, earliest first."""
        now = [Tenure(END, self.holder[key])] if key in self.holder else []
        return [*self.former.get(key, ()), *now]

    def find(self, keys: Texts, days: Ints | int) -> Ints:
        """Return the security that each ticker means on its day, or -1. Days are ordinals."""
        codes, distinct = pd.factorize(keys)
        found = np.array([self._last(key) for key in distinct], dtype=np.intp)[codes]
        shared = np.array([len(self.tenures(key)) > 1 for key in distinct], dtype=bool)
        ordinals = np.broadcast_to(days, codes.shape)
        for row in np.flatnonzero(shared[codes]).tolist():
            later = (each for each in self.tenures(keys[row]) if each.until > ordinals[row])
            found[row] = next(later, Tenure(0, found[row])).security
        return found

    def find_one(self, key: str, day: date) -> int:
        """Return the security that one ticker means on a day, or -1."""
        return int(self.find(np.array([key], dtype=object), day.toordinal())[0])

    def _last(self, key: str) -> int:
        """Return the security that has a ticker or had it last, or -1."""
        if key in self.holder:
            return self.holder[key]
        return self.former[key][-1].security if self.former.get(key) else -1

    def _last_or_new(self, key: str) -> int:
        return found if (found := self._last(key)) >= 0 else self._new(key)

    def _new(self, key: str) -> int:
        self.first_key.append(key)
        self.holder[key] = security = len(self) - 1
        return security

    def _release(self, security: int, day: date) -> None:
        """Take a security's ticker from it, from this day on."""
        key = self._key.get(security, self.first_key[security])
        if self.holder.get(key) == security:
            self.former[key].append(Tenure(day.toordinal(), self.holder.pop(key)))

    def _free(self, key: str, day: date) -> None:
        """Release a ticker for a new stock to take, if the snapshots have dropped its holder."""
        if self.holder.get(key) in self._dropped:
            self._release(self.holder[key], day)

    def _rename(self, todays: Sequence[Action]) -> None:
        """Apply one day's renames together, since two stocks may swap tickers."""
        for action in todays:
            self._release(action.security, action.date)
        for action in todays:
            ticker = action.new_ticker
            self._free(key := key_of(ticker), action.date)
            if key in self.holder and self.holder[key] in self._listed:
                raise action.error(f"{ticker} is another stock's ticker. Delete that one first.")
            if key in self.holder:
                self._release(self.holder[key], action.date)
            self.holder[key], self._key[action.security] = action.security, key
            self.spelling.setdefault(key, ticker)
            self.events.append(action)

    def _apply_day(self, day: date, actions: list[Action]) -> None:
        """Apply one day's renames, deletions, additions and spin-offs, in that order."""
        of = {kind: [each for each in actions if each.kind == kind] for kind in _IDENTITY}
        before = {each.key: self.holder[each.key] for each in actions if each.key in self.holder}
        for action in actions:
            self.spelling.setdefault(action.key, action.ticker)
        for action in of["rename"]:
            if action.key not in before and self._last(action.key) < 0:
                # A snapshot may show the new ticker before the date of the rename.
                early = self.holder.get(key_of(action.new_ticker))
                if early is not None and key_of(action.new_ticker) not in before:
                    self.former[action.key].append(Tenure(day.toordinal(), early))
        for security in (before[each.key] for each in of["delete"] if each.key in before):
            self._release(security, day)
        self._rename([replace(each, security=self._last_or_new(each.key)) for each in of["rename"]])
        deleted = {}
        born = {key_of(each.child) for each in of["spinoff"]}
        for action in of["delete"]:
            if (
                action.key in born - before.keys()
                and self._held.get(action.key, END) > action.moment
            ):
                raise action.error(TOO_SOON)
            security = before[action.key] if action.key in before else self._last_or_new(action.key)
            deleted[action.key] = security
            self._release(security, day)
            self.events.append(replace(action, security=security))
        for action in of["add"]:
            security = self._enter(action.ticker, action)
            self.events.append(replace(action, security=security))
            old, name = deleted.get(action.key), fold(action.line.name)
            if old is not None and np.isnan(action.price) and name in ("", self._name(old)):
                self.successors[security] = old
        for action in of["spinoff"]:
            parent = before[action.key] if action.key in before else self._last_or_new(action.key)
            child = self._enter(action.child, action)
            if child == parent:
                raise action.error("to give its ticker to the spin-off, it needs a `rename` too.")
            key = key_of(action.child)
            held = END if self.former.get(key) else self._held.get(key, END)
            is_new = min(self._listed[child], held) >= action.moment
            bound = replace(action, security=parent, child_security=child, child_is_new=is_new)
            self.events.append(bound)

    def _enter(self, ticker: str, action: Action) -> int:
        """Return the security that an addition or a spin-off brings into the market."""
        self._free(key := key_of(ticker), action.date)
        self.spelling.setdefault(key, ticker)
        security = self.holder[key] if key in self.holder else self._new(key)
        self._listed[security] = min(self._listed.get(security, END), action.moment)
        return security

    def _name(self, security: int) -> str:
        """Return a security's name in the latest snapshot that has it, folded for comparing."""
        for snapshot in reversed(self.snapshots):
            for name in snapshot.lines.name[snapshot.lines.security == security]:
                return fold(name)
        return ""

    def _known_as(self, key: str, lines: Lines) -> int:
        """Return the security for a snapshot's ticker that no security has at present.

        A file may show a rename a little early or late, so the other ticker is tried first.
        """
        others = (each for each in self._linked.get(key, ()) if each not in lines.row_of)
        other = next((each for each in others if each in self.holder), None)
        return self._new(key) if other is None else self.holder[other]

    def _add_snapshot(self, snapshot: Snapshot) -> None:
        """Give each line of a snapshot its security, and note the securities that it leaves out."""
        lines, holder = snapshot.lines, self.holder
        if self.snapshots:
            self._find_renames(self.snapshots[-1], snapshot)
        found = [holder[key] if key in holder else self._known_as(key, lines) for key in lines.key]
        self.spelling.update(zip(lines.key, lines.ticker, strict=True))
        since = snapshot.holds_from if self.snapshots else 0
        then = close_of(snapshot.day)
        self._dropped |= {each for each, at in self._listed.items() if at <= then}
        self._dropped.difference_update(found)
        self._listed = dict.fromkeys(found, since) | self._listed
        bound = replace(lines, security=np.array(found, dtype=np.intp))
        self.snapshots.append(replace(snapshot, lines=bound))

    def _find_renames(self, old: Snapshot, new: Snapshot) -> None:
        """Apply the changes of ticker between two snapshots that the actions do not list."""
        before, after, seen = old.lines, new.lines, []

        def has_no_action(row: int) -> bool:
            key = before.key[row]
            return key not in self._linked and self.holder.get(key) == before.security[row]

        for a, b, evidence in renames(before, after):
            if has_no_action(a):
                action = Action(new.day, before.ticker[a], "rename", new_ticker=after.ticker[b])
                seen.append(replace(action, file=new.file, security=int(before.security[a])))
                self._dropped.add(self.holder.get(after.key[b], -1))
                self.notices.note(
                    renamed(before.ticker[a], old.file, after.ticker[b], new.file, evidence)
                )
        for row in before.rows(after.key[reused(before, after)]).tolist():
            if has_no_action(row):
                self._release(int(before.security[row]), new.day)
        self._rename(seen)


def renamed(old: str, old_file: str, new: str, new_file: str, evidence: str) -> str:
    """Return the note that reports a change of ticker between two files."""
    return f"{old} in {old_file} is {new} in {new_file}: a change of ticker, by {evidence}."
