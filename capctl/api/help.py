"""Put each argument's type and meaning into a function's help, from its option."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

from capctl.options.commands import COMMANDS
from capctl.options.request import OPTIONS, Option

# By what stands for its value on the command line.
_TYPES = {
    "": "bool",
    "AMOUNT": "float or str",
    "DAY": "date or str",
    "DIR": "path",
    "FILE": "path or DataFrame",
    "N": "int",
    "PATH": "path or DataFrame",
    "PP": "float",
    "RATE": "float",
    "X": "float",
    "YEAR": "int",
}
# The arguments that differ in Python, or that the command line takes by their place.
_OWN = {
    "add": ("dict or list", 'Stocks that join, as {"CIEN": "24bn,Energy"} or ["CIEN"].'),
    "column": ("dict", 'The column to read a field from, as {"ticker": "Code"}.'),
    "config": ("path", "A settings file, which fills in the arguments that are left out."),
    "fund_size": ("float, str or dict", 'The funds\' size, as "20bn" or {"XLK": "90bn"}.'),
    "holdings": ("path or DataFrame", "A fund's holdings, to test against `limits`."),
    "members": ("path, DataFrame or list", "The index's members, by ticker."),
    "other": ("path or DataFrame", "A stored pro-forma, an official file or a fund's holdings."),
    "positions": ("path or DataFrame", "The fund's stocks, by ticker and quantity, and its cash."),
    "proforma": ("path or DataFrame", "The pro-forma to verify."),
    "rules": ("path or dict", "Your own rulebook, as a TOML file or as a dict of its tables."),
    "scale": ("dict", 'One member\'s true float-adjusted market cap, as {"NVDA": "4.4tn"}.'),
    "shock": ("dict", 'Price moves, as fractions: {"AAPL": 0.07} is +7%.'),
    "since": ("date, str, path or DataFrame", 'An earlier day, "last", or a stored pro-forma.'),
}


def _type_and_meaning(name: str, option: Option | None) -> tuple[str, str]:
    if name in _OWN or option is None:
        return _OWN[name]
    kind = " or ".join(map(repr, option.choices)) or _TYPES.get(option.metavar, "str")
    meaning = re.sub(r"--([\w-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", option.help)
    return f"{kind}, or a list" if option.many else kind, " ".join(meaning.split())


def document(function: Callable[..., Any], command: str) -> None:
    """Put a list of its arguments between a docstring's text and its example."""
    options = OPTIONS | {each.name.replace("-", "_"): each for each in COMMANDS[command]}
    lines = []
    for name in inspect.signature(function).parameters:
        kind, meaning = _type_and_meaning(name, options.get(name))
        lines += [f"{name} : {kind}", textwrap.indent(textwrap.fill(meaning, 72), "    ")]
    text, _, example = inspect.cleandoc(function.__doc__ or "").partition(">>>")
    parts = "Parameters", "-" * 10, *lines, "", "Examples", "-" * 8, f">>>{example}"
    function.__doc__ = "\n".join([text.rstrip(), "", *parts])
