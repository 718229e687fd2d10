"""capctl tpv, iwf, shares and screen"""

from typing import Any

import click

from capctl.cli.command import Command


@click.command(cls=Command)
@click.argument("assets", type=click.Path(), required=False)
def tpv(assets: str | None, **given: Any) -> None:
    """Work out a theoretical portfolio value from fund assets.

    ASSETS has a row per fund and month end: date, assets, and optionally fund and index.

    \b
    Example:
      capctl tpv --index XBI --date 2024-12
    """
    from dataclasses import asdict

    from capctl.cli.delivery import Delivery
    from capctl.commands import policy as work
    from capctl.outputs.files import Part
    from capctl.outputs.views import policy as view

    run = Delivery(given, assets)
    values = work.tpv(run.inputs)
    run.offer([Part("tpv", view.portfolio_values_table(values))])
    run.finish(lambda: view.portfolio_values(values), lambda: list(map(asdict, values)))


@click.command(cls=Command)
@click.argument("holders", type=click.Path(), required=False)
def iwf(holders: str | None, **given: Any) -> None:
    """Work out float factors from a table of shareholders.

    HOLDERS has a row per holder: ticker, holder, kind, and either percent or held and outstanding.

    \b
    Examples:
      capctl iwf sample_data/holders.csv
      capctl iwf --foreign --date 2025-09 --out iwf.csv
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import policy as work
    from capctl.outputs.files import Part
    from capctl.outputs.views import policy as view

    run = Delivery(given, holders)
    request, date = run.request, run.request.date
    factors = work.iwf(run.inputs, foreign=request.foreign, one_line=request.one_line)
    first_open = None if date is None else work.iwf_review(run.inputs, date).first_open
    run.offer([Part("iwf", view.float_factors_table(factors, first_open))])
    run.finish(
        lambda: view.float_factors(factors),
        lambda: list(map(view.float_factor_record, factors)),
        as_list=True,
    )


@click.command(cls=Command)
@click.argument("changes", type=click.Path(), required=False)
def shares(changes: str | None, **given: Any) -> None:
    """Work out when share and IWF changes reach the index.

    CHANGES has a row per change: date, ticker, reason, and old_shares and new_shares, or old_iwf
    and new_iwf, or both. An offering also needs price or deal_size. Each is timed by the rules of
    its date.

    \b
    Example:
      capctl shares sample_data/share-changes.csv --out updates.csv
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import policy as work
    from capctl.outputs.encoders import records
    from capctl.outputs.files import Part
    from capctl.outputs.views import policy as view

    run = Delivery(given, changes)
    updates = work.shares(run.inputs)
    table = view.share_updates_table(updates)
    run.offer([Part("share-updates", table)])
    run.finish(lambda: view.share_updates(updates), lambda: records(table), as_list=True)


@click.command(cls=Command)
@click.argument("candidates", type=click.Path(), required=False)
def screen(candidates: str | None, **given: Any) -> None:
    """Test candidates for the 500, 400, 600 and Total Market.

    CANDIDATES has a row per company. Each test's result is passed, failed, not known (a column is
    missing) or committee (S&P's index committee decides).

    \b
    Example:
      capctl screen sample_data/candidates.csv --on 2025-07-01 --index SPX
    """
    from capctl.cli.delivery import Delivery
    from capctl.commands import policy as work
    from capctl.outputs.encoders import records
    from capctl.outputs.files import Part
    from capctl.outputs.views import policy as view

    run = Delivery(given, candidates)
    table, on = work.screen(run.inputs)
    in_full = run.request.everything or len(run.request.index) == 1
    run.offer([Part(f"screen_{on}", table, {"date": str(on)})])
    run.finish(
        lambda: view.screening(table, on, in_full=in_full),
        lambda: [{"date": str(on), "tests": records(table)}],
    )
