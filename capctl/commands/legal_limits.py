"""check --limits: test a fund's holdings, or an index at one close, against the law."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import numpy as np

from capctl.arrays import Floats
from capctl.commands.builders import Builders
from capctl.commands.index_builder import IndexBuilder
from capctl.commands.running import run_index
from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.index.run import Plan
from capctl.index.triggers import Check, hold_against
from capctl.inputs.holdings import HOLDINGS
from capctl.inputs.positions import read_fund_positions
from capctl.market import checks
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.restating import identified, restated
from capctl.rulebook import catalogue
from capctl.rulebook.index import Index
from capctl.rulebook.policy import legal_limits
from capctl.tables.reader import Source
from capctl.words import listing, percent


def check_law(inputs: Inputs) -> list[Check]:
    """Test the holdings given, or else each index at one close, against the law in --limits."""
    request, laws = inputs.request, legal_limits()
    if request.limits not in laws:
        raise InputError(f"--limits must be {listing(laws, last='or')}, not {request.limits}.")
    test = partial(hold_against, f"Limits of {request.limits}", laws[request.limits])
    sources = [*request.subjects, *request.current]
    sources = sources or [each for each in (request.snapshot,) if each is not None]
    indices = inputs.indices() if request.index else []
    builder, results = IndexBuilder(inputs, indices), []
    day = request.close_to_test(indices[0].calendar if indices else catalogue.calendar_of(""))
    unpriced = not request.prices and request.snapshot is None
    as_it_stands = request.subjects or (request.current and unpriced)
    if indices and day and not as_it_stands:
        if day not in indices[0].calendar:
            raise InputError(f"{day} is not a session, so there is no close to test.")
        builders = Builders(inputs, indices)
        for index in indices:
            done = run_index(builders.of(index), index, Plan(day, day, only_test=True))
            lines = done.position.lines(day)
            results.append(Check(index.id, index.title, day, [test(lines, lines.fmc * lines.awf)]))
        return results
    if not sources:
        raise InputError("--limits needs a holdings file, or else --index and --on.")
    for held in (each for source in sources for each in _held(inputs, source, indices)):
        lines, values, as_of = _valued(builder, held, day)
        if abs(held.invested - 1) > 5e-5:
            inputs.notices.note(
                f"Companies' securities are {percent(held.invested)} of {held.file}, and the "
                "limits are tested on shares of the whole fund."
            )
        subject = f"{held.index} in {held.file}" if held.index else held.file
        results.append(Check(held.index, subject, as_of, [test(lines, values, held.invested)]))
    return results


def _held(inputs: Inputs, source: Source, indices: Sequence[Index]) -> list[Holdings]:
    everything = inputs.read(source, HOLDINGS, read_fund_positions)
    own = [held for held in everything if any(held.index.upper() in each.names for each in indices)]
    if indices and not own and everything[1:]:
        raise InputError(
            f"{everything[0].file} holds {listing((held.index for held in everything), 15)}, and "
            f"not {listing((each.id for each in indices), last='or')}."
        )
    return own or everything


def _valued(
    builder: IndexBuilder, held: Holdings, day: date | None
) -> tuple[Lines, Floats, date | None]:
    """Return the lines, their values and their day, by the file's weights or by --prices."""
    lines, as_of = held.lines, held.stamp.reference_date if held.stamp else held.as_of
    if not builder.inputs.request.prices:
        if day and as_of and day != as_of:
            builder.inputs.notices.warn(
                "current-date",
                f"{held.file} is valued as of {as_of}.",
                remedy=f"For {day}, give --prices.",
            )
        weights = held.weights_at(lines) if np.isnan(held.weights).any() else held.weights
        return lines, weights, as_of or day
    prices = builder.market.given.prices.dated(day or date.today())
    day = day or prices.last_day
    timeline = builder.timeline_of([held], prices)
    held = identified(timeline, held, close_of(day))
    checks.check_prices(timeline, held.lines.security, as_of or day, day, day)
    held = restated(timeline, held, close_of(day))
    lines = held.lines
    quotes = timeline.lines(close_of(day), day, lines.security)
    values = np.where(quotes.quoted == day.toordinal(), quotes.price, np.nan) * lines.index_shares
    # Bonds and the like have no closes, and keep their weight.
    fixed = np.isnan(lines.shares) & (held.weights > 0) & ~np.isnan(lines.shares).all()
    values[fixed] = held.weights[fixed] * values[~fixed].sum() / held.weights[~fixed].sum()
    if np.isnan(values).any():
        names = listing(lines.ticker[np.isnan(values)])
        raise InputError(f"There is no close of {day}, or no share count, for {names}.")
    return lines, values, day
