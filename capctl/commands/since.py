"""--since: find the earlier result that each index's is set against."""

import contextlib
import json
import os
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from capctl.analysis.outlook import Outlook
from capctl.analysis.since import Chance, Chances, Earlier
from capctl.errors import InputError
from capctl.index.result import Rebalance
from capctl.inputs.proformas import STORED, read_stored
from capctl.rulebook.index import Index
from capctl.sources.inputs import Inputs
from capctl.tables.paths import MANIFEST, tables_in
from capctl.tables.reader import Source, WrongShapeError
from capctl.words import listing

Rerun = Callable[[Inputs, Sequence[Index]], list[Outlook]]


def earlier_results(
    inputs: Inputs, results: Sequence[Rebalance], rerun: Rerun
) -> dict[str, Earlier]:
    """Return the earlier result of each index, by its name. `rerun` makes a day's forecast."""
    since = inputs.request.since
    if since is None:
        return {}
    if isinstance(since, str) and since == "last":
        index, newest = results[0].index, _newest_day(results)
        since, made = index.calendar.shift(newest, -1), index.upcoming(newest)
        if made.effective_date == newest and made.month != results[0].month:
            # The session before had another rebalance still to come.
            return {}
    if isinstance(since, date):
        return _of_day(inputs, results, since, rerun)
    return _stored(inputs, results, since)


def _newest_day(results: Sequence[Rebalance]) -> date:
    """Return the last day whose files could have changed these results."""
    return max(
        max(each.price_date, min(each.market.counted_on, each.stamp.effective_date))
        for each in results
    )


def _of_day(
    inputs: Inputs, results: Sequence[Rebalance], day: date, rerun: Rerun
) -> dict[str, Earlier]:
    if day >= (newest := _newest_day(results)):
        raise InputError(f"--since {day} must be before {newest}, the day that this result is of.")
    found = {}
    for month in sorted({each.month for each in results}):
        indices = [each.index for each in results if each.month == month]
        try:
            outlooks = rerun(inputs.quietly(as_of=day, date=month), indices)
        except InputError as error:
            raise InputError(
                f"--since {day}: that day's forecast cannot be made. {error}"
            ) from None
        for each in outlooks:
            label = f"the {'forecast' if each.result.is_forecast else 'result'} of {day}"
            found[each.result.index.id] = Earlier.of(label, each.table, each.chances)
    return found


def _stored(inputs: Inputs, results: Sequence[Rebalance], source: Source) -> dict[str, Earlier]:
    """Read a pro-forma, or a folder of them, in which only those of the same rebalance count."""
    name = "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)
    # The folder that each morning's run writes to does not exist on the first morning.
    in_folder = name.endswith(("/", os.sep)) or (
        not isinstance(source, pd.DataFrame) and Path(name).is_dir()
    )
    files: Sequence[Source] = tables_in(Path(name)) if in_folder else [source]
    wanted, found = {each.index.id: each for each in results}, dict[str, Earlier]()
    for file in files:
        try:
            table = inputs.read(file, STORED, read_stored)
        except WrongShapeError:
            if in_folder:
                continue
            raise
        if not isinstance(file, pd.DataFrame):
            inputs.replaceable.add(Path(file))
        for (index, effective), lines in table.groupby(["index", "effective_date"]):
            if (result := wanted.get(str(index))) is None:
                continue
            same = effective == str(result.stamp.effective_date)
            if in_folder and (not same or "scenario" in lines.status.iloc[0]):
                continue
            if not same:
                inputs.notices.warn(
                    "other-rebalance",
                    f"--since {name} is of the rebalance effective {effective}, and not of this "
                    "one.",
                )
            kind = "forecast" if "forecast" in lines.status.iloc[0] else "result"
            day = lines.price_date.iloc[0]
            label = f"the stored {kind} of {day}" if day else "the stored pro-forma"
            found[result.index.id] = Earlier.of(
                label, lines, _stored_chances(file, result.index.id)
            )
    if lacking := [index for index in wanted if index not in found]:
        said = f"--since {name} has no pro-forma of {listing(lacking)} for this rebalance"
        if not (found or in_folder):
            raise InputError(f"{said}.")
        inputs.notices.note(f"{said}, so there is nothing to set that against.")
    return found


def _stored_chances(file: Source, index: str) -> Chances:
    """Return the outcomes that a pro-forma's manifest has, if it was made with --odds."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        about = (
            file.attrs
            if isinstance(file, pd.DataFrame)
            else json.loads(Path(f"{file}{MANIFEST}").read_bytes())
        )
        for result in (each for each in about["results"] if each["index"] == index):
            return [
                Chance(float(each["chance"]), _numbers(each["weights"]), _numbers(each["changes"]))
                for each in result["outcomes"]
            ]
    return ()


def _numbers(by_ticker: dict[str, float]) -> dict[str, float]:
    return {ticker: float(value) for ticker, value in by_ticker.items()}
