"""What must hold of every method on any input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import near, snapshot

import capctl
from capctl.rulebook import catalogue
from capctl.weighting.kernel import fill

CASES = sorted(
    {
        ("ITB" if index.id == "ITB" else index.rulebook.index[0].id, method.name, month)
        for index in catalogue.indices()
        if not index.rulebook.family.startswith("sectors-")
        for method in index.rulebook.weighting
        for month in ("2025-09", "2025-12")[: 1 + any(step.months for step in method.steps)]
    }
)
# Stated again from the methodologies, so that the rulebooks are not their own judge:
# (largest, second largest, the group's threshold, the group's total).
LIMITS = {
    "select-sector": (0.24, 0.24, 0.048, 0.5),
    "daily-25-20": (0.23, 0.19, 0.048, 0.5),
    "daily-35-20": (0.33, 0.19, 1, 0),
    "capped-20": (0.19, 0.19, 1, 0),
    "method-1": (0.225, 0.225, 0.045, 0.45),
    "method-2": (0.25, 0.25, 0.05 - 2e-9, 0.45),
    "select-industry-2011": (1 / 22, 1 / 22, 1, 0),
    "select-industry-2024": (0.048, 0.048, 1, 0),
    "capped-3": (0.03, 0.03, 1, 0),
    "capped-22.5-48": (0.225, 0.225, 0.045, 0.48),
    "capped-8.5-45": (0.085, 0.085, 0.045, 0.45),
    "ric-22.5-45": (0.225, 0.225, 0.045, 0.45),
    "nasdaq-100": (0.24, 0.24, 0.045, 0.48),
    "equal-weight": (1, 0.5, 1, 0),
    "float-cap": (1, 0.5, 1, 0),
}


@st.composite
def markets(draw):
    """From one giant to a flat field, with ties, share classes and extreme sizes."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = draw(st.sampled_from([1, 2, 5, 19, 21, 22, 23, 30, 30, 45, 70, 70]))
    sizes = np.exp(random.normal(0, draw(st.sampled_from([0, 0.5, 1, 1, 1.5, 2, 9])), count))
    if draw(st.booleans()):
        sizes = np.ceil(sizes)
    lines = snapshot(
        sizes,
        adv=np.exp(random.normal(17.5, 1.5, count)),
        review_fmc=sizes * 5e9,
        industry=random.choice(["Home Construction", "Furnishings"], count, p=[0.65, 0.35]),
    )
    if count > 2 and draw(st.booleans()):
        lines.loc[1, ["company", "industry"]] = lines.loc[0, ["company", "industry"]]
    return lines


def outcome(index, method, month, lines):
    try:
        return capctl.rebalance(index, month, lines, method=method, tpv="1bn")
    except capctl.InfeasibleError as reason:
        assert method in str(reason)
        assert "It would take" in str(reason) or "It takes" in str(reason) or "needs" in str(reason)
        return None


@pytest.mark.parametrize(("index", "method", "month"), CASES)
@given(lines=markets(), scale=st.sampled_from([1e-3, 1.1, 1e4]))
def test_valid_weights_or_a_reason_whatever_the_order_and_scale(index, method, month, lines, scale):
    table = outcome(index, method, month, lines)
    shuffled = outcome(index, method, month, lines.sample(frac=1, random_state=1))
    scaled = outcome(index, method, month, lines.assign(shares=lines.shares * scale))
    if table is None:
        assert shuffled is None
        assert scaled is None
        return
    assert table.equals(shuffled)
    assert scaled.set_index("ticker").weight[table.ticker].tolist() == near(table.weight.tolist())
    assert table.weight.sum() == near(1)
    assert (table.weight > 0).all()
    np.testing.assert_allclose(table.awf, table.weight / table.uncapped_weight, rtol=1e-9)
    np.testing.assert_allclose(table.index_shares, table.shares * table.iwf * table.awf, rtol=1e-9)
    largest, second, threshold, total = next(v for k, v in LIMITS.items() if method.startswith(k))
    companies = np.sort(table.groupby("company").weight.sum())[::-1]
    assert companies[0] <= largest + 1e-9
    assert companies[1:2].sum() <= second + 1e-9
    assert companies[companies > threshold + 1e-9].sum() <= total + 1e-9
    if (method, month) == ("nasdaq-100", "2025-12"):
        assert table.weight.max() <= 0.15 + 1e-9
        assert table.sort_values(["fmc", "ticker"], ascending=[False, True]).weight[:5].sum() < 0.4
    if index == "ITB":
        related = lines.ticker[lines.industry == "Furnishings"]
        assert table.weight[table.ticker.isin(related)].sum() <= 0.35 + 1e-9


def by_repetition(total, proportions, caps):
    """Cap, hand out the excess, repeat: the way that the methodologies put it."""
    capped = np.zeros(len(caps), dtype=bool)
    while not capped.all():
        weights = np.where(
            capped, caps, proportions * (total - caps[capped].sum()) / proportions[~capped].sum()
        )
        if not (weights > caps).any():
            return weights
        capped |= weights > caps
    return caps


@given(
    st.lists(st.tuples(st.floats(1e-9, 1e9), st.floats(1e-3, 1)), min_size=1, max_size=40),
    st.floats(0.01, 1),
)
def test_the_kernel_is_where_repetition_ends(pairs, total):
    proportions, caps = np.array(pairs).T
    assert fill(total, proportions, caps) == near(by_repetition(total, proportions, caps))
    common = np.full(len(caps), caps[0])
    assert fill(total, proportions, float(caps[0])) == near(
        by_repetition(total, proportions, common)
    )
