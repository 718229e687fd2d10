"""One stock in the files about the wider market, with each file's count held against the others."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from capctl.market.quotes import packed
from capctl.market.splits import FAR
from capctl.market.wider import Quote, WiderMarket
from capctl.rulebook.share_forecast import forecast_policy


@dataclass
class QuotedStock:
    """A stock to be valued at the closes of `day`. Here it has one ticker, and has not split."""

    wider: WiderMarket
    key: str
    day: date

    def keys_on(self, day: date) -> list[str]:
        """Return the keys under which a day's file may have it, the likeliest first."""
        return [self.key]

    def split_since(self, day: date) -> float:
        """Return how many of the shares that its figures are given in make one share of `day`."""
        return 1.0

    def may_lack_split(self, count: Quote) -> bool:
        """Whether a file may have a split in its price, and not yet in this count."""
        return False

    def quotes(self, figure: str) -> Iterator[Quote]:
        """Yield a figure from each file, the nearest first, restated for its splits."""
        power = {"price": -1, "iwf": 0}.get(figure, 1)
        for quote in self.wider.quotes(figure, self.keys_on, self.day):
            yield quote._replace(value=quote.value * self.split_since(quote.day) ** power)

    def price_in(self, quote: Quote) -> float:
        """Return its price in the file that a count is from, or NaN."""
        prices = quote.quotes.values("price", quote.row, packed(self.keys_on(quote.day)))
        return float(next(iter(prices[prices > 0]), math.nan)) / self.split_since(quote.day)

    @cached_property
    def close(self) -> Quote | None:
        """Its nearest price. Of one day's files, one that has the true closes comes first."""
        if (first := next(quotes := self.quotes("price"), None)) is None:
            return None
        same_day = [first, *itertools.takewhile(lambda each: each.day == first.day, quotes)]
        return min(same_day, key=lambda each: each.quotes.is_off_close)

    def trusted(self, counts: Iterable[Quote], price: float) -> tuple[Quote | None, list[str]]:
        """Return the first of some counts that the others bear out, and what speaks against it.

        `price` is its close of `day`, or NaN.
        """
        policy = forecast_policy()
        test, most = policy.joiners, policy.files.median_of + policy.files.split_lag
        if not (nearest := list(itertools.islice(counts, most))):
            return None, []
        settled = [each for each in nearest if not self.may_lack_split(each)]
        first = (settled or nearest)[0]
        doubts = [] if settled else [f"its count in {first.quotes.file} may lack its split"]
        near = [each for each in settled if abs((each.day - first.day).days) <= test.near_days]
        doubts += disagreement(near, "shares")
        odd = [each for each in near if self._apart(each, first, by_worth=True)]
        witnesses = near
        if len(near) == 1:
            # The next file is the only witness. Over months a price alone may move that far.
            witnesses = settled[:2]
            odd = [each for each in witnesses if self._apart(each, first, by_worth=True)]
            odd = [each for each in odd if self._apart(each, first, by_worth=False)]
        if odd and len(odd) * 2 >= len(witnesses):
            first, other = (odd[0], first) if len(odd) * 2 > len(witnesses) else (first, odd[0])
            doubts.append(
                f"its size in {first.quotes.file}, which is used, is far from that in "
                f"{other.quotes.file}"
            )
        return first, [*doubts, *self._against(first, price)]

    def _against(self, count: Quote, price: float) -> Iterator[str]:
        """Yield what a count's own file and a later `price` say against it."""
        test, file, age = forecast_policy().joiners, count.quotes.file, abs(self.day - count.day)
        ratio = count.quotes.values("cap_ratio", count.row, packed(self.keys_on(count.day)))[0]
        if not 1 / test.glitch < np.nan_to_num(ratio, nan=1) < test.glitch:
            yield f"its market cap in {file} is {ratio:.2g} times its price x shares"
        least, most = (
            (1 / FAR, FAR) if age.days <= test.few_days else (1 / test.glitch, test.most_risen)
        )
        if age.days > test.oldest_days:
            yield f"its size is from {file}, which is of {count.day}"
        elif (move := price / self.price_in(count)) < least or move > most:
            yield f"its price is {move:.2g} times that in {file}, so it may have split"

    def _apart(self, one: Quote, other: Quote, *, by_worth: bool) -> bool:
        """Whether two files are far apart on it. A split between them leaves its worth alone."""
        prices = self.price_in(one) / self.price_in(other) if by_worth else 1
        ratio = one.value / other.value * (1 if math.isnan(prices) else prices)
        return max(ratio, 1 / ratio) > forecast_policy().joiners.glitch


def disagreement(quotes: list[Quote], what: str) -> list[str]:
    """Return a doubt if another file of the first one's day gives another figure."""
    for other in quotes[1:]:
        first, most = quotes[0], forecast_policy().joiners.disagree
        if other.day == first.day and not math.isclose(other.value, first.value, rel_tol=most):
            return [
                f"{first.quotes.file}, which is used, and {other.quotes.file} differ on its {what}"
            ]
    return []
