"""rebalance, with all that a desk asks of it: the causes, the odds, the trades and the flows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.analysis.attribution import attribution
from capctl.analysis.odds import MOST_DAYS, Odds, odds
from capctl.analysis.trades import flows, trades
from capctl.arrays import Floats
from capctl.errors import InputError
from capctl.index.proforma import Rebalance, tidy
from capctl.jobs import announcements
from capctl.jobs.job import Job
from capctl.jobs.rebalance import Quarter, quarters
from capctl.rulebook.index import Index
from capctl.words import listing, suggestion


@dataclass(frozen=True)
class Outlook:
    """One index's rebalance, and what stands round it."""

    quarter: Quarter
    fund_size: float | None
    odds: Odds | None

    @property
    def result(self) -> Rebalance:
        return self.quarter.result

    @property
    def base(self) -> Rebalance | None:
        return self.quarter.base

    @property
    def shocked(self) -> bool:
        """Whether a shock is to one of this index's own stocks."""
        return bool(
            self.base
            and not np.array_equal(self.base.lines.fmc, self.result.lines.fmc, equal_nan=True)
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """The pro-forma, with the columns that --odds and --shock add."""
        result, more = self.result, dict[str, Floats]()
        new, keys = result.new.lines, result.lines.key
        if self.odds:
            ranges = {"weight_low": self.odds.low, "weight_high": self.odds.high}
            more |= {name: np.nan_to_num(new.lookup(each, keys)) for name, each in ranges.items()}
        if self.base:
            more["base_weight"] = self.base.after.of_keys(keys)
        columns = {name: tidy(each) for name, each in more.items()}
        return result.table.assign(**columns) if more else result.table

    @cached_property
    def causes(self) -> pd.DataFrame | None:
        setting, result, _, held, given, _ = self.quarter
        return attribution(setting, result, held, given or held) if held else None

    @cached_property
    def trades(self) -> pd.DataFrame | None:
        return (
            trades(self.result, self.fund_size) if self.fund_size and self.result.current else None
        )


@dataclass(frozen=True)
class Forecast:
    outlooks: Sequence[Outlook]
    # What --add and --delete said, in words.
    announced: str

    @property
    def results(self) -> list[Rebalance]:
        return [each.result for each in self.outlooks]

    @property
    def traded(self) -> list[Outlook]:
        return [each for each in self.outlooks if each.trades is not None]

    @property
    def assets(self) -> float:
        """The size of the funds that trade, together."""
        return sum(each.fund_size or 0 for each in self.traded)

    @cached_property
    def flows(self) -> pd.DataFrame | None:
        funds = [(each.result, each.trades) for each in self.outlooks if each.trades is not None]
        return flows(funds) if funds else None

    def require_current(self, what: str, *, sized: bool = True) -> None:
        """`sized` says that it is wanted only of the indices that have a fund size."""
        wanted = [each.result for each in self.outlooks if each.fund_size or not sized]
        if not wanted:
            raise InputError(f"{what} needs --fund-size, such as --fund-size 70bn.")
        if lacking := [each.index.id for each in wanted if not each.current]:
            raise InputError(
                f"{what} needs current weights, and there are none for {listing(lacking)}. Give "
                "the fund's holdings in --current, or an --archive that reaches the last rebalance."
            )


def forecast(
    job: Job,
    indices: Sequence[Index],
    when: str,
    shocks: Mapping[str, float] | None = None,
    fund_sizes: Mapping[str, float] | None = None,
    *,
    with_odds: bool = False,
) -> Forecast:
    """`fund_sizes` are by index, with the size for all the rest under an empty name."""
    sizes = _sizes(job, indices, fund_sizes or {})
    outlooks = [
        Outlook(
            each,
            sizes[each.result.index.id],
            odds(each.result, each.past) if with_odds else None,
        )
        for each in quarters(job, indices, when, shocks, history=MOST_DAYS * with_odds)
    ]
    if idle := [
        each.result.index.id for each in outlooks if each.fund_size and not each.result.current
    ]:
        job.notices.warn(
            "no-current",
            f"There are no current weights for {listing(idle)}, so there are no trades. Give "
            "--current, or an --archive that reaches the last rebalance.",
        )
    for each in outlooks:
        if each.result.own_scale and (snapshots := each.quarter.setting.timeline.snapshots):
            job.notices.note(
                f"`shares` and `fmc` are on the scale of {snapshots[-1].file}, and are not the "
                "companies' own. The weights are the same either way. --scale converts them."
            )
    return Forecast(outlooks, announcements.in_words(job))


def _sizes(
    job: Job, indices: Sequence[Index], given: Mapping[str, float]
) -> dict[str, float | None]:
    sizes = {index.id: given.get("") for index in indices}
    named: set[str] = set()
    for name in filter(None, given):
        ids = [index.id for index in indices if name.upper() in index.names]
        if not ids:
            raise InputError(
                f"--fund-size {name}: that is not an index of this run.{suggestion(name, sizes)}"
            )
        # Two funds on one index, such as SPY and IVV, add up.
        sizes[ids[0]] = given[name] + ((sizes[ids[0]] or 0) if ids[0] in named else 0)
        named.add(ids[0])
    if given and (without := [name for name, size in sizes.items() if not size]):
        job.notices.note(
            f"--fund-size gives no size for {listing(without, None)}, so their trades are left out."
        )
    return sizes
