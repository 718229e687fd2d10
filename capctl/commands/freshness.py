"""Notice when the market data has stopped coming, which a job that runs alone would not."""

from datetime import date

from capctl.errors import InputError
from capctl.files.run_inputs import Inputs
from capctl.index.result import Rebalance
from capctl.market.data import MarketData
from capctl.options.request import Request
from capctl.rulebook.schedule import Calendar
from capctl.words import count


def _newest(data: MarketData) -> tuple[date, str] | None:
    """Return the last day that the data tells of, and its source. Undated files tell of none."""
    ends = [(each.day, each.file) for each in data.snapshots if not each.date_assumed]
    if data.coverage:
        ends.append((data.coverage.last_day, data.coverage.name))
    if data.prices and data.closes_are_dated:
        ends.append((data.prices.last_day, data.prices.file))
    return max(ends, key=lambda each: each[0], default=None)


def refuse_if_stale(request: Request, data: MarketData, calendar: Calendar) -> None:
    """Refuse data that ends more than --max-age sessions before today, or before --as-of."""
    if request.max_age is None:
        return
    if (newest := _newest(data)) is None:
        raise InputError("--max-age cannot be tested, since no input says which day it is of.")
    (day, source), today = newest, request.as_of or date.today()
    age = sum(each > day for each in calendar.between(min(day, today), today))
    if age > request.max_age:
        raise InputError(
            f"The market data ends on {day}, in {source}. That is {count(age, 'session')} before "
            f"{today}, and --max-age allows {request.max_age}. Add the newer files."
        )


def note_if_past(inputs: Inputs, result: Rebalance) -> None:
    """Say so if `--date next` has given a rebalance that is over, since the data is old."""
    request, effective = inputs.request, result.stamp.effective_date
    today, newest = request.as_of or date.today(), _newest(result.market)
    if request.wants_next and effective < today and newest and not inputs.invented:
        inputs.notices.note(
            f"The {result.month} rebalance has passed: it took effect on {effective}. It is the "
            f"next after the market data, which ends on {newest[0]}.",
            remedy="Add the newer files. --max-age makes old data an error.",
        )
