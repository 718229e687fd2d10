"""archive: what a folder of a fund's files has, and which days to fetch for a forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Literal, NamedTuple

from capctl.analysis.paths import FEWEST_DAYS
from capctl.errors import InputError
from capctl.files.archive.choice import open_archive
from capctl.files.archive.inventory import Unusable
from capctl.files.prices import read_closes
from capctl.files.run_inputs import Inputs
from capctl.forecast.estimates import best_day
from capctl.market.fund_day import FundDay
from capctl.options.request import Request
from capctl.rulebook.funds import ParentFund, fund_policy
from capctl.rulebook.index import Dates, Index
from capctl.rulebook.schedule import Calendar
from capctl.tables.reader import Source
from capctl.words import listing

Purpose = Literal["forecast", "odds", "trigger", "market"]


class Fetch(NamedTuple):
    """A day that the folder lacks, which a forecast needs or something else only wants."""

    day: date
    purpose: Purpose
    reason: str
    link: str | None = None


@dataclass(frozen=True)
class Survey:
    folder: str
    exists: bool
    # The indices or families as they were named, and the fund that holds their parent.
    names: Sequence[str]
    indices: Sequence[Index]
    fund: ParentFund | None
    # The last session whose file can be had, and the rebalance that follows it.
    newest: date
    upcoming: Dates
    good: Sequence[FundDay]
    # The sessions between the first good file and the last that have none.
    gaps: Sequence[date]
    unusable: Sequence[Unusable]
    to_fetch: Sequence[Fetch]
    # The best day for a screener's export, by the month of its rebalance: the last and the next.
    market_days: dict[str, date]
    # The options that `rebalance` must be given too.
    options: Sequence[tuple[str, str]]

    def wanted_for(self, purpose: Purpose) -> list[Fetch]:
        return [each for each in self.to_fetch if each.purpose == purpose]


def survey(inputs: Inputs, folder: str) -> Survey:
    """Return what a folder holds, and what it lacks for the next rebalance of each index."""
    request = inputs.request
    names = request.index or ([] if request.rules else [fund_policy().usual_index])
    indices = inputs.indices_under(names, request.rules, None)
    if inputs.wants_every_index:
        usual = _one_fund(inputs.indices_under([fund_policy().usual_index], None, None))
        indices = [each for each in indices if fund_policy().fund_for(each.definition) == usual]
    return survey_of(inputs, folder, folder if Path(folder).exists() else None, names, indices)


def newest_session(request: Request, calendar: Calendar) -> date:
    """Return the last session whose files can be had. They appear only the next morning."""
    yesterday = date.today() - timedelta(1)
    return calendar.on_or_before(min(request.as_of or yesterday, yesterday))


def survey_of(
    inputs: Inputs,
    folder: str,
    files: Source | None,
    names: Sequence[str],
    indices: Sequence[Index],
) -> Survey:
    """Return what one fund's `files` in a folder hold, and what these indices still need of it."""
    request, first, fund = inputs.request, indices[0], _one_fund(indices)
    newest = newest_session(request, first.calendar)
    good, unusable = _contents(inputs, files, first.calendar)
    if inputs.invented and good:
        # No real file belongs in an invented archive, so it has no days after its own.
        newest = good[-1].day
    held = {each.day for each in good}

    wanted: dict[date, Fetch] = {}
    for days_of in (_for_forecast, _for_odds, _for_trigger, _for_market):
        for each in sorted(each for index in indices for each in days_of(index, newest)):
            if each.day <= newest and each.day not in held:
                link = fund_policy().link_to(fund, each.day) if fund else None
                wanted.setdefault(each.day, each._replace(link=link))
    sessions = first.calendar.between(min(held), max(held)) if held else []
    return Survey(
        folder=folder,
        exists=Path(folder).exists(),
        names=names or [each.id for each in indices],
        indices=indices,
        fund=fund,
        newest=newest,
        upcoming=_last_and_next(first, newest)[-1],
        good=good,
        gaps=[day for day in sessions if day not in held],
        unusable=unusable,
        to_fetch=list(wanted.values()),
        market_days=_best_days(first, newest),
        options=list(shared_options(request, names)),
    )


def shared_options(request: Request, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    given = {
        "--index": names,
        "--rules": [request.rules],
        "--as-of": [request.as_of],
        "--prices": request.prices,
    }
    for option, values in given.items():
        for value in filter(None, values):
            yield option, str(value)


def _one_fund(indices: Sequence[Index]) -> ParentFund | None:
    """Return the fund that serves these indices. A folder cannot hold several funds' files."""
    served = {fund_policy().fund_for(each.definition): each.id for each in reversed(indices)}
    if len(served) > 1:
        needs = (
            f"{name} needs {fund.ticker if fund else 'another'}" for fund, name in served.items()
        )
        raise InputError(
            f"An archive holds one fund's files, but {listing(sorted(needs))}. Keep a folder for "
            "each fund, and name its indices with --index."
        )
    return next(iter(served))


def _contents(
    inputs: Inputs, files: Source | None, calendar: Calendar
) -> tuple[list[FundDay], list[Unusable]]:
    """Return a good file for each day that has one, and the files that cannot be used."""
    if files is None:
        return [], []
    found = open_archive(inputs, files, calendar, read_closes(inputs), may_be_empty=True)
    good = found.between(found.days[0], found.days[-1]) if found.days else []
    return good, found.unusable


def _last_and_next(index: Index, newest: date) -> list[Dates]:
    """Return the last rebalance that was made by that close, if there is one, and the next."""
    upcoming = index.upcoming(newest + timedelta(1))
    last = index.month_before(upcoming.month)
    return [index.dates(last), upcoming] if last else [upcoming]


def _best_days(index: Index, newest: date) -> dict[str, date]:
    """Return the best session for a screener's file, for the last rebalance and the next."""
    months = (each.month for each in _last_and_next(index, newest))
    return {month: index.calendar.on_or_before(best_day(month)) for month in months}


def _for_forecast(index: Index, newest: date) -> Iterator[Fetch]:
    """Yield the days on which the current and the new weights are set. Some may be to come."""
    *past, upcoming = _last_and_next(index, newest)
    # An index that neither caps nor selects holds just what the fund does.
    for dates in past:
        if index.steps(dates.month) or index.selection:
            rebalance = f"the {dates.month} rebalance"
            yield Fetch(dates.reference_date, "forecast", f"the reference date of {rebalance}")
            yield Fetch(dates.effective_date, "forecast", f"the effective date of {rebalance}")
            if tested := dates.secondary_check_date:
                yield Fetch(tested, "forecast", f"the day of the secondary check after {rebalance}")
    for dates in (*past, upcoming) if index.selection else ():
        if day := index.ranking_day(dates.month):
            yield Fetch(day, "forecast", f"the day of the ranking for {dates.month}")
    reason = f"the reference date of the {upcoming.month} rebalance"
    yield Fetch(upcoming.reference_date, "forecast", reason)
    yield Fetch(newest, "forecast", "the newest day")


def _for_odds(index: Index, newest: date) -> Iterator[Fetch]:
    """Yield enough sessions in a row for --odds, unless the reference closes are known."""
    if newest < _last_and_next(index, newest)[-1].reference_date:
        for day in index.calendar.between(index.calendar.shift(newest, -FEWEST_DAYS), newest):
            yield Fetch(day, "odds", "for --odds")


def _for_trigger(index: Index, newest: date) -> Iterator[Fetch]:
    """Yield every session since the last reference date, if any close can set off a capping."""
    *past, _ = _last_and_next(index, newest)
    for dates in past:
        if index.method(dates.month).daily_trigger:
            for day in index.calendar.between(dates.reference_date, newest):
                yield Fetch(day, "trigger", "for the daily trigger")


def _for_market(index: Index, newest: date) -> Iterator[Fetch]:
    """Yield the best days for share updates, whose closes date a screener's exports."""
    for day in _best_days(index, newest).values():
        yield Fetch(day, "market", "for --market")
