"""The page and the screen of `history`."""

import re
from pathlib import Path

import numpy as np
from support import actions, closes, flat, sessions, snapshot, write

DAYS = sessions("2025-04-01", "2025-04-30")
LINE = "history --snapshot s.csv --prices p.csv --report h.html --index"


def words():
    return flat(
        re.sub(r"<[^>]*>", " ", Path("h.html").read_text(encoding="utf-8").split("</style>")[1])
    )


def market():
    """Both stocks close at 100 and 90 by turns."""
    write("s.csv", snapshot([1, 3], date=DAYS[0]))
    moves = [(day, ticker, 90 if at % 2 else 100) for at, day in enumerate(DAYS) for ticker in "AB"]
    closes(["A", "B"], DAYS[0], DAYS[-1], moves).to_csv("p.csv")


def test_several_indices_share_a_chart_with_volatility_and_drawdown(cli):
    market()
    cli(f"{LINE} SPX,RSP")
    volatility = np.std([-0.1, 1 / 9] * 10, ddof=1) * np.sqrt(252)
    assert words().count(f"0.00% {volatility:.1%} -10.0%") == 2
    assert Path("h.html").read_text(encoding="utf-8").count('aria-label="SPX, RSP"') == 2


def test_a_total_return_is_shown_only_with_dividends(cli):
    market()
    assert "Total return" not in cli(f"{LINE} SPX").stdout + words()
    write("a.csv", actions((DAYS[3], "A", "dividend", 1)))
    assert "Total return" in cli(f"{LINE} SPX --actions a.csv").stdout
    assert "Total return" in words()


def test_share_changes_are_summed_up(cli):
    market()
    write(
        "a.csv",
        actions(*((day, "AB"[at % 2], "shares", 2e7 + at) for at, day in enumerate(DAYS[1:7]))),
    )
    cli(f"{LINE} SPX --actions a.csv")
    assert "6 share changes this month" in words()
    assert "shares become" not in words()
