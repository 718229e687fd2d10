"""capctl rebalance"""

from typing import Any

import click

from capctl import option_values
from capctl.cli import options
from capctl.errors import InputError


@click.command()
@options.index()
@options.date()
@options.inputs
@options.announcements
@options.rules
@options.shock
@options.out(
    "A .csv, .parquet, .xlsx or .json file for all indices, or a folder for one file each."
)
@options.top("Show the N biggest movers, beside every capped line.")
@click.option("--explain", is_flag=True, help="Tell each step, with its numbers.")
@click.option(
    "--fund-size",
    metavar="AMOUNT",
    callback=options.parsed(option_values.amount),
    help="List the trades of a fund this large, such as 70bn.",
)
@options.path("--trades", "Write the trade list to a file or a folder.", "PATH")
@options.report
@options.reading
def rebalance(
    names: tuple[str, ...],
    when: str,
    shocks: dict[str, float],
    out: str | None,
    format_: str,
    top: int | None,
    everything: bool,
    explain: bool,
    fund_size: float | None,
    trades: str | None,
    report: str | None,
    **given: Any,
) -> None:
    """Weight an index, write its pro-forma and show what changed.

    \b
    Examples:
      capctl rebalance --index XLK --date 2025-03
      capctl rebalance --index select-sector --date 2025Q1 --out sectors.xlsx
      capctl rebalance --index XLK --date 2024-06 --shock AAPL=+6% --explain
      capctl rebalance --index XLK --date 2025-03 --fund-size 70bn
    """
    from capctl.analysis.trades import trades as list_trades
    from capctl.cli.delivery import Delivery
    from capctl.jobs import rebalance as work
    from capctl.outputs.document import Block
    from capctl.outputs.encoders import records
    from capctl.outputs.files import Part
    from capctl.outputs.views import rebalance as view
    from capctl.outputs.views.common import joined
    from capctl.outputs.views.explanation import explanation

    if trades and not fund_size:
        raise InputError("--trades needs --fund-size, such as --fund-size 70bn.")
    run = Delivery(given)
    results = work.rebalance(run.job, run.job.indices(names), when, shocks)
    run.files.add(out, [Part(view.stem(r), r.table, view.about(r)) for r in results], format_)
    lists = {r.index.id: list_trades(r, fund_size, run.job.notices) for r in results if fund_size}
    if trades:
        stems = {r.index.id: view.stem(r).replace("_proforma", "_trades") for r in results}
        parts = [
            Part(stems[i], table, {"index": i, "fund_size": fund_size})
            for i, table in lists.items()
        ]
        run.files.add(trades, parts, format_)

    def traded(at: int, rows: int | None) -> list[Block]:
        result = results[at]
        return view.trade_list(result, lists[result.index.id], fund_size, rows) if fund_size else []

    def page() -> list[Block]:
        opening = [view.summary(results)] if results[1:] else []
        return joined(
            [*opening, *(view.report(r, traded(at, None)) for at, r in enumerate(results))]
        )

    def blocks() -> list[Block]:
        rows, sections = options.rows(top, everything), []
        for at, result in enumerate(results):
            if not results[1:] or everything or explain or top is not None:
                sections.append(view.diff(result, rows))
            sections += [explanation(result) if explain else [], traded(at, rows)]
        return joined([*sections, view.summary(results) if results[1:] else []])

    def as_records() -> list[dict[str, Any]]:
        return [
            view.about(r)
            | {"lines": records(r.table)}
            | ({"trades": records(lists[r.index.id])} if lists else {})
            for r in results
        ]

    run.report(report, page)
    run.finish(blocks, as_records)
