"""Outcomes, dollar ranges and the note's first page, on cases worked by hand."""

import html
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from fund import Fund
from python_calamine import CalamineWorkbook
from support import SAMPLE, closes, flat, near, snapshot, tickers

import capctl
from capctl.analysis.names import spoken_name
from capctl.analysis.paths import _own_errors

SIZES = [22, 21, 20.5, *[1] * 37]
NAMES = ["MICRO CORP", "ALDER INC CLASS A", "NOVA HOLDINGS", *tickers(40)[3:]]


def race():
    """In 2024-06 the third largest is cut to 4.5%. C is 2.4% behind B, with one session left.

    Only C moves, by 10% up or down, so it overtakes B on half of the paths.
    """
    prices = closes(tickers(40), "2024-04-17", "2024-06-13")
    prices.iloc[-2::-2, 2] = 100 * np.exp(-0.1)
    market = snapshot([23, *SIZES[1:]], name=NAMES, date="2024-06-13")
    current = capctl.rebalance("XLK", "2024-06", market)[["ticker", "weight"]]
    return {
        "snapshot": market,
        "prices": prices,
        "current": current,
        "odds": True,
        "fund_size": "100bn",
    }


def first_page(report):
    report.save("n.html")
    page = Path("n.html").read_text(encoding="utf-8").split("</style>")[1].split("<hr>")[0]
    return flat(html.unescape(re.sub(r"<[^>]*>", " ", page)))


def test_each_outcome_is_one_real_path():
    found = capctl.rebalance("XLK", "2024-06", **race()).attrs["results"][0]["outcomes"]
    assert [each["chance"] for each in found] == near([0.5, 0.5], 0.06)
    assert found[0]["chance"] >= found[1]["chance"]
    assert sum(each["chance"] for each in found) == near(1)
    usual, other = sorted(found, key=lambda each: each["weights"]["C"])
    assert (usual["weights"]["B"], usual["weights"]["C"]) == near((21 / 101.5, 0.045))
    risen = 20.5 * np.exp(0.1)
    assert (other["weights"]["B"], other["weights"]["C"]) == near((0.045, risen / (81 + risen)))
    assert other["text"].startswith(
        "If Nova gains 2.4% on Alder by Friday, Nova gets 21.9% instead of 4.5%"
    )
    held = 0.045 * np.exp(0.1) / (0.955 + 0.045 * np.exp(0.1))
    assert other["dollars"]["C"] == near((risen / (81 + risen) - held) * 100e9, 1)
    assert sum(other["dollars"].values()) == near(0, 1)


def test_a_trades_range_runs_from_one_outcome_to_the_other():
    flows = capctl.flows("XLK", "2024-06", **race()).set_index("ticker")
    assert list(flows.columns[-3:]) == ["XLK", "dollars_low", "dollars_high"]
    # Nothing trades as forecast, so C is listed only because it may.
    assert flows.dollars["C"] == 0
    fallen = 0.045 * np.exp(-0.1) / (0.955 + 0.045 * np.exp(-0.1))
    assert flows.dollars_low["C"] == near((0.045 - fallen) * 100e9, 1)
    assert flows.dollars_high["C"] == near(16.9e9, 0.1e9)


def test_the_note_leads_with_the_decision():
    page = first_page(capctl.report("XLK", "2024-06", **race()))
    assert re.search(
        r"\d\d%: (buy \$16.9bn|trade none) of Nova\. \d\d%: (buy \$16.9bn|trade none)\.", page
    )
    assert page.index("of Nova") < page.index("The largest trades") < page.index("What could flip")


def test_an_outcome_says_when_a_large_trade_all_but_goes_away():
    # The fund holds C at 3% and is to buy it. On half of the paths C falls back and is cut to 4.5%.
    given = race()
    given["snapshot"].loc[2, "shares"] = 21.5e7
    given["current"] = snapshot([23, 21, 3, *[53 / 37] * 37])
    page = first_page(capctl.report("XLK", "2024-06", **given))
    held = 3 * np.exp(-0.1) / (97 + 3 * np.exp(-0.1))
    assert f"buy only ${(0.045 - held) * 100:.2f}bn of Nova" in page


def test_a_forecast_is_never_said_to_be_sure():
    given = race()
    stored = capctl.rebalance("XLK", "2024-06", **given)
    given["snapshot"].loc[2, "shares"] *= 0.8
    page = first_page(capctl.report("XLK", "2024-06", **given, since=stored))
    assert re.search(r"The chance that .* went from \d\d% to (under 2|over 98)%", page)


def test_an_outcome_names_the_stock_that_jumps_and_not_the_one_that_drifts():
    # A stays whole up to 24%, and is then cut to 23%. It passes 24% when B falls, and B is held at
    # a quarter of its new weight, so B's trade moves further than the cut does.
    prices = closes(tickers(42), "2025-01-10", "2025-03-11")
    prices.iloc[-2::-2, 1] = 100 * np.exp(-0.2)
    market = snapshot([23.5, 20, *[56.5 / 40] * 40], date="2025-03-11")
    current = snapshot([23.5, 5, *[71.5 / 40] * 40])
    table = capctl.rebalance("XLK", "2025-03", market, prices=prices, current=current, odds=True)
    outcomes = table.attrs["results"][0]["outcomes"]
    (text,) = (each["text"] for each in outcomes if each["text"].startswith("If"))
    assert text.endswith("A gets 23.0% instead of 23.5%.")


def test_a_counts_error_is_now_and_then_far_outside_its_range():
    errors = np.abs(_own_errors("A"))
    # For Student's t with two degrees of freedom, P(|t| > x) = 1 - x / sqrt(2 + x^2).
    far = 3 * 1.8856
    assert ((errors > 1).mean(), (errors > 3).mean()) == near(
        (0.2, 1 - far / np.sqrt(2 + far**2)), 0.003
    )


def test_a_final_result_shows_no_ranges(cli):
    Fund(kinds=()).write()
    line = "rebalance --index SPX,RSP --date 2025-06 --archive ivv --fund-size 1bn --odds"
    assert "80% range" not in cli(f"{line} --report n.html").stdout
    assert "80% range" not in Path("n.html").read_text(encoding="utf-8")
    assert "80% range" in cli(f"{line} --as-of 2025-06-04").stdout


def test_a_decision_that_moves_little_money_is_no_outcome():
    # D crosses 4.5% on the way up and is held there, which bends its weight and makes no jump.
    prices = closes(tickers(40), "2025-01-10", "2025-03-11")
    prices.iloc[-2::-2, 3] = 100 * np.exp(-0.02)
    market = snapshot([20, 20, 20, 3.26, *[36.74 / 36] * 36], date="2025-03-11")
    about = capctl.rebalance("XLK", "2025-03", market, prices=prices, odds=True).attrs["results"][0]
    assert about["odds"]["flips"]
    assert [each["chance"] for each in about["outcomes"]] == [1]


def test_with_no_session_left_the_range_is_the_error_of_the_counts():
    given = {"archive": Fund(kinds=()).table, "fund_size": "1tn", "odds": True}
    flows = capctl.flows("SPX", "2025-06", as_of="2025-06-11", **given).set_index("ticker")
    held = (
        capctl.rebalance("SPX", "2025-06", as_of="2025-06-11", **given).set_index("ticker").weight
        * 1e12
    )
    assert (flows.dollars_low / held).median() == near(-0.007, 0.001)
    assert (flows.dollars_high / held).median() == near(0.006, 0.001)
    final = capctl.trades("RSP", "2025-06", **given)
    assert final.value_low.tolist() == near(final.value.tolist(), 1)


def test_flows_are_added_path_by_path():
    given = {
        "archive": Fund(kinds=()).table,
        "as_of": "2025-06-04",
        "fund_size": "1bn",
        "odds": True,
    }
    one, twins = (
        capctl.flows(each, "next", **given).set_index("ticker") for each in ("SPX", ["SPX", "SPR"])
    )
    assert (twins.dollars_high / one.dollars_high).tolist() == near([2] * len(one), 1e-3)


def test_reasons_in_a_few_words():
    before = snapshot([22, 21, 20.5, *[1] * 37], name=NAMES)
    after = snapshot([22, 21, 22.5, 0.8, *[1] * 35], name=NAMES[:39])
    after.loc[2, ["price", "shares"]] = 100 * 22.5 / 20.5, 20.5e7
    current = capctl.rebalance("XLK", "2024-03", before)
    page = first_page(capctl.report("XLK", "2024-06", after, current=current, fund_size="1bn"))
    for ticker, why in {
        "C": "overtook Alder",
        "B": "overtaken by Nova",
        "D": "buyback",
        "T039": "leaves",
    }.items():
        assert re.search(rf" {ticker} \w+ [-+\d.]+ [-+\d,]+ [\d.]+ \S [\d.]+% {why}", page), ticker


def test_unknown_share_updates_are_not_called_zero(cli):
    line = "rebalance --index XLK --explain --archive"
    shown = cli(line, SAMPLE / "archive", "--date", "next", "--report", "n.xlsx").stdout
    assert "small flows may reverse" in shown.splitlines()[1]
    assert "not known" in shown.split("Why XLK's weights change")[1]
    assert any(
        "not known" in row
        for row in CalamineWorkbook.from_path("n.xlsx").get_sheet_by_name("XLK").to_python()
    )
    assert "not known" not in cli(line, SAMPLE / "archive", "--date", "2025-03").stdout
    causes = capctl.attribution("XLK", "next", archive=SAMPLE / "archive")
    assert not causes.share_updates_known.any()


def test_indices_are_in_order_of_money_and_their_full_tables_are_left_out():
    sizes = {"XLE": "1tn", "XLK": "1bn", "SPX": "1m"}
    capctl.report(list(sizes), "next", archive=SAMPLE / "archive", fund_size=sizes).save("n.html")
    later = Path("n.html").read_text(encoding="utf-8").split("<hr>")[1]
    assert re.findall(r"<h2>(\w+)  ", later) == list(sizes)
    assert later.count("<tr>") < 70


def test_a_funds_size_is_a_cell_that_drives_its_trades():
    capctl.report(["XLK", "XLE"], "next", archive=SAMPLE / "archive", fund_size="2bn").save(
        "n.xlsx"
    )
    book = zipfile.ZipFile("n.xlsx")
    column, row = re.search(
        r'"Size_XLK">Summary!\$(\w)\$(\d+)', book.read("xl/workbook.xml").decode().replace("'", "")
    ).groups()
    sheets = CalamineWorkbook.from_path("n.xlsx")
    line = sheets.get_sheet_by_name("Summary").to_python()[int(row) - 1]
    assert (line[0], line[ord(column) - ord("A")]) == ("XLK", 2e9)
    rows = sheets.get_sheet_by_name("Trades").to_python()
    formulas = re.findall(
        r"<f>\((\w)(\d+)-(\w)\2\)\*Size_XLK</f><v>(.*?)</v>",
        book.read("xl/worksheets/sheet4.xml").decode(),
    )
    assert len(formulas) > 20
    for new, at, old, shown in formulas:
        weights = [rows[int(at) - 1][ord(letter) - ord("A")] for letter in (new, old)]
        assert (weights[0] - weights[1]) * 2e9 == near(float(shown), 0.5)


@pytest.mark.parametrize(
    ("name", "ticker", "spoken"),
    [
        ("NVIDIA CORP", "NVDA", "Nvidia"),
        ("META PLATFORMS INC CLASS A", "META", "Meta Platforms"),
        ("JPMORGAN CHASE & CO", "JPM", "Jpmorgan Chase"),
        ("AT&T INC", "T", "AT&T"),
        ("BANK OF AMERICA CORP", "BAC", "Bank of America"),
        ("COCA-COLA", "KO", "Coca-Cola"),
        ("AES CORP", "AES", "AES"),
        ("eBay Inc.", "EBAY", "eBay"),
        ("CHARLES RIVER LABORATORIES INTERNA", "CRL", "Charles River Laboratories"),
        ("EXPEDITORS INTERNATIONAL OF WASHIN", "EXPD", "Expeditors International"),
        ("BROADRIDGE FINANCIAL SOLUTIONS INC", "BR", "Broadridge Financial Solutions"),
        ("", "QAX", "QAX"),
    ],
)
def test_a_name_as_one_would_say_it(name, ticker, spoken):
    assert spoken_name(name, ticker) == spoken
