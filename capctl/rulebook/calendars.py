"""Exchange sessions, cached on disk because building them takes longer than a rebalance."""

from array import array
from datetime import date
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from capctl import cache as disk
from capctl.errors import InputError
from capctl.rulebook.schedule import Calendar
from capctl.words import fold, suggestion

# Fixed, because the library's default bounds move with today's date.
_FIRST, _LAST = date(1989, 1, 1), date(2101, 12, 31)


@cache
def library_version() -> str:
    """Return the version of exchange_calendars. Its dist-info folder's name is quickest to read."""
    spec = find_spec("exchange_calendars")
    site = Path(spec.origin).parents[1] if spec and spec.origin else Path()
    if len(records := list(site.glob("exchange_calendars-*.dist-info"))) == 1:
        return records[0].stem.partition("-")[2]
    from importlib.metadata import version

    return version("exchange_calendars")


@cache
def load_calendar(name: str) -> Calendar:
    key = f"{fold(name)}-{library_version()}-{_FIRST.year}-{_LAST.year}.sessions"
    if not (stored := disk.load(key)):
        disk.store(key, stored := array("i", _build(name)).tobytes())
    return Calendar(name, array("i", stored))


def _build(name: str) -> list[int]:
    import exchange_calendars

    known = exchange_calendars.get_calendar_names()
    if fold(name) not in (by_fold := {fold(each): each for each in known}):
        raise InputError(f"There is no exchange calendar named {name}.{suggestion(name, known)}")
    name = by_fold[fold(name)]
    try:
        calendar = exchange_calendars.get_calendar(name, start=_FIRST, end=_LAST)
    except ValueError:
        # Some exchanges' holidays are recorded for a narrower span.
        kind = type(exchange_calendars.get_calendar(name))
        start = max(_FIRST, kind.bound_min().date()) if kind.bound_min() else _FIRST
        end = min(_LAST, kind.bound_max().date()) if kind.bound_max() else _LAST
        calendar = kind(start=start, end=end)
    return [day.toordinal() for day in calendar.sessions.date]
