"""How a close, a count or an event is known."""

from enum import IntEnum


class Basis(IntEnum):
    # The user states it, in a file of closes or actions or on the command line.
    GIVEN = 0
    # It stands in a file that a fund or an exchange published.
    OBSERVED = 1
    # It is worked out from such files, and no other explanation comes close.
    INFERRED = 2
    # The same, but another explanation does come close, or nothing bears it out yet.
    DOUBTFUL = 3
    # It is an earlier day's, standing in for one that is missing.
    CARRIED = 4
    # It is expected, and has not happened yet.
    FORECAST = 5
