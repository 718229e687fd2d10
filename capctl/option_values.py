"""Option values as people type them."""

import re
from collections.abc import Iterable
from datetime import date

from capctl.errors import InputError

_POWERS = {"": 0, "k": 3, "m": 6, "mm": 6, "mn": 6, "million": 6, "b": 9, "bn": 9, "billion": 9}
_POWERS |= {"t": 12, "tn": 12, "trillion": 12}
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"


def amount(given: str | float) -> float:
    text = re.sub(r"(?<=\d)[,_](?=\d{3}(?!\d))|^\$", "", str(given).strip().lower())
    parts = re.fullmatch(rf"({_DECIMAL})(?:e\+?(\d\d?))? ?([a-z]*)", text)
    if parts and parts[3] in _POWERS:
        value = float(f"{parts[1]}e{int(parts[2] or 0) + _POWERS[parts[3]]}")
        if 0 < value <= 1e15:
            return value
    raise InputError(f"{given} is not an amount above zero, such as 70bn, 250m or 1,500,000.")


def tpv(given: str | float) -> float:
    if (value := amount(given)) < 1e5:
        raise InputError(f"{given} would be ${value:,.0f}. Add a unit, as in 12bn.")
    return value


def day(given: str | date) -> date:
    text = str(given).strip().lower()
    try:
        return date.today() if text == "today" else date.fromisoformat(re.split("[ t]", text)[0])
    except ValueError:
        raise InputError(f"{given} is not a day such as 2025-04-08.") from None


def fraction(given: str | float) -> float:
    parts = re.fullmatch(rf"({_DECIMAL}) ?(%?)", str(given).strip())
    if parts and (value := float(f"{parts[1]}e{-2 * len(parts[2])}")) <= 1:
        return value
    raise InputError(f"{given} is not a rate such as 30% or 0.3.")


def shocks(given: Iterable[str]) -> dict[str, float]:
    moves: dict[str, float] = {}
    for text in given:
        parts = re.fullmatch(rf"([^=]+?) ?= ?([-+]?{_DECIMAL}) ?%", text.strip())
        if not parts or not -100 < float(parts[2]) < 1e6:
            raise InputError(f"{text} is not a move such as AAPL=+7% or NVDA=-12.5%.")
        if parts[1].upper() in moves:
            raise InputError(f"{parts[1]} is given twice.")
        moves[parts[1].upper()] = float(f"{parts[2]}e-2")
    return moves


def renames(given: Iterable[str]) -> dict[str, str]:
    headers: dict[str, str] = {}
    for name, equals, header in (text.partition("=") for text in given):
        if not equals:
            raise InputError(f"{name} is not a pair such as ticker=Symbol.")
        if headers.setdefault(name.strip().lower(), header.strip()) != header.strip():
            raise InputError(
                f"{name} is given twice. Aim each at one input, as in prices.ticker=Symbol."
            )
    return headers
