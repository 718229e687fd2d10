"""From the API's arguments to a request, and from a result's tables to what is returned."""

import datetime
import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from capctl.api.help import document
from capctl.errors import CapctlWarning
from capctl.files.provenance import Provenance
from capctl.files.run_inputs import Inputs
from capctl.options.commands import COMMANDS
from capctl.options.request import OPTIONS, Request
from capctl.options.settings_file import settings_for
from capctl.outputs.views.common import banner
from capctl.tables.reader import Source

Names = str | Sequence[str]
When = str | datetime.date
File = str | os.PathLike[str]
Sources = Source | Sequence[Source] | None
P = ParamSpec("P")
T = TypeVar("T")


def spelled_out(command: str, *without: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let a function's `**options` be those of `command`, and show each in its signature.

    With `config=`, the arguments that are not given come from what that file sets for `command`.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        *named, rest = inspect.signature(function).parameters.values()
        left_out = {*without, *(each.name for each in named)}
        more = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=False if option.is_flag else None)
            for option in (*COMMANDS[command], OPTIONS["config"])
            if option.group != "output" and (name := _argument(option.name)) not in left_out
        ]
        signature = inspect.Signature(
            [*(each.replace(annotation=each.empty) for each in named), *more]
        )

        @wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> T:
            given = signature.bind(*args, **kwargs).arguments
            if given.get("config") is not None:
                typed = [name.replace("_", "-") for name in given]
                settings = settings_for(os.fspath(given["config"]), command, typed)
                for name, value in settings.items():
                    if _argument(name) in signature.parameters:
                        kwargs[_argument(name)] = value
            return function(*args, **kwargs)

        checked.__dict__["__signature__"] = signature
        document(checked, command)
        return checked

    return decorate


def _argument(option: str) -> str:
    return option.replace("-", "_")


def inputs_of(options: Mapping[str, Any], **named: Any) -> Inputs:
    given = {**options, **named}
    if isinstance(given.get("members"), list | tuple | set):
        given["members"] = pd.DataFrame({"ticker": sorted(given["members"])})
    inputs = Inputs(Request.of(**given))
    for ticker, move in inputs.request.shock.items():
        if move >= 1:
            inputs.notices.warn(
                "shock-size",
                f"The shock to {ticker} is {move:g}, which means {move:+,.0%}.",
                remedy=f"For {move:g}%, give {move / 100:g}.",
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
