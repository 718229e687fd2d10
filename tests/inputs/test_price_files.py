"""Prices and actions as they are downloaded, each of which must read as the plain table does."""

import bz2
import gzip
import io
import lzma
import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import SHARED, near, needs_real_data, warned, write
from test_reader import xlsx

import capctl
from capctl.files.prices import read_closes
from capctl.files.run_inputs import Inputs
from capctl.inputs.actions import ACTIONS, read_actions
from capctl.inputs.histories import ticker_in_name
from capctl.inputs.prices import PRICES
from capctl.inputs.yahoo_actions import as_actions, or_yahoos
from capctl.market.tickers import key_of
from capctl.notices import Notices
from capctl.options.request import Request
from capctl.tables.reader import Reader

DAYS = pd.DatetimeIndex(["2025-03-11", "2025-03-12", "2025-03-13"], name="Date")
WIDE = pd.DataFrame({"LOW": [10.5, 11, 12], "ZED-B": [20.25, 19, 18]}, DAYS)
LONG = WIDE.rename_axis(columns="Ticker").stack().rename("Close").reset_index()
FIELDS = {"Adj Close": WIDE * 0.9, "Close": WIDE, "Low": WIDE - 1, "Volume": WIDE.astype(int)}
BY_FIELD = pd.concat(FIELDS, axis=1, names=["Price", "Ticker"])
BY_TICKER = BY_FIELD.swaplevel(axis=1).sort_index(axis=1)
TEXT = LONG.to_csv(index=False).encode()
SNAPSHOT = pd.DataFrame({"ticker": list(WIDE), "name": ["Lo", "Zed"], "shares": 1})


def zipped(files):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return sink.getvalue()


def feather(frame):
    frame.to_feather(sink := io.BytesIO())
    return sink.getvalue()


def flattened(form):
    return BY_FIELD.set_axis([form.format(*name) for name in BY_FIELD], axis=1).to_csv()


def epoch(unit):
    return LONG.assign(Date=(LONG.Date + pd.Timedelta(hours=5)).dt.as_unit(unit).astype("int64"))


FORMS = {
    "by field": BY_FIELD.to_csv(),
    "by ticker": BY_TICKER.to_csv(),
    "old": BY_FIELD.rename_axis(columns=[None, None]).to_csv(),
    "old by ticker": BY_TICKER.rename_axis(columns=[None, None]).to_csv(),
    "unnamed dates": BY_FIELD.rename_axis(None).to_csv(),
    "dates as a column": BY_FIELD.reset_index().to_csv(index=False),
    "numbered rows": BY_FIELD.reset_index().to_csv(),
    "semicolons": BY_FIELD.to_csv(sep=";", decimal=","),
    "titled": "My download\n\n" + BY_FIELD.to_csv(),
    "closes alone": BY_FIELD[["Close"]].to_csv().partition("\n")[2],
    "other dates": WIDE.assign(Settled=DAYS.shift(1, "D"))[["Settled", *WIDE]].to_csv(),
    "remarks": BY_FIELD.join(pd.DataFrame({("Notes", ""): "checked"}, DAYS)).to_csv(),
    "dates last": BY_FIELD.reset_index().iloc[:, ::-1].to_csv(index=False),
    "a title like a ticker": "NYSE\n" + LONG.assign(Low=1, High=2).to_csv(index=False),
    "field_ticker": flattened("{0}_{1}"),
    "ticker.field": flattened("{1}.{0}"),
    "frame": BY_FIELD,
    "frame by ticker": BY_TICKER,
    "frame in Tokyo": BY_FIELD.tz_localize("Asia/Tokyo"),
    "frame of rows": LONG.set_index(["Date", "Ticker"]),
    "zoned": BY_FIELD.tz_localize("America/New_York").to_csv(),
    "parquet": BY_FIELD.to_parquet(),
    "parquet by ticker": BY_TICKER.tz_localize("Asia/Tokyo").to_parquet(),
    "nested": LONG.assign(tags=[["a"]] * 6, more=[{"b": "c"}] * 6).to_parquet(),
    "feather": feather(LONG),
    "json": BY_FIELD.to_json(date_format="iso"),
    "merged cells": xlsx(
        [
            ["Price", "Close", None, "Low", None],
            ["Ticker", *WIDE, *WIDE],
            ["Date"],
            *([str(day), *row, 1, 1] for day, *row in WIDE.itertuples()),
        ]
    ),
    "gzip": gzip.compress(TEXT),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zip": zipped({"a.csv": TEXT, "__MACOSX/._a.csv": b"\0", "README.txt": "Hello"}),
    "zip of many": zipped({f"us/{t}.csv": WIDE[t].rename("Close").to_csv() for t in WIDE}),
    **{f"epoch {unit}": epoch(unit).to_csv(index=False) for unit in ("s", "ms", "us", "ns")},
    "repeated row": pd.concat([LONG, LONG[2:4]]).to_csv(index=False),
    "repeated day": pd.concat([WIDE, WIDE[1:]]).to_csv(),
    "stooq": LONG.assign(Ticker=LONG.Ticker + ".US")
    .rename(columns=lambda name: f"<{name.upper()}>")
    .to_csv(index=False),
    "nasdaq": LONG.rename(columns={"Close": "Close/Last"}).to_csv(index=False),
    "pairs": """
        LOW US Equity,,,ZED/B US Equity,
        Date,PX_LAST,,Date,PX_LAST
        3/11/2025,10.5,,3/13/2025,18
        3/12/2025,11,,3/12/2025,19
        3/13/2025,12,,3/11/2025,20.25
        ,,,3/11/2025,20.25
        """,
    "pairs under one row": """
        Date,LOW UN Equity,Date,ZEDb.N
        2025-03-11,10.5,2025-03-13,18
        2025-03-12,11,2025-03-12,19
        2025-03-13,12,2025-03-11,20.25
        """,
    "pairs with no labels": """
        LOW US Equity,,ZED/B US Equity,
        2025-03-11,10.5,2025-03-13,18
        2025-03-12,11,2025-03-12,19
        2025-03-13,12,2025-03-11,20.25
        """,
    "bloomberg's builder": """
        Start Date,3/11/2025
        ,LOW US Equity,ZED/B US Equity
        ,Last Price,Last Price
        Dates,PX_LAST,PX_LAST
        3/11/2025,10.5,20.25
        3/12/2025,11,19
        3/13/2025,12,18
        """,
}


def closes(*sources, **options):
    job = Inputs(Request.of(prices=sources, **options))
    prices = read_closes(job)
    job.finish()
    columns = {key: prices.closes[:-1, at].tolist() for key, at in prices.column_of.items() if key}
    return [str(date.fromordinal(day)) for day in prices.ordinals], columns, job.notices.warnings


RIGHT = (
    ["2025-03-11", "2025-03-12", "2025-03-13"],
    {"LOW": [10.5, 11, 12], "ZEDB": [20.25, 19, 18]},
    [],
)


def refusal(*sources, **options):
    with pytest.raises(capctl.InputError) as error:
        closes(*sources, **options)
    return str(error.value)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_plain_one(form):
    data = FORMS[form]
    assert closes(data if isinstance(data, pd.DataFrame) else write("prices.dat", data)) == RIGHT


def test_a_bad_cell_under_several_headers_is_named_by_its_line_and_ticker():
    text = BY_FIELD.to_csv().replace(",20.25,", ",-1,")
    assert "line 4, ZED-B: price is -1" in refusal(write("p.csv", text))


def test_dates_that_follow_their_prices_are_not_guessed_at():
    text = "A,,B,\nPX_LAST,Date,PX_LAST,Date\n1,2025-03-11,2,2025-03-12\n"
    assert "two columns" in refusal(write("p.csv", text))


def test_a_folder_has_a_file_per_ticker():
    write("data/prices/LOW.csv", BY_TICKER["LOW"].tz_localize("America/New_York").to_csv())
    write("data/prices/z/zed-b.us.txt.gz", gzip.compress(BY_TICKER["ZED-B"].to_csv().encode()))
    write("data/prices/.DS_Store", b"\0")
    assert closes("data/prices") == closes(data="data") == RIGHT
    write("data/prices/GONE.csv", "Date,Close\n")
    assert "GONE.csv has a header, but no rows" in closes("data/prices")[2][0]


def test_a_header_outranks_the_files_name():
    assert list(closes(write("ABC.csv", BY_TICKER[["LOW"]].to_csv()))[1]) == ["LOW"]
    assert "name is not a ticker" in refusal(write("prices.csv", BY_TICKER["LOW"].to_csv()))


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        *((name, "BRK.B") for name in ("BRK.B.csv", "brk_b.csv", "yfinance_BRK_B_daily.csv")),
        *((name, "ABC") for name in ("abc_us_d.csv", "ABC (1).csv", "ABC_2024-01-01.parquet")),
        ("DATA.csv", "DATA"),
        *((name, None) for name in ("data.csv", "HistoricalData_17.csv", "ABC_XYZ.csv")),
    ],
)
def test_the_ticker_in_a_files_name(name, ticker):
    assert ticker_in_name(name) == ticker


@pytest.mark.parametrize("by", [["Ticker"], ["Date"], ["Year", "Ticker"]])
def test_partitioned_parquet(by):
    table = LONG.assign(Date=LONG.Date.astype(str), Year=2025)
    table.to_parquet("prices.parquet", partition_cols=by)
    assert closes("prices.parquet") == closes(data=".") == RIGHT


def test_files_may_overlap_where_they_agree(cli):
    one, other = write("a.csv", WIDE[:2].to_csv()), write("b.csv", LONG[2:])
    assert closes(other, one) == closes(WIDE[["LOW"]], WIDE[["ZED-B"]]) == RIGHT
    assert capctl.rebalance("SPX", "2025-03", SNAPSHOT, prices=[one, other]).price.sum() == 30
    write("b.csv", LONG.replace(19, 19.5))
    line = (
        f"history --index SPX --snapshot {write('s.csv', SNAPSHOT)} --prices a.csv --prices b.csv"
    )
    assert (
        "a.csv and b.csv disagree on the close of ZEDB on 2025-03-12: 19 and 19.5"
        in cli(line, code=2).stderr
    )


def test_each_days_file_is_dated_by_its_name():
    for day, rows in LONG.groupby("Date"):
        write(f"days/{day:%Y%m%d}.csv", rows.drop(columns="Date"))
    assert closes("days") == RIGHT
    assert "p.csv has no date" in refusal("days", write("p.csv", "ticker,price\nLOW,1\n"))


def test_a_repeated_row_with_another_close_is_bad():
    said = refusal(write("p.csv", TEXT + b"2025-03-11,LOW,99\n"))
    assert "line 8, LOW: duplicates the date and ticker on line 2" in said
    assert "duplicates the date" in refusal(pd.concat([WIDE, WIDE[1:] + 1]))


def test_adjusted_closes_draw_one_warning():
    for ticker in WIDE:
        write(f"all/{ticker}.csv", BY_TICKER[ticker][["Adj Close"]].to_csv())
    (warning,) = closes("all")[2]
    assert "are adjusted for dividends" in warning
    history = BY_TICKER["LOW"].assign(**{"Dividends": [0, 1, 0], "Stock Splits": 0})
    assert not closes(write("LOW.csv", history.to_csv()))[2]
    assert closes(write("LOW.csv", history.drop(columns="Adj Close").to_csv()))[2]


def test_a_header_can_be_mapped_for_one_input():
    prices = write("p.csv", LONG.rename(columns={"Ticker": "Name"}))

    def run(key):
        return capctl.rebalance("SPX", "2025-03", SNAPSHOT, prices=prices, column={key: "Name"})

    assert run("prices.ticker").ticker.tolist() == ["ZED-B", "LOW"]
    assert not warned(run("prices.ticker"))
    assert "no ticker column" in refusal(prices)
    assert "no such input" in refusal(WIDE, column={"price.ticker": "Name"})


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_limits_hold_once_unpacked(pack):
    for data, said in ((b"A,1\n" * 20_000, "more than 100 rows"), (b"A" * 200_000, "is over")):
        with pytest.raises(capctl.InputError, match=f"once unpacked, (has )?{said}"):
            Reader(Notices()).table(write("p", pack(data)), replace(PRICES, most_rows=100))
    assert "cut off" in refusal(write("p", pack(TEXT)[:-12]))


def test_vendors_tickers_keep_their_classes():
    forms = ("brk-b.us", "BRKb", "BRKb.N", "BRK/B UN Equity", "BRK/B Equity", "NYSE:BRK.B")
    assert {key_of(each) for each in forms} == {key_of("BRK.B")}
    assert [key_of(each) for each in ("ABCD.O", "ABCD.OQ", "ABCD.K")] == ["ABCD"] * 3
    assert len({key_of(each) for each in ("BF", "BF.A", "BF.B", "BF.K", "BF.P")}) == 5


@needs_real_data
def test_a_real_yfinance_file():
    days, columns, warnings = closes(SHARED / "vendor-files/yfinance_AAPL.csv")
    assert (days[0], columns["AAPL"][0], warnings) == ("2013-12-31", near(20.036, 1e-3), [])


EVENTS = pd.DataFrame({"Dividends": [0.25, 0, 0.5], "Stock Splits": [0, 4, 0]}, DAYS)
YAHOO = {
    "one ticker": EVENTS.assign(Close=1).tz_localize("America/New_York").to_csv(),
    "long": pd.concat([EVENTS.assign(Ticker="ZED"), (EVENTS * 0).assign(Ticker="A")]).to_csv(),
    "stacked": pd.concat({"ZED": EVENTS, "A": EVENTS * np.nan}, axis=1).to_csv(),
    "by field": pd.concat({"ZED": EVENTS.assign(Close=1)}, axis=1).swaplevel(axis=1).to_parquet(),
    "ratio": EVENTS.to_csv().replace(",4", ",4:1"),
}


@pytest.mark.parametrize("form", YAHOO)
def test_yahoos_dividends_are_restored_to_what_was_paid(form):
    table = as_actions(Reader(Notices()).table(write("ZED.csv", YAHOO[form]), or_yahoos(ACTIONS)))
    assert list(
        zip(table.text("date"), table.text("action"), table.numbers("value"), strict=True)
    ) == [
        ("2025-03-11", "dividend", 1),
        ("2025-03-12", "split", 4),
        ("2025-03-13", "dividend", 0.5),
    ]
    assert set(table.text("ticker")) == {"ZED"}
    assert read_actions(table)


def test_ordinary_actions_are_not_yahoos():
    path = write(Path("a.csv"), "date,ticker,action,value\n2025-03-11,A,split,2\n")
    table = Reader(Notices()).table(path, or_yahoos(ACTIONS))
    assert as_actions(table) is table
