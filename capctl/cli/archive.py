"""capctl downloads and archive"""

from pathlib import Path
from typing import Any

import click

from capctl.cli.command import Command


def _nearest_existing(folder: str) -> str:
    # A run that names no existing input would be taken for one on the built-in sample.
    path = Path(folder).absolute()
    return str(next(each for each in (path, *path.parents) if each.exists()))


@click.command(cls=Command)
@click.argument("folder", type=click.Path(), required=False, metavar="[DIR]")
def downloads(folder: str | None, **given: Any) -> None:
    """Say what a folder of downloads has, and what to fetch.

    It lists what each file is taken for, and why any is passed over. Then it says what the indices
    still need for their next rebalance, and where to get it. DIR need not exist yet.

    \b
    Examples:
      capctl downloads inbox --index XBI
      capctl downloads sample_data/downloads --index XLK --index XBI
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands.downloads import stocktake
    from capctl.outputs.views import downloads as view

    named = given.pop("downloads")
    if not (folder := named if folder is None else folder):
        raise click.UsageError("Name the folder, as in: capctl downloads inbox/")
    if Path(folder).is_file():
        raise click.UsageError(f"{folder} is not a folder.")
    run = Delivery(given, _nearest_existing(folder))
    found, everything = stocktake(run.inputs, folder), run.request.everything
    run.report(lambda: view.downloads(found, everything=everything))
    run.finish(
        lambda: view.downloads(found, everything=everything), lambda: [view.downloads_about(found)]
    )


@click.command(cls=Command)
@click.argument("folder", type=click.Path(), required=False)
def archive(folder: str | None, **given: Any) -> None:
    """Say what an archive's folder has, and which days to fetch.

    An archive is a folder of one fund's holdings files, such as IVV's for the S&P 500 and its
    sectors. A few files are enough for a forecast with trades.

    This lists the days that FOLDER lacks, each with a link to open in a browser. The needed days
    come first, and then those for --odds or a daily trigger. FOLDER need not exist yet.

    \b
    Examples:
      capctl archive my-archive --report fetch.html
      capctl archive sample_data/archive --index XLK --as-of 2025-06-06
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands.archive import survey
    from capctl.outputs.views import archive as view

    archive = given.pop("archive")
    if not (folder := archive if folder is None else folder):
        raise click.UsageError("Name the folder, as in: capctl archive ivv/")
    run = Delivery(given, _nearest_existing(folder))
    found = survey(run.inputs, folder)
    run.report(lambda: view.archive(found))
    run.finish(lambda: view.archive(found), lambda: [view.archive_about(found)])
