"""capctl tpv, iwf, shares and screen"""

from typing import Any

import click

from capctl.cli import options
from capctl.cli.command import Command


@click.command(cls=Command)
@click.argument("assets", type=click.Path(), required=False)
@options.index("Only this index, in a file of several. Repeatable.")
@options.date("The TPV in force in this month.  [default: from the latest assets]", required=False)
@options.data
@options.out("Write the result to a file or a folder.")
@options.reading
def tpv(assets: str | None, out: str | None, format_: str, **given: Any) -> None:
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
    if out is not None:
        run.files.add(out, [Part("tpv", view.portfolio_values_table(values))], format_)
    run.finish(lambda: view.portfolio_values(values), lambda: list(map(asdict, values)))


@click.command(cls=Command)
@click.argument("holders", type=click.Path(), required=False)
@click.option(
    "--foreign", is_flag=True, help="Apply foreign-ownership limits, as for foreign users."
)
@click.option(
    "--one-line", is_flag=True, help="Carry each company as one line, with all its shares."
)
@options.date("Make the output an actions file for this rebalance.", required=False)
@options.data
@options.out("Write the IWFs to a file or a folder.")
@options.reading
def iwf(
    holders: str | None,
    foreign: bool,
    one_line: bool,
    date: str | None,
    out: str | None,
    format_: str,
    **given: Any,
) -> None:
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
    factors = work.iwf(run.inputs, foreign=foreign, one_line=one_line)
    first_open = None if date is None else work.iwf_review(run.inputs, date).first_open
    if out is not None:
        run.files.add(out, [Part("iwf", view.float_factors_table(factors, first_open))], format_)
    run.finish(
        lambda: view.float_factors(factors),
        lambda: list(map(view.float_factor_record, factors)),
        as_list=True,
    )


@click.command(cls=Command)
@click.argument("changes", type=click.Path(), required=False)
@options.data
@options.out("Write an actions file, for rebalance and history.")
@options.reading
def shares(changes: str | None, out: str | None, format_: str, **given: Any) -> None:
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
    if out is not None:
        run.files.add(out, [Part("share-updates", table)], format_)
    run.finish(lambda: view.share_updates(updates), lambda: records(table), as_list=True)


@click.command(cls=Command)
@click.argument("candidates", type=click.Path(), required=False)
@click.option(
    "--on",
    "--date",
    "on",
    metavar="DAY",
    required=True,
    help="The day to test on: 2025-07-01, or today.",
)
@options.index("SPX, MID, SML or SPTMI. Repeatable.  [default: all four]")
@click.option("--all", "everything", is_flag=True, help="Show every test for every index.")
@options.data
@options.out("Write every test's result to a file or a folder.")
@options.reading
def screen(
    candidates: str | None, everything: bool, out: str | None, format_: str, **given: Any
) -> None:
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
    if out is not None:
        run.files.add(out, [Part(f"screen_{on}", table, {"date": str(on)})], format_)
    run.finish(
        lambda: view.screening(table, on, in_full=everything or len(given["index"]) == 1),
        lambda: [{"date": str(on), "tests": records(table)}],
    )
