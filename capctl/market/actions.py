"""Corporate actions and index changes. They are many, so they stay in columns."""

import datetime
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any, NamedTuple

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


class Description(NamedTuple):
    """What an action says of a line, by the names in `Lines`."""

    name: str = ""
    identifier: str = ""
    company: str = ""
    sector: str = ""
    industry: str = ""
    parent: str = ""
    iwf: float | None = None
    adv: float | None = None
    review_fmc: float | None = None
    stated_fmc: float | None = None

    @property
    def stated(self) -> dict[str, Any]:
        """The facts that it gives, by name."""
        return {name: value for name, value in self._asdict().items() if value not in ("", None)}

    def filled_from(self, other: "Description") -> "Description":
        return other._replace(**self.stated)


@dataclass(frozen=True)
class Action:
    """`date` is the first session on which it holds."""

    date: date
    ticker: str
    kind: str
    # For a split or a stock dividend, the shares after for each share before.
    value: float = math.nan
    price: float = math.nan
    file: str = ""
    row: str = ""
    security: int = -1
    basis: Basis = Basis.GIVEN
    # Why it is believed, unless it is given.
    evidence: str = ""

    # The other stock of a rename, of a spin-off, and of an addition that takes another's weight.
    new_ticker: str = ""
    child: str = ""
    replaces: str = ""
    # What it says of the line that it brings in, moves or renames.
    line: Description = Description()  # noqa: RUF009
    # The day of the fund's file on whose scale its count is.
    scale_date: datetime.date | None = None

    # On a timeline: a spin-off's security, and whether that was not in the market before.
    child_security: int = -1
    child_is_new: bool = False

    # If it was first seen after missing files, the day of the last file before them.
    since: datetime.date | None = None
    # The day of the fund's file that first shows it, and of one that would settle its doubt.
    seen: datetime.date | None = None
    settled_on: datetime.date | None = None
    # Whether a spin-off is sure, but for its ratio.
    is_ratio_guessed: bool = False
    # What else it may be, in words that follow "it may instead be".
    rival: str = ""
    # The keys of the members that its line may have come from. This is set only where the rival
    # leads to the same holdings, so that nothing but their cause is in doubt.
    rival_origins: tuple[str, ...] | None = None
    # The sector that the stock may have moved to, though it is taken to have stayed.
    rival_sector: str = ""

    @property
    def resulting_ticker(self) -> str:
        """The ticker of the line that it leaves in the market: a child's, a new one, or its own."""
        return self.child or self.new_ticker or self.ticker

    @property
    def resulting_security(self) -> int:
        return self.child_security if self.child else self.security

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
        value, line = f"{self.value:,.10g}", self.line
        match self.kind:
            case "rename":
                return f"becomes {self.new_ticker}"
            case "delete":
                return "leaves the index" + (
                    "" if math.isnan(self.price) else f" at {self.price:g}"
                )
            case "move":
                places = line.sector, line.industry, line.parent
                verb = "stays in" if self.rival_sector else "moves to"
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
                return f"spins off {self.value:.6g} {self.child} for each share"
        return f"{value} new shares for each old"


def new_count(shares: float) -> str:
    return f"shares become {shares:,.0f}"


@dataclass(frozen=True)
class Actions:
    """A column for each part that every `Action` has. A moment tells both the date and the kind."""

    moment: Ints
    key: Texts
    ticker: Texts
    value: Floats
    price: Floats
    # The action itself if it may have more parts than these, or else None.
    whole: Texts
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
            **{name: column(name) for name in ("key", "ticker", "file", "evidence")},
            whole=np.array(rows, dtype=object),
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
        for at, _, ticker, value, price, whole, *source in zip(*columns, strict=True):
            file, unit, number, security, basis, evidence = source
            if whole is not None:
                yield replace(whole, value=value, security=security)
                continue
            what = day_of(at), ticker, PHASES[at % PER_DAY], value, price
            row = f"{unit} {number}" if number else unit
            yield Action(*what, file, row, security, _BASES[basis], evidence)

    @property
    def have_rows(self) -> Mask:
        """Which of them stand in a row of one of the user's files."""
        return np.asarray(self.unit != "")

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
