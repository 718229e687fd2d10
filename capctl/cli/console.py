"""Results go to standard output; notices and progress go to standard error."""

import json
import os
import shutil
import sys
import time
from collections.abc import Iterable
from typing import Any, TextIO

from capctl.errors import InputError, is_closed_pipe
from capctl.outputs import terminal
from capctl.outputs.document import Block

_PIPED_WIDTH, _WIDEST = 80, 110
_QUIET_SECONDS = 1.0
_VIRTUAL_TERMINAL = 4


def _width(stream: TextIO) -> int:
    return min(shutil.get_terminal_size().columns, _WIDEST) if stream.isatty() else _PIPED_WIDTH


def _color(stream: TextIO) -> bool:
    is_unwanted = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return stream.isatty() and not is_unwanted and _obeys_escapes(stream)


def _obeys_escapes(stream: TextIO) -> bool:
    """Whether a terminal takes escape codes. Windows' classic console must be asked to."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        kernel, mode = ctypes.windll.kernel32, ctypes.c_ulong()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        if not kernel.GetConsoleMode(handle, ctypes.byref(mode)):
            return False
        return bool(kernel.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL))
    return True


def write(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "replace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Otherwise Python tries the stream again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        # A reader that has seen enough changes neither the files nor the exit code.
        if not is_closed_pipe(error) and stream is not sys.stderr:
            raise InputError(f"Standard output cannot be written: {error.strerror}.") from None


def show(blocks: Iterable[Block]) -> None:
    stream = sys.stdout
    if not stream.isatty():
        write(terminal.plain(blocks, _width(stream)))
        return
    from capctl.outputs.rich_terminal import drawn

    unicode = (stream.encoding or "").lower().startswith("utf")
    write(drawn(blocks, _width(stream), color=_color(stream), unicode=unicode))


def show_json(records: list[dict[str, Any]], *, as_list: bool = False) -> None:
    """One result is an object, and several are a list."""
    document = records if as_list or len(records) != 1 else records[0]
    write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def tell(label: str, text: str) -> None:
    """A terminal gets the text wrapped. A log gets whole lines, which can be searched."""
    first, *rest = text.split("\n")
    lines = [terminal.printable(line) for line in (f"{label}: {first}" if label else first, *rest)]
    if sys.stderr.isatty():
        width = _width(sys.stderr)
        lines = [
            part
            for at, line in enumerate(lines)
            for part in terminal.wrap(line, width, rest=" " * (4 if at else 2))
        ]
    if _color(sys.stderr):
        from capctl.outputs.rich_terminal import labelled

        lines[0] = labelled(label, lines[0])
    write("".join(f"{line}\n" for line in lines), sys.stderr)


class Progress:
    """A bar on a terminal, once a run has proved long. A log gets nothing."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._bar: Any = None

    def __call__(self, what: str, done: float) -> None:
        if sys.stderr.isatty() and time.monotonic() - self._started > _QUIET_SECONDS:
            self._bar = self._bar or _started_bar()
            self._bar.update(0, description=terminal.printable(what), completed=done)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


def _started_bar() -> Any:
    from rich import progress
    from rich.console import Console

    columns = progress.TextColumn("{task.description}", markup=False), progress.BarColumn()
    bar = progress.Progress(
        *columns, progress.TaskProgressColumn(), console=Console(stderr=True), transient=True
    )
    bar.add_task("", total=1)
    bar.start()
    return bar
