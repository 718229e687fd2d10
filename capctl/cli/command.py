"""What every command does with its options: the settings file, repeats, and --help in sections."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import click

from capctl.options import settings_file
from capctl.words import listing


class ReadingOption(click.Option):
    """One that says how to read a file, which most runs never need."""


class Command(click.Command):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not settings_file.options_of(self):
            return
        usual = (
            f"Read options from this file.  [default: {settings_file.USUAL_NAME}, if there is one]"
        )
        self.params += [
            click.Option(
                ["--config"], metavar="FILE", type=click.Path(), expose_value=False, help=usual
            ),
            click.Option(
                ["--no-config"], is_flag=True, expose_value=False, help="Read no settings file."
            ),
        ]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Take defaults from the settings file. `ctx.meta` gets its name, and any repeats."""
        given = self._given(args)
        ctx.meta["repeats"] = [
            f"--{name} takes one value, but is given {listing(dict.fromkeys(given[name]))}. The "
            "last is used."
            for name, option in settings_file.options_of(self).items()
            if not (option.multiple or option.is_flag) and len(set(given.get(name, ()))) > 1
        ]
        usual = settings_file.USUAL_NAME if os.path.isfile(settings_file.USUAL_NAME) else None  # noqa: PTH113
        file = given["config"][-1] if "config" in given else usual
        idle = ctx.resilient_parsing or "no-config" in given or {*ctx.help_option_names} & {*args}
        group, options = ctx.find_root().command, settings_file.options_of(self)
        if file is not None and options and not idle and isinstance(group, click.Group):
            found = settings_file.settings_for(file, str(self.name), group.commands, given)
            ctx.default_map = {str(options[key].name): value for key, value in found.items()}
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
        for title, reading in (("Options", False), ("If a file is read wrongly", True)):
            chosen = (
                each for each in self.get_params(ctx) if isinstance(each, ReadingOption) == reading
            )
            if rows := [row for each in chosen if (row := each.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(rows)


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
