"""Forecasts from a real screener's files and a real total-market fund's."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, SHARED, needs_real_data

import capctl

pytestmark = [needs_real_data, pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")]


def test_forecasts_account_for_most_of_eight_quarters_flows():
    script = [sys.executable, SHARED / "tools/score_forecasts.py", Path(sys.executable).parent]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(script, capture_output=True, text=True, env=environment, check=True)
    one_file, two_files, flows = map(int, re.findall(r"(\d+)%", done.stdout.splitlines()[-1]))
    assert one_file >= 35
    assert two_files >= 65
    assert flows >= 70


def test_tesla_joins_with_the_count_that_the_fund_later_held():
    folder = SHARED / "market/tesla-2020"
    given = {"market": folder / "ITOT_holdings.csv", "add": "TSLA"}
    table = capctl.rebalance("select-sector", "2020-12", folder / "IVV_2020-10-30.csv", **given)
    ours = table.set_index("ticker")
    later = pd.read_csv(folder / "IVV_2020-12-31.csv").set_index("symbol").shares
    others = ours.index[ours.weight > 0].intersection(later.index).drop("TSLA")
    scale = (later[others] / ours.shares[others]).median()
    assert ours["index"]["TSLA"] == "XLY"
    assert ours.shares["TSLA"] * scale == pytest.approx(later["TSLA"], rel=0.04)
