"""What S&P has announced for a rebalance, as market data."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from capctl.errors import InputError
from capctl.market.actions import Action, Actions
from capctl.market.data import MarketData
from capctl.market.lines import Snapshot
from capctl.market.tickers import key_of
from capctl.request import Request
from capctl.rulebook.index import Index
from capctl.words import listing, money


def announced(
    request: Request, indices: Sequence[Index], snapshot: Snapshot, first_open: date
) -> MarketData:
    """Return --add and --delete as actions. An addition's FMC stands for its close and count."""
    actions = [Action(first_open, ticker, "delete", file="--delete") for ticker in request.delete]
    for ticker, (fmc, sector) in request.add.items():
        if fmc is None:
            raise InputError(f"--add {ticker}: give its FMC too, as in {ticker}=24bn.")
        if snapshot.has_own_scale and (snapshot.is_fund or fmc > np.nansum(snapshot.lines.fmc)):
            largest = snapshot.lines.ticker[np.nanargmax(snapshot.lines.fmc)]
            raise InputError(
                f"--add {ticker}={money(fmc)} is in dollars, but the sizes in {snapshot.file} are "
                "not the companies' own, as a fund holds only a small part of each. Give one "
                f"member's true FMC too, as in --scale {largest}=AMOUNT."
            )
        if key_of(ticker) in map(key_of, request.delete):
            raise InputError(f"{ticker} is in both --add and --delete.")
        details = {"stated_fmc": fmc} | _placed(ticker, sector, indices, snapshot, first_open)
        actions.append(Action(first_open, ticker, "add", details=details, file="--add"))
    return MarketData(actions=Actions.of(actions))


def _placed(
    ticker: str, sector: str, indices: Sequence[Index], snapshot: Snapshot, day: date
) -> dict[str, str]:
    """Return an addition's sector and parent, as far as the indices asked for tell them."""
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
        "parent": min(parents, default="") if any(lines.parent) else "",
    }
    return {name: text for name, text in told.items() if text}
