"""The daily and secondary triggers, in `history` and in the nightly `check`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    actions,
    closes,
    flat,
    near,
    percents,
    read,
    sessions,
    snapshot,
    tickers,
    warned,
    write,
)

import capctl

CALM = [22, 17, *[2.44] * 25]


def happenings(index, start, end, moves, sizes=CALM, **inputs):
    """Each reweighting, as (event, reference date, effective date)."""
    prices = closes(tickers(len(sizes)), start, end, moves)
    events = capctl.history(index, snapshot=snapshot(sizes, awf=1), prices=prices, **inputs).events
    events = events[events.reference_date != ""]
    return list(zip(events.event, events.reference_date, events.date, strict=True))


def check(index, on, sizes, **options):
    columns = options.pop("columns", {"awf": 1})
    return capctl.check(index, on, snapshot(sizes, **columns), **options)


def test_a_breach_is_weighted_from_fmc_at_that_close_and_takes_effect_after_the_next():
    assert happenings("SPSDTUP", "2025-04-01", "2025-04-30", [("2025-04-17", "B", 125)]) == [
        ("daily-capping", "2025-04-17", "2025-04-21")
    ]
    table = check("SPSDTUP", "2025-04-17", [40, 10, *[5] * 10], columns={"awf": [0.95, *[1] * 11]})
    assert percents(table) == near([33, 10 * 67 / 60, *[5 * 67 / 60] * 10])


def test_the_session_after_a_breach_is_not_tested():
    moves = [("2025-04-08", "B", 125), ("2025-04-09", "B", 150)]
    assert happenings("SPSDTUP", "2025-04-01", "2025-04-30", moves) == [
        ("daily-capping", "2025-04-08", "2025-04-09"),
        ("daily-capping", "2025-04-10", "2025-04-11"),
    ]


def test_a_capping_in_the_quarterly_window_goes_ahead_and_the_quarterly_awfs_still_follow():
    moves = [("2025-06-13", "B", 125), ("2025-06-17", "B", 100), ("2025-06-23", "B", 110)]
    assert happenings("SPSDTUP", "2025-06-02", "2025-06-24", moves) == [
        ("daily-capping", "2025-06-13", "2025-06-16"),
        ("rebalance", "2025-06-11", "2025-06-20"),
    ]
    prices = closes(tickers(27), "2025-06-02", "2025-06-24", moves)
    levels = capctl.history("SPSDTUP", snapshot=snapshot(CALM, awf=1), prices=prices).levels.level
    assert levels.iloc[-1] / levels.iloc[-3] == near(1.017)


def test_new_awfs_that_breach_on_the_eve_are_replaced():
    # The daily capping keeps the old AWFs within bounds, but the quarterly ones predate the rise.
    assert happenings("SPSDTUP", "2025-09-02", "2025-09-30", [("2025-09-12", "B", 125)]) == [
        ("daily-capping", "2025-09-12", "2025-09-15"),
        ("eve-recapping", "2025-09-18", "2025-09-19"),
    ]


def test_the_eve_test_uses_the_new_share_counts():
    quarterly = capctl.rebalance("SPSDTUP", "2025-09", snapshot([22, 19, *[2.36] * 25]))
    prices = closes(tickers(27), "2025-09-18", "2025-09-18", [("2025-09-18", "B", 110)])
    table = check("SPSDTUP", "2025-09-18", CALM, current=quarterly, prices=prices)
    assert (table.event[0], table.effective_date[0]) == ("eve-recapping", "2025-09-19")
    assert table.set_index("ticker").loc["B", ["shares", "weight"]].tolist() == near([19e7, 0.19])


def test_on_the_eve_unknown_new_awfs_are_reported():
    assert "are due to be tested, but are not known" in warned(check("SPSDTUP", "2025-09-18", CALM))


@pytest.mark.parametrize(
    ("on", "largest", "cap"),
    [
        ("2025-03-07", 25, None),
        ("2025-03-07", 30, 23),
        ("2025-03-21", 30, 30),
        ("2025-03-24", 35, None),
        ("2025-03-24", 36, 33),
    ],
)
def test_the_trigger_goes_from_25_to_35_on_2025_03_24(on, largest, cap):
    table = check("SPSDTUP", on, [largest, *[(100 - largest) / 25] * 25])
    assert table.attrs["breached"] == (cap is not None)
    assert percents(table)[:1] == near([cap] if cap else [])


def test_history_crosses_the_change_of_trigger_without_a_capping():
    sizes, prices = [30, *[2.8] * 25], closes(tickers(26), "2025-03-03", "2025-04-04")
    events = capctl.history("SPSDTUP", snapshot=snapshot(sizes), prices=prices).events
    assert events.event.tolist() == ["rebalance"]
    assert events.turnover[0] == near(0.07)


@pytest.mark.parametrize(
    ("month", "jump", "tested", "effective"),
    [
        ("2019-06", "2019-06-24", "2019-06-26", "2019-06-27"),
        ("2020-06", "2020-06-24", "2020-06-26", "2020-06-29"),
        ("2020-09", "2020-09-24", "2020-09-29", "2020-09-30"),
        ("2024-09", "2024-09-24", "2024-09-27", "2024-09-30"),
    ],
)
def test_the_select_sector_secondary_check(month, jump, tested, effective):
    found = happenings("XLK", f"{month}-01", effective, [(jump, "A", 120)])
    assert found[1:] == [("secondary-reweighting", tested, effective)]
    assert len(happenings("XLK", f"{month}-01", effective, [(effective, "A", 120)])) == 1


def test_the_secondary_check_starts_from_capped_weights_from_2024_09():
    # With these AWFs the weights are 25, 15 and 3 each, where FMC gives 50, 20 and 1.5.
    sizes, columns = [50, 20, *[1.5] * 20], {"awf": [0.5, 0.75, *[2] * 20]}
    assert percents(check("XLK", "2024-06-27", sizes, columns=columns)) == near(
        [23, 23, *[2.7] * 20]
    )
    assert percents(check("XLK", "2024-09-27", sizes, columns=columns)) == near(
        [23, 15, *[3.1] * 20]
    )


def test_before_2019_the_secondary_check_is_on_request(cli):
    assert len(happenings("XLK", "2018-12-03", "2018-12-31", [("2018-12-24", "A", 120)])) == 1
    write("s.csv", snapshot(CALM, awf=1))
    write(
        "p.csv",
        closes(tickers(27), "2018-12-03", "2018-12-31", [("2018-12-24", "A", 120)]).reset_index(),
    )
    cli("history --index XLK --snapshot s.csv --prices p.csv --request 2018-12-26 --out l.csv")
    assert read("l_events.csv").date.tolist() == ["2018-12-21", "2018-12-27"]
    assert check("XLK", "2018-12-26", [30, *[2.8] * 25]).effective_date[0] == "2018-12-27"
    assert check("XLK", "2018-12-31", [30, *[2.8] * 25]).empty


def industry_check(**inputs):
    lines = snapshot([100] * 26, adv=[5e6, *[1e12] * 25])
    quarter = capctl.rebalance("XBI", "2024-06", lines, tpv="1bn")
    moves = [("2024-06-25", ticker, 135) for ticker in tickers(14)[1:]]
    prices = closes(tickers(26), "2024-06-14", "2024-06-28", moves)
    moves = [("2024-06-25", ticker, 80) for ticker in tickers(26)[14:]]
    prices.update(closes(tickers(26)[14:], "2024-06-14", "2024-06-28", moves))
    events = capctl.history("XBI", snapshot=lines, prices=prices, tpv="1bn", **inputs).events
    assert events.iloc[-1][["event", "date"]].tolist() == ["secondary-reweighting", "2024-06-27"]
    return capctl.check(
        "XBI", "2024-06-26", lines, prices=prices, current=quarter, tpv="1bn", **inputs
    )


def test_the_select_industry_check_goes_back_to_the_quarters_weights():
    assert percents(industry_check()) == near([1.5, *[98.5 / 25] * 25])


def test_the_select_industry_check_weights_again_without_a_dropped_member():
    table = industry_check(actions=actions(("2024-06-25", "T025", "delete", None)))
    assert percents(table) == near([1.5, *[98.5 / 24] * 24])


def test_a_breach_writes_the_pro_forma_and_exits_1(cli):
    write("s.csv", snapshot([36, 18, *[2.3] * 20], awf=1))
    line = "check --index SPSDTUP --snapshot s.csv --out state/ --current state/ --on"
    Path("state").mkdir()
    for _ in range(2):
        shown = flat(cli(line, "2025-04-08", code=1).stdout)
        assert (
            "Largest company 36.00% 35.00% -1.00 BREACH Second largest 18.00% 20.00% +2.00 ok"
            in shown
        )
    (path,) = Path("state").glob("*.csv")
    assert read(path).effective_date[0] == "2025-04-09"
    assert "capping of 2025-04-08 takes effect at this close" in flat(
        cli(line, "2025-04-09").stdout
    )
    assert "no breach" in cli(line, "2025-04-10").stdout
    assert len(list(Path("state").glob("*.csv"))) == 1


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("SPSDTUP --on 2025-04-18", "is not a session"),
        ("XLK --on 2025-04-08", "next secondary check is on 2025-06-27"),
        ("XLK --on 2025-03-31", "next secondary check is on 2025-06-27"),
        ("RSP --on 2025-03-28", "has no trigger"),
    ],
)
def test_a_session_that_is_not_tested_says_why(cli, line, why):
    assert why in cli(f"check --index {line}").stdout


def test_a_check_of_one_close_says_that_earlier_breaches_are_not_seen(cli):
    write("s.csv", snapshot(CALM, awf=1, date="2025-04-01"))
    write("p.csv", closes(tickers(27), "2025-04-08", "2025-04-08").reset_index())
    done = cli("check --index SPSDTUP --on 2025-04-08 --snapshot s.csv --prices p.csv")
    assert "a breach since 2025-04-01 would not be seen" in flat(done.stderr)


def test_a_close_that_is_not_in_the_prices_is_never_passed():
    with pytest.raises(capctl.InputError, match=r"no closes of 2025-04-09.*ends on 2025-04-08"):
        check("SPSDTUP", "2025-04-09", CALM, prices=closes(tickers(27), "2025-04-01", "2025-04-08"))


def test_testing_uncapped_weights_draws_a_warning():
    assert "uncapped weights are tested" in warned(check("SPSDTUP", "2025-04-08", CALM, columns={}))


@pytest.mark.parametrize(
    ("law", "sizes", "code"),
    [
        ("ric", [25, 25, *[5] * 10], 0),
        ("ric", [25.1, 24.9, *[5] * 10], 1),
        ("ric", [25, 20, 5.5, *[4.95] * 10], 1),
        ("ucits", [*[10] * 4, *[5] * 12], 0),
        ("ucits", [11, *[4.45] * 20], 1),
        ("ucits", [*[9] * 5, *[5] * 11], 1),
        ("ucits-index", [35, 20, 20, 20, 5], 0),
        ("ucits-index", [36, 20, 20, 20, 4], 1),
        ("ucits-index", [30, 21, 20, 20, 9], 1),
    ],
)
def test_legal_limits(cli, law, sizes, code):
    write("h.csv", snapshot(sizes))
    assert (
        json.loads(cli(f"check --limits {law} --current h.csv --json", code=code).stdout)[
            "breached"
        ]
        == code
    )


def test_legal_limits_are_by_issuer_and_of_the_whole_fund(cli):
    rest = "".join(f"T{at},Other {at},3.5\n" for at in range(20))
    text = (
        "Ticker,Name,Weight\nGOOG,Alphabet Class C,12\nGOOGL,Alphabet Class "
        f"A,12.5\n{rest}USD,USD CASH,5.5\n"
    )
    assert "Largest company 24.50%" in flat(cli("check --limits ric", write("h.csv", text)).stdout)


@pytest.mark.parametrize(("ex_date", "in_pro_forma"), [("2025-03-24", True), ("2025-03-25", False)])
def test_legal_limits_at_later_prices_count_a_split_once(cli, ex_date, in_pro_forma):
    split = write("a.csv", actions((ex_date, "A", "split", 2)))
    made = capctl.rebalance("SPX", "2025-03", snapshot([20, *[4] * 20]), actions=split)
    assert (made.price[0] == 50) == in_pro_forma
    write("made.csv", made)
    write(
        "p.csv",
        closes(tickers(21), "2025-03-26", "2025-03-26", [("2025-03-26", "A", 50)]).reset_index(),
    )
    shown = cli("check made.csv --limits ric --prices p.csv --actions a.csv").stdout
    assert "Largest company 20.00%" in flat(shown)


def wild_market(seed):
    random = np.random.default_rng(seed)
    names = tickers(30)
    prices = closes([*names, "NEW"], "2025-03-03", "2025-04-04")
    moves = random.normal(0, 0.03, prices.shape)
    moves[0] = 0
    moves[:, :3] = moves[:, :3] * 1.5 + 0.012
    prices = (prices * np.exp(moves.cumsum(axis=0))).round(4)
    days = random.choice(prices.index[2:], 5, replace=False)
    prices.loc[days[0] :, "B"] /= 2
    rows = (
        ("B", "split", 2),
        ("C", "shares", 9e7),
        ("D", "iwf", 0.7),
        ("H", "delete", None),
        ("NEW", "add", 3e7),
    )
    changes = actions(*((day, *row) for day, row in zip(days, rows, strict=True)))
    return snapshot([23, 19, 7.8, *[1.86] * 27], awf=1, date="2025-03-03"), prices, changes


@pytest.mark.parametrize("keep", ["all", "last"])
@pytest.mark.parametrize(
    ("index", "seed"), [*(("SPSDTUP", seed) for seed in range(5)), ("XLK", 1), ("XLK", 3)]
)
def test_night_by_night_check_equals_history(cli, index, seed, keep):
    lines, prices, changes = wild_market(seed)
    files = {
        "snapshot": write("s.csv", lines),
        "prices": write("p.csv", prices.reset_index()),
        "actions": write("a.csv", changes),
    }
    cli(
        f"history --index {index} --snapshot s.csv --prices p.csv --actions a.csv --proformas h.csv"
    )
    expected = read("h.csv").query("event != 'rebalance'").reset_index(drop=True)
    made = []
    for day in sessions("2025-03-03", "2025-04-04"):
        table = capctl.check(index, day, current=made if keep == "all" else made[-1:], **files)
        made += [table] if len(table) else []
    assert made, "this market should breach"
    columns = [
        "event",
        "reference_date",
        "effective_date",
        "ticker",
        "weight",
        "awf",
        "index_shares",
    ]
    found = pd.concat(made, ignore_index=True)
    pd.testing.assert_frame_equal(found[columns], expected[columns], rtol=1e-9)
