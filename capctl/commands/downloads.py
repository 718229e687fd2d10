"""downloads: what a folder's files are, and what the indices asked for still need."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from capctl.commands.archive import Survey, newest_session, shared_options, survey_of
from capctl.commands.needs import Need, needs
from capctl.files.downloads import Download, Downloads
from capctl.files.run_inputs import Inputs
from capctl.rulebook.funds import fund_policy
from capctl.rulebook.index import Index


@dataclass(frozen=True)
class Wants:
    """What some indices lack for their next rebalance."""

    indices: Sequence[Index]
    month: str
    needs: Sequence[Need]


@dataclass(frozen=True)
class Stocktake:
    folder: str
    exists: bool
    files: Sequence[Download]
    newest: date
    wants: Sequence[Wants]
    # The options that `rebalance` must be given too.
    options: Sequence[tuple[str, str]]


def stocktake(inputs: Inputs, folder: str) -> Stocktake:
    request, downloads = inputs.request, Downloads(inputs, Path(folder))
    names = request.index or ([] if request.rules else [fund_policy().usual_index])
    indices = inputs.indices_under(names, request.rules, None)
    newest = newest_session(request, indices[0].calendar)
    if inputs.invented:
        # No real file belongs among invented ones, so there are no days after their own.
        days = [each.day for each in downloads.files if each.day]
        newest = min(newest, max(days, default=newest))
    by_fund: dict[object, list[Index]] = defaultdict(list)
    for index in indices:
        by_fund[fund_policy().fund_for(index.definition) or index.id].append(index)
    wants = [_wants(downloads, group, newest) for group in by_fund.values()]
    options = list(shared_options(request, names))
    return Stocktake(folder, Path(folder).exists(), downloads.files, newest, wants, options)


def _wants(downloads: Downloads, indices: Sequence[Index], newest: date) -> Wants:
    found = [need for index in indices for need in needs(downloads, index, newest)]
    if fund_policy().fund_for(indices[0].definition):
        files = downloads.sources(indices[0], by_own_fund=False).archive
        found[:0] = _days(survey_of(downloads.inputs, downloads.name, files, (), indices))
    elif not indices[0].definition.own_members:
        found = [Need("A snapshot of its constituents", "No one fund holds them. Give --snapshot.")]
    month = indices[0].upcoming(newest + timedelta(1)).month
    return Wants(indices, month, list(dict.fromkeys(found)))


def _days(survey: Survey) -> list[Need]:
    """Return the days of the parent's fund that are needed, and sum up the others."""
    assert survey.fund is not None
    ticker = survey.fund.ticker
    found = [
        Need(f"{ticker}'s holdings of {each.day}, {each.reason}", "", link=each.link)
        for each in survey.wanted_for("forecast")
    ]
    for purpose, why in (("odds", "for --odds"), ("trigger", "for the daily trigger")):
        if days := [each for each in survey.to_fetch if each.purpose == purpose]:
            what = f"{ticker}'s holdings of {len(days)} more days from {days[0].day}, {why}"
            where = "Change the date at the end of this link for each."
            found.append(Need(what, where, is_optional=True, link=days[0].link))
    return found
