"""What a fund's daily holdings show to have happened."""

import math

import pytest
from fund import Fund
from support import actions, flat, near, read, warned

import capctl

DAY, NEXT = "2025-04-15", "2025-04-16"


@pytest.fixture
def fund():
    return Fund(start="2025-04-01", end="2025-04-30", kinds=(), size=30)


def found(fund, **options):
    table = capctl.events(fund.table, **options)
    return [
        (
            row.date,
            row.ticker,
            row.action,
            row.value if row.action in ("split", "spinoff") else None,
        )
        for row in table.itertuples()
    ]


def last_level(fund, **options):
    return capctl.history("SPX", archive=fund.table, **options).levels.level.iloc[-1]


@pytest.mark.parametrize("seed", range(12))
def test_an_invented_market_gives_its_events_and_its_levels_back(seed):
    fund = Fund(seed)
    assert len(fund.events) > 30
    assert set(found(fund)) == set(fund.events)
    levels = capctl.history("SPX", archive=fund.table).levels
    assert levels.level.tolist() == pytest.approx(fund.levels, rel=1e-6)
    assert "split" not in warned(levels)


def test_flows_alone_are_no_events(fund):
    assert found(fund) == []
    assert last_level(fund) == pytest.approx(fund.levels[-1], rel=1e-6)


def test_a_reverse_split_on_the_day_of_a_spin_off(fund):
    fund.add(0, DAY, count=0.5, price=1.0)
    parent = fund.change(0, DAY, count=0.5, price=1.0)
    assert found(fund) == [(DAY, parent, "split", 0.5), (DAY, parent, "spinoff", 1)]
    assert last_level(fund) == pytest.approx(fund.levels[-1], rel=1e-5)


def test_a_spin_off_on_the_day_that_its_parent_is_renamed(fund):
    fund.add(0, DAY, count=1, price=0.15)
    parent = fund.change(0, DAY, price=0.85, ticker="NEW")
    assert found(fund) == [(DAY, parent, "rename", None), (DAY, "NEW", "spinoff", 1)]


@pytest.mark.parametrize("scrap", [0.003, -1e-5])
def test_a_spin_off_that_is_sold_on_its_first_day_is_doubtful(fund, scrap):
    fund.add(0, DAY, DAY, count=scrap, price=0.6)
    parent = fund.change(0, DAY, price=0.7)
    assert found(fund) == [(DAY, parent, "spinoff", 0.5), (NEXT, "KID", "delete", None)]
    assert capctl.events(fund.table).doubtful.tolist() == [True, False]


def test_a_split_that_is_booked_a_day_early_on_a_line_with_no_ticker(fund):
    eve = "2025-04-14"
    fund.add(0, eve, eve, count=3.96, price=0.25, ticker="")
    fund.files[eve][-1][1] = fund.files[eve][0][1]
    fund.change(0, eve, eve, count=0.01)
    ticker = fund.change(0, DAY, count=4, price=0.25)
    assert found(fund) == [(DAY, ticker, "split", 4)]


def test_a_failed_bank_stays_at_its_last_close_until_it_is_replaced(fund):
    ticker = fund.change(0, "2025-04-11", price=0)
    fund.add(1, DAY, count=0.77, price=1.3)
    assert found(fund) == [(DAY, ticker, "delete", None), (NEXT, "KID", "add", None)]
    assert capctl.events(fund.table).price[0] == 0


def test_a_joiner_that_is_bought_over_two_days_has_its_whole_count_from_the_first(fund):
    fund.add(1, DAY, count=0.77, price=1.3)
    whole = capctl.events(fund.table).value[0]
    fund.change(30, DAY, DAY, count=0.95)
    assert capctl.events(fund.table).value.tolist() == pytest.approx([whole], rel=1e-4)


def test_a_stock_that_is_taken_over_for_shares_leaves_at_their_worth(fund):
    (*_, count, price), (*_, own, close) = fund.files["2025-04-14"][0], fund.files[DAY][1]
    fund.change(1, DAY, count=1 + count * price * 1.04 / (own * close))
    gone = fund.files[DAY][0]
    fund.drop(0, DAY)
    assert "given shares of" in capctl.events(fund.table).set_index("action").evidence["delete"]
    level = capctl.history("SPX", end=DAY, archive=fund.table).levels.level.iloc[-1]
    worth = sum(row[4] * row[5] for row in fund.files[DAY])
    whole = worth - count * price * 1.04 + gone[4] * gone[5]
    assert level == pytest.approx(fund.levels[fund.days.index(DAY)] * worth / whole, rel=1e-6)


@pytest.mark.parametrize("price", [0, math.nan])
def test_a_stock_that_the_last_file_does_not_price_stays_with_a_warning(fund, price):
    ticker = fund.change(0, "2025-04-30", price=price)
    assert found(fund) == []
    assert f"{ticker} (1 session" in warned(capctl.history("SPX", archive=fund.table).levels)


def frozen(fund, row):
    """The fund takes no flow in a stock on the day of its spin-off."""
    fund.files[DAY][row][4] = fund.files["2025-04-14"][row][4]


def test_a_spin_off_and_a_reverse_split_on_a_day_of_heavy_flow(fund):
    for row in range(30):
        fund.change(row, DAY, count=1.015)
    frozen(fund, 0)
    fund.add(0, DAY, count=0.25, price=1.4)
    parent = fund.change(0, DAY, count=1 / 3, price=3 * 0.65)
    assert found(fund) == [
        (DAY, parent, "split", near(1 / 3)),
        (DAY, parent, "spinoff", near(0.75)),
    ]


def test_a_fall_with_the_count_held_still_is_a_spin_off_that_left_no_trace(fund):
    parent = fund.change(0, DAY, price=0.85)
    assert found(fund) == []
    frozen(fund, 0)
    assert found(fund) == [(DAY, parent, "special_dividend", None)]


@pytest.mark.parametrize("first", ["2025-04-14", NEXT])
def test_a_childs_line_may_come_a_file_early_or_late(fund, first):
    fund.add(0, first, count=0.5, price=0.4)
    parent = fund.change(0, DAY, price=0.8)
    assert found(fund) == [(DAY, parent, "spinoff", 0.5)]


def test_a_stray_scrap_does_not_explain_an_ordinary_fall(fund):
    fund.add(3, DAY, count=0.001, price=0.07)
    fund.change(0, DAY, price=0.93)
    assert found(fund) == []


def test_a_right_that_is_left_after_a_takeover_is_no_loss(fund):
    for rows in fund.files.values():
        rows[0][5] = 76.0
    ticker = fund.change(0, DAY, price=0.01 / 76)
    table = capctl.events(fund.table)
    assert (found(fund), math.isnan(table.price[0])) == ([(NEXT, ticker, "delete", None)], True)


def test_a_split_with_a_share_update_has_its_usual_ratio(fund):
    ticker = fund.change(0, DAY, count=10.6, price=0.1)
    assert found(fund) == [(DAY, ticker, "split", 10), (NEXT, ticker, "shares", None)]


def test_a_wrong_price_is_mended_once_the_next_file_shows_it(fund):
    ticker = fund.change(0, DAY, DAY, price=10)
    levels = capctl.history("SPX", archive=fund.table).levels
    assert levels.level.tolist() == pytest.approx(fund.levels, rel=2e-3)
    assert f"{ticker} (1 session" in warned(
        capctl.history("SPX", archive=fund.table, as_of=DAY).levels
    )


def test_half_a_split_in_the_last_file_is_held_back(fund):
    ticker = fund.change(0, "2025-04-30", count=10)
    assert capctl.events(fund.table).doubtful.tolist() == [True]
    assert "10 times the count" in capctl.events(fund.table).evidence[0]
    assert "may instead be a split" in warned(capctl.history("SPX", archive=fund.table).levels)
    assert found(fund)[0][1] == ticker


def test_a_line_that_is_missing_from_one_file_never_left(fund):
    fund.drop(0, DAY, DAY)
    assert found(fund) == []


def test_trades_first_seen_after_a_missing_effective_date_are_that_rebalances():
    fund = Fund(start="2025-03-10", end="2025-04-04", kinds=(), size=30)
    ticker = fund.change(0, "2025-03-21", count=1.03)
    del fund.files["2025-03-21"]
    assert found(fund) == [("2025-03-24", ticker, "shares", None)]


def test_an_identifier_shows_a_rename_that_nothing_else_would(fund):
    old = fund.change(0, DAY, count=1.4, ticker="NEW", name="OTHER CO")
    numbers = fund.table.Ticker.replace("NEW", old).str[2:].str.zfill(3)
    table = fund.table.assign(cusip=numbers + "456107")
    assert capctl.events(fund.table).action.tolist() == ["delete", "add"]
    assert capctl.events(table).action.tolist() == ["rename", "shares"]


def test_an_event_that_the_user_gives_too_counts_once(fund):
    ticker = fund.change(0, DAY, count=2, price=0.5)
    own = actions((DAY, ticker, "split", 2))
    assert found(fund, actions=own) == [(DAY, ticker, "split", 2)]
    assert last_level(fund, actions=own) == pytest.approx(fund.levels[-1], rel=1e-6)


def test_the_user_overrules_a_doubtful_ratio(fund):
    fund.add(0, DAY, DAY, count=0.003, price=0.6)
    parent = fund.change(0, DAY, price=0.7)
    own = actions((DAY, parent, "spinoff", 0.4, {"child": "KID"}))
    assert found(fund, actions=own) == [
        (DAY, parent, "spinoff", 0.4),
        (NEXT, "KID", "delete", None),
    ]


def test_dividends_come_from_the_user_alone(fund):
    plain = capctl.history("SPX", archive=fund.table).levels
    assert "total return is only the price return" in " ".join(plain.attrs["notes"])
    own = actions((DAY, fund.stocks[0].ticker, "dividend", 1.0))
    paid = capctl.history("SPX", archive=fund.table, actions=own).levels
    assert paid.level.tolist() == near(plain.level.tolist())
    assert paid.total_return.iloc[-1] > paid.level.iloc[-1]
    assert "total return" not in " ".join(paid.attrs["notes"])


def test_the_events_written_out_serve_as_actions_and_change_nothing(cli):
    fund = Fund(3)
    fund.write()
    shown = flat(cli("events --archive ivv --out events.csv").stdout)
    assert "the count is 2 times what it was" in shown
    assert len(read("events.csv")) == len(fund.events)
    for call in (
        lambda **more: capctl.rebalance("XLK", "2025-06", archive="ivv", **more).weight,
        lambda **more: capctl.history("XLE", "2025-04-01", archive="ivv", **more).levels.level,
    ):
        assert call(actions="events.csv").tolist() == pytest.approx(call().tolist(), rel=1e-7)


def test_a_users_count_is_on_the_scale_of_the_file_before_it():
    early = Fund(start="2025-03-10", end="2025-04-30", kinds=(), size=90)
    ticker, *_, count, _ = early.files["2025-04-30"][0]
    own = actions(("2025-06-23", ticker, "shares", count * 2))
    table = capctl.rebalance("SPX", "next", archive=early.table, actions=own).set_index("ticker")
    assert math.isclose(table.shares[ticker], count * 2, rel_tol=1e-6)
