"""Who a stock is through renames, moves and spin-offs. A, B and C start at 50, 30 and 20."""

import numpy as np
import pandas as pd
import pytest
from support import actions, closes, near, percents, read, snapshot, warned, write

import capctl

START, EVE, DAY, AFTER, LAST = "2025-01-06", "2025-01-07", "2025-01-08", "2025-01-10", "2025-01-13"
IT, BANKS = "Information Technology", "Financials"
GONE = np.nan


def run(index, rows, moves=(), *, extra=(), columns=None, **options):
    lines = snapshot([50, 30, 20], **{"awf": 1, "date": START} | (columns or {}))
    prices = closes([*"ABC", *extra], START, LAST, moves)
    rows = actions(*rows) if rows else None
    return capctl.history(
        index, snapshot=lines, prices=prices, actions=rows, base_level=100, **options
    )


def last(*args, **options):
    return run(*args, **options).levels.level.iloc[-1]


def march(index, rows, moves=(), *, extra=(), columns=None, sizes=(50, 30, 20), **options):
    lines = snapshot(sizes, date="2025-03-12", **columns or {})
    prices = closes([*lines.ticker, *extra], "2025-03-10", "2025-03-28", moves)
    rows = actions(*rows) if rows else None
    return capctl.rebalance(index, "2025-03", lines, prices=prices, actions=rows, **options)


def weights(table):
    return dict(zip(table.ticker, table.weight * 100, strict=True))


def noted(table):
    return " ".join(table.attrs["notes"])


RENAME = (DAY, "A", "rename", None, {"new_ticker": "Z"})


@pytest.mark.parametrize(
    "moves",
    [
        [(START, "Z", GONE), (DAY, "A", GONE), (DAY, "Z", 100), (AFTER, "Z", 110)],
        [(START, "A", GONE), (AFTER, "Z", 110)],
        [(START, "Z", GONE), (AFTER, "A", 110)],
        [(START, "Z", 7), (DAY, "A", 3), (DAY, "Z", 100), (AFTER, "Z", 110)],
    ],
    ids=["each in its time", "all under the new", "all under the old", "others have them too"],
)
def test_a_renamed_stock_keeps_its_awf_under_whichever_ticker_its_closes_are(moves):
    levels, events = run("XLK-20", [RENAME], moves, extra="Z", columns={"awf": [0.4, 1, 2.5]})
    assert levels.level.iloc[-1] == near(102)
    assert events[["event", "turnover"]].to_numpy().tolist() == [["rename", 0]]
    assert not warned(levels)


def test_a_rename_is_no_sale_and_no_purchase():
    before = capctl.rebalance("SPX", "2024-12", snapshot([50, 30, 20]))
    table = march("SPX", [("2025-03-17", *RENAME[1:])], current=before, members=list("ABC"))
    assert weights(table) == near({"Z": 50, "B": 30, "C": 20})
    assert (table.company[0], table.attrs["results"][0]["turnover"]) == ("A", 0)


def test_two_stocks_may_swap_tickers():
    rows = [(DAY, one, "rename", None, {"new_ticker": other}) for one, other in ("AB", "BA")]
    assert last("SPX", rows, [(AFTER, "B", 110)]) == near(105)
    with pytest.raises(capctl.InputError, match="B is another stock's ticker"):
        run("SPX", rows[:1])


@pytest.mark.parametrize(
    ("columns", "count", "evidence"),
    [
        ({"cusip": ["11122A101", "33344B102", "55566C103"]}, 70, "its CUSIP or ISIN"),
        ({"isin": ["IE00B4BNMY34", "GB00B5BT0K07", "CH0044328745"]}, 70, "its CUSIP or ISIN"),
        ({"name": ["Alpha", "Beta", "Gamma"]}, 100, "its name and share count"),
        ({"name": ["Alpha", "Beta", "Gamma"]}, 70, None),
        ({}, 100, None),
    ],
)
def test_a_rename_is_recognised_between_two_files(columns, count, evidence):
    old = pd.DataFrame({"ticker": list("ABC"), "price": 100, "shares": [50, 30, 20]} | columns)
    new = old.assign(ticker=list("ZBC"), shares=[count, 60, 40])
    table = capctl.rebalance("SPX", "2025-03", new, current=old)
    assert len(table) == (3 if evidence else 4)
    assert (f"a change of ticker, by {evidence}" in noted(table)) == bool(evidence)
    compared = capctl.verify(table, old)
    assert (compared.only_in == "").all() == (evidence == "its name and share count")


def test_a_rename_between_two_snapshots_keeps_the_cap(cli):
    lines = snapshot([50, 30, 20], awf=[0.4, 1, 2.5], name=["Alpha", "Beta", "Gamma"])
    write(f"data/snapshots/{START}.csv", lines)
    write(f"data/snapshots/{AFTER}.csv", lines.drop(columns="awf").replace("A", "Z"))
    moves = [(START, "Z", GONE), (DAY, "A", GONE), (DAY, "Z", 100), (LAST, "Z", 110)]
    write("data/prices.csv", closes(list("ABCZ"), START, LAST, moves).reset_index())
    shown = cli("history --index XLK-20 --data data --strict --out l.csv")
    assert read("l.csv").level.iloc[-1] == near(1020)
    assert "is Z in" in shown.stderr


def test_a_move_leaves_one_index_and_joins_another():
    rows, moves = [(DAY, "A", "move", None, {"sector": BANKS})], [(AFTER, "A", 110)]
    columns = {"sector": [IT, IT, BANKS], "awf": [0.5, 1, 1]}
    assert last("XLK-20", rows, moves, columns=columns) == near(100)
    assert last("XLF-20", rows, moves, columns=columns) == near(100 + 10 * 50 / 70)
    assert run("SPX", rows, moves, columns=columns).events.turnover.tolist() == [0]
    with pytest.raises(capctl.InputError, match="a move needs a sector"):
        run("SPX", [(DAY, "A", "move", None)])


@pytest.mark.parametrize(
    ("index", "level"), [("SPX", 100), ("SPTMI", 105), ("SPCMI", 100 + 50 / 7)]
)
def test_a_stock_dropped_from_the_500_stays_in_the_total_market(index, level):
    rows, columns = [(DAY, "A", "move", None, {"parent": "TMI"})], {"parent": ["SPX", "SPX", "MID"]}
    assert last(index, rows, [(AFTER, "A", 110)], columns=columns) == near(level)


@pytest.mark.parametrize("value", [0.25, "25%", 1.25])
def test_a_stock_dividend_offsets_price_and_shares(value):
    levels, events = run("SPX", [(DAY, "A", "stock_dividend", value)], [(DAY, "A", 80)])
    assert levels.level.tolist() == near([100] * 5)
    assert events.cause.tolist() == ["1.25 new shares for each old"]


def test_actions_apply_to_a_stock_before_it_joins():
    rows = [("2025-03-17", "N", "split", 2), ("2025-03-24", "N", "add", 2e9)]
    table = march("SPX", rows, [("2025-03-17", "N", 50)], extra="N")
    assert weights(table)["N"] == near(50)
    rows = [(EVE, "C", "iwf", 1), (DAY, "C", "move", None, {"parent": "SPX"})]
    columns = {"parent": ["SPX", "SPX", "MID"], "iwf": [1, 1, 0.5]}
    assert last("SPX", rows, [(AFTER, "C", 110)], columns=columns) == near(102)


def test_a_reused_ticker_inherits_nothing():
    rows = [(EVE, "C", "delete", None), (AFTER, "C", "add", 2e9)]
    moves = [(EVE, "C", GONE), (DAY, "C", 10), (LAST, "C", 11)]
    columns = {"iwf": [1, 1, 0.5], "company": list("ABA"), "awf": [0.6, 1, 0.6]}
    assert last("XLK-20", rows, moves, columns=columns) == near(100 + 10 * 20 / 80)


def test_a_ticker_that_a_rename_gave_up_makes_a_company_of_its_own():
    rows = [("2025-03-13", *RENAME[1:]), ("2025-03-24", "A", "add", 1e8, {"price": 100})]
    table = march("RSP", rows)
    assert weights(table) == near(dict.fromkeys("ZABC", 25))


def test_a_deletion_and_an_addition_on_one_date_may_be_one_stock():
    rows = [(DAY, "C", "delete", None), (DAY, "C", "add", 2e8, {"parent": "SPX"})]
    columns = {"parent": ["SPX", "SPX", "MID"], "iwf": [1, 1, 0.5]}
    levels, _ = run("SPX", rows, [(AFTER, "C", 109)], columns=columns)
    assert levels.level.iloc[-1] == near(101)
    assert "is taken for one stock" in noted(levels)


def test_a_spin_off_may_be_a_new_share_class():
    row = ("2025-03-11", "A", "spinoff", 1, {"child": "AC", "company": "A"})
    lines = snapshot([50, *[5] * 10], date="2025-03-10", company=["Alpha", *"BCDEFGHIJK"])
    prices = closes(
        [*lines.ticker, "AC"],
        "2025-03-10",
        "2025-03-12",
        [("2025-03-11", t, 50) for t in ("A", "AC")],
    )
    table = capctl.rebalance("XLK-20", "2025-03", lines, prices=prices, actions=actions(row))
    assert [weights(table)[ticker] for ticker in ("A", "AC")] == near([9.5, 9.5])


SPIN = (DAY, "A", "spinoff", 1, {"child": "K", "sector": BANKS})


@pytest.mark.parametrize(("index", "level"), [("XLK-20", 100), ("XLF-20", 100 + 10 * 10 / 30)])
def test_a_spin_off_moves_to_its_own_sector_after_its_first_close(index, level):
    moves = [(START, "K", GONE), (DAY, "A", 80), (DAY, "K", 20), (AFTER, "K", 22)]
    levels, _ = run(index, [SPIN], moves, extra="K", columns={"sector": [IT, IT, BANKS]})
    assert levels.level.tolist() == near([100, 100, 100, level, level])


def test_a_spin_off_that_parts_before_the_first_open_is_priced_out_of_its_parent():
    rows, moves = [("2025-03-17", *SPIN[1:])], [("2025-03-17", "A", 80), ("2025-03-17", "K", 20)]
    given = {"extra": "K", "columns": {"sector": [IT, IT, BANKS]}, "method": "float-cap"}
    assert percents(march("XLK", rows, moves, **given)) == near([400 / 7, 300 / 7])
    assert weights(march("XLF", rows, moves, **given)) == near({"C": 200 / 3, "K": 100 / 3})


@pytest.mark.parametrize(("rows", "held"), [([], 40), ([(DAY, "B", "shares", 3e8)], 30)])
def test_a_spin_off_may_be_shares_of_a_member(rows, held):
    rows = [(DAY, "A", "spinoff", 0.2, {"child": "B"}), *rows]
    levels, _ = run("SPX", rows, [(DAY, "A", 80), (AFTER, "B", 110)])
    assert levels.level.tolist()[2:4] == near([100, 100 + 10 * held / (60 + held)])


@pytest.mark.parametrize("parent", ["A", "Z"])
def test_a_spin_off_may_take_the_ticker_that_its_parent_gives_up(parent):
    rows = [RENAME, (DAY, parent, "spinoff", 1, {"child": "A"})]
    moves = [(START, "Z", GONE), (DAY, "Z", 70), (DAY, "A", 30), (AFTER, "A", 36)]
    assert run("SPX", rows, moves, extra="Z").levels.level.tolist()[2:4] == near([100, 103])


@pytest.mark.parametrize(
    ("parent", "level"), [("A", 100 + 100 * 3 / 80), ("C", 100 + 100 * 1.2 / 86)]
)
def test_a_spin_off_may_take_the_ticker_of_a_stock_that_left_that_day(parent, level):
    rows = [(DAY, "C", "delete", None), (DAY, parent, "spinoff", 1, {"child": "C"})]
    moves = [(DAY, "A", 70 if parent == "A" else 100), (DAY, "C", 30), (AFTER, "C", 36)]
    assert run("SPX", rows, moves).levels.level.tolist()[2:4] == near([100, level])


def test_a_spin_off_that_only_the_list_has_joins_once_it_has_a_price():
    moves = [(DAY, "A", 80), (DAY, "K", 20), (AFTER, "K", 22)]
    levels, _ = run("SPX", [SPIN], moves, extra="K", members=["B", "K"])
    assert levels.level.tolist()[2:4] == near([100, 102.5])


def test_two_deletions_in_a_night_lose_the_same_in_either_order():
    for worthless, other in ("BC", "CB"):
        rows = [(DAY, worthless, "delete", 0), (DAY, other, "delete", None)]
        assert last("SPX", rows) == near({"B": 70, "C": 80}[worthless])


def test_rights_on_the_day_of_a_split_are_of_the_new_shares():
    rows = [(DAY, "A", "split", 2), (DAY, "A", "rights", 1, {"price": 30})]
    assert last("SPX", rows, [(DAY, "A", 40)]) == near(100)


def test_unnamed_replacements_share_what_is_vacated():
    rows = [(DAY, t, "delete", None) for t in "BC"] + [(DAY, t, "add", 9) for t in "MN"]
    for riser in "MN":
        assert last("RSP", rows, [(AFTER, riser, 110)], extra="MN") == near(102.5)


def test_a_snapshot_in_mid_quarter_is_used(cli):
    lines = snapshot([50, 30, 20], sector=IT, awf=1)
    write(f"data/snapshots/{START}.csv", lines)
    write(f"data/snapshots/{DAY}.csv", lines.assign(sector=[BANKS, IT, IT], shares=[5e8, 2e8, 2e8]))
    moves = [(AFTER, "A", 120), (AFTER, "B", 110)]
    write("data/prices.csv", closes(list("ABC"), START, LAST, moves).reset_index())
    cli("history --index XLK --data data --out l.csv")
    assert read("l.csv").level.iloc[-1] == near(1050)
    assert read("l_events.csv")[["date", "event"]].to_numpy().tolist() == [[EVE, "snapshot"]]


def test_a_list_of_members_may_change_by_date():
    members = pd.DataFrame({"date": [START, START, DAY, DAY], "ticker": list("ABBC")})
    moves = [(EVE, "A", 116), (AFTER, "A", 90), (AFTER, "C", 125)]
    assert last("SPX", [], moves, members=members) == near(110 * 1.1)
    later = members.replace({DAY: "2025-03-25"})
    assert sorted(march("SPX", [], members=members).ticker) == ["B", "C"]
    assert sorted(march("SPX", [], members=later).ticker) == ["A", "B"]


ADD = [("2025-03-24", "N", "add", 1e8)]


def test_a_joiner_with_no_reference_close_takes_its_first():
    moves = [("2025-03-10", "N", GONE), ("2025-03-18", "N", 40), ("2025-03-19", "N", 45)]
    table = march("SPX", ADD, moves, extra="N")
    assert table.set_index("ticker").price["N"] == 40
    assert "N (at 40.00 on 2025-03-18" in warned(table)


def test_a_joiner_never_takes_a_close_after_the_effective_date():
    with pytest.raises(capctl.InputError, match="a close by 2025-03-21"):
        march("SPX", ADD, [("2025-03-10", "N", GONE), ("2025-03-24", "N", 40)], extra="N")


def test_an_action_just_too_late_gets_a_note():
    assert "just too late for it: C (delete, 2025-03-25)" in noted(
        march("SPX", [("2025-03-25", "C", "delete", None)])
    )
    assert "too late" not in noted(march("SPX", [("2025-04-25", "C", "delete", None)]))


def test_an_iwf_for_a_class_that_is_not_listed_does_not_stop_the_run():
    table = march("SPX", [("2025-03-24", "A", "iwf", 0.4), ("2025-03-24", "AB", "iwf", 0)])
    assert weights(table)["A"] == near(200 / 7)
    assert "gives an IWF for AB" in warned(table)


def test_members_by_rank_keep_their_place_within_the_buffer():
    rules = write(
        "top.toml",
        """
        schedule = [{ reference = "second friday", effective = "third friday" }]
        weighting = [{ name = "plain", steps = [] }]
        index = [{ id = "TOP", select = { count = 2, stay = 3 } }]
        """,
    )
    lines = snapshot([50, 30, 25, 20], date="2025-03-03")
    for moves, members in (([("C", 130)], "AB"), ([("C", 130), ("D", 130), ("B", 80)], "AC")):
        moves = [("2025-03-10", *move) for move in moves] + [("2025-03-25", "A", 110)]
        prices = closes(list("ABCD"), "2025-03-03", "2025-03-25", moves)
        levels, _ = capctl.history("TOP", snapshot=lines, prices=prices, rules=rules)
        other = {"AB": 30, "AC": 32.5}[members]
        assert levels.level.iloc[-1] / levels.level.iloc[-2] == near(1 + 5 / (50 + other))


def test_a_sector_leaves_on_its_day():
    lines = snapshot([50, 50], sector=[BANKS, "Real Estate"], awf=1)
    moves = [("2016-09-16", "B", 110), ("2016-09-19", "B", 120)]
    prices = closes(list("AB"), "2016-09-14", "2016-09-20", moves)
    levels, events = capctl.history("XLF", snapshot=lines, prices=prices)
    assert (levels.level.iloc[-1], events.date.tolist()) == (near(1050), ["2016-09-16"])
