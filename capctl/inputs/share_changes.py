"""Changes of shares and of IWF, as they became known."""

from typing import Any

import numpy as np
import pandas as pd

from capctl.inputs.frames import days, frame
from capctl.market.tickers import key_of
from capctl.rulebook.policy import (
    SharePolicy,
    parent_codes,
    spellings,
)
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

CHANGES = Shape(
    "share changes",
    ("ticker", "reason", "parent"),
    ("old_shares", "new_shares", "old_iwf", "new_iwf", "price", "deal_size"),
    ("date",),
    tuple(("date", "ticker", "reason", f"old_{each}", f"new_{each}") for each in ("shares", "iwf")),
)


def read_changes(table: Table, policy: SharePolicy) -> pd.DataFrame:
    reasons = table.choice("reason", spellings(policy.reasons))
    timings = np.array([policy.reasons[each].timing if each else "" for each in reasons])
    columns: dict[str, Any] = {
        "date": days(table, "date", need=True),
        "ticker": table.text("ticker", need=True),
        "reason": reasons,
        "timing": timings,
        "parent": table.choice("parent", parent_codes(), need="parent" in table),
        "price": table.amounts("price", need=timings == "rights"),
        "deal_size": table.positive("deal_size", units="kmbt"),
    }
    has_iwf = ~np.isnan(table.scratch().numbers("new_iwf", units="%"))
    counted = ~has_iwf | np.isin(timings, ("split", "rights"))
    new_shares = table.positive("new_shares", need=counted, units="kmbt")
    columns |= {
        "old_shares": table.positive("old_shares", need=~np.isnan(new_shares), units="kmbt"),
        "new_shares": new_shares,
        "old_iwf": table.fractions("old_iwf", need=has_iwf, zero=True),
        "new_iwf": table.fractions("new_iwf"),
    }
    table.flag(
        (timings == "rights") & (new_shares <= columns["old_shares"]), "rights must add shares"
    )
    table.flag(
        columns["deal_size"] < 1e5, "deal_size is under $100,000; write it in dollars, or as 750m"
    )
    rows = zip(columns["date"], map(key_of, columns["ticker"]), reasons, strict=True)
    table.flag_repeats(list(rows), "change")
    return frame(table, columns)
