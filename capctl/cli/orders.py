"""capctl orders"""

from typing import Any

import click

from capctl.cli.command import Command


@click.command(cls=Command)
@click.argument("positions", type=click.Path())
def orders(positions: str, **given: Any) -> None:
    """Make the orders that bring a fund's positions onto an index.

    POSITIONS has a ticker and a quantity for each stock, and the fund's cash, as a broker exports
    them. Orders are in whole shares at the newest closes, and sales pay for purchases. Without
    --date, they are for the index as it stands.

    \b
    Examples:
      capctl orders sample_data/positions.csv --index XLK --date next \\
        --downloads sample_data/downloads --out orders.csv
      capctl orders sample_data/positions.csv --index XLK --cash 0 \\
        --min-trade 5k --downloads sample_data/downloads
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import orders as work
    from capctl.outputs.encoders import records
    from capctl.outputs.views import orders as view

    run = Delivery(given, positions)
    found = work.orders(run.inputs)
    run.write(run.request.out, [view.part(found)])
    run.finish(
        lambda: view.screen(found, run.request.rows),
        lambda: [view.about_orders(found) | {"orders": records(found.table)}],
    )
