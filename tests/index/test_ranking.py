"""Members chosen by rank."""

import numpy as np
import pytest
from support import flat, write

from capctl.index.ranking import Ranking
from capctl.market.lines import Lines
from capctl.rulebook.model import Selection

RULEBOOK = """
[[index]]
id = "TOP"
select = { count = 4, enter = 2, stay = 6 }

[[schedule]]
reference = "second friday"
effective = "third friday"

[[weighting]]
name = "plain"
steps = []
"""


def chosen(rule, current="", sizes=(8, 7, 6, 5, 4, 3, 2, 1), **columns):
    lines = Lines.of(list("ABCDEFGH"), price=1.0, shares=sizes, **columns)
    results = set()
    for rows in (lines, lines.take(np.arange(8)[::-1])):
        mask = Ranking(rule.as_review()).select(
            rows, rows.fmc, np.array([each in current for each in rows.ticker])
        )
        results.add("".join(sorted(rows.ticker[mask])))
    (result,) = results
    return result


@pytest.mark.parametrize(
    ("buffer", "current", "expected"),
    [
        ({}, "EFGH", "ABCD"),
        ({"enter": 2, "stay": 6}, "", "ABCD"),
        ({"enter": 2, "stay": 6}, "ABFG", "ABCF"),
        ({"enter": 2, "stay": 6}, "CDEF", "ABCD"),
        ({"enter": 2, "stay": 6}, "EFGH", "ABEF"),
        ({"stay": 6}, "CDEF", "CDEF"),
    ],
)
def test_a_buffer_favours_the_members(buffer, current, expected):
    assert chosen(Selection(count=4, **buffer), current) == expected


def test_companies_are_ranked_whole_and_ties_go_by_name():
    assert chosen(Selection(count=1), company=list("ABCDDFGH")) == "DE"
    assert chosen(Selection(count=3), sizes=[1] * 8) == "ABC"


def test_market_cap_leaves_the_float_out():
    iwf = [0.1, *[1] * 7]
    assert chosen(Selection(count=2), iwf=iwf) == "BC"
    assert chosen(Selection(count=2, size="market-cap"), iwf=iwf) == "AB"


def test_too_few_candidates_are_all_taken():
    assert chosen(Selection(count=50)) == "ABCDEFGH"


def test_a_spin_off_that_has_not_traded_follows_its_parent():
    sizes, parents = (8, 7, 6, 5, 4, 3, 0, 0), [*[""] * 6, "A", "F"]
    assert chosen(Selection(count=2), sizes=sizes, spun_from=parents) == "ABG"


def test_the_rule_is_put_into_words(cli):
    shown = flat(cli("indices --rules", write("own.toml", RULEBOOK)).stdout)
    assert "the 4 largest companies by FMC. Those ranked 2 or better come first, then" in shown


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("enter = 2", "enter = 5", "`enter` must not be above `count`"),
        ("stay = 6", "stay = 3", "`stay` must not be below `count`"),
        (", stay = 6", "", "`enter` needs `stay`"),
        ("count = 4", "count = 0", "`count` is 0"),
    ],
)
def test_a_faulty_rule_is_refused(cli, old, new, message):
    write("own.toml", RULEBOOK.replace(old, new))
    assert message in cli("indices --rules own.toml", code=2).stderr
