"""--market: dating its files, and the share updates, scale, volume and watch list from them."""

import json
import random

import pandas as pd
import pytest
from support import actions, flat, manifest, near, read, sessions, snapshot, warned, write
from wider import CUT, EFFECTIVE, LAST_CUT, REFERENCE, Market

import capctl
from capctl.commands.rebalance import results_of
from capctl.errors import InputError
from capctl.files import market as market_files
from capctl.files.run_inputs import Inputs
from capctl.notices import Level, worded
from capctl.options.request import Request

pytestmark = pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")


@pytest.fixture(scope="module")
def market():
    return Market()


def forecast(market, files, **options):
    options = {"archive": market.fund.table, "as_of": REFERENCE} | options
    return capctl.rebalance("SPX", "2025-06", market=files, **options)


def result(market, files, month="2025-06", **options):
    """Return the result itself, and the notes that are shown."""
    options = {"archive": market.fund.table, "as_of": REFERENCE} | options
    inputs = Inputs(Request.of(index="SPX", date=month, market=files, **options))
    return results_of(inputs, inputs.indices())[0], worded(inputs.notices.said, Level.NOTE)


def updates(market, table):
    """Return each stock's count against the true float before the rebalance, less one."""
    return {t: n / market.floats[t] - 1 for t, n in zip(table.ticker, table.shares, strict=True)}


@pytest.mark.parametrize("seed", range(3))
def test_the_updates_are_found_among_stale_counts_and_glitches(seed):
    market, draws = Market(seed), random.Random(seed)
    buyers = [ticker for ticker, change in market.updates.items() if change]
    stale, absent, *_ = draws.sample(buyers, 2)
    files = []
    for day in sessions("2025-02-14", "2025-02-21") + sessions("2025-05-19", "2025-05-23"):
        table = market.screener(day).set_index("Symbol")
        if day > "2025-04":
            table.loc[stale, "Market Cap"] /= 1 + market.updates[stale]
        if day in (LAST_CUT, CUT):
            for ticker in draws.sample(market.tickers, 15):
                table.loc[ticker, "Market Cap"] *= draws.choice([12, 0.5, 0.97, 1.02])
        files.append(table.drop(absent).reset_index())
    table = forecast(market, files)
    assert updates(market, table) == near(market.updates | {stale: 0, absent: 0}, 1e-4)
    assert not warned(table)


def test_one_file_gives_the_updates_of_the_stocks_that_float_wholly(market):
    expected = {t: change if market.iwf[t] == 1 else 0 for t, change in market.updates.items()}
    assert updates(market, forecast(market, market.screener(CUT))) == near(expected, 1e-4)


def test_a_split_is_no_update_even_if_it_reaches_the_screener_late():
    market = Market()
    early, late = [t for t in market.tickers if market.updates[t] and market.iwf[t] < 1][:2]
    market.fund.change(market.tickers.index(early), "2025-04-10", count=2, price=0.5)
    market.fund.change(market.tickers.index(late), "2025-05-20", count=1.05, price=1 / 1.05)
    now = market.screener(CUT).set_index("Symbol")
    now.loc[early, "Market Cap"] *= 2
    split = actions(("2025-05-20", late, "split", 1.05))
    table = forecast(market, [market.screener(LAST_CUT), now.reset_index()], actions=split)
    found = updates(market, table)
    assert (found[early], found[late]) == near((2 * (1 + market.updates[early]) - 1, 0.05), 1e-4)


def test_a_final_result_uses_no_forecast(market):
    wrong = market.screener(CUT)
    wrong.loc[::4, "Market Cap"] *= 0.98
    final, notes = result(market, wrong, as_of=EFFECTIVE)
    plain = forecast(market, None, as_of=EFFECTIVE)
    assert final.table.weight.tolist() == near(plain.weight.tolist(), 1e-12)
    assert (final.status, final.expected.update_files, notes) == ([], 0, [])


@pytest.mark.parametrize("scale", ["company", "fund"])
def test_the_users_own_count_overrules_a_forecast_on_either_scale(market, scale):
    ticker = next(t for t in market.tickers if market.updates[t])
    held = market.fund.files[REFERENCE][market.tickers.index(ticker)][4]
    count = market.floats[ticker] if scale == "company" else held
    given = actions(("2025-06-23", ticker, "shares", count * 1.02))
    table = forecast(market, market.folder(LAST_CUT, CUT), actions=given)
    assert updates(market, table) == near(market.updates | {ticker: 0.02}, 1e-4)


def test_events_shows_the_forecasts_which_do_not_come_back_as_facts(market, cli):
    write("ivv.csv", market.fund.table)
    files = market.folder(LAST_CUT, CUT)
    shown = cli(f"events --archive ivv.csv --market {files} --as-of {REFERENCE} --out e.csv").stdout
    assert "30 forecast share updates" in shown
    events = read("e.csv").query("basis == 'forecast'")
    assert set(events.ticker) == {t for t, change in market.updates.items() if change}
    assert set(events.date) == {"2025-06-23"}
    assert all(ticker in shown for ticker in events.ticker)
    assert events.evidence.str.contains(CUT).all()
    again, plain = forecast(market, None, actions="e.csv"), forecast(market, None)
    assert again.weight.tolist() == near(plain.weight.tolist())


@pytest.mark.parametrize(
    ("days", "quarters", "wanted"),
    [
        ((LAST_CUT, CUT), 2, ()),
        (("2025-02-20", "2025-05-23"), 2, ()),
        ((CUT,), 1, (LAST_CUT,)),
        ((LAST_CUT, REFERENCE), 2, (CUT,)),
        (("2025-04-01",), 0, (CUT,)),
    ],
)
def test_the_best_days_are_named_where_they_are_lacking(market, days, quarters, wanted):
    found, notes = result(market, market.folder(*days))
    assert found.expected.update_files == quarters
    assert len(notes) == bool(wanted)
    assert all(day in notes[0] for day in wanted)


def test_in_september_it_is_said_that_floats_are_not_forecast():
    lines = snapshot([1] * 20, date="2025-08-20")
    counts = lines[["ticker", "shares", "date"]].rename(columns={"shares": "shares_outstanding"})
    counts.loc[0, "shares_outstanding"] *= 0.99
    table = capctl.rebalance("SPX", "2025-09", lines, market=counts)
    assert table.set_index("ticker").shares["A"] == near(0.99e7, 1e-3)
    assert sum("reviews floats" in note for note in table.attrs["notes"]) == 1


def test_a_file_that_matches_no_close_is_named_and_not_used(market):
    during = market.screener(CUT)
    during["Last Sale"] = during["Last Sale"].str[1:].astype(float) + 0.03
    write(f"market/noon {CUT}.csv", during)
    write("market/readme.txt", "Saved each week.")
    found, _ = result(market, "market")
    said = " ".join(found.on_market.notices.warnings)
    assert f"noon {CUT}.csv" in said
    assert "readme.txt" in said
    assert found.expected.update_files == 0
    with pytest.raises(InputError, match=r"readme\.txt"):
        forecast(market, "market/readme.txt")


@pytest.mark.parametrize(("unmoved", "is_dated"), [(9, False), (40, False), (50, True)])
def test_most_of_a_files_prices_must_be_a_days_closes_to_date_it(market, unmoved, is_dated):
    export = market.screener(CUT)
    prices = export["Last Sale"].str[1:].astype(float)
    moved = prices.where(prices.index < unmoved, prices + 0.03)
    export = export.assign(
        **{"Last Sale": moved, "Market Cap": export["Market Cap"] / prices * moved}
    )
    said = warned(forecast(market, write("export.csv", export)))
    assert ("match no day's closes" not in said) == is_dated


def test_as_of_holds_for_undated_files_and_an_old_one_draws_no_warning(market):
    files = market.folder("2024-12-02", LAST_CUT, CUT, REFERENCE)
    found, _ = result(market, files, as_of="2025-05-20")
    assert found.expected.update_files == 0
    assert not found.on_market.notices.warnings


def test_beside_a_snapshot_a_file_is_dated_by_its_prices_or_else_by_its_name(market):
    write("ivv.csv", market.fund.text(CUT))
    write("market/today.csv", market.screener(CUT))
    write(f"market/{LAST_CUT}.csv", market.screener(LAST_CUT))
    table = capctl.rebalance("SPX", "2025-06", "ivv.csv", market="market")
    assert updates(market, table) == near(market.updates, 1e-4)


def test_the_mirrors_files_of_one_day_add_up_and_one_with_no_member_goes_with_them(market):
    rows = market.screener(CUT, NEW=(50, 1e8)).rename(columns={"Last Sale": "lastsale"})
    for name, part in (("amex", rows[:1]), ("nyse", rows[1:40]), ("nasdaq", rows[40:])):
        write(f"mirror/{name}_full_tickers.json", json.dumps(part.to_dict("records")))
    table = forecast(market, ["mirror", market.screener(LAST_CUT)], add="NEW")
    assert table.set_index("ticker").shares["NEW"] == 1e8
    assert updates(market, table.query("ticker != 'NEW'")) == near(market.updates, 1e-4)


def test_a_data_folder_may_have_a_market_folder(market):
    write("data/archive.csv", market.fund.table)
    market.folder(LAST_CUT, CUT, name="data/market")
    table = capctl.rebalance("SPX", "2025-06", data="data", as_of=REFERENCE)
    assert updates(market, table) == near(market.updates, 1e-4)


def test_a_file_is_parsed_once_for_each_content(market, monkeypatch):
    parsed, parse = [], market_files.read_quotes
    monkeypatch.setattr(market_files, "read_quotes", lambda t: parsed.append(t.file) or parse(t))
    text = market.screener(CUT, ONCE=(1, 1)).to_csv(index=False).replace("\n", "\nA remark\n", 3)
    first, second = (forecast(market, write(name, text)) for name in ("a.csv", "b.csv"))
    assert parsed == ["a.csv"]
    assert first.equals(second)
    assert "a.csv has rows" in warned(first)
    assert warned(second) == warned(first).replace("a.csv", "b.csv")
    forecast(market, write("a.csv", text.replace("ONCE", "ANEW")))
    assert parsed == ["a.csv", "a.csv"]


def test_the_watch_list_goes_by_total_market_cap(market):
    caps = market.screener(REFERENCE).set_index("Symbol")["Market Cap"].nsmallest(5)
    watch = result(market, market.folder(CUT, REFERENCE, TINY=(1, 1000)))[0].deletion_watch
    assert [ticker for ticker, _, _ in watch] == caps.index.tolist()
    assert [cap for _, _, cap in watch] == pytest.approx(caps.tolist(), rel=0.03)
    assert not result(market, market.screener(CUT)[:40])[0].deletion_watch


def test_days_of_volume_rest_on_the_median_of_the_files_for_a_leaver_too(market):
    days, ticker = (CUT, "2025-06-02", REFERENCE), market.tickers[0]
    files, given = market.folder(LAST_CUT, *days), {"as_of": REFERENCE, "delete": ticker}
    table = capctl.trades(
        "SPX", "2025-06", archive=market.fund.table, market=files, fund_size="1tn", **given
    )
    sale = table.set_index("ticker").loc[ticker]
    close = sorted(market.fund.files[day][0][5] for day in days)[1]
    assert sale.days_of_volume == pytest.approx(-sale.value / (close * 1e6))
    assert result(market, files)[0].volume_days == 3


def select_industry(**options):
    """Return A's weight among 25 equal lines. With a TPV of $1bn, $2m a day caps it at 0.6%."""
    lines = snapshot([50] * 25, date="2025-03-12")
    table = capctl.rebalance("XBI", "2025-03", lines, tpv="1bn", **options)
    return table.set_index("ticker").weight["A"], warned(table)


def traded(days, column, scale=1.0):
    rows = [
        [day, ticker, 100.0, (2e6 if ticker == "A" else 9e8) * scale]
        for day in days
        for ticker in snapshot([1] * 25).ticker
    ]
    return pd.DataFrame(rows, columns=["date", "ticker", "price", column])


def test_select_industry_takes_adv_from_the_market_or_from_the_closes():
    daily = traded(sessions("2024-12-01", "2025-03-14"), "volume", 0.01)
    daily.loc[daily.date > "2025-03", "volume"] *= 50
    stated = traded(["2025-03-12"], "adv")
    for options in (
        {"market": daily},
        {"market": stated[["ticker", "adv"]]},
        {"prices": stated},
    ):
        assert select_industry(**options) == (near(0.006), "")


def test_select_industry_warns_if_its_adv_rests_on_few_days():
    for days in (["2025-02-03", "2025-02-10"], ["2025-03-14"]):
        weight, said = select_industry(market=traded(days, "volume", 0.01))
        assert weight == near(0.006)
        assert said.endswith("[missing-volume]")


def test_an_old_snapshots_adv_gives_way_to_a_quarter_of_volumes_but_not_to_a_day():
    lines = snapshot([50] * 25, date="2024-12-11", adv=9e8)
    days = sessions("2024-12-01", "2025-02-28")
    for given, weight in ((days, 0.006), (days[-1:], 0.04)):
        table = capctl.rebalance(
            "XBI", "2025-03", lines, tpv="1bn", market=traded(given, "volume", 0.01)
        )
        assert table.set_index("ticker").weight["A"] == near(weight)
        assert ("too few volumes" in warned(table)) == (len(given) == 1)


def test_a_company_is_on_the_watch_list_once_with_all_its_classes():
    lines = snapshot([1, 1, 2, 1, 5, 6, 7, 8], date="2025-03-12", company=[*"AACCEFGH"])
    counts = lines[["ticker", "date", "price"]].assign(shares_outstanding=lines.shares)
    # A and B each carry their whole company, while C and D have their own counts.
    counts.loc[:1, "shares_outstanding"] = 2e7
    inputs = Inputs(Request.of(index="SPX", date="2025-03", snapshot=lines, market=counts))
    watch = results_of(inputs, inputs.indices())[0].deletion_watch
    assert [(ticker, cap / 1e9) for ticker, _, cap in watch] == [
        *zip("ACEFG", (2, 3, 5, 6, 7), strict=True)
    ]


def watched(cli, market, options):
    market.fund.write()
    market.folder(CUT, REFERENCE)
    said = flat(cli(f"rebalance --date 2025-06 --archive ivv --as-of {REFERENCE} {options}").stdout)
    return said.partition("may be dropped: ")[2]


def test_the_watch_list_names_only_members_and_quotes_a_record_only_for_its_own_index(cli, market):
    smallest = [
        each.ticker for each in result(market, market.screener(REFERENCE))[0].deletion_watch
    ]
    whole = watched(cli, market, "--index SPX --market market")
    assert all(ticker in whole for ticker in smallest)
    assert "in the S&P 500" in whole

    others = [ticker for ticker in market.tickers if ticker not in smallest]
    write("list.csv", "\n".join(["ticker", *others]))
    own = watched(cli, market, "--index SPX --market market --members list.csv")
    assert sum(f"({ticker}," in own for ticker in others) == 5
    assert not any(f"({ticker}," in own for ticker in smallest)
    assert "S&P 500" not in own


def test_an_input_that_changed_nothing_says_so_and_is_in_the_account(cli, market):
    market.fund.write()
    write("late.csv", market.screener(EFFECTIVE).to_csv(index=False))
    run = cli(
        f"rebalance --index SPX --date 2025-06 --archive ivv --as-of {REFERENCE} --market late.csv "
        "--strict --out out.csv"
    )
    assert "late.csv changed nothing: it is of a day after --as-of." in flat(run.stderr)
    assert manifest("out.csv")["account"] == {
        "late.csv": {"used": False, "passed_over": ["it is of a day after --as-of"]}
    }
