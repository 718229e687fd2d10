"""Turn a rule such as "third friday" into a session. Months are strings such as "2025-03"."""

import bisect
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, cached_property, lru_cache

from capctl.errors import InputError

_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday"]
_ORDINALS = {"first": 0, "second": 1, "third": 2, "fourth": 3}
_ORDINALS |= {"last": -1, "second-to-last": -2, "third-to-last": -3, "fourth-to-last": -4}
_DAY_RULE = re.compile(
    rf"(?:(?:(?P<back>{'|'.join(_WEEKDAYS)})|(?P<sessions>\d\d?) sessions?) before )?"
    rf"(?P<nth>{'|'.join(_ORDINALS)}) (?P<unit>session|{'|'.join(_WEEKDAYS)})"
    r"(?P<previous> of previous month| of month before previous)?"
)


def month_of(day: date) -> str:
    return day.isoformat()[:7]


@cache
def shift_month(month: str, by: int) -> str:
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + by, 12)
    return f"{year:04}-{index + 1:02}"


def first_day(month: str) -> date:
    return date(int(month[:4]), int(month[5:]), 1)


def last_day(month: str) -> date:
    return first_day(shift_month(month, 1)) - timedelta(1)


def parse_month(text: str) -> str:
    """Return the month that is written as 2025-03, as 2025Q1, or as any day in it."""
    text = text.strip()
    if quarter := re.fullmatch(r"([12]\d{3})[- ]?q([1-4])", text, re.IGNORECASE):
        return f"{quarter[1]}-{int(quarter[2]) * 3:02}"
    if parts := re.fullmatch(r"([12]\d{3})-(\d\d?)(?:-(\d\d?)(?:[ T][\d:]+)?)?", text):
        try:
            return month_of(date(int(parts[1]), int(parts[2]), int(parts[3] or 1)))
        except ValueError:
            pass
    raise InputError(f"--date {text} is not a date. Write 2025-03, 2025Q1, 2025-03-21 or next.")


@dataclass(frozen=True, eq=False)
class Calendar:
    """An exchange's sessions, as ascending day ordinals."""

    name: str
    ordinals: Sequence[int]

    def __contains__(self, day: date) -> bool:
        return self.on_or_before(day) == day

    @cached_property
    def continued(self) -> "Calendar":
        """Return this calendar with two more years of weekdays, to look ahead past its end."""
        days = range(self.ordinals[-1] + 1, self.ordinals[-1] + 732)
        weekdays = (day for day in days if date.fromordinal(day).weekday() < 5)
        return Calendar(self.name, [*self.ordinals, *weekdays])

    def on_or_before(self, day: date) -> date:
        return self.shift(day, 0)

    def on_or_after(self, day: date) -> date:
        return day if day in self else self.shift(day, 1)

    def shift(self, day: date, sessions: int) -> date:
        """Return the session that is `sessions` after the last one on or before `day`."""
        position = bisect.bisect_right(self.ordinals, day.toordinal()) - 1
        last = len(self.ordinals) - 1
        known = self.ordinals[0] <= day.toordinal() <= self.ordinals[last]
        if not (known and 0 <= position + sessions <= last):
            start, end = (date.fromordinal(self.ordinals[i]) for i in (0, last))
            side = "after" if sessions > 0 else "before"
            what = f"A session {side} {day}" if known else day
            raise InputError(f"{what} is outside the {self.name} calendar, {start} to {end}.")
        return date.fromordinal(self.ordinals[position + sessions])

    def between(self, start: date, end: date) -> list[date]:
        low = bisect.bisect_left(self.ordinals, start.toordinal())
        high = bisect.bisect_right(self.ordinals, self.on_or_before(end).toordinal())
        return [date.fromordinal(day) for day in self.ordinals[low:high]]


@cache
def parse_day_rule(rule: str) -> re.Match[str]:
    if match := _DAY_RULE.fullmatch(rule.lower()):
        return match
    raise ValueError(
        f'"{rule}" is not a day rule. Write one like "third friday", "second-to-last session", '
        '"wednesday before second friday", "5 sessions before third friday" or '
        '"last session of previous month"'
    )


@lru_cache(maxsize=10_000)
def resolve(rule: str, month: str, calendar: Calendar) -> date:
    """Return the session that a rule names in a month. A holiday moves to the session before."""
    parts = parse_day_rule(rule)
    if parts["previous"]:
        month = shift_month(month, -2 if "before" in parts["previous"] else -1)
    start, end = first_day(month), last_day(month)
    if parts["unit"] == "session":
        days = calendar.between(start, end)
    else:
        every_day = (start + timedelta(offset) for offset in range(end.day))
        days = [day for day in every_day if day.weekday() == _WEEKDAYS.index(parts["unit"])]
    try:
        day = days[_ORDINALS[parts["nth"]]]
    except IndexError:
        raise InputError(f"The {calendar.name} calendar has no {rule} in {month}.") from None
    if parts["back"]:
        day -= timedelta((day.weekday() - _WEEKDAYS.index(parts["back"])) % 7 or 7)
    return calendar.shift(day, -int(parts["sessions"] or 0))
