"""The command line: a thin module per command, which imports the heavy parts only when it runs."""

import atexit
import gc
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from capctl.cli import analysis, catalogue, policy, rebalance, running
from capctl.errors import CapctlError, InfeasibleError
from capctl.version import __version__

_INTERNAL_ERROR, _INTERRUPTED = 70, 130


@contextmanager
def _closed_pipe_is_no_failure() -> Iterator[None]:
    """For the help that Click prints itself. Results go through `console.write`."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise click.exceptions.Exit from None


class _Program(click.Group):
    """Gives every failure its exit code. Click's default for most is 1, which here is a breach."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _closed_pipe_is_no_failure():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _closed_pipe_is_no_failure():
            try:
                return super().invoke(ctx)
            except InfeasibleError as error:
                # What was doubtful in the input may be why the rules cannot be met.
                doubts = (f"Warning: {text}" for text in ctx.meta.get("warnings", ()))
                raise InfeasibleError("\n".join([str(error), *doubts])) from None

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        kwargs["standalone_mode"] = False
        # Imports make many objects and no garbage. Collecting among them, then and again at exit,
        # would cost a fifth of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        try:
            code: int | None = super().main(*args, **kwargs)
        except click.ClickException as error:
            error.show()
            code = CapctlError.exit_code
        except CapctlError as error:
            from capctl.cli.console import tell

            tell("Error", str(error))
            code = error.exit_code
        except (click.Abort, KeyboardInterrupt):
            click.echo("Interrupted.", err=True)
            code = _INTERRUPTED
        except Exception:
            traceback.print_exc()
            click.echo("This is a bug in capctl, and not a finding about the index.", err=True)
            code = _INTERNAL_ERROR
        sys.exit(code or 0)


@click.group(cls=_Program, name="capctl", context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="capctl", message="%(prog)s %(version)s")
def main() -> None:
    """Reproduce S&P Dow Jones Indices' rebalances, and see what changed and why.

    With no input named, commands run on the built-in sample data:

    \b
      capctl rebalance --index XLK --date 2025-03

    Exit codes: 0 done; 1 a difference or a breach was found; 2 bad usage, bad input or output that
    could not be written; 3 the rules cannot be met.
    """


for _command in (
    rebalance.rebalance,
    analysis.verify,
    catalogue.dates,
    catalogue.indices,
    analysis.compare,
    analysis.headroom,
    running.check,
    running.history,
    policy.tpv,
    policy.iwf,
    policy.shares,
    policy.screen,
    catalogue.sample,
):
    main.add_command(_command)
