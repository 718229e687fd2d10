"""The cache changes only the time, and does not grow for ever."""

import os
import random
import time
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from downloads import assert_holds, holdings, opened, save, text_of, weighted
from support import write

from capctl import InputError, cache
from capctl.files import store


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").resolve()))
    monkeypatch.setattr(store, "_SETTLED_NS", 0)


def outcome():
    """Everything that a run takes from the archive."""
    try:
        days, notices = opened()
    except InputError as error:
        return str(error)
    held = [(d, e.file, e.text, e.prices.tobytes(), e.counts.tobytes()) for d, e in days.items()]
    return held, notices.warnings, notices.notes


def cold_outcome(monkeypatch, *, singly=False):
    with monkeypatch.context() as patch:
        patch.setattr(cache, "load", lambda key: None)
        patch.setattr(cache, "store", lambda key, content: None)
        if singly:
            patch.setattr(store, "_BATCHED_BYTES", 0)
        return outcome()


def download(rng, day, table, dated_by):
    """One night's file, which is often blemished, or readable only with another's help."""
    table = table.assign(CUSIP=[f"0{at:02}833100" for at in range(len(table))])
    table = rng.choice(
        [
            *[table] * 5,
            table.assign(CUSIP=table.CUSIP.str[:8]),
            table.assign(Price=table.Price.round().astype(int), Quantity="100,000"),
            table.assign(Price=table.Price.astype(str).str.replace(".", ","), Quantity="100.000"),
            pd.concat([table, table[:1]]),
            table[:8],
        ]
    )
    slashed = f"{date.fromisoformat(day):%m/%d/%Y}"
    if dated_by == "column":
        table = table.assign(Date=slashed)
    text = text_of(day, table, f"As of,{slashed}" if dated_by == "title" else "A fund")
    return rng.choice([*[text] * 8, text[: len(text) // 2], text.replace("QELM", "#QELM"), ""])


@pytest.mark.parametrize("dated_by", ["title", "column", "name"])
@pytest.mark.parametrize("seed", range(3))
def test_a_warm_run_equals_a_cold_one_night_by_night(monkeypatch, seed, dated_by):
    rng, tables, paths = random.Random(seed), holdings("2025-07-09", "2025-07-22", seed), {}
    for night, day in enumerate(tables):
        name = f"fund/{day}.csv" if dated_by == "name" else f"fund/h ({night}).csv"
        paths[day] = write(name, download(rng, day, tables[day], dated_by))
        earlier = rng.choice(list(paths))
        change = rng.choice(["rewrite", "copy", "delete", None, None])
        if change == "rewrite":
            write(paths[earlier], download(rng, earlier, tables[earlier], dated_by))
        elif change == "copy":
            write(f"fund/copy of {earlier}.csv", download(rng, earlier, tables[earlier], dated_by))
        elif change == "delete":
            paths.pop(earlier).unlink()
        assert outcome() == cold_outcome(monkeypatch)
    assert outcome() == cold_outcome(monkeypatch, singly=True)


@pytest.mark.parametrize(
    "odd",
    [
        {"Price": 100, "Quantity": "100,000"},
        {"CUSIP": "03783310"},
        {"Asset Class": ["Swap", *["Equity"] * 15]},
        {"IWF (%)": 1},
    ],
)
def test_a_file_is_read_among_others_as_it_is_alone(monkeypatch, odd):
    usual = {"CUSIP": "037833100", "Asset Class": "Equity", "IWF (%)": 50}
    usual = {name: value for name, value in usual.items() if name in odd}
    tables = {day: table.assign(**usual) for day, table in holdings().items()}
    save(tables | {"2025-07-14": tables["2025-07-14"].assign(**odd)})
    assert outcome() == cold_outcome(monkeypatch, singly=True)


def test_plain_files_are_read_together_and_only_once(monkeypatch):
    read_one, singly = store.Store._read_one, []
    monkeypatch.setattr(
        store.Store, "_read_one", lambda self, file: singly.append(file) or read_one(self, file)
    )
    save({day: weighted(table) for day, table in holdings().items()})
    assert outcome() == outcome()
    assert singly == ["h (0).csv"]


@pytest.mark.parametrize("day", ["2025-07-08", "2025-07-14"])
def test_a_file_that_is_rewritten_during_a_run_does_not_spoil_its_entry(monkeypatch, day):
    tables = holdings()
    path, load = save(tables)[day], store.Store.load
    good = path.read_text(encoding="utf-8")

    def rewrite_and_load(self, files):
        path.write_text(good.replace(",100000,", ",777,"), encoding="utf-8")
        load(self, files)

    with monkeypatch.context() as patch:
        patch.setattr(store.Store, "load", rewrite_and_load)
        assert opened()[0][day].counts[0] == 777
    path.write_text(good, encoding="utf-8")
    assert_holds(opened()[0], tables)


def test_a_long_table_that_grows_each_night_keeps_one_entry():
    rows, sizes = [], []
    for day, table in holdings().items():
        rows.append(table.assign(Date=day))
        assert len(opened(write("long.csv", pd.concat(rows)))[0]) == len(rows)
        sizes.append(len(list(Path("cache/capctl/archive").iterdir())))
    # The other is the list of the archive's files.
    assert set(sizes) == {2}


def age(key, days):
    then = time.time() - days * 86_400
    os.utime(Path("cache/capctl", key), (then, then))


def test_entries_that_are_not_used_go_and_other_files_stay():
    for key in ("any/unused", "any/used", "recent"):
        cache.store(key, b"content")
    stranger = write("cache/capctl/notes.txt", "not capctl's")
    for key in ("any/unused", "any/used", "notes.txt", "last-cleared"):
        age(key, 101)
    age("recent", 99)
    cache.load("any/used")
    cache.store("new", b"content")
    assert [bool(cache.load(key)) for key in ("any/unused", "any/used", "recent")] == [0, 1, 1]
    assert stranger.exists()


def test_the_oldest_go_when_the_cache_is_too_large(monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 3500)
    for days in (2, 3, 4, 5):
        cache.store(f"day{days}", bytes(1000))
        age(f"day{days}", days)
    age("last-cleared", 2)
    cache.store("new", bytes(1000))
    assert [days for days in (2, 3, 4, 5) if cache.load(f"day{days}")] == [2, 3]
