"""capctl check and history"""

from pathlib import Path
from typing import Any

import click

from capctl.cli.command import Command


@click.command(cls=Command)
@click.argument("holdings", type=click.Path(), required=False)
def check(holdings: str | None, **given: Any) -> None:
    """Test one close against an index's trigger, or a legal limit.

    If a trigger is breached, it writes the new pro-forma and exits 1. If the index is not tested on
    that day, it says why and exits 0. HOLDINGS is a fund's file to test against --limits.

    For a daily job, give --archive and --on last. Without an archive, give one folder as both
    --current and --out.

    \b
    Examples:
      capctl check --index SPSDTUP --on 2025-04-08    # exits 1
      capctl check --index XLK --on 2025-03-28
      capctl check sample_data/funds/XLK_holdings.csv --limits ric
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import running as work
    from capctl.commands.legal_limits import check_law
    from capctl.outputs.document import joined
    from capctl.outputs.views import running as view
    from capctl.outputs.views.rebalance import proforma_part

    run = Delivery(given, holdings)
    results = check_law(run.inputs) if run.request.limits else work.check(run.inputs)
    run.write(run.request.out, [proforma_part(r) for each in results for r in each.rebalances])
    run.finish(
        lambda: joined(view.check(each, run.request.rows) for each in results),
        lambda: [view.check_record(each) for each in results],
    )
    click.get_current_context().exit(int(any(each.breached for each in results)))


@click.command(cls=Command)
def history(**given: Any) -> None:
    """Run an index through time: levels, divisor and events.

    \b
    Examples:
      capctl history --index SPSDTUP --start 2025-01-02 --end 2025-06-30
      capctl history --index SPSDTUP --benchmark XLK --summary years.csv
      capctl history --index XLK --out run/ --proformas run/ --report run/xlk.html
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import running as work
    from capctl.outputs.document import joined
    from capctl.outputs.encoders import records
    from capctl.outputs.files import Part, is_file
    from capctl.outputs.views import backtest
    from capctl.outputs.views import running as view
    from capctl.outputs.views.rebalance import proforma_part

    run = Delivery(given)
    request = run.request
    out, events = request.out, request.events
    if events is None and out is not None and is_file(out):
        events = str(Path(out).with_stem(f"{Path(out).stem}_events"))
    tests = work.history(run.inputs, proformas=request.proformas is not None)
    results = [each.history for each in tests]
    for kind, path in (("levels", out), ("events", events or out)):
        parts = []
        for each in results:
            table, said = getattr(each, kind), view.history_about(each)
            table = table.assign(index=said["index"]) if results[1:] else table
            parts.append(Part(f"{said['index']}_{said['start']}_{said['end']}_{kind}", table, said))
        run.write(path, parts)
    if request.proformas is not None:
        made = [result for each in results for result in each.run.rebalances]
        run.write(request.proformas, list(map(proforma_part, made)))
    if request.summary is not None:
        run.write(request.summary, backtest.summary_parts(tests))
    run.report(lambda: view.history_report(tests))
    run.finish(
        lambda: joined(map(view.history_summary, tests)),
        lambda: [
            view.history_about(each)
            | {"levels": records(each.levels), "events": records(each.events)}
            | {"whole_period": backtest.about(test), "summary": records(test.summary)}
            for each, test in zip(results, tests, strict=True)
        ],
    )
