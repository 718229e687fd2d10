"""S&P's table of additions and deletions, as a saved page, pasted text or a spreadsheet.

Pasted text often loses the borders between cells. So a row is found by the word for its action,
such as "Addition", and its other fields by their places before and after that word.
"""

import bisect
import html
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from capctl import gics
from capctl.errors import InputError
from capctl.inputs.companies import telling_words
from capctl.inputs.page_rows import TextRow, rows_of
from capctl.rulebook.policy import parent_codes
from capctl.tables.cells import Day, day_of
from capctl.tables.reader import Reader
from capctl.words import fold, listing

_KINDS = dict.fromkeys(("addition", "add", "added"), "add")
_KINDS |= dict.fromkeys(("deletion", "delete", "deleted", "removal", "removed"), "delete")
# S&P's columns in its own order, each with the headers that it may have.
_HEADERS = {
    "date": ("effectivedate", "date"),
    "index": ("indexname", "index"),
    "action": ("action",),
    "name": ("companyname", "company", "name"),
    "ticker": ("ticker", "symbol", "tickersymbol"),
    "sector": ("gicssector", "sector"),
}
_TICKER = r"[A-Z][A-Z0-9]{0,5}(?:[.\-][A-Z]{1,2})?(?: ?/ ?[A-Z][A-Z.]{0,6})*"
_SECTOR = "|".join(name.replace(" ", r"\s*") for name in gics.NAMES)
_IN_FIGURES = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_DATE = r"[^\W\d]{3,9}\.? \d\d?,? \d{4}|\d\d?[ -][^\W\d]{3,9}[ -]\d{2,4}|" + _IN_FIGURES
_PARENT = r"S ?& ?P [A-Za-z ]{0,12}\d\d?00"
_BETWEEN_INDICES = re.compile(r"&(?! ?P\b)|\band\b|[,;/+]")
_ROW_START = re.compile(rf"(?:{_DATE})\s+{_PARENT}")
# A row whose cells have run together, or stand on a line each.
_RUN_TOGETHER = re.compile(
    rf"(?:(?P<date>{_DATE})\s+)?(?P<index>(?:S ?& ?P|Dow Jones|DJ)(?:(?!S ?& ?P).){{0,40}}?)\s+"
    rf"(?P<action>(?i:addition|deletion))\s+"
    rf"(?:(?P<name>(?:(?!(?i:addition|deletion))[\s\S]){{1,80}}?)\s+(?P<ticker>{_TICKER})\s+"
    rf"(?P<sector>(?i:{_SECTOR}))\b(?!\s+{_TICKER}\s+(?i:{_SECTOR})))?"
)
# "A is spinning off B", "B is being spun off from A" and "the spin-off of B from A".
_SPIN_OFF = re.compile(
    r"\b(?:(?P<noun>spin-?off of)|(?P<passive>spun[ -]off (?:from|by)|spin-?off from)"
    r"|(?:spinning|spins?|spun)[ -]off)\b",
    re.IGNORECASE,
)
# A full stop after Inc or Corp ends no sentence.
_SENTENCE_END = re.compile(r"(?<!\bInc)(?<!\bCorp)(?<!\bCo)(?<!\bLtd)[.;] ")
_CLAUSE, _MOST_SPIN_OFFS = 100, 50
# What a row says, by column.
_Fields = dict[str, str]


@dataclass(frozen=True)
class Announcement:
    """One stock that joins or leaves one index."""

    first_open: date
    # The code of a parent index, or the name as printed of any other.
    index: str
    # "add" or "delete".
    kind: str
    ticker: str
    name: str
    # Empty unless it is one of GICS.
    sector: str
    file: str
    row: str
    # The tickers of all the share classes in its row.
    classes: tuple[str, ...]
    # If the page calls it a spin-off, the words that name the company which makes it.
    spun_off_by: str = ""


class Unread(NamedTuple):
    """A row that cannot be used, with as much of it as can be made out."""

    file: str
    said: str
    ticker: str
    day: date | None


def read_announcements(
    data: bytes | pd.DataFrame, file: str, reader: Reader
) -> tuple[list[Announcement], list[Unread]]:
    """Return a file's changes to every index, and the rows that cannot be read."""
    rows = rows_of(data, file, reader, _is_own_cell)
    rows = [(place, list(map(_plain, cells))) for place, cells in rows]
    found = sorted([*_in_cells(rows), *_in_running_text(rows)], key=lambda each: each[0])
    if not found:
        raise InputError(
            f"{file} has no table of additions and deletions. It needs S&P's columns: Effective "
            "Date, Index Name, Action, Company Name, Ticker and GICS Sector."
        )
    days = _settled([day_of(fields.get("date")) for _, fields in found], file, reader)
    changes, unread, spin_offs = [], [], _spin_offs(data)
    for (place, fields), day in zip(found, days, strict=True):
        if fault := _fault(fields, day):
            unread.append(Unread(file, f"line {place} ({fault})", fields.get("ticker", ""), day))
            continue
        assert day is not None
        kind, name = _KINDS[fold(fields["action"])], " ".join(fields.get("name", "").split())
        sector = gics.sector_of(fields.get("sector", "")) or ""
        classes, own = tuple(_classes(fields["ticker"])), telling_words(name)
        maker = next((by for by, child in spin_offs if own and set(own) <= set(child)), "")
        changes += [
            Announcement(
                day, index, kind, each, name, sector, file, f"line {place}", classes, maker
            )
            for index in _indices(fields["index"])
            for each in classes
        ]
    return changes, unread


def _spin_offs(data: bytes | pd.DataFrame) -> list[tuple[str, tuple[str, ...]]]:
    """Return each spin-off in a page's prose: the words about its maker, and those of its name."""
    if isinstance(data, pd.DataFrame) or not re.search(rb"(?i)sp[iu]n", data):
        return []
    text = " ".join(_plain(re.sub(r"<[^<>]*>", " ", data.decode(errors="replace"))).split())
    found = []
    for verb in itertools.islice(_SPIN_OFF.finditer(text), _MOST_SPIN_OFFS):
        before = _SENTENCE_END.split(text[max(verb.start() - _CLAUSE, 0) : verb.start()])[-1]
        after = _SENTENCE_END.split(text[verb.end() : verb.end() + _CLAUSE])[0]
        maker, child = (after, before) if verb["passive"] else (before, after)
        if verb["noun"]:
            child, *others = re.split(r"\b(?:from|by)\b", after, maxsplit=1)
            maker = "".join(others) or before
        found.append((maker, telling_words(child)))
    return found


def _plain(cell: str) -> str:
    """Return a cell without its footnote marks. Text that was copied may still say S&amp;P."""
    return html.unescape(cell).replace("*", "").strip()


def _indices(text: str) -> list[str]:
    """Return the code of each index that a cell names, or else the cell as it is."""
    for names in ([text], _BETWEEN_INDICES.split(text)):
        codes = [parent_codes().get(fold(name).removesuffix("index"), "") for name in names]
        if all(codes):
            return codes
    return [text]


def _is_own_cell(text: str) -> bool:
    """Whether a text is a whole cell of the table, which shows that its line was split rightly."""
    return fold(text) in (*_KINDS, "action") or bool(re.fullmatch(_PARENT, text))


def _fault(fields: _Fields, day: date | None) -> str:
    """Return why a row cannot be used, or nothing."""
    if fold(fields.get("action", "")) not in _KINDS:
        return "its action is neither Addition nor Deletion"
    if not re.fullmatch(_TICKER, ticker := fields.get("ticker", "")):
        return f'"{ticker[:20]}" is no ticker' if ticker else "its ticker cannot be made out"
    if day is None:
        return f"{ticker} has no effective date"
    return "" if fields.get("index") else f"{ticker} has no index"


def _classes(ticker: str) -> list[str]:
    """Return both tickers of UA/UAA, but BRK/B whole."""
    parts = [part.strip() for part in ticker.split("/")]
    return parts if all(len(part) > 1 for part in parts[1:]) else ["/".join(parts)]


def _settled(days: Sequence[Day | None], file: str, reader: Reader) -> list[date | None]:
    """Return each row's day. Whether the month comes first is settled for the file as a whole."""
    readable = [day for day in days if day and any(day)]
    sides = [side for side in (0, 1) if all(day[side] for day in readable)]
    # --date-order may be meant for another file, so it does not overrule one that shows its own.
    if len(sides) != 1 and reader.order is not None:
        sides = [reader.order]
    if len(sides) != 1 and (doubtful := [day for day in readable if day.mdy != day.dmy]):
        readings = listing(filter(None, doubtful[0]), last="or")
        raise InputError(f"{file} has a date that may be {readings}. Give --date-order mdy or dmy.")
    return [day[sides[0]] if day else None for day in days]


def _in_cells(rows: Sequence[TextRow]) -> Iterator[tuple[int, _Fields]]:
    """Yield the rows that have kept their cells. An empty date or index is as in the row above."""
    header: dict[str, int] = {}
    above: _Fields = {}
    for place, cells in rows:
        forms = list(map(fold, cells))
        if len(cells) > 1 and "action" in forms:
            header = {
                name: forms.index(form)
                for name, known in _HEADERS.items()
                for form in reversed(known)
                if form in forms
            }
            above = {}
        elif len(cells) > 1 and (fields := _under(header, cells) or _around_action(cells)):
            fields = above | {name: text for name, text in fields.items() if text}
            above = {name: fields.get(name, "") for name in ("date", "index")}
            yield place, fields


def _under(header: dict[str, int], cells: Sequence[str]) -> _Fields | None:
    """Return a row's fields by the header, if its cells line up with that."""
    fields = {name: cells[at] for name, at in header.items() if at < len(cells)}
    fits = fold(fields.get("action", "")) in _KINDS and re.fullmatch(
        _TICKER, fields.get("ticker", "")
    )
    placed = sum(map(bool, fields.values())) >= min(sum(map(bool, cells)), len(header))
    return fields if fits and placed else None


def _around_action(cells: Sequence[str]) -> _Fields | None:
    """Return a row's fields by S&P's order. An unquoted comma may have split a date or a name."""
    filled = [cell for cell in cells if cell]
    at = next((at for at, cell in enumerate(filled) if fold(cell) in _KINDS), None)
    if at is None:
        return {"action": "unknown"} if _ROW_START.match(" ".join(filled)) else None
    before, after = filled[:at], filled[at + 1 :]
    index = before.pop() if before and not any(day_of(" ".join(before)) or ()) else ""
    sector = after.pop() if len(after) > 2 or _ends_in_sector(after) else ""
    ticker = after.pop() if after else ""
    values = " ".join(before), index, filled[at], ", ".join(after), ticker, sector
    return dict(zip(_HEADERS, values, strict=True))


def _ends_in_sector(cells: Sequence[str]) -> bool:
    return bool(cells and re.fullmatch(_SECTOR, cells[-1], re.IGNORECASE))


def _in_running_text(rows: Sequence[TextRow]) -> Iterator[tuple[int, _Fields]]:
    """Yield the rows among the lines that are not split into cells."""
    lines = [(place, cells[0]) for place, cells in rows if len(cells) == 1 and cells[0]]
    text = "\n".join(line for _, line in lines)

    ends = list(itertools.accumulate(len(line) + 1 for _, line in lines))

    def line_of(match: re.Match[str]) -> int:
        return lines[bisect.bisect_right(ends, match.start())][0]

    for start in _ROW_START.finditer(text):
        if not _RUN_TOGETHER.match(text, start.start()):
            yield line_of(start), {"action": "unknown"}
    day, end = "", 0
    for match in _RUN_TOGETHER.finditer(text):
        fields = {name: value for name, value in match.groupdict().items() if value}
        follows = end > 0 and not text[end : match.start()].strip()
        if not (follows or "date" in fields or "ticker" in fields):
            # Prose may speak of an addition too.
            continue
        day, end = fields.get("date", day if follows else ""), match.end()
        yield line_of(match), fields | {"date": day}
