"""capctl verify, compare and headroom"""

from typing import Any

import click

from capctl.cli import options
from capctl.cli.command import Command


@click.command(cls=Command)
@click.argument("proforma", type=click.Path())
@click.argument("other", type=click.Path())
@options.value(
    "--tolerance", "PP", "The largest gap allowed, in percentage points.  [default: 0.01]"
)
@click.option(
    "--common", is_flag=True, help="Compare only the lines in both files, scaled to 100%."
)
@click.option(
    "--index",
    metavar="NAME",
    shell_complete=options.complete_index,
    help="The one index to verify, in a file of several.",
)
@options.path("--actions", "Splits since the pro-forma, to undo in OTHER.", multiple=True)
@options.top("Show the N largest gaps.")
@options.reading
def verify(proforma: str, other: str, top: int | None, everything: bool, **given: Any) -> None:
    """Compare a pro-forma with another file, within a tolerance.

    OTHER is a stored pro-forma, an official file, or a fund's holdings. Share counts are valued at
    the pro-forma's prices. Two folders are compared file by file. It exits 1 if a gap is over the
    tolerance, or if a line is in only one of the files.

    \b
    Example:
      capctl rebalance --index XLK --date 2025-03 --out xlk.csv
      capctl verify xlk.csv sample_data/funds/XLK_holdings.csv --tolerance 0.02
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands.verify import verify_all
    from capctl.outputs.views import analysis as view

    run = Delivery(given, proforma, other)
    verdict = verify_all(run.inputs)
    run.finish(
        lambda: view.verdict(verdict, options.rows(top, everything)),
        lambda: [view.verdict_record(verdict)],
    )
    click.get_current_context().exit(0 if verdict.passed else 1)


@click.command(cls=Command)
@options.index()
@options.date()
@click.option(
    "--method", "methods", multiple=True, metavar="NAME", help="A named rule version. Repeatable."
)
@click.option(
    "--rules",
    "rulebooks",
    multiple=True,
    type=click.Path(),
    metavar="FILE",
    help="A rulebook of your own. Repeatable.",
)
@options.inputs
@options.announcements
@options.shock
@options.out("Write the weights side by side, to a file or a folder.")
@options.top("Show the N biggest movers, as well as every capped line.")
@options.report
@options.reading
def compare(
    methods: tuple[str, ...],
    rulebooks: tuple[str, ...],
    out: str | None,
    format_: str,
    top: int | None,
    everything: bool,
    report: str | None,
    **given: Any,
) -> None:
    """Show the impact of a change of rules.

    Give one --method or --rules to compare it with the rules in force. Give two to compare them
    with each other. If you give one of each, the method is side A. A family gets a row per index.

    \b
    Examples:
      capctl compare --index XLK --date 2024-06 --method select-sector-2024
      capctl compare --index dow-jones-specialty --date 2025-03 \\
        --method method-2 --method method-1
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import rebalance as work
    from capctl.outputs.document import joined
    from capctl.outputs.encoders import records
    from capctl.outputs.views import analysis as view

    run = Delivery(given)
    results = work.compare(run.inputs, methods, rulebooks)
    if out is not None:
        run.files.add(out, list(map(view.comparison_part, results)), format_)
    table = [view.impact_table(results)] if results[1:] else []
    detailed = results if not table or everything or top is not None else []
    run.report(report, lambda: joined([*table, *map(view.comparison_report, results)]))
    run.finish(
        lambda: joined(
            [*(view.comparison(r, options.rows(top, everything)) for r in detailed), *table]
        ),
        lambda: [view.comparison_about(r) | {"lines": records(r.table)} for r in results],
    )


@click.command(cls=Command)
@options.index()
@options.date()
@options.inputs
@options.announcements
@options.rules
@options.top("Search the N largest companies.")
@options.value("--reach", "RATE", "The largest move to try.  [default: 50%]")
@options.out("Write the moves to a file or a folder.")
@options.reading
def headroom(
    top: int | None, everything: bool, out: str | None, format_: str, **given: Any
) -> None:
    """Find the price moves that would change the outcome.

    It moves one large company's price at a time, and finds the smallest rise and the smallest fall
    that cross a trigger, or that change which companies are capped.

    \b
    Example:
      capctl headroom --index XLK --date 2024-06
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import rebalance as work
    from capctl.outputs.document import joined
    from capctl.outputs.encoders import records
    from capctl.outputs.views import analysis as view

    run = Delivery(given)
    rooms = work.headroom(run.inputs, options.rows(top, everything))
    parts = list(map(view.headroom_part, rooms))
    if out is not None:
        run.files.add(out, parts, format_)
    run.finish(
        lambda: joined(map(view.headroom, rooms)),
        lambda: [part.about | {"moves": records(part.table)} for part in parts],
    )
