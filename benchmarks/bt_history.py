"""The history benchmark's job, done with bt: python bt_history.py FOLDER CAP"""

import sys
from pathlib import Path

import bt
import pandas as pd

folder, cap = Path(sys.argv[1]), float(sys.argv[2])
closes = pd.read_parquet(folder / "prices.parquet").pivot(
    index="date", columns="ticker", values="price"
)
caps = closes * pd.read_csv(folder / "snapshot.csv", index_col="ticker").shares
strategy = bt.Strategy(
    "capped",
    [
        bt.algos.RunQuarterly(run_on_first_date=True, run_on_end_of_period=True),
        bt.algos.WeighTarget(caps.div(caps.sum(axis=1), axis=0)),
        bt.algos.LimitWeights(cap),
        bt.algos.Rebalance(),
    ],
)
backtest = bt.Backtest(strategy, closes, integer_positions=False, progress_bar=False)
backtest.run()
print(backtest.strategy.prices.iloc[-1])
