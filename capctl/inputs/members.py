"""A list of an index's members."""

from capctl.inputs.constituents import staying
from capctl.inputs.equities import DESCRIBING
from capctl.market.tickers import key_of
from capctl.tables.table import Table
from capctl.tables.vocabulary import Shape

MEMBERS = Shape(
    "members", (*DESCRIBING, "rule"), ("market_value", "weight"), (), (("ticker",),), headless=True
)


def read_members(table: Table) -> dict[str, str]:
    """Tickers, by key."""
    table = staying(table)
    tickers = table.text("ticker", need=True)
    table.check()
    return {key_of(ticker): ticker for ticker in tickers}
