"""capctl dates, indices and sample, none of which reads a table"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from capctl.cli.command import Command, complete_index, request_of
from capctl.errors import InputError
from capctl.options.request import Rules

if TYPE_CHECKING:
    from capctl.rulebook.index import Index


def _find(names: Sequence[str], rules: Rules | None) -> list["Index"]:
    from capctl.cli import console
    from capctl.inputs.rules import read_rulebook
    from capctl.notices import Notices
    from capctl.rulebook import catalogue

    notices, meta = Notices(), click.get_current_context().meta
    if meta.get("configured"):
        console.tell("Note", f"Read the settings in {meta['config']}.")
    for text in meta.get("repeats", ()):
        notices.warn("repeated-option", text)
    own = None if rules is None else read_rulebook(rules, notices)[0]
    for text in notices.warnings:
        console.tell("Warning", text)
    return catalogue.find(names, own)


@click.command(cls=Command)
def dates(**given: Any) -> None:
    """Show the dates of a rebalance.

    \b
    Examples:
      capctl dates --index XLK --date 2025-03
      capctl dates --index XLK --year 2026 --json
    """
    from capctl.cli import console
    from capctl.outputs.views import catalogue as view
    from capctl.rulebook.index import rebalances

    request = request_of(given)
    year = request.year
    found = rebalances(_find(request.index, request.rules), request.date, year)
    if request.as_json:
        console.show_json([view.dates_record(*each) for each in found], as_list=year is not None)
    else:
        console.show(view.dates(found))


@click.command(cls=Command)
@click.argument("names", nargs=-1, metavar="[INDEX]...", shell_complete=complete_index)
def indices(names: tuple[str, ...], **given: Any) -> None:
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

    request = request_of(given)
    export, rules = request.export, request.rules
    if export and (rules or not names):
        raise InputError("--export takes a built-in index or family: capctl indices XLK --export")
    found = _find(names, rules) if names or rules else list(catalogue.indices())
    if export:
        console.write(catalogue.export(found))
    elif request.as_json:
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
