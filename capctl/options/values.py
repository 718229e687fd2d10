"""Parse the value of each kind of option, as typed on the command line or given in Python."""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from typing import Any, Literal, NamedTuple

from capctl import gics
from capctl.errors import InputError
from capctl.words import listing, suggestion

_POWERS = {"": 0, "k": 3, "m": 6, "mm": 6, "mn": 6, "million": 6, "b": 9, "bn": 9, "billion": 9}
_POWERS |= {"t": 12, "tn": 12, "trillion": 12}
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"


class Addition(NamedTuple):
    """What --add says of a stock. Either part may be left to the other inputs."""

    fmc: float | None = None
    sector: str = ""


def several(given: Any) -> tuple[Any, ...]:
    """Return the values of an option that may be given once or many times."""
    if isinstance(given, set | frozenset):
        return tuple(sorted(given, key=str))
    return tuple(given) if isinstance(given, list | tuple | Iterator) else (given,)


def texts(given: Any) -> tuple[str, ...]:
    """Return the values as they would be typed. A mapping's items become NAME=VALUE."""
    if isinstance(given, Mapping):
        return tuple(name if value is None else f"{name}={value}" for name, value in given.items())
    # A column of a DataFrame, or an array, is a list too.
    is_column = getattr(given, "ndim", None) == 1
    return tuple(map(str, given if is_column else several(given)))


def source(given: Any) -> Any:
    """Return a path or a DataFrame, and refuse anything else."""
    if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        return given
    raise InputError(f"give a path or a DataFrame, and not a {type(given).__name__}.")


def sources(given: Any) -> tuple[Any, ...]:
    return tuple(map(source, several(given)))


def one_of(*choices: str) -> Callable[[Any], str]:
    def parse(given: Any) -> str:
        if given not in choices:
            raise InputError(f'"{given}" is not {listing(choices, last="or")}.')
        return str(given)

    return parse


def encoding(given: str) -> str:
    try:
        "".encode(given)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{given} is not a known encoding, such as cp1252.") from None
    return given


def codes(given: Any) -> frozenset[str]:
    """Return codes of warnings. They may be separated by commas, and keep their brackets."""
    # Imported here, since --help must not wait for the TOML parser.
    from capctl.notices import warning_codes

    typed = {code.strip(" []").lower() for text in texts(given) for code in text.split(",")}
    if unknown := typed - warning_codes().keys():
        code = min(unknown)
        hint = suggestion(code, warning_codes()) or " Each warning ends in its code, in brackets."
        raise InputError(f'no warning has the code "{code}".{hint}')
    return frozenset(typed)


def _number(given: Any) -> float:
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _whole(given: Any) -> int | None:
    return int(given) if re.fullmatch(r"\d{1,18}", str(given).strip(), re.ASCII) else None


def rows(given: Any) -> int:
    if (number := _whole(given)) is None:
        raise InputError(f"{given} is not a number of rows, such as 20.")
    return number


def sessions(given: Any) -> int:
    if (number := _whole(given)) is None:
        raise InputError(f"{given} is not a number of sessions, such as 3.")
    return number


def year(given: Any) -> int:
    if (number := _whole(given)) is None or not 1000 <= number < 3000:
        raise InputError(f"{given} is not a year, such as 2026.")
    return number


def level(given: Any) -> float:
    if not 0 < _number(given) < 1e15:
        raise InputError(f"{given} is not a level above zero, such as 1000.")
    return float(given)


def points(given: Any) -> float:
    if not 0 <= _number(given) < math.inf:
        raise InputError(f"{given} is not zero or more percentage points, such as 0.01.")
    return float(given)


def amount(given: str | float) -> float:
    text = re.sub(r"(?<=\d)[,_](?=\d{3}(?!\d))|^\$", "", str(given).strip().lower())
    parts = re.fullmatch(rf"({_DECIMAL})(?:e\+?(\d\d?))? ?([a-z]*)", text)
    if parts and parts[3] in _POWERS:
        value = float(f"{parts[1]}e{int(parts[2] or 0) + _POWERS[parts[3]]}")
        if 0 < value <= 1e15:
            return value
    raise InputError(f"{given} is not an amount above zero, such as 70bn, 250m or 1,500,000.")


def amount_or_zero(given: str | float) -> float:
    try:
        return 0.0 if _number(str(given).lstrip("$")) == 0 else amount(given)
    except InputError:
        raise InputError(f"{given} is not zero or more dollars, such as 0, 5k or 1.5m.") from None


def rulebook(given: Any) -> Any:
    """Return a rulebook's path, or its tables as a dict."""
    if isinstance(given, str | os.PathLike | Mapping):
        return given
    raise InputError(f"give a path or a dict, and not a {type(given).__name__}.")


def rulebooks(given: Any) -> tuple[Any, ...]:
    return tuple(map(rulebook, several(given)))


def dollars(given: str | float) -> float:
    if (value := amount(given)) < 1e5:
        raise InputError(f"{given} would be ${value:,.0f}. Add a unit, as in 12bn.")
    return value


def day(given: str | date) -> date:
    text = str(given).strip().lower()
    try:
        return date.today() if text == "today" else date.fromisoformat(re.split("[ t]", text)[0])
    except ValueError:
        raise InputError(f"{given} is not a day such as 2025-04-08.") from None


def days(given: Any) -> tuple[date, ...]:
    return tuple(map(day, several(given)))


def day_or_last(given: str | date) -> date | Literal["last"]:
    return "last" if str(given).strip().lower() == "last" else day(given)


def is_day(given: Any) -> bool:
    """Whether --since names a day, and not a file."""
    return isinstance(given, date) or bool(
        isinstance(given, str) and re.fullmatch(r"last|[\d/-]+", given)
    )


def day_or_source(given: Any) -> Any:
    return day_or_last(given) if is_day(given) else source(given)


def fraction(given: str | float) -> float:
    parts = re.fullmatch(rf"({_DECIMAL}) ?(%?)", str(given).strip())
    if parts and (value := float(f"{parts[1]}e{-2 * len(parts[2])}")) <= 1:
        return value
    raise InputError(f"{given} is not a rate such as 30% or 0.3.")


def _pairs(typed: Iterable[str], example: str, *, need_value: bool = True) -> dict[str, str]:
    """Return what follows the = in each text, by the ticker or index before it."""
    pairs: dict[str, str] = {}
    for name, equals, value in (text.partition("=") for text in typed):
        if not name.strip() or ((need_value or equals) and not value.strip()):
            raise InputError(f"{name}{equals}{value} is not a pair such as {example}.")
        if name.strip().upper() in pairs:
            raise InputError(f"{name} is given twice.")
        pairs[name.strip().upper()] = value
    return pairs


def _addition(text: str) -> Addition:
    """Parse an FMC, a sector, or both with a comma between."""
    size, label, *_ = *re.split(r"(?:^|,)\s*(?=[^\W\d])", text, maxsplit=1), ""
    if label and not gics.sector_of(label):
        hint = suggestion(label, gics.NAMES) or " An amount is written as in 24bn."
        raise InputError(f'"{label}" is not a GICS sector.{hint}')
    return Addition(dollars(size) if size else None, gics.sector_of(label) or "")


def additions(given: Any) -> dict[str, Addition]:
    # Bare tickers may be separated by commas, as in --delete.
    typed = [part for text in texts(given) for part in ([text] if "=" in text else text.split(","))]
    pairs = _pairs(typed, "CIEN=24bn", need_value=False)
    return {ticker: _addition(text) for ticker, text in pairs.items()}


def tickers(given: Any) -> tuple[str, ...]:
    named = (ticker.strip().upper() for each in texts(given) for ticker in each.split(","))
    return tuple(dict.fromkeys(filter(None, named)))


def scale(given: Any) -> dict[str, float]:
    pairs = _pairs(texts(given), "NVDA=4.4tn")
    if len(pairs) > 1:
        raise InputError("it takes one member's FMC.")
    return {ticker: dollars(text) for ticker, text in pairs.items()}


def fund_sizes(given: Any) -> dict[str, float]:
    """Return the sizes by index. A bare amount, or one for *, is under an empty name."""
    typed = [re.sub(r"^\*?=", "", text) for text in texts(given)]
    if len(bare := {amount(text) for text in typed if "=" not in text}) > 1:
        raise InputError("only one amount can be for all the rest. Name the others, as XLK=90bn.")
    named = _pairs([text for text in typed if "=" in text], "XLK=90bn")
    sizes = {name: amount(text) for name, text in named.items()}
    return sizes | {"": bare.pop()} if bare else sizes


def shocks(given: Any) -> dict[str, float]:
    """Return each price move as a fraction. In a mapping, a number is a fraction already."""
    if isinstance(given, Mapping) and not any(isinstance(each, str) for each in given.values()):
        for ticker, move in given.items():
            if not -1 < _number(move) < 1e4:
                raise InputError(
                    f"the move of {ticker} is {move}, but must be a fraction above -1."
                )
        return {ticker: float(move) for ticker, move in given.items()}
    moves: dict[str, float] = {}
    for text in texts(given):
        parts = re.fullmatch(rf"([^=]+?) ?= ?([-+]?{_DECIMAL}) ?%", text.strip())
        if not parts or not -100 < float(parts[2]) < 1e6:
            raise InputError(f"{text} is not a move such as AAPL=+7% or NVDA=-12.5%.")
        if parts[1].upper() in moves:
            raise InputError(f"{parts[1]} is given twice.")
        moves[parts[1].upper()] = float(f"{parts[2]}e-2")
    return moves


def headers(given: Any) -> dict[str, str]:
    """Return the header that --column names for each field."""
    found: dict[str, str] = {}
    for name, equals, header in (text.partition("=") for text in texts(given)):
        if not equals:
            raise InputError(f"{name} is not a pair such as ticker=Symbol.")
        if found.setdefault(name.strip().lower(), header.strip()) != header.strip():
            raise InputError(
                f"{name} is given twice. Aim each at one input, as in prices.ticker=Symbol."
            )
    return found
