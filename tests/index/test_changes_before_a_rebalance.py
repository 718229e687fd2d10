"""An announced change that comes before the effective date is not one of the rebalance's trades."""

from fund import Fund
from support import actions, near

import capctl


def test_a_stock_that_leaves_weeks_before_the_rebalance_is_not_in_the_current_weights():
    fund = Fund(start="2025-03-10", end="2025-04-30", kinds=(), size=30)
    early, at_the_rebalance, *_ = values = {
        ticker: count * price for ticker, *_, count, price in fund.files["2025-04-30"]
    }
    announced = actions(
        ("2025-05-20", early, "delete", None), ("2025-06-23", at_the_rebalance, "delete", None)
    )

    table = capctl.rebalance("SPX", "next", archive=fund.table, actions=announced)

    del values[early]
    expected = {ticker: value / sum(values.values()) for ticker, value in values.items()}
    assert dict(zip(table.ticker, table.current_weight, strict=True)) == near(expected, 1e-6)
