"""An index through time, against a benchmark or against other rules.

A is half the market, and nine others share the rest. Capped at 20%, it rises 10% on the last day of
2024, and falls 10% on the second session of 2025.
"""

import doctest
import inspect
import math
import statistics
from pathlib import Path

import pandas as pd
import pytest
from support import SAMPLE, closes, flat, near, read, snapshot, tickers, write

import capctl

pytestmark = pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")
MOVES = [("2024-12-31", "A", 110), ("2025-01-03", "A", 99)]
CAPPED = {"weighting": [{"name": "cap-20", "steps": [{"step": "company-cap", "cap": 0.2}]}]}
RULES = '[[weighting]]\nname = "cap-20"\nsteps = [{ step = "company-cap", cap = 0.2 }]\n'
FILES = "--index SPX --rules cap.toml --snapshot snap.csv --prices prices.csv --start 2024-12-27"


@pytest.fixture(autouse=True)
def _files(_own_folder):
    write("snap.csv", snapshot([45, *[5] * 9], date="2024-12-27"))
    write("prices.csv", closes(tickers(10), "2024-12-27", "2025-03-31", MOVES).reset_index())
    write("cap.toml", RULES)


def yearly(returns):
    return statistics.stdev(returns) * math.sqrt(252)


def test_the_summary_agrees_with_figures_worked_by_hand(cli):
    cli(f"history {FILES} --benchmark SPX --summary s.csv")
    first, second = read("s.csv").to_dict("records")
    assert first == {
        **{"index": "SPX", "year": 2024, "turnover": 0, "benchmark_turnover": 0},
        **{"return": near(0.02), "volatility": near(yearly([0, 0.02]))},
        **{"benchmark_return": near(0.05), "tracking_error": near(yearly([0, -0.03]))},
    }
    own, theirs, still = 0.998 / 1.02 - 1, 0.995 / 1.05 - 1, [0] * 59
    assert second == {
        **{"index": "SPX", "year": 2025, "benchmark_turnover": 0},
        # In March A is bought back from 19.8 of 99.8 to a fifth.
        **{"turnover": near(0.2 - 19.8 / 99.8), "return": near(own)},
        **{"volatility": near(yearly([own, *still])), "benchmark_return": near(theirs)},
        "tracking_error": near(yearly([own - theirs, *still])),
    }
    columns = "index,year,return,volatility,turnover,benchmark_return,benchmark_turnover"
    assert ",".join(first) == f"{columns},tracking_error"


def test_compare_and_history_share_one_summary_and_rules_may_be_a_dict(cli):
    cli(f"history {FILES} --benchmark SPX --summary a.csv")
    shown = flat(cli(f"compare {FILES} --summary b.csv --out levels.csv").stdout)
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    assert read("levels.csv").iloc[-1][["level_a", "level_b"]].tolist() == near([995, 998])
    # A reached 22 of 102, and 55 of 105. Only March's rebalance capped it.
    assert "SPX under cap.toml 21.57% 1 SPX 52.38% 0" in shown
    given = {"snapshot": "snap.csv", "prices": "prices.csv", "rules": CAPPED, "start": "2024-12-27"}
    for table in (
        capctl.compare("SPX", **given),
        capctl.history("SPX", benchmark="SPX", **given).summary,
    ):
        pd.testing.assert_frame_equal(table, read("a.csv"), check_dtype=False)


def test_with_no_benchmark_the_summary_has_only_its_own_figures(cli):
    cli(f"history {FILES} --summary s.csv")
    assert ",".join(read("s.csv")) == "index,year,return,volatility,turnover"


def test_the_page_labels_replaced_rules_and_charts_both_sides(cli):
    cli(f"history {FILES} --benchmark SPX --report p.html")
    page = Path("p.html").read_text(encoding="utf-8")
    assert "How far SPX under cap.toml is ahead of SPX" in page
    assert "turnover of each rebalance" in page


def test_one_dates_summary_has_each_indexs_turnover(cli):
    cli("compare --index SPX --date 2025-03 --rules cap.toml --snapshot snap.csv --summary s.csv")
    assert read("s.csv").to_dict("records") == [{"index": "SPX", "turnover": near(0.3)}]


def test_a_family_is_compared_in_the_indices_that_a_rulebook_has(cli):
    write("one.toml", cli("indices XLK --export").stdout)
    done = cli(
        "compare --index select-sector --date 2025-03 --rules one.toml --summary s.csv --data",
        SAMPLE,
    )
    assert list(read("s.csv")["index"]) == ["XLK"]
    assert "XLB" in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"compare {FILES} --date 2025-03", "or else --start and --end"),
        ("compare --index XLK --method method-1", "or else --start and --end"),
        (f"compare {FILES} --shock A=+5%", "they need --date"),
        (f"history {FILES} --benchmark select-sector", "takes one index"),
    ],
)
def test_what_cannot_be_set_side_by_side_is_refused(cli, line, message):
    assert message in flat(cli(line, code=2).stderr)


def test_a_fault_in_a_dict_of_rules_names_its_key():
    with pytest.raises(capctl.InputError, match=r"dict of rules.*`wieghting` is not a known key"):
        capctl.rebalance("XLK", "2025-03", rules={"wieghting": []})


def test_the_indices_are_listed():
    table = capctl.indices().set_index("index")
    assert table.family["XLK"] == "select-sector"
    assert "QQQ" in table.aliases["NDX"]
    assert len(capctl.indices("select-sector")) == 11


@pytest.mark.parametrize(
    "name", [each for each in capctl.__all__ if each.isalpha() and each.islower()]
)
def test_each_functions_help_has_every_argument_and_an_example_that_runs(cli, name):
    function = getattr(capctl, name)
    for argument in inspect.signature(function).parameters:
        assert f"\n{argument} : " in function.__doc__
    cli("sample")
    examples = doctest.DocTestParser().get_examples(function.__doc__)
    assert examples
    for each in examples:
        exec(each.source, {"capctl": capctl})
