"""The date that a whole file is as of."""

from datetime import date

from capctl.errors import InputError
from capctl.tables import cells
from capctl.tables.readings import is_ambiguous
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import listing


def as_of(table: Table, column: str = "date") -> date | None:
    """The file's one date: from a column, or from a title or a footer."""
    if days := sorted(set(table.dates(column).tolist()) - {0}):
        if len(days) > 1:
            shown = listing(map(date.fromordinal, days), 3)
            raise InputError(f"{table.file} must be as of one date, but has {shown}.")
        return date.fromordinal(days[0])
    return in_margin(table)


def in_margin(table: Table) -> date | None:
    for text in table.grid.margin:
        marker = pattern("as_of").search(text) if len(text) < 120 else None
        if marker and (day := cells.day_within(text[marker.end() :])):
            return _title_date(table, day, text)
    return None


def _title_date(table: Table, day: cells.Day, text: str) -> date | None:
    if not is_ambiguous(day):
        return day.mdy or day.dmy
    if named := [each for each in day if str(each) in table.file]:
        return named[0]
    if table.date_order is None:
        table.notices.warn(
            "ambiguous-date",
            f'{table.file} says "{text}", which is {day.mdy} or {day.dmy}, so it is taken as '
            "undated. Give --date-order mdy or dmy.",
        )
        return None
    return day[table.date_order]
