"""A folder of downloads: what each file is taken for, and what each index makes of them."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import SAMPLE, SHARED, flat, manifest, near, needs_real_data, read, warned, write

import capctl

pytestmark = pytest.mark.filterwarnings("ignore::capctl.CapctlWarning")
DOWNLOADS = SAMPLE / "downloads"
HOLDINGS = "Ticker,Name,Quantity,Price,Weight (%)\nQA,QA INC,10,5,50\nQB,QB INC,5,10,50\n"
TITLED = 'Fund Holdings as of,"Jun 04, 2025"\n\n' + HOLDINGS


def found(cli, folder="inbox", options=""):
    return json.loads(cli(f"downloads --json {options}", folder).stdout)


def copied(*patterns):
    Path("inbox").mkdir(exist_ok=True)
    for path in (each for pattern in patterns for each in DOWNLOADS.glob(pattern)):
        shutil.copy(path, "inbox")
    return "inbox"


@pytest.mark.parametrize(
    ("content", "kind", "fund"),
    [
        ("iShares Core S&P 500 ETF\n" + TITLED, "fund", "IVV"),
        ("iShares U.S. Home Construction ETF\n" + TITLED, "fund", "ITB"),
        ("Ticker Symbol:,XBI\n" + TITLED, "fund", "XBI"),
        ("Ticker: RSP\n" + TITLED, "fund", "RSP"),
        ("Fund Ticker,Holding Ticker,Weight\nQQQ,QA,60\nQQQ,QB,40\n", "fund", "QQQ"),
        ("Symbol,Name,Last Sale,Market Cap\nQA,QA Inc,$5,5000000000\n", "screener", None),
        ("Date,Ticker,Close,Volume\n2025-06-03,QA,5,100\n", "prices", None),
        (
            "Price,Close,Close,Volume,Volume\nTicker,QA,QB,QA,QB\nDate,,,,\n2025-06-03,5,6,10,20\n",
            "prices",
            None,
        ),
        ("Ticker,GICS Sub-Industry\nQA,Homebuilding\n", "facts about stocks", None),
        ((SAMPLE / "announcement.html").read_text(encoding="utf-8"), "announcement", None),
        # Neither a name such as this file's nor a likeness to a fund is enough.
        (TITLED, None, None),
        ("iShares Core S&P 500 UCITS ETF\n" + TITLED, None, None),
        ("Date,Symbol,Quantity,Price\n2025-06-03,QA,5,100\n", None, None),
        ("Date,Description,Amount\n2025-06-03,Coffee,4.5\n", None, None),
        ("<html><body>Your order has shipped.</body></html>", None, None),
        (b"%PDF-1.7\n\0\1\2", None, None),
        (b"", None, None),
    ],
)
def test_a_file_is_known_by_what_it_states(cli, content, kind, fund):
    write("inbox/old/IVV_holdings.csv", content)
    (file,) = found(cli)["found"]
    assert (file["kind"], file["fund"]) == (kind, fund)
    assert bool(file["passed_over"]) == (kind is None)


@needs_real_data
def test_real_downloads_are_known(cli):
    funds = {each["file"]: each["fund"] for each in found(cli, SHARED / "vendor-files")["found"]}
    unnamed = ("RSP", "IJR", "german", "no-data", "schwab", "sectorspdrs", "wikipedia", "yfinance")
    for name, fund in funds.items():
        assert fund == (None if any(each in name for each in unnamed) else name.split("_")[1])


def test_the_result_is_the_same_as_with_the_separate_options():
    shutil.copytree(copied("IVV*"), "ivv")
    market = [*DOWNLOADS.glob("screener*"), DOWNLOADS / "ITOT_holdings.csv"]
    pages = DOWNLOADS / "press-release.html"
    apart = capctl.rebalance(
        "select-sector", "next", archive="ivv", market=market, announcements=pages
    )
    together = capctl.rebalance("select-sector", "next", downloads=DOWNLOADS)
    pd.testing.assert_frame_equal(together, apart)


def test_one_folder_serves_several_families_as_it_serves_each(cli):
    names = ["XLK", "XBI", "ITB", "PSCT", "QQQ"]
    cli(
        f"rebalance --index {','.join(names)} --date next --strict --out all.csv --downloads",
        DOWNLOADS,
    )
    table = read("all.csv")
    for name in names:
        alone = capctl.rebalance(name, "next", downloads=DOWNLOADS)
        assert list(table.weight[table["index"] == alone["index"][0]]) == near(list(alone.weight))
    served = {Path(name).name: roles for name, roles in manifest("all.csv")["downloads"].items()}
    assert served["IVV_holdings (1).csv"] == ["archive"]
    assert served["history.csv.gz"] == ["prices"]
    assert served["holdings-itb.csv"] == ["current, for ITB", "members, for ITB"]
    assert "expenses.csv" not in served


def test_stray_files_change_nothing_and_draw_no_warning(cli):
    line = "rebalance --index XLK --date next --strict --downloads inbox --out"
    copied("*")
    cli(line, "inbox/clean.csv")
    write("inbox/photo.png", b"\x89PNG\r\n\x1a\n\0")
    write("inbox/someones-fund.csv", TITLED)
    write("inbox/broken.xlsx", b"PK\3\4 and no more")
    done = cli(line, "messy.csv")
    assert Path("messy.csv").read_bytes() == Path("inbox/clean.csv").read_bytes()
    assert not re.search("photo|someones|broken|clean", done.output)


def test_a_named_option_sets_aside_the_folders_files_of_its_kind():
    write(
        "none.csv", "Effective Date,Index Name,Action,Ticker\nJune 23 2025,S&P 500,Deletion,AMD\n"
    )
    table = capctl.rebalance("XLK", "next", downloads=DOWNLOADS, announcements="none.csv")
    weights = table.set_index("ticker").weight
    assert weights["AMD"] == 0
    assert "PRAXX" not in weights


@pytest.mark.parametrize(
    ("index", "wanted"),
    [
        ("XBI", {"XBI's newest": "holdings-xbi*", "daily closes": "history*"}),
        ("ITB", {"ITB's newest": "holdings-itb*", "ITOT's": "ITOT*", "sub-industries": "indus*"}),
        ("PSCT", {"IJR's holdings of 2025": "IJR*"}),
        ("XLK", {"IVV's holdings of 2025": "IVV_holdings*"}),
        (
            "QQQ",
            {
                "QQQ's newest": "holdings-qqq*",
                "for the sizes": "screener*-30*",
                "updates": "screener*-28*",
            },
        ),
    ],
)
def test_what_is_asked_for_is_enough_for_a_forecast_with_trades(cli, index, wanted):
    def needed():
        needs = found(cli, options=f"--index {index} --as-of 2025-06-04")["needs"]
        return [each["what"] for each in needs if each["needed"]]

    assert {text for text in wanted for what in needed() if text in what} == set(wanted)
    copied(*wanted.values())
    assert needed() == []
    cli(f"rebalance --index {index} --date next --downloads inbox --fund-size 1bn --trades t.csv")
    assert read("t.csv").value.abs().sum() > 0


@pytest.mark.parametrize(
    ("index", "file", "missing"),
    [("ITB", "holdings-itb*", "ITOT's holdings"), ("XBI", "holdings-xbi*", "closes and volumes")],
)
def test_a_funds_own_file_alone_is_refused_by_naming_what_is_missing(cli, index, file, missing):
    done = cli(f"rebalance --index {index} --date next --downloads", copied(file), code=2)
    assert missing in flat(done.stderr)


def test_the_tpv_that_the_fund_was_weighted_by_is_found_again(cli):
    (used,) = capctl.rebalance("XBI", "2025-03").attrs["results"]
    line = "rebalance --index XBI --date next --out x.csv --downloads"
    shown = flat(cli(line, DOWNLOADS).stdout)
    assert manifest("x.csv")["results"][0]["tpv"] == used["tpv"]
    assert "Members are taken as unchanged" in shown
    assert "The TPV is inferred from the fund's weights at the 2025-03 rebalance" in shown
    assert "inferred" not in cli(line, DOWNLOADS, "--tpv", "3bn").stdout
    assert manifest("x.csv")["results"][0]["tpv"] == 3e9


def test_septembers_tpv_is_from_the_funds_assets(cli):
    shown = flat(cli("rebalance --index XBI --date 2025-09 --downloads", DOWNLOADS).stdout)
    assert "The TPV is reset in 2025-09, so it is inferred from the fund's assets" in shown


def test_closes_that_are_adjusted_for_a_later_split_change_no_weight():
    plain = capctl.rebalance("XBI", "next", downloads=copied("holdings-xbi*", "history*"))
    history = pd.read_csv("inbox/history.csv.gz")
    ratios = (history.Ticker == plain.ticker[0]) * 3 + 1
    history.assign(Close=history.Close / ratios, Volume=history.Volume * ratios).to_csv(
        "inbox/history.csv.gz", index=False
    )
    split = capctl.rebalance("XBI", "next", downloads="inbox")
    assert list(split.current_weight) == near(list(plain.current_weight))
    assert list(split.weight) == near(list(plain.weight))


def test_one_stocks_newer_closes_do_not_make_the_data_fresh(cli):
    copied("holdings-qqq*", "screener*")
    ticker = read("inbox/screener_2025-05-30.csv").Symbol[0]
    write("inbox/one.csv", f"Date,Ticker,Close,Volume\n2025-06-18,{ticker},100,5\n")
    line = "rebalance --index QQQ --date next --downloads inbox --as-of 2025-06-18 --max-age 3"
    assert "ends on 2025-06-04" in cli(line, code=2).stderr


def test_a_parents_file_of_years_ago_does_not_start_a_history():
    old = (DOWNLOADS / "IVV_holdings (1).csv").read_text(encoding="utf-8")
    write(Path(copied("IVV*"), "old.csv"), old.replace("Mar 12, 2025", "Mar 14, 2022"))
    assert capctl.history("SPX", downloads="inbox").levels.date[0] == "2025-03-12"


def test_the_manifest_says_that_such_a_file_was_passed_over(cli):
    old = (DOWNLOADS / "IVV_holdings (1).csv").read_text(encoding="utf-8")
    write(Path(copied("IVV*"), "old.csv"), old.replace("Mar 12, 2025", "Mar 14, 2022"))
    cli("rebalance --index SPX --date next --downloads inbox --out spx.csv")
    fate = manifest("spx.csv")["account"][str(Path("inbox/old.csv"))]
    assert not fate["used"]
    assert "long before" in fate["passed_over"][0]


def test_volumes_in_thousands_put_the_tpv_in_doubt():
    history = pd.read_csv(Path(copied("holdings-xbi*", "history*"), "history.csv.gz"))
    history.assign(Volume=history.Volume / 1000).to_csv("inbox/history.csv.gz", index=False)
    assert "days of its stock's trading" in warned(
        capctl.rebalance("XBI", "next", downloads="inbox")
    )


def test_a_fund_that_no_tpv_fits_is_named():
    held = pd.read_csv(DOWNLOADS / "holdings-xbi.csv", skiprows=4)
    ratios = held.index % 2 + 1
    held = held[["Ticker", "Name", "Price"]].assign(Quantity=held.Quantity * ratios)
    title = 'Ticker Symbol:,XBI\nFund Holdings as of,"Jun 04, 2025"\n\n'
    write(Path(copied("history*"), "xbi.csv"), title + held.to_csv(index=False))
    assert "which misses by" in warned(capctl.rebalance("XBI", "next", downloads="inbox"))


def test_two_files_that_differ_on_an_industry_are_named():
    industries = read(Path(copied("holdings-itb*", "ITOT*", "indus*"), "industries.csv"))
    write("inbox/other.csv", industries.replace("Furnishings", "Home Construction"))
    said = flat(warned(capctl.rebalance("ITB", "next", downloads="inbox")))
    assert re.search(r"different industries: .*NORIX \(.*industries\.csv.*other\.csv", said)


def test_an_own_funds_member_is_followed_to_the_parents_ticker_for_it():
    plain = capctl.rebalance("ITB", "next", downloads=copied("holdings-itb*", "ITOT*", "indus*"))
    held = (DOWNLOADS / "holdings-itb.csv").read_text(encoding="utf-8")
    write("inbox/holdings-itb.csv", held.replace("WYNLX", "WYOLD"))
    renamed = capctl.rebalance("ITB", "next", downloads="inbox")
    columns = ["ticker", "weight", "current_weight"]
    pd.testing.assert_frame_equal(renamed[columns], plain[columns])


def test_a_stock_of_the_parent_can_be_added_to_an_own_funds_members():
    plain = capctl.rebalance("ITB", "next", downloads=copied("holdings-itb*", "ITOT*", "indus*"))
    held = (DOWNLOADS / "holdings-itb.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    write("inbox/holdings-itb.csv", "".join(row for row in held if "WYNLX" not in row))
    added = capctl.rebalance("ITB", "next", downloads="inbox", add="WYNLX").set_index("ticker")
    assert added.current_weight["WYNLX"] == 0
    assert list(added.weight[plain.ticker]) == near(list(plain.weight))
