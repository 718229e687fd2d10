"""capctl verify, compare and headroom"""

from typing import TYPE_CHECKING, Any

import click

from capctl.cli.command import Command

if TYPE_CHECKING:
    from capctl.cli.delivery import Delivery


@click.command(cls=Command)
@click.argument("proforma", type=click.Path())
@click.argument("other", type=click.Path())
def verify(proforma: str, other: str, **given: Any) -> None:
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
        lambda: view.verdict(verdict, run.request.rows),
        lambda: [view.verdict_record(verdict)],
    )
    click.get_current_context().exit(0 if verdict.passed else 1)


@click.command(cls=Command)
def compare(**given: Any) -> None:
    """Show the impact of a change of rules.

    Give one --method or --rules to compare it with the rules in force. Give two to compare them
    with each other. If you give one of each, the method is side A. A family gets a row per index.

    With --start or --end, both sides are run through that period, and A is the benchmark of B.

    \b
    Examples:
      capctl compare --index XLK --date 2024-06 --method select-sector-2024
      capctl compare --index dow-jones-specialty --date 2025-03 \\
        --method method-2 --method method-1
      capctl compare --index XLK --start 2025-01-02 --method select-sector-2018
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import compare as work
    from capctl.outputs.document import joined
    from capctl.outputs.encoders import records
    from capctl.outputs.views import analysis as view

    run = Delivery(given)
    if work.is_of_period(run.request):
        _compare_through_a_period(run)
        return
    results = work.on_one_date(run.inputs)
    if run.request.summary is not None:
        run.write(run.request.summary, [view.impact_part(results)])
    run.offer(list(map(view.comparison_part, results)))
    table = [view.impact_table(results)] if results[1:] else []
    asked_for_rows = run.request.everything or run.request.top is not None
    detailed = results if not table or asked_for_rows else []
    run.report(lambda: joined([*table, *map(view.comparison_report, results)]))
    run.finish(
        lambda: joined([*(view.comparison(r, run.request.rows) for r in detailed), *table]),
        lambda: [view.comparison_about(r) | {"lines": records(r.table)} for r in results],
    )


def _compare_through_a_period(run: "Delivery") -> None:
    from capctl.commands.compare import through_a_period
    from capctl.outputs.document import joined
    from capctl.outputs.encoders import records
    from capctl.outputs.views import backtest as view

    tests = through_a_period(run.inputs)
    run.offer(list(map(view.levels_part, tests)))
    if run.request.summary is not None:
        run.write(run.request.summary, view.summary_parts(tests))
    run.report(lambda: joined([*view.screen(each), *view.charts(each)] for each in tests))
    run.finish(
        lambda: joined(map(view.screen, tests)),
        lambda: [view.about(each) | {"summary": records(each.summary)} for each in tests],
    )


@click.command(cls=Command)
def headroom(**given: Any) -> None:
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
    rooms = work.headroom(run.inputs, run.request.rows)
    parts = list(map(view.headroom_part, rooms))
    run.offer(parts)
    run.finish(
        lambda: joined(map(view.headroom, rooms)),
        lambda: [part.about | {"moves": records(part.table)} for part in parts],
    )
