"""The AWF of a stock that joins a capped index between rebalances."""

import pandas as pd
import pytest
from support import actions, closes, near, snapshot, tickers, write

import capctl

# Under method-1, the four largest keep AWF 1 and total 45%. The 9% company is cut to 4.5%, and
# nine more are lifted from 4.4% or so to 4.5%. Only the three smallest take the excess freely:
# they go from 8% to the 10% that is left, an AWF of 1.25.
CROWDED = [12, 11, 11, 11, 9, 4.4, 4.35, 4.3, 4.25, 4.2, 4.2, 4.15, 4.1, 4.05, 3, 2.6, 2.4]
# The Nasdaq-100 scales the five largest from 50% to 40%, so the rest have an AWF of 60 / 50.
TOP_HEAVY = [*[10] * 5, *[1] * 50]


def awf_of_an_addition(index, sizes, current=None, *, rules=None, **details):
    """NEW joins with an FMC of $1bn and then doubles, so the level shows its weight."""
    names = tickers(len(sizes))
    prices = closes([*names, "NEW"], "2025-04-01", "2025-04-10", [("2025-04-10", "NEW", 200)])
    inputs = {"members": [*names, "NEW"]} if index == "NDX" else {}
    levels, _ = capctl.history(
        index,
        "2025-04-01",
        snapshot=snapshot(sizes, date="2025-04-01"),
        prices=prices,
        actions=actions(("2025-04-08", "NEW", "add", 1e7, details)),
        current=current,
        rules=rules,
        **inputs,
    )
    weight = levels.level.iloc[-1] / levels.level.iloc[0] - 1
    return weight / (1 - weight) * sum(sizes)


@pytest.mark.parametrize(
    ("index", "sizes", "awf"),
    [
        ("PSCE", [40, *[2] * 30], 77.5 / 60),
        ("PSCE", CROWDED, 1.25),
        ("PSCE", [2] * 50, 1),
        ("NDX", TOP_HEAVY, 1.2),
        ("XLK", [40, *[2] * 30], 1),
        ("IHI", [40, *[2] * 30], 1),
    ],
)
def test_only_smallcap_and_the_nasdaq_100_give_the_receivers_awf(index, sizes, awf):
    assert awf_of_an_addition(index, sizes) == near(awf)


def test_a_stored_pro_forma_gives_the_same_awf():
    march = capctl.rebalance("PSCE", "2025-03", snapshot(CROWDED))
    assert awf_of_an_addition("PSCE", CROWDED, march) == near(1.25)


def test_a_funds_rounded_weights_give_the_receivers_awf_though_most_members_are_capped():
    weights = [12.01, 10.99, 11.02, 10.98, *[4.5] * 10, 3.76, 3.25, 2.99]
    fund = pd.DataFrame({"ticker": tickers(17), "weight": weights, "date": "2025-04-01"})
    assert awf_of_an_addition("PSCE", CROWDED, fund) == near(1.25, 0.005)


def test_one_odd_count_in_a_funds_file_does_not_set_the_awf(cli):
    counts = [*[8e6] * 5, *[1.2e6] * 49, 1.5e6]
    fund = pd.DataFrame({"ticker": tickers(55), "shares": counts, "date": "2025-04-01"})
    rules = cli("indices NDX --export").stdout.replace("interpolated", "receivers-awf")
    assert awf_of_an_addition("NDX", TOP_HEAVY, fund, rules=write("own.toml", rules)) == near(
        1.2 / 1.003
    )


def test_the_nasdaq_100_gives_an_addition_a_value_between_its_neighbours():
    # NEW, of size 1, is a third of the way from a member of 0.5 to one of 2. They count 0.5 and 1.
    sizes, awfs = [*[2] * 50, 0.5], [*[0.5] * 50, 1]
    held = snapshot(sizes, date="2025-04-01", awf=awfs)
    worth = sum(size * awf for size, awf in zip(sizes, awfs, strict=True))
    assert awf_of_an_addition("NDX", sizes, held) * worth / sum(sizes) == near(0.5 + 0.5 / 3)


def test_a_new_class_of_a_capped_company_takes_that_companys_awf():
    assert awf_of_an_addition("PSCE", [40, *[2] * 30], company="A") == near(22.5 / 40)


@pytest.mark.parametrize("older", ["awf-1", "shared-awf"])
def test_the_older_values_keep_their_meaning(cli, older):
    # The commonest AWF is that of the four largest.
    exported = cli("indices PSCE --export").stdout.replace("receivers-awf", older)
    assert awf_of_an_addition("PSCE", CROWDED, rules=write("own.toml", exported)) == near(1)
