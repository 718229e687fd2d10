"""A list of an index's members, or one for each of several dates."""

from datetime import date
from pathlib import PurePath

import numpy as np

from capctl.inputs.constituents import sectors_of, staying, warn_unless_gics
from capctl.inputs.equities import DESCRIBING, is_fund
from capctl.market.lines import Lines, MemberList
from capctl.tables.cells import day_of
from capctl.tables.dating import Dating, in_title
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

MEMBERS = Shape(
    "members",
    (*DESCRIBING, "rule"),
    ("market_value", "weight"),
    ("date",),
    (("ticker",),),
    headless=True,
)


def read_members(table: Table) -> list[MemberList]:
    """Return the lists in order of date. Each is complete, and holds until the next."""
    table = staying(table)
    tickers = table.text("ticker", need=True)
    lines = Lines.of(tickers, name=table.text("name"), sector=sectors_of(table))
    days = np.zeros(len(table), np.intp)
    if len(set(table.text("date"))) > 1:
        days = table.dates("date", need=True)
    table.check()
    warn_unless_gics(table)
    distinct = sorted(set(days.tolist()))
    if len(distinct) > 2 and len(set(lines.key)) == len(lines):
        table.notices.warn(
            "members-list",
            f"{table.file} lists each ticker only once, so it is taken as one list and its dates "
            "are not read.",
            remedy="To change the members through time, list them all for each date.",
        )
        days, distinct = days * 0, [0]
    # A list's own date only tells whose tickers it has, so one that cannot be read does no harm.
    stated = day_of(table.text("date")[0]) or in_title(table.grid.margin)
    as_of = Dating(table.date_order).day_of(PurePath(table.file).name, stated).day
    return [
        MemberList(
            table.file,
            lines.take(days == day),
            date.fromordinal(day) if day else None,
            as_of,
            is_fund(table),
        )
        for day in distinct
    ]
