"""Orders for a fund's own positions."""

import json
import random

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE, actions, closes, flat, near, read, snapshot, warned, write

import capctl
from capctl.analysis.orders import Book

pytestmark = pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")
# A, B and C weigh 50%, 30% and 20% in the S&P 500, and cost $100 each.
MARKET = snapshot([50, 30, 20], date="2025-03-12")


def ordered(positions, when="2025-03", market=MARKET, **options):
    """Each order in shares, with sales negative, and the cash afterwards."""
    table = capctl.orders(write("held.csv", positions), "SPX", when, market, **options)
    shares = table.shares.where(table.side == "buy", -table.shares)
    return dict(zip(table.ticker, shares, strict=True)), table.attrs["results"][0]["cash_after"]


def random_book(seed):
    draws = random.Random(seed)
    size = draws.choice([1, 2, 5, 30, 200])
    prices = np.array(
        [round(10 ** draws.uniform(-1, draws.choice([3, 3, 5])), 2) for _ in range(size)]
    )
    weights = np.array(
        [draws.paretovariate(1) * (not at or draws.random() < 0.8) for at in range(size)]
    )
    scale = 10 ** draws.uniform(2, 8) / size
    digits = draws.choice([0, 0, 3])
    held = np.array(
        [round(draws.choice([0, 1, 1]) * draws.random() * scale / p, digits) for p in prices]
    )
    worth = float(held @ prices)
    spare = draws.choice([0, draws.uniform(-1, 1) * worth, -worth, scale, draws.uniform(-50, 50)])
    least = draws.choice([0, 0, scale / 100, scale / 3])
    return Book(held, prices, weights / weights.sum(), max(spare, -worth), least)


@pytest.mark.parametrize("seeds", [range(start, start + 150) for start in range(0, 600, 150)])
def test_every_promise_holds_for_random_funds_cash_and_prices(seeds):
    for seed in seeds:
        book = random_book(seed)
        orders, is_member = book.orders(), book.weights > 0
        left, values = book.spare - orders @ book.prices, np.abs(orders) * book.prices
        is_sold_whole = orders == -book.held
        assert (book.held + orders >= 0).all(), seed
        assert ((orders == orders.round()) | is_sold_whole).all(), seed
        assert left >= -1e-5, seed
        assert (orders[~is_member] <= 0).all(), seed
        assert is_sold_whole[~is_member & (book.held * book.prices >= book.least)].all(), seed
        # Only cash that must be raised can call for a smaller order, and that sells all there is.
        is_small = (orders != 0) & (values < book.least - 1e-5)
        assert not is_small.any() or (book.spare < 0 and is_sold_whole[is_small].all()), seed
        if book.least:
            assert left < book.prices.max() + book.least, seed
            continue
        assert left < book.prices.max(), seed
        total = book.held @ book.prices + book.spare
        gaps = (book.held + orders) * book.prices - total * book.weights
        assert np.abs(gaps).sum() <= 2 * book.prices.sum() + 1e-5, seed


def test_small_orders_go_and_the_rest_still_add_up():
    held = "ticker,shares\nA,400\nB,305\nC,295\n"
    assert ordered(held) == ({"A": 100, "B": -5, "C": -95}, 0)
    # A and C share their $69,500 as 5 to 2, which is 496.4 and 198.6 shares.
    assert ordered(held, min_trade=1000) == ({"A": 96, "C": -96}, 0)


def test_a_fund_that_is_on_its_index_gets_no_orders(cli):
    write("snap.csv", MARKET)
    write("held.csv", "ticker,shares\nA,50\nB,30\nC,20\n")
    shown = cli("orders held.csv --index SPX --snapshot snap.csv --strict --out o.csv").stdout
    assert "There is nothing to trade." in shown
    assert ",".join(read("o.csv").columns[:10]) == (
        "ticker,name,side,shares,price,value,held,weight_before,weight_after,index_weight"
    )


def test_a_stock_outside_the_index_is_sold_whole_at_its_own_price():
    held = "ticker,shares,price\nA,50,100\nB,30,100\nC,20,100\nZ,10.6,100\n"
    assert ordered(held) == ({"Z": -10.6, "A": 5, "B": 3, "C": 2}, near(60))


def test_cash_is_kept_unless_another_amount_is_asked_for():
    held = "ticker,shares\nA,50\nB,30\nC,20\nCASH,1000\n"
    assert ordered(held) == ({}, 1000)
    assert ordered(held, None, cash=0) == ({"A": 5, "B": 3, "C": 2}, 0)
    assert ordered(held, cash="2k") == ({"A": -5, "B": -3, "C": -2}, 2000)
    assert ordered("ticker,shares\nCASH,1000\n", cash=0) == ({"A": 5, "B": 3, "C": 2}, 0)


def test_the_target_is_the_indexs_shares_at_the_newest_closes():
    # A doubles after the reference date, and the index still holds shares as 5 to 3 to 2.
    prices = closes(list("ABC"), "2025-03-12", "2025-03-18", [("2025-03-17", "A", 200)])
    held = "ticker,shares\nA,30\nB,60\nC,30\n"
    assert ordered(held, prices=prices) == ({"A": 20, "B": -30, "C": -10}, 0)


def test_positions_are_brought_through_a_split_and_orders_are_in_todays_shares():
    prices = closes(list("ABC"), "2025-03-12", "2025-03-18", [("2025-03-17", "A", 50)])
    splits = actions(("2025-03-17", "A", "split", 2), ("2025-03-20", "B", "split", 3))
    held = "ticker,shares,date\nA,40,2025-03-13\nB,40,2025-03-13\nC,20,2025-03-13\n"
    assert ordered(held, prices=prices, actions=splits) == ({"A": 20, "B": -10}, 0)


SCHWAB = """
    "Positions for account Invented ...000 as of 05:14 PM ET, 2025/03/12"

    "Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type",
    "A","AA CORP","40","$100.00","$4,000.00","Equity",
    "B","BB CORP","30","$100.00","$3,000.00","Equity",
    "C","CC CORP","20","$100.00","$2,000.00","Equity",
    "QMMXX","INVENTED MONEY FUND","400","$1.00","$400.00","Cash and Money Market",
    "Cash & Cash Investments","--","--","--","$600.00","Cash and Money Market",
    "Account Total","--","--","--","$10,000.00","--",
    """
SCHWAB_ACCOUNTS = """
    "Positions for All-Accounts as of 05:14 PM ET, 2025/03/12"

    "Individual ...111"
    "Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type"
    "A","AA CORP","20","$100.00","$2,000.00","Equity"
    "B","BB CORP","30","$100.00","$3,000.00","Equity"
    "Cash & Cash Investments","--","--","--","$400.00","Cash and Money Market"
    "Account Total","--","--","--","$5,400.00","--"

    "Roth IRA ...222"
    "Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type"
    "A","AA CORP","20","$100.00","$2,000.00","Equity"
    "C","CC CORP","20","$100.00","$2,000.00","Equity"
    "Cash & Cash Investments","--","--","--","$600.00","Cash and Money Market"
    "Account Total","--","--","--","$4,600.00","--"
    """
FIDELITY = """
    Account Number,Symbol,Description,Quantity,Last Price,Current Value,Percent Of Account,Type
    X1,QMMXX**,HELD IN MONEY MARKET,,,$1100.00,18.33%,Cash,
    X1,A,AA CORP,20,$100.00,$2000.00,33.33%,Cash,
    X1,B,BB CORP,30,$100.00,$3000.00,50.00%,Margin,
    X1,Pending Activity,,,,-$100.00,,
    X2,A,AA CORP,20,$100.00,$2000.00,50.00%,Cash,
    X2,C,CC CORP,20,$100.00,$2000.00,50.00%,Cash,

    "The figures in this file are invented, and are for no use but this test."

    "Date downloaded Mar-12-2025 5:14 p.m ET"
    """


@pytest.mark.parametrize(
    "positions",
    [
        SCHWAB,
        SCHWAB_ACCOUNTS,
        FIDELITY,
        "account,ticker,shares\n1,A,20\n2,A,20\n1,B,30\n2,C,20\n2,USD,1000\n",
        "ticker,shares,market_value\nA,40,4000\nB,30,3000\nC,20,2000\nCASH,,1000\n",
        "ticker,shares,price\nA,40,100\nB,30,100\nC,20,100\nQMMXX,1000,1\n",
        "ticker,name,shares,market_value\nA,,40,4000\nB,,30,3000\nC,,20,2000\n,Cash,,1000\n",
    ],
)
def test_positions_come_as_brokers_export_them(positions):
    assert ordered(positions, cash=0, strict=True) == ({"A": 10}, 0)
    assert ordered(positions)[1] == 1000


@pytest.mark.parametrize(
    ("positions", "options", "message"),
    [
        ("ticker,shares\nA,50\nZ,3\n", {}, "There is no price for Z"),
        ("ticker,weight\nA,50\nB,50\n", {}, "no shares column"),
        ("ticker,shares,market_value\nA,50,5000\nB,,300\n", {}, "line 3, B: shares is empty"),
        ("ticker,shares\nA,50\nB,-3\n", {}, "must not be negative"),
        ("ticker,side,shares,weight_after\nA,buy,5,1\n", {}, "a file of orders"),
        ("ticker,shares\n", {}, "neither stocks nor cash"),
        ("ticker,shares,awf\nA,50,1\n", {}, "not a fund's own"),
        ("ticker,shares\nA,50\n", {"cash": "1m"}, "more than the whole fund"),
    ],
)
def test_what_cannot_be_traded_is_an_error(positions, options, message):
    with pytest.raises(capctl.InputError, match=message):
        ordered(positions, **options)


def test_bonds_and_options_are_not_traded_as_stocks():
    others = "X2,912797KJ5,A BILL,10000,$98.85,$9885.00,1%,Cash,\n    "
    others += "X2,-A250117C100,A CALL,1,$4.00,$400.00,1%,Cash,"
    held = FIDELITY.replace("X2,C,", f"{others}\n    X2,C,")
    assert ordered(held, cash=0) == ({"A": 10}, 0)
    said = warned(capctl.orders("held.csv", "SPX", "2025-03", MARKET))
    assert "not traded or counted: 912797KJ5 and -A250117C100" in said


def test_a_member_whose_ticker_is_cash_is_not_taken_for_cash():
    market = MARKET.replace("C", "CASH")
    with pytest.raises(capctl.InputError, match="may be cash"):
        ordered("ticker,shares\nA,50\nCASH,20\n", market=market)
    assert ordered("ticker,shares,price\nA,50,100\nB,30,100\nCASH,20,100\n", market=market) == (
        {},
        0,
    )


def test_a_price_from_before_a_split_draws_a_warning():
    held = pd.DataFrame({"ticker": list("ABC"), "shares": 10, "price": [400, 100, 100]})
    assert "between the two: A." in warned(capctl.orders(held, "SPX", "2025-03", MARKET))


def test_a_capped_index_as_it_stands_needs_its_awfs():
    held = pd.DataFrame({"ticker": ["A"], "shares": [1000]})
    market = snapshot([40, *[2] * 30], date="2025-04-10")
    assert "[no-awfs]" in warned(capctl.orders(held, "XLK", None, market))


def test_orders_that_rest_on_a_forecast_say_so(cli):
    given = SAMPLE / "positions.csv", "--downloads", SAMPLE / "downloads"
    shown = flat(cli("orders --index XLK --date next --out o.csv", *given).stdout)
    assert "These orders rest on a forecast" in shown
    assert set(read("o.csv").status) == {"forecast sample"}
    result = json.loads(cli("orders --index XLK --json --out o.csv", *given).stdout)
    assert result["status"] == ["sample"]
    assert result["active_weight_after"] < result["active_weight_before"] / 100


def test_a_brokers_cash_counts_toward_the_whole_fund_in_law():
    table = capctl.check(holdings=write("held.csv", FIDELITY), limits="ucits")
    assert table.attrs["results"][0]["limits"][0]["value"] == near(0.4)


def test_positions_in_euros_are_priced_in_dollars_and_their_cash_is_refused():
    positions = "ticker,shares,price,market_value,currency\nA,100,80,8000,EUR\n"
    assert ordered(positions) == ({"A": -50, "B": 30, "C": 20}, 0)
    with pytest.raises(capctl.InputError, match=r"The cash in held\.csv is in EUR"):
        ordered(f"{positions}CASH,,,500,EUR\n")


def test_one_row_in_another_currency_gives_neither_a_price_nor_cash():
    positions = "ticker,shares,price,market_value,currency\nA,100,100,10000,USD\n"
    with pytest.raises(capctl.InputError, match=r"no price for Z.* in US dollars"):
        ordered(f"{positions}Z,10,80,800,EUR\n")
    with pytest.raises(capctl.InputError, match="cash must be valued in US dollars"):
        ordered(f"{positions}EUR,500,1,500,EUR\n")
