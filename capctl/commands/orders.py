"""orders: what a fund must buy and sell to hold one index."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.analysis.orders import Book
from capctl.arrays import Floats
from capctl.commands.builders import Builders
from capctl.commands.freshness import note_if_past
from capctl.commands.index_builder import IndexBuilder
from capctl.commands.rebalance import results_of
from capctl.commands.running import run_index
from capctl.errors import InputError
from capctl.files.holdings import day_in_name
from capctl.files.run_inputs import Inputs
from capctl.index.result import Rebalance, tidy
from capctl.index.run import Plan
from capctl.inputs.portfolio import POSITIONS, Portfolio, read_portfolio
from capctl.market.holdings import SAMPLE, Holdings
from capctl.market.lines import Lines
from capctl.market.moments import close_of
from capctl.market.restating import identified, restated
from capctl.market.splits import FAR, look_like_splits
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.rulebook.index import Index
from capctl.words import listing, money

# A fund has probably traded since positions that are older than this.
_OLD_POSITIONS = timedelta(10)
# The market moves a price too, by up to about this much.
_SPLIT_TOLERANCE = 0.12


@dataclass(frozen=True)
class Orders:
    index: Index
    # The rebalance that they are for, if they are for one.
    rebalance: Rebalance | None
    day: date
    status: Sequence[str]
    lines: Lines
    book: Book
    cash: float

    @cached_property
    def shares(self) -> Floats:
        return self.book.orders()

    @property
    def cash_after(self) -> float:
        return self.cash - float(self.shares @ self.book.prices)

    def weights(self, *, after: bool) -> Floats:
        """Return each line's part of the fund's stocks."""
        held = self.book.held + self.shares if after else self.book.held
        values = held * self.book.prices
        return np.asarray(values / (values.sum() or 1))

    def active_weight(self, *, after: bool) -> float:
        return float(np.abs(self.weights(after=after) - self.book.weights).sum() / 2)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each order: the sales and then the purchases, each with the largest first."""
        book, shares = self.book, self.shares
        figures = {
            "shares": np.abs(shares),
            "price": book.prices,
            "value": np.abs(shares) * book.prices,
            "held": book.held,
            "weight_before": self.weights(after=False),
            "weight_after": self.weights(after=True),
            "index_weight": book.weights,
        }
        table = pd.DataFrame(
            {"ticker": self.lines.ticker, "name": self.lines.name}
            | {"side": np.where(shares > 0, "buy", "sell")}
            | {name: tidy(values) for name, values in figures.items()}
            | {"index": self.index.id, "price_date": str(self.day), "status": " ".join(self.status)}
        )
        order = np.lexsort((self.lines.ticker.astype(str), -figures["value"], shares > 0))
        return table.take(order[shares[order] != 0]).reset_index(drop=True)


def orders(inputs: Inputs) -> Orders:
    request, (index, *others) = inputs.request, inputs.indices()
    if others:
        raise InputError(f"orders takes one index, and not {listing(request.index)}.")
    source = request.subjects[0]
    fund = inputs.read(source, POSITIONS, read_portfolio)
    day = fund.stocks.as_of or day_in_name(inputs, source, warn=True)
    stocks = replace(_in_dollars(fund), as_of=day)
    builders = Builders(inputs, [index], positions=stocks)
    builder, result = builders.of(index), None
    if request.date:
        (result,) = results_of(inputs, [index], builders)
        note_if_past(inputs, result)
        timeline, target = result.timeline, result.holdings
    else:
        timeline, target = _as_it_stands(inputs, builder, index)
    day = date.fromordinal(timeline.closes.days[-1]) if len(timeline.closes.days) else None
    day = min(day or timeline.data.counted_on, request.as_of or date.max)
    _check_days(inputs, result, stocks, day)

    target = restated(timeline, target, max(target.moment, close_of(day)))
    given = identified(timeline, stocks, close_of(day))
    stocks = restated(timeline, given, close_of(day))
    split = stocks.lines.shares != given.lines.lookup(given.lines.shares, stocks.lines.key)
    if split.any():
        said = f"The counts in {stocks.file} are brought through the splits and spin-offs of"
        inputs.notices.note(said, stocks.lines.ticker[split])
    lines = _priced(builder, timeline, target, stocks, day)
    _refuse_stock_taken_for_cash(fund, lines)
    weights = _weights(timeline, target, lines, day)
    held = np.nan_to_num(stocks.lines.lookup(stocks.lines.shares, lines.key))
    # A spin-off that has not traded has no price yet, and no weight.
    keep = (held > 0) | (weights > 0)
    lines, held, weights = lines.take(keep), held[keep], weights[keep]
    if (unpriced := ~(lines.price > 0)).any():
        raise InputError(
            f"There is no price for {listing(lines.ticker[unpriced], 20)}. Give a close in "
            f"--prices, or a price in US dollars in {stocks.file}."
        )
    wanted, total = fund.cash if request.cash is None else request.cash, float(held @ lines.price)
    if wanted > total + fund.cash:
        raise InputError(f"--cash is more than the whole fund, of {money(total + fund.cash)}.")
    book = Book(held, lines.price, weights, fund.cash - wanted, request.min_trade)
    marks = [SAMPLE] if inputs.sample else []
    status = result.status if result else marks
    return Orders(index, result, day, status, lines, book, fund.cash)


def _in_dollars(fund: Portfolio) -> Holdings:
    """Return a fund's stocks, without any prices that are in another currency."""
    stocks = fund.stocks
    if not stocks.currency:
        return stocks
    if fund.cash:
        raise InputError(
            f"The cash in {stocks.file} is in {stocks.currency}, and orders are in US dollars. "
            "Give the positions in dollars, or without the cash."
        )
    return replace(stocks, lines=replace(stocks.lines, price=stocks.lines.price * np.nan))


def _as_it_stands(inputs: Inputs, builder: IndexBuilder, index: Index) -> tuple[Timeline, Holdings]:
    """Return what the index holds after the newest close."""
    request = inputs.request
    if request.add or request.delete:
        raise InputError("--add and --delete are changes at a rebalance, so they need --date.")
    if own := builder.own_fund(index):
        timeline = builder.timeline_of_own_fund(index, own)
        today = request.as_of or (timeline.data.counted_on if inputs.invented else date.today())
        if own.day and (made := index.upcoming(own.day + timedelta(1))).effective_date <= today:
            inputs.notices.warn(
                "current-date",
                f"{own.file} is from before the {made.month} rebalance, so it is not {index.id} as "
                "it stands.",
                remedy="Add the fund's newest holdings.",
            )
        return timeline, identified(timeline, own, close_of(timeline.data.counted_on))
    day = builder.market.newest_day(index)
    run = run_index(builder, index, Plan(day, day))
    if run.awfs_guessed:
        inputs.notices.warn(
            "no-awfs",
            f"{index.id}'s AWFs are not known, so the orders are for its rules at the closes of "
            f"{day}, and not for what it holds.",
            remedy="Give its holdings in --current, or files that reach its last rebalance.",
        )
    return run.timeline, run.position.holdings(day)


def _check_days(inputs: Inputs, result: Rebalance | None, stocks: Holdings, day: date) -> None:
    if stocks.day and not day - _OLD_POSITIONS <= stocks.day <= day:
        inputs.notices.warn(
            "current-date",
            f"{stocks.file} is of {stocks.day}, but the newest closes are of {day}.",
            remedy="Give the files of one day.",
        )
    if result and day > result.first_open:
        inputs.notices.warn(
            "not-reference-date",
            f"The {result.month} rebalance took effect on {result.stamp.effective_date}, so these "
            f"orders lack the index's changes from then to {day}.",
            remedy="For the index as it stands, leave out --date.",
        )


def _weights(timeline: Timeline, target: Holdings, lines: Lines, day: date) -> Floats:
    """Return the index's weights at the lines' prices, by row of the lines."""
    own = target.lines
    now = timeline.lines(target.moment, day, own.security)
    # The index's shares may be counted after a split that is still to come.
    unadjusted = timeline.lines(close_of(day), day, own.security).price
    with np.errstate(all="ignore"):
        newer = np.nan_to_num(lines.lookup(lines.price, own.key) / unadjusted, nan=1, posinf=1)
    weights = target.weights_at(replace(now, price=now.price * newer))
    return np.nan_to_num(own.lookup(weights, lines.key))


def _priced(
    builder: IndexBuilder, timeline: Timeline, target: Holdings, stocks: Holdings, day: date
) -> Lines:
    """Return the index's lines and the fund's, at their newest closes or the fund's prices."""
    securities, now = np.union1d(target.lines.security, stocks.lines.security), close_of(day)
    lines = timeline.lines(now, day, securities.astype(np.intp))
    own, notices = stocks.lines.lookup(stocks.lines.price, lines.key), builder.inputs.notices
    closes = np.where(lines.quoted == day.toordinal(), lines.price, np.nan)
    if np.isnan(closes).any():
        wider = builder.market.wider_closes(timeline, timeline.keys_at(lines.security, now), day)
        closes = np.where(np.isnan(closes), wider, closes)
    with np.errstate(all="ignore"):
        is_off = np.abs(np.log(own / closes)) > np.log(FAR)
        is_off &= look_like_splits(own / closes, _SPLIT_TOLERANCE)
    if is_off.any():
        notices.warn(
            "share-count",
            f"{stocks.file} has prices far from the closes of {day}, so a split may lie between "
            "the two",
            lines.ticker[is_off],
            remedy="Give the files of one day, or the split in --actions.",
        )
    is_own_newest = (own > 0) & ((stocks.day or day).toordinal() >= lines.quoted)
    prices = np.where(np.isnan(closes), np.where(is_own_newest, own, lines.price), closes)
    is_current = is_own_newest & ((stocks.day or day) >= day)
    if (is_old := np.isnan(closes) & (prices > 0) & ~is_current & (lines.quoted > 0)).any():
        said = f"These have no close of {day}, so their orders are at an earlier one"
        notices.warn("carried-close", said, lines.ticker[is_old], remedy="Give it in --prices.")
    names, tickers = lines.name, lines.ticker
    # A joiner, or a stock from outside the market, is described only where it is held.
    for other in (target.lines, stocks.lines):
        rows = other.rows(lines.key)
        is_bare = (rows >= 0) & (names == "")
        names = np.where(is_bare, np.append(other.name, "")[rows], names)
        tickers = np.where(
            is_bare & (lines.quoted == 0), np.append(other.ticker, "")[rows], tickers
        )
    return replace(lines, price=prices, name=names, ticker=tickers)


def _refuse_stock_taken_for_cash(fund: Portfolio, lines: Lines) -> None:
    if both := [each for each in fund.unsure if key_of(each) in lines.row_of]:
        raise InputError(
            f"{listing(both)} in {fund.stocks.file} may be cash, or the index's stock of that "
            "ticker. Add a column of prices, with 1 for cash."
        )
