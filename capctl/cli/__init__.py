"""The command line: a thin module per command, which imports the heavy parts only when it runs."""

import atexit
import gc
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, TextIO

import click

from capctl.cli import analysis, archive, catalogue, events, orders, policy, rebalance, running
from capctl.cli.command import write_commands
from capctl.errors import CapctlError, InfeasibleError, is_closed_pipe
from capctl.version import __version__

_INTERNAL_ERROR, _INTERRUPTED = 70, 130
# In bytes, by the numbers of M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD.
_MALLOC_SETTINGS = {-1: 2**27, -2: 2**24, -3: 2**23}
_GROUPS = {
    "Everyday commands": (
        *(rebalance.rebalance, orders.orders, analysis.verify, running.check, running.history),
        *(events.events, analysis.headroom, analysis.compare, catalogue.dates, catalogue.indices),
    ),
    "Commands that prepare inputs": (
        archive.downloads,
        archive.archive,
        policy.tpv,
        policy.iwf,
        policy.shares,
        policy.screen,
        catalogue.sample,
    ),
}


@contextmanager
def _closed_pipe_is_no_failure() -> Iterator[None]:
    """For the help that Click prints itself. Results go through `console.write`."""
    try:
        yield
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        _settle(sys.stdout)
        raise click.exceptions.Exit from None


def _settle(stream: TextIO | None) -> None:
    """Python flushes each stream as it exits, and exits 120 if it cannot."""
    try:
        if stream is not None:
            stream.flush()
    except OSError:
        assert stream is not None
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _tune_for_a_short_run() -> None:
    # Imports make many objects and no garbage. Collecting among them, then and again at exit,
    # would cost a fifth of the run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # No array here is large enough to gain from the threads that NumPy would start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # On tables as small as a pro-forma, Python's own strings are quicker than Arrow's.
    os.environ.setdefault("PANDAS_FUTURE_INFER_STRING", "0")
    if sys.platform == "linux":
        import ctypes

        # glibc would hand each freed array back to the system, and taking it again is slow.
        with suppress(AttributeError, OSError):
            for setting in _MALLOC_SETTINGS.items():
                ctypes.CDLL(None).mallopt(*setting)


def _require_streams() -> None:
    for name, stream in (("output", sys.stdout), ("error", sys.stderr)):
        if stream is None:
            raise CapctlError(f"Standard {name} is closed. Send it to {os.devnull} instead.")


def _of_the_system(error: Exception) -> str | None:
    """Return what to say of a failure that is the machine's, and not capctl's."""
    unloaded = isinstance(error, ImportError) and "failed to map segment" in str(error)
    if isinstance(error, MemoryError) or unloaded:
        return "There is not enough memory for this run."
    if not isinstance(error, OSError) or not error.strerror:
        return None
    try:
        Path.cwd()
    except OSError:
        return "The working folder no longer exists. Change to one that does."
    if error.filename is None:
        return f"The output cannot be written: {error.strerror}."
    return f"{error.filename} cannot be used: {error.strerror}."


def _report(error: BaseException) -> int:
    """Say what went wrong, if standard error will take it, and return the exit code."""
    code = CapctlError.exit_code
    with suppress(OSError):
        if isinstance(error, click.Abort) or not isinstance(error, Exception):
            code = _INTERRUPTED
            click.echo("Interrupted.", err=True)
        elif isinstance(error, click.ClickException):
            error.show()
        elif text := str(error) if isinstance(error, CapctlError) else _of_the_system(error):
            from capctl.cli.console import tell

            code = getattr(error, "exit_code", code)
            tell("Error", text)
        else:
            code = _INTERNAL_ERROR
            traceback.print_exception(error)
            click.echo("This is a bug in capctl, and not a finding about the index.", err=True)
    return code


class _Program(click.Group):
    """Gives every failure its exit code. Click's default for most is 1, which here is a breach."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_commands(formatter, _GROUPS)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _closed_pipe_is_no_failure():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _closed_pipe_is_no_failure():
            try:
                return super().invoke(ctx)
            except InfeasibleError as error:
                # What was doubtful in the input may be why the rules cannot be met.
                notices = ctx.meta.get("notices")
                doubts = (f"Warning: {text}" for text in (notices.warnings if notices else ()))
                raise InfeasibleError("\n".join([str(error), *doubts])) from None

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        kwargs["standalone_mode"] = False
        _tune_for_a_short_run()
        try:
            _require_streams()
            code: int | None = super().main(*args, **kwargs)
        except (Exception, KeyboardInterrupt) as error:
            code = CapctlError.exit_code if sys.stderr is None else _report(error)
        for stream in (sys.stdout, sys.stderr):
            _settle(stream)
        sys.exit(code or 0)


@click.group(cls=_Program, name="capctl", context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="capctl", message="%(prog)s %(version)s")
def main() -> None:
    """Reproduce and forecast index rebalances: the weights, the trades and why.

    With no input named, commands run on the built-in sample data:

    \b
      capctl rebalance --index XLK --date 2025-03

    To start on real data, ask which files to fetch:

    \b
      capctl downloads inbox/ --index XLK

    Exit codes: 0 done; 1 a difference or a breach was found; 2 bad usage, bad input or output that
    could not be written; 3 the rules cannot be met.
    """


for _commands in _GROUPS.values():
    for _command in _commands:
        main.add_command(_command)
