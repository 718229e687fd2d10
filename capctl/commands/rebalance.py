"""rebalance and headroom: the commands that weight one quarter."""

from collections.abc import Sequence
from datetime import date

from capctl.analysis.headroom import Headroom
from capctl.analysis.headroom import headroom as search
from capctl.analysis.odds import Odds, odds
from capctl.analysis.outlook import Forecast, Outlook
from capctl.commands import entries
from capctl.commands.builders import Builders
from capctl.commands.every_index import each_that_runs, indices_asked
from capctl.commands.freshness import note_if_past
from capctl.commands.index_builder import IndexBuilder
from capctl.commands.since import earlier_results
from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.index.on_market import IndexOnMarket
from capctl.index.price_day import price_date
from capctl.index.quarter import quarterly_rebalance
from capctl.index.result import Rebalance
from capctl.rulebook import catalogue
from capctl.rulebook.index import Dates, Index, rebalances
from capctl.words import listing, suggestion


def _indices(inputs: Inputs) -> list[Index]:
    def on_market_of(builder: IndexBuilder, index: Index) -> IndexOnMarket:
        month = index.month(str(inputs.request.date), builder.today(index))
        return builder.for_rebalance(index, index.dates(month))

    return indices_asked(inputs, on_market_of)


def results_of(
    inputs: Inputs, indices: Sequence[Index], builders: Builders | None = None
) -> list[Rebalance]:
    """Return each index's rebalance of the month asked for, in order of name."""
    request = inputs.request
    builders = builders or Builders(inputs, indices, _sizes(inputs, indices))

    def result_of(index: Index, dates: Dates) -> Rebalance:
        builder = builders.of(index)
        on_market = builder.for_rebalance(index, dates)
        entries.refuse_unknown_deletions(request, on_market, dates)
        day = price_date(on_market, dates.reference_date, prices_named=bool(request.prices))
        given = builder.holdings(on_market, day)
        return quarterly_rebalance(on_market, dates, given, day, request.shock)

    def today(index: Index) -> date | None:
        return builders.of(index).today(index)

    due = rebalances(indices, request.date, None, inputs.notices, today)
    if inputs.wants_every_index:
        # For an index whose rules have not begun, `next` would be a later quarter.
        month = min(dates.month for _, dates in due)
        due = [each for each in due if each[0].first_month <= month or not each[0].via_family]
    return sorted(each_that_runs(inputs, result_of, due), key=lambda each: each.index.id)


def _odds(
    inputs: Inputs, results: Sequence[Rebalance], *, worded: bool = True
) -> list[Odds | None]:
    def of(at: int) -> Odds:
        what = f"Drawing paths from {results[at].price_date}"
        return odds(
            results[at],
            lambda done: inputs.progress(what, (at + done) / len(results)),
            worded=worded,
        )

    return [of(at) if inputs.request.odds else None for at in range(len(results))]


def _rerun(inputs: Inputs, indices: Sequence[Index]) -> list[Outlook]:
    """Return an earlier day's forecast. Its odds serve only to tell which outcomes have shifted."""
    results = results_of(inputs, indices)
    drawn = iter(_odds(inputs, [each for each in results if each.has_decisions], worded=False))
    return [Outlook(each, None, next(drawn) if each.has_decisions else None) for each in results]


def rebalance(inputs: Inputs) -> Forecast:
    indices = _indices(inputs)
    sizes, results = _sizes(inputs, indices), results_of(inputs, indices)
    entries.refuse_idle(inputs.request, results)
    entries.refuse_unknown(inputs.request.ticker, results)
    lacking = [each for each in results if sizes[each.index.id] and not each.current]
    if inputs.wants_every_index and len(lacking) < len(results):
        sizes |= {each.index.id: None for each in lacking}
    # An archive that is too short has said so already.
    if idle := [
        each.index.id for each in lacking if sizes[each.index.id] and not each.market.coverage
    ]:
        inputs.notices.warn(
            "no-current",
            f"There are no current weights for {listing(idle)}, so there are no trades.",
            remedy="Give --current, or an --archive that reaches the last rebalance.",
        )
    for each in results:
        if each.own_scale:
            inputs.notices.record(
                "A fund holds only a small part of each company, so the shares and FMCs from "
                f"{each.market.snapshots[-1].file} are not the companies' own. The weights are the "
                "same either way.",
                remedy="--scale converts them.",
            )
    _point_to_scorecard(inputs, results[0])
    note_if_past(inputs, results[0])
    earlier = earlier_results(inputs, results, _rerun)
    outlooks = [
        Outlook(each, sizes[each.index.id], drawn, earlier.get(each.index.id))
        for each, drawn in zip(results, _odds(inputs, results), strict=True)
    ]
    return Forecast(outlooks, entries.in_words(inputs.request, results), inputs.request.ticker)


def _point_to_scorecard(inputs: Inputs, result: Rebalance) -> None:
    """On the morning after a rebalance `--date next` moves on, so say how to look back."""
    made = result.index.upcoming(result.market.counted_on)
    just_made = made.effective_date == result.market.counted_on and made.month < result.month
    if just_made and inputs.request.since is not None:
        inputs.notices.note(
            f"The {made.month} rebalance has just been made.",
            remedy=f"For its final result and the scorecard, add --date {made.month} --since "
            f"{made.reference_date}. To keep the stored forecast, give --out and --report new "
            "names.",
        )


def _sizes(inputs: Inputs, indices: Sequence[Index]) -> dict[str, float | None]:
    """Return each index's fund size, if --fund-size gives it one."""
    given = inputs.request.fund_size
    sizes = {index.id: given.get("") for index in indices}
    named: set[str] = set()
    for name in filter(None, given):
        ids = [index.id for index in indices if name.upper() in index.names]
        # A settings file gives every fund's size, whichever indices a run asks for.
        if not ids and inputs.request.config and catalogue.built_in(name):
            continue
        if not ids:
            raise InputError(
                f"--fund-size {name}: that is not an index of this run.{suggestion(name, sizes)}"
            )
        # Two funds on one index, such as SPY and IVV, add up.
        sizes[ids[0]] = given[name] + ((sizes[ids[0]] or 0) if ids[0] in named else 0)
        named.add(ids[0])
    without = [name for name, size in sizes.items() if not size]
    if given and without and not inputs.wants_every_index:
        inputs.notices.note(
            f"No fund size is given for {listing(without, None)}, so their trades are left out."
        )
    return sizes


def headroom(inputs: Inputs, top: int | None) -> list[Headroom]:
    results = results_of(inputs, _indices(inputs))
    entries.refuse_idle(inputs.request, results)
    return [search(each, top, inputs.request.reach) for each in results]
