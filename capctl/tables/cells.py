"""Read one cell as text, a number or a date.

"1,234" and "03/04/2025" each have two readings. The functions here return both, and the table
settles between them from the rest of the file.
"""

import contextlib
import math
import re
import unicodedata
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from dateutil import parser

# What stands for a formula with no result. It looks like an error, and is treated as one.
UNCOMPUTED = "#UNCOMPUTED!"
_BLANKS = {"", "-", "--", "---", "\u2013", "\u2014", "n/a", "#n/a", "#n/a n/a"}
_NO_NUMBER = {"na", "null", "none", "nat"}
_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*[A-Za-z]|[\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff\ud800-\udfff]"
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SPACES = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_PROTECTED = re.compile(r"""="(.*)"|'('*[=+\-@].*|\d+)""")


def text_of(cell: object) -> str:
    """Return a cell as text, without padding, control codes or a spreadsheet's quoting."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()) or "  " in cell:
            cell = _SPACES.sub(" ", _INVISIBLE.sub("", cell))
            cell = unicodedata.normalize("NFC", cell).translate(_FULL_WIDTH)
        text = cell.strip()
        if text.startswith(("=", "'")) and (protected := _PROTECTED.fullmatch(text)):
            text = protected[1] or protected[2] or ""
        return "" if text.lower() in _BLANKS else text
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    if isinstance(cell, bytes):
        return text_of(cell.decode(errors="replace"))
    return "" if cell is None else text_of(str(cell))


class Number(NamedTuple):
    """The value if the decimal mark is a point, and if it is a comma; None where it cannot be."""

    point: float | None
    comma: float | None
    unit: str = ""


_CURRENCY = r"(?:US\$|USD|EUR|GBP|[$€£¥])"
_NUMBER = re.compile(
    rf"(?P<sign>[-+(<]?) ?{_CURRENCY}? ?(?P<inner>[-+(]?)(?P<digits>[\d.,' ]*\d[.,]?)"
    rf"(?P<power>e[-+]?\d{{1,4}})? ?(?P<unit>%|k|m|mm|mn|million|b|bn|billion|t|tn|trillion)?"
    rf" ?{_CURRENCY}?(?P<close>\)?)",
    re.IGNORECASE | re.ASCII,
)
_RATIO = re.compile(r"(\d{1,9})[ -]*(?::|/|for)[ -]*([1-9]\d{0,8})", re.IGNORECASE)
_POWERS = {"%": -2, "k": 3, "m": 6, "b": 9, "t": 12}
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:(?:,\d\d)+(?=,))?(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}


def number_of(cell: object) -> Number | None:
    """Return both readings of a number, or None for an empty cell."""
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        value = float(Decimal(cell))
        return None if math.isnan(value) else Number(value, value)
    text = text_of(cell).replace("\u2212", "-").replace("\u2019", "'")
    if not text or text.lower() in _NO_NUMBER:
        return None
    if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return Number(float(text.lstrip("+-")), float(text.lstrip("+-")))
    parts = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if not parts or ("(" in text) != bool(parts["close"]) or (parts["sign"] and parts["inner"]):
        return Number(None, None)
    sign, unit = parts["sign"] + parts["inner"], (parts["unit"] or "")[:1].lower()
    power = int((parts["power"] or "e0")[1:]) + _POWERS.get(unit, 0)
    if sign == "<" and unit != "%":
        return Number(None, None)
    # A fund writes "<0.01%" for a weight somewhere below that.
    factor = {"-": -1.0, "(": -1.0, "<": 0.5}.get(sign, 1.0)

    def read(mark: str) -> float | None:
        digits = parts["digits"].strip()
        if not _DIGITS[mark].fullmatch(digits):
            return None
        plain = re.sub(rf"[^\d{mark}]", "", digits).replace(mark, ".")
        return float(f"{plain}e{power}") * factor

    return Number(read("."), read(","), unit)


def ratio_of(cell: object) -> float | None:
    """1.5 for 3:2, 3/2 or 3-for-2."""
    parts = _RATIO.fullmatch(text_of(cell))
    return int(parts[1]) / int(parts[2]) if parts else None


class Day(NamedTuple):
    """The date if the month comes first, and if the day does; None where it cannot be."""

    mdy: date | None
    dmy: date | None


# The German and Italian names of each month, where they are not the English ones.
_OTHER_MONTHS = (
    "Januar Jänner gen gennaio",
    "Februar febbraio",
    "Mär Mrz März marzo",
    "aprile",
    "Mai mag maggio",
    "Juni giu giugno",
    "Juli lug luglio",
    "ago agosto",
    "set settembre",
    "Okt Oktober ott ottobre",
    "novembre",
    "Dez Dezember dic dicembre",
)


class _MonthNames(parser.parserinfo):
    MONTHS: list[Any] = [  # noqa: RUF012
        (*english, *others.split())
        for english, others in zip(parser.parserinfo.MONTHS, _OTHER_MONTHS, strict=True)
    ]


_TIME = r"(?:[ T]\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(
    rf"(?:(\d{{4}})[-/.](\d\d?)[-/.](\d\d?)|(\d{{4}})(\d\d)(\d\d)(?:\.0)?){_TIME}", re.ASCII
)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d){_TIME}", re.ASCII)
_IN_TEXT = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\b(?:19|20)\d{6}\b"
    r"|\d\d?[-./ ]*[^\W\d]{3,9}(?:[-./, ]*\d{4}|[-./, ]+\d\d\b(?!:))"
    r"|[^\W\d]{3,9}\.?[ -]\d\d?(?:,? |-|,)'?(?:\d{4}|\d\d\b(?!:))"
)
_EXCEL_EPOCH = date(1899, 12, 30)


def _valid(year: int, month: int, day: int) -> date | None:
    with contextlib.suppress(ValueError):
        return date(year, month, day) if 1900 <= year <= 2200 else None
    return None


def day_of(cell: object) -> Day | None:
    """Return both readings of a date, or None for an empty cell."""
    return _day_in(text_of(cell))


# A folder of files has the same dates in each.
@lru_cache(maxsize=20_000)
def _day_in(text: str) -> Day | None:
    if not text or text.lower() in _NO_NUMBER:
        return None
    day = None
    if parts := _YEAR_FIRST.fullmatch(text):
        day = _valid(*(int(part) for part in parts.groups() if part))
    elif parts := _YEAR_LAST.fullmatch(text):
        first, second, year = int(parts[1]), int(parts[3]), int(parts[4])
        year += 0 if len(parts[4]) == 4 else 2000 if year < 70 else 1900
        mdy, dmy = _valid(year, first, second), _valid(year, second, first)
        # Nobody who writes dates with dots puts the month first.
        return Day(dmy, dmy) if parts[2] == "." else Day(mdy, dmy)
    elif re.fullmatch(r"[2-7]\d{4}(?:\.\d+)?", text, re.ASCII):
        day = _EXCEL_EPOCH + timedelta(int(text[:5]))
    elif re.fullmatch(r"\d{9,19}(?:\.\d+)?|\d(?:\.\d+)?e\+1\d", text, re.ASCII):
        day = _since_1970(text)
    elif len(text) < 60 and re.search(r"[^\W\d]{3}", text):
        day = _spelled(text)
    return Day(day, day)


def _since_1970(text: str) -> date | None:
    """The day in UTC of a count of seconds or of their thousandths, millionths or billionths."""
    if text[:8].isdigit() and _valid(int(text[:4]), int(text[4:6]), int(text[6:8])):
        # That may as well be a date followed by an hour.
        return None
    counts = (float(text) / 1000**power for power in range(4))
    seconds = next((each for each in counts if 3e8 < each < 4e9), None)
    return None if seconds is None else date(1970, 1, 1) + timedelta(seconds // 86_400)


def _spelled(text: str) -> date | None:
    """Read a date with a month's name. Parsing with two defaults shows if a part is missing."""
    with contextlib.suppress(ValueError, OverflowError, ArithmeticError):
        names, plain = _MonthNames(dayfirst=True), text.replace(".", " ")
        one, other = (
            parser.parse(plain, names, default=datetime(year, month, month), ignoretz=True).date()
            for year, month in ((2000, 1), (2004, 3))
        )
        return _valid(one.year, one.month, one.day) if one == other else None
    return None


def day_within(text: str) -> Day | None:
    """The first date in a line of prose."""
    days = (day_of(found) for found in _IN_TEXT.findall(text))
    return next((day for day in days if day and any(day)), None)
