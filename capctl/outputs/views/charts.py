"""The largest companies' weights as bars, against their limits."""

import pandas as pd

from capctl.outputs.document import Bars
from capctl.weighting.limits import CompanyLimit, GroupLimit
from capctl.weighting.method import Weighting
from capctl.words import rate


def _limit_marks(weighting: Weighting | None) -> list[tuple[str, float]]:
    """The limits that can be drawn as a line across single companies."""
    marks: dict[float, str] = {}
    for limit in weighting.limits if weighting else ():
        if isinstance(limit, CompanyLimit):
            marks[limit.max] = str(limit)
        elif isinstance(limit, GroupLimit):
            marks[limit.above] = f"{limit.label} total at most {rate(limit.max)}"
    return [(label, value) for value, label in marks.items()]


def company_bars(table: pd.DataFrame, columns: dict[str, str], weighting: Weighting | None) -> Bars:
    totals = table.groupby("company")[list(columns)].sum()
    top = totals.loc[
        totals.max(axis=1).round(12).sort_values(ascending=False, kind="stable").index[:12]
    ]
    rows = [(str(name), row.tolist()) for name, row in top.iterrows()]
    return Bars(list(columns.values()), rows, _limit_marks(weighting))
