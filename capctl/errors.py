"""What can go wrong, and the exit code that each gives."""

import errno
import sys


class CapctlError(Exception):
    """Any failure that capctl can explain. Its text is written for the user."""

    exit_code = 2

    @property
    def brief(self) -> str:
        """The cause on one line, for a run that goes on without the file at fault."""
        return str(self)


class InputError(CapctlError):
    """Bad usage, bad input, or output that could not be written."""


class OptionError(InputError):
    """An option's value cannot be understood."""

    def __init__(self, option: str, cause: str) -> None:
        super().__init__(option, cause)
        self.option, self.cause = option, cause

    def __str__(self) -> str:
        return f"--{self.option}: {self.cause}"


class InfeasibleError(CapctlError):
    """The input is sound, but no weights meet the rules."""

    exit_code = 3


class CapctlWarning(UserWarning):
    """The result stands, but rests on something that the caller should check."""


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed since its reader has gone. Windows calls that an invalid argument."""
    is_invalid = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_invalid
