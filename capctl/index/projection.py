"""Bring a snapshot to a rebalance: the effective date's members, at the reference date's prices."""

from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.index.market import Market
from capctl.market import splits
from capctl.market.actions import moment, taken_in
from capctl.market.lines import Lines
from capctl.rulebook.index import Dates
from capctl.words import listing


def project(market: Market, dates: Dates) -> tuple[Lines, Lines]:
    """The index as it will stand at the first open, and the whole snapshot at the same prices."""
    reference, until = dates.reference_date, taken_in(dates.first_open)
    given, as_of = market.snapshot_lines(reference)
    universe, closes_of = given, _price_day(market, reference)
    if closes_of:
        countable = ~np.isnan(given.shares)
        universe = market.prices.mark(given.take(countable), closes_of).plus(given.take(~countable))
    lines = market.membership.select(universe, dates.month)
    _check_prices(market, lines, closes_of)
    _check_dates(market, closes_of, dates)
    _check_ownership(market, dates)
    market.vet_scale(lines, moment(as_of), until)
    lines = market.advance(lines, moment(as_of), closes_of or as_of, until)
    _check_moves(market, given, lines, as_of, until)
    return market.with_liquidity(lines, dates), universe


def _price_day(market: Market, reference: date) -> date | None:
    """The day whose closes override the snapshot's prices, if any do."""
    prices, snapshot = market.prices, market.snapshot
    day = prices.last_day_by(reference)
    if market.prices_named and day is None:
        raise InputError(
            f"{prices.file} has no closes of the reference date, {reference}, or before."
        )
    if day and np.isnan(snapshot.lines.shares).all():
        reason = "which gives FMC without share counts"
    elif (
        day
        and day < min(reference, snapshot.as_of or day)
        and not np.isnan(snapshot.lines.price).all()
    ):
        reason = f"which is newer than {day}"
    else:
        return day
    if market.prices_named:
        market.notices.warn(
            f"The closes in {prices.file} are not used for {snapshot.file}, {reason}."
        )
    return None


def _check_prices(market: Market, lines: Lines, closes_of: date | None) -> None:
    file, prices = market.snapshot.file, market.prices
    # A stated size may be in any unit, so it cannot stand beside lines that were repriced.
    if (unsized := np.isnan(lines.price * lines.shares if closes_of else lines.fmc)).any():
        raise InputError(
            f"Neither {file} nor {prices.file} gives a price and a share count for "
            f"{listing(lines.ticker[unsized], 30)}."
        )
    if closes_of and (stale := np.isnan(prices.on(closes_of, lines.key))).any():
        market.notices.warn(
            f"{prices.file} has no close of {closes_of} for {listing(lines.ticker[stale], 30)}. "
            "The last known price is used."
        )


def _check_dates(market: Market, closes_of: date | None, dates: Dates) -> None:
    snapshot, reference = market.snapshot, dates.reference_date
    file, day = (market.prices.file, closes_of) if closes_of else (snapshot.file, snapshot.as_of)
    if day and day != reference:
        market.notices.warn(
            f"{file} is as of {day}, not the reference date {reference}, so the result is "
            + ("a forecast." if day < reference else "no better than a forecast.")
        )
    elif snapshot.as_of and not reference <= snapshot.as_of <= dates.first_open:
        market.notices.warn(
            f"{snapshot.file} is as of {snapshot.as_of}, so its members and share counts make the "
            f"result for {reference} a forecast."
        )


def _check_ownership(market: Market, dates: Dates) -> None:
    snapshot = market.snapshot
    owns = any(getattr(step, "ownership", None) for step in market.index.steps(dates.month))
    if snapshot.is_fund and owns and np.isnan(snapshot.lines.review_fmc).any():
        raise InputError(
            f"{market.index.id}'s ownership cap needs each company's FMC in dollars, and "
            f"{snapshot.file} is a fund's holdings. Add a `review_fmc` column."
        )


def _check_moves(market: Market, given: Lines, lines: Lines, as_of: date, until: int) -> None:
    """Old share counts at new prices are wrong by the ratio of any split in between."""
    if not market.prices:
        return
    before = given.lookup(given.price, lines.key)
    with np.errstate(all="ignore"):
        factors = before / lines.price
    since = min(moment(as_of), int(lines.priced.min(initial=until)))
    explained = market.actions.keys_between(since, until)
    # Over months, a move of a third is too common to be taken for a 3-for-2 split.
    large = (factors > 1.75) | (factors < 1 / 1.75)
    for row in np.flatnonzero(splits.look_like_splits(factors, 0.12) & large):
        if lines.key[row] not in explained:
            market.notices.warn(
                f"{lines.ticker[row]} is {before[row]:g} in {market.snapshot.file} and "
                f"{lines.price[row]:g} in {market.prices.file}, which looks like "
                f"{splits.describe(factors[row])}. If it was one, give it in --actions."
            )
