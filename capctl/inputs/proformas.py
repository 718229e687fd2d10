"""A stored pro-forma's old and new weights, which --since compares."""

from datetime import date

import pandas as pd

from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

STORED = Shape(
    "earlier pro-forma",
    ("index", "ticker", "name", "method", "status", "rule"),
    ("weight", "current_weight", "price", "shares", "iwf"),
    ("effective_date", "price_date"),
    (("index", "ticker", "weight", "current_weight", "effective_date", "rule"),),
)


def read_stored(table: Table) -> pd.DataFrame:
    """Return every line, those that leave included. Dates are ISO texts, or empty."""
    frame = pd.DataFrame(
        {
            **{
                name: table.text(name, need=name in ("index", "ticker"))
                for name in ("index", "ticker", "name", "method", "status")
            },
            **{
                name: table.numbers(name, need=name == "weight", units="%")
                for name in STORED.numbers
            },
        }
    )
    for name in STORED.dates:
        days = table.dates(name, need=name == "effective_date").tolist()
        frame[name] = [str(date.fromordinal(day)) if day else "" for day in days]
    table.check()
    return frame
