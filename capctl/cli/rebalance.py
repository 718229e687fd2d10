"""capctl rebalance"""

from typing import Any

import click

from capctl.cli import options
from capctl.cli.command import Command


@click.command(cls=Command)
@options.index()
@options.date()
@options.inputs
@options.announcements
@options.rules
@options.shock
@options.out(
    "A .csv, .parquet, .xlsx or .json file for all indices, or a folder for one file each."
)
@options.top("Show the N biggest movers, as well as every capped line.")
@click.option("--explain", is_flag=True, help="Show each step, and why each weight changes.")
@click.option(
    "--odds/--no-odds",
    help="Give each weight's and trade's 80% range, and the chance of each outcome.",
)
@options.path(
    "--since",
    "Show what changed since an earlier day's forecast, or since a stored pro-forma or a folder "
    "of them. Write last for the session before.",
    "DAY|FILE",
)
@options.value(
    "--ticker",
    "TICKER",
    "Follow this stock through every index of the run. Repeatable.",
    multiple=True,
)
@options.value(
    "--fund-size",
    "[INDEX=]AMOUNT",
    "List the trades of a fund this large, as in XLK=90bn. An amount with no index is for every "
    "other index. Repeatable.",
    multiple=True,
)
@options.path("--trades", "Write each fund's trades to a file or a folder.", "PATH")
@options.path("--flows", "Write all the funds' trades, netted by stock.", "PATH")
@options.path(
    "--report", "Also write a note: a .html page or a .xlsx workbook. Repeatable.", multiple=True
)
@options.reading
def rebalance(
    out: str | None,
    format_: str,
    top: int | None,
    everything: bool,
    explain: bool,
    trades: str | None,
    flows: str | None,
    report: tuple[str, ...],
    **given: Any,
) -> None:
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
    found = work.rebalance(run.inputs)
    run.files.add(out, list(map(records.proforma_part, found.outlooks)), format_)
    if trades is not None:
        run.files.add(trades, records.trades_parts(found, "--trades"), format_)
    if flows is not None:
        run.files.add(flows, [records.flows_part(found, "--flows")], format_)
    for at, path in enumerate(report):
        from capctl.outputs.forecast_report import forecast_report

        run.inputs.progress("Drawing the note", at / len(report))
        run.files.add_report(path, forecast_report(run.origin, found, path))
    each_index = everything or explain or top is not None
    run.finish(
        lambda: desk.screen(
            found, options.rows(top, everything), each_index=each_index, explain=explain
        ),
        lambda: [
            records.record(each, explain=explain) | since.scorecard_record(found)
            for each in found.outlooks
        ],
    )
