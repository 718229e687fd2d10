"""Each security's company, sector, shares and other facts through time, from files and actions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.market.actions import Action, Actions, Description
from capctl.market.closes import Adjustment, Closes
from capctl.market.dated import Dated, Values
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.securities import TOO_SOON, Securities
from capctl.market.tickers import key_of
from capctl.rulebook.schedule import Calendar

PLACES = ("sector", "industry", "parent")
_TEXTS = ("name", "identifier", "company", *PLACES)
_NUMBERS = ("shares", "iwf", "stated_fmc", "adv", "review_fmc")
FACTS = (*_TEXTS, *_NUMBERS)
# Each fact's value until something states it. "price" is a file's own price, which is used only
# if there is no close, and "priced" is its moment. "listed" means that it is in the market.
_BLANK: dict[str, Any] = dict.fromkeys(_TEXTS, "") | dict.fromkeys((*_NUMBERS, "price"), np.nan)
_BLANK |= {"iwf": 1.0, "priced": 0, "listed": False}


@dataclass(frozen=True)
class Statement:
    """What one file says of the market: that these lines are in it, and no others."""

    file: str
    lines: Lines
    # Its share counts reflect the splits up to this moment.
    as_of: int
    # Its facts apply from this moment, which for a rebalance's snapshot is the first open.
    holds_from: int
    # The file reflects the actions up to this moment. A later action overrules it.
    informed: int
    # False for a pro-forma, which has no figures of liquidity and covers only its own index.
    whole: bool = True


class _Rows(NamedTuple):
    """The values that the actions give for one fact."""

    securities: Ints
    moments: Ints
    values: Values

    def within(self, after: int, through: int) -> Ints:
        return self.securities[(self.moments > after) & (self.moments <= through)]


class Facts:
    """A `Dated` for each fact, by its name.

    Share counts are stored as if no split had ever happened, and `shares` applies the splits.
    """

    def __init__(
        self,
        securities: Securities,
        closes: Closes,
        statements: Sequence[Statement],
        calendar: Calendar,
    ) -> None:
        self._securities, self._closes, self._calendar = securities, closes, calendar
        self.statements = sorted(statements, key=lambda each: (each.holds_from, each.as_of))
        # Actions that follow from others, such as a spin-off's move to its own sector.
        self.implied: list[Action] = []
        told = self._from_actions(securities.actions)
        filed = [dict(self._from_file(each)) for each in self.statements]
        self._dated = {name: self._merged(name, told[name], filed) for name in _BLANK}
        self["listed"].state(*self._relisted())
        self.ticker = Dated(securities.tickers(securities.first_key))
        for action in securities.actions.only("rename"):
            ticker = securities.tickers([key_of(action.new_ticker)])
            self.ticker.state(action.security, action.moment, ticker)
        self._name_companies()
        for action in securities.actions.only("add", "spinoff"):
            if action.kind == "spinoff":
                self._spin_off(action)
            elif action.security in securities.successors:
                self._succeed(action)
            self._join_company(action)

    def __getitem__(self, name: str) -> Dated:
        return self._dated[name]

    def shares(self, securities: Ints | int, moments: Ints | int) -> Floats:
        """Return each security's share count at its moment."""
        growth = self._closes.shares.at(securities, moments)
        shares: Floats = self["shares"].at(securities, moments) * growth
        return shares

    def _from_actions(self, actions: Actions) -> dict[str, _Rows]:
        """Return the values that the actions state, by fact."""
        few: dict[str, list[tuple[int, int, Any]]] = defaultdict(list)
        for action in actions.only("delete", "move", "add", "spinoff"):
            security, at, stated = action.security, action.moment, action.line.stated
            if action.kind == "spinoff":
                security = action.child_security
                stated = {name: stated[name] for name in stated.keys() - {*PLACES, "iwf"}}
                if not action.child_is_new or self._parent_leaves(action):
                    continue
            if action.kind != "move":
                stated["listed"] = action.kind != "delete"
            if action.kind == "add":
                stated["shares"] = action.value
            for name, value in stated.items():
                few[name].append((security, at, value))
        told = {}
        for name, blank in _BLANK.items():
            kinds = np.intp, np.intp, _dtype(blank)
            columns: list[Any] = [
                np.array([row[at] for row in few[name]], kind) for at, kind in enumerate(kinds)
            ]
            if name in ("shares", "iwf"):
                many = actions.only(name)
                pairs = zip(columns, (many.security, many.moment, many.value), strict=True)
                columns = [np.concatenate(pair) for pair in pairs]
            if name == "shares":
                columns[2] = columns[2] / self._closes.shares.at(columns[0], columns[1])
            told[name] = _Rows(*columns)
        return told

    def _from_file(self, statement: Statement) -> Iterator[tuple[str, tuple[Ints, Values]]]:
        """Yield each fact that a file states, with the securities and their values."""
        lines, securities = statement.lines, statement.lines.security
        for name in _TEXTS:
            if any(getattr(lines, name)):
                yield name, (securities, getattr(lines, name))
        liquidity = ("adv", "review_fmc") if statement.whole else ()
        for name in ("iwf", "stated_fmc", "price", *liquidity):
            yield name, (securities, getattr(lines, name))
        yield "priced", (securities, np.full(len(lines), statement.as_of))
        yield (
            "shares",
            (securities, lines.shares / self._closes.shares.at(securities, statement.as_of)),
        )
        everyone = np.arange(len(self._securities))
        yield "listed", (everyone, np.isin(everyone, securities))

    def _merged(
        self, name: str, told: _Rows, filed: Sequence[Mapping[str, tuple[Ints, Values]]]
    ) -> Dated:
        """Merge what the actions and the files say of one fact.

        The first value that a file gives also holds for the time before that file.
        """
        first: Values = np.full(len(self._securities), _BLANK[name], _dtype(_BLANK[name]))
        pairs = zip(self.statements, filed, strict=True)
        stated = [(statement, *facts[name]) for statement, facts in pairs if name in facts]
        for _, securities, values in reversed(stated[:1] if name == "listed" else stated):
            first[securities] = values
        kept = np.ones(len(told.moments), dtype=bool)
        if stated and stated[0][0] is self.statements[0]:
            opening, securities, values = stated.pop(0)
            early = told.moments <= opening.informed
            if name == "listed":
                first[told.securities[(told.moments <= opening.as_of) & told.values]] = False
                wrong = np.union1d(told.securities[early], securities[values & ~first])
                opening = replace(opening, holds_from=opening.as_of)
                stated.insert(0, (opening, wrong, values[wrong]))
            else:
                kept = ~(early & np.isin(told.securities, securities))
        dated = Dated(first)
        rows = [[column[kept] for column in told]]
        for statement, securities, values in stated:
            ends = statement.informed, statement.as_of, statement.holds_from
            news = ~np.isin(securities, told.within(min(ends), max(ends)))
            rows.append([securities[news], np.full(news.sum(), statement.holds_from), values[news]])
        dated.state(*(np.concatenate(column) for column in zip(*rows, strict=True)))
        return dated

    def _relisted(self) -> tuple[Ints, Ints, bool]:
        """Return the moves that bring back a stock which a file left out and no action deleted."""
        actions = self._securities.actions
        moves = actions.only("move")
        gone = np.isin(moves.security, actions.only("delete").security)
        known = ~np.isnan(self["shares"].at(moves.security, moves.moment))
        begun = moves.moment > (self.statements[0].as_of if self.statements else 0)
        back = known & begun & ~gone
        return moves.security[back], moves.moment[back], True

    def _name_companies(self) -> None:
        """Name each unnamed company after its ticker, with a number if that name is taken."""
        securities, everyone = self._securities, np.arange(len(self._securities))
        labels = self["company"].at(everyone, 0)
        if all(labels):
            return
        renamed = {each.security for each in securities.events if each.kind == "rename"}
        gone = {each.security for tenures in securities.former.values() for each in tenures}
        taken = set(np.delete(labels, sorted(gone - renamed)))
        for security in everyone[labels == ""].tolist():
            label = self.ticker.at(security, 0)
            labels[security] = f"{label}-{security}" if label in taken else label
            if security in renamed:
                taken.add(labels[security])
        self["company"].state(everyone, 0, labels)

    def _join_company(self, action: Action) -> None:
        """Put a new share class in its company, where `company` is another class's ticker."""
        if not action.line.company or (action.child and not action.child_is_new):
            return
        own = action.resulting_security
        key = key_of(action.line.company)
        sibling = self._securities.find_one(key, action.date - timedelta(1))
        if sibling >= 0 and (sibling == own or self["listed"].at(sibling, action.moment)):
            at = action.moment - 1 if sibling == own else action.moment
            self["company"].state(own, action.moment, self["company"].at(sibling, at))

    def _succeed(self, action: Action) -> None:
        """Carry over the facts of a stock that is deleted and added again on one date."""
        old = self._securities.successors[action.security]
        for name in {*FACTS} - {*action.line.stated, "shares"}:
            self[name].state(action.security, action.moment, self[name].at(old, action.moment))

    def _parent_leaves(self, spinoff: Action) -> bool:
        """Return whether the parent is deleted that day, so that no index receives the child."""
        same_day = self._securities.actions.between(_eve(spinoff), spinoff.moment)
        return spinoff.security in same_day.only("delete").security

    def settled(self, spinoff: Adjustment) -> date | None:
        """Return the session after a spin-off's first close, when it stops following its parent."""
        assert spinoff.child is not None
        _, day = self._closes.first(spinoff.child, spinoff.action.date)
        return self._calendar.shift(date.fromordinal(day), 1) if day else None

    def _spin_off(self, action: Action) -> None:
        """Give a spin-off its parent's sector and IWF at first, and its own once it has traded."""
        parent, child, at = action.security, action.child_security, action.moment
        if self.statements and at <= self.statements[0].informed:
            return
        if not action.child_is_new:
            return self._distribute(action)
        for each in self._securities.actions.between(_eve(action), at).only("shares", "iwf"):
            if each.security == child:
                raise each.error(TOO_SOON)
        inherited = {name: self[name].at(parent, at) for name in (*PLACES, "iwf")}
        count = self.shares(parent, at) * action.value / self._closes.shares.at(child, at)
        for name, value in (inherited | {"shares": count}).items():
            self[name].state(child, at, value)
        if not self._parent_leaves(action) and not self["listed"].at(parent, at):
            self["listed"].state(child, at, False)
        if not (day := self.settled(self._closes.spinoffs[child])):
            return
        stated = action.line.stated.items()
        own = {name: value for name, value in stated if value != inherited.get(name, value)}
        later = Action(
            day, action.child, "move", file=action.file, security=child, line=Description(**own)
        )
        if self._parent_leaves(action):
            later = replace(later, kind="add", value=float(self.shares(child, at)))
            self["listed"].state(child, later.moment, self["listed"].at(parent, _eve(action)))
        elif own.keys() == {"iwf"}:
            later = replace(later, kind="iwf", value=own["iwf"])
        for name, value in own.items():
            self[name].state(child, later.moment, value)
        if own or later.kind == "add":
            self.implied.append(later)

    def _distribute(self, action: Action) -> None:
        """Add the shares that a parent hands out to a listed child's, unless an action does so."""
        parent, child, at = action.security, action.child_security, action.moment
        same_day = self._securities.actions.between(_eve(action), at).only("add", "shares", "iwf")
        if child in same_day.security:
            return
        handed = self.shares(parent, at) * self["iwf"].at(parent, at) * action.value
        count = self.shares(child, at) + np.nan_to_num(handed) / self["iwf"].at(child, at)
        self["shares"].state(child, at, count / self._closes.shares.at(child, at))


def _dtype(blank: object) -> type:
    return object if isinstance(blank, str) else type(blank)


def _eve(action: Action) -> int:
    return close_of(action.date - timedelta(1))
