"""Starting from stored pro-formas and snapshots that are of other days than the run."""

import pandas as pd
import pytest
from support import actions, closes, near, percents, read, snapshot, warned, write

import capctl

INDEX, SIZES = "SPSDTUP", [30, 18, 13, 13, 13, 13]


def june(moves=(), names="ABCDEFG"):
    return closes(list(names), "2025-06-02", "2025-06-30", moves)


def reached(table):
    """The largest and second largest weights at the close that was tested."""
    return [limit["value"] * 100 for limit in table.attrs["results"][-1]["limits"]]


@pytest.mark.parametrize("known_at_first", [False, True])
@pytest.mark.parametrize("only_that_night", [False, True])
def test_a_split_is_applied_once_whenever_it_was_announced(known_at_first, only_that_night):
    split, prices = actions(("2025-06-17", "A", "split", 2)), june([("2025-06-17", "A", 50)])
    made = capctl.rebalance(
        INDEX, "2025-06", snapshot(SIZES), actions=split if known_at_first else None
    )
    prices = prices.loc[["2025-06-24"]] if only_that_night else prices
    table = capctl.check(
        INDEX, "2025-06-24", current=made, prices=prices, actions=split, strict=True
    )
    assert reached(table) == near([30, 18])
    assert ("lacks actions for A" in " ".join(table.attrs["notes"])) != known_at_first


def test_a_split_at_the_first_open_is_not_taken_for_a_price_move():
    split, prices = actions(("2025-06-23", "A", "split", 2)), june([("2025-06-23", "A", 50)])
    made = capctl.rebalance(INDEX, "2025-06", snapshot(SIZES), actions=split)
    for day in ("2025-06-20", "2025-06-23"):
        table = capctl.check(INDEX, day, current=made, prices=prices, actions=split, strict=True)
        assert reached(table) == near([30, 18])


def test_index_changes_announced_after_a_pro_forma_are_applied_to_it():
    made = capctl.rebalance(INDEX, "2025-06", snapshot(SIZES))
    late = actions(
        ("2025-06-17", "F", "delete", None),
        ("2025-06-23", "G", "add", 2e8),
        ("2025-06-23", "A", "shares", 3.3e8),
    )
    table = capctl.check(INDEX, "2025-06-24", current=made, prices=june(), actions=late)
    assert reached(table) == near([33 / 1.1, 20 / 1.1])


def test_a_forecast_given_as_the_pro_forma_draws_a_warning():
    made = capctl.rebalance(INDEX, "2025-06", snapshot(SIZES, price=90))
    assert "may be a forecast" in warned(
        capctl.check(INDEX, "2025-06-24", current=made, prices=june())
    )


def test_a_capping_on_the_effective_date_keeps_the_quarters_changes(cli):
    write("data/snapshots/2025-06-02.csv", snapshot(SIZES, awf=1))
    write("data/snapshots/2025-06.csv", snapshot([30, 18, 15, 13, 13, 1, 11]).drop(5))
    write("data/prices.csv", june([("2025-06-20", "B", 120)]).reset_index())
    cli(f"history --index {INDEX} --data data --strict --proformas made.csv")
    capping = read("made.csv").query("event == 'daily-capping'").set_index("ticker")
    assert capping.shares.to_dict() == {
        "A": 30e7,
        "B": 18e7,
        "C": 15e7,
        "D": 13e7,
        "E": 13e7,
        "G": 11e7,
    }


def test_of_daily_snapshots_the_last_before_the_open_has_the_share_counts(cli):
    for day, first in (("02", 30), ("11", 30), ("23", 20), ("24", 10)):
        write(f"data/snapshots/2025-06-{day}.csv", snapshot([first, 80]))
    write("data/prices.csv", june().reset_index())
    cli("rebalance --index SPX --date 2025-06 --data data --strict --out p.csv")
    assert percents(read("p.csv")) == near([20, 80])


@pytest.mark.parametrize("with_pro_forma", [False, True])
def test_fmc_alone_moves_with_the_prices(with_pro_forma):
    lines = pd.DataFrame({"ticker": list("ABCDEF"), "fmc": SIZES})
    made = capctl.rebalance(INDEX, "2025-06", lines) if with_pro_forma else None
    prices = june([("2025-06-26", "B", 125)])
    table = capctl.check(
        INDEX, "2025-06-26", lines.assign(date="2025-06-24"), prices=prices, current=made
    )
    assert reached(table) == near([30 / 1.045, 22.5 / 1.045])


def test_a_fresh_snapshot_takes_its_awfs_through_a_rights_issue():
    made = capctl.rebalance("RSP", "2025-06", snapshot([50, 50]))
    rights = actions(("2025-06-24", "A", "rights", 1, {"price": 60}))
    prices = june([("2025-06-24", "A", 80), ("2025-06-26", "A", 88)])
    fresh = snapshot([100, 50], price=[80, 100], date="2025-06-25")
    levels, _ = capctl.history(
        "RSP", snapshot=fresh, prices=prices, actions=rights, current=made, strict=True
    )
    assert levels.level.iloc[-1] == near(1050)


def test_a_fresh_snapshot_gives_a_spin_off_its_parents_awf():
    made = capctl.rebalance(INDEX, "2025-06", snapshot([66, *[6.8] * 5]))
    spin_off = actions(("2025-06-24", "A", "spinoff", 0.25, {"child": "G"}))
    fresh = snapshot([66, *[6.8] * 5, 16.5], price=[75, *[100] * 6], date="2025-06-25")
    table = capctl.check(INDEX, "2025-06-25", fresh, current=made, actions=spin_off, strict=True)
    assert reached(table) == near([33 * 0.75, 13.4])


def test_a_spin_off_that_leaves_before_the_rebalance_comes_out_of_its_parents_price():
    rows = ("2025-06-13", "A", "spinoff", 0.4, {"child": "G"}), ("2025-06-16", "G", "delete", None)
    table = capctl.rebalance(
        "SPX", "2025-06", snapshot([50, 70]), prices=june(), actions=actions(*rows)
    )
    assert percents(table) == near([30, 70])
    with pytest.raises(capctl.InputError, match="a session later"):
        capctl.rebalance(
            "SPX",
            "2025-06",
            snapshot([1]),
            actions=actions(rows[0], ("2025-06-13", "G", "delete", None)),
        )


def test_with_no_awfs_check_opens_as_history_does():
    lines = snapshot([40, 12, 12, 12, 12, 12], date="2025-06-02")
    table = capctl.check(INDEX, "2025-06-03", lines, prices=june())
    assert reached(table) == near([33, 13.4])
    assert "opens weighted" in warned(table)


def test_awfs_of_the_effective_date_itself_draw_a_warning():
    levels, _ = capctl.history(
        "RSP", snapshot=snapshot(SIZES, awf=1, date="2025-06-20"), prices=june()
    )
    assert "taken as the new ones" in warned(levels)
