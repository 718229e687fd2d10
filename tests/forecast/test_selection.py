"""Who joins and leaves the Nasdaq-100, in a market whose ranks can be read off.

Stock number n has rank n, with a market cap of (400 - n) billion. Each case says which ranks the
fund holds, and so is worked by hand from the tiers.
"""

import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import flat, near, warned, write

import capctl
from capctl.market.splits import likeliest_ratio

pytestmark = pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")
RANKS = range(1, 161)
# For each review: the day of the ranks, the day of three months before, and last year's.
DAYS = {
    "2025-12": ("2025-11-28", "2025-08-29", "2024-11-29"),
    "2026-09": ("2026-08-31", "2026-05-29", "2025-08-29"),
}


def ticker(rank):
    return "Q" + "".join("ABCDEGHIJK"[int(digit)] for digit in f"{rank:03}")


def close(rank, day):
    """It differs from day to day, since a file is dated by its closes."""
    return round(random.Random(f"{rank} {day}").uniform(90, 110), 2)


def screener(day, ranks=RANKS, swaps=(), labels=None, name="nasdaq"):
    """Each swap is a pair of stocks that have each other's size."""
    sizes = {rank: 400 - rank for rank in ranks}
    for one, other in swaps:
        sizes[one], sizes[other] = sizes[other], sizes[one]
    rows = [
        {"Symbol": ticker(rank), "Name": f"{ticker(rank)}ex Inc.", "Last Sale": close(rank, day)}
        | {"Market Cap": size * 1e9, "Sector": "Technology"}
        | (labels or {}).get(rank, {})
        for rank, size in sizes.items()
    ]
    write(f"inbox/{name}_{day}.csv", pd.DataFrame(rows))


def market(members, month="2025-12", *, last_year=(), labels=None, held_on=None):
    ranked, seasoned, before = DAYS[month]
    screener(ranked, labels=labels)
    screener(seasoned)
    screener(before, swaps=last_year)
    rows = {
        "Fund Ticker": "QQQ",
        "Holding Ticker": list(map(ticker, members)),
        "Date": held_on or ranked,
    }
    counts = {rank: (400 - rank) * 1e7 / close(rank, ranked) for rank in members}
    values = [count * close(rank, held_on or ranked) for rank, count in counts.items()]
    sizes = {"Shares": list(counts.values()), "Market Value": values}
    write("inbox/holdings.csv", pd.DataFrame(rows | sizes))


def changes(month="2025-12", **options):
    """The ranks that join, and those that leave."""
    table = capctl.rebalance("QQQ", month, downloads="inbox", **options).set_index("ticker")
    rank_of = {ticker(rank): rank for rank in RANKS}
    joins, leaves = (table.index[table[side] == 0] for side in ("current_weight", "weight"))
    return sorted(map(rank_of.get, joins)), sorted(map(rank_of.get, leaves))


def top(count, but=(), plus=()):
    return [*(rank for rank in range(1, count + 1) if rank not in but), *plus]


def test_the_top_75_join_even_at_the_cost_of_a_member_that_would_be_safe():
    market(top(100, but=[75], plus=[101]), last_year=[(101, 75)])
    assert changes() == ([75], [101])


def test_a_member_in_the_top_100_stays_whatever_its_rank_last_year():
    market(top(100), last_year=[(100, 150)])
    assert changes() == ([], [])


def test_a_member_to_rank_125_that_was_in_the_top_100_keeps_out_a_larger_stock():
    market(top(100, but=[76], plus=[125]), last_year=[(125, 76)])
    assert changes() == ([], [])


def test_that_member_leaves_if_it_was_outside_last_year_too():
    market(top(100, but=[76], plus=[125]))
    assert changes() == ([76], [125])


def test_a_member_below_rank_125_leaves_and_the_rest_of_the_top_100_fill_in_order():
    market(top(100, but=[80, 90], plus=[110, 126]), last_year=[(110, 80), (126, 90)])
    assert changes() == ([80], [126])


def test_between_decembers_members_to_rank_125_stay_and_the_largest_of_the_rest_fill():
    market(top(100, but=[50, 60], plus=[125, 126]), "2026-09")
    assert changes("2026-09") == ([50], [126])


def test_between_decembers_any_other_in_the_top_40_is_added_on_top():
    market(top(100, but=[40, 41], plus=[101, 102]), "2026-09")
    assert changes("2026-09") == ([40], [])


@pytest.mark.parametrize(
    "label",
    [
        {"Sector": "Finance"},
        {"Name": "Qex Realty REIT"},
        {"Name": "Qex plc American Depositary Shares"},
    ],
)
def test_some_stocks_cannot_join_but_as_members_they_stay(label):
    market(top(101, but=[10]), labels={10: label, 20: label})
    assert changes() == ([], [])


def test_a_stock_listed_for_under_three_months_or_on_another_exchange_cannot_join():
    market(top(102, but=[10, 20]))
    for day in DAYS["2025-12"][1:]:
        screener(day, top(160, but=[10]))
    screener("2025-11-28", top(160, but=[20]))
    screener("2025-11-28", [20], name="nyse")
    assert changes() == ([], [])


def test_a_market_cap_that_is_wrong_for_one_file_does_not_rank():
    market(top(100), "2026-09", labels={150: {"Market Cap": 900e9}})
    screener("2026-09-04")
    assert changes("2026-09") == ([], [])


def test_options_overrule_the_forecast():
    market(top(100, but=[70], plus=[130]))
    assert changes() == ([70], [130])
    assert changes(add=ticker(140), delete=[ticker(5)]) == ([70, 140], [5, 130])
    assert changes(members=list(map(ticker, top(99, plus=[150])))) == ([70, 150], [100, 130])


def test_each_change_has_its_rank_and_tier_and_the_nearest_their_move(cli):
    market(top(100, but=[70], plus=[130]), labels={120: {"Name": "Qex American Depositary Shares"}})
    line = "rebalance --index QQQ --date 2025-12 --downloads inbox"
    result = json.loads(cli(f"{line} --json").stdout)
    by_rank = {each["rank"]: each for each in result["selection"]["companies"]}
    assert by_rank[70]["tier"] == "any in the top 75"
    # The member that it would pass is safe to rank 125, so rank 101 must reach the top 75.
    assert by_rank[101]["move"] == near(325 / 299 - 1, 1e-6)
    assert "Final" not in cli(line).stdout


def test_what_is_missing_is_said_with_the_file_that_would_settle_it():
    market(top(100))
    for path in list(Path("inbox").glob("nasdaq*")):
        path.unlink()
    screener("2025-11-28", name="nasdaq_screener")
    said = flat(warned(capctl.rebalance("QQQ", "2025-12", downloads="inbox")))
    assert "No file tells every stock's exchange" in said
    assert "Last year's ranks are not known" in said
    assert "screener's file of 2024-11-29" in said
    assert "screener's file of 2025-08-29" in said


def test_a_users_own_index_can_rank_the_wider_market():
    market([1, 2, 4, 9])
    rules = """
        [[index]]
        id = "QQQ"
        own_members = true
        [[size]]
        uncapped_below = 1
        [[selection]]
        months = [12]
        universe = { exchanges = ["nasdaq"] }
        take = [{ who = "members", rank = 5 }, { up_to = 4 }]
        [[schedule]]
        reference = "last session of previous month"
        effective = "third friday"
        [[weighting]]
        name = "plain"
        steps = []
        """
    assert changes(rules=write("own.toml", rules)) == ([3], [9])


def edit(name, rank, **columns):
    """Multiply or replace some cells of one stock's row."""
    table = pd.read_csv(path := next(Path("inbox").glob(name)))
    row = (table == ticker(rank)).any(axis=1)
    for column, value in columns.items():
        column = next(each for each in table if each.lower().startswith(column))
        table[column] = table[column].mask(
            row, value if isinstance(value, str) else table[column] * value
        )
    write(path, table)


def weights():
    table = capctl.rebalance("QQQ", "2025-12", downloads="inbox")
    return table[["weight", "current_weight"]].to_numpy().ravel().tolist()


def test_a_split_since_the_earlier_screeners_changes_no_weight():
    market(top(100))
    plain = weights()
    for name in ("*2025-08-29*", "*2024-11-29*"):
        edit(name, 50, last=4)
    assert weights() == near(plain)


@pytest.mark.parametrize(("day", "ratio"), [("2025-11-14", 10), ("2025-12-10", 0.1)])
def test_a_split_between_the_funds_file_and_the_screener_changes_no_weight(day, ratio):
    market(top(100), held_on=day)
    plain = weights()
    edit("holdings*", 50, shares=1 / ratio)
    for name in ("*2025-08-29*", "*2024-11-29*") if ratio > 1 else ():
        edit(name, 50, last=ratio)
    assert weights() == near(plain)


def test_a_member_under_another_ticker_in_the_screener_is_not_held_twice():
    market(top(100))
    held = pd.read_csv("inbox/holdings.csv")
    write("inbox/holdings.csv", held.assign(Name=held["Holding Ticker"] + "ex Inc"))
    plain = weights()
    edit("holdings*", 50, holding="QNEW")
    assert weights() == near(plain)


def test_a_member_that_is_a_receipt_is_ranked_by_its_whole_company():
    market(top(100), labels={60: {"Name": "Qex plc American Depositary Shares"}})
    edit("holdings*", 60, shares=0.3, market=0.3)
    edit("holdings*", 70, shares=0.3, market=0.3)
    assert changes() == ([101], [70])


def test_a_stock_that_is_forced_in_keeps_its_rank():
    market(top(100, but=[30], plus=[126]), "2026-09")
    assert changes("2026-09", add=ticker(30), delete=ticker(5)) == ([30, 101], [5, 126])


def test_an_old_screener_is_named_and_bars_no_stock():
    market(top(100, but=[10], plus=[130]))
    Path("inbox/nasdaq_2025-08-29.csv").unlink()
    screener("2024-11-29", top(160, but=[10]))
    assert changes() == ([10], [130])
    Path("inbox/nasdaq_2025-11-28.csv").unlink()
    said = warned(capctl.rebalance("QQQ", "2025-12", downloads="inbox"))
    assert "ranked on 2024-11-29, in place of 2025-11-28" in said


def test_orders_are_at_the_newest_screeners_closes():
    market(top(100))
    screener("2025-12-18")
    held = pd.DataFrame({"ticker": [ticker(1)], "shares": [1e6]})
    for month in ("2025-12", None):
        table = capctl.orders(held, "QQQ", month, downloads="inbox").set_index("ticker")
        assert table.price[ticker(2)] == close(2, "2025-12-18")


def giant_market(month, held=1.0):
    """Stock 1 is 20 times its usual size, and the fund holds `held` of what that would give it."""
    market(top(100), month)
    for day in DAYS[month]:
        edit(f"*{day}*", 1, market=20)
    edit("holdings*", 1, shares=20 * held, market=20 * held)


def another_fund(ranks, day, floats=None):
    counts = [(400 - rank) * 1e6 / close(rank, day) * (floats or {}).get(rank, 1) for rank in ranks]
    rows = {
        "Fund Ticker": "ITOT",
        "Ticker": list(map(ticker, ranks)),
        "Date": day,
        "Shares": counts,
    }
    values = [count * close(rank, day) for rank, count in zip(ranks, counts, strict=True)]
    write("inbox/total.csv", pd.DataFrame(rows | {"Market Value": values}))


def test_a_large_members_size_in_a_lone_screener_is_held_against_the_fund():
    giant_market("2025-12")
    for day in DAYS["2025-12"][1:]:
        Path(f"inbox/nasdaq_{day}.csv").unlink()
    assert "share-count" not in warned(capctl.rebalance("QQQ", "2025-12", downloads="inbox"))
    edit("nasdaq*", 1, market=12)
    said = flat(warned(capctl.rebalance("QQQ", "2025-12", downloads="inbox")))
    assert f"{ticker(1)} (the screener has 12 times what the fund's count implies)" in said


def test_a_large_member_counts_at_most_three_times_its_float():
    giant_market("2026-09", held=0.3)
    another_fund(top(100), "2026-08-31", floats={1: 20 * 0.1})
    table = capctl.rebalance("QQQ", "2026-09", downloads="inbox").set_index("ticker")
    assert table.fmc[ticker(1)] == near(399e9 * 20 * 0.3, 1e6)


def test_a_large_member_whose_float_no_file_gives_is_named(cli):
    giant_market("2026-09", held=0.3)
    another_fund(top(100, but=[1]), "2026-08-31")
    shown = flat(cli("rebalance --index QQQ --date 2026-09 --downloads inbox").stdout)
    assert f"A thin float may limit the size of {ticker(1)}," in shown


def test_a_joiner_that_splits_before_it_joins_keeps_its_weight():
    market(top(100, but=[70], plus=[130]))
    split = pd.DataFrame(
        [{"date": "2025-12-10", "ticker": ticker(70), "action": "split", "value": 4}]
    )
    plain, after = (
        capctl.rebalance("QQQ", "2025-12", downloads="inbox", actions=each).set_index("ticker")
        for each in (None, split)
    )
    assert after.weight[ticker(70)] == near(plain.weight[ticker(70)])
    assert after.shares[ticker(70)] == near(4 * plain.shares[ticker(70)], 1)


def test_a_rough_factor_is_a_common_split_unless_it_is_far_from_all_of_those():
    factors = np.array([9.6, 19.2, 1 / 4.2, 12.1, 1 / 12.2])
    assert likeliest_ratio(factors).tolist() == near([10, 20, 1 / 4, 12, 1 / 12])


def doubts(**options):
    return flat(warned(capctl.rebalance("QQQ", "2025-12", downloads="inbox", **options)))


def test_a_stock_that_one_exchanges_earlier_screener_lacks_may_have_come_from_another(cli):
    market(top(101, but=[10]))
    for day in DAYS["2025-12"][1:]:
        screener(day, top(160, but=[10]))
    assert changes() == ([], [])
    assert f"is of one exchange, and lacks {ticker(10)}." in doubts()
    assert "is of one exchange" not in doubts(add=ticker(10))
    screener("2025-08-29", range(200, 230), name="nyse")
    assert "is of one exchange" not in doubts()
    shown = flat(cli("rebalance --index QQQ --date 2025-12 --downloads inbox").stdout)
    assert f"left out as too newly listed: {ticker(10)}." in shown


def test_a_stock_that_had_another_ticker_three_months_ago_is_seasoned():
    market(top(101, but=[10]))
    for day in DAYS["2025-12"][1:]:
        screener(day, labels={10: {"Symbol": "QOLD"}})
    assert changes() == ([10], [101])


def test_a_joiner_with_no_sector_in_its_screener_is_doubted():
    market(top(100, but=[70], plus=[130]), labels={70: {"Sector": ""}})
    assert f"no name or no sector for {ticker(70)}," in doubts()


def test_a_funds_file_overrules_the_exchange_in_a_screeners_name():
    market(top(130, but=range(11, 41)))
    another_fund(RANKS, "2025-11-28")
    exchanges = ["NYSE" if 10 < rank <= 40 else "NASDAQ" for rank in RANKS]
    write("inbox/total.csv", pd.read_csv("inbox/total.csv").assign(Exchange=exchanges))
    assert changes() == ([], [])


def test_a_large_members_classes_need_a_fund_that_gives_their_floats():
    giant_market("2025-12")
    held = pd.read_csv("inbox/holdings.csv")
    companies = held["Holding Ticker"].replace(ticker(2), ticker(1))
    write("inbox/holdings.csv", held.assign(Company=companies))
    assert "[class-market-cap]" in doubts()
    another_fund(top(100), "2025-11-28", floats={1: 20})
    assert "[class-market-cap]" not in doubts()
