"""What the files about the wider market tell of a stock that joins: its size, label and closes."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capctl.forecast.announced import ParentChange
from capctl.forecast.estimates import common_scale
from capctl.forecast.expected import SizeSource
from capctl.forecast.quoted_stock import QuotedStock, disagreement
from capctl.forecast.sizes import recent_splits
from capctl.market.actions import SPLITS
from capctl.market.data import MarketData
from capctl.market.moments import close_of
from capctl.market.prices import Prices
from capctl.market.quotes import packed
from capctl.market.splits import FAR
from capctl.market.tickers import key_of
from capctl.market.timeline import Timeline
from capctl.market.wider import Quote, WiderMarket, same_count
from capctl.notices import Notices
from capctl.rulebook.share_forecast import forecast_policy
from capctl.words import listing

# A joiner is weighted at closes of up to this long before it joins.
_BEFORE_JOINING = timedelta(31)
# In a market of no more lines than this, a joiner may well be far the largest.
_FEW_LINES = 10


class JoinerSize(NamedTuple):
    # On the scale of the timeline's counts.
    shares: float
    iwf: float
    evidence: str
    # None if the user's own table gives its float.
    source: SizeSource | None = None


class Joiner(QuotedStock):
    """A stock that joins, which the user's actions may rename or split on the way.

    Each file is asked for the ticker of its own day, and every figure is restated in the shares
    that the stock has when it joins.
    """

    def __init__(
        self, timeline: Timeline, wider: WiderMarket, change: ParentChange, day: date
    ) -> None:
        super().__init__(wider, change.key, day)
        self.timeline, self.change = timeline, change
        # The files that its figures were taken from, and what speaks against its size.
        self.files: list[str] = []
        self.doubts: list[str] = []

    @cached_property
    def _security(self) -> int:
        """Its number, if the user's actions speak of it, or else -1."""
        day = self.change.first_open
        security = self.timeline.securities.find_one(self.key, day)
        # A former member that now has another ticker is another stock.
        return security if security >= 0 and self._key_of(security, day) == self.key else -1

    def _key_of(self, security: int, day: date) -> str:
        return str(self.timeline.keys_at(np.array([security]), close_of(day))[0])

    def keys_on(self, day: date) -> list[str]:
        own = [self._key_of(self._security, day)] if self._security >= 0 else []
        return [*own, self.key]

    def split_since(self, day: date) -> float:
        ends = close_of(day), close_of(self.change.first_open)
        splits = self.timeline.actions.between(*sorted(ends)).only(*SPLITS)
        ratio = float(splits.value[splits.security == self._security].prod())
        return ratio if ends[0] <= ends[1] else 1 / ratio

    def may_lack_split(self, count: Quote) -> bool:
        splits = recent_splits(self.timeline, count.day)
        return count.quotes.from_caps and self._security in splits.security

    @cached_property
    def label(self) -> tuple[str, str]:
        """Its name and its GICS sector, either of which may be empty."""
        found = (next(self.quotes(figure), None) for figure in ("held", "outstanding", "price"))
        labels = [each.quotes.label(self.keys_on(each.day)[0]) for each in found if each]
        name = next((each.name for each in labels if each.name), "")
        return name, labels[0].sector if labels else ""

    @property
    def known_close(self) -> float:
        """Its close of `day` by the other inputs, in the shares that it joins with, or NaN."""
        close = self.timeline.prices.on(self.day, [self.key])[0]
        return float(close) / self.split_since(self.day)

    @property
    def has_count(self) -> bool:
        return any(self.quotes("outstanding"))

    def size(self, price: float) -> JoinerSize | None:
        """Return its size, with a fund's float before any other. `price` is its close, or NaN."""
        size = self._by_fund(price) or self._by_count(price)
        market = self.timeline.lines(close_of(self.day), self.day)
        most = forecast_policy().joiners.times_largest * np.nanmax(market.fmc, initial=0)
        if size and len(market) > _FEW_LINES and size.shares * size.iwf * price > most > 0:
            self.doubts.append("it would be far the largest line")
        return size

    def _by_fund(self, price: float) -> JoinerSize | None:
        scaled = (each._replace(value=each.value * self._scale(each)) for each in self._held())
        held, doubts = self.trusted((each for each in scaled if each.value > 0), price)
        # A stock often rises this far in the months before it joins, but seldom falls.
        if held is None or price / self.price_in(held) < 1 / FAR:
            return None
        file, (least, most) = held.quotes.file, forecast_policy().joiners.afloat
        whole, _ = self.trusted(self.quotes("outstanding"), price)
        if whole and not self.timeline.snapshots[-1].has_own_scale:
            part = held.value / whole.value
            said = f"its float in {file} is {part:.2g} times its shares in {whole.quotes.file}"
            if part > most:
                self.doubts.append(f"{said}, and is not used")
                return None
            doubts += [said] if part < least else []
        self.doubts += doubts
        self.files.append(file)
        return JoinerSize(held.value, 1.0, f"its float is as in {file}", "fund")

    def _held(self) -> Iterator[Quote]:
        return itertools.islice(self.quotes("held"), forecast_policy().files.median_of)

    def _scale(self, held: Quote) -> float:
        """Return the factor that puts a total-market fund's counts on the timeline's scale."""
        at = close_of(held.day)
        lines = self.timeline.market(at)
        keys = packed(self.timeline.keys_at(lines.security, at))
        return common_scale(lines.shares * lines.iwf / held.quotes.values("held", held.row, keys))

    def _by_count(self, price: float) -> JoinerSize | None:
        iwfs, counts = list(self.quotes("iwf")), self.quotes("outstanding")
        if iwfs:
            # A table that gives an IWF is a better guide to the count than a screener is.
            tables = {each.quotes for each in iwfs}
            counts = iter(sorted(counts, key=lambda each: each.quotes not in tables))
        whole, doubts = self.trusted(counts, price)
        if whole is None or self.timeline.snapshots[-1].has_own_scale:
            return None
        self.doubts += doubts
        self.files.append(file := whole.quotes.file)
        if iwfs:
            self.doubts += disagreement(iwfs, "IWF")
            self.files.append(iwfs[0].quotes.file)
            files = listing(dict.fromkeys(self.files[-2:]))
            return JoinerSize(whole.value, iwfs[0].value, f"its shares and IWF are as in {files}")
        keys = packed([key_of(each) for each in self.change.classes])
        classes = self.wider.values("outstanding", whole.day, keys) * self.split_since(whole.day)
        # A screener gives each class the whole company's count.
        count = whole.value / max(1, sum(same_count(each, whole.value) for each in classes))
        return JoinerSize(count, 1.0, f"its size is its whole market cap in {file}", "market-cap")


def with_joiners_closes(data: MarketData, wider: WiderMarket, notices: Notices) -> MarketData:
    """Return the data with the closes that its additions had before the fund held them."""
    prices, additions = data.prices, data.actions.only("add")
    wider = wider.mended(
        lambda each: each.with_figure("price", None) if each.is_off_close else each
    )
    quoted = np.isin(prices.ordinals, [day.toordinal() for day in wider.days("price")])
    if not len(additions) or not quoted.any():
        return data
    keys = list(dict.fromkeys(additions.key))
    closes = np.full((len(quoted), len(keys)), np.nan)
    for row in np.flatnonzero(quoted):
        closes[row] = wider.values("price", date.fromordinal(prices.ordinals[row]), packed(keys))
    wanted = np.zeros(closes.shape, dtype=bool)
    for action in additions:
        column, own = keys.index(action.key), prices.closes[:, prices.column_of.get(action.key, -1)]
        ends = (action.date - _BEFORE_JOINING).toordinal(), action.date.toordinal()
        start, end = prices.ordinals.searchsorted(ends)
        # A close that is far from its first as a member may be from before a split.
        first = next((close for close in own[max(end - 1, 0) :] if close > 0), math.nan)
        moves = closes[start:end, column] / first
        wanted[start:end, column] |= ~((moves > FAR) | (moves < 1 / FAR))
    closes[~wanted] = np.nan
    days = [date.fromordinal(day) for day in prices.ordinals[(closes > 0).any(axis=1)]]
    notices.account.use(wider.names("price", days))
    return replace(data, prices=prices.filled(Prices.observed(prices.ordinals, keys, closes)))
