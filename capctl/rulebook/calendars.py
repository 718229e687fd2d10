"""Exchange sessions, cached on disk because building them takes longer than a rebalance."""

import contextlib
import os
import zlib
from array import array
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path

from capctl.errors import InputError
from capctl.rulebook.schedule import Calendar
from capctl.words import fold, suggestion

# Fixed, because the library's default bounds move with today's date.
_FIRST, _LAST = date(1989, 1, 1), date(2101, 12, 31)


@cache
def library_version() -> str:
    return version("exchange_calendars")


@cache
def load_calendar(name: str) -> Calendar:
    key = f"{fold(name)}-{library_version()}-{_FIRST.year}-{_LAST.year}.sessions"
    ordinals = array("i")
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        stored = (_folder() / key).read_bytes()
        if stored[:4] == _checksum(key, stored[4:]):
            ordinals.frombytes(stored[4:])
    if not ordinals:
        ordinals.extend(_build(name))
        # A torn write fails its checksum and is built again, so this needs no atomic rename.
        with contextlib.suppress(OSError, RuntimeError):
            _folder().mkdir(parents=True, exist_ok=True)
            (_folder() / key).write_bytes(_checksum(key, ordinals.tobytes()) + ordinals.tobytes())
    return Calendar(name, ordinals)


def _folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "capctl"


def _checksum(key: str, content: bytes) -> bytes:
    return zlib.crc32(key.encode() + content).to_bytes(4)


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
