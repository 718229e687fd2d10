"""When changes of shares and of IWF are made, under the rules of each era."""

import json

import pytest
from support import flat, near, percents, read, snapshot, write

HEADER = "date,ticker,reason,old_shares,new_shares,old_iwf,new_iwf,parent,price,deal_size"


@pytest.fixture
def updates(cli):
    def run(*rows, flags="--strict"):
        write("c.csv", "\n".join([HEADER, *(row + "," * (9 - row.count(",")) for row in rows)]))
        return json.loads(cli(f"shares c.csv --json {flags}").stdout)

    return run


def timing(update):
    """Its kind, then: announced, made after the close of, and first session held."""
    days = (update[name][5:] for name in ("announced", "effective", "date"))
    return " ".join([update["timing"], *days])


@pytest.mark.parametrize(
    ("day", "reason", "new", "parent", "expected"),
    [
        ("02-04", "acquisition", 101, "SPX", "at once 02-04 02-04 02-05"),
        ("02-04", "public_offering", 104.99, "SPX", "quarterly 03-14 03-21 03-24"),
        ("02-04", "public_offering", 105, "SPX", "at once 02-04 02-04 02-05"),
        ("02-04", "tender_offer", 95, "SML", "at once 02-04 02-04 02-05"),
        ("02-04", "dutch_auction", 95, "TMI", "weekly 02-07 02-14 02-18"),
        ("02-04", "buyback", 95, "SPX", "weekly 02-07 02-14 02-18"),
        ("02-07", "private_acquisition", 110, "SPX", "weekly 02-07 02-14 02-18"),
        ("02-08", "tender_offer", 110, "SPX", "at once 02-10 02-10 02-11"),
        ("02-04", "tender_offer", 95, "TMI", "at once 02-04 02-04 02-05"),
        ("02-04", "public_offering", 105, "TMI", "weekly 02-07 02-14 02-18"),
        ("02-04", "exchange_offer", 97, "TMI", "ex-date 02-03 02-03 02-04"),
        ("03-18", "exchange_offer", 90, "SPX", "ex-date 03-17 03-17 03-18"),
        ("03-11", "buyback", 90, "SPX", "weekly 03-14 03-21 03-24"),
        # Good Friday was 04-18.
        ("04-15", "conversion", 110, "SPX", "weekly 04-17 04-25 04-28"),
        ("04-18", "conversion", 110, "SPX", "weekly 04-25 05-02 05-05"),
        ("04-08", "conversion", 110, "SPX", "weekly 04-11 04-17 04-21"),
        # The freeze week was 03-17 to 03-21.
        ("03-14", "public_offering", 110, "SPX", "at once 03-14 03-14 03-17"),
        ("03-17", "public_offering", 110, "SPX", "weekly 03-21 03-28 03-31"),
        ("03-21", "public_offering", 110, "SPX", "weekly 03-21 03-28 03-31"),
        ("03-24", "public_offering", 110, "SPX", "at once 03-24 03-24 03-25"),
        ("03-18", "acquisition", 110, "SPX", "at once 03-18 03-18 03-19"),
        ("03-18", "split", 200, "SPX", "ex-date 03-17 03-17 03-18"),
        ("03-18", "buyback", 99, "SPX", "quarterly 06-13 06-20 06-23"),
    ],
)
def test_the_timing_of_a_share_change_in_2014(updates, day, reason, new, parent, expected):
    (update,) = updates(f"2014-{day},A,{reason},100,{new},,,{parent}")
    assert timing(update) == expected


@pytest.mark.parametrize(
    ("day", "reason", "expected"),
    [
        # In June the freeze began with the rebalance's week. In September, after Tuesday the 6th.
        ("2016-06-08", "public_offering", "at once 06-08 06-08 06-09"),
        ("2016-09-06", "public_offering", "at once 09-06 09-06 09-07"),
        ("2016-09-07", "public_offering", "after freeze 09-16 09-23 09-26"),
        ("2016-06-01", "buyback", "weekly 06-03 06-10 06-13"),
        ("2016-08-31", "buyback", "after freeze 09-16 09-23 09-26"),
        ("2016-09-07", "acquisition", "at once 09-07 09-07 09-08"),
        ("2021-01-29", "buyback", "weekly 01-29 02-05 02-08"),
        ("2021-02-01", "buyback", "quarterly 03-12 03-19 03-22"),
        ("2021-01-29", "public_offering", "at once 01-29 01-29 02-01"),
        ("2021-02-01", "public_offering", "at once 02-01 02-02 02-03"),
        ("2021-02-01", "acquisition", "at once 02-01 02-01 02-02"),
        # A session's notice takes it into the freeze, and Juneteenth is not a session.
        ("2023-06-05", "public_offering", "at once 06-05 06-06 06-07"),
        ("2023-06-06", "public_offering", "after freeze 06-16 06-26 06-27"),
        ("2026-06-16", "public_offering", "after freeze 06-18 06-26 06-29"),
    ],
)
def test_both_sides_of_each_change_of_rule(updates, day, reason, expected):
    (update,) = updates(f"{day},A,{reason},100m,110m,,,SPX,50")
    assert timing(update) == expected


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("public_offering,100m,105m,,,SPX,30", "at once"),
        ("public_offering,100m,105m,,,SPX,29.99", "quarterly"),
        ("public_offering,100m,104m,,,SPX,250", "at once"),
        ("public_offering,100m,104m,,,SPX,249", "quarterly"),
        ("dutch_auction,100m,90m,,,TMI,,150m", "at once"),
        ("secondary_offering,100m,100m,0.80,0.85,SPX,30", "at once"),
        ("secondary_offering,100m,100m,0.80,0.85,SPX,29", "quarterly"),
        ("secondary_offering,,,0.80,0.82,SPX,,1bn", "at once"),
        ("secondary_offering,,,0.80,0.82,SPX,,900m", "annual review"),
    ],
)
def test_from_2021_an_offering_is_judged_in_dollars(updates, change, expected):
    (update,) = updates(f"2025-02-04,A,{change}")
    assert update["timing"] == expected


def test_an_offering_of_unknown_value_draws_a_warning(cli, updates):
    rows = ("2025-02-04,A,public_offering,100,110,,,SPX", "2025-02-04,B,tender,100,98,,,SPX")
    assert [each["timing"] for each in updates(*rows, flags="")] == ["at once", "quarterly"]
    assert "there is none for A and B" in flat(cli("shares c.csv --strict", code=2).stderr)


def test_a_deal_size_must_be_in_dollars(cli):
    write("c.csv", f"{HEADER}\n2025-02-04,A,public_offering,100,110,,,SPX,,750")
    assert "line 2, A: deal_size is under $100,000" in cli("shares c.csv", code=2).stderr


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("buyback,100,90,0.80,0.85", "2014-02-18"),
        ("buyback,100,90,0.80,0.84", "2014-09-22"),
        ("buyback,100,98,0.90,0.84", "2014-02-05"),
        ("other,,,0.80,0.86", "2014-02-05"),
        ("other,,,0.80,0.85", "2014-09-22"),
        ("secondary_offering,,,0.80,0.85", "2014-02-05"),
        ("review,,,0.80,0.50", "2014-09-22"),
        ("review,100,101,0.89,0.66", "2014-09-22"),
        ("public_offering,100,102,0.80,0.85", "2014-09-22"),
        ("acquisition,100,102,0.80,0.85", "2014-09-22"),
        ("exchange_offer,100,98,0.80,0.86", "2014-02-04"),
    ],
)
def test_the_timing_of_an_iwf_change(updates, change, expected):
    assert [u["date"] for u in updates(f"2014-02-04,A,{change},SPX") if u["action"] == "iwf"] == [
        expected
    ]


def test_a_waiting_count_is_overtaken_or_restated(updates):
    waiting = "2014-01-06,A,buyback,100,98,,,SPX"
    assert [u["value"] for u in updates(waiting, "2014-02-04,A,public_offering,98,110,,,SPX")] == [
        110
    ]
    assert [u["value"] for u in updates(waiting, "2014-02-04,A,split,98,196,,,SPX")] == [2, 196]


def test_a_later_change_from_the_same_count_leaves_the_waiting_one_to_be_made(updates):
    found = updates("2014-02-04,A,buyback,1000,900,,,SPX", "2014-02-06,A,merger,1000,1020,,,SPX")
    assert [(u["date"], u["value"]) for u in found] == [("2014-02-07", 1020), ("2014-02-18", 920)]


def test_from_holders_and_share_changes_to_a_pro_forma(cli):
    write("s.csv", snapshot([50, 30, 20], date="2025-09-10"))
    write("h.csv", "ticker,holder,kind,percent\nA,Founder,individual,20")
    write(
        "c.csv",
        "date,ticker,reason,old_shares,new_shares,price\n"
        "2025-08-01,C,buyback,2e8,1.96e8,\n2025-09-16,B,public_offering,3e8,4e8,100",
    )
    cli("iwf h.csv --date 2025-09 --out iwf.csv")
    cli("shares c.csv --out shares.xlsx")
    cli(
        "rebalance --index SPX --date 2025-09 --snapshot s.csv "
        "--actions iwf.csv --actions shares.xlsx --out p.csv --strict"
    )
    # B's offering falls in the freeze, and so after the rebalance.
    assert percents(read("p.csv")) == near([40 / 0.896, 30 / 0.896, 19.6 / 0.896])
