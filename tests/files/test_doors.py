"""Every role that a file can have, against every blemish that can apply to it.

In each cell the result is the clean file's, or a warning or a refusal names the cause. A warm cache
changes nothing. A new role or a new blemish is one more row.
"""

import json
import re
import shutil
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import doors
import pandas as pd
import pytest
from click.testing import CliRunner
from doors import CLOSES, DAYS, JOINER, LEAVER, MEMBERS, OLD_TICKER, TODAY, File

from capctl.cli import main

# What every run has beside the file that is tested, under these names.
OTHERS = {
    "fund": [doors.fund(day) for day in DAYS],
    "today": [doors.fund()],
    "earlier": [doors.fund("2025-05-20")],
    "screener": [doors.screener()],
    "total": [doors.total_market_fund()],
    "release": [doors.announcement()],
    "actions": [doors.actions()],
    "own": [doors.own_fund()],
    "screeners": [doors.earlier_screener(), doors.screener(TODAY)],
    "rules": [File("own.toml", None, content=doors.OWN_RULES.encode())],
}
REBALANCE = "rebalance --index SPX"
OF_OWN_INDEX = "rebalance --rules rules/own.toml"
EARLIER = "--snapshot earlier/fund-4.csv"
FORECAST = "--archive fund --market screener --market total --announcements release"


def stored_forecast():
    outcome(f"{FORECAST} --as-of 2025-06-02 --out stored/then.csv")
    return [File("then.csv", pd.read_csv("stored/then.csv"))]


class Role(NamedTuple):
    # {} stands for the file, or for its folder.
    options: str
    files: Callable[[], list[File]]
    traits: str
    command: str = REBALANCE


def one(make):
    return lambda: [make()]


ROLES = {
    "snapshot": Role("--snapshot {}", one(doors.fund), "fund priced dated"),
    "archive": Role("--archive {}", lambda: OTHERS["fund"], "fund priced dated folder"),
    "current": Role(
        f"{EARLIER} --actions actions/actions.csv --current {{}}",
        one(doors.fund),
        "fund priced dated renamed",
    ),
    "members": Role("--archive fund --members {}", one(doors.members), "dated renamed"),
    "prices": Role(
        f"{EARLIER} --actions actions/actions.csv --prices {{}}",
        one(doors.closes),
        "priced dated folder",
    ),
    "actions": Role(f"{EARLIER} --actions {{}}", one(doors.actions), "events"),
    "market: a screener": Role(
        "--archive fund --market total --announcements release --market {}",
        one(doors.screener),
        "screener priced dated folder archived",
    ),
    "market: a fund": Role(
        "--archive fund --market screener --announcements release --market {}",
        one(doors.total_market_fund),
        "fund joiner priced dated folder",
    ),
    "announcements": Role(
        "--archive fund --market total --announcements {}",
        one(doors.announcement),
        "announcement events renamed folder",
    ),
    "downloads: a parent's fund": Role(
        "--downloads {}",
        lambda: [replace(file, fund="IVV") for file in OTHERS["fund"]],
        "fund priced dated folder",
    ),
    "downloads: a screener": Role(
        "--archive fund --announcements release --downloads {}",
        lambda: [replace(doors.total_market_fund(), fund="ITOT"), doors.screener()],
        "screener dated folder archived",
    ),
    "downloads: an index's own fund": Role(
        "--market screeners --downloads {}",
        one(doors.own_fund),
        "fund priced dated folder",
        OF_OWN_INDEX,
    ),
    "downloads: a screener that ranks": Role(
        "--current own/own.csv --downloads {}",
        lambda: OTHERS["screeners"],
        "screener priced dated folder",
        OF_OWN_INDEX,
    ),
    "positions": Role(
        "--archive fund {}", one(doors.positions), "fund priced dated renamed", "orders --index SPX"
    ),
    "since": Role(f"{FORECAST} --since {{}}", stored_forecast, "stored"),
}


class Blemish(NamedTuple):
    # The trait that a role needs for this to apply.
    trait: str
    spoil: Callable[[list[File]], list[File]]
    # What a warning or a refusal must say. With nothing, the result must be the clean one.
    cause: str = ""
    # Whether a note will do, as it does for an input that changed nothing.
    noted: bool = False


def last(spoil):
    return lambda files: [*files[:-1], spoil(files[-1])]


def each(spoil):
    return lambda files: list(map(spoil, files))


def beside(*others):
    return lambda files: [*files, *others]


def times(file, ticker, factor, *columns):
    rows = file.table.ticker == ticker
    present = [name for name in columns if name in file.table]
    return file.having(**{c: file.table[c].mask(rows, file.table[c] * factor) for c in present})


def in_two_lots(file):
    ticker = JOINER if JOINER in set(file.table.ticker) else MEMBERS[2]
    sizes = "shares", "market_value", "weight"
    lot = times(file, ticker, 0.25, *sizes).table.query("ticker == @ticker").iloc[0].to_dict()
    return times(file, ticker, 0.75, *sizes).plus(lot)


def with_cash(file):
    cash = {"ticker": "USD", "name": "USD CASH", "asset_class": "Cash", "price": 100.0}
    return file.plus(cash | {"shares": 5e4, "market_value": 5e4, "weight": 0.0})


def in_euros(file):
    amounts = [name for name in ("price", "market_value", "market_cap") if name in file.table]
    return file.having(currency="EUR", **{name: file.table[name] * 0.8 for name in amounts})


def with_older_caps(file):
    return file.having(market_cap=doors.screener(DAYS[DAYS.index(file.day) - 1]).table.market_cap)


def with_row(ticker):
    return lambda file: file.plus(file.table.iloc[-1].to_dict() | {"ticker": ticker})


def with_header(old, new):
    return lambda file: replace(file, table=file.table.rename(columns={old: new}))


def named(spelling):
    def spoil(file):
        name = date.fromisoformat(file.day).strftime(spelling)
        return replace(file, name=name, titled=False)

    return each(spoil)


def rival(files):
    """Add a second file of the last one's day, in which two stocks are far larger."""
    other = replace(files[-1], name="a-second.csv")
    column = next(name for name in ("market_cap", "shares", "price") if name in other.table)
    for ticker in (MEMBERS[1], JOINER):
        other = times(other, ticker, 1.5, column)
    return [*files, other]


def cut_off(file):
    return replace(file, content=file.text.encode()[: len(file.text) * 2 // 3])


def a_year_early(file):
    return file.having(date=file.table.date.str.replace("2025", "2024"))


def last_row_a_year_early(file):
    return file.having(date=[*file.table.date[:-1], *a_year_early(file).table.date[-1:]])


def before_a_split(file):
    return times(times(file, MEMBERS[4], 0.5, "shares"), MEMBERS[4], 2, "price")


def joiner_in_euros(file):
    currencies = ["EUR" if ticker == JOINER else "USD" for ticker in file.table.ticker]
    return times(file, JOINER, 0.8, "price", "market_value", "market_cap").having(
        currency=currencies
    )


def with_counts_unlike_caps(file):
    counts = file.table.market_cap / file.table.price
    return times(file.having(shares_outstanding=counts), JOINER, 12, "shares_outstanding")


SPELLINGS = [
    *("x_%Y-%m-%d.csv", "x%Y%m%d.csv", "%Y_%m_%d x.csv", "x %Y.%m.%d.csv", "x_%d-%b-%Y.csv"),
    *("x %B %d, %Y.csv", "x_%d.%m.%Y.csv"),
]
BLEMISHES = {
    "a stock in two lots": Blemish("fund", each(in_two_lots)),
    "a line of cash": Blemish("fund", each(with_cash)),
    "cut off": Blemish("fund", last(cut_off), r"cut off|bad row|QNEW"),
    "in euros": Blemish("priced", each(in_euros), "EUR"),
    "the ticker of before a rename": Blemish(
        "renamed", last(lambda f: f.having(ticker=f.table.ticker.replace(LEAVER, OLD_TICKER)))
    ),
    "the ticker of after a rename": Blemish(
        "stored", last(lambda f: f.having(ticker=f.table.ticker.replace(OLD_TICKER, LEAVER)))
    ),
    "caps in millions": Blemish(
        "screener", last(lambda f: f.having(market_cap=f.table.market_cap / 1e6))
    ),
    "caps in thousands": Blemish(
        "screener", last(lambda f: f.having(market_cap=f.table.market_cap / 1e3))
    ),
    # Only the closes of the days before can show it.
    "caps older than their prices": Blemish("screener archived", last(with_older_caps)),
    "a member's cap twelvefold": Blemish(
        "screener", last(lambda f: times(f, MEMBERS[0], 12, "market_cap")), MEMBERS[0]
    ),
    "a joiner's cap twelvefold": Blemish(
        "screener", last(lambda f: times(f, JOINER, 12, "market_cap")), JOINER
    ),
    "a member's count twelvefold": Blemish(
        "fund", last(lambda f: times(f, MEMBERS[0], 12, "shares")), MEMBERS[0]
    ),
    "a joiner's count twelvefold": Blemish(
        "joiner", last(lambda f: times(f, JOINER, 12, "shares")), JOINER
    ),
    "a float above the shares outstanding": Blemish(
        "joiner", last(lambda f: times(f, JOINER, 5, "shares", "market_value")), "its float in"
    ),
    "a joiner's count unlike its cap": Blemish("screener", last(with_counts_unlike_caps), JOINER),
    "a joiner in euros": Blemish("screener", last(joiner_in_euros), JOINER, noted=True),
    "a count from before a split": Blemish("fund renamed", last(before_a_split), MEMBERS[4]),
    "a leaver's row lost": Blemish(
        "stored", last(lambda f: replace(f, table=f.table[f.table.weight > 0])), "cut off"
    ),
    "four years old": Blemish("joiner", last(lambda f: replace(f, day="2021-06-04")), "2021"),
    "two files of one day disagree": Blemish("priced folder", rival, "a-second", noted=True),
    "an unknown header for the price": Blemish(
        "priced", each(with_header("price", "Latest Price")), "[Pp]rice|No screener"
    ),
    "an unknown header for the cap": Blemish(
        "screener",
        each(with_header("market_cap", "Total Mkt Cap")),
        "Total Mkt Cap|not forecast",
        noted=True,
    ),
    "a row with no ticker": Blemish("", last(with_row("")), "ticker"),
    "a very long ticker": Blemish("", last(with_row("Q" * 100_000)), "ticker"),
    "a very long line": Blemish(
        "", last(lambda f: replace(f, content=f.text.encode() + b"7" * 200_000 + b"\n")), "line"
    ),
    "brackets in a column that is not read": Blemish("", each(lambda f: f.having(tags="[]"))),
    "JSON with its rows inside a key": Blemish("", each(File.as_json), "no table of additions"),
    **{f"named {form}": Blemish("dated", named(form)) for form in SPELLINGS},
    "named x_%m-%d-%Y.csv": Blemish("dated", named("x_%m-%d-%Y.csv"), "--date-order"),
    "named x_%d-%m-%Y.csv": Blemish("dated", named("x_%d-%m-%Y.csv"), "--date-order"),
    "dated by its folders": Blemish("dated folder", named("%Y/%m/%d/nyse/x.csv")),
    "hidden files and notes beside it": Blemish(
        "folder",
        beside(*(File(name, None, content=b"\0\1") for name in (".DS_Store", "~$x.xlsx", "a.md"))),
    ),
    "a picture beside it": Blemish(
        "folder", beside(File("logo.png", None, content=b"\x89PNG\r\n\x1a\n\0")), "logo.png"
    ),
    "an index that is not known": Blemish(
        "announcement", last(lambda f: f.having(index="SP 500 Composite")), "SP 500 Composite"
    ),
    "two indices in a row": Blemish(
        "announcement", last(lambda f: f.having(index=["S&P 500 and S&P 100", "S&P 500"]))
    ),
    "escaped ampersands": Blemish("announcement", last(lambda f: f.having(index="S&amp;P 500"))),
    "a month late": Blemish(
        "announcement", last(lambda f: f.having(date="July 23, 2025")), "after the", noted=True
    ),
    "one row a year early": Blemish("announcement", last(last_row_a_year_early), "row's date"),
    "a year early": Blemish("events", last(a_year_early), "changed nothing", noted=True),
}
CELLS = [
    (role, blemish)
    for role in ROLES
    for blemish in BLEMISHES
    if set(BLEMISHES[blemish].trait.split()) <= set(ROLES[role].traits.split())
]


class Outcome(NamedTuple):
    # Each line's weights by its ticker, and the day of the closes. Nothing if it was refused.
    figures: dict
    said: list[str]


def outcome(options, command=REBALANCE):
    line = f"{command} --date 2025-06 --json --out out.csv {options}"
    done = CliRunner().invoke(main, [part.replace("\0", " ") for part in line.split()])
    assert done.exit_code in (0, 2), done.output
    said = re.split(r"\n(?=Note|Warning|Error|Wrote)", done.stderr)
    if done.exit_code:
        return Outcome({}, said)
    result = json.loads(done.stdout)
    figures = {"day": result["price_date"]}
    for row in result.get("lines") or result["orders"]:
        for name in ("weight", "current_weight", "earlier_weight", "weight_before", "weight_after"):
            figures[row["ticker"], name] = row.get(name) or 0
    return Outcome(figures, said)


def outcome_with(role, files):
    shutil.rmtree("given", ignore_errors=True)
    paths = [file.write("given") for file in files]
    given = "given" if "folder" in role.traits else str(paths[0])
    return outcome(role.options.format(given.replace(" ", "\0")), role.command)


@pytest.fixture(autouse=True)
def _other_files(_own_folder, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").resolve()))
    for folder, files in OTHERS.items():
        for file in files:
            file.write(folder)


@pytest.mark.parametrize(("role", "blemish"), CELLS)
def test_a_blemish_is_mended_or_named(role, blemish):
    role, blemish = ROLES[role], BLEMISHES[blemish]
    files = role.files()
    spoiled = outcome_with(role, blemish.spoil(files))
    assert outcome_with(role, blemish.spoil(files)) == spoiled, "a warm cache changes it"
    clean = outcome_with(role, files)
    if spoiled.figures != pytest.approx(clean.figures, abs=1e-9):
        levels = ("Warning", "Error", "Note") if blemish.noted else ("Warning", "Error")
        news = [text for text in spoiled.said if text.startswith(levels) and text not in clean.said]
        assert blemish.cause, spoiled.said
        assert re.search(blemish.cause, " ".join(news)), spoiled.said


@pytest.mark.parametrize("role", ROLES)
def test_each_clean_file_counts_and_draws_no_doubt(role):
    role = ROLES[role]
    clean = outcome_with(role, role.files())
    assert clean.figures
    doubts = [text for text in clean.said if re.match("Warning|.*changed nothing", text)]
    assert [text for text in doubts if "[not-reference-date]" not in text] == []
    without = outcome(re.sub(r"(--\w+ )?\{\}", "", role.options), role.command)
    assert without.figures != pytest.approx(clean.figures, abs=1e-6)


@pytest.mark.parametrize("role", ROLES)
def test_the_cache_forgets_a_files_old_name_and_old_content(role):
    role = ROLES[role]
    files = role.files()
    clean = outcome_with(role, files)
    outcome_with(role, [replace(file, table=file.table[:-1]) for file in files])
    assert outcome_with(role, files) == clean
    renamed = outcome_with(role, [replace(file, name=f"new-{file.name}") for file in files])
    assert renamed.figures == clean.figures
    assert [text.replace("new-", "") for text in renamed.said] == clean.said


def test_the_clean_forecast_is_the_one_worked_by_hand():
    stays = [*MEMBERS[:-1], JOINER]
    counts = doors.OUTSTANDING[stays].mask(lambda each: each.index == JOINER, doors.COUNTS)
    sizes = counts * CLOSES.loc[TODAY, stays]
    figures = outcome(FORECAST).figures
    assert [figures[each, "weight"] for each in stays] == pytest.approx(list(sizes / sizes.sum()))
    assert figures[LEAVER, "weight"] == 0
