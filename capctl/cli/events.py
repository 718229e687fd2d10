"""capctl events"""

from typing import Any

import click

from capctl.cli.command import Command


@click.command(cls=Command)
def events(**given: Any) -> None:
    """List the corporate actions that an archive shows, with evidence.

    These are the splits, spin-offs, renames, additions, deletions, sector moves and share changes
    that the other commands take from the same archive. Your own --actions add to them, and
    overrule them.

    \b
    Examples:
      capctl events --archive sample_data/archive
      capctl events --archive sample_data/archive --out events.csv
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import events as work
    from capctl.outputs.encoders import records
    from capctl.outputs.files import Part
    from capctl.outputs.views import events as view

    run = Delivery(given)
    found = work.events(run.inputs)
    stem = f"actions_{found.first_day}_{found.last_day}"
    run.offer([Part(stem, found.table, view.events_about(found))])
    run.finish(
        lambda: view.events(found, everything=run.request.everything),
        lambda: [view.events_about(found) | {"events": records(found.table)}],
    )
