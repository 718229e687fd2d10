"""What every command does with its options: the settings file, repeats, and --help in sections."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import click

from capctl.errors import InputError, OptionError
from capctl.options import settings_file
from capctl.options.commands import HEADINGS, options_of
from capctl.options.request import OPTIONS, Option, Request
from capctl.words import listing

_MOST_IN_ONE_LIST = 12


def complete_index(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    from capctl.rulebook import catalogue

    names = [name for name in catalogue.names() if name.lower().startswith(start.lower())]
    # A shell drops what does not begin as typed, and names are taken in any case.
    return [
        name if name.startswith(start) else start + name[len(start) :].lower() for name in names
    ]


def _parameter(option: Option) -> click.Option:
    """Return an option as Click takes it. Click only collects the text, for `Request` to parse."""
    flags = [f"--{name}" for name in (option.name, *option.aliases)]
    if option.negatable:
        flags[0] += f"/--no-{option.name}"
    sentences, gap, default = option.help.partition("  ")
    more: dict[str, Any] = {}
    if option.is_flag:
        more["is_flag"] = True
    elif option.choices:
        more["type"] = click.Choice(option.choices)
    elif option.is_path:
        more["type"] = click.Path()
    return click.Option(
        [*flags, option.field],
        metavar=option.metavar or None,
        help=sentences + (" Repeatable." if option.many else "") + gap + default,
        multiple=option.many,
        required=option.required,
        shell_complete=complete_index if option.field == "index" else None,
        **more,
    )


def request_of(given: Mapping[str, Any], *subjects: str | None) -> Request:
    """Return the request of the running command. An error in a setting names the settings file."""
    meta = click.get_current_context().meta
    named = [each for each in subjects if each is not None]
    try:
        return Request.of(**given, subjects=named, config=meta.get("config"))
    except OptionError as error:
        if error.option in meta.get("configured", ()):
            raise InputError(f"{meta['config']}, {error.option}: {error.cause}") from None
        raise


class Command(click.Command):
    """A command whose options are those that `options/commands.py` lists under its name."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.options = options_of(str(self.name))
        if not self.options:
            return
        usual = f"{OPTIONS['config'].help}  [default: {settings_file.USUAL_NAME}, if there is one]"
        self.params += [
            *map(_parameter, self.options.values()),
            click.Option(
                ["--config"], metavar="FILE", type=click.Path(), expose_value=False, help=usual
            ),
            click.Option(
                ["--no-config"], is_flag=True, expose_value=False, help="Read no settings file."
            ),
        ]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Take defaults from the settings file. `ctx.meta` gets its name, and any repeats."""
        given, options = self._given(args), self.options
        ctx.meta["repeats"] = [
            f"--{name} takes one value, but is given {listing(dict.fromkeys(given[name]))}. The "
            "last is used."
            for name, option in options.items()
            if not (option.many or option.is_flag) and len(set(given.get(name, ()))) > 1
        ]
        usual = settings_file.USUAL_NAME if os.path.isfile(settings_file.USUAL_NAME) else None  # noqa: PTH113
        file = given["config"][-1] if "config" in given else usual
        idle = ctx.resilient_parsing or "no-config" in given or {*ctx.help_option_names} & {*args}
        if file is not None and options and not idle:
            found = settings_file.settings_for(file, str(self.name), given)
            ctx.default_map = {options[key].field: value for key, value in found.items()}
            ctx.meta["config"], ctx.meta["configured"] = file, list(found)
        return super().parse_args(ctx, args)

    def _given(self, args: list[str]) -> dict[str, Any]:
        """Return every value on the command line by its option's long name, repeats included."""
        options = [each for each in self.params if isinstance(each, click.Option)]
        counting = [
            click.Option(
                [*each.opts, f"option{at}"], is_flag=each.is_flag, multiple=not each.is_flag
            )
            for at, each in enumerate(options)
        ]
        twin = click.Command(self.name, params=[*counting])
        context = click.Context(twin, ignore_unknown_options=True, resilient_parsing=True)
        found = twin.make_parser(context).parse_args(list(args))[0]
        return {
            each.opts[0].removeprefix("--"): found[f"option{at}"]
            for at, each in enumerate(options)
            if f"option{at}" in found
        }

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rare = [each.field for each in self.options.values() if each.group == "reading"]
        is_long = len(self.options) - len(rare) > _MOST_IN_ONE_LIST
        sections = {title: fields.split() for title, fields in HEADINGS.items() if is_long}
        sections["If a file is read wrongly"] = rare
        rows = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
        apart = {title: [rows.pop(name, None) for name in each] for title, each in sections.items()}
        for title, records in {"Options": list(rows.values()), **apart}.items():
            if shown := list(filter(None, records)):
                with formatter.section(title):
                    formatter.write_dl(shown)


def write_commands(
    formatter: click.HelpFormatter, groups: Mapping[str, Sequence[click.Command]]
) -> None:
    width = max(len(each.name or "") for commands in groups.values() for each in commands)
    for title, commands in groups.items():
        with formatter.section(title):
            limit = formatter.width - width - 4
            formatter.write_dl(
                [(f"{each.name:{width}}", each.get_short_help_str(limit)) for each in commands]
            )
