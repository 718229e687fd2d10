"""Option values as people type them."""

import re
from collections.abc import Iterable
from datetime import date

from capctl import gics
from capctl.errors import InputError
from capctl.words import suggestion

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


def fraction(given: str | float) -> float:
    parts = re.fullmatch(rf"({_DECIMAL}) ?(%?)", str(given).strip())
    if parts and (value := float(f"{parts[1]}e{-2 * len(parts[2])}")) <= 1:
        return value
    raise InputError(f"{given} is not a rate such as 30% or 0.3.")


def _pairs(given: Iterable[str], example: str) -> dict[str, str]:
    """What follows the = in each, by the ticker or index before it."""
    pairs: dict[str, str] = {}
    for name, equals, value in (text.partition("=") for text in given):
        if not (equals and name.strip()):
            raise InputError(f"{name}{equals}{value} is not a pair such as {example}.")
        if name.strip().upper() in pairs:
            raise InputError(f"{name} is given twice.")
        pairs[name.strip().upper()] = value
    return pairs


def addition(given: str | float) -> tuple[float, str]:
    """An FMC, and the sector that may follow it."""
    size, label, *_ = *re.split(r",\s*(?=[^\W\d])", str(given), maxsplit=1), ""
    if label and not gics.sector_of(label):
        raise InputError(f'"{label}" is not a GICS sector.{suggestion(label, gics.NAMES)}')
    return dollars(size), gics.sector_of(label) or ""


def additions(given: Iterable[str]) -> dict[str, tuple[float, str]]:
    return {ticker: addition(text) for ticker, text in _pairs(given, "CIEN=24bn").items()}


def tickers(given: Iterable[str]) -> list[str]:
    named = (ticker.strip().upper() for each in given for ticker in each.split(","))
    return list(dict.fromkeys(filter(None, named)))


def scale(given: str) -> dict[str, float]:
    return {ticker: dollars(text) for ticker, text in _pairs([given], "NVDA=4.4tn").items()}


def fund_sizes(given: Iterable[str]) -> dict[str, float]:
    """By index. A bare amount, which is for all the rest, is under an empty name."""
    texts = list(given)
    if len(bare := {amount(text) for text in texts if "=" not in text}) > 1:
        raise InputError("only one amount can be for all the rest. Name the others, as XLK=90bn.")
    named = _pairs((text for text in texts if "=" in text), "XLK=90bn")
    return {name: amount(text) for name, text in named.items()} | dict(
        zip([""], bare, strict=False)
    )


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
