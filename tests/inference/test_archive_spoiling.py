"""One wrong figure in an archive leaves a rebalance as it was, or else draws a warning."""

import os
import random

import pytest
from fund import SECTORS, Fund
from support import warned

import capctl
from capctl.rulebook.policy import stake_policy

INDICES = ["XLK", "XLE", "XLF"]
# From the reference date of March to that of June, and on past June's effective date.
START, ENDS = "2025-03-12", {"forecast": "2025-06-04", "final": "2025-06-24"}
KEY_DAYS = ["2025-03-21", "2025-03-24", "2025-03-28", "2025-06-11", "2025-06-20"]
# The smallest factors that docs/archive-events.md promises to notice.
CLOSE, CLOSE_AT_AN_END, COUNT, COUNT_AT_AN_END = 1.3, 1.5, 1.03, 1.25
SPOILINGS = ["close", "count", "row", "sector"]


def invented(end):
    """A fund with events, whose counts are updated at each rebalance."""
    fund = Fund(1, START, end, kinds=["split", "rename", "shares", "", "", ""], size=78)
    for day in ("2025-03-21", "2025-06-20"):
        for row in range(0, 78, 2) if day in fund.days else ():
            fund.change(row, day, count=fund.random.uniform(0.99, 1.01))
    return fund


def weights(fund):
    table = capctl.rebalance(INDICES, "2025-06", archive=fund.table)
    lines = table.set_index(["index", "ticker"])[["weight", "current_weight"]]
    return lines, warned(table)


@pytest.fixture(scope="module", params=ENDS.values(), ids=ENDS)
def sound(request):
    lines, warnings = weights(invented(request.param))
    assert not warnings
    return request.param, lines


def spoil(fund, day, row, what, chance):
    at_an_end, sign = day in (fund.days[0], fund.days[-1]), chance.choice([1, -1])
    size = chance.choice([1, 1, 1, 2, 100])
    if what == "close":
        fund.change(row, day, day, price=(size * (CLOSE_AT_AN_END if at_an_end else CLOSE)) ** sign)
    elif what == "count":
        fund.change(row, day, day, count=(size * (COUNT_AT_AN_END if at_an_end else COUNT)) ** sign)
    elif what == "row":
        fund.drop(row, day, day)
    else:
        fund.change(row, day, day, sector=SECTORS[SECTORS.index(fund.files[day][row][2]) - 1])


@pytest.mark.parametrize("what", SPOILINGS)
def test_one_spoiled_figure_changes_no_weight_in_silence(sound, what):
    (end, expected), chance = sound, random.Random(what)
    days = invented(end).days
    chosen = [days[0], days[-1], *(day for day in KEY_DAYS if day in days)]
    chosen += chance.choices(days + chosen * 8, k=int(os.environ.get("EXAMPLES", "2")))
    for day in chosen:
        fund, row = invented(end), chance.randrange(78)
        ticker = fund.files[day][row][0]
        spoil(fund, day, row, what, chance)
        try:
            lines, warnings = weights(fund)
        except capctl.InputError as error:
            assert ticker in str(error) or day in str(error)
            continue
        gap = lines.sub(expected, fill_value=0).abs().max().max()
        assert gap < stake_policy().least_weight(26) or ticker in warnings, (
            f"{what} of {ticker} on {day}"
        )
