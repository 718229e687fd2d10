"""--add, --delete and --scale: what S&P has announced, in the terms in which it announces it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.index.proforma import Rebalance
from capctl.jobs.job import Job
from capctl.market.actions import Action
from capctl.market.lines import Lines, MemberList, Snapshot
from capctl.market.prices import Prices
from capctl.market.tickers import key_of
from capctl.rulebook.index import Index
from capctl.words import listing, money, suggestion

_FEW = 10


def require_larger(ticker: str, fmc: float, held: float, file: str) -> None:
    if fmc < held * 0.999:
        raise InputError(
            f"--scale {ticker}={money(fmc)} is less than the {money(held)} of it in {file} alone. "
            f"Check the unit."
        )


def on_market_scale(job: Job, snapshot: Snapshot, prices: Prices) -> Snapshot:
    """Scale every size by what gives one line its true FMC."""
    lines = snapshot.lines
    for ticker, fmc in job.options.scale.items():
        if (row := lines.row_of.get(key_of(ticker))) is None:
            raise InputError(
                f"--scale {ticker}: {snapshot.file} does not have "
                f"it.{suggestion(ticker, lines.ticker)}"
            )
        day = prices.last_day_by(snapshot.day)
        close = prices.closes[
            prices.ordinals.searchsorted(day.toordinal()) if day else -1,
            prices.column_of.get(key_of(ticker), -1),
        ]
        price = close if np.isnan(lines.price[row]) else lines.price[row]
        if snapshot.is_fund:
            require_larger(ticker, fmc, lines.fmc[row], snapshot.file)
        counted = fmc / (price * lines.shares[row] * lines.iwf[row])
        lines = replace(
            lines,
            shares=lines.shares * counted,
            stated_fmc=lines.stated_fmc * fmc / lines.stated_fmc[row],
        )
        snapshot = replace(snapshot, lines=lines, scaled=True)
    return snapshot


def announced(
    job: Job, indices: Sequence[Index], snapshot: Snapshot, first_open: date
) -> list[Action]:
    """An addition is given by its FMC, so it needs no close and no share count."""
    options = job.options
    actions = [Action(first_open, ticker, "delete", file="--delete") for ticker in options.delete]
    for ticker, (fmc, sector) in options.add.items():
        if snapshot.has_own_scale and (snapshot.is_fund or fmc > np.nansum(snapshot.lines.fmc)):
            largest = snapshot.lines.ticker[np.nanargmax(snapshot.lines.fmc)]
            raise InputError(
                f"--add {ticker}={money(fmc)} is in dollars, but {snapshot.file} is on a scale of "
                f"its own. Give one member's true FMC too, as in --scale {largest}=AMOUNT."
            )
        if key_of(ticker) in map(key_of, options.delete):
            raise InputError(f"{ticker} is in both --add and --delete.")
        details = {"stated_fmc": fmc} | _placed(ticker, sector, indices, snapshot, first_open)
        actions.append(Action(first_open, ticker, "add", details=details, file="--add"))
    return actions


def _placed(
    ticker: str, sector: str, indices: Sequence[Index], snapshot: Snapshot, day: date
) -> dict[str, str]:
    """What the indices asked for tell of where an addition belongs."""
    lines = snapshot.lines
    row = lines.row_of.get(key_of(ticker))
    sectors = {name for index in indices for name in index.sectors_on(day)}
    sector = sector or ("" if row is None else lines.sector[row])
    if not sector and len(sectors) > 1:
        raise InputError(
            f"--add {ticker}: give its sector too, as in {ticker}=24bn,{min(sectors)}."
        )
    parents = {index.definition.parents[0] for index in indices if index.definition.parents}
    own = [index.id for index in indices if index.definition.own_members]
    if len(own) > 1 or (len(parents) > 1 and any(lines.parent)):
        raise InputError(
            f"--add {ticker} does not tell which of "
            f"{listing(own or sorted(parents), last='or')} it "
            "joins. Take one at a time, or give it in --actions."
        )
    told = {
        "sector": sector or next(iter(sectors), ""),
        "parent": min(parents, default="") * any(lines.parent),
    }
    return {name: text for name, text in told.items() if text}


def with_additions(job: Job, lists: list[MemberList]) -> list[MemberList]:
    added = Lines.of(list(job.options.add))
    return [replace(each, lines=each.lines.plus(added)) for each in lists] if len(added) else lists


def refuse_strangers(job: Job, market: Lines) -> None:
    known = set(map(key_of, market.ticker))
    for ticker in (each for each in job.options.delete if key_of(each) not in known):
        raise InputError(f"--delete {ticker}: no input has it.{suggestion(ticker, market.ticker)}")


def refuse_idle(job: Job, results: Sequence[Rebalance], before: set[str]) -> None:
    """An option that changes nothing is a typing error. `before` has the keys of the members."""
    options, names = job.options, listing((each.index.id for each in results), last="or")
    members = {key_of(ticker): None for each in results for ticker in each.new.lines.ticker}
    for option, tickers, among in (
        ("--shock", job.scenario, members),
        ("--delete", options.delete, before),
    ):
        for ticker in tickers:
            if key_of(ticker) not in among:
                raise InputError(
                    f"{option} {ticker}: it is not in {names}.{suggestion(ticker, among)}"
                )
    for ticker in options.add:
        if key_of(ticker) in before:
            raise InputError(f"--add {ticker}: it is a member already.")
        if key_of(ticker) not in members:
            job.notices.warn("addition-idle", f"--add {ticker}: it does not join {names}.")
    for each in results:
        lines = each.new.lines
        if (largest := lines.ticker[lines.fmc.argmax()]) in options.add and len(lines) > _FEW:
            job.notices.warn(
                "addition-size",
                f"--add {largest} would be the largest line of {each.index.id}. Check the unit.",
            )


def in_words(job: Job) -> str:
    options = job.options
    said = [
        f"{ticker} joins with an FMC of {money(fmc)}" for ticker, (fmc, _) in options.add.items()
    ]
    said += [f"{ticker} leaves" for ticker in options.delete]
    scale = (
        f", where {ticker}'s FMC is {money(fmc)}"
        for ticker, fmc in options.scale.items()
        if options.add
    )
    return f"Entered as announced: {listing(said, None)}{''.join(scale)}." if said else ""
