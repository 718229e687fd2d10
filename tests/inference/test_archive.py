"""A folder of daily downloads as the only input."""

import gzip
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from fund import HEADER, Fund
from support import flat, manifest, near, read, warned, write

import capctl
from capctl import InputError
from capctl.market.holdings import DAILY

CONSENT = "<!DOCTYPE html><html><body><p>We use cookies.</p></body></html>"


@pytest.fixture(scope="module")
def fund():
    return Fund(1)


def june(archive="ivv", **options):
    return capctl.rebalance("XLK", "2025-06", archive=archive, **options)


def same(one, other):
    pd.testing.assert_frame_equal(one, other, rtol=1e-9)
    return True


def notes(table):
    return " ".join(table.attrs["notes"])


def test_a_folder_a_long_table_and_a_frame_are_one_archive(fund):
    fund.write()
    fund.table.to_parquet("long.parquet")
    write("data/archive.csv.gz", gzip.compress(fund.table.to_csv(index=False).encode()))
    assert same(june(), june(fund.table))
    assert same(june(), june("long.parquet"))
    assert same(june(), june(None, data="data"))


def test_the_ordinary_mess_is_said_in_one_line_and_changes_nothing(fund):
    paths, clean = fund.write(), june(fund.table)
    shutil.copy(paths["2025-04-01"], "ivv/again.csv")
    write("ivv/consent.csv", CONSENT)
    paths["2025-03-06"].unlink()
    for day in fund.days[-20:]:
        table = pd.DataFrame(fund.files[day], columns=HEADER).rename(columns={"Quantity": "Shares"})
        paths[day].unlink()
        write(f"ivv/2025/{day}.csv", table[table.columns[::-1]])
    messy = june()
    assert messy.weight.tolist() == near(clean.weight.tolist())
    (said,) = (note for note in messy.attrs["notes"] if "consent" in note)
    assert "no file for 2025-03-06; 1 repeat passed over; consent.csv cannot be used" in said
    assert messy.attrs["warnings"] == clean.attrs["warnings"]


def test_one_bad_row_costs_only_its_own_file(fund):
    path = fund.write()["2025-03-07"]
    path.write_text(
        path.read_text(encoding="utf-8").replace(",Equity,", ",Equity,x", 1), encoding="utf-8"
    )
    assert f"no file for 2025-03-07; {path.name} cannot be used" in notes(june())


def test_a_past_rebalance_has_the_reference_closes_and_the_effective_dates_counts():
    fund = Fund(kinds=())
    ticker = fund.change(0, "2025-06-20", count=1.1)
    table = capctl.rebalance("SPX", "2025-06", archive=fund.table).set_index("ticker")
    prices, counts = (
        {row[0]: row[at] for row in fund.files[day]}
        for day, at in (("2025-06-11", 5), ("2025-06-20", 4))
    )
    total = sum(prices[each] * counts[each] for each in prices)
    assert table.weight[ticker] == pytest.approx(prices[ticker] * counts[ticker] / total, rel=1e-5)
    assert table.current_weight[ticker] == pytest.approx(table.weight[ticker] / 1.1, rel=0.01)
    assert set(zip(table.price_date, table.status, strict=True)) == {("2025-06-11", "")}


def test_current_weights_are_the_last_rebalances_index_shares_at_todays_closes():
    fund = Fund(kinds=())
    march = capctl.rebalance("XLK", "2025-03", archive=fund.table).set_index("ticker")
    table = june(fund.table).set_index("ticker")
    worth = march.index_shares * table.price
    assert (march.awf != 1).any()
    assert table.current_weight.to_dict() == pytest.approx(
        (worth / worth.sum()).to_dict(), rel=1e-6
    )


@pytest.mark.parametrize("day", ["2025-05-20", "2025-06-11", "2025-06-17", "2025-06-20"])
def test_as_of_is_the_same_as_deleting_the_later_files(fund, day):
    for name, path in fund.write("less").items():
        if name > day:
            path.unlink()
    fund.write()
    table = capctl.rebalance("XLK", "next", archive="ivv", as_of=day)
    assert same(table, capctl.rebalance("XLK", "next", archive="less"))
    assert table.effective_date[0] == ("2025-09-19" if day == "2025-06-20" else "2025-06-20")
    assert table.status[0] == "forecast"
    levels = capctl.history("XLK", archive="ivv", as_of=day).levels
    assert same(levels, capctl.history("XLK", archive="less").levels)


def test_the_check_needs_no_stored_state_and_finds_what_history_does(cli):
    fund = Fund(kinds=())
    # The largest company is a third of its sector, and then jumps.
    sizes = [row[4] * row[5] for row in fund.files["2025-05-05"][::3]]
    fund.change(0, fund.days[0], count=sum(sizes[1:]) * 0.4 / sizes[0])
    fund.change(0, "2025-05-06", price=1.6)
    fund.write()
    log = capctl.history("SPSDTUP", "2025-03-24", archive="ivv").events
    breaches = sorted(log.reference_date[log.event == DAILY])
    assert "2025-05-06" in breaches
    days = [day for day in fund.days if day >= "2025-03-24"]
    assert [
        d for d in days[25:40] if capctl.check("SPSDTUP", d, archive="ivv").attrs["breached"]
    ] == breaches
    cli("check --index SPSDTUP --on 2025-05-06 --archive ivv", code=1)


@pytest.mark.parametrize("harm", ["missing", "consent", "cut off", "yesterday's", "stale"])
def test_a_night_without_its_own_file_exits_2(cli, fund, harm):
    paths = fund.write()
    path, text = paths["2025-06-30"], fund.text("2025-06-30")
    cli("check --index SPSDTUP --on 2025-06-30 --archive ivv")
    path.unlink()
    if harm != "missing":
        cut = text[: text.index("\n", len(text) // 2) + 1]
        path.write_text(
            {
                "consent": CONSENT,
                "cut off": cut,
                "stale": fund.text("2025-06-27").replace("Jun 27", "Jun 30"),
            }.get(harm, fund.text("2025-06-27")),
            encoding="utf-8",
        )
    said = cli("check --index SPSDTUP --on 2025-06-30 --archive ivv", code=2).stderr
    assert "ivv has no usable holdings of 2025-06-30" in flat(said)


def test_an_archive_that_is_too_short_says_how_far_back_it_must_go(fund):
    short = fund.table.query("Date >= '2025-05-01'")
    table = june(short)
    assert "must go back to 2025-03-12" in warned(table)
    assert table.current_weight.isna().all()
    with pytest.raises(InputError, match="must go back to 2025-03-12"):
        capctl.check("SPSDTUP", "2025-05-20", archive=short)
    with pytest.raises(InputError, match="go back to the reference date, 2025-03-12"):
        capctl.rebalance("XLK", "2025-03", archive=short)


def test_prices_give_a_joiner_its_reference_close():
    fund = Fund(kinds=())
    fund.add(0, "2025-06-20", count=0.37, price=1.1)
    assert "on 2025-06-20; at stake is up to" in warned(june(fund.table))
    own = pd.DataFrame({"date": ["2025-06-11"], "ticker": "KID", "close": 77.0})
    table = june(fund.table, prices=own)
    assert (table.set_index("ticker").price["KID"], warned(table)) == (77, "")


def test_prices_that_are_adjusted_or_of_other_stocks_are_refused(fund):
    closes = fund.table.pivot(index="Date", columns="Ticker", values="Price")
    with pytest.raises(InputError, match="not adjusted"):
        june(fund.table, prices=closes * 0.9)
    with pytest.raises(InputError, match="none of"):
        june(fund.table, prices=closes.add_prefix("Q"))


def test_the_manifest_changes_with_any_file_that_is_used(cli, fund):
    path, hashes = fund.write()["2025-05-01"], []
    for _ in range(2):
        cli("rebalance --index XLK --date 2025-06 --archive ivv --out p.csv")
        hashes.append(manifest("p.csv")["inputs"])
        path.write_text(path.read_text(encoding="utf-8").replace("5000", "5001"), encoding="utf-8")
    assert hashes[0] != hashes[1]
    assert read("p.csv").price_date[0] == "2025-06-11"


def test_the_cache_changes_only_the_time(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").resolve()))
    monkeypatch.setattr("capctl.files.store._SETTLED_NS", 0)
    fund = Fund(kinds=())
    path, first = fund.write()["2025-06-11"], june()
    stored = list(Path("cache/capctl/archive").iterdir())
    assert len(stored) > len(fund.days)
    for each in stored[::2]:
        each.write_bytes(each.read_bytes()[:-9])
    assert same(june(), first)
    before, ticker = path.stat(), fund.change(0, "2025-06-11", "2025-06-11", price=1.01)
    path.write_text(fund.text("2025-06-11"), encoding="utf-8")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert june().set_index("ticker").price[ticker] == fund.files["2025-06-11"][0][5]
    monkeypatch.setenv("XDG_CACHE_HOME", str(write("a file", "").resolve()))
    assert same(june(), june(fund.table))
