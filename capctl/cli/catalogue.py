"""capctl dates, indices and sample, none of which reads a table"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from capctl.cli import options
from capctl.cli.command import Command
from capctl.errors import InputError

if TYPE_CHECKING:
    from capctl.rulebook.index import Index


def _find(names: Sequence[str], rules: str | None) -> list["Index"]:
    from capctl.cli import console
    from capctl.inputs.rules import read_rulebook
    from capctl.notices import Notices
    from capctl.rulebook import catalogue

    notices, meta = Notices(), click.get_current_context().meta
    if meta.get("configured"):
        console.tell("Note", f"Read the settings in {meta['config']}.")
    for text in meta.get("repeats", ()):
        notices.warn("repeated-option", text)
    own = None if rules is None else read_rulebook(Path(rules), notices)[0]
    for text in notices.warnings:
        console.tell("Warning", text)
    return catalogue.find(names, own)


@click.command(cls=Command)
@options.index()
@options.date(required=False)
@click.option(
    "--year", type=click.IntRange(1000, 2999), metavar="YEAR", help="Every rebalance of this year."
)
@options.own_rules
@options.as_json
def dates(
    index: tuple[str, ...], date: str | None, year: int | None, rules: str | None, as_json: bool
) -> None:
    """Show the dates of a rebalance.

    \b
    Examples:
      capctl dates --index XLK --date 2025-03
      capctl dates --index XLK --year 2026 --json
    """
    from capctl.cli import console
    from capctl.outputs.views import catalogue as view
    from capctl.rulebook.index import rebalances

    found = rebalances(_find(index, rules), date, year)
    if as_json:
        console.show_json([view.dates_record(*each) for each in found], as_list=year is not None)
    else:
        console.show(view.dates(found))


@click.command(cls=Command)
@click.argument("names", nargs=-1, metavar="[INDEX]...", shell_complete=options.complete_index)
@click.option("--export", is_flag=True, help="Print the rulebook, to edit and give to --rules.")
@options.path("--rules", "Show the indices of your own rulebook.")
@options.as_json
def indices(names: tuple[str, ...], export: bool, rules: str | None, as_json: bool) -> None:
    """List the indices, or show one's rules with their evidence.

    Each rule is published (the provider's document states it), observed (fund holdings show it),
    reported (known from someone else's account) or assumed (our reading, where the documents are
    silent).

    \b
    Examples:
      capctl indices
      capctl indices XLK
      capctl indices XLK --export > my-rules.toml
    """
    from capctl.cli import console
    from capctl.outputs.document import joined
    from capctl.outputs.views import catalogue as view
    from capctl.rulebook import catalogue

    if export and (rules or not names):
        raise InputError("--export takes a built-in index or family: capctl indices XLK --export")
    found = _find(names, rules) if names or rules else list(catalogue.indices())
    if export:
        console.write(catalogue.export(found))
    elif as_json:
        console.show_json([view.index_record(index) for index in found])
    elif (names or rules) and not any(index.via_family for index in found):
        console.show(joined(map(view.one_index, found)))
    else:
        console.show(view.catalogue(found))


@click.command(cls=Command)
@click.argument("folder", type=click.Path(), default="sample_data")
def sample(folder: str) -> None:
    """Copy the invented sample data, to try capctl and see each input.

    FOLDER must be new or empty, and is sample_data if you name none. In it, `capctl rebalance`
    makes a morning note.

    \b
    Example:
      capctl sample my-sample
    """
    from capctl.cli import console
    from capctl.files.data_folder import sample_folder
    from capctl.outputs.atomic import write_all

    source, target = sample_folder(), Path(folder)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{folder} exists already. Name a new or empty folder.")
    files = (path for path in sorted(source.rglob("*")) if path.is_file())
    write_all({target / path.relative_to(source): path.read_bytes() for path in files})
    console.tell("", f"Wrote {folder}")
