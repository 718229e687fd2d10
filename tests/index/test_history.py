"""Levels, the divisor and each action. A, B and C start at 50, 30 and 20 billion, at level 100."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import actions, closes, near, percents, read, snapshot, tickers, warned, write

import capctl

START, EVE, DAY, AFTER = "2025-01-06", "2025-01-07", "2025-01-08", "2025-01-10"


def run(index, rows=(), moves=(), *, awf=(1, 1, 1), extra=(), end=AFTER, **options):
    return capctl.history(
        index,
        START,
        end,
        snapshot([50, 30, 20], awf=awf),
        prices=closes([*"ABC", *extra], START, end, moves),
        actions=actions(*rows) if rows else None,
        base_level=100,
        **options,
    )


def test_the_level_is_value_over_the_divisor():
    levels = run("SPX", moves=[(EVE, "A", 110), (AFTER, "C", 90)]).levels
    assert levels.date.tolist() == [START, EVE, DAY, AFTER]
    assert levels.level.tolist() == near([100, 105, 105, 103])
    assert levels.divisor.tolist() == [1e9] * 4


# The action holds from DAY, when A has the price given. On AFTER, B rises 10%, which adds B's
# weight x 10 to the level. The last two figures are the divisor's factor and that weight.
@pytest.mark.parametrize(
    ("index", "row", "price", "divisor", "weight"),
    [
        ("SPX", ("A", "split", 2), 50, 1, 0.3),
        ("SPX", ("A", "split", 1.25), 80, 1, 0.3),
        ("SPX", ("A", "shares", 7e8), 100, 1.2, 30 / 120),
        ("SPX", ("A", "iwf", 0.5), 100, 0.75, 30 / 75),
        ("SPX", ("A", "special_dividend", 20), 80, 0.9, 30 / 90),
        ("SPX", ("A", "rights", 1, {"price": 60}), 80, 1.3, 30 / 130),
        ("SPX", ("A", "rights", 1, {"price": 101}), 100, 1, 0.3),
        ("SPX", ("C", "delete", None), 100, 0.8, 30 / 80),
        ("SPX", ("N", "add", 5e8), 100, 1.5, 30 / 150),
        ("RSP", ("A", "split", 2), 50, 1, 0.3),
        ("RSP", ("A", "shares", 7e8), 100, 1, 0.3),
        ("RSP", ("A", "iwf", 0.5), 100, 1, 0.3),
        ("RSP", ("A", "special_dividend", 20), 80, 0.9, 30 / 90),
        ("RSP", ("A", "rights", 1, {"price": 60}), 80, 1, 0.3),
        ("RSP", ("C", "delete", None), 100, 0.8, 30 / 80),
        ("RSP", ("N", "add", 5e8), 100, 4 / 3, 30 / (400 / 3)),
        ("XBI", ("N", "add", 5e8), 100, 1, 0.3),
    ],
)
def test_each_action(index, row, price, divisor, weight):
    levels, _ = run(index, [(DAY, *row)], [(DAY, "A", price), (AFTER, "B", 110)], extra="N")
    assert levels.level.tolist() == near([100, 100, 100, 100 + 10 * weight])
    assert (levels.divisor / 1e9).tolist() == near([1, 1, divisor, divisor])
    assert not warned(levels)


@pytest.mark.parametrize("index", ["XLK-20", "RSP"])
def test_a_spin_off_enters_at_zero_with_its_parents_awf(index):
    moves = [(DAY, "A", 50), (AFTER, "KID", 120)]
    row = (DAY, "A", "spinoff", 0.5, {"child": "KID"})
    levels, _ = run(index, [row], moves, awf=(0.6, 1, 2), extra=["KID"])
    # A's 30 points become 15 of A and 15 of KID.
    assert levels.level.tolist() == near([100, 100, 100, 103])
    assert levels.divisor.nunique() == 1
    assert not warned(levels)


@pytest.mark.parametrize(("additions", "awf"), [(None, 1), ("shared-awf", 1.5)])
def test_an_addition_enters_at_awf_1_unless_the_rulebook_says_otherwise(cli, additions, awf):
    rules = None
    if additions:
        rules = write("r.toml", cli("indices XLK-20 --export").stdout.replace("awf-1", additions))
    rows, moves = [(DAY, "N", "add", 1e8)], [(AFTER, "N", 125)]
    levels, _ = run("XLK-20", rows, moves, awf=(0.5, 1.5, 1.5), extra="N", rules=rules)
    assert levels.level.iloc[-1] == near(100 * (1 + 0.25 * 10 * awf / (100 + 10 * awf)))


def test_an_equal_weight_addition_takes_the_weight_of_the_stock_it_replaces():
    rows = [
        (DAY, "C", "delete", None),
        (DAY, "B", "delete", None),
        (DAY, "N", "add", 7, {"replaces": "C"}),
    ]
    levels, _ = run("RSP", rows, [(AFTER, "N", 107)], extra="N")
    assert levels.level.iloc[-1] == near(100 * (50 + 20 * 1.07) / 70)


@pytest.mark.parametrize(("price", "level"), [(0, 80), (25, 85)])
def test_a_stock_can_leave_at_a_stated_price(price, level):
    assert run("SPX", [(DAY, "C", "delete", price)]).levels.level.tolist() == near(
        [100, 100, level, level]
    )


def test_total_and_net_return():
    # A pays 2 on 5e8 shares: 1e9, or one point.
    levels, events = run("SPX", [(DAY, "A", "dividend", 2)], [(DAY, "A", 98), (AFTER, "B", 133)])
    assert levels.level.tolist() == near([100, 100, 99, 108.9])
    assert levels.total_return.tolist() == near([100, 100, 100, 110])
    assert levels.net_return.tolist() == near([100, 100, 99.7, 99.7 * 1.1])
    assert events.empty
    taxed = run("SPX", [(DAY, "A", "dividend", 2)], withholding=0.15).levels
    assert taxed.net_return.iloc[-1] == near(100.85)


def test_an_action_dated_on_a_closed_day_holds_from_the_next_session():
    rows = [("2025-01-09", "A", "split", 2), ("2025-01-09", "B", "dividend", 10)]
    levels, events = run("SPX", rows, [(AFTER, "A", 50)])
    assert events.date.tolist() == [DAY]
    assert levels.total_return.tolist() == near([100, 100, 100, 103])


def test_the_event_log_gives_cause_turnover_and_divisors():
    (event,) = run("SPX", [(DAY, "C", "delete", None)]).events.to_dict("records")
    assert event == {
        "date": EVE,
        "event": "delete",
        "ticker": "C",
        "cause": "leaves the index",
        "reference_date": "",
        "turnover": 0.2,
        "old_divisor": 1e9,
        "new_divisor": 8e8,
    }


def test_a_missing_price_carries_forward_through_a_split():
    moves = [(EVE, "A", 110), (DAY, "A", np.nan), (AFTER, "A", 55)]
    levels, _ = run("SPX", [(DAY, "A", "split", 2)], moves)
    assert levels.level.tolist() == near([100, 105, 105, 105])
    assert f"carry forward: A (1 session from {DAY}; at stake" in warned(levels)


def test_a_move_like_a_split_draws_a_warning():
    levels, _ = run("SPX", moves=[(DAY, "A", 25.3)])
    assert "A moves -75% on 2025-01-08, which looks like a 4-for-1 split" in warned(levels)


@pytest.mark.parametrize("kind", ["split", "dividend"])
def test_an_action_for_a_ticker_in_no_input_is_an_error(kind):
    with pytest.raises(capctl.InputError, match=r"(?s)no other input has.*ZZ"):
        run("SPX", [(DAY, "ZZ", kind, 2)])
    assert run("SPX", [(DAY, "ZZ", kind, 2)], extra=["ZZ"]).events.empty


def test_the_period_must_lie_within_the_prices():
    with pytest.raises(capctl.InputError, match="ends on 2025-01-10"):
        capctl.history(
            "SPX", START, "2025-02-03", snapshot([1]), prices=closes(["A"], START, AFTER)
        )


def test_awfs_are_fixed_at_reference_prices_and_drift_until_they_take_effect():
    moves = [("2025-03-17", "A", 120), ("2025-03-24", "A", 132)]
    levels, events = run("RSP", moves=moves, end="2025-03-24")
    # 110 at the old weights; then A is 1.2 / 3.2 of the index when it rises 10%.
    assert levels.level.tolist()[-2:] == near([110, 110 * (1 + 0.1 * 1.2 / 3.2)])
    assert events[["date", "event", "reference_date"]].to_numpy().tolist() == [
        ["2025-03-21", "rebalance", "2025-03-12"]
    ]
    assert events.turnover[0] == near(60 / 110 - 1.2 / 3.2)


def test_without_awfs_the_index_opens_weighted_by_its_rules():
    levels, _ = run("RSP", moves=[(EVE, "C", 130)], awf=np.nan)
    assert levels.level[1] == near(110)


def test_rules_and_sectors_switch_on_their_dates(cli):
    sectors = ["Information Technology"] * 30 + ["Telecommunication Services"]
    write("s.csv", snapshot([30, *[2] * 30], sector=sectors))
    write("p.csv", closes(tickers(31), "2017-12-01", "2018-09-28").reset_index())
    cli("history --index XLK --snapshot s.csv --prices p.csv --proformas all.csv --out levels.csv")
    table = read("all.csv")
    assert table.groupby("effective_date").method.first().to_dict() == {
        "2017-12-28": "select-sector-1998",
        "2018-03-16": "select-sector-2018",
        "2018-06-15": "select-sector-2018",
        "2018-09-21": "select-sector-2018",
    }
    assert table[table.rule == "deleted"][["ticker", "effective_date"]].to_numpy().tolist() == [
        ["T030", "2018-09-21"]
    ]


def test_a_quarters_snapshot_refreshes_members_shares_and_iwfs(cli):
    write("data/snapshots/2024-12.csv", snapshot([50, 30, 20]))
    write("data/snapshots/2025-03.csv", snapshot([60, 30, 1, 25], iwf=[1, 0.5, 1, 1]).drop(2))
    write(
        "data/prices.csv",
        closes(list("ABCD"), "2024-12-11", "2025-03-25", [("2025-03-25", "D", 120)]).reset_index(),
    )
    cli(
        "history --index SPX --data data --start 2025-01-06 --base-level 100 "
        "--out levels.csv --proformas made/"
    )
    assert percents(read("made/SPX_2025-03_proforma.csv")) == near([60, 15, 0, 25])
    assert read("levels.csv").level.tolist()[-3:] == near([100, 100, 105])
    assert read("levels_events.csv").turnover.tolist() == near([0.35])


@st.composite
def quiet_markets(draw):
    """Random actions, and the prices at which none of them changes what a holder has."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    names = tickers(36)
    prices = closes([*names, *(f"N{at}" for at in range(12))], "2025-03-03", "2025-04-04")
    members, rows = list(names), []
    for at, day in enumerate(sorted(random.choice(prices.index[1:], 12, replace=False))):
        kind = draw(
            st.sampled_from(
                ["split", "shares", "iwf", "add", "delete", "special_dividend", "rights", "spinoff"]
            )
        )
        ticker, new = members[random.integers(len(members))], f"N{at}"
        price = prices.loc[day, ticker]
        row, after = {
            "split": ((ticker, kind, 3), price / 3),
            "shares": ((ticker, kind, 2e7), price),
            "iwf": ((ticker, kind, 0.6), price),
            "add": ((new, kind, 3e7, {"adv": 1e9}), price),
            "delete": ((ticker, kind, None), price),
            "special_dividend": ((ticker, kind, price / 5), price * 0.8),
            "rights": ((ticker, kind, 0.25, {"price": price / 2}), price * 0.9),
            "spinoff": ((ticker, kind, price / 400, {"child": new, "adv": 1e9}), price * 0.75),
        }[kind]
        rows.append((day, *row))
        prices.loc[day:, ticker] = after
        if kind == "delete":
            members.remove(ticker)
    return snapshot(np.exp(random.normal(1, 1.3, 36)), adv=1e9), prices, actions(*rows)


@pytest.mark.parametrize("index", ["SPX", "XLK", "SPSDTUP", "RSP", "XBI"])
@given(market=quiet_markets())
def test_no_action_or_rebalance_moves_the_level(index, market):
    lines, prices, changes = market
    levels, events = capctl.history(
        index, snapshot=lines, prices=prices, actions=changes, tpv="1bn"
    )
    assert "rebalance" in set(events.event)
    assert levels.level.tolist() == near([1000] * len(prices), 1e-8)
