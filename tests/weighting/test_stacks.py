"""Paths weighted together, as --odds does it, must come out as each would alone."""

from collections import Counter

import numpy as np
import pytest
from support import near, tickers, write
from test_properties import CASES

from capctl import InfeasibleError
from capctl.files.run_inputs import Inputs
from capctl.index.ranking import Ranking
from capctl.index.weights import Candidates
from capctl.market.lines import Lines
from capctl.options.request import Request
from capctl.rulebook import catalogue
from capctl.weighting.stacks import agreed, holds, in_stacks

RANKED = """
[[index]]
id = "TOP"
select = { count = 15, enter = 12, stay = 17, size = "market-cap" }

[[schedule]]
reference = "second friday"
effective = "third friday"

[[weighting]]
name = "by-line"
steps = [{ step = "company-cap", cap = 0.15, by = "line" }]
"""


def market(random):
    """Invented lines with two classes of one company, and AWFs left over from a capping."""
    count = random.choice([19, 23, 30, 45, 70])
    sizes = np.exp(random.normal(0, random.choice([0.5, 1, 1.5, 2]), count))
    industry = random.choice(["Home Construction", "Furnishings"], count, p=[0.65, 0.35])
    return Lines.of(
        tickers(count),
        company=["A", "A", *tickers(count)[2:]],
        price=100.0,
        shares=sizes * 1e7,
        iwf=random.choice([0.8, 1], count),
        awf=np.minimum(1, 0.04 * sizes.sum() / sizes) * (random.random(count) < 0.9),
        adv=np.exp(random.normal(17.5, 1.5, count)),
        industry=industry,
    )


def paths(random, count):
    """Eight wide moves, each with two near neighbours that will mostly decide as it does."""
    wide = random.normal(0, 0.06, (count, 8)).repeat(3, axis=1)
    return np.exp(wide + random.normal(0, 1e-4, wide.shape))


def compare(index, month):
    """Hold each path against its own trial. Count the paths by the kind of stack they were in."""
    seen = Counter()
    for seed in range(12):
        random = np.random.default_rng(seed)
        ranking = Ranking(index.review(month)) if index.definition.select else None
        candidates = Candidates(index, month, market(random), 1e9, ranking=ranking)
        moves = paths(random, len(candidates.lines))

        def trial(moves, candidates=candidates):
            try:
                return candidates.trial(moves)
            except InfeasibleError:
                return None

        stacks = list(in_stacks(trial, moves))
        assert sorted(path for columns, _ in stacks for path in columns) == list(range(24))
        for columns, together in stacks:
            alone = [trial(moves[:, path]) for path in columns]
            if together is None:
                assert alone == [None] * len(columns)
                continue
            weights = np.array([each.weights for each in alone])
            assert together.weights.T.reshape(weights.shape) == near(weights, 1e-13)
            assert together.weighting.decided == [each.weighting.decided[0] for each in alone]
            seen["shared" if len(columns) > 1 else "alone"] += len(columns)
    return seen


@pytest.mark.parametrize(("index", "method", "month"), CASES)
def test_every_method_weights_a_stack_as_it_does_each_path(index, method, month):
    (found,) = catalogue.find([index], None, method)
    assert compare(found, month)["shared"] >= 24


def test_members_chosen_by_rank_are_chosen_on_each_path():
    (index,) = Inputs(Request.of(rules=write("own.toml", RANKED))).indices()
    assert compare(index, "2025-09")["shared"] >= 24


def test_paths_stay_together_while_the_same_ranks_are_bound():
    # A and B change places, and the cap holds whichever is first. On the last path it holds both.
    lines = Lines.of(tickers(12), price=1.0, shares=[30, 15, *[5.5] * 10])
    moves = np.ones((12, 4))
    moves[:2] = [[1, 0.5, 1.1, 1], [1, 2, 0.9, 2]]
    (index,) = catalogue.find(["XLK-20"], None, None)
    found = {
        tuple(columns): trial
        for columns, trial in in_stacks(Candidates(index, "2025-09", lines).trial, moves)
    }
    assert sorted(found) == [(0, 1, 2), (3,)]
    first = found[0, 1, 2]
    assert first.weights[0].tolist() == near([0.19, 0.81 * 15 / 70, 0.19])
    assert first.weights[1].tolist() == near([0.81 * 15 / 70, 0.19, 0.81 * 13.5 / 68.5])
    assert [sorted(each.facts) for each in first.weighting.decided] == [
        [(name, "capped at 19%")] for name in "ABA"
    ]


def test_a_tall_stack_is_taken_a_few_paths_at_a_time():
    found = list(in_stacks(lambda stack: stack.size, np.ones((100_000, 5))))
    assert [(columns.tolist(), size) for columns, size in found] == [
        ([0, 1], 200_000),
        ([2, 3], 200_000),
        ([4], 100_000),
    ]


def test_paths_are_parted_at_each_decision_on_which_they_differ():
    def work(stack):
        return agreed(stack > 0).tolist(), holds(stack.sum(axis=0) > 4)

    stack = np.array([[1, 2, -1, 1, 3], [1, 3, 1, 2, 3]])
    assert [(columns.tolist(), answer) for columns, answer in in_stacks(work, stack)] == [
        ([0, 3], ([True, True], False)),
        ([1, 4], ([True, True], True)),
        ([2], ([False, True], False)),
    ]
