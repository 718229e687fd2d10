"""`history` and the nightly `check`, against an index that is worked one day at a time."""

import os

import naive
import numpy as np
import pandas as pd
import pytest

import capctl

SEEDS = range(int(os.environ.get("EXAMPLES", 12)))


def inputs(market, order=0):
    stocks = [stock for stock in market.start if stock.listed]
    lines = pd.DataFrame(map(vars, stocks)).drop(columns=["listed", "parent"])
    tables = {
        "snapshot": lines.assign(awf=1, date=str(naive.SESSIONS[0])),
        "prices": pd.DataFrame(market.quotes, columns=["date", "ticker", "price"]),
        "actions": pd.DataFrame(market.rows),
    }
    return {name: table.sample(frac=1, random_state=order) for name, table in tables.items()}


@pytest.mark.parametrize("index", naive.RULES)
@pytest.mark.parametrize("seed", SEEDS)
def test_history_has_the_naive_levels(seed, index):
    market = naive.Market(seed)
    expected = naive.Index(index, market)
    levels, events = capctl.history(index, **inputs(market))
    np.testing.assert_allclose(levels.level, expected.levels, rtol=1e-10)
    np.testing.assert_allclose(levels.total_return, expected.returns, rtol=1e-10)
    # The log accounts for every change of the divisor.
    np.testing.assert_allclose(events.old_divisor[1:], events.new_divisor[:-1], rtol=1e-10)
    last = events[events.date < levels.date.iloc[-1]].new_divisor.iloc[-1]
    assert last == pytest.approx(levels.divisor.iloc[-1], rel=1e-10)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_check_finds_the_naive_cappings_night_by_night(seed):
    market = naive.Market(seed)
    given, stored, found = inputs(market), [], []
    for day in naive.SESSIONS:
        known = given["prices"][given["prices"].date <= str(naive.after(day))]
        table = capctl.check("SPSDTUP", day, current=stored, **given | {"prices": known})
        if len(table):
            stored.append(table)
            held = table[table.rule != "deleted"]
            found.append(
                (day, table.event[0], pytest.approx(dict(zip(held.ticker, held.awf, strict=True))))
            )
    expected = naive.Index("SPSDTUP", market).cappings
    assert expected, "this market should breach"
    assert expected == found


@pytest.mark.parametrize("index", ["RSP", "SPSDTUP"])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_neither_the_order_of_rows_nor_the_spelling_of_tickers_counts(seed, index):
    market = naive.Market(seed)
    backwards = str.maketrans("0123456789NRT", "9876543210TRN")
    other = {
        name: table.assign(
            **{
                column: table[column].str.translate(backwards)
                for column in ("ticker", "company", "child", "new_ticker")
                if column in table
            }
        )
        for name, table in inputs(market, order=1).items()
    }
    ours, theirs = (capctl.history(index, **each).levels for each in (inputs(market), other))
    np.testing.assert_allclose(ours.level, theirs.level, rtol=1e-12)
