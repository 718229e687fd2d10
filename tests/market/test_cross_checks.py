"""Inputs that contradict each other are refused, and doubtful ones draw a warning."""

import pytest
from support import actions, closes, near, percents, snapshot, warned, write

import capctl

SPLIT = ("2025-03-05", "A", "split", 4)


def files(rows, moves, dated="2025-03-03", start="2025-03-03"):
    return {
        "snapshot": write("lines.csv", snapshot([50, 30, 20], date=dated, awf=1)),
        "prices": write(
            "closes.csv", closes(list("ABC"), start, "2025-03-14", moves).reset_index()
        ),
        "actions": [write(f"actions{at}.csv", actions(row)) for at, row in enumerate(rows)],
    }


COMMANDS = {
    "rebalance": lambda given: capctl.rebalance("SPX", "2025-03", **given),
    "history": lambda given: capctl.history("SPX", **given).levels,
    "check": lambda given: capctl.check("SPSDTUP", "2025-03-14", method="daily-35-20", **given),
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("rows", "moves", "message"),
    [
        (
            [SPLIT, ("2025-03-06", *SPLIT[1:])],
            [("2025-03-05", "A", 25)],
            "listed twice.*actions0.*actions1",
        ),
        ([SPLIT, (*SPLIT[:3], 5)], [("2025-03-05", "A", 25)], "differ.*actions0.*actions1"),
        ([(*SPLIT[:3], 0.25)], [("2025-03-05", "A", 25)], r"actions0.*closes\.csv.*upside down"),
        ([SPLIT], [], r"actions0.*closes\.csv.*shows no split"),
        ([SPLIT], [("2025-03-05", "A", 10)], "a ratio near 10"),
        ([SPLIT], [("2025-03-03", "A", 25)], r"lines\.csv but 25 in closes\.csv.*already adjusted"),
        ([(*SPLIT[:3], 1.05)], [("2025-03-03", "A", 100 / 1.05)], "already adjusted"),
        ([("2026-01-05", *SPLIT[1:])], [("2025-03-03", "A", 25)], "already adjusted"),
    ],
)
def test_a_contradicted_split_names_the_stock_and_both_files(command, rows, moves, message):
    with pytest.raises(capctl.InputError, match=message) as refusal:
        COMMANDS[command](files(rows, moves))
    assert "A" in str(refusal.value).replace(":", " ").split()


def test_adjusted_closes_are_found_out_without_the_snapshots_own_day():
    given = files([("2025-03-20", *SPLIT[1:])], [("2025-03-10", "A", 26)], start="2025-03-10")
    with pytest.raises(capctl.InputError, match="already adjusted"):
        COMMANDS["rebalance"](given)


def test_the_same_action_in_two_files_counts_once():
    table = COMMANDS["rebalance"](files([SPLIT, SPLIT], [("2025-03-05", "A", 25)]))
    assert percents(table) == near([50, 30, 20])
    assert "actions1.csv repeats 1 action" in " ".join(table.attrs["notes"])
    paid = ("2025-03-05", "A", "dividend", 2)
    assert COMMANDS["history"](files([paid, paid], [])).total_return.iloc[-1] == near(1010)


def test_a_split_on_a_rough_day_is_not_refused():
    levels = COMMANDS["history"](files([SPLIT], [("2025-03-05", "A", 20)]))
    assert (levels.level.iloc[-1], warned(levels)) == (near(900), "")


@pytest.mark.parametrize("command", ["rebalance", "history"])
@pytest.mark.parametrize(("price", "said"), [(237, "A moves 137% on 2025-03-12. "), (125, None)])
def test_a_move_far_outside_the_usual_draws_a_warning(command, price, said):
    warnings = warned(COMMANDS[command](files([], [("2025-03-12", "A", price)])))
    assert (said in warnings) if said else ("moves" not in warnings)


def test_a_crash_is_not_called_a_split_when_the_count_stood_still():
    write("data/snapshots/2025-04-01.csv", snapshot([50, 30, 20]))
    write(
        "data/prices.csv",
        closes(list("ABC"), "2025-04-01", "2025-04-10", [("2025-04-03", "A", 50)]).reset_index(),
    )
    assert "looks like a 2-for-1" in warned(capctl.history("SPX", data="data").levels)
    write("data/snapshots/2025-04-08.csv", snapshot([50, 30, 20], price=[50, 100, 100]))
    warnings = warned(capctl.history("SPX", data="data").levels)
    assert "A moves -50%" in warnings
    assert "split" not in warnings


def test_a_funds_counts_are_held_against_what_the_rule_would_hold():
    # Equal weights hold B at twice its float's share, which is no split. A split 10 for 1.
    new = snapshot([100, 5, 10, 10, 10], price=[10, 100, 100, 100, 100])
    fund = snapshot([1] * 5, weight=20)
    warnings = warned(capctl.rebalance("RSP", "2025-03", new, current=fund))
    assert "A's share count moved by a factor of 10" in warnings
    assert "B's" not in warnings
