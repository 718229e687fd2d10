"""--market and --announcements in the less tidy forms in which people keep them."""

from pathlib import Path

import pandas as pd
import pytest
from support import warned, write
from wider import CUT, JOINS, LAST_CUT, OPEN, REFERENCE, TECH, Market, announcement, june_rebalance

import capctl
from capctl.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::capctl.CapctlWarning", "error::RuntimeWarning")


@pytest.fixture(scope="module")
def market():
    return Market()


def run(market, index="XLK", /, **options):
    return june_rebalance(market, index, **options).set_index("ticker")


def two_parents():
    """Return a snapshot with 30 lines of $1bn in each of the 500 and the 600."""
    rows = [
        {"ticker": f"{parent}{number}", "parent": parent, "sector": TECH}
        for parent in ("SPX", "SML")
        for number in range(30)
    ]
    return pd.DataFrame(rows).assign(date=REFERENCE, price=10.0, shares=1e8)


def test_folders_that_have_no_files_yet_change_nothing(market):
    Path("empty").mkdir()
    table = run(market, market="empty", announcements="empty", strict=True)
    pd.testing.assert_frame_equal(table, run(market))


@pytest.mark.parametrize("named", ["my_files", "my_files/news.txt"])
def test_only_a_browsers_own_folder_of_files_is_passed_over(market, named):
    leaver = run(market).index[-1]
    announcement((OPEN, "S&P 500", "Deletion", leaver, TECH), name="my_files/news.txt")
    write("my_files/news_files/scripts/menu.js", "var menu;")
    assert run(market, announcements=named).weight[leaver] == 0


def test_a_parents_name_may_end_in_index(market):
    leaver = run(market).index[-1]
    news = announcement((OPEN, "S&P 500 Index", "Deletion", leaver, TECH))
    assert run(market, announcements=news).weight[leaver] == 0


def test_two_dates_for_one_change_draw_a_warning(market):
    leaver = run(market).index[-1]
    rows = [(day, "S&P 500", "Deletion", leaver, TECH) for day in ("June 17, 2025", OPEN)]
    assert "The earlier date is used" in warned(run(market, announcements=announcement(*rows)))


@pytest.mark.parametrize("stocks", [1, 30])
def test_a_few_stocks_of_the_cut_off_do_not_displace_a_whole_file(market, stocks):
    whole = [market.screener(LAST_CUT), market.screener(REFERENCE)]
    few = market.screener(CUT)[:stocks].assign(date=CUT)
    table = run(market, "SPX", market=[*whole, few])
    assert table.weight.to_dict() == pytest.approx(
        run(market, "SPX", market=whole).weight.to_dict()
    )


def test_a_file_of_a_day_that_the_archive_lacks_may_be_dated_by_its_folder(market):
    full = market.fund.table
    write(f"mirror/{CUT}/nasdaq.csv", market.screener(CUT))
    table = run(market, archive=full[full.Date.astype(str) != CUT], market="mirror")
    assert table.weight.to_dict() == pytest.approx(run(market, market="mirror").weight.to_dict())
    assert not warned(table)


def test_a_joiner_that_nothing_sizes_names_the_files_that_were_not_used(market):
    file = write("joiners.csv", "ticker,price,shares_outstanding\nNEW,50,4e8\n")
    with pytest.raises(InputError, match=r"not used.*joiners\.csv"):
        run(market, market=file, add="NEW")


def test_a_table_with_an_iwf_gives_the_count_too_wherever_it_is_named(market):
    own = pd.DataFrame({"ticker": ["NEW"], "shares_outstanding": [3e8], "iwf": [0.5]})
    table = run(market, market=[market.screener(REFERENCE, NEW=(50, 4e8)), own], add="NEW")
    assert table.fmc["NEW"] == 50 * 3e8 * 0.5


def test_a_joiners_size_is_no_doubt_once_an_action_gives_it(market):
    table = run(
        market,
        market=market.screener(REFERENCE, NEW=(50, 4e8)),
        announcements=announcement(JOINS),
        actions=pd.DataFrame(
            [{"date": "2025-06-23", "ticker": "NEW", "action": "shares", "value": 3e8}]
        ),
    )
    assert table.fmc["NEW"] == 50 * 3e8
    assert not warned(table)


def test_a_screener_sizes_a_joiner_beside_a_snapshot_of_weights_alone(market):
    screener = market.screener(REFERENCE, NEW=(50, 4e8)).assign(date=REFERENCE)
    caps = screener.set_index("Symbol")["Market Cap"][market.tickers]
    floats = caps * pd.Series(market.iwf)
    weights = pd.DataFrame({"ticker": floats.index, "weight": floats.to_numpy() / floats.sum()})
    table = capctl.rebalance("SPX", "2025-06", snapshot=weights, market=screener, add="NEW")
    new = table.set_index("ticker").weight["NEW"]
    assert new == pytest.approx(2e10 / (floats.sum() + 2e10))


def test_an_amount_for_an_announced_joiner_goes_only_to_the_parent_that_it_joins():
    options = {"snapshot": two_parents(), "announcements": announcement(JOINS)}
    table = capctl.rebalance(["XLK", "PSCT"], "2025-06", add="NEW=500m", **options)
    assert table[table.ticker == "NEW"][["index", "fmc"]].to_numpy().tolist() == [["XLK", 5e8]]


def test_a_stock_that_joined_and_left_long_ago_can_be_added_again(market):
    past = [("June 20, 2023", "Addition"), ("June 24, 2024", "Deletion")]
    news = announcement(*((day, "S&P 500", kind, "NEW", TECH) for day, kind in past))
    files = market.screener(REFERENCE, NEW=(50, 4e8))
    assert run(market, market=files, announcements=news, add="NEW").fmc["NEW"] == 2e10


def test_every_index_runs_where_the_snapshot_has_only_some_parents():
    lines = two_parents()
    screener = lines[["date", "ticker", "price"]].assign(shares_outstanding=1e8)
    table = capctl.rebalance("all", "2025-06", snapshot=lines, market=screener)
    assert {"XLK", "PSCT"} <= set(table["index"])
    assert not any("DataFrame 2" in note for note in table.attrs["notes"])


@pytest.mark.parametrize("kind", [set, iter, pd.Series, ",".join])
def test_tickers_may_come_in_any_collection(market, kind):
    leavers = list(run(market).index[-2:])
    files = market.screener(REFERENCE, NEW=(50, 4e8), OLD=(20, 1e8))
    table = run(market, {"XLK"}, market=files, delete=kind(leavers), add=kind(["NEW", "OLD"]))
    assert table.weight[leavers].tolist() == [0, 0]
    assert table.fmc[["NEW", "OLD"]].tolist() == [2e10, 2e9]


@pytest.mark.parametrize("options", [{"index": 5}, {"encoding": 5}, {"encoding": "rot13"}])
def test_an_option_of_the_wrong_kind_is_bad_input(options):
    with pytest.raises(InputError):
        capctl.rebalance(**{"index": "XLK", "date": "2025-06"} | options)
