"""--since: find the earlier result that each index's is set against."""

import contextlib
import json
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from capctl.analysis.outlook import Outlook
from capctl.analysis.since import Chance, Chances, Earlier
from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.index.result import Rebalance
from capctl.inputs.proformas import STORED, read_stored
from capctl.market.holdings import SCENARIO
from capctl.rulebook.index import Index
from capctl.tables.columns import rounding_step
from capctl.tables.paths import MANIFEST, tables_in
from capctl.tables.reader import Source, WrongShapeError
from capctl.words import listing, percent

# Weights that a spreadsheet has rounded still total 1 to within this.
_MOST_ROUNDING = 0.01
Rerun = Callable[[Inputs, Sequence[Index]], list[Outlook]]


class _CutOffError(InputError):
    """A stored pro-forma has lost rows, which would pass for stocks that have joined since."""


def earlier_results(
    inputs: Inputs, results: Sequence[Rebalance], rerun: Rerun
) -> dict[str, Earlier]:
    """Return the earlier result of each index, by its name. `rerun` makes a day's forecast."""
    since = inputs.request.since
    if since is None:
        return {}
    if isinstance(since, date):
        return _of_day(inputs, results, since, rerun)
    if isinstance(since, pd.DataFrame):
        return _of_file(inputs, results, since, "the DataFrame")
    if since == "last":
        return _of_last_session(inputs, results, rerun)
    # The folder that each morning's run writes to does not exist on the first morning.
    if not (str(since).endswith(("/", os.sep)) or Path(since).is_dir()):
        return _of_file(inputs, results, since, Path(since).name)
    found = _of_folder(inputs, results, Path(since))
    if found and not _worth_comparing(found, results):
        inputs.notices.note(
            "Not all the stored pro-formas are older than this result, so it is compared with the "
            "session before."
        )
        return _of_last_session(inputs, results, rerun)
    _note_lacking(inputs, results, found, Path(since).name)
    return found


def _worth_comparing(stored: Mapping[str, Earlier], results: Sequence[Rebalance]) -> bool:
    """Whether the stored results are all of earlier days, or all of this day on other inputs."""
    pairs = [(stored[each.index.id], each) for each in results if each.index.id in stored]
    if all((then.as_of or date.min) < now.as_of for then, now in pairs):
        return True
    same_day = all(then.as_of == now.as_of for then, now in pairs)
    return same_day and any(_weights_differ(*pair) for pair in pairs)


def _weights_differ(earlier: Earlier, result: Rebalance) -> bool:
    weights = result.table.groupby("ticker").weight.sum()
    return bool(weights.sub(earlier.weights, fill_value=0).abs().max() > 1e-12)


def _of_last_session(
    inputs: Inputs, results: Sequence[Rebalance], rerun: Rerun
) -> dict[str, Earlier]:
    index, newest = results[0].index, max(each.as_of for each in results)
    made = index.upcoming(newest)
    if made.effective_date == newest and made.month != results[0].month:
        # The session before had another rebalance still to come.
        return {}
    try:
        return _of_day(inputs, results, index.calendar.shift(newest, -1), rerun)
    except InputError as error:
        inputs.notices.note(str(error))
        return {}


def _of_day(
    inputs: Inputs, results: Sequence[Rebalance], day: date, rerun: Rerun
) -> dict[str, Earlier]:
    if day >= (newest := max(each.as_of for each in results)):
        raise InputError(f"--since {day} must be before {newest}, the day that this result is of.")
    found, now = {}, {each.index.id: each for each in results}
    for month in sorted({each.month for each in results}):
        indices = [each.index for each in results if each.month == month]
        try:
            outlooks = rerun(
                inputs.quietly(as_of=day, date=month, fund_size={}, max_age=None), indices
            )
        except InputError as error:
            raise InputError(
                f"--since {day}: that day's forecast cannot be made. {error}"
            ) from None
        for each in outlooks:
            if each.result.price_date > day or each.result.date_assumed:
                raise InputError(f"--since {day}: the inputs have no closes of that day or before.")
            name, made = each.result.index.id, min(each.result.as_of, day)
            found[name] = Earlier.of(made, each.result.table, each.chances, now[name])
    return found


def _stored(inputs: Inputs, file: Source) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each pro-forma in a file with its index's name."""
    table = inputs.read(file, STORED, read_stored)
    if not isinstance(file, pd.DataFrame):
        inputs.replaceable.add(Path(file))
    for (index, _), lines in table.groupby(["index", "effective_date"]):
        # A leaver has no new weight, so only the current weights show that its row is lost.
        for weights in (lines.weight.to_numpy(), lines.current_weight.to_numpy()):
            rounding = rounding_step(weights) * len(lines) ** 0.5
            if abs((total := weights.sum()) - 1) >= min(rounding, _MOST_ROUNDING) + 1e-6:
                is_frame = isinstance(file, pd.DataFrame)
                name = "the DataFrame" if is_frame else inputs.label(Path(str(file)))
                raise _CutOffError(
                    f"The weights of {index} in {name} total {percent(total)}, so it is cut off "
                    "or edited."
                )
        yield str(index), lines


def _earlier(
    file: Source, index: str, lines: pd.DataFrame, results: Sequence[Rebalance]
) -> Earlier:
    now = next(each for each in results if each.index.id == index)
    day, chances = _from_manifest(file, index)
    if day is None and (priced := lines.price_date.iloc[0]):
        day = date.fromisoformat(priced)
    return Earlier.of(day, lines, chances, now, stored=True)


def _of_file(
    inputs: Inputs, results: Sequence[Rebalance], file: Source, name: str
) -> dict[str, Earlier]:
    wanted = {each.index.id: str(each.stamp.effective_date) for each in results}
    found: dict[str, Earlier] = {}
    try:
        proformas = list(_stored(inputs, file))
    except _CutOffError as error:
        inputs.notices.warn("incomplete-file", f"{error} Nothing is compared with it.")
        return {}
    for index, lines in proformas:
        if index in wanted and (
            index not in found or lines.effective_date.iloc[0] == wanted[index]
        ):
            found[index] = _earlier(file, index, lines, results)
    if not found:
        raise InputError(f"--since {name} has no pro-forma of {listing(wanted, last='or')}.")
    for index, each in found.items():
        if each.effective_date != wanted[index]:
            inputs.notices.warn(
                "other-rebalance",
                f"The earlier result in {name} is of the rebalance effective "
                f"{each.effective_date}, and not of this one.",
            )
    _note_lacking(inputs, results, found, name)
    return found


def _of_folder(inputs: Inputs, results: Sequence[Rebalance], folder: Path) -> dict[str, Earlier]:
    """Return each index's newest pro-forma of the same rebalance and method that is no scenario."""
    wanted = {
        each.index.id: (str(each.stamp.effective_date), each.stamp.method) for each in results
    }
    found = []
    for file in tables_in(folder):
        try:
            proformas = list(_stored(inputs, file))
        except InputError as error:
            inputs.forget(file, STORED)
            # The last run may have left its workbook or its trades there too.
            if isinstance(error, _CutOffError):
                inputs.notices.warn("incomplete-file", f"{error} It is passed over.")
            elif not isinstance(error, WrongShapeError):
                inputs.notices.note(f"{error.brief} It is passed over.")
            continue
        for index, lines in proformas:
            first = lines.iloc[0]
            same = wanted.get(index) == (first.effective_date, first.method)
            if same and SCENARIO not in first.status:
                found.append((index, _earlier(file, index, lines, results)))
    return dict(sorted(found, key=lambda each: each[1].as_of or date.min))


def _note_lacking(
    inputs: Inputs, results: Sequence[Rebalance], found: Collection[str], name: str
) -> None:
    if lacking := [each.index.id for each in results if each.index.id not in found]:
        so = "only the others are compared" if found else "there is nothing to compare with"
        inputs.notices.note(
            f"{name} has no pro-forma of {listing(lacking)} for this rebalance, so {so}."
        )


def _from_manifest(file: Source, index: str) -> tuple[date | None, Chances]:
    """Return the day of a pro-forma's newest inputs, and its outcomes. Either may be missing."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        about = (
            file.attrs
            if isinstance(file, pd.DataFrame)
            else json.loads(Path(f"{file}{MANIFEST}").read_bytes())
        )
        for result in about["results"]:
            if result["index"] == index:
                chances = [
                    Chance(
                        float(each["chance"]), _numbers(each["weights"]), _numbers(each["changes"])
                    )
                    for each in result.get("outcomes", ())
                ]
                day = result.get("as_of", "")
                return date.fromisoformat(day) if day else None, chances
    return None, ()


def _numbers(by_ticker: dict[str, float]) -> dict[str, float]:
    return {ticker: float(value) for ticker, value in by_ticker.items()}
