"""Three years of IVV's daily downloads, against the published index and the sector funds."""

import runpy
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import ROOT, SHARED, read, warned

import capctl
from capctl.rulebook import catalogue

ARCHIVE, CASES = SHARED / "archive", SHARED / "cases"
pytestmark = pytest.mark.skipif(not ARCHIVE.is_dir(), reason="the real archive is not in ../shared")


@pytest.fixture(scope="module")
def ivv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ivv")
    script = [SHARED / "tools/as_downloads.py", ARCHIVE / "ivv_daily.parquet", folder]
    subprocess.run([sys.executable, *script], check=True)
    return folder


def returns_less(levels, column, days=None):
    """Each day's return less the published one, in basis points."""
    published = pd.read_csv(ARCHIVE / "published.csv", index_col="date")[column]
    ratio = (levels.set_index("date").level / published).dropna()
    return np.log(ratio if days is None else ratio[ratio.index.isin(days)]).diff().dropna() * 1e4


def test_the_levels_follow_the_published_ones(ivv):
    levels = capctl.history("SPX", "2022-12-30", archive=ivv).levels
    days = set(pd.read_parquet(ARCHIVE / "ivv_daily.parquet").date.astype(str).str[:10])
    gaps = returns_less(levels, "SPX", days)
    assert len(gaps) == 683
    assert np.sqrt((gaps**2).mean()) < 0.08
    assert abs(gaps.sum()) < 3
    assert "split" not in warned(levels)
    levels = capctl.history("XLC", "2025-07-01", archive=ivv).levels
    assert abs(returns_less(levels, "XLC")["2025-08-08"]) < 15


def test_the_select_sector_funds_are_matched(ivv):
    cases = read(CASES / "cases.csv").query("date >= '2023-06'")
    cases, misses = cases[cases["index"].str.startswith("XL")], []

    def gap(case, **options):
        table = capctl.rebalance(case["index"], case["date"], archive=ivv, **options)
        table = table.set_index("ticker")
        held = (read(CASES / case["fund"]).set_index("ticker").shares * table.price).dropna()
        ours = table.weight[held.index]
        return (ours / ours.sum() - held / held.sum()).abs().max() * 100, table

    for case in cases.to_dict("records"):
        points, table = gap(case)
        if points > 0.05:
            misses.append(case)
            joiners = read(CASES / case["snapshot"])[["ticker", "price"]]
            joiners = joiners[joiners.ticker.isin(table.index[table.current_weight == 0])]
            assert gap(case, prices=joiners.assign(date=table.reference_date.iloc[0]))[0] <= 0.05
    assert len(cases) == 51
    assert len(misses) <= 5


def test_the_traps_are_told_apart(ivv):
    events = capctl.events(ivv)
    assert events.doubtful.sum() <= 5
    events = events[events.action != "shares"].set_index(["ticker", "action"]).sort_index()
    spinoffs = events.xs("spinoff", level="action")
    assert dict(zip(spinoffs.child, 1 / spinoffs.value, strict=True)) == pytest.approx(
        {"MBC WI": 1, "GEHC": 3, "FTRE": 1, "VLTO": 3, "SOLV": 4, "GEV": 4, "AMTM": 1}
        | {"MRP-W": 2, "SNDK": 3, "RAL": 3}
    )
    renames = events.xs("rename", level="action").new_ticker
    assert (renames["FLT"], renames["PARA"]) == ("CPAY", "PSKY")
    splits, moves = (events.xs(kind, level="action") for kind in ("split", "move"))
    assert splits.value["COO"] == 4
    assert not {"FRC", "SNPS", "MRNA"} & set(splits.index)
    assert {"V", "MA"} <= set(moves.index)
    assert not {"APTV", "PSKY", "XOM", "LH", "SPG", "TEL"} & set(moves.index)


def test_about_four_outcomes_in_five_fall_in_their_range(ivv):
    study, hits = runpy.run_path(str(ROOT / "scripts/forecast_error.py")), []
    for month in ("2023-09", "2024-06", "2024-12", "2025-06"):
        hits += study["within_range"](ivv, month, study["weights"](ivv, month))
    assert len(hits) > 300
    assert 0.7 <= np.mean(hits) <= 0.9


@pytest.fixture(scope="module")
def files(ivv):
    """Each day's file. They are numbered in the order of their days."""
    days = sorted(pd.read_parquet(ARCHIVE / "ivv_daily.parquet", columns=["date"]).date.unique())
    return {
        pd.Timestamp(day).date(): ivv / f"IVV_holdings ({at}).csv" for at, day in enumerate(days)
    }


def folder_of(paths, folder):
    folder.mkdir()
    for path in paths:
        shutil.copy(path, folder)
    return folder


def test_four_files_give_the_whole_archives_forecast(ivv, files, tmp_path):
    index, gaps = catalogue.find(["XLK"])[0], []
    last = index.dates("2022-12")
    while (coming := index.dates(index.month_after(last.month))).reference_date in files:
        newest = index.calendar.shift(coming.reference_date, -1)
        days = last.reference_date, last.effective_date, last.secondary_check_date, newest
        four, whole = (
            capctl.rebalance("select-sector", coming.month, archive=archive, as_of=newest)
            .set_index(["index", "ticker"])
            .filter(["weight", "current_weight"])
            for archive in (folder_of(map(files.get, days), tmp_path / coming.month), ivv)
        )
        gaps += four.sub(whole, fill_value=0).abs().max(axis=1).groupby("index").max().tolist()
        last = coming
    assert len(gaps) == 121
    assert np.mean(np.array(gaps) * 100 <= 0.05) >= 0.97


def test_few_forecasts_from_the_needed_files_are_in_doubt(files, tmp_path):
    index, said = catalogue.find(["XLK"])[0], []
    for newest in list(files)[40::26]:
        coming = index.upcoming(newest)
        last = index.dates(index.month_before(coming.month))
        days = last.reference_date, last.effective_date, last.secondary_check_date
        needed = {files[day] for day in (*days, coming.reference_date, newest) if day <= newest}
        folder = folder_of(needed, tmp_path / str(newest))
        said.append(warned(capctl.rebalance("select-sector", "next", archive=folder, as_of=newest)))
    assert len(said) == 27
    assert sum("[doubtful-" in text for text in said) <= 8
    # A real change of sector that only the newest file shows cannot be told from a slip.
    assert sum("events in doubt" in text or "[doubtful-close]" in text for text in said) <= 4


@pytest.mark.parametrize("period", ["%G-%V", "%Y-%m"], ids=["weekly", "month-end"])
def test_sparse_files_give_no_false_spin_off_without_a_doubt(files, tmp_path, period):
    last_of_each = {day.strftime(period): path for day, path in files.items()}
    events = capctl.events(folder_of(last_of_each.values(), tmp_path / "sparse"))
    spinoffs = events[events.action == "spinoff"]
    true = {"GEHC": "GE", "VLTO": "DHR", "SOLV": "MMM", "GEV": "GE", "AMTM": "J", "MRP-W": "LEN"}
    false = spinoffs[spinoffs.ticker != spinoffs.child.map(true | {"RAL": "FTV"})]
    assert false.doubtful.all()
    assert len(false) <= 2
    splits = events[events.action == "split"].set_index("ticker").value
    assert splits[["NVDA", "PCAR", "CMG", "SMCI", "TSCO"]].tolist() == [10, 1.5, 50, 10, 5]
