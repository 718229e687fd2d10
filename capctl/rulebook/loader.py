"""Read TOML text into checked rules. An error names the key that is wrong."""

import re
import tomllib
from typing import Any, TypeVar

import msgspec

from capctl.errors import InputError
from capctl.words import listing, suggestion

T = TypeVar("T")
_LARGEST = 10**15


def parse(text: str, kind: type[T], file: str) -> T:
    try:
        return checked(tomllib.loads(text), kind, file)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file} is not valid TOML: {error}.") from None
    except ValueError:
        # Python will not convert an integer of thousands of digits.
        raise InputError(f"{file} has an integer that is too large.") from None


def checked(document: dict[str, Any], kind: type[T], file: str) -> T:
    _refuse_huge(document, "", file)
    try:
        return msgspec.convert(document, kind)
    except msgspec.ValidationError as error:
        raise InputError(_explain(str(error), document, kind, file)) from None


def _refuse_huge(value: object, key: str, file: str) -> None:
    if isinstance(value, dict):
        for name, each in value.items():
            _refuse_huge(each, name, file)
    elif isinstance(value, list):
        for each in value:
            _refuse_huge(each, key, file)
    elif isinstance(value, int) and abs(value) > _LARGEST:
        raise InputError(f"{file}: `{key}` is too large. No integer may be above {_LARGEST:,}.")


def _explain(message: str, document: dict[str, Any], kind: type, file: str) -> str:
    """Reword a validation error from msgspec for the person who wrote the file."""
    cause, _, path = message.partition(" - at `$")
    keys = [int(key) if key.isdigit() else key for key in re.findall(r"\w+", path)]
    value: Any = document
    for key in keys:
        value = value[key]
    name = next((key for key in reversed(keys) if isinstance(key, str)), "")
    schema = msgspec.json.schema(kind)["$defs"].values()
    if unknown := re.search(r"unknown field `(.*)`", cause, re.DOTALL):
        # The key may be known elsewhere, so only the tables that fit its neighbours are asked.
        tables = [part.get("properties", {}).keys() for part in schema]
        fitting = [each for each in tables if value.keys() - {unknown[1]} <= each] or tables
        known = {key for each in fitting if unknown[1] not in each for key in each}
        cause = f"`{unknown[1]}` is not a known key here.{suggestion(unknown[1], known)}"
    elif missing := re.search(r"missing required field `(.*)`", cause):
        cause = f"the key `{missing[1]}` is missing."
    elif name == "format" and isinstance(value, int):
        cause = f"format {value} is not one that this capctl reads. Upgrade capctl."
    elif cause.startswith("Invalid") and "RFC3339" not in cause:
        fields = (part.get("properties", {}).get(name, {}) for part in schema)
        options = (option for each in fields for option in (each, *each.get("anyOf", ())))
        choices = sorted({choice for option in options for choice in option.get("enum", ())})
        cause = f"`{name}` is {value!r}, but must be {listing(choices, None, 'or')}."
    elif cause == "Expected `float` <= 1.0":
        cause = (
            f"`{name}` is {value}, but weights are fractions: write {value / 100:g} for {value}%."
        )
    elif cause.startswith(("Expected `date", "Invalid RFC3339")):
        cause = f"`{name}` is {value}, but must be a day, such as 2025-03-21."
    elif "regex" in cause or (name == "from" and "Expected" in cause):
        cause = f'`{name}` is {value}, but must be a month in quotes, such as "2025-03".'
    elif cause.startswith("Expected"):
        cause = f"`{name}` is {value!r}. {cause}."
    place = " ".join(f"{key + 1}," if isinstance(key, int) else key for key in keys).rstrip(",")
    where = f"{file}, at {place}" if place else file
    return f"{where}: {cause}{'' if cause.endswith(('.', '?')) else '.'}"
