"""Announced additions and deletions, and what the wider market tells of a joiner."""

import pandas as pd
import pytest
from support import SAMPLE, actions, near, read, snapshot, warned, write
from wider import CUT, EFFECTIVE, JOINS, OPEN, REFERENCE, TECH, Market, announcement, june_rebalance

import capctl
from capctl.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")
ENERGY = "Energy"


@pytest.fixture(scope="module")
def market():
    return Market()


def line(table, ticker="NEW"):
    return table.set_index("ticker").loc[ticker]


def test_a_total_market_fund_gives_a_joiners_float_sector_name_and_close(market):
    fund = market.total_market(REFERENCE, NEW=(50, 4e8, ENERGY))
    table = june_rebalance(market, ["XLK", "XLE"], market=fund, add="NEW")
    new, other = line(table), line(table, market.tickers[1])
    assert (new["index"], new["name"], new.price) == ("XLE", "NEW INC", 50)
    assert new.shares / other.shares == pytest.approx(4e8 / market.floats[other.name], rel=1e-4)
    assert not warned(table)


def test_a_screener_gives_an_upper_bound_and_never_a_sector_in_one_warning(market):
    files = market.screener(CUT, NEW=(50, 4e8))
    table = june_rebalance(market, market=files, add="NEW")
    assert (line(table).fmc, line(table)["name"]) == (2e10, "NEW Inc.")
    (said,) = table.attrs["warnings"]
    assert all(part in said for part in ("upper bound", f"index's, {TECH}", CUT, "[joiner-size]"))
    with pytest.raises(InputError, match="give its sector too"):
        june_rebalance(market, ["XLK", "XLF"], market=files, add="NEW")
    assert (
        line(june_rebalance(market, ["XLK", "XLF"], market=files, add="NEW=Financials"))["index"]
        == "XLF"
    )


@pytest.mark.parametrize(
    ("given", "first_open", "low", "high"),
    [
        ("screener", OPEN, -0.4, 0.005),
        ("fund", OPEN, -0.02, 0.02),
        # These have only the error of any count that is forecast from one quarter's file.
        ("amount", OPEN, -0.004, 0.002),
        ("screener", "June 16, 2025", -0.004, 0.002),
    ],
)
def test_a_joiners_range_is_as_wide_as_its_size_is_unsure(market, given, first_open, low, high):
    files = [market.screener(REFERENCE, NEW=(50, 4e7))]
    if given == "fund":
        files.append(market.total_market(REFERENCE, NEW=(50, 4e7, TECH)))
    options = {"add": {"NEW": "2bn"}} if given == "amount" else {}
    news = announcement((first_open, *JOINS[1:]))
    new = line(
        june_rebalance(market, "SPX", market=files, announcements=news, odds=True, **options)
    )
    # The draws are 500, so a percentile is good to about a sixth.
    assert new.weight_low / new.weight - 1 == pytest.approx(low, rel=0.17, abs=0.001)
    assert new.weight_high / new.weight - 1 == pytest.approx(high, rel=0.17, abs=0.001)


def test_a_fund_comes_before_a_screener_and_an_amount_before_both(market):
    files = [
        market.total_market(CUT, NEW=(25, 3e8, TECH)),
        market.screener(REFERENCE, NEW=(50, 4e8)),
    ]
    assert line(june_rebalance(market, market=files, add="NEW")).fmc == pytest.approx(
        1.5e10, rel=1e-4
    )
    table = june_rebalance(
        market, market=files, add={"NEW": "10bn"}, announcements=announcement(JOINS)
    )
    assert (line(table).fmc, line(table).shares, warned(table)) == (1e10, 2e8, "")


def test_a_funds_count_from_before_a_split_is_used_only_if_the_split_is_given(market):
    files = [
        market.total_market(CUT, NEW=(200, 1e8, TECH)),
        market.screener(REFERENCE, NEW=(50, 5e8)),
    ]
    table = june_rebalance(market, market=files, add="NEW")
    assert (line(table).fmc, "upper bound" in warned(table)) == (2.5e10, True)
    split = actions(("2025-06-02", "NEW", "split", 4))
    table = june_rebalance(market, market=files, add="NEW", actions=split)
    assert line(table).fmc == pytest.approx(2e10, rel=1e-4)


def test_a_joiner_that_nothing_sizes_stops_only_the_indices_that_it_would_join(market):
    news = announcement(JOINS)
    for index in ("XLK", "SPX"):
        with pytest.raises(InputError, match=r"news\.txt, line 2, NEW: .* nothing gives its size"):
            june_rebalance(market, index, announcements=news)
    assert not warned(june_rebalance(market, "XLE", announcements=news))
    files = market.screener(REFERENCE, NEW=(50, 4e8))
    assert not warned(june_rebalance(market, "XLE", announcements=news, market=files))


def test_only_the_parents_rows_count_and_the_100s_change_nothing(market):
    leaver, stayer = market.tickers[0], market.tickers[3]
    news = announcement(
        JOINS,
        (OPEN, "S&P MidCap 400", "Deletion", "NEW", TECH),
        (OPEN, "S&P 500", "Deletion", leaver, "Utilities"),
        (OPEN, "S&P SmallCap 600", "Addition", leaver, TECH),
        (OPEN, "S&P SmallCap 600", "Addition", "SMALL", TECH),
        (OPEN, "S&P 100", "Deletion", stayer, TECH),
        (OPEN, "Dow Jones Industrial Average", "Deletion", stayer, TECH),
        ("July 9, 2025", "S&P 500", "Addition", "LATER", TECH),
    )
    files = market.total_market(REFERENCE, NEW=(50, 4e8, TECH))
    table = june_rebalance(market, market=files, announcements=[news, news])
    assert table.query("weight == 0").ticker.tolist() == [leaver]
    assert table.query("current_weight == 0").ticker.tolist() == ["NEW"]
    assert not warned(table)


def test_a_stock_that_goes_from_the_500_to_the_400_has_moved():
    def members(index, **options):
        table = capctl.rebalance(index, "2025-06", data=SAMPLE, **options).query("weight > 0")
        return {
            name: dict(part[["ticker", "shares"]].values) for name, part in table.groupby("index")
        }

    names = ["SPX", "MID", "SPR", "XBI"]
    before, after = members(names), members(names, announcements=SAMPLE / "announcement.html")
    assert after["SPX"].keys() ^ before["SPX"].keys() == {"PRAXX", "YORKX"}
    assert after["MID"]["YORKX"] == before["SPX"]["YORKX"]
    assert after["SPX"]["PRAXX"] == before["MID"]["PRAXX"]
    assert (after["SPR"], after["XBI"]) == (before["SPR"], before["XBI"])


def test_a_change_in_mid_quarter_is_not_among_the_rebalances_trades(market):
    leaver = market.tickers[0]
    news = announcement(
        ("June 13, 2025", *JOINS[1:]), ("June 13, 2025", "S&P 500", "Deletion", leaver, TECH)
    )
    files = market.total_market(REFERENCE, NEW=(50, 4e8, TECH))
    for options in ({}, {"add": "NEW", "delete": leaver}):
        table = june_rebalance(market, "SPX", market=files, announcements=news, **options)
        assert leaver not in set(table.ticker)
        assert line(table).current_weight == near(line(table).weight, 1e-9)


def test_what_the_archive_shows_counts_once_and_its_joiner_gets_the_reference_close():
    market = Market()
    market.fund.add(0, EFFECTIVE, count=0.37, price=1.1, ticker="NEW")
    close = round(market.fund.files[REFERENCE][0][5] * 1.05, 2)
    plain = june_rebalance(market, as_of=None)
    assert plain.status[0] == "provisional"
    files = market.screener(REFERENCE, NEW=(close, 9e9))
    table = june_rebalance(
        market, as_of=None, market=files, announcements=announcement(JOINS), add="NEW"
    )
    assert (table.status[0], warned(table), line(table).price) == ("", "", close)
    first = market.tickers[0]
    ratios = [line(each).shares / line(each, first).shares for each in (table, plain)]
    assert ratios[0] == pytest.approx(ratios[1])


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (("May 5, 2025", *JOINS[1:]), "does not show that"),
        ((OPEN, "S&P 500", "Deletion", "GONE", TECH), "does not hold it"),
        ((*JOINS[:4], ENERGY), f"put it in {TECH}"),
    ],
)
def test_a_row_that_disagrees_with_the_other_inputs_draws_a_warning(market, row, said):
    files = market.total_market(REFERENCE, NEW=(50, 4e8, TECH))
    (warning,) = june_rebalance(market, market=files, announcements=announcement(row)).attrs[
        "warnings"
    ]
    assert said in warning
    assert warning.endswith("[announcement-row]")


def test_the_options_need_only_fit_some_index_of_the_parent():
    lines = snapshot([1] * 60, sector=[TECH, ENERGY] * 30, date="2025-03-12")
    table = capctl.rebalance("XLK", "2025-03", lines, add={"NEW": "1bn,Energy"}, delete="B")
    assert (len(table), warned(table)) == (30, "")
    lines["parent"] = ["SPX", "MID"] * 30
    with pytest.raises(InputError, match="--delete B: it is not in XLK"):
        capctl.rebalance("XLK", "2025-03", lines, delete="B")


def test_a_list_of_members_need_not_have_an_announced_joiner(market):
    files = market.total_market(REFERENCE, NEW=(50, 4e8, TECH))
    table = june_rebalance(
        market, market=files, announcements=announcement(JOINS), members=market.tickers
    )
    assert line(table).weight > 0


@pytest.mark.parametrize("source", ["market", "amount"])
def test_a_proforma_with_an_entered_addition_can_be_verified(cli, source):
    write("s.csv", snapshot([50, 30], date="2025-03-12"))
    write("m.csv", "date,ticker,price,shares_outstanding\n2025-03-12,NEW,40,5e8\n")
    told = "--add NEW --market m.csv" if source == "market" else "--add NEW=20bn"
    cli(f"rebalance --index SPX --date 2025-03 --snapshot s.csv {told} --out p.csv")
    assert read("p.csv").weight.tolist() == near([0.5, 0.3, 0.2])
    held = pd.DataFrame({"ticker": ["A", "B", "NEW"], "quantity": [500, 300, 500]})
    write("fund.csv", held.assign(price=[130, 90, 40], date="2025-03-21"))
    cli("verify p.csv p.csv")
    cli("verify p.csv fund.csv")
    write("fund.csv", held.assign(price=[130, 90, 40], quantity=[400, 400, 500], date="2025-03-21"))
    cli("verify p.csv fund.csv", code=1)


def test_two_classes_in_one_row_are_one_company_and_share_its_market_cap(market):
    files = market.screener(REFERENCE, NEW=(50, 4e8), NEWA=(50, 4e8))
    news = announcement((*JOINS[:3], "NEW/NEWA", TECH))
    table = june_rebalance(market, market=files, announcements=news)
    assert table.query("company == 'NEW'").fmc.tolist() == [1e10, 1e10]


def test_a_stock_that_comes_and_goes_before_the_rebalance_changes_nothing(market):
    news = announcement(("June 13, 2025", *JOINS[1:]), (OPEN, "S&P 500", "Deletion", "NEW", TECH))
    table = june_rebalance(market, announcements=news)
    assert (table.ticker.tolist(), warned(table)) == (june_rebalance(market).ticker.tolist(), "")


def test_a_funds_counts_are_scaled_though_its_file_does_not_say_that_it_is_a_funds(market):
    rows = [(ticker, count, price) for ticker, *_, count, price in market.fund.files[REFERENCE]]
    lines = pd.DataFrame(rows, columns=["ticker", "shares", "price"]).assign(date=REFERENCE)
    files = market.screener(REFERENCE, NEW=(50, 4e8))
    table = capctl.rebalance("SPX", "2025-06", lines, market=files, add="NEW")
    first = market.tickers[0]
    assert line(table, first).shares == pytest.approx(market.floats[first], rel=1e-4)
    assert line(table).shares == 4e8


@pytest.mark.parametrize(("amount", "is_doubted"), [("20m", True), ("16bn", False), ("90bn", True)])
def test_an_amount_is_held_against_the_joiners_market_cap(market, amount, is_doubted):
    files = market.screener(REFERENCE, NEW=(50, 4e8))
    said = warned(june_rebalance(market, market=files, add={"NEW": amount}))
    assert ("is far from its market cap of $20" in said) == is_doubted


def test_a_joiners_close_may_be_the_only_one_that_is_given(market):
    close = pd.DataFrame({"date": [REFERENCE], "ticker": "NEW", "price": 55.0})
    files = market.total_market(CUT, NEW=(50, 4e8, TECH))
    assert line(june_rebalance(market, market=files, add="NEW", prices=close)).price == 55
    with pytest.raises(InputError, match="has prices for none of the tickers"):
        june_rebalance(market, prices=close)


def test_a_joiners_price_that_drops_within_days_of_its_count_may_be_a_split(market):
    def said(day):
        files = market.screener(day, NEW=(100, 4e8))
        close = pd.DataFrame({"date": [REFERENCE], "ticker": "NEW", "price": 65.0})
        return warned(june_rebalance(market, market=files, add="NEW", prices=close))

    assert "so it may have split" in said("2025-06-09")
    assert "may have split" not in said(CUT)


def test_a_leaver_is_still_sold_beside_a_joiner_that_has_only_an_amount():
    lines = snapshot([50, 30, 20], date="2025-03-12")
    options = {"current": lines.assign(awf=1), "add": {"NEW": "20bn"}, "delete": "C"}
    table = capctl.rebalance("SPX", "2025-03", lines, **options)
    assert (line(table, "C").current_weight, line(table, "C").weight) == (near(0.2), 0)
