"""What is so of each security at each moment, from what the files and the actions state."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from capctl.arrays import Floats, Ints
from capctl.market.actions import Action, Actions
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
# A file's own price, with the moment that it is of, is a last resort.
_BLANK: dict[str, Any] = dict.fromkeys(_TEXTS, "") | dict.fromkeys((*_NUMBERS, "price"), np.nan)
_BLANK |= {"iwf": 1.0, "priced": 0, "listed": False}


@dataclass(frozen=True)
class Statement:
    """A file's account of the market: these lines are in it, and no others."""

    file: str
    lines: Lines
    # The moment whose shares it counts in, and the one from which it is taken to hold.
    as_of: int
    holds_from: int
    # An action after this moment is better informed than the file.
    informed: int
    # A pro-forma says nothing of liquidity, and what it leaves out may be in other indices.
    whole: bool = True


class _Rows(NamedTuple):
    securities: Ints
    moments: Ints
    values: Values

    def within(self, after: int, through: int) -> Ints:
        return self.securities[(self.moments > after) & (self.moments <= through)]


class Facts:
    """A share count is kept in the shares of the beginning of time, so no split touches it."""

    def __init__(
        self,
        securities: Securities,
        closes: Closes,
        statements: Sequence[Statement],
        calendar: Calendar,
    ) -> None:
        self._securities, self._closes, self._calendar = securities, closes, calendar
        self.statements = sorted(statements, key=lambda each: (each.holds_from, each.as_of))
        # The actions that others bring with them, such as a spin-off's move to its own sector.
        self.implied: list[Action] = []
        told = self._told(securities.actions)
        filed = [dict(self._filed(each)) for each in self.statements]
        self._dated = {name: self._merged(name, told[name], filed) for name in _BLANK}
        self["listed"].state(*self._relisted())
        self.ticker = Dated(securities.tickers(securities.first_key))
        for action in securities.actions.only("rename"):
            ticker = securities.tickers([key_of(action.details["new_ticker"])])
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
        growth = self._closes.shares.at(securities, moments)
        shares: Floats = self["shares"].at(securities, moments) * growth
        return shares

    def _told(self, actions: Actions) -> dict[str, _Rows]:
        """What the actions state outright."""
        few: dict[str, list[tuple[int, int, Any]]] = defaultdict(list)
        for action in actions.only("delete", "move", "add", "spinoff"):
            security, at, details = action.security, action.moment, dict(action.details)
            if action.kind == "spinoff":
                security = details["child_security"]
                details = {name: details[name] for name in details.keys() - {*PLACES, "iwf"}}
                if not details["new"] or self._goes(action):
                    continue
            if action.kind != "move":
                details["listed"] = action.kind != "delete"
            if action.kind == "add":
                details["shares"] = action.value
            for name in details.keys() & _BLANK.keys():
                few[name].append((security, at, details[name]))
        told = {}
        for name, blank in _BLANK.items():
            kinds = np.intp, np.intp, _kind(blank)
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

    def _filed(self, statement: Statement) -> Iterator[tuple[str, tuple[Ints, Values]]]:
        lines, securities = statement.lines, statement.lines.security
        for name in _TEXTS:
            if any(getattr(lines, name)):
                yield name, (securities, getattr(lines, name))
        for name in ("iwf", "stated_fmc", "price", *(("adv", "review_fmc") * statement.whole)):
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
        """Until a file first states a fact, it is taken to have been so already."""
        first: Values = np.full(len(self._securities), _BLANK[name], _kind(_BLANK[name]))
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
        """A stock that a file left out, and no action deleted, is back if it moves."""
        actions = self._securities.actions
        moves = actions.only("move")
        gone = np.isin(moves.security, actions.only("delete").security)
        known = ~np.isnan(self["shares"].at(moves.security, moves.moment))
        begun = moves.moment > (self.statements[0].as_of if self.statements else 0)
        back = known & begun & ~gone
        return moves.security[back], moves.moment[back], True

    def _name_companies(self) -> None:
        """A company that nothing names goes by its ticker, unless another goes by that already."""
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
            taken |= {labels[security]} if security in renamed else set()
        self["company"].state(everyone, 0, labels)

    def _join_company(self, action: Action) -> None:
        """A new share class may name its company by the ticker of any of the others."""
        if "company" not in action.details or action.details.get("new") is False:
            return
        own = action.details.get("child_security", action.security)
        key = np.array([key_of(action.details["company"])], dtype=object)
        sibling = int(self._securities.find(key, action.date.toordinal() - 1)[0])
        if sibling >= 0 and (sibling == own or self["listed"].at(sibling, action.moment)):
            before = self["company"].at(sibling, action.moment - (sibling == own))
            self["company"].state(own, action.moment, before)

    def _succeed(self, action: Action) -> None:
        old = self._securities.successors[action.security]
        for name in {*FACTS} - {*action.details, "shares"}:
            self[name].state(action.security, action.moment, self[name].at(old, action.moment))

    def _goes(self, spinoff: Action) -> bool:
        """Whether the parent is deleted that day, so that no index receives the child."""
        same_day = self._securities.actions.between(_eve(spinoff), spinoff.moment)
        return spinoff.security in same_day.only("delete").security

    def settled(self, spinoff: Adjustment) -> date | None:
        """The session after a spin-off's first close, from which it stands on its own."""
        assert spinoff.child is not None
        _, day = self._closes.first(spinoff.child, spinoff.action.date)
        return self._calendar.shift(date.fromordinal(day), 1) if day else None

    def _spin_off(self, action: Action) -> None:
        parent, child, at = action.security, action.details["child_security"], action.moment
        if self.statements and at <= self.statements[0].informed:
            return
        if not action.details["new"]:
            return self._distribute(action)
        for each in self._securities.actions.between(_eve(action), at).only("shares", "iwf"):
            if each.security == child:
                raise each.error(TOO_SOON)
        inherited = {name: self[name].at(parent, at) for name in (*PLACES, "iwf")}
        count = self.shares(parent, at) * action.value / self._closes.shares.at(child, at)
        for name, value in (inherited | {"shares": count}).items():
            self[name].state(child, at, value)
        if not self._goes(action) and not self["listed"].at(parent, at):
            self["listed"].state(child, at, False)
        if not (day := self.settled(self._closes.spinoffs[child])):
            return
        own = {n: v for n, v in action.details.items() if n in inherited and v != inherited[n]}
        later = Action(
            day, action.details["child"], "move", details=own, file=action.file, security=child
        )
        if self._goes(action):
            later = replace(later, kind="add", value=float(self.shares(child, at)))
            self["listed"].state(child, later.moment, self["listed"].at(parent, _eve(action)))
        elif own.keys() == {"iwf"}:
            later = replace(later, kind="iwf", value=own["iwf"])
        for name, value in own.items():
            self[name].state(child, later.moment, value)
        self.implied += [later] if own or later.kind == "add" else []

    def _distribute(self, action: Action) -> None:
        """Shares of a stock that is listed already add to its float, unless that is stated."""
        parent, child, at = action.security, action.details["child_security"], action.moment
        same_day = self._securities.actions.between(_eve(action), at).only("add", "shares", "iwf")
        if child in same_day.security:
            return
        handed = self.shares(parent, at) * self["iwf"].at(parent, at) * action.value
        count = self.shares(child, at) + np.nan_to_num(handed) / self["iwf"].at(child, at)
        self["shares"].state(child, at, count / self._closes.shares.at(child, at))


def _kind(blank: object) -> type:
    return object if isinstance(blank, str) else type(blank)


def _eve(action: Action) -> int:
    return close_of(action.date - timedelta(1))
