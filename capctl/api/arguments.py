"""From the API's arguments to a request, and from a result's tables to what is returned."""

import datetime
import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, Literal, ParamSpec, TypedDict, TypeVar, get_args

import pandas as pd

from capctl.errors import CapctlWarning
from capctl.files.provenance import Provenance
from capctl.files.run_inputs import Inputs
from capctl.options.request import Request
from capctl.outputs.views.common import banner
from capctl.tables.reader import Source

Names = str | Sequence[str]
When = str | datetime.date
File = str | os.PathLike[str]
Sources = Source | Sequence[Source] | None
P = ParamSpec("P")
T = TypeVar("T")


class ReadingOptions(TypedDict, total=False):
    column: Mapping[str, str]
    decimal: Literal["point", "comma"] | None
    date_order: Literal["mdy", "dmy"] | None
    encoding: str | None
    sheet: str | None
    strict: bool
    allow: Names | None
    config: File | None


class ArchiveOptions(ReadingOptions, total=False):
    actions: Sources
    market: Sources
    data: File | None
    as_of: When | None
    scale: Mapping[str, str | float] | None


class MarketOptions(ArchiveOptions, total=False):
    archive: Source | None
    prices: Sources
    current: Sources
    members: Source | Sequence[str] | None
    tpv: str | float | None


class RunOptions(MarketOptions, total=False):
    method: str | None
    rules: File | None
    request: When | Sequence[When] | None


class EntryOptions(MarketOptions, total=False):
    announcements: Sources
    add: Mapping[str, str | float | None] | Names | None
    delete: Names | None


class RebalanceOptions(EntryOptions, total=False):
    method: str | None
    rules: File | None
    shock: Mapping[str, float] | None
    since: When | Source | None


def spelled_out(command: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Show each of a function's `**options` in its signature, and refuse any other.

    With `config=`, the arguments that are not given come from what that file sets for `command`.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        *named, rest = inspect.signature(function).parameters.values()
        (options,) = get_args(rest.annotation)
        more = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=False if kind is bool else None)
            for name, kind in options.__annotations__.items()
        ]
        signature = inspect.Signature(
            [*(each.replace(annotation=each.empty) for each in named), *more]
        )

        @wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> T:
            given = signature.bind(*args, **kwargs).arguments
            if given.get("config") is not None:
                settings = _settings(command, given)
                kwargs.update(
                    {name: settings[name] for name in settings.keys() & signature.parameters}
                )
            return function(*args, **kwargs)

        checked.__dict__["__signature__"] = signature
        return checked

    return decorate


def _settings(command: str, given: Mapping[str, Any]) -> dict[str, Any]:
    # The file's keys are the command line's options.
    from capctl.cli import main
    from capctl.options import settings_file

    names = [name.replace("_", "-") for name in given]
    found = settings_file.settings_for(os.fspath(given["config"]), command, main.commands, names)
    return {name.replace("-", "_"): value for name, value in found.items()}


def inputs_of(options: Mapping[str, Any], **named: Any) -> Inputs:
    given = {**options, **named}
    if isinstance(given.get("members"), list | tuple | set):
        given["members"] = pd.DataFrame({"ticker": sorted(given["members"])})
    inputs = Inputs(Request.of(**given))
    for ticker, move in inputs.request.shock.items():
        if move >= 1:
            inputs.notices.warn(
                "shock-size",
                f"The shock to {ticker} is {move:g}, which means {move:+,.0%}. For {move:g}%, "
                f"give {move / 100:g}.",
            )
    return inputs


def origin_of(inputs: Inputs, depth: int = 4) -> Provenance:
    """End the reading, and raise each warning at the line that called the API."""
    origin = inputs.finish()
    sample = [each.text for each in banner(origin)[:1] if origin.sample]
    for text in (*sample, *origin.warnings):
        warnings.warn(text, CapctlWarning, stacklevel=depth)
    return origin


def finish(
    inputs: Inputs, tables: Iterable[pd.DataFrame], results: Iterable[dict[str, Any]] = ()
) -> pd.DataFrame:
    """Return the tables as one, with what the manifest would say in its `attrs`."""
    marks = origin_of(inputs, depth=5).marks
    table = pd.concat(tables, ignore_index=True)
    table.attrs = {"sample": False, "scenario": {}} | marks | {"results": list(results)}
    return table
