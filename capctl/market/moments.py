"""Points in the order of events. A moment is a day and a phase of it, packed into one integer."""

from datetime import date

# What happens between one close and the next, in order. The day is the later of the two.
PHASES = (
    *("rename", "split", "stock_dividend", "delete", "move", "add", "shares", "iwf"),
    # If two sets of AWFs take effect at one close, the first is "overtaken" and the second stays.
    *("overtaken", "reweighting"),
    *("special_dividend", "rights", "spinoff", "dividend", "close"),
)
PER_DAY = len(PHASES)
CLOSE = PER_DAY - 1


def moment(day: date, phase: str) -> int:
    """Return the moment just after that phase of the day."""
    return day.toordinal() * PER_DAY + PHASES.index(phase)


def close_of(day: date) -> int:
    return day.toordinal() * PER_DAY + CLOSE


def taken_in(first_open: date) -> int:
    """Return the moment at which a rebalance's AWFs take effect.

    Its pro-forma reflects every action up to that moment, and none after.
    """
    return moment(first_open, "reweighting")


def day_of(point: int) -> date:
    return date.fromordinal(max(point // PER_DAY, 1))


END = close_of(date.max)
