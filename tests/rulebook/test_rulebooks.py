import json
from pathlib import Path

import pytest
from support import ROOT, SAMPLE, flat, near, percents, snapshot, weights, write

import capctl
from capctl.rulebook import catalogue

OWN = """
calendar = "XLON"

[[index]]
id = "MINE"
members = [{ sectors = ["Energy"] }]

[[schedule]]
months = [4, 10]
reference = "last session of previous month"
effective = "third friday"

[[weighting]]
name = "mine"
steps = [{ step = "company-cap", cap = 0.4 }]
"""


# The sample lists no members for these, so its technology fund stands in.
UNLISTED = ("top-20", "expanded-software", "russell-capped", "nasdaq-100")


@pytest.mark.parametrize("family", [name for name in catalogue.families() if name not in UNLISTED])
def test_every_index_rebalances_on_the_sample(family):
    table = capctl.rebalance(family, "2025-06", strict=True)
    totals = table.groupby("index").weight.sum()
    assert totals.tolist() == near([1] * len(catalogue.rulebook(family).index))


@pytest.mark.parametrize("index", [index.id for index in catalogue.find(UNLISTED)])
def test_the_others_rebalance_on_a_list_of_members(index):
    members = SAMPLE / "funds/XLK_holdings.csv"
    table = capctl.rebalance(index, "2024-12", data=SAMPLE, members=members)
    assert table.weight.sum() == near(1)
    assert any(table.rule)


def test_the_catalogue_is_whole_and_its_names_are_unique():
    sizes = {family: len(catalogue.rulebook(family).index) for family in catalogue.families()}
    assert list(sizes.values()) == [11, 11, 11, 9, 4, 9, 11, 18, 1, 1, 1, 2, 1, 11, 11, 11, 11]
    assert len(set(catalogue.names())) == len(catalogue.names())


def test_every_rule_shows_its_evidence(cli):
    for index in json.loads(cli("indices --json").stdout):
        for rule in index["rules"]:
            for part in (rule, *rule.get("steps", ())):
                assert part["evidence"] in ("published", "observed", "reported", "assumed"), (
                    index["index"],
                    rule,
                )
    shown = flat(cli("indices XLK").stdout)
    assert "From 2023-03 [observed]: select-sector-2023" in shown
    assert "[assumed] The rules published in 2014" in shown


@pytest.mark.parametrize(
    "index", ["XLK", "SPSDTUP", "ITB", "XBI", "RSP", "SPCMI", "PSCU", "NDX", "IYW", "SML-40"]
)
def test_an_exported_rulebook_gives_the_same_result(cli, index):
    write("own.toml", cli(f"indices {index} --export").stdout)
    cli(f"rebalance --index {index} --date 2025-03 --out a.csv")
    cli("rebalance --rules own.toml --date 2025-03 --out b.csv")
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


@pytest.mark.parametrize(
    ("index", "sizes", "old"),
    [
        ("PSCT", [20, 18, 8, 6, *[2.4] * 20], [20, 18, 4.5, 6]),
        ("SPSDYUP", [27, 25, *[4.8] * 10], [27 * 81 / 75, 19]),
    ],
)
def test_a_rulebook_exported_before_a_correction_keeps_its_meaning(index, sizes, old):
    stored = ROOT / f"tests/golden/{index}.toml"
    assert weights(sizes, index, rules=stored)[: len(old)] == near(old)
    assert weights(sizes, index)[: len(old)] != near(old, 0.5)


def test_a_new_index_has_its_own_members_schedule_and_calendar():
    lines = snapshot([60, 25, 15, 500], sector=["Energy"] * 3 + ["Utilities"])
    table = capctl.rebalance("mine", "2025-04", lines, rules=write("own.toml", OWN))
    assert percents(table) == near([40, 37.5, 22.5])
    # Good Friday, and then Easter Monday, which closes London but not New York.
    dates = capctl.dates("MINE", "2025-04", rules="own.toml").iloc[0]
    assert (dates.reference_date, dates.effective_date, dates.first_open) == (
        "2025-03-31",
        "2025-04-17",
        "2025-04-22",
    )


def test_a_calendar_with_a_short_record_still_works():
    rules = write("own.toml", OWN.replace("XLON", "XTKS"))
    assert capctl.dates("MINE", "2025-04", rules=rules).effective_date[0] == "2025-04-18"


def test_a_weighting_alone_replaces_that_of_a_built_in_index():
    rules = write("own.toml", OWN[OWN.index("[[weighting]]") :])
    assert weights([60, 25, 15], rules=rules) == near([40, 37.5, 22.5])


def test_a_rulebook_can_list_its_tickers():
    rules = write(
        "own.toml", OWN.replace('members = [{ sectors = ["Energy"] }]', 'tickers = ["a", "C", "D"]')
    )
    assert sorted(capctl.rebalance("MINE", "2025-04", snapshot([1] * 5), rules=rules).ticker) == [
        "A",
        "C",
        "D",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "cap = 0.4",
            "cap = 23",
            "weighting 1, steps 1, cap: `cap` is 23, but weights are fractions: write 0.23",
        ),
        (
            "cap = 0.4",
            "cap = 0.4, exces = 'equal'",
            "`exces` is not a known key here. Did you mean excess",
        ),
        ("cap = 0.4", "cap = '40%'", "`cap` is '40%'"),
        ("cap = 0.4", "cap = nan", "`cap` is nan"),
        ("cap = 0.4", "cap = 0", "`cap` is 0"),
        (", cap = 0.4", "", "the key `cap` is missing"),
        ("cap = 0.4", "cap = 0.4, trigger = 0.3", "`trigger` must not be below `cap`"),
        ("cap = 0.4", "cap = 0.4, excess = 'even'", "must be equal, hold or pro-rata"),
        ("company-cap", "company-kap", "must be company-cap, equal-weight"),
        ("calendar =", "calender =", "`calender` is not a known key"),
        ('"XLON"', '"XLOM"', "no exchange calendar named XLOM. Did you mean"),
        ('"XLON"', '"XLON"\nformat = 2', "Upgrade capctl"),
        ('"Energy"', '"Enrgy"', "not a GICS sector. Did you mean Energy"),
        ("third friday", "3rd friday", "is not a day rule"),
        ("last session of previous month", "last session", "after the effective date"),
        ("[4, 10]", "[4, 13]", "`months` is 13"),
        ('name = "mine"', 'name = "mine"\nfrom = 2020-01-01', "a month in quotes"),
        (
            "[[weighting]]",
            '[[weighting]]\nname = "x"\nsteps = []\n[[weighting]]',
            "2 weightings start in",
        ),
        ("cap = 0.4", "cap = 0.4, months = [13]", "`months` is 13"),
        ("cap = 0.4", "cap = 0.4, by = 'class'", "must be company or line"),
        ("cap = 0.4", "cap = 0.4, by = 'line', excess = 'hold'", "cannot hold its excess back"),
        ('["Energy"]', '["Energy"], after = "soon"', "must be a day, such as"),
        ('["Energy"]', '["Energy"], after = 2016-09-16', "`from` must name the first rebalance"),
        ('id = "MINE"', 'id = "MINE"\nbase = { value = 100 }', "either `day` or `period`"),
        ("[[schedule]]", "[[schedule", "not valid TOML"),
        ("[[index]]", "#" * 1_000_001 + "\n[[index]]", "over 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_rulebook_is_refused_by_name(cli, old, new, message):
    write("own.toml", OWN.replace(old, new))
    assert message in cli("dates --rules own.toml --date 2025-04", code=2).stderr


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ('{ step = "company-cap", cap = 0.4, excess = "hold" }', "leave a total of 80.00%"),
        (
            '{ step = "company-cap", cap = 0.4 }, '
            '{ step = "power", limits = [{ limit = "company", max = 0.9 }] }',
            "a later step undid an earlier one",
        ),
    ],
)
def test_the_total_and_every_limit_are_checked_at_the_end(steps, reason):
    rules = write("own.toml", f'[[weighting]]\nname = "x"\nsteps = [{steps}]')
    with pytest.raises(capctl.InfeasibleError, match=reason):
        weights([60, 25, 15], rules=rules)


@pytest.mark.parametrize(
    ("typed", "offer"),
    [
        ("--index XLKK", "XLK"),
        ("--index XKL", "XLK?"),
        ("--index selct-sector", "select-sector"),
        ("--index XLK --method method1", "method-1"),
    ],
)
def test_a_mistyped_name_gets_a_suggestion(cli, typed, offer):
    assert f"Did you mean {offer}" in cli(f"rebalance --date 2025-03 {typed}", code=2).stderr
