"""What can go wrong, and the exit code that each gives."""


class CapctlError(Exception):
    """Any failure that capctl can explain. Its text is written for the user."""

    exit_code = 2


class InputError(CapctlError):
    """Bad usage, bad input, or output that could not be written."""


class InfeasibleError(CapctlError):
    """The input is sound, but no weights meet the rules."""

    exit_code = 3


class CapctlWarning(UserWarning):
    """The result stands, but rests on something that the caller should check."""
