"""capctl.toml: any command's options, under their long names."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from capctl.errors import InputError
from capctl.options.commands import COMMANDS, options_of
from capctl.options.request import Option
from capctl.options.values import is_day
from capctl.words import suggestion

USUAL_NAME = "capctl.toml"
_MOST_BYTES = 1_000_000
# An option that is given outright also sets aside the file's other ways of saying the same thing.
_SETS_ASIDE = {
    "archive": ["snapshot"],
    "snapshot": ["archive"],
    "data": ["archive", "snapshot"],
    "year": ["date"],
    "date": ["start", "end"],
    "start": ["date"],
    "end": ["date"],
}


def settings_for(file: str, name: str, given: Collection[str]) -> dict[str, Any]:
    """Return what a file sets for one command, by long name, as it would be typed.

    `given` are the options that were given outright, and so win.
    """
    everything = _read(file)
    sections = {
        key: value
        for key, value in everything.items()
        if key in COMMANDS and isinstance(value, dict)
    }
    shared = {key: value for key, value in everything.items() if key not in sections}
    known = {each.name for options in COMMANDS.values() for each in options}
    _refuse_unknown(file, shared, known, "capctl", COMMANDS)
    for section, keys in sections.items():
        _refuse_unknown(f"{file}, [{section}]", keys, options_of(section), section)
    options, own = options_of(name), sections.get(name, {})
    found = {}
    for key, value in _less_overruled(_less_overruled(shared, own) | own, given).items():
        if key not in options:
            continue
        values = _typed(file, key, value, options[key])
        if options[key].many:
            found[key] = values
        elif len(values) == 1:
            found[key] = values[0]
        elif key in own:
            raise InputError(f"{file}, [{name}]: {key} takes one value, and has {len(values)}.")
    return found


def _less_overruled(settings: Mapping[str, Any], given: Collection[str]) -> dict[str, Any]:
    overruled = set(given).union(*(_SETS_ASIDE.get(key, ()) for key in given))
    return {key: value for key, value in settings.items() if key not in overruled}


def _read(file: str) -> dict[str, Any]:
    # Imported here, since --help must not wait for it.
    import tomllib

    try:
        with Path(file).open("rb") as stream:
            content = stream.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise InputError(f"{file} is too large to be a settings file.")
        wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        return tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{file} is not Unicode text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{file} is not valid TOML: {error}. Text goes in quotes, and a Windows path in "
            "'single' ones."
        ) from None
    except ValueError:
        raise InputError(f"{file} has a number with too many digits.") from None


def _refuse_unknown(
    place: str,
    keys: Collection[str],
    known: Collection[str],
    owner: str,
    sections: Collection[str] = (),
) -> None:
    for key in keys:
        if key not in known:
            hint = suggestion(key, [*known, *sections])
            raise InputError(f'{place}: {owner} has no option "{key}".{hint}')


def _typed(file: str, key: str, value: Any, option: Option) -> list[Any]:
    """Return a setting's values as they would be typed. A path is taken from the file's folder."""
    if isinstance(value, dict):
        if any(isinstance(each, dict) for each in value.values()):
            raise InputError(f'{file}: in {key}, a name with a dot needs quotes, as in "BRK.B".')
        names, values = [f"{name}=" for name in value], list(value.values())
    else:
        values = value if isinstance(value, list) else [value]
        names = [""] * len(values)
    fit = (isinstance(each, bool) == option.is_flag for each in values)
    nested = any(isinstance(each, list | dict) for each in values)
    if not all(fit) or nested or (option.is_flag and any(names)):
        wanted = "true or false" if option.is_flag else "what its option takes, in quotes"
        raise InputError(f"{file}: {key} must be {wanted}.")
    if option.is_flag:
        return values
    try:
        texts = [f"{name}{each}" for name, each in zip(names, values, strict=True)]
    except ValueError:
        raise InputError(f"{file}: {key} is a number with too many digits.") from None
    if any("\0" in each for each in texts):
        raise InputError(f"{file}: {key} has a null character in it.")
    if option.is_path and (escaped := re.search("[\b\t\n\f\r]", " ".join(texts))):
        letter = "btnfr"["\b\t\n\f\r".index(escaped[0])]
        raise InputError(
            f"{file}: {key} has \\{letter} in double quotes, where a backslash starts a special "
            "character. Write the path in 'single' quotes, or with forward slashes."
        )
    if option.is_path and not (key == "since" and all(map(is_day, texts))):
        # pathlib would drop the closing slash that marks a folder.
        return [os.path.join(os.path.dirname(file), os.path.expanduser(each)) for each in texts]  # noqa: PTH111, PTH118, PTH120
    return texts
