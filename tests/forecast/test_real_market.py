"""Forecasts from a real screener's files and a real total-market fund's."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import BIN, SHARED, needs_real_data, scored

import capctl

pytestmark = [needs_real_data, pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")]


def figures(line):
    return list(map(int, re.findall(r"\d+", line)))


def test_most_mornings_are_quiet_and_none_stops_or_misleads():
    _, from_every_file, from_few, stop, mislead = figures(scored("score_mornings.py"))
    assert from_every_file >= 85
    assert from_few >= 75
    assert (stop, mislead) == (0, 0)


def test_forecasts_from_downloads_account_for_most_of_each_familys_trades():
    december, otherwise, select_industry, found, _, false = figures(
        scored("score_families.py", BIN)
    )
    assert select_industry >= 68
    assert december >= 55
    assert otherwise >= 45
    assert found >= 33
    assert false <= 9


def test_a_funds_own_file_shows_its_tpv():
    Path("inbox").mkdir()
    for name in ("vendor-files/ssga_XBI_2025-02-03.xlsx", "families/xbi_daily.parquet"):
        shutil.copy(SHARED / name, "inbox")
    (result,) = capctl.rebalance("XBI", "next", downloads="inbox").attrs["results"]
    assert result["tpv"] == 12e9


def test_forecasts_account_for_most_of_eight_quarters_flows():
    one_file, two_files, flows = map(int, re.findall(r"(\d+)%", scored("score_forecasts.py", BIN)))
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
