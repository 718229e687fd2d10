"""capctl rebalance"""

from typing import Any

import click

from capctl.cli.command import Command


@click.command(cls=Command)
def rebalance(**given: Any) -> None:
    """Work out or forecast a rebalance: the new weights and the trades.

    It shows the largest changes, and writes every line's new weight to a file, the pro-forma.

    \b
    Examples:
      capctl rebalance --index XLK --date 2025-03
      capctl rebalance --index XLK --date next --archive sample_data/archive --odds
      capctl rebalance --index all --date 2025-03 --ticker ORCL --out all.csv
      capctl rebalance --index XLK --date 2024-06 --shock AAPL=+6% --explain
      capctl rebalance --index select-sector --date 2025Q1 --fund-size XLK=70bn \\
        --fund-size 20bn --flows flows.csv --report note.html
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import rebalance as work
    from capctl.outputs.views import desk, records, since

    run = Delivery(given)
    request, found = run.request, work.rebalance(run.inputs)
    run.write(request.out, list(map(records.proforma_part, found.outlooks)))
    if request.trades is not None:
        run.write(request.trades, records.trades_parts(found, "--trades"))
    if request.flows is not None:
        run.write(request.flows, [records.flows_part(found, "--flows")])
    for at, path in enumerate(request.report):
        from capctl.outputs.forecast_report import forecast_report

        run.inputs.progress("Drawing the note", at / len(request.report))
        run.files.add_report(path, forecast_report(run.origin, found, path))
    explain = request.explain
    each_index = request.everything or explain or request.top is not None
    run.finish(
        lambda: desk.screen(found, request.rows, each_index=each_index, explain=explain),
        lambda: [
            records.record(each, explain=explain) | since.scorecard_record(found)
            for each in found.outlooks
        ],
    )
