"""Corporate actions and index changes. They are many, so they stay in columns."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any

import numpy as np

from capctl.arrays import Floats, Ints, Mask, Texts
from capctl.errors import InputError
from capctl.market.basis import Basis
from capctl.market.moments import PER_DAY, PHASES, day_of, moment
from capctl.market.tickers import key_of

SPLITS = ("split", "stock_dividend")
# These change what an index holds. The other kinds only restate a holding.
INDEX_CHANGES = ("delete", "move", "add", "shares", "iwf")
# These change what a share is worth.
ADJUSTMENTS = (*SPLITS, "special_dividend", "rights", "spinoff")
KINDS = ("rename", *ADJUSTMENTS, *INDEX_CHANGES, "dividend")


@dataclass(frozen=True)
class Action:
    """`date` is the first session on which it holds."""

    date: date
    ticker: str
    kind: str
    # For a split or a stock dividend, the shares after for each share before.
    value: float = math.nan
    price: float = math.nan
    # `child`, `new_ticker` or `replaces`, and what is said of a line, by the names in `Lines`.
    details: Mapping[str, Any] = field(default_factory=dict)
    file: str = ""
    row: str = ""
    security: int = -1
    basis: Basis = Basis.GIVEN
    # Why it is believed, unless it is given.
    evidence: str = ""

    @property
    def doubtful(self) -> bool:
        return self.basis is Basis.DOUBTFUL

    @property
    def key(self) -> str:
        return key_of(self.ticker)

    @property
    def moment(self) -> int:
        return moment(self.date, self.kind)

    @property
    def place(self) -> str:
        return f"{self.file}, {self.row}" if self.row else self.file

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}, {self.ticker}: {cause}")

    @property
    def effect(self) -> str:
        """What it does, in words that follow its ticker."""
        value, details = f"{self.value:,.10g}", self.details
        match self.kind:
            case "rename":
                return f"becomes {details['new_ticker']}"
            case "delete":
                return "leaves the index" + (
                    "" if math.isnan(self.price) else f" at {self.price:g}"
                )
            case "move":
                places = (details.get(name) for name in ("sector", "industry", "parent"))
                verb = "stays in" if "rival_sector" in details else "moves to"
                return f"{verb} {', '.join(filter(None, places))}"
            case "add":
                return (
                    "enters" if math.isnan(self.value) else f"enters with {self.value:,.0f} shares"
                )
            case "shares":
                return new_count(self.value)
            case "iwf":
                return f"IWF becomes {value}"
            case "special_dividend" | "dividend":
                return f"pays {value} a share"
            case "rights":
                return f"{value} new shares for each old, at {self.price:g}"
            case "spinoff":
                return f"spins off {self.value:.6g} {details['child']} for each share"
        return f"{value} new shares for each old"


def new_count(shares: float) -> str:
    return f"shares become {shares:,.0f}"


@dataclass(frozen=True)
class Actions:
    """A column for each part of `Action`. A moment tells both the date and the kind."""

    moment: Ints
    key: Texts
    ticker: Texts
    value: Floats
    price: Floats
    details: Texts
    file: Texts
    # The word for a row, such as "line", and its number.
    unit: Texts
    number: Ints
    security: Ints
    basis: Ints
    evidence: Texts

    @classmethod
    def of(cls, actions: Iterable[Action] = ()) -> "Actions":
        rows = list(actions)

        def column(name: str, kind: type = object) -> Any:
            return np.array([getattr(each, name) for each in rows], kind)

        return cls(
            **{name: column(name) for name in ("key", "ticker", "details", "file", "evidence")},
            **{name: column(name, np.intp) for name in ("moment", "security", "basis")},
            **{name: column(name, float) for name in ("value", "price")},
            unit=column("row"),
            number=np.zeros(len(rows), np.intp),
        )

    @classmethod
    def joined(cls, parts: Iterable["Actions"]) -> "Actions":
        """All of them, in the order in which they apply."""
        every = [cls.of(), *parts]
        whole = cls(*(np.concatenate([getattr(part, name) for part in every]) for name in _COLUMNS))
        return whole.take(np.argsort(whole.moment, kind="stable"))

    def __len__(self) -> int:
        return len(self.moment)

    def __iter__(self) -> Iterator[Action]:
        columns = (getattr(self, name).tolist() for name in _COLUMNS)
        for (
            at,
            _,
            ticker,
            value,
            price,
            details,
            file,
            unit,
            number,
            security,
            basis,
            evidence,
        ) in zip(*columns, strict=True):
            what = day_of(at), ticker, PHASES[at % PER_DAY], value, price, details or {}
            row = f"{unit} {number}" if number else unit
            yield Action(*what, file, row, security, _BASES[basis], evidence)

    @property
    def kind(self) -> Texts:
        kinds: Texts = np.array(PHASES, dtype=object)[self.moment % PER_DAY]
        return kinds

    def take(self, rows: Mask | Ints | slice) -> "Actions":
        return Actions(*(getattr(self, name)[rows] for name in _COLUMNS))

    def are(self, *kinds: str) -> Mask:
        chosen: Mask = np.array([phase in kinds for phase in PHASES])[self.moment % PER_DAY]
        return chosen

    def only(self, *kinds: str) -> "Actions":
        return self.take(np.flatnonzero(self.are(*kinds)))

    def between(self, after: int, through: int) -> "Actions":
        return self.take(slice(*self.moment.searchsorted([after, through], "right")))

    def on(self, securities: Ints) -> "Actions":
        return self.take(np.flatnonzero(np.isin(self.security, securities)))


_BASES = list(Basis)
_COLUMNS = [column.name for column in fields(Actions)]
