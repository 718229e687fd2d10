"""How tickers match across files."""

import re

# How vendors name a US market: Bloomberg, Stooq, Reuters, and charting sites. Reuters' .A and .P
# are left alone, since they are also a share class and a preferred stock.
_MARKET = (
    r"(?: U[ANPQRSW])? EQUITY$| U[ANPQRSW]$|\.US$|\.(?:O|OQ|N|PK)$|(?<=[A-Z]{4})\.K$"
    r"|^(?:NYSE|NASDAQ|AMEX):"
)
_NOT_KEY = re.compile(rf"{_MARKET}|[\s./-]")


def key_of(ticker: str) -> str:
    """The form in which tickers match across files: BRK.B, brk-b.us and BRKb.N are all BRKB."""
    if ticker.isalnum():
        return ticker.upper()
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
