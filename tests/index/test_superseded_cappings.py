"""Daily cappings that must not take effect."""

from support import actions, closes, near, percents, snapshot, tickers, warned

import capctl

INDEX = "SPSDTUP"


def test_a_breach_on_the_eve_gives_the_recapping_and_no_daily_capping():
    # B goes to 21.25 / 104.25 = 20.4% under the old AWFs and the new, which are all 1.
    lines = snapshot([22, 17, *[2.44] * 25], awf=1, date="2025-09-02")
    prices = closes(tickers(27), "2025-09-02", "2025-09-30", [("2025-09-18", "B", 125)])

    events = capctl.history(INDEX, snapshot=lines, prices=prices).events
    assert events[["event", "date"]].to_numpy().tolist() == [["eve-recapping", "2025-09-19"]]

    table = capctl.check(INDEX, "2025-09-18", lines, prices=prices)
    assert set(table.event) == {"eve-recapping"}
    assert percents(table)[:2] == near([22 / 1.0425, 19])


def test_a_capping_that_an_unlisted_split_caused_is_dropped_once_the_split_is_given():
    lines = snapshot([30, 19, 17, 17, 17], awf=1, date="2025-04-01")
    prices = closes(tickers(5), "2025-04-01", "2025-04-10", [("2025-04-08", "C", 50)])
    # Without its split C seems to halve, which puts B at 19 / 91.5 = 20.8%.
    false_capping = capctl.check(INDEX, "2025-04-08", lines, prices=prices)
    assert set(false_capping.event) == {"daily-capping"}

    split = actions(("2025-04-08", "C", "split", 2))
    table = capctl.check(
        INDEX, "2025-04-10", lines, prices=prices, actions=split, current=false_capping
    )
    tested = [limit["value"] for limit in table.attrs["results"][-1]["limits"]]
    assert tested == near([0.30, 0.19])
    assert "[stale-proforma]" in warned(table)
