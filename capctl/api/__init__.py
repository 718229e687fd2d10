"""What the commands do, for notebooks. Inputs are paths or DataFrames."""

from capctl.api.analysis import compare, dates, headroom, indices, verify
from capctl.api.forecast import attribution, flows, orders, rebalance, report, trades
from capctl.api.running import check, events, history

__all__ = [
    "attribution",
    "check",
    "compare",
    "dates",
    "events",
    "flows",
    "headroom",
    "history",
    "indices",
    "orders",
    "rebalance",
    "report",
    "trades",
    "verify",
]
