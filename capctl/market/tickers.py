"""How tickers match across files."""

import re

_NOT_KEY = re.compile(r" U[NQSW](?: EQUITY)?$|[\s./-]")


def key_of(ticker: str) -> str:
    """The form in which tickers match across files: BRK.B, BRK-B and BRK/B are all BRKB."""
    return _NOT_KEY.sub("", ticker.upper()) or ticker


def one_root(one: str, other: str) -> bool:
    """Whether two tickers look like classes of one company, as GOOG and GOOGL or BF.A and BF.B."""
    one, other = key_of(one), key_of(other)
    shared = next(
        (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b),
        min(len(one), len(other)),
    )
    if not (one[shared:] + other[shared:]).isalpha():
        return False
    return shared >= min(3, len(one), len(other)) or shared + 1 == len(one) == len(other) > 2
