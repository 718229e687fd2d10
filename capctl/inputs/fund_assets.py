"""The assets of the funds that track an index."""

import re

import numpy as np
import pandas as pd

from capctl.inputs.frames import days, frame
from capctl.market.tickers import key_of
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

ASSETS = Shape("fund assets", ("index", "fund"), ("assets",), ("date",), (("date", "assets"),))


def read_assets(table: Table) -> pd.DataFrame:
    """A row per fund and month end."""
    assets, months = table.amounts("assets", need=True), table.text("date").tolist()
    if not all(re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])", month) for month in months):
        months = [str(day)[:7] for day in days(table, "date", need=True)]
    if len(table) and 0 < np.nanmax(assets, initial=0) < 1e5:
        table.require("assets", ~(assets > 0), "be in dollars, or have a unit as in 8.3bn")
    index, fund = [key_of(name) for name in table.text("index")], table.text("fund")
    table.flag_repeats(list(zip(index, fund, months, strict=True)), "fund and month")
    columns = {"index": index, "fund": fund, "month": months, "assets": assets}
    return frame(table, columns, may_be_empty=True)
