"""One stock in the files about the wider market, with each file's count held against the others."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from capctl.market.quotes import packed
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
        # With no other file near it, the next one is the only witness.
        witnesses = near if len(near) > 1 else settled[:2]
        odd = [each for each in witnesses if self._times_apart(each, first) > test.glitch]
        if odd and len(odd) * 2 >= len(witnesses):
            first, other = (odd[0], first) if len(odd) * 2 > len(witnesses) else (first, odd[0])
            doubts.append(
                f"its size in {first.quotes.file}, which is used, is far from that in "
                f"{other.quotes.file}"
            )
        move = price / self.price_in(first)
        if abs((self.day - first.day).days) > test.oldest_days:
            doubts.append(f"its size is from {first.quotes.file}, which is of {first.day}")
        elif move < 1 / test.glitch or move > test.most_risen:
            doubts.append(
                f"its price is {move:.2g} times that in {first.quotes.file}, so it may have split"
            )
        return first, doubts

    def _times_apart(self, one: Quote, other: Quote) -> float:
        """Compare two files by count and by worth. A split moves only one, as does a price."""
        counts = one.value / other.value
        worth = counts * self.price_in(one) / self.price_in(other)
        return min(max(ratio, 1 / ratio) for ratio in (counts, worth) if not math.isnan(ratio))


def disagreement(quotes: list[Quote], what: str) -> list[str]:
    """Return a doubt if another file of the first one's day gives another figure."""
    for other in quotes[1:]:
        first, most = quotes[0], forecast_policy().joiners.disagree
        if other.day == first.day and not math.isclose(other.value, first.value, rel_tol=most):
            return [
                f"{first.quotes.file}, which is used, and {other.quotes.file} differ on its {what}"
            ]
    return []
