"""Tell what a downloaded file is, by what it states. Its name is never asked."""

import os
import re
from enum import StrEnum
from pathlib import Path

from capctl.errors import InputError
from capctl.inputs.announcements import read_announcements
from capctl.inputs.equities import is_fund
from capctl.inputs.fund_days import DayHeading
from capctl.notices import Notices
from capctl.rulebook.funds import fund_policy
from capctl.tables import content, dating
from capctl.tables.cells import Day, day_of
from capctl.tables.reader import Reader
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape, pattern


class Role(StrEnum):
    FUND = "fund"
    SCREENER = "screener"
    PRICES = "prices"
    # Prices with market caps, which tell of the wider market too.
    PRICES_AND_CAPS = "prices and market caps"
    # Any other table that --market takes, such as one of industries or floats.
    STOCKS = "facts about stocks"
    ANNOUNCEMENT = "announcement"
    NONE = ""


ANY_TABLE = Shape(
    "download",
    ("fund_ticker", "ticker", "name", "company", "asset_class", "industry", "rule", "method"),
    ("price", "volume", "shares", "iwf", "adv", "market_cap", "market_value", "weight"),
    ("date",),
    (("ticker",), ("date",)),
    most_rows=100_000_000,
    wide=True,
    series=("price",),
)
# A text file shows what it is in this many bytes at its start, and at its end.
_HEAD, _TAIL = 24_000, 2_000
# A larger page, or a larger workbook or packed file, is no download of ours.
_LARGEST_PAGE, _LARGEST_PACKED = 20_000_000, 300_000_000
# A spreadsheet of S&P's table is smaller than this.
_LARGEST_SHEET = 100_000
_LIMITS = content.Limits("download", 8 * _LARGEST_PACKED, ANY_TABLE.most_rows)
# "Ticker Symbol: XBI", as State Street writes it, and Vanguard's "Total Stock Market ETF (VTI)".
_STATED_TICKER = re.compile(r"(?i:ticker(?: symbol)?)\W+([A-Z]{2,5})$|\bETF \(([A-Z]{2,5})\)$")
_ANNOUNCES = re.compile(rb"(?i)addition|deletion")
_DATA_WORDS = re.compile(rb"(?i)ticker|symbol|identifier|date")
# A table of closes that has a column for each ticker has at least this many.
_FEWEST_TICKERS = 5


def glance(path: Path, reader: Reader) -> DayHeading:
    """Return what a file is, and the date that it states."""
    reader = reader.twin(Notices())
    try:
        with content.enough_memory("It"):
            return _recognised(path, reader)
    except InputError:
        return _heading(Role.NONE, "it has no table that capctl knows")


def _heading(role: Role, detail: str = "", day: Day = dating.NO_DAY) -> DayHeading:
    heading = DayHeading.of(day, priced=False)
    heading.role, heading.detail = role, detail
    return heading


def _recognised(path: Path, reader: Reader) -> DayHeading:
    size = path.stat().st_size
    with path.open("rb") as stream:
        data = stream.read(_HEAD)
        stream.seek(max(size - _TAIL, len(data)), os.SEEK_SET)
        tail = stream.read()
    is_lines = content.is_plain_lines(data)
    # Only rows of text can be read in part.
    is_rows = is_lines and not data.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"<", b"[", b"{"))
    if size > _HEAD and not is_rows:
        if size > _LARGEST_PACKED or not content.may_hold_a_table(data):
            return _heading(Role.NONE, "it is no table")
        data, tail = path.read_bytes(), b""
    elif size > _HEAD:
        data = data[: data.rfind(b"\n") + 1]
    # A zip of many tables is whatever its first is.
    _, data = next(iter(content.unpacked(data, "It", _LIMITS)))
    # A page that is saved as text may have its table far down.
    may_go_on = tail and size < _LARGEST_PAGE and _ANNOUNCES.search(data + tail)
    if _is_announcement(path.read_bytes() if may_go_on else data, reader):
        return _heading(Role.ANNOUNCEMENT)
    if is_lines and not _DATA_WORDS.search(data.replace(b"\0", b"")):
        return _heading(Role.NONE, "it has no table that capctl knows")
    table = reader.table_of("It", data, ANY_TABLE)
    role, detail = _role(table)
    stated = day_of(table.text("date")[-1]) if len(table) else None
    if stated and (day := dating.Dating(table.date_order).day_of("", stated).day):
        stated = Day(day, day) if all(stated) else stated
    ending = tail.decode(errors="replace").splitlines()[1:]
    heading = _heading(role, detail, stated or dating.in_title([*table.grid.margin, *ending]))
    heading.has_dates = "date" in table
    return heading


def _is_announcement(data: bytes, reader: Reader) -> bool:
    is_text = content.is_plain_lines(data[:_HEAD])
    if len(data) > (_LARGEST_PAGE if is_text else _LARGEST_SHEET) or (
        is_text and not _ANNOUNCES.search(data.replace(b"\0", b""))
    ):
        return False
    try:
        rows, unread = read_announcements(data, "It", reader)
    except InputError:
        return False
    return bool(rows) or any(each.ticker for each in unread)


def _role(table: Table) -> tuple[Role, str]:
    """Return a table's role, and the ticker of its fund or else why it has none."""
    if "rule" in table and "method" in table:
        return Role.NONE, "it is a pro-forma"
    if not len(table):
        return Role.NONE, "it has a header, and no rows"
    has_stocks, has_days = "ticker" in table, len(set(table.coded("date")[0]) - {""}) > 1
    if has_stocks and ("shares" in table or "weight" in table) and (fund := _fund_of(table)):
        return Role.FUND, fund
    if has_stocks and is_fund(table):
        return Role.NONE, "it has holdings, but does not say which fund's"
    if "date" in table and (_has_closes(table) or _has_a_column_for_each_ticker(table)):
        if not (has_stocks and "market_cap" in table):
            return Role.PRICES, ""
        if has_days or "name" not in table:
            return Role.PRICES_AND_CAPS, ""
    if has_stocks and "market_cap" in table and "price" in table:
        return Role.SCREENER, ""
    has_counts = "outstanding" in table.header("shares").lower()
    has_industries = pattern("sub_industry").search(table.header("industry"))
    if has_stocks and (has_counts or has_industries or "iwf" in table or "adv" in table):
        return Role.STOCKS, ""
    return Role.NONE, "its headers are not those of any input"


def _fund_of(table: Table) -> str:
    """Return the ticker of the fund that a file says it is of, or nothing."""
    if len(tickers := set(table.coded("fund_ticker")[0]) - {""}) == 1:
        return tickers.pop().upper()
    for line in table.grid.margin:
        if stated := _STATED_TICKER.search(line):
            return stated[1] or stated[2]
    return next(filter(None, map(fund_policy().ticker_titled, table.grid.margin)), "")


def _has_closes(table: Table) -> bool:
    """Whether its prices are closes. A broker's list of trades has dates and prices too."""
    is_close = "clos" in table.header("price").lower()
    return "price" in table and "shares" not in table and (is_close or "volume" in table)


def _has_a_column_for_each_ticker(table: Table) -> bool:
    names = [name for at, name in enumerate(table.grid.header) if at != table.found["date"]]
    are_tickers = all(re.fullmatch(r"[A-Z][A-Z.\-]{0,5}", name) for name in names)
    return are_tickers and len(names) >= _FEWEST_TICKERS
