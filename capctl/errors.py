"""What can go wrong, and the exit code that each gives."""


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
