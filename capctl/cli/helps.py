"""--help, in sections."""

from collections.abc import Mapping, Sequence

import click


class ReadingOption(click.Option):
    """One that says how to read a file, which most runs never need."""


class Command(click.Command):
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
