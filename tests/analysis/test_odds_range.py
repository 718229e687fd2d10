"""What the range of `--odds` means."""

import numpy as np
from support import closes, near, snapshot, tickers

import capctl


def range_of_a(returns):
    """A is 20% of the index a session before the reference date. Only A has moved in the past."""
    prices = closes(list("AB"), "2024-10-01", "2025-03-11").iloc[-len(returns) - 1 :].copy()
    path = np.cumsum([0, *returns])
    prices["A"] = 100 * np.exp(path - path[-1])
    lines = snapshot([20, 80], date="2025-03-11")
    table = capctl.rebalance("SPX", "2025-03", lines, prices=prices, odds=True).set_index("ticker")
    return [table.weight_low["A"], table.weight_high["A"]]


def weight_after(log_return):
    return 20 * np.exp(log_return) / (20 * np.exp(log_return) + 80)


def test_the_range_runs_from_the_10th_to_the_90th_percentile():
    # Of 100 days, the worst 6 lose 0.08 and the next 8 lose 0.04. The best days mirror them.
    returns = [*[-0.08, 0.08] * 6, *[-0.04, 0.04] * 8, *[-0.01, 0.01] * 36]
    assert range_of_a(returns) == near([weight_after(-0.04), weight_after(0.04)])


def test_a_past_rise_is_not_carried_into_the_range():
    # The mean return is 0.01, and each day is 0.02 above or below it.
    assert range_of_a([0.03, -0.01] * 20) == near([weight_after(-0.02), weight_after(0.02)])


def test_a_stock_with_no_past_moves_as_much_as_a_typical_member():
    # Each day half of the 40 members gain 0.02 and half lose it, so the median is zero.
    prices = closes(tickers(41)[1:], "2024-03-11", "2025-03-11")
    prices.iloc[-2::-2] = 100 * np.exp([0.02, -0.02] * 20)
    lines = snapshot([0.01, *[1] * 40], date="2025-03-11")
    table = capctl.rebalance("SPX", "2025-03", lines, prices=prices, odds=True).set_index("ticker")
    ends = np.log(table.loc["A", ["weight_low", "weight_high"]].astype(float) / table.weight["A"])
    assert ends.tolist() == near([-1.28 * 0.02, 1.28 * 0.02], 0.004)
