"""Points in the order of events. A moment is a day and a phase of it, packed into one integer."""

from datetime import date

# What happens between one close and the next, in order. The day is the later of the two.
PHASES = (
    *("rename", "split", "stock_dividend", "delete", "move", "add", "shares", "iwf"),
    # A capping that a rebalance overtakes at the same close, and then the AWFs that stand.
    *("overtaken", "reweighting"),
    *("special_dividend", "rights", "spinoff", "dividend", "close"),
)
PER_DAY = len(PHASES)
CLOSE = PER_DAY - 1


def moment(day: date, phase: str) -> int:
    """Just after that phase of the day."""
    return day.toordinal() * PER_DAY + PHASES.index(phase)


def close_of(day: date) -> int:
    return day.toordinal() * PER_DAY + CLOSE


def taken_in(first_open: date) -> int:
    """The last moment that a pro-forma reflects, at which its AWFs take effect."""
    return moment(first_open, "reweighting")


def day_of(point: int) -> date:
    return date.fromordinal(max(point // PER_DAY, 1))


END = close_of(date.max)
