"""Make an index's market data from its own fund's file and the wider market.

The file gives the members and the current weights. It never gives the uncapped sizes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from capctl.arrays import Floats, Texts
from capctl.market.data import MarketData
from capctl.market.lines import Lines
from capctl.market.prices import Prices
from capctl.market.quotes import packed
from capctl.market.wider import WiderMarket
from capctl.notices import Doubt, Notices
from capctl.rulebook.index import Index
from capctl.words import fold, listing

# A company whose size is not known is taken to be too large for an ownership cap to bind.
_NO_OWNERSHIP_CAP = 1e18


def with_wider_closes(data: MarketData, wider: WiderMarket, until: Sequence[date]) -> MarketData:
    """Return the data with the wider market's closes of its last day up to each of `until`."""
    snapshot = data.snapshots[-1]
    for day in until:
        known = max(data.prices.last_day_by(day) or date.min, min(snapshot.day, day))
        if days := [each for each in wider.days("price") if known <= each <= day]:
            closes = wider.values("price", days[-1], packed(snapshot.lines.key))[np.newaxis]
            quoted = Prices.observed(np.array([days[-1].toordinal()]), snapshot.lines.key, closes)
            data = replace(data, prices=data.prices.filled(quoted) if data.prices else quoted)
    return data


def sized(data: MarketData, counts: Floats) -> MarketData:
    """Return the data with these counts in place of the fund's, and the AWFs that the fund shows.

    A line with no count of its own gets a typical size, and no ownership cap.
    """
    snapshot = data.snapshots[-1]
    lines, known, prices = snapshot.lines, counts > 0, _prices(data)
    held = np.where(np.isnan(lines.shares), lines.stated_fmc / prices, lines.shares)
    times = float(np.nanmedian((counts / held)[known])) if known.any() else 1.0
    counts = np.where(known, counts, held * times)
    factors = np.nan_to_num(held / counts)
    sizes = np.nan_to_num(counts * prices)
    scale = sizes.sum() / (sizes @ factors) if sizes @ factors > 0 else math.nan
    lines = replace(
        lines,
        shares=counts,
        iwf=np.ones(len(lines)),
        awf=factors * (1.0 if math.isnan(scale) else scale),
        stated_fmc=np.full(len(lines), np.nan),
        review_fmc=np.where(known, np.nan, _NO_OWNERSHIP_CAP),
    )
    return replace(data, snapshots=[replace(snapshot, lines=lines, scaled=bool(known.any()))])


def _prices(data: MarketData) -> Floats:
    """Return each line's price in the fund's file, or else its last close up to that day."""
    snapshot, prices = data.snapshots[-1], data.prices
    closes = prices.on(prices.last_day_by(snapshot.day) or snapshot.day, snapshot.lines.key)
    return np.where(np.isnan(snapshot.lines.price), closes, snapshot.lines.price)


def basis_of_sizes(index: Index, month: str, unsized: Texts, lines: int) -> list[str]:
    """Return what to say of the sizes, given the tickers that the wider market has none for."""
    who = "any line" if len(unsized) == lines else listing(unsized, 5)
    if index.sizing(month):
        said = f"No screener gives the size of {who}, so the fund's own weights stand in."
        return [said] if len(unsized) else []
    if not index.has_ownership_cap(month):
        return []
    if len(unsized) == lines:
        return ["No screener gives market caps, so the ownership cap is not applied."]
    lacking = f" There is none for {who}." if len(unsized) else ""
    return [f"Whole market caps stand in for FMC in the ownership cap.{lacking}"]


def _warn_of_rival_industries(wider: WiderMarket, lines: Lines, notices: Notices) -> None:
    files = [each for each in wider.every_file if each.label_at(0).sub_industry]
    opening, remedy = "The files give these stocks different industries", "Remove the wrong file."
    for key, ticker in zip(lines.key, lines.ticker, strict=True) if files[1:] else ():
        told = {fold(each.label(key).sub_industry): each for each in files}
        said = [
            f"{each.label(key).sub_industry} in {each.file}" for name, each in told.items() if name
        ]
        if said[1:]:
            doubt = Doubt("industry-names", opening, ticker, ticker, remedy, cause="; ".join(said))
            notices.doubt([doubt._replace(about=(key,))])


def with_industries(data: MarketData, wider: WiderMarket, notices: Notices) -> MarketData:
    """Return the data with the GICS sub-industries that the wider market gives, if it gives any."""
    snapshots = []
    notices.account.use(each.file for each in wider.every_file if each.label_at(0).sub_industry)
    _warn_of_rival_industries(wider, data.snapshots[-1].lines, notices)
    for snapshot in data.snapshots:
        lines = snapshot.lines
        found = [
            own or wider.label(key, "sub_industry")
            for key, own in zip(lines.key, lines.industry, strict=True)
        ]
        if any(found) and not all(lines.industry):
            lines = replace(
                lines, industry=np.array([each or "no known industry" for each in found], object)
            )
        snapshots.append(replace(snapshot, lines=lines))
    return replace(data, snapshots=snapshots)
